"""The experiment: plan it, run it on Ray, store it and report it."""

from typing import TYPE_CHECKING

from pipeline.frames import runs as runs
from pipeline.frames import tables as tables

if TYPE_CHECKING:
    from pipeline.api import run as run
    from pipeline.api import tune as tune


def __getattr__(name: str) -> object:
    if name not in ("run", "tune"):
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    from pipeline import api

    return getattr(api, name)
