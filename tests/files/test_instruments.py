"""Files as instruments and other programs write them."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from support import sets

import hhgopt
from hhgopt.config.units import FIELD_IN_V_PER_M, INTENSITY_IN_W_PER_CM2, NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.files.inputs import InputFile
from hhgopt.laser.measured.cleaning import clean
from hhgopt.laser.measured.spectrum import read_source
from hhgopt.one_atom.job import plan_simulation
from hhgopt.results.inputs import read_input
from hhgopt.signals.filters import Measured
from hhgopt.signals.spectra import duration, mean_frequency

NM = np.arange(700.0, 901, 2)
OMEGA = NM_TIMES_OMEGA / NM
LIGHT = np.exp(-4 * np.log(2) * ((NM - 800) / 40) ** 2)
AMPLITUDE = np.sqrt(LIGHT) * NM / 800
GDD = 200 / TIME_IN_FS**2 * (OMEGA - NM_TIMES_OMEGA / 800) ** 2 / 2
T = np.arange(201.0)
ENVELOPE = 0.05 * np.sin(np.pi * T / 200) ** 2
FIELD = ENVELOPE * np.cos(0.11 * (T - 100))
ZERO = 0 * T


def rows(*columns, mark=",", number="{:.9g}"):
    return "".join(mark.join(map(number.format, row)) + "\n" for row in zip(*columns, strict=True))


def laser(text, labels=""):
    found = read_source(InputFile(f"my file.txt{labels}", text.encode()), 0.005)
    wavelength = NM_TIMES_OMEGA / found.main.centre
    return wavelength, wavelength * found.fwhm / found.main.centre


FROG = (LIGHT, GDD, AMPLITUDE * np.cos(GDD), AMPLITUDE * np.sin(GDD))
DECIBELS = 10 * np.log10(LIGHT + 1e-8)
SPECTRA = {
    "offset": rows(NM, 5e4 * LIGHT + 1e3),
    "dBm in a preamble": "#XAxisUnit;nm_air\n#YAxisUnit;dBm\n[Data]\n"
    f"{rows(NM, DECIBELS + 75, mark=';')}[EndOfFile]",
    "dBm in a header": f"Wavelength (nm),Level (dBm)\n{rows(NM, DECIBELS)}",
    "dB as amplitude": f"Wavelength (nm),Amplitude (dBm)\n{rows(NM, DECIBELS)}",
    "dB as a suffix": f"wavelength_nm,intensity_dB\n{rows(NM, DECIBELS + 75)}",
    "dB alone": f"wavelength (nm),dB\n{rows(NM, DECIBELS + 75)}",
    "dB unsaid": rows(NM, DECIBELS),
    "JCAMP": f"##TITLE=laser\n##XUNITS=nanometer\n##YUNITS=COUNTS\n{rows(NM, LIGHT)}##END=\n",
    "thousands": "nm\tcounts\n" + rows(NM, 5e4 * LIGHT, mark="\t", number="{:,.0f}"),
    "thousands and decimals": rows(NM, 5e6 * LIGHT, mark=";", number="{:,.2f}"),
    "three decimals": rows(NM, 50 * LIGHT, mark=";", number="{:.3f}").replace(".", ","),
    "padding": "Serial: X1"
    + "\0" * 300
    + f"\nWave;Sample\n[nm];[counts]\n{rows(NM, LIGHT, mark=';')}",
    "dark column": "Wave;Sample;Dark;Reference\n"
    + rows(NM, LIGHT + NM / 900, NM / 900, 0 * NM, mark=";"),
    "brackets": f"Trace A(WL),Trace A(LEVEL)\n{rows(NM, LIGHT)}",
    "amplitude": f"wavelength amplitude phase\n{rows(NM, AMPLITUDE, GDD, mark=' ')}",
    "FROG": rows(NM, *FROG, mark="  "),
    "hertz": rows(2.99792458e17 / NM, AMPLITUDE**2, mark=" "),
    "metres": rows(NM * 1e-9, LIGHT),
    "pixel numbers": rows(np.arange(NM.size), NM, LIGHT),
    "more columns": f"Pixel,Wavelength,Wavenumber,Intensity,Gain\n"
    f"{rows(np.arange(NM.size), NM, 1e7 / NM, LIGHT, NM)}",
    "settings after": f'{rows(NM, LIGHT)}\n"CTRWL",800.0\n'
    "Averages;10\nRange,700,900\nSaved 2021-03-04 10:15\n",
    "settings before": f'"SPAN",200\n1,0\n"RESLN",0.5\n"SMPL",101\n{rows(NM, LIGHT)}',
    "row count": f"101\n{rows(NM, LIGHT)}",
}


@pytest.mark.parametrize("kind", SPECTRA)
def test_a_spectrum_of_each_kind(kind):
    assert laser(SPECTRA[kind]) == pytest.approx((799.64, 39.94), abs=0.06)


def test_columns_that_a_file_cannot_settle_are_named_after_it():
    text = rows(NM / 1000, np.cos(NM), LIGHT)
    with pytest.raises(hhgopt.InputError, match=r"as in 'my file\.txt:wavelength"):
        laser(text)
    assert laser(text, ":wavelength (um), _, intensity") == pytest.approx((799.64, 39.94), abs=0.06)


def test_no_column_is_passed_over_in_silence(caplog):
    def source(header):
        text = f"wavelength (nm),intensity,{header}\n{rows(NM, LIGHT, GDD, 0 * NM)}"
        return read_source(InputFile("laser.csv", text.encode()), 0.005)

    with caplog.at_level("INFO", "hhgopt"):
        phase = source("spectral phase (rad),gain").phase(OMEGA)
    assert np.ptp((phase - GDD)[30:70]) < 1e-3 * np.ptp(GDD[30:70])
    assert "left out: gain" in caplog.text
    for header in ("phase measured,phase error", "dark 1,dark 2"):
        with pytest.raises(hhgopt.InputError, match="2 columns could be the"):
            source(header)


@settings(max_examples=100)
@given(
    seed=st.integers(0, 10**6),
    second=st.sampled_from([0, 0.05, 0.3]),
    offset=st.floats(-0.02, 0.3),
    slope=st.sampled_from([0, 0.01]),
    noise=st.sampled_from([0, 1e-3, 5e-3, 0.02, 0.06]),
    hot=st.integers(0, 4),
    ends=st.sampled_from([(200, 1100), (350, 1000), (340, 880), (700, 900), (760, 850)]),
    pixels=st.sampled_from([512, 2048, 3648]),
    width=st.sampled_from([12, 40, 90]),
)
def test_a_faulty_spectrum_is_understood_or_doubted(
    seed, second, offset, slope, noise, hot, ends, pixels, width
):
    random, nm = np.random.default_rng(seed), np.linspace(*ends, pixels)
    omega, centre = NM_TIMES_OMEGA / nm, NM_TIMES_OMEGA / 800
    main, other = (
        np.exp(-4 * np.log(2) * ((omega - n * centre) / (centre * width / 800)) ** 2)
        for n in (1, 2)
    )
    counts = (main + second / 4 * other) * (omega / centre) ** 2
    counts += offset + slope * (nm - 800) / 800 + random.normal(0, noise, pixels)
    counts[random.integers(0, pixels, hot)] += random.uniform(0.1, 3, hot)
    doubts = clean(counts[::-1], 0.005).doubts
    is_fair = noise <= 0.02 and ends[0] < 800 - 2.5 * width and ends[1] > 800 + 3 * width
    assert not (is_fair and noise < 0.02 and doubts)
    if not doubts:
        found = read_source(InputFile("s.txt", rows(nm, counts).encode()), 0.005)
        assert found.main.centre == pytest.approx(centre, rel=2e-3)
        assert found.fwhm == pytest.approx(centre * width / 800, rel=0.05)
        assert not found.cleaned(centre * np.array([0.7, 1.5, 2.6])).any()
        if second > 10 * noise and ends[0] < 380 and width * pixels > 20_000:
            kept = found.cleaned.averaged(centre * width / 1600)(np.array([2 * centre]))
            assert kept == pytest.approx(second / 4, rel=0.25)


def test_averaging_over_the_step_keeps_the_shape_and_drops_the_noise():
    omega, grid = np.linspace(0.03, 0.09, 6000), np.arange(0.05, 0.07, 0.002)
    smooth = np.exp(-(((omega - 0.06) / 0.005) ** 2) / 2)
    noisy = Measured(omega, smooth + np.random.default_rng(0).normal(0, 0.02, omega.size))
    exact = np.exp(-(((grid - 0.06) / 0.005) ** 2) / 2)
    assert Measured(omega, smooth).averaged(0.002)(grid) == pytest.approx(exact, abs=5e-4)
    assert np.std(noisy.averaged(0.002)(grid) - exact) < 0.003 < np.std(noisy(grid) - exact)


def test_the_summary_and_the_sheet_show_what_was_understood(cli):
    nm = np.arange(200.0, 900)
    Path("s.txt").write_text(rows(nm, 0.02 + np.exp(-4 * np.log(2) * ((nm - 414) / 60) ** 2)))
    outcome = cli(
        "simulate", "tiny.toml", "-o", "r.h5", *sets({"source.file": "s.txt", "time.duration": 400})
    )
    assert re.search(r"laser +41\d\.\d nm, 58\.\d nm FWHM", outcome.out)
    assert "an offset of up to 2.00%" in outcome.err
    cli("plot", "r.h5", "-o", "s.svg")
    assert "as measured" in Path("s.svg").read_text()
    far = cli(
        "simulate", "tiny.toml", *sets({"source.file": "s.txt", "source.frequency": "800 nm"})
    )
    assert "but source.frequency is 800 nm" in far.err


POTENTIAL = -np.concatenate([[0], np.cumsum((FIELD[1:] + FIELD[:-1]) / 2)])
OCTOPUS = (
    "####\n# HEADER\n# Iter  t  E(1)  E(2)  E(3)\n#[Iter n.]  [hbar/{}]  [{}]  [{}]  [{}]\n####\n"
)
PULSES = {
    "vector potential": f"# t [a.u.]  A [a.u.]\n{rows(T, POTENTIAL, mark=' ')}",
    "along z": f"# t Ex Ey Ez\n{rows(T, ZERO, ZERO, FIELD, mark=' ')}",
    "along z, unnamed": rows(T, ZERO, ZERO, FIELD),
    "diagonal": f"t,Ex,Ey\n{rows(T, 0.6 * FIELD, 0.8 * FIELD)}",
    "Octopus laser": OCTOPUS.format("H", *["H/b"] * 3) + rows(T, T, ZERO, FIELD, ZERO, mark="  "),
    "Octopus in eV": OCTOPUS.format("eV", *["eV/A"] * 3)
    + rows(T, T / 27.211386, 51.422067 * FIELD, ZERO, ZERO, mark="  "),
    "Octopus control": f"#  t [a.u]   f(t)   e(t)\n{rows(T, ENVELOPE, FIELD, mark='  ')}",
    "touching": "# t field other\n" + rows(T, FIELD, ZERO - 1e-100, mark="", number="{: .12e}"),
    "padded": rows(np.arange(-500.0, 501), np.pad(FIELD, 400)),
    "envelope": f"time (fs),amplitude,phase (rad)\n{rows(T * TIME_IN_FS, ENVELOPE, ZERO)}",
    "intensity": f"t,intensity (W/cm^2)\n{rows(T, ENVELOPE**2 * INTENSITY_IN_W_PER_CM2)}",
}
RELATIVE = {
    "FROG": rows((T - 100) * TIME_IN_FS, 400 * ENVELOPE**2, ZERO, 20 * ENVELOPE, ZERO, mark="  "),
    "arbitrary units": f"delay (fs),field (arb. u.)\n{rows(T * TIME_IN_FS, 700 * FIELD)}",
}


def read(config, path, changes=None, as_guess=False):
    changes = {"time.step": 0.25} | (changes or {}) | ({"guess.file": path} if as_guess else {})
    job = plan_simulation(
        hhgopt.load_config(config, changes), None if as_guess else read_input(str(path), "pulse")
    )
    return job.problem.time, job.simulated.values(job.problem.time)


@pytest.mark.parametrize("kind", PULSES)
def test_a_pulse_of_each_kind(tiny_config, tmp_path, kind):
    (tmp_path / "p.dat").write_text(PULSES[kind])
    assert read(tiny_config, tmp_path / "p.dat")[1][::4] == pytest.approx(FIELD, abs=1e-4)


@pytest.mark.parametrize("kind", RELATIVE)
def test_relative_units_need_a_scale(tiny_config, tmp_path, kind):
    (path := tmp_path / "p.dat").write_text(RELATIVE[kind])
    assert read(tiny_config, path, {"guess.peak_field": 0.05}, True)[1][::4] == pytest.approx(
        FIELD, abs=1e-5
    )
    with pytest.raises(hhgopt.InputError, match="relative units"):
        read(tiny_config, path)


TISA = {
    "time.duration": "100 fs",
    "source.frequency": "800 nm",
    "source.fwhm": "40 nm",
    "guess.peak_field": 0.04,
}
DELAY = 300 / TIME_IN_FS * OMEGA
SPECTRAL = {
    "intensity": (f"wavelength (nm),intensity,phase (rad)\n{rows(NM, LIGHT, GDD)}", 33.3),
    "FROG": (rows(NM, *FROG, mark=" "), 33.3),
    "phase alone": (f"wavelength,phase\n{rows(NM, GDD)}", 33.3),
    "counts": (f"wavelength,amplitude,phase\n{rows(NM, 1e6 * AMPLITUDE, 0 * NM)}", 23.6),
    "delayed": (f"wavelength,amplitude,phase\n{rows(NM, AMPLITUDE, DELAY)}", 23.6),
}


@pytest.mark.parametrize("kind", SPECTRAL)
def test_a_pulse_given_by_its_spectrum(tiny_config, tmp_path, kind):
    (path := tmp_path / "p.dat").write_text(SPECTRAL[kind][0])
    time, field = read(tiny_config, path, TISA, True)
    assert duration(time, field) * TIME_IN_FS == pytest.approx(SPECTRAL[kind][1], abs=0.15)
    assert NM_TIMES_OMEGA / mean_frequency(time, field) == pytest.approx(800, abs=1.5)


def test_a_minus_takes_the_other_sign_of_the_phase(tiny_config, tmp_path):
    (path := tmp_path / "p.dat").write_text(SPECTRAL["FROG"][0])
    forward, backward = (
        read(tiny_config, f"{path}{labels}", TISA, True)[1]
        for labels in ("", ":wavelength,intensity,-phase")
    )
    assert backward == pytest.approx(forward[::-1], abs=1e-9)
    assert np.abs(backward - forward).max() > 0.01


def save_as_matlab_7_3(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            file[name] = np.atleast_2d(values).T
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("p.npy", lambda path: np.save(path, np.column_stack([T, FIELD]))),
        ("p.npy", lambda path: np.save(path, np.array([T, FIELD]))),
        ("p.npy", lambda path: np.save(path, FIELD)),
        ("p.npz", lambda path: np.savez(path, field=FIELD, t=T)),
        ("p.mat", lambda path: savemat(path, {"E": FIELD, "t": T, "n": 3})),
        ("p.mat", lambda path: save_as_matlab_7_3(path, {"E": FIELD, "t": T})),
        ("p.mat:E(t)", lambda path: save_as_matlab_7_3(path, {"E": FIELD})),
        ("p.mat:tt (fs), Ez", lambda path: savemat(path, {"tt": T * TIME_IN_FS, "Ez": FIELD})),
    ],
)
def test_arrays(tiny_config, tmp_path, name, save):
    save(tmp_path / name.partition(":")[0])
    assert read(tiny_config, f"{tmp_path}/{name}")[1][::4] == pytest.approx(FIELD, abs=1e-9)


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (f"t,Ex,Ey\n{rows(T, FIELD, np.roll(FIELD, 14))}", 2, "polarization is not linear"),
        (rows(T * TIME_IN_FS, FIELD), 0, "write 'p.dat:t (fs), field'"),
        (rows(T * TIME_IN_FS * 1e3, FIELD), 2, "probably in as"),
        (rows(T, FIELD * FIELD_IN_V_PER_M), 2, "If it is in V/m"),
        (rows(T, ZERO), 0, "zero throughout"),
        (rows(T, 20 * FIELD), 0, "peaks at 1 atomic unit"),
        ("PK\x03\x04....", 2, "Excel workbook"),
        ("TDSm\x0e\x00", 2, "LabVIEW"),
        ("\x01\x02\x03abc", 2, "binary format"),
    ],
    ids=lambda value: value if len(str(value)) < 40 and str(value).isprintable() else "file",
)
def test_what_cannot_be_meant(cli, content, status, words):
    Path("p.dat").write_text(content)
    outcome = cli("simulate", "tiny.toml", "--pulse", "p.dat")
    assert outcome.status == status
    assert words in outcome.err


def test_samples_in_a_lone_matlab_vector_are_not_taken_in_silence(cli):
    savemat("p.mat", {"E": FIELD})
    assert "write 'p.mat:E(t)'" in cli("simulate", "tiny.toml", "--pulse", "p.mat").err


def test_an_empty_config_says_what_it_is(cli):
    Path("empty.toml").write_text("# nothing\n[atom]\n")
    assert "is the paper's problem" in cli("run", "empty.toml", "--until", "absorber").err


def test_the_export_for_octopus(cli, finished):
    assert cli("export", finished.path, "--octopus", "-o", "cf").status == 0
    header = [line for line in Path("cf").read_text().splitlines() if not line[0].isdigit()]
    assert all(line.startswith("#") for line in header)
    assert "H = H0 - z e(t)" in header[0]
    assert np.array_equal(np.loadtxt("cf"), np.column_stack([finished.time, finished.field]))
    assert cli("simulate", "tiny.toml", "--pulse", "cf", "--json").json["J"] == pytest.approx(
        finished.summary["J"]
    )
