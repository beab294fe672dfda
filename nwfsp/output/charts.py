"""What all charts share: names stay text, every letter finds a font, and a file is replaced only when it is whole."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from nwfsp.output.sheet import NOT_IN_XML
from nwfsp.support.folders import replacing
from nwfsp.support.notes import note

# Every PDF reader has this font for Latin-1. Text in it needs no shaping, which would take half the time of a page.
_HELVETICA = {
    "axes.formatter.use_mathtext": True,  # or else matplotlib looks for Helvetica among the installed fonts
    "pdf.use14corefonts": True,
    "font.family": "Helvetica",
    "font.weight": "medium",
    "axes.labelweight": "medium",
    "axes.titleweight": "medium",
    "figure.titleweight": "medium",
}

Label = tuple[float, float, str, int, bool]  # a point, a text, its size, and whether it is upright


@contextmanager
def chart(size_in: tuple[float, float], path: Path, names: Iterable[str]) -> Iterator[Figure]:
    """Yield a figure, and save it afterwards. ``names`` are the user's words that it may show."""
    with _drafting(path, names) as draft:
        yield (figure := Figure(size_in, layout="constrained"))
        _with_plain_text(figure).savefig(draft, dpi=150)


@contextmanager
def document(
    size_in: tuple[float, float], path: Path, names: Iterable[str]
) -> Iterator[tuple[Figure, Callable[[], None]]]:
    """Yield a figure, and a function that adds it as it is to a PDF file. All pages get the layout of the first.

    To make a new figure with its axes and layout for each page would take most of the time.
    """
    with _drafting(path, names, is_long=True) as draft, PdfPages(draft) as pages:
        figure = Figure(size_in, layout="constrained")

        def add_page() -> None:
            pages.savefig(_with_plain_text(figure))
            figure.set_layout_engine(None)

        yield figure, add_page


class Labels(Artist):
    """Short texts, each centred on a point of the axes. They are drawn much sooner than as many `Text` objects."""

    zorder = 3

    def __init__(self, labels: Sequence[Label]) -> None:
        super().__init__()
        self._labels = labels
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        """Draw them."""
        pen, fonts = renderer.new_gc(), {size: FontProperties(size=size) for *_, size, _ in self._labels}
        points = self.get_transform().transform(np.reshape([label[:2] for label in self._labels], (-1, 2)))
        width_of = cache(lambda text, size: renderer.get_text_width_height_descent(text, fonts[size], False)[0])
        for (x, y), (*_, text, size, is_upright) in zip(points.tolist(), self._labels, strict=True):
            text = " ".join(NOT_IN_XML.sub("\ufffd", text).split())
            along, across = width_of(text, size) / 2, renderer.points_to_pixels(0.36 * size)
            x, y = (x + across, y - along) if is_upright else (x - along, y - across)
            y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
            renderer.draw_text(pen, x, y, text, fonts[size], 90 if is_upright else 0)
        pen.restore()


@contextmanager
def _drafting(path: Path, names: Iterable[str], is_long: bool = False) -> Iterator[Path]:
    letters = {letter for name in names for letter in name if letter.isprintable()}
    families, lacking = _fonts_for(letters)
    if lacking and path.suffix.lower() != ".svg":  # the program that shows an SVG file chooses its own fonts
        note(
            f"no installed font has {' '.join(sorted(lacking)[:8])}, so {path} shows boxes there. Install Noto Sans "
            "CJK (the package fonts-noto-cjk) for Chinese, Japanese and Korean, or fonts-noto for other scripts"
        )
    style: dict[Any, Any] = {"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42}
    if families:  # many such fonts have PostScript outlines, which a PDF cannot embed as TrueType
        style |= {"font.family": [*matplotlib.rcParams["font.family"], *families], "pdf.fonttype": 3}
    if is_long and all(ord(letter) < 256 for letter in letters):
        style |= _HELVETICA
    with matplotlib.rc_context(style), warnings.catch_warnings(), replacing(path) as draft:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield draft


def _with_plain_text(figure: Figure) -> Figure:
    for axes in figure.axes:
        labels = [label.get_text() for label in axes.get_yticklabels()]
        if any(map(NOT_IN_XML.search, labels)):
            axes.set_yticklabels([NOT_IN_XML.sub("\ufffd", label) for label in labels])
    for text in figure.findobj(Text):
        text.set_text(NOT_IN_XML.sub("\ufffd", text.get_text()))
    return figure


def _fonts_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """Return the font families that have what the usual font lacks, and the letters that no font has."""
    lacking, families = letters - _covered(font_manager.findfont(FontProperties()), letters), list[str]()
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
