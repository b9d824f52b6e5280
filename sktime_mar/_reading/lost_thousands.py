"""Prices whose thousands mark pandas or a spreadsheet has taken for a decimal point."""

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._core.messages import warn
from sktime_mar._reading.number_spellings import marks_shown
from sktime_mar.exceptions import DataWarning


def with_thousands(
    prices: pd.Series | pd.DataFrame, table: pd.DataFrame
) -> pd.Series | pd.DataFrame:
    """Read 1.004 as 1004 if it follows 998, and the table's text has decimal commas.

    One of those signs alone settles nothing, since the numbers may have been parsed
    rightly. It gets a warning.
    """
    values = prices.to_numpy(copy=True).reshape(len(prices), -1)
    known = values[~np.isnan(values)]
    if not ((known >= 1) & (known < 1000) & _are_whole(1000 * known)).all():
        return prices
    comma = marks_shown(table) == [","]
    doubtful = []
    for column in values.T:
        rows = np.flatnonzero(~np.isnan(column))
        shrunk = rows[_shrunk(column[rows])]
        if comma and len(shrunk):
            column[shrunk] = np.round(1000 * column[shrunk])
        else:
            three_places = rows[~_are_whole(100 * column[rows])]
            doubtful += column[three_places if comma else shrunk][:1].tolist()
    if doubtful:
        text = (
            f"The price {doubtful[0]:.3f} is kept as it is, but may stand for "
            f"{1000 * doubtful[0]:.0f}, with a point for thousands. If so, read the "
            "text file with read_prices, or give pandas.read_csv decimal=',' and "
            "thousands='.'."
        )
        warn(None, text, DataWarning)
    mended = prices.copy()
    mended.iloc[:] = values.reshape(prices.shape)
    return mended


def _shrunk(values: Floats) -> Bools:
    """Mark the prices that lie a thousand times below neighbours that are whole."""
    logs = np.log10(values)
    turns = np.round((np.unwrap(logs, period=3) - logs) / 3)
    shrunk = turns > turns.min(initial=0)
    return shrunk & _are_whole(values[~shrunk]).all()


def _are_whole(values: Floats) -> Bools:
    return np.abs(values - np.round(values)) < 1e-6
