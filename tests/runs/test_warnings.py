"""No wrong number in silence: true ionization, late emission, and the warnings."""

import numpy as np
import pytest
from support import ROOT, write_table

import hhgopt
from hhgopt.one_atom.stored import problem_of

LONG_STEP = {
    "time.step": 1.0,
    "time.duration": 2000,
    "guess.envelope": "sin2",
    "guess.peak_field": 0.005,
}


def simulate(config, changes, pulse=None, output=None):
    return hhgopt.simulate(hhgopt.load_config(config, changes), pulse, output)


def warned(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def test_ionization_is_the_loss_after_a_long_wait_up_to_the_rydberg_states(tmp_path):
    pulse = ROOT / "results/best/h17.csv"
    result = simulate(None, {}, pulse)
    system, state = problem_of(result).atom.system, result.stages["optimize"]["final_state"]
    # The states that reach into the absorber are the ones that a wait can lose too.
    rydberg = (system.bound_states[:, np.abs(system.grid.x) > 200] ** 2).sum(axis=1) > 1e-4
    doubtful = np.sum(np.abs(system.bound_states[rydberg] @ state) ** 2)
    waited = simulate(None, {"time.duration": 8000}, pulse).summary
    found = result.summary["ionization"]
    assert found - 1e-3 < 1 - waited["survival"] < found + doubtful
    assert doubtful < 0.012 < found - (1 - result.summary["survival"])


def test_ionization_past_the_soft_limit(tiny_config):
    strong, weak = (simulate(tiny_config, {"guess.peak_field": peak}) for peak in (0.14, 0.05))
    assert strong.summary["ionization"] > 0.1
    assert warned(strong, "set limits.ionization")
    assert weak.summary["warnings"] == []
    limited = simulate(tiny_config, {"guess.peak_field": 0.05, "limits.peak_field": 0.04})
    assert warned(limited, "past limits.peak_field")


def test_a_step_too_long_for_the_atom(tiny_config):
    result = simulate(tiny_config, LONG_STEP)
    (warning,) = [text for text in result.summary["warnings"] if "no field at all" in text]
    assert result.summary["ionization"] > 0.01
    assert any("ionization goes from" in text for text in hhgopt.validate(result).problems)
    for remedy in ({"time.step": warning.split()[-1]}, {"propagator.method": "semi-global"}):
        cured = simulate(tiny_config, LONG_STEP | remedy)
        assert cured.summary["ionization"] < 1e-4
        assert not warned(cured, "no field at all")


@pytest.mark.parametrize(
    "target",
    [
        {"target.harmonic": 5},
        {"target.bands": [{"harmonic": 9}, {"harmonic": 6, "weight": -1}]},
    ],
)
def test_a_line_under_the_threshold_needs_a_tail(tiny_config, target):
    assert warned(simulate(tiny_config, target), "time.tail")
    assert not warned(simulate(tiny_config, target | {"time.tail": 200}), "rings on")


def test_a_tail_counts_what_a_longer_window_does(tiny_config, finished, tmp_path):
    tailed, longer = (
        simulate(tiny_config, changes, finished.path, tmp_path / f"{name}.h5")
        for name, changes in (("a", {"time.tail": 300}), ("b", {"time.duration": 500}))
    )
    assert tailed.harmonics[5] > 1.5 * finished.harmonics[5]
    for order in (5, 6, 7):
        assert tailed.harmonics[order] == pytest.approx(longer.harmonics[order], rel=1e-3)
    for name in ("survival", "ionization", "J_energy"):
        assert tailed.summary[name] == pytest.approx(finished.summary[name], rel=1e-6)
    assert abs(hhgopt.validate(tailed.path).summary["finer_step"]) < 1e-4


def test_a_dc_part(tiny_config, tmp_path):
    t = np.linspace(0, 200, 401)
    envelope = 0.03 * np.sin(np.pi * t / 200) ** 2
    for offset in (0, 0.1):
        table = write_table(
            tmp_path / "p.csv", "t,field", t, envelope * (np.cos(0.11 * t) + offset)
        )
        assert warned(simulate(tiny_config, {}, table), "DC part") == bool(offset)


@pytest.mark.parametrize("transform", ["cosine", "fourier"])
def test_a_yield_that_is_only_the_windows_floor(tiny_config, transform):
    changes = {
        "target.observable": "dipole",
        "guess.peak_field": 0.08,
        "target.transform": transform,
    }
    assert warned(
        simulate(tiny_config, changes | {"target.harmonic": 30, "time.step": 0.25}),
        "leaves a floor",
    )
    assert not warned(simulate(tiny_config, changes), "leaves a floor")


def test_a_run_that_goes_on_does_not_repeat_the_warnings_of_its_former_pulse(cli):
    words = ["run", "tiny.toml", "--until", "optimize", "--set", "optimizer.max_iterations=1"]
    assert "shaping gained nothing" in cli(*words).err
    assert "shaping gained nothing" not in cli(*words, "--set", "optimizer.max_iterations=25").err
