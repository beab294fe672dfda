"""The built-in algorithms by name. A module is imported only when its algorithm is asked for."""

from functools import cache
from importlib import import_module
from typing import Any

from nwfsp.model.objective import OBJECTIVES
from nwfsp.model.pair import Pair
from nwfsp.running.spec import Algorithm
from nwfsp.support.errors import InputError, unknown

_FITTED = "A reading fitted to the paper's Tables 2-3; the original publication was not available."

_GENERAL = {"objectives": OBJECTIVES, "handles_release": True, "takes_objective": True}
FAST = "fast"

# Raise an algorithm's version whenever an edit, also to a primitive, may change its results.
_BUILT_IN: dict[str, dict[str, Any]] = {
    "neh": {
        **_GENERAL,
        "version": "1",
        "iterates": False,
        "source": "Nawaz, Enscore and Ham (1983), as the paper prints it.",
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
        "source": "Ruiz and Stützle (2008). Structure and parameters follow second-hand descriptions.",
    },
    "hga": {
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
    "anneal": {**_GENERAL, "version": "1", "source": "Not in the paper. Simulated annealing on block swaps."},
    "memetic": {
        **_GENERAL,
        "version": "1",
        "source": "Not in the paper. A small population of iterated descents on block exchanges, with order crossover.",
    },
    "exact": {
        **_GENERAL,
        "handles_lines": True,
        "version": "3",
        "default_time_limit": 60.0,
        "source": "Not in the paper. EAX, the assignment and subtour bounds, arc elimination and CP-SAT for the "
        "makespan; a heuristic, a Lagrangian bound and dynamic programming otherwise.",
    },
}
NAMES = tuple(_BUILT_IN)

# These serve only pairs of objectives, so they stand apart: all in NAMES serve the makespan.
_TWO = {**_GENERAL, "objectives": (), "finds_fronts": True}
_FOR_FRONTS: dict[str, dict[str, Any]] = {
    "tpls": {
        **_TWO,
        "version": "2",
        "source": "Not in the paper. A two-phase local search: both single-objective solvers, then annealing on "
        "weighted sums and a Pareto local search.",
    },
    "mo_igbs": {
        **_TWO,
        "version": "1",
        "source": "Not in the paper, which leaves two objectives open. The steps of IGBS on random weighted sums.",
    },
}
FRONT_NAMES = tuple(_FOR_FRONTS)

_ANY_LINES = {**_GENERAL, "handles_lines": True, "version": "1"}
_FOR_LINES: dict[str, dict[str, Any]] = {
    "neh2": {**_ANY_LINES, "iterates": False, "source": "NEH2 of Naderi and Ruiz (2010): NEH that tries every line."},
    "ig2": {
        **_ANY_LINES,
        "source": "After the first stage of Ruiz, Pan and Naderi (2019), without its moves of neighbouring jobs. The "
        "parameters are not confirmed against the original.",
    },
    "balance": {**_ANY_LINES, "source": "Not in the paper. EAX on all lines as one tour, and annealing on exchanges."},
}
LINE_NAMES = tuple(_FOR_LINES)
_ALL = _BUILT_IN | _FOR_FRONTS | _FOR_LINES


def real_name(name: str, objective: str | Pair, has_release: bool, has_lines: bool = False) -> str:
    """``fast`` stands for the best heuristic, and with two objectives ``igbs`` for its form for two.

    A plant counts as having release dates.
    """
    if isinstance(objective, Pair):
        return {FAST: "tpls", "igbs": "mo_igbs"}.get(name.strip().lower(), name)
    if name.strip().lower() != FAST:
        return name
    if has_lines:
        return "balance"
    return "memetic" if has_release or objective == "tardiness" else "eax" if objective == "makespan" else "anneal"


def check_serves(algorithm: Algorithm, objective: str | Pair, label: str = "") -> None:
    """Refuse an algorithm that cannot minimise the objective, and name those that can."""
    if algorithm.serves(objective):
        return
    if isinstance(objective, Pair):
        task, able = f"find a front of {' and '.join(objective)}", list(FRONT_NAMES)
    else:
        task = f"minimise the {objective}" + " alone" * (algorithm.name in FRONT_NAMES)
        able = [name for name, facts in _BUILT_IN.items() if objective in facts.get("objectives", ("makespan",))]
    own = "; a function of yours needs a parameter objective, and a program the placeholder {objective}"
    raise InputError(
        f"{label or algorithm.name} cannot {task}; these can: {', '.join(able)} and {FAST}"
        + ("" if algorithm.built_in else own)
    )


def check_lines(algorithm: Algorithm, shop: str, label: str = "") -> None:
    """Refuse an algorithm that gives one sequence, for a shop with several lines."""
    if not algorithm.handles_lines:
        own = "; a function of yours needs a parameter lines, and a program the placeholder {lines}"
        raise InputError(
            f"{label or algorithm.name} plans one line, and {shop} has several; these can: {', '.join(LINE_NAMES)}, "
            f"exact and {FAST}" + ("" if algorithm.built_in else own)
        )


@cache
def built_in(given: str) -> Algorithm:
    """The algorithm with this name."""
    name = real_name(given, "makespan", has_release=False).strip().lower()
    if name not in _ALL:
        raise unknown("algorithm", given, (*NAMES, *FRONT_NAMES, *LINE_NAMES, FAST))
    if name != given:
        return built_in(name)
    module = import_module(f"nwfsp.algorithms.{'gaph' if name.startswith('gaph') else name}")
    facts = _ALL[name]
    return Algorithm(name, getattr(module, name), built_in=True, rehearse=getattr(module, "rehearse", None), **facts)
