"""The adjoint through the gas against finite differences."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from support import TINY_GAS, ULTRAVIOLET, write_table

import hhgopt
from hhgopt.config.tables.laboratory import ShaperSettings
from hhgopt.gas.design import shots
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.limits import limits_of
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import COARSE, search_grid
from hhgopt.objectives.ensemble import Deviation
from hhgopt.results.inputs import read_inputs

GAS = {
    "focus.waist": ["30 um", "50 um"],
    "gas.pressure": ["40 mbar", "90 mbar"],
    "gas.length": ["1 mm", "3 mm"],
    "gas.position": ["-3 mm", "0 mm"],
}
LASER = {
    "source.energy": ["15 uJ", "25 uJ"],
    "source.gdd": ["0 fs^2", "2 fs^2"],
    "source.carrier_envelope_phase": "free",
}
COLOURS = [
    {"order": order, "share": [0.01, 0.04], "phase": "free", "delay": ["0 fs", "1 fs"]}
    for order in (2, 3)
]
BURST = {"target.quantity": "burst", "target.min_energy": "24 eV", "target.max_energy": "34 eV"}
LENS = {
    "focus.focal_length": ["40 cm", "60 cm"],
    "focus.beam_diameter": ["4 mm", "6 mm"],
    "focus.iris": ["7 mm", "9 mm"],
    "source.power": ["20 mW", "30 mW"],
    "source.repetition_rate": "1 kHz",
    "gas.position": ["-3 mm", "0 mm"],
    "chamber.pumping_speed": "100 l/s",
    "chamber.path": "50 cm",
}
CASES = {
    "real holes, a holed mirror, two colours, a foil and a linewidth": LENS
    | {
        "focus.obscuration": ["0.5 mm", "1 mm"],
        "focus.aberration": [0.1, 0.3],
        "source.colours": [{"order": 2, "share": [0.01, 0.04]}],
        "gas.hole": ["150 um", "250 um"],
        "gas.length": ["1 mm", "3 mm"],
        "beamline": [{"filter": "Al", "thickness": ["100 nm", "300 nm"]}],
        "limits.linewidth": "0.1 eV",
    },
    "real nozzle, M², a mirror and a burst": LENS
    | BURST
    | {
        "focus.m_squared": [1.05, 1.1],
        "gas.profile": "nozzle",
        "gas.backing_pressure": ["0.5 bar", "1 bar"],
        "gas.nozzle": ["60 um", "100 um"],
        "gas.height": ["60 um", "100 um"],
        "beamline": [{"mirror": "Au", "grazing_angle": ["5 deg", "20 deg"]}],
        "limits.gas_flow": "1 mbar l/s",
    },
    "every setting": GAS | LASER | {"source.colours": COLOURS},
    "a jet, and a narrow line": GAS | {"gas.profile": "jet", "target.fwhm": "0.2 eV"},
    "edges, and an angle": GAS
    | {"gas.edge": ["0.3 mm", "0.5 mm"], "target.divergence": "1.5 mrad"},
    "a table, and a burst": GAS | BURST | {"gas.profile": "gas.csv", "limits.satellites": 0.01},
    "suppressed neighbours, and a peak field": GAS
    | {"target.bands": [{"harmonic": 13}, {"harmonic": 15, "weight": -0.3}]}
    | {"source.peak_intensity": "2e14 W/cm^2", "limits.peak_field": 0.05},
    "windows, an absorber, and the emitters": GAS
    | LASER
    | {"limits.ionized_emitters": 1e-4, "target.divergence": "1.5 mrad"},
    "the tabulated atom": GAS | ULTRAVIOLET | {"source.gdd": ["0 fs^2", "20 fs^2"]},
    "the textbook atom": GAS | {"atom.corrections": False},
}


@pytest.fixture
def prepared(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    z = np.linspace(-1, 1, 40)
    write_table("gas.csv", "z (mm),p (mbar)", z, 30 * (1 - z**2) * (2 + z))

    def prepare(changes, mask=False):
        changes, text = copy.deepcopy(changes) | {"limits.ionized_atoms": 1e-4}, TINY_GAS
        if "csv" in changes.get("gas.profile", ""):
            del changes["gas.length"]
            text = text.replace('length = "1 mm"', "")
        (tmp_path / "gas.toml").write_text(text)
        config = hhgopt.load_config("gas.toml", changes)
        problem = make_gas_problem(config, read_inputs(config))
        free = FreeSettings.of(replace(problem, atoms=problem.in_double_precision))
        x = [each.x(config.ranges()[each.key] or 0.4) for each in free.variables]
        if mask:
            free = replace(free, mask=SmoothMask.open(problem.source, ShaperSettings(knots=4)))
            x = [*x, 0.2, -0.1, 0.3, 0.5, 0.9, 0.8, 0.95, 0.9]
        grid = search_grid(free.at(np.array(x)), COARSE)
        return free, np.array(x), grid._replace(slices=4, path=tuple(np.linspace(0, 1, 9)), rings=8)

    return prepare


@pytest.mark.parametrize("name", [*CASES, "a mask"])
def test_every_gradient_matches_finite_differences(prepared, name):
    free, x, grid = prepared(CASES.get(name, {"source.colours": COLOURS[:1]}), name == "a mask")
    if name.startswith("windows"):
        grid = grid._replace(births=320, fields=(0.05, 0.08), absorber=grid.box / 2)
    error = Deviation(1.02, 0.3, 200.0, sign=-1)
    found = shots.measure_shot(free, x, error, grid).gradients
    assert len(found) == {"a ta": 3, "supp": 4, "wind": 3, "real": 5}.get(name[:4], 2)
    steps = np.diag(1e-4 / np.linalg.norm(free.domain.jacobian(x), axis=0))
    more, less = (
        [shots.measure_shot(free, x + side * step, error, grid, False).measures for step in steps]
        for side in (1, -1)
    )
    for measure, gradient in found.items():
        expected = [(a[measure] - b[measure]) / 2 for a, b in zip(more, less, strict=True)]
        assert steps @ gradient == pytest.approx(
            expected, rel=1e-4, abs=1e-5 * np.abs(expected).max()
        )


@pytest.mark.parametrize("births", [0, 320])
def test_single_precision_gives_the_same_gradients(prepared, births):
    free, x, grid = prepared(GAS | {"limits.ionized_emitters": 1e-4})
    grid = grid._replace(births=births, fields=(0.05, 0.08), absorber=grid.box / 2, rings=100)
    atoms = free.problem.fast_atom.in_single_precision().model
    single = replace(free, problem=replace(free.problem, atoms=atoms))
    expected, found = (
        shots.measure_shot(each, x, Deviation(), grid).gradients for each in (free, single)
    )
    assert len(expected) == 3
    for name, gradient in expected.items():
        assert 0 < np.linalg.norm(found[name] - gradient) < 0.02 * np.linalg.norm(gradient)


@pytest.mark.parametrize("weight", [-0.3, -30])
def test_the_mean_over_shots_has_its_gradient_whatever_outweighs(prepared, weight):
    bands = [{"harmonic": 13}, {"harmonic": 15, "weight": weight}]
    free, x, grid = prepared({"focus.waist": GAS["focus.waist"], "target.bands": bands})
    errors, limits = (
        [Deviation(weight=0.5), Deviation(1.05, 1.0)],
        limits_of(free.problem.config),
    )

    def sample(x):
        return shots.sample_of(
            [shots.measure_shot(free, x, e, grid) for e in errors], errors, limits, 1
        )

    own, more, less = (sample(x + step) for step in (0, 1e-3, -1e-3))
    assert own.gradient[0] == pytest.approx((more.value - less.value) / 2e-3, rel=2e-3)
    assert own.by_excess[:, 0] == pytest.approx((more.excess - less.excess) / 2e-3, rel=2e-3)


def test_less_memory_means_more_work_and_the_same_gradient(prepared, monkeypatch):
    calls, linearize, found, counts = [], Sources.linearize, [], []
    monkeypatch.setattr(Sources, "linearize", lambda *each: calls.append(0) or linearize(*each))
    for memory in ("1 GB", "1 kB"):
        free, x, grid = prepared(GAS | {"propagator.memory": memory})
        found.append(shots.measure_shot(free, x, Deviation(), grid).gradients["value"].tolist())
        counts.append(len(calls))
        calls.clear()
    assert (found[1], counts[1]) == (found[0], 2 * counts[0])
