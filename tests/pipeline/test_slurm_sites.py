"""What differs from site to site. A script stands in for Slurm's commands where a real one would need a database."""

import os
import socket
import threading
from types import SimpleNamespace

import psutil
import pytest

import nwfsp
from pipeline.slurm import address, commands
from pipeline.slurm.campaign import Campaign
from pipeline.slurm.head import Head
from pipeline.store.folder import Folder
from tests.support.driver import cli

STAND_IN = """#!/bin/sh
cd "$(dirname "$0")"
echo "$(basename "$0") $*" >>calls
case "$0 $*" in
*sbatch*--test-only*) ;;
*sbatch*)
    if [ "$(wc -l <queue)" -ge "$(cat limit)" ]; then echo "sbatch: error: $(cat refusal)" >&2; exit 1; fi
    id=$(($(wc -l <queue) + 1))
    echo "$id|$(echo "$*" | sed 's/.*--job-name=\\([^ ]*\\).*/\\1/')|PENDING|none" >>queue
    echo "$id" ;;
*squeue*) cat queue ;;
esac
"""
SMALL = ("slurm", "quick", "--instances", "ta001", "--out", "out", "--jobs", 3, "--retries", 0, "--no-report")


@pytest.fixture
def site(here, monkeypatch):
    for name in ("sbatch", "squeue", "scancel", "scontrol"):
        (here / name).write_text(STAND_IN)
        (here / name).chmod(0o700)
    for name, text in (("queue", ""), ("limit", "9"), ("refusal", "QOSMaxSubmitJobPerUserLimit")):
        (here / name).write_text(text)
    monkeypatch.setenv("PATH", f"{here}:{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    return here


def head():
    return Head(Campaign.of(Folder("out")), threading.Event())


@pytest.mark.parametrize(("options", "env"), [(("--", "-M", "far"), {}), ((), {"SBATCH_CLUSTERS": "far"})])
def test_every_command_asks_the_chosen_cluster_for_this_users_jobs(site, options, env):
    assert "`scancel --clusters=far 1`" in cli(*SMALL, *options, env=env).stdout
    assert head()._keep_jobs() and head()._end("done", 0) == 0
    calls = [line.split() for line in (site / "calls").read_text().splitlines()]
    assert {tuple(call[:2]) for call in calls} == {
        (c, "--clusters=far") for c in ("sbatch", "squeue", "scancel", "scontrol")
    }
    assert all(f"--user={os.getuid()}" in call for call in calls if call[0] == "squeue")


def test_a_limit_on_jobs_is_waited_out_and_a_worker_comes_first(site):
    cli(*SMALL)
    running = head()
    for limit, roles in (("1", ["head"]), ("2", ["head", "worker"]), ("4", ["head", "worker", "head", "worker"])):
        (site / "limit").write_text(limit)
        assert all(running._keep_jobs() for _ in range(5))
        assert [job.name.rpartition("-")[2] for job in running._campaign.queue()] == roles


def test_a_final_refusal_ends_it(site):
    cli(*SMALL)
    (site / "limit").write_text("1"), (site / "refusal").write_text("Invalid account")
    running = head()
    assert [running._keep_jobs() for _ in range(3)] == [True, True, False]


def test_binding_memory_is_not_asking_for_it(site):
    assert "--mem-per-cpu=2G" in cli(*SMALL, "--dry-run", "--", "--mem-bind=local").stdout


def test_the_head_passes_over_addresses_that_only_its_own_node_has(monkeypatch):
    cards = {"lo": "127.0.0.1", "eno0": "169.254.3.1", "docker0": "172.17.0.1", "eth0": "10.0.0.4", "ib0": "10.1.0.4"}
    listed = {name: [SimpleNamespace(family=socket.AF_INET, address=own)] for name, own in cards.items()}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: listed)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: {name: SimpleNamespace(isup=name != "eth0") for name in cards})
    monkeypatch.setattr(commands, "facts", lambda *_: {})
    monkeypatch.setattr(socket, "gethostbyname", lambda _: "169.254.3.1")
    assert address.node_address() == "10.1.0.4"
    monkeypatch.setenv("NWFSP_INTERFACE", "docker0")
    assert address.node_address() == "172.17.0.1"
    monkeypatch.setenv("NWFSP_INTERFACE", "ib9")
    with pytest.raises(nwfsp.InputError, match="has only lo, eno0"):
        address.node_address()
