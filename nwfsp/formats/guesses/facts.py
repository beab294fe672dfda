"""The columns that say something of a whole job: its name, product, dates, quantities and lines."""

import re

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import looks_numeric
from nwfsp.formats.cells.units import measure_of, split_basis, unit_of
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import Column, name_column, product_column
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.rules import guess_rules
from nwfsp.formats.layouts import Role
from nwfsp.formats.tables.quantities import unit_in_heading

LABEL = terms.IDENTIFIER | terms.NAME | terms.PRODUCT | {"type", "setup"}
_MASS = frozenset({"kg", "t", "l"})
_ORDERED = terms.JOB | terms.TOTAL | words.set_of("ordered required bestellt commandee pedida ordinata")
_REMAINING = words.set_of("""remaining remainder rest restmenge outstanding balance open offen offene left reste restant
    restante pendiente pendente saldo residuo residua""")
_MADE = words.set_of(
    "made produced completed done finished good gefertigt istmenge gutmenge produite producida produzida prodotta"
)
_MATERIAL = words.set_of("""
    material materials component components ingredient ingredients parts rohstoff materialverfugbarkeit
    matiere matieres materia materiale""")
_CUSTOMER = words.set_of("customer customers client clients kunde kunden cliente")
_DESCRIPTION = words.set_of("description desc beschreibung kurztext descripcion descricao descrizione libelle")
_DAY_WORDS = terms.DAYS - words.set_of("date dates datum fecha fechas data weekday weekdays wochentag wochentage")
_BESIDE_DATES = (
    terms.TIME | terms.JOB | _DAY_WORDS | words.set_of("by from datum fecha data ab bis j i hora start until")
)
_DATES = {"release": (terms.RELEASE, "r"), "due": (terms.DUE, "d"), "weight": (terms.WEIGHT, "w")}
_HARD = words.set_of("hard strict must harte harter imperative imperatif tassativa")
_BY_THEN = words.set_of("finish finished end done complete completion be not late ship")
_EARLY, _MOST = words.set_of("early earliness"), words.set_of("max maximum")
_ALSO_STOCK = words.set_of("available disponible disponivel disponibile verfugbar")
_LARGEST_WEIGHT = 100  # above that, a weight is more likely a mass


def product_columns(guess: Guess) -> list[int]:
    """Return the columns that are known to name products, or else that are headed so."""
    return (
        guess.having("product")
        or guess.headed(terms.PRODUCT - terms.FAMILY, LABEL)
        or guess.headed(terms.ARTICLE, LABEL)
    )


def quantity_columns(guess: Guess) -> list[int]:
    """Return the free columns that are headed as the ordered quantity."""
    found = guess.headed(terms.QUANTITY, _ORDERED - terms.BATCH | terms.IDENTIFIER | _MASS)
    return [at for at in found if not split_basis(guess.header[at])[1] and not _holds_units(guess.columns[at])]


def guess_facts(guess: Guess, is_of_products: bool = False) -> None:
    """Give these roles. A product's weight is its mass, and its dates and quantities are not those of an order."""
    guess_rules(guess)
    _guess_lines(guess)
    if not guess.is_stated and not is_of_products:
        _guess_names(guess)
    for at in guess.free:
        role = _date_role(guess.columns[at])
        if role and (role == "max_early" or not is_of_products):
            _give_date(guess, at, role)
    for at in guess.having("due", "release", "deadline"):
        column = guess.columns[at]
        if words.has(column.heading, _DAY_WORDS) and column.filled and all(map(looks_numeric, column.filled)):
            guess.roles[at] = guess.roles[at].but(unit=guess.roles[at].unit or column.unit or "d")
    _guess_amounts(guess, is_of_products)
    for at in range(len(guess.columns)):
        is_open = at in guess.free or (guess.role(at).names == ["product"] and not guess.is_stated)
        if is_open and words.says(guess.header[at], terms.FAMILY, LABEL | words.SETUP):
            guess.give(at, "family")
    customers = guess.headed(_CUSTOMER, terms.NAME | terms.IDENTIFIER)
    guess.give(min(customers, key=lambda at: words.has(guess.header[at], terms.IDENTIFIER), default=None), "customer")
    for at in guess.headed(_DESCRIPTION, LABEL | terms.ARTICLE | terms.JOB):
        guess.give(at, "description")
    if not guess.having("product"):
        guess.give(next(iter(guess.headed(terms.ARTICLE, LABEL)), None), "article")


def _guess_names(guess: Guess) -> None:
    free, columns = guess.free, guess.columns
    if not guess.having("product"):
        headed = guess.headed(terms.PRODUCT - terms.FAMILY, LABEL)
        found = None if headed else product_column([columns[at] for at in free])
        guess.give(headed[0] if headed else None if found is None else free[found], "product")
    product = guess.first("product")
    among = sorted({*free, *([] if product is None else [product])})
    if guess.having("machine") or not guess.may_give("job") or not among:
        return
    found, doubt = name_column([columns[at] for at in among], None if product is None else among.index(product))
    guess.give(None if found is None else among[found], "job")
    if doubt and not guess.options.route:
        meanings = ("it has the names of the jobs", Role.of("job")), ("it has times on a machine", Role.of("time"))
        guess.ask(among[found or 0], "has numbers that could be names or times. What is it?", *meanings)


def _guess_lines(guess: Guess) -> None:
    """A column headed *Line* that holds numbers is none: those mostly count the lines of an order."""
    for at in guess.headed(words.LINE, terms.ALLOWED | terms.IDENTIFIER | terms.NAME):
        heading, are_numbers = guess.header[at], all(cell.isdecimal() for cell in guess.columns[at].filled)
        if guess.options.route and words.has(heading, words.FACTORY):
            continue
        if (
            not are_numbers
            or _has_rows_by_line(guess, at)
            or words.has(heading, words.LINES | terms.ALLOWED | words.FACTORY)
        ):
            guess.give(at, "lines")
        if are_numbers and guess.columns[at].filled:
            is_listed = words.has(heading, words.LINES) and all(guess.columns[at].cells)
            if is_listed or (at in guess.free and (guess.options.lines or 1) > 1):
                guess.ask(at, "has numbers. What are they?", ("the line that makes each job", Role.of("lines")))
    marks = [at for at in guess.free if terms.numbered(guess.header[at], words.LINE, "")]
    are_marks = all(not guess.columns[at].holds_times or guess.columns[at].is_flag for at in marks)
    for at in marks if marks[1:] and are_marks and not guess.having("lines") else ():
        guess.give(at, "on_line", line=guess.header[at])


def _has_rows_by_line(guess: Guess, at: int) -> bool:
    key = guess.first("product", "job") if guess.sheet.layout.role != "jobs" else None
    pairs = set() if key is None else set(zip(guess.columns[key].cells, guess.columns[at].cells, strict=True))
    return len(pairs) > len(dict(pairs))


def _date_role(column: Column) -> str | None:
    heading, parts = column.heading, words.tokens(column.heading)
    if _is_hard_deadline(column):
        return "deadline"
    if words.has(heading, _MOST) and words.says(heading, _EARLY, _MOST | terms.TIME | {"before", "due"}):
        return "max_early"
    if words.has(heading, _MATERIAL):
        is_arrival = words.has(heading, terms.RELEASE | terms.DUE | terms.DAYS | {"eta", "availability"})
        is_timed = column.holds_dates or not column.filled or (column.unit and column.holds_times)
        if is_arrival and is_timed and not words.has(heading, terms.PROPERTY):
            return "material"
    for role, (names, letter) in _DATES.items():
        is_named = words.says(heading, names, _BESIDE_DATES) and not (len(parts) == 1 and parts[0] in _ALSO_STOCK)
        if (is_named or parts in ((letter, "j"), (f"{letter}j",))) and not words.has_other_unit(heading):
            is_text = column.filled and not any(
                any(map(str.isdecimal, cell)) or not cell.isalpha() for cell in column.filled
            )
            return None if is_text and words.has(heading, words.set_of("delivery ready available")) else role
    return None


def _is_hard_deadline(column: Column) -> bool:
    """A column of times needs a clear heading, since a machine may be called Hard finish. Yes and no do not."""
    heading = column.heading
    if not words.says(heading, _HARD, _BESIDE_DATES - {"start"} | _BY_THEN | terms.DUE):
        return False
    is_clear = words.has(heading, terms.DUE) or (words.has(heading, _BY_THEN) and "must" in words.tokens(heading))
    return is_clear or (not column.unit and (column.is_flag or not column.filled))


def _give_date(guess: Guess, at: int, role: str) -> None:
    """Two columns of one role must be its day and its time."""
    column, others = guess.columns[at], [guess.columns[other] for other in guess.having(role)]
    kinds = {(own.holds_dates, words.has(own.heading, _DAY_WORDS)) for own in (column, *others)}
    if others and (others[1:] or len(kinds) == 1) and role in ("due", "release") and guess.may_give(role):
        meanings = [("it is a hard deadline", Role.of("deadline"))] if role == "due" else []
        meanings += [("the job starts no earlier than this too", Role.of("material"))] if role == "release" else []
        text = f"seems to say the same thing as {others[0].heading!r}. What is it?"
        guess.ask(at, text, *meanings, (f"it is the only {role} date that counts", Role.of(role)))
        guess.roles[at] = Role.of("other")
    elif role == "weight" and column.typical > _LARGEST_WEIGHT:
        guess.ask(at, "has large numbers. What are they?", ("how much each job's tardiness counts", Role.of("weight")))
        guess.roles[at] = Role.of("other")
    else:
        guess.give(at, role)


_SURE_UNITS = words.set_of("kg kgs lb lbs tonne tonnes pcs ea each stk litre litres liter liters")


def _holds_units(column: Column) -> bool:
    return bool(column.filled) and not any(cell[0].isdecimal() for cell in column.filled) and column.heading != ""


def _guess_amounts(guess: Guess, is_of_products: bool) -> None:
    for at in guess.headed(
        words.UNIT | {"uom", "uo", "um", "me", "mengeneinheit"},
        terms.QUANTITY | terms.TIME | terms.RUN | {"measure", "base", "m"},
    ):
        cells = guess.columns[at].filled
        if _holds_units(guess.columns[at]):
            are_times = all(unit_of(cell) or split_basis(cell)[1] for cell in cells) and cells != ["m"]
            if are_times or words.has(guess.header[at], terms.TIME):
                guess.give(at, "time_unit")
            elif not is_of_products and (quantity_columns(guess) or any(map(measure_of, cells))):
                guess.give(at, "quantity_unit")
    for at in guess.free if not is_of_products and quantity_columns(guess) else ():
        cells = guess.columns[at].filled
        are_words = _holds_units(guess.columns[at]) and all(cell.isalpha() for cell in cells) and not cells[8:]
        if are_words and any(cell.casefold() in _SURE_UNITS for cell in cells):
            guess.give(at, "quantity_unit")
    _give_amount(guess, guess.headed(terms.BATCHES, terms.QUANTITY | terms.IDENTIFIER), "batches")
    sizes = guess.headed(terms.SIZE, terms.BATCH | terms.QUANTITY | _MASS)
    is_of_batch = terms.BATCH | {"losgrosse", "chargengrosse"}
    _give_amount(guess, [at for at in sizes if words.has(guess.header[at], is_of_batch)], "batch_size")
    if any((basis := split_basis(heading)[1]) and words.has(basis.thing, terms.BATCH) for heading in guess.header):
        holds = [at for at in guess.free if words.has(guess.header[at], terms.CAPACITY | terms.SIZE | {"load"})]
        for at in (at for at in holds if is_batch_size(guess.columns[at])):
            _give_amount(guess, [at], "batch_size")
    for at in guess.free:
        if (held := re.fullmatch(r"(\w+)\s*(?:/|per |pro |je )\s*(\w+)", guess.header[at], re.I)) and measure_of(
            held[1]
        ):
            is_size = words.has(held[2], terms.BATCH) and guess.columns[at].holds_numbers and not unit_of(held[1])
            guess.give(at if is_size else None, "batch_size", unit=held[1])
    if is_of_products:
        return
    _give_amount(guess, quantity_columns(guess), "quantity")
    beside = terms.QUANTITY | _ORDERED | _MASS | words.set_of("to be make produce already so far")
    for role, names in (("remaining", _REMAINING), ("done", _MADE)):
        found = [at for at in guess.headed(names, beside) if _is_amount(guess, guess.columns[at])]
        if role == "remaining" or guess.having("quantity"):
            _give_amount(guess, found, role)


def is_batch_size(column: Column) -> bool:
    """Return whether it has numbers under a heading such as Batch size, or Capacity (kg)."""
    heading = column.heading
    is_named = words.has(heading, terms.BATCH) and words.has(heading, terms.SIZE)
    holds = words.has(heading, terms.CAPACITY | terms.SIZE | terms.BATCH) and measure_of(unit_in_heading(heading))
    return column.holds_numbers and (is_named or bool(holds))


def _is_amount(guess: Guess, column: Column) -> bool:
    is_named = words.has(column.heading, terms.QUANTITY | {"restmenge"}) or words.has_other_unit(column.heading)
    are_numbers = (
        column.holds_numbers and (is_named or not column.is_flag or column.filled == ["0"])
    ) or not column.filled
    return are_numbers and not column.unit and "%" not in column.heading and bool(is_named or guess.having("quantity"))


def _give_amount(guess: Guess, columns: list[int], role: str) -> None:
    for at in [at for at in columns if not split_basis(guess.header[at])[1]][:1]:
        guess.give(at, role, unit="" if role == "batches" else unit_in_heading(guess.header[at]))
