"""Nozzles, holes and the chamber, against conservation laws and closed forms."""

import numpy as np
import pytest
from scipy.special import erfc

import hhgopt
from benchmarks.gas.setups import config, nozzle
from hhgopt.config.units import LABORATORY_UNITS as UNITS
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import FINE, search_grid
from hhgopt.gas.simulation.simulator import shot_on

CELL = ("Ar", 600, 4, 20, 40, 20, 1, 0, 13)
BOLTZMANN, DALTON = 1.380649e-23, 1.66054e-27


def jet(element="Ar", height=200, **others):
    settings = nozzle(3, 150, height) | others
    return make_gas_problem(config(element, 600, 4, 20, 40, None, None, 0, 13, **settings), {})


@pytest.mark.parametrize("height", [1000, 3000])
def test_the_jet_carries_the_atoms_that_leave_the_nozzle(height):
    """Far from it they fly straight away from the nozzle, at √(5kT/m)."""
    density = jet(height=height).setup.density
    r, n = (each[density.profile.z >= 0] for each in (density.profile.z, density.profile.density))
    upward = np.sqrt(5) * density.thermal_speed / np.hypot(1, r / (height * UNITS["µm"]))
    atoms = np.trapezoid(2 * np.pi * r * n * upward, r)
    assert atoms * 293.15 * UNITS["K"] == pytest.approx(density.flow, rel=0.05)


@pytest.mark.parametrize(
    ("element", "mass", "kelvin"), [("Ar", 39.95, 293.15), ("He", 4.0026, 150)]
)
def test_the_flow_is_that_of_a_sonic_hole(element, mass, kelvin):
    problem = jet(element, gas__temperature=f"{kelvin} K", gas__duty_cycle="10 %")
    litres = 1e3 * 0.726 * np.pi * 75e-6**2 * np.sqrt(BOLTZMANN * kelvin / (mass * DALTON))
    expected = 0.1 * 3000 * litres * 293.15 / kelvin
    assert problem.setup.density.flow / UNITS["mbar l/s"] == pytest.approx(expected, rel=1e-3)


def test_the_density_above_a_nozzle_is_the_published_one_and_has_no_step():
    assert jet(height=1.146 * 150).setup.density.peak_pressure == pytest.approx(
        0.117 * 3000 * UNITS["mbar"], rel=5e-3
    )
    below, above = (jet(height=150 + d).setup.density.peak_pressure for d in (-1e-5, 1e-5))
    assert above == pytest.approx(below, rel=1e-6)


def test_a_cell_leaks_into_a_chamber_whose_gas_absorbs():
    pump = {"chamber__pumping_speed": "180 m^3/h", "chamber__path": "2 m"}
    summary = hhgopt.simulate(config(*CELL, gas__hole="300 um", atom__data="henke", **pump)).summary
    flow = 2 * 17.9 * np.pi * 0.015**2 * 20  # Argon gives 17.9 l/s in each cm².
    assert summary["gas_flow_mbar_l_s"] == pytest.approx(flow, rel=3e-3)
    assert summary["chamber_pressure_mbar"] == pytest.approx(flow / 50, rel=3e-3)
    # Henke's cross-section is 32.6 Mb at this line's 26.9 eV.
    depth = 100 * flow / 50 / (BOLTZMANN * 293.15) * 32.6e-22 * 2
    (loss,) = summary["losses"]
    assert -np.log(loss["transmission"]) == pytest.approx(depth, rel=0.02)
    assert summary["delivered_per_shot"] == pytest.approx(
        loss["transmission"] * summary["photons_per_shot"]
    )
    (warning,) = summary["warnings"]
    assert "past limits.chamber_pressure = 0.005 mbar; raise chamber.pumping_speed" in warning


def test_a_gaussian_beam_is_clipped_as_the_closed_forms_say():
    def radius(mm):
        return 40 * np.hypot(1, mm / (np.pi * 40**2 / 600))

    cell = make_gas_problem(config(*CELL[:7], -6, 13, gas__hole="160 um"), {})
    assert cell.table_measures["clipped"] == pytest.approx(np.exp(-2 * (80 / radius(6.5)) ** 2))
    assert jet(height=50).table_measures["clipped"] == pytest.approx(
        erfc(np.sqrt(2) * 50 / radius(0.15)) / 2, rel=1e-3
    )


def test_the_ionization_at_the_end_of_a_leaks_core_does_not_depend_on_the_grid():
    problem = make_gas_problem(
        config("Ar", 600, 4, 20, 20, 60, 1, -4.5, 13, gas__hole="160 um"), {}
    )
    grid = search_grid(problem, FINE)._replace(rings=4)
    coarse, fine = (shot_on(problem, each) for each in (grid, grid.finer(3)))
    assert coarse.most_ionized == coarse.ionized[coarse.core[-1]].max() < 0.8
    assert coarse.most_ionized == pytest.approx(fine.most_ionized, rel=0.01)
