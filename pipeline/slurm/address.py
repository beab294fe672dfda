"""Where other nodes reach this one, found without a look at the route to the outside."""

import os
import re
import socket
from contextlib import suppress
from ipaddress import IPv4Address

import psutil

from nwfsp import InputError
from pipeline.slurm import commands

INTERFACE = "NWFSP_INTERFACE"
_PRIVATE_TO_A_NODE = re.compile(r"docker|podman|virbr|veth|br-|cni|usb|idrac")


def node_address() -> str:
    """That of the interface which the user names; else Slurm's for the node, or the one that faces its controller."""
    states = psutil.net_if_stats()
    own = [
        (name, a.address) for name, all_ in psutil.net_if_addrs().items() for a in all_ if a.family == socket.AF_INET
    ]
    if wanted := os.environ.get(INTERFACE):
        for name, address in own:
            if name == wanted:
                return address
        raise InputError(f"{INTERFACE} is {wanted}, but {socket.gethostname()} has only {', '.join(dict(own))}")
    named = commands.facts("node", os.environ.get("SLURMD_NODENAME", "")).get("NodeAddr", "")
    if named == "localhost" or named.startswith("127."):
        return "127.0.0.1"
    found = [*_resolved(named), *_facing_the_controller(), *_resolved(socket.gethostname())]
    found += [a for name, a in own if not _PRIVATE_TO_A_NODE.match(name) and (name not in states or states[name].isup)]
    # Debian's hosts file gives a machine's own name a loopback address.
    return next((a for a in found if not (IPv4Address(a).is_loopback or IPv4Address(a).is_link_local)), "127.0.0.1")


def _resolved(name: str) -> list[str]:
    with suppress(OSError):
        return [socket.gethostbyname(name)] if name else []
    return []


def _facing_the_controller() -> list[str]:
    controller = commands.facts("config", "").get("SlurmctldHost[0]", "").rstrip(")").rpartition("(")[2]
    for address in _resolved(controller):
        with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.connect((address, 9))  # this sends nothing
            return [probe.getsockname()[0]]
    return []
