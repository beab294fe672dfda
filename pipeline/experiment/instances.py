"""Select an experiment's instances."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from nwfsp import InputError, Instance, Shop, load, load_all
from nwfsp.benchmarks import Benchmark, catalogue, lookup, matching
from nwfsp.formats.known_hours import require_known_hours
from nwfsp.formats.plant_file import PlantFile
from nwfsp.loading import not_found, split_pick
from nwfsp.model.waits import NO_WAIT, find_flow
from nwfsp.problems.objective import MAKESPAN, MOVES, TARDINESS
from nwfsp.problems.pair import find_objectives, most_demanding
from nwfsp.support.notes import note
from pipeline.experiment import Source
from pipeline.experiment.account import Account
from pipeline.experiment.copies import pack
from pipeline.experiment.planned import PlannedInstance

OWN_SET = "files"

_NO_OVERTAKING = "an experiment stores only the order of the jobs, and so does not support overtaking"


def select(
    sources: Iterable[Source], say: Callable[[str], None] = lambda _: None, objectives: Sequence[str] | None = None
) -> tuple[list[PlannedInstance], dict[str, bytes]]:
    """The instances as the ``objectives`` see them, each content once, and the packed copies of those from files.

    Without objectives, each has all that it was given. ``say`` hears what was read, once for files that are alike.
    """
    chosen: dict[str, PlannedInstance] = {}
    copies, names = {}, set()
    sets = {b.fingerprint: b.set for b in catalogue().values() if b.checksum}
    for name in (own for own in objectives or () if MOVES in own.split(">")):
        raise InputError(f"moves are counted against a previous plan, so an experiment cannot have the goals {name}")
    needs = most_demanding(MAKESPAN, *(objectives or ()))
    for source in sources:
        for found, origin in _find(replace(source, options={**source.options, "objective": needs}), say):
            for planned, shop in _as_seen(found, objectives, sets):
                if planned.has_waits:  # a set has one flow, so that no table holds it against the paper's figures
                    benchmark = lookup(origin) if origin == planned.name else None
                    planned = replace(planned, set=f"{benchmark.set if benchmark else planned.set}_{planned.flow}")
                if source.set and not (planned.has_waits and source.set in sets.values()):
                    planned = replace(planned, set=source.set)
                if twin := chosen.get(planned.fingerprint):
                    if source.set and twin.set != planned.set:
                        note(f"{origin} is in the sets {twin.set} and {planned.set}, and counts only in the first")
                    elif twin.name != planned.name and not (twin.named and planned.named):
                        note(f"{origin} has the same times as {twin.name}, and is run only once")
                    continue
                if (planned.name, planned.dated) in names:
                    mark = planned.flow if planned.named else planned.fingerprint[:6]
                    mark = (
                        source.set
                        if source.set and (f"{planned.name} ({source.set})", planned.dated) not in names
                        else mark
                    )
                    planned = replace(planned, name=f"{planned.name} ({mark})")
                if shop is not None:
                    copies[planned.fingerprint] = pack(shop)
                chosen[planned.fingerprint] = planned
                names.add((planned.name, planned.dated))
    if not chosen:
        raise InputError('the experiment has no instances; add a line such as instances = ["SSD10_*"]')
    return list(chosen.values()), copies


def _as_seen(
    found: Benchmark | Instance, objectives: Sequence[str] | None, sets: dict[str, str]
) -> Iterator[tuple[PlannedInstance, Instance | None]]:
    """With and without its due dates, as need be; and the shop itself, unless its name will do."""
    if isinstance(found, Benchmark) and found.checksum and most_demanding(MAKESPAN, *(objectives or ())) != TARDINESS:
        size = found.jobs, found.machines
        yield PlannedInstance(found.name, found.set, *size, 0, found.fingerprint, True, flow=found.flow), None
        return
    if isinstance(found, Shop):
        raise InputError(
            f"an experiment stores only the order of the jobs, and {found.name} is a general shop; use nwfsp solve"
        )
    whole = found.build() if isinstance(found, Benchmark) else found
    require_known_hours(whole, None)
    shops = [find_objectives(name).shop(whole) for name in objectives] if objectives else [whole.with_whole_dates()]
    for shop in shops:
        named, key = isinstance(found, Benchmark), shop.dated_fingerprint
        group = (
            found.set if isinstance(found, Benchmark) else sets.get(key, OWN_SET + f"_F{shop.lines}" * (shop.lines > 1))
        )
        facts = (shop.num_jobs, shop.num_machines, shop.decimals, key, named, shop.due is not None, shop.has_release)
        if shop.overtake:
            raise InputError(f"{_NO_OVERTAKING}, which {shop.name} allows; use nwfsp solve")
        yield (
            PlannedInstance(shop.name, group, *facts, shop.is_plant, shop.lines, shop.flow, shop.has_rules),
            None if named else shop,
        )


def _find(source: Source, say: Callable[[str], None]) -> Iterator[tuple[Benchmark | Instance, str]]:
    """Names come first, so that a folder of exported files does not hide them."""
    if source.options.get("overtake"):
        raise InputError(f"{_NO_OVERTAKING}; use nwfsp solve")
    if not source.setups and (named := matching(source.pattern)):
        named = [benchmark.on_lines(source.options.get("lines") or benchmark.lines) for benchmark in named]
        own = {
            key: source.options.get(key)
            for key in ("unit", "start", "shifts", "calendar", "flow", "max_wait", "max_early", "after_shifts")
        }
        needs_copy = (
            own["shifts"]
            or own["calendar"] not in (None, "none")
            or (own["max_wait"], own["max_early"]) != (None, None)
        )
        flow = find_flow(own["flow"] or NO_WAIT)
        yield from ((load(one.name, **own) if needs_copy else one.in_flow(flow), one.name) for one in named)
        return
    pattern, pick = split_pick(str(source.base / os.path.expanduser(source.pattern)))
    if os.path.isdir(pattern):
        paths = glob.glob(os.path.join(glob.escape(pattern), "*"))
    elif os.path.exists(pattern):
        paths = [pattern]
    else:
        relative = split_pick(os.path.expanduser(source.pattern))[0]
        paths = [str(source.base / p) for p in glob.glob(relative, root_dir=source.base, recursive=True)]
    setups = None if source.setups is None else source.base / source.setups
    files = [p for p in paths if os.path.isfile(p) and not os.path.basename(p).startswith("~$")]  # Excel's locks
    if not files and paths and (inner := [p for p in paths if os.path.isdir(p)]):
        deeper = os.path.join(source.pattern, *["*"] * (1 + os.path.isdir(pattern)))
        cause = f"{source.pattern!r} has only folders, such as {os.path.basename(min(inner))!r}, and no files"
        raise InputError(f"{cause}; to read the files in those, give {deeper!r}")
    if not files and os.path.isdir(pattern):
        raise InputError(f"the folder {source.pattern!r} has no files")
    if not files:
        raise InputError(f"nothing matches: {not_found(source.pattern, source.base)}")
    account = Account()
    for path in sorted(files, key=lambda p: re.sub(r"\d+", lambda digits: digits[0].zfill(12), p)):
        if keys := PlantFile.of(path).solving:
            note(f"{path}: an experiment takes only how to read the files, and not {', '.join(keys)}")
        for instance in load_all(f"{path}#{pick}" if pick else path, setups, **source.options):
            account.add(instance)
            yield instance, path
    for line in account.lines():
        say(line)
