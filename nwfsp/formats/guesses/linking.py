"""Which sheet has orders without times, which has their times, and which columns join the two?"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import judge
from nwfsp.formats.guesses.facts import product_columns, quantity_columns
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.locating import located
from nwfsp.formats.guesses.operations import guess_operations
from nwfsp.formats.guesses.tables import turned, with_facts, with_times
from nwfsp.formats.guesses.turning import with_only_jobs
from nwfsp.formats.layouts import Role
from nwfsp.formats.options import MACHINES, Options
from nwfsp.formats.questions import Findings
from nwfsp.formats.tables.orders import same_name
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.support.errors import InputError

_OPERATIONS = 10**6  # a table of operations surely has the times
_USEFUL = (
    "family",
    "lines",
    "on_line",
    "batch_size",
    "scrap",
    "efficiency",
    "min_wait",
    "max_wait",
    "max_early",
    "description",
)


class Candidate(NamedTuple):
    """A table as it stands or turned, with how many of its columns are surely machines, and how many may be."""

    guess: Guess
    timed: tuple[int, int]
    name: int | None


class Link(NamedTuple):
    """The column of ``orders`` that names products, and that of the ``master``. ``by_order``, both name orders."""

    orders: Candidate
    product: int
    master: Candidate
    key: int
    by_order: bool = False


def candidates(sheet: Sheet, options: Options) -> Iterator[Candidate]:
    """Yield a sheet as it stands, and with its products across the top."""
    sheet, guess = replace(sheet, findings=Findings()), None
    if sheet.layout.rows == MACHINES:
        yield _candidate(turned(located(sheet), options))
        return
    if sheet.layout.columns:
        yield _candidate(Guess(located(sheet), options))
        return
    with suppress(InputError):
        guess = Guess(located(sheet), options)
    if not (guess and guess.table.is_headed and _names_a_product(guess)):
        try:
            guess = Guess(located(sheet, of_names=True), options)
        except InputError:
            return
    yield _candidate(guess)
    if guess.table.is_headed and words.says(guess.header[0], words.MACHINE | terms.STEP, terms.PRODUCT):
        yield _candidate(turned(guess.sheet.but(role="products"), options))


def _names_a_product(guess: Guess) -> bool:
    return bool(product_columns(guess)) or words.has(guess.header[0], words.MACHINE | terms.STEP | terms.JOB)


def _again(guess: Guess, role: str) -> Guess:
    """Return a new guess for the same table, in a sheet with this role."""
    again = Guess(guess.sheet.but(role=role), guess.options)
    again.keys = dict(guess.keys)
    return again


def _candidate(guess: Guess) -> Candidate:
    if guess.is_stated:
        count = _OPERATIONS if guess.having("machine") else len(guess.having("time"))
        return Candidate(guess, (count, count), guess.first("job"))
    trial = _again(guess, "jobs")
    if guess_operations(trial):
        return Candidate(guess, (_OPERATIONS, _OPERATIONS), None)
    taken = with_facts(trial).roles
    columns = {at: column for at, column in enumerate(trial.columns) if at not in taken}
    found = [columns[at] for at, judgement in judge(columns).items() if judgement.machine and columns[at].holds_times]
    sure = sum(column.like_a_machine or bool(column.unit) for column in found) + len(trial.having("time"))
    return Candidate(guess, (sure, len(found)), trial.first("job"))


def find_link(orders: Sequence[list[Candidate]], masters: Sequence[list[Candidate]], forced: bool) -> Link | None:
    """Return orders without times, and a table that has times for them. If ``forced``, the best pair that there is."""
    links = []
    for one in (found[0] for found in orders if found):
        (sure, count), grid = one.timed, one.guess.table.sheet.grid
        is_called_orders = words.has(grid.title, terms.JOB) + bool(quantity_columns(one.guess))
        for other in (other for found in masters for other in found if other.guess.sheet.grid is not grid):
            lacks_times, has_times = not sure and other.timed > (0, count), other.timed > (0, 0)
            may_be_by_order = forced or (lacks_times and (not count or other.timed[0] == _OPERATIONS))
            if may_be_by_order and (names := _by_order(one, other, forced)):
                links.append(
                    ((has_times, 1.5, is_called_orders, other.timed), Link(one, names[0], other, names[1], True))
                )
            elif (forced or (lacks_times and _are_orders(one.guess, other.guess))) and (
                best := _by_product(one, other, forced)
            ):
                links.append(((has_times, best[0], is_called_orders, other.timed), Link(one, best[1], other, best[2])))
    return max(links, key=lambda pair: pair[0])[1] if links else None


def _has_jobs(guess: Guess) -> bool:
    return bool(guess.having("job") or guess.headed(terms.JOB - terms.ARTICLE - terms.BATCH, terms.IDENTIFIER))


def _are_orders(orders: Guess, master: Guess) -> bool:
    """Return false for a list of products beside jobs that have their own times."""
    return not _has_jobs(master) or bool(product_columns(orders) and _has_jobs(orders) and not product_columns(master))


def _job_column(guess: Guess) -> int | None:
    kinds = terms.JOB - terms.ARTICLE - {"of", "task", "tasks"}
    return next(iter(guess.having("job") or guess.headed(kinds, terms.IDENTIFIER)), None)


def _by_order(orders: Candidate, times: Candidate, forced: bool) -> tuple[int, int] | None:
    """Return the two columns of the orders' names, if the times are listed for each order and not for each product."""
    ours, theirs, role = _job_column(orders.guess), _job_column(times.guess), times.guess.sheet.layout.role
    if ours is None or theirs is None or role == "products":
        return None
    cells = orders.guess.columns[ours].cells
    wanted, known = set(map(same_name, cells)), set(map(same_name, times.guess.columns[theirs].filled))
    # Beside a row for each job, a sheet that lists only some of them is more likely a remark than the order book.
    is_whole = forced or times.timed[0] == _OPERATIONS or known <= wanted
    is_book = len(wanted) == len(cells) and is_whole and 2 * len(wanted & known) > len(wanted)
    return (ours, theirs) if is_book or role == "times" else None


def _by_product(orders: Candidate, master: Candidate, forced: bool) -> tuple[float, int, int] | None:
    """Return the share of the orders that the master knows, and the two columns that give it."""
    ours, theirs = orders.guess, master.guess
    products, keys = product_columns(ours), product_columns(theirs)
    # It may have any heading, but is not the jobs' own name.
    texts = (
        []
        if ours.having("product")
        else [at for at in ours.free if at != orders.name and not ours.columns[at].holds_times]
    )
    firsts = [] if theirs.having("product") else range(min(3, len(theirs.columns)))
    known = {key: set(map(same_name, theirs.columns[key].filled)) for key in (*keys, *firsts)}
    shares = [
        (sum(same_name(cell) in known[key] for cell in ours.columns[at].cells) / max(1, len(ours.table.rows)), at, key)
        for at in (*products, *texts)
        for key in known
        if at in products or key in keys or key == 0
    ]
    best = max(shares, key=lambda share: share[0], default=None)
    # With a product column on both sides, they belong together even if no name fits.
    return best if best and (forced or best[0] > 0.5 or (best[1] in products and best[2] in keys)) else None


def linked(link: Link) -> tuple[Guess, Guess]:
    """Return the guesses for the orders and for their times."""
    noun = "job" if link.by_order else "product"
    orders = with_only_jobs(_again(link.orders.guess, "jobs"))
    master = with_only_jobs(_again(link.master.guess, "times" if link.by_order else "products"))
    for guess, at in ((orders, link.product), (master, link.key)):
        if noun not in guess.role(at).names:
            guess.roles[at] = Role.of(noun)
    return with_facts(orders), with_times(master)


def as_list_of_products(candidate: Candidate, orders: Guess) -> Guess | None:
    """Return the guess for a sheet that has no times, but says more of the products: their families or their lines."""
    guess, product = candidate.guess, orders.first("product")
    is_stated, keys = guess.sheet.layout.role in ("products", "times"), product_columns(guess)
    if is_stated and guess.is_stated:
        return with_facts(with_only_jobs(guess))
    if product is None or not keys or (not is_stated and (candidate.timed[0] or _has_jobs(guess))):
        return None
    known = set(map(same_name, guess.columns[keys[0]].filled))
    guess = with_only_jobs(_again(guess, "products"))
    guess.roles[keys[0]] = Role.of("product")
    with_facts(guess)
    has_texts = any(not guess.columns[at].holds_numbers for at in guess.free)
    is_useful = guess.having(*_USEFUL) or has_texts
    is_ordered = not known.isdisjoint(map(same_name, orders.columns[product].filled))
    return guess if is_stated or (is_useful and is_ordered) else None
