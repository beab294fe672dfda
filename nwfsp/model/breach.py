"""A broken hard rule, in words."""

from datetime import timedelta
from typing import NamedTuple

from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.model.time_units import SECONDS


class Breach(NamedTuple):
    """These jobs break a hard rule, as the sentence says."""

    jobs: tuple[int, ...]
    sentence: str


def time_in_words(shop: Instance | Shop, ticks: int) -> str:
    """Return a point in time as a date, or as a number if the shop has no dates."""
    time = shop.from_ticks(ticks)
    if shop.start and shop.unit and abs(seconds := round(time * SECONDS[shop.unit])) < 10**10:
        return f"{shop.start + timedelta(seconds=seconds):%a %Y-%m-%d %H:%M:%S}".removesuffix(":00")
    return f"{time} {shop.unit or ''}".strip()


def missed_deadline(shop: Instance | Shop, job: int, end: int) -> Breach:
    """Return the breach of a job that ends at this tick."""
    assert shop.deadline is not None
    ends, deadline = time_in_words(shop, end), time_in_words(shop, shop.deadline[job])
    return Breach((job,), f"{shop.job_names[job]} ends at {ends}, after its deadline of {deadline}")
