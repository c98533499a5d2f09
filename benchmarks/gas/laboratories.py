"""Fits to made-up laboratories, whose gauges err and whose light is the 3D atom's.

python -m benchmarks.gas.laboratories [NUMBER ...]     ten of them, with the designs that follow
python -m benchmarks.gas.laboratories time             one fit of thirteen spectra, against h13

Each scans six pressures and seven positions. Its counts have 10 % of noise, and each harmonic has
a response of its own. The numbers under 10 were used to set the intervals' width.
"""

import logging
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import hhgopt
from benchmarks.gas.atoms import field_that_ionizes, log_uniform
from benchmarks.gas.setups import config, lens
from benchmarks.harness import markdown, print_row, seconds
from hhgopt.atoms.strong_field import return_energy
from hhgopt.config.units import LABORATORY_UNITS as UNITS
from hhgopt.config.units import LIGHT_SPEED
from hhgopt.gas.fit.scans import Channels
from hhgopt.gas.problem import make_gas_problem
from hhgopt.gas.simulation import in_3d
from hhgopt.gas.simulation.simulator import Simulator
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread, open_workers

FOLDER = Path("results/laboratories")
RANGES = {"calibration.energy": [0.3, 1.2], "calibration.pressure": [0.3, 1.6]}


class Laboratory(NamedTuple):
    setup: tuple  # This is as it is read, for `config`.
    others: dict
    truth: dict  # These are the hidden values, in the units of a fit's summary.
    unknowns: dict
    orders: list
    rayleigh_mm: float

    def config(self, *changes):
        """Each of the changes has dotted keys."""
        merged = self.others | {key: value for each in changes for key, value in each.items()}
        return config(*self.setup, **merged)

    @property
    def true_settings(self):
        units = {"calibration.position": "mm", "focus.waist": "um"}
        return {key: f"{value} {units.get(key, '')}" for key, value in self.truth.items()}

    @property
    def knobs(self):
        mbar, length, position = self.setup[5:8]
        reach = 1.5 * self.rayleigh_mm
        return {
            "gas.pressure": [f"{mbar / 6} mbar", f"{mbar * 6} mbar"],
            "gas.length": [f"{length / 2} mm", f"{length * 2} mm"],
            "gas.position": [f"{position - reach} mm", f"{position + reach} mm"],
        }


def drawn(number):
    """An even number has an unknown waist, and an odd one a lens with an unknown aberration."""
    random = np.random.default_rng([35, number])
    element = ("Ar", "Ar", "Kr")[number % 3]
    nm = (800, 750)[number // 2 % 2]
    fs = round(log_uniform(random, 12, 20))
    um = round(log_uniform(random, 30, 55))
    plain = make_gas_problem(config(element, nm, fs, 1, 1, 1, 1, 0, 21), {})
    frequency = plain.setup.frequency
    field = field_that_ionizes(plain, log_uniform(random, 0.08, 0.35))
    rayleigh = math.pi * um**2 / nm
    truth = {
        "calibration.energy": random.uniform(0.45, 0.95),
        "calibration.pressure": log_uniform(random, 0.45, 1.2),
        "calibration.position": rayleigh * random.uniform(-0.25, 0.25),
    }
    unknowns = RANGES | {"calibration.position": [f"{side * rayleigh} mm" for side in (-0.5, 0.5)]}
    others = {"source.carrier_envelope_phase": "random"}
    waist = um
    if number % 2:
        others |= lens(round(um * math.pi * 300 / nm, 1), 6)
        waist = None
        truth["focus.aberration"] = random.uniform(-0.3, 0.3)
        unknowns["focus.aberration"] = [-0.6, 0.6]
    else:
        truth["focus.waist"] = um
        waist = round(um / random.uniform(0.85, 1.15))
        unknowns["focus.waist"] = [f"{0.7 * waist} um", f"{1.3 * waist} um"]
    true_energy = LIGHT_SPEED * (um * UNITS["µm"]) ** 2 / 8 * field**2 * 0.532 * fs * UNITS["fs"]
    uj = round(true_energy / UNITS["µJ"] / truth["calibration.energy"])
    binding = plain.fast_atom.ionization_potential
    top = (binding + return_energy(field, frequency)) / frequency + 2
    orders = [q for q in range(1, int(top), 2) if q * frequency > binding + 4 * frequency]
    length = round(rayleigh * random.uniform(0.2, 0.5), 1)
    mbar = round(150 / length)
    setup = element, nm, fs, uj, waist, mbar, length, round(-0.4 * rayleigh, 1)
    return Laboratory((*setup, orders[len(orders) // 2]), others, truth, unknowns, orders, rayleigh)


class Harmonics(NamedTuple):
    value: float
    gross: float
    each: np.ndarray


def harmonics_in_3d(loaded, orders):
    """They are the quick atom's on a settled grid, times the ratio of the two atoms."""
    problem = make_gas_problem(loaded, {})
    frequency = problem.setup.frequency
    channels = Channels(frequency * np.array(orders), frequency, 0.05 * frequency)
    problem = replace(problem, bands=channels.band(0))

    def read(_, shot):
        each = channels.windows(shot.delivered.time.omega) @ shot.delivered.photons().sum(axis=0)
        return Harmonics(each.sum(), each.sum(), each)

    with mock.patch.object(in_3d, "_read", read):
        compared = in_3d.GasIn3D.of(problem).compare(problem, in_this_thread(), ignore)
    quick = read(problem, Simulator(problem, in_this_thread(), ignore).settle().shot)
    return quick.each * compared.in_3d.each / compared.quick.each


def measured(name, laboratory):
    """The two files are made once."""
    random = np.random.default_rng(list(str(name).encode()))
    mbar, _, position = laboratory.setup[5:8]
    scans = {
        ("pressure", "mbar"): mbar * np.geomspace(0.25, 4, 6),
        ("position", "mm"): position + laboratory.rayleigh_mm * np.linspace(-0.6, 1.0, 7),
    }
    response = np.exp(random.normal(0, 0.5, len(laboratory.orders)))
    paths = [FOLDER / f"{name}-{setting}.csv" for setting, _ in scans]
    for path, ((setting, unit), values) in zip(paths, scans.items(), strict=True):
        noise = np.exp(random.normal(0, 0.1, (values.size, response.size)))
        if path.exists():
            continue
        points = [{f"gas.{setting}": f"{value} {unit}"} for value in values]
        tasks = [
            (laboratory.config(laboratory.true_settings, p), laboratory.orders) for p in points
        ]
        with open_workers(processes=True) as workers:
            light = np.array([workers.call(harmonics_in_3d, *each) for each in tasks])
        header = ",".join([f"{setting} ({unit})", *(f"H{order}" for order in laboratory.orders)])
        FOLDER.mkdir(parents=True, exist_ok=True)
        rows = np.column_stack([values, light * response * noise])
        np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return paths


def light_of_a_design(laboratory, beliefs):
    """The design is made for these beliefs, and built in the true laboratory with 3D atoms."""
    effort = {"search.starts": 2, "search.confirm": "never"}
    if beliefs == laboratory.true_settings:
        effort = {"search.starts": 3, "search.confirm": "always"}
    result = hhgopt.run(laboratory.config(beliefs, laboratory.knobs, effort), until="optimize")
    design = result.summary["design"]
    fields = {"pressure": "mbar", "length": "mm", "position": "mm"}
    built = {f"gas.{name}": f"{design[f'{name}_{unit}']} {unit}" for name, unit in fields.items()}
    loaded = laboratory.config(laboratory.true_settings, built)
    return harmonics_in_3d(loaded, [laboratory.setup[-1]])[0]


def study(numbers):
    header = [
        "Number",
        "Set-up",
        "R.m.s.",
        "Truth, and the interval",
        "Held",
        "Calibrated",
        "As read",
    ]
    print(markdown(header, []), end="")
    for number in numbers or range(10, 20):
        laboratory = drawn(number)
        loaded = laboratory.config(laboratory.unknowns)
        summary = hhgopt.fit(loaded, measured(number, laboratory), FOLDER / f"{number}.h5").summary
        fitted = summary["fitted"]
        pairs = [(true, fitted[key]) for key, true in laboratory.truth.items()]
        found = {key: f"{each['value']} {each['unit']}" for key, each in fitted.items()}
        beliefs = found, {}, laboratory.true_settings
        lights = [light_of_a_design(laboratory, each) for each in beliefs]
        shares = [f"{light / max(lights):.2f}" for light in lights[:2]]
        print_row(
            number,
            " ".join(map(str, laboratory.setup)),
            f"{summary['rms_factor']:.2f}",
            "; ".join(f"{t:.3g}: {f['low']}, {f['value']}, {f['high']}" for t, f in pairs),
            sum(f["low"] is not None and f["low"] <= true <= f["high"] for true, f in pairs),
            *shares,
        )


def timed():
    """This laboratory has 28 fs in argon, and harmonics 17 to 29 within 3 mrad."""
    truth = {"calibration.energy": 0.7, "calibration.pressure": 0.6, "calibration.position": 0.8}
    unknowns = RANGES | {
        "calibration.position": ["-2 mm", "2 mm"],
        "focus.waist": ["35 um", "65 um"],
    }
    others = {"target.divergence": "3 mrad"}
    setup = "Ar", 800, 28, 300, 50, 50, 3, -3, 23
    laboratory = Laboratory(
        setup, others, truth | {"focus.waist": 45}, unknowns, list(range(17, 31, 2)), 8.0
    )
    paths = measured("timed", laboratory)
    results = []
    fit = seconds(lambda: results.append(hhgopt.fit(laboratory.config(unknowns), paths)))
    print(results[0].summary["fitted"], results[0].summary["rms_factor"])
    paper = seconds(lambda: hhgopt.run("configs/h13.toml"))
    print(f"the fit takes {fit:.0f} s, and h13 {paper:.0f} s")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    timed() if sys.argv[1:] == ["time"] else study(list(map(int, sys.argv[1:])))
