"""Compiled primitives. All built-in algorithms are made of these, and users' numba code may call them."""

from nwfsp.model.distances import Costs
from nwfsp.search.draws import below, new_stream, shuffle, uniform
from nwfsp.search.meter import exhausted, improved, out_of_time
from nwfsp.search.tours.assignment import Relaxation, relax
from nwfsp.search.tours.block_swap import block_swap_descent
from nwfsp.search.tours.insertion import best_insertion, insert_best, insertion_descent, neh_order, rebuild
from nwfsp.search.tours.neighbours import Neighbours, nearest
from nwfsp.search.tours.tour import (
    Tour,
    copy_tour,
    insert,
    length,
    move_job,
    new_tour,
    remove,
    sequence_of,
    set_sequence,
    swap_blocks,
)

__all__ = [
    "Costs",
    "Neighbours",
    "Relaxation",
    "Tour",
    "below",
    "best_insertion",
    "block_swap_descent",
    "copy_tour",
    "exhausted",
    "improved",
    "insert",
    "insert_best",
    "insertion_descent",
    "length",
    "move_job",
    "nearest",
    "neh_order",
    "new_stream",
    "new_tour",
    "out_of_time",
    "rebuild",
    "relax",
    "remove",
    "sequence_of",
    "set_sequence",
    "shuffle",
    "swap_blocks",
    "uniform",
]
