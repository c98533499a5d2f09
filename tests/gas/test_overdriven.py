"""Gases that are fully ionized somewhere: the laser's way, the emitters, and the ions."""

import numpy as np
import pytest
from scipy.signal import hilbert
from support import TINY_GAS, write_table

import hhgopt
from benchmarks.gas.setups import config
from hhgopt.gas.design.shots import read_shot
from hhgopt.gas.grids.laser_only import follow_laser
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.laser import LaserPropagator
from hhgopt.gas.model.rings import product
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import COARSE, GridChoice, search_grid
from hhgopt.gas.simulation.simulator import shot_on

OVERDRIVEN = ("Ar", 800, 6, 110, 25, 300, 3, 1, 25)


@pytest.fixture(scope="module")
def overdriven():
    problem = make_gas_problem(config(*OVERDRIVEN), {})
    return problem, follow_laser(problem.setup, {}, lambda _: None)


def on_the_axis(problem, grid):
    *_, last = LaserPropagator(problem.setup, grid).planes(0.0, grid.planes(problem.setup.profile))
    return last.field[0]


def misfit(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_the_lasers_steps_are_short_only_where_the_plasma_is(overdriven):
    problem, laser_only = overdriven
    grid = laser_only.grid
    steps = np.diff(grid.path)
    assert steps[-1] > 10 * steps[0]
    even = grid._replace(path=tuple(np.linspace(0, 1, int(0.5 / steps.min()))))
    assert misfit(on_the_axis(problem, grid), on_the_axis(problem, even)) < 0.01


def test_an_absorber_does_what_a_far_wider_box_would(overdriven):
    problem, laser_only = overdriven
    grid = laser_only.grid
    assert grid.absorber
    wide = grid._replace(box=4 * grid.box, modes=4 * grid.modes, absorber=0)
    expected = on_the_axis(problem, wide)
    assert misfit(on_the_axis(problem, grid), expected) < 0.01
    assert misfit(on_the_axis(problem, grid._replace(absorber=0)), expected) > 0.03


def test_scattered_light_counts_as_transmitted(overdriven):
    problem, _ = overdriven
    grid = GridChoice.of(problem).plain._replace(rings=2, slices=4)
    wide = grid._replace(box=3 * grid.box, modes=3 * grid.modes, absorber=0)
    found, expected = (shot_on(problem, each).transmission for each in (grid, wide))
    assert found == pytest.approx(expected, abs=2e-3)


def test_the_emitters_of_a_thin_gas_are_weighted_by_their_own_light():
    """With no phase mismatch, the mean is ∫ η |x|² r dr dt over ∫ |x|² r dr dt."""
    band = {"target__harmonic": None, "target__min_energy": "30 eV", "target__max_energy": "45 eV"}
    problem = make_gas_problem(config("Ar", 800, 8, 110, 45, 0.1, 0.01, 0, 0, **band), {})
    grid = GridChoice.of(problem).plain
    sources = Sources(problem.setup, grid)
    modes = sources.laser.at_entrance(0.0, 0.0, 0.0)
    fields = sources.fields(product(np.vstack([each.from_modes for each in sources.groups]), modes))
    atoms = problem.atoms(grid.step, sources.count)
    response = atoms.respond(fields)
    omega = 2 * np.pi * np.fft.rfftfreq(sources.count, grid.step)
    # A dipole's photons go as ω|x|².
    factor = np.sqrt(omega) * atoms.recombination(omega) * problem.bands(omega)
    power = np.abs(hilbert(np.fft.irfft(factor * np.fft.rfft(response.dipole), sources.count))) ** 2
    weights = sources.rings.weights[:, None] * power
    expected = np.average(1 - response.survival**2, weights=weights)
    shot = shot_on(problem, grid)
    assert 0.1 < expected < 0.6 * shot.most_ionized
    assert shot.ionized_emitters == pytest.approx(expected, rel=0.05)


def test_the_light_of_a_fully_ionized_gas_comes_from_atoms_that_are_not(overdriven):
    problem, _ = overdriven
    shot = shot_on(problem, search_grid(problem, COARSE))
    assert shot.most_ionized > 0.99
    assert 0.02 < shot.ionized_emitters < 0.2


def test_a_wisp_at_the_focus_stops_no_design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(
        "gas.csv", "z (mm),p (mbar)", [-2.6, -2.5, -2.1, -2, -1, 0.2], [0, 100, 100, 0.3, 0.3, 0.3]
    )
    (tmp_path / "gas.toml").write_text(TINY_GAS.replace('length = "1 mm"', 'profile = "gas.csv"'))
    free = {"focus.waist": "13 um", "gas.pressure": ["50 mbar", "200 mbar"], "search.starts": 1}
    short = {"optimizer.max_iterations": 2, "optimizer.tolerance": 0.1}
    summary = hhgopt.run(
        hhgopt.load_config("gas.toml", free | short), until="optimize", workers=1
    ).summary
    assert (summary["problems"], summary["active_limits"]) == ([], [])
    assert summary["ionized_atoms"] > 0.99
    assert summary["intensity_in_gas_w_per_cm2"] > 1.5e15


def estimates(*setup):
    model = GridChoice.of(make_gas_problem(config(*setup), {})).light_model
    return model.ions_share, model.absorption_gain


def test_ions_change_nothing_in_an_ordinary_gas():
    assert estimates("Ar", 800, 5, 40, 45, 40, 5, -4, 21) == pytest.approx((0, 1), abs=0.03)


def test_the_ions_light_is_told_where_only_they_reach_the_target():
    """Argon is gone at 5e14 W/cm², where its cutoff is 110 eV."""
    strong = ("Ar", 800, 10, 400, 40, 0.5, 0.1, 0)
    assert estimates(*strong, 21)[0] < 0.25
    coarse = {"grid__rings": 4, "grid__slices": 2, "grid__whole_spectrum": False}
    warnings = hhgopt.simulate(config(*strong, 85, **coarse)).summary["warnings"]
    assert any("the ions' own light is left out" in warning for warning in warnings)


def test_the_lower_absorption_is_told_under_the_ions_threshold():
    """Argon's ion absorbs from 27.6 eV, which is harmonic 18."""
    setup = ("Ar", 800, 4, 90, 45, 10, 5, 0)
    coarse = {"grid__rings": 4, "grid__slices": 2, "grid__whole_spectrum": False}
    warnings = hhgopt.simulate(config(*setup, 13, **coarse)).summary["warnings"]
    assert any("They absorb less" in warning for warning in warnings)
    assert 1 < estimates(*setup, 21)[1] < 1.1


def test_a_windowed_count_does_not_depend_on_the_contour(overdriven):
    """Nearly all its light cancels, so a false harmonic that stays in phase would outshine it."""
    problem, _ = overdriven
    grid = search_grid(problem, COARSE)._replace(rings=20, slices=20)
    other = grid._replace(
        fields=tuple(0.9 * field for field in grid.fields), births=2 * grid.births
    )
    found, expected = (
        read_shot(problem, shot_on(problem, each)).measures for each in (grid, other)
    )
    assert found["value"] == pytest.approx(expected["value"], rel=0.08)


def test_light_from_the_last_atoms_that_are_left_passes_the_check_of_the_step():
    """Their pairs are far smaller than their field alone would make them."""
    target = {"target__min_energy": "150 eV", "target__max_energy": "170 eV"}
    result = hhgopt.simulate(
        config("Ar", 800, 8, 150, 30, 20, 0.2, 0.3, None, grid__whole_spectrum=False, **target)
    )
    assert result.summary["ionized_emitters"] > 0.8
    assert hhgopt.validate(result, ["finer_step"]).problems == []
    assert not any("time.step" in warning for warning in result.summary["warnings"])
