"""From the argument of ``nwfsp board`` to a board."""

import warnings
from pathlib import Path

from nwfsp.formats.cells.text import read_bytes
from nwfsp.formats.plant_file import PlantFile, is_plant_file
from nwfsp.loading import file_of
from pipeline.board import plant
from pipeline.board.folder import Folder, is_board
from pipeline.board.state import Board


def open_board(source: str | None) -> Board:
    """Return the board of a file or a folder, as it was left. Files that have changed since are taken again."""
    path = file_of(source or "nwfsp-board")
    if source is None or path.is_dir() or (path.name == "plant.toml" and is_board(path.parent)):
        folder, news = Folder(path.parent if path.is_file() else path), ""
    else:
        paths = [*plant.named_files(PlantFile.of(source)), *([path] if is_plant_file(path) else [])]
        files = {file: read_bytes(file) for file in paths}  # a file that cannot be read leaves no folder behind
        folder = Folder(path.with_name(f"{path.stem}-board"))
        with warnings.catch_warnings(action="ignore"):  # the page has the notes
            news = _take(folder, source, files)
    board = Board(folder)
    board.load()
    board.tell(news)
    return board


def _take(folder: Folder, source: str, files: dict[Path, bytes]) -> str:
    """Copy the ``files`` that are new, of which the first has the orders. Return what the planner should know."""
    folder.step()
    contents, export = folder.current.read(), next(iter(files))
    changed = [path for path, data in files.items() if not folder.has_kept(data)]
    if contents.plant and not changed:
        return ""
    if contents.plant and changed == [export]:
        PlantFile.of(folder.current.plant)  # this refuses one that was damaged by hand
        text = plant.with_file(folder, contents.plant.decode("utf-8-sig"), "file", export.name, files[export])
    else:
        text = plant.imported(folder, source)
        if is_plant_file(source):
            folder.keep("as given.toml", files[file_of(source)])
    folder.save(f"Open {Path(source).name}", contents._replace(plant=text.encode()))
    names = ", ".join(path.name for path in changed)
    return f"The board has taken the new version of {names}. Undo goes back to the last one." if contents.plant else ""
