"""What a change to a plan would add to its energy. The chains are placed again only from the first changed one."""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.model.routing import FREE
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.plant import arrays
from nwfsp.search.plant.arrays import Plant, compare_states, copy_state, is_same_state, overtakes
from nwfsp.search.plant.builder import place
from nwfsp.search.plant.plan import (
    AFTER,
    BEFORE,
    END,
    ENERGY,
    EXCESS,
    FLOWTIME,
    LEAST,
    MAKESPAN,
    MOST,
    MOVES,
    OVERDUE,
    POSITION,
    SECTION,
    SLOPE,
    SPAN,
    START,
    TAIL,
    TARDINESS,
    Chains,
    Cuts,
    Plan,
    energy_of,
    energy_of_end,
    get,
    last_of,
    line_of,
    moves_after,
    node_at,
    resume_at,
    state_of,
)

Run = tuple[int, int]  # the positions after the first, up to the second
_TRIAL_START, _TRIAL_END = range(2)


class Doubt(NamedTuple):
    """How far the estimates may be off by which an evaluation gives up early.

    The jobs after a change are expected to be delayed as the machines are, or by up to ``delay`` less. If jobs may
    overtake, that is trusted only ``settling`` positions after the change. A chain's TAIL may be too long by ``tails``.
    Up to the position ``unsettled``, there are chains whose decisions have changed.
    """

    delay: float
    tails: float
    settling: int
    unsettled: int


@inlined
def change_of(
    plant: Plant, chains: Chains, plan: Plan, weights: np.ndarray, cuts: Cuts, allowed: float, doubt: Doubt
) -> float:
    """Return what `rearrange` would add to the energy, if that is at most ``allowed``; or else any larger number.

    It also gives up on a change that is likely to add more, as far as the ``doubt`` lets it.
    """
    a, b, c, d = cuts
    one, other, nothing = get(plan, a, SECTION), get(plan, c, SECTION), (a, a)
    if one != other and not (_may_make(chains, plan, (a, b), other) and _may_make(chains, plan, (c, d), one)):
        return np.inf
    counts_moves, for_moves = weights[MOVES] + weights[EXCESS] > 0, 0.0
    if counts_moves and overtakes(plant):  # the moves depend on the new times, so expect the best
        for node in range(len(plan.order)):
            plan.trial[node, _TRIAL_START] = plan.nodes[node, START]
        for_moves = _energy_of_moves(chains, plan, weights, max(0, plan.values[MOVES] - 2))
    elif counts_moves:
        for_moves = _energy_of_moves(
            chains, plan, weights, moves_after(plant, chains, plan, cuts, plan.nodes[:, START])
        )
    makespan = latest_elsewhere(plant, chains, plan, one, other)
    change = for_moves - _section_energy(chains, plan, weights, one) - weights[MAKESPAN] * plan.values[MAKESPAN]
    runs = (c, d), (b, c), (a, b), (d, last_of(chains, plan, other))
    if one != other:
        change -= _section_energy(chains, plan, weights, other)
        runs = (c, d), nothing, nothing, (b, last_of(chains, plan, one))
        limit = allowed - change - plan.rates[node_at(plan, c), ENERGY]
        energy, reach = _section_after(plant, chains, plan, weights, a, runs, (makespan, limit), doubt)
        change, makespan = change + energy, max(makespan, reach)
        runs = (a, b), nothing, nothing, (d, last_of(chains, plan, other))
    if change == np.inf:
        return change
    after = a if one == other else c
    energy, reach = _section_after(plant, chains, plan, weights, after, runs, (makespan, allowed - change), doubt)
    change += energy + weights[MAKESPAN] * max(makespan, reach)
    if counts_moves and overtakes(plant) and change <= allowed:
        moves = moves_after(plant, chains, plan, cuts, plan.trial[:, _TRIAL_START])
        change += _energy_of_moves(chains, plan, weights, moves) - for_moves
    return change


@inlined
def latest_elsewhere(plant: Plant, chains: Chains, plan: Plan, one: int, other: int) -> int:
    """Return the makespan without these two sections."""
    makespan = chains.floor
    for section in range(len(plant.starts)):
        if section != one and section != other:
            makespan = max(makespan, get(plan, last_of(chains, plan, section), SPAN))
    return makespan


@inlined
def _may_make(chains: Chains, plan: Plan, run: Run, line: int) -> bool:
    for position in range(run[0] + 1, run[1] + 1):
        if chains.spans[node_at(plan, position), line, 0] == chains.spans[node_at(plan, position), line, 1]:
            return False
    return True


@inlined
def _energy_of_moves(chains: Chains, plan: Plan, weights: np.ndarray, moves: int) -> float:
    excess = max(0, moves - chains.max_moves) if chains.max_moves >= 0 else 0
    return weights[MOVES] * (moves - plan.values[MOVES]) + weights[EXCESS] * (excess - plan.values[EXCESS])


@inlined
def _section_energy(chains: Chains, plan: Plan, weights: np.ndarray, section: int) -> float:
    last = node_at(plan, last_of(chains, plan, section))
    return plan.rates[last, ENERGY] + weights[SPAN] * plan.nodes[last, SPAN]


@inlined
def _energy_of_reach(weights: np.ndarray, reach: float, elsewhere: int) -> float:
    return weights[SPAN] * reach + weights[MAKESPAN] * max(reach, elsewhere)


@kernel
def _section_after(
    plant: Plant,
    chains: Chains,
    plan: Plan,
    weights: np.ndarray,
    after: int,
    runs: tuple[Run, Run, Run, Run],
    limits: tuple[int, float],
    doubt: Doubt,
) -> tuple[float, int]:
    """Return the energy and the end of a section that has these runs ``after`` a position. The last run ends it.

    ``limits`` has the makespan of the other sections, and the most that this energy and that of the makespan may be
    together. Beyond that, the energy is returned as infinite.
    """
    nodes, rates, state, (elsewhere, limit) = plan.nodes, plan.rates, plan.states[-1], limits
    resumed, section = resume_at(plant, chains, plan, after), get(plan, after, SECTION)
    energy, reach = rates[node_at(plan, resumed), ENERGY], get(plan, resumed, SPAN)
    final, unsettled = node_at(plan, runs[3][1]), doubt.unsettled
    for index in range(-1, 4):
        at, last = (resumed, after) if index < 0 else runs[index]
        while at < last:
            at += 1
            chain = plan.order[unsigned(at)]
            node, arrival = unsigned(chain), int64(0)
            span = chains.spans[node, unsigned(line_of(plant, chains, plan, chain, section))]
            earlier = chains.facts[node, BEFORE] if overtakes(plant) else -1
            if earlier >= 0:
                arrival = plan.trial[earlier, _TRIAL_END] if nodes[earlier, POSITION] > resumed else nodes[earlier, END]
            placed = place(plant, state, plan.slots, span[0], span[1], arrival)
            end = min(placed.ready, chains.horizon)
            energy, reach = energy + energy_of(chains, weights, chain, placed), max(reach, end)
            if energy + _energy_of_reach(weights, reach, elsewhere) > limit:
                return np.inf, reach
            kept, whole = state_of(plant, chains, chain), energy + rates[final, ENERGY] - rates[node, ENERGY]
            slope = rates[final, SLOPE] - rates[node, SLOPE]
            if overtakes(plant):
                plan.trial[node, _TRIAL_START], plan.trial[node, _TRIAL_END] = plan.slots[0, arrays.START], end
                if end != nodes[node, END] and chains.facts[node, AFTER] >= 0:
                    unsettled = max(unsettled, nodes[chains.facts[node, AFTER], POSITION])
                if index < 3:
                    continue
                if whole + _energy_of_reach(weights, end + nodes[node, TAIL] - doubt.tails, 0) > limit and not slope:
                    return np.inf, reach
                if kept < 0 or at % 4:
                    continue
                if at >= unsettled and is_same_state(state, plan.states[kept]):
                    return whole + weights[SPAN] * nodes[final, SPAN], nodes[final, SPAN]
                if at > runs[3][0] + doubt.settling:
                    delay = _mean_delay(plant, state, plan.states[kept]) - doubt.delay
                    if whole + slope * delay + _energy_of_reach(weights, nodes[final, SPAN] + delay, 0) > limit:
                        return np.inf, reach
            elif kept >= 0 and index >= 0 and nodes[node, SECTION] == section:
                alike, least, most = compare_states(state, plan.states[unsigned(kept)])
                if alike and index == 3:  # the same jobs are left, and all machines are later by at least so much
                    delay = least - doubt.delay
                    if whole + slope * delay + _energy_of_reach(weights, nodes[final, SPAN] + delay, elsewhere) > limit:
                        return np.inf, reach
                if alike and least == most:
                    at, more = _shifted(plant, chains, plan, weights, (at, last), least)
                    energy += more
                    if get(plan, at, SPAN) > nodes[node, SPAN]:
                        reach = max(reach, get(plan, at, SPAN) + least)
                    copy_state(plan.states[unsigned(state_of(plant, chains, plan.order[unsigned(at)]))], state, least)
    return energy + weights[SPAN] * reach, reach


@inlined
def _shifted(plant: Plant, chains: Chains, plan: Plan, weights: np.ndarray, run: Run, shift: int) -> tuple[int, float]:
    """From the old state before a run, shifted: up to which position its jobs only shift too, and their energy then."""
    (at, last), first, more = run, node_at(plan, run[0]), 0.0
    if chains.stride > 1:
        return at, more
    if not shift or (chains.steady and not weights[FLOWTIME] + weights[TARDINESS] + weights[OVERDUE]):
        at = last
    while at < last and get(plan, at + 1, LEAST) <= shift <= get(plan, at + 1, MOST):
        at += 1
        chain, end = plan.order[unsigned(at)], get(plan, at, END)
        more += energy_of_end(chains, weights, chain, end + shift) - energy_of_end(chains, weights, chain, end)
    return at, more + plan.rates[node_at(plan, at), ENERGY] - plan.rates[first, ENERGY]


@inlined
def _mean_delay(plant: Plant, state: np.ndarray, old: np.ndarray) -> float:
    """Return by how much the lanes end later than in the old state, on average."""
    total = 0
    for row in range(len(state)):
        if state[row, arrays.UNTIL] == FAR:
            total += state[row, FREE] - old[row, FREE]
    return total / len(plant.lanes)
