"""A column of phases: its unit, its jumps of a whole turn, and its blanks."""

import re

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import median_filter, uniform_filter1d

from hhgopt.arrays import Vector
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_FS
from hhgopt.errors import InputError
from hhgopt.files.columns import Table
from hhgopt.warning import warn

_RADIANS = {"rad": 1.0, "mrad": 1e-3, "deg": np.pi / 180, "pi": np.pi, "waves": 2 * np.pi}
_PI = r"(?:(?<![a-z])pi(?![a-qs-z])|π)"
# The first that fits holds, so a π beside "rad" is a unit only if it multiplies that.
_SPELLINGS = (
    ("waves", rf"2 ?{_PI}[ ·*]*rad|rad\w* ?/ ?\(?2 ?{_PI}"),
    ("pi", rf"{_PI}[ ·*]*rad|rad\w* ?/ ?{_PI}"),
    ("mrad", r"mrad"),
    ("rad", r"(?:\b|phase|phi)rad|\ba\.?u\b"),
    ("deg", r"deg|[°º]|\bgrad\b"),
    ("waves", rf"\b(?:waves?|cycles?|turns?|periods?)\b|2 ?\*? ?{_PI}"),
    ("pi", _PI),
)
# "0 to 2π" tells the range of a wrapped phase, and no unit.
_RANGE = rf"(?:\b0|[-−] ?{_PI})\W*(?:to)?\W*2? ?{_PI}|(?:±|mod\w*|wrapped(?: at| to)?) ?2? ?{_PI}"
_DARK = 0.05  # of the peak intensity: a phase may be blank under this


def with_phase_unit(table: Table, place: int, light: Vector) -> Table:
    """With the column named "phase". Without a unit it is in radians, unless it looks otherwise."""
    own = table.heading(place)
    named = table.changed(place, "-" * own.negated + "phase")
    for text in (re.sub(_RANGE, "", each) for each in (own.unit.lower(), own.text)):
        if unit := next((name for name, words in _SPELLINGS if re.search(words, text)), ""):
            return named.changed(place, unit=unit)
    in_radians = named.changed(place, unit="rad")
    if re.sub(rf"{_RANGE}|(un)?wrapped|\W", "", own.unit.lower()):
        raise InputError(
            f"{table.name}: its phase has the unit '{own.unit}', and must be in rad, deg, pi or "
            f"waves. Write {in_radians.as_typed()}, or the same with another of those"
        )
    other, certain = _suspected_unit(table.values[:, place], light)
    if certain:
        warn(
            f"{table.name}: its phase has no unit, and is taken to be in {other}, as its rows are "
            f"too far apart for such a phase in rad. For rad, write {in_radians.as_typed()}"
        )
        return named.changed(place, unit=other)
    if other:
        raise InputError(
            f"{table.name}: its phase has no unit, and looks more like {other} than rad. Write "
            f"{named.changed(place, unit=other).as_typed()}, or else {in_radians.as_typed()}"
        )
    return named.changed(place, unit="")


def _suspected_unit(values: Vector, light: Vector) -> tuple[str, bool]:
    """By the size of its jumps; or if it bends more than its rows could tell in radians.

    With it comes whether radians are ruled out.
    """
    lit = values[np.isfinite(values) & (light > _DARK * light.max())]
    if lit.size < 6:
        return "", False
    steps, span = np.diff(lit), np.ptp(values[np.isfinite(values)])
    for unit in ("waves", "pi", "deg"):
        turn = 2 * np.pi / _RADIANS[unit]
        if span <= 1.001 * turn and np.abs(steps).max() > 0.8 * turn:
            return unit, False
    bend = np.median(np.abs(steps - np.median(steps)))
    if span > 2.001 * np.pi and bend > 1 and np.abs(np.diff(lit, 2)).max() < 0.5 * span:
        return "deg", bool(bend > np.pi)
    return "", False


def radians(table: Table, place: int, light: Vector) -> Vector:
    """Of a column as `with_phase_unit` leaves it. It is NaN where it is blank."""
    phase = table.numbers(place, blanks=True) * _RADIANS[table.unit(place) or "rad"]
    if (missing := np.isnan(phase) & (light > _DARK * light.max())).any():
        raise InputError(
            f"{table.name}, line {table.lines[np.argmax(missing)]}: the phase is missing or not a "
            "finite number, where there is light"
        )
    return table.converted(place, None, phase)


def continued(axis: Vector, phase: Vector, light: Vector) -> Vector:
    """Unwrapped, and carried on through the rows that are blank, or are left at 0 in the dark."""
    known = np.isfinite(phase)
    given = np.flatnonzero(known & (phase != 0))
    for dark in (slice(0, given[0]), slice(given[-1] + 1, None)) if given.size > 5 else ():
        if known[dark].size > 2 and light[dark].max() < _DARK * light.max():
            known[dark] = False
    own = unwrapped(phase[known], light[known])
    if known.all():
        return own
    fit = _fit(axis[known], own, light[known], 2)
    return np.asarray(fit(axis) + np.interp(axis, axis[known], own - fit(axis[known])))


def unwrapped(phase: Vector, light: Vector) -> Vector:
    """One that spans more than a turn may be steep, and loses only its lone jumps of whole turns.

    Each step is taken nearest to the mean of its neighbours. So the phase may grow steeper than
    half a turn in a row, on its way out from where the light is brightest.
    """
    if np.ptp(phase) > 2.001 * np.pi:
        lone = np.diff(phase) - median_filter(np.diff(phase), 5, mode="mirror")
        turns = np.round(lone / (2 * np.pi))
        turns *= np.abs(lone - 2 * np.pi * turns) < 1
        return np.asarray(phase - 2 * np.pi * np.append(0, np.cumsum(turns)))
    steps, lit = np.angle(np.exp(1j * np.diff(phase))), light[1:] > 1e-3 * light.max()
    mean = np.arctan2(
        *(uniform_filter1d(part(steps), 5, mode="nearest") for part in (np.sin, np.cos))
    )
    for run in np.split(np.arange(steps.size), np.flatnonzero(np.diff(lit)) + 1):
        slopes, brightest = np.unwrap(mean[run]), np.argmax(light[1:][run])
        slopes -= slopes[brightest] - mean[run][brightest]
        if lit[run[0]] and np.abs(slopes).max() > 0.9 * np.pi:
            steps[run] += 2 * np.pi * np.round((slopes - steps[run]) / (2 * np.pi))
    whole = np.append(phase[0], phase[0] + np.cumsum(steps))
    return np.asarray(phase + 2 * np.pi * np.round((whole - phase) / (2 * np.pi)))


def gdd_text(omega: Vector, phase: Vector, light: Vector) -> str:
    """A figure by which a user can tell whether the phase was understood."""
    centre = np.average(omega, weights=light * np.gradient(omega) + 1e-300)
    gdd = _fit(omega, phase, light * np.gradient(omega), 4).deriv(2)(centre) * TIME_IN_FS**2
    return f"a GDD of {round(gdd, 2) + 0:.4g} fs^2 at {NM_TIMES_OMEGA / centre:.4g} nm"


def _fit(axis: Vector, phase: Vector, light: Vector, degree: int) -> Polynomial:
    weights = np.sqrt(np.maximum(light, 0) / max(light.max(), 1e-300)) + 1e-6
    fit, _ = Polynomial.fit(axis, phase, min(degree, axis.size - 1), w=weights, full=True)
    return fit
