"""Gases whose density is uneven: thin jets, backgrounds, steps, and gas far from the focus."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from support import TINY_GAS, write_table

import hhgopt
from hhgopt.atoms.cross_sections import measured_cross_section
from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2
from hhgopt.gas.design.shots import read_shot
from hhgopt.gas.grids import active_gas
from hhgopt.gas.model.parts.profile import DensityProfile
from hhgopt.gas.model.parts.slicing import WHOLE, Panel
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import COARSE, FINE, search_grid
from hhgopt.gas.simulation.records import shot_figures
from hhgopt.gas.simulation.simulator import shot_on
from hhgopt.results.inputs import read_inputs

JET = np.linspace(-0.15, 0.15, 61)  # These are its rows, in mm.


@pytest.fixture
def simulated(tmp_path, monkeypatch):
    """It takes z in mm and the pressure in mbar."""
    monkeypatch.chdir(tmp_path)
    text = TINY_GAS.replace('pressure = "20 mbar"\nlength = "1 mm"', 'profile = "gas.csv"')
    Path("gas.toml").write_text(text)

    def simulate(z, pressure, changes=None):
        write_table("gas.csv", "z (mm),p (mbar)", z, pressure)
        return hhgopt.simulate(hhgopt.load_config("gas.toml", changes))

    return simulate


def jet_in_a_background(peak, background, reach):
    z = np.concatenate([[-reach], JET - 1, [reach]])
    return z, background + peak * 0.5 ** (4 * ((z + 1) / 0.06) ** 2)


def grid_of(result):
    return GasGrid.from_plain(**json.loads(result.stages["optimize"].attrs["gas_grid"]))


def light_on(result, grid):
    problem = make_gas_problem(result.config, result.inputs)
    shot = shot_on(problem, grid)
    return shot_figures(problem, shot)["value"]


@pytest.mark.parametrize("seed", range(12))
def test_panels_integrate_what_the_column_absorbs_and_refracts(seed):
    """The gas is a background with up to three jets or steps, of any width and height."""
    random = np.random.default_rng(seed)
    z = np.linspace(0, 1, 20_001)
    density = np.full(z.size, 10 ** random.uniform(-2, 0))
    for _ in range(1 + seed % 3):
        width = 10 ** random.uniform(-3, -1)
        x = (z - random.uniform(0.1, 0.9)) / width
        density += random.uniform(0.3, 1) / width * (np.exp(-(x**2)) if seed % 2 else abs(x) < 1)
    profile = DensityProfile(z, density)
    edges = profile.panel_edges(0, 1)
    panels = [Panel(*ends, 1 / (len(edges) - 1)) for ends in pairwise(edges)]
    slices = profile.slices(14 * len(panels), tuple(panels))

    def light(z, behind):
        return np.exp(5j * z + (2j - 1) * behind)

    column = cumulative_trapezoid(density, z, initial=0)
    expected = np.trapezoid(density * light(z, column[-1] - column), z)
    assert slices.atoms @ light(slices.z, slices.behind) == pytest.approx(expected, rel=0.01)
    assert slices.atoms.sum() == pytest.approx(column[-1])
    assert len(panels) <= 12


@pytest.mark.parametrize("background", [0.3, 2.0])
def test_a_thin_jet_in_a_background_against_a_great_many_slices(simulated, background):
    result = simulated(*jet_in_a_background(600, background, 8))
    grid = grid_of(result)
    expected = light_on(result, grid._replace(panels=WHOLE, slices=700))
    assert result.summary["photons_per_shot"] == pytest.approx(expected, rel=0.02)
    assert (result.summary["warnings"], grid.slices < 100) == ([], True)
    assert abs(light_on(result, grid._replace(panels=WHOLE)) / expected - 1) > 0.1


@pytest.mark.parametrize("peak", [200, 1200])
def test_the_searchs_grids_see_a_jet_on_a_floor(simulated, peak):
    result = simulated(*jet_in_a_background(peak, 0.002 * peak, 3))
    problem = make_gas_problem(result.config, result.inputs)
    for fineness, tolerance in ((COARSE, 0.1), (FINE, 0.03)):
        seen = light_on(result, search_grid(problem, fineness))
        assert seen == pytest.approx(result.summary["photons_per_shot"], rel=tolerance)


def test_gas_far_behind_absorbs_by_beers_law_and_costs_nothing(simulated):
    z = [-0.5, -0.1, 0.1, 0.4, 0.5, 99, 100, 2000]
    alone = simulated(z, [20, 20, 20, 20, 0, 0, 0, 0])
    behind = simulated(z, [20, 20, 20, 20, 0, 0, 0.01, 0.01])
    energy, before = (alone.stages["spectra"][name] for name in ("energy", "photons"))
    after = np.interp(energy, *(behind.stages["spectra"][name] for name in ("energy", "photons")))
    atoms_per_square_bohr = 1.0 * 1.9005 / (1.380649e-23 * 293.15) * 5.29177e-11**2
    passed = np.exp(-atoms_per_square_bohr * measured_cross_section("Ar", energy / HARTREE_IN_EV))
    band = np.abs(energy - 26.9) < 2
    assert passed[band].max() < 0.3
    assert after[band].sum() == pytest.approx((before * passed)[band].sum(), rel=0.01)
    assert grid_of(behind).modes <= 1.2 * grid_of(alone).modes


def test_gas_far_before_disperses_the_laser_as_if_it_were_followed(simulated, monkeypatch):
    z = [-150, -100, -99, -0.51, -0.5, 0.5]
    without = simulated(z, [0, 0, 0, 0, 20, 20])
    before = simulated(z, [60, 60, 0, 0, 20, 20])
    monkeypatch.setattr(active_gas, "_WORTHWHILE", 1.0)
    followed = simulated(z, [60, 60, 0, 0, 20, 20])
    counts = [each.summary["photons_per_shot"] for each in (without, before, followed)]
    assert counts[1] == pytest.approx(counts[2], rel=0.02)
    bursts = [each.stages["spectra"].groups["burst"] for each in (without, before, followed)]
    times = [np.average(burst["t"], weights=burst["photons"]) for burst in bursts]
    # Argon's group index at 600 nm is 1 + 2.7e-4 at 1 bar, so 3 bar mm delay the laser by 2.7 fs.
    assert np.diff(times) == pytest.approx([2.7, 0], abs=0.15)
    assert grid_of(before).modes < grid_of(followed).modes / 4


def test_a_position_is_that_of_the_jet_whatever_lies_in_its_wings(simulated):
    z, pressure = jet_in_a_background(600, 0.5, 8)
    z[-1] = 60
    assert simulated(z, pressure).summary["design"]["position_mm"] == pytest.approx(-1, abs=1e-3)


def test_very_thin_gas_at_a_strong_focus_neither_breaks_a_limit_nor_is_refused(simulated):
    z, pressure = jet_in_a_background(600, 0.5, 2.5)
    write_table("gas.csv", "z (mm),p (mbar)", z - 1.2, pressure)
    config = hhgopt.load_config("gas.toml", {"focus.waist": "13 um"})
    problem = make_gas_problem(config, read_inputs(config))
    grid = search_grid(problem, COARSE)._replace(rings=9)
    shot = shot_on(problem, grid)
    assert shot.ionized.max() > 0.99
    assert shot.peak_field.max() ** 2 * INTENSITY_IN_W_PER_CM2 > 1.5e15
    assert read_shot(problem, shot).measures["ionized_atoms"] < 0.3
