"""What all charts share: names stay text, every letter finds a font, and a file is replaced only when it is whole."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from nwfsp.output.sheet import NOT_IN_XML
from nwfsp.support.folders import replacing
from nwfsp.support.notes import note


@contextmanager
def chart(size_in: tuple[float, float], path: Path, names: Iterable[str]) -> Iterator[Figure]:
    """Yield a figure, and save it afterwards. ``names`` are the user's words that it may show."""
    with charts(1, size_in, path, names) as (figure,):
        yield figure


@contextmanager
def charts(pages: int, size_in: tuple[float, float], path: Path, names: Iterable[str]) -> Iterator[list[Figure]]:
    """The same for several figures, which become the pages of a PDF file."""
    families, lacking = _fonts_for({letter for name in names for letter in name if letter.isprintable()})
    if lacking and path.suffix.lower() != ".svg":  # the program that shows an SVG file chooses its own fonts
        note(
            f"no installed font has {' '.join(sorted(lacking)[:8])}, so {path} shows boxes there. Install Noto Sans "
            "CJK (the package fonts-noto-cjk) for Chinese, Japanese and Korean, or fonts-noto for other scripts"
        )
    style: dict[Any, Any] = {"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42}
    if families:  # many such fonts have PostScript outlines, which a PDF cannot embed as TrueType
        style |= {"font.family": [*matplotlib.rcParams["font.family"], *families], "pdf.fonttype": 3}
    with matplotlib.rc_context(style):
        yield (figures := [Figure(size_in, layout="constrained") for _ in range(pages)])
        for axes in (axes for figure in figures for axes in figure.axes):
            labels = [label.get_text() for label in axes.get_yticklabels()]
            if any(map(NOT_IN_XML.search, labels)):
                axes.set_yticklabels([NOT_IN_XML.sub("\ufffd", label) for label in labels])
        for text in (text for figure in figures for text in figure.findobj(Text)):
            text.set_text(NOT_IN_XML.sub("\ufffd", text.get_text()))
        with warnings.catch_warnings(), replacing(path) as draft:
            warnings.filterwarnings("ignore", "Glyph .* missing")
            if pages == 1:
                figures[0].savefig(draft, dpi=150)
                return
            with PdfPages(draft) as document:
                for figure in figures:
                    document.savefig(figure)


def _fonts_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """Return the font families that have what the usual font lacks, and the letters that no font has."""
    lacking, families = letters - _covered(font_manager.findfont(font_manager.FontProperties()), letters), list[str]()
    if not lacking:
        return families, lacking
    manager = font_manager.fontManager
    # matplotlib lists the fonts once, and would miss one that was installed on our advice.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            manager.addfont(path)
    upright = [font for font in manager.ttflist if font.style == "normal" and not font.name.startswith("Last Resort")]
    upright.sort(key=lambda font: (font.weight not in (400, "normal"), "Sans" not in font.name, font.name))
    covered = [(font.name, _covered(font.fname, lacking)) for font in upright]
    while lacking and (best := max(covered, key=lambda own: len(own[1] & lacking)))[1] & lacking:
        families.append(best[0])
        lacking = lacking - best[1]
    return families, lacking


def _covered(path: str, letters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # it was removed, or holds only bitmaps
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
