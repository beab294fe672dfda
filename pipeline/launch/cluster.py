"""Start a Ray that stays on this machine, or join one that is running."""

import json
import logging
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nwfsp import InputError
from nwfsp.support.folders import private_temp
from pipeline.console import say
from pipeline.launch import cleanup
from pipeline.launch.machine import REAL_HOME, available

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# Despite its name, this makes a node's address loopback on Linux too, and spares Ray a route look-up.
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_READ_AGENTS = """import ray._private.runtime_env.agent.runtime_env_agent, ray.dashboard.agent, ray.dashboard.utils as u
u.get_all_modules(u.DashboardAgentModule)"""
OBJECT_STORE_BYTES = 300_000_000
# Ray would kill our tasks when other people's jobs fill the node's memory.
SHARED_NODE = {"RAY_memory_monitor_refresh_ms": "0"}


@dataclass(frozen=True)
class Cluster:
    """The ``ray`` module once it is connected. It may be imported only after the environment is set."""

    ray: Any
    local: bool


@dataclass(frozen=True)
class Host:
    """A head of our own, with no CPUs, at this address. Workers learn how to join from the file ``invitation``."""

    ip: str
    invitation: Path


def local_environment(folder: Path) -> dict[str, str]:
    """The variables that keep a Ray on loopback, with its files in ``folder``."""
    # Ray asks the cloud providers' metadata services where it runs, unless HOME holds this file.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        **_ALWAYS,
        **_LOOPBACK,
        REAL_HOME: os.path.expanduser("~"),
        "HOME": str(folder),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_TMPDIR": str(folder),
    }


def node_environment(folder: Path) -> dict[str, str]:
    """The same for a node that ends when `scratch` is left. One that is told its address uses it, and looks up none."""
    # Without SPT_NOENV, Ray writes its processes' titles over the environment that the clean-up reads.
    return local_environment(folder) | {cleanup.MARK: str(folder), "SPT_NOENV": "1"}


def check_address(address: str) -> None:
    """Refuse an address at once. Ray itself would keep trying for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal():
        raise InputError(f"--address is 'auto' or the head's host:port, such as 127.0.0.1:6379, not {address!r}")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"no Ray head answers at {address}: {error}") from None


@contextmanager
def connect(address: str | Host | None, workers: int | None) -> Iterator[Cluster]:
    """Without an address, start a Ray with ``workers`` CPUs. All that is started here is ended here."""
    with scratch() as folder:
        options: dict[str, Any] = {}
        if isinstance(address, str):
            variables = _ALWAYS | (_LOOPBACK if address.startswith(("127.", "localhost:")) else {})
            options["address"] = address
        else:
            variables = node_environment(folder)
            options = {"address": "local", "include_dashboard": False, "num_cpus": workers, "num_gpus": 0}
            options["object_store_memory"] = OBJECT_STORE_BYTES
        if isinstance(address, Host):
            variables |= SHARED_NODE
            options |= {"num_cpus": 0, "_node_ip_address": address.ip, "_memory": available()}
            # Ray gives its agents 15 s to start, which reading them from a cold network disk can exceed.
            subprocess.run([sys.executable, "-P", "-c", _READ_AGENTS], env=os.environ | variables, capture_output=True)
        with _environment(variables):
            import ray

            # Ray would print its notices, such as that tasks are infeasible while a cluster has no workers yet.
            ray._private.worker._worker_logs_enabled = False
            where = address if isinstance(address, str) else "this machine"
            try:
                # Ray puts the working directory on the workers' path, where it could hide our packages.
                with chdir(folder), _own_signals():
                    context = _init(ray, options, folder)
                if not isinstance(address, str):
                    os.environ["HOME"] = variables[REAL_HOME]  # S3 credentials are renewed from there
                if isinstance(address, Host):
                    _invite(address.invitation, context.address_info["gcs_address"], variables["RAY_AUTH_TOKEN"])
                yield Cluster(ray, address is None)
            except (ConnectionError, ray.exceptions.AuthenticationError) as error:
                raise InputError(f"cannot use the Ray cluster at {where}: {error}") from None
            finally:
                ray.shutdown()


def last_words(folder: Path) -> str:
    """The ends of the logs that say why a node failed. They go when `scratch` is left."""
    names = ("raylet.err", "raylet.out", "dashboard_agent.log", "dashboard_agent.err", "runtime_env_agent.log")
    logs = {path.name: path for name in names for path in folder.glob(f"**/logs/{name}")}
    texts = {name: re.sub(r".*\[0x\w+\].*\n?", "", path.read_text(errors="replace")) for name, path in logs.items()}
    tails = {name: text.strip()[-1500:] for name, text in texts.items()}  # without the frames of C++ stacks
    return "\n".join(f"The end of Ray's {name}:\n{tail}" for name, tail in tails.items() if tail)


def _init(ray: Any, options: dict[str, Any], folder: Path) -> Any:
    address = options["address"]
    if address not in ("local", "auto"):
        _check_node(ray, address)
    try:
        return ray.init(log_to_driver=False, logging_level=logging.ERROR, **options)
    except Exception as error:  # Ray raises a bare one for a node that does not come up
        if address == "local":
            say(last_words(folder))
            raise OSError(f"Ray did not start: {error}") from None
        if len(found := re.findall(r"Ray: (\S+)\s+Python: (\S+)", str(error))) != 2:
            raise
        theirs, ours = (f"Ray {library} on Python {python}" for library, python in found)
        raise InputError(f"the cluster at {address} has {theirs}, and this is {ours}; install the same") from None


def _check_node(ray: Any, address: str) -> None:
    """A driver works through a node on its own machine. Without one, Ray is silent for a minute."""
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled

    ensure_token_if_auth_enabled(create_token_if_missing=False)
    try:
        nodes = ray._raylet.GcsClient(address=address).get_all_node_info(timeout=5).values()
    except ray.exceptions.RpcError:
        return  # Ray's own attempt says what is wrong
    if nodes and not any(os.path.exists(node.raylet_socket_name) for node in nodes):
        raise InputError(
            f"this machine is not a node of the cluster at {address}. Run the command on the head, send it there with "
            f"scripts/submit, or join first: ray start --address {address} --num-cpus 0"
        )


def _invite(path: Path, address: str, token: str) -> None:
    """Only this user can read the file."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent, prefix=".", delete=False) as file:
        json.dump({"address": address, "token": token}, file)
    os.replace(file.name, path)


@contextmanager
def _own_signals() -> Iterator[None]:
    """While it starts, Ray installs a handler for SIGTERM that exits at once."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    except SystemExit:
        raise KeyboardInterrupt from None
    finally:
        signal.signal(signal.SIGTERM, handler)


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


@contextmanager
def scratch() -> Iterator[Path]:
    """A private folder that is removed however this process ends."""
    folder = tempfile.mkdtemp(prefix="r", dir=private_temp())
    command = [sys.executable, "-P", cleanup.__file__, folder]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True):
        yield Path(folder)
