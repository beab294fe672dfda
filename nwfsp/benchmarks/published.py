"""The best values that others have published for the named instances. ``docs/algorithms.md`` has their sources."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple


class PublishedValue(NamedTuple):
    """A row of ``published.csv``. The ``fingerprint`` is that of the instance in this flow."""

    instance: str
    flow: str
    objective: str
    value: int
    source: str
    fingerprint: str


@cache
def published_values() -> list[PublishedValue]:
    """Return all of them. None was checked against a sequence."""
    _, *rows = csv.reader(Path(__file__).with_name("published.csv").read_text().splitlines())
    return [PublishedValue(name, flow, objective, int(value), *rest) for name, flow, objective, value, *rest in rows]


@cache
def published(flow: str, objective: str) -> dict[str, int]:
    """Return those of one problem by the name of the instance."""
    return {row.instance: row.value for row in published_values() if (row.flow, row.objective) == (flow, objective)}
