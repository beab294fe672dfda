"""The OR-Library layout and those that descend from it: VRF, Ruiz's and bare tables.

All give the size and then the times: a row of (machine, time) pairs for each job, or a bare table either way round.
Setups may follow: matrices under Ruiz's headings ``SSD``, ``M0``, ``M1``... or bare, or a row a machine under ``SIST``.
A number of factories may stand between the size and the times.
"""

import re

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.units import is_exact
from nwfsp.formats.field.cursor import TextCursor
from nwfsp.formats.field.sizes import Size, counted, named_numbers, read_size
from nwfsp.formats.guesses import direction, terms
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.questions import by_option
from nwfsp.formats.tables.setups import initial_on_diagonal
from nwfsp.model import hours
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN

_NAME = re.compile(r"instance\s+(\S+)", re.I)
_MACHINE = re.compile(r"(?:M|machine)[\s_]*(\d{1,9})\s*:?", re.I)
_DATES = {"due": terms.DUE, "release": terms.RELEASE | {"releasedates"}, "weights": terms.WEIGHT}
_SECTIONS = "SSD, SIST, Initial, Reldue, Duedate, Release, Weights, Skips, Closed, Waits, Blocking and Eligible"
_DETECT = Options()


def read_orlib(cursor: TextCursor, options: Options = _DETECT) -> list[Instance]:
    """All instances of the file. Text between them is passed over."""
    instances: list[Instance] = []
    name, title, stated = "", "", cursor.commented(named_numbers)
    while cursor:
        if cursor.at_numbers() and (kind := counted(title)) and cursor.peek().isdecimal() and len(cursor.peek()) < 19:
            stated[kind], title = int(cursor.take()), ""
        elif cursor.at_numbers() and instances and not stated and cursor.peek().isdecimal() and cursor.left == 1:
            cursor.findings.ignore(f"the last line, {cursor.take()}")
        elif cursor.at_numbers():
            size = read_size(cursor, stated, title, options)
            instances.append(read_instance(cursor, size, name, options, stated.get("factories", 1)))
            name, title, stated = "", "", {}
        elif named := _NAME.fullmatch(title := cursor.take()):
            name = named[1]
        elif instances and not (name or stated) and _is_section(cursor, title, instances[-1].num_jobs):
            raise cursor.fault(f"the section {title[:40]!r} is not supported; these are: {_SECTIONS}", back=1)
        else:
            stated |= named_numbers(title)
    if name or not instances:
        raise cursor.fault("the file ends before the times of an instance")
    return instances


def _is_section(cursor: TextCursor, title: str, jobs: int) -> bool:
    """Return whether a title has numbers for each job below it, and not the size of another instance."""
    if counted(title) or named_numbers(title) or not re.fullmatch(r"[^\W\d][\w :]{0,40}", title):
        return False
    rows, width = cursor.numbers_in_a_row(), cursor.numbers_ahead(0)
    return jobs in (rows, width) and all(cursor.numbers_ahead(row) == width for row in range(rows)) and rows * width > 2


def read_instance(cursor: TextCursor, size: Size, name: str, options: Options, factories: int = 1) -> Instance:
    """The times that follow a size, and the sections after them."""
    cursor.check_size(max(size[:2]), min(size[:2]))
    while cursor and cursor.peek()[0].isalpha() and words.has(cursor.peek(), terms.TIME | {"p", "matrix"}):
        cursor.take()  # "processing times :"
    cursor.regroup(size.jobs, size.machines)
    factories = _read_factories(cursor, size, options) or factories
    processing = _read_processing(cursor, size, options)
    jobs, machines = processing.shape
    cursor.check_size(jobs, machines)
    setup = initial = None
    is_by_job = False
    dates: dict[str, np.ndarray] = {}
    closed = eligible = None
    waits: dict[str, np.ndarray] = {}

    # With two jobs, a row of a bare matrix has the width of a size line, but starts on the diagonal's 0.
    first = cursor.peek().split()
    if cursor.at_numbers() and len(first) == jobs and (jobs > 2 or float(first[0]) == 0 or size.split):
        setup = _read_matrices(cursor, jobs, machines)
    while cursor and not cursor.at_numbers():
        heading = words.tokens(cursor.peek())
        if heading == ("reldue",):
            cursor.take()
            dates |= _read_dates(cursor, jobs)
        elif kind := next((own for own, names in _DATES.items() if words.says(cursor.peek(), names)), None):
            what = cursor.take()
            dates[kind] = cursor.numbers(jobs, f"the section {what!r}")
        elif heading == ("skips",):
            cursor.take()
            processing = np.where(cursor.table(jobs, machines, "the skips"), np.nan, processing)
        elif heading == ("eligible",):
            cursor.take()
            eligible = cursor.table(jobs, factories, "the eligible lines")
        elif heading == ("waits",):
            cursor.take()
            waits["max_wait"] = cursor.table(jobs, machines, "the longest waits", minus_one=np.inf)
        elif heading == ("blocking",):
            cursor.take()
            waits["blocking"] = cursor.table(1, machines, "the blocking machines")[0]
        elif heading == ("closed",):
            cursor.take()
            rows = cursor.table(max(1, int(cursor.table(1, 1, "the closed hours")[0, 0])), 3, "the closed hours")
            if not np.isin(rows[:, 0], range(machines)).all():
                raise cursor.fault(f"closed hours name their machine from 0 to {machines - 1}", back=1)
            closed = hours.from_rows(rows, machines)
        elif heading == ("sist",) or words.says(cursor.peek(), words.START, words.SETUP | terms.TIME):
            cursor.take()
            cursor.check_size(jobs, machines, setups=heading == ("sist",))
            initial = np.concatenate(_blocks(cursor, 1, jobs, machines))
            if is_by_job := heading == ("sist",):  # the same whichever job came before
                setup = np.broadcast_to(initial[:, None, :], (machines, jobs, jobs))
        elif setup is None and (
            words.says(cursor.peek(), words.SETUP, terms.TIME) or _MACHINE.fullmatch(cursor.peek())
        ):
            if not _MACHINE.fullmatch(cursor.peek()):
                cursor.take()
            setup = _read_matrices(cursor, jobs, machines)
        elif _MACHINE.fullmatch(cursor.peek()):
            raise cursor.fault(f"there are more setup matrices than the {machines} machines")
        else:
            break
    if setup is not None and not is_by_job:
        on_diagonal = initial_on_diagonal(setup, cursor.path, options, cursor.findings)
        initial = initial if on_diagonal is None else on_diagonal
    plant = {"closed": closed, "lines": factories, "eligible": eligible}
    return cursor.instance(processing, setup, name, initial_setup=initial, **plant, **dates, **waits)


def _read_factories(cursor: TextCursor, size: Size, options: Options) -> int | None:
    """Their number stands alone before the times. Before a bare table, it may also be the machines of each stage."""
    width = cursor.numbers_ahead(1)
    alone = cursor.peek().isdecimal() and width > 1 and (1 not in size[:2] or width == 2 * size.machines)
    if not (alone and width in (*size[:2], 2 * size.machines)):
        return None
    count = int(cursor.take()[:18])
    if width == 2 * size.machines and (width != size.jobs or _names_each(cursor.peek().split()[::2])):
        return count
    if count > 1 and options.lines is None and not options.stage_machines:
        cursor.findings.ask(
            cursor.path,
            f"the number {count} stands before the times. Does it count factories, or the machines of each stage?",
            by_option("factories, as in a distributed flowshop", "lines", count),
            by_option("machines, as in a hybrid flowshop", "stage_machines", count),
        )
    return None if options.stage_machines else count


def _read_processing(cursor: TextCursor, size: Size, options: Options) -> np.ndarray:
    jobs, machines = size[:2]
    first = cursor.peek().split()
    if len(first) == 2 * machines and (len(first) != jobs or _names_each(first[::2])):
        if options.rows == MACHINES:
            raise cursor.fault("this is a job's (machine, time) pairs, so --rows machines does not apply")
        cursor.layout = "a row of (machine, time) pairs for each job"
        return _read_pairs(cursor, jobs, machines)

    turned = jobs != machines and (len(first) == jobs or (len(first) == jobs + 1 != machines and first[0] in "01"))
    rows, columns = (machines, jobs) if turned else (jobs, machines)
    if turned and len(first) == machines + 1 and cursor.numbered_rows(jobs):
        turned, rows, columns = False, jobs, machines
    numbered = len(first) == columns + 1 and cursor.numbered_rows(rows)
    table = cursor.table(rows, columns + numbered, "the processing times")[:, int(numbered) :]
    _refuse_more_rows(cursor, table)
    found = _direction(cursor, size, table, turned, options)
    cursor.layout = f"a row for each {found[:-1]}"
    return table if found == JOBS else table.T


def _direction(cursor: TextCursor, size: Size, table: np.ndarray, turned: bool, options: Options) -> str:
    rows, columns = table.shape
    by_size = MACHINES if turned else JOBS
    if size.named and rows != columns:
        if options.rows not in (None, by_size):
            raise cursor.fault(f"by the file's own size each row is a {by_size[:-1]}, against --rows", back=rows)
        return by_size
    if options.rows:
        return options.rows
    if rows > columns and not turned:
        return JOBS
    found = direction.by_content(table)
    following = cursor.numbers_ahead(0, past_text=True)
    if not found.sure and rows != columns and following in table.shape and following > 2 and cursor.left >= following:
        found = direction.Direction(JOBS if following == rows else MACHINES, True)  # the width of the setups
    if not found.sure and options.machines and table.shape.count(len(options.machines)) == 1:
        found = direction.Direction(JOBS if columns == len(options.machines) else MACHINES, True)
    if not found.sure and turned:
        found = direction.Direction(MACHINES if columns > rows else JOBS, columns > rows)
    elif not found.sure and rows == columns:
        found = direction.Direction(size.usual, size.named and size.usual == MACHINES)
    return direction.settled(cursor.path, found, table.shape, cursor.findings)


def _names_each(numbers: list[str]) -> bool:
    return any(set(numbers) == {str(n + first) for n in range(len(numbers))} for first in (0, 1))


def _refuse_more_rows(cursor: TextCursor, table: np.ndarray) -> None:
    """A second table of the same shape, of which one gives each job's machines; or one row too many."""
    rows, columns = table.shape
    if cursor.numbers_ahead(0, past_text=True) != columns or columns < 3:
        return
    second = cursor.rows_ahead(rows)
    setups = rows == columns and all(row[at : at + 1] == ["0"] for at, row in enumerate(second))
    for own in (second, [[f"{value:g}" for value in row] for row in table.tolist()]):
        if len(second) == rows and not setups and all(map(_names_each, own)) and len(set(map(tuple, own))) > 1:
            raise cursor.fault(job_shop("a second table gives each job its own order of machines"))
    if cursor.at_numbers() and cursor.left == 1 and rows != columns:
        hybrid = "if the first has the machines of each stage of a hybrid flowshop, repeat them as --stage-machines"
        raise cursor.fault(f"there are more rows of times than the size gives; {hybrid}")


def _read_pairs(cursor: TextCursor, jobs: int, machines: int) -> np.ndarray:
    pairs = cursor.table(jobs, 2 * machines, "the (machine, time) pairs")
    route = pairs[:, 0::2]
    if sorted(route[0]) not in (list(range(machines)), list(range(1, machines + 1))):
        raise cursor.fault(f"the pairs do not name each of the {machines} machines once", back=jobs)
    for job in np.flatnonzero((route != route[0]).any(axis=1)):
        cause = job_shop(f"job {job + 1} visits the machines in another order than job 1")
        raise cursor.fault(cause, back=jobs - int(job))
    if (np.diff(route[0]) != 1).any():
        raise cursor.fault("the machines are not visited in the order of their numbers, as in a job shop", back=jobs)
    return pairs[:, 1::2]


def _read_dates(cursor: TextCursor, jobs: int) -> dict[str, np.ndarray]:
    """A row for each job: its release, its due date, a weight for earliness and one for tardiness. -1 is none."""
    rows = [cursor.take().split() for _ in range(jobs) if cursor.at_numbers()]
    try:
        if len(rows) < jobs or any(len(row) != 4 for row in rows):
            raise ValueError
        table = np.array([[np.nan if word == "-1" else float(word) for word in row] for row in rows])
        release, due, early, weights = table.T
        if (table[:, [0, 3]] < 0).any() or not is_exact(table) or np.abs(np.nan_to_num(table)).max() > MAX_MAKESPAN:
            raise ValueError
    except ValueError:
        cause = f"the Reldue section needs {jobs} rows of release, due date, -1 and weight"
        raise cursor.fault(cause, back=1) from None
    if (early > 0).any():
        cursor.findings.ignore("the weights for earliness")
    dates = {"release": np.nan_to_num(release), "weights": np.nan_to_num(weights, nan=1)}
    return dates if np.isnan(due).all() else dates | {"due": due}


def _read_matrices(cursor: TextCursor, jobs: int, machines: int) -> np.ndarray:
    cursor.check_size(jobs, machines, setups=True)
    return np.stack(_blocks(cursor, jobs, jobs, machines))


def _blocks(cursor: TextCursor, rows: int, jobs: int, machines: int) -> list[np.ndarray]:
    blocks, first = [], None
    for machine in range(machines):
        if heading := _MACHINE.fullmatch(cursor.peek()):
            first = min(1, int(heading[1])) if first is None else first
            if int(heading[1]) != first + machine:
                raise cursor.fault(f"expected the setups of M{first + machine}, not {heading[0]}")
            cursor.take()
        blocks.append(cursor.table(rows, jobs, f"the setup times of machine {machine + 1} of {machines}"))
    return blocks
