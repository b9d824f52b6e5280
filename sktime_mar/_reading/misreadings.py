"""Numbers that read well but mean something else: by their unit, sign or thousands."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._core.messages import a_few
from sktime_mar._reading import vocabulary as words
from sktime_mar._reading.cells import each, place, tell, text_of
from sktime_mar._reading.number_spellings import is_number

_MONEY = re.compile(rf"{words.MONEY}|(?<=\d)p$")
# Prices seldom move by more than this share in a step.
_SMALL_MOVE = 0.1
# A code for no price is at least this many times the series' lowest true value.
_FAR_BELOW = 4 / 3


def check_currencies(cells: pd.DataFrame, which: np.ndarray) -> None:
    """Refuse a series whose prices are written in two currencies."""
    cells = cells.select_dtypes(exclude="number")
    signs = each(_currency, cells)
    for k in np.flatnonzero((signs != "").any(axis=0)):
        for rows in _changes(signs[:, k], which):
            codes = [
                set(words.CURRENCY_CODES.get(s, s).split()) for s in signs[rows, k]
            ]
            if other := int(np.argmax(list(map(codes[0].isdisjoint, codes)))):
                pair = rows[[0, other]]
                both = (f"{cells.iat[r, k]!r} in {place(cells.index, r)}" for r in pair)
                raise ValueError(
                    f"One series has prices in two currencies: {' and '.join(both)}. "
                    "Convert them to one, or tell them apart by a column 'ticker'."
                )


def _currency(cell: Any) -> str:
    found = isinstance(cell, str) and _MONEY.search(cell)
    return found[0] if found and is_number(cell) else ""


def _changes(labels: np.ndarray, which: np.ndarray) -> list[np.ndarray]:
    """For each series that has several labels, return the first row of each."""
    firsts = pd.DataFrame({"series": which, "label": labels})[labels != ""]
    groups = firsts.drop_duplicates().groupby("series").groups.values()
    return [rows.to_numpy() for rows in groups if len(rows) > 1]


def warn_of_units(others: pd.DataFrame, which: np.ndarray) -> None:
    """Warn if a column says that the unit changes within a series."""
    for title, cells in others.loc[:, words.titled(others, words.UNITS)].items():
        units = each(text_of, cells)
        for rows in _changes(units, which)[:1] if cells.nunique() > 1 else ():
            # Numbers under "Units", or that keep changing, count what was sold.
            counts = words.plain(title) == "units" or len(rows) > 3
            if not (counts and all(map(is_number, units[rows]))):
                both = a_few(list(map(repr, units[rows])))
                tell(
                    f"{title!r} changes within one series, in "
                    f"{place(cells.index, rows[1])}: {both}. The prices are kept as "
                    "they are. Convert them to one unit."
                )


def mend_negatives(prices: Floats, titles: list[str], names: pd.Index) -> None:
    """Drop codes for no price and CRSP's minus, and warn of a minus that is like it."""
    found = defaultdict(list)
    for k in np.flatnonzero(np.fmin.reduce(prices, axis=0) < 0):
        column, title = prices[:, k], titles[k % len(titles)]
        codes = np.isin(column, words.MISSING_CODES)
        codes &= column < _FAR_BELOW * np.nanmin(column[~codes], initial=0)
        # Beside other series, PRC is a country.
        signed = words.plain(title) in words.SIGNED_QUOTES
        if signed and (len(titles) == 1 or title not in names):
            reading = "It marks the midpoint of bid and ask there, and is dropped."
            column[:] = np.abs(column)
        elif codes.any():
            reading = f"{column[codes][0]:.15g} stands for no price, and becomes NaN."
            column[codes] = np.nan
        elif _only_sign_flips(column):
            reading = "It is kept. If it only marks a quote, use `prices.abs()`."
        else:
            continue
        found[reading].append(repr(names[k]))
    for reading, series in found.items():
        tell(
            f"Some prices of {a_few(series)} have a minus that may be no sign. "
            f"{reading}"
        )


def _only_sign_flips(values: Floats) -> bool:
    """Whether the size runs on where the sign changes. A spread passes through zero."""
    values = values[np.abs(values) > 0]
    flips = np.diff(np.sign(values)) != 0
    small = np.abs(np.diff(np.log(np.abs(values)))) < _SMALL_MOVE
    code = np.sum(values < 0) > 2 and np.ptp(values[values < 0]) == 0
    return flips.any() and not code and min(small.mean(), small[flips].mean()) > 2 / 3


def mend_thousands(prices: Floats, comma: bool) -> None:
    """Read 1.004 as 1004 if it follows 998, and the table's text has decimal commas.

    One of those signs alone settles nothing, since the numbers may have been parsed
    rightly. It gets a warning.
    """
    known = (column[~np.isnan(column)] for column in prices.T)
    if not all(((c >= 1) & (c < 1000) & _are_whole(1000 * c)).all() for c in known):
        return
    unsettled = []
    for column in prices.T:
        rows = np.flatnonzero(~np.isnan(column))
        shrunk = rows[_shrunk(column[rows])]
        if comma and len(shrunk):
            column[shrunk] = np.round(1000 * column[shrunk])
        else:
            three_places = rows[~_are_whole(100 * column[rows])]
            unsettled += column[three_places if comma else shrunk][:1].tolist()
    if unsettled:
        tell(
            f"The price {unsettled[0]:.3f} is kept as it is, but may stand for "
            f"{1000 * unsettled[0]:.0f}, with a point for thousands. If so, read the "
            "text file with decimal=','."
        )


def _shrunk(values: Floats) -> Bools:
    """Mark the prices that lie a thousand times below neighbours that are whole."""
    logs = np.log10(values)
    if np.abs(np.diff(logs)).max(initial=0) < 1.5:
        return np.zeros(len(values), bool)
    turns = np.round((np.unwrap(logs, period=3) - logs) / 3)
    shrunk = turns > turns.min(initial=0)
    return shrunk & _are_whole(values[~shrunk]).all()


def _are_whole(values: Floats) -> Bools:
    return np.abs(values - np.round(values)) < 1e-6
