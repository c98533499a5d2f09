"""Attosecond bursts: their figures, their gradient, and runs that aim at one."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf
from support import SHAPED, TINY_3D, emission_of, problem_for, sets

import hhgopt
from hhgopt.objectives.burst import BandSignal, Burst
from hhgopt.objectives.ensemble import Deviation
from hhgopt.objectives.filtered_yield import FilteredYield
from hhgopt.one_atom.functional.response import observe, respond
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.filters import Band, Bands
from hhgopt.signals.time_grid import TimeGrid

TIME = TimeGrid(600.0, 3000)
BURST = {"target.quantity": "burst", "target.min_energy": 0.9, "target.max_energy": 1.5}


@pytest.fixture(params=["cosine", "fourier"])
def target(request):
    return Burst(Bands((Band(2.0, 2.4 / np.sqrt(12), True),)), request.param, 110.0)


def train(heights, width=5.0, first=190.37):
    """Gaussian bursts half a period apart, whose intensity has the standard deviation `width`."""
    since = TIME.t[:, None] - first - 55 * np.arange(len(heights))
    return (np.exp(-(since**2) / (4 * width**2)) * np.cos(2 * since + 0.4)) @ heights


def test_the_figures_of_an_analytic_train(target):
    heights = np.array([0.3, -0.5, 1.0, -0.4])
    measures = target.read(emission_of(TIME, train(heights))).measures
    # J_max is half of ∫ g² dt, and g² averages to half of its envelope.
    assert measures["value"] == pytest.approx(np.sqrt(2 * np.pi) * 5 / 4, rel=1e-6)
    assert measures["satellites"] == pytest.approx(1 - 1 / np.sum(heights**2), rel=1e-6)
    signal = BandSignal(emission_of(TIME, train(heights)), target.filter, target.transform)
    assert signal.brightest()[0] == pytest.approx(300.37, abs=1e-4)
    assert signal.width(27.5) == pytest.approx(np.sqrt(8 * np.log(2)) * 5, rel=1e-4)
    t, intensity = signal.intensity()
    whole = (
        FilteredYield(target.filter, target.transform)
        .read(emission_of(TIME, train(heights)))
        .measures["value"]
    )
    assert np.trapezoid(intensity, t) == pytest.approx(whole, rel=1e-10)


def test_the_width_of_a_double_burst_spans_both_peaks(target):
    signal = BandSignal(
        emission_of(TIME, train([1.0], 3.0) + train([0.9], 3.0, first=212.37)),
        target.filter,
        target.transform,
    )
    halves = 3 * np.sqrt(2 * np.log(2)) + 3 * np.sqrt(2 * np.log(2 * 0.81))
    assert signal.width(27.5) == pytest.approx(22 + halves, rel=1e-3)


def test_a_long_burst_is_cut_at_a_quarter_of_a_period(target):
    measures = target.read(emission_of(TIME, train([1.0], width=20.0, first=300))).measures
    assert 1 - measures["satellites"] == pytest.approx(erf(27.5 / 20 / np.sqrt(2)), rel=1e-6)


@pytest.mark.parametrize("first", [190.37, -40.0])
def test_the_gradient_follows_the_brightest_moment(target, first):
    signal, change = train([0.8, 1.0, 0.3], 14.0, first), 1e-6 * train([0.5, -1, 2], 9.0, first + 8)
    above, below = (
        target.read(emission_of(TIME, signal + sign * change)).measures for sign in (1, -1)
    )
    for name in ("value", "satellites"):
        (row,) = target.read(emission_of(TIME, signal)).by_spectra(defaultdict(float, {name: 1.0}))
        source = CosineSeries.from_spectrum(TIME, row).values(TIME)
        assert TIME.weights @ (source * change) == pytest.approx(
            (above[name] - below[name]) / 2, rel=1e-6
        )


@pytest.mark.parametrize("control", [{}, SHAPED], ids=["spectrum", "mask"])
@pytest.mark.parametrize("model", ["1D", "3D"])
def test_the_gradient_with_each_control_and_model(tiny_config, model, control):
    base = {k: v for k, v in TINY_3D.items() if not k.startswith("target.")}
    problem = problem_for(
        *((tiny_config, BURST | control) if model == "1D" else (None, base | BURST | control))
    )
    parts, random = (
        (problem.control, problem.medium, problem.target),
        np.random.default_rng(2),
    )
    x, step = (
        problem.control.scaled(problem.shaping.starts.fresh(random), 0.8),
        1e-6 * problem.shaping.starts.fresh(random),
    )
    above, below = (observe(*parts, x + sign * step, Deviation()) for sign in (1, -1))
    for name in ("value", "satellites"):
        gradient = respond(*parts, x, Deviation()).gradient({name: 1.0})
        assert gradient @ step == pytest.approx((above[name] - below[name]) / 2, rel=2e-3), name


@pytest.mark.parametrize("control", [{}, SHAPED], ids=["spectrum", "mask"])
def test_a_run_keeps_the_satellites_down(cli, control):
    changes = sets(BURST | control | {"limits.satellites": "10 %", "search.starts": 2})
    summary = cli("run", "tiny.toml", "--json", *changes).json
    assert summary["burst_share"] >= 0.9
    assert summary["burst_energy"] == pytest.approx(summary["burst_share"] * summary["J_max"])
    assert summary["J"] == pytest.approx(
        summary["burst_energy"] + summary["J_energy"] + summary["J_ion"]
    )
    gain = summary["burst_energy"] / summary["ordinary"]["burst_energy"]
    assert summary["gain_over_ordinary"] == pytest.approx(gain)
    assert cli("plot", "results/tiny.h5", "-o", "sheet.svg").status == 0
    assert "main burst" in Path("sheet.svg").read_text()


@pytest.mark.parametrize("starts", [1, 3])
def test_a_limit_that_cannot_be_met(cli, starts):
    changes = (
        BURST
        | SHAPED
        | {"limits.satellites": 1e-5, "search.starts": starts, "optimizer.max_iterations": 5}
    )
    outcome = cli("run", "tiny.toml", *sets(changes))
    nearest = 1 - hhgopt.load_result("results/tiny.h5").summary["burst_share"]
    assert outcome.status == 1
    assert f"satellites = {nearest:.4g}, past limits.satellites = 1e-05" in outcome.err
    assert "no ordinary pulse meets the limits" in outcome.err
    assert "nearest ordinary pulse" in outcome.out


def test_a_limit_that_is_missed_with_errors_is_named(cli):
    errors = {"robustness.amplitude": 0.02, "robustness.amplitude_samples": 2}
    changes = BURST | SHAPED | errors | {"limits.satellites": 1e-5, "optimizer.max_iterations": 0}
    summary = cli("run", "tiny.toml", "--until", "optimize", "--json", *sets(changes)).json
    worst = re.search(r"satellites = (\S+), past .* the laser's errors", summary["problems"][0])
    assert 1 - summary["burst_share"] - 1e-4 <= float(worst[1]) < 1


def test_any_flat_band_reports_its_bursts(cli, finished):
    flat = sets({"target.min_energy": 0.9, "target.max_energy": 1.5})
    summary = cli(
        "simulate", "tiny.toml", "--pulse", finished.path, "-o", "r.h5", "--json", *flat
    ).json
    assert 0 < summary["burst_share"] < 1
    assert 100 < summary["burst_fwhm_as"] < 700
    assert finished.summary["burst_energy"] is None
    cli("spectrum", "r.h5", "-o", "s.csv")
    table = np.genfromtxt("s-burst.csv", delimiter=",", names=True)
    assert np.trapezoid(table["intensity"], table["t"]) == pytest.approx(summary["J_max"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"target.quantity": "burst"}, "one flat band"),
        (BURST | {"target.max_energy": 0.95}, "holds no burst"),
        ({"limits.satellites": 0.1}, "no effect without target.quantity"),
    ],
)
def test_refusals(cli, changes, words):
    assert words in cli("run", "tiny.toml", *sets(changes)).err


def test_the_checks_and_the_sensitivity_examine_the_burst(cli, finished):
    simulate = ("simulate", "tiny.toml", "--pulse", finished.path, "--json", *sets(BURST))
    own, finer = (
        cli(*simulate, *more).json
        for more in (["-o", "r.h5"], sets({"grid.points": 384, "absorber.max_momentum": 4.9}))
    )
    (checked,) = cli("validate", "r.h5", "--finer-grid", "--sensitivity", "--json").json
    by_burst, by_band = (own[name] / finer[name] - 1 for name in ("burst_energy", "J_max"))
    assert checked["finer_grid"] == pytest.approx(by_burst, rel=1e-3)
    assert by_burst != pytest.approx(by_band, rel=0.01)

    np.savetxt("weaker.txt", np.column_stack([finished.time, 0.95 * finished.field]))
    weaker = cli("simulate", "tiny.toml", "--pulse", "weaker.txt", "--json", *sets(BURST)).json
    found = [
        checked["sensitivity"][f"{name}_by_amplitude"][0]
        for name in ("burst_energy", "satellites", "ionization")
    ]
    assert found == pytest.approx(
        [weaker["burst_energy"], 1 - weaker["burst_share"], weaker["ionization"]]
    )
    table = cli("validate", "r.h5", "--sensitivity").out
    assert "satellites" in table
    assert "survival" not in table


def test_a_check_fails_on_the_satellites_alone(cli, finished):
    cli("simulate", "tiny.toml", "--pulse", finished.path, "-o", "r.h5", *sets(BURST))
    result = hhgopt.validate("r.h5", ["finer_step"])
    assert result.problems == []
    result.stages["validate"].attrs["finer_step_satellites"] *= 1.3
    assert "satellites goes from" in result.problems[0]
