"""Our transform against NumPy's, for every width of pack that some processor has."""

import subprocess
import sys

import pytest

# The width is fixed when the code is compiled, so each needs a process of its own.
SCRIPT = """
import sys
import numba
import numpy as np
from hhgopt.kernels import simd

simd.REGISTER_BYTES = int(sys.argv[1])
from hhgopt.atoms.one_d.propagators import fourier
from hhgopt.kernels.vectors import pack, unpack

apply = numba.njit(lambda state, factors, plan: fourier.multiply_in_momentum(state, factors, plan))
random = np.random.default_rng(0)
for precision, tolerance in ((np.float64, 1e-13), (np.float32, 1e-5)):
    for points in (64, 128, 192, 320, 768, 960, 2048, 70):
        state, factors = random.normal(size=(2, points, 2)) @ [1, 1j]
        plan, packed = fourier.make_plan(points, precision), pack(state, precision)
        assert packed.shape[1] * packed.itemsize == 2 * simd.REGISTER_BYTES
        assert bool(plan.scratch.size) == (points == 70)
        apply(packed, fourier.multiplier(plan, factors), plan)
        error = np.abs(unpack(packed, points) - np.fft.ifft(factors * np.fft.fft(state))).max()
        assert error < tolerance, (precision, points, error)
"""


@pytest.mark.parametrize("register_bytes", [32, 64])
@pytest.mark.slow
def test_multiplying_in_momentum(register_bytes):
    command = [sys.executable, "-c", SCRIPT, str(register_bytes)]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stderr
