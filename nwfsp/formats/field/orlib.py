"""The OR-Library layout and those that descend from it: VRF, Ruiz's and bare tables.

All give the size and then the times: a row of (machine, time) pairs for each job, or a bare table either way round.
Setups may follow: matrices under Ruiz's headings ``SSD``, ``M0``, ``M1``... or bare, or a row a machine under ``SIST``.
A number of factories may stand between the size and the times.
"""

import re

import numpy as np

from nwfsp.formats.cells.dates import is_exact
from nwfsp.formats.field.cursor import Lines
from nwfsp.formats.field.sizes import Size, counted, named_numbers, read_size
from nwfsp.formats.guesses import direction, words
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.reading import cannot_use, ignore, laid_out, note, note_release
from nwfsp.formats.tables.setups import note_diagonal
from nwfsp.model import hours
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN

_NAME = re.compile(r"instance\s+(\S+)", re.I)
_MACHINE = re.compile(r"(?:M|machine)[\s_]*(\d{1,9})\s*:?", re.I)
_DETECT = Options()


def read_orlib(lines: Lines, options: Options = _DETECT) -> list[Instance]:
    """All instances of the file. Text between them is passed over."""
    instances: list[Instance] = []
    name, title, stated = "", "", lines.commented(named_numbers)
    while lines:
        if lines.at_numbers() and (kind := counted(title)) and lines.peek().isdecimal() and len(lines.peek()) < 19:
            stated[kind], title = int(lines.take()), ""
        elif lines.at_numbers() and instances and not stated and lines.peek().isdecimal() and lines.left == 1:
            note(f"{lines.path}: the last line, {lines.take()}, is ignored")
            ignore("the last line")
        elif lines.at_numbers():
            size = read_size(lines, stated, title)
            instances.append(read_instance(lines, size, name, options, stated.get("factories", 1)))
            name, title, stated = "", "", {}
        elif named := _NAME.fullmatch(title := lines.take()):
            name = named[1]
        else:
            stated |= named_numbers(title)
    if name or not instances:
        raise lines.fault("the file ends before the times of an instance")
    return instances


def read_instance(lines: Lines, size: Size, name: str, options: Options, factories: int = 1) -> Instance:
    """The times that follow a size, and the sections after them."""
    lines.check_size(max(size[:2]), min(size[:2]))
    while lines and lines.peek()[0].isalpha() and words.has(lines.peek(), words.TIME | {"p", "matrix"}):
        lines.take()  # "processing times :"
    factories = _read_factories(lines, size) or factories
    processing = _read_processing(lines, size, options)
    jobs, machines = processing.shape
    lines.check_size(jobs, machines)
    setup = initial = None
    dates: dict[str, np.ndarray] = {}
    closed = eligible = None

    # With two jobs, a row of a bare matrix has the width of a size line, but starts on the diagonal's 0.
    first = lines.peek().split()
    if lines.at_numbers() and len(first) == jobs and (jobs > 2 or float(first[0]) == 0 or size.split):
        setup = _read_matrices(lines, jobs, machines)
    while lines and not lines.at_numbers():
        heading = words.tokens(lines.peek())
        if heading == ("reldue",):
            lines.take()
            dates = _read_dates(lines, jobs, options)
        elif heading == ("skips",):
            lines.take()
            processing = np.where(lines.table(jobs, machines, "the skips"), np.nan, processing)
        elif heading == ("eligible",):
            lines.take()
            eligible = lines.table(jobs, factories, "the eligible lines")
        elif heading == ("closed",):
            lines.take()
            rows = lines.table(max(1, int(lines.table(1, 1, "the closed hours")[0, 0])), 3, "the closed hours")
            if not np.isin(rows[:, 0], range(machines)).all():
                raise lines.fault(f"closed hours name their machine from 0 to {machines - 1}", back=1)
            closed = hours.from_rows(rows, machines)
        elif heading == ("sist",) or words.says(lines.peek(), words.START, words.SETUP | words.TIME):
            lines.take()
            lines.check_size(jobs, machines, setups=heading == ("sist",))
            initial = np.concatenate(_blocks(lines, 1, jobs, machines))
            if heading == ("sist",):  # the same whichever job came before
                setup = np.broadcast_to(initial[:, None, :], (machines, jobs, jobs))
        elif setup is None and (words.says(lines.peek(), words.SETUP, words.TIME) or _MACHINE.fullmatch(lines.peek())):
            if not _MACHINE.fullmatch(lines.peek()):
                lines.take()
            setup = _read_matrices(lines, jobs, machines)
        elif _MACHINE.fullmatch(lines.peek()):
            raise lines.fault(f"there are more setup matrices than the {machines} machines")
        else:
            break
    plant = {"closed": closed, "lines": factories, "eligible": eligible}
    return lines.instance(processing, setup, name, initial_setup=initial, **plant, **dates)


def _read_factories(lines: Lines, size: Size) -> int | None:
    """Their number stands alone before the times."""
    width = lines.numbers_ahead(1)
    alone = lines.peek().isdecimal() and width > 1 and (1 not in size[:2] or width == 2 * size.machines)
    return int(lines.take()[:18]) if alone and width in (*size[:2], 2 * size.machines) else None


def _read_processing(lines: Lines, size: Size, options: Options) -> np.ndarray:
    jobs, machines = size[:2]
    first = lines.peek().split()
    if len(first) == 2 * machines and (len(first) != jobs or _names_each(first[::2])):
        if options.rows == MACHINES:
            raise lines.fault("this is a job's (machine, time) pairs, so --rows machines does not apply")
        laid_out("a row of (machine, time) pairs for each job")
        return _read_pairs(lines, jobs, machines)

    turned = jobs != machines and (len(first) == jobs or (len(first) == jobs + 1 != machines and first[0] in "01"))
    rows, columns = (machines, jobs) if turned else (jobs, machines)
    if turned and len(first) == machines + 1 and lines.numbered_rows(jobs):
        turned, rows, columns = False, jobs, machines
    numbered = len(first) == columns + 1 and lines.numbered_rows(rows)
    table = lines.table(rows, columns + numbered, "the processing times")[:, int(numbered) :]
    _refuse_more_rows(lines, table)
    found = _direction(lines, size, table, turned, options)
    laid_out(f"a row for each {found[:-1]}")
    return table if found == JOBS else table.T


def _direction(lines: Lines, size: Size, table: np.ndarray, turned: bool, options: Options) -> str:
    rows, columns = table.shape
    by_size = MACHINES if turned else JOBS
    if size.named and rows != columns:
        if options.rows not in (None, by_size):
            raise lines.fault(f"by the file's own size each row is a {by_size[:-1]}, against --rows", back=rows)
        return by_size
    if options.rows:
        return options.rows
    if rows > columns and not turned:
        return JOBS
    found = direction.by_content(table)
    following = lines.numbers_ahead(0, past_text=True)
    if not found.sure and rows != columns and following in table.shape and following > 2 and lines.left >= following:
        found = direction.Direction(JOBS if following == rows else MACHINES, True)  # the width of the setups
    if not found.sure and options.machines and table.shape.count(len(options.machines)) == 1:
        found = direction.Direction(JOBS if columns == len(options.machines) else MACHINES, True)
    if not found.sure and turned:
        found = direction.Direction(MACHINES if columns > rows else JOBS, columns > rows)
    elif not found.sure and rows == columns:
        found = direction.Direction(size.usual, size.named and size.usual == MACHINES)
    return direction.settled(lines.path, found, table.shape)


def _names_each(numbers: list[str]) -> bool:
    return any(set(numbers) == {str(n + first) for n in range(len(numbers))} for first in (0, 1))


def _refuse_more_rows(lines: Lines, table: np.ndarray) -> None:
    """A second table of the same shape, of which one gives each job's machines; or one row too many."""
    rows, columns = table.shape
    if lines.numbers_ahead(0, past_text=True) != columns or columns < 3:
        return
    second = lines.rows_ahead(rows)
    setups = rows == columns and all(row[at : at + 1] == ["0"] for at, row in enumerate(second))
    for own in (second, [[f"{value:g}" for value in row] for row in table.tolist()]):
        if len(second) == rows and not setups and all(map(_names_each, own)) and len(set(map(tuple, own))) > 1:
            raise lines.fault(job_shop("a second table gives each job its own order of machines"))
    if lines.at_numbers() and lines.left == 1 and rows != columns:
        hybrid = "; if the first gives the machines of each stage, this is a hybrid flowshop, which nwfsp cannot solve"
        raise lines.fault(f"there are more rows of times than the size gives{hybrid * bool(table[0].max() <= 10)}")


def _read_pairs(lines: Lines, jobs: int, machines: int) -> np.ndarray:
    pairs = lines.table(jobs, 2 * machines, "the (machine, time) pairs")
    route = pairs[:, 0::2]
    if sorted(route[0]) not in (list(range(machines)), list(range(1, machines + 1))):
        raise lines.fault(f"the pairs do not name each of the {machines} machines once", back=jobs)
    for job in np.flatnonzero((route != route[0]).any(axis=1)):
        cause = job_shop(f"job {job + 1} visits the machines in another order than job 1")
        raise lines.fault(cause, back=jobs - int(job))
    if (np.diff(route[0]) != 1).any():
        raise lines.fault("the machines are not visited in the order of their numbers, as in a job shop", back=jobs)
    return pairs[:, 1::2]


def _read_dates(lines: Lines, jobs: int, options: Options) -> dict[str, np.ndarray]:
    """A row for each job: its release, its due date, a weight for earliness and one for tardiness. -1 is none."""
    rows = [lines.take().split() for _ in range(jobs) if lines.at_numbers()]
    try:
        if len(rows) < jobs or any(len(row) != 4 for row in rows):
            raise ValueError
        table = np.array([[np.nan if word == "-1" else float(word) for word in row] for row in rows])
        release, due, early, weights = table.T
        if (table[:, [0, 3]] < 0).any() or not is_exact(table) or np.abs(np.nan_to_num(table)).max() > MAX_MAKESPAN:
            raise ValueError
    except ValueError:
        fault = lines.fault(f"the Reldue section needs {jobs} rows of release, due date, -1 and weight", back=1)
        for field in ("release", "due"):
            cannot_use(field, fault, options.objective)
        return {}
    if (early > 0).any():
        ignore("the weights for earliness")
    if (release > 0).any():
        note_release(lines.path)
    dates = {"release": np.nan_to_num(release), "weights": np.nan_to_num(weights, nan=1)}
    return dates if np.isnan(due).all() else dates | {"due": due}


def _read_matrices(lines: Lines, jobs: int, machines: int) -> np.ndarray:
    lines.check_size(jobs, machines, setups=True)
    setup = np.stack(_blocks(lines, jobs, jobs, machines))
    note_diagonal(setup, lines.path)
    return setup


def _blocks(lines: Lines, rows: int, jobs: int, machines: int) -> list[np.ndarray]:
    blocks, first = [], None
    for machine in range(machines):
        if heading := _MACHINE.fullmatch(lines.peek()):
            first = min(1, int(heading[1])) if first is None else first
            if int(heading[1]) != first + machine:
                raise lines.fault(f"expected the setups of M{first + machine}, not {heading[0]}")
            lines.take()
        blocks.append(lines.table(rows, jobs, f"the setup times of machine {machine + 1} of {machines}"))
    return blocks
