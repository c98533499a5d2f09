"""One evaluation against its peers, on one core and at equal accuracy."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import best_times, markdown, problem_for, seconds, use_one_core
from hhgopt.atoms.one_d.propagators import fourier
from hhgopt.atoms.one_d.propagators.semi_global import SemiGlobal
from hhgopt.atoms.one_d.propagators.splitting import Splitting, scheme_weights
from hhgopt.one_atom.controls.band import bring_into_band
from hhgopt.plots.style import line_style, save_figure, styled
from hhgopt.runs.execution.workers import one_blas_thread
from hhgopt.signals.pulses import SampledPulse
from hhgopt.signals.time_grid import TimeGrid

ACCURACY = 2e-7
MEMORY = 512e6
FIGURE = Path("results/bench/error-against-time.png")


class Bench:
    def __init__(self):
        self.problem = problem_for()
        self.system = self.problem.atom.system
        self.space, t = self.problem.shaping.space, self.problem.time.t
        sech = 0.1 / np.cosh((t - 500) / 170) ** 2 * np.cos(0.06 * (t - 500))
        self.spectrum = bring_into_band(self.space, SampledPulse(t, sech))
        self.exact = self.forward(self.semi_global(10_000, 9, 9, 1e-14))(self.spectrum)

    def splitting(self, steps, order=4):
        return Splitting(self.system, TimeGrid(1000.0, steps), scheme_weights(order), MEMORY)

    def semi_global(self, steps, *settings):
        return SemiGlobal(self.system, TimeGrid(1000.0, steps), *settings, MEMORY)

    def forward(self, propagator):
        return lambda spectrum: propagator.evolve(self.space.series(spectrum)).final_state

    def gradient(self, propagator):
        atom = SimpleNamespace(time=propagator.time, propagator=lambda: propagator, symmetric=True)
        return self.problem.with_atom(atom).functional().evaluate

    def ladder(self, make, settings):
        """(error, seconds, setting) of the forward run at each setting."""
        rungs = []
        for setting in settings:
            run = partial(make(setting), self.spectrum)
            error, taken = np.linalg.norm(run() - self.exact), seconds(run)
            rungs.append((error, min(taken, seconds(run)) if taken < 1 else taken, setting))
        return rungs


def cheapest(rungs):
    """The quickest that is accurate enough, or else the most accurate."""
    enough = [rung for rung in rungs if rung[0] <= ACCURACY]
    return min(enough, key=lambda rung: rung[1]) if enough else min(rungs)


@styled
def draw(ladders):
    figure = Figure(figsize=(6.5, 4.2))
    axes = figure.subplots()
    for index, (name, rungs) in enumerate(ladders.items()):
        errors, times, _ = zip(*sorted(rungs), strict=True)
        axes.loglog(times, errors, marker="osD^vP"[index], label=name, **line_style(index))
    axes.axhline(ACCURACY, color="grey", linestyle=":")
    axes.set(xlabel="time of a forward run (s)", ylabel=r"error of $\psi(T)$")
    figure.legend(loc="outside upper center", ncols=3)
    save_figure(figure, FIGURE, dpi=110)


def main():
    from benchmarks import peers  # after the process is pinned, as JAX counts the cores

    bench = Bench()
    system, space, x = bench.system, bench.space, bench.spectrum

    def in_numpy(steps):
        return peers.numpy_forward(system, TimeGrid(1000.0, steps), space)

    def in_jax(steps, rematerialize=False):
        time = TimeGrid(1000.0, steps)
        return peers.jax_functional(system, time, space, bench.problem, rematerialize)

    def in_scipy(tolerance):
        return peers.dop853_forward(system, bench.problem.time, space, tolerance)

    counts = (2500, 4000, 5000, 6000, 10_000)
    sizes = [(3000, 7, 7, 1e-5), (3000, 7, 9, 1e-7), (3000, 8, 9, 1e-8), (4000, 7, 8, 3e-8)]
    sizes += [(5000, 9, 9, 1e-11)]
    ladders = {
        "hhgopt, order 4": bench.ladder(lambda n: bench.forward(bench.splitting(n)), counts),
        "hhgopt, order 6": bench.ladder(lambda n: bench.forward(bench.splitting(n, 6)), counts),
        "hhgopt, semi-global": bench.ladder(lambda s: bench.forward(bench.semi_global(*s)), sizes),
        "NumPy, order 4": bench.ladder(in_numpy, counts[::2]),
        "JAX, order 4": bench.ladder(lambda n: in_jax(n)[0], counts[::2]),
        "SciPy, DOP853": bench.ladder(in_scipy, (1e-5, 1e-6, 1e-7, 3e-8, 1e-8, 1e-9)),
    }
    draw(ladders)
    steps = min(setting for error, _, setting in ladders["hhgopt, order 4"] if error <= ACCURACY)
    semi_global, scipy = (
        cheapest(ladders["hhgopt, semi-global"]),
        cheapest(ladders["SciPy, DOP853"]),
    )
    with mock.patch.object(fourier, "_radices", return_value=None):
        on_library = bench.splitting(steps)

    runs = {
        "gradient": bench.gradient(bench.splitting(steps)),
        "gradient with DUCC": bench.gradient(on_library),
        "semi-global gradient": bench.gradient(bench.semi_global(*semi_global[2])),
        "JAX gradient": in_jax(steps)[1],
        "JAX gradient, rematerialized": in_jax(steps, rematerialize=True)[1],
        "forward": bench.forward(bench.splitting(steps)),
        "NumPy forward": in_numpy(steps),
        "DOP853 forward": in_scipy(scipy[2]),
    }
    runs = {name: partial(run, x) for name, run in runs.items()}
    runs |= {f"FFTW, batches of {n}": peers.fftw_pairs(768, 60_000, n) for n in (1, 8)}
    ours, (value, gradient) = runs["gradient"](), runs["JAX gradient"]()
    # Every peer must be solving the same problem.
    np.testing.assert_allclose(value, ours.value, rtol=1e-7)
    direction = space.inverse_hessian() @ ours.gradient
    np.testing.assert_allclose(gradient @ direction, ours.gradient @ direction, rtol=1e-5)
    times = best_times(runs, rounds=7)

    jax_time = min(times["JAX gradient"], times["JAX gradient, rematerialized"])
    floor = min(times["FFTW, batches of 1"], times["FFTW, batches of 8"])
    own, forward = times["gradient"], times["forward"]
    rows = [
        ["J and gradient, against JAX", f"{jax_time / own:.1f}× faster", "≥ 11×"],
        ["J and gradient, against the floor", f"{own / floor:.2f}× its time", "≤ 1.1×"],
        ["forward run, against NumPy", f"{times['NumPy forward'] / forward:.1f}× faster", "≥ 14×"],
        [
            "forward run, against DOP853",
            f"{times['DOP853 forward'] / forward:.1f}× faster",
            "≥ 25×",
        ],
        [
            "semi-global gradient, against our splitting one",
            f"{times['semi-global gradient'] / own:.1f}× its time",
            "≤ 10×",
        ],
        [
            "J and gradient, against our own on DUCC",
            f"{times['gradient with DUCC'] / own:.2f}× faster",
            "≥ 1.3×",
        ],
    ]
    print(markdown(["", "Measured", "Target"], rows))
    print(markdown(["Run", "Seconds"], [[name, f"{time:.3f}"] for name, time in times.items()]))
    chosen = {name: cheapest(rungs) for name, rungs in ladders.items()}
    print(
        markdown(
            ["Method", "Setting", "Error"], [[k, v[2], f"{v[0]:.1e}"] for k, v in chosen.items()]
        )
    )
    print(f"The splitting runs above take {steps} steps. The figure is {FIGURE}.\n")


if __name__ == "__main__":
    use_one_core()
    with one_blas_thread():
        main()
