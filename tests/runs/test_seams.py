"""An atom and a medium from outside the package go through a whole run."""

import numpy as np
import pytest
from support import SHAPED
from toys import FIELD, PowerLawAtom, TwoBeams

import hhgopt
from hhgopt.objectives.ensemble import Deviation
from hhgopt.one_atom.functional.response import observe, respond
from hhgopt.one_atom.job import plan_run
from hhgopt.one_atom.media.single_atom import SingleAtom
from hhgopt.one_atom.media.thin_jet import ThinJet
from hhgopt.runs.execution.workers import open_workers
from hhgopt.runs.runner import carry_out

BURST = {"target.quantity": "burst", "target.min_energy": 0.45, "target.max_energy": 0.9}


def plan(config, changes, medium=TwoBeams):
    return plan_run(hhgopt.load_config(config, changes), 1, atom=PowerLawAtom, medium=medium)


def run(job, path):
    with open_workers() as workers:
        return carry_out(job, workers, path)


@pytest.mark.parametrize("control", [{}, SHAPED], ids=["free", "mask"])
def test_a_toy_atom_in_a_toy_medium_is_optimized(cli, control):
    job = plan(
        "tiny.toml",
        control | {"limits.ionization": 0.03, "search.starts": 2, "optimizer.max_iterations": 40},
    )
    result = run(job, "toy.h5")
    summary, history = result.summary, result.stages["optimize"].groups["history"]
    assert summary["stages"] == ["optimize", "validate", "spectra"]
    assert result.problems == []
    assert summary["J"] > 1.01 * history["J"][0]
    assert summary["ionization"] == pytest.approx(0.03, rel=0.02)

    t, omega = result.time, np.linspace(0.6, 0.95, 701)
    signal = (result.field / FIELD) ** 7 / 10
    spectrum = np.sqrt(2 / np.pi) * np.trapezoid(signal * np.exp(1j * np.outer(omega, t)), t)
    power = np.abs(spectrum) ** 2 / 2 if control else spectrum.real**2
    one_atom = np.trapezoid(np.exp(-(((omega - 0.77) / 0.02) ** 2) / 2) * power, omega) / 2
    assert summary["J_max"] == pytest.approx(TwoBeams.GAIN * one_atom, rel=0.02)

    assert cli("show", "toy.h5", "--json").json == [summary]
    assert "Ip = 0.500000" in cli("show", "toy.h5").out
    for command in ("plot", "spectrum"):
        assert cli(command, "toy.h5").status == 0
    assert run(job, "toy.h5").summary == summary
    assert "made with PowerLawAtom and TwoBeams" in cli("validate", "toy.h5").err


@pytest.mark.parametrize("medium", [SingleAtom, ThinJet, TwoBeams])
@pytest.mark.parametrize("target", [{}, BURST], ids=["yield", "burst"])
def test_the_gradient_through_each_medium(tiny_config, medium, target):
    problem, random = plan(tiny_config, target, medium).problem, np.random.default_rng(0)
    x, step = (size * problem.shaping.starts.fresh(random) for size in (1, 1e-6))
    parts = (problem.control, problem.medium, problem.target)
    above, below = (observe(*parts, x + sign * step, Deviation()) for sign in (1, -1))
    for name in ("value", "ionization", *(["satellites"] if target else [])):
        gradient = respond(*parts, x, Deviation()).gradient({name: 1.0})
        assert gradient @ step == pytest.approx((above[name] - below[name]) / 2, rel=1e-5), name
