"""Quick estimates that tell the search where to look: distances in one order, and tails if jobs may overtake."""

from typing import NamedTuple

import numpy as np

from nwfsp.model.routing import KIND, LANE, LEAVES, MIN_WAIT, TIME
from nwfsp.search.jit import inlined, kernel, unsigned
from nwfsp.search.plant import arrays
from nwfsp.search.plant.arrays import Plant
from nwfsp.search.plant.evaluation import Run, latest_elsewhere
from nwfsp.search.plant.plan import (
    AFTER,
    END,
    ENERGY,
    FIRST_LANE,
    FORBIDDEN,
    MAKESPAN,
    SECTION,
    SETUP,
    SLOPE,
    SPAN,
    TAIL,
    TARDINESS,
    Chains,
    Cuts,
    Plan,
    energy_of_end,
    get,
    last_of,
    line_of,
    node_at,
)


class Distances(NamedTuple):
    """``out`` has the no-wait distances of the jobs, and ``clock`` their sum up to each node.

    A tick of that clock takes ``stretch`` in the plant. An estimate of a change may be off by ``doubt`` such ticks.
    Without distances, ``out`` is empty.
    """

    out: np.ndarray
    clock: np.ndarray
    stretch: float
    doubt: float


@kernel
def wind_clock(plan: Plan, distances: Distances, first: int) -> None:
    """Bring the clock up to date after this position."""
    head = len(distances.out) - 1
    for at in range(first + 1, len(plan.order) if head > 0 else 0):
        before, node = plan.order[unsigned(at - 1)], plan.order[unsigned(at)]
        if node < head:
            distance = distances.out[unsigned(min(head, before)), unsigned(node)]
            distances.clock[unsigned(node)] = distances.clock[unsigned(before)] + distance


@inlined
def least_likely(
    plant: Plant, chains: Chains, plan: Plan, distances: Distances, weights: np.ndarray, cuts: Cuts
) -> float:
    """Return in O(1) the least that an exchange is likely to add to the energy, apart from its moves."""
    a, b, c, d = cuts
    one, other, nothing = get(plan, a, SECTION), get(plan, c, SECTION), (a, a)
    last, makespan = last_of(chains, plan, other), latest_elsewhere(plant, chains, plan, one, other)
    if one == other:
        change, end = _estimate(chains, plan, distances, weights, a, ((c, d), (b, c), (a, b), (d, last)))
    else:
        runs = (c, d), nothing, nothing, (b, last_of(chains, plan, one))
        change, other_end = _estimate(chains, plan, distances, weights, a, runs)
        more, end = _estimate(chains, plan, distances, weights, c, ((a, b), nothing, nothing, (d, last)))
        change, end = change + more, max(end, other_end)
    return change + weights[MAKESPAN] * (max(makespan, end) - plan.values[MAKESPAN])


@inlined
def _estimate(
    chains: Chains, plan: Plan, distances: Distances, weights: np.ndarray, after: int, runs: tuple[Run, Run, Run, Run]
) -> tuple[float, float]:
    """Return what a section's energy changes by if it has these runs ``after`` a position, and when it then ends."""
    clock, rates, stretch, change = distances.clock, plan.rates, distances.stretch, 0.0
    node, final, last_job = node_at(plan, after), node_at(plan, runs[3][1]), unsigned(len(distances.out) - 1)
    now, slope = clock[node], rates[final, SLOPE] - rates[node, SLOPE] + weights[SPAN]
    for first, last in runs:
        if first < last:
            head, tail = node_at(plan, first + 1), node_at(plan, last)
            shift = now + distances.out[min(node, last_job), head] - clock[head]
            node, now, end, delay = tail, clock[tail] + shift, plan.nodes[head, END], shift * stretch
            if weights[SETUP] + weights[FORBIDDEN] > 0:  # its first job may lose its setups
                for column in (SETUP, FORBIDDEN):
                    change -= weights[column] * (plan.nodes[head, column] - get(plan, first, column))
            change += energy_of_end(chains, weights, head, end + int(delay)) - energy_of_end(chains, weights, head, end)
            change += max(rates[head, ENERGY] - rates[tail, ENERGY], delay * (rates[tail, SLOPE] - rates[head, SLOPE]))
    delay, doubt = (now - clock[final]) * stretch, distances.doubt * stretch
    change += weights[SPAN] * delay - doubt * (slope + weights[TARDINESS])
    return change, plan.nodes[final, SPAN] + delay - doubt


@kernel
def find_tails(plant: Plant, chains: Chains, plan: Plan, lanes: np.ndarray, critical: np.ndarray) -> None:
    """Work out the TAIL of each chain, and list the ``critical`` ones after their count.

    ``lanes`` is work space for the start, the kind and the tail of the next step on each lane. Hours, resources and
    limits on waits are not counted, so a tail may be too short.
    """
    makespan, critical[0] = plan.values[MAKESPAN], 0
    for lane in range(len(lanes)):
        lanes[lane, 0] = -1
    for position in range(len(plan.order) - 1, 0, -1):
        chain = plan.order[unsigned(position)]
        span, later = chains.spans[chain, line_of(plant, chains, plan, chain, 0)], chains.facts[chain, AFTER]
        tail, longest = plan.trial[later, 0] if later >= 0 else 0, 0
        for step in range(span[1] - 1, span[0] - 1, -1):
            choice, start, end = (
                plan.placed[step, arrays.CHOICE],
                plan.placed[step, arrays.START],
                plan.placed[step, arrays.END],
            )
            if choice < 0:
                continue
            lane, tail = lanes[plant.choices[choice, LANE]], tail + plant.steps[step, MIN_WAIT]
            is_before, plan.nodes[chain, FIRST_LANE] = lane[0] >= end, plant.choices[choice, LANE]
            if is_before:
                tail = max(tail, plant.setup[plant.choices[choice, LEAVES], lane[1]] + lane[2])
            longest, tail = max(longest, end + tail), tail + plant.choices[choice, TIME]
            if is_before or lane[0] < 0:
                lane[0], lane[1], lane[2] = start, plant.steps[step, KIND], tail
        plan.trial[chain, 0], plan.nodes[chain, TAIL] = tail, max(0, longest - plan.nodes[chain, END])
        if longest >= makespan:
            critical[0] += 1
            critical[critical[0]] = chain
