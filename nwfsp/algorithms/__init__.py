"""The algorithms, one a file, and the registry that finds them by name."""

from nwfsp.algorithms.registry import NAMES
from nwfsp.running.parameters import Between
from nwfsp.running.spec import Algorithm

__all__ = ["NAMES", "Algorithm", "Between"]
