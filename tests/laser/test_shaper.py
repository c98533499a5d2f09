"""Optimizing the mask of a pulse shaper."""

import re
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console
from support import LONGER, SHAPED, TINY_3D, problem_for, run, sets, thorough, write_table

import hhgopt
from hhgopt.cli.progress import _Display
from hhgopt.objectives.ensemble import Colours, Deviation
from hhgopt.one_atom.functional.response import observe, respond
from hhgopt.one_atom.stored import problem_of


def test_no_colour_is_ever_amplified(shaped):
    control, t = problem_of(shaped).control, shaped.time
    omega = np.linspace(0.03, 0.19, 50)
    laser = np.sqrt(0.012 * np.pi) / 0.04 * np.exp(-(((omega - 0.11) / 0.02) ** 2) / 4)
    made = np.abs(np.exp(1j * np.outer(omega, t)) @ shaped.field) * t[1]
    # The window cuts off up to 1e-3 of the energy, and no more than that can turn up elsewhere.
    assert np.sum(np.maximum(made - laser, 0) ** 2) < 1e-3 * np.sum(made**2)
    assert made.max() > 0.5 * laser.max()
    size = shaped.stages["optimize"].groups["mask"]["variables"].size
    for x in np.random.default_rng(0).normal(0, 5, (50, size)):
        assert np.abs(control.mask(x)).max() <= 1 + 1e-12


def test_a_mask_keeps_its_limits_and_beats_the_ordinary_pulse(shaped):
    summary = shaped.summary
    assert summary["J"] == summary["J_max"]
    assert summary["ionization"] <= shaped.config.limits.ionization == 0.05
    assert summary["spill"] <= 1e-3
    assert summary["gain_over_ordinary"] > 1.2
    assert summary["throughput"] * 0.012 * np.sqrt(np.pi / 8) / 0.02 == pytest.approx(
        summary["fluence"], rel=2e-3
    )


def test_a_run_never_ends_under_the_ordinary_pulse(tiny_config, tmp_path):
    dim = write_table(
        tmp_path / "dim.csv",
        "wavelength,transmission,phase",
        np.arange(200.0, 2000),
        np.full(1800, 0.1),
        np.zeros(1800),
    )
    changes = SHAPED | {"guess.file": dim, "optimizer.max_iterations": 0}
    assert run(tiny_config, changes, until="optimize").summary[
        "gain_over_ordinary"
    ] == pytest.approx(1)


@pytest.mark.parametrize("kind", ["amplitude-phase", "phase"])
@pytest.mark.parametrize("model", ["1D", "3D"])
def test_the_masks_gradient(tiny_config, model, kind):
    changes = SHAPED | {"shaper.kind": kind, "limits.peak_field": 0.05, "limits.ionization": 1e-3}
    problem = (
        problem_for(tiny_config, changes)
        if model == "1D"
        else problem_for(None, TINY_3D | changes | {"time.step": 0.025})
    )
    random = np.random.default_rng(3)
    x = problem.control.scaled(problem.shaping.starts.fresh(random), 0.8)
    step, error = (
        random.normal(0, 1e-5, x.size),
        Deviation(1.02, 0.3, 200.0, colours=Colours(0.11, (0.13,), (1, 2))),
    )
    parts = (problem.control, problem.medium, problem.target)
    above, below = (observe(*parts, x + sign * step, error) for sign in (1, -1))
    weights = {
        "value": 1.0,
        "ionization": 1.0,
        "spill": 1.0,
        "peak_field": np.linspace(0, 1, problem.time.t.size) ** 2,
    }
    for name, weight in weights.items():
        gradient = respond(*parts, x, error).gradient({name: weight})
        change = np.sum(weight * (above[name] - below[name])) / 2
        assert gradient @ step == pytest.approx(change, rel=1e-4 if model == "1D" else 2e-3), name


def test_another_optimizer_can_dim_an_open_mask(tiny_config):
    weak = LONGER | {"source.peak_intensity": 0.001}
    with thorough():
        objective = hhgopt.objective(hhgopt.load_config(tiny_config, weak))
    angles = objective._functional.control.split(objective._guess)[1]
    assert np.sin(angles).min() > 0.99  # so weak a laser is best left open
    assert np.abs(np.cos(angles)).min() > 0.05  # and the amplitude still has a slope


def test_another_optimizer_climbs_a_mask(tiny_config):
    from scipy.optimize import minimize

    objective = hhgopt.objective(hhgopt.load_config(tiny_config, LONGER))

    def loss(x):
        return tuple(-part for part in objective.value_and_gradient(x))

    found = minimize(loss, objective.start, jac=True, options={"maxiter": 15})
    assert found.fun < 1.2 * loss(objective.start)[0] < 0


def test_a_window_that_holds_the_gain_back(tiny_config):
    result = run(
        tiny_config,
        SHAPED | {"time.duration": 190, "optimizer.max_iterations": 60},
        until="optimize",
    )
    assert any("the window holds the gain back" in text for text in result.summary["warnings"])


def test_two_colours_and_a_signed_target_in_a_sweep(cli):
    bands = "[{frequency=0.11, width=0.012}, {frequency=0.22, width=0.012, strength=0.1}]"
    lines = "[{harmonic=8}, {harmonic=7, weight=-0.2}]"
    changes = LONGER | {"source.bands": bands, "target.bands": lines}
    points = cli("sweep", "tiny.toml", "--over", "shaper.knots=8,20", "--json", *sets(changes)).json
    assert all(point["gain_over_ordinary"] > 1 for point in points)
    assert points[0]["J"] != pytest.approx(points[1]["J"], rel=1e-3)


def test_the_sheet_the_runners_up_and_the_sensitivity(cli, shaped, tmp_path):
    assert cli("plot", shaped.path, "-o", "sheet.svg").status == 0
    assert "transmission" in Path("sheet.svg").read_text()
    assert "throughput" in cli("show", shaped.path).out
    assert cli("export", shaped.path, "--mask", "--runner-up", 1, "-o", "second.csv").status == 0
    second = hhgopt.simulate(shaped.config, "second.csv").summary["J_max"]
    assert second == pytest.approx(
        shaped.stages["optimize"].groups["search"]["runner_up_J"][0], rel=0.03
    )
    assert hhgopt.sensitivity(shaped).j_max_by_phase[20] == pytest.approx(shaped.summary["J_max"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (SHAPED | {"penalty.alpha": 1e-6}, "penalty.alpha does not apply with [shaper]"),
        (SHAPED | {"penalty.ionization.strength": 1}, "penalty.ionization.strength does not apply"),
        (SHAPED | {"guess.envelope": "sin2"}, "guess.envelope does not apply"),
        ({"shaper.kind": "phase"}, "needs source.peak_intensity"),
        ({"source.peak_intensity": 0.01}, "has no effect without shaper"),
        (SHAPED | {"shaper.min_wavelength": "5 um"}, "next to none of the laser"),
        (SHAPED | {"shaper.min_wavelength": 520}, "units: bohr, nm"),
        (SHAPED | {"shaper.kind": "phase", "time.duration": 120}, "outside time.duration"),
    ],
)
def test_refusals(cli, changes, words):
    outcome = cli("run", "tiny.toml", *sets(changes))
    assert outcome.status == 2
    assert words in outcome.err


def test_the_progress_bar_counts_the_ascents(cli, tiny_config):
    assert (
        "(3 of 3 ascents done"
        in cli("run", "tiny.toml", "--until", "optimize", *sets({"search.starts": 3})).err
    )
    events = []
    run(
        tiny_config,
        {"search.starts": 7, "optimizer.max_iterations": 2},
        until="optimize",
        progress=events.append,
    )
    counted = [event for event in events if event.total]
    assert [event.done for event in counted] == [*range(1, 8)]
    assert [event.best for event in counted] == sorted(event.best for event in counted)
    display = _Display(live=True)
    for event in counted[:4]:
        display(event)
    console = Console(width=120, force_terminal=True)
    with console.capture() as capture:
        console.print(display)
    assert re.search(r"━.*4 of 7 ascents done, best J .* left", capture.get())


def test_a_pulse_that_cannot_be_kept_in_the_window_is_a_failure(cli):
    changes = SHAPED | {
        "source.shape": "rectangular",
        "shaper.knots": 4,
        "optimizer.max_iterations": 2,
    }
    outcome = cli("run", "tiny.toml", "--until", "optimize", *sets(changes))
    assert outcome.status == 1
    assert "the nearest has spill = " in outcome.err
