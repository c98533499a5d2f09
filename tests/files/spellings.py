"""One mask and one laser, and what is needed to write and to read them in many ways."""

from pathlib import Path

import numpy as np
from support import SHAPED, TINY, TINY_GAS, sets

import hhgopt
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.gas.fit.data.reading import read_measured
from hhgopt.gas.fit.scans import scan_of
from hhgopt.gas.problem import make_gas_problem
from hhgopt.one_atom.job import plan_simulation
from hhgopt.results.inputs import read_input

NM = np.round(np.geomspace(225, 1800, 400), 2)
OMEGA = NM_TIMES_OMEGA / NM
X = (OMEGA - 0.11) / 0.02
PASSED = 0.85 * np.exp(-(((X - 0.3) / 3.5) ** 4))
PHASE = 0.5 * X**2 + 0.06 * X**3 + 0.4
LIGHT = np.exp(-(X**2) / 2)  # per unit of frequency
GDD = 1 / 0.02**2 * TIME_IN_FS**2
ONES = np.ones(NM.size)
LAB = SHAPED | {"time.duration": 500}
MEASURED = LAB | {"source.noise_floor": 0}  # a floor cuts counts by wavelength elsewhere


def text(header, *columns, mark=",", end="\n"):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.9g}"

    rows = [mark.join(map(cell, row)) for row in zip(*columns, strict=True)]
    return end.join([mark.join(header.split("|"))] * bool(header) + rows) + end


def scan_in(name, changes=None):
    Path("gas.toml").write_text(TINY_GAS)
    config = hhgopt.load_config("gas.toml", changes)
    return scan_of(read_measured(name, config), make_gas_problem(config, {}))


def planned(pulse=None, changes=LAB):
    """In a folder that holds tiny.toml."""
    config = hhgopt.load_config("tiny.toml", changes)
    return plan_simulation(config, pulse and read_input(str(pulse), "pulse"))


def field(pulse=None, changes=LAB):
    job = planned(pulse, changes)
    return job.simulated.values(job.problem.time)


def lay_out(folder):
    (folder / "tiny.toml").write_text(TINY)
    clean = text("wavelength (nm)|transmission|phase (rad)", NM, PASSED, PHASE)
    (folder / "clean.csv").write_text(clean)
    laser = text("omega|intensity|phase (rad)", OMEGA, LIGHT, PHASE)
    (folder / "laser.csv").write_text(laser)


def exported(cli, *words):
    assert cli("simulate", "tiny.toml", *sets(LAB), *words, "-o", "r.h5").status == 0
    assert cli("export", "r.h5", "--mask", "-o", "out.csv").status == 0
    rows = [row for row in Path("out.csv").read_text().splitlines() if row[0] != "#"]
    return np.loadtxt(rows[1:], delimiter=",").T
