"""Warnings that a number is right for the problem as posed, but says less than it seems to."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.units import HARTREE_IN_EV
from hhgopt.objectives.filtered_yield import FilteredYield
from hhgopt.objectives.limits import Limit
from hhgopt.one_atom.media.medium import Emission
from hhgopt.one_atom.problem import Problem
from hhgopt.records import Group
from hhgopt.runs.execution.workers import Workers
from hhgopt.signals.cosine import NORMALIZATION
from hhgopt.signals.spectra import filtered_yield

_NEAR_THRESHOLD = 1.05  # of Ip
_DC_SHARE = 0.1
_FLOOR_SHARE = 0.25


def problem_warnings(problem: Problem, workers: Workers) -> list[str]:
    """Those that need no pulse."""
    false_loss = workers.call(problem.atom.self_test)
    return [*false_loss, *_late_emission(problem)]


def pulse_warnings(problem: Problem, stage: Group, emission: Emission) -> list[str]:
    return [
        *_of_the_atom(problem, stage),
        *_past_limits(problem, stage.attrs),
        *(problem.shaping.warnings(stage.attrs) if stage.attrs["stop"] != "simulated" else ()),
        *_out_of_reach(problem, stage),
        *_against_ordinary(problem, stage),
        *_direct_current(problem, stage["field"]),
        *_only_a_floor(problem, emission),
    ]


def _of_the_atom(problem: Problem, stage: Group) -> Iterator[str]:
    atom, pulse = problem.atom, stage.attrs
    if pulse["stop"] != "collapsed":
        yield from atom.pulse_warnings(stage["field"], pulse["ionization"], problem.target.filter)
    if atom.doubt_of_a_gain and pulse.get("gain_over_ordinary", 0) >= 1.005:
        yield atom.doubt_of_a_gain


def _late_emission(problem: Problem) -> Iterator[str]:
    binding = problem.atom.ionization_potential
    lowest = min(band.centre - band.reach for band in problem.target.filter.bands)
    rings_on = problem.atom.has_excited_states and lowest < _NEAR_THRESHOLD * binding
    if rings_on and not problem.config.time.tail:
        yield (
            f"the target reaches down to {max(lowest, 0) * HARTREE_IN_EV:.3g} eV, near or under "
            f"Ip = {binding * HARTREE_IN_EV:.3g} eV, where the atom rings on after the pulse. "
            'That light is not counted; set time.tail, for instance to "24 fs"'
        )


def _past_limits(problem: Problem, pulse: Mapping[str, Any]) -> Iterator[str]:
    ionization, soft = pulse["ionization"], 1 - problem.shaping.penalty.min_survival
    if problem.atom.has_excited_states and ionization > soft and not problem.config.max_ionization:
        yield (
            f"the pulse ionizes {ionization:.1%} of the electron, more than the {soft:.1%} that "
            "penalty.ionization.min_survival suggests, as the survival misses electrons that have "
            "not reached the absorber. To hold an optimization to it, set limits.ionization"
        )
    if pulse["stop"] == "simulated" and (missed := missed_user_limits(problem, pulse)):
        yield f"this pulse has {missed}"


def _out_of_reach(problem: Problem, stage: Group) -> Iterator[str]:
    given = stage.attrs["stop"] == "simulated" and "mask" not in stage.groups
    if given and problem.config.shaper and (why := problem.shaping.out_of_reach(stage["field"])):
        yield f"no mask can make this pulse: {why}"


def _against_ordinary(problem: Problem, stage: Group) -> Iterator[str]:
    pulse, ordinary = stage.attrs, stage.groups.get("ordinary")
    if ordinary and not ordinary.attrs["feasible"]:
        missed = missed_limits(problem, problem.shaping.limits, ordinary.attrs)
        yield (
            "no ordinary pulse meets the limits, so any gain is over the one that came nearest"
            + (f", which has {missed}" if missed else "")
        )
    elif (gain := pulse.get("gain_over_ordinary", np.inf)) < 1.005 and pulse["stop"] != "collapsed":
        yield (
            f"shaping gained nothing: the pulse yields {gain:.3g} times what the best ordinary "
            f"pulse does. {problem.shaping.advice_for_no_gain}"
        )


def _direct_current(problem: Problem, field: Vector) -> Iterator[str]:
    quiver = np.abs(field).max() / problem.source.fundamental
    if abs(kick := problem.time.weights @ field) > _DC_SHARE * quiver:
        yield (
            f"the pulse has a DC part, which no laser delivers: ∫ε dt = {kick:.3g}, or "
            f"{abs(kick) / quiver:.0%} of the electron's quiver momentum. Look for an offset in "
            "the field, or for a source that reaches down to zero frequency"
        )


def _only_a_floor(problem: Problem, emission: Emission) -> Iterator[str]:
    """Where a signal ends leaves a spectrum of its own, whatever the atom does."""
    time, target = problem.time.whole, problem.target
    counted = FilteredYield(target.filter, target.transform)
    gross = counted.read(emission).measures["gross"]
    if problem.time.fade:  # what a steeper fade changes
        steeper = replace(emission, signals=emission.signals * problem.time.fading(time.t))
        floor = abs(counted.read(steeper).measures["gross"] - gross)
    else:  # an end with the slope g′ has the cosine transform ±√(2/π) g′/ω²
        slopes = np.gradient(emission.signals[:, -3:], time.step, axis=1, edge_order=2)[:, -1]
        slope = np.sqrt(emission.weights @ slopes**2)
        tails = NORMALIZATION * slope / np.maximum(time.omega, problem.source.fundamental) ** 2
        floor = filtered_yield(time, tails, lambda omega: np.abs(target.filter(omega)))
    if floor > _FLOOR_SHARE * gross > 1e-26:
        yield (
            f"the yield is not to be believed: cutting the signal off at the window's end leaves "
            f"a floor of {floor:.2g} by itself. Use target.observable = acceleration, or a longer "
            "time.tail, or aim at a harmonic that the atom really emits"
        )


def missed_limits(problem: Problem, limits: Iterable[Limit], pulse: Mapping[str, Any]) -> str:
    """Each limit that is broken, with the pulse's own value."""
    config, missed = problem.config, []
    for limit in limits:
        name, bound = limit.name, limit.bound
        if (value := pulse.get(f"ensemble_{name}", pulse.get(name, 0))) <= bound:
            continue
        if name == "ionization" and bound != config.limits.ionization:
            name, value, bound = "ionized_atoms", *map(config.atom.ionized_atoms, (value, bound))
        key = "what time.duration may leave outside" if name == "spill" else f"limits.{name}"
        missed.append(f"{name} = {value:.4g}, past {key} = {bound:.4g}")
    return ", and ".join(missed)


def missed_user_limits(problem: Problem, pulse: Mapping[str, Any]) -> str:
    """Only those of [limits]: a mask's pixels may put a little more outside the window."""
    limits = (each for each in problem.shaping.limits if each.name != "spill")
    return missed_limits(problem, limits, pulse)
