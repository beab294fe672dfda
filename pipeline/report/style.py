"""How figures look. An algorithm keeps its colour and marker in all of them."""

from itertools import cycle
from typing import Any

from pipeline.plan import Plan

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol. Markers differ as well.
_BUILT_IN = {
    "igbs": ("#0072B2", "o"),
    "ig_ls": ("#E69F00", "s"),
    "hga": ("#009E73", "^"),
    "aco": ("#CC79A7", "v"),
    "eax": ("#D55E00", "D"),
    "exact": ("#000000", "*"),
    "bih": ("#56B4E9", "P"),
    "gaph1": ("#332288", "x"),
    "gaph2": ("#999933", "<"),
    "gaph3": ("#882255", ">"),
    "neh": ("#777777", "p"),
}
_MORE_MARKERS = "hXd81"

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


def styles(plan: Plan) -> dict[str, dict[str, Any]]:
    """Arguments for ``plot``, by label. Users' algorithms get the colours that the plan leaves free."""
    labels = list(dict.fromkeys(variant.label for study in plan.studies for variant in study.variants))
    free = [colour for name, (colour, _) in reversed(_BUILT_IN.items()) if name not in labels]
    spare = zip(cycle(free[1:] + free[:1] or ["#44AA99", "#AA4499"]), cycle(_MORE_MARKERS))
    chosen = {label: _BUILT_IN.get(label) or next(spare) for label in labels}
    return {label: {"color": colour, "marker": marker} for label, (colour, marker) in chosen.items()}
