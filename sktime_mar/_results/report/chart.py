"""The numbers from which the page's script draws its charts and its heat map."""

import json
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints, is_price
from sktime_mar._results.drawing import axis_dates
from sktime_mar._results.market.series import after_warm_up
from sktime_mar._results.report.account import Account
from sktime_mar._results.report.table import statuses_by_price
from sktime_mar._results.report.text import STATUSES, as_periods, frequency_of

_DAYS_A_YEAR, _SECONDS_A_DAY, _MOST_COLUMNS = 365.25, 86_400, 500


def of_series(account: Account, row: pd.Series, n_bins: int) -> dict[str, Any] | None:
    """Return a series' chart, given its row of the table; None if it has no line."""
    if (prices := account.prices) is None or len(prices) < 2:
        return None
    x, codes = _positions(prices.index), statuses_by_price(account)
    if row["status"] == "ended":
        codes[prices.index > row["since"]] = STATUSES.index("ended")
    changes = np.flatnonzero(np.diff(codes, prepend=-1))
    kept = np.union1d(_extremes(prices.rows, n_bins), [*changes, len(x) - 1])
    chart: dict[str, Any] = {
        "x": _rounded(x[kept], 11),
        "unit": _unit(prices.index),
        "inLogs": bool(is_price(prices.rows)[-1]),
        "price": _rounded(prices.rows[kept], 6),
        "statuses": [(x[k], STATUSES[codes[k]]) for k in changes],
        "episodes": [
            (*x[[e.start, e.peak, e.stop - 1]], int(e.sign)) for e in account.spans
        ],
    }
    if account.base is not None:
        chart["base"] = _rounded(account.base[kept], 6)
    if account.probabilities is not None:
        chart["probability"] = _percents(after_warm_up(account.probabilities)[kept])
    if account.fan is not None and row["status"] != "ended":
        year = _DAYS_A_YEAR
        if chart["unit"] == "row":
            year = prices.observations.per_year * float(np.median(np.diff(x)))
        ahead = _rounded(x[-1] + year * account.fan.index.to_numpy(), 11)
        chart["fan"] = [ahead, *(_rounded(q, 4) for q in account.fan.to_numpy().T)]
    return chart


def without_dates(chart: dict[str, Any] | None, panel: dict[str, Any]) -> Any:
    """Leave out a chart's dates if they are the heat map's last, to save room."""
    is_shared = chart and chart["x"] == panel["x"][-len(chart["x"]) :]
    return chart | {"x": None} if chart and is_shared else chart


def of_panel(probability: pd.DataFrame, breadth: pd.Series) -> dict[str, Any]:
    """Return the heat map, on evenly spaced dates that end with the last."""
    kept = np.arange(len(breadth))[:: -len(breadth) // _MOST_COLUMNS][::-1]
    return {
        "x": _rounded(_positions(breadth.index)[kept], 11),
        "unit": _unit(breadth.index),
        "breadth": _percents(breadth.to_numpy()[kept]),
        "rows": list(map(_percents, probability.to_numpy()[kept].T)),
    }


def _positions(dates: pd.Index) -> Floats:
    """Return the days from 1970 to the start of each date, or else its row number."""
    if dates.dtype.kind in "iu":
        return dates.to_numpy(float)
    seconds = axis_dates(as_periods(dates)).tz_localize(None).to_numpy("datetime64[s]")
    return (seconds.astype(np.int64) / _SECONDS_A_DAY).round(6)


def _unit(dates: pd.Index) -> str | None:
    return "row" if dates.dtype.kind in "iu" else frequency_of(axis_dates(dates))


def _extremes(values: Floats, n_bins: int) -> Ints:
    """Return where each bin has its high and its low: all that a line shows of it."""
    bins = np.arange(len(values)) * n_bins // len(values)
    is_last = np.diff(bins, append=-1) != 0
    return np.lexsort((values, bins))[is_last | np.roll(is_last, 1)]


def _percents(shares: Floats) -> list[float | None]:
    return _rounded(np.round(100 * shares), 3)


def _rounded(values: Floats, digits: int) -> list[float | None]:
    """Return numbers that are short in JSON, which has none for a missing one."""
    texts = np.where(np.isfinite(values), np.char.mod(f"%.{digits}g", values), "null")
    return json.loads(f"[{','.join(texts)}]")
