"""The cooling schedules and the acceptance rule that all annealing searches share."""

import math

import numpy as np

from nwfsp.search.draws import uniform
from nwfsp.search.jit import inlined, kernel
from nwfsp.search.meter import LIMIT, NEVER, time_left

_FALL = 0.02  # the share of the temperature that is left at the end of a quenched cooling, before its quench
_QUENCH = 0.15  # in this last share of such a cooling, the temperature falls to 0
_ADAPTATION = 0.1


@inlined
def threshold(temperature: float, stream: np.ndarray) -> float:
    """Draw the largest increase that is accepted. This is the Metropolis rule, decided before a move is evaluated."""
    return -temperature * math.log(1.0 - uniform(stream))


@kernel
def accepts(increase: int, heat: float, stream: np.ndarray) -> bool:
    """Accept a worse value with the Metropolis probability at the temperature ``heat``, and always a better one."""
    return increase <= 0 or (heat > 0 and uniform(stream) < math.exp(-increase / heat))


@inlined
def progress_of(share_of_steps: float, granted: int, state: np.ndarray) -> float:
    """Return how far a cooling has come, from 0 to 1. One that would not end in its ``granted`` time is hurried."""
    if state[LIMIT] == NEVER:
        return share_of_steps
    return min(1.0, max(share_of_steps, 1 - time_left(state) / max(1, granted)))


@inlined
def geometric(first: float, last: float, progress: float) -> float:
    """Return the value on a geometric schedule from ``first`` to ``last``."""
    return first * (last / first) ** progress


@inlined
def quenched(first: float, progress: float) -> float:
    """Return the temperature on a geometric schedule that ends with a fall to 0."""
    return first * _FALL**progress * min(1.0, (1 - progress) / _QUENCH)


@inlined
def adapted(temperature: float, wanted: float, was_accepted: bool) -> float:
    """Return the temperature after a worse result, moved so that the ``wanted`` share of those is accepted."""
    return temperature * (1 + _ADAPTATION * (wanted - was_accepted))
