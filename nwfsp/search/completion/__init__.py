"""Compiled primitives for objectives that need each job's end: flowtime, tardiness, and any with release dates.

A move first gets a lower bound in O(1). For the flowtime without release dates, that bound is exact. Otherwise the
few moves that it does not exclude are evaluated job by job.
"""

from nwfsp.search.completion.descent import block_swap_once, block_swap_scan, insertion_descent, swap_descent
from nwfsp.search.completion.moves import insert_best, rebuild, starting_order, swap_blocks, swap_value
from nwfsp.search.completion.timeline import (
    Goal,
    Timeline,
    copy_timeline,
    new_timeline,
    remove,
    retime,
    sequence_of,
    set_sequence,
)

__all__ = [
    "Goal",
    "Timeline",
    "block_swap_once",
    "block_swap_scan",
    "copy_timeline",
    "insert_best",
    "insertion_descent",
    "new_timeline",
    "rebuild",
    "remove",
    "retime",
    "sequence_of",
    "set_sequence",
    "starting_order",
    "swap_blocks",
    "swap_descent",
    "swap_value",
]
