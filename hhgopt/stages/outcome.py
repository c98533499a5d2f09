"""The optimize stage's record: the winning pulse, how it was found, and what it does."""

import numpy as np

from hhgopt.analysis.references import fluence
from hhgopt.analysis.spectra import duration, mean_frequency
from hhgopt.arrays import Matrix, Vector
from hhgopt.assembly.bands import main_band
from hhgopt.assembly.model import Model
from hhgopt.controls.guesses import band_spectrum, share_outside
from hhgopt.driving.checkpoint import Checkpoint, store_checkpoint
from hhgopt.errors import RunError
from hhgopt.functional.objective import TERMS
from hhgopt.optimize.ascent import HISTORY_COLUMNS, Ascent
from hhgopt.optimize.search import LOG_COLUMNS, Search, distinct, is_eligible
from hhgopt.propagation.protocol import Evolution
from hhgopt.records import Group
from hhgopt.signals.cosine import CosineSeries
from hhgopt.signals.pulses import Pulse, SampledPulse, spectrum_of


def evolve(model: Model, pulse: Pulse, snapshot_every: int = 0) -> Evolution:
    """A task."""
    return model.propagator().evolve(pulse, snapshot_every)


def stored_pulse(stage: Group) -> Pulse:
    if "amplitude" in stage.arrays:
        return CosineSeries(float(stage["t"][-1]), stage["amplitude"])
    return SampledPulse(stage["given_t"], stage["given_field"])


def pulse_record(model: Model, pulse: Pulse, evolution: Evolution) -> Group:
    problem, time, space = model.problem, model.problem.time, model.problem.field_space()
    field, survival = pulse.values(time), float(evolution.survival[-1])
    j_max, j_ion = model.j_max(evolution), problem.ionization(survival)
    spectrum = band_spectrum(space, pulse)
    j_energy = np.nan if spectrum is None else space.energy_penalty(spectrum).value
    group = Group(
        {
            "complete": 1,
            "stop": "simulated",
            **dict(
                zip(
                    TERMS, (j_max + j_energy + j_ion, j_max, j_energy, j_ion, survival), strict=True
                )
            ),
            "fluence": fluence(time, field),
            "peak_field": float(np.abs(field).max()),
            "duration": duration(time, field),
            "mean_frequency": mean_frequency(time, field),
            "target_frequency": main_band(problem.target).centre,
        }
    )
    if spectrum is None:
        share = 100 * share_outside(space, spectrum_of(pulse, time))
        group.attrs["why_undefined"] = (
            f"J_energy and J are undefined: {share:.3g} % of the pulse's amplitude lies outside "
            "the source's band, where f_ε = 0 and the penalty is infinite"
        )
    group.add("t", time.t, "a.u. of time")
    group.add("field", field, "a.u. of field", "t")
    group.add("expectation", evolution.expectation, "a.u.", "t")
    group.add("survival", evolution.survival, "1", "t")
    group.add("x", problem.grid.x, "bohr")
    group.add("final_state", evolution.final_state, "1", "x")
    if isinstance(pulse, CosineSeries):
        group.add("omega", np.arange(pulse.amplitudes.size) * np.pi / time.duration, "hartree")
        group.add("amplitude", pulse.amplitudes, "a.u. of field", "omega")
    else:
        group.add("given_t", pulse.t, "a.u. of time")
        group.add("given_field", pulse.field, "a.u. of field", "given_t")
    return group


def checkpoint_record(checkpoint: Checkpoint) -> Group:
    """The stage while it is under way, with the terms of the best pulse so far."""
    group = Group(
        {"complete": 0, **_effort(checkpoint)}, groups={"memory": store_checkpoint(checkpoint)}
    )
    climbers = [
        *(checkpoint.search.elites if checkpoint.search else ()),
        *checkpoint.polished.values(),
    ]
    ascents = [
        checkpoint.single or checkpoint.preparation,
        *(climber.ascent for climber in climbers),
    ]
    if terms := [ascent.here.terms.tolist() for ascent in ascents if ascent and ascent.point]:
        group.attrs |= dict(zip(TERMS, max(terms), strict=True))
    return group


def ranking(checkpoint: Checkpoint) -> list[Ascent]:
    """The winner, then the runners-up."""
    finished = [checkpoint.single] if checkpoint.single and checkpoint.single.stop else []
    if checkpoint.search is None:
        return finished
    finished += [climber.ascent for climber in checkpoint.polished.values()]
    eligible = list(filter(is_eligible, finished))
    if not eligible:
        raise RunError(
            "every ascent of the search collapsed to zero field or broke the ionization limit; "
            "raise search.starts, lower penalty.alpha or penalty.ionization.min_survival, or aim "
            "at a lower harmonic"
        )
    return [eligible[place] for place in distinct(eligible)]


def optimization_record(model: Model, checkpoint: Checkpoint, evolution: Evolution) -> Group:
    problem, space = model.problem, model.problem.field_space()
    winner, *others = ranking(checkpoint)
    group = pulse_record(model, space.series(winner.here.x), evolution)
    group.attrs |= {"stop": str(winner.stop), **_effort(checkpoint)}
    if len(problem.ensemble) > 1:
        group.attrs |= {
            "ensemble_J": winner.here.terms[0],
            "ensemble_survival": winner.here.terms[-1],
        }
    group.groups = {"memory": store_checkpoint(checkpoint), "history": _history(checkpoint, winner)}
    if checkpoint.search:
        runners_up = others[: problem.config.search.finalists - 1]
        search = group.groups["search"] = _search_log(checkpoint.search)
        amplitudes = [space.series(ascent.here.x).amplitudes for ascent in runners_up]
        search.add("runner_up", np.arange(1, len(runners_up) + 1), "1")
        search.add("omega", group["omega"], "hartree")
        shape = (len(runners_up), group["omega"].size)
        search.add(
            "amplitude", np.reshape(amplitudes, shape), "a.u. of field", "runner_up", "omega"
        )
        search.add("runner_up_J", [a.here.terms[0] for a in runners_up], "a.u.", "runner_up")
    return group


def _effort(checkpoint: Checkpoint) -> dict[str, int]:
    ascents = [
        checkpoint.preparation,
        checkpoint.single,
        *(c.ascent for c in checkpoint.polished.values()),
    ]
    log = checkpoint.search.log if checkpoint.search else ()
    return {
        name: sum(getattr(ascent, name) for ascent in ascents if ascent)
        + int(sum(row[LOG_COLUMNS.index(name)] for row in log))
        for name in ("iterations", "evaluations")
    } | {"starts": len(log) if checkpoint.search else 1}


def _history(checkpoint: Checkpoint, winner: Ascent) -> Group:
    """The winner's iterations: leg 0 is its preparation, 1 its exploring, and 2 the rest."""
    number = next((n for n, c in checkpoint.polished.items() if c.ascent is winner), None)
    elites = checkpoint.search.elites if checkpoint.search else ()
    explored = next((c.ascent for c in elites if c.number == number), None)
    legs = [checkpoint.preparation if number in (None, 0) else None, explored, winner]
    tables: list[Matrix] = []
    for leg, ascent in enumerate(legs):
        if ascent and ascent.history is not None:
            table = np.column_stack([ascent.history, np.full(len(ascent.history), leg)])
            table[:, :2] += tables[-1][-1, :2] if tables else 0
            tables.append(table)
    group = Group()
    columns: Matrix = np.vstack(tables).T
    for name, column in zip((*HISTORY_COLUMNS, *TERMS, "phase"), columns, strict=True):
        _add_column(group, name, column, "row")
    return group


def _search_log(search: Search) -> Group:
    group = Group()
    group.add("ascent", np.arange(len(search.log)), "1")
    for name, column in zip(LOG_COLUMNS, np.array(search.log).T, strict=True):
        _add_column(group, name, column, "ascent")
    return group


def _add_column(group: Group, name: str, column: Vector, axis: str) -> None:
    real = name in (*TERMS, "value")
    units = "a.u." if real and name != "survival" else "1"
    group.add(name, column if real else column.astype(np.int64), units, axis)
