"""Flushing subnormal numbers to zero, on x86 processors, where they are a hundred times slower."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FLUSH = 0x8040  # the bits "flush to zero" and "denormals are zero" of the register MXCSR
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


def _mxcsr(builder: Any, instruction: str, slot: Any) -> None:
    address = builder.bitcast(slot, cgutils.voidptr_t)
    signature = ir.FunctionType(ir.VoidType(), [address.type])
    name = f"llvm.x86.sse.{instruction}"
    if _IS_X86:
        builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [address])


@intrinsic  # type: ignore[untyped-decorator]
def flush_subnormals(_context: Any) -> Any:
    """For the calling thread. Returns the mode to give back to `restore_subnormals`."""

    def generate(_context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, cgutils.int32_t(0))
        _mxcsr(builder, "stmxcsr", slot)
        before = builder.load(slot)
        builder.store(builder.or_(before, cgutils.int32_t(_FLUSH)), slot)
        _mxcsr(builder, "ldmxcsr", slot)
        return before

    return types.int32(), generate


@intrinsic  # type: ignore[untyped-decorator]
def restore_subnormals(_context: Any, _mode: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        _mxcsr(builder, "ldmxcsr", cgutils.alloca_once_value(builder, values[0]))
        return context.get_dummy_value()

    return types.none(types.int32), generate
