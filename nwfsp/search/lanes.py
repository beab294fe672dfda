"""Thirty-two floats that compiled code treats as one value. Each operation on them is a vector instruction.

LLVM splits a vector that is wider than the CPU's registers, and rounds alike on every CPU. The operators ``+``, ``-``
and ``*`` take lanes on the left, and lanes or a number on the right. Without the compiler, lanes are a numpy array.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel import models
from numba.core.extending import intrinsic, register_model, type_callable
from numba.core.imputils import lower_builtin

from nwfsp.search.jit import IS_COMPILED

LANES = 32
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(_FLOATS(None), context.cast(builder, value, kind, types.float32), index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [_as_lanes(context, builder, *pair) for pair in zip(signature.args[-2:], arguments[-2:], strict=True)]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    return builder.bitcast(
        builder.gep(data, [builder.mul(arguments[1], arguments[1].type(LANES))]), vector.as_pointer()
    )


def _define(operation: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, signature, arguments))

    type_callable(operation)(lambda _: lambda left, right: _LANES if left == _LANES else None)
    lower_builtin(operation, _Lanes, types.Any)(generate)


for _pair in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(*_pair)


@intrinsic
def _fetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, signature, arguments), align=1)
        return values if array.dtype == types.float32 else builder.uitofp(values, _FLOATS)

    return _LANES(array, types.int64), generate


@intrinsic
def _put(typing_context: Any, array: Any, row: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)

    return types.void(array, types.int64, values), generate


@intrinsic
def _spread(typing_context: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, arguments: _as_lanes(context, builder, number, arguments[0])


@intrinsic
def _larger(typing_context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one, other = _operands(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(">", one, other), one, other)

    return _LANES(left, right), generate


@intrinsic
def _less(typing_context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        truths = builder.fcmp_ordered("<", *_operands(context, builder, signature, arguments))
        return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(left, right), generate


@intrinsic
def _where(typing_context: Any, bits: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        truths = builder.bitcast(builder.trunc(arguments[0], ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
        return builder.select(truths, *_operands(context, builder, signature, arguments))

    return _LANES(types.int64, left, right), generate


def aligned(shape: tuple[int, ...], dtype: Any = np.float32) -> np.ndarray:
    """Return zeros that begin at a cache line, so that no row of lanes lies across two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _fetch_plainly(array: np.ndarray, row: int) -> np.ndarray:
    return array.reshape(-1, LANES)[row].astype(np.float32)


def _put_plainly(array: np.ndarray, row: int, values: np.ndarray) -> None:
    array.reshape(-1, LANES)[row] = values


def _spread_plainly(number: float) -> np.ndarray:
    return np.full(LANES, number, np.float32)


def _less_plainly(left: np.ndarray, right: Any) -> int:
    return int((left < right) @ (1 << np.arange(LANES)))


def _where_plainly(bits: int, left: Any, right: Any) -> np.ndarray:
    return np.where(int(bits) >> np.arange(LANES) & 1, left, right).astype(np.float32)


# `fetch` and `put` see a contiguous array as rows of LANES numbers. `less` and `where` have a bit for each lane.
fetch: Any = _fetch if IS_COMPILED else _fetch_plainly
put: Any = _put if IS_COMPILED else _put_plainly
spread: Any = _spread if IS_COMPILED else _spread_plainly
larger: Any = _larger if IS_COMPILED else np.maximum
less: Any = _less if IS_COMPILED else _less_plainly
where: Any = _where if IS_COMPILED else _where_plainly
