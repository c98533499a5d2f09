"""Atoms in three dimensions, against published values and closed forms."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import TINY_3D, Formula, problem_for, sets, write_table

import hhgopt
from benchmarks import reference_3d
from hhgopt.atoms.three_d.potentials import ELEMENTS
from hhgopt.config.units import HARTREE_IN_EV
from hhgopt.one_atom.ascents import tasks

LEVELS = {
    "H": {"1s": -0.5, "2s": -0.125, "2p": -0.125, "3d": -1 / 18},
    "He": {"1s": -0.903801, "2s": -0.160011, "2p": -0.129997},
    "Ne": {"2p": -0.793318, "3s": -0.196549, "3d": -0.058197},
    "Ar": {"3p": -0.579689, "3s": -1.081926, "4s": -0.165655, "3d": -0.070367},
    "Kr": {"4p": -0.51447},
    "Xe": {"5p": -0.445954, "6s": -0.144282, "5d": -0.084003},
    "Muller": {"3p": -0.581373},
}
NO_FADE = {"target.transform": "cosine"}  # the signal then ends with the window
FINE = {"grid.radius": 120, "grid.spacing": 0.4, "time.step": 0.03, "grid.max_angular_momentum": 47}


def atom(name):
    own = {"atom.element": "Ar", "atom.potential": "muller"} if name == "Muller" else {}
    return {"atom.dimensions": 3, "atom.element": name} | own


def ground(settings):
    return hhgopt.run(hhgopt.load_config(None, settings), until="ground_state")


@pytest.mark.parametrize("name", LEVELS)
def test_levels_on_the_coarsest_chosen_grid(name):
    result = ground(atom(name) | {"source.frequency": 0.2, "target.harmonic": 3})
    stage = result.stages["ground_state"]
    assert result.config.grid.spacing == 0.6
    for orbital, energy in LEVELS[name].items():
        wave = "spd".index(orbital[1])
        found = stage["level_energy"][stage["level_l"] == wave][int(orbital[0]) - wave - 1]
        assert found == pytest.approx(energy, abs=3e-4), orbital
    orbital, energy = next(iter(LEVELS[name].items()))
    assert result.summary["orbital"] == orbital
    assert result.summary["ionization_potential"] == pytest.approx(-energy, abs=3e-4)


@pytest.mark.parametrize(("changes", "error"), [({}, 0.02), (FINE, 0.003)], ids=["chosen", "fine"])
@pytest.mark.parametrize("element", ["H", "Ar"])
def test_the_yields_of_another_program(element, changes, error):
    model = problem_for(None, reference_3d.settings(element) | changes).atom
    evolution = model.propagator().evolve(Formula(reference_3d.field))
    found = reference_3d.band_yields(model.time.t, evolution.expectation)
    assert found == pytest.approx(reference_3d.YIELDS[element], rel=error)
    assert evolution.ionization == pytest.approx(reference_3d.IONIZATION[element], rel=0.03)


def test_the_force_of_another_program(published):
    t, _, force = np.loadtxt(published / "hydrogen_3d.csv", delimiter=",", skiprows=1).T
    model = problem_for(None, reference_3d.settings("H")).atom
    found = model.propagator().evolve(Formula(reference_3d.field)).expectation
    assert found == pytest.approx(np.interp(model.time.t, t, force), abs=0.03 * force.max())


def in_a_static_field(field, observable="acceleration"):
    changes = {"time.duration": 400, "target.observable": observable, "grid.radius": 70}
    changes |= {"absorber.width": 30, "grid.spacing": 0.4, "time.step": 0.05} | NO_FADE
    model = problem_for(None, TINY_3D | changes | {"grid.max_angular_momentum": 31}).atom
    ramp = Formula(lambda t: field * (1 + np.tanh((t - 110) / 22)) / 2)
    return model.time.t, model.propagator().evolve(ramp)


def test_hydrogens_polarizability():
    assert in_a_static_field(1e-3, "dipole")[1].expectation[-50] == pytest.approx(4.5e-3, rel=0.01)


@pytest.mark.parametrize(("field", "rate"), [(0.06, 5.150775e-4), (0.08, 4.539658e-3)])
def test_hydrogens_static_ionization_rates(field, rate):
    t, evolution = in_a_static_field(field)
    late = t > 300
    assert -np.polyfit(t[late], np.log(evolution.survival[late]), 1)[0] == pytest.approx(
        rate, rel=0.01
    )


@pytest.mark.parametrize(("name", "low", "high"), [("Muller", 47, 55), ("Ar", 38, 46)])
def test_argons_cooper_minimum_and_cutoff(name, low, high):
    omega, field = 0.057, 0.085
    changes = {"time.duration": 4 * np.pi * 2 / omega, "source.frequency": omega}
    model = problem_for(None, atom(name) | changes | NO_FADE | {"target.harmonic": 35}).atom
    orders = np.arange(17, 64, 2)
    yields = 0
    # Several intensities, since the trajectories of any one interfere.
    for scale in np.linspace(0.94, 1, 5):
        wave = Formula(
            lambda t, s=scale: s * field * np.sin(omega * t / 8) ** 2 * np.sin(omega * t)
        )
        signal = model.propagator().evolve(wave)
        yields += reference_3d.band_yields(model.time.t, signal.expectation, orders, omega)
    energy = orders * omega * HARTREE_IN_EV
    cutoff = 15.8 + 3.17 * (0.96 * field / (2 * omega)) ** 2 * HARTREE_IN_EV
    plateau = energy < cutoff - 3
    assert low <= energy[plateau][np.argmin(yields[plateau])] <= high
    end = energy[yields > yields[np.argmin(np.abs(energy - cutoff))] / 10].max()
    assert cutoff < end < cutoff + 12
    assert yields[energy > cutoff + 25].max() < 1e-3 * yields[plateau].min()


def test_a_table_gives_the_same_atom(tmp_path):
    r = np.geomspace(1e-3, 40, 600)
    table = write_table(
        tmp_path / "v.csv", "r,V (eV)", r, -ELEMENTS["Ar"].charge(r) / r * HARTREE_IN_EV
    )
    settings = {key: value for key, value in TINY_3D.items() if key != "atom.element"}
    found, expected = (
        hhgopt.simulate(
            hhgopt.load_config(None, settings | {"guess.peak_field": 0.07} | own)
        ).summary
        for own in ({"atom.file": table}, {"atom.element": "Ar"})
    )
    assert found["orbital"] == "3p"
    assert found["J_max"] == pytest.approx(expected["J_max"], rel=1e-3)
    deeper = ground(settings | {"atom.file": table, "atom.orbital": "3s"})
    assert deeper.summary["ionization_potential"] == pytest.approx(1.081926, abs=3e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.points": 512}, "grid.points has no meaning with atom.dimensions = 3"),
        ({"propagator.method": "splitting"}, "propagator.method has no meaning"),
        ({"absorber.terms": 8}, "absorber.terms has no meaning"),
        ({"atom.softening": 1}, "atom.softening"),
        ({"atom.potential": "muller"}, 'is for atom.element = "Ar"'),
        ({"atom.dimensions": 1}, "has no effect without atom.dimensions = 3"),
        ({"atom.dimensions": 2}, "one of 1, 3"),
        ({"absorber.width": 45}, "leaves no room"),
        ({"grid.radius": 1e5, "grid.spacing": 0.01}, "propagator.memory"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(hhgopt.InputError, match=re.escape(words)):
        ground(TINY_3D | changes)


def test_every_command_takes_a_3d_atom(cli):
    Path("empty.toml").write_text("[atom]\n")
    settings = sets(
        TINY_3D | {"search.starts": 3, "limits.ionization": 0.03, "grid.max_angular_momentum": 31}
    )
    run = cli("run", "empty.toml", "-o", "r.h5", *settings)
    assert run.status == 0, run.err
    assert "more partial waves" in run.out
    assert "grid.spacing = 0.6" in run.err
    assert "grid.spacing = 0.6" in cli("show", "r.h5").out
    result = hhgopt.load_result("r.h5")
    assert 0.029 < result.summary["ionization"] <= 0.03
    assert cli("run", "empty.toml", "-o", "r.h5", *settings).err.count("skipped") == 5

    (checked,) = cli("validate", "r.h5", "--more-partial-waves", "--json").json
    assert checked["more_partial_waves"] == result.summary["more_partial_waves"]
    assert "has no check 'cross_check'" in cli("validate", "r.h5", "--cross-check").err
    assert cli("spectrum", "r.h5").status == cli("plot", "r.h5", "-o", "s.svg").status == 0
    assert "Population of each partial wave" in Path("s.svg").read_text()
    populations = result.stages["spectra"].groups["partial_waves"]["population"]
    assert populations[[0, -1]].sum(axis=1) == pytest.approx([1, result.summary["survival"]])
    assert cli("export", "r.h5", "-o", "p.csv").status == 0
    again = cli("simulate", "empty.toml", "--pulse", "p.csv", "--json", *settings).json
    assert again["J"] == pytest.approx(result.summary["J"], rel=1e-6)


def test_a_failed_check_names_its_setting():
    changes = {"grid.max_angular_momentum": 5, "guess.peak_field": 0.08}
    result = hhgopt.validate(hhgopt.simulate(hhgopt.load_config(None, TINY_3D | changes)))
    assert any("Set grid.max_angular_momentum = 8" in problem for problem in result.problems)


def test_a_3d_search_resumes_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0)
    changes = {"search.starts": 3, "robustness.amplitude": 0.02, "robustness.amplitude_samples": 2}
    config = hhgopt.load_config(None, TINY_3D | changes | {"optimizer.max_iterations": 3})

    def interrupt(progress):
        if progress.label.startswith("2/"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hhgopt.run(config, tmp_path / "r.h5", progress=interrupt)
    resumed = hhgopt.run(config, tmp_path / "r.h5", until="optimize", workers=1)
    assert np.array_equal(resumed.field, hhgopt.run(config, until="optimize").field)
