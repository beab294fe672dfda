"""The names that setups go by: jobs, products, families or another column."""

from dataclasses import replace
from difflib import get_close_matches
from itertools import chain

from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.guesses import words
from nwfsp.formats.layouts import role_of
from nwfsp.formats.reading import doubt, ignore, some
from nwfsp.formats.tables.jobs import JobsTable
from nwfsp.formats.tables.setup_entries import (
    SetupSheet,
    attribute_of,
)
from nwfsp.formats.tables.wildcards import is_pattern
from nwfsp.support.errors import InputError, unknown


def known_names(table: JobsTable) -> set[str]:
    return {name.casefold() for name in chain(*labels_by_kind(table).values())} - {""}


def is_start(name: str) -> bool:
    return words.says(name, words.START, words.SETUP)


def strangers_in(
    sheets: list[SetupSheet], known: set[str], names: dict[str, int], master: frozenset[str]
) -> dict[str, str]:
    """Products that are not ordered now: those of the ``master``, and any that come both before and after others.

    But one that is nearly the name of a label with no setups is a slip of the pen.
    """
    sources = {name.casefold() for name in {entry.source for sheet in sheets for entry in sheet.entries}}
    targets = {name.casefold(): name for name in dict.fromkeys(e.target for sheet in sheets for e in sheet.entries)}
    targets = {name: spelled for name, spelled in targets.items() if not is_pattern(name)}
    lacking = [name for name in names if name not in sources and name not in targets][:100]
    found = {
        name: spelled
        for name, spelled in targets.items()
        if name in sources and name not in known and not get_close_matches(name, lacking, cutoff=0.75)
    }
    if not sources & names.keys() and not sources & master and not any(map(is_pattern, sources)):
        return {}
    if any(map(is_pattern, sources)) or any(is_pattern(e.target.casefold()) for own in sheets for e in own.entries):
        # Beside a wildcard, a product that is not ordered may well stand on one side only.
        others = {name for name in {*sources, *targets} - known if not is_pattern(name)}
        others = {name for name in others if not get_close_matches(name, list(names)[:500], cutoff=0.75)}
        if strange := sorted(name for name in others - found.keys() - master if name and not is_start(name)):
            doubt(f"{sheets[0].grid.where}: no job has these names, so their setups are ignored: {some(strange)}")
        found |= {name: targets.get(name, name) for name in sorted(others - {""})}
    found |= {name: targets.get(name, name) for name in sorted({*sources, *targets} & master - known)}
    if unused := [spelled for spelled in found.values() if not is_start(spelled)]:
        ignore(f"the setups of {', '.join(unused[:5])}{', ...' * (len(unused) > 5)}")
    return found


def labels_by_kind(table: JobsTable) -> dict[str, list[str]]:
    """Each job's label of each kind: its name, its product, and as ``family``, ``family 2``... its other groups."""
    kinds = {"job": table.jobs} | ({"product": table.products} if table.products else {})
    return kinds | {kind: table.groups[heading] for kind, heading in group_headings(table).items()}


def group_headings(table: JobsTable) -> dict[str, str]:
    groups = sorted(table.groups, key=lambda own: not (words.has(own, words.FAMILY) or "family" in role_of(own).names))
    return {f"family {number}".removesuffix(" 1"): heading for number, heading in enumerate(groups, 1)}


def with_named_attributes(table: JobsTable, grids: list[Grid]) -> JobsTable:
    """Let changeovers go by a column of numbers too, if their headings name it as in ``From width``."""
    named = {attribute_of(cells) for grid in grids for _, cells in grid.rows[:20]} - {""}
    more = {heading: own for heading, own in table.spare.items() if " ".join(words.tokens(heading)) in named}
    return replace(table, groups=table.groups | more)


def kind_of(sheet: SetupSheet, table: JobsTable) -> str:
    """The kind of label that the sheet has most of."""
    headings = {"job": "job"} | {"product": "product"} | group_headings(table)
    if by := [own for own in labels_by_kind(table) if words.tokens(headings[own]) == words.tokens(sheet.by)]:
        if by[0] not in ("job", "product") or sheet.grid.stated("by"):
            return by[0]
    elif sheet.grid.stated("by"):
        choices = [headings[kind] for kind in labels_by_kind(table)]
        raise InputError(f"{sheet.grid.where}: {unknown('value for by:', sheet.by, choices)}")
    used = {name.casefold() for name in {name for entry in sheet.entries for name in entry[1:3]}}
    kinds = {kind: [label.casefold() for label in labels] for kind, labels in labels_by_kind(table).items()}
    jobs, products = kinds["job"], kinds.get("product", [])
    both = used & {*jobs, *products}
    if (
        products
        and both <= set(jobs) & set(products)
        and any(a != b for a, b in zip(jobs, products, strict=True) if {a, b} & both)
    ):
        if any(
            not job.startswith(f"{product} (") for job, product in zip(jobs, products, strict=True) if job != product
        ):
            cause = "these names are both jobs and products; rename the one or the other"
            raise sheet.grid.fault(sheet.grid.rows[0][0], cause)
        return "product"
    return max(kinds, key=lambda kind: len(used & set(kinds[kind])))
