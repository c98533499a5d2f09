"""Filters, mirrors and efficiencies from files, and the line that they deliver."""

from pathlib import Path

import numpy as np
import pytest
from periodictable import xsf

import hhgopt
from benchmarks.gas.setups import config
from hhgopt.config.tables.beamline import OpticSettings
from hhgopt.config.units import HARTREE_IN_EV, LABORATORY_UNITS, LIGHT_SPEED, TIME_IN_FS
from hhgopt.files.inputs import InputFile
from hhgopt.gas.efficiency_files import read_efficiency
from hhgopt.gas.model.harmonics import FarField
from hhgopt.gas.model.line import Line
from hhgopt.gas.model.optics import GasOptics
from hhgopt.gas.model.parts.beamline import Beamline
from hhgopt.gas.model.parts.materials import material
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation.grids import FINE, search_grid
from hhgopt.gas.simulation.simulator import shot_on
from hhgopt.objectives.burst import BandSignal
from hhgopt.signals.filters import Band, Bands
from hhgopt.signals.time_grid import TimeGrid

CELL = ("Ar", 600, 4, 20, 40, 20, 1, 0, 13)


def passed(ev, **optic):
    beamline = Beamline(GasOptics("Ar"), None, None, (OpticSettings(**optic),), {})
    return np.abs(beamline.transmission(np.array(ev) / HARTREE_IN_EV)) ** 2


def test_a_foil_and_a_mirror_give_the_values_of_cxros_calculator():
    assert passed([16000], filter="copper", thickness="20 um", oxide=0) == pytest.approx(
        0.3274, 0.01
    )
    # That mirror has a roughness of 3 nm, which takes about 1 % at these energies.
    glass = passed([30, 42.6, 60.49, 85.9], mirror="SiO2", grazing_angle="2 deg")
    assert 0.99 * glass == pytest.approx([0.9001, 0.8946, 0.8890, 0.8679], rel=0.004)


def test_an_oxide_is_a_foil_on_each_side_as_periodictable_has_them():
    ev = np.array([30, 45, 70, 72])

    def foil(formula, density, nm):
        index = xsf.index_of_refraction(formula, density=density, energy=ev / 1000)
        return np.exp(4 * np.pi * index.imag * nm * ev / 1239.842)

    bare = foil("Al", 2.6989, 200)
    assert passed(ev, filter="Al", thickness="200 nm", oxide=0) == pytest.approx(bare, rel=1e-3)
    for given, nm in (({}, 8), ({"oxide": "5 nm"}, 10)):
        found = passed(ev, filter="aluminium", thickness="0.2 um", **given)
        assert found == pytest.approx(bare * foil("Al2O3", 3.97, nm), rel=2e-3)


def test_at_45_degrees_a_mirror_reflects_the_square_of_s_in_p():
    s, p = (passed([20, 40], mirror="Au", grazing_angle="45 deg", polarization=x) for x in "sp")
    assert 0.01 < s.min() < s.max() < 0.5
    assert p == pytest.approx(s**2)


def test_under_the_tables_aluminium_is_a_plasma_of_15_ev():
    ev = np.array([17, 19, 21.7, 25, 28])
    index = material("AL").index(ev / HARTREE_IN_EV)
    assert index.real == pytest.approx(np.sqrt(1 - (15 / ev) ** 2), abs=0.04)


def test_a_foil_delays_a_burst_by_its_group_index():
    """In a plasma, that index is 1/n."""
    band = {"target__min_energy": "24 eV", "target__max_energy": "29 eV"}
    foil = {"beamline": [{"filter": "Al", "thickness": "1 um", "oxide": 0}]}
    problem = make_gas_problem(config(*CELL[:-1], None, **band, **foil), {})
    shot = shot_on(problem, search_grid(problem, FINE))
    before, after = (
        np.average(t, weights=intensity)
        for t, intensity in (
            BandSignal(light, problem.wanted, "fourier").intensity()
            for light in (shot.detected, shot.delivered)
        )
    )
    index = np.sqrt(1 - (15 / 26.7) ** 2)
    expected = (1 / index - 1) * LABORATORY_UNITS["µm"] / LIGHT_SPEED
    assert after - before == pytest.approx(expected, rel=0.15)


def gaussian_pulse(fs, chirp, lines=(1.0,)):
    """Its window is so short that a line's width holds about one frequency."""
    width = fs / TIME_IN_FS
    time = TimeGrid(2 * width, 4096)
    t = np.arange(2 * time.steps) * time.step
    x = 2 * np.log(2) * ((t - time.duration) / width) ** 2
    signal = sum(np.exp(-x * (1 + 1j * chirp) + 1j * omega * t) for omega in lines)
    spectrum = np.fft.fft(signal)[None, : time.steps + 1]
    return FarField(time, spectrum, np.ones(1), 2 * time.duration)


@pytest.mark.parametrize("chirp", [0, 2])
def test_a_gaussian_lines_widths_are_its_full_widths_at_half_maximum(chirp):
    line = Line(gaussian_pulse(40, chirp), Bands((Band(1.01, 0.03, True),)))
    assert line.energy == pytest.approx(1, abs=1e-5)
    assert line.duration * TIME_IN_FS == pytest.approx(40, rel=0.01)
    assert line.width * HARTREE_IN_EV == pytest.approx(1.825 / 40 * np.hypot(1, chirp), rel=0.01)


def test_a_split_line_is_as_wide_as_its_peaks_are_apart():
    line = Line(gaussian_pulse(40, 0, (0.99, 1.01)), Bands((Band(1, 0.03, True),)))
    assert 0.02 < line.width < 0.023


EV = np.array([20, 25, 30, 35, 40, 45.0])
SHARES = np.array([0.1, 0.2, 0.3, 0.35, 0.3, 0.25])
FORMS = {
    "cxro": (" Al Density=2.6989 Thickness=0.2 microns\n Photon Energy (eV), Transmission", EV, 1),
    "cxro in nm": (
        " Au Rho=19.32, Sig=0.nm, P=1., 5.deg\n Wavelength (nm), Reflectivity",
        1239.842 / EV,
        1,
    ),
    "a maker's": ("wavelength (Å);efficiency (%)", 12398.42 / EV, 100),
    "in keV": ("E [keV]\tR", EV / 1000, 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_efficiency_is_read_in_any_form(form):
    header, axis, scale = FORMS[form]
    mark = ";" if ";" in header else "\t" if "\t" in header else "      "
    rows = [f"  {x:.7g}{mark}{scale * y:.5E}" for x, y in zip(axis, SHARES, strict=True)]
    table = read_efficiency(InputFile("optic.txt", "\n".join([header, *rows]).encode()))
    assert table.omega * HARTREE_IN_EV == pytest.approx(EV, rel=1e-5)
    assert table.values == pytest.approx(SHARES)


def test_a_spreadsheets_per_cent_signs_may_stand_in_the_cells():
    table = read_efficiency(InputFile("optic.csv", b"energy (eV),efficiency\n20,0.5%\n40,0.8%"))
    assert table.values == pytest.approx([0.005, 0.008])


def test_a_files_efficiency_is_applied_stored_and_exported(cli):
    Path("optics").mkdir()
    Path("optics/grating.csv").write_text("energy (eV),efficiency (%)\n24,20\n33,20\n")
    hhgopt.export(hhgopt.simulate(config(*CELL)), "optics/gas.toml", config=True)
    with Path("optics/gas.toml").open("a") as file:
        file.write('[[beamline]]\nfile = "grating.csv"\n' * 2)
    result = hhgopt.simulate("optics/gas.toml", output="gas.h5")
    summary = result.summary
    assert summary["delivered_per_shot"] == pytest.approx(0.04 * summary["photons_per_shot"])
    assert [loss["name"] for loss in summary["losses"]] == ["grating.csv"] * 2
    known = [row["harmonic"] for row in summary["by_harmonic"] if row["delivered_per_shot"]]
    assert known == [13]

    Path("optics/grating.csv").unlink()
    assert cli("export", "gas.h5", "--config", "-o", "built.toml").status == 0
    assert hhgopt.simulate("built.toml").summary["delivered_per_shot"] == pytest.approx(
        summary["delivered_per_shot"], rel=1e-4
    )
    beyond = cli("simulate", "built.toml", "--set", "target.harmonic=17")
    assert "covers 24 to 33 eV, but the target is 33.06 to 37.2 eV" in " ".join(beyond.err.split())
