"""The fast atom in a config, a run and a result."""

from pathlib import Path

import numpy as np
import pytest
from support import TINY_FAST, problem_for, sets, write_table

import hhgopt
from hhgopt.objectives.ensemble import Deviation
from hhgopt.one_atom.functional.response import observe, respond

LASER = """
[atom]
element = "Ar"
model = "sfa"
[source]
frequency = "800 nm"
fwhm = "200 nm"
peak_intensity = "1.8e14 W/cm^2"
[time]
duration = "20 fs"
[shaper]
[target]
harmonic = 21
"""


@pytest.fixture
def laser(cli):
    Path("laser.toml").write_text(LASER)
    return "laser.toml"


def simulated(laser, changes=None, pulse=None):
    return hhgopt.simulate(hhgopt.load_config(laser, changes), pulse).summary


@pytest.mark.parametrize("corrections", [True, False])
@pytest.mark.parametrize(
    "changes",
    [{}, {"time.tail": 60, "target.observable": "dipole"}, {"target.transform": "cosine"}],
    ids=["acceleration", "tail", "cosine"],
)
def test_gradient_against_finite_differences(corrections, changes):
    problem = problem_for(None, TINY_FAST | {"atom.corrections": corrections} | changes)
    parts = (problem.control, problem.medium, problem.target)
    x, other = (problem.shaping.starts.fresh(np.random.default_rng(seed)) for seed in (0, 1))
    above, below = (observe(*parts, x + sign * 1e-6 * other, Deviation()) for sign in (1, -1))
    for name in ("value", "survival", "ionization"):
        slope = respond(*parts, x, Deviation()).gradient({name: 1.0}) @ other
        assert slope == pytest.approx((above[name] - below[name]) / 2e-6, rel=1e-5), name


def test_a_mask_from_the_run_to_the_figures(cli, laser):
    changes = sets({"optimizer.max_iterations": 10, "source.peak_intensity": "3e14 W/cm^2"})
    summary = cli("run", laser, *changes, "--json").json
    assert summary["stages"] == ["optimize", "validate", "spectra"]
    assert (summary["model"], summary["problems"], summary["doubled_grid"]) == ("sfa", [], None)
    assert summary["gain_over_ordinary"] > 1.01
    assert any("this gain is the fast atom's" in warning for warning in summary["warnings"])
    assert abs(summary["finer_step"]) < 1e-3
    assert summary["ionization"] <= 0.05
    for command in (["plot"], ["spectrum"], ["export", "--mask", "-o", "mask.csv"]):
        assert cli(*command, "results/laser.h5").status == 0
    again = cli("simulate", laser, *changes, "--pulse", "mask.csv", "--json").json
    assert again["J_max"] == pytest.approx(summary["J_max_pixelated"], rel=1e-3)
    assert "its atom's checks are finer_step" in cli("validate", "--finer-grid").err


def test_the_observables_differ_by_the_frequency(laser):
    names, line = ("dipole", "velocity", "acceleration"), {"target.width": 0.003}
    found = [simulated(laser, line | {"target.observable": name}) for name in names]
    squared = (found[0]["target_energy_ev"] / 27.211386) ** 2
    ratios = [found[n]["J_max"] / found[0]["J_max"] for n in (1, 2)]
    assert ratios == pytest.approx([squared, squared**2], rel=0.02)


def test_only_the_corrected_atom_has_two_electrons(laser):
    corrected, textbook = (simulated(laser, {"atom.corrections": on}) for on in (True, False))
    assert corrected["ionized_atoms"] == pytest.approx(1 - corrected["survival"] ** 2)
    assert textbook["ionized_atoms"] == pytest.approx(textbook["ionization"])
    assert corrected["J_max"] > 50 * textbook["J_max"]
    assert corrected["warnings"] == textbook["warnings"] == []


SECOND = [{"frequency": 0.057}, {"frequency": 0.114, "strength": 0.8}]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source.frequency": "1800 nm", "time.duration": "100 fs"}, "the atom sees 1800 nm"),
        ({"source.peak_intensity": "4e13 W/cm^2"}, "the peak intensity is 4e+13"),
        ({"source.peak_intensity": "6e14 W/cm^2"}, "of the atoms are ionized"),
        ({"source.bands": SECOND}, "of the energy lies above 1.5 times"),
        (
            {
                "source.bands": [
                    {"frequency": 0.057},
                    {"frequency": 0.023, "strength": 0.3, "width": 0.005},
                ]
            },
            "lies under 0.6",
        ),
        ({"target.bands": [{"harmonic": 15}, {"harmonic": 9, "weight": -1}]}, "near or under Ip"),
        (
            {
                "target.min_energy": "20 eV",
                "target.max_energy": "110 eV",
                "source.peak_intensity": "3e14 W/cm^2",
            },
            "reaches 110 eV",
        ),
        ({"target.harmonic": 11}, "near or under Ip"),
        ({"target.harmonic": 45}, "past this pulse's cutoff"),
        ({"atom.element": "Xe", "target.harmonic": 23}, "such a pulse in Xe"),
    ],
)
def test_it_knows_its_range(laser, changes, words):
    warnings = simulated(laser, changes)["warnings"]
    assert any(words in warning for warning in warnings), warnings
    assert not any("rings on" in warning for warning in warnings)


def test_a_step_that_aliases_is_told_with_one_that_does_not(laser):
    line = {"target.harmonic": 27}
    coarse = simulated(laser, line | {"time.step": 1.85})
    (warning,) = coarse["warnings"]
    mended = simulated(laser, line | {"time.step": warning.rpartition(" = ")[2]})
    assert mended["warnings"] == []
    assert mended["J_max"] == pytest.approx(
        simulated(laser, line | {"time.step": 0.4})["J_max"], rel=2e-3
    )
    assert abs(coarse["J_max"] / mended["J_max"] - 1) > 0.02


def test_a_limit_on_the_field_holds_between_the_samples(laser):
    changes = {"limits.peak_field": 0.06, "optimizer.max_iterations": 2}
    result = hhgopt.run(hhgopt.load_config(laser, changes), until="optimize")
    hhgopt.export(result, "pulse.csv")
    assert 0.059 < simulated(laser, {"time.step": 0.1}, "pulse.csv")["peak_field"] < 0.06 * 1.0001


def test_a_file_of_another_wavelength_is_told(laser):
    t = np.linspace(0, 820, 1000)
    field = 0.06 * np.sin(np.pi * t / 820) ** 2 * np.sin(0.035 * (t - 410))
    warnings = simulated(laser, pulse=write_table("red.csv", "t,field", t, field))["warnings"]
    assert any("set source.frequency" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.radius": 80}, 'grid.radius has no meaning with atom.model = "sfa"'),
        ({"grid.points": 512}, "grid.points has no meaning"),
        ({"absorber.width": 20}, "absorber.width has no meaning"),
        ({"propagator.memory": 1e8}, "propagator.memory has no meaning"),
        ({"validation.finer_grid": 0.1}, "validation.finer_grid has no meaning"),
        ({"atom.potential": "muller"}, "atom.potential has no meaning"),
        ({"atom.element": "H"}, "one of He, Ne, Ar, Kr, Xe"),
        ({"atom.softening": 1.2}, "one of He, Ne, Ar, Kr, Xe"),
        ({"atom.corrections": "maybe"}, "must be true or false"),
        ({"atom.model": "3d", "atom.corrections": False}, "atom.corrections has no meaning"),
        ({"atom.model": "sfa", "atom.dimensions": 1}, "disagree"),
        ({"time.step": 0.002}, "pairs of times"),
    ],
)
def test_refusals(cli, laser, changes, words):
    outcome = cli("simulate", laser, *sets(changes))
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())


def test_model_and_dimensions_are_two_spellings(laser):
    by_model = hhgopt.load_config(laser, {"atom.model": "3D"})
    by_dimensions = hhgopt.load_config(laser, {"atom.dimensions": 3})
    assert by_model.resolved() == by_dimensions.resolved()
    assert (by_model.atom.dimensions, by_dimensions.atom.model) == (3, "3d")
