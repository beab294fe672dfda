"""Proofs for the objectives that need each job's end: a heuristic for a good sequence, then dynamic programming."""

from functools import partial
from typing import Any

import numpy as np

from nwfsp.algorithms import kicks
from nwfsp.algorithms.anneal import starting_line
from nwfsp.algorithms.memetic import evolved
from nwfsp.algorithms.neh import neh_line
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, completion, nearest, relax
from nwfsp.search.completion import Goal, labels, layers, timed, walks
from nwfsp.search.completion.bounds import dual_bound
from nwfsp.search.completion.labels import Proof
from nwfsp.search.completion.line import value_of
from nwfsp.search.meter import BEST, NEVER, within
from nwfsp.search.plant import labels as plant_labels
from nwfsp.search.plant.pricing import PlantGoal

_ANNEALING = 289  # iterations before a proof in a plant: five coolings
_FEW_JOBS = 14  # these need no more than the simplest bounds
_LONG_LIST = 40  # successors in the bound of a shop that is too large for a proof
_STEPS, _STEP = 500, 0.1


def by_labels(goal: Goal, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """For any goal."""
    n, state, in_plant = len(goal.due), budget.state, isinstance(goal, PlantGoal)
    with within(state, 0.3 if in_plant or goal.last_only else 0.15):
        best = evolved(goal, starting_line(goal, budget), budget, rng, _ANNEALING if in_plant else 5 + n * n // 10)
    upper, table = value_of(goal, best, n), None
    if not in_plant and not goal.last_only and n > _FEW_JOBS and upper > budget.lower_bound:
        with within(state, 0.1):
            budget.proved(dual_bound(goal, relax(goal.out, state)))
        if n <= timed.MOST_JOBS:
            with within(state, 0.6):
                bound, table = timed.priced(goal, best, state)
            budget.proved(bound)
    if n <= labels.MOST_JOBS and upper > budget.lower_bound:
        with within(state, 0.8):
            prove: Any = plant_labels.prove if in_plant else partial(labels.prove, table=table)
            better = _reported(Proof(*prove(goal, upper, state)), budget)
        if better is not None:
            return better
    if budget.time_limit is not None and upper > budget.lower_bound:
        evolved(goal, best, budget, rng, NEVER)
    return completion.sequence_of(best)


def compile_labels(goal: Goal) -> None:
    """Run the steps that a small shop is proven without."""
    budget = Budget()
    labels.prove(goal, 1, budget.state)
    if not goal.last_only:
        timed.compile_table(goal, budget.state)


def by_walks(goal: Goal, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """For the plain flowtime, whose cost depends only on the position of each arc."""
    out, n, state = goal.out, len(goal.due), budget.state
    if not (scale := walks.safe_scale(out)):
        return by_labels(goal, budget, rng)
    best, provable = completion.sequence_of(neh_line(goal, budget)), n <= layers.MOST_JOBS
    near = nearest(out, relax(out, state), state, None if provable else _LONG_LIST)
    if near is None:
        return best
    nodes, reduced = (np.ascontiguousarray(lists[:, : kicks.NEIGHBOURS]) for lists in (near.nodes, near.reduced))
    short = near._replace(nodes=nodes, reduced=reduced)
    with within(state, 0.25 if provable else 0.08):
        best = kicks.kicked(out, short, best, budget, rng, 1 + n // 40 if provable else 1)
    with within(state, 0.9 if provable else 0.6):
        better = _reported(_prove(out, near, scale, int(state[BEST]), _STEPS * (1 if provable else 4), state), budget)
    if better is not None:
        return better
    return best if budget.time_limit is None else kicks.kicked(out, short, best, budget, rng, NEVER)


def compile_walks(goal: Goal) -> None:
    """Run the steps that a small shop is proven without."""
    state = Budget().state
    near = nearest(goal.out, relax(goal.out, state), state)
    assert near is not None
    _prove(goal.out, near, 1, int(goal.out.max()) * len(goal.out) ** 2, 1, state)


def _prove(out: np.ndarray, near: Neighbours, scale: int, upper: int, steps: int, state: np.ndarray) -> Proof:
    n, table = len(out) - 1, walks.Walks.for_jobs(len(out) - 1)
    oracle, enough = walks.plain_oracle(near, scale, table, state), scale * (upper - 1)
    found, prices, _ = walks.ascend(oracle, walks.starting_prices(near, scale), scale * upper, enough, steps, _STEP)
    bound = min(upper, max(0, -(-found // scale)))
    if bound == upper or n > layers.MOST_JOBS or oracle(prices) is None:
        return Proof(bound, None)
    proof = layers.prove(out, table, prices, scale, upper, state)
    return Proof(max(bound, proof.bound), proof.sequence)


def _reported(proof: Proof, budget: Budget) -> np.ndarray | None:
    budget.proved(proof.bound)
    if proof.sequence is not None:
        budget.improved(proof.bound)
    return proof.sequence
