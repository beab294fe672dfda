"""Build and compile all that the engine for plants needs, before any clock starts.

The kernels' types do not depend on the size of a shop, so a moment on the real one will do.
"""

import math
from functools import partial
from importlib import import_module

import numpy as np

from nwfsp.algorithms import plant_beam
from nwfsp.algorithms.goal_search import GoalSearch
from nwfsp.algorithms.neh import neighbour_lists
from nwfsp.algorithms.plant_cooling import Cooling
from nwfsp.algorithms.routes import cp_sat_s
from nwfsp.model.arrays import frozen
from nwfsp.model.routing import OLD_LINE, Routing
from nwfsp.problems.plant_bounds import earliest_ends
from nwfsp.running.budget import Budget
from nwfsp.running.timed import compile_budget
from nwfsp.running.warmup import Step
from nwfsp.search import new_stream
from nwfsp.search.annealing import geometric
from nwfsp.search.plant import plan as column
from nwfsp.search.plant.hours import setup_starts


def warm_up_steps(routing: Routing, distances: np.ndarray | None, uses_cp_sat: bool) -> list[Step]:
    """Return independent steps, of which the longest comes last."""
    steps: list[Step] = [partial(prepare_tables, routing, distances)]
    if uses_cp_sat and cp_sat_s(routing) < math.inf:
        steps.append(partial(import_module, "nwfsp.algorithms.exact_plant"))
    if routing.has_closed_hours or not routing.in_order:
        steps.append(partial(_compile_beam, routing))
    return [*steps, partial(_compile_starts, routing), partial(_compile_walk, routing, distances)]


def prepare_tables(routing: Routing, distances: np.ndarray | None) -> None:
    """Compile what a run needs besides the search."""
    budget, nothing = Budget(), np.zeros(0, np.int64)
    compile_budget()
    geometric(1.0, 1.0, 1.0)
    setup_starts(routing.closed, routing.lanes, nothing, nothing, nothing)
    if routing.has_hard_rules:
        earliest_ends(routing)
    if distances is not None:
        neighbour_lists(frozen(np.arange(25, dtype=distances.dtype).reshape(5, 5) % 7), budget, 2)


def _new_search(routing: Routing) -> GoalSearch:
    return GoalSearch(routing, ["makespan"], [0], Budget(1e-9), np.random.default_rng(0))


def _compile_starts(routing: Routing) -> None:
    walk, nothing = _new_search(routing).on_jobs, np.zeros(0, np.int64)
    walk.appended(nothing)
    if (routing.jobs[:, OLD_LINE] >= 0).any() or routing.max_moves < len(routing.jobs):
        walk.reinsert(nothing, Budget().state)


def _started_search(routing: Routing) -> GoalSearch:
    search, lines = _new_search(routing), routing.eligible.argmax(axis=1)
    search.offer([np.flatnonzero(lines == line) for line in range(routing.lines)])
    return search


def _compile_walk(routing: Routing, distances: np.ndarray | None) -> None:
    walk = _started_search(routing).on_jobs
    walk.walk(0.0, 0, new_stream(np.random.default_rng(0)), Budget().state)
    if distances is not None:
        walk.use_distances(distances, np.zeros((len(distances), 1), np.uint16))
        walk.walk(0.0, 0, new_stream(np.random.default_rng(0)), Budget().state)


def _compile_beam(routing: Routing) -> None:
    walk = _started_search(routing).on_jobs
    Cooling([column.MAKESPAN], []).set_temperature(walk, 1.0)
    plant_beam.compile_beam(walk)
