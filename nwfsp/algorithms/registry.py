"""The built-in algorithms by name. A module is imported only when its algorithm is asked for."""

import math
from collections.abc import Collection, Mapping
from functools import cache, partial
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from nwfsp.algorithms.routes import ROUTES, run_step
from nwfsp.model.kind import ALL_KINDS, ON_LINES, ONE_LINE, PLANTS, WITH_WAITS, Kind
from nwfsp.problems.objective import OBJECTIVES, Objective, names_own_objective
from nwfsp.problems.pair import Pair
from nwfsp.problems.problem import Problem
from nwfsp.running.spec import FOR_ANY_FRONT, FOR_OWN_OBJECTIVES, Algorithm
from nwfsp.running.warmup import Step, run_once
from nwfsp.support.errors import InputError, unknown

_FITTED = "A reading fitted to the paper's Tables 2-3; the original publication was not available."

# Each entry declares the kinds of problem that it serves. Without that, it serves only tours.
_GENERAL = {"objectives": OBJECTIVES, "kinds": ONE_LINE, "takes_objective": True}
_NO_PLANTS = {**_GENERAL, "kinds": ONE_LINE - {Kind.PLANT} - WITH_WAITS, "gives_way": True}
FAST = "fast"
BASELINES = ("neh", "ig_ls")  # these also plan a plain hybrid flowshop
_PLAIN_SHOP = SimpleNamespace(has_release=False, is_plant=False, has_waits=False, has_rules=False, lines=1)

# Raise an algorithm's version whenever an edit, also to a primitive, may change its results.
_BUILT_IN: dict[str, dict[str, Any]] = {
    "neh": {
        **_GENERAL,
        "version": "1",
        "iterates": False,
        "source": "Nawaz, Enscore and Ham (1983), as the paper prints it. With ties=idle, the tie-breaking of "
        "Fernandez-Viagas and Framinan (2014).",
    },
    "igbs": {
        **_GENERAL,
        "version": "1",
        "source": "Wu, Zhu, Gupta and Li. Follows the paper, except that the block swap runs to a local "
        "optimum: the printed single move does not give the paper's figures, and the descent does.",
    },
    "ig_ls": {
        **_GENERAL,
        "version": "1",
        "source": "Ruiz and Stützle (2008). Structure and parameters follow second-hand descriptions. With "
        "partial_search, after Dubois-Lacoste, Pagnozzi and Stützle (2017).",
    },
    "hga": {
        "kinds": {Kind.TOUR, Kind.WAIT_MAKESPAN},
        "version": "1",
        "source": "After Ruiz, Maroto and Alcaraz (2005). The structure is theirs as far as known; the "
        "parameters are calibrated here, not confirmed against the original.",
    },
    "aco": {
        "version": "1",
        "source": "A reconstruction of Mirabi (2011), whose formulas were not available: an ant colony "
        "system with seeded pheromone and local search. Its figures say little about the original.",
    },
    "bih": {
        "version": "1",
        "iterates": False,
        "source": f"Bianco, Dell'Olmo and Giordani (1999). {_FITTED}",
    },
    "gaph1": {
        "version": "1",
        "iterates": False,
        "source": f"Araújo and Nagano (2010). {_FITTED} It equals BIH, while the paper's differs slightly.",
    },
    "gaph2": {"version": "1", "iterates": False, "source": f"Araújo and Nagano (2010). {_FITTED}"},
    "gaph3": {"version": "1", "iterates": False, "source": f"Araújo and Nagano (2010). {_FITTED}"},
    "eax": {
        "version": "1",
        "source": "Not in the paper. Nagata's edge assembly crossover, on reduced costs and sized to the budget.",
    },
    "anneal": {**_NO_PLANTS, "version": "1", "source": "Not in the paper. Simulated annealing on block swaps."},
    "memetic": {
        **_NO_PLANTS,
        "version": "1",
        "source": "Not in the paper. A small population of iterated descents on block exchanges, with order crossover.",
    },
    "exact": {
        **_GENERAL,
        "kinds": ALL_KINDS,
        "version": "5",
        "default_time_limit": 60.0,
        "source": "Not in the paper. EAX, the assignment and subtour bounds, arc elimination and CP-SAT for the "
        "makespan; a heuristic, a Lagrangian bound and dynamic programming otherwise; and CP-SAT for hard rules.",
    },
}
NAMES = tuple(_BUILT_IN)

# These serve only pairs of objectives, so they stand apart: all in NAMES serve the makespan.
_TWO = {**_GENERAL, "kinds": ONE_LINE - WITH_WAITS, "objectives": (), "finds_fronts": True}
_FOR_FRONTS: dict[str, dict[str, Any]] = {
    "tpls": {
        **_TWO,
        "version": "3",
        "source": "Not in the paper. A two-phase local search: both single-objective solvers, then annealing on "
        "weighted sums and a Pareto local search.",
    },
    "mo_igbs": {
        **_TWO,
        "version": "1",
        "source": "Not in the paper, which leaves two objectives open. The steps of IGBS on random weighted sums.",
    },
    FOR_ANY_FRONT: {
        **_TWO,
        "kinds": ONE_LINE,
        "version": "1",
        "source": "Not in the paper. Iterated greedy on random weighted sums, which evaluates each sequence in full.",
    },
}
FRONT_NAMES = tuple(_FOR_FRONTS)

_ANY_LINES = {**_GENERAL, "kinds": ALL_KINDS - {Kind.RULES}, "version": "2"}
_FOR_LINES: dict[str, dict[str, Any]] = {
    "neh2": {**_ANY_LINES, "iterates": False, "source": "NEH2 of Naderi and Ruiz (2010): NEH that tries every line."},
    "ig2": {
        **_ANY_LINES,
        "source": "After the first stage of Ruiz, Pan and Naderi (2019), without its moves of neighbouring jobs. The "
        "parameters are not confirmed against the original.",
    },
    "balance": {
        **_ANY_LINES,
        "kinds": {Kind.LINES},
        "version": "2",
        "gives_way": True,
        "source": "Not in the paper. EAX on all lines as one tour, and annealing on exchanges. In the regular "
        "flowshop, annealing on trades of jobs.",
    },
}
LINE_NAMES = tuple(_FOR_LINES)

_FOR_PLANTS: dict[str, dict[str, Any]] = {
    "plant_anneal": {
        **_GENERAL,
        "kinds": PLANTS,
        "version": "3",
        "source": "Not in the paper. Simulated annealing for each goal in turn, with the hard rules as penalties, and "
        "beam searches where machines close.",
    },
}
_FOR_WAITS: dict[str, dict[str, Any]] = {
    "beam": {
        **_GENERAL,
        "objectives": ("makespan", "flowtime"),
        "kinds": {Kind.WAIT_MAKESPAN, Kind.WAIT_FLOWTIME},
        "version": "2",
        "source": "Not in the paper. A beam search after Libralesso, Focke, Secardin and Jost (2022), with a guide "
        "that is fitted to the instance; then beams on windows, and iterated greedy with blocks.",
    },
}
_ALL = _BUILT_IN | _FOR_FRONTS | _FOR_LINES | _FOR_PLANTS | _FOR_WAITS
# What the algorithms need that cannot run blind.
NEEDS = {
    "plant_anneal": "skipped machines, closed hours, hard rules, lines that differ, or one line with waits and dates",
    "beam": "one line on which jobs may wait, without release dates, skipped machines or closed hours",
}
ALL_NAMES = tuple(_ALL)


def kinds_of(name: str) -> frozenset[Kind]:
    """Return the kinds of problem on which this built-in algorithm runs itself, and sees the whole problem."""
    return frozenset(_ALL[name].get("kinds", {Kind.TOUR}))


def method_for(algorithm: Algorithm, kind: Kind) -> Algorithm:
    """Return the algorithm that runs. A few give way to the best heuristic on a kind that they do not serve."""
    if not algorithm.built_in or kind in kinds_of(algorithm.name):
        return algorithm
    if _ALL[algorithm.name].get("gives_way") and (kind not in ON_LINES or algorithm.name in LINE_NAMES):
        return built_in(ROUTES[kind].heuristic)
    if algorithm.name in NEEDS:
        raise InputError(f"{algorithm.name} needs {NEEDS[algorithm.name]}; {FAST} supports any shop")
    return algorithm


def adds_goal_search(method: Algorithm, objective: Objective | Pair) -> bool:
    """Return whether ``plant_anneal`` follows this method, for the further goals."""
    return isinstance(objective, Objective) and bool(objective.then) and method.built_in and not method.handles_rules


def identity_on(algorithm: Algorithm, kind: Kind, objective: Objective) -> str:
    """Return the names and versions of what runs when a built-in algorithm is asked for. Run ids have this."""
    methods = [method_for(algorithm, kind)]
    if adds_goal_search(methods[0], objective):
        methods.append(built_in(ROUTES[Kind.RULES].heuristic))
    return "+".join(method.identity for method in methods)


def fast_for(kinds: Collection[Kind]) -> str:
    """Return the heuristic that serves all these kinds, with `method_for`."""
    if set(kinds) <= PLANTS and not set(kinds) <= ONE_LINE:
        return ROUTES[Kind.RULES].heuristic
    if not set(kinds) <= ONE_LINE:
        return ROUTES[Kind.LINES].heuristic
    if Kind.PLANT in kinds or len({ROUTES[kind].heuristic for kind in kinds}) > 1:
        return ROUTES[Kind.RELEASE].heuristic
    return ROUTES[next(iter(kinds))].heuristic


def warm_up_steps(name: str, params: Mapping[str, Any], problem: Problem, sample: Problem) -> list[Step]:
    """Return independent steps on the ``sample`` that compile all that a run on the ``problem`` can need."""
    route, runs, names = ROUTES[problem.kind], [(name, params)], list[str]()
    if name == "exact":
        may_prove = route.proof_s(problem) < math.inf
        runs = [(route.heuristic, {}), *runs * may_prove]
        names += route.proof_warm_up * may_prove + route.bound_warm_up * route.has_bound(problem)
    if name in ("exact", route.heuristic):
        names += route.warm_up

    # Imports and short kernels come first, for the helpers begin with the last steps.
    first, last = names[: -len(route.warm_up)], names[-len(route.warm_up) :]
    searches = [partial(run_once, built_in(own), given, sample.instance, sample.objective) for own, given in runs]
    return [
        *(partial(run_step, own, sample) for own in first),
        *searches,
        *(partial(run_step, own, sample) for own in last),
    ]


def real_name(name: str, objective: str | Pair) -> str:
    """Return the algorithm that a name stands for on a plain shop.

    ``fast`` stands for the best heuristic, and with two objectives ``igbs`` for its form for two. The manual
    has two names for the engine for plants.
    """
    if isinstance(objective, Pair):
        return {FAST: FOR_ANY_FRONT if objective.is_own else "tpls", "igbs": "mo_igbs"}.get(name.strip().lower(), name)
    if name.strip().lower() != FAST:
        return {"goal_anneal": "plant_anneal"}.get(name.strip().lower(), name)
    if names_own_objective(objective):
        return FOR_OWN_OBJECTIVES[-1]
    return ROUTES[Kind.of(_PLAIN_SHOP, objective)].heuristic


def check_serves(algorithm: Algorithm, objective: str | Pair, label: str = "") -> None:
    """Refuse an algorithm that cannot minimise the objective, and name those that can."""
    if algorithm.serves(objective):
        return
    if isinstance(objective, Pair):
        task, able = (
            f"find a front of {' and '.join(objective)}",
            [FOR_ANY_FRONT] if objective.is_own else list(FRONT_NAMES),
        )
    elif names_own_objective(objective):
        task, able = f"minimise an objective of your own, such as {objective}", list(FOR_OWN_OBJECTIVES)
    elif objective not in OBJECTIVES:
        task, able = f"minimise the {objective}", ["exact"]
    else:
        task = f"minimise the {objective}" + " alone" * (algorithm.name in FRONT_NAMES)
        able = [name for name, facts in _BUILT_IN.items() if objective in facts.get("objectives", ("makespan",))]
    own = "; a function of yours needs a parameter objective, and a program the placeholder {objective}"
    raise InputError(
        f"{label or algorithm.name} cannot {task}; these can: {', '.join(able)} and {FAST}"
        + ("" if algorithm.built_in else own)
    )


def check_lines(algorithm: Algorithm, shop: str, label: str = "", for_own_objective: bool = False) -> None:
    """Refuse an algorithm that gives one sequence, for a shop with several lines."""
    if not algorithm.handles_lines:
        own = "; a function of yours needs a parameter lines, and a program the placeholder {lines}"
        if for_own_objective:
            advice = f". No built-in algorithm supports an objective of your own on several lines{own}"
        else:
            advice = f"; these can: {', '.join(LINE_NAMES)}, exact and {FAST}" + ("" if algorithm.built_in else own)
        raise InputError(f"{label or algorithm.name} plans one line, and {shop} has several{advice}")


def check_goals(algorithm: Algorithm, kind: Kind, objective: Objective, shop: str, label: str = "") -> None:
    """Refuse an algorithm that does not support the hard rules of a shop, lines that differ, or further goals."""
    method, name, able = method_for(algorithm, kind), label or algorithm.name, f"these do: exact and {FAST}"
    if kind is Kind.RULES and not method.handles_rules:
        own = "" if algorithm.built_in else ", and a function of yours with a parameter objective"
        rules = "deadlines, forbidden changeovers, a limit on moves or lines that differ"
        raise InputError(f"{name} does not support {rules}, which {shop} has; {able}{own}")
    if objective.then and not breaks_ties(method, kind):
        own = "" if algorithm.built_in else ", and a function of yours with the parameters objective and then"
        raise InputError(f"{name} does not support further goals (then); {able}{own}")


def breaks_ties(method: Algorithm, kind: Kind) -> bool:
    """Return whether the algorithm that runs on this kind of problem supports further goals."""
    return method.name in ("exact", ROUTES[kind].heuristic) if method.built_in else method.takes_then


def check_waits(algorithm: Algorithm, kind: Kind | None, shop: str, label: str = "") -> None:
    """Refuse an algorithm that cannot serve this kind of shop, whose jobs may wait. A front has no ``kind``."""
    if kind is None and algorithm.built_in and algorithm.name != FOR_ANY_FRONT:
        cause = f"finds fronts only without waits, and the jobs of {shop} may wait"
        raise InputError(f"{label or algorithm.name} {cause}; {FOR_ANY_FRONT} supports that")
    if algorithm.no_wait_only:
        raise InputError(
            f"{label or algorithm.name} gets only no-wait distances, and the jobs of {shop} may wait; give it the "
            "placeholder {instance}, which has the waits"
        )
    if kind and algorithm.built_in and kind not in kinds_of(method_for(algorithm, kind).name):
        able = ", ".join(name for name in _ALL if kind in kinds_of(name))
        cause = "with dates, skips or closed hours " * algorithm.handles_waits
        raise InputError(
            f"{label or algorithm.name} does not support a flow with waits {cause}such as that of {shop}; these can: "
            f"{able} and {FAST}"
        )


def check_refinements(
    algorithm: Algorithm, params: Collection[str], kind: Kind | None, is_hybrid: bool = False
) -> None:
    """Refuse a parameter of a baseline that does not apply. Only a flowshop in one order has a ``kind``."""
    if not algorithm.built_in or algorithm.name not in BASELINES or kind is Kind.WAIT_MAKESPAN:
        return
    where = "only for the makespan of one line on which jobs may wait, without release dates, skips or closed hours"
    if "ties" in params:
        raise InputError(f"{algorithm.name} supports the parameter ties {where}")
    if "partial_search" in params and not is_hybrid:
        raise InputError(f"{algorithm.name} supports partial_search {where}; and for that of a plain hybrid flowshop")


@cache
def built_in(given: str) -> Algorithm:
    """The algorithm with this name."""
    name = real_name(given, "makespan").strip().lower()
    if name not in _ALL:
        raise unknown("algorithm", given, (*ALL_NAMES, FAST))
    if name != given:
        return built_in(name)
    module = import_module(f"nwfsp.algorithms.{'gaph' if name.startswith('gaph') else name}")
    facts = {key: value for key, value in _ALL[name].items() if key not in ("kinds", "gives_way")}
    kinds = kinds_of(name)
    facts |= {"handles_release": not kinds <= {Kind.TOUR, Kind.WAIT_MAKESPAN}}
    facts |= {"handles_rules": Kind.RULES in kinds, "handles_lines": bool(kinds & {Kind.LINES, Kind.RULES})}
    facts["handles_waits"] = bool(kinds & {*WITH_WAITS, Kind.LINES, Kind.RULES} or _ALL[name].get("gives_way"))
    facts |= {"rehearse": getattr(module, "rehearse", None), "warm_up_steps": partial(warm_up_steps, name)}
    return Algorithm(name, getattr(module, name), built_in=True, **facts)
