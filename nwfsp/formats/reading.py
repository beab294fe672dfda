"""What was read from a file, so that the user can check it at a glance."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nwfsp.formats.layouts import Heading, Role, SheetAccount, Use
from nwfsp.model.instance import Instance, require_instance
from nwfsp.model.limits import FAR, NO_DUE
from nwfsp.model.reading import Reading
from nwfsp.model.waits import goes_on
from nwfsp.support.errors import InputError, InputWarning

_FIRST_JOBS, _MOST_NAMES = 3, 12


class DoubtWarning(InputWarning):
    """The evidence for a reading is thin. The message names the option that settles it."""


class NoTable(InputError):
    """A sheet has no times in it."""


class _Said(NamedTuple):
    message: str
    category: type[InputWarning]
    item: str
    column: str | None


class _Ignored(NamedTuple):
    what: str
    column: str | None


@dataclass
class _Journal:
    """What the readers say and do while one file is read."""

    reading: Reading = field(default_factory=Reading)
    entries: list[Any] = field(default_factory=list)


_journal: ContextVar[_Journal | None] = ContextVar("journal", default=None)


@contextmanager
def recording() -> Iterator[Reading]:
    """Collect what the readers say while one file is read. Then warn of it, first of what can change the plan."""
    token = _journal.set(journal := _Journal())
    try:
        yield journal.reading
    finally:
        used = {own.column for own in entries(Use) if own.is_active}
        said, ignored = (
            [own for own in entries(kind) if used.isdisjoint(getattr(own.column, "columns", ()))]
            for kind in (_Said, _Ignored)
        )
        _journal.reset(token)
        journal.reading.ignored += dict.fromkeys(own.what for own in ignored)
        grouped: dict[tuple[str, type[InputWarning]], dict[str, None]] = {}
        for message, category, item, _ in sorted(said, key=lambda own: own.category is not DoubtWarning):
            grouped.setdefault((message, category), {})[item] = None
        for (message, category), items in grouped.items():
            journal.reading.notes.append(_worded(message, list(items)))
            warnings.warn(journal.reading.notes[-1], category, stacklevel=3)


@contextmanager
def tentatively(keep: bool = True) -> Iterator[None]:
    """Forget what the readers said and did, if the attempt finds no table or is not to be kept."""
    own = (_journal.get() or _Journal()).entries
    count = len(own)
    try:
        yield
    except NoTable:
        keep = False
        raise
    finally:
        if not keep:
            del own[count:]


def enter(entry: object) -> None:
    """Add an entry to the journal of the file that is being read."""
    if journal := _journal.get():
        journal.entries.append(entry)


def entries(kind: type) -> list[Any]:
    """Return the journal's entries of one kind."""
    return [own for own in (_journal.get() or _Journal()).entries if isinstance(own, kind)]


def use(heading: str, role: str, remark: str = "", is_active: bool = True, **details: str) -> None:
    """Record the role of a column. A column that gets none is listed as ignored, whichever reader passed it over."""
    for column, line in heading.columns.items() if isinstance(heading, Heading) else ():
        enter(Use(column, Role((role,), **({"line": line} | details)), remark, is_active))


def note(message: str, category: type[InputWarning] = InputWarning, item: str = "", column: str | None = None) -> None:
    """Tell the user how a file was read. Notes that differ only in their ``item`` become one, which lists those.

    A note that calls a ``column`` ignored is withdrawn if a later reader uses that column.
    """
    if _journal.get() is None:
        warnings.warn(_worded(message, [item]), category, stacklevel=2)
    enter(_Said(message, category, item, column))


def doubt(message: str, item: str = "", column: str | None = None) -> None:
    """Tell the user of a choice that may be wrong."""
    note(message, DoubtWarning, item, column)


def _worded(message: str, items: list[str]) -> str:
    return f"{message}: {_some(items, ', ')}" if any(items) else message


def ignore(what: str, column: str | None = None) -> None:
    """List a part of the file that is left unread. A ``column`` is listed only if no reader uses it later."""
    enter(_Ignored(what, column))


def listed_as_ignored() -> set[object]:
    """Return the columns that a reader has listed so far."""
    return {column for own in entries(_Ignored) for column in getattr(own.column, "columns", ())}


def drop_notes_on(heading: Heading) -> None:
    """Forget the notes on an ignored column, because a more precise warning takes their place."""
    own = (_journal.get() or _Journal()).entries
    own[:] = [e for e in own if not (isinstance(e, _Said) and e.column is heading)]


def cannot_use(field: str, error: Exception, objective: str | None) -> None:
    """Release dates, due dates or weights cannot be read. Only an objective that needs them is refused."""
    if objective == "tardiness" or (objective == "flowtime" and field == "release"):
        raise error
    what = field if field == "weights" else f"{field} dates"
    if journal := _journal.get():
        journal.reading.unusable[field] = str(error)
    ignore(f"the {what}")
    note(f"the {what} are ignored: {error}", DoubtWarning if field == "release" else InputWarning)


def note_release(where: object) -> None:
    """They change the makespan too."""
    note(f"{where}: the release dates count, so no job starts before its own")


def remember(**facts: Any) -> None:
    """Set fields of the `Reading`."""
    vars((_journal.get() or _Journal()).reading).update(facts)


def laid_out(layout: str) -> None:
    """Say how the times are laid out."""
    remember(layout=layout)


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
        "used": [sheet.summary for sheet in reading.sheets if sheet.is_used],
        "ignored": list(reading.ignored),
        "notes": list(reading.notes),
    }


def describe(instance: Instance) -> str:
    """Return a few lines that say what was read, what each column was used for, and what was ignored."""
    require_instance(instance, "describe")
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
    used = "".join(f"\n{_used(sheet)}" for sheet in (instance.reading or Reading()).sheets if sheet.is_used)
    return f"Read {instance.name}: {'; '.join(parts)}.{used}{ignored}"


def _used(sheet: SheetAccount) -> str:
    own = sheet.summary
    roles = "; ".join(f"{role}: {some(headings)}" for role, headings in own["columns"].items())
    return f"Used {own['name']} as {own['role']} ({sheet.size}): {'; '.join(filter(None, (sheet.remark, roles)))}."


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
