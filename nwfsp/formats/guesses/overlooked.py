"""Could a column that nothing reads change the plan? If so, say what it seems to be and how to use it."""

import json
import re
import shlex

from nwfsp.formats.cells.times import DATE, looks_like_time
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.foreign import PARALLEL
from nwfsp.formats.layouts import CALENDARS, SourceColumn

IN_PLANT_FILE = "in a plant file (nwfsp inspect FILE --save plant.toml)"

_STATUS = words.set_of("status state zustand statut etat estado estatus situacao stato")
_OPEN = words.set_of("""open released planned new active firm confirmed approved offen freigegeben geplant ouvert
    abierto aberto aperto""")
_CLOSED = words.set_of("""cancelled canceled completed complete closed done finished shipped delivered deleted obsolete
    hold blocked inactive storniert erledigt gesperrt annule termine cancelado cerrado concluido annullato chiuso""")
_REMAINING = words.set_of("""remaining remainder rest restmenge outstanding balance open offen left reste restant
    restante pendiente pendente saldo residuo residua""")
_MADE = words.set_of("""made produced completed done delivered shipped confirmed progress scrap gefertigt geliefert
    istmenge gutmenge produite producida produzida prodotta""")
_HISTORY = words.set_of("order ordered created creation entered entry modified changed updated received bestelldatum")
_PRIORITY = words.set_of("priority prio urgency rush prioritat prioritaet priorite prioridad prioridade priorita")


def why_it_matters(source: SourceColumn, sheet: str, taken: set[str]) -> str:
    """Return the warning for an ignored column of a sheet with this role, or nothing.

    ``taken`` are the roles that other columns have.
    """
    heading, values = source.key, source.values
    if not values:
        return ""
    folded, column = {value.casefold() for value in values}, json.dumps(str(heading), ensure_ascii=False)
    has_numbers, has_dates = (all(map(test, values)) for test in (_is_number, DATE.fullmatch))

    def role(name: str) -> str:
        return f"give it the role {name} {IN_PLANT_FILE}"

    def option(name: str) -> str:
        return f"use --column {shlex.quote(f'{name}={heading}')}"

    def keep(value: str) -> str:
        return f"write keep = {{ {column} = [{json.dumps(value, ensure_ascii=False)}] }} {IN_PLANT_FILE}"

    if words.has(heading, _STATUS) or any(words.says(value, _CLOSED, frozenset({"on"})) for value in values):
        wanted = next((value for value in values if value.casefold() in _OPEN), values[0])
        return "" if folded <= _OPEN else f"it seems to be a status, and all rows count; to choose some, {keep(wanted)}"
    if sheet in CALENDARS and words.has(heading, words.STOP) and any(map(looks_like_time, values)):
        return f"it seems to be a break; {role('break, break_from or break_to')}"
    if has_numbers and sheet == "jobs" and words.has(heading, _REMAINING):
        return f"it seems to be the remaining quantity; to plan only that, {option('quantity')}"
    if has_numbers and sheet == "jobs" and words.has(heading, _MADE) and not words.has(heading, words.TIME):
        return "it seems to be what is already made; add a column with the remaining quantity, and name it as quantity"
    if has_numbers and words.has(heading, words.EFFICIENCY | words.FACTOR):
        if sheet in (*CALENDARS, "setups"):
            return "it seems to be an efficiency, which is supported only beside the processing times"
        name = "efficiency" if words.has(heading, words.EFFICIENCY) else "factor"
        return (
            f"it seems to scale the times; to {'divide' if name == 'efficiency' else 'multiply'} by it, {option(name)}"
        )
    if words.has(heading, words.ALTERNATIVE) and words.has(heading, words.MACHINE):
        return f"it seems to give a choice of machines; {PARALLEL}"
    if sheet == "jobs" and words.has(heading, words.DUE - {"delivery"}) and not has_dates and "due" not in taken:
        return f"it seems to say when a job is due; write dates or times from the start in it, and {option('due')}"
    if words.has(heading, words.LINE) and not has_numbers and "lines" not in taken:
        if sheet == "setups":
            return f"setups that differ by line are not supported; to use those of one line, {keep(values[0])}"
        return f"it seems to name lines; {role('lines') if sheet in CALENDARS else option('lines')}"
    if has_dates and (sheet != "jobs" or words.has(heading, words.VALIDITY)) and not words.has(heading, _HISTORY):
        fix = role("valid_from or valid_to") if sheet in CALENDARS else f"to choose rows, {keep(values[0])}"
        return f"it seems to limit the dates on which a row holds; {fix}"
    if has_dates and sheet == "jobs" and not words.has(heading, _HISTORY):
        starts = words.has(heading, words.BEGIN)
        if (name := "release" if starts else "due") not in taken:
            return f"it holds dates; if they are {name} dates, {option(name)}"
    if words.has(heading, _PRIORITY) and has_numbers and "weight" not in taken and "due" in taken:
        return f"it seems to be a priority; if a larger number is more urgent, {option('weight')}"
    varies = not folded.isdisjoint(words.YES) and (source.has_gaps or not folded.isdisjoint(words.NO))
    if folded <= words.YES | words.NO and varies:
        wanted = next(value for value in values if value.casefold() in words.YES)
        return f"it is a flag, and all rows count; to choose some, {keep(wanted)}"
    is_unknown = not any(map(words.is_fact, words.tokens(heading))) and not words.has(heading, words.LINE | words.JOB)
    if has_numbers and is_unknown and sheet in CALENDARS and not words.has(heading, words.SHIFT):
        return f"it holds numbers, but only days and times of day count in a calendar; give it a role {IN_PLANT_FILE}"
    if has_numbers and is_unknown and sheet == "jobs" and taken.isdisjoint({"time", "quantity", "batches"}):
        return f"it holds numbers; if they are the quantities, {option('quantity')}"
    return ""


def _is_number(cell: str) -> bool:
    return bool(re.match(r"[-+]?[\d.,]", cell)) and not DATE.fullmatch(cell)
