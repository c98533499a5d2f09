"""The table of the 3D atom, and the choice of a gas's atom."""

import copy

import numpy as np
import pytest
from support import ULTRAVIOLET, sets

import hhgopt
from hhgopt.atoms.table.series import Series
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation import uncertainty
from hhgopt.gas.simulation.grids import FINE, search_grid
from hhgopt.signals.pulses import SampledPulse

COLOURED = {"source.colours": [{"order": 2, "share": 0.05}]}


def loaded(path, changes=None):
    return hhgopt.load_config(path, copy.deepcopy(ULTRAVIOLET | (changes or {})))


@pytest.mark.parametrize(
    ("changes", "model"),
    [
        ({}, "table"),
        ({"source.frequency": "550 nm"}, "table"),
        ({"source.frequency": "800 nm"}, "sfa"),
        ({"source.frequency": "700 nm", "atom.element": "Xe"}, "table"),
        ({"source.frequency": "515 nm", "atom.element": "He"}, "sfa"),
        ({"atom.model": "sfa"}, "sfa"),
        ({"atom.corrections": False}, "sfa"),
        (COLOURED, "3d"),
        (COLOURED | {"time.step": 2}, "sfa"),
        (COLOURED | {"gas.length": ["1 mm", "2 mm"]}, "sfa"),
    ],
)
def test_the_default_atom_suits_the_laser(tiny_gas, changes, model):
    config = make_gas_problem(loaded(tiny_gas, changes), {}).config
    assert config.atom.model == model
    assert hhgopt.load_config(None, config.resolved()).atom.model == model


def test_a_series_is_the_sum_of_its_harmonics():
    sizes = np.linspace(0, 1, 21)
    series = Series.through(3, 0.05, np.column_stack([sizes**3, 2j * sizes**2]))
    analytic = np.linspace(0.1, 0.9, 30) * np.exp(1j * np.arange(30))
    expected = analytic**3 + 2j * analytic**5 / np.abs(analytic) ** 3
    assert series(analytic) == pytest.approx(expected.real, abs=1e-12)
    assert series.up_to(4)(analytic) == pytest.approx((analytic**3).real, abs=1e-12)


@pytest.mark.parametrize("peak", [0.04, 0.065])
def test_one_atom_emits_and_ionizes_as_the_3d_atom_does(tiny_gas, peak):
    problem = make_gas_problem(loaded(tiny_gas), {})
    grid = search_grid(problem, FINE)
    grid = grid._replace(bright=(grid.start, grid.start + grid.duration))
    atom = problem.atom_in_3d(grid, peak, problem.photon).coarse.in_double_precision()
    t = atom.time.t
    frequency = problem.setup.frequency
    field = peak * np.sin(np.pi * t / t[-1]) ** 2 * np.cos(frequency * t)
    evolution = atom.propagator().evolve(SampledPulse(t, field))

    atoms = problem.in_double_precision(t[1], t.size)
    exposures = t[1] * np.cumsum(atoms.rate(field[None])[0])
    assert -np.expm1(-exposures[-1]) == pytest.approx(evolution.ionization, rel=0.1)
    both = (
        atoms.respond(field[None]).dipole[0],
        2 * np.exp(-exposures) * evolution.expectation[: t.size],
    )
    powers = np.abs(np.fft.rfft(np.array(both) * np.hanning(t.size))) ** 2
    orders = 2 * np.pi * np.fft.rfftfreq(t.size, t[1]) / frequency
    for order in (5, 7, 9):
        own, expected = powers[:, np.abs(orders - order) < 1].sum(axis=1)
        assert own == pytest.approx(expected, rel=0.2)


def test_its_gas_agrees_with_3d_atoms_where_the_fast_atom_fails(cli, tiny_gas):
    printed = cli("simulate", tiny_gas, *sets(ULTRAVIOLET), "-o", "table.h5").out
    assert "the table of the 3D atom" in printed
    (found,) = cli("validate", "table.h5", "--cross-check", "--finer-step", "--json").json
    assert (found["problems"], found["warnings"]) == ([], [])
    assert found["photons_per_shot_3d"] == pytest.approx(found["photons_per_shot"], rel=0.15)
    assert 1.2 < found["uncertainty_factor"] < 3
    fast = hhgopt.simulate(loaded(tiny_gas, {"atom.model": "sfa"})).summary
    assert fast["photons_per_shot"] < 0.1 * found["photons_per_shot_3d"]
    assert fast["uncertainty_factor"] is None


def test_an_exported_config_keeps_its_atom(cli, tiny_gas):
    for model in ("auto", "sfa"):
        changes = sets(ULTRAVIOLET | {"atom.model": model})
        before = cli("simulate", tiny_gas, *changes, "-o", "r.h5", "--json").json
        cli("export", "r.h5", "--config", "-o", "built.toml")
        assert cli("simulate", "built.toml", "--json").json["model"] == before["model"]


def test_a_table_is_refused_where_it_cannot_work(cli, tiny_gas):
    with pytest.raises(hhgopt.InputError, match="knows only one colour"):
        hhgopt.simulate(loaded(tiny_gas, COLOURED | {"atom.model": "table"}))
    assert "needs [gas]" in cli("simulate", "tiny.toml", "--set", "atom.model=table").err


def test_too_few_cycles_are_told(tiny_gas):
    short = {"source.duration": "3 fs", "source.energy": "5 uJ"}
    summary = hhgopt.simulate(loaded(tiny_gas, short)).summary
    assert "this pulse has only 2.6 cycles" in " ".join(summary["warnings"])
    assert summary["uncertainty_factor"] is None


def test_the_uncertainty_is_the_worst_of_the_nearest_comparisons(monkeypatch):
    own = uncertainty.Regime("sfa", "Ar", 800, 10, 1, 0.5, 0.05)
    near = [(own._replace(place=0.5 + k / 100), 0.5 if k == 3 else 1.1) for k in range(12)]
    far = [(own._replace(wavelength_nm=1300, place=0.1), 9.0)]
    monkeypatch.setattr(uncertainty, "_comparisons", lambda: near + far)
    assert uncertainty.uncertainty_factor(own) == 2
    assert uncertainty.uncertainty_factor(own._replace(wavelength_nm=1200, place=0.2)) == 9
    outside = {
        "model": "table",
        "element": "Xe",
        "wavelength_nm": 1800,
        "cycles": 2,
        "highest_colour": 3,
        "place": 1.2,
        "ionized_emitters": 0.5,
    }
    for name, value in outside.items():
        assert uncertainty.uncertainty_factor(own._replace(**{name: value})) is None, name
