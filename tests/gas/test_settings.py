"""A setting needs only its declaration and its effect.

The toy is `focus.position`, which moves the focus. It shares its last word with `gas.position`,
and moving the focus forward must do what moving the gas back does.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
from support import TINY_GAS, TINY_TABLE, sets

import hhgopt
from hhgopt.config import loader, writing
from hhgopt.config.rules import Quantity
from hhgopt.config.setting import Scale, Setting
from hhgopt.config.tables.focus import FocusSettings
from hhgopt.config.tables.target import TargetSettings
from hhgopt.config.units import LIGHT_SPEED, Dimension
from hhgopt.gas import problem as problem_module
from hhgopt.gas.design.shots import measure_shot
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.model.parts.beam import GaussianBeam
from hhgopt.gas.report.figures import sheet_figure
from hhgopt.gas.simulation.grids import COARSE, search_grid
from hhgopt.objectives.ensemble import Deviation


class ToyFocus(FocusSettings):
    """This is the declaration."""

    position: Annotated[
        float | None,
        Setting(
            Quantity(
                "Where it lies.", Dimension.DISTANCE, "mm", 1e-5, 100, zero=True, negative=True
            ),
            label="focal shift",
            json="focal_shift_mm",
            unit="mm",
            scale=Scale.LINEAR,
        ),
    ] = None


class ToyBeam(GaussianBeam):
    """This is the effect."""

    def radius(self, z):
        return super().radius(z - (self.settings.position or 0))

    def focal_field(self, rings, omega, orders):
        phase = LIGHT_SPEED * rings.k[:, None] ** 2 / (2 * omega) * (self.settings.position or 0)
        return super().focal_field(rings, omega, orders) * np.exp(-1j * phase)


class ToyConfig(hhgopt.Config):
    focus: ToyFocus | None = None


@pytest.fixture
def toy(cli, monkeypatch):
    """It puts the two classes in the place of the package's own."""
    monkeypatch.setattr(loader, "Config", ToyConfig)
    monkeypatch.setattr(writing, "Config", ToyConfig)
    monkeypatch.setattr(problem_module, "GaussianBeam", ToyBeam)
    Path("gas.toml").write_text(TINY_GAS)


def photons(changes, path="gas.toml"):
    return hhgopt.simulate(hhgopt.load_config(path, changes)).summary["photons_per_shot"]


def test_the_toy_can_be_fixed(cli, toy):
    outcome = cli("simulate", "gas.toml", "--set", "focus.position=4 mm", "-o", "toy.h5")
    summary = hhgopt.load_result("toy.h5").summary
    assert "a waist of 40 µm, a focal shift of 4 mm, and a Rayleigh" in outcome.out
    assert (summary["design"]["focal_shift_mm"], summary["design"]["position_mm"]) == (4, 0)
    assert summary["photons_per_shot"] == pytest.approx(photons({"gas.position": "-4 mm"}), 0.02)
    assert abs(summary["photons_per_shot"] / photons({}) - 1) > 0.2


def test_the_toy_is_optimized_scanned_printed_drawn_and_exported(cli, toy):
    search = {"search.starts": 1, "optimizer.tolerance": 0.003}
    words = [*sets(search), "--workers", 1]
    printed = cli("run", "gas.toml", "--set", "focus.position=[-3 mm, 6 mm]", *words).out
    result = hhgopt.load_result("results/gas.h5")
    summary = result.summary
    best = summary["design"]["focal_shift_mm"]
    low, high = summary["tolerances"]["focal_shift_mm"]

    config = hhgopt.load_config("gas.toml", search | {"gas.position": ["-6 mm", "3 mm"]})
    mirrored = hhgopt.run(config, until="optimize", workers=1).summary
    assert best == pytest.approx(-mirrored["design"]["position_mm"], abs=0.3)
    assert summary["photons_per_shot"] == pytest.approx(mirrored["photons_per_shot"], rel=0.01)
    for end in (low, high):
        share = photons({"focus.position": f"{end} mm"}) / summary["photons_per_shot"]
        assert share == pytest.approx(0.8, abs=0.03)

    assert f"focal shift (mm) {best:.3g} {low:.3g} to {high:.3g}" in " ".join(printed.split())
    assert "focal shift (mm)" in [axes.get_xlabel() for axes in sheet_figure(result).axes]
    assert cli("export", "results/gas.h5", "--config", "-o", "built.toml").status == 0
    assert f'position = "{best:g} mm"' in Path("built.toml").read_text()
    assert photons({}, "built.toml") == pytest.approx(summary["photons_per_shot"], rel=1e-4)


def test_any_declared_setting_is_refused_without_a_gas(monkeypatch):
    class ToyTarget(TargetSettings):
        position: ToyFocus.__annotations__["position"] = 1e6

    class WithToyTarget(hhgopt.Config):
        target: ToyTarget = ToyTarget()

    monkeypatch.setattr(loader, "Config", WithToyTarget)
    assert "position" not in hhgopt.load_config().resolved()["target"]
    with pytest.raises(hhgopt.InputError, match=r"target\.position has no effect without \[gas\]"):
        hhgopt.load_config(None, {"target.position": "1 mm"})


def free_settings(changes):
    config = hhgopt.load_config("gas.toml", changes)
    problem = problem_module.make_gas_problem(config, {})
    free = FreeSettings.of(replace(problem, atoms=problem.in_double_precision))
    return free, free.x_of(config.ranges())


def test_the_toys_gradient_matches_finite_differences(toy):
    ranges = {"focus.position": ["0 mm", "4 mm"], "gas.position": ["-4 mm", "0 mm"]}
    free, x = free_settings(ranges)
    grid = search_grid(free.at(x), COARSE)
    gradient = measure_shot(free, x, Deviation(), grid).gradients["value"]
    more, less = (
        measure_shot(free, np.add(x, [step, 0]), Deviation(), grid, False).measures["value"]
        for step in (1e-4, -1e-4)
    )
    assert gradient[0] == pytest.approx((more - less) / 2e-4, rel=1e-6)
    assert gradient[0] == pytest.approx(-gradient[1], rel=1e-6)


def test_every_declared_setting_has_a_coordinate_and_a_name_of_its_own(toy):
    colour = {"source.colours": [{"order": 2, "share": 0.1, "phase": 1, "delay": "1 fs"}]}
    laser = {"source.gdd": "1 fs^2", "gas.position": "1 mm"}
    nozzle = {"gas.backing_pressure": "1 bar", "gas.nozzle": "150 um", "gas.height": "200 um"}
    cases = [
        (TINY_GAS, colour | laser | {"gas.edge": "0.2 mm", "focus.position": "1 mm"}),
        (TINY_TABLE, laser | {"focus.obscuration": "1 mm", "focus.aberration": 0.1}),
        (TINY_TABLE, nozzle | {"gas.profile": "nozzle", "focus.m_squared": 1.1}),
    ]
    declared, freed = {}, set()
    for text, changes in cases:
        Path("gas.toml").write_text(text)
        entries = hhgopt.load_config("gas.toml", json.loads(json.dumps(changes))).settings()
        declared |= {entry.setting: entry.setting.json for entry in entries.values()}
        for key, (setting, value, _) in entries.items():
            if value is not None:
                freed.add(setting)
                is_phase = setting.scale is Scale.PERIODIC
                changes[key] = "free" if is_phase else [value, 1.5 * value]
        free, x = free_settings(changes)
        assert np.linalg.svd(free.domain.jacobian(x), compute_uv=False).min() > 0.01
    assert freed == set(declared)
    assert len(set(declared.values())) == len(declared) > 20


def test_a_cells_edge_can_be_free(cli):
    Path("gas.toml").write_text(TINY_GAS)
    words = ["run", "gas.toml", "--workers", 1, "--set", "search.starts=1", "--set"]
    outcome = cli(*words, "gas.edge=[0.1 mm, 0.6 mm]", "--json")
    ends = [photons({"gas.edge": f"{mm} mm"}) for mm in (0.1, 0.6)]
    assert max(ends) > 1.02 * min(ends)
    assert outcome.json["photons_per_shot"] == pytest.approx(max(ends), rel=1e-3)
    assert outcome.json["tolerances"]["edge_mm"][1] == pytest.approx(
        1
    )  # That is the cell's length.
    assert "must start above 0" in cli(*words, "gas.edge=[0 mm, 0.6 mm]").err
    assert "which is no cell" in " ".join(cli(*words, "gas.edge=[0.1 mm, 1.5 mm]").err.split())


def test_no_scan_makes_a_cell_shorter_than_its_edge(cli):
    Path("gas.toml").write_text(TINY_GAS)
    changes = {"gas.edge": "0.9 mm", "gas.length": ["0.9 mm", "1 mm"], "gas.pressure": "300 mbar"}
    config = hhgopt.load_config("gas.toml", changes | {"search.starts": 1})
    summary = hhgopt.run(config, workers=1).summary
    assert summary["design"]["length_mm"] == pytest.approx(summary["tolerances"]["length_mm"][0])
    assert (summary["design"]["length_mm"], summary["range_edges"]) == (0.9, [])
