"""Check parameters against an algorithm's own signature."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from numbers import Integral, Real
from operator import or_
from types import GenericAlias, NoneType, SimpleNamespace, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from nwfsp.problems.objective import OBJECTIVES
from nwfsp.support.errors import InputError, unknown


@dataclass(frozen=True)
class Between:
    """A parameter's range, both ends included: ``alpha: Annotated[float, Between(0, 1)]``."""

    least: float
    most: float


Fraction = Annotated[float, Between(0, 1)]
_PLAIN: dict[Any, tuple[Any, str]] = {
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    bool: (bool | np.bool_, "true or false"),
    str: (str, "text in quotes"),
    list: (list | tuple | np.ndarray, "a list"),
    NoneType: (NoneType, "None"),
}


def resolve(name: str, function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The given parameters, checked, together with the function's plain defaults."""
    signature = inspect.signature(function)
    try:
        signature.bind_partial(None, None, None)
    except TypeError:
        raise InputError(f"{name} must take (instance, budget, rng, **params), not {signature}") from None
    parameters = list(signature.parameters.values())
    own = {p.name: p for p in parameters[3:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for key in given.keys() - own.keys():
            raise unknown(f"parameter of {name}", key, own)
    for key, parameter in own.items():
        if parameter.default is parameter.empty and key not in given and key not in ("objective", "lines"):
            raise InputError(f"{name} needs a value for its parameter {key!r}")

    hints = _hints(function)
    for key in given.keys() & own.keys() - {"objective"}:
        if not _fits(given[key], hints.get(key)) and given[key] is not own[key].default:
            raise InputError(f"{key} of {name} must be {_in_words(hints[key])}, not {given[key]!r}")
    defaults = {key: p.default for key, p in own.items() if type(p.default) in (bool, int, float, str)}
    values = {**defaults, **given}
    return {key: _checked(f"{key} of {name}", values[key], hints.get(key)) for key in sorted(values)}


def served_objectives(function: Callable[..., Any]) -> tuple[str, ...]:
    """All if it has a parameter ``objective``, or those that a ``Literal`` annotation of it lists; or else none."""
    try:
        parameter = inspect.signature(function).parameters["objective"]
    except (KeyError, TypeError, ValueError):
        return ()
    if isinstance(parameter.default, str) and parameter.default not in OBJECTIVES:  # it means something else
        return ()
    hint = _hints(function).get("objective")
    return tuple(name for name in OBJECTIVES if get_origin(hint) is not Literal or name in get_args(hint))


def takes_lines(function: Callable[..., Any]) -> bool:
    """Whether it has a parameter ``lines`` with no default, or with 1. Another default means something else."""
    try:
        default = inspect.signature(function).parameters["lines"].default
    except (KeyError, TypeError, ValueError):
        return False
    return default is inspect.Parameter.empty or (type(default) is int and default == 1)


def takes_then(function: Callable[..., Any]) -> bool:
    """Whether it has a parameter ``then`` whose default is an empty tuple. Another default means something else."""
    parameter = inspect.signature(function).parameters.get("then")
    return parameter is not None and type(parameter.default) is tuple and not parameter.default


def has_own_objective(function: Callable[..., Any]) -> bool:
    """Whether it takes an argument ``objective`` that need not be one of ours."""
    own = inspect.signature(function).parameters
    if "objective" not in own:
        return any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    default = own["objective"].default
    return default is not inspect.Parameter.empty and default not in OBJECTIVES


def outline(function: Callable[..., Any]) -> inspect.Signature:
    """All that the checks here use of a function. It can be pickled, and refers to nothing in the user's module."""
    hints, parameters = _hints(function), []
    for p in inspect.signature(function).parameters.values():
        plain = p.default is p.empty or type(p.default) in _PLAIN.keys() - {list}
        parameters.append(p.replace(default=p.default if plain else None, annotation=hints.get(p.name) or p.empty))
    return inspect.Signature(parameters)


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    hints, known = {}, getattr(inspect.unwrap(function), "__globals__", {})
    for name, parameter in inspect.signature(function).parameters.items():
        with suppress(Exception):  # a hint that only a type checker can resolve
            one = SimpleNamespace(__annotations__={name: parameter.annotation})
            hints[name] = _checkable(get_type_hints(one, known, include_extras=True)[name])
    return hints


def _checkable(hint: Any) -> Any:
    """The part of a hint that values are held to; None if there is none."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return Annotated[parts[0], parts[1]] if isinstance(parts[1], Between) else _checkable(parts[0])
    if origin is Literal:
        return hint if all(type(part) in _PLAIN for part in parts) else None
    if origin in (Union, UnionType):
        return reduce(or_, members) if all(members := [_checkable(part) for part in parts]) else None
    if origin is list:
        return GenericAlias(list, item) if parts and (item := _checkable(parts[0])) else list
    return hint if hint in _PLAIN else None


def _fits(value: Any, hint: Any) -> bool:
    """For plain types. A value is never converted, since that would change the ids of its runs."""
    if get_origin(hint) in (Union, UnionType):
        return any(_fits(value, member) for member in get_args(hint))
    if get_origin(hint) is list:
        return _fits(value, list) and all(_fits(item, get_args(hint)[0]) for item in value)
    return hint not in _PLAIN or (isinstance(value, _PLAIN[hint][0]) and (hint is bool or not isinstance(value, bool)))


def _in_words(hint: Any) -> str:
    if get_origin(hint) is list:
        return f"a list, each item {_in_words(get_args(hint)[0])}"
    return _PLAIN[hint][1] if hint in _PLAIN else " or ".join(map(_in_words, get_args(hint))) or repr(hint)


def _checked(what: str, value: Any, hint: Any) -> Any:
    if get_origin(hint) is Literal and value not in get_args(hint):
        raise unknown(f"value for {what}:", str(value), map(str, get_args(hint)))
    if get_origin(hint) is not Annotated or not isinstance(get_args(hint)[1], Between):
        return value
    kind, limits = get_args(hint)[:2]
    plain = int if kind is int else float
    if not _fits(value, plain) or not limits.least <= value <= limits.most:
        raise InputError(f"{what} must be {_in_words(plain)} from {limits.least:g} to {limits.most:g}, not {value!r}")
    return kind(value)
