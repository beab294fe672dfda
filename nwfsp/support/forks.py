"""What every fork of ours does first."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None)


def end_with_parent(parent: int) -> bool:
    """Have this process killed when its parent dies. Return whether the parent is still there."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # the command's handler would pass it off as Ctrl-C
    if sys.platform == "linux":
        _LIBC.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    return os.getppid() == parent
