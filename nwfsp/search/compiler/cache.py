"""Compiled kernels on disk. Each has a file of its own, which is written in one step and checked when it is read."""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.registry import cpu_target

from nwfsp.support.folders import cache_folder, locked, replacing

_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "ENABLE_AVX", "USING_SVML")
_DIGEST_BYTES = 32


@cache
def kernel_folder() -> Path:
    """Return the folder for this CPU model with its features, and for these versions of Python and of the compiler.

    Machines that share a home folder thus never load each other's machine code.
    """
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    facts = (cpu_target.target_context.codegen().magic_tuple(), sys.version_info[:2], settings)
    digest = hashlib.sha256(repr((*facts, numba.__version__, llvmlite.__version__)).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return cache_folder() / f"kernels-{digest.hexdigest()[:16]}"


def load(name: str) -> Any:
    """Return what was saved under this name, or None if the file is missing or damaged."""
    try:
        data = (kernel_folder() / name).read_bytes()
    except OSError:
        return None
    digest, content = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
    return pickle.loads(content) if hashlib.sha256(content).digest() == digest else None


def save(name: str, value: Any) -> None:
    """Save it if that can be done. Without a folder to write to, each process compiles for itself."""
    content = serialize.dumps(value)
    with suppress(OSError), replacing(kernel_folder() / name, durable=False) as draft:
        draft.write_bytes(hashlib.sha256(content).digest() + content)


@contextmanager
def reserved(name: str) -> Iterator[None]:
    """Wait while another process compiles the same kernel. Different kernels are compiled side by side."""
    folder = kernel_folder()
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
    if (folder / name).exists() or not os.access(folder, os.W_OK):
        yield
        return
    with locked(lock := folder / f"{name}.lock"):
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()
