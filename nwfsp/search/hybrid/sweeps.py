"""Annealing on the single operations of a hybrid flowshop, guided by a smooth form of the makespan.

The makespan is the length of the longest path through the plan, so it does not notice most moves. The *weight* of a
plan is the sum of exp(sharpness * length) over all its paths, and notices every move. Like the longest path, it follows
from *heads* and *tails*, with a sum in place of each maximum and a product in place of each sum.

A *sweep* goes through the stages, and through each stage in the order of time. It knows the heads behind it and the
tails ahead of it, so it evaluates a move at its front exactly, in O(1). It leaves heads in the place of the tails, and
reverses the list of each machine. The next sweep therefore runs backwards, with those heads as its tails.
"""

import math
from typing import NamedTuple

import numpy as np

from nwfsp.search.annealing import geometric, progress_of
from nwfsp.search.draws import below
from nwfsp.search.hybrid.stages import Stages
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.meter import BOUND, exhausted, improved, time_left

SWEEPS = 8  # in an iteration; an even number, so that each iteration begins forwards
LARGEST_EXPONENT = 1250.0  # of sharpness * makespan; weights lie between exp(-half) and exp(half), and so fit a double
_LEVELS = 60  # values of the sharpness in one cooling
_DRAW_BITS, _MOVES = 12, 8
_DRAWS = 2**_DRAW_BITS

Rows = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # the sums before, in and after a stage; and its factors


class Network(NamedTuple):
    """A plan as a list of jobs for each machine, with work space. Job n ends a list.

    ``sums`` has the heads or tails of each stage, between two rows for the start and the end of all paths. ``lengths``
    has the longest paths likewise. ``fronts`` and ``clocks`` hold the machines of the stage in hand, the earliest
    first. ``noise`` has Gumbel's distribution, so the least noisy weight is drawn as by a heat bath.
    """

    first: np.ndarray
    following: np.ndarray
    factors: np.ndarray
    sums: np.ndarray
    lengths: np.ndarray
    fronts: np.ndarray
    clocks: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, shop: Stages, starts: np.ndarray, rng: np.random.Generator) -> "Network":
        """Return it for this plan."""
        (stages, n), most, (orders, machines, _) = starts.shape, shop.counts.max(), shop.dispatched(starts)
        first, following = np.full((stages, most), n, np.uint32), np.full((stages, n + 1), n, np.uint32)
        _link(np.ascontiguousarray(orders), machines, first, following)
        tables = np.zeros((stages, n)), np.zeros((stages + 2, n + 1)), np.zeros((stages + 2, n), np.int64)
        return cls(
            first, following, *tables, np.zeros(most), np.zeros((2, most), np.int64), rng.gumbel(size=_DRAWS + _MOVES)
        )


@kernel
def _link(orders: np.ndarray, machines: np.ndarray, first: np.ndarray, following: np.ndarray) -> None:
    for stage in range(len(orders)):
        for job in orders[stage, ::-1]:
            following[stage, job], first[stage, machines[stage, job]] = first[stage, machines[stage, job]], job


@kernel
def cool(
    shop: Stages,
    net: Network,
    best: np.ndarray,
    schedule: tuple[float, float, float, float],
    iterations: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> int:
    """Anneal from the plan in ``net``, and improve the starts in ``best``. Return the makespan of those.

    The ``schedule`` has the first and the last temperature in ticks, and the first and the last sharpness.
    """
    granted, level, least = time_left(state), -1, int64(0)
    for job in range(best.shape[1]):
        least = max(least, best[-1, job] + shop.times[-1, job])
    value, sharpness, source, weight = least, 0.0, 0.0, 0.0
    for step in range(iterations):
        if least <= state[BOUND] or exhausted(state):
            break
        progress = progress_of(step / iterations, granted, state)
        is_new, level = int(progress * _LEVELS) > level, int(progress * _LEVELS)
        if is_new:  # this takes the place of the first sweep
            sharpness = min(geometric(schedule[2], schedule[3], progress), LARGEST_EXPONENT / value)
            source = math.exp(-sharpness * value / 2)
            weight = _weigh(shop, net, sharpness, source)
        temperature = geometric(schedule[0], schedule[1], progress) * sharpness
        for turn in range(int(is_new), SWEEPS):
            value, weight = _sweep(shop, net, turn % 2, temperature * weight * source, stream)
            if value < least:
                least = value
                _note_starts(shop, net, turn % 2, value, best)
                improved(state, least)
    return least


@kernel
def _weigh(shop: Stages, net: Network, sharpness: float, source: float) -> float:
    """Sweep forwards without moves, with a new sharpness. Return the sum of the last heads."""
    (stages, n), sums, weight = shop.times.shape, net.sums, 0.0
    for job in range(n):
        sums[0, job] = sums[-1, job] = source
    for stage in range(stages):
        for machine in range(shop.counts[stage]):
            job, behind, front = int64(net.first[stage, machine]), n, 0.0
            while job != n:
                net.factors[stage, job] = math.exp(sharpness * shop.times[stage, job])
                sums[stage + 1, job] = front = (front + sums[stage, job]) * net.factors[stage, job]
                rest = int64(net.following[stage, job])
                net.following[stage, job], behind, job = behind, job, rest
            net.first[stage, machine] = behind
    for job in range(n):
        weight += sums[stages, job]
    return weight


@kernel
def _note_starts(shop: Stages, net: Network, backwards: int, value: int, starts: np.ndarray) -> None:
    for stage in range(len(starts)):
        for job in range(starts.shape[1]):
            length = net.lengths[stage + 1, job]
            starts[stage, job] = value - length if backwards else length - shop.times[stage, job]


@kernel
def _sweep(shop: Stages, net: Network, backwards: int, temperature: float, stream: np.ndarray) -> tuple[int, float]:
    """Make one sweep. Return the makespan and the sum of the last heads."""
    stages, n = shop.times.shape
    for turn in range(stages):
        _sweep_stage(shop, net, stages - 1 - turn if backwards else turn, 1 - 2 * backwards, temperature, stream)
    row, value, weight = 1 if backwards else stages, int64(0), 0.0
    for job in range(n):
        value, weight = max(value, net.lengths[row, job]), weight + net.sums[row, job]
    return value, weight


@kernel
def _sweep_stage(shop: Stages, net: Network, stage: int, step: int, temperature: float, stream: np.ndarray) -> None:
    """Again and again, let the earliest machine try its moves, and then take its next job."""
    n, m, row = unsigned(shop.times.shape[1]), shop.counts[stage], stage + 1
    rows = net.sums[row - step], net.sums[row], net.sums[row + step], net.factors[stage]
    (arriving, sums, _, factors), times, following = rows, shop.times[stage], net.following[stage]
    arrivals, ends = net.lengths[row - step], net.lengths[row]
    ahead, fronts, clocks, behind = net.first[stage], net.fronts, net.clocks[0], net.clocks[1]
    for machine in range(m):
        fronts[machine], clocks[machine], behind[machine] = 0.0, 0, n
    for _ in range(n):
        # The machines are identical, so the earliest one takes over the list with the longest tail.
        for back in range(1, m):
            one, other = unsigned(m - back - 1), unsigned(m - back)
            ours, theirs = ahead[one], ahead[other]
            is_longer = sums[theirs] > sums[ours] or ours == n
            ahead[one], ahead[other] = (theirs, ours) if is_longer else (ours, theirs)
        bits = below(stream, _DRAWS**2)
        noise, other = net.noise[unsigned(bits & _DRAWS - 1) :], unsigned(1 + (bits >> _DRAW_BITS) * (m - 1) // _DRAWS)
        if m > 1 and ahead[other] != n:
            _exchange(rows, following, ahead, other, (fronts[0], fronts[other]), temperature, noise)
        if following[ahead[0]] != n:
            _swap_neighbours(rows, following, ahead, fronts[0], temperature * (noise[6] - noise[7]))
        job = ahead[0]
        sums[job] = front = (fronts[0] + arriving[job]) * factors[job]
        ends[job] = clock = max(clocks[0], arrivals[job]) + times[job]
        rest, following[job], at = following[job], behind[0], 0
        while at + 1 < m and fronts[at + 1] < front:
            on = at + 1
            fronts[at], clocks[at], behind[at], ahead[at], at = fronts[on], clocks[on], behind[on], ahead[on], on
        fronts[at], clocks[at], behind[at], ahead[at] = front, clock, job, rest
    for machine in range(m):
        ahead[machine] = behind[machine]


@inlined
def _paired(fronts: tuple[float, float], one: float, other: float) -> float:
    """Return the weight of the paths along two machines, if the earlier one takes the longer of two tails."""
    return fronts[0] * max(one, other) + fronts[1] * min(one, other)


@inlined
def _exchange(
    rows: Rows,
    following: np.ndarray,
    ahead: np.ndarray,
    other: int,
    fronts: tuple[float, float],
    temperature: float,
    noise: np.ndarray,
) -> None:
    """Draw one of six ways to put the next jobs x and y of two machines before the rests of their lists."""
    (arriving, tails, leaving, factors), x, y = rows, ahead[0], ahead[other]
    after_x, after_y = following[x], following[y]
    rest_x, rest_y, tail_x, tail_y, in_x, in_y = (
        tails[after_x],
        tails[after_y],
        tails[x],
        tails[y],
        arriving[x],
        arriving[y],
    )
    # These are the tails of a job before the other's rest, before the other, and before the other and its own rest.
    x_rest, y_rest = (leaving[x] + rest_y) * factors[x], (leaving[y] + rest_x) * factors[y]
    x_y, y_x = (leaving[x] + tail_y) * factors[x], (leaving[y] + tail_x) * factors[y]
    x_y_rest, y_x_rest = (leaving[x] + y_rest) * factors[x], (leaving[y] + x_rest) * factors[y]
    stay = _paired(fronts, tail_x, tail_y) + in_x * tail_x + in_y * tail_y - temperature * noise[0]
    swap = _paired(fronts, x_rest, y_rest) + in_x * x_rest + in_y * y_rest - temperature * noise[1]
    x_before = _paired(fronts, x_y, rest_x) + in_x * x_y + in_y * tail_y - temperature * noise[2]
    y_before = _paired(fronts, y_x, rest_y) + in_y * y_x + in_x * tail_x - temperature * noise[3]
    x_behind = _paired(fronts, y_x_rest, rest_x) + in_y * y_x_rest + in_x * x_rest - temperature * noise[4]
    y_behind = _paired(fronts, x_y_rest, rest_y) + in_x * x_y_rest + in_y * y_rest - temperature * noise[5]
    least = min(min(swap, x_before), min(y_before, min(x_behind, y_behind)))
    if not least < stay:
        return
    if least == swap:
        following[x], following[y], tails[x], tails[y], one, two = after_y, after_x, x_rest, y_rest, x, y
    elif least == x_before:
        following[x], tails[x], one, two = y, x_y, x, after_x
    elif least == y_before:
        following[y], tails[y], one, two = x, y_x, y, after_y
    elif least == x_behind:
        following[y], following[x], tails[x], tails[y], one, two = x, after_y, x_rest, y_x_rest, y, after_x
    else:
        following[x], following[y], tails[y], tails[x], one, two = y, after_x, y_rest, x_y_rest, x, after_y
    ahead[0], ahead[other] = (two, one) if tails[two] > tails[one] else (one, two)


@inlined
def _swap_neighbours(rows: Rows, following: np.ndarray, ahead: np.ndarray, front: float, allowed: float) -> None:
    """Swap the next two jobs of the earliest machine, if that adds less than ``allowed`` to the weight."""
    (arriving, tails, leaving, factors), x = rows, ahead[0]
    y = following[x]
    tail_x = (leaving[x] + tails[following[y]]) * factors[x]
    tail_y = (leaving[y] + tail_x) * factors[y]
    now = (front + arriving[x]) * tails[x] + arriving[y] * tails[y]
    if (front + arriving[y]) * tail_y + arriving[x] * tail_x < now + allowed:
        following[x], following[y], tails[x], ahead[0] = following[y], x, tail_x, y
