"""A laser as a laboratory has it: with any delay, its own phase, and errors."""

import numpy as np
import pytest
from support import LONGER, SHAPED, problem_for, run, sets, write_table

import hhgopt
from hhgopt.config.units import TIME_IN_FS
from hhgopt.objectives.ensemble import Colours, phase_shots

LASER = LONGER | {"source.peak_intensity": 0.006}
OMEGA = np.linspace(0.01, 0.25, 2400)
DETUNING = OMEGA - 0.11


def simulated(config, changes, folder=None, phase=None, transmission=1.0):
    """The summary for a mask with this phase."""
    columns = (OMEGA, transmission + 0 * OMEGA, phase)
    mask = (
        None
        if phase is None
        else write_table(folder / "m.csv", "omega,transmission,phase", *columns)
    )
    return hhgopt.simulate(hhgopt.load_config(config, LASER | changes), mask).summary


def measured_laser(folder, phase):
    intensity = np.exp(-((DETUNING / 0.02) ** 2) / 2)
    table = write_table(
        folder / "laser.csv", "omega,intensity,phase (rad)", OMEGA, intensity, phase
    )
    return {"source.file": table, "source.noise_floor": 0}


@pytest.mark.parametrize("delay", [1.3, -17.0, 40.0])
def test_a_delay_leaves_the_yield_of_a_narrow_line(tiny_config, tmp_path, delay):
    def ratio(transform):
        changes = {"target.width": 0.0025, "target.harmonic": 9} | transform
        first, second = (simulated(tiny_config, changes, tmp_path, t * OMEGA) for t in (0, delay))
        return second["J_max"] / first["J_max"]

    assert ratio({}) == pytest.approx(1, abs=0.02)
    assert ratio({"target.transform": "cosine"}) != pytest.approx(1, abs=0.1)


def test_the_yield_is_the_squared_fourier_transform(shaped, finished):
    assert (shaped.summary["transform"], finished.summary["transform"]) == ("fourier", "cosine")
    stage = shaped.stages["optimize"]
    fade = np.cos(0.11 / 4 * (stage["tail_t"] - 400)) ** 2  # over one period after the window
    t = np.append(stage["t"], stage["tail_t"])
    signal = np.append(stage["expectation"], fade * stage["tail_expectation"])
    omega = np.linspace(0.65, 0.89, 481)
    power = np.abs(np.trapezoid(signal * np.exp(1j * np.outer(omega, t)), t)) ** 2 / (2 * np.pi)
    expected = np.trapezoid(np.exp(-(((omega - 0.77) / 0.02) ** 2) / 2) * power, omega)
    assert shaped.summary["J_max"] == pytest.approx(expected, rel=1e-3)
    assert shaped.harmonics[7] == pytest.approx(expected, rel=1e-3)


def test_a_compressor_takes_out_the_gdd_and_only_a_mask_the_rest(tiny_config, tmp_path):
    third, second = 3e4 * DETUNING**3 / 6, 2000 * DETUNING**2 / 2
    laser = measured_laser(tmp_path, 0.7 + second + third)
    flat, bent = (
        simulated(tiny_config, {}, tmp_path, phase)["J_max"] for phase in (0 * OMEGA, third)
    )
    assert bent != pytest.approx(flat, rel=0.1)
    assert simulated(tiny_config, laser)["J_max"] == pytest.approx(bent, rel=0.01)
    undone = simulated(tiny_config, laser, tmp_path, -second - third)  # 0.7 means nothing
    assert undone["J_max"] == pytest.approx(flat, rel=0.01)
    assert simulated(tiny_config, laser | {"source.compressor": "ideal"})["J_max"] == pytest.approx(
        flat, rel=0.01
    )

    ordinary = problem_for(tiny_config, LASER | laser).shaping.ordinary.control.mask
    problem = problem_for(tiny_config, LASER)
    assert problem.measure(ordinary.pulse(np.array([0, 0, np.pi / 2])))["J_max"] == pytest.approx(
        bent, rel=0.01
    )


def test_a_mask_for_a_noisy_measured_phase_is_exported_whole(tiny_config, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, OMEGA.size)
    laser = measured_laser(tmp_path, 3e4 * DETUNING**3 / 6 + noise)
    result = run(tiny_config, LASER | laser | {"shaper.pixels": 4000})
    assert result.summary["ordinary"]["within_limits"]
    assert result.summary["gain_over_ordinary"] > 1.05
    hhgopt.export(result, tmp_path / "mask.csv", mask=True)
    again = hhgopt.simulate(result.config, tmp_path / "mask.csv")
    assert again.summary["J_max"] == pytest.approx(result.summary["J_max"], rel=0.03)


def test_a_given_phase_is_that_of_the_carrier(tiny_config):
    result = hhgopt.simulate(
        hhgopt.load_config(tiny_config, LASER | {"source.carrier_envelope_phase": "60 deg"})
    )
    tau = result.time - 200
    expected = np.sqrt(0.006) * np.exp(-((0.02 * tau) ** 2)) * np.cos(0.11 * tau + np.pi / 3)
    assert result.field == pytest.approx(expected, abs=1e-4)


TWO_COLOURS = {
    "source.bands": [{"frequency": 0.11, "width": 0.01}, {"frequency": 0.22, "width": 0.01}]
}


@pytest.mark.parametrize("colours", [{}, TWO_COLOURS], ids=["one colour", "two colours"])
def test_a_random_phase_gives_the_mean_over_all_phases(tiny_config, colours):
    laser = LASER | colours | {"target.harmonic": 11, "time.duration": 500}
    problem = problem_for(tiny_config, laser)
    pulse = problem.shaping.given({})[0]
    orders = np.where(pulse.omega > 0.165, 2, 1) if colours else 1
    phases = np.linspace(0.1, 0.1 + 2 * np.pi, 38, endpoint=False)
    found = [problem.measure(pulse.varied(1, orders * phase)) for phase in phases]
    yields = [each["J_max"] for each in found]
    assert colours or max(yields) > 1.2 * min(yields)

    random = laser | {"source.carrier_envelope_phase": "Random"}
    result = hhgopt.simulate(hhgopt.load_config(tiny_config, random))
    assert result.summary["J_max"] == pytest.approx(np.mean(yields), rel=2e-3)
    assert result.harmonics[11] == pytest.approx(result.summary["J_max"])
    assert result.summary["ionization"] == pytest.approx(
        max(each["ionization"] for each in found), rel=0.01
    )
    x = problem.shaping.from_ordinary(np.array([0, 0, np.pi / 2]))
    for changes in (random, laser | {"robustness.phase": "180 deg"}):
        terms = problem_for(tiny_config, changes).functional().evaluate(x).terms
        assert terms["J_max"] == pytest.approx(np.mean(yields), rel=2e-3)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("largest", [np.pi / 2, 2.0, 2.6, np.pi])
def test_a_wide_range_of_phases_is_weighted_evenly(symmetric, largest):
    shots = phase_shots(Colours(), symmetric, 16, largest)
    mean = np.average(
        [np.cos(2 * shot.phase) for shot in shots], weights=[shot.weight for shot in shots]
    )
    assert mean == pytest.approx(np.sinc(2 * largest / np.pi), abs=0.01)


def test_every_result_for_a_laser_says_what_its_errors_leave(tiny_config, tmp_path, finished):
    chirp, gdd = 400 * DETUNING**2 / 2, 2 / TIME_IN_FS**2 * DETUNING**2 / 2
    window = {"time.duration": 900, "target.harmonic": 9}
    own = simulated(tiny_config, window, tmp_path, chirp, 0.8)

    def left(phase, transmission=0.8):
        return simulated(tiny_config, window, tmp_path, phase, transmission)["J_max"] / own["J_max"]

    random = simulated(
        tiny_config, window | {"source.carrier_envelope_phase": "random"}, tmp_path, chirp, 0.8
    )
    assert own["fragility"] == pytest.approx(
        {
            "field_low": left(chirp, 0.8 * 0.98**2),
            "field_high": left(chirp, 0.8 * 1.02**2),
            "gdd_low": left(chirp - gdd),
            "gdd_high": left(chirp + gdd),
            "random_phase": random["J_max"] / own["J_max"],
        },
        rel=0.01,
    )
    assert finished.summary["fragility"] is None


def test_a_gain_that_does_not_survive_names_the_key_that_helps(cli, shaped, tiny_config):
    assert "of the yield is left" in cli("show", shaped.path).out
    (warning,) = [text for text in shaped.summary["warnings"] if "GDD off" in text]
    key, value = warning.rpartition("set ")[2].split(" = ")
    assert key == "robustness.gdd"
    robust = run(tiny_config, LONGER | {key: value.strip('"')}).summary
    assert not any("GDD off" in text for text in robust["warnings"])
    assert robust["ensemble_yield"] != pytest.approx(robust["J_max"], rel=0.05)


def test_what_a_gdd_leaves_does_not_depend_on_the_window_or_the_pulses_form(tiny_config, tmp_path):
    config = hhgopt.load_config(tiny_config, LASER | {"time.duration": 200, "target.harmonic": 9})
    hhgopt.export(hhgopt.simulate(config), tmp_path / "s.csv", shaper=True)
    roomy = simulated(tiny_config, {"time.duration": 900, "target.harmonic": 9})["fragility"]
    for pulse in (None, tmp_path / "s.csv"):
        left = hhgopt.simulate(config, pulse).summary["fragility"]
        assert left == pytest.approx(roomy, abs=0.03)


def test_the_order_of_the_colours_is_nothing_to_a_random_phase(tiny_config):
    changes = {"source.carrier_envelope_phase": "random", "target.energy": 1.21}
    first, second = (
        simulated(tiny_config, changes | {"source.bands": TWO_COLOURS["source.bands"][::way]})
        for way in (1, -1)
    )
    assert first["J_max"] == pytest.approx(second["J_max"], rel=0.02)


def test_the_peak_field_is_that_of_the_worst_phase(tiny_config):
    changes = {"guess.envelope": "gaussian", "guess.peak_field": 0.06, "guess.duration": 40}
    changes |= {"guess.carrier_envelope_phase": "90 deg", "limits.peak_field": 0.057}
    fixed, random = (
        hhgopt.simulate(hhgopt.load_config(tiny_config, changes | more)).summary
        for more in ({}, {"source.carrier_envelope_phase": "random"})
    )
    assert fixed["peak_field"] < 0.057
    assert random["peak_field"] == pytest.approx(0.06, rel=0.01)
    assert any("past limits.peak_field" in text for text in random["warnings"])


def test_results_of_both_transforms_are_not_compared_in_silence(cli, shaped, finished):
    assert "by the cosine transform, the rest" in cli("show", shaped.path, finished.path).err


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source.carrier_envelope_phase": "unstable"}, "must be random, free, or a number"),
        ({"source.carrier_envelope_phase": 1}, 'can only be "random"'),
        ({"source.carrier_envelope_phase": "random", "robustness.phase": 1}, "takes the place of"),
        ({"robustness.phase_samples": 9}, "no effect without robustness.phase or"),
        ({"robustness.gdd": "2 fs^2"}, "no effect without shaper"),
        (SHAPED | {"robustness.gdd": "2 fs"}, "it takes fs^2"),
        (
            {
                "source.bands": "[{frequency=0.11}, {frequency=0.22}]",
                "source.carrier_envelope_phase": "random",
            },
            "needs a [shaper]",
        ),
        ({"source.compressor": "gdd"}, "no effect without source.file"),
    ],
)
def test_refusals(cli, changes, words):
    outcome = cli("run", "tiny.toml", *sets(changes))
    assert outcome.status == 2
    assert words in outcome.err
