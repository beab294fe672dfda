"""From an entry of a study to its algorithm, and to a variant for each setting of its parameters."""

import inspect
import json
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from nwfsp import InputError
from nwfsp.algorithms import Algorithm
from nwfsp.lookup import find
from nwfsp.plugins.function import Plugin
from nwfsp.plugins.program import Program
from nwfsp.problems.pair import find_objectives
from pipeline.experiment import Entry, StudyRequest
from pipeline.experiment.conditions import Conditions, check_conditions, distinct, effective, inactive, split_conditions
from pipeline.plan import Variant

# What a worker needs in order to load an algorithm.
AlgorithmSpec = str | Plugin | Program


def grid_of(entry: Entry) -> tuple[dict[str, list[Any]], Conditions]:
    """Return the values of each parameter, and the conditions on them."""
    params, conditions = split_conditions(entry.params)
    for key, value in params.items():
        if value == []:
            raise InputError(f"the list of values for {key!r} is empty")
        if key in conditions and "values" not in entry.params[key]:
            raise InputError(f"a grid supports no range; list the values of {key}, as in values = [1, 2]")
    grid = {key: value if isinstance(value, list) else [value] for key, value in params.items()}
    check_conditions(conditions, grid)
    return grid, conditions


def fillers_for(algorithm: Algorithm, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the values whose parameters have no default, and so need one even where it has no effect."""
    own = inspect.signature(algorithm.function).parameters
    return {name: value for name, value in values.items() if name not in own or own[name].default is own[name].empty}


def variants_of(entry: Entry, request: StudyRequest, specs: dict[str, AlgorithmSpec]) -> list[Variant]:
    """Return one for each setting of an entry. ``specs`` gains its algorithm."""
    spec, rule, objective = _spec(entry), request.rule, find_objectives(request.objective)
    if isinstance(spec, Program):
        spec.check(entry.params, 1.0 if rule.timed else None, rule.iterations)
    algorithm = load_algorithm(spec)
    endless = algorithm.built_in and algorithm.iterates and algorithm.name != "exact"
    if endless and not rule.timed and rule.iterations is None:
        raise InputError(
            f"{algorithm.name} would never stop: give the study {request.name!r} budget_ms, time_limit or iterations"
        )
    specs[algorithm.identity] = spec

    grid, conditions = grid_of(entry)
    fillers = fillers_for(algorithm, {key: grid[key][0] for key in conditions})
    varied = [key for key, values in grid.items() if len(values) > 1]
    shown = varied if entry.label else list(grid)
    stem = entry.label or (_program_name(entry) if entry.command else algorithm.name)
    variants = []
    for setting in distinct(conditions, (dict(zip(grid, own, strict=True)) for own in product(*grid.values()))):
        params, idle = (
            algorithm.resolve(effective(conditions, setting, fillers), objective),
            inactive(conditions, setting),
        )
        try:
            json.dumps(params)
        except TypeError:
            raise InputError(f"a parameter of {stem} is a date or a time; put it in quotes") from None
        suffix = ", ".join(f"{key}={params[key]}" for key in shown if key not in idle)
        label = f"{stem}({suffix})" if suffix else stem
        name = algorithm.name if algorithm.built_in else stem
        variants.append(
            Variant(
                label,
                name,
                algorithm.identity,
                params,
                varied,
                algorithm.source,
                algorithm.built_in,
                algorithm.iterates,
                idle,
            )
        )
    return variants


def _spec(entry: Entry) -> AlgorithmSpec:
    if entry.plugin:
        return entry.plugin
    base = entry.base.resolve()
    if entry.command:
        return Program.find(entry.command, base, entry.files)
    return Plugin.find(entry.name, base, entry.files) if ":" in entry.name else entry.name


def _program_name(entry: Entry) -> str:
    """The last file among the arguments, so that ``java -jar tabu.jar`` is called tabu."""
    files = [word for word in entry.command if len(word) < 256 and (entry.base / word).is_file()]
    return Path(files[-1] if files else entry.command[0]).stem


def load_algorithm(spec: AlgorithmSpec) -> Algorithm:
    """The algorithm itself."""
    return find(spec) if isinstance(spec, str) else spec.load()
