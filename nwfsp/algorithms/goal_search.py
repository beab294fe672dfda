"""The search in any plant, for one goal after another. The exact order of the goals chooses the best plan."""

import math
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from nwfsp.algorithms import plant_beam, plant_starts
from nwfsp.algorithms.neh import neighbour_lists
from nwfsp.algorithms.plant_cooling import Cooling, typical_changes
from nwfsp.algorithms.plant_walk import Walk
from nwfsp.model import routing as table
from nwfsp.model.limits import FAR
from nwfsp.model.routing import Routing
from nwfsp.running.budget import Budget
from nwfsp.search import new_stream
from nwfsp.search.board import ALONE
from nwfsp.search.meter import NEVER, time_left, within
from nwfsp.search.plant import plan as column
from nwfsp.search.plant.plan import COLUMN_OF, HARD, is_loose

_TRIES_A_CHAIN, _FEWEST_TRIES = 100, 400  # in one iteration
_SHORT, _LONGEST = 1_000_000, 600  # tries of a cooling; the second for each pair of up to 30 chains
_GROWTH, _PATIENCE = 4, 2  # of the length from one cooling to the next; and the coolings in a row that may find nothing
_NEIGHBOURS = 10
_SHARES_OF_CHAINS = {400: 0.9, 1000: 0.5}  # of the budget, for up to so many chains; the rest goes to whole jobs
_BEAM_SHARE, _MILD = 0.6, 0.4  # of the time for a beam and the cooling after it; and the warmth of that cooling
_LEAST_BEAM = 0.25  # of that share, if little tardiness is left
_GUIDE_SHARE, _LARGE_GUIDE_SHARE = 0.25, 0.55  # of the time for the plan that guides the beams
_FEW_JOBS, _MANY_JOBS = 20, 150


class GoalSearch:
    """The best plan so far for some goals. ``bounds`` has a lower bound for each, in the shop's ticks.

    The workers of one search show each other their plans on the ``board``.
    """

    def __init__(
        self, routing: Routing, goals: Sequence[str], bounds: list[int], budget: Budget, rng: np.random.Generator
    ) -> None:
        self.routing, self.goals, self.bounds, self.board, self._budget = routing, goals, bounds, ALONE, budget
        self._rng = rng.spawn(1)[0]  # so a search for the first goal before this one draws what it would draw alone
        self._stream, self._columns = new_stream(self._rng), [COLUMN_OF[goal] for goal in goals]
        self._ranking = np.array([*HARD, *self._columns])
        self.on_jobs = Walk(routing, self._ranking, typical_changes(routing))
        self._walks = [self.on_jobs]
        present = not routing.in_order, routing.has_bans, routing.max_moves < len(routing.jobs), routing.has_time_limits
        self._hard = [rule for rule, is_present in zip(HARD, present, strict=True) if is_present]
        self._stable: np.ndarray | None = None
        self._uncounted = 0

    @property
    def leader(self) -> Walk:
        """The walk that has the best plan."""
        return min(reversed(self._walks), key=lambda walk: walk.best.values[self._ranking].tolist())

    @property
    def is_feasible(self) -> bool:
        """Whether the best plan keeps the hard rules."""
        return not self.leader.best.values[list(HARD)].any()

    def value(self, level: int) -> int:
        """Return the best plan's value for the goal with this priority, in the shop's ticks."""
        return int(self.leader.best.values[self._columns[level]]) * self.routing.scale_of(self.goals[level])

    def is_optimal(self, level: int) -> bool:
        """Return whether the best plan keeps the hard rules, and has reached the bound of this goal."""
        return self.is_feasible and self.value(level) <= self.bounds[level]

    def use_distances(self, distances: np.ndarray) -> None:
        """Let the no-wait distances of a flowshop in one order guide the search."""
        with within(self._budget.state, 0.1):
            near = neighbour_lists(distances, self._budget, _NEIGHBOURS)
        if near is not None:
            self.on_jobs.use_distances(distances, near.nodes)

    def offer(self, sequences: Sequence[np.ndarray]) -> bool:
        """Keep the plan with this sequence for each line, if it is the best. Return whether it keeps the hard rules."""
        jobs, lines = np.concatenate(sequences).astype(np.int64), np.zeros(len(self.routing.jobs), np.int64)
        lines[jobs] = np.repeat(np.arange(len(sequences)), list(map(len, sequences)))
        self._offer(jobs, lines)
        return not self.on_jobs.plan.values[list(HARD)].any()

    def construct(self) -> None:
        """Offer the plans of some simple rules."""
        self._offer_orders(plant_starts.plain_orders(self.routing))
        for order in plant_starts.orders_for_deadlines(self.routing):
            if not self.is_feasible:
                self._offer_orders([order])
        with within(self._budget.state, 0.1):
            for order in plant_starts.batched_orders(self.routing, self.on_jobs.best.values[column.MAKESPAN]):
                if not self._budget.out_of_time():
                    self._offer_orders([order])

    def start_from_previous(self) -> None:
        """Offer the previous plan, in which each job that has no place there is put at its best one."""
        walk, jobs, eligible = self.on_jobs, self.routing.jobs, self.routing.eligible
        old = np.where(eligible[np.arange(len(jobs)), jobs[:, table.OLD_LINE]], jobs[:, table.OLD_LINE], -1)
        order = np.lexsort((np.where(old < 0, plant_starts.dates_of(self.routing), jobs[:, table.OLD_RANK]), old < 0))
        Cooling([*self._columns, column.WORK], self._hard, is_strict=True).set_weights(walk)
        self._offer(order, walk.appended(order, old)[1])
        with within(self._budget.state, 0.1):
            walk.reinsert(order[old[order] < 0], self._budget.state)
        self._tell()
        self._stable = walk.plan.decisions.copy()

    def minimise(self, move_weight: float = 0.0) -> None:
        """Use up the budget on the first goal: on whole jobs, and then on the chains of jobs that may wait."""
        budget, share = self._budget, self._share_of_chains()
        if self.is_optimal(0):
            return
        with within(budget.state, 1 - share):
            if self._beams_pay():
                self._search_with_beams()
            else:
                left = None if budget.max_iterations is None else budget.max_iterations - budget.iterations
                self.improve(0, True, move_weight, left and math.ceil(left * (1 - share)))
        if share and not self.is_optimal(0):
            self.cut_into_chains()
            self.improve(0, True, move_weight)

    def cut_into_chains(self) -> None:
        """From now on, let each chain of a job take its own place in the list."""
        if self._share_of_chains() and len(self._walks) == 1:
            self._walks.append(Walk(self.routing, self._ranking, self.on_jobs.units, whole_jobs=False))
            self._walks[1].take_over(self.on_jobs)

    def improve(
        self, level: int, persists: bool = False, move_weight: float = 0.0, iterations: int | None = None
    ) -> None:
        """Anneal for the goal with this priority, in ever longer coolings and for at most so many iterations.

        Unless the search ``persists`` until a limit, it ends when coolings find nothing more, and its iterations do not
        count. Each move from the previous plan adds ``move_weight`` to the energy.
        """
        budget, walk, failures, has_gained = self._budget, self.leader if level else self._walks[-1], 0.0, False
        if iterations is None and budget.max_iterations is not None:
            iterations = budget.max_iterations - budget.iterations * persists
        size = len(walk.chains.facts)
        left = NEVER if iterations is None else iterations * _an_iteration(walk)
        longest = max(8000, int(_LONGEST * size * size * max(1, size / 30) ** 3))
        length = longest if persists else min(longest, 8000 + 2 * size**2)
        for number in count():
            if self.is_optimal(level) or left <= 0 or failures >= _PATIENCE or budget.out_of_time():
                return
            tries = left if left < min(_GROWTH * length, 2 * longest) else length
            before, start = walk.best.values[self._ranking], walk.best.decisions
            if self._columns[level] == column.MOVES and number % 2 and walk.whole_jobs and self._stable is not None:
                start = self._stable
            is_strict = level > 0 and number == 0  # the first cooling for a tie-break gives up nothing
            walk.restore(start)
            self._cool(
                walk, Cooling(self._columns[: level + 1], self._hard, tries, 1.0, is_strict, move_weight), persists
            )
            is_the_same = np.array_equal(before, walk.best.values[self._ranking])
            has_gained |= not is_the_same
            # Where plans do tie and coolings are short, more of them are worth a try.
            weight = 0.25 if has_gained and tries <= _SHORT else 1.0
            failures = failures + weight if is_the_same and not persists else 0.0
            left, length = left - tries, min(longest, _GROWTH * length)

    def _offer(self, jobs: np.ndarray, lines: np.ndarray) -> None:
        self.on_jobs.restore(self.on_jobs.decisions_of(jobs, lines))
        self._tell()

    def _offer_orders(self, orders: Iterable[np.ndarray]) -> None:
        for order in orders:
            self._offer(*self.on_jobs.appended(order))

    def _share_of_chains(self) -> float:
        cuts = 0 if self.routing.in_order else int(is_loose(self.routing).sum())
        chains = len(self.routing.jobs) * (1 + cuts / self.routing.eligible.sum())
        return next((share for most, share in _SHARES_OF_CHAINS.items() if cuts and chains <= most), 0.0)

    def _beams_pay(self) -> bool:
        """They do where a change upsets all later jobs: with closed hours, and in a large shop with overtaking."""
        budget, routing, goal = self._budget, self.routing, self._columns[0]
        if budget.time_limit is None or budget.max_iterations is not None or routing.max_moves < len(routing.jobs):
            return False
        if goal in (column.SETUP, column.MOVES) or (routing.in_order and not routing.has_closed_hours):
            return False
        is_sensitive = goal != column.MAKESPAN and routing.has_closed_hours
        return len(routing.jobs) >= (_FEW_JOBS if is_sensitive else _MANY_JOBS)

    def _search_with_beams(self) -> None:
        """Anneal for a plan that guides the beams. A mild cooling follows each of those."""
        walk, state, is_large = self.on_jobs, self._budget.state, len(self.routing.jobs) > _MANY_JOBS
        cooling = Cooling(self._columns[:1], self._hard, NEVER, _MILD)
        with within(state, _LARGE_GUIDE_SHARE if is_large else _GUIDE_SHARE):
            guide = self._anneal_without_hours()
        windows = plant_beam.windows_for(len(self.routing.jobs))
        for done, window in enumerate(windows):
            if self.is_optimal(0) or self._budget.out_of_time():
                return
            with within(state, 1 / (len(windows) - done)):
                cooling.set_weights(walk)
                cooling.set_temperature(walk, 1.0)
                walk.restore(walk.best.decisions if done else guide)
                seconds = _BEAM_SHARE * max(_LEAST_BEAM, walk.stake) * time_left(state) / 1e9
                plant_beam.rebuild(walk, window, 2 ** self._rng.uniform(-1, 1), seconds, state)
                self._cool(walk, cooling, True)

    def _anneal_without_hours(self) -> np.ndarray:
        """Return the decisions that are best if no machine closes, and all dates are as much sooner.

        With closed hours, most changes push a job into the next shift. That costs so much that the annealing stalls.
        """
        walk, budget = self.on_jobs, self._budget
        if not self.routing.has_closed_hours or (self.routing.steps[:, table.LATEST] < FAR).any():
            self.improve(0, persists=True)
            return walk.best.decisions.copy()
        walk.restore(walk.best.decisions)
        with budget.part(time_left(budget.state) / 1e9 / max(1e-9, budget.remaining_s)) as part:
            smooth = GoalSearch(plant_beam.without_hours(walk), self.goals[:1], [0], part, self._rng)
            smooth.on_jobs.follow(walk)
            smooth.improve(0, persists=True)
        return smooth.on_jobs.best.decisions

    def _cool(self, walk: Walk, cooling: Cooling, counts: bool) -> None:
        level = len(cooling.goals) - 1
        for tries in cooling.slices(walk, self._budget, self._stream, self._rng):
            self._uncounted += tries * counts
            while self._uncounted > 0 and not self._budget.exhausted():
                self._uncounted -= _an_iteration(walk)
            if not level:
                self._compare_with_workers(walk)
            self._tell()
            if self.is_optimal(level):
                return

    def _compare_with_workers(self, walk: Walk) -> None:
        """Show the best plan to the other workers, and go on from theirs if that is better and of the same form."""
        if not len(self.board.rows):
            return
        value = NEVER if walk.best.values[list(HARD)].any() else int(walk.best.values[self._columns[0]])
        shown = np.zeros(len(self.board.taken), np.int64)
        shown[0], shown[1 : 1 + len(walk.best.decisions)] = walk.whole_jobs, walk.best.decisions
        if (theirs := self.board.exchange(value, shown)) is not None and theirs[0] == walk.whole_jobs:
            walk.restore(theirs[1 : 1 + len(walk.best.decisions)])

    def _tell(self) -> None:
        if self.is_feasible:
            self._budget.improved(self.value(0))


def _an_iteration(walk: Walk) -> int:
    return max(_FEWEST_TRIES, _TRIES_A_CHAIN * len(walk.chains.facts))
