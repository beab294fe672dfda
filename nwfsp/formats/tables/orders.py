"""The jobs to plan, and the rows that each has in the sheet of jobs and in the sheets that are joined with it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from nwfsp.formats.cells.grid import Void
from nwfsp.formats.roles import DATED
from nwfsp.formats.tables.states import finished_rows, without_excluded
from nwfsp.formats.tables.table import Table
from nwfsp.model.limits import check_size
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.notes import some

LABELS = ("product", "family", "attribute", "article")
_CARRIED = (*LABELS, "customer", "description")
_OF_THE_JOB = (*LABELS, *DATED[:4], "weight", "rank", "max_early", "on_line")  # equal in all rows of a job
_WRITTEN_ONCE = ("quantity", "quantity_unit", "batches", "pack_size")


@dataclass(frozen=True)
class Part:
    """A table, and the rows that each job has in it. A job has several if they are operations or lines."""

    table: Table
    rows: list[list[int]]

    @cached_property
    def is_by_line(self) -> bool:
        """Whether the column of lines says for which lines a row holds, and not which lines may make the job."""
        table = self.table
        if (at := table.first("lines")) is None:
            return False
        places = [table.column(column) for column in table.having("machine", "step")]
        for rows in self.rows:
            lines: dict[tuple[str, ...], str] = {}
            for row in rows:
                if (
                    lines.setdefault(tuple(cells[row].casefold() for cells in places), table.rows[row][at])
                    != (table.rows[row][at])
                ):
                    return True
        return False

    @cached_property
    def by_job(self) -> Table:
        """One row for each job. It has the first value that each column has among the job's rows."""
        table = self.table
        first = table.only([rows[0] for rows in self.rows])
        if all(len(rows) == 1 for rows in self.rows):
            return first
        strict = table.having(*_OF_THE_JOB, *(() if self.is_by_line else ("lines",)))
        folded = {rows[0]: self._folded(rows, strict) for rows in {rows[0]: rows for rows in self.rows}.values()}
        return replace(first, rows=[folded[rows[0]] for rows in self.rows])

    def _folded(self, rows: list[int], strict: list[int]) -> list[str]:
        cells = [self.table.rows[row] for row in rows]
        folded = [next(filter(None, column), "") for column in zip(*cells, strict=True)]
        for at in strict:
            for row in (row for row in rows if self.table.rows[row][at].casefold() not in ("", folded[at].casefold())):
                raise self.table.fault(row, at, f"the {self.table.called(at)} must be the same in all rows of a job")
        return folded


@dataclass(frozen=True)
class Orders:
    """The first of the ``parts`` is the sheet of jobs. ``finished`` has the names and the rows of the finished ones."""

    jobs: list[str]
    parts: list[Part]
    finished: tuple[list[str], Part]

    @property
    def table(self) -> Table:
        """The sheet of jobs."""
        return self.parts[0].table

    def columns(self, *roles: str) -> list[tuple[Table, int]]:
        """Return the columns of these roles, with a row for each job. Those of the orders come first."""
        return [(part.by_job, at) for part in self.parts for at in part.table.having(*roles)]

    def with_finished(self, jobs: set[int]) -> "Orders":
        """Return the orders of which these jobs are finished too."""
        rest = [job for job in range(len(self.jobs)) if job not in jobs]
        if not rest:
            raise InputError(f"{self.table.grid.where}: every job is finished or cancelled, so nothing is left to plan")
        names, finished = self.finished
        names = [*names, *(self.jobs[job] for job in sorted(jobs))]
        finished = replace(finished, rows=[*finished.rows, *(self.parts[0].rows[job] for job in sorted(jobs))])
        parts = [replace(part, rows=[part.rows[job] for job in rest]) for part in self.parts]
        return Orders([self.jobs[job] for job in rest], parts, (names, finished))


def has_operations(table: Table) -> bool:
    """Return whether each row is an operation, and not a job."""
    return any(not table.roles[at].step for at in table.having("machine"))


def same_name(name: str) -> str:
    """Return what the spellings of a name have in common. A spreadsheet drops the leading zeros of a code."""
    return name.lstrip("0") or name if name.isdecimal() else name.casefold()


def read_orders(table: Table, others: Sequence[Table]) -> Orders:
    """Return the jobs that are not finished, joined with the ``others``. A product that those lack is refused."""
    table = without_excluded(_filled(table, table.first("job", "product")))
    names, groups = _jobs_in(table)
    is_finished = finished_rows(table)
    orders = Orders(names, [Part(table, groups)], ([], Part(table, [])))
    orders = orders.with_finished({job for job, rows in enumerate(groups) if all(is_finished[row] for row in rows)})
    _check_names(orders)
    for other in sorted(others, key=lambda other: other.sheet.layout.role != "times"):
        orders = replace(orders, parts=[*orders.parts, _joined(orders, other)])
    for table, at in orders.columns("product")[:1]:
        for row, product in enumerate(table.column(at)):
            if not product or isinstance(product, Void):
                job = orders.jobs[row]
                raise table.fault(row, at, f"the product of {job!r} {product or 'is empty'}")
    return orders


def _filled(table: Table, key: int | None) -> Table:
    """In a table of operations, what holds for the whole job may stand only in its first row."""
    if not has_operations(table):
        return table
    if key is None:
        raise table.fault(None, 0, "a table of operations needs a column with the role job or product")
    once, with_name = table.having(*_WRITTEN_ONCE), [key, *table.having("status", "remaining", "done")]

    def fill(above: list[str], cells: list[str]) -> list[str]:
        if cells[key] and same_name(cells[key]) != same_name(above[key]):
            return cells
        columns = once if cells[key] else [*once, *with_name]
        return [cell or above[at] if at in columns else cell for at, cell in enumerate(cells)]

    return replace(table, rows=list(accumulate(table.rows, fill)))


def _jobs_in(table: Table) -> tuple[list[str], list[list[int]]]:
    """Return the name and the rows of each job."""
    name, product, lines = table.first("job"), table.first("product"), table.first("lines")
    if has_operations(table):
        name = product if name is None else name
    by_name: dict[str, list[int]] = {}
    for row, cell in enumerate(() if name is None else table.column(name)):
        by_name.setdefault(cell.casefold(), []).append(row)
    is_by_line = lines is not None and any(
        len({table.rows[row][lines] for row in rows}) > 1 for rows in by_name.values()
    )
    if name is not None and (has_operations(table) or (is_by_line and table.having("time"))):
        return [table.column(name)[rows[0]] for rows in by_name.values()], list(by_name.values())
    return job_names(table), [[row] for row in range(len(table.rows))]


def job_names(table: Table) -> list[str]:
    """Return a name for each row.

    Among orders without times, one with several products gives a job for each, and those that have no name are called
    by their product.
    """
    name, product = table.first("job"), table.first("product")
    if product is None or table.having("time"):
        return [str(number) for number in range(1, len(table.rows) + 1)] if name is None else table.column(name)
    names, products = table.column(product if name is None else name), table.column(product)
    if name not in (None, product):
        counts = Counter(names)
        return [f"{job} {what}" if job and counts[job] > 1 else job for job, what in zip(names, products, strict=True)]
    counts, numbered = Counter(), []
    for job in names:
        counts[job.casefold()] += 1
        numbered.append(f"{job} ({counts[job.casefold()]})" if counts[job.casefold()] > 1 else job)
    return numbered


def _check_names(orders: Orders) -> None:
    table, at, seen = orders.table, orders.table.first("job") or 0, dict[str, int]()
    try:
        check_size(len(orders.jobs), 1)
    except InputError as error:
        raise table.fault(None, at, str(error)) from None
    for job, (row, *_) in zip(orders.jobs, orders.parts[0].rows, strict=True):
        if isinstance(job, Void):
            raise table.fault(row, at, f"the job's name {job}")
        if not job:
            raise table.fault(row, at, "the job has no name; if this is a totals row, remove it")
        if (earlier := seen.setdefault(job.casefold(), row)) != row:
            raise table.fault(row, at, f"the job {job!r} is repeated from line {table.line_of(earlier, at)}")


def _joined(orders: Orders, table: Table) -> Part:
    """A product that nobody has ordered is not looked at. A sheet that only has labels may lack some products."""
    keys = ("job",) if table.sheet.layout.role == "times" else ("product", "family")
    noun = next((role for role in keys if table.having(role) and orders.columns(role)), None)
    if noun is None:
        cause = f"it is joined with the jobs by a column with the role {keys[0]}, which both need"
        raise InputError(f"{table.grid.where}: {cause}; say which with --column {keys[0]}=HEADING")
    key, (source, at) = table.having(noun)[0], orders.columns(noun)[0]
    table, found = without_excluded(_filled(table, key)), dict[str, list[int]]()
    for row, name in enumerate(table.column(key)):
        found.setdefault(same_name(name), []).append(row)
    wanted = source.column(at)
    names = set(map(same_name, wanted))
    if unused := [table.rows[rows[0]][key] for name, rows in found.items() if name and name not in names]:
        table.sheet.findings.ignore(f"the rows of {table.grid.called} for {some(unused)}, which no order names")
    only_labels = all(not role.is_read or role.is_one_of(*_CARRIED) for role in table.roles)
    for row, name in enumerate(wanted):
        if not name:
            raise source.fault(row, at, f"the job {orders.jobs[row]!r} has no {noun}")
        if same_name(name) not in found and not only_labels:
            raise source.fault(row, at, _lacking(noun, name, wanted, table, key))
    rows = {name: _without_repeats(table, key, noun, rows) for name, rows in found.items() if name in names}
    blank = replace(
        table,
        rows=[*table.rows, [""] * len(table.header)],
        numbers=[*table.numbers, table.line],
        line_of=lambda row, at: table.line_of(row, at) if row < len(table.rows) else table.line,
    )
    return Part(blank if only_labels else table, [rows.get(same_name(name), [len(table.rows)]) for name in wanted])


def _lacking(noun: str, name: str, wanted: list[str], table: Table, key: int) -> str:
    known = set(map(same_name, table.column(key)))
    others = [other for other in dict.fromkeys(wanted) if other not in ("", name) and same_name(other) not in known]
    near = re.search(r"; did you mean .*?\?", str(unknown(noun, name, table.column(key))))
    cause = f"the {noun} {name!r} is not in {table.grid.where}"
    return cause + (f", nor is {some(others)}" if others else "") + (near[0] if near else "")


def _without_repeats(table: Table, key: int, noun: str, rows: list[int]) -> list[int]:
    if has_operations(table):
        return rows
    rows = list({tuple(table.rows[row]): row for row in reversed(rows)}.values())[::-1]
    lines = table.first("lines")
    if rows[1:] and (lines is None or len({table.rows[row][lines] for row in rows}) == 1):
        name = table.rows[rows[0]][key]
        raise table.fault(rows[1], key, f"the {noun} {name!r} is repeated from line {table.line_of(rows[0], key)}")
    if rows[1:] and not table.having("time"):
        cause = f"{table.rows[rows[0]][key]!r} has a row for each line, but this sheet has no times; give it one row"
        raise table.fault(rows[1], key, cause)
    return rows
