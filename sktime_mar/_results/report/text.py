"""A report's names and numbers as text, for a screen or a spreadsheet."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.messages import a_few
from sktime_mar._results.report.table import in_order

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")


def plain(value: Any) -> str:
    """Spell a name or a date, with a space for what would steer a terminal."""
    if isinstance(value, tuple):
        return " / ".join(map(plain, value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return "".join(
        " " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in str(value)
    )


def listed(names: Iterable[Any], most: int) -> str:
    """List the first names, in quotes where they hold a comma, and count the rest."""
    return a_few([f'"{n}"' if "," in n else n for n in map(plain, names)], most)


def percent(share: float, signed: bool = False) -> str:
    """Spell a share; one that is missing is left blank."""
    if np.isnan(share):
        return ""
    return f"{round(100 * share):{'+' if signed else ''},}%".replace("+0%", "0%")


def chance(probability: float) -> str:
    """Spell a probability, and never round it to a certainty."""
    if probability < 0.01 or probability > 0.99:
        return "<1%" if probability < 0.01 else ">99%"
    return percent(probability)


def pvalue(value: float) -> str:
    """Spell a p-value or a q-value."""
    if np.isnan(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"


def worst_case(table: pd.DataFrame) -> pd.Series:
    """Return the 5% quantile as a change from the last price."""
    return table["quantile_5"] / table["price"].where(table["price"] > 0) - 1


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table as a reader sees it, with the rows that matter most first."""
    table = table.iloc[in_order(table)]
    moved = table["probability_change"].mul(100).round()
    news = [
        change or f"prob. {points:+.0f} pts" * (abs(points) > 0)
        for change, points in zip(table["change"], moved, strict=True)
    ]
    flagged = table[["pvalue", "qvalue"]].mask(table["pvalue"] == 1, axis=0)
    columns = {
        "series": map(plain, table.index),
        "status": table["status"],
        "since": ("" if pd.isna(date) else plain(date) for date in table["since"]),
        "run-up": (percent(share, True) for share in table["run_up"]),
        "above base": (percent(share, True) for share in table["above_base"]),
        "probability": map(chance, table["probability"]),
        "drawdown odds": map(chance, table["drawdown_probability"]),
        "5% quantile": (percent(share, True) for share in worst_case(table)),
        "p-value": map(pvalue, flagged["pvalue"]),
        "q-value": map(pvalue, flagged["qvalue"]),
        "change": news,
    }
    return pd.DataFrame({name: list(cells) for name, cells in columns.items()})


def faults(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Return each series that has a fault, with its description."""
    return [(plain(name), plain(text)) for name, text in table["fault"].items() if text]


def for_sheet(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with an apostrophe before any text that could be a formula."""

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    names = [plain(name) if isinstance(name, tuple) else name for name in table.index]
    return table.assign(fault=table["fault"].map(guarded)).set_axis(
        pd.Index([guarded(name) for name in names], name="series")
    )
