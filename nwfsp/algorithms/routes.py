"""The table of problems: how each kind is searched, proven, bounded and compiled.

The tests for brute force, for seeded results and for the clock iterate over this table, so a new kind cannot be left
out of them. A step is named as ``module:function``, and its module is imported only when the step is needed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from pkgutil import resolve_name
from typing import Any

import numpy as np

from nwfsp.model.kind import Kind
from nwfsp.model.routing import CURSOR, LANE, PAUSABLE, Routing
from nwfsp.model.waits import PERMUTATION
from nwfsp.problems.objective import MAKESPAN, OBJECTIVES
from nwfsp.problems.problem import Problem
from nwfsp.search.completion import labels, layers
from nwfsp.search.flow import branching
from nwfsp.search.lines import sets

SHORT_PROOF_S = 3.0  # the longest proof that is tried for ties alone, or to show that a plant has no plan
_LARGEST_MODEL = 30_000  # pairs of operations on a machine, and pairs of an operation and a closed period


@dataclass(frozen=True)
class Route:
    """How one kind of problem is solved.

    Attributes
    ----------
    heuristic
        The name of the best one, which ``fast`` stands for.
    proof
        The exact method, a function of ``(problem, budget, rng)``.
    proof_s
        About how many CPU seconds that needs for a problem; infinite if it is too large for any proof.
    bound, has_bound
        A function of ``(problem, plan, budget)`` that raises the lower bound where no proof is within reach, and
        whether it serves a problem. It may return a better plan.
    warm_up, proof_warm_up, bound_warm_up
        Functions of a small problem that compile what a run on it does not reach, or that would compile last. They are
        independent of each other, and the longest comes last.
    """

    heuristic: str
    proof: str
    proof_s: Callable[[Problem], float]
    bound: str = ""
    has_bound: Callable[[Problem], bool] = lambda _: False
    warm_up: tuple[str, ...] = ()
    proof_warm_up: tuple[str, ...] = ()
    bound_warm_up: tuple[str, ...] = ()


def step(name: str) -> Callable[..., Any]:
    """Return the function that an entry of the table names."""
    return resolve_name(f"nwfsp.algorithms.{name}")


def run_step(name: str, problem: Problem) -> None:
    """Run a step of a warm-up. Only now is its module imported, so a helper waits for none that it does not use."""
    step(name)(problem)


def _growing(seconds: float, jobs: int, power: float, most: float = inf) -> Callable[[Problem], float]:
    """Return an estimate that is so many ``seconds`` at so many ``jobs``, and grows with this power of their number."""
    return lambda own: seconds * (own.instance.num_jobs / jobs) ** power if own.instance.num_jobs <= most else inf


def has_tour_bound(problem: Problem) -> bool:
    """Return whether the shortest tour through all lines bounds the objective."""
    return problem.objective.has_tour_bound(problem.instance)


def _on_lines_s(problem: Problem) -> float:
    most = sets.most_jobs(problem.objective == MAKESPAN, problem.instance.is_plant or problem.instance.has_waits)
    return (_growing(2, 20, 16, most) if most > sets.MOST_BY_LABELS else _growing(0.3, 12, 13, most))(problem)


def _with_release_s(problem: Problem) -> float:
    # The makespan has only a one-machine bound.
    return (_growing(2, 20, 14, labels.MOST_JOBS) if problem.objective == MAKESPAN else _with_dates_s)(problem)


def _by_branching_s(problem: Problem) -> float:
    shop = problem.instance
    if shop.num_jobs <= branching.MOST_JOBS and branching.has_table(shop.num_jobs, shop.num_machines):
        return _growing(0.2, 12, 8)(problem)
    # Without its table, the bound is sharp enough only in the regular flowshop.
    return _growing(5, 20, 8, branching.MOST_JOBS)(problem) if shop.flow == PERMUTATION else inf


def cp_sat_s(routing: Routing) -> float:
    """Return about how many CPU seconds CP-SAT needs for a proof; infinite if even its model would be too large."""
    jobs, choices = len(routing.jobs), np.bincount(routing.choices[:, LANE], minlength=len(routing.lanes))
    periods = np.diff(routing.lanes[:, CURSOR], append=len(routing.closed))
    pairs = choices**2 * bool(routing.in_order or routing.cost.any())
    if (
        pairs + choices * periods * (1 + 10 * routing.lanes[:, PAUSABLE])
    ).sum() > _LARGEST_MODEL or choices.sum() > 1500:
        return inf
    if routing.in_order:
        return 0.2 * 2.5 ** (jobs - 7) if jobs <= 20 else inf
    return 0.002 * choices.sum() * max(1.0, len(routing.steps) / 30)


def one_order_s(problem: Problem) -> float:
    """Return the same for the dynamic programme on a plant in one order. It counts neither setups nor moves."""
    shop = problem.instance
    if problem.objective not in OBJECTIVES or shop.limits_moves:
        return inf
    return _growing(0.3, 12, 13, labels.MOST_JOBS if shop.lines == 1 else sets.MOST_BY_LABELS)(problem)


def _with_rules_s(problem: Problem) -> float:
    return min(one_order_s(problem), cp_sat_s(problem.routing))


_with_dates_s = _growing(3, 50, 4.5, labels.MOST_JOBS)
_WITH_DATES: dict[str, Any] = {
    "heuristic": "memetic",
    "proof": "exact_completion:prove_by_labels",
    "bound": "exact_completion:bound_over_time",
    "has_bound": lambda problem: problem.objective != MAKESPAN,
    "warm_up": ("memetic:compile_search",),
    "proof_warm_up": ("exact_completion:compile_proof_by_labels",),
    "bound_warm_up": ("exact_completion:compile_bound_over_time",),
}
_IN_PLANT = Route(
    heuristic="plant_anneal",
    proof="plant_anneal:prove",
    proof_s=one_order_s,
    bound="exact_order:raise_bound",
    has_bound=lambda problem: problem.instance.num_jobs <= labels.MOST_JOBS,
)
_BY_BEAM = Route(
    heuristic="beam",
    proof="exact_waits:prove",
    proof_s=_growing(1, 12, 16, labels.MOST_JOBS),
    warm_up=("beam:compile_beam",),
    proof_warm_up=("exact_waits:compile_proof",),
)

ROUTES: dict[Kind, Route] = {
    Kind.TOUR: Route(
        heuristic="eax",
        proof="exact_tours:prove",
        proof_s=_growing(0.5, 500, 3),
        warm_up=("eax:compile_population", "eax:compile_breeding"),
        proof_warm_up=("exact_tours:compile_cuts",),
    ),
    Kind.FLOWTIME: Route(
        heuristic="anneal",
        proof="exact_completion:prove_by_walks",
        proof_s=_growing(0.3, 50, 6, layers.MOST_JOBS),
        bound="exact_completion:bound_by_walks",
        has_bound=lambda _: True,
        warm_up=("kicks:compile_search",),
        bound_warm_up=("exact_completion:compile_bound_by_walks",),
    ),
    Kind.TARDINESS: Route(proof_s=_with_dates_s, **_WITH_DATES),
    Kind.RELEASE: Route(proof_s=_with_release_s, **_WITH_DATES),
    Kind.PLANT: _IN_PLANT,
    Kind.WAIT_MAKESPAN: replace(
        _BY_BEAM, proof_s=_by_branching_s, warm_up=("beam:compile_tour", "beam:compile_greedy", "beam:compile_beam")
    ),
    Kind.WAIT_FLOWTIME: _BY_BEAM,
    Kind.WAIT_PLANT: _IN_PLANT,
    Kind.LINES: Route(
        heuristic="balance",
        proof="exact_lines:prove",
        proof_s=_on_lines_s,
        bound="exact_lines:bound_by_tour",
        has_bound=has_tour_bound,
        warm_up=("balance:compile_tour", "balance:compile_both", "balance:compile_cooling"),
        proof_warm_up=("exact_lines:compile_proof",),
        bound_warm_up=("exact_lines:compile_bound",),
    ),
    Kind.PLANT_LINES: Route(
        heuristic="plant_anneal",
        proof="plant_anneal:prove",
        proof_s=one_order_s,
        bound="exact_lines:bound_by_tour",
        has_bound=has_tour_bound,
    ),
    Kind.RULES: Route(heuristic="plant_anneal", proof="plant_anneal:prove", proof_s=_with_rules_s),
}
