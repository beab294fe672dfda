"""Setups from or to ``*``, which is any other name, or a pattern such as ``cola*``."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nwfsp.formats.reading import note
from nwfsp.formats.tables.setup_cells import FORBIDDEN, Setup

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

    def _table(self, shape: tuple[int, ...], entries: Sequence[_Entry]) -> tuple[np.ndarray, bool]:
        """Return the time of each pair or NaN, and whether two entries for a pair were equally specific."""
        table, has_ties = np.full(shape, np.nan), False
        for breadth in sorted({own.breadth for own in entries}):
            level = np.full(shape, np.nan)
            for own in (own for own in entries if own.breadth == breadth):
                cells: tuple[Any, ...] = (own.layer, *np.ix_(own.rows, own.columns))
                apart = np.not_equal.outer(own.rows, own.columns) & np.isnan(table[cells])
                has_ties |= bool((apart & (np.abs(level[cells] - own.time) > 0)).any())
                level[cells] = np.where(apart, np.fmax(level[cells], own.time), np.nan)
            table = np.where(np.isnan(table), level, table)
        return table, has_ties

    def bans(self, shape: tuple[int, ...], listed: list[Setup], layer_of: Callable[[str], int | None]) -> np.ndarray:
        """Return what the last sheet forbids by wildcards. Only a more specific row of that sheet lifts such a ban."""
        entries, self._settled = self.entries[self._settled :], len(self.entries)
        if not any(own.time == np.inf for own in entries):
            return np.zeros(shape, bool)
        with np.errstate(invalid="ignore"):
            banned = self._table(shape, entries)[0] == np.inf
        for own in (own for own in listed if own.cell != FORBIDDEN):
            place = (
                layer_of(own.machine),
                self._rows.get(own.source.casefold()),
                self._columns.get(own.target.casefold()),
            )
            if None not in place and place[0] < shape[0]:  # type: ignore[operator]
                banned[place] = False
        return banned

    def filled(self, given: np.ndarray, where: str) -> np.ndarray:
        """Return the times with those of the wildcards where no row names the pair."""
        if not (entries := [own for own in self.entries if own.time < np.inf]):
            return given
        table, has_ties = self._table(given.shape, entries)
        if has_ties:
            note(f"{where}: where two rows with a * fit a changeover equally well, the longer time holds")
        return np.where(np.isnan(given), table, given)
