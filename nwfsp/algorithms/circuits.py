"""Close the gap between a tour and its bound with CP-SAT, on the arcs that a shorter tour may use."""

import numpy as np
from ortools.sat.python import cp_model

from nwfsp.algorithms import cp_sat
from nwfsp.running.budget import Budget
from nwfsp.search.tours.elimination import Arcs
from nwfsp.search.tours.job_types import Types
from nwfsp.search.tours.subtours import Sharpened, violated_sets


def shorter_tour(arcs: Arcs, size: int, lower: int, upper: int, budget: Budget) -> np.ndarray | None:
    """The best tour on ``arcs`` that is shorter than ``upper``, if one is found. Report what is proven.

    A tour's length is ``lower`` plus its reduced costs.
    """
    if (started := _start(arcs, size, np.ones(len(arcs.tails), int), lower, upper, budget)) is None:
        return None
    model, used, reserve = started
    model.add_circuit(list(zip(arcs.tails.tolist(), arcs.heads.tolist(), used, strict=True)))
    if (uses := _minimise(model, used, lower, upper, budget, reserve)) is None:
        return None
    budget.improved(lower + int(arcs.reduced @ uses))
    successor = dict(zip(arcs.tails[uses > 0].tolist(), arcs.heads[uses > 0].tolist(), strict=True))
    sequence = [successor[size - 1]]
    while len(sequence) < size - 1:
        sequence.append(successor[sequence[-1]])
    return np.array(sequence)


def shorter_tour_of_types(types: Types, sharp: Sharpened, upper: int, budget: Budget) -> np.ndarray | None:
    """The same where jobs are alike: count the uses of each arc, and add cuts until the arcs hang together."""
    (tails, heads, costs), counts, cuts = sharp.arcs, types.counts, sharp.cuts
    started = _start(sharp.arcs, len(counts), types.capacities()[tails, heads], types.offset, upper, budget)
    if started is None:
        return None
    model, used, reserve = started

    def total(chosen: np.ndarray) -> cp_model.LinearExprT:
        return cp_model.LinearExpr.sum([used[arc] for arc in np.flatnonzero(chosen)])

    for node, count in enumerate(counts.tolist()):
        model.add(total(tails == node) == count)
        model.add(total(heads == node) == count)
    while budget.remaining_s > reserve:
        for cut in cuts:
            model.add(total(cut[tails] & ~cut[heads]) >= 1)
        if (uses := _minimise(model, used, types.offset, upper, budget, reserve)) is None:
            break
        if not (cuts := violated_sets(len(counts), tails, heads, uses.astype(np.float64))):
            budget.improved(types.offset + int(costs @ uses))
            return types.sequence(tails, heads, uses)
    return None


def _start(
    arcs: Arcs, size: int, capacities: np.ndarray, lower: int, upper: int, budget: Budget
) -> tuple[cp_model.CpModel, list[cp_model.IntVar], float] | None:
    """A model with the objective, the uses of each arc, and the seconds at which to stop it; None if it is no use."""
    if min(len(np.unique(arcs.tails)), len(np.unique(arcs.heads))) < size:
        budget.proved(upper)  # some node has no arc left
        return None
    # CP-SAT is slow to stop, and slower on a large model. What it leaves of the reserve goes to EAX.
    reserve = 0.01 + 2e-5 * len(arcs.tails) + min(2.0, 0.15 * budget.remaining_s)
    if budget.remaining_s < 2 * reserve:
        return None
    model, used = cp_model.CpModel(), []
    for capacity in capacities.tolist():
        used.append(model.new_int_var(0, capacity, ""))
        if budget.out_of_time():
            return None
    model.minimize(cp_model.LinearExpr.weighted_sum(used, arcs.reduced.tolist()))
    model.proto.objective.domain.extend([0, upper - 1 - lower])
    return model, used, reserve


def _minimise(
    model: cp_model.CpModel, used: list[cp_model.IntVar], lower: int, upper: int, budget: Budget, reserve: float
) -> np.ndarray | None:
    """The uses of each arc in the best solution found. Report the bound, which CP-SAT keeps as a whole number."""
    solver, status = _solve(model, budget, reserve)
    if status == cp_model.INFEASIBLE:
        budget.proved(upper)
    elif status != cp_model.MODEL_INVALID:  # invalid: the costs overflow its 64 bits
        # The bound holds for tours shorter than `upper`, and no other tour can fall below `upper`.
        budget.proved(min(upper, lower + max(0, solver.response_proto.inner_objective_lower_bound)))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return np.array([solver.value(arc) for arc in used])


def _solve(
    model: cp_model.CpModel, budget: Budget, reserve: float
) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
    solver = cp_sat.new_solver()
    solver.parameters.linearization_level = 2
    solver.parameters.add_lp_constraints_lazily = False
    solver.parameters.search_branching = cp_model.LP_SEARCH
    # Arc elimination has done the presolve's work.
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.cp_model_presolve = False
    return solver, cp_sat.run(solver, model, budget, reserve)
