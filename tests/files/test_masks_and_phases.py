"""Masks, phases and calibrations as instruments write them."""

import json
import logging
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spellings import (
    GDD,
    LAB,
    LIGHT,
    MEASURED,
    NM,
    OMEGA,
    ONES,
    PASSED,
    PHASE,
    exported,
    lay_out,
    planned,
    text,
)
from support import sets

import hhgopt
from hhgopt.config.units import LIGHT_SPEED, NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.files.inputs import InputFile
from hhgopt.files.pulse_files import read_pulse
from hhgopt.files.shapers.calibration import read_calibration
from hhgopt.laser.measured.spectrum import read_source

THZ, LOSS = 299792.458 / NM, -10 * np.log10(PASSED + 1e-12)
AXES = {
    "wavelength (nm)": NM,
    "Lambda [um]": NM / 1000,
    "wl_nm": NM,
    "vacuum wavelength": NM,
    "Frequency / THz": THZ,
    "photon energy (eV)": OMEGA * 27.211386246,
    "frequency": THZ,
}
SHARES = {
    **dict.fromkeys(("transmission", "Intensity Transmission", "power_transmittance", "T"), PASSED),
    **dict.fromkeys(("transmission (intensity)", "mask", "intensity", "value"), PASSED),
    **dict.fromkeys(("Transmission (%)", "T [%]", "transmission_percent", "trans"), 100 * PASSED),
    **dict.fromkeys(("amplitude transmission", "FieldTransmission", "amplitude"), PASSED**0.5),
    **dict.fromkeys(("transmission (amplitude)", "amplitude (transmission)"), PASSED**0.5),
    **dict.fromkeys(("amplitude mask (%)", "amplitude (%)"), 100 * PASSED**0.5),
    **dict.fromkeys(("attenuation (dB)", "Loss_dB", "atten/dB", "attenuation"), LOSS),
    **dict.fromkeys(("transmission [dB]", "amplitude (dB)", "transmittance"), -LOSS),
    **dict.fromkeys(("sqrt(transmission)", "AmpTransmission", "T_field"), PASSED**0.5),
    "field transmission^2": PASSED,
    **dict.fromkeys(("IL (dB)", "Amplitude (dB)"), LOSS),
    "absorption (%)": 100 * (1 - PASSED),
    "loss (%)": 100 * (1 - PASSED),
    "OD": LOSS / 10,
}
TURNS = {
    **dict.fromkeys(("phase (rad)", "Spectral Phase [radians]", "phi_rad"), 2 * np.pi),
    **dict.fromkeys(("phase (0 to 2pi)", "phase", "phase_0_2pi", "phase [0 2pi]"), 2 * np.pi),
    **dict.fromkeys(("phase (deg)", "Phase [°]", "phase_degrees", "PhaseDeg", "Phase"), 360),
    **dict.fromkeys(("phase (pi)", "phase/π", "phase in units of pi", "phase (rad/pi)"), 2),
    **dict.fromkeys(("phase (waves)", "phase/2pi", "phase [cycles]"), 1),
    **dict.fromkeys(("Phase (λ) [rad]", "phi(lambda) [rad]", "Phase [rad] ±π"), 2 * np.pi),
    **dict.fromkeys(("phase (rad 0–2π)", "2nd degree phase (rad)", "theta (rad)"), 2 * np.pi),
    "Phase (Grad)": 360,
    "phase (pirad)": 2,
    "phase (mrad)": 2000 * np.pi,
    "-phase (rad)": -2 * np.pi,
}


@pytest.fixture(scope="module")
def laboratory(tmp_path_factory):
    """Its folder, the yield of a pulse in it, and the two clean yields."""
    lay_out(folder := tmp_path_factory.mktemp("laboratory"))
    with chdir(folder):
        stages = hhgopt.run(hhgopt.load_config("tiny.toml", LAB), until="ground_state").stages

    def yield_of(pulse=None, changes=LAB):
        with chdir(folder):
            job = planned(pulse, changes)
        return job.problem.prepared(stages).measure(job.simulated)["J_max"]

    return (
        folder,
        yield_of,
        yield_of("clean.csv"),
        yield_of(None, MEASURED | {"source.file": "laser.csv"}),
    )


@st.composite
def spelled(draw, lights, slope=0.0):
    axis, light, angle = (draw(st.sampled_from(list(each))) for each in (AXES, lights, TURNS))
    turns = (PHASE + slope * OMEGA) / (2 * np.pi)
    turns = draw(st.sampled_from([turns, turns % 1, (turns + 0.5) % 1 - 0.5]))
    values = lights[light](axis) if callable(lights[light]) else lights[light]
    columns = {axis: AXES[axis], light: values, angle: TURNS[angle] * turns}
    order, names = draw(st.sampled_from([1, -1])), draw(st.permutations(list(columns)))
    mark, end = draw(st.sampled_from(",;\t")), draw(st.sampled_from(["\n", "\r\n"]))
    written = text("|".join(names), *(columns[name][::order] for name in names), mark=mark, end=end)
    return written.replace(".", ",") if mark == ";" else written


def clean_or_asked(compute, clean):
    try:
        assert compute() == pytest.approx(clean, rel=0.01)
    except hhgopt.InputError as error:
        assert "'spelled.txt:" in str(error), error


@settings(max_examples=60)
@given(spelled(SHARES))
def test_a_mask_however_it_is_spelled(laboratory, written):
    folder, yield_of, clean, _ = laboratory
    (folder / "spelled.txt").write_text(written, "utf-8", newline="")
    clean_or_asked(lambda: yield_of("spelled.txt"), clean)


def counted(axis):
    return LIGHT * (OMEGA / 0.11) ** (0 if "req" in axis or "eV" in axis else 2)


LIGHTS = {
    **dict.fromkeys(
        ("intensity", "Spectral Intensity (arb. u.)", "counts", "laser power"), counted
    ),
    **dict.fromkeys(("amplitude", "spectral amplitude", "Magnitude (a.u.)"), LIGHT**0.5),
    "level (dBm)": lambda axis: 10 * np.log10(counted(axis) + 1e-12),
}


@settings(max_examples=50)
@given(st.sampled_from([0.0, 700.0]).flatmap(lambda delay: spelled(LIGHTS, delay)))
def test_a_laser_with_a_phase_however_it_is_spelled(laboratory, written):
    folder, yield_of, _, clean = laboratory
    (folder / "spelled.txt").write_text(written, "utf-8", newline="")
    clean_or_asked(lambda: yield_of(None, MEASURED | {"source.file": "spelled.txt"}), clean)


@pytest.mark.parametrize("name", SHARES)
def test_which_columns_are_read_and_which_are_asked_about(name):
    asked = ["mask", "intensity", "value", "trans", "amplitude", "attenuation", "transmittance"]
    file = InputFile("m.csv", text(f"nm|{name}|phase (rad)", NM, SHARES[name], PHASE).encode())
    asked += ["sqrt(transmission)", "field transmission^2", "Amplitude (dB)"]
    if name in (*asked, "amplitude (%)", "amplitude (dB)"):
        with pytest.raises(hhgopt.InputError, match=r"'m\.csv:wavelength \(nm\), \w+"):
            read_pulse(file, masks=True)
    else:
        assert read_pulse(file, masks=True).transmission == pytest.approx(PASSED, abs=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "Abs. irradiance",
        "amplitude^2",
        "field intensity",
        "dark-corrected intensity",
        "Photon counts",
        "Channel 1",
        "Energy density",
        "Power per wavelength",
        "Transmitted intensity",
        "filtered",
        "Number of counts",
    ],
)
def test_what_a_spectrometer_calls_its_light(name):
    file = InputFile("s.csv", text(f"wavelength (nm)|{name}", NM, counted("")).encode())
    assert read_source(file, 0).main.width == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("header", ["No.|Pixel|nm", "Line|SLM pixel|wavelength", "order|x (px)|nm"])
def test_a_calibration_from_a_lamp(header):
    written = text(header, [1, 2, 3, 4], [120.4, 300, 410, 600.2], [640.2, 730, 785, 880.1])
    omega, numbers = read_calibration(InputFile("c.csv", written.encode()))
    assert (numbers[[0, -1]].tolist(), NM_TIMES_OMEGA / omega) == (
        [121, 600],
        pytest.approx(580 + numbers / 2),
    )


@pytest.mark.parametrize("name", [name for name in TURNS if name != "Phase"])
def test_each_unit_of_a_phase(name):
    written = text(f"nm|transmission|{name}", NM, ONES, TURNS[name] * PHASE / (2 * np.pi))
    assert read_pulse(InputFile("m.csv", written.encode())).phase == pytest.approx(PHASE, rel=1e-6)


@pytest.mark.parametrize(("blank", "mark"), [("nan", ","), ("", ";"), ("", "\t"), (0.0, ",")])
@pytest.mark.parametrize("order", ["omega|intensity|phase (rad)", "omega|phase (rad)|intensity"])
def test_a_phase_may_be_blank_where_there_is_no_light(blank, mark, order):
    def phase(least):
        given = [own if light > least else blank for own, light in zip(PHASE, LIGHT, strict=True)]
        columns = (LIGHT, given) if order.endswith(")") else (given, LIGHT)
        file = InputFile("s.txt", text(order, OMEGA, *columns, mark=mark).encode())
        return read_source(file, 0.005).phase(OMEGA)

    assert np.abs((phase(0.01) - PHASE) * LIGHT).max() < 0.02
    if blank != 0:
        with pytest.raises(hhgopt.InputError, match=r"line \d+: the phase is missing"):
            phase(0.3)


def test_a_wrapped_phase_may_be_steep_in_the_wings():
    steep, omega = 12 * (x := np.linspace(-3.3, 3.3, 120)) ** 2, 0.11 + 0.02 * x
    written = text("omega|intensity|phase (rad)", omega, np.exp(-(x**2) / 2), steep % (2 * np.pi))
    assert np.diff(steep).max() > 1.3 * np.pi
    assert np.ptp(read_source(InputFile("s.txt", written.encode()), 0).phase(omega) - steep) < 1e-4


def test_the_constant_and_the_delay_of_a_measured_phase_mean_nothing(here):
    late = text("omega|intensity|phase (rad)", OMEGA, LIGHT, PHASE + 9000 * OMEGA + 2)
    Path("late.csv").write_text(late)
    masks = [exported(here, "--set", f"source.file={name}.csv") for name in ("laser", "late")]
    assert masks[1] == pytest.approx(masks[0], abs=1e-4)


def test_what_was_taken_is_said_with_its_gdd(here):
    Path("bare.csv").write_text(text("omega|intensity|phase", OMEGA, LIGHT, PHASE))
    outcome = here("simulate", "tiny.toml", *sets(LAB | {"source.file": "bare.csv"}), "--json")
    (warning,) = (each for each in outcome.json["warnings"] if "bare.csv" in each)
    assert f"taken to be in rad, which gives a GDD of {GDD:.2f} fs^2 at 414.2 nm" in warning


@pytest.mark.parametrize(
    "written",
    [
        "Wave;Sample;Dark\n[nm];[counts];[counts]\n"
        + text("", NM, 5e4 * counted("") + 20 * np.sin(NM), 20 * np.sin(NM), mark=";"),
        "TRACE\n\n00\n" + text("", NM, 10 * np.log10(counted("") + 1e-9) - 20, mark=", "),
    ],
    ids=["a dark column about 0", "a trace's number"],
)
def test_a_spectrum_with(written, caplog):
    assert read_source(InputFile("s.txt", written.encode()), 0).main.width == pytest.approx(
        0.02, 0.01
    )
    assert ("in dB" in caplog.text) == written.startswith("TRACE")


NUMBERS = np.arange(301.0)
CURVE = 1100 - 3.2 * NUMBERS + 1e-3 * NUMBERS**2


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("pixel|wavelength (nm)", slice(None)),
        ("Pixel No.|lambda", slice(None, None, -1)),
        ("pixel|wavelength (nm)", slice(None, None, 20)),
        ("", slice(None, None, 100)),
    ],
)
def test_pixels_keep_their_numbers_and_their_order(here, header, rows):
    Path("c.csv").write_text(text(header, NUMBERS[rows] + 1, CURVE[rows]))
    mask = exported(here, "--set", "shaper.file=c.csv")
    assert (mask[0], mask[3]) == (pytest.approx(CURVE), pytest.approx(NUMBERS + 1))
    Path("up.csv").write_text(text("wavelength|transmission|phase (rad)", *mask[:3, ::-1]))
    assert exported(here, "--set", "shaper.file=c.csv", "--pulse", "up.csv") == pytest.approx(mask)
    Path("own.csv").write_text(Path("out.csv").read_text())
    assert exported(here, "--pulse", "own.csv") == pytest.approx(mask)


def test_calibrations_that_cannot_be_meant():
    for numbers, nm, words in (
        ([0, 10, 10, 30], [500, 600, 610, 700], "pixel 10 is there twice"),
        ([0, 10, 20, 30], [500, 600, 590, 700], "turns back"),
        ([0, 1, 2], [500, 600, 700], "at least 6 pixels"),
    ):
        with pytest.raises(hhgopt.InputError, match=words):
            read_calibration(InputFile("c.csv", text("pixel|nm", numbers, nm).encode()))


@pytest.mark.parametrize("labels", ["", ":_, t, _, _, A"])
@pytest.mark.parametrize(("unit", "size"), [("H", 1), ("eV", 27.211386)])
def test_the_vector_potential_of_octopus(labels, unit, size):
    t = np.arange(200.0)
    header = f"# Iter  t  A(1)  A(2)  A(3)\n#[Iter n.]  [hbar/{unit}]" + f"  [{unit}]" * 3 + "\n"
    rows = text("", t, t / size, 0 * t, 0 * t, size * LIGHT_SPEED * np.sin(0.1 * t), mark="  ")
    found = read_pulse(InputFile(f"laser{labels}", (header + rows).encode()))
    assert found.field == pytest.approx(-0.1 * np.cos(0.1 * found.t), abs=1e-4)


def test_every_warning_is_in_the_json_and_in_the_file(here):
    t = np.arange(201.0)
    columns = t * TIME_IN_FS, 0.05 * np.sin(np.pi * t / 200) ** 2 * np.cos(0.11 * t)
    Path("fs.txt").write_text(text("", *columns))
    outcome = here(
        "simulate",
        "tiny.toml",
        "--pulse",
        "fs.txt",
        "--set",
        "search.seed=1",
        "-o",
        "r.h5",
        "--json",
    )
    printed = [line[9:] for line in outcome.err.splitlines() if line.startswith("warning: ")]
    assert len(printed) == 2
    assert sorted(outcome.json["warnings"]) == sorted(printed)
    assert here("show", "r.h5", "--json").json[0]["warnings"] == outcome.json["warnings"]
    logging.disable(logging.WARNING)
    try:
        assert "fs.txt" not in json.dumps(hhgopt.simulate("tiny.toml").summary)
        assert any(
            "eV photons" in each
            for each in hhgopt.simulate("tiny.toml", "fs.txt").summary["warnings"]
        )
    finally:
        logging.disable(logging.NOTSET)
