"""Shops with random combinations of features, and what numba compiles or loads while one of them is solved."""

import os
import pickle
import sys
import traceback
import warnings
from contextlib import suppress

import numpy as np

import nwfsp
from nwfsp import solver
from nwfsp.search.compiler.dispatcher import Kernel


def mixture(seed, wide=0.0):
    """Return a shop and the arguments of `solve`. With the chance ``wide``, some of its times need 64 bits."""
    rng = np.random.default_rng([seed, 37])

    def chance(share):
        return rng.random() < share

    def scale():
        return 2**32 if chance(wide) else 1

    jobs, lines, machines = rng.choice([7, 16, 45]), rng.choice([1, 1, 2, 3]), 3
    times = rng.integers(1, 30, (jobs, machines)) * float(scale()) / rng.choice([1, 1, 2])
    fields = {"lines": lines, "due": rng.integers(10, 30 * jobs // lines, jobs) / rng.choice([1, 1, 4])}
    if chance(0.25):
        times[rng.random(times.shape) < [0, 0.3, 0.3]] = np.nan
    if chance(0.6):
        fields |= {"setup": rng.integers(0, 9, (machines, 4, 4)) * scale(), "families": np.arange(jobs) % 4}
    choices = {
        "weights": (0.4, rng.integers(2, 6, jobs) / 2),
        "release": (0.25, rng.integers(0, 10 * jobs, jobs) * scale()),
        "initial_setup": (0.2, rng.integers(0, 9, (machines, jobs)) * scale()),
        "closed": (0.25, [[(200, 230), (500, 530)]] * machines),
        "max_wait": (0.4, [np.inf, 5, [0, np.inf, 0]][rng.integers(3)]),
        "blocking": (0.2, True),
        "eligible": (0.2, (rng.random((jobs, lines)) < 0.7) | (np.arange(lines) == 0)),
    }
    fields |= {name: value for name, (share, value) in choices.items() if chance(share)}
    if lines > 1 and chance(0.15):
        times = times * np.arange(1, lines + 1)[:, None, None]
    options = {"objective": rng.choice(["makespan", "flowtime", "tardiness", "tardiness"]).item()}
    if chance(0.3):
        options["first"] = [[2, 0]] + [[]] * (lines - 1) if lines > 1 else [2, 0]
    if chance(0.2):
        options["then"] = "setup"
    shop = nwfsp.Instance(times, **fields)
    shop = shop.changed(deadline=np.full(jobs, 2 * shop.horizon)) if chance(0.25) else shop
    return shop, options | {"algorithm": rng.choice(["fast", "exact"]).item()}


def compiled_on_the_clock(shop, options):
    """Return the kernels that were not ready in time. A fork solves, so that no shop prepares the next one."""
    ours, theirs = os.pipe()
    if not (pid := os.fork()):
        try:
            os.write(theirs, pickle.dumps(_late_kernels(shop, options)))
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(0)
    os.close(theirs)
    with open(ours, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(pid, 0)
    return pickle.loads(answer)


def _late_kernels(shop, options):
    late, timed_run, compile_kernel = [], solver.timed_run, Kernel.compile

    def noted(kernel, signature):
        late.append(kernel.py_func.__qualname__)
        return compile_kernel(kernel, signature)

    def watched(*arguments):
        Kernel.compile = noted
        return timed_run(*arguments[:-1], lambda *_: sys.exit())  # the last one checks the answer, off the clock

    solver.timed_run = watched
    with warnings.catch_warnings(action="ignore"), suppress(SystemExit):
        nwfsp.solve(shop, time_limit=0.05, **options)
    return late
