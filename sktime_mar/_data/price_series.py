"""Handing the user's series to the price model, one at a time or as a panel."""

from typing import Any, cast

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._data.checks import is_panel
from sktime_mar._data.joining import check_gaps
from sktime_mar._data.panels import each_series, series_by_series
from sktime_mar._data.prices import Prices
from sktime_mar._data.regressors import known_rows
from sktime_mar._data.time_spans import steps_per_year
from sktime_mar._models.price.filter import BURN_IN, PriceModel
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.walk import Moves


def forecast_of(
    prices: Prices, model: PriceModel, x: Floats | None = None
) -> PriceForecast:
    """Return the series under the model, with any regressors past and ahead."""
    positions = prices.slots[prices.observed] * 1.0
    per_year = steps_per_year(prices.calendar)
    return PriceForecast(model, prices.values, positions, per_year, x)


def as_panel(data: Any) -> Any:
    """Return many series as sktime's `pretrain` takes them, or raise."""
    if isinstance(data, dict) and data:
        series = {name: Prices.read(y).to_series() for name, y in data.items()}
        if len({str(y.index.dtype) for y in series.values()}) > 1:
            series = {name: _on_timestamps(name, y) for name, y in series.items()}
        return pd.concat(series.values(), keys=list(series)).to_frame("price")
    if not is_panel(data):
        raise TypeError(
            "pretrain requires Panel or Hierarchical data, or a dict of series. For a "
            "wide frame with a column for each series, pass dict(frame). For one "
            "series, call fit."
        )
    if isinstance(data, pd.Series):
        data = data.to_frame()
    return series_by_series(data)[0]


def _on_timestamps(name: Any, y: pd.Series) -> pd.Series:
    """Give a series the one kind of index that any frequency can share."""
    if isinstance(y.index, pd.PeriodIndex):
        return y.to_timestamp()
    if not isinstance(y.index, pd.DatetimeIndex):
        raise ValueError(
            f"{name!r} has no dates, but other series have. Give dates to all of them, "
            "or to none."
        )
    return y.tz_localize(None)


def pooled_moves(
    owner: Any, panel: pd.DataFrame, X: pd.DataFrame | None
) -> list[tuple[Moves, Ints]]:
    """Return each series that moves enough to count, with the year of each date."""
    pooled = []
    for name, series in each_series(panel)[1]:
        try:
            prices = check_gaps(owner, Prices.read(series))
            if np.count_nonzero(np.diff(prices.values)) <= BURN_IN:
                continue
            x = None
            if X is not None:
                key = name if panel.shape[1] == 1 else cast(tuple, name)[:-1]
                rows = known_rows(prices, X.loc[key], None, False)
                x = rows.to_numpy()[prices.observed]
        except ValueError as error:
            raise ValueError(f"In the series {name!r}: {error}") from None
        moves = forecast_of(prices, PriceModel(), x).filter.moves
        dates = prices.index[prices.observed]
        years = getattr(dates, "year", moves.positions // moves.per_year)
        pooled.append((moves, np.asarray(years, dtype=np.int64)))
    if not pooled:
        raise ValueError(
            f"No series of this panel changes more than {BURN_IN} times, so there is "
            "nothing to learn from. Pass longer series."
        )
    return pooled
