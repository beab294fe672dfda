"""The columns that hold for each operation: waits, efficiencies, scrap and crews. Their heading may name a machine."""

import re
from collections.abc import Sequence

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import Column
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.titles import named_in
from nwfsp.formats.layouts import Role
from nwfsp.formats.roles import ACTUALS

_WAIT = words.set_of("wait waits waiting wartezeit attente espera attesa")
_MAX = words.set_of("max maximum maximal maximale maxima maximo massima massimo longest allowed limit")
_MIN = words.set_of("min minimum minimal minimale minima minimo least shortest mindest")
_AFTER = words.set_of("after nach apres despues tras apos depois dopo")
_BEFORE = words.set_of("before between vor zwischen avant entre antes prima tra")
_SCRAP = words.set_of("scrap waste reject rejects spoilage ausschuss ausschussquote rebut merma refugo scarto")
_SHARE = words.set_of("rate ratio percent percentage pct factor quote ausschussquote taux tasa taxa")
_ACTUAL = words.set_of("actual real ist reel reelle effettivo effettiva")
_BEGAN = words.set_of("started began iststart istbeginn gestartet commence iniciado iniziato")
_ENDED = words.set_of("finished ended completed istende beendet termine terminado finito")
_PLAIN = terms.TIME | _AFTER | terms.STEP | words.MACHINE | terms.DAYS | words.set_of("each every at on no nr number")
_WORDS_OF = {
    "max_wait": _WAIT | _MAX,
    "min_wait": _WAIT | _MIN,
    "efficiency": terms.EFFICIENCY | _SHARE,
    "scrap": _SCRAP | _SHARE,
    "batch_size": terms.SIZE | terms.BATCH | terms.CAPACITY | terms.QUANTITY | {"max", "per", "pro", "je"},
    "crew": terms.CREW | terms.NEEDED | {"size"},
    "actual_start": _ACTUAL | _BEGAN | terms.BEGIN,
    "actual_end": _ACTUAL | _ENDED | terms.END | terms.FINISH | {"completion"},
}


def wait_role(heading: str) -> str | None:
    """Return whether a heading gives the least or the longest wait after a machine. A plain ``wait`` gives neither."""
    if not words.has(heading, _WAIT) or words.has(heading, _BEFORE | terms.TOTAL | words.SETUP):
        return None
    return "max_wait" if words.has(heading, _MAX) else "min_wait" if words.has(heading, _MIN) else None


def guess_rules(guess: Guess) -> None:
    """Give these roles, as yet without their machines."""
    for at in guess.free:
        column = guess.columns[at]
        if role := wait_role(column.heading) or _actual_role(column) or _share_role(column):
            guess.give(at, role)
        elif words.has(column.heading, terms.CREW | terms.NEEDED) and _is_crew(column):
            skill = "" if words.has(column.heading, terms.CREW) else _rest(column.heading, "crew").casefold()
            guess.give(at, "crew", resource=skill)


def _actual_role(column: Column) -> str | None:
    heading, is_actual = column.heading, words.has(column.heading, _ACTUAL)
    are_times = all(":" in cell for cell in column.filled) and words.has(heading, terms.DAYS | {"at", "on"})
    if not (is_actual or column.holds_dates or are_times):
        return None
    if words.has(heading, _BEGAN) or (is_actual and words.has(heading, words.START | {"begin"})):
        return "actual_start"
    has_end = words.has(heading, terms.FINISH | {"end", "ende", "completion"})
    return "actual_end" if words.has(heading, _ENDED) or (is_actual and has_end) else None


def _share_role(column: Column) -> str | None:
    """A mass or a number of pieces is no share."""
    heading = column.heading
    if not words.has(heading, terms.EFFICIENCY | _SCRAP) or column.unit or (column.filled and not column.holds_numbers):
        return None
    is_percent = "%" in heading or any(cell.endswith("%") for cell in column.filled)
    if words.has_other_unit(heading.replace("%", "")) or column.typical > 200:
        return None
    if words.has(heading, _SCRAP):
        is_share = is_percent or words.has(heading, _SHARE) or 0 < column.typical < 1
        return "scrap" if is_share else None
    return "efficiency" if is_percent or not words.has(heading, frozenset({"yield"})) or column.typical <= 1 else None


def _is_crew(column: Column) -> bool:
    is_amount = words.has(column.heading, terms.QUANTITY | terms.TIME) or words.has_other_unit(column.heading)
    is_few = column.holds_numbers and column.typical < 30 and all(cell.isdecimal() for cell in column.filled)
    return (
        is_few
        and not column.unit
        and not is_amount
        and bool(_rest(column.heading, "crew") or words.has(column.heading, terms.CREW))
    )


def _rest(heading: str, role: str) -> str:
    """Return the words of a heading that say neither its role nor its unit."""
    parts = re.split(
        r"[\s_:]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[]?%[)\]]?", "", split_unit(heading)[0]))
    )
    mark = next((place for place, part in enumerate(parts) if words.says(part, _AFTER)), None)
    if mark is not None and not words.says(" ".join(parts[mark:]), _PLAIN):
        return " ".join(parts[mark + 1 :])
    if words.says(" ".join(parts), _WORDS_OF[role], _PLAIN):
        return ""
    beside = _WORDS_OF[role] | _PLAIN - words.MACHINE - terms.STEP | {"of", "for"}
    return " ".join(part for part in parts if part and not words.says(part, beside))


def name_machines(guess: Guess, machines: Sequence[str]) -> None:
    """Say for which machine each of these columns holds, now that the machines are known."""
    is_by_machine = bool(guess.having("machine"))
    for at in (at for at in guess.having(*_WORDS_OF) if at not in guess.given or not guess.is_stated):
        role = guess.roles[at]
        heading = guess.header[at]
        if role.is_one_of("batch_size"):
            heading = " ".join(word for word in re.findall(r"\w+", heading) if word != role.unit)
        rest = "" if role.resource else _rest(heading, role.names[0])
        whole = find_machine(rest, machines) if rest else None
        named, unexplained = named_in(rest, machines) if whole is None else ([whole], [])
        if len(named) == 1 and not (unexplained and role.is_one_of("max_wait", "min_wait")):
            guess.roles[at] = role.but(machine=machines[named[0]])
        elif rest and role.is_one_of("max_wait", "min_wait"):
            guess.roles[at] = role.but(machine=rest)  # the reader says that it is unknown
        elif (rest and not role.is_one_of(*ACTUALS)) or (role.is_one_of("crew") and not is_by_machine and machines[1:]):
            meanings = [
                ("it holds on every machine", role),
                ("it holds on one, such as this", role.but(machine=machines[0])),
            ]
            guess.ask(at, f"seems to give the {role.names[0]}. For which machines?", *meanings)
            if at not in guess.given:
                guess.roles[at] = Role.of("other")
