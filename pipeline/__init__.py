"""The experiment: plan it, run it on Ray, store it and report it."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

from pipeline import moved  # noqa: F401

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.api import run as run


def tables(out: str | PathLike[str], reference: str = "best", plan: str | None = None) -> dict[str, pd.DataFrame]:
    """The tables of a results folder as DataFrames.

    Parameters
    ----------
    out
        A folder or an ``s3://`` address.
    reference
        ``best``, ``best-mean``, ``best-known`` or ``optimum``.
    plan
        The id or the name of an earlier plan, as ``nwfsp status`` lists them.

    Returns
    -------
    dict
        ``"table1"``, ``"table2"``, ...: rows by (set, size) and columns by (measure, algorithm), where the
        measures are ``arpd``, ``cpu_ms``, ``runs``, ``planned``, ``hit_percent`` and ``overruns``.
        ``"arpd"``: the rows of ``arpd.csv``, under every reference.
        ``"instances"``: those of ``instances.csv``, one for each study, instance and algorithm.
    """
    from pipeline.report.analysis import Analysis  # here, so that workers and --help need no pandas
    from pipeline.report.by_instance import instance_frame
    from pipeline.store import Store

    analysis = Analysis(Store.open(out, plan))
    frames = {table.name: table.frame() for table in analysis.tables(reference)}
    return frames | {"arpd": analysis.arpd, "instances": instance_frame(analysis, reference)}


def runs(out: str | PathLike[str], plan: str | None = None) -> pd.DataFrame:
    """The stored runs of one plan, by default the latest. ``out`` and ``plan`` are as in `tables`.

    Before the stored columns come ``study``, ``label``, ``set`` and ``size``. A run that two studies share has a row
    for each. The stored bound of a user's algorithm is in ``claimed_bound``, and its ``lower_bound`` is missing.
    """
    from pipeline.store import Store
    from pipeline.store.labelled import labelled_runs

    return labelled_runs(Store.open(out, plan))


def __getattr__(name: str) -> object:
    if name != "run":
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    from pipeline.api import run

    return run
