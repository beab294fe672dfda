"""A user's own objective: a function ``cost(instance, sequence)`` that returns a number, where less is better."""

import inspect
import math
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import ArrayLike

from nwfsp.model.instance import Instance
from nwfsp.model.limits import NO_DUE
from nwfsp.model.shop import Shop
from nwfsp.plugins.function import Plugin, users_line
from nwfsp.problems.objective import Objective
from nwfsp.problems.timing import allowed_lines
from nwfsp.support.errors import InputError, ObjectiveError
from nwfsp.support.threads import choose_fork_safe_layer

_by_version: dict[str, "OwnObjective"] = {}


class Arrays(NamedTuple):
    """What a numba function gets in place of an `Instance`, under the same names. A missing due date is huge."""

    num_jobs: int
    num_machines: int
    decimals: int
    processing: np.ndarray
    setup: np.ndarray
    initial_setup: np.ndarray
    distances: np.ndarray
    release: np.ndarray
    due: np.ndarray
    weights: np.ndarray


class OwnObjective(Objective):
    """Its ``plugin`` is a copy of the code. Without one, it is a function of this process, or only a stored name."""

    plugin: Plugin | None = None
    is_own = True

    @classmethod
    def of(cls, plugin: Plugin, name: str = "") -> "OwnObjective":
        """Return the objective of this code. From now on, `find_own` also finds it by its version."""
        if set(",>") & set(plugin.version):
            raise InputError(f"the name of an objective's file cannot have a comma or >; rename {plugin.module}.py")
        found = cls(name or plugin.version.rpartition("@")[0])
        found.plugin = plugin
        _by_version[plugin.version] = found
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return (OwnObjective.of, (self.plugin, self.name)) if self.plugin else (find_own, (self.function,))

    @property
    def full_name(self) -> str:
        """The function with the hash of its code, as run ids and stored runs have it."""
        return self.plugin.version if self.plugin else self.name

    @property
    def goals(self) -> tuple[Objective, ...]:
        """This objective alone."""
        return (self,)

    def followed_by(self, then: object) -> Objective:
        """Return this objective. It supports no further ones."""
        if then not in (None, "none", [], (), ["none"]):
            raise InputError(f"the objective {self} supports no further ones (then); weigh them in the function")
        return self

    def shop(self, instance: Instance) -> Instance:
        """Return the instance with all its dates, since the function may use any of them."""
        if instance.under_way or instance.previous:
            raise InputError(f"the objective {self} supports neither re-planning, first nor previous")
        return instance.with_whole_dates()

    def fingerprint(self, instance: Instance) -> str:
        """Identifies the instance with its dates."""
        return instance.dated_fingerprint

    def ticks(self, shop: Instance, order: np.ndarray, ends: np.ndarray) -> Any:
        """Return the function's value, which has no ticks."""
        return self.value_of(shop, [order])

    def in_unit(self, shop: Instance | Shop, ticks: Any) -> int | float:
        """Return a value from `ticks` as it is."""
        return ticks

    def bound(self, shop: Instance) -> int:
        """Nothing is known of the function, so this 0 is never used as a bound."""
        return 0

    @cached_property
    def _loaded(self) -> tuple[Callable[..., Any], Callable[[], Any], Callable[[str], str]]:
        if self.plugin is None:
            raise InputError(f"the code of the objective {self} is not at hand; name it as my_file.py:cost")
        choose_fork_safe_layer()  # workers and users' algorithms call the function in forks
        return self.plugin.imported()

    @property
    def function(self) -> Callable[..., Any]:
        """The user's function. It is imported when it is first needed."""
        return self._loaded[0]

    @property
    def is_compiled(self) -> bool:
        """Whether it is a numba function."""
        return isinstance(self.function, Dispatcher)

    def argument(self, shop: Instance) -> Instance | Arrays:
        """Return the instance in the form that the function takes."""
        try:
            inspect.signature(getattr(self.function, "py_func", self.function)).bind(None, None)
        except TypeError:
            raise InputError(f"the objective {self} must take (instance, sequence)") from None
        except ValueError:
            pass  # it has no signature that Python can see
        if not self.is_compiled:
            return shop
        if shop.lines > 1:
            raise InputError(f"the objective {self} is a numba function, which is not supported on several lines")
        if (arrays := vars(shop).get("_arrays")) is None:
            due = np.full(shop.num_jobs, NO_DUE) if shop.due is None else shop.due
            times = shop.processing, shop.setup, shop.initial_setup, shop.distances, shop.release, due
            arrays = vars(shop)["_arrays"] = Arrays(
                shop.num_jobs, shop.num_machines, shop.decimals, *times, shop.weights
            )
        return arrays

    @contextmanager
    def called(self, shop: Instance) -> Iterator[None]:
        """Within this block the function can import its helpers, and its errors name it."""
        _, context, as_written = self._loaded
        try:
            with context():
                yield
        except ObjectiveError as error:
            raise ObjectiveError(f"on {shop.name}, the objective {self} {error}") from None
        except Exception as error:
            place = users_line(as_written(traceback.format_exc()), self.plugin.origin) if self.plugin else ""
            text = " ".join(as_written(str(error)).split())[:500]
            cause = f"raised {type(error).__name__}: {text}" + f" (at {place})" * bool(place)
            raise ObjectiveError(f"on {shop.name}, the objective {self} {cause}") from error

    def value_of(self, shop: Instance, lines: list[np.ndarray]) -> int | float:
        """Return the function's value for a valid sequence on each line. ``shop`` is from `shop`."""
        argument, jobs = self.argument(shop), [np.array(own, np.int64) for own in lines]
        jobs = list(map(self.read_only, jobs)) if self.is_compiled else jobs  # as the searches pass it
        with self.called(shop):
            value = self.as_number(self.function(argument, jobs if shop.lines > 1 else jobs[0]))
        return int(value) if math.isfinite(value) and value % 1 == 0 and abs(value) < 2**53 else value

    def evaluate(self, instance: Instance, sequence: ArrayLike) -> int | float:
        """Return the function's value for a sequence of jobs counted from 0, or for one on each line."""
        shop = self.shop(instance)
        return self.value_of(shop, allowed_lines(shop, sequence))

    @staticmethod
    def read_only(array: np.ndarray) -> np.ndarray:
        """Return a view through which the array cannot be changed."""
        view = array.view()
        view.flags.writeable = False
        return view

    @staticmethod
    def as_number(value: object) -> float:
        """Return what an objective gave, if that is a number. Infinity marks a sequence that is not allowed."""
        if not isinstance(value, Real) or isinstance(value, bool) or not float(value) > -math.inf:
            raise ObjectiveError(f"returned {'NaN' if value != value else repr(value)[:60]}, and must return a number")
        return float(value)


def find_own(given: Any) -> OwnObjective:
    """Return the objective for ``file.py:function``, ``module:function``, a version, or a function."""
    if callable(given):
        choose_fork_safe_layer()
        name = getattr(given, "__name__", "")
        found = OwnObjective(f"{getattr(given, '__module__', '')}:{name if name.isidentifier() else 'objective'}")
        vars(found)["_loaded"] = given, nullcontext, str
        return found
    if "@" in given.rpartition(":")[2]:
        return _by_version.get(given) or OwnObjective(given)
    return OwnObjective.of(Plugin.find(given.strip(), kind="objective"), given.strip())
