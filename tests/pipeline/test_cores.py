import os

import pytest

import nwfsp
from pipeline.execution import cores, memory
from pipeline.problems.flowshops import Flowshops


def test_hyperthreads_count_as_one_core(tmp_path, monkeypatch):
    for cpu, siblings in enumerate(["0,2", "1,3", "0,2", "1,3", "4-5", "4-5"]):
        (tmp_path / f"cpu{cpu}/topology").mkdir(parents=True)
        (tmp_path / f"cpu{cpu}/topology/thread_siblings_list").write_text(siblings)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 3, 4, 5}, raising=False)
    assert cores.physical_cores(tmp_path) == {0: 0, 1: 3, 4: 4}


def test_the_tightest_cgroup_quota_holds(tmp_path):
    (tmp_path / "a/b").mkdir(parents=True)
    (tmp_path / "a/cpu.max").write_text("250000 100000")
    (tmp_path / "a/b/cpu.max").write_text("max 100000")
    (tmp_path / "membership").write_text("0::/a/b")
    assert cores.cpu_quota(tmp_path, tmp_path / "membership") == 2.5


@pytest.mark.skipif(len(cores.physical_cores()) < 2, reason="needs two cores")
def test_two_claims_get_different_cores():
    with cores.claim() as first, cores.claim(preferred=first) as second:
        assert first != second


def test_a_system_that_cannot_pin_goes_on(monkeypatch):
    monkeypatch.delattr(os, "sched_setaffinity", raising=False)
    assert not cores.can_pin() and not cores.pin(0)


@pytest.mark.parametrize(
    ("membership", "file", "slurm", "expected"),
    [
        ("0::/a/b", "a/memory.max", {}, 5_000_000),
        ("4:memory:/a/b\n0::/", "memory/a/memory.limit_in_bytes", {}, 5_000_000),
        ("0::/", "a/memory.max", {"MEM_PER_CPU": "3", "CPUS_ON_NODE": "2"}, 6 * 2**20),
        ("0::/a", "a/memory.max", {"MEM_PER_NODE": "4"}, 4 * 2**20),
    ],
)
def test_the_tightest_memory_limit_holds(tmp_path, monkeypatch, membership, file, slurm, expected):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("5000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "membership").write_text(membership)
    for name, value in slurm.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert memory.available(tmp_path, tmp_path / "membership") == expected


def test_the_default_memory_limit_grows_with_a_large_shop():
    # aco holds three matrices of doubles, the most of any built-in algorithm.
    usual, large = map(Flowshops().least_memory, (nwfsp.load("SSD50_ta111"), nwfsp.load("gen_20000x1_1")))
    assert usual < 10**9 < 24 * 20_000**2 < large
