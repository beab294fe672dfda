"""What was read from a file, so that the user can check it at a glance."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from nwfsp.model.instance import NO_DUE, Instance
from nwfsp.model.reading import Reading
from nwfsp.model.waits import goes_on
from nwfsp.search.plant.rule import FAR
from nwfsp.support.errors import InputWarning

_FIRST_JOBS, _MOST_NAMES = 3, 12


class DoubtWarning(InputWarning):
    """The evidence for a reading is thin. The message names the option that settles it."""


class _Said(NamedTuple):
    message: str
    category: type[InputWarning]
    item: str


_said: ContextVar[list[_Said] | None] = ContextVar("said", default=None)
_current: ContextVar[Reading | None] = ContextVar("reading", default=None)


@contextmanager
def recording() -> Iterator[Reading]:
    """Collect what the readers say while one file is read. Then warn of it, first of what can change the plan."""
    reading, said = Reading(), list[_Said]()
    tokens = _current.set(reading), _said.set(said)
    try:
        yield reading
    finally:
        _current.reset(tokens[0])
        _said.reset(tokens[1])
        grouped: dict[tuple[str, type[InputWarning]], dict[str, None]] = {}
        for message, category, item in sorted(said, key=lambda own: own.category is not DoubtWarning):
            grouped.setdefault((message, category), {})[item] = None
        for (message, category), items in grouped.items():
            reading.notes.append(_worded(message, list(items)))
            warnings.warn(reading.notes[-1], category, stacklevel=3)


@contextmanager
def tentatively(keep: bool = True) -> Iterator[None]:
    """Forget what was said and listed as ignored, if the attempt fails or is not to be kept."""
    reading, said = _current.get() or Reading(), _said.get() or []
    counts, failed = (len(reading.ignored), len(said)), True
    try:
        yield
        failed = False
    finally:
        if failed or not keep:
            del reading.ignored[counts[0] :], said[counts[1] :]


def note(message: str, category: type[InputWarning] = InputWarning, item: str = "") -> None:
    """Tell the user how a file was read. Notes that differ only in their ``item`` become one, which lists those."""
    if (said := _said.get()) is None:
        warnings.warn(_worded(message, [item]), category, stacklevel=2)
    else:
        said.append(_Said(message, category, item))


def doubt(message: str, item: str = "") -> None:
    """Tell the user of a choice that may be wrong."""
    note(message, DoubtWarning, item)


def _worded(message: str, items: list[str]) -> str:
    return f"{message}: {_some(items, ', ')}" if any(items) else message


def ignore(what: str) -> None:
    """List a part of the file that is left unread."""
    if (reading := _current.get()) and what not in reading.ignored:
        reading.ignored.append(what)


def cannot_use(field: str, error: Exception, objective: str | None) -> None:
    """Release dates, due dates or weights cannot be read. Only an objective that needs them is refused."""
    if objective == "tardiness" or (objective == "flowtime" and field == "release"):
        raise error
    what = field if field == "weights" else f"{field} dates"
    if reading := _current.get():
        reading.unusable[field] = str(error)
    ignore(f"the {what}")
    note(f"the {what} are ignored: {error}", DoubtWarning if field == "release" else InputWarning)


def note_release(where: object) -> None:
    """They change the makespan too."""
    note(f"{where}: the release dates count, so no job starts before its own")


def remember(**facts: Any) -> None:
    """Set fields of the `Reading`."""
    vars(_current.get() or Reading()).update(facts)


def laid_out(layout: str) -> None:
    """Say how the times are laid out."""
    if reading := _current.get():
        reading.layout = layout


def facts(instance: Instance) -> dict[str, Any]:
    """What was read, as plain data."""
    reading = instance.reading or Reading()
    machines, longest = instance.machine_names, instance.longest_setups
    dates = {"release dates": instance.has_release, "due dates": instance.due is not None}
    dates["weights"] = bool((instance.weights != 1).any())
    rules = _rules_in_words(instance)
    return ({"rules": rules} if rules else {}) | {
        "jobs": instance.num_jobs,
        "first_jobs": list(instance.job_names[:_FIRST_JOBS]),
        "layout": reading.layout,
        "route": list(machines),
        "unit": instance.unit,
        "setups": [name for k, name in enumerate(machines) if longest[k].any()],
        "times": reading.times,
        "flow": instance.flow,
        "waits": waits_in_words(instance),
        "lines": list(instance.line_names),
        "confined": int((~instance.eligible).any(axis=1).sum()),
        "skips": int((~instance.visits).sum()),
        "hours": str(reading.calendar or "closed hours" * instance.has_closed_hours),
        "initial_setups": [name for k, name in enumerate(machines) if instance.initial_setup[k].any()],
        "dates": [name for name, given in dates.items() if given],
        "ignored": list(reading.ignored),
        "notes": list(reading.notes),
    }


def describe(instance: Instance) -> str:
    """What was read, in a line or two."""
    read = facts(instance)
    jobs = f"{read['jobs']:,} job{'s' * (read['jobs'] != 1)} ({_some(instance.job_names, ', ', _FIRST_JOBS)})"

    def on(machines: list[str]) -> str:
        return "all machines" if len(machines) == instance.num_machines > 1 else _some(machines, ", ")

    parts = [
        f"{jobs}, {read['layout']}" if read["layout"] else jobs,
        f"route {_some(read['route'], ' > ')}",
        f"times in {read['unit']}" if read["unit"] else "no unit",
        *[read["times"]] * bool(read["times"]),
        f"setups on {on(read['setups'])}" if read["setups"] else "no setups",
    ]
    if instance.lines > 1:
        confined = f", {read['confined']:,} of the jobs not on all" * bool(read["confined"])
        own_times = " with their own times" * (instance.processing.ndim == 3)
        parts.append(f"{instance.lines} lines ({some(instance.line_names)}){own_times}{confined}")
    if read["waits"]:
        parts.append(read["waits"])
    if read["skips"]:
        parts.append(f"{read['skips']:,} skip{'s' * (read['skips'] > 1)}")
    if read["hours"]:
        parts.append(read["hours"])
    if read["initial_setups"]:
        parts.append(f"initial setups on {on(read['initial_setups'])}")
    if read["dates"]:
        parts.append(", ".join(read["dates"]) + (f" from {instance.start}" if instance.start else ""))
    parts += read.get("rules", ())
    ignored = f"\nIgnored: {_some(read['ignored'], ', ')}." if read["ignored"] else ""
    return f"Read {instance.name}: {'; '.join(parts)}.{ignored}"


def _rules_in_words(shop: Instance) -> list[str]:
    pairs = shop.forbidden.table.any(axis=0).sum() if shop.forbidden else 0
    counts = {
        "job{} with a hard deadline": 0 if shop.deadline is None else (shop.deadline < NO_DUE).sum(),
        "forbidden changeover{}": pairs,
        "job{} that may not come first": shop.forbidden_first.any(axis=0).sum(),
        "job{} held back by max_early": len(shop.reading.fresh) if shop.reading else 0,
    }
    return [f"{count:,} {text.format('s' * (int(count) > 1))}" for text, count in counts.items() if count]


def waits_in_words(shop: Instance) -> str:
    """Say how long the jobs may wait after each machine, or nothing if they may not."""
    if not shop.has_waits:
        return ""
    unit, possible, by_words = f" {shop.unit}" if shop.unit else "", goes_on(shop.visits), dict[str, list[str]]()
    for machine in np.flatnonzero(possible.any(axis=0)):
        limits = shop.waits.limit[possible[:, machine], machine]
        least, most = (shop.from_ticks(own) if own < FAR else "any time" for own in (limits.min(), limits.max()))
        text = f"up to {most}{unit}" if limits.max() < FAR else str(most)
        remarks = [f"some only {least}{unit}"] * (least != most) + ["blocking"] * bool(shop.waits.blocking[machine])
        text += f" ({', '.join(remarks)})" * bool(remarks)
        by_words.setdefault(text if limits.any() else "", []).append(shop.machine_names[machine])
    each = (
        f"{text} after {some(own) if by_words.keys() - {text} else 'each machine'}"
        for text, own in by_words.items()
        if text
    )
    return f"jobs may wait {' and '.join(each)}"


def some(names: Sequence[str]) -> str:
    """The first few."""
    return _some(names, ", ", 5)


def _some(names: Sequence[str], between: str, most: int = _MOST_NAMES) -> str:
    if len(names) <= most:
        return between.join(names)
    more = "..." if most == _FIRST_JOBS else f"... ({len(names):,} in all)"
    return between.join([*names[:most], more])
