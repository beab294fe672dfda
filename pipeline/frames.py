"""A results folder as DataFrames."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def tables(out: str | PathLike[str], reference: str = "best", plan: str | None = None) -> dict[str, pd.DataFrame]:
    """Return the tables of a results folder as DataFrames.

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
        measures are ``arpd``, ``cpu_ms``, ``runs``, ``planned``, ``hit_percent``, ``overruns``, ``late`` and
        ``unknown``.
        ``"arpd"``: the rows of ``arpd.csv``, under every reference.
        ``"instances"``: those of ``instances.csv``, one for each study, instance and algorithm.
        ``"anova"``: those of ``anova.csv``, if a study has a grid.
        ``"anova-sizes"``: those of ``anova-sizes.csv``, if a study has several algorithms and sizes.
    """
    import pandas as pd  # here, so that workers and --help need none

    from pipeline.report.analysis import Analysis
    from pipeline.report.by_instance import instance_frame
    from pipeline.report.by_size import size_analysis
    from pipeline.report.calibration import calibrations
    from pipeline.store import Store

    analysis = Analysis(Store.open(out, plan))
    frames = {table.name: table.frame() for table in analysis.tables(reference)}
    if rows := [
        row for scores in analysis.with_values for own in calibrations(scores, reference) for row in own.rows()
    ]:
        frames["anova"] = pd.DataFrame(rows)
    by_size = filter(None, (size_analysis(scores, reference) for scores in analysis.studies))
    if rows := [row for found in by_size for row in found.rows()]:
        frames["anova-sizes"] = pd.DataFrame(rows)
    return frames | {"arpd": analysis.arpd, "instances": instance_frame(analysis, reference)}


def runs(out: str | PathLike[str], plan: str | None = None) -> pd.DataFrame:
    """Return the stored runs of one plan, by default the latest. ``out`` and ``plan`` are as in `tables`.

    Before the stored columns come ``study``, ``label``, ``set`` and ``size``. A run that two studies share has a row
    for each. The stored bound of a user's algorithm is in ``claimed_bound``, and its ``lower_bound`` is missing.
    """
    from pipeline.store import Store
    from pipeline.store.labelled import labelled_runs

    return labelled_runs(Store.open(out, plan))
