"""The best ordinary pulse, against fields and scans that are made here."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import LONGER, problem_for, run, sets, thorough, write_table

import hhgopt
from hhgopt.config.units import INTENSITY_IN_W_PER_CM2, TIME_IN_FS
from hhgopt.one_atom.ascents.baseline import find_ordinary
from hhgopt.one_atom.stages.outcome import stored_pulse
from hhgopt.one_atom.stored import problem_of
from hhgopt.optimize.landscape import AugmentedLagrangian
from hhgopt.runs.execution.workers import open_workers
from hhgopt.signals.pulses import SampledPulse


@pytest.fixture(scope="module", params=[{}, {"limits.ionization": 0.02, "target.harmonic": 9}])
def result(request, tiny_config):
    with thorough():
        return hhgopt.run(hhgopt.load_config(tiny_config, request.param), until="optimize")


def plain_pulse(t, gdd, phase):
    """A Gaussian spectrum of σ = 0.02 about 0.11, with this GDD, in closed form."""
    tau, a = t - 100, 1 / 0.02**2 + 2j * gdd
    field = (np.exp(-(tau**2) / a + 1j * (0.11 * tau + phase)) / np.sqrt(a)).real
    inside = np.clip((100 - np.abs(tau)) / 10, 0, 1)  # the fade at the window's ends
    return field * inside**2 * (3 - 2 * inside) / np.abs(field).max()


def test_the_reported_pulse_has_the_reported_values(result, tmp_path):
    ordinary = result.summary["ordinary"]
    field = plain_pulse(
        result.time, ordinary["gdd_fs2"] / TIME_IN_FS**2, ordinary["carrier_envelope_phase"]
    )
    field *= np.sqrt(ordinary["peak_intensity_w_per_cm2"] / INTENSITY_IN_W_PER_CM2)
    table = write_table(tmp_path / "plain.csv", "t,field", result.time, field)
    found = hhgopt.simulate(result.config, table).summary
    assert found["J_max"] == pytest.approx(ordinary["J_max"], rel=2e-3)
    assert found["ionization"] == pytest.approx(ordinary["ionization"], rel=2e-3)
    assert ordinary["ionization"] <= (result.config.limits.ionization or 1)
    gain = result.summary["J_max"] / ordinary["J_max"]
    assert result.summary["gain_over_ordinary"] == pytest.approx(gain)


def test_a_scan_finds_no_much_better_one(result):
    problem = problem_of(result)
    problem = problem.with_atom(problem.atom.coarse)
    t = result.time
    best = 0.0
    # At a GDD of 860, a thousandth of the energy lies outside the window.
    for gdd, phase in product(np.linspace(-750, 750, 9), np.arange(10) * np.pi / 10):
        shape = plain_pulse(t, gdd, phase)
        for peak in np.arange(0.05, 0.15, 0.003):
            figures = problem.measure(SampledPulse(t, peak * shape))
            if figures["survival"] < 0.9:
                break
            if figures["ionization"] <= (result.config.limits.ionization or 1):
                best = max(best, figures["J_max"])
    assert 0.7 < best / result.summary["ordinary"]["J_max"] < 1.05


def test_a_gain_under_one_is_said_plainly(cli):
    outcome = cli("run", "tiny.toml", *sets({"optimizer.max_iterations": 0}))
    assert outcome.out.startswith("gain")
    assert "SHAPING GAINED NOTHING" in outcome.out
    assert "Raise search.starts" in outcome.err
    assert "Raise search.starts" in cli("show", "results/tiny.h5").err
    for name in ("plot", "spectrum"):
        cli(name, "results/tiny.h5", "-o", "figure.svg")
        assert "best ordinary pulse" in Path("figure.svg").read_text()


def test_a_spectrum_with_edges_has_an_ordinary_pulse_too(tiny_config):
    config = hhgopt.load_config(tiny_config, {"source.shape": "rectangular"})
    assert hhgopt.run(config, until="optimize").summary["ordinary"]["within_limits"]


def test_the_gain_under_errors_is_the_ratio_of_the_two_means(tiny_config, tmp_path):
    result = run(tiny_config, LONGER | {"robustness.phase": 1.2}, until="optimize")
    problem, stage = problem_of(result), result.stages["optimize"]
    pulses = (
        stored_pulse(stage),
        problem.shaping.ordinary.control.mask.pulse(stage.groups["ordinary"]["variables"]),
    )
    own, plain = (
        np.mean([problem.measure(pulse.varied(1, phase))["value"] for phase in (-1.2, 0, 1.2)])
        for pulse in pulses
    )
    assert result.summary["gain_over_ordinary"] == pytest.approx(own / plain)
    assert result.summary["ordinary"]["ensemble_yield"] == pytest.approx(plain)
    assert own / plain > 1.05


def test_how_a_search_explores_is_nothing_to_the_ordinary_pulse(tiny_config, finished):
    changes = {"search.step": 3, "optimizer.max_iterations": 2}
    assert (
        run(tiny_config, changes, until="optimize").summary["ordinary"]
        == finished.summary["ordinary"]
    )


def test_a_coarse_atom_that_is_far_off_is_not_believed(tiny_config, monkeypatch):
    problem = problem_for(tiny_config)
    wrong = replace(problem.atom, config=problem.config.changed("search", step=3)).coarse
    found = []
    for coarse in (problem.atom, wrong):
        monkeypatch.setitem(vars(problem.atom), "coarse", coarse)
        with open_workers(1) as workers:
            found.append(find_ordinary(problem, workers).value)
    assert found[1] == found[0]


def test_the_ordinary_controls_gradient(tiny_config):
    functional = problem_for(tiny_config, LONGER | {"limits.ionization": 0.01}).ordinary()
    lagrangian, step = AugmentedLagrangian(1e-4), np.array([1e-4, -2e-4, 1e-4])
    for strength in (-30, -9, 5):  # from dimmed to all that the laser has
        x = np.array([1.0, 4.0, strength])
        above, below = (functional.evaluate(x + sign * step, lagrangian).value for sign in (1, -1))
        gradient = functional.evaluate(x, lagrangian).gradient
        assert gradient @ step == pytest.approx((above - below) / 2, rel=1e-3)
    assert np.sin(functional.control.variables(x)[2]) == pytest.approx(1)
