"""Read and check an experiment's TOML file."""

import inspect
import re
from itertools import product
from pathlib import Path
from typing import Any

from nwfsp.benchmarks import generated_name
from nwfsp.benchmarks.dates import Dates
from nwfsp.formats.toml_file import read_toml
from nwfsp.loading import load
from nwfsp.plugins.function import Plugin
from nwfsp.plugins.objective import OwnObjective
from nwfsp.problems.objective import names_own_objective
from nwfsp.problems.pair import with_further
from nwfsp.support.errors import InputError, positive_number, unknown, whole_number
from pipeline.experiment import MAX_RUNS, Entry, Experiment, Rule, Source, StudyRequest
from pipeline.experiment.conditions import check_conditions, split_conditions
from pipeline.experiment.request import Range, SearchRequest, memory_size

PRESETS = Path(__file__).with_name("presets")
_MAX_FILE_BYTES = 10_000_000
_READING = tuple(name for name in inspect.signature(load).parameters if name not in ("source", "setups", "objective"))
_FOR_NAMES = ("unit", "start", "shifts", "calendar", "lines", "flow", "max_wait")  # the others are for files alone
_TIMES = ("budget_ms", "time_limit", "timeout")
# The keys of each place, by how a message names it.
_TOP, _STUDY = "at the top of the file, above the first [section]", "in a study, under [studies.NAME]"
_ENTRY, _SOURCE, _GENERATE = "in an entry of algorithms", "in an entry of instances", "under [[generate]]"
_TUNE, _BUDGETS = "under [tune]", ("budget_ms", "time_limit", "iterations")
_KEYS = {
    _TOP: (
        "name",
        "description",
        "instances",
        "generate",
        "seeds",
        "budget_scale",
        "studies",
        "tune",
        "objective",
        "then",
        "allow_blind",
        *_READING,
    ),
    _STUDY: ("algorithms", *_TIMES, "iterations", "memory_limit", "outside_average", "objective", "then", "published"),
    _TUNE: (
        "algorithm",
        "params",
        "runs",
        "unseen",
        "defaults",
        *_TIMES,
        "iterations",
        "memory_limit",
        "objective",
        "then",
    ),
    _ENTRY: ("name", "command", "label", "params", "files"),
    _SOURCE: ("file", "setups", "set", *_READING),
    _GENERATE: ("sizes", "setups", "seeds", "set", *Dates._fields),
}


def load_experiment(name: str) -> Experiment:
    """A preset by its name, or a TOML file."""
    presets = {path.stem: path for path in sorted(PRESETS.glob("*.toml"))}
    path = presets.get(name.lower(), Path(name).expanduser())
    if not path.is_file():
        beside = (str(path.parent / other.name) for other in path.parent.glob("*.toml"))
        raise unknown("preset or experiment file", name, [*presets, *beside])
    document = read_toml(path, _MAX_FILE_BYTES)
    try:
        return _experiment(document, path.stem, path.parent)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def check_tunes(name: str) -> None:
    """Refuse an experiment that is no search."""
    if not load_experiment(name).search:
        raise InputError(f"{name} has no section [tune]; its studies are for nwfsp run")


def _experiment(document: dict[str, Any], name: str, base: Path) -> Experiment:
    top = _table(document, "the file", _TOP)
    sources = [
        _source(item, base, {key: top.get(key) for key in _READING}) for item in _listed(top.get("instances", []))
    ]
    for_names = {key: top.get(key) if key in _FOR_NAMES else None for key in _READING}
    sources += [
        _source({"file": name} | {key: block[key] for key in block.keys() & {"set"}}, base, for_names)
        for block in _listed(top.get("generate", []))
        for name in _generated(block)
    ]
    studies, search = top.get("studies"), None
    if "tune" in top:
        if studies:
            raise InputError("a file has either [tune] or studies; put the comparison in a file of its own")
        search, studies = _search(top["tune"])
    if isinstance(studies, list):  # [[studies]], each with a name
        named = [(_text("the name of a study", _table(s, "a study").get("name")), s) for s in studies]
        studies = {title: {k: v for k, v in study.items() if k != "name"} for title, study in named}
        if len(studies) < len(named):
            raise InputError("two studies have the same name")
    if not isinstance(studies, dict) or not studies:
        raise InputError("there is no study; add a section such as [studies.main]")
    if not isinstance(allow_blind := top.get("allow_blind", False), bool):
        raise InputError(f"allow_blind is true or false, not {allow_blind!r}")
    return Experiment(
        name=_text("name", top.get("name", name)),
        description=_text("description", top["description"]) if "description" in top else "",
        sources=tuple(sources),
        seeds=whole_number("seeds", top.get("seeds", 3 if search else 1), 1),
        budget_scale=positive_number("budget_scale", top.get("budget_scale", 1)),
        studies=tuple(
            _study(title, own, base, top.get("objective", "makespan"), top.get("then"))
            for title, study in studies.items()
            for own in _for_each_budget(title, study)
        ),
        search=search,
        allow_blind=allow_blind,
    )


def _for_each_budget(name: str, value: object) -> list[dict[str, Any]]:
    study = _table(value, f"the study {name!r}", _STUDY)
    listed = [key for key in _BUDGETS if isinstance(study.get(key), list)]
    if len(listed) > 1:
        raise InputError(f"the study {name!r} has lists for {' and '.join(listed)}; only one limit may vary")
    for key in listed:
        if not study[key] or any(study[key].count(own) > 1 for own in study[key]):
            raise InputError(f"{key} of {name!r} must list different budgets, not {study[key]}")
        return [study | {key: own} for own in study[key]]
    return [study]


def _search(value: object) -> tuple[SearchRequest, dict[str, Any]]:
    """What to search, and the study in which the winner is checked."""
    tune = dict(_table(value, "[tune]", _TUNE))
    for key in ("algorithm", "params", "runs"):
        if key not in tune:
            raise InputError(f"[tune] needs the key {key}")
    if any(isinstance(tune.get(key), list) for key in (*_BUDGETS, "algorithm")):
        raise InputError("[tune] takes one algorithm and one budget")
    algorithm, space = tune.pop("algorithm"), _table(tune.pop("params"), "params")
    fixed = _table(algorithm.get("params", {}), "params") if isinstance(algorithm, dict) else {}
    space, conditions = split_conditions(fixed | space)
    space = {key: _range(key, own) if isinstance(own, dict) else _listed(own) for key, own in space.items()}
    check_conditions(conditions, {key: None if isinstance(own, Range) else own for key, own in space.items()})
    if [] in space.values() or not any(isinstance(own, Range) or len(own) > 1 for own in space.values()):
        raise InputError("params of [tune] needs a range such as d = { from = 2, to = 12 }, or a list of choices")
    unseen = positive_number("unseen, the share of the instances,", tune.pop("unseen", 0.3), most=0.9)
    runs, defaults = whole_number("runs", tune.pop("runs"), 10, MAX_RUNS), _table(tune.pop("defaults", {}), "defaults")
    for key in defaults.keys() - space.keys():
        raise unknown("key in defaults:", key, space)
    return SearchRequest(space, runs, unseen, defaults, conditions), {"unseen": tune | {"algorithms": [algorithm]}}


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


def _study(name: str, value: object, base: Path, objective: object, then: object) -> StudyRequest:
    study = _table(value, f"the study {name!r}", _STUDY)
    limits: dict[str, Any] = {key: positive_number(f"{key} of {name!r}", study[key]) for key in _TIMES if key in study}
    if "iterations" in study:
        limits["iterations"] = whole_number(f"iterations of {name!r}", study["iterations"])
    if "memory_limit" in study:
        limits["memory_limit"] = memory_size(f"memory_limit of {name!r}", study["memory_limit"])
    if "budget_ms" in study and "time_limit" in study:
        raise InputError(f"the study {name!r} has both budget_ms and time_limit; keep one")
    entries = tuple(_entry(item, base) for item in _listed(study.get("algorithms", [])))
    if not entries:
        raise InputError(f"the study {name!r} has no algorithms")
    outside = ("{}x{}".format(*_size(size)) for size in _listed(study.get("outside_average", [])))
    goals = with_further(_objective(study.get("objective", objective), base), study.get("then", then))
    published = tuple(base / Path(_text("published", own)).expanduser() for own in _listed(study.get("published", [])))
    return StudyRequest(name, entries, Rule(**limits), tuple(outside), goals, published)


def _objective(value: object, base: Path) -> object:
    """A user's own is named from the experiment's folder, perhaps with the further ``files`` that it needs."""
    if not isinstance(value, dict) and not names_own_objective(value):
        return value
    entry = value if isinstance(value, dict) else {"name": value}
    for key in entry.keys() - {"name", "files"}:
        raise unknown("key of an objective:", key, ("name", "files"))
    files = [_text("an entry of files", file) for file in _listed(entry.get("files", []))]
    name = _text("the name of an objective", entry.get("name"))
    return OwnObjective.of(Plugin.find(name, base.resolve(), files, "objective"), name)


def _entry(value: object, base: Path) -> Entry:
    if isinstance(value, str):
        return Entry(base, value.strip())
    entry = _table(value, "an algorithm (whose parameters go in params)", _ENTRY)
    if "name" not in entry and "command" not in entry:
        raise InputError("an algorithm needs a name or a command")
    if "command" in entry and not (isinstance(entry["command"], list) and entry["command"]):
        raise InputError('a command is a list of arguments, such as ["./solver", "{instance}"]; there is no shell')
    name, label = (_text(key, entry[key]) if key in entry else "" for key in ("name", "label"))
    return Entry(
        base,
        name="" if "command" in entry else name,
        command=tuple(_text("an argument of a command", word, strip=False) for word in entry.get("command", ())),
        label=label or (name if "command" in entry else ""),
        files=tuple(_text("an entry of files", file) for file in _listed(entry.get("files", []))),
        params=_table(entry.get("params", {}), "params"),
    )


def _source(value: object, base: Path, usual: dict[str, Any]) -> Source:
    source = {"file": value} if isinstance(value, str) else _table(value, "an instance", _SOURCE)
    setups = _text("setups", source["setups"]) if "setups" in source else None
    own = {key: source.get(key, usual[key]) for key in _READING}
    for key in ("calendar", "products"):
        if isinstance(own[key], str) and own[key] != "none":
            own[key] = base / Path(own[key]).expanduser()
    pattern = value.strip() if isinstance(value, str) else _text("the file of an instance", source.get("file"))
    return Source(pattern, base, setups, set=_text("set", source["set"]) if "set" in source else None).read_with(**own)


def _generated(value: object) -> list[str]:
    block = _table(value, "[[generate]]", _GENERATE)
    sizes = [_size(size) for size in _listed(block.get("sizes", []))]
    levels = [whole_number("a setup level", level, most=10**9 - 1) for level in _listed(block.get("setups", 0))]
    seeds = [whole_number("a seed to generate", seed, most=10**18 - 1) for seed in _listed(block.get("seeds", 1))]
    if "due_range" in block and "tardiness_factor" not in block:
        raise InputError("[[generate]] has a due_range but no tardiness_factor")
    usual = {"tardiness_factor": None, "due_range": 60 if "tardiness_factor" in block else 0, "release_range": 0}
    spreads = [
        [_percent(key, v) for v in _listed(block[key])] if key in block else [usual[key]] for key in Dates._fields
    ]
    dates = [Dates(*spread) for spread in product(*spreads)]  # type: ignore[arg-type]
    count = len(sizes) * len(levels) * len(seeds) * len(dates)
    if not 0 < count <= MAX_RUNS:
        raise InputError(f"[[generate]] must give from 1 to {MAX_RUNS:,} instances, not {count:,}; see its sizes")
    return [generated_name(*size, level, seed, own) for own, level, size, seed in product(dates, levels, sizes, seeds)]


def _percent(key: str, value: object) -> int:
    most = 1 if key == "tardiness_factor" else 9
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not 0 <= value <= most
        or round(value, 2) != value
    ):
        raise InputError(f"{key} is a number from 0 to {most} with at most two decimals, not {value!r}")
    return round(100 * value)


def _size(value: object) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,18})\s*[xX*\u00d7]\s*(\d{1,18})\s*", str(value))
    if match is None:
        raise InputError(f'a size is written like "100x10", not {value!r}')
    return int(match[1]), int(match[2])


def _table(value: object, what: str, place: str | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a table, not {value!r}")
    for key in value:
        if place and key not in _KEYS[place]:
            if home := next((other for other, keys in _KEYS.items() if key in keys), None):
                raise InputError(f"the key {key!r} stands in {what}, but belongs {home}")
            raise unknown(f"key in {what}:", key, _KEYS[place])
    return value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(what: str, value: object, strip: bool = True) -> str:
    if not isinstance(value, str) or (strip and not value.strip()):
        raise InputError(f"{what} must be text in quotes, not {value!r}")
    return " ".join(value.split()) if strip else value
