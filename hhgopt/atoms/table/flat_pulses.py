"""The 3D atom's harmonics and its rate of ionization, in steady waves of many strengths.

In the field F cos ωt, an electron that is still bound has the acceleration Re Σ a_q exp(iqωt). Each
wave is switched on and off smoothly, and the a_q are read while it is flat.
"""

import inspect
import logging
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hhgopt.arrays import ComplexArray, Indices, Vector
from hhgopt.atoms.atom import Atom
from hhgopt.cache import cached_array
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.signals.pulses import SampledPulse

_log = logging.getLogger(__name__)

# These are shares of the atom's time, and the wave is flat between them.
_RISE = 3 / 11
_FALL = 2 / 11
_FIELDS = (0.2, 1.5)  # The waves span these multiples of a strong field,
_SPENT = 0.96  # but end with the first that ionizes this share.
# A level comes into resonance each time that Up grows by ω, and so many waves lie in between.
_PER_RESONANCE = 10
_WAVES = (50, 110)


class HarmonicTable(NamedTuple):
    fields: Vector
    rates: Vector  # They are those of one electron, in the mean over a cycle.
    orders: Indices  # These are odd, and follow each other.
    amplitudes: ComplexArray  # by field and order


def harmonic_table(atom: Atom, frequency: float, field: float, orders: Indices) -> HarmonicTable:
    """One cycle of this field ionizes a few per cent of the atoms."""
    element = atom.config.atom.element

    def compute() -> ComplexArray:
        _log.info(
            "tabulating %s at %.4g nm (once; it is cached)", element, NM_TIMES_OMEGA / frequency
        )
        return _rows(atom, frequency, field, orders)

    sources = [Path(__file__), *sorted(Path(inspect.getfile(type(atom))).parent.glob("*.py"))]
    request = element, atom.time, frequency, field, orders.tolist()
    rows = cached_array("tables", sources, request, compute)
    return HarmonicTable(rows[:, 0].real, rows[:, 1].real, orders, rows[:, 2:])


def _rows(atom: Atom, frequency: float, strong: float, orders: Indices) -> ComplexArray:
    """Each has a field, its rate and its amplitudes."""
    count = math.ceil(_PER_RESONANCE * np.ptp(_FIELDS) * strong**2 / (2 * frequency**3))
    fields = strong * np.linspace(*_FIELDS, np.clip(count, *_WAVES))
    t = atom.time.t
    share = t / t[-1]
    envelope = _smooth_step(share / _RISE) * _smooth_step((1 - share) / _FALL)
    wave = SampledPulse(t, envelope * np.cos(frequency * t))
    window = np.sin(np.pi * np.clip((share - _RISE) / (1 - _RISE - _FALL), 0, 1)) ** 2
    analysis = 2 * window * np.exp(-1j * frequency * np.outer(orders, t))

    propagator = atom.propagator()
    rows: list[list[complex]] = []
    for field in fields:
        evolution = propagator.evolve(wave.scaled(field))
        exposure = 1e-14 - math.log1p(-min(evolution.ionization, 0.999))
        known = np.real([row[1] for row in rows])
        rates = _rates_in_time(fields, known, field * envelope, exposure / atom.time.step)
        bound = np.exp(-atom.time.step * np.cumsum(rates))
        amplitudes = analysis @ evolution.expectation[: t.size] / (window @ bound)
        rows.append([field, rates[t.size // 2], *amplitudes])
        if evolution.ionization > _SPENT:
            break
    return np.array(rows)


def _rates_in_time(fields: Vector, known: Vector, envelope: Vector, total: float) -> Vector:
    """The rates in this envelope, whose sum is given. Those of the weaker waves are `known`."""

    def rates(logarithm: float) -> Vector:
        logarithms = np.append(np.log(known), logarithm)
        return np.asarray(np.exp(np.interp(envelope, fields[: logarithms.size], logarithms, -99)))

    # Just past a resonance, the weaker waves could account for all. That would be too sharp a dip.
    least = math.log(0.3 * total / envelope.size)
    if rates(least).sum() > total:
        return rates(least)
    return rates(brentq(lambda each: rates(each).sum() - total, least, math.log(total)))


def _smooth_step(x: Vector) -> Vector:
    return np.asarray(np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2)
