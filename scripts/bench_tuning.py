"""How well ``nwfsp tune`` searches, and how busy it keeps the cores."""

import json
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from measuring import NWFSP, choose, target, watch

import pipeline

_EXAMPLES = Path(__file__).parents[1] / "examples"
_SHOPS = [f"gen_SSD50_100x10_{seed}" for seed in range(101, 130)]
_RULE = "time_limit = 0.005"
_RANGES = "alpha = { from = 0.01, to = 0.9, log = true }, beta = { from = 0, to = 1 }"
_CHOICES = 'block_swap = ["descent", "scan", "printed"]'


def _run(folder: Path, verb: str, name: str, shops: list[str], text: str, *options: str) -> str:
    (folder / f"{name}.toml").write_text(f"instances = {json.dumps(shops)}\n{text}")
    return watch([*NWFSP, verb, str(folder / f"{name}.toml"), "--out", str(folder / name), *options], 1).output


def against_a_grid() -> None:
    """Both choose on the same 20 instances. Their choices then run 40 times on each of 9 others."""
    with tempfile.TemporaryDirectory() as name:
        folder, search = Path(name), f"[tune]\nalgorithm = 'igbs'\n{_RULE}\nruns = 2000\n"
        _run(folder, "tune", "tune", _SHOPS, f"{search}params = {{ {_RANGES}, {_CHOICES} }}", "--no-report")
        facts = json.loads((folder / "tune/report/tuned.json").read_text())
        alphas, betas = [round(0.01 * 90 ** (step / 13), 3) for step in range(14)], [step / 7 for step in range(8)]
        grid = f"[{{ name = 'igbs', params = {{ alpha = {alphas}, beta = {betas}, {_CHOICES} }} }}]"
        study = f"[studies.s]\n{_RULE}\nalgorithms = "
        _run(folder, "run", "grid", facts["tuned_on"], f"seeds = 3\n{study}{grid}", "--no-report")
        runs = pipeline.runs(folder / "grid")
        gaps = runs["value"] / runs.groupby("instance")["value"].transform("min")
        best = json.loads(gaps.groupby(runs["params"]).mean().idxmin())
        print(f"{facts['runs']:,} runs of the search chose {facts['params']}; {len(runs):,} of the grid chose {best}")
        entries = [
            f"{{ name = 'igbs', label = '{label}', params = {{ {', '.join(f'{k}={v!r}' for k, v in own.items())} }} }}"
            for label, own in (("search", facts["params"]), ("grid", best), ("defaults", {}))
        ]
        unseen = facts["unseen"]["instances"]
        _run(folder, "run", "check", unseen, f"seeds = 40\n{study}[{', '.join(entries)}]", "--no-report")
        runs = pipeline.runs(folder / "check")
    runs["gap"] = 100 * runs["value"] / runs.groupby("instance")["value"].transform("min") - 100
    means = runs.pivot_table("gap", "instance", "label")
    print(f"ARPD on {len(means)} unseen instances: {means.mean().round(4).to_dict()}")
    behind = means["search"] - means["grid"]
    print(f"The search is behind the grid by {behind.mean():.4f} points, with a standard error of {behind.sem():.4f}")
    target("that, in standard errors", behind.mean() / behind.sem(), most=2)


def dry_run() -> None:
    """The estimate for a search of 5,000,000 runs."""
    text = 'instances = ["SSD50_*"]\n[tune]\nalgorithm = "ig_ls"\nbudget_ms = 1\nruns = 5000000\n'
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.toml").write_text(text + "params = { d = { from = 2, to = 12 } }")
        target("tune --dry-run", watch([*NWFSP, "tune", f"{folder}/t.toml", "--dry-run"]).wall_s, " s", most=5)


def busy() -> None:
    """Runs of 0.1 s, from the first one's start to the last one's end."""
    kinds = {
        "a built-in algorithm": ("'igbs'", _RANGES),
        "a function": (f"'{_EXAMPLES}/my_search.py:my_search'", "moves = { from = 1, to = 40 }"),
        "a program": ("{ command = ['./spin', '{instance}', '{x}'] }", "x = { from = 0.0, to = 1.0 }"),
    }
    for kind, (algorithm, params) in kinds.items():
        with tempfile.TemporaryDirectory() as name:
            subprocess.run(["c++", "-x", "c++", "-", "-o", Path(name, "spin")], input=_SPIN, text=True, check=True)
            text = f"[tune]\nalgorithm = {algorithm}\ntime_limit = 0.1\nruns = 400\nparams = {{ {params} }}"
            with ThreadPoolExecutor(1) as pool:
                search, clock = pool.submit(_run, Path(name), "tune", "busy", _SHOPS, text, "--no-report"), []
                while not wait([search], 0.5).done:
                    clock.append((time.time(), *(getattr(psutil.cpu_times(), k, 0) for k in ("steal", "idle"))))
            runs = pd.read_parquet(Path(name, "busy/runs"))
        began = runs["started_at"].map(pd.Timestamp.timestamp)
        span, (at, *counters) = [began.min(), (began + runs["wall_s"]).max()], np.transpose(clock)
        stolen, idle = (np.ptp(np.interp(span, at, own)) for own in counters)
        whole = np.ptp(span) * runs["core"].nunique()
        print(f"{kind}: the host took {stolen / whole:.1%}; of the rest {idle / (whole - stolen):.1%} idled")
        target("  and the runs had", 100 * runs["cpu_s"].sum() / (whole - stolen), "%", least=85)


_SPIN = """#include <cstdio>
#include <ctime>
int main() { while (clock() < CLOCKS_PER_SEC / 10) {} for (int job = 0; job < 100; job++) printf("%d ", job); }"""

if __name__ == "__main__":
    choose(__doc__, against_a_grid, dry_run, busy)
