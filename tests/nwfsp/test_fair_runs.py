"""A user's algorithm gets no more than its budget, no head start, and no less."""

import math
import platform
import subprocess
import sys
import threading
from dataclasses import dataclass

import numba
import numpy as np
import psutil
import pytest

import nwfsp
from tests.support.driver import living

SHOP = nwfsp.load("ta031")
BURN = "import time\nwhile time.process_time() < 0.3: pass"
PRELUDE = f"""
import multiprocessing, os, subprocess, sys, time
BURN = {BURN!r}

def burn(seconds):
    until = time.process_time() + seconds
    while time.process_time() < until:
        pass

def search(instance, budget, rng):
    if instance.name != "warm-up":
        work(budget)
    return range(instance.num_jobs)
"""
HELPERS = {
    "subprocess": "def work(budget): subprocess.run([sys.executable, '-c', BURN])",
    "pool": "def work(budget):\n    with multiprocessing.Pool(2) as pool: pool.map(burn, [0.15, 0.15])",
    "pool made on import": "POOL = multiprocessing.Pool(1)\ndef work(budget): POOL.apply(exec, (BURN,))",
    "daemon": """
def work(budget):
    heard, tell = os.pipe()
    if os.fork() == 0:
        os.setsid()
        if os.fork() == 0:
            open("pid", "w").write(str(os.getpid()))
            burn(0.3); os.write(tell, b"."); time.sleep(100)
        os._exit(0)
    os.read(heard, 1)
""",
}


def solve(folder, source, shop=SHOP, **options):
    (folder / "mine.py").write_text(source)
    return nwfsp.solve(shop, "mine.py:search", **options)


def is_gone(pid):
    return not psutil.pid_exists(pid) or not living([psutil.Process(pid)])


@pytest.mark.parametrize("how", HELPERS)
def test_the_cpu_time_of_descendants_counts_and_none_is_left(here, how):
    if "import" in how:  # this process would keep the pool
        (here / "mine.py").write_text(PRELUDE + HELPERS[how])
        code = "import nwfsp; print(nwfsp.solve(nwfsp.load('ta031'), 'mine.py:search', time_limit=0.02).cpu_s)"
        cpu_s = float(subprocess.check_output([sys.executable, "-c", code], timeout=120))
    else:
        cpu_s = solve(here, PRELUDE + HELPERS[how], time_limit=0.02).cpu_s
    assert 0.28 < cpu_s < 0.6
    assert how != "daemon" or is_gone(int((here / "pid").read_text()))


def test_the_budget_sees_what_descendants_use_while_they_live(here):
    work = "def work(budget):\n    pool = multiprocessing.Pool(1)\n"
    work += "    while not budget.exhausted(): pool.apply(burn, (0.01,))"
    assert 0.3 <= solve(here, PRELUDE + work, time_limit=0.3).cpu_s < 0.6


def test_a_crash_leaves_no_descendant(here):
    with pytest.raises(nwfsp.AlgorithmError, match="SIGKILL"):
        solve(here, PRELUDE + HELPERS["daemon"] + "    os.kill(os.getpid(), 9)", time_limit=1)
    assert is_gone(int((here / "pid").read_text()))


def test_a_passed_function_pays_for_its_own_processes_and_not_for_the_callers():
    sleeper, started = [sys.executable, "-c", "import time; time.sleep(100)"], []
    begun, done = threading.Event(), threading.Event()

    def other_thread():
        begun.wait()
        started.append(subprocess.Popen(sleeper))
        done.wait()

    def search(instance, budget, rng):
        if instance.name != "warm-up":
            begun.set()
            subprocess.run([sys.executable, "-c", BURN])
            started.append(subprocess.Popen(sleeper))
        return range(instance.num_jobs)

    started.append(subprocess.Popen(sleeper))
    threading.Thread(target=other_thread).start()
    try:
        assert 0.3 <= nwfsp.solve(SHOP, search, time_limit=0.02).cpu_s < 0.6
        assert [is_gone(process.pid) for process in started] == [False, False, True]
    finally:
        done.set()
        for process in started:
            process.kill()
            process.wait()


def test_no_state_passes_from_the_warm_up_or_from_an_earlier_run(here):
    source = """
import builtins, random
CALLS = []
def search(instance, budget, rng):
    import helper
    assert not CALLS and not helper.SEEN and not hasattr(builtins, "stash") and not hasattr(instance, "stash")
    CALLS.append(1); helper.SEEN.append(1); builtins.stash = instance.stash = 1
    return random.sample(range(instance.num_jobs), instance.num_jobs)
"""
    (here / "helper.py").write_text("SEEN = []")
    first, second, again = (solve(here, source, iterations=1, seed=seed).sequence for seed in (0, 1, 0))
    assert first == again != second


LATE = """
import numba, time
@numba.njit
def total(values):
    return values.sum()

def search(instance, budget, rng):
    began = time.process_time()
    if instance.num_jobs > 20:
        {call}(instance.distances[0])
    open("times", "a").write(f"{{time.process_time() - began}}\\n")
    while not budget.exhausted():
        pass
    return range(instance.num_jobs)
"""


def test_a_run_in_which_numba_compiled_is_made_again(here):
    result = solve(here, LATE.format(call="total"), time_limit=0.02)
    _, compiling, compiled = map(float, (here / "times").read_text().split())
    assert compiled < 0.02 < compiling and result.cpu_s < 0.04 and result.iterations > 100


def test_what_compiles_anew_in_every_run_is_kept_off_the_clock(here):
    def passed(instance, budget, rng):
        if instance.num_jobs > 20:
            numba.njit(lambda values: values.sum())(instance.distances[0])
        while not budget.exhausted():
            pass
        return range(instance.num_jobs)

    named = solve(here, LATE.format(call="numba.njit(lambda values: values.sum())"), time_limit=0.02)
    for result in (named, nwfsp.solve(SHOP, passed, time_limit=0.02)):
        assert result.cpu_s < 0.04 and result.iterations > 100


def test_an_error_keeps_its_type_and_names_the_users_own_file(here):
    with pytest.raises(ZeroDivisionError) as caught:
        solve(here, "def search(instance, budget, rng):\n    return 1 / 0", iterations=1)
    assert f'File "{here / "mine.py"}", line 2' in str(caught.value.__cause__)
    with pytest.raises(nwfsp.InputError, match=r"failed at .*/mine.py:2: KeyError"):
        solve(here, "\n{}[1]", iterations=1)


@pytest.mark.parametrize(
    ("worse", "better", "bound", "options"),
    [
        (19, 11, 11, {}),
        (19.0, np.float64(11), 10.6, {}),
        (1.9, 1.1, 1.1, {}),
        (19, 11.0, 11.0, {}),
        (19.0, 11.0, 11.0, {"ticks": True}),
        (1.9, 1.1, 1.1, {"ticks": False}),
    ],
)
def test_values_in_either_unit_give_the_same_trace_and_bound(worse, better, bound, options):
    def reports(instance, budget, rng):
        for value in (math.inf, worse, better):
            budget.improved(value, **options)
        for value in (-math.inf, bound):
            budget.proved(value, **options)
        return [1, 0, *range(2, instance.num_jobs)]

    result = nwfsp.solve(nwfsp.Instance([[0.9, 0.1], [0.1, 0.9]]), reports, iterations=1)
    assert (result.trace_makespan, result.lower_bound) == ([1.9, 1.1], 1.1)


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        (lambda budget: budget.proved(1.2), "bound of 1.2, above its makespan of 1.1"),
        (lambda budget: budget.proved(2, ticks=False), "bound of 2.0"),
        (lambda budget: budget.improved(math.nan), "needs a number, not nan"),
    ],
)
def test_a_false_report_is_refused(report, cause):
    with pytest.raises(nwfsp.AlgorithmError, match=cause):
        nwfsp.solve(nwfsp.Instance([[0.9, 0.1], [0.1, 0.9]]), lambda i, b, r: report(b) or [1, 0], iterations=1)


def test_an_unhashable_callable_is_an_algorithm():
    @dataclass
    class Stepping:
        step: int

        def __call__(self, instance, budget, rng):
            return range(instance.num_jobs)[:: self.step]

    assert nwfsp.solve(SHOP, Stepping(-1), iterations=1).sequence == list(range(49, -1, -1))


def test_a_helper_may_be_called_pipeline_but_not_nwfsp(here):
    (here / "pipeline.py").write_text("STEP = -1")
    source = (
        "import nwfsp, pipeline\ndef search(instance, budget, rng): return range(instance.num_jobs)[::pipeline.STEP]"
    )
    assert solve(here, source, iterations=1).sequence[0] == 49
    (here / "nwfsp.py").write_text("")
    with pytest.raises(nwfsp.InputError, match="has the name of this library"):
        solve(here, source, iterations=1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can take page faults in advance")
def test_the_page_faults_of_a_fork_are_taken_before_the_clock_starts(here):
    if tuple(map(int, platform.release().split(".")[:2])) < (5, 14):
        pytest.skip("needs Linux 5.14")
    (here / "counting.py").write_text(
        "from nwfsp.algorithms.ig_ls import ig_ls\nfrom nwfsp.support.pages import faults\n"
        "def counting(instance, budget, rng):\n"
        "    before, sequence = faults(), ig_ls(instance, budget, rng)\n"
        "    budget.proved(faults() - before + 1)\n    return sequence\n"
    )
    script = """
import nwfsp
from nwfsp.support.pages import Pages
for _ in range(2):
    runs = (nwfsp.solve(nwfsp.load("SSD50_ta051"), "counting.py:counting", iterations=3) for _ in range(5))
    print(min(run.claimed_bound for run in runs))
    Pages.touch = lambda *_, **__: None
"""
    # In a new process, as a runner is. In this one, the count depends on the heap that other tests have left.
    in_advance, without = map(float, subprocess.check_output([sys.executable, "-c", script]).split())
    assert 3 * in_advance < without
