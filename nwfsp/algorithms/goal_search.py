"""Simulated annealing on any shop, for one goal at a time.

The hard rules and the goals of higher priority are penalties. Each has a weight that rises while the plan is worse than
the best one in that respect, and falls otherwise. The best plan is always chosen by the exact order of the goals.
"""

import math
from itertools import count

import numpy as np

from nwfsp.model.instance import NO_DUE
from nwfsp.problems.general import general_shop
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import new_stream
from nwfsp.search.annealing import geometric
from nwfsp.search.goals import plan as column
from nwfsp.search.goals.plan import COLUMN_OF, COLUMNS, HARD, GeneralPlan, lines_of, order_of, restore, reweigh
from nwfsp.search.goals.walk import Best, Guide, append_all, keep_if_best, reinsert, walk
from nwfsp.search.meter import NEVER, time_left, within

# The first and the last temperature of a cooling, in typical changes of the goal.
_TEMPERATURES = {
    column.MAKESPAN: (0.4, 0.02),
    column.FLOWTIME: (0.15, 0.005),
    column.TARDINESS: (0.4, 0.01),
    column.SETUP: (0.3, 0.02),
    column.MOVES: (0.5, 0.12),
}
_STRICT = 30.0  # with this weight, not one tick is given up
_SOONER = (0.9, 0.8, 0.65, 0.5, 0.3, 0.0)  # shares of its date, by which a job with a deadline is sorted
_SHORT = 2000  # iterations
_GROWTH, _PATIENCE = 4, 2  # of the length from one cooling to the next; and the coolings in a row that may find nothing


class GoalSearch:
    """The best plan so far for the goals of a problem. ``bounds`` has a lower bound for each goal."""

    def __init__(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> None:
        shop, goals = problem.instance, problem.objective.goals
        self.shop, self._instance, self._budget = general_shop(shop), shop, budget
        self._stream = new_stream(rng.spawn(1)[0])  # so the search for the first goal draws what it would draw alone
        self._columns, self._jobs = [COLUMN_OF[goal] for goal in goals], shop.num_jobs
        bounds = [Problem(shop, goal).bound for goal in goals]
        self.bounds = [
            max(own, self.shop.floor * (goal == "makespan")) for own, goal in zip(bounds, goals, strict=True)
        ]
        self._plan, self._weights = GeneralPlan.empty(self.shop), np.zeros(COLUMNS)
        self.best = Best(self._plan.order.copy(), np.full(COLUMNS, NEVER), np.array([*HARD, *self._columns]))
        is_limited, has_deadlines = self.shop.max_moves < shop.num_jobs, shop.deadline is not None
        present = (self.shop.forbidden.any(), is_limited, has_deadlines)
        self._hard = [own for own, is_present in zip(HARD, present, strict=True) if is_present]
        self._dates = np.minimum(self.shop.facts[:, column.DUE], self.shop.facts[:, column.DEADLINE])
        self._guide, self._units = self._new_guide(), self._typical_changes()
        self._tries = max(400, 5 * shop.num_jobs)  # in one iteration
        self._iteration_s = 0.0
        self._stable: np.ndarray | None = None

    @property
    def lines(self) -> list[np.ndarray]:
        """The best plan."""
        return lines_of(self.best.order, self._jobs)

    @property
    def is_feasible(self) -> bool:
        """Whether the best plan keeps the hard rules."""
        return not any(self.best.values[own] for own in HARD)

    def value(self, level: int) -> int:
        """Return the best plan's value for the goal with this priority."""
        return int(self.best.values[self._columns[level]])

    def is_optimal(self, level: int) -> bool:
        """Return whether the best plan keeps the hard rules, and has reached the bound of this goal."""
        return self.is_feasible and self.value(level) <= self.bounds[level]

    def offer(self, lines: list[np.ndarray]) -> bool:
        """Keep a plan if it is the best so far. Return whether it keeps the hard rules."""
        restore(self.shop, self._plan, order_of(lines, self._jobs), self._weights)
        self._keep()
        return not any(self._plan.values[own] for own in HARD)

    def construct(self) -> None:
        """Offer the jobs in the order of their dates, and family by family.

        While deadlines are missed, the jobs that have one are brought further forward.
        """
        dates, deadline = self._dates, self.shop.facts[:, column.DEADLINE]
        for jobs in (np.lexsort((self._guide.rank, self._instance.release, dates)), self._guide.kin.copy()):
            self.offer(self._appended(jobs))
        for share in _SOONER if column.OVERDUE in self._hard else ():
            if self.is_feasible:
                break
            sooner = np.where(deadline < NO_DUE, share * dates, dates)
            self.offer(self._appended(np.lexsort((dates, deadline * (share == 0), sooner * (share > 0)))))

    def start_from_previous(self) -> None:
        """Offer the previous plan, in which each job that has no place there is put at its best one."""
        facts, lines = self.shop.facts, np.arange(len(self.shop.starts))
        old = np.where(
            self.shop.eligible[np.arange(self._jobs), facts[:, column.OLD_LINE]], facts[:, column.OLD_LINE], -1
        )
        by_rank, new = facts[:, column.OLD_RANK].argsort(), np.flatnonzero(old < 0)
        new = new[self._dates[new].argsort(kind="stable")]
        added = self._appended(new.copy())
        self._set_strict(len(self._columns))
        self.offer([np.append(by_rank[old[by_rank] == line], added[line]) for line in lines])
        with within(self._budget.state, 0.1):
            reinsert(self.shop, self._plan, self._weights, new, self._budget.state)
        self._keep()
        self._stable = self._plan.order.copy()

    def improve(self, level: int, persists: bool = False, move_weight: float = 0.0) -> None:
        """Anneal for the goal with this priority, in ever longer coolings.

        Unless the search ``persists`` until a limit, it ends when coolings find nothing more. Each move from the
        previous plan adds ``move_weight`` to the energy.
        """
        budget, n, failures, has_gained = self._budget, self._jobs, 0.0, False
        left = NEVER if budget.max_iterations is None else budget.max_iterations - budget.iterations * persists
        length, longest = 20 + n // 3, max(40, int(120 * n * max(1, n / 30) ** 2) * n // self._tries)
        for number in count():
            if self.is_optimal(level) or left <= 0 or failures >= _PATIENCE or budget.out_of_time():
                return
            affordable = min(left, time_left(budget.state) / 1e9 / self._iteration_s if self._iteration_s else NEVER)
            steps = max(1, int(affordable if affordable < min(_GROWTH * length, 2 * longest) else length))
            before = self.best.values[self.best.ranking]
            self._cool(level, steps, number, move_weight, persists)
            is_the_same = np.array_equal(before, self.best.values[self.best.ranking])
            has_gained |= not is_the_same
            # Where plans do tie and coolings are short, more of them are worth a try.
            weight = 0.25 if has_gained and steps <= _SHORT else 1.0
            failures = failures + weight if is_the_same and not persists else 0.0
            left, length = left - steps, min(longest, _GROWTH * length)

    def compile_walk(self) -> None:
        """Compile the kernels of a cooling, without making a change."""
        walk(self.shop, self._plan, self._guide, self.best, self._weights, 0, self._stream, self._budget.state)
        geometric(1.0, 1.0, 1.0)

    def _cool(self, level: int, steps: int, number: int, move_weight: float, counts: bool) -> None:
        budget, plan, weights, goal = self._budget, self._plan, self._weights, self._columns[level]
        penalties, state = [*self._hard, *self._columns[:level]], budget.state
        # The first cooling for a tie-break gives up nothing. Fewer moves are sought from the previous plan too.
        is_strict = level > 0 and number == 0
        from_stable = goal == column.MOVES and self._stable is not None and number % 2 == 1
        self._set_strict(level)
        most = weights.copy()
        if not is_strict:
            weights[penalties] = np.minimum(most, 4 / self._units)[penalties]
        weights[column.MOVES] = weights[column.MOVES] or move_weight
        restore(self.shop, plan, self._stable if from_stable else self.best.order, weights)  # type: ignore[arg-type]
        hot, cold = self._temperatures(goal, steps)
        rate, granted = min(1.5, max(1.03, math.exp(12 / steps))), time_left(state)
        for step in range(steps):
            if self.is_optimal(level) or (budget.exhausted() if counts else budget.out_of_time()):
                return
            used = granted - time_left(state) if budget.time_limit and budget.max_iterations is None else 0
            self._iteration_s = used / 1e9 / step if step else self._iteration_s
            weights[goal] = 1 / geometric(hot, cold, max((step + 1) / steps, used / max(1, granted)))
            if goal == column.MAKESPAN and (lines := len(self.shop.starts)) > 1:
                weights[column.SPAN] = weights[goal] / lines
            walk(self.shop, plan, self._guide, self.best, weights, self._tries, self._stream, state)
            self._tell()
            for own in () if is_strict else penalties:
                is_worse = plan.values[own] > (0 if own in HARD else self.best.values[own])
                weights[own] = min(most[own], max(0.05 / self._units[own], weights[own] * rate ** (2 * is_worse - 1)))

    def _set_strict(self, level: int) -> None:
        """Weigh the hard rules and the goals above this level so that none of them gives way to a later one."""
        self._weights[:] = 0
        for depth, own in enumerate(reversed(self._columns[:level])):
            self._weights[own] = _STRICT * 20**depth
        self._weights[self._hard] = _STRICT * 20 ** max(1, level) * self._units.max() / self._units[self._hard]
        reweigh(self._plan, self._weights)

    def _temperatures(self, goal: int, steps: int) -> tuple[float, float]:
        (hot, cold), unit, plan = _TEMPERATURES[goal], float(self._units[goal]), self._plan
        if goal == column.TARDINESS:  # a delay costs once for each late job after it
            late = np.count_nonzero(plan.nodes[: self._jobs, column.END] > self.shop.facts[:, column.DUE])
            unit *= max(1.0, late / len(self.shop.starts))
        # In a short cooling, a hot start would undo more than can be made good.
        warmth = min(1.0, max(0.05, (steps * self._tries / (200 * self._jobs**2)) ** 0.5))
        return (hot, cold) if goal == column.MOVES else (unit * hot * warmth, unit * cold * warmth)

    def _typical_changes(self) -> np.ndarray:
        shop, units = self._instance, np.ones(COLUMNS)
        changes = shop.given_setups.table.sum(axis=0, dtype=float) if shop.given_setups else np.zeros(1)
        changes = changes if changes.any() else shop.initial_setup.sum(axis=0, dtype=float)
        units[column.SETUP] = max(1.0, changes.sum() / max(1, np.count_nonzero(changes)))
        time = max(1.0, shop.longest_times[shop.visits].mean() + units[column.SETUP] / shop.num_machines / 2)
        units[[column.MAKESPAN, column.OVERDUE]] = time
        units[column.FLOWTIME] = time * max(1.0, shop.num_jobs / shop.lines)
        units[column.TARDINESS] = max(1.0, time * shop.whole_weights.mean() / self.shop.divisor)
        return units

    def _new_guide(self) -> Guide:
        shop, facts, n = self._instance, self.shop.facts, self._jobs
        given = shop.given_setups or shop.forbidden
        if given and given.families is not None:
            family = given.families
        else:  # jobs that leave the same setups behind are of one family
            family = np.unique(self.shop.plant.steps[:n, :, 1], axis=0, return_inverse=True)[1].ravel()
        kin = np.lexsort((shop.release, self._dates, family))
        home = np.full(n, -1)
        for line in range(shop.lines):
            jobs = np.flatnonzero(facts[:, column.OLD_LINE] == line)
            jobs = jobs[facts[jobs, column.OLD_RANK].argsort()]
            home[jobs] = np.append(n + line, jobs)[:-1]
        return Guide(kin, kin.argsort(), np.append(family, np.full(shop.lines, -1)), home)

    def _appended(self, jobs: np.ndarray) -> list[np.ndarray]:
        lines = np.zeros(len(jobs), np.int64)
        append_all(self.shop, jobs, np.concatenate([self.shop.starts, self.shop.starts[:1]]), lines)
        return [jobs[lines == line] for line in range(len(self.shop.starts))]

    def _keep(self) -> None:
        keep_if_best(self._plan, self.best)
        self._tell()

    def _tell(self) -> None:
        if self.is_feasible:
            self._budget.improved(self.value(0))
