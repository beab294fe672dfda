"""The algorithms, one a file, and the registry that finds them by name."""

from nwfsp.algorithms.algorithm import Algorithm
from nwfsp.algorithms.parameters import Between
from nwfsp.algorithms.registry import NAMES, find

__all__ = ["NAMES", "Algorithm", "Between", "find"]
