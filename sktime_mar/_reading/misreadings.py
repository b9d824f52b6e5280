"""Numbers that read well but mean something else: by their unit, sign or thousands."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._core.messages import a_few, warn
from sktime_mar._reading.cells import each, place, text_of
from sktime_mar._reading.number_spellings import is_number
from sktime_mar._reading.vocabulary import (
    CURRENCY_CODES,
    MONEY,
    SIGNED_QUOTES,
    UNITS,
    plain,
)
from sktime_mar.exceptions import DataWarning

_MONEY = re.compile(rf"{MONEY}|(?<=\d)p$")
# Prices seldom move by more than this share in a step.
_SMALL_MOVE = 0.1


def check_currencies(cells: pd.DataFrame, which: np.ndarray) -> None:
    """Refuse a series whose prices are written in two currencies."""
    cells = cells.select_dtypes(exclude="number")
    signs = each(_currency, cells)
    for k in np.flatnonzero((signs != "").any(axis=0)):
        firsts = pd.DataFrame({"series": which, "sign": signs[:, k]}).drop_duplicates()
        firsts = firsts[firsts["sign"] != ""]
        for _, found in firsts[firsts.duplicated("series", keep=False)].groupby(
            "series"
        ):
            codes = [set(CURRENCY_CODES.get(s, s).split()) for s in found["sign"]]
            for row, code in zip(found.index, codes, strict=True):
                if codes[0].isdisjoint(code):
                    pair = (
                        f"{cells.iat[r, k]!r} in {place(cells.index, r)}"
                        for r in (found.index[0], row)
                    )
                    raise ValueError(
                        f"One series has prices in two currencies: {' and '.join(pair)}"
                        ". Convert them to one, or tell them apart by a column "
                        "'ticker'."
                    )


def _currency(cell: Any) -> str:
    found = isinstance(cell, str) and _MONEY.search(cell)
    return found[0] if found and is_number(cell) else ""


def warn_of_units(others: pd.DataFrame, which: np.ndarray) -> None:
    """Warn if a column says that the unit changes within a series."""
    for title, cells in others.loc[
        :, [plain(name) in UNITS for name in others]
    ].items():
        if cells.nunique() > 1:
            units = each(lambda cell: text_of(cell) or None, cells)
            found = pd.DataFrame({"series": which, "unit": units}).dropna()
            found = found.drop_duplicates()
            if len(twice := found[found.duplicated("series")]):
                both = found["unit"][found["series"] == twice["series"].iloc[0]]
                where = place(cells.index, twice.index[0])
                text = (
                    f"{title!r} changes within one series, in {where}: "
                    f"{a_few(list(map(repr, both)))}. The prices are kept as they are. "
                    "Convert them to one unit."
                )
                warn(None, text, DataWarning)


def mend_signs(prices: Floats, titles: list[str], names: pd.Index) -> None:
    """Drop CRSP's minus, which marks a quote, and warn of any other that may do so."""
    negative = np.flatnonzero(np.fmin.reduce(prices, axis=0) < 0)
    # Beside other series, PRC is a country.
    signed = [
        plain(t) in SIGNED_QUOTES and (len(titles) == 1 or t not in names)
        for t in titles
    ]
    quoted = [k for k in negative if signed[k % len(titles)]]
    alike = [
        k for k in np.setdiff1d(negative, quoted) if _only_sign_flips(prices[:, k])
    ]
    prices[:, quoted] = np.abs(prices[:, quoted])
    for found, remedy in (
        (quoted, "It marks the midpoint of bid and ask there, and is dropped."),
        (alike, "It is kept. If it only marks a quote, use `prices.abs()`."),
    ):
        if found:
            text = (
                f"Some prices of {a_few([repr(names[k]) for k in found])} have a minus"
            )
            warn(None, f"{text} that may be no sign. {remedy}", DataWarning)


def _only_sign_flips(values: Floats) -> bool:
    """Whether the size runs on where the sign changes. A spread passes through zero."""
    values = values[np.abs(values) > 0]
    flips = np.diff(np.sign(values)) != 0
    small = np.abs(np.diff(np.log(np.abs(values)))) < _SMALL_MOVE
    return bool(flips.any() and min(small.mean(), small[flips].mean()) > 2 / 3)


def mend_thousands(prices: Floats, comma: bool) -> None:
    """Read 1.004 as 1004 if it follows 998, and the table's text has decimal commas.

    One of those signs alone settles nothing, since the numbers may have been parsed
    rightly. It gets a warning.
    """
    if (
        np.fmin.reduce(prices, axis=None) < 1
        or np.fmax.reduce(prices, axis=None) >= 1000
    ):
        return
    if not all(_are_whole(1000 * c[~np.isnan(c)]).all() for c in prices.T):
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
        text = (
            f"The price {unsettled[0]:.3f} is kept as it is, but may stand for "
            f"{1000 * unsettled[0]:.0f}, with a point for thousands. If so, read the "
            "text file with read_prices(path, decimal=',')."
        )
        warn(None, text, DataWarning)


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
