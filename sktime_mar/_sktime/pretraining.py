"""Handing a panel to the price model's pooled estimation."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Ints
from sktime_mar._data.checks import is_panel
from sktime_mar._data.containers import unpacked
from sktime_mar._data.joining import check_gaps
from sktime_mar._data.layouts import rows_of
from sktime_mar._data.panel import Panel, for_each
from sktime_mar._data.prices import Prices
from sktime_mar._data.regressors import known_rows
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.walk import BURN_IN


def read_panel(data: Any) -> Panel:
    """Refuse what sktime's `pretrain` would take for a single series."""
    if not (is_panel(data := unpacked(data)) or (isinstance(data, dict) and data)):
        raise TypeError(
            "pretrain requires Panel or Hierarchical data, or a dict of series. For a "
            "wide frame with a column for each series, pass dict(frame). For one "
            "series, call fit."
        )
    return Panel.read(data)


def histories(owner: Any, panel: Panel, X: Any) -> list[tuple[PriceForecast, Ints]]:
    """Return each series that moves enough to count, with the year of each date."""

    def history_of(named: tuple[Any, Any]) -> tuple[PriceForecast, Ints] | None:
        prices, x = check_gaps(owner, Prices.read(named[1])).positive, None
        if np.count_nonzero(np.diff(prices.values)) <= BURN_IN:
            return None
        if X is not None:
            rows = pd.DataFrame(rows_of(X, named[0])).sort_index()
            x = known_rows(prices, rows, None, False).to_numpy()[prices.observed]
        history = PriceForecast.of(PriceModel(), prices.observations, x)
        years = getattr(prices.dates, "year", history.positions // history.per_year)
        return history, np.asarray(years, dtype=np.int64)

    if pooled := list(filter(None, for_each(history_of, panel.names, panel))):
        return pooled
    raise ValueError(
        f"No series of this panel changes more than {BURN_IN} times, so there is "
        "nothing to learn from. Pass longer series."
    )
