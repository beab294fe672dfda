"""A plan may go on only for as long as the working hours are known."""

from datetime import timedelta

from nwfsp.formats.questions import OpenQuestions, Question, by_option
from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.model.time_units import SECONDS
from nwfsp.support.errors import InputError


def require_known_hours(shop: Instance | Shop, end: float | None) -> None:
    """Refuse a plan that has this ``end``, if that is too late. Without an end, refuse any shop in which it may be."""
    if not (shop.reading and shop.start and shop.unit):
        return
    length = timedelta(seconds=round((end or 0) * SECONDS[shop.unit]))
    if (last := shop.reading.shifts_end) and (end is None or length > last - shop.start):
        cause = "a plan may go on after that" if end is None else f"the plan goes on until {shop.start + length}"
        text = f"the calendar's shifts end on {last}, and {cause}. Add the later shifts, or say that they repeat."
        raise OpenQuestions(
            [Question(shop.name, text, (by_option("their last week repeats", "after_shifts", "repeat"),))]
        )
    if shop.reading.horizon and length > shop.reading.horizon - shop.start:
        raise InputError(
            f"{shop.name} has a job whose steps fit in no shift without a longer wait, or find no staff there; "
            "allow waits with --max-wait or pauses with --pause, or add hours"
        )
