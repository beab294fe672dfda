"""The cache of compiled kernels, in real processes with a folder of their own."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import nwfsp
from nwfsp.algorithms.routes import ROUTES
from nwfsp.search.jit import kernel
from tests.support.driver import NWFSP, ROOT

_FILES = {
    "low.py": "from typing import NamedTuple\nfrom nwfsp.search.jit import kernel\nSTEP = 1\n"
    "class Pair(NamedTuple):\n    a: int\n    b: int\n"
    "@kernel\ndef step(x):\n    return x + STEP\n@kernel\ndef first(pair):\n    return pair.a\n",
    "high.py": "from low import step\nfrom nwfsp.search.jit import kernel\n"
    "@kernel\ndef twice(x):\n    return 2 * step(x)\n",
    "main.py": "import json, high, low\nfrom numba.core import event\n"
    "with event.install_recorder('numba:compile') as seen:\n    values = high.twice(3), low.first(low.Pair(a=5, b=6))\n"
    "print(json.dumps([*values, sorted({own.data['dispatcher'].__name__ for _, own in seen.buffer})]))",
}


@pytest.fixture
def run(here):
    for name, text in _FILES.items():
        (here / name).write_text(text)

    def run(**variables):
        env = os.environ | {"NWFSP_CACHE_DIR": str(here / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | variables
        return json.loads(subprocess.check_output([sys.executable, "main.py"], env=env))

    assert run() == [8, 5, ["first", "twice"]]
    return run


def test_an_edit_recompiles_what_depends_on_it_and_nothing_else(here, run):
    for old, new, expected in (
        ("def step(x):\n", '# A remark.\ndef step(x):\n    """A docstring."""\n', [8, 5, []]),
        ("STEP = 1", "STEP = 2", [10, 5, ["twice"]]),
        ("a: int\n    b: int", "b: int\n    a: int", [10, 5, ["first"]]),
    ):
        (here / "low.py").write_text((here / "low.py").read_text().replace(old, new))
        assert run() == expected


@pytest.mark.slow
def test_a_damaged_file_is_made_again_and_another_cpu_gets_its_own(here, run):
    for path in here.glob("cache/*/*"):
        path.write_bytes(path.read_bytes()[: 0 if "first" in path.name else -20])
    assert run() == [8, 5, ["first", "twice"]] and run() == [8, 5, []]
    assert run(NUMBA_CPU_FEATURES="") == [8, 5, ["first", "twice"]] and len(list(here.glob("cache/kernels-*"))) == 2


def test_kernels_that_differ_only_in_a_value_that_they_enclose_share_no_code():
    def reader(table):
        return kernel(lambda index: table[index])

    assert [reader(np.arange(2000) == own)(1000) for own in (999, 1000)] == [False, True]


def test_a_users_compiled_code_calls_kernels_that_python_has_called_before():
    code = """
import compiled_search, nwfsp
def value():
    return nwfsp.solve(nwfsp.load("SSD50_ta001"), compiled_search.reinsert, iterations=200).value
compiled = value()
compiled_search.descend = compiled_search.descend.py_func
print(compiled, value())
"""
    compiled, plain = subprocess.check_output([sys.executable, "-B", "-c", code], cwd=ROOT / "examples").split()
    assert compiled == plain


@pytest.mark.slow
def test_compiling_is_announced_in_a_pipe_and_two_commands_may_do_it_at_once(here):
    env = os.environ | {"NWFSP_CACHE_DIR": str(here / "cache")}
    command = [NWFSP, "solve", "ta001", "--algorithm", "neh"]
    both = [subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) for _ in "12"]
    said = [own.communicate() for own in both]
    expected = f"makespan {nwfsp.solve(nwfsp.load('ta001'), 'neh').makespan} "
    assert all(expected in out for out, _ in said) and any("Compiling" in err for _, err in said)
    assert not subprocess.run(command, env=env, capture_output=True, check=True).stderr


def test_without_the_compiler_the_kernels_run_as_python():
    code = """
import nwfsp
from tests.support import kinds
for kind in kinds.ROUTES:
    shop, objective = list(kinds.problems(kind, 5, 0))[-1]
    if shop.has_rules:
        print(*nwfsp.solve(shop.changed(max_wait=0), objective="setup", then="flowtime", iterations=1).ranking)
        continue
    result = nwfsp.solve(shop, "neh2", objective=objective)
    print(result.value, nwfsp.solve(shop, "neh" if shop.lines == 1 else "neh2", objective=objective).value)
"""
    plain, compiled = (
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": flag})
        for flag in "10"
    )
    assert plain == compiled and len(plain.split()) == 2 * len(ROUTES)


_SIGNAL_WHILE_LINKING = """
import gc, signal, sys
from llvmlite.binding.module import ModuleRef
from nwfsp.search.jit import kernel

def detach(module, usual=ModuleRef.detach):
    if sys._getframe(1).f_code.co_name == "link_modules":  # LLVM has destroyed the module, and llvmlite notes that next
        signal.raise_signal(int(sys.argv[1]))
    usual(module)

ModuleRef.detach = detach
signal.signal(signal.SIGTERM, signal.default_int_handler)  # as the command does
try:
    kernel(lambda x: x + 1)(1)
except KeyboardInterrupt:
    print("interrupted")
gc.collect()
assert signal.getsignal(signal.SIGINT) is signal.getsignal(signal.SIGTERM) is signal.default_int_handler
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_llvm_links_interrupts_and_does_not_crash(here, number):
    env = os.environ | {"NWFSP_CACHE_DIR": str(here / "cache")}
    done = subprocess.run([sys.executable, "-c", _SIGNAL_WHILE_LINKING, str(number)], env=env, capture_output=True)
    assert (done.returncode, done.stdout) == (0, b"interrupted\n"), done.stderr
