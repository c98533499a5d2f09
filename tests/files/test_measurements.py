"""Scans and spectra, as laboratories keep them, are all read as the same light."""

from pathlib import Path

import numpy as np
import pytest
from spellings import scan_in, text
from support import NOZZLE

import hhgopt
from hhgopt.config.units import HARTREE_IN_EV, LABORATORY_UNITS

PHOTON = 1239.841984 / 600
MBAR = np.array([10.0, 20, 40])
ORDERS = np.array([11, 13, 15])
PHOTONS = np.outer(MBAR**2, [5, 3, 1])  # These go by pressure and harmonic.
EV = np.linspace(20, 34, 400)
NM = np.linspace(1239.841984 / 34, 1239.841984 / 20, 400)


def in_each_ev(ev, point):
    lines = np.exp(-(((ev[:, None] - PHOTON * ORDERS) / 0.2) ** 2) / 2) / (0.2 * np.sqrt(2 * np.pi))
    return lines @ PHOTONS[point]


def in_each_nm(nm, point):
    ev = 1239.841984 / nm
    return in_each_ev(ev, point) * ev / nm


def in_each_row(ev, point):
    return in_each_ev(ev, point) * np.abs(np.gradient(ev))


def long(header, axis, light, pressures=MBAR):
    columns = np.repeat(pressures, axis.size), np.tile(axis, 3)
    return text(header, *columns, np.concatenate([light(axis, point) for point in range(3)]))


def read(written, changes=None, **other_files):
    for name, own in {"data": written, **other_files}.items():
        Path(f"{name}.csv").write_text(own, "utf-8")
    return scan_in("data.csv", changes)


pytestmark = pytest.mark.usefixtures("cli")
UNEVEN = 20 + 14 * np.linspace(0, 1, 400) ** 1.5
FORMS = {
    "harmonics": text("pressure (mbar)|H11|H13|H15", MBAR, *PHOTONS.T),
    "other units and order": text(
        "15th|p [Pa]|11th|13th", *np.insert(PHOTONS.T[[2, 0, 1]], 1, 100 * MBAR, 0)
    ),
    "prose": "Scan of 3 May, with 20 mJ.\nAl filter; see page 12\n\n"
    + text("Pressure / bar|H11|H13|H15", MBAR / 1000, *PHOTONS.T),
    "thousands": 'p (Pa),H11,H13,H15\n"1,000",500,300,100\n"2,000","2,000.0","1,200",400\n'
    '"4,000","8,000","4,800","1,600"\n',
    "no comments": text("p (mbar)|H11|H13|H15|comment", MBAR, *PHOTONS.T, [""] * 3),
    "orders in rows": text(
        "pressure (mbar)|harmonic|counts", np.repeat(MBAR, 3), np.tile(ORDERS, 3), PHOTONS.ravel()
    ),
    "pressures in columns": text("order|10 mbar|20 mbar|40 mbar", ORDERS, *PHOTONS),
    "repeats": text(
        "run|p (mbar)|H11|H13|H15",
        np.arange(6),
        np.tile(MBAR, 2),
        *np.vstack([0.8 * PHOTONS, 1.2 * PHOTONS]).T,
    ),
    "exposures and a dark count": text(
        "p (mbar)|exposure (ms)|dark|H11|H13|H15",
        MBAR,
        1e4 / MBAR,
        MBAR,
        *(PHOTONS.T * 10 / MBAR + MBAR),
    ),
    "long, in each eV": long("pressure (mbar)|energy (eV)|counts/eV", UNEVEN, in_each_ev),
    "long, in each nm": long("pressure (mbar)|wavelength (nm)|signal (1/nm)", NM, in_each_nm),
    "in each nm, against eV": long(
        "p (mbar)|energy (eV)|counts per nm", EV, lambda ev, p: in_each_nm(1239.841984 / ev, p)
    ),
    "a detector's pixels": long(
        "pressure (mbar)|energy (eV)|counts", 1239.841984 / NM, in_each_row
    ),
    "wide": text("eV|10 mbar|20 mbar|40 mbar", EV, *(in_each_row(EV, p) for p in range(3))),
    "wide, in nm": text(
        "wavelength (nm)|p = 1 kPa|p = 2 kPa|p = 4 kPa",
        NM,
        *(in_each_row(1239.841984 / NM, p) for p in range(3)),
    ),
}


def check(scan):
    assert scan.readings["gas.pressure"] / LABORATORY_UNITS["mbar"] == pytest.approx(MBAR)
    assert scan.channels.centres * HARTREE_IN_EV == pytest.approx(PHOTON * ORDERS)
    # A window has soft edges, and so takes a little of its neighbours.
    assert scan.values == pytest.approx(PHOTONS, rel=3e-3)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_photons_of_each_harmonic(form):
    check(read(FORMS[form]))


def test_a_log_names_a_spectrum_for_each_point():
    log = "pressure (mbar),file,exposure (s)\n" + "".join(
        f"{mbar},s{point}.csv,{point + 1}\n" for point, mbar in enumerate(MBAR)
    )
    spectra = {
        f"s{point}": text("energy (eV)|counts", EV, (point + 1) * in_each_row(EV, point))
        for point in range(3)
    }
    check(read(log, **spectra))
    Path("s1.csv").unlink()
    with pytest.raises(hhgopt.InputError, match=r"data\.csv: .*s1\.csv"):
        scan_in("data.csv")


def test_negative_counts_are_kept_and_raise_the_floor():
    noise = np.random.default_rng(0).normal(0, 3, EV.size)
    clean, noisy = (
        read(text("energy (eV)|counts", EV, in_each_row(EV, 0) + size * noise)) for size in (0, 1)
    )
    # A harmonic's window holds about 100 rows, so its noise is about 30.
    assert noisy.noise == pytest.approx(np.full((1, 3), 30), rel=0.25)
    assert np.abs(noisy.values - clean.values).max() < 90
    assert noisy.floors.min() > 10 * clean.floors.max()


def test_the_pressure_in_a_jet_becomes_its_backing_pressure():
    """At this height, the published share on the axis is 11.7 %."""
    jet = NOZZLE | {"gas.nozzle": "500 um", "gas.height": "573 um"}
    scan = read(text("jet pressure (mbar)|yield", MBAR, MBAR), jet)
    backing = scan.readings["gas.backing_pressure"] / LABORATORY_UNITS["mbar"]
    assert backing == pytest.approx(MBAR / 0.117, rel=0.05)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        (text("pixel|counts", np.arange(400), EV), "axis in pixels"),
        (text("", np.arange(400), EV), "axis in pixels"),
        (text("", *np.ones((60, 50))), "seems to be an image"),
        (text("pressure (mbar)|yield", MBAR, -MBAR), "no positive light"),
        (text("pressure (mbar)|H12", MBAR, MBAR), "even harmonics"),
        (text("pressure (mbar)|z (mm)", MBAR, MBAR), "has no light"),
        (text("pressure (mbar)|log counts", MBAR, MBAR), "not known what"),
        (text("iris (mm)|yield", MBAR, MBAR), "iris needs focus.focal_length"),
        (text("energy (eV)|counts", EV / 10, EV), "no whole harmonic"),
        (text("energy (eV)|counts", MBAR, MBAR), "only 3 energies"),
        (text("p (mbar)|exposure (s)|yield", MBAR, MBAR - 10, MBAR), "line 2: an exposure"),
    ],
    ids=lambda each: each[:20],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(written, words):
    with pytest.raises(hhgopt.InputError, match=words):
        read(written)


def test_an_image_is_refused_with_what_is_needed():
    Path("ccd.tif").write_bytes(b"II*\0")
    with pytest.raises(hhgopt.InputError, match="Sum each image over the angle"):
        scan_in("ccd.tif")
