"""What a new plan changes in an earlier one."""

from collections.abc import Iterator
from typing import Any

from nwfsp.formats.replanning import Replanning
from nwfsp.model.schedule import simulate
from nwfsp.output.timetable import moment

_MOST_NAMED = 20


def answer(earlier: Replanning, sequence: list[int]) -> dict[str, Any]:
    """As plain data. A job that has moved starts later ``by`` so much, in the user's unit."""
    shop, plan = earlier.shop, simulate(earlier.shop, sequence)
    count = len(shop.under_way.jobs) if shop.under_way else 0
    moved, new = [], []
    for job, start in zip(sequence[count:], plan.start[count:, 0].tolist(), strict=True):
        entry = {"job": shop.job_names[job], "start": shop.from_ticks(start)}
        if job not in earlier.starts:
            new.append(entry)
        elif start != earlier.starts[job]:
            moved.append(entry | {"by": shop.from_ticks(start - earlier.starts[job])})
    kept = [shop.job_names[job] for job in sequence[:count]]
    return {"kept": kept, "finished": earlier.finished, "dropped": earlier.dropped, "new": new, "moved": moved}


def lines(earlier: Replanning, facts: dict[str, Any]) -> Iterator[str]:
    """What `answer` holds, for the terminal."""
    shop, unit = earlier.shop, f" {earlier.shop.unit}" if earlier.shop.unit else ""

    def at(time: float) -> str:
        return f"{moment(shop, time):%a %H:%M}" if shop.start else f"{time}{unit}"

    lists = {
        "kept as started": facts["kept"],
        "finished and gone": facts["finished"],
        "dropped before their start": facts["dropped"],
        "new": [f"{own['job']} at {at(own['start'])}" for own in facts["new"]],
        "moved": [
            f"{own['job']} {abs(own['by'])}{unit} {'later' if own['by'] > 0 else 'sooner'}" for own in facts["moved"]
        ],
    }
    for title, items in lists.items():
        if items:
            more = f", and {len(items) - _MOST_NAMED} more (see --json)" * (len(items) > _MOST_NAMED)
            yield f"{title}: {', '.join(items[:_MOST_NAMED])}{more}"
    if not facts["moved"]:
        yield "no job has moved"
