"""A plan under the search's changes, and the best one that it has been."""

import numpy as np

from nwfsp.algorithms.plant_starts import dates_of
from nwfsp.model import routing as table
from nwfsp.model.limits import FAR
from nwfsp.model.routing import Routing
from nwfsp.search.meter import NEVER
from nwfsp.search.plant import arrays, moves
from nwfsp.search.plant import plan as column
from nwfsp.search.plant.arrays import Plant, overtaking_plant, plant_in_order
from nwfsp.search.plant.estimates import Distances
from nwfsp.search.plant.evaluation import Doubt
from nwfsp.search.plant.moves import Guide
from nwfsp.search.plant.plan import COLUMNS, NO_CUTS, chains_of, is_loose, new_plan, rearrange
from nwfsp.search.plant.walk import Best, append_all, keep_if_best, reinsert, walk

_TINY = 12  # chains; so few leave the time to evaluate every change in full
_DEPTH, _SMALL_DEPTH = 3, 8  # the gaps that a lane remembers; and the same in a shop of few steps
_FEW_STEPS = 120
_DOUBT = 0.7  # typical times by which the estimate from the distances may be off; a small plant has time to doubt more
_DELAY_DOUBT = 0.1  # typical times, by which the first later jobs may be delayed before a change is given up
_TO_HOME, _TO_NEIGHBOUR, _TO_KIN, _TO_LINE, _NEW_LINE = 0.1, 0.3, 0.15, 0.3, 0.2  # shares of the changes
_LONG_LINES = 300  # jobs; with more, a change between lines seldom pays for its two evaluations
_THRIFT = 1.0
_MUCH_TARDINESS = 6.0  # typical changes
_NO_DISTANCES = np.zeros((0, 0), np.int32)
_NO_DISTANCES.flags.writeable = False


class Walk:
    """The builder takes whole jobs, or else the chains that they are cut into.

    ``units`` has a typical change of each column, and the ``weights`` give the energy of the current ``plan``.
    ``try_s`` is how long a try has taken so far.
    """

    def __init__(self, routing: Routing, ranking: np.ndarray, units: np.ndarray, whole_jobs: bool = True) -> None:
        self.routing, self.units, self.whole_jobs, self.try_s = routing, units, whole_jobs, 0.0
        plant = plant_in_order(routing) if routing.in_order else _overtaking(routing, whole_jobs)
        self.chains = chains_of(routing, plant, whole_jobs)
        self.plan, self.plant = new_plan(plant, self.chains)
        self.best = Best(self.plan.decisions.copy(), np.full(COLUMNS, NEVER), ranking)
        self.weights = np.zeros(COLUMNS)
        self.guide, self._distances = self._new_guide(), _NO_DISTANCES
        self._lanes, self._clock = np.zeros((len(routing.lanes), 3), np.int64), np.zeros(len(self.plan.order), np.int64)

    @property
    def stake(self) -> float:
        """Up to 1, how much tardiness is left to save. If that is little, small differences decide."""
        tardiness = self.best.values[column.TARDINESS] / (_MUCH_TARDINESS * self.units[column.TARDINESS])
        return min(1.0, max(0.05, tardiness)) if column.TARDINESS in self.best.ranking else 1.0

    def use_distances(self, distances: np.ndarray, near: np.ndarray) -> None:
        """Let a flowshop's no-wait distances suggest changes, and rule out those that are unlikely to gain."""
        shares = self.guide.shares.copy()
        shares[moves.TO_NEIGHBOUR : moves.TO_LINE + 1] += _TO_NEIGHBOUR
        self.guide = self.guide._replace(near=np.ascontiguousarray(near), shares=shares)
        self._distances = distances if len(self.chains.facts) > _TINY else distances[:0]

    def follow(self, other: "Walk") -> None:
        """Take the plan and the guidance of a walk on a like shop."""
        self.guide, self._distances = other.guide, other._distances
        self.restore(other.plan.decisions)

    def restore(self, decisions: np.ndarray) -> None:
        """Make it the plan with these decisions, and keep it if it is the best so far."""
        self.plan.decisions[:] = decisions
        rearrange(self.plant, self.chains, self.plan, self.weights, NO_CUTS)
        keep_if_best(self.plan, self.best)

    def decisions_of(self, jobs: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """Return the decisions that take whole jobs in this order. ``lines`` has the line of each job."""
        count = len(self.routing.jobs)
        if self.routing.in_order:
            return np.concatenate([[count + line, *jobs[lines[jobs] == line]] for line in range(self.routing.lines)])
        return np.concatenate([[count], jobs, lines, np.full(len(self.routing.steps), -1)])

    def appended(self, jobs: np.ndarray, lines: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return about this order, and the line of each job. Those that have -1 in ``lines`` get their best."""
        jobs, lines = jobs.copy(), np.full(len(self.routing.jobs), -1) if lines is None else lines.copy()
        states = np.concatenate([self.plant.starts, self.plant.starts[:1], self.plant.starts[:1]])
        self.plan.decisions[len(self.plan.order) :] = -1
        append_all(self.plant, self.chains.spans, jobs, lines, states, self.plan.slots)
        return jobs, lines

    def reinsert(self, jobs: np.ndarray, state: np.ndarray) -> None:
        """Move each of these whole jobs in turn to its best place."""
        reinsert(self.plant, self.chains, self.plan, self.weights, jobs, self._doubt(), state)
        keep_if_best(self.plan, self.best)

    def walk(self, leeway: float, count: int, stream: np.ndarray, state: np.ndarray) -> int:
        """Try so many random changes, and return how many were made."""
        aids = self.guide, self._estimator(), self._doubt(), self._lanes
        return walk(self.plant, self.chains, self.plan, aids, self.best, self.weights, leeway, count, stream, state)

    def sort_by_start(self, rng: np.random.Generator) -> None:
        """List the chains as they start, unless the plan gets worse. Neighbours in time can then change places."""
        plan, kept, energy = self.plan, self.plan.decisions.copy(), self.weights @ self.plan.values
        decisions, chains = kept.copy(), plan.order[1:]
        starts, ends, tails = (plan.nodes[chains, fact] for fact in (column.START, column.END, column.TAIL))
        if self.guide.shares[moves.BY_PATHS] and self.weights[column.WORK]:  # any start within its slack will do
            starts = starts + rng.random() * (plan.values[column.MAKESPAN] - ends - tails)
        decisions[1 : len(plan.order)] = chains[starts.argsort(kind="stable")]
        if not np.array_equal(decisions, kept):
            self.restore(decisions)
            if self.weights @ plan.values > energy:
                self.restore(kept)

    def take_over(self, other: "Walk") -> None:
        """Go on from the best plan of a walk on whole jobs, with each step pinned to the machine that it has there."""
        other.restore(other.best.decisions)
        job_of, lines, placed = self.chains.facts[:, column.JOB], other.plan.lines, other.plan.placed
        chains = other.plan.nodes[job_of, column.POSITION].argsort(kind="stable")
        if _has_single_steps(self.routing):  # its lanes remember no gaps
            last_steps = self.chains.spans[chains, lines[job_of[chains]], 1] - 1
            chains = chains[placed[last_steps, arrays.START].argsort(kind="stable")]
        pins = np.where(self.routing.line_of == lines[self.routing.steps[:, table.JOB]], placed[:, arrays.CHOICE], -1)
        self.restore(np.concatenate([[len(job_of)], chains, lines, pins]))

    def sequences(self) -> list[np.ndarray]:
        """Return the best plan of a flowshop in one order."""
        order = self.best.decisions
        return [section[1:] for section in np.split(order, np.flatnonzero(order >= len(self.routing.jobs))[1:])]

    def placed(self) -> np.ndarray:
        """Return the choice, the start and the end of each step of the best plan, in the order of the list.

        The choice is -1 for a step that has no room.
        """
        plan, plant = new_plan(self.plant, self.chains, with_times=True)
        plan.decisions[:] = self.best.decisions
        rearrange(plant, self.chains, plan, self.weights, NO_CUTS)
        chains = plan.order[plan.order < len(self.chains.facts)]
        lines = plan.nodes[chains, column.SECTION]
        if not self.routing.in_order:
            lines = plan.lines[self.chains.facts[chains, column.JOB]]
        return plan.placed[steps_in(self.chains.spans[chains, lines])]

    def _doubt(self) -> Doubt:
        count = len(self.chains.facts)
        if count <= _TINY or (not self.routing.in_order and len(self.routing.steps) <= 2 * _TINY):
            return Doubt(float(FAR), float(FAR), 0, 0)
        if self.routing.in_order:
            return Doubt(0.0, 0.0, 0, 0)
        settling = 4 + 2 * len(self.routing.lanes) * count // len(self.routing.steps)
        return Doubt(float(_DELAY_DOUBT * self.units[column.MAKESPAN]), 0.0, settling, 0)

    def _estimator(self) -> Distances:
        out, order, steps = self._distances, self.plan.order, self.routing.steps
        if not len(out):
            return Distances(out, self._clock, 1.0, 0.0)
        count, nodes = len(self.routing.jobs), np.minimum(order, len(self.routing.jobs))
        stretch = (self.plan.values[column.SPAN] + 1) / (1 + out[nodes[:-1], nodes[1:]].sum(dtype=float))
        waits = steps[:, table.MAX_WAIT].sum(dtype=float) * self.routing.scale / self.routing.eligible.sum()
        doubt = _DOUBT * max(1.0, 50 / count) * self.units[column.MAKESPAN] * self.routing.scale + waits
        doubt /= self.stake**2 if self.routing.has_closed_hours else 1  # they do not see how well a shift is filled
        return Distances(out, self._clock, float(stretch), float(doubt))

    def _new_guide(self) -> Guide:
        routing, job = self.routing, self.chains.facts[:, column.JOB]
        jobs, sections = routing.jobs[job], len(self.plant.starts)
        kin = np.lexsort((jobs[:, table.RELEASE], dates_of(routing)[job], jobs[:, table.FAMILY]))
        hints = np.full((len(job) + sections, 3), -1)
        hints[: len(job), moves.KIN_RANK], hints[: len(job), moves.FAMILY] = kin.argsort(), jobs[:, table.FAMILY]
        for line in range(routing.lines):
            old = np.flatnonzero(self.chains.facts[:, column.OLD_LINE] == line)
            old = old[jobs[old, table.OLD_RANK].argsort()]
            hints[old, moves.HOME] = np.append(len(job) + min(line, sections - 1), old)[:-1]
        home, other_line = _TO_HOME * (hints[:, moves.HOME] >= 0).any(), _TO_LINE * (sections > 1)
        other_line *= min(1.0, max(0.3, _LONG_LINES / len(job)))
        shares = np.zeros(moves.MARGIN + 1)
        shares[: moves.TO_LINE + 1] = np.cumsum([home, 0, _TO_KIN, other_line])
        shares[moves.NEW_LINE] = _NEW_LINE * (routing.lines > 1)
        if self.whole_jobs:
            shares[[moves.NEW_MACHINE, moves.CRITICAL]] = 0.3 if len(routing.steps) <= _FEW_STEPS else 0.05, 0.3
        else:
            shares[[moves.NEW_MACHINE, moves.CRITICAL, moves.MARGIN]] = 0.6, 0.85, self.units[column.MAKESPAN]
            is_plain = not (routing.has_closed_hours or len(routing.needs) or routing.setup.any())
            shares[moves.BY_PATHS] = (0.99 if is_plain else 0.5) * _has_single_steps(routing)
        options = np.ascontiguousarray(routing.steps[:, [table.FIRST_CHOICE, table.STOP_CHOICE]])
        return Guide(kin, hints, np.zeros((0, 0), np.uint16), options, np.zeros(len(job) + 1, np.int64), shares)


def steps_in(spans: np.ndarray) -> np.ndarray:
    """Return the steps of these spans, one span after another."""
    counts = spans[:, 1] - spans[:, 0]
    return np.arange(counts.sum()) + (spans[:, 1] - counts.cumsum()).repeat(counts)


def _overtaking(routing: Routing, whole_jobs: bool) -> Plant:
    """A fixed step in the future parts a gap, and must not make its lane forget the time before it."""
    steps = routing.steps
    is_fixed = steps[:, table.LATEST] < FAR
    ahead = is_fixed & (steps[:, table.EARLIEST] >= steps[~is_fixed, table.SETUP_FROM].min(initial=FAR))
    fixed = int(np.bincount(routing.choices[steps[ahead, table.FIRST_CHOICE], table.LANE], minlength=1).max())
    depth = _SMALL_DEPTH if len(steps) <= _FEW_STEPS else _DEPTH
    if not whole_jobs and _has_single_steps(routing):  # listed as they start, such steps need no gaps
        depth = 1
    uses = 8 + 2 * min(len(routing.needs), 4 * len(routing.lanes) + int(ahead.sum()))
    return overtaking_plant(routing, depth + fixed, uses, _THRIFT)  # type: ignore[return-value]


def _has_single_steps(routing: Routing) -> bool:
    """Return whether no step is tied to the next one of its job."""
    return bool(is_loose(routing).sum() + routing.eligible.sum() == len(routing.steps))
