"""Run the started jobs of one line to their ends, under today's table and calendar."""

import heapq
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from nwfsp.model import hours
from nwfsp.model.instance import Instance
from nwfsp.replanning.machine import Machine, Step
from nwfsp.replanning.placing import Request, placed


class Replay:
    """Takes the steps of the jobs that stay in the order of time, and gives each its final times.

    It only decides which steps are facts, and which must wait. The builder says when those can run.

    A job that cannot go on as planned waits, and `conflicts` says why, unless it is ``held`` anyway. ``others`` is past
    work that has its times already. ``describe`` puts a machine's closed period into words.
    """

    def __init__(
        self,
        shop: Instance,
        jobs: dict[str, list[Step]],
        others: list[Step],
        now: int,
        held: Collection[str],
        describe: Callable[[int, tuple[int, int]], str],
    ) -> None:
        self.jobs = {name: [replace(step) for step in steps] for name, steps in jobs.items()}
        self.machines = [Machine(shop, number) for number in range(shop.num_machines)]
        self.conflicts: dict[str, str] = {}
        self._shop, self._now, self._held, self._describe = shop, now, held, describe
        self._queue: list[tuple[tuple[int, ...], Step, list[Step]]] = []
        self._count = 0
        self._run(others)

    def _run(self, others: list[Step]) -> None:
        for first, *rest in (*self.jobs.values(), *([step] for step in others)):
            self._enter(first, None, rest)
        while self._queue:
            _, step, rest = heapq.heappop(self._queue)
            if not step.is_past and (cause := self._obstacle(step)):
                if step.job not in self._held:
                    self.conflicts.setdefault(step.job, cause)
                self._hold([step])
                self._push(step, rest)
            else:
                self.machines[step.machine].take(step)
                if rest:
                    self._enter(rest[0], step, rest[1:])

    def _enter(self, step: Step, before: Step | None, rest: list[Step]) -> None:
        self._follow(step, before)
        self._push(step, rest)

    def _follow(self, step: Step, before: Step | None) -> None:
        """Let a step follow the one before it, with the length that it has today."""
        length, now = step.end - step.start, self._now
        if before and not step.is_past:
            if step.job in self._held and step.start >= now and not step.start_is_entered:
                step.start = max(now, before.end)
            else:
                step.start = max(step.start, before.end) if "wait" in step.exceptions else before.end
        if not step.is_past and "length" not in step.exceptions:
            needed = self._table_time(step)
            # A shorter time does not undo work that is done, and neither does a longer one that is over too.
            if step.start >= now or (needed > length and step.start + needed > now):
                length = needed
        step.end = step.start + length

    def _push(self, step: Step, rest: list[Step]) -> None:
        self._count += 1
        heapq.heappush(self._queue, ((*step.moment, self._count), step, rest))

    def _table_time(self, step: Step) -> int:
        return int(self._shop.processing[step.number, step.machine])

    def _work(self, step: Step) -> int:
        """Return the length of a step without the pauses that it has made."""
        return self._table_time(step) if {"hours", "length"} <= step.exceptions else step.end - step.start

    def _end_with_pauses(self, step: Step) -> int:
        request = Request(self.machines[step.machine].closed, step.start, self._work(step), step.start)
        return placed([request], pausable=True)[0].end

    def _obstacle(self, step: Step) -> str:
        """Return why the step cannot run at its time, or nothing. Its setup is moved if that helps."""
        machine, now = self.machines[step.machine], self._now
        if machine.last and step.start < machine.last.leave:
            return f"{machine.name} is still busy with {machine.last.job}"
        period = hours.first_touched(machine.closed, step.start, step.end)
        if period and not self._may_touch_closed_hours(step, machine):
            if step.job not in self._held or step.start >= min(now, period[0]):
                return self._describe(step.machine, period)
            step.end = self._end_with_pauses(step)
        return "" if self._place_setup(step, machine) else f"there is no time for its setup on {machine.name}"

    def _may_touch_closed_hours(self, step: Step, machine: Machine) -> bool:
        """Return whether the step allows for its pauses already, or the closed hours in it are a fact of the past."""
        if step.start >= self._now:
            return False
        if "hours" in step.exceptions and step.end >= self._end_with_pauses(step):
            return True
        if hours.first_touched(machine.closed, self._now, step.end):
            return False
        return bool(step.exceptions & {"length", "hours"}) or (step.end <= self._now and step.job not in self._held)

    def _place_setup(self, step: Step, machine: Machine) -> bool:
        """Leave the setup where it is if it still serves, or else put it as late as it fits."""
        now, free = self._now, machine.last.leave if machine.last else min(0, step.setup_start, step.start - step.setup)
        if step.start < now:  # the setup has been made, in whatever time there was
            if step.start_is_entered or "setup" in step.exceptions:
                step.setup = min(step.setup, step.start - free)
            if not free <= step.setup_start <= step.start - step.setup or not step.setup:
                step.setup_start = step.start - step.setup
            return step.setup_start >= free
        request = self._request(step)
        if self._has_its_setup(step):
            return True
        # Only the setup is in question, so the step is taken to need no time.
        ((begin, start, _),) = placed([request._replace(length=0)])
        if request.setup and start > step.start:
            return False
        step.setup, step.setup_start = request.setup, begin if request.setup else step.start
        return True

    def _needed(self, step: Step) -> int:
        needs, known = (machine := self.machines[step.machine]).setups(machine.traces)
        return max(int(needs[step.number]), 0 if known else step.setup)

    def _has_its_setup(self, step: Step) -> bool:
        """Return whether the setup that was planned for a step still serves, and can stay where it is."""
        machine, ready = self.machines[step.machine], step.setup_start + step.setup
        is_free = machine.free_from(step.setup_start) == step.setup_start and ready <= step.start
        is_open = not hours.first_touched(machine.closed, step.setup_start, ready)
        return is_free and is_open and step.setup >= max(1, self._needed(step))

    def _request(self, step: Step, max_wait: int = 0) -> Request:
        """Return what a step needs if it runs in one piece, from now on and no sooner than it was to."""
        machine = self.machines[step.machine]
        work = self._work(step) if "length" in step.exceptions else self._table_time(step)
        setup = 0 if self._has_its_setup(step) else self._needed(step)
        return Request(machine.closed, step.start, work, machine.free_from(max(0, self._now)), setup, max_wait)

    def _hold(self, steps: Sequence[Step], max_waits: Sequence[int] = (0,)) -> None:
        """Let some steps of a job wait until their machines can take them."""
        requests = [self._request(step, wait) for step, wait in zip(steps, max_waits, strict=True)]
        for step, (_, start, end) in zip(steps, placed(requests), strict=True):
            step.start, step.end, step.exceptions = start, end, step.exceptions - {"hours"}
