"""What a kernel's machine code depends on. numba's own check misses an edit to a callee in another file."""

import dis
import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types


def fingerprint(function: Any) -> str:
    """Return a hash of the function's code, of the constants that it reads, and of the kernels that it calls.

    Comments, docstrings and line numbers are no part of it.
    """
    names = sorted(set(_names(function.__code__)))
    parts = [function.__module__, function.__qualname__, repr(function.__defaults__)]
    parts += _code(function.__code__)
    parts += [_value(cell.cell_contents) for cell in function.__closure__ or ()]
    for name in names:
        if name not in function.__globals__:
            continue
        value = function.__globals__[name]
        if isinstance(value, ModuleType) and value.__name__.startswith("nwfsp"):
            parts += [f"{name}.{own}={_value(getattr(value, own))}" for own in names if hasattr(value, own)]
        else:
            parts.append(f"{name}={_value(value)}")
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def type_name(kind: Any) -> str:
    """Return a type's name with the fields of its named tuples, which numba leaves out."""
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    members = ", ".join(map(type_name, kind))
    if isinstance(kind, types.BaseNamedTuple):
        return f"{_value(kind.instance_class)}({members})"
    return f"{type(kind).__name__}({members})"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _code(code: CodeType) -> Iterator[str]:
    yield repr(code.co_varnames[: code.co_argcount])
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, CodeType):
            yield from _code(instruction.argval)
        else:
            is_constant = instruction.opcode in dis.hasconst  # its number in the table moves with a docstring
            yield f"{instruction.opname} {None if is_constant else instruction.arg} {instruction.argval!r}"


def _value(value: Any) -> str:
    if isinstance(own := getattr(value, "fingerprint", None), str):  # another kernel
        return own
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, np.ndarray):  # its text leaves out the middle
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
    if isinstance(value, types.ExternalFunction):
        return f"{value.symbol}{value.sig}"
    if isinstance(definition := getattr(value, "_defn", value), FunctionType):  # an intrinsic, or a plain function
        return fingerprint(definition) if definition.__module__.startswith("nwfsp") else definition.__qualname__
    return repr(value)
