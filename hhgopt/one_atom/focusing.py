"""What a whole focus emits, against the best ordinary pulse."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhgopt.arrays import Matrix, Vector
from hhgopt.atoms.atom import Atom
from hhgopt.config.text import PathName
from hhgopt.errors import InputError
from hhgopt.one_atom.media.medium import Emission
from hhgopt.one_atom.media.single_atom import SingleAtom
from hhgopt.one_atom.media.thin_jet import ThinJet, ring_yields, sums
from hhgopt.one_atom.problem import Problem
from hhgopt.one_atom.refusals import check_memory
from hhgopt.one_atom.stages.baseline import ordinary_record
from hhgopt.one_atom.stages.outcome import stored_pulse
from hhgopt.one_atom.stages.warnings import missed_user_limits
from hhgopt.one_atom.stored import problem_of
from hhgopt.records import Group
from hhgopt.results.result import Result, as_result
from hhgopt.runs.execution.workers import Workers, open_workers
from hhgopt.signals.cosine import half_fourier
from hhgopt.signals.pulses import Pulse
from hhgopt.warning import warn

_log = logging.getLogger(__name__)

_ANGLES = np.linspace(0, 1.5, 76, dtype=np.float64)
_ORDERS_AROUND = 4.0
_MOST_FREQUENCIES = 400
_UNSETTLED = 0.05
_ROUND_OFF = 5e-3  # a quarter of what the sums settle to. The norm drifts, alike for any pulse.


@dataclass(frozen=True)
class Focus:
    """A thin jet at a Gaussian focus of waist w. Each gain is over the best ordinary pulse."""

    gain_total: float  # in all the light
    gain_on_axis: float
    gain_single_atom: float
    settled_to: float  # the most that a sum changed when the rings were last doubled
    radius: Vector  # in units of w
    yield_by_radius: Vector
    ordinary_radius: Vector
    ordinary_yield_by_radius: Vector
    order: Vector  # ω/ω₀
    angle: Vector  # in units of the laser's divergence
    far_field: Matrix  # by angle and order
    ordinary_far_field: Matrix


def focus(result: Result | PathName) -> Focus:
    """Propagate the pulse, and the best ordinary one, at the intensities of a Gaussian focus."""
    result = as_result(result)
    stage, problem = result.pulse_stage(), problem_of(result)
    if stage.attrs["stop"] == "simulated":  # it was held to no errors, so neither pulse is
        errors = dict.fromkeys(("amplitude", "phase", "gdd"))
        problem = replace(problem, config=problem.config.changed("robustness", **errors))
    if reason := _why_no_gain(problem, stage):
        raise InputError(f"{result.name} has no gain over an ordinary pulse, as {reason}")
    with open_workers() as workers:
        if not (ordinary := stage.groups.get("ordinary")):
            _log.info("finding the best ordinary pulse")
            check_memory(problem, frequencies=0, gradients=workers.count())
            ordinary = ordinary_record(problem, workers)
        if not ordinary.attrs["feasible"]:
            warn("no ordinary pulse meets the limits, so the gains are over the nearest")
        plain = problem.shaping.ordinary.control.mask.pulse(ordinary["variables"])
        found = [
            [_jet(problem, shot, workers) for shot in problem.shot_pulses(pulse)]
            for pulse in (stored_pulse(stage), plain)
        ]
    if (change := max(jet[2] for shots in found for jet in shots)) > _UNSETTLED:
        warn("the sums over the focus have settled only to %.0f%%", 100 * change)
    totals = [
        np.mean(
            [[*sums(e, problem.value), problem.value(e.part(e.signals[0]))] for _, e, _ in shots], 0
        )
        for shots in found
    ]
    gains = [float(a / b) if b > 0 else np.nan for a, b in zip(*totals, strict=True)]
    jets, emissions, _ = zip(*(shots[0] for shots in found), strict=True)
    own, other = (ring_yields(each, problem.value) for each in emissions)
    order, *far_fields = _far_fields(problem, jets, emissions)
    profiles = (jets[0].radii, own, jets[1].radii, other)
    return Focus(gains[0], gains[1], gains[2], change, *profiles, order, _ANGLES, *far_fields)


def _why_no_gain(problem: Problem, stage: Group) -> str:
    """A gain is fair only for a pulse that is held to all that the ordinary one is."""
    pulse = stage.attrs
    if missed := missed_user_limits(problem, pulse):
        return f"it has {missed}"
    if pulse["survival"] < problem.config.min_survival:
        return f"its survival, {pulse['survival']:.4f}, is under penalty.ionization.min_survival"
    given = pulse["stop"] == "simulated" and "mask" not in stage.groups
    if given and (why := problem.shaping.out_of_reach(stage["field"])):
        return f"the laser cannot make it: {why}"
    return ""


def _jet(problem: Problem, pulse: Pulse, workers: Workers) -> tuple[ThinJet, Emission, float]:
    ring = SingleAtom(_atom_for(problem, pulse, workers))

    def emit_rings(scales: Vector) -> list[Emission]:
        _log.info("propagating %d rings", scales.size)
        return workers.map(ring.emit, [(pulse.scaled(scale),) for scale in scales])

    return ThinJet(ring.atom).settled(emit_rings, problem.value)


def _atom_for(problem: Problem, pulse: Pulse, workers: Workers) -> Atom:
    """In single precision, unless this emission is so weak that the round-off shows."""
    atoms = (problem.atom, problem.atom.in_single_precision())
    found = workers.map(SingleAtom.emit, [(SingleAtom(each), pulse) for each in atoms])
    exact, single = map(problem.value, found)
    return atoms[1] if abs(single - exact) < _ROUND_OFF * abs(exact) else atoms[0]


def _far_fields(
    problem: Problem, jets: Sequence[ThinJet], emissions: Sequence[Emission]
) -> list[Matrix]:
    """The orders about the target, and then each jet's far field at them."""
    time, bands = problem.time.whole, problem.target.filter.bands
    orders, margin = (
        time.omega / problem.source.fundamental,
        _ORDERS_AROUND * problem.source.fundamental,
    )
    low = min(band.centre - band.reach for band in bands) - margin
    high = max(band.centre + band.reach for band in bands) + margin
    shown = np.flatnonzero((max(low, margin / 8) <= time.omega) & (time.omega <= high))
    shown = shown[:: -(-shown.size // _MOST_FREQUENCIES)]
    # The signal is faded out at the end, or its jump there would swamp the harmonics.
    fade = np.sin(np.pi / 2 * np.minimum(1, 20 * (1 - time.t / time.duration))) ** 2
    spectra = [half_fourier(time, fade * each.signals)[:, shown] for each in emissions]
    fields = [
        jet.far_field(own, orders[shown], _ANGLES) for jet, own in zip(jets, spectra, strict=True)
    ]
    return [orders[shown], *fields]
