"""C functions for compiled code. They are declared by name, because a ctypes pointer defeats the cache."""

import time
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.extending import intrinsic
from numba.cpython.unsafe import numbers

from nwfsp.search.jit import IS_COMPILED

_INT, _LONG = ir.IntType(32), ir.IntType(64)

lowest_bit: Any = numbers.trailing_zeros
holds_gil: Any = types.ExternalFunction("PyGILState_Check", types.int32())
take_sigint: Any = types.ExternalFunction("PyOS_InterruptOccurred", types.int32())


@intrinsic
def _clock_ns(typing_context: Any, clock: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        timespec = cgutils.alloca_once(builder, _LONG, size=2)
        declaration = ir.FunctionType(_INT, [_INT, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, declaration, "clock_gettime")
        builder.call(function, [builder.trunc(arguments[0], _INT), timespec])
        seconds = builder.load(timespec)
        nanoseconds = builder.load(builder.gep(timespec, [_INT(1)]))
        return builder.add(builder.mul(seconds, _LONG(10**9)), nanoseconds)

    return types.int64(types.int64), generate


@intrinsic
def _copy_memory(typing_context: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ours, theirs = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memmove(builder, theirs.data, ours.data, ours.nitems, ours.itemsize)
        return context.get_dummy_value()

    return types.none(source, target), generate


def _lowest_bit(bits: int) -> int:
    return (int(bits) & -int(bits)).bit_length() - 1


clock_ns: Any = _clock_ns
copy_memory: Any = _copy_memory  # from one contiguous array to another of the same type and size

if not IS_COMPILED:  # with NUMBA_DISABLE_JIT=1, Python itself hears Ctrl-C
    clock_ns, holds_gil, take_sigint = time.clock_gettime_ns, bool, bool
    lowest_bit, copy_memory = _lowest_bit, lambda source, target: np.copyto(target, source)
