import sys

import psutil
import pytest

import nwfsp
from nwfsp.plugins.function import Plugin
from nwfsp.plugins.program import Program
from tests.support.driver import living

SHOP = nwfsp.Instance([[3, 1], [1, 3], [2, 2]])
USES_HELPER = "def search(instance, budget, rng):\n    import helper\n    return helper.ORDER\n"


def test_an_edit_to_the_file_or_to_what_it_imports_changes_the_version(here):
    versions = set()
    for name, text in (
        ("mine.py", USES_HELPER),
        ("helper.py", "ORDER = [0, 1, 2]"),
        ("helper.py", "ORDER = [2, 1, 0]"),
    ):
        (here / name).write_text(text)
        versions.add(Plugin.find("mine.py:search").version)
    (here / "unrelated.py").write_text("")
    assert len(versions) == 3 and Plugin.find("mine.py:search").version in versions
    assert nwfsp.solve(SHOP, "mine.py:search").sequence == [2, 1, 0]


def test_two_algorithms_may_have_modules_of_the_same_name(here):
    for folder, order in (("a", [0, 2, 1]), ("b", [1, 0, 2])):
        (here / folder).mkdir()
        (here / folder / "random.py").write_text(USES_HELPER)
        (here / folder / "helper.py").write_text(f"ORDER = {order}")
    assert [nwfsp.solve(SHOP, f"{f}/random.py:search").sequence for f in "aba"] == [[0, 2, 1], [1, 0, 2], [0, 2, 1]]
    assert hasattr(sys.modules["random"], "shuffle")


def test_a_module_of_a_package(here):
    (here / "lab").mkdir()
    (here / "lab/__init__.py").write_text("ORDER = [1, 2, 0]")
    (here / "lab/tabu.py").write_text("from . import ORDER\ndef search(instance, budget, rng):\n    return ORDER\n")
    assert nwfsp.solve(SHOP, "lab.tabu:search").sequence == [1, 2, 0]


@pytest.mark.parametrize(
    ("source", "target", "error", "cause"),
    [
        ("def search(i, b, r): pass", "mine.py:serch", nwfsp.InputError, "did you mean 'search'"),
        ("", "mien.py:search", nwfsp.InputError, "did you mean 'mine.py'"),
        ("", "no_such_module:search", nwfsp.InputError, "no module"),
        ("def search(:", "mine.py:search", nwfsp.InputError, "SyntaxError.*line 1"),
        ("def search(instance): pass", "mine.py:search", nwfsp.InputError, "must take"),
        ("def search(i, b, r): return [0, 0, 1]", "mine.py:search", nwfsp.AlgorithmError, "repeats job 0"),
        ("def search(i, b, r): b.proved(99); return [0, 1, 2]", "mine.py:search", nwfsp.AlgorithmError, "bound of 99"),
    ],
)
def test_faulty_algorithms(here, source, target, error, cause):
    (here / "mine.py").write_text(source)
    with pytest.raises(error, match=cause):
        nwfsp.solve(SHOP, target)


def program(folder, source, *arguments):
    (folder / "program.py").write_text(source)
    return Program.find([sys.executable, "program.py", *arguments], folder).load()


def test_a_program_gets_its_placeholders_and_no_shell(here):
    source = (
        "import sys\n_, path, budget, seed, word, ms = sys.argv\nassert ms == '2500'\n"
        "assert open(path).readline().split() == ['3', '2'] and budget == '2.5' and int(seed) > 0\n"
        "assert word == '$(echo a); *'\nprint('best 1 2 3')\nprint('[3, 1, 2]')\nprint('bye')"
    )
    algorithm = program(here, source, "{instance}", "{budget}", "{seed}", "{word}", "{budget_ms}")
    assert nwfsp.solve(SHOP, algorithm, time_limit=2.5, word="$(echo a); *").sequence == [2, 0, 1]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to the supervisor")
def test_the_cpu_time_of_a_child_counts_even_if_it_is_never_waited_for(here):
    source = (
        "import os, time\nr, w = os.pipe()\nif os.fork() == 0:\n"
        "    while time.process_time() < 0.3: pass\n    os.write(w, b'.'); time.sleep(100)\n"
        "os.read(r, 1)\nprint(0, 1, 2)"
    )
    assert nwfsp.solve(SHOP, program(here, source), time_limit=60).cpu_s >= 0.3


def test_an_overrun_ends_the_whole_group_and_keeps_the_last_sequence(here):
    source = (
        "import os, sys\nif os.fork() == 0:\n    open(sys.argv[1], 'w').write(str(os.getpid()))\n"
        "else:\n    print(2, 1, 0, flush=True)\nwhile True: pass"
    )
    result = nwfsp.solve(SHOP, program(here, source, str(here / "pid")), time_limit=0.05)
    child = int((here / "pid").read_text())
    assert result.sequence == [2, 1, 0] and result.cpu_s > 0.05
    assert not psutil.pid_exists(child) or not living([psutil.Process(child)])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise SystemExit('no licence')", "status 1: no licence"),
        ("print('done')", "no line of 3 job numbers: done"),
        ("print(1, 1, 2)", "repeats job"),
        ("import time; time.sleep(100)", "overran .* no sequence"),
    ],
)
def test_faulty_programs(here, source, cause):
    with pytest.raises(nwfsp.AlgorithmError, match=cause):
        nwfsp.solve(SHOP, program(here, source), time_limit=0.3)


def test_what_a_program_prints_as_it_goes_becomes_its_trace(here):
    source = (
        "import time\n"
        "for line in ('0 2 1', '0 0 1', '0 1 2', '1 2 0'):\n    print(line, flush=True)\n    time.sleep(0.3)\n"
    )
    result = nwfsp.solve(SHOP, program(here, source), time_limit=5)
    values = [nwfsp.makespan(SHOP, own) for own in ([0, 2, 1], [1, 2, 0])]
    assert [result.trace_value[0], result.trace_value[-1]] == values and values[0] > values[1]
    assert result.trace_cpu_s == sorted(result.trace_cpu_s) and result.trace_cpu_s[-1] < result.cpu_s
