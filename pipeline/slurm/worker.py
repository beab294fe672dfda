"""A worker's job: be a Ray node for one head after another, on the cores and the memory that Slurm gave."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

from pipeline.console import say
from pipeline.execution import memory
from pipeline.execution.cores import usable_cores
from pipeline.launch import node as node_script
from pipeline.launch.cluster import OBJECT_STORE_BYTES, SHARED_NODE, last_words, node_environment, scratch
from pipeline.slurm.address import INTERFACE
from pipeline.slurm.campaign import Campaign

_WAIT_S = 120  # for a head; after that the cores go back to the queue, and the next head submits a new job
_MOST_FAILURES = 3


def work(campaign: Campaign, stop: threading.Event) -> int:
    """Return the job's exit status."""
    deadline, failures = time.monotonic() + _WAIT_S, 0
    while not stop.wait(1) and time.monotonic() < deadline and "ended" not in campaign.state():
        if (invitation := _invitation(campaign)) and (ip := _address_towards(invitation["address"])):
            failures = failures + 1 if _serve(campaign, invitation, ip, stop) else 0
            if failures == _MOST_FAILURES:
                return 1
            deadline = time.monotonic() + _WAIT_S
    say("This worker stops." if time.monotonic() < deadline else f"No head has answered for {_WAIT_S} s.")
    if time.monotonic() >= deadline and (invitation := _invitation(campaign)):
        say(f"If it runs, this node cannot reach {invitation['address']}; name another interface in {INTERFACE}.")
    return 0


def _invitation(campaign: Campaign) -> dict[str, str] | None:
    with suppress(OSError, ValueError):
        return dict(json.loads(campaign.invitation.read_text()))
    return None


def _address_towards(head: str) -> str | None:
    """This node's address on the way to the head; None if that does not answer."""
    host, _, port = head.rpartition(":")
    with suppress(OSError), socket.create_connection((host, int(port)), timeout=5) as connection:
        return str(connection.getsockname()[0])
    return None


def _serve(campaign: Campaign, invitation: dict[str, str], ip: str, stop: threading.Event) -> bool:
    """Until the head goes or this job must stop. True if the node failed instead."""
    cores = min(campaign.cores, usable_cores())
    say(f"Joining the head at {invitation['address']} with {cores} cores.")
    with scratch() as folder:
        variables = node_environment(folder) | SHARED_NODE | {"RAY_AUTH_TOKEN": invitation["token"]}
        options = {"gcs_address": invitation["address"], "node_ip_address": ip, "temp_dir": str(folder), "num_gpus": 0}
        options |= {"num_cpus": cores, "memory": memory.available(), "object_store_memory": OBJECT_STORE_BYTES}
        command = [sys.executable, "-P", node_script.__file__, json.dumps(options)]
        node = subprocess.Popen(command, cwd=folder, env=os.environ | variables)
        try:
            while not stop.wait(2) and _invitation(campaign) == invitation:
                if node.poll() is not None:
                    if failed := not stop.wait(2) and _address_towards(invitation["address"]) is not None:
                        say(last_words(folder))
                    return failed
        finally:
            node.kill()
            node.wait()
    return False
