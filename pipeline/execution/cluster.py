"""Start a Ray that stays on this machine, or join one that is running."""

import fcntl
import logging
import os
import secrets
import shutil
import signal
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from nwfsp import InputError
from nwfsp.folders import private_temp
from pipeline.execution.node import REAL_HOME

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# Despite its name, this makes a node's address loopback on Linux too, and spares Ray a route look-up.
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
_OBJECT_STORE_BYTES = 300_000_000
_ABANDONED_AFTER_S = 60


@dataclass(frozen=True)
class Cluster:
    """The ``ray`` module once it is connected. It may be imported only after the environment is set."""

    ray: Any
    local: bool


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
def connect(address: str | None, workers: int | None) -> Iterator[Cluster]:
    """Without an address, start a Ray with ``workers`` CPUs. All that is started here is ended here."""
    with _scratch() as folder:
        if address is None:
            variables = local_environment(folder)
            options: dict[str, Any] = {"include_dashboard": False, "num_cpus": workers, "num_gpus": 0}
            options["object_store_memory"] = _OBJECT_STORE_BYTES
        else:
            variables = _ALWAYS | (_LOOPBACK if address.startswith(("127.", "localhost:")) else {})
            options = {}
        before = set(psutil.Process().children(recursive=True))
        with _environment(variables):
            import ray

            try:
                # Ray puts the working directory on the workers' path, where it could hide our packages.
                with chdir(folder), _own_signals():
                    ray.init(address or "local", log_to_driver=False, logging_level=logging.ERROR, **options)
                yield Cluster(ray, address is None)
            except (ConnectionError, ray.exceptions.AuthenticationError) as error:
                raise InputError(f"cannot use the Ray cluster at {address}: {error}") from None
            finally:
                started = set(psutil.Process().children(recursive=True)) - before
                ray.shutdown()
                for process in started:  # Ray's agents and workers would linger for a few seconds
                    with suppress(psutil.Error):
                        process.kill()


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
def _scratch() -> Iterator[Path]:
    """A folder that is removed afterwards. Those of killed drivers, whose locks are free, go as well."""
    for old in private_temp().glob("r*/.in-use"):
        with suppress(OSError), old.open() as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if time.time() - old.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(old.parent)
    folder = Path(tempfile.mkdtemp(prefix="r", dir=private_temp()))
    with (folder / ".in-use").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
