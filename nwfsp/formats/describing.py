"""What was read from a file, so that the user can check it at a glance."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.limits import FAR, NO_DUE
from nwfsp.model.reading import Reading
from nwfsp.model.shop import Shop
from nwfsp.model.waits import goes_on
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some

if TYPE_CHECKING:
    from nwfsp.formats.account import SheetAccount

_FIRST_JOBS, _MOST_NAMES = 3, 12


def facts(shop: Instance | Shop) -> dict[str, Any]:
    """Return what was read, as plain data."""
    reading, rules = shop.reading or Reading(), _rules_in_words(shop)
    dates = {"release dates": shop.has_release, "due dates": shop.due is not None}
    dates["weights"] = bool((shop.whole_weights != 10**shop.weight_decimals).any())
    return (
        ({"rules": rules} if rules else {})
        | {"jobs": shop.num_jobs, "first_jobs": list(shop.job_names[:_FIRST_JOBS]), "layout": reading.layout}
        | {"unit": shop.unit, "times": reading.times, "lines": list(shop.line_names)}
        | (_of_flowshop(shop) if isinstance(shop, Instance) else _of_general_shop(shop))
        | {
            "dates": [name for name, given in dates.items() if given],
            "used": [sheet.summary for sheet in reading.sheets if sheet.is_used],
            "ignored": list(reading.ignored),
            "notes": list(reading.notes),
        }
    )


def _of_flowshop(shop: Instance) -> dict[str, Any]:
    machines, longest, calendar = shop.machine_names, shop.longest_setups, shop.reading and shop.reading.calendar
    return {
        "route": list(machines),
        "setups": [name for k, name in enumerate(machines) if longest[k].any()],
        "flow": shop.flow,
        "waits": waits_in_words(shop),
        "confined": int((~shop.eligible).any(axis=1).sum()),
        "skips": int((~shop.visits).sum()),
        "hours": str(calendar or ("closed hours" if shop.has_closed_hours else "")),
        "initial_setups": [name for k, name in enumerate(machines) if shop.initial_setup[k].any()],
    }


def _of_general_shop(shop: Shop) -> dict[str, Any]:
    """Its route is that of the job with the most steps."""
    longest = max(shop.jobs, key=lambda job: (len(job.operations), sum(len(step.times) for step in job.operations)))
    steps, calendar = (
        [step for job in shop.jobs for step in job.operations[:-1]],
        shop.reading and shop.reading.calendar,
    )
    waits = {"some steps need a least wait": any(step.min_wait for step in steps)}
    waits["some jobs may wait longer than they must"] = any(step.max_wait > step.min_wait for step in steps)

    def with_setups(is_initial: bool) -> list[str]:
        pairs = {machine.name: (machine.setup or {}).items() for machine in shop.machines}
        return [
            name for name, times in pairs.items() if any(time and (a is None) == is_initial for (a, _), time in times)
        ]

    return {
        "route": [" or ".join(step.times) for step in longest.operations],
        "machines": list(shop.machine_names),
        "setups": with_setups(is_initial=False),
        "flow": "general shop",
        "waits": ", and ".join(text for text, holds in waits.items() if holds),
        "hours": str(calendar or ("closed hours" if any(machine.closed for machine in shop.machines) else "")),
        "initial_setups": with_setups(is_initial=True),
        "pausable": [machine.name for machine in shop.machines if machine.pausable],
        "resources": {resource.name: max(row[2] for row in resource.shifts) for resource in shop.resources},
    }


def describe(instance: Instance | Shop) -> str:
    """Return a few lines that say what was read, what each column was used for, and what was ignored."""
    if not isinstance(instance, Instance | Shop):
        raise InputError(f"describe needs an Instance or a Shop, not {type(instance).__name__}; see nwfsp.load")
    read, sheets = facts(instance), instance.reading.sheets if instance.reading else ()
    lines = [f"Read {instance.name}: {'; '.join(filter(None, _parts(instance, read)))}."]
    lines += [_used(sheet) for sheet in sheets if sheet.is_used]
    if read["notes"]:
        lines.append(f"Understood: {'; '.join(read['notes'])}.")
    if read["ignored"]:
        lines.append(f"Ignored: {some(read['ignored'], _MOST_NAMES)}.")
    return "\n".join(lines)


def _parts(shop: Instance | Shop, read: dict[str, Any]) -> Iterator[str]:
    def on(machines: list[str]) -> str:
        return "all machines" if len(machines) == len(shop.machine_names) > 1 else some(machines, _MOST_NAMES)

    names = ", ".join([*read["first_jobs"], *(["..."] if shop.num_jobs > _FIRST_JOBS else [])])
    yield ", ".join(filter(None, (f"{_counted(shop.num_jobs, 'job{}')} ({names})", read["layout"])))
    yield f"{'route' if isinstance(shop, Instance) else 'longest route'} {some(read['route'], _MOST_NAMES, ' > ')}"
    yield f"times in {read['unit']}" if read["unit"] else "no unit"
    yield read["times"]
    yield f"setups on {on(read['setups'])}" if read["setups"] else "no setups"
    if read["lines"][1:]:
        own_times = " with their own times" if isinstance(shop, Instance) and shop.processing.ndim == 3 else ""
        confined = f", {read['confined']:,} of the jobs not on all" if read.get("confined") else ""
        yield f"{len(read['lines'])} lines ({some(read['lines'])}){own_times}{confined}"
    yield from (read["waits"], _counted(read["skips"], "skip{}") if read.get("skips") else "", read["hours"])
    if read.get("pausable"):
        yield f"work may pause on {on(read['pausable'])}"
    yield from (f"at most {count} {name}" for name, count in read.get("resources", {}).items())
    if read["initial_setups"]:
        yield f"initial setups on {on(read['initial_setups'])}"
    if read["dates"]:
        yield ", ".join(read["dates"]) + (f" from {shop.start}" if shop.start else "")
    yield from read.get("rules", ())


def _counted(count: int, text: str) -> str:
    return f"{count:,} {text.format('' if count == 1 else 's')}"


def _used(sheet: "SheetAccount") -> str:
    roles = "; ".join(f"{role}: {some(headings)}" for role, headings in sheet.summary["columns"].items())
    return (
        f"Used {sheet.called} as {sheet.layout.role} ({sheet.size}): {'; '.join(filter(None, (sheet.remark, roles)))}."
    )


def _rules_in_words(shop: Instance | Shop) -> list[str]:
    if isinstance(shop, Instance):
        pairs = shop.forbidden.table.any(axis=0).sum() if shop.forbidden else 0
        firsts = shop.forbidden_first.any(axis=0).sum()
    else:
        bans = {pair for machine in shop.machines for pair, time in (machine.setup or {}).items() if time == np.inf}
        pairs, firsts = sum(a is not None for a, _ in bans), sum((None, job.setup_family) in bans for job in shop.jobs)
    counts = {
        "job{} with a hard deadline": 0 if shop.deadline is None else (shop.deadline < NO_DUE).sum(),
        "forbidden changeover{}": pairs,
        "job{} that may not come first": firsts,
        "job{} held back by max_early": len(shop.reading.fresh) if shop.reading else 0,
    }
    return [_counted(int(count), text) for text, count in counts.items() if count]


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
