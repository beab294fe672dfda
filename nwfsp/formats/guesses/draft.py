"""Draft the layout of every sheet. What a plant file states stays, and what it leaves open is guessed or asked."""

from collections.abc import Sequence

from nwfsp.formats.account import SheetAccount, account_of, unread_account
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.guesses import calendars, setups
from nwfsp.formats.guesses.centres import fit_to_route, guess_centres
from nwfsp.formats.guesses.choosing import choose_tables
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.hours import is_calendar
from nwfsp.formats.guesses.leftovers import ask_about_leftovers
from nwfsp.formats.guesses.locating import titles_of
from nwfsp.formats.guesses.names import Names
from nwfsp.formats.guesses.rules import name_machines
from nwfsp.formats.guesses.times import ask_about_route, guess_units, machines_of
from nwfsp.formats.guesses.unread import ask_about_hidden, ask_about_sheet
from nwfsp.formats.guesses.values import ask_about_filters, complete_values, day_first_in, guess_priorities
from nwfsp.formats.options import Options
from nwfsp.formats.questions import Findings
from nwfsp.formats.roles import ASK, CALENDARS, DATED, IGNORE, TABLES
from nwfsp.formats.tables.centres import Centres
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.notes import some


class Draft:
    """``sheets`` have the layouts for the readers. If a step fails, `accounts` still has all that was found.

    A sheet that no plant file names comes with an empty role.
    """

    def __init__(self, given: Sequence[Sheet], options: Options, findings: Findings) -> None:
        self.sheets: list[Sheet] = []
        self._given, self._options, self._findings = given, options, findings
        self._accounts: dict[int, SheetAccount] = {}
        self._machines: list[str] = []
        self._skills: set[str] = set()
        self._known: set[str] = set()
        self._rivals: list[Sheet] = []
        # A sheet that is new to a plant file gets a question, and is not guessed.
        stated = {sheet.layout.source for sheet in given if sheet.layout.role not in ("", ASK)}
        self._open = [
            sheet
            for sheet in given
            if sheet.grid.rows
            and sheet.layout.role != IGNORE
            and (sheet.layout.role or sheet.layout.source not in stated)
        ]

    def _take(self, *roles: str, sources: Sequence[str] = ()) -> list[Sheet]:
        """Return the sheets not yet drafted that have one of these roles, or have none and are from such a source."""
        return [
            sheet
            for sheet in self._open
            if id(sheet.layout) not in self._accounts
            and (sheet.layout.role in roles or (sheet.layout.role in ("", ASK) and sheet.layout.source in sources))
        ]

    def _original(self, sheet: Sheet) -> Sheet:
        alike = [given for given in self._given if given.grid is sheet.grid]
        return next((given for given in alike if given.layout.header == sheet.layout.header), alike[0])

    def _enter(self, sheet: Sheet, guess: Guess | None, parts: Sequence[Sheet] = (), remark: str = "") -> None:
        original = self._original(sheet)
        self.sheets += parts or [sheet]
        last = sheet.layout.last_line if sheet.layout.role in TABLES else None
        if last and (below := [line for line, _ in sheet.grid.rows if line > last]):
            lines = f"lines {below[0]} to {below[-1]}" if below[1:] else f"line {below[0]}"
            self._findings.ignore(f"{lines} of {sheet.grid.called}" if sheet.grid.title else lines)
        table = guess.table if guess else None
        self._accounts[id(original.layout)] = account_of(original.layout, sheet, table, titles_of(sheet), remark)

    def of_tables(self) -> None:
        """Draft the jobs with their products, machines and setups, and then the calendars."""
        options, in_file = self._options, self._take(sources=["file"])
        has_others = len([sheet for sheet in self._open if sheet.layout.source == "file"]) > 1
        hours = [
            sheet for sheet in in_file if has_others and (is_calendar(sheet.grid) or calendars.is_staff(sheet.grid))
        ]
        hours = hours if len(hours) < len(in_file) or self._take("jobs") else []
        rest = [sheet for sheet in self._take("machines", sources=["file", "products"]) if sheet not in hours]
        found = (
            guess_centres(sheet, options) for sheet in rest if sheet.layout.role == "machines" or len(self._open) > 1
        )
        centres = next(filter(None, found), None)
        tables = [sheet for sheet in self._take(*TABLES, sources=["file", "products"]) if sheet not in hours]
        tables = [
            sheet
            for sheet in tables
            if not (centres and sheet.grid is centres.sheet.grid and sheet.layout.role not in TABLES)
        ]
        tables = [sheet.but(role="") if sheet.layout.role == ASK else sheet for sheet in tables]
        empty = [sheet for sheet in self._given if not sheet.grid.rows]
        guesses, rivals = choose_tables(tables, empty, options, bool(centres and centres.having("time")))
        self._rivals = [self._original(sheet) for sheet in rivals]
        try:
            self._complete(guesses, centres)
            self._of_setups(guesses, [sheet for sheet in hours if sheet.layout.role in ("", ASK)])
        finally:
            for guess in (*guesses, *([centres] if centres else ())):
                self._enter(guess.finished(self._findings), guess)
        self.of_calendars(self._machines, hours)

    def _complete(self, guesses: list[Guess], centres: Guess | None) -> None:
        """Give the roles that depend on what the other tables have."""
        options, timed = self._options, [guess for guess in guesses if guess.having("time")]
        self._check_headings(guesses)
        self._machines = machines = [name for guess in timed for name in machines_of(guess)]
        if centres:
            fit_to_route(centres, machines)
            guess_units(centres)
        sheet_of_machines = Centres(centres.with_roles() if centres else None)
        self._machines = list(
            dict.fromkeys([*machines, *sheet_of_machines.names, *filter(None, sheet_of_machines.groups)])
        )
        if not timed and not (centres and centres.having("time")):
            cause = "no column seems to hold times on a machine; name them with --machines"
            if guesses[0].having("product", "article"):
                cause += ", or give the products' times in a sheet or with --products"
            raise guesses[0].table.fault(None, 0, cause)
        for guess in guesses:
            guess_units(guess)
        counts = not timed or any(guess is not guesses[0] or _has_basis(guess) for guess in timed)
        dates = [cell for guess in guesses for at in guess.having(*DATED) for cell in guess.columns[at].filled]
        day_first = day_first_in(dates, options.start)
        for guess in guesses:
            name_machines(guess, self._machines)
            if guess is guesses[0]:
                guess_priorities(guess, options)
            complete_values(guess)
            ask_about_filters(guess)
            ask_about_leftovers(guess, self._machines, counts)
            if guess.having("time"):
                ask_about_route(guess, sheet_of_machines)
            if guess.having(*DATED) and guess.sheet.layout.day_first is None and day_first is not None:
                guess.keys["day_first"] = day_first
        everything = [*guesses, *([centres] if centres else ())]
        self._skills = {guess.roles[at].resource for guess in everything for at in guess.having("crew")}

    def _check_headings(self, guesses: list[Guess]) -> None:
        """Refuse a heading in --column that no table has."""
        for _, heading in self._options.column:
            if heading and all(guess.column_called(heading) is None for guess in guesses):
                texts = (text for guess in guesses for text in guess.header if text and not looks_like_time(text))
                raise InputError(f"{guesses[0].table.grid.where}: {unknown('column', heading, texts)}")

    def _of_setups(self, guesses: list[Guess], hours: list[Sheet]) -> None:
        names, source = Names(guesses), "setups" if self._options.setups else "file"
        used = [guess.sheet.grid for guess in guesses] + [sheet.grid for sheet in hours]
        unused = [name for guess in guesses for at in guess.having(IGNORE) if (name := guess.header[at])]
        sheets = self._take("setups", sources=[source])
        sheets = [
            sheet for sheet in sheets if sheet.layout.role == "setups" or all(sheet.grid is not grid for grid in used)
        ]
        found = [s for s in sheets if s.layout.role == "setups" or setups.holds_setups(s.grid, names.known_to(s))]
        has_own = any(guess.having("setup") for guess in guesses)
        for sheet in found or (sheets[:1] if self._options.setups else []):  # reading it names the fault
            self._of_setup_sheet(sheet.but(role="setups"), names, [*self._machines, *unused], has_own)
        self._known = set().union(*names.by_heading.values())

    def _of_setup_sheet(self, sheet: Sheet, names: Names, machines: list[str], has_own_setups: bool) -> None:
        known, guess, rows = names.known_to(sheet), None, sheet.grid.rows
        start, is_list = setups.find_header(sheet, known, len(names.jobs))
        header, lasting = [] if start is None else rows[start][1], sheet
        if is_list:
            guess = setups.guess_list(sheet, start or 0, known, machines, self._options)
            used = {cell.casefold() for at in guess.having("from", "to") for cell in guess.columns[at].filled}
            sheet = lasting = guess.finished(self._findings)
        else:
            sheet = sheet if start is None else setups.with_matrix_columns(sheet, start, known, machines)
            used = {cell.casefold() for cell in (*header, *(cell for _, cells in rows for cell in cells[:2]))}
        by = "job" if start is None else names.used_by(sheet, header, used)
        parts = list(setups.blocks(sheet.but(by=by), start, is_list, known, machines))
        if not is_list:
            setups.ask_about_shares(parts[0], has_own_setups)
        named = [name for part in parts for name in part.layout.machines or ["all machines"]]
        if guess:
            of_columns = [role.machine for role in guess.roles.values() if role.machine]
            named = of_columns or [cell for at in guess.having("machine") for cell in guess.columns[at].filled] or named
        remark = f"a {'list' if is_list else 'matrix'} by {by}, on {some(list(dict.fromkeys(named)))}"
        self._enter(lasting.but(by=by, header=parts[0].layout.header), guess, parts, remark)

    def of_calendars(self, machines: Sequence[str], in_file: Sequence[Sheet] = ()) -> None:
        """Draft the sheets of shifts, stops and staff. The option ``calendar`` takes the place of those ``in_file``."""
        options, given = self._options, self._take(sources=["calendar"])
        given = [sheet for sheet in given if is_calendar(sheet.grid)] or ([] if self._take(*CALENDARS) else given[:1])
        for sheet in (*self._take(*CALENDARS), *in_file, *given):
            is_staff = sheet.layout.role == "staff" or calendars.is_staff(sheet.grid)
            if options.calendar and sheet.layout.source == "file" and not is_staff:
                self._open.remove(sheet)
                self._accounts[id(sheet.layout)] = unread_account(sheet, IGNORE)
                self._findings.ignore(sheet.grid.called)
                continue
            guess = calendars.guess_calendar(sheet, options, machines, self._skills)
            if is_staff and not (sheet.layout.role == "staff" or guess.having("count") or self._skills):
                continue
            found = guess.finished(self._findings)
            try:
                found = (
                    found
                    if sheet.layout.role in CALENDARS or found.layout.role == "staff"
                    else calendars.with_kind(found)
                )
            finally:
                self._enter(found, guess)

    def of_the_rest(self) -> None:
        """Ask about the sheets that are not read and about hidden parts, if they could change the plan."""
        known = self._known | set(map(str.casefold, self._machines))
        tops = [sheet.grid.rows[:1] for sheet in self.sheets if sheet.layout.role == "jobs"]  # as in May beside #June
        for sheet in self._given:
            account, role = self._accounts.get(id(sheet.layout)), sheet.layout.role
            if self._options.hidden is None and role != IGNORE:
                ask_about_hidden(sheet, bool(account and account.is_used))
            if account is None and role not in ("", ASK, IGNORE):
                raise InputError(
                    f"{sheet.grid.where}: the plant file gives it the role {role}, but it cannot be used so"
                )
            if account is None and (sheet.grid.rows or sheet.grid.is_hidden):
                self._findings.ignore(f"hidden {sheet.grid.called}" if sheet.grid.is_hidden else sheet.grid.called)
            is_passed_over = self._options.sheet and not role and any(sheet.grid.rows[:1] == top for top in tops)
            if account is None and sheet.grid.rows and role != IGNORE and not is_passed_over:
                ask_about_sheet(sheet, known, self._machines, sheet in self._rivals)
            elif sheet.grid.hidden:
                self._findings.ignore(f"hidden {sheet.grid.hidden}")

    def accounts(self, has_failed: bool) -> tuple[SheetAccount, ...]:
        """Return what became of each sheet. After a failure, a file's only sheet has the role of its option."""
        found = []
        for sheet in (sheet for sheet in self._given if sheet.grid.rows):
            source = sheet.layout.source
            is_alone = sum(other.layout.source == source and bool(other.grid.rows) for other in self._given) == 1
            role = sheet.layout.role or (
                (source.replace("file", "jobs") if is_alone else ASK) if has_failed else IGNORE
            )
            found.append(self._accounts.get(id(sheet.layout)) or unread_account(sheet, role))
        return tuple(found)


def _has_basis(guess: Guess) -> bool:
    units = (guess.sheet.layout.unit, *(guess.roles[at].unit for at in guess.having("time", "setup", "cleanup")))
    return any("per " in unit or "/" in unit for unit in units) or bool(guess.having("time_unit"))
