"""The same problem in NumPy, JAX and SciPy, as a competent user of each would write it."""

import jax
import jax.numpy as jnp
import numpy as np
import pyfftw
from scipy import fft
from scipy.integrate import solve_ivp

from hhgopt.atoms.one_d.propagators.splitting import scheme_weights
from hhgopt.signals.cosine import NORMALIZATION, frequency_weights

jax.config.update("jax_enable_x64", True)


def _merged_scheme(system, time):
    """The order-4 factors, with each step's last kick merged into the next one's first.

    The state between steps then lacks a last kick. That is a phase, except in the absorber,
    where the observable vanishes; only the final state needs it.
    """
    kicks, drifts = scheme_weights(4)
    impulses = np.append(2 * kicks[0], kicks[1:-1]) * time.step
    offsets = np.append(0, np.cumsum(drifts[:-1]))
    times = time.t[:-1, None] + offsets * time.step
    static = np.exp(-1j * np.outer(impulses, system.potential))
    kinetic = np.exp(-0.5j * time.step * np.outer(drifts, system.grid.k**2))
    # ε vanishes at both ends, so the unmerged kicks there have no field.
    edge = np.exp(-1j * kicks[0] * time.step * system.potential)
    return impulses, times, static, kinetic, edge


def numpy_forward(system, time, space):
    impulses, times, static, kinetic, edge = _merged_scheme(system, time)
    cosines = NORMALIZATION * space.weights * np.cos(times[..., None] * space.omega)
    observable, dipole = system.observable.values, 1j * system.dipole

    def forward(spectrum):
        state, expectation = system.initial_state / edge, np.zeros(time.steps + 1)
        for k, angles in enumerate(cosines @ spectrum * impulses):
            for kick, drift, angle in zip(static, kinetic, angles, strict=True):
                state = np.fft.ifft(drift * np.fft.fft(kick * np.exp(angle * dipole) * state))
            expectation[k + 1] = np.vdot(state, observable * state).real
        return state * edge

    return forward


def jax_functional(system, time, space, problem, rematerialize):
    """Compiled functions of the spectrum: the final state, and J with its gradient."""
    impulses, times, static, kinetic, edge = _merged_scheme(system, time)
    cosines = jnp.asarray(NORMALIZATION * space.weights * np.cos(times[..., None] * space.omega))
    target = frequency_weights(time) * problem.target.filter(time.omega)
    strength, steepness, limit = vars(problem.shaping.penalty).values()

    def step(state, angles):
        for i in range(len(impulses)):
            kicked = static[i] * jnp.exp(1j * angles[i] * system.dipole) * state
            state = jnp.fft.ifft(kinetic[i] * jnp.fft.fft(kicked))
        return state, system.observable.values @ (state.real**2 + state.imag**2)

    def evolve(spectrum, cosines):
        body = jax.checkpoint(step) if rematerialize else step
        start = jnp.asarray(system.initial_state / edge)
        state, expectation = jax.lax.scan(body, start, cosines @ spectrum * impulses)
        return state * edge, jnp.append(0.0, expectation)

    def functional(spectrum, cosines):
        state, expectation = evolve(spectrum, cosines)
        emission = NORMALIZATION * jnp.fft.rfft(time.weights * expectation, 2 * time.steps).real
        survival = jnp.vdot(state, state).real
        cliff = jnp.tanh(steepness * (survival - limit)) - np.tanh(steepness * (1 - limit))
        energy = (space.weights / space.scaled_filter) @ spectrum**2
        return target @ emission**2 / 2 - energy + strength * cliff

    forward, both = jax.jit(evolve), jax.jit(jax.value_and_grad(functional))
    return (
        lambda spectrum: np.asarray(forward(spectrum, cosines)[0]),
        lambda spectrum: jax.block_until_ready(both(spectrum, cosines)),
    )


def dop853_forward(system, time, space, tolerance):
    kinetic, potential = -0.5j * system.grid.k**2, -1j * system.potential
    dipole = 1j * system.dipole

    def forward(spectrum):
        amplitudes = NORMALIZATION * space.weights * spectrum

        def derivative(t, state):
            field = amplitudes @ np.cos(space.omega * t)
            return fft.ifft(kinetic * fft.fft(state)) + (potential + field * dipole) * state

        start, span = system.initial_state + 0j, (0, time.duration)
        tolerances = {"rtol": tolerance, "atol": tolerance / 30}
        states = solve_ivp(derivative, span, start, "DOP853", time.t, **tolerances).y
        np.einsum("x,xt->t", system.observable.values, np.abs(states) ** 2)  # ⟨C⟩(t), as all do
        return states[:, -1]

    return forward


def fftw_pairs(points, pairs, batch):
    """Only transforms, on FFTW's most patient plan. A batch spreads Python's cost of a call."""
    there, back = (pyfftw.zeros_aligned((batch, points), complex) for _ in range(2))
    forward = pyfftw.FFTW(there, back, flags=["FFTW_PATIENT"]).execute
    inverse = pyfftw.FFTW(back, there, direction="FFTW_BACKWARD", flags=["FFTW_PATIENT"]).execute
    there[:] = 0  # unnormalized pairs would overflow; zeros take the same time

    def transform():
        for _ in range(pairs // batch):
            forward()
            inverse()

    return transform
