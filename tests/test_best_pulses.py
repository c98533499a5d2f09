"""The committed pulses give the documented values, and meet what they were made for."""

import re
from functools import cache

import pytest
from support import ROOT

import hhgopt

DOCUMENTED = {
    name: tuple(map(float, values))
    for name, *values in re.findall(
        r"\| `(h[\w-]+)\.csv` \| (\S+) \| (\S+) \| (\S+) \|",
        (ROOT / "docs/search.md").read_text(encoding="utf-8"),
    )
}


@cache
def simulated(name):
    return hhgopt.simulate(ROOT / f"configs/{name}.toml", ROOT / f"results/best/{name}.csv")


@pytest.mark.parametrize("name", [path.stem for path in sorted(ROOT.glob("results/best/*.csv"))])
def test_documented_values_and_all_checks(name):
    result = hhgopt.validate(simulated(name))
    # The absorber is designed anew on each machine, and differs within its own tiny leakage.
    found = [result.summary[field] for field in ("J", "J_max", "survival")]
    assert found == pytest.approx(DOCUMENTED[name], rel=3e-4)
    assert result.problems == []


@pytest.mark.parametrize(
    ("name", "published", "factor"),
    [
        ("h13", 6.00009e-3, 2.2),
        ("h14", 7.61478e-3, 1.5),
        ("h15", 2.44041e-3, 3.8),
        ("h17", 1.86073e-3, 2.5),
    ],
)
def test_the_published_pulses_are_beaten(name, published, factor):
    assert simulated(name).summary["J"] >= factor * published
    assert simulated(name).summary["survival"] >= 0.9


def test_the_pure_pulse():
    yields = simulated("h13-pure").harmonics
    assert yields[13] == pytest.approx(8.54e-3, rel=1e-3)
    assert max(yields[n] for n in (11, 12, 14, 15)) < 0.026 * yields[13]


def test_the_robust_pulse_between_its_sample_points():
    scan = hhgopt.sensitivity(simulated("h13-robust"))
    within = abs(scan.amplitude_errors) <= 0.02001
    assert within.sum() == 17
    assert scan.j_max_by_amplitude[within].min() >= 7.5e-3
    assert scan.survival_by_amplitude[within].min() >= 0.9
