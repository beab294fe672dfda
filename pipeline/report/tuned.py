"""What a search has found: its winner beside the defaults, on the instances that it never saw."""

import json
from typing import Any

import numpy as np
import pandas as pd

from pipeline.console import printable
from pipeline.report.analysis import Analysis
from pipeline.report.references import mean_of_present
from pipeline.report.scores import common
from pipeline.report.statistics import LEAST_INSTANCES, LEVEL, compare
from pipeline.report.tables import counted, percent
from pipeline.store import Store
from pipeline.store.searches import searches


def conclude(store: Store, analysis: Analysis | None = None) -> dict[str, Any] | None:
    """Write and print ``tuned.json``, if the plan is the final check of a search."""
    record = next((own for own in searches(store) if own.outcome.get("plan") == store.plan.id), None)
    if record is None:
        return None
    (scores,), outcome = (analysis or Analysis(store)).studies, record.outcome
    deviation = scores.deviation("best")
    shared, present = common(deviation, range(len(deviation)))
    labels = [scores.labels[column] for column in present]
    # Instances with the same processing times count as one.
    by_instance = pd.DataFrame(mean_of_present(deviation[shared][:, present]), columns=labels)
    values = by_instance.groupby([scores.instances[at].kin for at in shared]).mean()
    means = dict.fromkeys(("tuned", "defaults")) | values.mean().dropna().to_dict()
    unseen = {"instances": [i.name for i in scores.instances], "measure": scores.measure, "reference": "best", **means}
    where, baseline = f"On {counted(len(shared), 'unseen instance')}", outcome["baseline"]
    if len(scores.labels) == 1:
        unseen["defaults"], better, verdict = means["tuned"], False, f"The search found nothing better than {baseline}."
    elif len(labels) < 2 or not len(shared):
        better, verdict = False, "The winner and the defaults cannot be compared: one lacks runs; see `nwfsp failures`."
    else:
        comparison = compare("unseen", labels, values.to_numpy())
        p, ahead = comparison.tests[0].p, means["tuned"] < means["defaults"]
        unseen["p"], better = None if np.isnan(p) else p, bool(ahead and comparison.separates("tuned", "defaults"))
        figures = f"its {scores.measure} over them is {percent(means['tuned'])}% against {percent(means['defaults'])}%"
        if better:
            verdict = f"{where} the winner is better than {baseline}: {figures} (Wilcoxon, p = {p:.2g})."
        elif not ahead:
            verdict = f"{where} the winner is no better than {baseline}: {figures}. Keep the defaults."
        else:
            cause = (
                f"it takes {LEAST_INSTANCES} unrelated ones to test"
                if np.isnan(p)
                else f"p = {p:.2g}, not below {LEVEL}"
            )
            verdict = f"{where} the winner is not significantly better than {baseline}: {figures} ({cause})."
    # In an experiment a list is a grid, so a list as one value is wrapped in another.
    params = {name: [value] if isinstance(value, list) else value for name, value in outcome["params"].items()}
    facts = {
        "algorithm": record.algorithm,
        "params": outcome["params"],
        "defaults": outcome["defaults"],
        "unseen": unseen,
    }
    facts |= {"better": better, "verdict": verdict, "line": _toml(outcome["entry"] | {"params": params})}
    facts |= {key: outcome[key] for key in ("importance", "settings", "crashed", "runs")} | {
        "tuned_on": list(record.seen.values())
    }
    store.folder.write(f"{store.report_folder}/tuned.json", json.dumps(facts, indent=1).encode())
    tried = f"{counted(outcome['settings'], 'setting')} in {counted(outcome['runs'], 'run')}"
    crashed = f"; {outcome['crashed']:,} crashed (see `nwfsp failures`)" * bool(outcome["crashed"])
    print(
        printable(f"The search tried {tried}{crashed}. {verdict}\nFor an experiment's algorithms:\n  {facts['line']}")
    )
    return facts


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if key.isidentifier() and key.isascii() else _toml(key) for key in value)
        return f"{{ {', '.join(f'{key} = {_toml(own)}' for key, own in zip(keys, value.values(), strict=True))} }}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)
