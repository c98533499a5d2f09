"""Masks and spectra for a pulse shaper, to their files and back."""

import shutil

import numpy as np
import pytest
from support import LONGER, ROOT, SHAPED, problem_for, run, sets, write_table

import hhgopt


def exported(result, path, **options):
    hhgopt.export(result, path, mask=True, **options)
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    assert lines[0].removesuffix(",pixel") == "wavelength (nm),transmission,phase (rad)"
    return np.loadtxt(lines[1:], delimiter=",").T


def rebuilt(wavelength, transmission, phase, t, sign=1):
    """The field of the tiny problem's laser behind a mask."""
    omega = 45.56335253 / wavelength
    amplitude = np.exp(-(((omega - 0.11) / 0.02) ** 2) / 4) * np.abs(np.gradient(omega))
    amplitude *= np.sqrt(0.012) / (0.04 * np.sqrt(np.pi))
    return np.cos(np.outer(t - t[-1] / 2, omega) - sign * phase) @ (
        amplitude * np.sqrt(transmission)
    )


def test_an_exported_mask_makes_the_reported_yield(shaped, tiny_config, tmp_path):
    mask = exported(shaped, tmp_path / "mask.csv")
    assert mask.shape == (3, 640)
    assert 0 <= mask[1].min() < mask[1].max() <= 1
    plain = hhgopt.load_config(tiny_config, {"time.duration": 400, "target.transform": "fourier"})

    def yield_of(sign):
        inside = np.clip((200 - np.abs(shaped.time - 200)) / (np.pi / 2 / 0.11), 0, 1)
        field = (
            rebuilt(*mask, shaped.time, sign) * inside**2 * (3 - 2 * inside)
        )  # faded at the ends
        table = write_table(tmp_path / "field.csv", "t,field", shaped.time, field)
        return hhgopt.simulate(plain, table).summary["J_max"]

    assert yield_of(1) == pytest.approx(shaped.summary["J_max_pixelated"], rel=0.02)
    assert yield_of(-1) < 0.8 * shaped.summary["J_max"]
    assert shaped.summary["J_max_pixelated"] == pytest.approx(shaped.summary["J_max"], rel=0.02)
    back = hhgopt.simulate(shaped.config, tmp_path / "mask.csv")
    assert back.summary["J_max"] == pytest.approx(shaped.summary["J_max_pixelated"], rel=1e-6)
    assert back.summary["throughput"] == pytest.approx(shaped.summary["throughput"], rel=2e-3)
    assert exported(back, tmp_path / "again.csv") == pytest.approx(mask)


def test_a_phase_shaper_dims_all_colours_alike(tiny_config, tmp_path):
    result = run(
        tiny_config,
        LONGER
        | {"shaper.kind": "phase", "robustness.amplitude": 0.01, "robustness.amplitude_samples": 2},
        until="optimize",
    )
    _, transmission, phase = exported(result, tmp_path / "mask.csv")
    assert transmission == pytest.approx(result.summary["throughput"])
    assert np.ptp(phase) > 1
    assert result.summary["ensemble_ionization"] <= 0.05


def test_too_few_pixels_are_reported_without_a_new_optimization(shaped, tiny_config, tmp_path):
    changes = LONGER | {"search.starts": 6, "search.window": 2, "shaper.pixels": 40}
    events = []
    coarse = run(tiny_config, changes, shutil.copy(shaped.path, tmp_path), progress=events.append)
    assert sum("skipped" in event.label for event in events) == 4
    assert any("the pixelated mask yields" in text for text in coarse.summary["warnings"])
    assert not any("pixelated mask" in text for text in shaped.summary["warnings"])
    assert exported(coarse, tmp_path / "mask.csv").shape == (3, 40)


@pytest.mark.parametrize("text", ["pixel,lambda (nm)\n{rows}", "{rows}", "{wavelengths}"])
def test_a_calibration_gives_the_rows(tiny_config, tmp_path, text):
    wavelengths = np.round(1400 - np.linspace(0, 1, 300) ** 0.9 * 1180, 3).tolist()
    rows = "\n".join(f"{pixel},{nm}" for pixel, nm in enumerate(wavelengths))
    (tmp_path / "c.txt").write_text(
        text.format(rows=rows, wavelengths="\n".join(map(str, wavelengths)))
    )
    changes = SHAPED | {"shaper.file": tmp_path / "c.txt", "optimizer.max_iterations": 0}
    result = run(tiny_config, changes, until="optimize")
    assert exported(result, tmp_path / "mask.csv")[0] == pytest.approx(wavelengths)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_measured_phase_is_taken_out(tiny_config, tmp_path, sign):
    omega = np.linspace(0.02, 0.2, 400)
    intensity, chirp = np.exp(-(((omega - 0.11) / 0.02) ** 2) / 2), 900 * (omega - 0.11) ** 2
    wrapped = np.angle(np.exp(1j * sign * chirp))
    flat = write_table(tmp_path / "flat.csv", "omega,intensity", omega, intensity)
    chirped = write_table(
        tmp_path / "chirped.csv", "omega,intensity,phase", omega, intensity, wrapped
    )
    changes = LONGER | {"optimizer.max_iterations": 2, "source.noise_floor": 1e-4}
    plain = run(tiny_config, changes | {"source.file": flat}, until="optimize")
    result = run(
        tiny_config, changes | {"source.file": f"{chirped}:omega,intensity,{'-' * (sign < 0)}phase"}
    )
    (wavelength, _, own), other = (
        exported(result, tmp_path / "m.csv"),
        exported(plain, tmp_path / "p.csv"),
    )
    expected = -900 * (45.56335253 / wavelength - 0.11) ** 2
    assert np.exp(1j * (own - other[2])) == pytest.approx(np.exp(1j * expected), abs=1e-3)
    back = hhgopt.simulate(result.config, tmp_path / "m.csv").summary
    assert back["J_max"] == pytest.approx(plain.summary["J_max"], rel=0.03)


@pytest.mark.parametrize("as_mask", [True, False])
def test_an_earlier_mask_is_a_guess(shaped, tiny_config, tmp_path, as_mask):
    exported(shaped, tmp_path / "mask.csv")
    guess = tmp_path / "mask.csv" if as_mask else shaped.path
    objective = hhgopt.objective(hhgopt.load_config(tiny_config, LONGER | {"guess.file": guess}))
    assert objective.pulse(objective.start)[1] == pytest.approx(shaped.field, abs=2e-3)


def test_a_phase_alone_is_a_mask_and_a_relative_pulse_gets_the_lasers_energy(tiny_config, tmp_path):
    config, omega = hhgopt.load_config(tiny_config, LONGER), np.linspace(0.005, 0.25, 4000)
    table = write_table(tmp_path / "phase.csv", "omega,phase", omega, 900 * (omega - 0.11) ** 2)
    chirped = hhgopt.simulate(config, table)
    # A Gaussian's peak falls by (1 + (2σ² GDD)²)^¼.
    peak = np.sqrt(0.012) / (1 + (2 * 0.02**2 * 1800) ** 2) ** 0.25
    assert chirped.summary["peak_field"] == pytest.approx(peak, rel=0.03)
    with pytest.raises(hhgopt.InputError, match="needs them all"):
        hhgopt.export(chirped, tmp_path / "thin.csv", every=2)
    table = write_table(tmp_path / "arb.csv", "t,field (arb)", chirped.time, 7 * chirped.field)
    energy = 0.012 * np.sqrt(np.pi / 8) / 0.02  # of the compressed Gaussian pulse
    assert hhgopt.simulate(config, table).summary["fluence"] == pytest.approx(energy, rel=1e-3)


def test_masks_that_cannot_be_used(cli, finished):
    nm = np.arange(200.0, 2000)
    header = "wavelength (nm),transmission,phase (rad)"
    write_table("percent.csv", header, nm, 0 * nm + 80, 0 * nm)
    write_table("late.csv", header, nm, 0 * nm + 1, 100 * 45.56 / nm)
    shaped = ("simulate", "tiny.toml", *sets(SHAPED), "--pulse")
    assert "transmission (%)" in cli(*shaped, "percent.csv").err
    assert "outside time.duration" in cli(*shaped, "late.csv").err
    write_table("volts.csv", "wavelength (nm),transmission,voltage", nm, 0 * nm + 1, 0 * nm)
    assert "a mask needs one phase" in cli(*shaped, "volts.csv").err
    assert "needs a laser" in cli("simulate", "tiny.toml", "--pulse", "late.csv").err
    assert "has no mask" in cli("export", finished.path, "--mask", "-o", "m.csv").err


@pytest.mark.parametrize("name", ["h13", "h17"])
def test_straight_lines_through_a_shaper_file_keep_the_yield(tmp_path, name):
    config = ROOT / f"configs/{name}.toml"
    result = hhgopt.simulate(config, ROOT / f"results/best/{name}.csv")
    hhgopt.export(result, tmp_path / "s.csv", shaper=True)
    wavelength, *columns = np.loadtxt(tmp_path / "s.csv", delimiter=",", skiprows=7).T
    omega, t = np.arange(1.3e-4, 0.7, 4.1e-4), result.time[::10]
    amplitude, phase = (
        np.interp(45.56335253 / omega, wavelength, each, left=0) for each in columns
    )
    field = np.cos(np.outer(t - 500, omega) - phase) @ amplitude * 4.1e-4 / np.pi
    again = hhgopt.simulate(config, write_table(tmp_path / "p.csv", "t,field", t, field))
    assert again.summary["J_max"] == pytest.approx(result.summary["J_max"], rel=0.01)


@pytest.mark.parametrize("edge", ["noise floor", "range"])
def test_the_edges_of_a_spectrum_are_simulated_as_the_pixels_make_them(tiny_config, tmp_path, edge):
    omega = np.linspace(0.02, 0.2, 400)
    table = write_table(
        tmp_path / "s.csv", "omega,intensity", omega, np.exp(-(((omega - 0.11) / 0.02) ** 2) / 2)
    )
    changes = (
        {"source.file": table} if edge == "noise floor" else {"shaper.min_wavelength": "270 nm"}
    )
    problem = problem_for(tiny_config, LONGER | changes | {"shaper.pixels": 10_000})
    x = problem.shaping.starts.fresh(np.random.default_rng(0))
    smooth, loaded = (
        each.values(problem.time)
        for each in (problem.control.pulse(x), problem.shaping.on_pixels(x, problem.time))
    )
    assert loaded == pytest.approx(smooth, abs=3e-4 * smooth.max())
