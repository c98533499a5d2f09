"""Every piece of advice that a reader can print works when it is pasted."""

import ast
import inspect
import re
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from spellings import LAB, LIGHT, MEASURED, NM, OMEGA, PASSED, PHASE, field, lay_out, scan_in, text
from support import NOZZLE, ROOT, TINY, TINY_GAS

import hhgopt
from hhgopt.config.units import FIELD_IN_V_PER_M, TIME_IN_FS
from hhgopt.files.columns import Table
from hhgopt.files.inputs import InputFile
from hhgopt.gas.efficiency_files import read_efficiency
from hhgopt.gas.problem import make_gas_problem
from hhgopt.results.inputs import read_inputs

T = np.arange(201.0)
ENVELOPE = 0.05 * np.sin(np.pi * T / 200) ** 2
FIELD, ZERO = ENVELOPE * np.cos(0.11 * (T - 100)), 0 * T
Z = np.linspace(-1, 1, 21)
UNEVEN = 20 + 14 * np.linspace(0, 1, 99) ** 2
THZ, DEGREES, COUNTED = 299792.458 / NM, np.degrees(PHASE), LIGHT * OMEGA**2
MASK, LASER = "wavelength (nm)|transmission|phase (rad)", "omega|intensity|phase (rad)"


def gas(name):
    Path("gas.toml").write_text(
        TINY_GAS.replace('pressure = "20 mbar"\nlength = "1 mm"', f"profile = '{name}'")
    )
    config = hhgopt.load_config("gas.toml")
    profile = make_gas_problem(config, read_inputs(config)).setup.profile
    return np.array([profile.column, profile.extent * profile.density.max()])


def data(name, changes=None):
    scan = scan_in(name, changes)
    return np.append(np.log(list(scan.readings.values())), 30 * scan.values / scan.values.max())


USES = {
    "mask": field,
    "pulse": lambda name: field(name, {}),
    "laser": lambda name: field(None, MEASURED | {"source.file": name}),
    "locked": lambda name: field(None, MEASURED | {"source.file": name, "source.frequency": 0.11}),
    "pixels": lambda name: field(None, LAB | {"shaper.file": name}),
    "gas": gas,
    "scan": data,
    "spectrum": data,
    "nozzle": lambda name: data(name, NOZZLE),
    "optic": lambda name: np.ravel(astuple(read_efficiency(InputFile.read(name)))),
}
MEANT = {
    "mask": text(MASK, NM, PASSED, PHASE),
    "pulse": text("t|field", T, FIELD),
    "laser": text(LASER, OMEGA, LIGHT, PHASE),
    "locked": text(LASER, OMEGA, LIGHT**4, PHASE),
    "pixels": text("wavelength", NM),
    "gas": text("z (mm)|p (mbar)", Z, 21 - 20 * Z**2),
    "optic": text("energy (eV)|efficiency", 30 + Z, 0.2 + Z / 10),
    "scan": text("pressure (mbar)|yield", 30 + Z, 2 + Z),
    "spectrum": text("energy (eV)|counts/eV", UNEVEN, UNEVEN),
    "nozzle": text("backing pressure (mbar)|yield", 30 + Z, 2 + Z),
}
# The use; the file; words of the advice that is to be followed; and the file that was meant.
CASES = [
    ("mask", text("nm|amplitude|phase (rad)", NM, PASSED**0.5, PHASE), "amplitude trans"),
    ("mask", text("nm|value|phase (deg)", NM, 100 * PASSED, DEGREES), "intensity trans"),
    ("mask", text("phase (rad)|nm|mask", PHASE, NM, PASSED**0.5), "amplitude trans"),
    ("mask", text("nm|transmission|phase (rad)", NM, 100 * PASSED, PHASE), "%"),
    ("mask", text("nm|loss|phase (rad)", NM, -10 * np.log10(PASSED), PHASE), "dB"),
    ("mask", text("nm|loss|phase (rad)", NM, 1 - PASSED, PHASE), "fraction"),
    ("mask", text("nm|transmission|phase", NM, PASSED, DEGREES % 360), "deg"),
    ("mask", text("nm|transmission|phase", NM, PASSED, PHASE / np.pi % 2), "(pi)"),
    ("mask", text("nm|transmission|phase (V)", NM, PASSED, PHASE), "rad"),
    ("mask", text("nm|transmission|phase (pi)", NM, PASSED, -PHASE / np.pi), "-phase"),
    ("mask", text("frequency|transmission|phase (rad)", THZ, PASSED, PHASE), "THz"),
    ("mask", text("nm|transmission|phase 1 (rad)|phase 2", NM, PASSED, PHASE, NM), "phase"),
    ("mask", text("", NM, PASSED, PHASE), "transmission"),
    ("mask", text("", NM, -PHASE, mark="\t"), "-phase", text("nm|phase (rad)", NM, PHASE)),
    ("laser", text("nm|amplitude|phase (rad)", NM, LIGHT**0.5, -PHASE), "-phase"),
    ("laser", text("frequency (THz)|intensity|phase (deg)", THZ, LIGHT, -DEGREES), "-phase"),
    ("laser", text("nm|dark|counts|phase (rad)", NM, NM, 1e7 * COUNTED + NM, -PHASE), "-phase"),
    (
        "laser",
        text("nm|counts|phase", NM, COUNTED, DEGREES / 20),
        "deg",
        text(LASER, OMEGA, LIGHT, PHASE / 20),
    ),
    (
        "mask",
        text("nm|T|phase", NM, PASSED, PHASE + 2 * np.pi * (np.arange(400) ** 2 // 9)),
        "(rad)",
    ),
    ("laser", text("energy|intensity|phase (rad)", OMEGA * 27.211386, LIGHT, PHASE), "eV"),
    ("laser", text("nm|transmission|phase (rad)", NM, COUNTED, PHASE), "intensity"),
    ("locked", text("x|intensity|phase (rad)", THZ, LIGHT**4, PHASE), "THz"),
    ("pixels", text("", NM / 1000), "um"),
    (
        "pixels",
        text("", 1000.5 + np.arange(NM.size), NM),
        "pixel",
        text("pixel|nm", 1000.5 + np.arange(NM.size), NM),
    ),
    ("pulse", text("E|t", FIELD, T * TIME_IN_FS), "(fs)"),
    (
        "pulse",
        text("t (fs)|Ex|Ey", T * TIME_IN_FS, *np.outer([0.6, 0.8], FIELD * FIELD_IN_V_PER_M)),
        "V/m",
    ),
    ("pulse", text("t|Ex|Ey", T, 0.5 * np.roll(FIELD, 14), FIELD), "ey"),
    ("pulse", text("t (ticks)|field", T * TIME_IN_FS, FIELD), "(fs)"),
    ("pulse", text("", T, FIELD, ENVELOPE), "field"),
    ("pulse", text("t|amplitude|phase a|phase b", T, ENVELOPE, ZERO, T), "phase"),
    ("pulse", text("", T, ZERO, FIELD, ZERO), "A", text("t|A", T, FIELD)),
    ("pulse", {"t": T * TIME_IN_FS, "Ez": FIELD}, "(fs)"),
    ("pulse", {"a": T * TIME_IN_FS, "b": FIELD}, "=field"),
    ("pulse", {"E": FIELD}, "E(t)"),
    ("gas", text("z|p (mbar)", Z, 21 - 20 * Z**2), "(mm)"),
    ("gas", text("density|z (mm)", 21 - 20 * Z**2, Z), "mbar"),
    ("gas", text("z (mm)|log pressure (mbar)", Z, 21 - 20 * Z**2), "pressure"),
    ("gas", text("z (mm)|p a (mbar)|p b (mbar)", Z, Z + 1, 21 - 20 * Z**2), "p b"),
    ("gas", text("", Z, 21 - 20 * Z**2, Z), "pressure"),
    ("gas", text("r (mm)|p (mbar)", Z + 3, 21 - 20 * Z**2), "z"),
    (
        "gas",
        text(
            "z (mm)|r (mm)|p (mbar)",
            np.tile(Z, 2),
            np.repeat([0, 1], 21),
            np.tile(21 - 20 * Z**2, 2),
        ),
        "z (mm), at",
    ),
    ("optic", text("energy (eV)|log efficiency", 30 + Z, 0.2 + Z / 10), "efficiency"),
    ("optic", text("", 30 + Z, 0.2 + Z / 10), "eV"),
    ("optic", text("", 1239.842 / (30 + Z), 0.2 + Z / 10), "nm"),
    ("optic", text("energy (eV)|efficiency", 30 + Z, 20 + 10 * Z), "%"),
    ("scan", text("", 30 + Z, 2 + Z), "pressure"),
    ("scan", text("pressure|yield", 30 + Z, 2 + Z), "mbar"),
    ("scan", text("pressure (mbar)|diode", 30 + Z, 2 + Z), "counts"),
    ("scan", text("pressure (mbar)|yield|humidity", 30 + Z, 2 + Z, Z), "yield"),
    ("scan", text("pressure (mbar)|signal a|signal b", 30 + Z, 2 + Z, Z), "signal a"),
    ("spectrum", text("energy (eV)|signal", UNEVEN, UNEVEN), "counts/eV"),
    ("spectrum", text("energy|counts/eV", UNEVEN, UNEVEN), "energy (eV)"),
    ("nozzle", text("pressure (mbar)|yield", 30 + Z, 2 + Z), "backing"),
    (
        "nozzle",
        text("order|10 mbar|20 mbar", [11, 13], [1, 2], [3, 5]),
        "backing",
        text("backing pressure (mbar)|H11|H13", [10, 20], [1, 3], [2, 5]),
    ),
]


def followed(caplog, use, written, words, meant=None):
    name = "given.mat" if isinstance(written, dict) else "given.txt"
    savemat(name, written) if isinstance(written, dict) else Path(name).write_text(written, "utf-8")
    Path("meant.csv").write_text(meant or MEANT[use])
    expected = USES[use]("meant.csv")
    caplog.clear()
    refusal = ""
    try:
        USES[use](name)
    except hhgopt.InputError as error:
        refusal = str(error)
    printed = caplog.text + refusal
    pieces = re.findall(r"'(given\.\w+:[^']+)'", printed)
    fitting = [piece for piece in pieces if words in piece[10:]]
    assert fitting, printed
    found = USES[use](fitting[0])
    assert found == pytest.approx(expected, abs=2e-3 * np.abs(expected).max()), printed


def test_all_advice(cli, caplog, monkeypatch):
    lay_out(Path())
    caplog.set_level("INFO", "hhgopt")
    as_typed, reached, failures = Table.as_typed, set(), []

    def noting(table):
        caller = inspect.currentframe().f_back
        reached.add((Path(caller.f_code.co_filename), caller.f_lineno))
        return as_typed(table)

    monkeypatch.setattr(Table, "as_typed", noting)
    for number, case in enumerate(CASES):
        try:
            followed(caplog, *case)
        except (AssertionError, hhgopt.InputError) as error:
            failures.append(f"{number}: {error!r}")
    assert not failures, "\n".join(failures)
    places = {
        (path, node.func.end_lineno)
        for path in ROOT.glob("hhgopt/**/*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "as_typed"
    }
    assert len(places) > 20
    assert places - reached == set()


def test_advice_can_be_pasted_into_a_config_in_another_folder(cli):
    Path("lab").mkdir()
    Path("lab/s.txt").write_text(text("frequency|intensity", THZ, LIGHT))
    config = TINY.replace("frequency = 0.11\nwidth = 0.02", "file = 's.txt'")
    Path("lab/c.toml").write_text(config)
    (piece,) = re.findall(r"'lab/s\.txt:[^']+'", cli("simulate", "lab/c.toml").err)
    Path("lab/c.toml").write_text(config.replace("'s.txt'", piece))
    found = cli("simulate", "lab/c.toml", "--json").json
    assert found["source_wavelength_nm"] == pytest.approx(414.2, abs=0.2)
