"""No setting is accepted and then ignored."""

import json
from functools import cache

import numpy as np
import pytest
from support import GAS_CHANGES, SHAPED, TINY_3D, TINY_FAST, write_table

import hhgopt
from hhgopt.config.loader import all_keys

SEARCH = {"search.starts": 5, "search.window": 2, "optimizer.max_iterations": 4}
SEMI_GLOBAL = {"propagator.method": "semi-global", "optimizer.max_iterations": 0}
ORDINARY = {"guess.envelope": "sin2"}
COLOURS = {"source.bands": [{"frequency": 0.11, "width": 0.02}, {"frequency": 0.2}]}
LINES = {"target.bands": [{"harmonic": 7}, {"harmonic": 9}]}
FLAT = {"min_energy": 0.7, "max_energy": 0.9}
FLAT_TARGET = {f"target.{key}": value for key, value in FLAT.items()}
EXACT = {"optimizer.line_search.sigma": 0.1}
STEEP = {"optimizer.line_search.rho": 0.49, "optimizer.max_iterations": 12}
IN_3D = TINY_3D | {"base": None, "optimizer.max_iterations": 0}
FAST = TINY_FAST | {"base": None, "optimizer.max_iterations": 0}
RADIAL = {"atom.file": "radial.csv"}
BARELY_SHAPED = SHAPED | {"optimizer.max_iterations": 0}
TIMID = {"optimizer.line_search.initial_step": 1e-6}

# A key must change the value by more than this share. Every propagator is nearly exact.
MARGIN = 1e-7
PROPAGATORS_MARGIN = 1e-10

# For each key: another value, and the settings under which the key applies.
CHANGES = {
    "atom.softening": (1.1, {}),
    "atom.element": ("Ar", {}),
    "atom.dimensions": (
        3,
        {k: v for k, v in IN_3D.items() if not k.startswith(("grid.", "atom.dim"))},
    ),
    "atom.model": ("3d", FAST),
    "atom.corrections": (False, FAST),
    "atom.data": ("henke", FAST),
    "atom.potential": ("muller", IN_3D | {"atom.element": "Ar"}),
    "atom.orbital": ("2s", {k: v for k, v in IN_3D.items() if k != "atom.element"} | RADIAL),
    "grid.radius": (60, IN_3D),
    "grid.spacing": (0.5, IN_3D),
    "grid.max_angular_momentum": (9, IN_3D),
    "atom.ionization_potential": (0.6, {}),
    "atom.file": ("well.csv", {}),
    "grid.half_width": (100, {"grid.points": 320, "grid.half_width": 50, "absorber.width": 5}),
    "grid.points": (180, {}),
    "absorber.width": (12.5, {}),
    "absorber.min_momentum": (1.0, {}),
    "absorber.max_momentum": (4.0, {}),
    "absorber.terms": (6, {}),
    "absorber.file": ("absorber.csv", {}),
    "time.duration": (210, {}),
    "time.step": (0.2, {}),
    "time.tail": (100, {}),
    "limits.ionization": (1e-4, {}),
    "limits.ionized_atoms": (1e-4, {}),
    "atom.electrons": (3, {"limits.ionized_atoms": 1e-3}),
    "limits.peak_field": (0.04, {}),
    "source.frequency": (0.12, {}),
    "source.width": (0.03, {}),
    "source.duration": (40, {}),
    "source.fwhm": (0.03, {}),
    "source.shape": ("rectangular", {}),
    "source.file": ("spectrum.csv", {}),
    "source.noise_floor": (0.1, {"source.file": "spectrum.csv"}),
    "source.bands.frequency": (0.22, COLOURS),
    "source.bands.width": (0.02, COLOURS),
    "source.bands.fwhm": (0.04, COLOURS),
    "source.bands.shape": ("rectangular", COLOURS),
    "source.bands.strength": (0.5, COLOURS),
    "source.compressor": ("ideal", SHAPED | {"source.file": "phased.csv"}),
    "source.carrier_envelope_phase": ("random", {"optimizer.max_iterations": 0}),
    "source.peak_intensity": (0.005, SHAPED),
    "shaper.kind": ("phase", SHAPED),
    "shaper.knots": (6, SHAPED),
    "shaper.file": ("pixels.csv", SHAPED),
    "shaper.min_wavelength": ("260 nm", SHAPED),
    "shaper.max_wavelength": ("1000 nm", SHAPED),
    "target.harmonic": (8, {}),
    "target.energy": (0.9, {}),
    "target.min_energy": (0.8, FLAT_TARGET),
    "target.max_energy": (0.8, FLAT_TARGET),
    "target.width": (0.03, LINES),
    "target.fwhm": (0.03, {}),
    "target.shape": ("rectangular", LINES),
    "target.quantity": ("burst", FLAT_TARGET),
    "limits.satellites": (0.05, FLAT_TARGET | {"target.quantity": "burst"}),
    "target.transform": ("fourier", {}),
    "target.observable": ("velocity", {}),
    "target.bands.harmonic": (10, LINES),
    "target.bands.energy": (1.2, LINES),
    "target.bands.min_energy": (0.8, {"target.bands": [{"harmonic": 5}, FLAT]}),
    "target.bands.max_energy": (0.8, {"target.bands": [{"harmonic": 5}, FLAT]}),
    "target.bands.width": (0.01, LINES),
    "target.bands.fwhm": (0.03, LINES),
    "target.bands.shape": ("rectangular", LINES),
    "target.bands.weight": (-1, LINES),
    "penalty.alpha": (1e-6, {}),
    "penalty.ionization.strength": (1e-2, {}),
    "penalty.ionization.steepness": (30, {}),
    "penalty.ionization.min_survival": (0.95, {}),
    "guess.file": ("pulse.csv", {}),
    "guess.envelope": ("gaussian", ORDINARY),
    "guess.intensity": (0.005, {}),
    "guess.peak_field": (0.06, ORDINARY),
    "guess.duration": (60, ORDINARY),
    "guess.frequency": (0.12, ORDINARY),
    "guess.carrier_envelope_phase": (1.0, ORDINARY),
    "guess.chirp": (1e-4, ORDINARY),
    "optimizer.method": ("relaxation", {}),
    "optimizer.tolerance": (0.9, {"optimizer.max_iterations": 8}),
    "optimizer.max_iterations": (2, {}),
    "optimizer.hold_hessian": (2, {}),
    "optimizer.reset_after": (1, {"optimizer.max_iterations": 8}),
    "optimizer.preparation_iterations": (3, {"penalty.alpha": 1e-3}),
    "optimizer.line_search.sigma": (0.01, {}),
    "optimizer.line_search.rho": (0.49, {"optimizer.max_iterations": 12}),
    "optimizer.line_search.tau1": (3, TIMID),
    "optimizer.line_search.tau2": (0.45, EXACT),
    "optimizer.line_search.tau3": (0.01, STEEP),
    "optimizer.line_search.initial_step": (1e-4, {}),
    "optimizer.line_search.max_field": (0.06, {"guess.peak_field": 0.05}),
    "search.starts": (5, {}),
    "search.seed": (1, SEARCH),
    "search.step": (0.5, SEARCH),
    "search.finalists": (1, SEARCH),
    "search.window": (5, SEARCH),
    "robustness.amplitude": (0.02, {}),
    "robustness.amplitude_samples": (2, {"robustness.amplitude": 0.02}),
    "robustness.phase": (0.3, {}),
    "robustness.phase_samples": (2, {"robustness.phase": 0.3}),
    "robustness.gdd": (300, BARELY_SHAPED),
    "robustness.gdd_samples": (2, BARELY_SHAPED | {"robustness.gdd": 300}),
    "propagator.method": ("semi-global", {}),
    "propagator.order": (6, {}),
    "propagator.time_points": (5, SEMI_GLOBAL),
    "propagator.krylov_size": (4, SEMI_GLOBAL),
    "propagator.tolerance": (1e-12, SEMI_GLOBAL),
}
THRESHOLDS = [key for key in all_keys() if key.startswith("validation.")]


@pytest.fixture(scope="module")
def outcome(tiny_config, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    x, t, nm = np.linspace(-30, 30, 301), np.linspace(0, 200, 201), np.arange(250.0, 900)
    write_table(folder / "well.csv", "x,V", x, -1 / np.hypot(x, 1.2))
    write_table(
        folder / "absorber.csv", "depth,real,imag", t[:16], 0 * t[:16], -((t[:16] / 15) ** 2)
    )
    write_table(
        folder / "pulse.csv", "t,field", t, 0.06 * np.sin(t * np.pi / 200) ** 2 * np.sin(0.11 * t)
    )
    write_table(folder / "radial.csv", "r,V", t[1:] / 10, -10 / t[1:])
    write_table(folder / "pixels.csv", "wavelength", nm)
    write_table(folder / "spectrum.csv", "nm,counts", nm, np.exp(-(((nm - 420) / 90) ** 2)))
    omega = np.linspace(0.02, 0.2, 200)
    detuning = (omega - 0.11) / 0.02
    columns = (omega, np.exp(-(detuning**2) / 2), 0.03 * detuning**3)
    write_table(folder / "phased.csv", "omega,intensity,phase (rad)", *columns)

    @cache
    def run(text, whole):
        """The value and the number of evaluations: of a whole run, or else at its start."""
        settings = {
            k: folder / v if k.endswith(".file") else v for k, v in json.loads(text).items()
        }
        base = settings.pop("base", tiny_config)
        config = hhgopt.load_config(base, {"optimizer.max_iterations": 3} | settings)
        if whole:
            summary = hhgopt.run(config, until="optimize").summary
            return summary["J"], summary["evaluations"]
        objective = hhgopt.objective(config)
        return objective.value_and_gradient(objective.start)[0], 1

    return lambda settings, whole=False: run(json.dumps(settings), whole)


def test_no_key_is_left_out():
    keys = list(all_keys())
    leaves = {key for key in keys if not any(other.startswith(f"{key}.") for other in keys)}
    # These change no simulated value, and have tests of their own.
    others = {
        "propagator.memory",
        "shaper.pixels",
        "grid.whole_spectrum",
        "limits.ionized_emitters",
        "beamline.file",
        "search.confirm",
        "calibration.best_measured",
        *(key for key in keys if key.startswith("spectrometer.")),
        *(f"limits.{key}" for key in ("clipped", "gas_flow", "chamber_pressure", "linewidth")),
    }
    assert leaves == {*CHANGES, *GAS_CHANGES, *THRESHOLDS, *others}


@pytest.mark.parametrize("key", CHANGES)
def test_the_key_changes_the_result(outcome, key):
    value, settings = CHANGES[key]
    whole = key.startswith(("optimizer.", "search.", "shaper.kind", "shaper.knots"))
    before, effort_before = outcome(settings, whole)
    after, effort_after = outcome(settings | {key.replace(".bands.", ".bands.1."): value}, whole)
    if key == "search.finalists":  # The winner is the same, and one ascent less is finished.
        assert effort_after < effort_before
    else:
        margin = PROPAGATORS_MARGIN if key.startswith("propagator.") else MARGIN
        assert abs(after / before - 1) > margin


def test_round_off_stays_far_under_the_margins(outcome):
    nudged = outcome({"source.width": np.nextafter(0.02, 1)})[0]
    assert abs(nudged / outcome({})[0] - 1) < PROPAGATORS_MARGIN / 100


def test_the_threshold_of_the_3d_check_changes_the_verdict():
    config = hhgopt.load_config(None, TINY_3D | {"validation.more_partial_waves": 1e-20})
    (problem,) = hhgopt.validate(hhgopt.simulate(config), ["more_partial_waves"]).problems
    assert "validation.more_partial_waves" in problem


@pytest.mark.parametrize("key", [key for key in THRESHOLDS if "waves" not in key])
def test_the_threshold_changes_the_verdict(tiny_config, result_file, key):
    problems = hhgopt.run(hhgopt.load_config(tiny_config, {key: 1e-20}), result_file).problems
    assert [key in problem for problem in problems] == [True] * (3 if "ionization" in key else 1)


def test_the_memory_budget_changes_the_memory_alone(outcome, monkeypatch):
    from hhgopt.kernels import stepping

    expected, lengths, original = outcome({}, whole=True), [], stepping.segment_length

    def record(*arguments):
        lengths.append(original(*arguments))
        return lengths[-1]

    monkeypatch.setattr(stepping, "segment_length", record)
    assert outcome({"propagator.memory": "0.3 MB"}, whole=True) == expected
    assert 0 < max(lengths) < 200
