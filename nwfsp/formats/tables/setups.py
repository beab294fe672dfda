"""All setups of a shop: the changeovers of each kind of name, and the jobs' own setups and cleanups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.flows import Duration
from nwfsp.formats.layouts import SHARE
from nwfsp.formats.options import FORBIDDEN, Options
from nwfsp.formats.questions import Findings, by_option
from nwfsp.formats.tables.changeovers import ChangeoverReader, Changeovers
from nwfsp.formats.tables.details import Labels
from nwfsp.formats.tables.durations import round_up
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.model.limits import check_families
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.notes import some


class Setups(NamedTuple):
    """``own`` and ``cleanups`` are ``[n, m]``. ``unlisted`` has for each of the ``parts`` the pairs that it lacks."""

    parts: tuple[Changeovers, ...]
    own: np.ndarray
    cleanups: np.ndarray
    unit: str | None
    unlisted: list[tuple[Sheet, np.ndarray]]

    def combined(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Return the setups between families, the initial ones, and each job's family; or None if there are none.

        Where two kinds of names give a time, the longer holds. A job's own setup comes on top, and so does the cleanup
        after the job before it.
        """
        parts, own, cleanups = self[:3]
        if not own.any() and not cleanups.any() and len(parts) < 2:
            return (parts[0].between, parts[0].initial, parts[0].index) if parts else None
        traits = np.column_stack([own, cleanups, *(part.index for part in parts)])
        _, first, families = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        check_families(len(first), *own.shape)
        between, initial = np.zeros((own.shape[1], len(first), len(first))), np.zeros(own.shape[::-1])
        for part in parts:
            np.maximum(between, part.between[:, part.index[first, None], part.index[first]], out=between)
            np.maximum(initial, part.initial, out=initial)
        between += own[first].T[:, None] + cleanups[first].T[:, :, None]
        return between, initial + own.T, families.ravel()

    def ask_about_unlisted(self, visits: np.ndarray, machines: Machines) -> None:
        """Ask about changeovers that may occur and have no time. Beside a full table, a list has only exceptions."""
        gaps = [_gaps(part, unlisted, visits) for part, (_, unlisted) in zip(self.parts, self.unlisted, strict=True)]
        is_covered = np.zeros(visits.shape[1], bool)
        for part, found in zip(self.parts, gaps, strict=True):
            is_covered |= ~found.any(axis=(1, 2)) & part.between.any(axis=(1, 2))
        for part, (sheet, _), found in zip(self.parts, self.unlisted, gaps, strict=True):
            found[is_covered] = False
            if not found.any():
                continue
            names, pairs = dict(zip(part.index.tolist(), part.labels, strict=True)), np.argwhere(found.any(axis=0))
            listed = some([f"from {names[a]!r} to {names[b]!r}" for a, b in pairs[:6].tolist()], 6)
            more = f", and {len(pairs) - 6:,} more" if len(pairs) > 6 else ""
            where = np.flatnonzero(found.any(axis=(1, 2))).tolist()
            on = f" on {some([machines.names[at] for at in where])}" if len(where) < len(machines.names) else ""
            sheet.ask(
                f"no changeover is listed{on} {listed}{more}. Add those rows, or say what holds for all unlisted ones.",
                by_option("they take no time", "unlisted_setups", 0),
                by_option("they take a time such as this", "unlisted_setups", "30min"),
                by_option("they are forbidden", "unlisted_setups", FORBIDDEN),
            )


def _gaps(part: Changeovers, unlisted: np.ndarray, visits: np.ndarray) -> np.ndarray:
    count = part.times.shape[2]
    is_there = np.array([np.bincount(part.index[jobs], minlength=count) > 0 for jobs in visits.T])
    return unlisted & is_there[:, :, None] & is_there[:, None]


def read_setups(
    sheets: Sequence[Sheet], labels: Labels, machines: Machines, of_jobs: Setups, options: Options
) -> Setups:
    """Return the setups ``of_jobs``, which are their own, together with the changeovers in the ``sheets``."""
    by_kind: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        by_kind.setdefault(_kind_of(sheet, labels), []).append(sheet)
    found = of_jobs
    for kind, alike in by_kind.items():
        reader = ChangeoverReader(alike, labels, kind, machines, found.unit)
        part = reader.changeovers()
        for sheet in reader.without_unit if part.unit in ("h", "d") and not options.unit else ():
            answers = (sheet.answer(f"they are in {unit}", "unit", unit) for unit in ("min", part.unit))
            sheet.ask(f"the setups have no unit, and other times are in {part.unit}. What is theirs?", *answers)
        if any(sheet.layout.unit == SHARE for sheet in alike):
            part, found = _with_shares(part, found.own, alike), found._replace(own=np.zeros(found.own.shape))
        part, unlisted = _with_unlisted(part, options.unlisted_setups)
        if kind == "job":
            part = _with_diagonal(part, alike[0], options)
        found = found._replace(
            parts=(*found.parts, part), unit=part.unit, unlisted=[*found.unlisted, (alike[0], unlisted)]
        )
    return found


def _kind_of(sheet: Sheet, labels: Labels) -> str:
    by = sheet.layout.by or "job"
    for kind in (kind for kind, heading in labels.headings.items() if words.tokens(heading) == words.tokens(by)):
        return kind
    raise InputError(f"{sheet.grid.where}: {unknown('value for by:', by, labels.headings.values())}")


def _with_shares(part: Changeovers, own: np.ndarray, sheets: Sequence[Sheet]) -> Changeovers:
    """Return the changeovers that are these shares of the next job's own setup. The first job has the whole of it."""
    where, count = sheets[0].grid.where, part.times.shape[2]
    full = np.zeros((count, own.shape[1]))
    full[part.index] = own
    if not own.any() or (full[part.index] != own).any() or any(sheet.layout.unit != SHARE for sheet in sheets):
        cause = "shares need a column with the role setup that is the same for all jobs of a name, and no other times"
        raise InputError(f"{where}: {cause}")
    shares = part.times.copy()
    shares[:, count] = np.nan_to_num(shares[:, count], nan=1)
    return replace(part, times=round_up(shares * full.T[:, None], part.unit, sheets[0].findings))


def _with_unlisted(part: Changeovers, usual: Duration | str | None) -> tuple[Changeovers, np.ndarray]:
    """Return the changeovers without gaps, and the pairs that still need an answer.

    Only a machine that has some changeover time has gaps. After a product that has left the table, a gap counts as the
    longest time.
    """
    count, times = part.times.shape[2], part.times
    is_pair = ~np.eye(times.shape[1], times.shape[2], dtype=bool)
    is_pair[count] = False
    is_time = ~np.isnan(times) & is_pair & (True if part.forbidden is None else ~part.forbidden)
    gaps, forbidden = np.isnan(times) & is_pair & is_time.any(axis=(1, 2), keepdims=True), part.forbidden
    times = np.nan_to_num(times)
    if usual == FORBIDDEN:
        forbidden = gaps if forbidden is None else gaps | forbidden
    elif isinstance(usual, Duration):
        if usual.unit and not part.unit:
            raise InputError(f"unlisted_setups is in {usual.unit}, but the times have no unit; give --unit")
        times[gaps] = usual.time * (SECONDS[usual.unit] / SECONDS[part.unit] if usual.unit and part.unit else 1)
    else:
        times[:, count:] = np.where(gaps[:, count:], times.max(axis=(1, 2), keepdims=True), times[:, count:])
    forbidden = forbidden if forbidden is not None and forbidden.any() else None
    return replace(part, times=times, forbidden=forbidden), gaps[:, :count] & (usual is None)


def _with_diagonal(part: Changeovers, sheet: Sheet, options: Options) -> Changeovers:
    count, times = part.times.shape[2], part.times.copy()
    if (initial := initial_on_diagonal(times[:, :count], sheet.grid.where, options, sheet.findings)) is not None:
        times[:, count] = np.maximum(times[:, count], initial)
    return replace(part, times=times)


def initial_on_diagonal(setup: np.ndarray, where: object, options: Options, findings: Findings) -> np.ndarray | None:
    """No job follows itself, but some authors keep the first job's setup there. Return those, if that is meant."""
    if not (diagonal := np.diagonal(setup, axis1=1, axis2=2)).any():
        return None
    if options.diagonal is None:
        findings.ask(
            where,
            "the diagonal of the setups is not 0, although no job follows itself. What does it hold?",
            by_option("nothing that counts", "diagonal", "ignore"),
            by_option("the setup of each job if it comes first", "diagonal", "initial"),
        )
    elif options.diagonal == "ignore":
        findings.ignore("the diagonal of the setups")
    return diagonal if options.diagonal == "initial" else None
