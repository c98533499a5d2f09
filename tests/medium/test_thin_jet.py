"""A thin jet at a Gaussian focus."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SHAPED, TINY_3D, emission_of, problem_for, sets
from toys import PowerLawAtom

import hhgopt
from hhgopt.one_atom.focusing import _atom_for
from hhgopt.one_atom.media.single_atom import SingleAtom
from hhgopt.one_atom.media.thin_jet import ThinJet, sums
from hhgopt.runs.execution.workers import open_workers
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

WEAK_LASER = SHAPED | {"source.peak_intensity": 4e-4}
TIME = TimeGrid(400.0, 2000)
SIGNAL = np.sin(np.pi * TIME.t / 400) ** 4 * np.cos(0.9 * TIME.t)


def energy(emission):
    return float(emission.weights @ emission.signals**2 @ TIME.weights)


def settled(signals):
    jet, emission, change = ThinJet(atom=None).settled(
        lambda scales: [emission_of(TIME, row) for row in signals(scales)], energy
    )
    return jet, sums(emission, energy) / energy(emission_of(TIME, SIGNAL)), change


@pytest.mark.parametrize("power", [3, 5.5, 9])
def test_an_emitter_that_is_a_power_of_the_field(power):
    jet, found, change = settled(lambda s: np.outer(s**power, SIGNAL))
    assert change < 0.02
    assert found == pytest.approx([1 / (2 * power), power**-2], rel=5e-3)
    orders, angles = np.array([9.0, 15.0]), np.linspace(0, 0.3, 7)
    found = jet.far_field(np.outer(jet.scales**power, [1, 1j]), orders, angles)
    expected = np.exp(-2 * np.outer(angles, orders) ** 2 / power) / power**2
    assert found == pytest.approx(expected, abs=5e-3 * power**-2)


def test_a_phase_that_follows_the_intensity_cancels_on_the_axis():
    """With the amplitude s^p exp(-iκ ln s), the axis gets 1/|p - iκ|²; the total is unchanged."""

    def emit(s):
        phase = 0.9 * TIME.t + 90 * np.log(s)[:, None]
        return s[:, None] ** 8 * np.sin(np.pi * TIME.t / 400) ** 4 * np.cos(phase)

    jet, found, _ = settled(emit)
    assert jet.step < 0.01
    assert found == pytest.approx([1 / 16, 1 / (64 + 8100)], rel=0.03)


def test_as_a_medium_it_sums_its_rings():
    atom, pulse = PowerLawAtom(None, TIME), SampledPulse(TIME.t, 0.1 * SIGNAL)
    jet, alone = ThinJet(atom, 0.02, 40).emit(pulse), SingleAtom(atom).emit(pulse)
    assert energy(jet) == pytest.approx(energy(alone) / 14, rel=1e-4)
    assert jet.evolution.ionization == alone.evolution.ionization


def test_the_gain_of_the_ordinary_pulse_over_itself_is_one(tiny_config):
    result = hhgopt.run(
        hhgopt.load_config(tiny_config, SHAPED | {"optimizer.max_iterations": 0}), until="optimize"
    )
    jet = hhgopt.focus(result)
    assert (jet.gain_total, jet.gain_on_axis) == pytest.approx((1, 1), rel=1e-6)


def test_the_command_propagates_each_ring(cli, result_file, finished):
    (entry,) = cli("validate", result_file, "--focus", "--json").json
    focus = entry["focus"]
    assert focus["gain_single_atom"] == pytest.approx(finished.summary["gain_over_ordinary"])
    assert focus["settled_to"] < 0.05
    scale = np.exp(-(focus["radius"][7] ** 2))
    np.savetxt("ring.txt", np.column_stack([finished.time, scale * finished.field]))
    ring = cli("simulate", "tiny.toml", "--pulse", "ring.txt", "--json").json
    assert focus["yield_by_radius"][7] == pytest.approx(ring["J_max"], rel=1e-6)
    assert np.shape(focus["far_field"]) == (len(focus["angle"]), len(focus["order"]))
    assert Path("result-focus.png").exists()


@pytest.mark.parametrize("name", ["format-1", "format-1-simulation"])
def test_an_old_or_simulated_result_has_a_focus_too(cli, name):
    outcome = cli("validate", shutil.copy(ROOT / f"tests/data/{name}.h5", "old.h5"), "--focus")
    assert outcome.status == 0
    assert re.search(r"on the axis +[\d.]+ times", outcome.out)


@pytest.mark.parametrize(
    ("changes", "scale", "frequency", "reason"),
    [
        ({"limits.peak_field": 0.03}, 0.05, 0.11, "past limits.peak_field"),
        ({}, 0.02, 0.3, "outside the source's band"),
        ({}, 0.14, 0.11, "under penalty.ionization.min_survival"),
        (WEAK_LASER, 0.04, 0.11, "light that the laser does not have"),
        (WEAK_LASER, 0.01, 0.2, "light that the laser does not have"),
    ],
)
def test_a_pulse_that_the_laser_cannot_make_has_no_gain(cli, changes, scale, frequency, reason):
    t = np.linspace(-100, 100, 501)
    field = scale * np.exp(-((0.02 * t) ** 2)) * np.cos(frequency * t) * (1 - (t / 100) ** 8)
    np.savetxt("p.txt", np.column_stack([t + 100, field]))
    simulated = cli("simulate", "tiny.toml", "--pulse", "p.txt", "-o", "r.h5", *sets(changes))
    assert ("no mask can make" in simulated.err) == (changes is WEAK_LASER)
    outcome = cli("validate", "r.h5", "--focus")
    assert outcome.status == 2
    assert reason in outcome.err


def test_a_simulated_pulse_is_compared_with_one_that_is_held_to_no_errors_either(tiny_config):
    own = {"guess.envelope": "sin2", "guess.peak_field": 0.05, "limits.peak_field": 0.06}
    plain, erring = (
        hhgopt.focus(hhgopt.simulate(hhgopt.load_config(tiny_config, own | errors))).gain_total
        for errors in ({}, {"robustness.amplitude": 0.1})
    )
    assert erring == plain


@pytest.mark.parametrize(("scale", "precision"), [(1, np.float32), (3e-3, np.float64)])
def test_rings_are_in_single_precision_only_above_its_round_off(scale, precision):
    problem = problem_for(None, TINY_3D | {"target.harmonic": 15, "target.transform": "cosine"})
    pulse = problem.control.pulse(scale * problem.shaping.starts.fresh(np.random.default_rng(0)))
    with open_workers(1) as workers:
        assert _atom_for(problem, pulse, workers).precision is precision
