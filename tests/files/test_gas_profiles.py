"""One jet, written in many ways, is always that jet, or else a refusal that names the doubt."""

import re
from pathlib import Path

import numpy as np
import pytest
from spellings import text
from support import TINY_GAS

import hhgopt
from hhgopt.config.tables.gas import GasSettings
from hhgopt.config.units import BOHR_IN_M, LABORATORY_UNITS
from hhgopt.files.inputs import InputFile
from hhgopt.gas.profile_files.reading import read_profile

pytestmark = pytest.mark.usefixtures("cli")

BOLTZMANN = 1.380649e-23
Z = np.linspace(-1.5, 2.5, 161)  # in mm
PEAK = 2000 / (BOLTZMANN * 293.15)  # in 1/m³, for 20 mbar
WIDTH = 0.8


def jet(z, middle=0.5):
    return PEAK * 0.5 ** (4 * ((z - middle) / WIDTH) ** 2)


def cold(n):
    return 293.15 - 200 * n / PEAK


N = jet(Z)
MBAR = 20 * N / PEAK
COLUMN = PEAK * WIDTH * np.sqrt(np.pi / np.log(16))


def read(written, name="gas.csv", **settings):
    if written:
        Path("gas.csv").write_text(written, "utf-8")
    return read_profile(InputFile.read(name), GasSettings(profile=name, **settings), "Ar")


def measures(profile):
    """They are its column and its peak as shares of the jet's, and its middle in mm."""
    mm = LABORATORY_UNITS["mm"]
    in_si = profile.column / mm / COLUMN, profile.density.max() / PEAK
    return [*np.divide(in_si, BOHR_IN_M**3), profile.middle / mm]


def advice(written, words):
    with pytest.raises(hhgopt.InputError) as refusal:
        read(written)
    return next(p for p in re.findall(r"'(gas\.csv:[^']+)'", str(refusal.value)) if words in p)


PLACES = {"z (mm)": 1, "x [m]": 1e-3, "position_um": 1e3, "Distance / cm": 0.1}
GASES = [
    {"pressure (mbar)": lambda n: 20 * n / PEAK},
    {"p [Torr]": lambda n: 15.00123 * n / PEAK},
    {"density (cm^-3)": lambda n: n / 1e6},
    {"n (10^17 cm⁻³)": lambda n: n / 1e23},
    {"number density [atoms/m3]": lambda n: n},
    {"spf.rho (kg/m^3)": lambda n: n * 39.95 * 1.660539e-27},
    {"p (Pa)": lambda n: n * BOLTZMANN * cold(n), "T (K)": cold},
    {"p (kPa)": lambda n: n * BOLTZMANN * cold(n) / 1e3, "temp (°C)": lambda n: cold(n) - 273.15},
    {"p (Pa)": lambda n: n * BOLTZMANN * cold(n), "n (1/m^3)": lambda n: n},
]
OTHERS = {"density error (cm^-3)": 1e16 + 0 * Z, "U (m/s)": 300 + Z, "y (mm)": 0.2 + 0 * Z}


def spelling(number):
    """It returns the text, and its noise as a share of the peak."""
    random = np.random.default_rng(number)
    noise = random.choice([0, 0, 0.005, 0.02, 0.08 * (number > 9)])
    n = N + PEAK * random.normal(0, noise, Z.size)
    place, size = list(PLACES.items())[random.integers(len(PLACES))]
    gas = {name: of(n) for name, of in GASES[number % len(GASES)].items()}
    if random.random() < 0.3:
        next(iter(gas.values()))[[0, 1, random.integers(2, 159)]] = np.nan
    columns = {place: size * Z} | gas | {k: v for k, v in OTHERS.items() if random.random() < 0.3}
    names = random.permutation(list(columns))
    rows = (np.arange(Z.size), np.arange(Z.size)[::-1], random.permutation(Z.size))[number % 4 % 3]
    mark = random.choice([",", ";", "\t"])
    return text("|".join(names), *(columns[name][rows] for name in names), mark=mark), noise


@pytest.mark.parametrize("number", range(54))
def test_any_spelling_is_the_clean_jet(number):
    written, noise = spelling(number)
    assert measures(read(written)) == pytest.approx([1, 1, 0.5], abs=2e-3 + 1.5 * noise)


def test_any_spelling_gives_the_clean_count():
    Path("gas.toml").write_text(TINY_GAS.replace('pressure = "20 mbar"\nlength = "1 mm"', ""))

    def count(changes):
        return hhgopt.simulate(hhgopt.load_config("gas.toml", changes)).summary["photons_per_shot"]

    sizes = {"pressure": "20 mbar", "length": f"{WIDTH} mm", "position": "0.5 mm"}
    clean = count({"gas": {"profile": "jet"} | sizes})
    for number in (2, 5, 6, 7):
        written, noise = spelling(number)
        Path("gas.csv").write_text(written, "utf-8")
        assert count({"gas.profile": "gas.csv"}) == pytest.approx(clean, rel=0.01 + 3 * noise)


def test_comsol_states_its_length_unit_apart():
    header = "% Model:   jet.mph\n% Nodes:   161\n% Length unit:   µm\n% x        p (Pa)\n"
    written = header + text("", 1000 * Z, 100 * MBAR, mark="     ")
    assert measures(read(written)) == pytest.approx([1, 1, 0.5], abs=1e-3)


def test_openfoam_has_no_units_and_one_piece_of_advice_gives_them_all():
    written = "# x  p  T\n" + text("", Z / 1000, N * BOLTZMANN * cold(N), cold(N), mark=" ")
    assert measures(read("", advice(written, "Pa"))) == pytest.approx([1, 1, 0.5], abs=1e-3)


def test_paraview_has_both_a_pressure_and_a_density_and_the_density_is_taken():
    rho = N * 39.95 * 1.660539e-27
    written = text(
        "p|T|rho|arc_length|Points:0|Points:1", MBAR, cold(N), rho, Z + 2, Z / 1000, 0 * Z
    )
    assert measures(read("", advice(written, "(m)"))) == pytest.approx([1, 1, 0.5], abs=1e-3)


def test_a_radius_gives_both_halves_of_a_jet():
    r = np.linspace(0, 2, 81)
    written = text("r (mm)|n (m^-3)", r, jet(r, 0))
    assert measures(read(written)) == pytest.approx([1, 1, 0], abs=1e-3)


@pytest.mark.parametrize("is_regular", [True, False])
def test_a_map_is_cut_where_the_user_says(is_regular):
    r, height = (each.ravel() for each in np.meshgrid(np.linspace(0, 2, 61), np.linspace(1, 3, 21)))
    if not is_regular:
        shifts = np.random.default_rng(0).uniform(-0.01, 0.01, (2, r.size))
        r, height = r + shifts[0] * (r > 0), height + shifts[1]
    written = text("r (mm)|z (mm)|n (m^-3)", r, height, jet(r, 0) * 1.55 / height)
    pasted = re.sub(r"at [\d.]+", "at 1.55", advice(written, "r (mm), at"))
    assert measures(read("", pasted)) == pytest.approx([1, 1, 0], abs=0.01)


def test_a_step_and_a_few_rows_are_read_as_they_are():
    step = text("z (mm)|p (mbar)", [-4, -3, -3, -1, -1, 0], [0, 0, 20, 20, 0, 0])
    trapezoid = text("z (mm)|p (mbar)", [-3.1, -2.9, -1.1, -0.9], [0, 20, 20, 0])
    for written in (step, trapezoid):
        assert measures(read(written)) == pytest.approx([2 * PEAK / COLUMN, 1, -2], rel=1e-4)


def test_noise_about_zero_is_no_gas_but_a_background_in_it_is():
    z = np.linspace(-20, 20, 1601)
    noise = np.random.default_rng(0).normal(0, 0.01 * PEAK, z.size)
    clean, filled = (
        measures(read(text("z (mm)|n (m^-3)", z, jet(z) + noise + level * PEAK)))[0]
        for level in (0, 0.005)
    )
    assert (clean, filled) == pytest.approx([1, 1 + 0.2 * PEAK / COLUMN], abs=0.03)


def test_the_column_that_was_taken_is_named_with_the_peak_and_the_width(caplog):
    caplog.set_level("INFO", "hhgopt")
    read(text("z (mm)|p (Pa)|n (m^-3)", Z, MBAR, N))
    assert re.search(r"'n'.* 4.94e\+17 atoms/cm\^3.* 20 mbar .* 0.85\d mm", caplog.text)
    assert "WARNING" not in caplog.text


def test_a_table_that_ends_early_or_leaves_a_key_idle_is_warned_of(caplog):
    read(text("z (mm)|n (m^-3)", Z[:110], N[:110]), temperature="100 K")
    assert "ends at 10 % of its peak" in caplog.text
    assert "gas.temperature has no effect" in caplog.text


GAP = np.where(np.abs(Z - 0.5) < 0.6, np.nan, MBAR)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        (text("z (mm)|p (mbar)", Z, MBAR - 8), "absolute pressure"),
        (text("z (mm)|p (mbar)", Z, GAP), "much of the gas may lie there"),
        (text("z (mm)|p (mbar)", Z, N / 1e6), "check the units"),
        (text("z (mm)|density (cm^-2)", Z, N / 1e8), "Abel"),
        (text("z (mm)|electron density (cm^-3)", Z, N / 1e6), "neutral gas"),
        (text("z (mm)|p (Pa)|T (K)", Z, MBAR, 0 * Z), "line 2: a temperature"),
        (text("x (mm)|y (mm)|z (mm)|p (Pa)", Z, Z**2, Z**3, MBAR), "a line or a plane"),
    ],
    ids=lambda each: each[:20],
)
def test_a_table_in_doubt_is_refused(written, words):
    with pytest.raises(hhgopt.InputError, match=words):
        read(written)
