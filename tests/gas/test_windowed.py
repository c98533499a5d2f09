"""Grids on which the atoms leave out what cannot be followed, against grids that follow it all."""

import json

import numpy as np
import pytest

import hhgopt
from benchmarks.gas.setups import colour, config
from hhgopt.atoms.sfa.contour import abruptness
from hhgopt.errors import DivergedError
from hhgopt.gas.design.shots import read_shot
from hhgopt.gas.grids.cost import estimated_seconds
from hhgopt.gas.model.dipoles import windowed
from hhgopt.gas.model.laser import LaserPropagator
from hhgopt.gas.model.parts import slicing
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import ForwardPass
from hhgopt.gas.problem import make_gas_problem, on_grid
from hhgopt.gas.simulation import grids, refinement, stages
from hhgopt.gas.simulation.grids import COARSE, FINE, GridChoice, search_grid
from hhgopt.gas.simulation.records import shot_figures
from hhgopt.gas.simulation.simulator import Simulator, shot_on
from hhgopt.gas.simulation.warnings import grid_warnings
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread

# It is some 200 radians out of phase.
MISMATCHED = ("Ar", 800, 4, 22, 30, 1200, 1, 0, 29)


def light(problem, grid):
    return read_shot(problem, shot_on(problem, grid)).measures["value"]


@pytest.fixture(scope="module")
def problem():
    return make_gas_problem(config(*MISMATCHED, atom__data="henke"), {})


@pytest.fixture(scope="module")
def choice(problem):
    return GridChoice.of(problem)


@pytest.fixture(scope="module")
def plain_shot(problem, choice):
    return shot_on(problem, choice.plain._replace(band=search_grid(problem, COARSE).band))


@pytest.fixture(scope="module")
def true_light(problem, plain_shot):
    return read_shot(problem, plain_shot).measures["value"]


@pytest.fixture(scope="module")
def first(problem):
    """A refinement begins with it, in the tests that make up its shots."""
    return search_grid(problem, COARSE)._replace(rings=200, slices=6)


@pytest.fixture(scope="module")
def shot(problem, first):
    return shot_on(problem, first)


@pytest.fixture
def never_plain(monkeypatch):
    monkeypatch.setattr(grids, "_PLAIN_SECONDS", 0)
    monkeypatch.setattr(grids, "estimated_seconds", lambda setup, grid: 0 if grid.births else 1e3)


def simulated(setup=MISMATCHED, **others):
    return hhgopt.simulate(config(*setup, **{"grid__whole_spectrum": False} | others))


def test_a_third_of_the_slices_give_the_light_and_alias_without_windows(
    problem, choice, true_light
):
    few = choice.plain.slices // 3
    band = search_grid(problem, COARSE).band
    grid = choice.windowed._replace(slices=few, band=band)
    assert light(problem, grid) == pytest.approx(true_light, rel=0.05)
    assert light(problem, choice.plain._replace(slices=few, rings=26)) > 1.5 * true_light


@pytest.mark.parametrize("fineness", [COARSE, FINE])
def test_a_search_does_not_overstate_a_mismatched_gas(problem, true_light, fineness):
    grid = search_grid(problem, fineness)
    assert grid.births
    assert 0.7 < light(problem, grid) / true_light < 1.15


def test_nor_does_it_with_the_textbook_atom():
    problem = make_gas_problem(config(*MISMATCHED, atom__corrections=False), {})
    full = GridChoice.of(problem).plain
    true_light = light(problem, full)
    assert light(problem, search_grid(problem, COARSE)) < 1.3 * true_light
    assert light(problem, full.finer(COARSE.rings)) > 1.5 * true_light


def test_too_few_slices_make_no_light_at_the_cutoff(monkeypatch):
    """The plasma lowers the cutoff to under the target within a few micrometres."""
    problem = make_gas_problem(config("Ar", 800, 5, 40, 30, 3000, 0.3, 0, 71), {})
    grids = [search_grid(problem, COARSE)._replace(slices=count) for count in (8, 108)]
    coarse, fine = (light(problem, grid) for grid in grids)
    assert coarse < fine
    monkeypatch.setattr(abruptness, "_SHIFT", np.inf)
    assert light(problem, grids[0]) > 20 * fine
    assert light(problem, grids[1]) == pytest.approx(fine, rel=0.01)


def test_the_light_in_phase_counts_a_thin_layer_at_the_entrance():
    problem = make_gas_problem(config("Ar", 1200, 7, 60, 30, 4000, 1, 0, 161), {})
    grid = search_grid(problem, FINE)._replace(rings=16, slices=100)
    sources = windowed.WindowedSources(problem.setup, grid, fades=False)
    shot = ForwardPass(sources, on_grid(problem.wanted, sources.time)).simulate()
    assert 1 / 3 < stages._light_in_phase(problem, grid) / shot.growth.in_phase < 3


def test_a_grid_is_priced_without_laying_out_its_slices(problem, choice, monkeypatch):
    monkeypatch.delattr(slicing, "gauss")
    one, many = (
        estimated_seconds(problem.setup, choice.plain._replace(slices=count))
        for count in (1000, 100_000)
    )
    assert many == pytest.approx(100 * one, rel=0.01)


def test_rings_in_a_group_are_as_each_by_itself(problem, monkeypatch):
    grid = search_grid(problem, COARSE)._replace(rings=250, slices=6)
    assert windowed.sources_on(problem.setup, grid).groups[0].between is not None
    together = shot_on(problem, grid).far_field.amplitudes
    monkeypatch.setattr(windowed, "_MOST_RINGS", 1)
    alone = shot_on(problem, grid).far_field.amplitudes
    assert np.linalg.norm(together - alone) < 2e-3 * np.linalg.norm(alone)


def test_neon_at_1300_nm_gives_what_a_plain_grid_does_in_minutes():
    """That is 5.3e4 photons."""
    band = {
        "target__harmonic": None,
        "target__min_energy": "190 eV",
        "target__max_energy": "210 eV",
    }
    summary = simulated(("Ne", 1300, 10, 220, 50, 1500, 0.8, 0, 0), **band).summary
    assert summary["photons_per_shot"] == pytest.approx(5.3e4, rel=0.03)
    assert not any("grid" in warning for warning in summary["warnings"])
    assert [summary["by_harmonic"][end]["energy_ev"] for end in (0, -1)] == pytest.approx(
        [189, 211], abs=2
    )


def test_a_windowed_result_passes_its_checks_and_says_what_it_left_out(
    cli, never_plain, true_light, plain_shot
):
    loaded = config(*MISMATCHED, grid__whole_spectrum=False, atom__data="henke")
    result = hhgopt.simulate(loaded, output="gas.h5")
    assert result.summary["photons_per_shot"] == pytest.approx(true_light, rel=0.05)
    assert GasGrid.from_plain(**json.loads(result.stages["optimize"].attrs["gas_grid"])).births
    assert result.summary["phase_matching"] == pytest.approx(
        plain_shot.growth.phase_matching, rel=0.15
    )
    assert hhgopt.validate(result, ["finer_step", "doubled_grid"]).problems == []
    assert "grid.whole_spectrum = true" in " ".join(cli("show", "gas.h5").out.split())
    assert cli("spectrum", "gas.h5", "-o", "gas.png").status == 0


def test_an_aperture_needs_fewer_rings_for_the_same_count(never_plain):
    narrow = config(*MISMATCHED, target__divergence="1 mrad", grid__whole_spectrum=False)
    problem = make_gas_problem(narrow, {})
    plain = GridChoice.of(problem).plain
    summary = hhgopt.simulate(narrow).summary
    assert summary["grid"]["grid.rings"] < plain.rings * 0.7
    assert summary["photons_per_shot"] == pytest.approx(light(problem, plain), rel=0.05)
    assert any("the far field are too narrow" in warning for warning in summary["warnings"])


def test_light_that_the_rings_cannot_hold_is_told(never_plain, monkeypatch):
    def is_affordable(self, grid):
        return grid.rings < 10

    monkeypatch.setattr(grids, "_FIRST_RINGS", 9)
    monkeypatch.setattr(refinement.Refinement, "_is_affordable", is_affordable)
    assert any("any beyond them is missing" in each for each in simulated().summary["warnings"])


def test_a_burst_and_the_whole_spectrum_are_as_on_a_plain_grid():
    band = {"target__harmonic": None, "target__min_energy": "35 eV", "target__max_energy": "50 eV"}
    problem = make_gas_problem(config("Ar", 800, 5, 60, 45, 40, 5, -4, 0, **band), {})
    choice = GridChoice.of(problem)
    shots = [shot_on(problem, grid) for grid in (choice.plain, choice.windowed.finer(1.5))]
    expected, found = (shot_figures(problem, shot) for shot in shots)
    assert found == pytest.approx(expected, rel=0.03)
    low, high = (
        shot.far_field.photons()[:, abs(shot.far_field.time.omega - 1) < 0.2].sum()
        for shot in shots
    )
    assert high == pytest.approx(low, rel=0.05)


def test_a_third_harmonic_shortens_the_contour_and_one_that_is_too_long_is_refused():
    problem = make_gas_problem(config("Ar", 800, 6, 70, 42, 35, 6, -5, 21, **colour(0.3, 1, 3)), {})
    choice = GridChoice.of(problem)
    assert light(problem, choice.windowed) == pytest.approx(light(problem, choice.plain), rel=0.05)
    by_the_peak = choice.windowed.fields[0], choice.laser_only.peak_fields.max()
    with pytest.raises(DivergedError, match="far stronger than the grid was chosen for"):
        light(problem, choice.windowed._replace(fields=by_the_peak))


def test_other_phases_take_the_coarser_grid_and_give_the_mean_of_the_finer(never_plain):
    random = {"source__carrier_envelope_phase": "random", "robustness__phase_samples": 2}
    loaded = config("Ar", 800, 4, 22, 30, 500, 1, 0, 29, grid__whole_spectrum=False, **random)
    problem = make_gas_problem(loaded, {})
    settled = Simulator(problem, in_this_thread(), ignore).settle()
    coarser, factor = settled.for_other_phases
    assert coarser.slices < settled.grid.slices
    expected, found = (
        read_shot(problem, shot).measures["value"]
        for shot in (
            shot_on(problem, settled.grid, np.pi / 2),
            shot_on(problem, coarser, np.pi / 2).brighter(factor),
        )
    )
    assert found == pytest.approx(expected, rel=0.02)


def test_slices_are_tried_again_on_light_that_few_rings_had_hidden(problem, choice):
    """Here the gas is given three times the light once it has more rings than at first."""
    first = search_grid(problem, COARSE)
    shot = shot_on(problem, first._replace(rings=200, slices=6))
    tried = []

    def simulate(grid, so_far):
        tried.append((grid.rings > first.rings, grid.slices))
        return shot.brighter(3 if grid.rings > first.rings else 1)

    refinement.Refinement(problem, simulate, lambda grid: 1).of_windowed(first, 4 * first.rings)
    assert tried[0] == (False, first.slices)
    assert tried[-2:] == [(True, first.slices), (True, tried[1][1])]


@pytest.mark.parametrize(("enough", "warnings"), [(30, 0), (1000, 1)])
def test_two_counts_of_slices_that_agree_must_also_satisfy_the_model(
    problem, first, shot, enough, warnings
):
    settled = refinement.Refinement(
        problem, lambda *_: shot, lambda grid: 1.1 if grid.slices < enough else 1
    ).of_windowed(first, first.rings)
    assert (settled.grid.slices, len(settled.doubts)) == (48 if warnings else 32, warnings)


@pytest.mark.parametrize(("efficiency", "shots"), [(1e-17, 2), (1e-5, 6)])
def test_what_is_left_of_a_cancellation_is_called_no_light_and_not_refined(
    problem, first, shot, efficiency, shots
):
    """Here each finer grid gives half the light."""
    found = read_shot(problem, shot).measures["value"] * problem.photon / problem.pulse.energy
    tried = []

    def simulate(grid, so_far):
        tried.append(grid)
        return shot.brighter(efficiency / found / 2 ** len(tried))

    settled = refinement.Refinement(problem, simulate, lambda grid: 1).of_windowed(first, 200)
    (warning,) = grid_warnings(problem, settled, shot)
    assert len(tried) == shots
    assert ("no light" if shots == 2 else "Set grid.rings") in warning


def test_a_model_that_is_off_at_any_count_of_slices_casts_no_doubt(problem, first, shot):
    settled = refinement.Refinement(problem, lambda *_: shot, lambda grid: 1.1).of_windowed(
        first, first.rings
    )
    assert (settled.grid.slices, settled.doubts) == (9, ())


def test_the_first_two_counts_of_slices_must_agree_more_closely(problem, first, shot):
    factors = {6: 1, 9: 1.04, 14: 1.08}
    settled = refinement.Refinement(
        problem, lambda grid, _: shot.brighter(factors[grid.slices]), lambda grid: 1
    ).of_windowed(first, first.rings)
    assert settled.grid.slices == 14


def test_rings_do_not_end_in_a_dark_shell(problem, first, shot):
    """Here all the light lies well within the first grid's angles."""
    settled = refinement.Refinement(problem, lambda *_: shot, lambda grid: 1).of_windowed(
        first, 3 * first.rings
    )
    assert settled.grid.rings >= 0.5 * 3 * first.rings


def test_too_few_rings_are_told_even_if_their_widest_angles_are_dark(
    problem, first, shot, monkeypatch
):
    monkeypatch.setattr(refinement, "fits_in_memory", lambda setup, grid: grid.rings == 200)
    settled = refinement.Refinement(problem, lambda *_: shot, lambda grid: 1).of_windowed(
        first, 10 * first.rings
    )
    assert ["more rings would be too large" in doubt for doubt in settled.doubts] == [True]


AT_THE_CUTOFF = ("Ar", 800, 5, 40, 30, 1000, 0.3, 0, 75)


def test_a_false_line_in_a_faint_target_is_found_and_shortens_the_step():
    """A plain grid gives 1.07 photons, and the first step ten times that."""
    summary = simulated(AT_THE_CUTOFF).summary
    assert summary["photons_per_shot"] == pytest.approx(1.07, rel=0.08)
    assert not any("too coarse" in warning for warning in summary["warnings"])


def test_a_faint_target_beside_the_whole_spectrum_is_told():
    warnings = simulated(AT_THE_CUTOFF, grid__whole_spectrum=True).summary["warnings"]
    assert any("Set grid.whole_spectrum = false" in warning for warning in warnings)


def test_faint_light_that_changes_with_every_step_is_an_upper_bound(problem, first, shot):
    settled = refinement.Refinement(
        problem, lambda grid, _: shot.brighter(1e-3 * first.births / grid.births), lambda grid: 1
    ).of_windowed(first, first.rings)
    assert settled.grid.births > 2.5 * first.births
    assert ["upper bound" in doubt for doubt in settled.doubts] == [True]


def test_a_small_aperture_is_not_taken_for_a_gas_without_light():
    problem = make_gas_problem(config(*MISMATCHED, target__divergence="0.003 mrad"), {})
    grid = search_grid(problem, COARSE)
    shot = shot_on(problem, grid).brighter(1e-4)
    settled = refinement.Settled(grid, shot, change=1)
    assert settled.counts(problem)[1] * problem.photon < refinement.NO_LIGHT * problem.pulse.energy
    assert not settled.has_no_light(problem)


def test_the_slow_field_that_two_colours_make_does_not_depend_on_the_window():
    loaded = config("Ar", 1500, 12, 120, 42, 500, 0.2, 0, 101, **colour(0.1, 4))
    problem = make_gas_problem(loaded, {})
    grid = GridChoice.of(problem).laser_only.grid
    t = np.linspace(-200, 200, 50)

    def potential(more):
        longer = grid._replace(
            duration=grid.duration * (1 + more / grid.laser_steps),
            laser_steps=grid.laser_steps + more,
        )
        laser = LaserPropagator(problem.setup, longer)
        first, *_, last = laser.planes(0.0, longer.planes(problem.setup.profile))
        made = (last.spectra - first.spectra).sum(axis=0) * np.exp(-((laser.omega / 0.012) ** 2))
        return (np.exp(1j * np.outer(t - grid.start, laser.omega)) @ (1j * made / laser.omega)).real

    potentials = np.array([potential(more) for more in (0, 50, 100, 150)])
    assert np.ptp(potentials, axis=0).max() < 0.1 * np.abs(potentials).max()
