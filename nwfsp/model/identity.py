"""The hashes that identify a shop. Run ids and random streams derive from them, so they must never change."""

import hashlib
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from nwfsp.model import hours


def fingerprint(jobs: int, machines: int, decimals: int, checksum: str) -> str:
    """Return an instance's identity."""
    return hashlib.sha256(f"{jobs}x{machines}e{decimals}:{checksum}".encode()).hexdigest()[:32]


def checksum_of(shop: Any, visits: np.ndarray) -> str:
    """Return the checksum of an instance. The ``visits`` have the shape of the processing times."""
    setups = shop.given_setups
    largest = max(shop.processing.max(), setups.table.max() if setups else 0)
    dtype, digest = "<i4" if largest < 2**31 else "<i8", hashlib.sha256()
    for array in chain([shop.processing], setups.blocks() if setups else ()):
        digest.update(np.ascontiguousarray(array, dtype).data)
    for part in _further_fields(shop, visits):
        digest.update(part)
    return shop.waits.checksum(digest.hexdigest()) if shop.has_waits else digest.hexdigest()


def _further_fields(shop: Any, visits: np.ndarray) -> Iterator[bytes]:
    """Yield nothing for a field that has its default."""
    for name in ("initial_setup", "release"):
        if getattr(shop, name).any():
            yield name.encode() + getattr(shop, name).astype("<i8").tobytes()
    if not visits.all():
        yield b"visits" + visits.tobytes()
    if any(map(len, shop.closed)):
        yield b"closed" + hours.as_rows(shop.closed).astype("<i8").tobytes()
    if shop.lines > 1:
        yield b"lines" + shop.eligible.tobytes()
        yield from (fixed.ready.tobytes() + fixed.initial.tobytes() for fixed in shop.under_way)
    for own in shop.closed_by_line:
        yield b"closed on a line" + hours.as_rows(own).astype("<i8").tobytes()
    if shop.deadline is not None:
        yield b"deadline" + shop.deadline.astype("<i8").tobytes()
    for block in shop.forbidden.blocks() if shop.forbidden else ():
        yield b"forbidden" + block.tobytes()
    if shop.overtake:
        yield b"overtake"
    if shop.forbidden_first.any():
        yield b"not first" + shop.forbidden_first.tobytes()
