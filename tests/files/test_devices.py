"""The files that shapers load."""

from pathlib import Path

import numpy as np
import pytest
from spellings import (
    LAB,
    OMEGA,
    PASSED,
    PHASE,
    exported,
    field,
    planned,
    text,
)

import hhgopt
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS


def by_a_dazzler(folder):
    (nm, amplitude), (same, phase) = (
        np.loadtxt(folder / name, delimiter="\t").T for name in ("amp.txt", "phase.txt")
    )
    assert (np.diff(nm).min() > 0, same.tolist()) == (True, nm.tolist())
    fine = np.linspace(nm[0], nm[-1], 6000)
    return NM_TIMES_OMEGA / fine, np.interp(fine, nm, amplitude), -np.interp(fine, nm, phase)


def by_a_waveshaper(path):
    terahertz, loss, phase, port = np.loadtxt(path, delimiter="\t").T
    assert np.diff(terahertz) == pytest.approx(0.001, abs=1e-9)
    assert (0 <= phase.min() <= phase.max() < 2 * np.pi, loss.min() >= 0, port.min()) == (
        True,
        True,
        1,
    )
    return terahertz[::80] * 2e-3 * np.pi * TIME_IN_FS, 10 ** (-loss[::80] / 20), phase[::80]


@pytest.mark.parametrize(
    ("device", "loaded"), [("dazzler", by_a_dazzler), ("waveshaper", by_a_waveshaper)]
)
def test_the_field_that_a_device_makes_of_its_files(here, device, loaded):
    common = {"source.width": 0.008, "time.duration": 800, "target.width": 0.005}
    narrow = LAB | common
    omega = np.linspace(0.07, 0.15, 500)
    columns = [
        np.interp(0.11 + 2 * (omega - 0.11), OMEGA[::-1], each[::-1]) for each in (PASSED, PHASE)
    ]
    Path("m.csv").write_text(text("omega|transmission|phase (rad)", omega, *columns))
    result = hhgopt.simulate(hhgopt.load_config("tiny.toml", narrow), "m.csv", "r.h5")
    assert "--sign-test" in here("export", "r.h5", "--mask", "--device", device, "-o", "out").err
    omega, amplitude, phase = loaded(Path("out"))
    laser = np.exp(-(((omega - 0.11) / 0.008) ** 2) / 4) * np.abs(np.gradient(omega))
    laser *= np.sqrt(0.012) / (0.016 * np.sqrt(np.pi))
    t, plain = (result.time, common | {"target.transform": "fourier"})
    yields = []
    for sign in (1, -1):
        made = np.cos(np.outer(t - 400, omega) - sign * phase) @ (laser * amplitude)
        Path("made.csv").write_text(text("t|field", t, made))
        yields.append(
            hhgopt.simulate(hhgopt.load_config("tiny.toml", plain), "made.csv").summary["J_max"]
        )
    assert yields[0] == pytest.approx(result.summary["J_max"], rel=0.01)
    assert abs(yields[1] / yields[0] - 1) > 0.05
    assert field("out", narrow) == pytest.approx(result.field, abs=2e-5)


def test_the_sign_test_and_the_other_sign(here):
    mask = exported(here, "--pulse", "clean.csv")
    told = here(
        "export", "r.h5", "--mask", "--device", "Dazzler", "--sign-test", "-o", "d/amp.txt"
    ).err
    gdd = float(told.split("a GDD of +")[1].split()[0])
    omega, amplitude, phase = by_a_dazzler(Path("d"))
    assert 2 * np.polyfit(omega, phase, 2)[0] * TIME_IN_FS**2 == pytest.approx(gdd, rel=1e-3)
    t, short, long = planned().problem.time.t, field(), field("d/phase.txt")
    widths = [np.sqrt(np.cov(t, aweights=each**2)) for each in (short, long)]
    assert (widths[1] / widths[0], amplitude.min()) == (pytest.approx(2, rel=0.03), 1)
    here("export", "r.h5", "--mask", "--other-sign", "-o", "other.csv")
    assert np.loadtxt("other.csv", delimiter=",", skiprows=8)[:, 2] == pytest.approx(-mask[2])
    assert field("other.csv") == pytest.approx(field("clean.csv"), abs=1e-9)
    assert "go with --mask" in here("export", "r.h5", "--device", "dazzler", "-o", "d").err
    assert "one of dazzler" in here("export", "r.h5", "--mask", "--device", "slm", "-o", "d").err
