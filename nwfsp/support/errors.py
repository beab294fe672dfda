"""The errors that users see, and the checks that most inputs share."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """Something the user gave is wrong. The message is one line that names the cause."""


class InputWarning(UserWarning):
    """Something about a request that the user should know, and that needs no answer."""


class AlgorithmError(RuntimeError):
    """An algorithm gave no valid answer."""


class ObjectiveError(InputError, AlgorithmError):
    """A user's own objective raised an error, or returned no number."""


class Infeasible(Exception):
    """No plan was found that keeps the hard rules. The message names the jobs and the rule.

    If it is ``proven``, no such plan exists. Otherwise a longer search may find one.
    """

    def __init__(self, message: str, proven: bool = False, jobs: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.proven, self.jobs = proven, tuple(dict.fromkeys(jobs))


def unknown(kind: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among ``choices``, with one that is nearly the same if there is any."""
    folded = {choice.casefold(): choice for choice in choices}
    message = f"unknown {kind} {name!r}"
    if not folded:
        return InputError(f"{message}; there are none")
    if near := difflib.get_close_matches(name.casefold(), folded, n=1):
        message += f"; did you mean {folded[near[0]]!r}?"
    if bool(near) < len(folded) <= (12 if near else 24):
        message += f" (choices: {', '.join(folded.values())})"
    return InputError(message)


def whole_number(what: str, value: object, least: int = 0, most: int = 2**63 - 1) -> int:
    """``value`` as an int, if it is one within the range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{what} must be at most {most:,}, not {value!r}")
    return int(value)


def positive_number(what: str, value: object, most: float = 1e9) -> float:
    """``value`` as a float, if it is above zero and within the range."""
    if isinstance(value, bool) or not isinstance(value, Real) or value <= 0 or value != value:
        raise InputError(f"{what} must be a number above 0, not {value!r}")
    if not value <= most or math.isinf(value):
        raise InputError(f"{what} must be at most {most:g}, not {value!r}")
    return float(value)
