"""Systems and helpers that several test files share."""

import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

import hhgopt
from hhgopt.atoms.one_d.absorber import Absorber
from hhgopt.atoms.one_d.grid import Grid
from hhgopt.atoms.one_d.potentials import SoftCoulomb
from hhgopt.atoms.one_d.system import build_system
from hhgopt.one_atom.ascents import baseline
from hhgopt.one_atom.media.medium import Emission
from hhgopt.one_atom.media.single_atom import SingleAtom
from hhgopt.one_atom.problem import make_problem
from hhgopt.one_atom.stored import problem_of
from hhgopt.results.inputs import read_inputs

ROOT = Path(__file__).parent.parent
LIGHT_EFFORT = baseline.Effort(chirps=2, samples=8, coarse_rounds=((1, 5),), exact_rounds=((1, 1),))
# The program, as quick to find an ordinary pulse as it is within the tests' own process.
PROGRAM = f"""
from hhgopt.one_atom.ascents import baseline
baseline.EFFORT = baseline.{LIGHT_EFFORT}
from hhgopt.cli.app import main
main()
"""

TINY = """
[grid]
half_width = 60.0
points = 192
[absorber]
width = 15.0
min_momentum = 0.6
terms = 8
[time]
duration = 200.0
step = 0.4
[source]
frequency = 0.11
width = 0.02
[target]
harmonic = 7
width = 0.02
[optimizer]
max_iterations = 25
"""


def sets(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def command(*arguments, **options):
    words = [sys.executable, "-m", "hhgopt", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=300, **options)


def start(*arguments, **options):
    words = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    return subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.002)


def has_checkpoint(path):
    return path.exists() and "optimize" in hhgopt.load_result(path).stages


def small_system(observable="acceleration", points=160):
    """The paper's atom in a small box, with a plain quartic absorber."""
    grid = Grid(points * 0.625 / 2, points)
    absorber = Absorber(grid.spacing, -3j * np.linspace(0, 1, 33) ** 4)
    return build_system(SoftCoulomb(1.0), grid, absorber, observable)


def medium_of(propagator):
    """One atom, with this very propagator."""
    return SingleAtom(SimpleNamespace(time=propagator.time, propagator=lambda: propagator))


@dataclass
class Formula:
    """A function of time as a propagator's signal."""

    function: object

    def sample(self, time, offsets):
        return self.function(time.t[:-1, None] + offsets * time.step)


def emission_of(time, signal):
    return Emission(time, signal[None], np.ones(1), None)


def sech_field(t):
    return 0.1 / np.cosh((t - 500) / 170) ** 2 * np.cos(0.06 * (t - 500))


def write_table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def drawn_options(choices, number):
    """One option of each kind. Each comes as often as the others of its kind."""
    changes = {}
    for place, options in enumerate(choices.values()):
        order = np.random.default_rng([place, number // len(options)]).permutation(len(options))
        changes = options[order[number % len(options)]] | changes
    return changes


def thorough():
    """Most tests need an ordinary pulse, but not the best; those that do ask for this."""
    return mock.patch.object(baseline, "EFFORT", baseline.Effort())


# A 3D atom whose propagation takes milliseconds.
TINY_3D = {
    "atom.dimensions": 3,
    "atom.element": "H",
    "grid.radius": 50,
    "grid.max_angular_momentum": 15,
    "absorber.width": 15,
    "time.duration": 200,
    "source.frequency": 0.11,
    "source.width": 0.02,
    "target.harmonic": 7,
    "target.width": 0.02,
    "optimizer.max_iterations": 6,
}


TINY_FAST = {"atom.model": "sfa", "atom.element": "Ar"} | {
    key: value for key, value in TINY_3D.items() if not key.startswith(("atom", "grid", "absorber"))
}


def problem_for(config, changes=None):
    loaded = hhgopt.load_config(config, changes)
    if loaded.atom.model == "sfa":
        return make_problem(loaded, read_inputs(loaded))
    return problem_of(hhgopt.run(loaded, until="ground_state"))


SHAPED = {"source.peak_intensity": 0.012, "shaper.kind": "amplitude-phase"}
LONGER = SHAPED | {"time.duration": 400, "optimizer.max_iterations": 15}


def run(config, changes, output=None, **options):
    return hhgopt.run(hhgopt.load_config(config, changes), output, **options)


# A gas that takes a fraction of a second.
# With these, the tiny gas takes a table of the 3D atom. All tests share that one table.
ULTRAVIOLET = {
    "source.frequency": "343 nm",
    "source.duration": "12 fs",
    "source.energy": "25 uJ",
    "target.harmonic": 7,
}
TINY_GAS = """
[atom]
element = "Ar"
[source]
frequency = "600 nm"
duration = "4 fs"
energy = "20 uJ"
carrier_envelope_phase = 0
[focus]
waist = "40 um"
[gas]
pressure = "20 mbar"
length = "1 mm"
[target]
harmonic = 13
"""

TINY_TABLE = """
[atom]
element = "Ar"
[source]
wavelength = "600 nm"
duration = "4 fs"
power = "0.22 W"
repetition_rate = "10 kHz"
carrier_envelope_phase = 0
[focus]
focal_length = "50 cm"
beam_diameter = "5 mm"
iris = "8 mm"
[gas]
pressure = "20 mbar"
length = "1 mm"
hole = "300 um"
[chamber]
pumping_speed = "300 l/s"
path = "50 cm"
[[beamline]]
filter = "Al"
thickness = "200 nm"
[[beamline]]
mirror = "Au"
grazing_angle = "5 deg"
[target]
harmonic = 13
"""

_LENS = {"focus.focal_length": "50 cm", "focus.beam_diameter": "5 mm"}
NOZZLE = {
    "gas.profile": "nozzle",
    "gas.backing_pressure": "0.3 bar",
    "gas.nozzle": "150 um",
    "gas.height": "200 um",
}
_PUMPED = {"gas.hole": "300 um", "chamber.pumping_speed": "300 l/s", "chamber.path": "50 cm"}
_FOIL = {"beamline": [{"filter": "Al", "thickness": "200 nm"}]}
_MIRROR = {"beamline": [{"mirror": "Au", "grazing_angle": "5 deg"}]}
_COLOURED = {"source.colours": [{"order": 2, "share": 0.05}]}
# For each key of a gas: another value, and the settings under which the key applies.
GAS_CHANGES = {
    "source.energy": ("18 uJ", {}),
    "source.gdd": ("2 fs^2", {}),
    "source.repetition_rate": ("2 kHz", {"source.repetition_rate": "1 kHz"}),
    "source.colours.order": (3, _COLOURED),
    "source.colours.share": (0.1, _COLOURED),
    "source.colours.phase": (1.0, _COLOURED),
    "source.colours.delay": ("2 fs", _COLOURED),
    "focus.waist": ("42 um", {}),
    "source.power": ("18 mW", {"source.power": "20 mW", "source.repetition_rate": "1 kHz"}),
    "focus.focal_length": ("52 cm", _LENS),
    "focus.beam_diameter": ("4.8 mm", _LENS),
    "focus.iris": ("8 mm", _LENS),
    "focus.obscuration": ("1 mm", _LENS),
    "focus.aberration": (0.2, _LENS),
    "focus.m_squared": (1.05, _LENS),
    "gas.hole": ("400 um", _PUMPED),
    "gas.backing_pressure": ("0.4 bar", NOZZLE),
    "gas.nozzle": ("170 um", NOZZLE),
    "gas.height": ("250 um", NOZZLE),
    "gas.duty_cycle": ("50 %", _PUMPED),
    "chamber.pumping_speed": ("200 l/s", _PUMPED),
    "chamber.pressure": ("1e-2 mbar", {"chamber.pressure": "1e-3 mbar", "chamber.path": "50 cm"}),
    "chamber.path": ("1 m", _PUMPED),
    "beamline.filter": ("Si", _FOIL),
    "beamline.thickness": ("150 nm", _FOIL),
    "beamline.oxide": ("2 nm", _FOIL),
    "beamline.mirror": ("Si", _MIRROR),
    "beamline.grazing_angle": ("8 deg", _MIRROR),
    "beamline.polarization": ("p", _MIRROR),
    "gas.profile": ("jet", {"gas.length": "4 mm"}),
    "gas.pressure": ("25 mbar", {}),
    "gas.length": ("1.3 mm", {}),
    "gas.position": ("2 mm", {}),
    "gas.edge": ("0.8 mm", {}),
    "gas.temperature": ("200 K", {}),
    "target.divergence": ("1 mrad", {}),
    "calibration.energy": (0.9, {}),
    "calibration.pressure": (0.9, {}),
    "calibration.position": ("2 mm", {}),
    "grid.box": ("45 um", {}),
    "grid.rings": (3, {}),
    "grid.slices": (2, {"gas.pressure": "60 mbar"}),
}
