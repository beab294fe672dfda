"""A table as terminal text, Markdown and CSV. Names stay text in all of them."""

import re

import pandas as pd

from nwfsp.output.sheet import as_text
from pipeline.report.tables import Block, Table


def terminal(table: Table, bold: bool) -> str:
    """Aligned columns; with ``bold``, the best of each row is set in bold."""
    lines = [f"Table {table.number}. {table.caption}"]
    for block in table.blocks:
        rows, widths = block.head + block.body, _widths(block)
        lines.append("")
        for index, row in enumerate(rows):
            if index == len(block.head):
                lines.append("-" * (sum(widths) + 2 * len(widths) - 2))
            column, texts = 0, []
            for cell in row:
                room = sum(widths[column : column + cell.span]) + 2 * (cell.span - 1)
                text = re.sub(r"[\x00-\x1f\x7f]", "?", cell.text)
                text = text.center(room) if cell.span > 1 else text.rjust(room) if column else text.ljust(room)
                texts.append(f"\x1b[1m{text}\x1b[0m" if bold and cell.best else text)
                column += cell.span
            lines.append("  ".join(texts).rstrip())
    return "\n".join([*lines, *table.notes, ""])


def _widths(block: Block) -> list[int]:
    widths = [max(len(cell.text) for cell in column) for column in zip(*block.body, strict=True)]
    for row in reversed(block.head):
        column = 0
        for cell in row:
            room = sum(widths[column : column + cell.span]) + 2 * (cell.span - 1)
            widths[column] += max(0, len(cell.text) - room)
            column += cell.span
    return widths


def markdown(table: Table) -> str:
    """Markdown has no spans, so a column's headings are joined."""
    lines = [f"**Table {table.number}.** {_md(table.caption)}"]
    for block in table.blocks:
        spread = [[cell.text for cell in row for _ in range(cell.span)] for row in block.head]
        if len(block.head[0]) == 2:  # one set: name it once, in the corner
            spread[0] = [spread[0][1]] + [""] * (len(spread[0]) - 1)
        headings = [_md(" ".join(filter(None, column))) for column in zip(*spread, strict=True)]
        rows = [[f"**{_md(cell.text)}**" if cell.best else _md(cell.text) for cell in row] for row in block.body]
        rule = ["---"] + ["--:"] * (len(headings) - 1)
        lines += ["", *(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))]
    return "\n".join([*lines, *(f"\n{_md(note)}" for note in table.notes), ""])


def _md(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def table_csv(table: Table) -> str:
    """A row for each set and size: the ARPDs under the algorithms' names, then the other measures."""
    frame = table.frame()
    frame.columns = pd.Index([label if measure == "arpd" else f"{label} {measure}" for measure, label in frame.columns])
    return csv(frame.reset_index(allow_duplicates=True))


def csv(frame: pd.DataFrame) -> str:
    """CSV in which no name is taken for a formula."""
    safe = frame.map(lambda value: as_text(value) if isinstance(value, str) else value)
    return safe.rename(columns=as_text).to_csv(index=False, float_format="%.10g", lineterminator="\n")
