"""The roles of one table's columns while they are being guessed."""

from dataclasses import replace
from typing import Any

from nwfsp.formats.cells import words
from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import Column
from nwfsp.formats.layouts import NO_ROLE, Role
from nwfsp.formats.options import Options
from nwfsp.formats.questions import Answer, Findings
from nwfsp.formats.roles import ASK, IGNORE, OTHER, REPEATABLE, TABLES
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.formats.tables.table import Table, as_written, filtered, roles_of

_HARMLESS = ("customer", "description", "article", "attribute", "family", "kind", "remark", OTHER, IGNORE)


class Guess:
    """``roles`` has those that are stated or found so far. ``keys`` are the further keys of the layout that last.

    Its findings are its own until `finished`, so a guess that leads nowhere can just be dropped.
    """

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet, self.options = replace(sheet, findings=Findings()), options
        self.table = filtered(as_written(self.sheet))
        self.is_stated, self.keys = any(role.is_read for role in sheet.layout.columns.values()), dict[str, Any]()
        self.columns = [
            Column(text, self.table.written(at), self.table.units[at]) for at, text in enumerate(self.table.header)
        ]
        self.roles: dict[int, Role] = {}
        self._doubts: dict[int, tuple[str, list[Answer]]] = {}
        self._denied: set[str] = set()
        self._passed_over: set[int] = set()  # the columns that would have had a role which the user denies them
        self._asked: set[int] = set()
        self._take_stated()
        self._take_told()
        self.given = set(self.roles)

    def _take_stated(self) -> None:
        layout = self.sheet.layout
        ranks = {key.casefold(): rank for rank, key in enumerate(layout.columns)}
        filters = {key.casefold() for key in (*layout.keep, *layout.drop, *layout.stops)}
        keys, stated = [key.casefold() for key in self.table.keys], roles_of(self.table)
        for at in sorted(range(len(keys)), key=lambda at: ranks.get(keys[at], len(ranks))):
            role = stated[at]
            if role and not role.is_one_of(ASK, OTHER):
                self.roles[at] = role
            elif keys[at] in filters and layout.columns:
                self.roles[at] = Role.of(IGNORE)
            elif role and role.is_one_of(ASK):
                self._asked.add(at)

    def _take_told(self) -> None:
        """``--column`` gives a role to one heading, or with no heading says that no column has it."""
        for name, heading in self.options.column if self.sheet.layout.role in TABLES else ():
            at = self.column_called(heading)
            if (at is not None or not heading) and (
                name not in REPEATABLE or name in ("due", "release") or not heading
            ):
                self._denied.add(name)
                for other in self.having(name):
                    rest = [role for role in self.roles[other].names if role != name]
                    self.roles[other] = self.roles[other].but(names=rest or [IGNORE])
            if at is not None:
                names = [role for role in self.role(at).names if {role, name} == {"job", "product"}]
                self.roles[at] = self.role(at) if name in self.role(at).names else Role.of(*names, name)

    def column_called(self, name: str) -> int | None:
        """Return the column with this heading, with or without its unit and in any letter case."""
        spellings = ((key.casefold(), split_unit(key)[0].casefold()) for key in self.table.keys)
        return next((at for at, texts in enumerate(spellings) if name and name.casefold() in texts), None)

    @property
    def header(self) -> list[str]:
        """The headings."""
        return self.table.header

    @property
    def free(self) -> list[int]:
        """The columns that have no role yet, and that the option for the route does not name."""
        named = {self.column_called(name) for name in self.options.machines}
        return [at for at in range(len(self.columns)) if at not in self.roles and at not in named]

    def role(self, at: int) -> Role:
        """Return that of a column."""
        return self.roles.get(at, NO_ROLE)

    def having(self, *names: str) -> list[int]:
        """Return the columns that have one of these roles."""
        return [at for at, role in self.roles.items() if role.is_one_of(*names)]

    def first(self, *names: str) -> int | None:
        """Return the first column of the first of these roles that any has."""
        return next((at for name in names for at in self.having(name)), None)

    def headed(self, names: frozenset[str], besides: frozenset[str] = frozenset()) -> list[int]:
        """Return the free columns whose heading has one of the ``names``, and other words only from ``besides``."""
        return [at for at in self.free if words.says(self.header[at], names, besides)]

    def may_give(self, name: str) -> bool:
        """Return whether a column may still get this role."""
        return name not in self._denied and (name in REPEATABLE or not self.having(name))

    def give(self, at: int | None, name: str, **details: Any) -> None:
        """Give a column a role, or one more. Nothing happens without a column, or if the role is not to be had."""
        if at is not None and name in self._denied:
            self._passed_over.add(at)
        elif at is not None and (self.may_give(name) or self.sheet.layout.role not in TABLES):
            known = self.roles.get(at)
            self.roles[at] = known.but(names=[*known.names, name], **details) if known else Role.of(name, **details)

    def ask(self, at: int, text: str, *meanings: tuple[str, Role]) -> None:
        """Ask what a column means. The reading goes on with the role that it has so far."""
        if at not in self.given:
            answers = [self.table.as_role(meaning, at, role) for meaning, role in meanings]
            self._doubts[at] = f"the {self.table.called(at)} {text}", [*answers, self.table.as_ignored(at)]

    def settle(self, at: int, name: str) -> None:
        """Give a column one more role, which answers any question about it."""
        names = [role for role in self.role(at).names if role != OTHER]
        self.roles[at] = self.role(at).but(names=[*names, name])
        self._doubts.pop(at, None)

    def is_in_doubt(self, at: int) -> bool:
        """Return whether there is a question about a column."""
        return at in self._doubts

    def with_roles(self) -> Table:
        """Return the table with the roles so far."""
        return replace(self.table, roles=[self.role(at) for at in range(len(self.columns))])

    def finished(self, findings: Findings) -> Sheet:
        """Return the sheet with its whole layout, and add its questions to the ``findings``."""
        for at in self._passed_over - self.roles.keys():
            self.settle(at, IGNORE)
        for at in (at for at in range(len(self.columns)) if at not in self.given and at not in self._doubts):
            role = self.role(at)
            is_open = at in self._asked and not words.has(self.header[at], terms.PROPERTY | terms.PRIORITY)
            if is_open or (self.is_stated and not role.is_one_of(*_HARMLESS)):
                meanings = [("it is what it seems to be", role)] if role.is_read else []
                self.ask(at, "has no role in the plant file, and could change the plan. What is it?", *meanings)
        for at, (text, answers) in sorted(self._doubts.items()):
            self.sheet.ask(text, *answers)
            if self.is_stated:
                self.roles.pop(at, None)
        findings.add(self.sheet.findings)
        times = iter(self.having("time"))  # in the order of the route
        order = [next(times) if self.role(at).is_one_of("time") else at for at in range(len(self.columns))]
        columns = {self.table.keys[at]: self.role(at) for at in order}
        return Sheet(self.sheet.grid, self.sheet.layout.but(columns=columns, **self.keys), findings)
