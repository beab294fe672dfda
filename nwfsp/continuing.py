"""Load today's table so that it continues a timetable: from the same start, and with bare numbers in the same unit."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.tables.timetable import END, SETUP, START, Timetable
from nwfsp.model.instance import Instance
from nwfsp.support.errors import InputError


def load_beside(plan: Timetable | None, load: Callable[..., Instance], options: dict[str, Any]) -> Instance:
    """Call ``load`` with the ``options`` for reading, of which the start and the unit default to the timetable's.

    The timetable's unit may be one that the user gave for bare numbers. It may also be a smaller one that the times
    were converted to, which must not be applied to bare numbers. If both are possible, the timetable's values decide.
    """
    if plan is None or plan.unit is None:
        return load(**options)
    options = options | {"start": options["start"] or plan.start}
    if options["unit"]:
        return load(**options)
    attempts: list[tuple[Instance, list[warnings.WarningMessage]]] = []
    errors = []
    for unit in (None, plan.unit):
        try:
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                shop = load(**options | {"unit": unit})
        except InputError as error:
            errors.append(error)
            continue
        if shop.unit:
            attempts.insert(0, (shop, said))
        if shop.reading and shop.reading.unit == plan.unit:
            break
    if not attempts:
        raise errors[-1]
    shop, said = max(attempts, key=lambda own: _agreement(own[0], plan)) if attempts[1:] else attempts[0]
    for warning in said:
        warnings.warn(warning.message, stacklevel=2)
    return shop


def _agreement(shop: Instance, plan: Timetable) -> int:
    """Count the different lengths, setups and dates of the timetable that the shop has too."""
    setups = [shop.initial_setup, *([shop.given_setups.table] if shop.given_setups else [])]
    pairs = [
        (plan.numbers[:, END] - plan.numbers[:, START], [shop.processing]),
        (plan.numbers[:, SETUP], setups),
        (np.array(list(plan.job_dates)), [shop.release, *([] if shop.due is None else [shop.due])]),
    ]
    tick, count = SECONDS[shop.unit or ""] / 10**shop.decimals, 0
    for theirs, ours in pairs:
        seconds = np.concatenate([np.unique(own) for own in ours]) * tick
        count += len(np.intersect1d(np.round(theirs * plan.seconds, 3), np.round(seconds, 3)))
    return count
