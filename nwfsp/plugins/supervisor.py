"""Run as a script: start a program, count the CPU time of all its processes, and end them.

Usage: supervisor.py FOLDER SECONDS|None PROGRAM ARGUMENT...   The outcome is printed as JSON.
Being a process of its own, the supervisor outlives a killed worker and can still end the program.
"""

import ctypes
import json
import os
import resource
import select
import shutil
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module

_PR_SET_CHILD_SUBREAPER = 36
_FIRST_POLL_S, _POLL_SHARE, _POLL_S = 0.001, 0.05, 0.1  # the pause between looks grows with the time so far
_WALL_FACTOR, _WALL_GRACE_S = 1.2, 2.0  # for a program that hangs without using the CPU


def _living_cpu_s() -> float:
    psutil, total = import_module("psutil"), 0.0  # most runs are over without it, and spared its import
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def _end_all(leader: int) -> int:
    """Kill the process group and any process that left it. Return the leader's exit status."""
    for kill in (os.killpg, os.kill):
        with suppress(ProcessLookupError, PermissionError):
            kill(leader, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(leader, 0)[1])
    with suppress(ChildProcessError):
        while True:
            os.waitpid(-1, os.WNOHANG)  # raises when no child is left
            psutil = import_module("psutil")
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
            os.wait()
    return status


def _supervise(folder: str, most_s: float, command: list[str]) -> dict[str, object]:
    if sys.platform == "linux":  # orphans come to this process, so that their time is counted too
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    woken, wake = os.pipe()
    signal.signal(signal.SIGCHLD, lambda *_: os.write(wake, b"."))
    os.chdir(folder)
    streams = [(os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0)]
    streams += [(os.POSIX_SPAWN_OPEN, n, f, os.O_WRONLY | os.O_CREAT, 0o600) for n, f in ((1, "stdout"), (2, "stderr"))]
    began = time.perf_counter()
    leader = os.posix_spawnp(
        command[0], command, os.environ, file_actions=streams, setpgroup=0, setsigdef=[signal.SIGPIPE]
    )

    overran = abandoned = False
    printed = [(0.0, 0)]  # when the output had grown to which size
    while not (overran or abandoned) and not _has_ended(leader):
        pause_s = min(_POLL_S, max(_FIRST_POLL_S, _POLL_SHARE * (time.perf_counter() - began)))
        ready, _, _ = select.select([sys.stdin.fileno(), woken], [], [], pause_s)
        with suppress(OSError):
            if (size := os.path.getsize("stdout")) > printed[-1][1]:
                printed.append((time.perf_counter() - began, size))
        if woken in ready:
            os.read(woken, 4096)
            continue
        if ready:  # a byte on the pipe ends the program's time, and the end of the pipe abandons it
            overran = bool(os.read(sys.stdin.fileno(), 1))
            abandoned = not overran
        elif (wall_s := time.perf_counter() - began) > most_s:
            overran = wall_s > most_s * _WALL_FACTOR + _WALL_GRACE_S or _living_cpu_s() > most_s
    wall_s = time.perf_counter() - began
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    status = _end_all(leader)
    if abandoned:
        shutil.rmtree(folder, ignore_errors=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    times = {"cpu_s": usage.ru_utime + usage.ru_stime, "wall_s": wall_s}
    return {"status": status, "overran": overran, "printed": printed[1:], **times}


def _has_ended(pid: int) -> bool:
    """It is left unreaped, so that its group id stays ours."""
    if hasattr(os, "waitid"):  # on Linux a process shows as a zombie once its main thread ends, while others work
        return os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
    return bool(import_module("psutil").Process(pid).status() == "zombie")


if __name__ == "__main__":
    try:
        outcome = _supervise(sys.argv[1], float("inf" if sys.argv[2] == "None" else sys.argv[2]), sys.argv[3:])
    except OSError as error:
        outcome = {"error": str(error)}
    with suppress(BrokenPipeError):
        print(json.dumps(outcome), flush=True)
