"""Run the started jobs of one line to their ends, in a shop whose jobs may wait."""

from itertools import pairwise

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
        """A wait that is too long is shortened by starting the step before it later, if that has not begun."""
        planned, at, reached, cause = [(step.start, step.end) for step in steps], 0, -1, ""
        while at < len(steps):
            step, before = steps[at], steps[at - 1] if at else None
            if at > reached:
                self._follow(step, before)
            reached = max(reached, at)
            if before and not step.is_past and step.start < before.end:
                self._move(step, before.end)
            while obstacle := self._obstacle(step):
                cause = cause or obstacle
                if step.job not in self._held and (not before or self._has_begun(step)):
                    self.conflicts.setdefault(step.job, obstacle)
                self._hold(step)
            excess = 0
            if before and step.number is not None:
                # While a step stays in its place, its wait may stay as long as the earlier plan had it.
                was = step.start - planned[at - 1][1] if step.start == planned[at][0] else 0
                excess = step.start - before.end - max(was, int(self._shop.waits.limit[step.number, before.machine]))
            if before and excess > 0 and at > 1 and before.start >= self._now and not before.start_is_entered:
                self._move(before, before.start + excess)
                at -= 1
                continue
            if excess > 0 and step.job not in self._held:
                why = f"it would wait too long before {self.machines[step.machine].name}"
                self.conflicts.setdefault(step.job, cause or why)
            at += 1

    def _has_begun(self, step: Step) -> bool:
        """A step that was due to begin has done so, unless its machine was still busy."""
        was_free = self.machines[step.machine].free_from(step.start) == step.start
        return step.start_is_entered or (step.start < self._now and was_free)

    @staticmethod
    def _move(step: Step, start: int) -> None:
        step.start, step.end = start, start + step.end - step.start

    def _obstacle(self, step: Step) -> str:
        """First enter the past work that the step's machine does before it, or that is in the way of a future step."""
        rest = self._others[step.machine]
        while rest and (rest[-1].moment < step.moment or self._now <= step.start <= rest[-1].start < step.end):
            self.machines[step.machine].take(rest.pop())
        return "" if step.is_past else super()._obstacle(step)
