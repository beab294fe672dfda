"""Select an experiment's instances."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from nwfsp import InputError, Instance, Shop, load, load_all
from nwfsp.benchmarks import Benchmark, matching
from nwfsp.formats.plant_file import PlantFile
from nwfsp.loading import not_found, split_pick
from nwfsp.model.waits import NO_WAIT, find_flow
from nwfsp.problems.objective import MAKESPAN, MOVES
from nwfsp.problems.pair import most_demanding
from nwfsp.support.notes import note
from pipeline.experiment import Source
from pipeline.experiment.planned import FLOWSHOP, MODULE, SHOP, PlannedInstance
from pipeline.problems import PROBLEMS
from pipeline.problems.account import Account
from pipeline.problems.flowshops import NO_OVERTAKING

Say = Callable[[str], None]
Found = tuple[str, Benchmark | Instance | Shop | Path, str]  # the problem, what was read, and where from

_FOR_NAMES = ("unit", "start", "shifts", "calendar", "flow", "max_wait", "max_early", "after_shifts")


def select(
    sources: Iterable[Source],
    say: Say = lambda _: None,
    objectives: Sequence[str] | None = None,
    of_module: bool = False,
) -> tuple[list[PlannedInstance], dict[str, bytes]]:
    """The instances as the ``objectives`` see them, each content once, and the copies of those from files.

    Without objectives, each has all that it was given. ``say`` hears what was read, once for files that are alike.
    If they are ``of_module``, the objective names a user's problem, which reads them.
    """
    chosen: dict[str, PlannedInstance] = {}
    copies, names = {}, set[tuple[str, bool]]()
    for source in sources:
        for problem, found, origin in _of_module(source) if of_module else _of_library(source, objectives or (), say):
            for planned, copy in PROBLEMS[problem].identify(found, source, objectives):
                if twin := chosen.get(planned.fingerprint):
                    _note_twin(origin, planned, twin, source)
                    continue
                chosen[planned.fingerprint] = planned = _with_free_name(planned, source, names)
                names.add((planned.name, planned.dated))
                if copy is not None:
                    copies[planned.fingerprint] = copy
    if not chosen:
        example = "data/*.txt" if of_module else "SSD10_*"
        raise InputError(f'the experiment has no instances; add a line such as instances = ["{example}"]')
    return list(chosen.values()), copies


def _note_twin(origin: str, planned: PlannedInstance, twin: PlannedInstance, source: Source) -> None:
    if source.set and twin.set != planned.set:
        note(f"{origin} is in the sets {twin.set} and {planned.set}, and counts only in the first")
    elif twin.name != planned.name and not (twin.named and planned.named):
        same = "content" if planned.problem == MODULE else "times"
        note(f"{origin} has the same {same} as {twin.name}, and is run only once")


def _with_free_name(planned: PlannedInstance, source: Source, taken: set[tuple[str, bool]]) -> PlannedInstance:
    if (planned.name, planned.dated) not in taken:
        return planned
    if source.set and (f"{planned.name} ({source.set})", planned.dated) not in taken:
        return replace(planned, name=f"{planned.name} ({source.set})")
    return replace(planned, name=f"{planned.name} ({planned.flow if planned.named else planned.fingerprint[:6]})")


def _of_module(source: Source) -> Iterator[Found]:
    for option in ["setups"] if source.setups else source.options:
        raise InputError(f"a problem of your own reads its files itself, and does not support the option {option}")
    return ((MODULE, Path(path), path) for path in _files(source, os.path.expanduser(source.pattern)))


def _of_library(source: Source, objectives: Sequence[str], say: Say) -> Iterator[Found]:
    """Names come first, so that a folder of exported files does not hide them."""
    for name in (name for name in objectives if MOVES in name.split(">")):
        raise InputError(f"moves are counted against a previous plan, so an experiment cannot have the goals {name}")
    if not source.setups and (named := matching(source.pattern)):
        yield from ((FLOWSHOP, found, found.name) for found in _named(named, source))
        return
    written = os.path.expanduser(source.pattern)
    pick, account = split_pick(str(source.base / written))[1], Account()
    setups = None if source.setups is None else source.base / source.setups
    options = {**source.options, "objective": most_demanding(MAKESPAN, *objectives)}
    for path in _files(source, written.removesuffix(f"#{pick}") if pick else written):
        if keys := PlantFile.of(path).solving:
            note(f"{path}: an experiment takes only how to read the files, and not {', '.join(keys)}")
        for shop in load_all(f"{path}#{pick}" if pick else path, setups, **options):
            account.add(shop)
            yield SHOP if isinstance(shop, Shop) else FLOWSHOP, shop, path
    for line in account.lines():
        say(line)


def _named(benchmarks: Iterable[Benchmark], source: Source) -> Iterator[Benchmark | Instance]:
    """Yield each as a name, or as an instance if the options change more than a name can say."""
    if source.options.get("overtake"):
        raise InputError(f"{NO_OVERTAKING}; use nwfsp solve")
    if source.options.get("stage_machines"):
        raise InputError(f"stage_machines is supported for text files, and {source.pattern} names instances")
    options = {key: source.options.get(key) for key in _FOR_NAMES}
    has_hours = options["shifts"] or options["calendar"] not in (None, "none")
    needs_copy = has_hours or (options["max_wait"], options["max_early"]) != (None, None)
    for benchmark in benchmarks:
        benchmark = benchmark.on_lines(source.options.get("lines") or benchmark.lines)
        yield (
            load(benchmark.name, **options) if needs_copy else benchmark.in_flow(find_flow(options["flow"] or NO_WAIT))
        )


def _files(source: Source, pattern: str) -> list[str]:
    """Return those that a file's name, a folder or a pattern stands for, with the numbers in their names in order."""
    whole = str(source.base / pattern)
    if os.path.isdir(whole):
        paths = glob.glob(os.path.join(glob.escape(whole), "*"))
    elif os.path.exists(whole):
        paths = [whole]
    else:
        paths = [str(source.base / path) for path in glob.glob(pattern, root_dir=source.base, recursive=True)]
    files = [p for p in paths if os.path.isfile(p) and not os.path.basename(p).startswith("~$")]  # Excel's locks
    if not files and (inner := [path for path in paths if os.path.isdir(path)]):
        deeper = os.path.join(source.pattern, *["*"] * (1 + os.path.isdir(whole)))
        cause = f"{source.pattern!r} has only folders, such as {os.path.basename(min(inner))!r}, and no files"
        raise InputError(f"{cause}; to read the files in those, give {deeper!r}")
    if not files and os.path.isdir(whole):
        raise InputError(f"the folder {source.pattern!r} has no files")
    if not files:
        raise InputError(f"nothing matches: {not_found(source.pattern, source.base)}")
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path))
