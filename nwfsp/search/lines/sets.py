"""Prove a plan on several lines optimal, by dynamic programming over the set of jobs that are done."""

from collections.abc import Sequence

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.search.jit import kernel, unsigned
from nwfsp.search.lines.plan import LinesGoal
from nwfsp.search.meter import out_of_time
from nwfsp.search.states.labels import DONE, JOB, LABEL_BOUND, PARENT, Layer, extend, traced
from nwfsp.search.states.pricing import PlantGoal
from nwfsp.search.system import lowest_bit

_MOST_BY_ENDS, MOST_BY_LABELS = 22, 16  # jobs; the table of ends then takes 740 MB
_MOST_BYTES = 500_000_000  # of one layer of labels

Lines = list[np.ndarray]


def most_jobs(last_only: bool, in_plant: bool) -> int:
    """Return how many jobs a proof can take."""
    return _MOST_BY_ENDS if last_only and not in_plant else MOST_BY_LABELS


def prove(goal: LinesGoal, upper: int, state: np.ndarray) -> tuple[int, Lines | None]:
    """The least value up to ``upper``, and a plan if that is below; or 0 if the shop is too large or time ran out."""
    n = len(goal.due)
    if goal.last_only and not goal.in_plant:
        return _by_ends(goal, _masks(goal.eligible), upper, state) if n <= _MOST_BY_ENDS else (0, None)
    one = PlantGoal(goal.out, goal.earliest, goal.due, goal.weight, goal.last_only, False, goal.plant)
    return prove_by_labels([one] * len(goal.starts), goal.starts, goal.eligible, upper, state)


def _masks(eligible: np.ndarray) -> list[int]:
    return [sum(1 << int(job) for job in np.flatnonzero(line)) for line in eligible.T]


def _by_ends(goal: LinesGoal, masks: list[int], upper: int, state: np.ndarray) -> tuple[int, Lines | None]:
    """Ask again and again whether all lines can end before the best plan does."""
    n, best = len(goal.due), None
    ends = np.zeros((1 << n, n), np.int64)
    while upper > 0:
        reached = np.zeros((len(masks) + 1, 1 << n), np.bool_)
        reached[0, 0] = True
        for line, mask in enumerate(masks):
            if not _fill_line(goal, line, mask, upper, reached, ends, state):
                return 0, best
        if not reached[-1, -1]:
            break
        lines, done, latest = [], (1 << n) - 1, 0
        for line in reversed(range(len(masks))):
            if not _fill_line(goal, line, masks[line], upper, reached, ends, state):
                return 0, best
            jobs, end = _last_line(goal, line, reached[line], ends, done)
            lines.append(np.array(jobs, np.int64))
            done, latest = done - sum(1 << job for job in jobs), max(latest, end)
        best, upper = lines[::-1], latest
    return upper, best


def _last_line(goal: LinesGoal, line: int, before: np.ndarray, ends: np.ndarray, done: int) -> tuple[list[int], int]:
    """The jobs that this line adds to reach the set ``done``, and when they end."""
    if before[done]:
        return [], 0
    n, jobs, latest = len(goal.due), [int(ends[done].argmin())], int(ends[done].min())
    while True:
        job, end = jobs[0], ends[done, jobs[0]]
        done -= 1 << job
        if before[done] and max(goal.out[n + line, job], goal.earliest[job]) <= end:
            return jobs, latest
        jobs.insert(0, int((ends[done] + goal.out[:n, job]).argmin()))


@kernel
def _fill_line(
    goal: LinesGoal, line: int, mask: int, upper: int, reached: np.ndarray, ends: np.ndarray, state: np.ndarray
) -> bool:
    """From the sets that the lines so far can make, those with this one too; and by set and last job, its least end."""
    n = len(goal.due)
    for done in range(len(ends)):
        if done % 4096 == 0 and out_of_time(state):
            return False
        least = FAR
        for job in range(n):
            end, rest = FAR, unsigned(done ^ 1 << job)
            if (done & mask) >> job & 1:
                end, others = goal.out[n + line, job] if reached[line, rest] else FAR, rest
                while others and reached[line + 1, rest]:
                    before, others = lowest_bit(others), others & others - unsigned(1)
                    end = min(end, ends[rest, before] + goal.out[before, job])
                end = max(end, goal.earliest[job])
            ends[done, job] = end if end < upper else FAR
            least = min(least, end)
        reached[line + 1, done] = reached[line, done] or least < upper
    return True


def prove_by_labels(
    goals: Sequence[PlantGoal],
    starts: Sequence[np.ndarray] | np.ndarray,
    eligible: np.ndarray,
    upper: int,
    state: np.ndarray,
) -> tuple[int, Lines | None]:
    """As `prove`, given a goal and a first state for each line.

    Find each set's best order on each line, and then the best way to share the jobs out.
    """
    if (n := len(eligible)) > MOST_BY_LABELS:
        return 0, None
    masks, tables = _masks(eligible), dict[tuple[int, bytes], tuple[np.ndarray, list[np.ndarray]]]()
    keys = [(id(goal.plant), start.tobytes()) for goal, start in zip(goals, starts, strict=True)]
    values, shares = np.full((len(masks) + 1, 1 << n), upper), np.zeros((len(masks), 1 << n), np.int64)
    values[0, 0] = 0
    for line, mask in enumerate(masks):
        if (key := keys[line]) not in tables:
            if (found := _best_orders(goals[line], starts[line], upper, state)) is None:
                return 0, None
            tables[key] = found
        if not _share(tables[key][0], mask, goals[0].last_only, values[line : line + 2], shares[line], state):
            return 0, None
    if values[-1, -1] >= upper:
        return upper, None
    lines, done = [], (1 << n) - 1
    for line in reversed(range(len(masks))):
        own, (table, history) = int(shares[line, done]), tables[keys[line]]
        lines.append(traced(history[: own.bit_count()], table[own, 1]).astype(np.int64))
        done -= own
    return int(values[-1, -1]), lines[::-1]


def _best_orders(
    goal: PlantGoal, start: np.ndarray, upper: int, state: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]] | None:
    """By set its least value and the label that has it, and each layer's parents and jobs."""
    n, m = len(goal.due), len(start)
    table, layer, count, history = np.full((1 << n, 2), upper), Layer.empty(1, m), 1, []
    layer.states[0], table[0] = start, 0
    work = np.zeros(n, np.bool_), np.zeros(n, np.int64)
    for size in range(n):
        following = Layer.empty(min(_MOST_BYTES // (52 + 24 * m), 2 + count * (n - size)), m)
        if (count := extend(goal, None, layer, count, following, upper, work, state)) < 0:
            return None
        layer, (sets, values) = following, following.facts[:count, [DONE, LABEL_BOUND]].T
        np.minimum.at(table[:, 0], sets, values)
        best = np.flatnonzero(values == table[sets, 0])
        sets, first = np.unique(sets[best], return_index=True)
        table[sets, 1] = best[first]
        history.append(layer.facts[:count, [PARENT, JOB]].astype(np.int32))
    return table, history


@kernel
def _share(
    table: np.ndarray, mask: int, last_only: bool, values: np.ndarray, shares: np.ndarray, state: np.ndarray
) -> bool:
    """From each set's least value on the lines so far, that with one more line; and which jobs that line makes."""
    for done in range(len(shares)):
        if done % 64 == 0 and out_of_time(state):
            return False
        own, values[1, done] = done & mask, values[0, done]
        while own:
            theirs = values[0, done ^ own]
            value = max(theirs, table[own, 0]) if last_only else theirs + table[own, 0]
            if value < values[1, done]:
                values[1, done], shares[done] = value, own
            own = own - 1 & done & mask
    return True
