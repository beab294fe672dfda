"""A machine's state as the earlier plan left it: when it is free, and what its next setup must clear."""

from dataclasses import dataclass, field

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Reading


@dataclass
class Step:
    """An operation of the earlier plan, in ticks.

    ``number`` is that of its job in today's table, if it is there, and ``rank`` its row in the plan. A step that
    ``is_past`` gets no row in the new plan. If it is not ``finished`` either, it was broken off or only set up.
    """

    job: str
    number: int | None
    machine: int
    setup: int
    setup_start: int
    start: int
    end: int
    labels: dict[str, str]
    rank: int
    exceptions: frozenset[str] = frozenset()
    start_is_entered: bool = False
    is_past: bool = False
    finished: bool = True
    blocks_until: int | None = None

    @property
    def moment(self) -> tuple[int, ...]:
        """What the steps of a machine are sorted by."""
        return self.start, self.end, self.is_past, self.rank

    @property
    def leave(self) -> int:
        """When the job leaves the machine. That is after its end if it waits on a blocking machine."""
        return self.end if self.blocks_until is None else max(self.end, self.blocks_until)


@dataclass
class Machine:
    """``traces`` holds all work that the next setup must clear: mostly just the last job, or None before the first.

    ``last`` is the work that ends last, and ``remembered`` the past work that a row of the new plan comes after.
    """

    shop: Instance
    number: int
    traces: list[Step | None] = field(default_factory=lambda: [None])
    last: Step | None = None
    remembered: list[Step] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The name that the user gave it."""
        return self.shop.machine_names[self.number]

    @property
    def closed(self) -> np.ndarray:
        """Its closed periods."""
        return self.shop.closed[self.number]

    def free_from(self, time: int) -> int:
        """Return the first time from this one on at which its work so far is over."""
        return max(time, self.last.leave) if self.last else time

    def take(self, step: Step) -> None:
        """Enter the next work, in the order of time."""
        last = self.last
        if not step.finished:
            self.traces += [step] * (last is None or last.end <= step.start)
            return
        if not step.is_past:
            self.remembered, self.traces = self.past_work(), [step]
        elif last and (step.start < last.end or step.end == last.start):  # which of the two came last is unknown
            self.traces.append(step)
        else:
            self.traces = [step]
        self.last = step if last is None or step.leave >= last.leave else last

    def past_work(self) -> list[Step]:
        """Return the work without a row on which a setup of the new plan depends."""
        return [*self.remembered, *(own for own in self.traces if own and own.is_past)]

    def setups(self, traces: list[Step | None]) -> tuple[np.ndarray, bool]:
        """Return the setup that each job needs to clear these traces, and whether the tables know them all."""
        known = [own for own in map(self._setups_after, traces) if own is not None]
        return np.max([np.zeros(self.shop.num_jobs, np.int64), *known], axis=0), len(known) == len(traces)

    def forbidden(self) -> np.ndarray:
        """Return which jobs may not come next. Work that was broken off or only set up counts too."""
        shop, k, jobs = self.shop, self.number, np.arange(self.shop.num_jobs)
        tables, banned = shop.reading.changeovers if shop.reading else (), np.zeros(len(jobs), bool)
        for step in self.traces:
            if step is None:
                banned |= shop.forbidden_first[k]
            elif step.number is None or (step.is_past and tables):
                for table in tables:
                    banned |= table.forbids(k, step.labels.get(table.kind, step.job)) & (jobs != step.number)
            elif shop.forbidden:
                rows, row_of = shop.forbidden.rows
                banned |= rows[k, row_of[k, step.number]] & (jobs != step.number)
        return banned

    def _setups_after(self, step: Step | None) -> np.ndarray | None:
        shop, reading = self.shop, self.shop.reading or Reading()
        if step is None:
            return shop.initial_setup[self.number]
        if step.number is not None and not (step.is_past and reading.changeovers):
            if (given := shop.given_setups) is None:
                return np.zeros(shop.num_jobs, np.int64)
            families = np.arange(shop.num_jobs) if given.families is None else given.families
            return given.table[self.number, families[step.number], families]
        if (needs := reading.setups_after(self.number, step.job, step.labels)) is None:
            return None
        factor = SECONDS[reading.unit] / SECONDS[shop.unit] if reading.unit and shop.unit else 1
        return np.ceil(needs * factor * 10**shop.decimals - 1e-6).astype(np.int64)
