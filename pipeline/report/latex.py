"""A table as booktabs LaTeX, in which names stay text."""

import unicodedata

from pipeline.report.tables import Block, Cell, Listing, Table

_TEX_WORDS = {
    "\\": "backslash",
    "~": "asciitilde",
    "^": "asciicircum",
    "<": "less",
    ">": "greater",
    "|": "bar",
}
_TEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"
_TEX_ROWS_A_PAGE = 50


def latex(table: Table | Listing) -> str:
    """``table`` floats that need only booktabs and graphicx. A long table continues in further floats."""
    pages: list[list[Block]] = [[]]
    for block in table.blocks:
        for first in range(0, len(block.body), _TEX_ROWS_A_PAGE - 5):
            part = Block(block.head, block.body[first : first + _TEX_ROWS_A_PAGE - 5])
            if sum(len(b.head) + len(b.body) for b in (*pages[-1], part)) > _TEX_ROWS_A_PAGE:
                pages.append([])
            pages[-1].append(part)
    lines = ["% Needs \\usepackage{booktabs,graphicx}"]
    for index, page in enumerate(pages):
        lines += ["\\begin{table}[htbp]", "\\centering\\footnotesize"]
        lines += [f"\\caption{{{tex(table.caption)}}}\\label{{tab:{table.name}}}" if index == 0 else "(continued)\\par"]
        lines += [line for block in page for line in _tabular(block)]
        lines += [*(f"{tex(note)}\\par" for note in table.notes), "\\end{table}"]
        lines += ["\\clearpage"] * (index % 10 == 9)  # LaTeX holds only so many floats back
    return "\n".join([*lines, ""])


def latex_document(names: list[str]) -> str:
    """A document that shows the named table files."""
    numbers = {name: f"\\setcounter{{table}}{{{int(name[5:]) - 1}}}" for name in names if name[5:].isdecimal()}
    inputs = [f"{numbers.get(name, '')}\\input{{{name}}}\\clearpage" for name in names]
    preamble = [
        "\\documentclass{article}",
        "\\usepackage{booktabs,graphicx}",
        "\\usepackage[margin=2cm]{geometry}",
    ]
    return "\n".join([*preamble, "\\begin{document}", *inputs, "\\end{document}", ""])


def _tabular(block: Block) -> list[str]:
    # The box shrinks a table that is wider than the text, and leaves any other alone.
    lines = [f"\\sbox0{{\\begin{{tabular}}{{l{'r' * (len(block.body[0]) - 1)}}}", "\\toprule"]
    for row in block.head:
        lines.append(_tex_row(row))
        column, rules = 1, []
        for cell in row:
            if cell.span > 1:
                rules.append(f"\\cmidrule(lr){{{column}-{column + cell.span - 1}}}")
            column += cell.span
        lines += ["".join(rules)] if rules else []
    lines += ["\\midrule", *map(_tex_row, block.body), "\\bottomrule", "\\end{tabular}}%"]
    return [
        *lines,
        "\\ifdim\\wd0>\\linewidth\\resizebox{\\linewidth}{!}{\\usebox0}\\else\\usebox0\\fi\\par\\smallskip",
    ]


def _tex_row(row: list[Cell]) -> str:
    cells = []
    for cell in row:
        text = f"\\textbf{{{tex(cell.text)}}}" if cell.best else tex(cell.text)
        cells.append(f"\\multicolumn{{{cell.span}}}{{c}}{{{text}}}" if cell.span > 1 else text)
    return " & ".join(cells) + " \\\\"


def tex(text: str) -> str:
    """Text that pdfLaTeX sets as it stands. A character that its fonts lack becomes its code point."""
    return "".join(map(_tex_character, " ".join(text.split())))


def _tex_character(character: str) -> str:
    if character in _TEX_WORDS:
        return f"\\text{_TEX_WORDS[character]}{{}}"
    if character in "&%$#_{}":
        return f"\\{character}"
    if character in "[]*`":  # after a line break the first three are options, and the last makes ligatures
        return f"{{{character}}}"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    accented = ord(character) < 0x180 and letter.isascii() and len(accents) == 1 and accents[0] in _TEX_ACCENTS
    if " " <= character <= "~" or accented or character in "ßæÆøØœŒłŁ":
        return character
    return f"(U+{ord(character):04X})"
