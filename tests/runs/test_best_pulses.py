"""The committed pulses give the documented values, and meet what they were made for."""

import re
from functools import cache

import numpy as np
import pytest
from support import ROOT

import hhgopt
from hhgopt.one_atom.job import plan_simulation
from hhgopt.results.inputs import read_input
from hhgopt.signals.cosine import half_fourier
from hhgopt.signals.filters import Band
from hhgopt.signals.spectra import harmonic_yields
from hhgopt.signals.time_grid import TimeGrid

DOCUMENTED = {
    name: tuple(map(float, values))
    for name, *values in re.findall(
        r"\| `(h[\w-]+)\.csv` \| (\S+) \| (\S+) \| (\S+) \|",
        (ROOT / "docs/physics/paper.md").read_text(encoding="utf-8"),
    )
}


@cache
def simulated(name):
    return hhgopt.simulate(ROOT / f"configs/{name}.toml", ROOT / f"results/best/{name}.csv")


@pytest.mark.parametrize("name", [path.stem for path in sorted(ROOT.glob("results/best/h*.csv"))])
@pytest.mark.slow
def test_documented_values_and_all_checks(name):
    result = hhgopt.validate(simulated(name))
    # The absorber is designed anew on each machine, and differs within its own tiny leakage.
    found = [result.summary[field] for field in ("J", "J_max", "ionization")]
    assert found == pytest.approx(DOCUMENTED[name], rel=5e-4)
    assert result.problems == []


@pytest.mark.parametrize(
    ("name", "published", "factor"),
    [
        ("h13", 6.00009e-3, 3.2),
        ("h14", 7.61478e-3, 2.5),
        ("h15", 2.44041e-3, 5.5),
        ("h17", 1.86073e-3, 3.7),
    ],
)
def test_the_published_pulses_are_beaten(name, published, factor):
    assert simulated(name).summary["J"] >= factor * published
    assert simulated(name).summary["ionization"] <= 0.1


def test_the_pure_pulse_stays_pure_however_long_the_tail():
    result = simulated("h13-pure")
    assert result.config.time.tail == 1000
    assert result.summary["ionization"] <= 0.1
    signal = np.append(
        *(result.stages["optimize"][name] for name in ("expectation", "tail_expectation"))
    )
    for steps in range(5000, 10_001, 25):
        time = TimeGrid(0.2 * steps, steps)
        emission = half_fourier(time, signal[: steps + 1]).real
        own, *others = harmonic_yields(
            time, emission, Band(0.06, 0.01), np.array([13, 11, 12, 14, 15])
        )
        assert own > 1e-2
        assert max(others) < 0.026 * own


def test_the_robust_pulse_between_its_sample_points():
    scan = hhgopt.sensitivity(simulated("h13-robust"))
    within = abs(scan.amplitude_errors) <= 0.02001
    assert within.sum() == 17
    assert scan.j_max_by_amplitude[within].min() >= 7.5e-3
    assert scan.survival_by_amplitude[within].min() >= 0.9


MASKS = {
    name: float(value)
    for name, value in re.findall(
        r"\| `(argon[\w-]+)\.csv` \| (\S+) \|", (ROOT / "docs/physics/gains.md").read_text("utf-8")
    )
}


@pytest.mark.parametrize(
    ("name", "config", "least", "window"),
    [
        ("argon-h21-mask", "argon-h21", 2.5e-5, 30),
        ("argon-h21-phase-mask", "argon-h21", 2.1e-5, 30),
        ("argon-burst-mask", "argon-burst", 9e-6, 24),
    ],
)
@pytest.mark.slow
def test_the_masks_hold_in_a_longer_window_too(name, config, least, window):
    for stretch in (1, 4 / 3):
        loaded = hhgopt.load_config(
            ROOT / f"configs/{config}.toml", {"time.duration": f"{window * stretch} fs"}
        )
        job = plan_simulation(loaded, read_input(str(ROOT / f"results/best/{name}.csv"), "pulse"))
        emission = job.problem.medium.emit(job.simulated)
        measures = job.problem.target.read(emission).measures
        assert measures["value"] == pytest.approx(MASKS[name], rel=2e-3 if stretch == 1 else 0.02)
        assert measures["value"] >= least
        assert measures.get("satellites", 0) <= 0.15
        assert emission.evolution.ionization <= 0.05
