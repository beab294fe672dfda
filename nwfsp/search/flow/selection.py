"""Keep the best of a beam's offers. No step sorts them, so the offers of one parent stay together in memory."""

from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import inlined, kernel, unsigned

_BINS = 1024
ROOM = 4  # offers for each node of the width, before the worse ones are dropped


class Offers(NamedTuple):
    """Each offer has a score, and a ``step``: its parent in the high bits, and its job in the low ones.

    ``bins`` and ``slots`` are work space.
    """

    scores: np.ndarray
    steps: np.ndarray
    keys: np.ndarray
    bins: np.ndarray
    slots: np.ndarray

    @classmethod
    def empty(cls, width: int, jobs: int) -> "Offers":
        """Return room for a beam of this width."""
        room = ROOM * width + jobs
        slots = np.zeros(1 << (2 * room).bit_length(), np.int32)
        steps, keys = np.zeros((2, room), np.uint32)
        return cls(np.zeros(room, np.float32), steps, keys, np.zeros(_BINS, np.int32), slots)


@kernel
def keep_best(offers: Offers, count: int, wanted: int) -> tuple[int, float]:
    """Keep at most so many offers. Return their number, and a score that no better offer could have reached.

    A histogram finds the cut. Of the offers in its last bin, the first ones stay.
    """
    scores, steps, keys, bins = offers.scores, offers.steps, offers.keys, offers.bins
    if count <= wanted:
        return count, np.inf
    low = high = scores[0]
    for at in range(count):
        low, high = min(low, scores[at]), max(high, scores[at])
    size = min(_BINS, 4 * count)
    scale = np.float32((size - 1) / (high - low) if high > low else 0.0)
    for own in range(size):
        bins[own] = 0
    for at in range(count):
        bins[unsigned((scores[at] - low) * scale)] += 1
    cut, spare = 0, wanted
    while bins[cut] < spare:
        cut, spare = cut + 1, spare - bins[cut]
    kept = 0
    for at in range(count):
        score, to = scores[at], unsigned(kept)
        own = int((score - low) * scale)
        scores[to], steps[to], keys[to] = score, steps[at], keys[at]
        spare -= own == cut
        kept += (own < cut) | ((own == cut) & (spare >= 0))
    return kept, low + (cut + 1) / scale if scale else low


@inlined
def merge_alike(offers: Offers, count: int) -> int:
    """Of offers with the same key, keep only the best. Return how many are left."""
    scores, steps, keys, slots, size, kept = offers.scores, offers.steps, offers.keys, offers.slots, 2, 0
    while size < 2 * count:
        size *= 2
    for slot in range(size):
        slots[slot] = -1
    for at in range(count):
        key = keys[at]
        slot = unsigned(key & size - 1)
        while slots[slot] >= 0 and keys[unsigned(slots[slot])] != key:
            slot = unsigned(slot + unsigned(1) & unsigned(size - 1))
        if slots[slot] < 0:
            slots[slot], to = kept, unsigned(kept)
            scores[to], steps[to], keys[to] = scores[at], steps[at], key
            kept += 1
        elif scores[at] < scores[unsigned(slots[slot])]:
            scores[unsigned(slots[slot])], steps[unsigned(slots[slot])] = scores[at], steps[at]
    return kept
