"""From Python functions on packs to machine code.

A function marked `@traced` is ordinary Python that runs once, during compilation. Its
arithmetic on packs writes straight-line machine code into the Numba function that calls it;
its own loops and lists are unrolled away. Numba supplies the loops that remain.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from hhgopt.kernels.simd import DOUBLE, REGISTER_BYTES, SINGLE, WIDE_BYTES, Lanes, Pack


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

    def run(self, start: Index) -> Lanes:
        """The real numbers from this one on, aligned or not."""
        return Lanes(self.builder, self.builder.load(self._run_address(start), align=4))

    def set_run(self, start: Index, lanes: Lanes) -> None:
        self.builder.store(lanes.value, self._run_address(start), align=4)

    def add_to_run(self, start: Index, lanes: Lanes) -> None:
        self.set_run(start, self.run(start) + lanes)

    def _run_address(self, start: Index) -> Any:
        first = self._address(start, self.vector.element)
        return self.builder.bitcast(first, self.vector.as_pointer())

    def real(self, index: Index) -> Lanes:
        """The index-th real number, in every lane."""
        number = self.builder.load(self._address(index, self.vector.element))
        return _broadcast(self.builder, self.vector, number)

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
    return ir.VectorType(SINGLE if dtype == types.float32 else DOUBLE, 8 * size // dtype.bitwidth)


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
    ANY_POSITIVE = auto()  # whether some of the lanes that it gives are positive

    def typed(self, precision: Any) -> Any:
        pack = _PackType(precision)
        kinds = (types.none, types.complex128, pack, types.UniTuple(pack, 4), types.boolean)
        return dict(zip(Returns, kinds, strict=True))[self]


NOTHING, COMPLEX, PACK, BLOCK, ANY_POSITIVE = Returns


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
    if kind == types.boolean:
        return result.any_positive()
    if isinstance(kind, types.UniTuple):
        return cgutils.pack_array(
            builder, [_unwrap(context, builder, kind.dtype, p) for p in result]
        )
    parts = [result.real.value, result.imag.value]
    if kind == types.complex128:
        parts = [builder.extract_element(part, ir.IntType(32)(0)) for part in parts]
        parts = [p if p.type == DOUBLE else builder.fpext(p, DOUBLE) for p in parts]
    return cgutils.pack_struct(builder, parts)
