"""A setting means what a physicist means by it, and none is accepted and then ignored."""

import numpy as np
import pytest
from support import TINY_TABLE, sets, write_table

import hhgopt
from hhgopt.cli.options import parse_axes
from hhgopt.config.loader import flatten
from hhgopt.gas.job import plan_simulation
from hhgopt.results.inputs import read_input

# The first of each is the plain spelling.
SPELLINGS = {
    "atom.element": ["Ar", "Argon", "argon", "AR"],
    "source.frequency": ["600 nm", "0.6 µm", "2.066403 eV", "499.654 THz", "16666.67 cm^-1"],
    "source.duration": ["4 fs", "0.004 ps", "4000 as"],
    "source.energy": ["22 uJ", "0.022 mJ", "22 mW/kHz", "22 W/MHz", "2.2e-5 J"],
    "source.repetition_rate": ["10 kHz", "0.01 Mhz", "0.01 MHZ", "1e4 Hz", "1e4 1/s"],
    "source.carrier_envelope_phase": ["1.570796 rad", "90°", "0.5 pi", "π/2", "90 deg", "pi / 2"],
    "source.gdd": ["2 fs^2", "2 fs²", "2e-6 ps^2", "2 fs^2/rad"],
    "focus.iris": ["8 mm", "0.8 cm", "0.3149606 in"],
    "gas.pressure": ["20 mbar", "2 kPa", "15.00123 Torr", "15.00123 mmHg", "0.2900755 psia"],
    "gas.temperature": ["293.15 K", "293.15 °K", "20 °C", "68 °F", "293.15 Kelvin", "20 degC"],
    "chamber.pumping_speed": ["300 l/s", "1080 m^3/h", "18000 L/min", "3e5 cc/s"],
}


def test_one_config_in_many_units_is_one_config(tmp_path):
    (path := tmp_path / "table.toml").write_text(TINY_TABLE)

    def loaded(places):
        typed = {
            key: own[place % len(own)]
            for (key, own), place in zip(SPELLINGS.items(), places, strict=True)
        }
        settings = flatten(hhgopt.load_config(path, typed).resolved())
        assert settings.pop("atom.element") == "Ar"
        return [settings[key] for key in SPELLINGS if key in settings]

    plain = loaded([0] * len(SPELLINGS))
    # Each key goes through all its spellings, in an order of its own.
    random = np.random.default_rng(0)
    for places in np.transpose([random.permutation(6) for _ in SPELLINGS]):
        assert loaded(places) == pytest.approx(plain, rel=1e-6, abs=0)


@pytest.mark.parametrize("typed", ["2 mm %", "2 ° mm", "2 K"])
def test_a_stray_factor_is_no_part_of_a_unit(tiny_gas, typed):
    with pytest.raises(hhgopt.InputError, match="does not fit"):
        hhgopt.load_config(tiny_gas, {"gas.length": typed})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source.duration": 300}, "7.26 fs"),
        ({"gas.position": -500}, "-2.65e-05 mm"),
        ({"robustness.gdd": 50}, "0.0293 fs^2"),
        ({"source.colours": [{"order": 2, "share": 0.1, "delay": 5}]}, "0.121 fs"),
    ],
)
def test_a_bare_number_is_given_back_in_a_laboratorys_units(tiny_gas, caplog, changes, words):
    hhgopt.load_config(tiny_gas, changes)
    assert words in caplog.text


def test_the_last_unit_of_a_sweep_is_that_of_all_its_numbers():
    axes = parse_axes(["source.gdd=-20,0,20 fs^2", "source.frequency=0.057,400 nm"])
    assert axes["source.gdd"] == ["-20 fs^2", "0 fs^2", "20 fs^2"]
    assert axes["source.frequency"] == [0.057, "400 nm"]


@pytest.mark.parametrize("nm", [600, 515])
def test_the_summary_shows_what_differs_from_the_defaults(cli, tiny_gas, nm):
    """At 515 nm, the target's default width comes back from the summary with round-off."""
    changes = {"source.frequency": f"{nm} nm", "atom.model": "sfa", "target.harmonic": 11}
    printed = cli("simulate", tiny_gas, *sets(changes), "--set", "gas.temperature=20 °F").out
    (row,) = (line for line in printed.splitlines() if line.startswith("other settings"))
    shown = row.split(None, 2)[2].removeprefix("atom.model = sfa, ")
    assert shown == "source.duration = 4 fs, gas.temperature = 266.5 K"


def planned(config, changes, pulse=None):
    loaded = hhgopt.load_config(config, changes)
    return plan_simulation(loaded, pulse and read_input(str(pulse), "pulse")).problem


def test_a_band_with_a_width_is_a_gaussian_as_a_target_with_one_is(tiny_gas):
    bands = {"target.bands": [{"harmonic": 13, "width": "0.5 eV"}, {"harmonic": 15}]}
    narrow, whole = planned(tiny_gas, bands).bands.bands
    assert (narrow,) == planned(tiny_gas, {"target.width": "0.5 eV"}).bands.bands
    assert (whole,) == planned(tiny_gas, {"target.harmonic": 15}).bands.bands


def test_a_jitter_of_the_phase_says_that_it_locks_the_phase(tiny_gas, tmp_path, caplog):
    (path := tmp_path / "g.toml").write_text(tiny_gas.read_text().replace("carrier_env", "#"))
    planned(path, {"robustness.phase": "0.3 rad"})
    assert "locked carrier-envelope phase" in caplog.text


def test_the_compressor_acts_before_a_mask_and_at_the_spectrums_centre(tiny_gas, tmp_path):
    omega = np.linspace(0.045, 0.105, 400)
    x = (omega - 0.076) / 0.006
    spectrum = omega, np.exp(-(x**2) / 2), 0.5 * x**2 + 0.1 * x**3
    laser = write_table(tmp_path / "s.csv", "omega,intensity,phase (rad)", *spectrum)
    mask = write_table(
        tmp_path / "m.csv", "omega,transmission,phase (rad)", omega, 1 + 0 * x, 0 * x
    )

    def peak(changes, pulse=None):
        problem = planned(tiny_gas, {"source.file": str(laser), **changes}, pulse)
        return np.abs(problem.pulse.colours[1]).max() ** 2 * problem.pulse.areas[0]

    ideal = {"source.compressor": "ideal"}
    assert peak(ideal, mask) == pytest.approx(peak(ideal), rel=0.01)
    assert peak({}, mask) < 0.7 * peak(ideal)
    assert peak({"source.frequency": "660 nm"}) == pytest.approx(peak({}), rel=0.01)
