"""A user's own problem: a module with the functions ``read(path)`` and ``evaluate(instance, solution)``."""

import inspect
import json
import math
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp.plugins.bundle import Bundle
from nwfsp.plugins.exchange import InstanceFile
from nwfsp.plugins.function import Plugin, users_line
from nwfsp.support.errors import AlgorithmError, InputError, ObjectiveError, whole_number
from nwfsp.support.threads import choose_fork_safe_layer

_MAXIMISE = ("maximise", "maximize")
# If one of these were passed over, the tables could rank the algorithms the wrong way round.
_LIKE_MAXIMISE = ("minimise", "minimize", "sense", "more_is_better", "higher_is_better", "greater_is_better")
_MOST_DIMENSIONS = 4


class InvalidSolution(AlgorithmError):
    """The problem's ``evaluate`` has refused a solution."""


def find_problem(name: str, base: Path, files: Sequence[str] = ()) -> Plugin:
    """Copy a module that is named as ``bins.py`` or ``package.module``, without running it."""
    if ":" in name:
        raise InputError(f"a problem is a whole module, such as bins.py, and not the function {name}")
    return Plugin.find(f"{name}:evaluate", base, files, "problem")


@cache
def problem_module(plugin: Plugin) -> "ProblemModule":
    """Import and check the module, once a process."""
    return ProblemModule(plugin)


class ProblemModule:
    """The module's functions, with their errors as sentences.

    Attributes
    ----------
    objectives
        The names of the one or two values that ``evaluate`` returns, if the module has them.
    maximise
        Whether more is better, for each value. A single entry holds for both.
    """

    def __init__(self, plugin: Plugin) -> None:
        choose_fork_safe_layer()  # its functions are called in forks
        self._module, self.context, self.as_written = plugin.shared_module()
        self.name, self._origin = plugin.module, plugin.origin
        self._require("read", "path")
        self._require("evaluate", "instance", "solution")
        self.objectives, self.maximise = self._objectives(), self._maximise()
        if self.objectives and len(self.maximise) > len(self.objectives):
            raise InputError(f"{self.name} has one name in objectives, but two entries in maximise")

    @property
    def is_pair(self) -> bool | None:
        """Whether ``evaluate`` returns two values; None if only a call can tell."""
        return True if self.maximise[1:] else bool(self.objectives[1:]) if self.objectives else None

    @property
    def signs(self) -> tuple[int, ...]:
        """For two values, what each is multiplied by so that less is better."""
        return tuple(-1 if flag else 1 for flag in (self.maximise[0], self.maximise[-1]))

    def read(self, file: InstanceFile) -> Any:
        """Return the instance. Its file stays in place, for an instance that opens it later."""
        path = Bundle(((file.name, file.content, False),)).unpack() / file.name
        with self._called(InputError, f"{self.name}.read cannot read {file.name}"):
            return self._module.read(path)

    def size(self, instance: Any, name: str) -> dict[str, int]:
        """Return the dimensions of an instance by name. There are none if the module has no function ``size``."""
        if not callable(size := getattr(self._module, "size", None)):
            return {}
        with self._called(InputError, f"{self.name}.size must take an instance, and fails on {name}"):
            given = size(instance)
        if isinstance(given, tuple | list):
            given = {f"size {number}": count for number, count in enumerate(given, 1)}
        dimensions = given if isinstance(given, Mapping) else {"size": given}
        if not 0 < len(dimensions) <= _MOST_DIMENSIONS:
            raise InputError(f"{self.name}.size must give from 1 to {_MOST_DIMENSIONS} numbers for {name}")
        what = f"each number that {self.name}.size gives for {name}"
        return {str(key): whole_number(what, count, 1, 10**12) for key, count in dimensions.items()}

    def best_known(self, instance: Any, name: str) -> float | None:
        """Return what the module's function ``best_known`` gives, if it has one."""
        if not callable(best_known := getattr(self._module, "best_known", None)):
            return None
        with self._called(InputError, f"{self.name}.best_known fails on {name}"):
            value = best_known(instance)
        if value is not None and not (_is_number(value) and math.isfinite(value)):
            raise InputError(f"{self.name}.best_known must return a number or None for {name}, not {repr(value)[:60]}")
        return None if value is None else float(value)

    def values(self, instance: Any, solution: str) -> tuple[float, ...]:
        """Return the one or two values of a solution that is given as JSON."""
        with self._called(InvalidSolution, ""):
            given = self._module.evaluate(instance, json.loads(solution))
        is_several = isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim == 1)
        values = list(given) if is_several else [given]
        if not all(map(_is_number, values)) or len(values) != (2 if is_several else 1):
            raise ObjectiveError(f"{self.name}.evaluate must return a number or a pair, not {repr(given)[:60]}")
        if self.is_pair not in (None, is_several):
            declared = "two objectives" if self.is_pair else "one objective"
            raise ObjectiveError(f"{self.name} has {declared}, but its evaluate returns {repr(given)[:60]}")
        if not all(map(math.isfinite, values)):
            raise InvalidSolution(f"{self.name}.evaluate gives {given}, which is not finite")
        return tuple(map(float, values))

    @contextmanager
    def _called(self, kind: type[Exception], start: str) -> Iterator[None]:
        try:
            with self.context():
                yield
        except (Exception, SystemExit) as error:
            place = users_line(self.as_written(traceback.format_exc()), self._origin)
            text = " ".join(self.as_written(str(error)).split())[:500]
            sentence = ": ".join(filter(None, (start, type(error).__name__, text)))
            raise kind(f"{sentence} (at {place})" if place else sentence) from error

    def _require(self, name: str, *parameters: str) -> None:
        function = getattr(self._module, name, None)
        try:
            inspect.signature(getattr(function, "py_func", function)).bind(*parameters)  # type: ignore[arg-type]
        except TypeError:
            raise InputError(f"the problem {self.name} needs a function {name}({', '.join(parameters)})") from None
        except ValueError:
            pass  # it has no signature that Python can see

    def _settings(self, *names: str) -> dict[str, Any]:
        """Return the variables with these names, in any letter case."""
        members = vars(self._module).items()
        return {name: value for name, value in members if name.lower() in names and not callable(value)}

    def _objectives(self) -> tuple[str, ...]:
        given = next(iter(self._settings("objectives").values()), ())
        names = tuple(given) if isinstance(given, tuple | list) else (given,)
        if (
            not all(isinstance(name, str) and name.strip() for name in names)
            or len(set(names)) < len(names)
            or names[2:]
        ):
            raise InputError(f"objectives in {self.name} must be one name or two, not {repr(given)[:60]}")
        return names

    def _maximise(self) -> tuple[bool, ...]:
        if not (settings := self._settings(*_MAXIMISE)):
            for name in self._settings(*_LIKE_MAXIMISE):
                raise InputError(f"{name} in {self.name} is not supported; write maximise = True or maximise = False")
        given, *others = list(settings.values()) or [False]
        flags = tuple(given) if isinstance(given, tuple | list) else (given,)
        if others or len(flags) not in (1, 2) or not all(isinstance(flag, bool) for flag in flags):
            raise InputError(f"{self.name} may set maximise once, to True, False or a pair of those")
        return flags


def _is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)
