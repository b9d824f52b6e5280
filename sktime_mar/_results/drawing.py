"""What all the pictures share: colours, axes, and users' names as plain text."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from sktime_mar._core.messages import optional

INK, BLUE, RED, GREY = "#1f2933", "#2b6cb0", "#d1495b", "#7b8794"
_NO_WIDTH = "\N{ZERO WIDTH SPACE}"


def pyplot() -> Any:
    """Import pyplot, or say how to get it."""
    return optional("matplotlib.pyplot", "plot")


def literal(name: Hashable) -> str:
    """Spell a name so that matplotlib shows it as it is.

    It would typeset what lies between two dollar signs, and leave out of a legend
    what starts with an underscore.
    """
    text = str(name)
    if optional("matplotlib", "plot").rcParams["text.parse_math"]:
        text = text.replace("$", r"\$")
    return _NO_WIDTH + text if text.startswith("_") else text


def axis_dates(index: pd.Index) -> pd.Index:
    """Return labels that matplotlib can place."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def shorten_dates(ax: Any) -> None:
    """Label a date axis without repeating the year, so that the labels do not meet."""
    dates, locator = optional("matplotlib.dates", "plot"), ax.xaxis.get_major_locator()
    if type(locator) is dates.AutoDateLocator:
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, locator.tz))


def log_scale(ax: Any) -> None:
    """Put the vertical axis on a log scale, labelled 20 and 300 and not in powers."""
    ticker = optional("matplotlib.ticker", "plot")

    class Plain(ticker.LogFormatter):  # type: ignore[name-defined]
        def __call__(self, x: float, pos: int | None = None) -> str:
            # The base class decides which ticks have room for a label.
            return f"{x:,.10g}" if super().__call__(x, pos) else ""

    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(Plain())
    ax.yaxis.set_minor_formatter(Plain(minor_thresholds=(2, 0.5)))


def in_years(years: float) -> str:
    """Spell a horizon."""
    return {1.0: "a year", 2.0: "two years"}.get(years, f"{years:g} years")
