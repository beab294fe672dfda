"""Keep an algorithm that cannot succeed from using up the experiment's time.

When one fails before it has ever succeeded, its runs are held back. A few are tried, on sizes from the smallest on.
The first success releases the rest; without one, the algorithm is set aside.
"""

from collections import deque
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest

from pipeline.execution.progress import Progress
from pipeline.plan import Plan, PlannedInstance
from pipeline.plan.batches import Batch, Run, runs_of

_LEAST_FAILURES = 5
_AT_ONCE = 2
_FEWEST_TRIALS, _USUAL_TRIALS, _MOST_TRIALS = 4, 8, 48
_MOST_WAITING_S = 20.0  # for trials that hang; past it, the fewest will do


@dataclass
class _Record:
    """Of one variant under one kind of stopping rule."""

    label: str
    trusted: bool = False
    set_aside: bool = False
    failures: int = 0
    trials: int = 0
    waited_s: float = 0.0
    deferrable_out: int = 0
    trials_out: int = 0
    seen: set[str] = field(default_factory=set)
    early: set[str] = field(default_factory=set)  # tried before their turn, so their turn is passed over
    held: list[Batch] = field(default_factory=list)
    to_try: deque[Batch] = field(default_factory=deque)
    sizes: dict[str, None] = field(default_factory=dict)


class Probation:
    """Every batch passes `admit` on its way out, and `returned` on its way back. A search needs no probation."""

    def __init__(self, plan: Plan, done: Container[str], progress: Progress, trusting: bool = False) -> None:
        self._plan, self._done, self._progress, self._trusting = plan, done, progress, trusting
        self._records: dict[object, _Record] = {}
        self._suspects: dict[object, _Record] = {}

    def admit(self, batch: Batch, fresh: bool) -> Batch:
        """The runs that may go out now. A worker that has seen one fail may defer the like."""
        admitted, held = [], dict[object, list[Run]]()
        for run in batch.runs:
            record = self._records.get(run.trial) or self._records.setdefault(
                run.trial, _Record(run.variant.label, self._trusting)
            )
            if fresh and run.run_id in record.early:
                continue
            if record.trusted:
                admitted.append(run._replace(deferrable=False) if run.deferrable else run)
                continue
            record.seen.add(run.run_id)
            if record.set_aside:
                self._progress.give_up(run)
            elif record.failures:
                held.setdefault(run.trial, []).append(run)
            else:
                record.deferrable_out += 1
                admitted.append(run._replace(deferrable=True))
        for trial, runs in held.items():
            self._records[trial].held.append(replace(batch, runs=runs))
        return replace(batch, runs=admitted)

    def returned(self, batch: Batch) -> None:
        """A batch is back, with or without results."""
        for run in batch.runs:
            record = self._records[run.trial]
            if run.deferrable:
                record.deferrable_out -= 1
            elif not record.trusted:
                record.trials_out -= 1

    def succeeded(self, run: Run) -> list[Batch]:
        """Return the batches that this releases."""
        record = self._records[run.trial]
        if record.trusted:
            return []
        record.trusted, record.seen = True, set()
        self._suspects.pop(run.trial, None)
        released, record.held = record.held, []
        return released

    def failed(self, instance: PlannedInstance, run: Run, timed_out: bool) -> None:
        """Note a failure that is the algorithm's own."""
        record = self._records[run.trial]
        if record.trusted:
            return
        if not record.failures:
            groups = list(self._groups(run))
            if any(len(runs) < self._plan.seeds for _, runs in groups):  # an earlier start stored some
                self.succeeded(run)
                return
            record.to_try.extend(_spread([Batch(own, runs[:1]) for own, runs in groups]))
            self._suspects[run.trial] = record
        record.failures += 1
        record.sizes[instance.size] = None
        record.waited_s += run.timeout_s if timed_out and not run.deferrable else 0

    def next_trial(self) -> Batch | None:
        """A run to try, if one is due. Ask only when all that came back has passed `admit` again."""
        for trial, record in list(self._suspects.items()):
            if record.deferrable_out or record.trials_out >= _AT_ONCE:
                continue
            if batch := self._choose(record):
                record.trials, record.trials_out = record.trials + 1, record.trials_out + 1
                return replace(batch, runs=[batch.runs[0]._replace(deferrable=False)])
            if not record.trials_out and record.failures >= _LEAST_FAILURES:
                self._set_aside(trial, record)
        return None

    def _choose(self, record: _Record) -> Batch | None:
        if record.waited_s > _MOST_WAITING_S and record.trials >= _FEWEST_TRIALS:
            record.to_try.clear()
        retries = [batch for batch in record.held if batch.attempt > 1] if record.trials == 2 else []
        if retries:  # the fault may be one that a second attempt does not meet
            return _taken(record.held, retries[0])
        while record.to_try:
            wanted = record.to_try.popleft()
            if same := [batch for batch in record.held if batch.instance == wanted.instance]:
                return _taken(record.held, same[0])
            if wanted.runs[0].run_id not in record.seen:
                record.early.add(wanted.runs[0].run_id)
                return wanted
        if record.held and record.failures + record.trials_out < _LEAST_FAILURES:
            return _taken(record.held, record.held[0])
        return None

    def _set_aside(self, trial: object, record: _Record) -> None:
        record.set_aside = True
        del self._suspects[trial]
        for run in (run for batch in record.held for run in batch.runs):
            self._progress.give_up(run)
        record.held = []
        self._progress.set_aside(record.label, record.failures, list(record.sizes))

    def _groups(self, like: Run) -> Iterator[tuple[PlannedInstance, list[Run]]]:
        """For each instance, the runs still to do of the same variant under the same kind of rule."""
        for study in self._plan.studies:
            if (*like.variant.key, study.rule.iterations, not study.rule.timed, study.goals) == like.trial:
                variants = [variant for variant in study.variants if variant.key == like.variant.key]
                for instance in self._plan.instances_of(study):
                    for group in self._plan.groups_of(study, instance, variants):
                        yield instance, list(runs_of(group, self._done))


def _taken(held: list[Batch], batch: Batch) -> Batch:
    """Take one run out of a held batch."""
    at = held.index(batch)
    held[at : at + 1] = [replace(batch, runs=batch.runs[1:])] if len(batch.runs) > 1 else []
    return replace(batch, runs=batch.runs[:1])


def _spread(candidates: list[Batch]) -> list[Batch]:
    """One of each size and set, and then more of each: the smallest, a middle one, and from there upwards."""
    kinds: dict[tuple[tuple[int, ...], str], list[Batch]] = {}
    for batch in candidates:
        kinds.setdefault((batch.instance.extent, batch.instance.set), []).append(batch)
    ordered = [kinds[kind] for kind in sorted(kinds)]
    ordered = ordered[:: -(-len(ordered) // _MOST_TRIALS)]
    ordered.insert(1, ordered.pop(len(ordered) // 2))
    rounds = chain.from_iterable(zip_longest(*ordered))
    return list(islice(filter(None, rounds), max(_USUAL_TRIALS, len(ordered))))
