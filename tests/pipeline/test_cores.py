import os

import pytest

from pipeline.execution import cores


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
