"""A front as a chart."""

from pathlib import Path

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.result import Front
from nwfsp.output.charts import chart

_LINE, _CHOSEN, _GIVEN = "#0072B2", "#D55E00", "#333333"
_LABEL_DISTANCE = 0.05  # of the front's range, between two numbered points


def draw_front(
    instance: Instance, front: Front, path: Path, point: int | None = None, given: tuple[float, float] | None = None
) -> None:
    """The points with their numbers, as far as there is room. ``point`` is ringed; ``given`` is the user's order."""
    values = np.array(front.values, float)
    with chart((7, 4.4), path, [instance.name]) as figure:
        axes = figure.subplots()
        label = "the front" + (", proven" if front.optimal else ", as far as found")
        axes.step(*values.T, where="post", color=_LINE, linewidth=1, marker="o", markersize=4, label=label)
        if point is not None:
            axes.plot(*values[point], "o", color=_CHOSEN, fillstyle="none", markersize=11, label=f"point {point + 1}")
        if given is not None:
            axes.plot(*given, "X", color=_GIVEN, markersize=8, label="your order")
        scaled = values / np.maximum(1e-9, np.ptp(values if given is None else np.vstack([values, given]), axis=0))
        numbered = 0
        for index, place in enumerate(values):
            if index == 0 or np.hypot(*(scaled[index] - scaled[numbered])) > _LABEL_DISTANCE:
                axes.annotate(str(index + 1), place, (5, 5), textcoords="offset points", size=8)
                numbered = index
        first, second = (f"{name} ({instance.unit})" if instance.unit else name for name in front.objectives)
        axes.set(xlabel=first, ylabel=second)
        axes.set_title(f"{instance.name}: lower and further left is better", loc="left")
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
