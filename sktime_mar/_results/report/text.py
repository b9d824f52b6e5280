"""A report's names and numbers as text, for a screen or a spreadsheet."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.messages import a_few

STATUSES = ("rising", "burst", "quiet", "ended", "too short", "failed")
CURRENT = STATUSES[:3]
DateSpelling = Callable[[Any], str]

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


def date_spelling(dates: pd.Index) -> DateSpelling:
    """Return a way to spell these dates, with quarters as quarters, and so on."""
    frequency = None
    if isinstance(dates, pd.DatetimeIndex) and len(dates) > 2:
        months = np.diff(12 * dates.year + dates.month)
        if months.min() > 0:
            frequency = {3: "Q", 12: "Y"}.get(int(np.median(months)), "M")

    def spell(date: Any) -> str:
        if pd.isna(date):
            return ""
        if frequency and isinstance(date, pd.Timestamp):
            return str(date.tz_localize(None).to_period(frequency))
        return plain(date)

    return spell


def dates_as_text(dates: pd.Index) -> list[str]:
    """Spell each of these dates."""
    return list(map(date_spelling(dates), dates))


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


def by_status(table: pd.DataFrame) -> np.ndarray:
    """Return the positions of the rows by status, and then by probability."""
    ranks = table["status"].map(STATUSES.index).to_numpy(int)
    return np.lexsort((-table["probability"].to_numpy(), ranks))


def by_risk(table: pd.DataFrame) -> np.ndarray:
    """Return the positions of the rows, with those likeliest to fall first."""
    order = by_status(table)
    odds = table["drawdown_probability"].to_numpy()[order]
    return order[np.argsort(-odds, kind="stable")]


def shown(table: pd.DataFrame, spell: DateSpelling, last: Any) -> pd.DataFrame:
    """Return the table as a reader sees it, with dates if any is before `last`."""
    table = table.iloc[by_risk(table)]
    moved = table["probability_change"].mul(100).round()
    news = [
        change or f"prob. {points:+.0f} pts" * (abs(points) > 0)
        for change, points in zip(table["change"], moved, strict=True)
    ]
    flagged = table[["pvalue", "qvalue"]].mask(table["pvalue"] == 1, axis=0)
    columns = {
        "series": map(plain, table.index),
        "status": table["status"],
        "since": map(spell, table["since"]),
        "last price": map(spell, table["date"]),
        "run-up": (percent(share, True) for share in table["run_up"]),
        "above base": (percent(share, True) for share in table["above_base"]),
        "off peak": map(percent, table["off_peak"]),
        "probability": map(chance, table["probability"]),
        "drawdown odds": map(chance, table["drawdown_probability"]),
        "5% quantile": (percent(share, True) for share in worst_case(table)),
        "p-value": map(pvalue, flagged["pvalue"]),
        "q-value": map(pvalue, flagged["qvalue"]),
        "change": news,
    }
    rows = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
    is_stale = ~rows["last price"].isin(["", spell(last)])
    return rows if is_stale.any() else rows.drop(columns="last price")


def faults(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Return each series that has a fault, with its description."""
    return [(plain(name), plain(text)) for name, text in table["fault"].items() if text]


def for_sheet(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with an apostrophe before any text that could be a formula."""

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    names = [plain(n) if isinstance(n, tuple | str) else n for n in table.index]
    return table.assign(fault=table["fault"].map(plain).map(guarded)).set_axis(
        pd.Index([guarded(name) for name in names], name="series")
    )
