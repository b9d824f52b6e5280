"""The heat map of a market, under its breadth."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._results.drawing import GREY, INK, RED, axis_dates, literal, pyplot
from sktime_mar._results.report.text import plain

_MOST_LABELS, _LONGEST_LABEL = 60, 28
_WIDTH, _ROW, _TOP, _MARGINS = 10, 0.16, 1.3, 1.1  # inches
_BLANK = GREY, 0.4
_ABOVE_RIGHT = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "frameon": False,
    "borderaxespad": 0,
}


def draw(probability: pd.DataFrame, breadth: pd.Series, episodes: pd.DataFrame) -> Any:
    """Draw the columns of `probability` as rows, and return the heat map's axes."""
    if len(probability) < 2:
        raise ValueError("No series has prices to draw. The table says why.")
    n = probability.shape[1]
    height = max(_ROW * min(n, _MOST_LABELS), 0.7)
    size = _WIDTH, height + _TOP + _MARGINS
    figure = pyplot().figure(figsize=size, layout="constrained")
    top, heat = figure.subplots(2, sharex=True, height_ratios=[_TOP, height])
    dates = axis_dates(probability.index)
    top.xaxis.update_units(dates)
    x = np.asarray(top.convert_xunits(dates), dtype=float)
    edges = np.r_[1.5 * x[0] - x[1] / 2, (x[1:] + x[:-1]) / 2, 1.5 * x[-1] - x[-2] / 2]
    top.stairs(breadth, edges, fill=True, color=INK, alpha=0.75, lw=0)
    starts, ends = (
        probability.index.get_indexer(episodes[k]) for k in ("start", "end")
    )
    spans = [
        top.axvspan(*span, color=RED, alpha=0.25, lw=0, zorder=0)
        for span in zip(edges[starts], edges[ends + 1], strict=True)
    ]
    if spans:
        top.legend(spans[:1], ["episode of the market's index"], **_ABOVE_RIGHT)
    top.set_title("Breadth: the share of series with their alarm on", loc="left")
    top.set_ylim(0, 1)
    top.set_yticks([0, 0.5, 1], ["0", "50%", "100%"])
    top.spines[["top", "right"]].set_visible(False)

    image = heat.pcolorfast(
        edges,
        np.arange(n + 1) - 0.5,
        np.ma.masked_invalid(probability.to_numpy().T),
        cmap=pyplot().colormaps["OrRd"].with_extremes(bad=_BLANK),
        vmin=0,
        vmax=1,
    )
    rows = range(0, n, -(-n // _MOST_LABELS))
    names = [literal(_short(plain(probability.columns[k]))) for k in rows]
    heat.set_yticks(rows, names, fontsize=8)
    heat.tick_params(axis="y", length=0 if len(rows) == n else 2)
    heat.set(xlim=edges[[0, -1]], ylim=(n - 0.5, -0.5))
    named = "" if len(rows) == n else f" (one in {rows.step} named)"
    heat.set_title(f"Probability of a bubble, as known then{named}", loc="left")
    blank = pyplot().Rectangle((0, 0), 1, 1, color=_BLANK, lw=0)
    heat.legend([blank], ["no prices, or too few"], **_ABOVE_RIGHT)
    bar = figure.colorbar(image, ax=heat, pad=0.01, aspect=6 * height, fraction=0.03)
    bar.set_ticks([0, 0.5, 1], labels=["0", "50%", "100%"])
    return heat


def _short(name: str) -> str:
    """Cut a long name in the middle, since names may differ at either end."""
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}"
