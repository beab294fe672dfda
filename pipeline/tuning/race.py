"""The search itself. Optuna's TPE proposes settings, and its Wilcoxon pruner drops those that fall behind the best.

Several settings race at once, so that no core waits. All that is kept of it are the settings, in order: a resumed
search hands them to Optuna again, with the results of their stored runs.
"""

import math
import random
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

import optuna
import scipy.stats  # noqa: F401 - or the pruner would import it while the cores wait

from nwfsp import InputError
from pipeline.console import say
from pipeline.execution.dispatch import ATTEMPTS
from pipeline.plan import PlannedInstance, Variant
from pipeline.plan.batches import Batch, Run, Totals, batches, runs_of, totals
from pipeline.report.tables import describe_rule
from pipeline.store import Store
from pipeline.store.deadline import values_of_overruns
from pipeline.store.searches import SearchRecord, searches
from pipeline.tuning.task import Task

_BATCH_S, _MOST_ABREAST = 0.4, 4  # settings on one instance in one task
_AHEAD = 3  # runs that a new setting may have out
_LEVEL = 0.1  # of the pruner's one-sided test
_MOST_REPEATS = 50  # proposals in a row that were tried before; then the space is used up
_MOST_CRASHES = 20  # of settings, before any has worked


@dataclass(eq=False)
class _Entrant:
    """``scores`` are by case, and ``value`` is what Optuna was told at the end.

    One that was dropped may get its remaining runs after all, and ``is_revived`` then. Optuna hears no more of it.
    """

    setting: dict[str, Any]
    variant: Variant
    trial: optuna.Trial
    waiting: set[int]
    out: int = 0
    scores: dict[int, float] = field(default_factory=dict)
    value: float | None = None
    is_revived: bool = False


class Race:
    """An iterator of batches for the dispatcher: those of the search, and then those of the final check."""

    def __init__(self, tuning: Task, store: Store, done: set[str]) -> None:
        self._tuning, self._store, self._done = tuning, store, done
        self._study_of_plan, usual = tuning.plan.studies[0], tuning.plan.studies[0].variants[0]
        cases, points = max(2, min(round(math.sqrt(tuning.runs)), tuning.runs // 10)), tuning.space.points
        cases = max(cases, tuning.runs // len(points)) if points else cases  # a small space gets more runs a setting
        self._untried = points and random.Random(0).sample(points, len(points))
        self.write: Callable[[Callable[[], None]], None] = lambda action: action()  # the driver adds its patience
        fresh = SearchRecord(
            tuning.key, usual.algorithm, {i.fingerprint: i.name for i in tuning.seen}, cases, tuning.runs
        )
        self._record = next((record for record in searches(store) if record.key == fresh.key), fresh)
        if self._record.runs != tuning.runs:
            self._record.runs, self._record.outcome = tuning.runs, {}
        by_key = {instance.fingerprint: instance for instance in tuning.seen}
        shops = [by_key[key] for key in self._record.ran_on]
        self._cases = [(shops[case % len(shops)], case // len(shops)) for case in range(self._record.cases)]
        self._run_s = fmean(self._run(usual, case).expected_s for case in range(len(self._cases)))
        self._abreast = max(1, min(_MOST_ABREAST, round(_BATCH_S / self._run_s), tuning.runs // (3 * len(self._cases))))
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore"):  # that these are experimental
            sampler = optuna.samplers.TPESampler(seed=len(self._record.settings), multivariate=True, constant_liar=True)
            self._study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner(p_threshold=_LEVEL))
        self._entrants: dict[tuple[str, str], _Entrant] = {}
        self._racing: list[_Entrant] = []
        self._out: dict[str, tuple[_Entrant, int]] = {}
        self._levels: dict[str, float] = {}
        self._best: _Entrant | None = None
        self._jitter = random.Random(0)
        self._check: Iterator[Batch] | None = None
        self._spent = self._turn = self._repeats = 0
        self.lost = 0  # runs that failed: their settings have lost, which is no fault of the search
        self._resume()

    def left(self) -> Totals:
        """About how much is to do. This also tells the user."""
        tuning, left = self._tuning, 0 if self._record.outcome else max(0, self._tuning.runs - self._spent)
        shops = f"{len(self._record.ran_on):,} instances, with {len(tuning.plan.instances):,} kept unseen"
        say(f"A search of {tuning.runs:,} runs on {shops}: {self._spent:,} already stored, {left:,} to do.")
        if not left:
            self._finish()
            return totals(self._store.plan, self._done)
        check, count = totals(tuning.plan), 2 + len(tuning.space.distributions) * (len(tuning.space.distributions) > 1)
        return Totals(left + count * check.runs, left * self._run_s + count * check.expected_s, 0.0)

    def window(self, cpus: int) -> int:
        """One to spare; but the search must hear results while most of its runs are still to come."""
        return 10**6 if self._check else min(cpus + 1 + cpus // 4, max(3, self._tuning.runs // (8 * self._abreast)))

    def __iter__(self) -> "Race":
        return self

    def __next__(self) -> Batch:
        if self._check is None:
            if batch := self._next_heat():
                return batch
            if self._out:
                raise StopIteration
            self._finish()
        return next(self._check or iter(()))

    def heard(self, run: Run, value: float | None, failed: bool = False) -> None:
        """Tell Optuna of a run of the search. One that ``failed`` or was late has no value, so its setting loses."""
        if run.run_id in self._out:
            entrant, case = self._out.pop(run.run_id)
            entrant.out, self.lost = entrant.out - 1, self.lost + failed
            self._score(entrant, case, value)
            self._judge(entrant)

    def _next_heat(self) -> Batch | None:
        """One case for several settings, the oldest first."""
        room = min(self._abreast, self._tuning.runs - self._spent)
        ready = [e for e in self._racing if e.waiting and (not self._best or e.out < max(_AHEAD, len(e.scores) // 2))]
        # Nothing can be dropped until one has finished, so only a few begin.
        while len(ready) < room and (self._best or len(self._racing) < self._abreast) and (new := self._newcomer()):
            ready.append(new)
        if not ready or room <= 0:
            return None
        self._turn = min(ready[0].waiting, key=lambda case: (case - self._turn - 1) % len(self._cases))
        runs = []
        for entrant in [own for own in ready if self._turn in own.waiting][:room]:
            runs.append(self._run(entrant.variant, self._turn))
            entrant.waiting.remove(self._turn)
            entrant.out, self._out[runs[-1].run_id] = entrant.out + 1, (entrant, self._turn)
        self._spent += len(runs)
        return Batch(self._cases[self._turn][0], runs, attempt=ATTEMPTS)  # one that fails has lost

    def _newcomer(self) -> _Entrant | None:
        promised = sum(len(entrant.waiting) for entrant in self._racing) // 2
        while not self._is_used_up and self._spent + promised + len(self._cases) // 2 <= self._tuning.runs:
            if entrant := self._enter():
                self._record.settings.append(entrant.setting)
                self.write(lambda: self._record.save(self._store))  # before any of its runs can be stored
                self._take_stored(entrant)
                self._judge(entrant)
                if entrant.value is None:
                    return entrant
        return self._revived()

    @property
    def _is_used_up(self) -> bool:
        """Whether no new setting is to be expected."""
        points = self._tuning.space.points
        has_tried_all = points is not None and len(self._entrants) >= len(points)
        return has_tried_all or self._has_given_up or self._repeats >= _MOST_REPEATS

    @property
    def _has_given_up(self) -> bool:
        return not self._levels and sum(own.value == math.inf for own in self._entrants.values()) >= _MOST_CRASHES

    def _revived(self) -> _Entrant | None:
        """Spend the runs that no new setting can use on the best dropped one that they can finish."""
        left = self._tuning.runs - self._spent - sum(len(own.waiting) for own in self._racing)
        dropped = [own for own in self._entrants.values() if own.value is not None and own.value < math.inf]
        entrant = min(
            (own for own in dropped if 0 < len(own.waiting) <= left), key=lambda own: own.value or 0, default=None
        )
        if entrant:
            entrant.value, entrant.is_revived = None, True
            self._racing.append(entrant)
        return entrant

    def _enter(self) -> _Entrant | None:
        """Optuna's next proposal, unless it was made before."""
        with warnings.catch_warnings(action="ignore"):
            trial = self._study.ask(self._tuning.space.distributions)
        setting = self._tuning.space.setting(trial.params)
        variant = self._tuning.variant(setting)
        if twin := self._entrants.get(variant.key):
            self._repeats += 1
            self._study.tell(trial, twin.value, optuna.trial.TrialState.FAIL if twin.value is None else None)
            if self._untried is not None:  # TPE keeps to what it knows; in a small space, look at the rest
                self._enqueue_untried()
            elif self._repeats % 5 == 0:
                blind = optuna.create_study(sampler=optuna.samplers.RandomSampler(trial.number))
                self._study.enqueue_trial(blind.ask(self._tuning.space.distributions).params)
            return None
        self._repeats, self._entrants[variant.key] = 0, _Entrant(setting, variant, trial, set(range(len(self._cases))))
        self._racing.append(self._entrants[variant.key])
        return self._racing[-1]

    def _enqueue_untried(self) -> None:
        while self._untried:
            point = self._untried.pop()
            if self._tuning.variant(self._tuning.space.setting(point)).key not in self._entrants:
                return self._study.enqueue_trial(point)
        self._repeats = _MOST_REPEATS

    def _resume(self) -> None:
        runs = self._store.runs.read(["run_id", "value", "own_value", "cpu_s", "budget_s"])
        values = runs["own_value" if self._study_of_plan.has_own_objective else "value"]
        self._stored = dict.fromkeys(self._store.failures.read(["run_id"])["run_id"].to_pylist())
        self._stored |= dict(zip(runs["run_id"].to_pylist(), values.to_pylist(), strict=True))
        if all(own is None for own in self._stored.values()):  # nothing has worked yet, and the cause may be mended
            self._stored = {run_id: value for run_id, value in self._stored.items() if value is not None}
        self._stored |= values_of_overruns(self._store, runs)
        space = self._tuning.space
        for setting in self._record.settings:
            self._study.enqueue_trial(space.drawn(setting) or {})
            if entrant := self._enter():
                self._take_stored(entrant)
        for entrant in sorted(self._racing, key=lambda own: len(own.waiting)):
            self._judge(entrant, quietly=True)
        if not self._record.settings and (first := space.drawn(self._tuning.defaults)):
            self._study.enqueue_trial(first)

    def _take_stored(self, entrant: _Entrant) -> None:
        for case in range(len(self._cases)):
            if (run_id := self._run(entrant.variant, case).run_id) in self._stored:
                self._spent += 1
                entrant.waiting.discard(case)
                self._score(entrant, case, self._stored[run_id])

    def _run(self, variant: Variant, case: int) -> Run:
        instance, seed = self._cases[case]
        (group,) = replace(self._tuning.plan, seeds=seed + 1).groups_of(self._study_of_plan, instance, [variant])
        return list(runs_of(group, ()))[seed]

    def _score(self, entrant: _Entrant, case: int, value: float | None) -> None:
        """In percent, on a logarithmic scale, from the first value that the instance had."""
        if value is None:
            return self._settle(entrant, math.inf)
        instance: PlannedInstance = self._cases[case][0]
        # A tardiness may be 0, and its last few units must not outweigh all else.
        floor = instance.work * 10**instance.decimals if instance.dated else 1
        if self._study_of_plan.has_own_objective:  # it may have any sign and size
            size = self._levels.setdefault(instance.fingerprint, value)
            entrant.scores[case] = 100 * self._study_of_plan.signs[0] * math.asinh((value - size) / (abs(size) or 1))
        else:
            level = 100 * math.log(value + floor)
            entrant.scores[case] = level - self._levels.setdefault(instance.fingerprint, level)
        if entrant.value is None and not entrant.is_revived:
            # With ties among a dozen cases, SciPy would try all signs, for seconds.
            entrant.trial.report(entrant.scores[case] + 1e-9 * self._jitter.random(), case)

    def _judge(self, entrant: _Entrant, quietly: bool = False) -> None:
        best, count = self._best, len(entrant.scores)
        if entrant.value == math.inf or entrant is best or (entrant.value is not None and count < len(self._cases)):
            return
        if count == len(self._cases):
            self._settle(entrant, value := fmean(entrant.scores.values()))
            if best is None or value < (best.value or 0):
                self._best = entrant
                if not quietly:
                    gain = f", {(best.value or 0) - value:.3g}% better than the last" if best else ""
                    say(f"Best so far, of {len(self._entrants):,} settings: {entrant.variant.label}{gain}.")
        elif (
            best
            and count > 3
            and not entrant.is_revived
            and (behind := fmean(s - best.scores[case] for case, s in entrant.scores.items())) > 0
        ):
            with warnings.catch_warnings(action="ignore"):
                if entrant.trial.should_prune():
                    self._settle(entrant, (best.value or 0) + behind)

    def _settle(self, entrant: _Entrant, value: float) -> None:
        if entrant.value is None:
            self._racing.remove(entrant)
            if not entrant.is_revived:
                self._study.tell(entrant.trial, value)
        entrant.value = value

    def _finish(self) -> None:
        tuning, record = self._tuning, self._record
        if not record.outcome:
            if self._best is None:
                cause = f"none of {len(self._entrants):,} settings finished its {len(self._cases)} runs in time"
                raise InputError(f"{cause}; see `nwfsp failures` and `nwfsp status`, or raise runs")
            crashed = sum(entrant.value == math.inf for entrant in self._entrants.values())
            facts = {"settings": len(self._entrants), "crashed": crashed, "runs": self._spent}
            record.outcome = {"params": tuning.effective(self._best.setting), "ended": self._why_it_ended(), **facts}
        plan = tuning.check_of(winner := record.outcome["params"])
        labels = {own.key: own.label for own in plan.studies[0].variants}
        record.outcome |= {
            "ablations": {name: labels[own.key] for name, own in tuning.ablations(winner).items()},
            "space": str(tuning.space),
            "rule": describe_rule(plan, plan.studies[0]),
            "plan": plan.id,
            "defaults": tuning.defaults,
            "baseline": tuning.baseline,
            "entry": tuning.entry,
        }
        self.write(lambda: record.save(self._store))
        self.write(lambda: self._store.save_plan(plan, {}, same_start=True))
        self._check = batches(plan, self._done)

    def _why_it_ended(self) -> str:
        left = self._tuning.runs - self._spent
        if left <= 0:
            return "its budget of runs was spent"
        if not self._is_used_up:
            return f"the {left:,} remaining runs were too few for another setting"
        if self._tuning.space.points:
            return f"it had tried all {len(self._entrants):,} settings of the space"
        return f"the sampler proposed no new setting in {_MOST_REPEATS} attempts"
