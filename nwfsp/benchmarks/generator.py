"""The random numbers of the published instances, drawn in the order that gives those. Most are Taillard's (1993)."""

from itertools import accumulate

import numpy as np

from nwfsp.search.jit import kernel

MODULUS = 2**31 - 1


def processing_times(seed: int, jobs: int, machines: int) -> np.ndarray:
    """``[jobs, machines]`` on 1..99, drawn machine by machine."""
    times = np.zeros((1, machines, jobs), np.int32)
    _draw(seed, 99, times, False)
    return times[0].T


def vrf_times(seed: int, jobs: int, machines: int) -> np.ndarray:
    """``[jobs, machines]`` on 1..99, drawn job by job with the generator of Vallada, Ruiz and Framinan (2015)."""
    return (99 * delphi_stream(seed, jobs * machines) >> 32).reshape(jobs, machines) + 1


def delphi_stream(seed: int, count: int) -> np.ndarray:
    """Return the next states of the generator x = (134775813 x + 1) mod 2**32."""
    states = accumulate(range(count), lambda x, _: (134775813 * x + 1) % 2**32, initial=seed)
    return np.fromiter(states, np.int64)[1:]


def setup_times(seed: int, jobs: int, machines: int, level: int) -> np.ndarray:
    """``[machines, jobs, jobs]`` on 1..level-1. The diagonal is 0 and takes no draw."""
    times = np.zeros((machines, jobs, jobs), np.int32)
    _draw(seed, level - 1, times, True)
    return times


def draws(seed: int, count: int) -> np.ndarray:
    """``count`` numbers on 0..9,999."""
    values = np.zeros((1, 1, count), np.int32)
    _draw(seed, 10_000, values, False)
    return values[0, 0].astype(np.int64) - 1


@kernel
def _draw(seed: int, highest: int, times: np.ndarray, skip_diagonal: bool) -> None:
    x = seed
    for table in range(times.shape[0]):
        for row in range(times.shape[1]):
            for column in range(times.shape[2]):
                if row != column or not skip_diagonal:
                    product = 16807 * x
                    x = (product & MODULUS) + (product >> 31)  # the remainder, without a division
                    x = x - MODULUS if x >= MODULUS else x
                    times[table, row, column] = 1 + int(x / MODULUS * highest)
