"""Proofs for the objectives that need each job's end: a heuristic for a good sequence, then dynamic programming."""

import numpy as np

from nwfsp.algorithms import kicks
from nwfsp.algorithms.memetic import evolved
from nwfsp.algorithms.neh import neh_timeline
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, completion, nearest, relax
from nwfsp.search.completion import Goal, Timeline, labels, layers, timed, walks
from nwfsp.search.completion.bounds import dual_bound
from nwfsp.search.completion.labels import Proof
from nwfsp.search.completion.timeline import value_of
from nwfsp.search.meter import BEST, NEVER, within

_FEW_JOBS = 14  # these need no more than the simplest bounds
_LONG_LIST = 40  # successors in the bound of a shop that is too large for a proof
_STEPS, _STEP = 500, 0.1


def prove_by_labels(problem: Problem, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """The exact method for the tardiness and for release dates."""
    budget.proved(problem.bound)
    return by_labels(problem.goal, budget, rng)


def prove_by_walks(problem: Problem, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """The exact method for the flowtime without release dates."""
    budget.proved(problem.bound)
    return by_walks(problem.goal, budget, rng)


def bound_over_time(problem: Problem, sequence: np.ndarray, budget: Budget) -> None:
    """Raise the bound on a sum, given a good sequence."""
    completion.set_sequence(problem.goal, best := completion.new_timeline(problem.goal), sequence.astype(np.uint32))
    _raise_bound(problem.goal, best, budget, (0.3 if len(sequence) <= timed.MOST_JOBS else 0.8, 1.0))


def bound_by_walks(problem: Problem, sequence: np.ndarray, budget: Budget) -> None:
    """Raise the bound on the flowtime, below the value that the search has reached."""
    out, state = problem.instance.distances, budget.state
    if (scale := walks.safe_scale(out)) and (near := nearest(out, relax(out, state), state, _LONG_LIST)):
        budget.proved(_ascend(out, near, scale, int(state[BEST]), 4 * _STEPS, state)[0])


def _raise_bound(goal: Goal, best: Timeline, budget: Budget, shares: tuple[float, float]) -> timed.Table | None:
    """The two bounds get these shares of the time left. Return the table of the second, if it was made."""
    with within(budget.state, shares[0]):
        budget.proved(dual_bound(goal, relax(goal.out, budget.state)))
    if len(goal.due) > timed.MOST_JOBS:
        return None
    with within(budget.state, shares[1]):
        bound, table = timed.priced(goal, best, budget.state)
    budget.proved(bound)
    return table


def by_labels(goal: Goal, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """For any goal whose times follow from the distances and the release dates."""
    n, state = len(goal.due), budget.state
    with within(state, 0.3 if goal.last_only else 0.15):
        best = evolved(goal, neh_timeline(goal, budget), budget, rng, 5 + n * n // 10)
    upper, table = value_of(goal, best, n), None
    if not goal.last_only and n > _FEW_JOBS and upper > budget.lower_bound:
        table = _raise_bound(goal, best, budget, (0.1, 0.6))
    if n <= labels.MOST_JOBS and upper > budget.lower_bound:
        with within(state, 0.8):
            better = _reported(Proof(*labels.prove(goal, upper, state, table=table)), budget)
        if better is not None:
            return better
    if budget.time_limit is not None and upper > budget.lower_bound:
        evolved(goal, best, budget, rng, NEVER)
    return completion.sequence_of(best)


def compile_proof_by_labels(problem: Problem) -> None:
    """Compile the dynamic programme, which a small shop may be proven without."""
    labels.prove(problem.goal, 1, Budget().state)


def compile_bound_over_time(problem: Problem) -> None:
    """Compile the bound on a sum."""
    if not problem.goal.last_only:
        timed.compile_table(problem.goal, Budget().state)


def compile_bound_by_walks(problem: Problem) -> None:
    """Compile the walks, and what takes their place if the times are too large for them."""
    compile_walks(problem.goal)
    if problem.goal.out.itemsize == 8:
        by_labels(problem.goal, Budget(iterations=1), np.random.default_rng(0))
        compile_labels(problem.goal)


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
    best, provable = completion.sequence_of(neh_timeline(goal, budget)), n <= layers.MOST_JOBS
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
    bound, prices, table = _ascend(out, near, scale, upper, steps, state)
    if (
        bound == upper
        or len(out) - 1 > layers.MOST_JOBS
        or walks.plain_oracle(near, scale, table, state)(prices) is None
    ):
        return Proof(bound, None)
    proof = layers.prove(out, table, prices, scale, upper, state)
    return Proof(max(bound, proof.bound), proof.sequence)


def _ascend(
    out: np.ndarray, near: Neighbours, scale: int, upper: int, steps: int, state: np.ndarray
) -> tuple[int, np.ndarray, walks.Walks]:
    """Return the bound of the cheapest walk, the prices that gave it, and its table."""
    table = walks.Walks.for_jobs(len(out) - 1)
    oracle, enough = walks.plain_oracle(near, scale, table, state), scale * (upper - 1)
    found, prices, _ = walks.ascend(oracle, walks.starting_prices(near, scale), scale * upper, enough, steps, _STEP)
    return min(upper, max(0, -(-found // scale))), prices, table


def _reported(proof: Proof, budget: Budget) -> np.ndarray | None:
    budget.proved(proof.bound)
    if proof.sequence is not None:
        budget.improved(proof.bound)
    return proof.sequence
