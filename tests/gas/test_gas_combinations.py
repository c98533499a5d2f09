"""What must hold wherever a gas's features meet, on combinations that are drawn with a seed."""

import copy
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import TINY_GAS, drawn_options, write_table

import hhgopt
from hhgopt.config.units import LABORATORY_UNITS
from hhgopt.gas.design.ascent import DesignLandscape
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import COARSE
from hhgopt.runs.execution.workers import in_this_thread

DRAWS = int(os.environ.get("HHGOPT_TEST_DRAWS", "6"))
BURST = {"target.quantity": "burst", "target.min_energy": "24 eV", "target.max_energy": "34 eV"}
PUMP = {"chamber.pumping_speed": "100 l/s", "chamber.path": "50 cm"}
LENS = {"focus.focal_length": "45 cm", "focus.beam_diameter": "5 mm"}
CHOICES = {
    "gas": [
        {"gas.length": ["0.5 mm", "2 mm"], "gas.position": ["-3 mm", "1 mm"]},
        {"gas.length": "0.5 mm", "gas.profile": "jet", "gas.pressure": ["10 mbar", "80 mbar"]},
        {"gas.length": "1 mm", "gas.edge": ["0.1 mm", "0.4 mm"]},
        {"gas.profile": "gas.csv", "gas.position": ["-2 mm", "2 mm"]},
        {"gas.length": ["0.5 mm", "2 mm"], "gas.hole": ["100 um", "400 um"]} | PUMP,
        {
            "gas.profile": "nozzle",
            "gas.backing_pressure": ["0.2 bar", "2 bar"],
            "gas.nozzle": ["50 um", "150 um"],
            "gas.height": ["80 um", "300 um"],
            "limits.gas_flow": "0.5 mbar l/s",
        },
    ],
    "beam": [
        {},
        {"focus.waist": ["30 um", "50 um"]},
        LENS | {"focus.iris": ["7 mm", "12 mm"], "focus.aberration": 0.1},
        LENS | {"focus.beam_diameter": ["4 mm", "6 mm"], "focus.m_squared": 1.03},
        LENS | {"focus.focal_length": ["35 cm", "55 cm"], "focus.obscuration": "0.8 mm"},
    ],
    "beamline": [
        {},
        {"beamline": [{"filter": "Al", "thickness": "200 nm"}, {"file": "grating.csv"}]},
        {"beamline": [{"mirror": "Si", "grazing_angle": ["5 deg", "20 deg"]}]},
    ],
    "laser": [
        {"source.energy": ["12 uJ", "24 uJ"], "source.gdd": ["-2 fs^2", "2 fs^2"]},
        {"source.peak_intensity": "1.8e14 W/cm^2"},
        {"source.power": ["0.15 W", "0.25 W"], "source.repetition_rate": "10 kHz"},
        {"source.colours": [{"order": 2, "share": [0, 0.05], "phase": "free"}]},
        {"source.colours": [{"order": 3, "share": 0.02, "delay": ["-1 fs", "1 fs"]}]},
        {"source.file": "laser.csv", "source.energy": ["15 uJ", "25 uJ"]},
        {"shaper.kind": "phase", "shaper.knots": 4},
    ],
    "target": [
        {},
        {"target.divergence": "2 mrad", "target.fwhm": "0.5 eV"},
        {"target.bands": [{"harmonic": 13}, {"harmonic": 15, "weight": -0.3}]},
        BURST,
        BURST | {"limits.satellites": 0.7, "target.divergence": "3 mrad"},
    ],
    "errors": [
        {},
        {"robustness.amplitude": 0.02, "robustness.amplitude_samples": 2},
        {"robustness.gdd": "0.5 fs^2", "robustness.gdd_samples": 2},
        {"source.carrier_envelope_phase": "free"},
        {"source.carrier_envelope_phase": "random", "robustness.phase_samples": 2},
    ],
    "limits": [
        {},
        {"limits.ionized_atoms": 0.05},
        {"limits.ionized_emitters": 0.02},
        {"limits.peak_field": 0.075},
        {"limits.linewidth": "3 eV"},
    ],
}
BOUNDED = {
    **{name: (name, 1) for name in ("ionized_atoms", "ionized_emitters", "clipped")},
    "gas_flow": ("gas_flow_mbar_l_s", LABORATORY_UNITS["mbar l/s"]),
    "chamber_pressure": ("chamber_pressure_mbar", LABORATORY_UNITS["mbar"]),
    "linewidth": ("linewidth_ev", 1000 * LABORATORY_UNITS["meV"]),
}
SHORT = {"search.starts": 1, "optimizer.max_iterations": 3, "optimizer.tolerance": 0.01}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("gas.toml").write_text(TINY_GAS.replace('length = "1 mm"', ""))
    z = np.linspace(-0.6, 0.6, 30)
    write_table("gas.csv", "z (mm),p (mbar)", z, (0.36 - z**2).clip(0) * (2 + z))
    write_table("grating.csv", "energy (eV),efficiency", [15, 30, 60], [0.1, 0.3, 0.2])
    omega = np.linspace(0.03, 0.122, 300)
    write_table("laser.csv", "omega,intensity", omega, np.exp(-(((omega - 0.076) / 0.01) ** 2)))


@pytest.mark.parametrize("number", range(DRAWS))
def test_a_drawn_combination(folder, number):
    config = hhgopt.load_config("gas.toml", copy.deepcopy(drawn_options(CHOICES, number) | SHORT))
    result = hhgopt.run(config, until="optimize", workers=1)
    summary = result.summary

    if summary["problems"]:  # A few iterations may not reach the limits, but then it says so.
        assert "no set-up was found within the limits" in summary["problems"][0]
    else:
        for name, (field, unit) in BOUNDED.items():
            if limit := getattr(result.config.limits, name):
                assert summary[field] <= limit / unit
        field = result.stages["optimize"].attrs["peak_field_in_gas"]
        assert field <= (config.limits.peak_field or 1)
        assert 1 - (summary["burst_share"] or 1) <= (config.limits.satellites or 1)

    hhgopt.export(result, "built.toml", config=True)
    built = hhgopt.simulate("built.toml").summary
    assert built["design"] == summary["design"]
    assert built["delivered_per_shot"] == pytest.approx(summary["delivered_per_shot"], rel=1e-3)

    problem = make_gas_problem(config, result.inputs)
    free = FreeSettings.of(replace(problem, atoms=problem.in_double_precision))
    if config.shaper:
        free = replace(free, mask=SmoothMask.open(problem.source, config.shaper))
    x = free.x_of(config.ranges())
    landscape = DesignLandscape(free, problem.ensemble, COARSE, 0, 0)
    workers = in_this_thread()
    grids = landscape.grids(workers, x)
    sample = landscape.sample(workers, x, grids)
    scales = np.linalg.norm(free.domain.jacobian(x), axis=0)
    step = 1e-5 * np.random.default_rng(number).normal(size=x.size) / scales
    more, less = (landscape.sample(workers, x + side * step, grids, False) for side in (1, -1))
    assert sample.gradient @ step == pytest.approx((more.value - less.value) / 2, rel=1e-3)
    near = sample.by_excess.any(axis=1)
    expected = (more.excess - less.excess)[near] / 2
    assert sample.by_excess[near] @ step == pytest.approx(expected, rel=1e-3)
