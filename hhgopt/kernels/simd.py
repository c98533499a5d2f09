"""Complex arithmetic on several numbers at a time, for compiled code.

A `Pack` holds real parts in one vector register and imaginary parts in another, so a complex
product needs no shuffling. It has as many lanes as the processor's registers hold in its
precision: from 4 to 16. A wide pack has a cache line of each part, whatever the processor.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config
from numba.core import cgutils
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import DTypeLike

WIDE_BYTES = 64
SINGLE, DOUBLE = ir.FloatType(), ir.DoubleType()


def _register_bytes() -> int:
    """Of the processor that Numba compiles for. Narrower registers are used in pairs."""
    if config.CPU_FEATURES is not None:
        return 64 if "+avx512f" in config.CPU_FEATURES else 32
    try:
        return 64 if config.ENABLE_AVX and binding.get_host_cpu_features().get("avx512f") else 32
    except RuntimeError:  # LLVM cannot list every processor's features
        return 32


REGISTER_BYTES = _register_bytes()


def lane_count(precision: DTypeLike) -> int:
    return REGISTER_BYTES // np.dtype(precision).itemsize


@dataclass(frozen=True)
class Lanes:
    """The real numbers in one vector register."""

    builder: Any
    value: Any

    @property
    def count(self) -> int:
        return int(self.value.type.count)

    def filled(self, number: float) -> Lanes:
        return Lanes(self.builder, self.value.type([float(number)] * self.count))

    def _coerce(self, other: Lanes | float) -> Any:
        return (other if isinstance(other, Lanes) else self.filled(other)).value

    def _call(self, name: str, *others: Lanes | float) -> Lanes:
        arguments, vector = [self.value, *map(self._coerce, others)], self.value.type
        signature = ir.FunctionType(vector, [vector] * len(arguments))
        function = cgutils.get_or_insert_function(
            self.builder.module,
            signature,
            f"llvm.{name}.v{self.count}{vector.element.intrinsic_name}",
        )
        return Lanes(self.builder, self.builder.call(function, arguments))

    def __add__(self, other: Lanes) -> Lanes:
        return Lanes(self.builder, self.builder.fadd(self.value, other.value))

    def __sub__(self, other: Lanes) -> Lanes:
        return Lanes(self.builder, self.builder.fsub(self.value, other.value))

    def __mul__(self, other: Lanes | float) -> Lanes:
        return Lanes(self.builder, self.builder.fmul(self.value, self._coerce(other)))

    def __truediv__(self, other: Lanes) -> Lanes:
        return Lanes(self.builder, self.builder.fdiv(self.value, other.value))

    def __neg__(self) -> Lanes:
        return Lanes(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> Lanes:
        return self._call("fabs")

    def times_plus(self, factor: Lanes | float, addend: Lanes | float) -> Lanes:
        return self._call("fmuladd", factor, addend)

    def polynomial(self, coefficients: Sequence[float]) -> Lanes:
        """Σ c_n xⁿ by Horner's rule."""
        result = self.times_plus(coefficients[-1], coefficients[-2])
        for coefficient in reversed(coefficients[:-2]):
            result = result.times_plus(self, coefficient)
        return result

    def shuffle(self, other: Lanes, picks: Sequence[int]) -> Lanes:
        """Some of the numbers in `self` and then `other`."""
        mask = ir.VectorType(ir.IntType(32), len(picks))(list(picks))
        return Lanes(self.builder, self.builder.shuffle_vector(self.value, other.value, mask))

    def total(self) -> Lanes:
        """The sum, in every lane."""
        sums, distance = self, self.count
        while distance := distance // 2:
            sums += sums.shuffle(sums, [lane ^ distance for lane in range(self.count)])
        return sums

    def fraction(self) -> Lanes:
        """x less the nearest whole number."""
        return self - self._call("rint")

    def choose(self, comparison: str, other: Lanes | float, yes: Lanes, no: Lanes) -> Lanes:
        """`yes` in the lanes where the comparison holds, and `no` in the others and for NaN."""
        holds = self.builder.fcmp_ordered(comparison, self.value, self._coerce(other))
        return Lanes(self.builder, self.builder.select(holds, yes.value, no.value))

    def at_least(self, least: float) -> Lanes:
        return self.choose("<", least, self.filled(least), self)

    def at_most(self, most: Lanes) -> Lanes:
        return self.choose(">", most, most, self)

    def any_positive(self) -> Any:
        """A bit that is set if some lane is positive or NaN."""
        lanes = self.builder.fcmp_unordered(">", self.value, self._coerce(0))
        bits = self.builder.bitcast(lanes, ir.IntType(self.count))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def exp2(self) -> Lanes:
        """2ˣ for |x| < 126, to 1e-6 in single precision."""
        is_single = self.value.type.element == SINGLE
        width, mantissa, bias, degree = (32, 23, 127, 5) if is_single else (64, 52, 1023, 10)
        # Adding this leaves the biased whole part of x in the lowest bits.
        shift = self.filled(1.5 * 2**mantissa + bias)
        shifted = self + shift
        integers = ir.VectorType(ir.IntType(width), self.count)
        bits = self.builder.bitcast(shifted.value, integers)
        bits = self.builder.shl(bits, integers([mantissa] * self.count))
        series = Chebyshev.interpolate(np.exp2, degree, (-0.5, 0.5)).convert(kind=Polynomial)
        rest = (self - (shifted - shift)).polynomial(list(map(float, series)))
        return rest * Lanes(self.builder, self.builder.bitcast(bits, self.value.type))

    def cis_turns(self) -> Pack:
        """exp(2πix), to 1e-6 in single precision. A part that is not used costs nothing."""
        turns, degree = self.fraction(), 5 if self.value.type.element == SINGLE else 10

        def even(function: Callable[[Any], Any]) -> Lanes:
            series = Chebyshev.interpolate(lambda u: function(np.sqrt(u)), degree, (0, 0.25))
            return (turns * turns).polynomial(list(map(float, series.convert(kind=Polynomial))))

        sine = even(lambda x: 2 * np.pi * np.sinc(2 * x))
        return Pack(even(lambda x: np.cos(2 * np.pi * x)), turns * sine)

    def cis(self) -> Pack:
        """exp(ix): the Taylor series at half the reduced angle, |x/2| ≤ π/2, squared."""
        half = (self * (1 / (2 * math.pi))).fraction() * math.pi
        square = half * half
        terms = range(7 if self.value.type.element == SINGLE else 11)
        cos = square.polynomial([(-1) ** n / math.factorial(2 * n) for n in terms])
        sin = half * square.polynomial([(-1) ** n / math.factorial(2 * n + 1) for n in terms])
        return Pack((sin * -2.0).times_plus(sin, 1.0), (sin + sin) * cos)


@dataclass(frozen=True)
class Pack:
    """A complex number in each lane."""

    real: Lanes
    imag: Lanes

    def __add__(self, other: Pack) -> Pack:
        return Pack(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Pack) -> Pack:
        return Pack(self.real - other.real, self.imag - other.imag)

    def __neg__(self) -> Pack:
        return Pack(-self.real, -self.imag)

    def __mul__(self, other: Pack | Lanes | float) -> Pack:
        if not isinstance(other, Pack):
            return Pack(self.real * other, self.imag * other)
        return Pack(
            self.real.times_plus(other.real, -(self.imag * other.imag)),
            self.real.times_plus(other.imag, self.imag * other.real),
        )

    def times_plus(self, factor: Pack | Lanes | float, addend: Pack) -> Pack:
        """self·factor + addend, in fused operations."""
        if isinstance(factor, Pack):
            return self.times_i().times_plus(factor.imag, self.times_plus(factor.real, addend))
        return Pack(
            self.real.times_plus(factor, addend.real), self.imag.times_plus(factor, addend.imag)
        )

    def times_i(self) -> Pack:
        return Pack(-self.imag, self.real)

    def rolled(self, by: int) -> Pack:
        """Lane m gets lane m + by, around the ends."""
        picks = [(lane + by) % self.real.count for lane in range(self.real.count)]
        return Pack(self.real.shuffle(self.real, picks), self.imag.shuffle(self.imag, picks))

    def conj(self) -> Pack:
        return Pack(self.real, -self.imag)


def interleaved(first: Pack, second: Pack, bit: int) -> tuple[Pack, Pack]:
    """Exchange the choice between two packs with the bit of this value in the lanes' index."""
    count = first.real.count

    def picked(picks: list[int]) -> Pack:
        return Pack(first.real.shuffle(second.real, picks), first.imag.shuffle(second.imag, picks))

    lower = [count + lane - bit if lane & bit else lane for lane in range(count)]
    return picked(lower), picked([place + bit for place in lower])
