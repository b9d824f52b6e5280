"""A report's names and numbers as text, for a screen or a spreadsheet."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.messages import a_few
from sktime_mar._results.printable import printable

STATUSES = ("rising", "burst", "quiet", "ended", "too short", "failed")
CURRENT = STATUSES[:3]
DateSpelling = Callable[[Any], str]
Column = tuple[pd.Series, list[str]]

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")


def plain(value: Any) -> str:
    """Spell a name or a date, with a space for what would steer a terminal."""
    if isinstance(value, tuple):
        return " / ".join(map(plain, value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return printable(value)


def frequency_of(dates: pd.Index) -> str | None:
    """Return "M", "Q" or "Y" if these timestamps stand for such periods."""
    if isinstance(dates, pd.DatetimeIndex) and len(dates) > 2:
        months = np.diff(12 * dates.year + dates.month)
        if months.min() > 0:
            return {3: "Q", 12: "Y"}.get(int(np.median(months)), "M")
    return None


def as_periods(dates: pd.Index) -> pd.Index:
    """Return quarters as quarters, and so on; other dates stay as they are."""
    frequency = frequency_of(dates)
    periods = dates.tz_localize(None).to_period(frequency) if frequency else dates
    return periods if periods.is_unique else dates


def date_spelling(dates: pd.Index) -> DateSpelling:
    """Return a way to spell any date in the manner of these."""
    frequency = frequency_of(dates)

    def spell(date: Any) -> str:
        if pd.isna(date):
            return ""
        if frequency and isinstance(date, pd.Timestamp):
            return str(date.tz_localize(None).to_period(frequency))
        return plain(date)

    return spell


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


def columns(table: pd.DataFrame, spell: DateSpelling) -> dict[str, Column]:
    """Return each column that a reader sees: its values, and their text."""
    signed, moved = partial(percent, signed=True), table["probability_change"]
    flagged = table[["pvalue", "qvalue"]].mask(table["pvalue"] == 1, axis=0)
    spelled: dict[str, tuple[pd.Series, Callable[[Any], str]]] = {
        "status": (table["status"].map(STATUSES.index), STATUSES.__getitem__),
        "since": (table["since"], spell),
        "last price": (table["date"], spell),
        "run-up": (table["run_up"], signed),
        "above base": (table["above_base"], signed),
        "off peak": (table["off_peak"], percent),
        "probability": (table["probability"], chance),
        "drawdown odds": (table["drawdown_probability"], chance),
        "5% quantile": (worst_case(table), signed),
        "p-value": (flagged["pvalue"], pvalue),
        "q-value": (flagged["qvalue"], pvalue),
    }
    news = [
        change or f"prob. {points:+.0f} pts" * (abs(points) > 0)
        for change, points in zip(table["change"], moved.mul(100).round(), strict=True)
    ]
    shown = {name: (x, list(map(text, x))) for name, (x, text) in spelled.items()}
    # A change of status is greater news than any change of a probability.
    return shown | {"change": (moved.mask(table["change"] != "", 2), news)}


def shown(table: pd.DataFrame, spell: DateSpelling, last: Any) -> pd.DataFrame:
    """Return the table as text, with the last dates if any is before `last`."""
    cells = {name: text for name, (_, text) in columns(table, spell).items()}
    rows = pd.DataFrame(cells, list(map(plain, table.index)))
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
