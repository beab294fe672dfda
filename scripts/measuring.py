"""What the benchmark scripts share."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from pipeline.execution.cores import claim, cpu_model, pin, usable_cores

ROOT = Path(__file__).parents[1]
NWFSP = [sys.executable, "-m", "pipeline.cli"]
SEED = int(os.environ.get("SEED", 301))  # of the comparisons with other solvers; nothing was tuned on it
missed: list[str] = []
_held = ExitStack()


def _take_a_core() -> None:
    pin(_held.enter_context(claim()))


def in_turn(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Map on all usable cores. Both sides of a comparison run on one core, one right after the other."""
    with ProcessPoolExecutor(usable_cores(), initializer=_take_a_core) as pool:
        yield from pool.map(function, items)


def each(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """All results of `in_turn`."""
    return list(in_turn(function, items))


def gap(value: float, best: float) -> float:
    """In percent."""
    return 100 * (value - best) / best


def lkh_tour(distances: Any, kind: str, seconds: float, more: str = "") -> tuple[list[int], float]:
    """LKH-3's nodes after the virtual job, with the jobs counted from 0, and its CPU time."""
    n = len(distances) - 1
    order = [n, *range(n)]
    rows = "\n".join(" ".join(map(str, row)) for row in distances[order][:, order].tolist())
    problem = f"TYPE : {kind}\nDIMENSION : {n + 1}\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\n"
    parameters = f"SPECIAL\n{more}RUNS = 1\nMAX_TRIALS = 100000000\nTIME_LIMIT = {seconds}\nPROBLEM_FILE = :stdin:\n"
    with ProcessPoolExecutor(1) as own:  # LKH crashes when it is called twice in a process
        tour, spent = own.submit(_lkh, parameters, f"{problem}EDGE_WEIGHT_SECTION\n{rows}\n").result()
    cut = tour.index(1)
    return [node - 2 for node in tour[cut + 1 :] + tour[:cut]], spent


def _lkh(parameters: str, problem: str) -> tuple[list[int], float]:
    import elkai

    began = time.process_time()
    return elkai._elkai.solve_problem(parameters, problem), time.process_time() - began


def rivals() -> dict[str, list[str]]:
    """The other solvers that the variable RIVALS names: a JSON object with a command for each."""
    return json.loads(os.environ.get("RIVALS", "{}"))


def rival_run(command: list[str], **placeholders: object) -> tuple[float, float]:
    """Run a solver that prints its value last, or nothing if it does not apply. Return that and its CPU seconds."""
    began = sum(os.times()[2:4])
    printed = subprocess.check_output([word.format(**placeholders) for word in command], text=True).split()
    return float(printed[-1]) if printed else math.nan, sum(os.times()[2:4]) - began


def target(what: str, value: float, unit: str = "", least: float | None = None, most: float | None = None) -> None:
    """Print a figure beside its target, and remember a miss."""
    met = (least is None or value >= least) and (most is None or value <= most)
    goal = f">= {least:g}" if least is not None else f"<= {most:g}"
    print(f"{what}: {value:.4g}{unit} (target {goal}{unit}: {'met' if met else 'MISSED'})", flush=True)
    if not met:
        missed.append(what)


def choose(description: str | None, *parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all. The exit status is 1 if a target was missed."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(named)}")
    chosen = parser.parse_args().parts or list(named)
    if stray := set(chosen) - set(named):
        parser.error(f"unknown part {min(stray)}")
    print(f"{cpu_model()}, {os.cpu_count()} CPUs")
    for name in chosen:
        print(f"\n== {name}", flush=True)
        named[name]()
    sys.exit(1 if missed else 0)


@dataclass(frozen=True)
class Usage:
    """Of a command's own process; ``worker_mb`` is its largest Ray worker together with its runner."""

    wall_s: float
    cpu_s: float
    peak_mb: float
    worker_mb: float
    output: str


def watch(command: list[str], every_s: float = 0.1, **environment: str) -> Usage:
    """Run a command, sampling its CPU time and memory."""
    began, cpu_s, peak, worker = time.perf_counter(), 0.0, 0, 0
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=os.environ | environment)
    while True:
        with suppress(psutil.Error):
            cpu_s, peak = max(cpu_s, sum(process.cpu_times()[:2])), max(peak, process.memory_info().rss)
            for child in process.children(recursive=True):
                if any("execution.runner" in word for word in child.cmdline()):
                    worker = max(worker, child.memory_info().rss + child.parent().memory_info().rss)
        with suppress(subprocess.TimeoutExpired):
            output = process.communicate(timeout=every_s)[0].decode()
            break
    if process.returncode:
        raise RuntimeError(output)
    return Usage(time.perf_counter() - began, cpu_s, peak / 1e6, worker / 1e6, output)


@contextmanager
def both_sources(commit: str) -> Iterator[tuple[Path, Path]]:
    """Yield an earlier commit's source and ours."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder), ROOT


def run_python(source: Path, *arguments: str, **environment: str) -> str:
    """Run Python with the nwfsp of this source, and return what it prints."""
    variables = os.environ | environment | {"PYTHONPATH": f"{source}{os.pathsep}{ROOT / 'scripts'}"}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True, check=True).stdout
