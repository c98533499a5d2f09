"""What must hold wherever features meet, on combinations that are drawn with a seed."""

import os
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import SHAPED, TINY_3D, TINY_FAST, drawn_options, run

import hhgopt
from hhgopt.one_atom.job import plan_simulation
from hhgopt.one_atom.stored import problem_of
from hhgopt.optimize.landscape import AugmentedLagrangian
from hhgopt.results.inputs import read_input

DRAWS = int(os.environ.get("HHGOPT_TEST_DRAWS", "12"))
IN_3D = {key: value for key, value in TINY_3D.items() if not key.startswith("target.")}
FAST = {key: value for key, value in TINY_FAST.items() if not key.startswith("target.")}
BURST = {"target.quantity": "burst", "target.min_energy": 0.8, "target.max_energy": 1.3}
CHOICES = {
    "control": [{}, SHAPED, SHAPED | {"shaper.kind": "phase"}],
    "atom": [{}, {"atom.element": "Ar"}, {"time.tail": 40}, IN_3D, FAST],
    "target": [
        {"target.harmonic": 9, "target.width": 0.01},
        {"target.bands": [{"harmonic": 7}, {"harmonic": 9, "weight": -0.3}], "target.width": 0.02},
        {"target.harmonic": 7, "target.width": 0.02, "target.transform": "cosine"},
        BURST,
        BURST | {"limits.satellites": 0.5},
    ],
    "errors": [
        {},
        {"robustness.amplitude": 0.03, "robustness.amplitude_samples": 2},
        {"robustness.phase": 1.0, "robustness.phase_samples": 2},
        {"source.carrier_envelope_phase": "random"},
        {"robustness.gdd": 300, "robustness.gdd_samples": 2},
    ],
    "limits": [
        {},
        {"limits.ionization": 0.01},
        {"limits.ionized_atoms": 0.02, "limits.peak_field": 0.065},
    ],
    "search": [{}, {"search.starts": 2, "search.finalists": 1}, {"search.step": 2.5}],
}


def drawn(number):
    changes = drawn_options(CHOICES, number) | {"time.duration": 260, "optimizer.max_iterations": 4}
    return SHAPED | changes if "robustness.gdd" in changes else changes


def measured(problem, cases):
    return [problem.with_atom(replace(problem.atom, time=t)).measure(pulse) for t, pulse in cases]


@pytest.mark.parametrize("number", range(DRAWS))
def test_a_drawn_combination(tiny_config, tmp_path, number):
    changes = drawn(number)
    in_1d = not {"atom.dimensions", "atom.model"} & set(changes)
    result = run(tiny_config if in_1d else None, changes, until="optimize")
    summary, config, problem = result.summary, result.config, problem_of(result)

    if summary["problems"]:  # a few iterations may not reach the limits, but then it says so
        assert "no pulse was found within the limits" in summary["problems"][0]
        assert config.limits.satellites
    else:
        for name in ("ionization", "ionized_atoms", "peak_field"):
            assert summary[name] <= (getattr(config.limits, name) or 1), name
        assert 1 - (summary["burst_share"] or 1) <= (config.limits.satellites or 1)
    if config.shaper and (gain := summary["gain_over_ordinary"]) is not None:
        assert gain >= 1
    assert (summary["gain_over_ordinary"] is None) == bool(summary["why_no_gain"])

    hhgopt.export(result, tmp_path / "pulse.csv", mask=bool(config.shaper))
    job = plan_simulation(config, read_input(str(tmp_path / "pulse.csv"), "pulse"))
    again = problem.measure(job.simulated)
    own = summary["burst_energy"] or summary["J_max"]
    if config.shaper:  # the yield on its pixels is reported too, with a warning if that is lower
        loaded = problem.shaping.as_loaded(result.pulse_stage(), partial(measured, problem))
        assert again["J_max"] == pytest.approx(loaded["J_max_pixelated"], rel=1e-4)
        warned = any("the pixelated mask yields" in text for text in loaded["warnings"])
        assert warned or again["value"] == pytest.approx(own, rel=0.02)
    else:
        assert again["value"] == pytest.approx(own, rel=1e-6)

    random, functional = np.random.default_rng(number), problem.functional()
    x = problem.control.scaled(problem.shaping.starts.fresh(random), 0.9)
    lagrangian = AugmentedLagrangian(functional.evaluate(x).magnitude / 100)
    gradient = functional.evaluate(x, lagrangian).gradient
    step = problem.control.project(problem.control.inverse_hessian(x, 1.0) @ gradient)
    step *= 1e-6 * problem.control.size(x) / np.linalg.norm(step)
    above, below = (functional.evaluate(x + sign * step, lagrangian).value for sign in (1, -1))
    assert gradient @ step == pytest.approx((above - below) / 2, rel=2e-3)
