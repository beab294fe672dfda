"""What the values of a column mean: statuses, priorities, and the order of day and month."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from nwfsp.formats.cells import words
from nwfsp.formats.cells.dates import moment_in, swappable
from nwfsp.formats.cells.times import looks_numeric
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import Column
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.layouts import Role
from nwfsp.formats.options import Options
from nwfsp.formats.roles import EXCLUDED, FINISHED, OPEN, STARTED
from nwfsp.formats.tables.table import as_written, plain

_STATES = {
    OPEN: words.set_of("""
        open released rel planned new active firm firmed confirmed approved created crtd scheduled pending
        offen freigegeben geplant aktiv ouvert planifie lance abierto abierta liberado planificado aberto aperto
        pendiente pendente"""),
    STARTED: words.set_of("""started running progress process wip ongoing production partial partially partly begonnen
        arbeit bearbeitung cours curso proceso andamento corso"""),
    FINISHED: words.set_of("""
        completed complete closed done finished shipped delivered invoiced produced teco erledigt fertig
        abgeschlossen termine cloture cerrado terminado concluido chiuso completato"""),
    EXCLUDED: words.set_of("""cancelled canceled deleted obsolete void voided hold blocked inactive rejected suspended
        storniert gesperrt annule bloque cancelado anulado bloqueado annullato"""),
}
_BESIDE = words.set_of("on in is en em im")
_NOT = words.set_of("not yet nicht")
_WEIGHTS = {
    "0.5": words.set_of("low lowest niedrig basse faible baja baixa bassa"),
    "1": words.set_of("normal medium standard regular mittel moyenne normale media"),
    "3": words.set_of("high hoch haute alta"),
    "10": words.set_of("urgent rush critical highest express asap dringend eilig eilauftrag urgente"),
}
_NEAR_DAYS, _FAR_DAYS = 31, 90


def state_of(cell: str) -> str | None:
    """Return what a status surely means. A job that is partly completed has started, and one not started is open."""
    parts = [word for word in words.tokens(cell) if word not in _BESIDE]
    states = {_state_of_word(word) for word in parts if word not in _NOT}
    if not _NOT.isdisjoint(parts):
        return OPEN if states == {STARTED} else None
    return STARTED if states == {STARTED, FINISHED} else states.pop() if len(states) == 1 else None


def _state_of_word(word: str) -> str | None:
    """An order is feminine in some languages, as in cancelada and annulée."""
    forms = {word, re.sub("a$", "o", word), re.sub("ee$", "e", word)}
    return next((state for state, names in _STATES.items() if forms & names), None)


def mentions_exclusion(column: Column) -> str | None:
    """Return a remark that seems to take its job out of the plan."""
    said = _STATES[EXCLUDED] - words.set_of("hold blocked void inactive")
    return next((cell for cell in column.filled[:1000] if words.has(cell, said) or "on hold" in cell.casefold()), None)


def _weight_of(cell: str) -> str | None:
    if words.tokens(cell) == ("very", "high"):
        return "10"
    text = re.sub(r"\d", "", cell)  # as in 1 - High
    return next((weight for weight, names in _WEIGHTS.items() if words.says(text, names, terms.PRIORITY)), None)


def is_status(column: Column) -> bool:
    """Return whether a column is headed so, or has values that close an order. A state may also be a region."""
    states = [state_of(cell) for cell in column.filled[:50]]
    if words.has(column.heading, terms.STATUS) or any(word.endswith("status") for word in words.tokens(column.heading)):
        return any(states) or not words.has(column.heading, words.set_of("state estado etat stato"))
    return bool({FINISHED, EXCLUDED} & set(states)) and 2 * sum(map(bool, states)) >= len(states)


def guess_statuses(guess: Guess) -> None:
    """Find the columns of statuses, also those that only say yes or no under a heading such as Cancelled."""
    for at in guess.free:
        column = guess.columns[at]
        state = state_of(" ".join(word for word in words.tokens(column.heading) if word not in terms.JOB | {"flag"}))
        if state and (column.is_flag or not column.filled) and not column.unit:
            values = _flag_values(column, state, OPEN) if state != OPEN else _flag_values(column, OPEN, EXCLUDED)
            if state != OPEN:
                guess.give(at, "status", values=values)
            elif len(set(map(str.casefold, column.cells))) > 1:
                guess.roles[at] = Role.of("other")
                meaning = "only the rows with a yes are planned", Role.of("status", values=values)
                guess.ask(at, "says yes or no. What does that mean?", meaning)
        elif is_status(column):
            guess.give(at, "status")


def _flag_values(column: Column, yes: str, no: str) -> dict[str, str]:
    cells = dict.fromkeys(["yes", "no", *map(str.casefold, column.cells)])
    return {cell: yes if cell in words.YES else no for cell in cells}


def guess_priorities(guess: Guess, options: Options) -> None:
    """Words become weights. Numbers do not say which end is the urgent one. Both matter only for the tardiness."""
    due = [guess.columns[at] for at in guess.having("due")]
    can_be_late = bool(options.start) or not any(column.holds_dates for column in due)
    is_needed = options.objective == "tardiness" if options.objective else can_be_late
    for at in guess.free if due and guess.may_give("weight") and not guess.having("rank") else ():
        column = guess.columns[at]
        if words.says(column.heading, _WEIGHTS["10"], terms.JOB | {"is"}) and column.is_flag:
            guess.give(at, "weight", values=_flag_values(column, "10", "1"))
        elif words.has(column.heading, terms.PRIORITY) and column.filled and not all(map(looks_numeric, column.filled)):
            guess.give(at, "weight", values={"normal": "1"})
        elif words.has(column.heading, terms.PRIORITY) and column.filled[1:] and is_needed:
            guess.roles[at] = Role.of("other")
            meanings = (
                ("the smallest", Role.of("rank")),
                ("the largest, and the numbers are weights", Role.of("weight")),
            )
            guess.ask(at, "has numbered priorities. Which number is the most urgent?", *meanings)


def complete_values(guess: Guess) -> None:
    """Add the statuses and priorities that a plant file has not seen, if their meaning is sure."""
    for at, role in list(guess.roles.items()):
        meaning = state_of if role.is_one_of("status") else _weight_of if role.is_one_of("weight") else None
        if meaning and not guess.columns[at].holds_times:
            stated = set(map(plain, role.values))
            new = {str(cell): meaning(cell) for cell in guess.columns[at].filled[:200] if plain(cell) not in stated}
            known = {plain(cell): (cell, value) for cell, value in new.items() if value}
            guess.roles[at] = role.but(values=role.values | dict(known.values()))


def ask_about_filters(guess: Guess) -> None:
    """A filter on statuses was written for those of another day. It must not decide unseen on a new one."""
    sheet, layout = guess.sheet, guess.sheet.layout
    for heading in {*layout.keep, *layout.drop}:
        table, at = as_written(sheet), guess.column_called(heading)
        if at is None or not is_status(column := Column(heading, table.written(at))):
            continue
        keep, drop = (
            [cell for key, cells in side.items() if key == heading for cell in cells]
            for side in (layout.keep, layout.drop)
        )
        named, expected = set(map(plain, [*keep, *drop])), (FINISHED, EXCLUDED) if keep else (OPEN, STARTED)
        for cell in [cell for cell in column.filled if plain(cell) not in named and state_of(cell) not in expected][:8]:
            sheet.ask(
                f"the filter on {heading!r} does not name {cell!r}. Do those rows count?",
                sheet.answer("yes", ("keep", heading), [*(keep or set(column.filled) - set(drop) - {cell}), cell]),
                sheet.answer("no", ("drop", heading), [*drop, cell]),
            )


def day_first_in(cells: Iterable[str], start: datetime | None) -> bool | None:
    """Return whether the day comes first, if a number above 12 or the nearness to the start shows that."""
    dates = {cell: parts for cell in set(cells) if (parts := swappable(cell)) and parts[0] != parts[1]}
    day_first, month_first = (any(parts[side] > 12 for parts in dates.values()) for side in (0, 1))
    if day_first or month_first or not (dates and start):
        return day_first if day_first != month_first else None
    with suppress(ValueError):  # a date that does not exist is left to the reader
        days = [
            max(abs(moment.on(start.date()) - start).days for cell in dates if (moment := moment_in(cell, order)))
            for order in (True, False)
        ]
        if all("." in cell for cell in dates) and days[0] < days[1]:  # nobody puts the month first and writes points
            return True
        if min(days) <= _NEAR_DAYS and max(days) >= max(_FAR_DAYS, 4 * min(days)):
            return days[0] < days[1]
    return None
