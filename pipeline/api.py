"""``pipeline.run``: the command, from Python."""

from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from nwfsp.plugins.notebook import plugin_of
from nwfsp.support.errors import InputError, positive_number, whole_number
from pipeline.execution.apart import Apart
from pipeline.execution.driver import conduct
from pipeline.experiment import Entry
from pipeline.experiment.file import check_tunes
from pipeline.frames import runs, tables
from pipeline.options import RunOptions, taking
from pipeline.store.folder import Folder


@dataclass(frozen=True)
class Results:
    """Where the results are, and how many runs this call finished and how many failed."""

    out: str
    finished: int
    failed: int

    def tables(self, reference: str = "best") -> dict[str, pd.DataFrame]:
        """Return the tables of these results, as `pipeline.tables` does."""
        return tables(self.out, reference)

    def runs(self) -> pd.DataFrame:
        """Return the stored runs of these results, as `pipeline.runs` does."""
        return runs(self.out)


@dataclass(frozen=True)
class Tuned(Results):
    """The outcome of a search. ``params`` is the winner, and ``facts`` has the content of ``report/tuned.json``."""

    params: dict[str, Any]
    facts: dict[str, Any]


@taking(RunOptions, "experiment", "out")
def run(
    experiment: str | PathLike[str], options: RunOptions, workers: int | None = None, address: str | None = None
) -> Results:
    """Run an experiment, or resume it, as ``nwfsp run`` does with the options of the same names.

    The driver gets a process of its own, so this may be called from any thread or event loop, and beside another Ray.
    An interrupt stores what has arrived, and is raised again.

    Parameters
    ----------
    options
        Give each option as a keyword. ``out`` may also be the second argument. ``algorithms`` takes names
        or functions, each perhaps paired with a dict of parameters, in which a list is a grid.
    """
    workers = None if workers is None else whole_number("workers", workers, 1)
    patience = None if options.patience is None else positive_number("patience", options.patience)
    workload = options.workload(fspath(experiment), _each)
    where = workload.plan.usual_folder if options.out is None else fspath(options.out)
    reference = options.reference if options.report else None
    with Apart(conduct, workload, where, workers, address, patience, reference) as driver:
        outcome = driver.result()
    return Results(where, outcome.finished, outcome.failed)


def tune(experiment: str | PathLike[str], out: str | PathLike[str] | None = None, **options: Any) -> Tuned:
    """Search an algorithm's parameters, or resume that, as ``nwfsp tune`` does. ``options`` are those of `run`."""
    check_tunes(fspath(experiment))
    results = run(experiment, out, **options)
    facts = Folder(results.out).read_json("report/tuned.json")
    return Tuned(results.out, results.finished, results.failed, facts["params"], facts)


def _each(option: str, given: Any) -> list[Any] | None:
    if given is None:
        return None
    items = [given] if isinstance(given, str | PathLike) or callable(given) else list(given)
    if not items:
        raise InputError("a list of studies, instances or algorithms is empty")
    return [_entry(item) if option == "--algorithms" else _path(item) for item in items]


def _path(item: object) -> str:
    if not isinstance(item, str | PathLike):
        raise InputError(f"a study or an instance is a name, a pattern or a file, not a {type(item).__name__}")
    return fspath(item)


def _entry(item: Any) -> str | Entry:
    algorithm, params = item if isinstance(item, tuple) and len(item) == 2 else (item, {})
    if not (isinstance(algorithm, str) or callable(algorithm)) or not isinstance(params, dict):
        raise InputError(f"an algorithm is a name or a function, perhaps paired with a dict, not {item!r}")
    if callable(algorithm):
        return Entry(Path(), params=params, plugin=plugin_of(algorithm))
    return Entry(Path(), algorithm, params=params) if params else algorithm
