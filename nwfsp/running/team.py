"""Make one search on several cores. Each worker is a fork with a random stream of its own."""

import os
import pickle
import selectors
import signal
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NoReturn

from nwfsp.model.result import Result
from nwfsp.running import interruption
from nwfsp.running.isolation import how_the_fork_ended
from nwfsp.support import threads
from nwfsp.support.errors import AlgorithmError, Infeasible
from nwfsp.support.forks import end_with_parent

MOST_WORKERS = 256


def best_of(workers: int, search: Callable[[int], Result], waits_for_all: bool) -> Result:
    """Call ``search`` with each worker's number, and join the results.

    A proven optimum ends the other workers, unless the call ``waits_for_all`` so that its result is repeatable.
    """
    threads.prepare_to_fork()
    interruption.search_begins()
    parent, pids, results = os.getpid(), list[int](), dict[int, Result | Infeasible]()
    with selectors.DefaultSelector() as waiting:
        try:
            for seat in range(workers):
                ours, theirs = os.pipe()
                waiting.register(ours, selectors.EVENT_READ, seat)
                with warnings.catch_warnings(action="ignore"):  # Python warns of threads, which the fork does not use
                    if not (pid := os.fork()):
                        _work(search, seat, theirs, parent)
                pids.append(pid)
                os.close(theirs)
            with interruption.passed_on(partial(_interrupt, pids)):
                while len(results) < workers and (waits_for_all or not any(map(_is_final, results.values()))):
                    for key, _ in waiting.select():
                        waiting.unregister(key.fd)
                        results[key.data] = _answer(key.fd, key.data, pids)
        finally:
            for pid in pids:
                with suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
            for descriptor in waiting.get_map():
                os.close(descriptor)  # type: ignore[arg-type]
    answers = [results[seat] for seat in sorted(results)]
    if plans := [own for own in answers if isinstance(own, Result)]:
        return _joined(plans, workers)
    raise max((own for own in answers if isinstance(own, Infeasible)), key=lambda own: own.proven)


def _is_final(answer: Result | Infeasible) -> bool:
    """With further goals, another worker may still find a better plan of the same value."""
    return answer.proven if isinstance(answer, Infeasible) else answer.optimal and not answer.then


def _interrupt(pids: list[int]) -> None:
    for pid in pids:
        os.kill(pid, signal.SIGINT)


def _work(search: Callable[[int], Result], seat: int, descriptor: int, parent: int) -> NoReturn:
    try:
        if end_with_parent(parent):
            try:
                answer = pickle.dumps(search(seat))
            except BaseException as error:
                error.add_note(f"In worker {seat + 1}:\n{traceback.format_exc()}")
                answer = pickle.dumps(error)
            with open(descriptor, "wb") as pipe:
                pipe.write(answer)
    finally:
        os._exit(0)


def _answer(descriptor: int, seat: int, pids: list[int]) -> Result | Infeasible:
    """A worker that has died is taken out of ``pids``, because its id may now go to another process."""
    with open(descriptor, "rb") as pipe:
        data = pipe.read()
    if not data:
        code = os.waitstatus_to_exitcode(os.waitpid(pids.pop(seat), 0)[1])
        advice = "; if memory ran out, use fewer workers" if code == -signal.SIGKILL else ""
        raise AlgorithmError(f"worker {seat + 1} gave no answer: it {how_the_fork_ended(code)}{advice}")
    if isinstance(answer := pickle.loads(data), BaseException) and not isinstance(answer, Infeasible):
        raise answer
    return answer


def _joined(results: list[Result], workers: int) -> Result:
    """Return the best plan with the best bound, and the effort of all. A worker that was ended counts as the mean."""
    best, sharpest = min(results, key=lambda own: own.ranking), max(results, key=lambda own: own.lower_bound)
    assert best.ticks and sharpest.ticks
    return replace(
        best,
        lower_bound=sharpest.lower_bound,
        ticks=best.ticks._replace(lower_bound=sharpest.ticks.lower_bound),
        iterations=sum(own.iterations for own in results),
        cpu_s=sum(own.cpu_s for own in results) * workers / len(results),
        wall_s=max(own.wall_s for own in results),
        notes=list(dict.fromkeys(note for own in results for note in own.notes)),
    )
