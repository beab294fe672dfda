"""The runs of one plan, with the names that the plan gives them."""

import pandas as pd

from pipeline.store import Store


def labelled_runs(store: Store) -> pd.DataFrame:
    """A row for each stored run and each study that has it, in the plan's order."""
    names = ["study", "label", "set", "size", "instance", "built_in", "run_id"]
    rows = (
        (g.study.name, g.variant.label, g.instance.set, g.instance.size, g.instance.name, g.variant.built_in, run_id)
        for g in store.plan.groups()
        for run_id in g.run_ids
    )
    planned = pd.DataFrame(rows, columns=names)
    stored = store.runs.read(None, only=set(planned["run_id"])).drop_columns("instance").to_pandas()
    runs = planned.merge(stored.drop_duplicates("run_id"), on="run_id")
    bounds, ours = runs["lower_bound"].astype("Int64"), runs.pop("built_in")
    return runs.assign(lower_bound=bounds.where(ours), claimed_bound=bounds.mask(ours))
