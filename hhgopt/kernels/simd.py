"""Complex arithmetic on several numbers at a time, for compiled code.

A `Pack` holds real parts in one vector register and imaginary parts in another, so a complex
product needs no shuffling. It has as many lanes as the processor's registers hold in its
precision: from 4 to 16. A wide pack has a cache line of each part, whatever the processor.

A function marked `@traced` is ordinary Python that runs once, during compilation. Its
arithmetic on packs writes straight-line machine code into the Numba function that calls it;
its own loops and lists are unrolled away. Numba supplies the loops that remain.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike

WIDE_BYTES = 64
_SINGLE, _DOUBLE = ir.FloatType(), ir.DoubleType()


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

    def cis(self) -> Pack:
        """exp(ix): the Taylor series at half the reduced angle, |x/2| ≤ π/2, squared."""
        turns = self * (1 / (2 * math.pi))
        half = (turns - turns._call("rint")) * math.pi
        square = half * half
        terms = range(7 if self.value.type.element == _SINGLE else 11)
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


@dataclass(frozen=True)
class Index:
    """An integer known only when the code runs."""

    builder: Any
    value: Any

    def _coerce(self, other: Index | int) -> Any:
        return other.value if isinstance(other, Index) else self.value.type(other)

    def __add__(self, other: Index | int) -> Index:
        return Index(self.builder, self.builder.add(self.value, self._coerce(other)))

    def __mul__(self, other: Index | int) -> Index:
        return Index(self.builder, self.builder.mul(self.value, self._coerce(other)))


@dataclass(frozen=True)
class Buffer:
    """A contiguous array of any shape, counted flat. Bounds are not checked."""

    builder: Any
    data: Any
    vector: Any

    def _address(self, index: Index, kind: Any) -> Any:
        start = self.builder.bitcast(self.data, kind.as_pointer())
        return self.builder.gep(start, [index.value], inbounds=True)

    def lanes(self, index: Index) -> Lanes:
        """The index-th group of real numbers."""
        return Lanes(self.builder, self.builder.load(self._address(index, self.vector), align=4))

    def number(self, index: Index) -> Pack:
        """The index-th number of a complex array in this precision, in every lane."""
        addresses = (self._address(index * 2 + part, self.vector.element) for part in range(2))
        return Pack(
            *(_broadcast(self.builder, self.vector, self.builder.load(at)) for at in addresses)
        )

    def prefetch(self, index: Index) -> None:
        """Start to fetch the index-th pack from memory into the second cache."""
        byte, integer = ir.IntType(8).as_pointer(), ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [byte, *[integer] * 3])
        function = self.builder.module.declare_intrinsic("llvm.prefetch", [byte], signature)
        for part in range(2):
            address = self.builder.bitcast(self._address(index * 2 + part, self.vector), byte)
            self.builder.call(function, [address, integer(0), integer(2), integer(1)])

    def __getitem__(self, index: Index) -> Pack:
        return Pack(self.lanes(index * 2), self.lanes(index * 2 + 1))

    def __setitem__(self, index: Index, pack: Pack) -> None:
        for part, lanes in enumerate((pack.real, pack.imag)):
            self.builder.store(lanes.value, self._address(index * 2 + part, self.vector), align=4)


class _PackType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Pack({dtype})")


def _vector(dtype: Any, size: int) -> Any:
    return ir.VectorType(_SINGLE if dtype == types.float32 else _DOUBLE, 8 * size // dtype.bitwidth)


@register_model(_PackType)  # type: ignore[untyped-decorator]
def _pack_model(manager: Any, kind: _PackType) -> Any:
    pair = ir.LiteralStructType([_vector(kind.dtype, REGISTER_BYTES)] * 2)
    return models.PrimitiveModel(manager, kind, pair)


class Returns(Enum):
    """What a traced function gives back."""

    NOTHING = auto()
    COMPLEX = auto()  # the first lane of a pack, in double precision
    PACK = auto()
    BLOCK = auto()  # four packs, for sums that keep the processor's pipes full

    def typed(self, precision: Any) -> Any:
        pack = _PackType(precision)
        kinds = (types.none, types.complex128, pack, types.UniTuple(pack, 4))
        return dict(zip(Returns, kinds, strict=True))[self]


NOTHING, COMPLEX, PACK, BLOCK = Returns


def traced(
    returns: Returns = NOTHING, wide: bool = False
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a Python function on packs callable from Numba.

    Arrays arrive as `Buffer`, integers as `Index`, and real and complex numbers as `Lanes` and
    `Pack`, repeated in every lane.
    A tuple of integers arrives as its length: the way to pass a count at compile time.
    All take their precision from the first array or pack among the arguments.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            vector = _vector(_precision(signature.args), WIDE_BYTES if wide else REGISTER_BYTES)
            result = function(
                *(_wrap(context, builder, vector, kind, value) for kind, value in pairs)
            )
            return _unwrap(context, builder, signature.return_type, result)

        def typer(_context: Any, *kinds: Any) -> Any:
            return returns.typed(_precision(kinds))(*map(types.unliteral, kinds)), generate

        # Numba binds the arguments of a call by the typer's signature.
        names = ["_context", *inspect.signature(function).parameters]
        typer.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
        )
        typer.__name__ = function.__name__
        operation: Callable[..., Any] = intrinsic(typer)
        return operation

    return decorate


def _precision(kinds: Sequence[Any]) -> Any:
    kind = next(k for k in kinds if isinstance(k, types.Array | types.UniTuple | _PackType))
    while hasattr(kind, "dtype"):
        kind = kind.dtype
    return kind


def _broadcast(builder: Any, vector: Any, number: Any) -> Lanes:
    if number.type != vector.element:
        number = builder.fptrunc(number, vector.element)
    first = Lanes(builder, builder.insert_element(vector(None), number, ir.IntType(32)(0)))
    return first.shuffle(first, [0] * vector.count)


def _wrap(context: Any, builder: Any, vector: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array) and kind.layout == "C":
        return Buffer(builder, context.make_array(kind)(context, builder, value).data, vector)
    if isinstance(kind, types.Integer):
        return Index(builder, context.cast(builder, value, kind, types.intp))
    if kind == types.float64:
        return _broadcast(builder, vector, value)
    if kind == types.complex128:
        parts = (builder.extract_value(value, i) for i in range(2))
        return Pack(*(_broadcast(builder, vector, part) for part in parts))
    if isinstance(kind, _PackType):
        return Pack(*(Lanes(builder, builder.extract_value(value, i)) for i in range(2)))
    if isinstance(kind, types.UniTuple) and isinstance(kind.dtype, _PackType):
        packs = cgutils.unpack_tuple(builder, value)
        return [_wrap(context, builder, vector, kind.dtype, pack) for pack in packs]
    if isinstance(kind, types.UniTuple):
        return len(kind)
    raise TypeError(f"a traced function cannot take {kind}")


def _unwrap(context: Any, builder: Any, kind: Any, result: Any) -> Any:
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.UniTuple):
        return cgutils.pack_array(
            builder, [_unwrap(context, builder, kind.dtype, p) for p in result]
        )
    parts = [result.real.value, result.imag.value]
    if kind == types.complex128:
        parts = [builder.extract_element(part, ir.IntType(32)(0)) for part in parts]
        parts = [p if p.type == _DOUBLE else builder.fpext(p, _DOUBLE) for p in parts]
    return cgutils.pack_struct(builder, parts)
