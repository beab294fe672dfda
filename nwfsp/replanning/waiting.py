"""Run the started jobs of one line to their ends, in a shop whose jobs may wait."""

from itertools import pairwise

from nwfsp.model.limits import FAR
from nwfsp.replanning.machine import Step
from nwfsp.replanning.started import Replay


class ReplayWithWaits(Replay):
    """Takes the jobs in the order of the plan, so that none overtakes one that waits.

    A step that cannot run as planned waits. That is a conflict only if the job then waits for longer than it may.
    """

    def _run(self, others: list[Step]) -> None:
        self._others: list[list[Step]] = [[] for _ in self.machines]
        for step in sorted(others, key=lambda own: own.moment, reverse=True):
            self._others[step.machine].append(step)
        for steps in self.jobs.values():
            self._run_job(steps)
            for step, following in pairwise(steps):
                step.blocks_until = following.start if self._shop.waits.blocking[step.machine] else None
            for step in steps:
                self.machines[step.machine].take(step)
        for machine, rest in zip(self.machines, self._others, strict=True):
            for step in reversed(rest):
                machine.take(step)

    def _run_job(self, steps: list[Step]) -> None:
        """A wait that is too long is shortened by starting the steps before it later, if they have not begun."""
        planned = [(step.start, step.end) for step in steps]
        befores = [None, *steps[:-1]]
        causes = [self._run_step(step, before, is_first_try=True) for before, step in zip(befores, steps, strict=True)]
        while chain := self._chain_to_delay(steps, limits := self._limits(steps, planned)):
            self._hold(steps[chain], limits[chain])
            causes += [self._run_step(step, before, is_first_try=False) for before, step in pairwise(steps)]
        for (before, step), limit in zip(pairwise(steps), limits, strict=False):
            if step.start - before.end > limit and step.job not in self._held:
                why = f"it would wait too long before {self.machines[step.machine].name}"
                self.conflicts.setdefault(step.job, next(filter(None, causes), why))

    def _run_step(self, step: Step, before: Step | None, is_first_try: bool) -> str:
        """Let a step wait until it can run, and return the first cause of that."""
        if is_first_try:
            self._follow(step, before)
        if before and not step.is_past and step.start < before.end:
            step.start, step.end = before.end, before.end + step.end - step.start
        cause = ""
        while obstacle := self._obstacle(step):
            cause = cause or obstacle
            if step.job not in self._held and (not before or self._has_begun(step)):
                self.conflicts.setdefault(step.job, obstacle)
            self._hold([step])
        return cause

    def _limits(self, steps: list[Step], planned: list[tuple[int, int]]) -> list[int]:
        """Return the longest wait after each step. While the next one keeps its place, the earlier wait may stay."""
        if steps[0].number is None:
            return [FAR] * len(steps)
        limits = self._shop.waits.limit[steps[0].number, [step.machine for step in steps]].tolist()
        for at, (step, (start, _)) in enumerate(zip(steps[1:], planned[1:], strict=True)):
            limits[at] = max(limits[at], start - planned[at][1] if step.start == start else 0)
        return limits

    def _chain_to_delay(self, steps: list[Step], limits: list[int]) -> slice | None:
        """Return the steps up to the first wait that is too long and can be shortened, from the first that can move."""
        first = 1
        for at, (step, following) in enumerate(pairwise(steps[1:]), 1):
            if step.start < self._now or step.start_is_entered:
                first = at + 1
            elif following.start - step.end > limits[at]:
                return slice(first, at + 2)
        return None

    def _has_begun(self, step: Step) -> bool:
        """A step that was due to begin has done so, unless its machine was still busy."""
        was_free = self.machines[step.machine].free_from(step.start) == step.start
        return step.start_is_entered or (step.start < self._now and was_free)

    def _obstacle(self, step: Step) -> str:
        """First enter the past work that the step's machine does before it, or that is in the way of a future step."""
        rest = self._others[step.machine]
        while rest and (rest[-1].moment < step.moment or self._now <= step.start <= rest[-1].start < step.end):
            self.machines[step.machine].take(rest.pop())
        return "" if step.is_past else super()._obstacle(step)
