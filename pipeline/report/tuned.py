"""What a search has found: its winner beside the defaults, on the instances that it never saw."""

import json
from typing import Any

import numpy as np
import pandas as pd

from pipeline.console import printable
from pipeline.report.analysis import Analysis
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common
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
    values, shared = _means(scores, deviation, [label for label in ("tuned", "defaults") if label in scores.labels])
    labels = list(values.columns)
    means = dict.fromkeys(("tuned", "defaults")) | values.mean().dropna().to_dict()
    unseen = {"instances": [i.name for i in scores.instances], "measure": scores.measure, "reference": "best", **means}
    where, baseline = f"On {counted(len(shared), 'unseen instance')}", outcome["baseline"]
    if "defaults" not in scores.labels:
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
                f"it takes {LEAST_INSTANCES} unrelated instances to test this"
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
    importance, ended = _importance(scores, deviation, outcome.get("ablations", {})), outcome.get("ended")
    remarks = [f"The search ended because {ended}."] * bool(ended)
    if "ablations" not in outcome:
        remarks.append("To measure which parameters mattered, run the same nwfsp tune again; it adds only those runs.")
    facts |= {"importance": importance} | {key: outcome[key] for key in ("settings", "crashed", "runs")}
    facts |= {"tuned_on": sorted(record.ran_on.values()), "ended": ended, "remarks": remarks}
    store.folder.write(f"{store.report_folder}/tuned.json", json.dumps(facts, indent=1).encode())
    tried = f"{counted(outcome['settings'], 'setting')} in {counted(outcome['runs'], 'run')}"
    crashed = f"; {outcome['crashed']:,} crashed or were late (see `nwfsp failures`)" * bool(outcome["crashed"])
    said = " ".join([f"The search tried {tried}{crashed}.", *remarks, verdict])
    print(printable(f"{said}\nFor an experiment's algorithms:\n  {facts['line']}"))
    return facts


def _means(scores: Scores, deviation: np.ndarray, labels: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the mean deviations of those that have runs, with related instances as one row; and the instances."""
    own = deviation[:, [scores.labels.index(label) for label in labels]]
    shared, present = common(own, range(len(own)))
    values = scores.by_kin(shared, mean_of_present(own[shared][:, present]))[0]
    return pd.DataFrame(values, columns=[labels[column] for column in present]), shared


def _importance(scores: Scores, deviation: np.ndarray, ablations: dict[str, str]) -> dict[str, float]:
    """Return the points that the winner loses when each parameter alone is reset, the largest first."""
    found = {}
    for name, label in ablations.items():
        values = _means(scores, deviation, list(dict.fromkeys(["tuned", label])))[0]
        if {"tuned", label} <= set(values.columns) and len(values):
            found[name] = round(float((values[label] - values["tuned"]).mean()), 12) + 0.0
    return dict(sorted(found.items(), key=lambda own: -own[1]))


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if key.isidentifier() and key.isascii() else _toml(key) for key in value)
        return f"{{ {', '.join(f'{key} = {_toml(own)}' for key, own in zip(keys, value.values(), strict=True))} }}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)
