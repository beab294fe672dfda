"""Check parameters against an algorithm's own signature."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from nwfsp.model.objective import OBJECTIVES
from nwfsp.support.errors import InputError, unknown


@dataclass(frozen=True)
class Between:
    """A parameter's range, both ends included: ``alpha: Annotated[float, Between(0, 1)]``."""

    least: float
    most: float


Fraction = Annotated[float, Between(0, 1)]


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
        if parameter.default is parameter.empty and key not in given and key != "objective":
            raise InputError(f"{name} needs a value for its parameter {key!r}")

    hints = _hints(function)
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


def has_own_objective(function: Callable[..., Any]) -> bool:
    """Whether it takes an argument ``objective`` that need not be one of ours."""
    own = inspect.signature(function).parameters
    if "objective" not in own:
        return any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    default = own["objective"].default
    return default is not inspect.Parameter.empty and default not in OBJECTIVES


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        return get_type_hints(function, include_extras=True)
    except (NameError, TypeError):  # hints that only a type checker can resolve
        return {}


def _checked(what: str, value: Any, hint: Any) -> Any:
    if get_origin(hint) is Literal and value not in get_args(hint):
        raise unknown(f"value for {what}:", str(value), map(str, get_args(hint)))
    if get_origin(hint) is not Annotated or not isinstance(get_args(hint)[1], Between):
        return value
    kind, limits = get_args(hint)[:2]
    wanted, noun = (Integral, "a whole number") if kind is int else (Real, "a number")
    if isinstance(value, bool) or not isinstance(value, wanted) or not limits.least <= value <= limits.most:
        raise InputError(f"{what} must be {noun} from {limits.least:g} to {limits.most:g}, not {value!r}")
    return kind(value)
