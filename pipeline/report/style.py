"""How figures look. An algorithm keeps its colour in all of them."""

import colorsys
from collections.abc import Iterator
from itertools import chain, count
from typing import Any

from matplotlib.colors import to_hex

from pipeline.plan import Plan

# Petroff's (2021) ten colours, which people with any common colour blindness can tell apart. In grey, the markers
# and the dashes tell the lines apart.
_COLOURS = (
    "#3f90da",
    "#ffa90e",
    "#bd1f01",
    "#94a4a2",
    "#832db6",
    "#a96b59",
    "#e76300",
    "#b9ac70",
    "#717581",
    "#92dadd",
)
_MARKERS = "os^Dv*PX<>"
_DASHES = [
    (),
    (5, 1.5),
    (1, 1.2),
    (5, 1.5, 1, 1.5),
    (10, 2),
    (2.5, 2.5),
    (5, 1.5, 1, 1.5, 1, 1.5),
    (1, 3),
    (10, 2, 3, 2),
    (3, 1, 3, 4),
]
_GOLDEN = 0.618034  # steps of this share of the colour wheel never meet

SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # names are text, even with $ signs in them
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


def _look(place: int) -> dict[str, Any]:
    dashes = _DASHES[place % len(_DASHES)]
    return {"marker": _MARKERS[place % len(_MARKERS)], "linestyle": (0, dashes) if dashes else "solid"}


def distinct_markers(looks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the styles of one figure's lines, changed where a marker and its dashes would repeat."""
    taken = [look["marker"] for look in looks]
    spare = (_look(place) for place, marker in enumerate(_MARKERS) if marker not in taken)
    return [look | next(spare, {}) if look["marker"] in taken[:at] else look for at, look in enumerate(looks)]


def styles(plan: Plan) -> dict[str, dict[str, Any]]:
    """Return arguments for ``plot``, by label. No two labels share a colour, and no ten in a row a marker."""
    labels = dict.fromkeys(variant.label for study in plan.studies for variant in study.variants)
    colours = chain(_COLOURS, _more_colours())
    return {label: {"color": next(colours)} | _look(place) for place, label in enumerate(labels)}


def _more_colours() -> Iterator[str]:
    for step in count():
        yield to_hex(colorsys.hsv_to_rgb(step * _GOLDEN % 1, 0.9 - step * 0.137 % 0.4, 0.85 - step * 0.211 % 0.35))
