"""Open the files of one shop, and give each sheet the layout that a plant file states for it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from nwfsp.formats.cells.grid import Grid, csv_grid, is_workbook
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.formats.guesses.foreign import refuse_foreign
from nwfsp.formats.layouts import SheetLayout
from nwfsp.formats.options import Options
from nwfsp.formats.plans.timetable import header_of_timetable, without_handout
from nwfsp.formats.questions import Findings
from nwfsp.formats.roles import ASK, IGNORE, SOURCES
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some

HEAD_CHARACTERS = 100_000  # enough to tell the kind of a file


def content_of(path: Path) -> str | bytes:
    """Return the text of a file, or the bytes of a workbook."""
    data = read_bytes(path)
    if is_workbook(data, path):
        return data
    if data.startswith(b"%PDF-"):
        refuse_foreign("%PDF-", path)
    text = decode(data, path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    refuse_foreign(text[:HEAD_CHARACTERS], path)
    return text


def open_sheets(
    main: tuple[Path, str | bytes] | None,
    layouts: Sequence[SheetLayout],
    options: Options,
    findings: Findings,
    most_rows: int | None = None,
) -> list[Sheet]:
    """Return the sheets of the ``main`` file and of all others. Of one with more than ``most_rows``, read the first."""
    paths = {"products": options.products, "setups": options.setups, "calendar": options.calendar}
    paths |= {layout.source: layout.source for layout in layouts if layout.source not in SOURCES}
    files = {"file": main} if main else {}
    files |= {
        key: (Path(path), content_of(Path(path))) for key, path in paths.items() if path not in (None, "none") and path
    }
    sheets = []
    for source, (path, content) in files.items():
        if isinstance(content, str):
            grids = [csv_grid(content, path, most_rows if source == "file" else None)]
        else:
            grids = without_handout(workbook_grids(content, path, bool(options.hidden), most_rows=most_rows))
        if all(header_of_timetable(grid) is not None for grid in grids if grid.rows) and source == "file":
            cause = "this is a timetable that nwfsp wrote, not a table of jobs"
            raise InputError(f"{grids[0].where}: {cause}; give the table of jobs, and this file as --order")
        stated = [layout for layout in layouts if layout.source == source]
        sheets += [Sheet(grid, layout, findings) for grid, layout in _with_layouts(grids, stated, source, path)]
    return sheets


def _with_layouts(
    grids: list[Grid], stated: list[SheetLayout], source: str, path: Path
) -> Iterator[tuple[Grid, SheetLayout]]:
    """A file's only sheet may have been renamed. A timetable that is kept beside the orders is not read."""
    filled = {grid.title.casefold(): grid for grid in grids if grid.rows}
    if len({layout.name for layout in stated}) == len(filled) == 1:
        stated = [layout.but(name=next(iter(filled.values())).title) for layout in stated]
    for layout in (
        layout for layout in stated if layout.name.casefold() not in filled and layout.role not in (IGNORE, ASK)
    ):
        grid = next((grid for grid in grids if grid.title.casefold() == layout.name.casefold()), None)
        cause = "gone" if grid is None else "hidden" if grid.is_hidden or grid.hidden else "empty"
        named = {layout.name.casefold() for layout in stated}
        others = some([repr(grid.title) for name, grid in filled.items() if name not in named])
        new = f"; the sheets that it does not name are {others}" if others else ""
        raise InputError(f"{path}: the plant file reads the sheet {layout.name!r}, which is {cause}{new}")
    for grid in grids:
        found = [layout for layout in stated if layout.name.casefold() == grid.title.casefold()]
        role = "" if header_of_timetable(grid) is None or source != "file" else IGNORE
        yield from ((grid, layout) for layout in found or [SheetLayout.of(source, grid.title, role)])
