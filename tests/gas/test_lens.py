"""The beam behind a lens, against closed forms."""

import numpy as np
import pytest
from scipy.special import j0, j1

import hhgopt
from benchmarks.gas.setups import TABLES, colour, config, lens
from hhgopt.config.tables.focus import FocusSettings
from hhgopt.config.units import LABORATORY_UNITS, LIGHT_SPEED, NM_TIMES_OMEGA
from hhgopt.gas.design.shots import read_shot
from hhgopt.gas.model.laser import LaserPropagator
from hhgopt.gas.model.parts.lens import LensBeam
from hhgopt.gas.model.rings import Rings
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import GridChoice
from hhgopt.gas.simulation.simulator import shot_on

MM, UM = LABORATORY_UNITS["mm"], LABORATORY_UNITS["µm"]
OMEGA = NM_TIMES_OMEGA / 800
WAVE = OMEGA / LIGHT_SPEED


def beam(f, diameter, sign=1, **others):
    settings = FocusSettings(focal_length=f"{f} mm", beam_diameter=f"{diameter} mm", **others)
    return LensBeam(settings, OMEGA, 0.5 * OMEGA, sign)


def modes_of(lens, rings, order=1, omega=None):
    field = lens.focal_field(rings, np.array([omega or order * OMEGA]), [order])
    return field[0, :, 0] / rings.norms


def test_an_iris_in_a_wide_beam_gives_airys_pattern():
    lens, rings = beam(300, 400, iris="8 mm"), Rings(600 * UM, 120)
    r = np.linspace(1e-3, 200, 50) * UM
    x = WAVE * 4 * MM * r / (300 * MM)
    assert np.abs(rings.modes_at(r) @ modes_of(lens, rings)) == pytest.approx(
        np.abs(2 * j1(x) / x), abs=2e-3
    )
    passed = lens.passed(1)["iris"]
    assert passed == pytest.approx(2 * 0.02**2, rel=1e-3)
    assert lens.beyond(r, 0.0) / passed == pytest.approx(j0(x) ** 2 + j1(x) ** 2, abs=1e-3)
    # The pattern falls to 1/e² at x = 2.584, and the axis to a half at a defocus of 2.783.
    assert lens.spot.radius * x[1] / r[1] == pytest.approx(2.584, rel=0.01)
    assert lens.spot.rayleigh_length == pytest.approx(2.783 * 2 / WAVE * 75**2, rel=0.01)


def test_a_holed_mirror_gives_the_difference_of_two_patterns():
    lens, rings = beam(300, 400, iris="8 mm", obscuration="4 mm"), Rings(600 * UM, 120)
    r = np.linspace(1e-3, 200, 50) * UM
    x = WAVE * 4 * MM * r / (300 * MM)
    expected = np.abs(2 * j1(x) / x - j1(x / 2) / x) / 0.75
    assert np.abs(rings.modes_at(r) @ modes_of(lens, rings)) == pytest.approx(expected, abs=4e-3)
    assert lens.passed(1)["holed mirror"] == pytest.approx(0.75 * 2 * 0.02**2, rel=1e-3)


@pytest.mark.parametrize("diameter", [1.2, 2, 8])
def test_a_narrow_beam_focuses_early(diameter):
    f, w = 600 * MM, diameter / 2 * MM
    ratio = WAVE * w**2 / 2 / f
    waist = w / np.hypot(1, ratio)
    lens = beam(600, diameter)
    assert lens.spot == pytest.approx((waist, WAVE * waist**2 / 2, -f / (1 + ratio**2)), rel=0.01)
    assert lens.waist == pytest.approx(waist, rel=1e-3)
    radius = waist * np.hypot(1, (5 * MM - lens.spot.position) / lens.spot.rayleigh_length)
    r = radius * np.array([0.5, 1, 1.5])
    assert lens.beyond(r, 5 * MM) == pytest.approx(np.exp(-2 * (r / radius) ** 2), rel=0.01)


@pytest.mark.parametrize("c", [0.25, -0.5])
def test_the_moments_of_an_aberrated_beam_give_its_m_squared(c):
    """M⁴ = ⟨r²⟩⟨k²⟩ - ⟨rk⟩², which is 1 + 2c²."""
    lens = beam(600, 12, int(np.sign(c)), m_squared=np.sqrt(1 + 2 * c**2))
    assert lens.aberration == pytest.approx(c)
    rings = Rings(30 * lens.waist, 150)
    modes = modes_of(lens, rings)
    field, slope = rings.modes_at(rings.r) @ modes, rings.slopes_at(rings.r) @ modes
    power = rings.weights @ np.abs(field) ** 2
    r2, k2, rk = (
        rings.weights @ each / power
        for each in (
            np.abs(rings.r * field) ** 2,
            np.abs(slope) ** 2,
            (field.conj() * slope).imag * rings.r,
        )
    )
    assert r2 * k2 - rk**2 == pytest.approx(1 + 2 * c**2, rel=2e-3)
    assert 2 * np.pi * power == pytest.approx(lens.area(1), rel=1e-3)
    assert lens.spot.position * c < 0


@pytest.mark.parametrize(
    ("order", "nu", "waist"), [(1, 0.7, 1 / 0.7), (2, 2, 0.5**0.5), (3, 3.3, 3**0.5 / 3.3)]
)
def test_each_colour_and_frequency_has_its_own_waist(order, nu, waist):
    lens = beam(600, 10)
    rings = Rings(8 * lens.waist, 50)
    field = np.abs(rings.modes_at(rings.r) @ modes_of(lens, rings, order, nu * OMEGA))
    expected = nu / order * np.exp(-((rings.r / (waist * lens.waist)) ** 2))
    assert field == pytest.approx(expected, abs=2e-3)


def test_the_energy_that_enters_the_gas_is_what_the_iris_passes_of_each_colour():
    others = lens(60, 6, focus__iris="8 mm") | colour(0.3, 1)
    problem = make_gas_problem(config("Ar", 800, 6, 50, None, 1, 1, 0, 21, **others), {})
    grid = GridChoice.of(problem).laser_only.grid
    laser = LaserPropagator(problem.setup, grid._replace(box=8 * grid.box, modes=8 * grid.modes))
    passed = 1 - 0.7 * np.exp(-2 * (4 / 3) ** 2) - 0.3 * np.exp(-4 * (4 / 3) ** 2)
    energy = laser.energy(laser.at_entrance(0.0, 0.0, 0.0)).sum()
    assert energy == pytest.approx(passed * 50 * LABORATORY_UNITS["µJ"], rel=4e-3)


@pytest.mark.parametrize(
    "optics",
    [{"focus__iris": "6 mm"}, {"focus__obscuration": "3 mm"}, {"focus__aberration": 0.8}],
    ids=str,
)
def test_the_box_holds_what_an_edge_sends_to_a_gas_far_from_the_focus(optics):
    problem = make_gas_problem(
        config("Ar", 600, 4, 60, None, 30, 0.7, -5, 15, **lens(40, 6, **optics)), {}
    )
    grid = GridChoice.of(problem).plain
    found, expected = (
        read_shot(problem, shot_on(problem, each)).measures["value"]
        for each in (grid, grid._replace(box=3 * grid.box, modes=4 * grid.modes, absorber=0))
    )
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("table", TABLES, ids=range(len(TABLES)))
def test_real_tables_agree_with_an_independent_program(table):

    result = hhgopt.simulate(table.config(min(table.light)))
    found = {row["harmonic"]: row["efficiency"] for row in result.summary["by_harmonic"]}
    assert {order: found[order] for order in table.light} == pytest.approx(table.light, rel=0.02)
    ionized = result.summary["ionized_atoms"]
    if "gas__hole" in table.others:
        # The share still rises along the leak. The other program's is reached at 8 diameters.
        gas = result.stages["spectra"].groups["gas"]
        ionized = np.interp(-3.5 + 8 * 0.4, gas["z"], gas["ionized_atoms"].max(axis=1))
    assert ionized == pytest.approx(table.ionized, rel=0.03)
