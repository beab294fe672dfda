"""Random numbers for compiled code: SplitMix64, whose state is one word that the caller owns."""

import numpy as np

from nwfsp.search.jit import kernel


def new_stream(rng: np.random.Generator) -> np.ndarray:
    """Return a stream of random numbers for compiled code, seeded from a run's generator."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


@kernel
def uniform(stream: np.ndarray) -> float:
    """Return a random number in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def below(stream: np.ndarray, count: int) -> int:
    """Return a random whole number from 0 to ``count - 1``."""
    return int(uniform(stream) * count)


@kernel
def shuffle(stream: np.ndarray, values: np.ndarray) -> None:
    """Put ``values`` in random order, in place."""
    for last in range(len(values) - 1, 0, -1):
        other = below(stream, last + 1)
        values[last], values[other] = values[other], values[last]
