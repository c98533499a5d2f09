"""What each part of the search gains, at equal evaluations, and which kinds of hop pay.

python -m benchmarks.search_strategies free|mask|argon [SEEDS [EVALUATIONS [VARIANT...]]]
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np

from benchmarks.harness import markdown, problem_for
from hhgopt.one_atom.ascents.tasks import coarse_ascent
from hhgopt.optimize.search import Search, Strategy
from hhgopt.runs.execution.workers import one_blas_thread, worker_count

# Changes to the strategy, and to the starts.
VARIANTS = {
    "as shipped": ({}, {}),
    "no hops": ({"hops": False}, {}),
    "no screening": ({}, {"screened": 1}),
}
LABORATORY = {
    "atom.element": "Ar",
    "source.frequency": "800 nm",
    "source.fwhm": "200 nm",
    "source.peak_intensity": "3e14 W/cm^2",
    "shaper.kind": "amplitude-phase",
    "target.width": 0.005,
}
ATOMS = {
    "mask": {"time.duration": "24 fs", "grid.half_width": 120, "grid.points": 384},
    "argon": {"time.duration": "30 fs", "atom.dimensions": 3},  # some fifteen times as slow
}


def settings(control, seed):
    """Each seed has its own harmonic, and half of the free pulses have a hard limit."""
    if control in ATOMS:
        harmonics = (15, 17, 19, 21) if control == "mask" else (17, 19, 21, 23)
        return LABORATORY | ATOMS[control] | {"target.harmonic": harmonics[seed % 4]}
    limit = {"limits.ionization": 0.1} if seed // 4 % 2 else {}
    return {"target.harmonic": (13, 14, 15, 17)[seed % 4]} | limit


def search_once(control, seed, evaluations, variant):
    """The best value within the budget, and (kind, evaluations, beat its parent) of each hop."""
    logging.disable(logging.WARNING)
    of_strategy, of_starts = VARIANTS[variant]
    problem, strategy = problem_for(settings(control, seed)), Strategy(seed, **of_strategy)
    starts = problem.shaping.starts._replace(**of_starts)
    search = Search.begin(starts.fresh(np.random.default_rng([seed, 0])), starts, strategy)
    with one_blas_thread(), mock.patch.object(type(problem.shaping), "starts", starts):
        while sum(entry.evaluations for entry in search.log) <= evaluations:
            candidate = coarse_ascent(problem, search.unfinished(sys.maxsize)[0], threads=1)
            search = search.noting(candidate).taking_in(sys.maxsize, starts, strategy)
    log = search.log[:-1]
    hops = [
        (starts.hops[e.hop].name, e.evaluations, e.value > 1.01 * log[e.parent].value)
        for e in log
        if e.parent >= 0
    ]
    return np.nanmax([entry.value for entry in log]), hops


def main(control="free", seeds=12, evaluations=3000, *variants):
    names = [name for place, name in enumerate(VARIANTS) if str(place) in variants or not variants]
    with ProcessPoolExecutor(worker_count(None, None)) as pool:
        runs = {
            name: [
                pool.submit(search_once, control, seed, int(evaluations), name)
                for seed in range(int(seeds))
            ]
            for name in names
        }
        found = {name: [future.result() for future in runs[name]] for name in names}
    best = {name: np.array([value for value, _ in found[name]]) for name in names}
    rows = []
    for name in names:
        changes = 100 * np.log(best[name] / best[names[0]])
        error = changes.std(ddof=1) / np.sqrt(changes.size)
        each = " ".join(f"{value:.3g}" for value in best[name])
        rows.append([name, f"{changes.mean():+.0f} ± {error:.0f} %", each])
    print(markdown(["Search", "Change of ln J", "Each seed's J"], rows))
    hops = [hop for name in names for _, own in found[name] for hop in own]
    rows = []
    for kind in dict.fromkeys(sorted(hop[0] for hop in hops)):
        spent, gained = np.array([hop[1:] for hop in hops if hop[0] == kind]).T
        rows.append([kind, spent.size, f"{1000 * gained.sum() / spent.sum():.1f}"])
    print(markdown(["Hop", "Tried", "Beat its parent, in 1000 evaluations"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
