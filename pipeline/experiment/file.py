"""Read and check an experiment's TOML file."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

from nwfsp.benchmarks import generated_name
from nwfsp.benchmarks.dates import Dates
from nwfsp.formats.toml_file import read_toml
from nwfsp.plugins.function import Plugin
from nwfsp.plugins.objective import OwnObjective
from nwfsp.plugins.problem import find_problem
from nwfsp.problems.objective import names_own_objective
from nwfsp.problems.pair import with_further
from nwfsp.support.errors import InputError, positive_number, unknown
from pipeline.experiment import MAX_RUNS, Entry, Experiment, Rule, Source, StudyRequest
from pipeline.experiment.conditions import check_conditions, split_conditions
from pipeline.experiment.request import Range, SearchRequest, memory_size
from pipeline.experiment.schema import (
    BUDGETS,
    READING,
    EntryKeys,
    ExperimentKeys,
    GenerateKeys,
    SourceKeys,
    StudyKeys,
    TuneKeys,
    experiment_keys,
    objective_keys,
)

PRESETS = Path(__file__).with_name("presets")
_MAX_FILE_BYTES = 10_000_000
# The other options of reading are for files alone.
_FOR_NAMES = ("unit", "start", "shifts", "calendar", "after_shifts", "lines", "flow", "max_wait")


def load_experiment(name: str) -> Experiment:
    """A preset by its name, or a TOML file."""
    presets = {path.stem: path for path in sorted(PRESETS.glob("*.toml"))}
    path = presets.get(name.lower(), Path(name).expanduser())
    if not path.is_file():
        beside = (str(path.parent / other.name) for other in path.parent.glob("*.toml"))
        raise unknown("preset or experiment file", name, [*presets, *beside])
    document = read_toml(path, _MAX_FILE_BYTES)
    try:
        return _experiment(experiment_keys(document), path.stem, path.parent)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def check_tunes(name: str) -> None:
    """Refuse an experiment that is no search."""
    if not load_experiment(name).search:
        raise InputError(f"{name} has no section [tune]; its studies are for nwfsp run")


def _experiment(top: ExperimentKeys, name: str, base: Path) -> Experiment:
    usual = {key: getattr(top, key) for key in READING}
    for_names = {key: value if key in _FOR_NAMES else None for key, value in usual.items()}
    sources = [_source(keys, base, usual) for keys in top.instances]
    for block in top.generate:
        sources += [_source(SourceKeys(file=file, set=block.set), base, for_names) for file in _generated(block)]
    if top.tune and top.studies:
        raise InputError("a file has either [tune] or studies; put the comparison in a file of its own")
    search, studies = _search(top.tune) if top.tune else (None, top.studies)
    if not studies:
        raise InputError("there is no study; add a section such as [studies.main]")
    if top.problem is not None:
        top = _with_problem(top, studies.values(), base)
    return Experiment(
        name=top.name or name,
        description=top.description,
        sources=tuple(sources),
        seeds=top.seeds or (3 if search else 1),
        budget_scale=top.budget_scale,
        studies=tuple(
            _study(title, study, rule, base, top) for title, study in studies.items() for rule in _rules(title, study)
        ),
        search=search,
        allow_blind=top.allow_blind,
        has_module=top.problem is not None,
    )


def _with_problem(top: ExperimentKeys, studies: Iterable[StudyKeys], base: Path) -> ExperimentKeys:
    """Return the keys in which the ``evaluate`` of a user's problem is the objective."""
    given = {key for study in studies for key in ("objective", "then") if getattr(study, key) is not None}
    for key in sorted(given | top.model_fields_set & {"objective", "then", "generate"}):
        raise InputError(f"a problem of your own has its own instances and objective, and does not support {key}")
    keys = objective_keys(top.problem, "the problem")
    return top.model_copy(update={"objective": OwnObjective.of(find_problem(keys.name, base.resolve(), keys.files))})


def _rules(name: str, study: StudyKeys) -> list[Rule]:
    """Return the limits of a study's runs, once for each of its budgets."""
    budgets = {key: values for key in BUDGETS if (values := getattr(study, key)) is not None}
    if len(varying := [key for key, values in budgets.items() if values[1:]]) > 1:
        raise InputError(f"the study {name!r} has lists for {' and '.join(varying)}; only one limit may vary")
    for key, values in budgets.items():
        if not values or len(set(values)) < len(values):
            raise InputError(f"{key} of {name!r} must list different budgets, not {values}")
    if study.budget_ms and study.time_limit:
        raise InputError(f"the study {name!r} has both budget_ms and time_limit; keep one")
    memory = None if study.memory_limit is None else memory_size(f"memory_limit of {name!r}", study.memory_limit)
    choices = (dict(zip(budgets, values, strict=True)) for values in product(*budgets.values()))
    return [Rule(**limits, timeout=study.timeout, memory_limit=memory) for limits in choices]


def _search(tune: TuneKeys) -> tuple[SearchRequest, dict[str, StudyKeys]]:
    """What to search, and the study in which the winner is checked."""
    if any(
        values is not None and len(values) != 1 for values in (tune.algorithm, *(getattr(tune, key) for key in BUDGETS))
    ):
        raise InputError("[tune] takes one algorithm and one budget")
    given, conditions = split_conditions(tune.algorithm[0].params | tune.params)
    space = {key: _choices(key, value) for key, value in given.items()}
    check_conditions(conditions, {key: None if isinstance(values, Range) else values for key, values in space.items()})
    if [] in space.values() or not any(isinstance(values, Range) or len(values) > 1 for values in space.values()):
        raise InputError("params of [tune] needs a range such as d = { from = 2, to = 12 }, or a list of choices")
    for key in tune.defaults.keys() - space.keys():
        raise unknown("key in defaults:", key, space)
    study = StudyKeys(algorithms=tune.algorithm, **{key: value for key, value in tune if key in StudyKeys.model_fields})
    return SearchRequest(space, tune.runs, tune.unseen, tune.defaults, conditions), {"unseen": study}


def _choices(name: str, given: Any) -> Range | list[Any]:
    if isinstance(given, dict):
        return _range(name, given)
    return given if isinstance(given, list) else [given]


def _range(name: str, given: dict[str, Any]) -> Range:
    for key in given.keys() - {"from", "to", "log", "step"}:
        raise unknown(f"key in the range of {name}:", key, ("from", "to", "log", "step", "when"))
    ends, log = [given.get(end, "") for end in ("from", "to")], given.get("log", False)
    if not all(type(end) in (int, float) and abs(end) < 1e15 for end in ends) or not ends[0] < ends[1]:
        raise InputError(f"the range of {name} needs two numbers, with from less than to, not {given}")
    if not isinstance(log, bool) or (log and (given["from"] <= 0 or "step" in given)):
        raise InputError(f"in the range of {name}, log = true needs a start above 0 and no step")
    if "step" in given:
        positive_number(f"the step of {name}", given["step"], most=given["to"] - given["from"])
    return Range(given["from"], given["to"], log, given.get("step"))


def _study(name: str, study: StudyKeys, rule: Rule, base: Path, top: ExperimentKeys) -> StudyRequest:
    if not study.algorithms:
        raise InputError(f"the study {name!r} has no algorithms")
    entries = tuple(_entry(entry, base) for entry in study.algorithms)
    objective = _objective(top.objective if study.objective is None else study.objective, base)
    goals = with_further(objective, top.then if study.then is None else study.then)
    published = tuple(base / Path(file).expanduser() for file in study.published)
    return StudyRequest(name, entries, rule, tuple(study.outside_average), goals, published)


def _objective(value: object, base: Path) -> object:
    """A user's own is named from the experiment's folder, perhaps with the further ``files`` that it needs."""
    if isinstance(value, list) or (isinstance(value, str) and "," in value):
        return [_objective(member, base) for member in (value if isinstance(value, list) else value.split(","))]
    if isinstance(value, OwnObjective) or not (isinstance(value, dict) or names_own_objective(value)):
        return value
    keys = objective_keys(value)
    return OwnObjective.of(Plugin.find(keys.name, base.resolve(), keys.files, "objective"), keys.name)


def _entry(keys: EntryKeys, base: Path) -> Entry:
    return Entry(
        base,
        name="" if keys.command else keys.name,
        command=tuple(keys.command),
        label=keys.label or (keys.name if keys.command else ""),
        files=tuple(keys.files),
        params=keys.params,
    )


def _source(keys: SourceKeys, base: Path, usual: dict[str, Any]) -> Source:
    options = usual | {key: getattr(keys, key) for key in READING if key in keys.model_fields_set}
    for key in ("calendar", "products"):
        if isinstance(options[key], str) and options[key] != "none":
            options[key] = base / Path(options[key]).expanduser()
    return Source(keys.file, base, keys.setups, set=keys.set).read_with(**options)


def _generated(block: GenerateKeys) -> list[str]:
    if block.tardiness_factor is None and block.due_range is not None:
        raise InputError("[[generate]] has a due_range but no tardiness_factor")
    if block.tardiness_factor is None:
        dates = [Dates(None, 0, int(release)) for release in block.release_range]
    else:
        ranges = [60] if block.due_range is None else block.due_range
        dates = [Dates(*map(int, spread)) for spread in product(block.tardiness_factor, ranges, block.release_range)]
    count = len(block.sizes) * len(block.setups) * len(block.seeds) * len(dates)
    if not 0 < count <= MAX_RUNS:
        raise InputError(f"[[generate]] must give from 1 to {MAX_RUNS:,} instances, not {count:,}; see its sizes")
    combinations = product(dates, block.setups, block.sizes, block.seeds)
    return [generated_name(*size, level, seed, spread) for spread, level, size, seed in combinations]
