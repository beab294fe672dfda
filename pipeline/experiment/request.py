"""What a user asks for: instances, seeds and studies."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nwfsp.formats.options import Options
from nwfsp.plugins.function import Plugin
from nwfsp.problems.pair import with_further
from nwfsp.support.errors import InputError, positive_number, unknown, whole_number
from pipeline.experiment.conditions import Conditions

MAX_RUNS = 5_000_000


@dataclass(frozen=True)
class Source:
    """A glob over names or files, relative to ``base``, and perhaps a file of setups.

    ``options`` are arguments of `nwfsp.load` that say how to read the files. ``set`` names their set.
    """

    pattern: str
    base: Path
    setups: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    set: str | None = None

    def read_with(self, **options: Any) -> "Source":
        """With those of the options that are not None in place of its own."""
        given = {key: value for key, value in options.items() if value is not None}
        Options.checked(**given)
        return replace(self, options={**self.options, **given})


@dataclass(frozen=True)
class Entry:
    """An algorithm as the user wrote it. A list among ``params`` is a grid. A function comes as ``plugin``."""

    base: Path
    name: str = ""
    command: tuple[str, ...] = ()
    label: str = ""
    files: tuple[str, ...] = ()
    params: Mapping[str, Any] = field(default_factory=dict)
    plugin: Plugin | None = None


@dataclass(frozen=True)
class Rule:
    """When a run stops, and when the watchdog gives up on it.

    ``budget_ms`` is for each job and machine, or for each unit of another size, and ``memory_limit`` in bytes.
    """

    budget_ms: float | None = None
    time_limit: float | None = None
    iterations: int | None = None
    timeout: float | None = None
    memory_limit: int | None = None

    @property
    def timed(self) -> bool:
        """Whether runs have a CPU budget."""
        return self.budget_ms is not None or self.time_limit is not None


@dataclass(frozen=True)
class StudyRequest:
    """Algorithms under one stopping rule. Further goals follow the objective, as in ``tardiness>setup``."""

    name: str
    entries: tuple[Entry, ...]
    rule: Rule
    outside_average: tuple[str, ...] = ()
    objective: str = "makespan"
    published: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Range:
    """The values that a search may give a parameter, both ends included."""

    least: float
    most: float
    log: bool = False
    step: float | None = None


@dataclass(frozen=True)
class SearchRequest:
    """A range or choices for each parameter, the ``runs`` to spend, and the share of instances to keep unseen."""

    space: Mapping[str, Range | list[Any]]
    runs: int
    unseen: float
    defaults: Mapping[str, Any]
    conditions: Conditions = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    """A checked experiment file, with nothing looked up yet.

    A study with several budgets is here once for each. With a ``search``, the one study has the algorithm to tune.
    With ``allow_blind``, a user's algorithm may run on a shop with waits although it does not say that it sees them.
    If it ``has_module``, its problem is the user's own, and each study's objective names that module's version.
    """

    name: str
    description: str
    sources: tuple[Source, ...]
    seeds: int
    budget_scale: float
    studies: tuple[StudyRequest, ...]
    search: SearchRequest | None = None
    allow_blind: bool = False
    has_module: bool = False

    def narrowed(
        self,
        studies: Sequence[str] | None = None,
        instances: Sequence[str] | None = None,
        algorithms: Sequence[str | Entry] | None = None,
        seeds: int | None = None,
        budget_scale: float | None = None,
        setups: str | None = None,
        memory_limit: str | None = None,
        objective: str | Sequence[str] | None = None,
        then: str | Sequence[str] | None = None,
    ) -> "Experiment":
        """The experiment with the command line's choices in place of its own."""
        known = [study.name for study in self.studies]
        for name in set(studies or ()) - set(known):
            raise unknown("study", name, known)
        if self.search and algorithms:
            raise InputError("the algorithm to tune stands in the file; leave out --algorithms")
        if self.has_module and (objective is not None or then):
            raise InputError("a problem of your own has its own objective; leave out --objective and --then")
        if setups and not instances:
            raise InputError("--setups goes with --instances")
        chosen = [study for study in self.studies if studies is None or study.name in studies]
        if algorithms is not None:
            chosen = [replace(s, entries=tuple(e for a in algorithms for e in self._entries(a, s))) for s in chosen]
        if memory_limit is not None:
            limit = memory_size("--memory-limit", memory_limit)
            chosen = [replace(study, rule=replace(study.rule, memory_limit=limit)) for study in chosen]
        if objective is not None:
            name = with_further(objective, None)
            if other := next((own for own in chosen if own.published and own.objective != name), None):
                raise InputError(f"the published results of the study {other.name!r} are for another objective")
            chosen = [replace(study, objective=name) for study in chosen]
        if then:
            chosen = [replace(study, objective=with_further(study.objective, then)) for study in chosen]
        choices = (instances, algorithms, seeds, budget_scale, studies, objective, then or None)
        changed = any(choice is not None for choice in choices)
        return Experiment(
            self.name,
            f"Adapted from: {self.description}" if changed and self.description else self.description,
            self.sources if instances is None else tuple(Source(p, Path(), setups, self._flow) for p in instances),
            self.seeds if seeds is None else whole_number("--seeds", seeds, 1),
            self.budget_scale if budget_scale is None else positive_number("--budget-scale", budget_scale),
            tuple(chosen),
            self.search,
            self.allow_blind,
            self.has_module,
        )

    def read_with(self, **options: Any) -> "Experiment":
        """The experiment with these options for reading all its files."""
        return replace(self, sources=tuple(source.read_with(**options) for source in self.sources))

    @property
    def _flow(self) -> dict[str, Any]:
        """The options for waits that all sources share. They hold for other instances too, as the objective does."""
        shared = {key: [source.options.get(key) for source in self.sources] for key in ("flow", "max_wait")}
        return {
            key: own[0] for key, own in shared.items() if own and own[0] is not None and own.count(own[0]) == len(own)
        }

    def _entries(self, name: str | Entry, study: StudyRequest) -> list[Entry]:
        """What the file says of ``name``, so that its parameters or command stay; else a new entry."""
        if isinstance(name, Entry):
            return [name]
        own = [entry for entry in study.entries if name == (entry.label or entry.name)]
        labelled = [entry for other in self.studies for entry in other.entries if name == entry.label]
        return own or labelled[:1] or [Entry(Path(), name)]


def memory_size(what: str, value: object) -> int:
    """Bytes, from a text such as ``500MB`` or ``2 GiB``. A bare number is megabytes."""
    match = re.fullmatch(r"\s*(\d{1,15}(?:\.\d{1,9})?)\s*(?:([kmgt])(i?)b?|(b))?\s*", str(value), re.I)
    if match is None:
        raise InputError(f'{what} is a size such as "500MB" or "4GB", not {value!r}')
    power = 0 if match[4] else 1 + "kmgt".index((match[2] or "m").lower())
    size = round(float(match[1]) * (1024 if match[3] else 1000) ** power)
    if not 10**6 <= size <= 10**14:
        raise InputError(f"{what} must lie between 1 MB and 100 TB, not {value!r}; a bare number is megabytes")
    return size
