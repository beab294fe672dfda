"""Random and greedy changes to a plan, under fixed weights."""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.search.annealing import threshold
from nwfsp.search.draws import uniform
from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.meter import out_of_time
from nwfsp.search.plant.arrays import Plant, copy_state, overtakes
from nwfsp.search.plant.builder import place
from nwfsp.search.plant.estimates import Distances, find_tails, least_likely, wind_clock
from nwfsp.search.plant.evaluation import Doubt, change_of
from nwfsp.search.plant.insertion import best_insertion
from nwfsp.search.plant.moves import BY_PATHS, Guide, ordered, random_change
from nwfsp.search.plant.plan import (
    EXCESS,
    MAKESPAN,
    MOVES,
    POSITION,
    SECTION,
    SLOPE,
    UNPLACED,
    WORK,
    Chains,
    Plan,
    get,
    is_better,
    last_of,
    node_at,
    rearrange,
    reweigh,
)
from nwfsp.search.tours.tour import copy_values

_DRAW_EVERY = 4  # changes; the logarithm in a threshold costs as much as the estimate of a change
_LOOK_AHEAD = 200  # jobs, for one that makes no forbidden changeover


class Best(NamedTuple):
    """The best plan so far, by the columns of the ``ranking``."""

    decisions: np.ndarray
    values: np.ndarray
    ranking: np.ndarray


@kernel
def keep_if_best(plan: Plan, best: Best) -> None:
    """Copy the plan if it is the best so far."""
    if is_better(plan.values, best.values, best.ranking):
        copy_values(plan.decisions, best.decisions)
        copy_values(plan.values, best.values)


@kernel
def walk(
    plant: Plant,
    chains: Chains,
    plan: Plan,
    aids: tuple[Guide, Distances, Doubt, np.ndarray],
    best: Best,
    weights: np.ndarray,
    leeway: float,
    count: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> int:
    """Try so many random changes, and return how many were made. The weights include the temperature.

    A delay costs more the earlier it comes. So a change may also add what a delay of ``leeway`` ticks would there.
    The last of the ``aids`` is work space for `find_tails`.
    """
    guide, distances, doubt, _ = aids
    draw, made, by_paths = 0.0, 0, weights[WORK] > 0 and not plan.values[UNPLACED]
    reweigh(chains, plan, weights)
    _refresh(plant, chains, plan, aids, weights, int64(0))
    for step in range(count):
        if step % _DRAW_EVERY == 0:
            draw = threshold(1.0, stream)
        if overtakes(plant) and by_paths and uniform(stream) < guide.shares[BY_PATHS]:
            (cuts, decision, value), added = best_insertion(plant, chains, plan, guide, weights, stream)
        else:
            (cuts, decision, value), added = random_change(plant, chains, plan, guide, stream), 0.0
        if cuts[0] < 0 or added > draw:
            continue
        allowed = draw * (1 + leeway * _slope_after(chains, plan, cuts[0]))
        if not overtakes(plant) and len(distances.out):
            for_moves = weights[MOVES] * plan.values[MOVES] + weights[EXCESS] * plan.values[EXCESS]
            if least_likely(plant, chains, plan, distances, weights, cuts) > allowed + for_moves:
                continue
        if out_of_time(state):
            break
        kept, is_line = plan.decisions[decision], 0 <= decision - len(plan.order) < len(plan.lines)
        if decision >= 0:
            plan.decisions[decision] = value
        own_doubt = Doubt(doubt.delay, doubt.tails, doubt.settling, len(plan.order) if is_line else 0)
        if change_of(plant, chains, plan, weights, cuts, allowed, own_doubt) <= allowed:
            rearrange(plant, chains, plan, weights, cuts)
            _refresh(plant, chains, plan, aids, weights, cuts[0])
            keep_if_best(plan, best)
            made += 1
        elif decision >= 0:
            plan.decisions[decision] = kept
    return made


@inlined
def _slope_after(chains: Chains, plan: Plan, position: int) -> float:
    last = last_of(chains, plan, get(plan, position, SECTION))
    return plan.rates[node_at(plan, last), SLOPE] - plan.rates[node_at(plan, position), SLOPE]


@inlined
def _refresh(
    plant: Plant,
    chains: Chains,
    plan: Plan,
    aids: tuple[Guide, Distances, Doubt, np.ndarray],
    weights: np.ndarray,
    position: int,
) -> None:
    if not overtakes(plant):
        wind_clock(plan, aids[1], position)
    elif weights[MAKESPAN]:
        find_tails(plant, chains, plan, aids[3], aids[0].critical)


@kernel
def reinsert(
    plant: Plant, chains: Chains, plan: Plan, weights: np.ndarray, jobs: np.ndarray, doubt: Doubt, state: np.ndarray
) -> None:
    """Move each of these whole jobs in turn to the place at which the energy is least."""
    for job in jobs:
        a, least, chosen = plan.nodes[job, POSITION] - 1, -1e-9, int64(-1)
        for slot in range(len(plan.order)):
            if out_of_time(state):
                return
            cuts = ordered(a, a + 1, slot, slot)
            change = change_of(plant, chains, plan, weights, cuts, least, doubt) if cuts[0] >= 0 else np.inf
            if change < least:
                least, chosen = change, slot
        if chosen >= 0:
            rearrange(plant, chains, plan, weights, ordered(a, a + 1, chosen, chosen))


@kernel
def append_all(
    plant: Plant, spans: np.ndarray, jobs: np.ndarray, lines: np.ndarray, states: np.ndarray, slots: np.ndarray
) -> None:
    """Give each job in turn the line on which it ends first. A forbidden changeover is avoided if a later job fits.

    ``states`` has the start of each section, and then work space. ``jobs`` is left in the order that was taken, and
    ``lines`` gets the line of each job. A job that has one already keeps it.
    """
    spare, best = states[-1], states[-2]
    for position in range(len(jobs)):
        least, chosen = (2, FAR), (position, 0)
        for candidate in range(position, min(len(jobs), position + _LOOK_AHEAD)):
            job = jobs[candidate]
            for line in range(spans.shape[1]):
                if spans[job, line, 0] < spans[job, line, 1] and lines[job] in (-1, line):
                    copy_state(states[0 if overtakes(plant) else line], spare, 0)
                    placed = place(plant, spare, slots, spans[job, line, 0], spans[job, line, 1], int64(0))
                    score = (1, FAR) if placed.bans > 0 else (0, placed.ready)
                    if score < least:
                        least, chosen = score, (candidate, line)
                        copy_state(spare, best, 0)
            if not least[0]:
                break
        job = jobs[chosen[0]]
        for at in range(chosen[0], position, -1):
            jobs[at] = jobs[at - 1]
        jobs[position], lines[job] = job, chosen[1]
        copy_state(best, states[0 if overtakes(plant) else chosen[1]], 0)
