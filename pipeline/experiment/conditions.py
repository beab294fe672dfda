"""Parameters that have an effect only ``when`` others have certain values, in a grid or in a search."""

from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from nwfsp.support.errors import InputError, unknown

# For each conditional parameter, the values that each of some others must have.
Conditions = Mapping[str, Mapping[str, list[Any]]]


def split_conditions(params: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, list[Any]]]]:
    """Return the parameters without their ``when``, and the conditions. Other tables stay as they are."""
    plain, conditions = dict(params), {}
    for name, given in params.items():
        if isinstance(given, dict) and isinstance(when := given.get("when"), dict):
            rest = {key: own for key, own in given.items() if key != "when"}
            if not when or not (rest.keys() == {"values"} or ("from" in rest and "values" not in rest)):
                example = f'{name} = {{ values = [1, 2], when = {{ accept = "sa" }} }}'
                raise InputError(f"a conditional parameter has values, or from and to, and a condition: {example}")
            plain[name] = rest.get("values", rest)
            conditions[name] = {key: own if isinstance(own, list) else [own] for key, own in when.items()}
        elif isinstance(given, dict) and "when" in given and {"values", "from"} & given.keys():
            raise InputError(f'the condition of {name} is a table, such as when = {{ accept = "sa" }}')
    return plain, conditions


def check_conditions(conditions: Conditions, choices: Mapping[str, list[Any] | None]) -> None:
    """Refuse a condition that could never hold. ``choices`` has each parameter's values, or None for a range."""
    for name, when in conditions.items():
        for other, wanted in when.items():
            if other not in choices:
                raise unknown(f"parameter in the condition of {name}:", other, choices)
            if (values := choices[other]) is None:
                raise InputError(f"the condition of {name} needs a list of values for {other}, and not a range")
            for value in (own for own in wanted or [None] if own not in values):
                raise unknown(f"value of {other} in the condition of {name}:", str(value), map(str, values))
    try:
        TopologicalSorter(conditions).prepare()
    except CycleError as error:
        raise InputError(
            f"the conditions of {' and '.join(dict.fromkeys(error.args[1]))} depend on themselves"
        ) from None


def inactive(conditions: Conditions, setting: Mapping[str, Any]) -> list[str]:
    """Return the parameters that have no effect in a setting: their condition fails, or rests on such a parameter."""
    found: list[str] = []
    for name in TopologicalSorter(conditions).static_order():
        when = conditions.get(name, {})
        if any(other in found or setting.get(other) not in wanted for other, wanted in when.items()):
            found.append(name)
    return found


def effective(conditions: Conditions, setting: Mapping[str, Any], fillers: Mapping[str, Any]) -> dict[str, Any]:
    """Return a setting without its inactive parameters. One that must have a value gets its filler."""
    idle = inactive(conditions, setting)
    return {
        name: fillers[name] if name in idle else own
        for name, own in setting.items()
        if name not in idle or name in fillers
    }


def distinct(conditions: Conditions, settings: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Yield the first of all settings that differ only in inactive parameters."""
    seen = set()
    for setting in settings:
        if not conditions or (key := repr(effective(conditions, setting, {}))) not in seen:
            seen.add(key if conditions else "")
            yield setting
