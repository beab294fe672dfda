"""Call an algorithm of any problem under a clock that sees only the algorithm."""

import random
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from nwfsp.running import interruption, isolation, progress
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.search import meter
from nwfsp.support.descendants import Descendants

T = TypeVar("T")
Limits = tuple[float | None, int | None, int]  # the CPU seconds, the iterations and the seed
Watch = Callable[[], AbstractContextManager[Any]]
Search = Callable[[Any, np.random.Generator], Any]  # of a budget and a generator

_rehearsed: WeakKeyDictionary[Algorithm, set[str]] = WeakKeyDictionary()


class Finished(NamedTuple):
    """What an algorithm returned, its budget, and the seconds that it took."""

    answer: Any
    budget: Any
    cpu_s: float
    wall_s: float


def run_timed(
    algorithm: Algorithm,
    search: Search,
    new_budget: Callable[[], Budget],
    stream: tuple[str, Sequence[int]],
    watch: Watch,
    check: Callable[[Finished], T],
) -> T:
    """Return what ``check`` makes of a run. Both it and ``watch`` are called in the process that makes the run.

    The random numbers derive from the ``stream``, which is the instance's hash and some seeds.
    """
    identity, seeds = stream
    rng = np.random.default_rng([int(identity, 16), *seeds])  # every fork starts from this state

    def timed(descendants: Descendants | None) -> T:
        if algorithm.isolated:  # code that draws from the global generators is then repeatable too
            random.seed(" ".join(map(str, [identity, *seeds])))
            np.random.seed(random.getrandbits(32))
        with watch():
            budget = new_budget()
            progress.publish(budget)
            with budget.metering(descendants) if descendants else nullcontext():
                answer = search(budget, rng)
            finished = Finished(answer, budget, budget.cpu_s, budget.wall_s)
        if budget.state[meter.INTERRUPTED] and not interruption.is_pressed():
            signal.raise_signal(signal.SIGINT)  # compiled code took the signal, and could not raise
        return check(finished)

    interruption.search_begins()
    return timed(None) if algorithm.built_in and not algorithm.isolated else _watching_descendants(algorithm, timed)


def rehearse(algorithm: Algorithm, search: Search, new_budget: Callable[[float, int], Budget], watch: Watch) -> None:
    """Call a user's algorithm for a moment, so that what it imports and compiles is ready for its runs."""

    def call(descendants: Descendants) -> None:
        budget = new_budget(0.05, 3)  # a user's function may look at either limit
        with watch(), budget.metering(descendants):
            search(budget, np.random.default_rng(0))

    # Parameters may not suit so short a run. A real fault shows again in the run itself.
    with suppress(Exception, SystemExit):
        _watching_descendants(algorithm, call)


def rehearse_once(
    algorithm: Algorithm,
    params: Mapping[str, Any],
    search: Search,
    new_budget: Callable[[float, int], Budget],
    watch: Watch,
) -> None:
    """Do that on a real instance, unless this process has done it on another. It may take as long as a run."""
    done, setting = _rehearsed.setdefault(algorithm, set()), repr(sorted(params.items()))
    if not algorithm.is_program and setting not in done:
        rehearse(algorithm, search, new_budget, watch)
        done.add(setting)


def compile_budget() -> None:
    """Compile the methods of a budget."""
    budget = Budget()
    budget.exhausted()
    budget.out_of_time()
    budget.improved(0)
    meter.time_left(budget.state)


def _watching_descendants(algorithm: Algorithm, work: Callable[[Descendants], T]) -> T:
    if algorithm.isolated:
        return isolation.call(algorithm, work)
    with algorithm.context(), Descendants() as descendants:
        return work(descendants)
