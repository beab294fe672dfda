"""Setups from or to ``*``, which is any other name, or a pattern such as ``cola*``."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

ALL = frozenset({"*", "any", "all", "other", "others", "(any)", "(all)", "default", "alle", "tous", "todos", "tutti"})

End = tuple[str, int | None]  # a name, and its row or column unless it is a pattern


def is_pattern(name: str) -> bool:
    """Return whether a name stands for several, if no job or product has it."""
    return "*" in name or name.casefold() in ALL


class _Entry(NamedTuple):
    breadth: int
    layer: int
    rows: list[int]
    columns: list[int]
    time: float


class Wildcards:
    """Collects such setups. The most specific entry for a pair holds, and of two that are equally so the longer.

    They say nothing of a first job, nor of two jobs with the same name. An infinite time forbids a changeover.
    """

    def __init__(self, rows: dict[str, int], columns: dict[str, int]) -> None:
        self._rows, self._columns, self._settled = rows, columns, 0
        self.entries: list[_Entry] = []

    def add(self, layer: int, source: End, target: End, time: float) -> None:
        """Enter one setup."""
        breadth, places = 0, []
        for (name, place), known in ((source, self._rows), (target, self._columns)):
            is_all = name.casefold() in ALL
            pattern = re.compile(".*" if is_all else ".*".join(map(re.escape, re.split(r"\*+", name.casefold()))))
            places.append([at for own, at in known.items() if pattern.fullmatch(own)] if place is None else [place])
            breadth += 0 if place is not None else 1 + is_all
        self.entries.append(_Entry(breadth, layer, places[0], places[1], time))

    def _table(self, shape: tuple[int, ...], entries: Sequence[_Entry]) -> np.ndarray:
        """Return the time of each pair, or NaN."""
        table = np.full(shape, np.nan)
        for breadth in sorted({entry.breadth for entry in entries}):
            level = np.full(shape, np.nan)
            for entry in (entry for entry in entries if entry.breadth == breadth):
                cells: tuple[Any, ...] = (entry.layer, *np.ix_(entry.rows, entry.columns))
                are_apart = np.not_equal.outer(entry.rows, entry.columns)
                level[cells] = np.where(are_apart, np.fmax(level[cells], entry.time), np.nan)
            table = np.where(np.isnan(table), level, table)
        return table

    def bans(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return what the entries since the last call forbid."""
        entries, self._settled = self.entries[self._settled :], len(self.entries)
        if not any(entry.time == np.inf for entry in entries):
            return np.zeros(shape, bool)
        return self._table(shape, entries) == np.inf

    def filled(self, given: np.ndarray) -> np.ndarray:
        """Return the times with those of the wildcards where no row names the pair."""
        entries = [entry for entry in self.entries if entry.time < np.inf]
        return np.where(np.isnan(given), self._table(given.shape, entries), given) if entries else given
