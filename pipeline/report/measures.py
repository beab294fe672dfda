"""What a table's figures are. Statistics and figures work on losses, where less is better."""

from typing import TypeVar

import numpy as np

HYPERVOLUME, EPSILON = "hypervolume", "epsilon"
JOINT_FRONT = "joint-front"  # the only reference of an indicator

T = TypeVar("T", float, np.ndarray)


def measure_of(objective: str) -> str:
    """For one objective. The optimum of the tardiness may be 0, so no percentage of it will do."""
    return "RDI" if objective == "tardiness" else "ARPD"


def loss_name(measure: str) -> str:
    """Return what the values are called before they are `turned`."""
    return "missing hypervolume" if measure == HYPERVOLUME else measure


def turned(measure: str, value: T) -> T:
    """From a loss to the figure that is shown, and back. They differ only for the hypervolume."""
    return np.round(100 - value, 12) if measure == HYPERVOLUME else value


def explained(measure: str) -> str:
    """How to read an indicator."""
    if measure == HYPERVOLUME:
        return "It is in percent of the hypervolume of the joint front of all runs. More is better."
    return (
        "It is how far a front must move to cover the joint front of all the study's runs, in percent of the range "
        "of the joint front. Less is better."
    )
