"""What a report says of its own odds: how they came true, and if they say anything."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats
from sktime_mar._core.interfaces import MAX_STEPS
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._results.market.series import SeriesModel

_EDGES = [0, 0.05, 0.1, 0.2, 0.4, 0.6, 1]
# Advice on `drop` and `years` aims at these odds, and rests on so many simulations.
_TELLING_ODDS, _N_SERIES, _N_PATHS = 0.2, 8, 250
_DROP_STEP, _YEARS_FACTOR, _MOST_TRIES = 0.05, 2.5, 4


def track_record(past: Sequence[Floats]) -> pd.DataFrame:
    """Set rows of past odds against their outcomes, in bins of the odds."""
    odds, fell = np.vstack([np.empty((0, 2)), *past]).T
    bins = pd.IntervalIndex.from_breaks(_EDGES, name="odds")
    groups = pd.DataFrame({"predicted": odds, "observed": fell}).groupby(
        np.searchsorted(_EDGES[1:-1], odds)
    )
    table = groups.mean().assign(base_rate=fell.mean() if len(fell) else np.nan)
    table.insert(0, "dates", groups.size())
    table = table.set_axis(bins[table.index])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.sum((odds - fell) ** 2) / np.sum(
            (fell - fell.sum() / len(fell)) ** 2
        )
    table.attrs["brier_ratio"] = float(ratio)
    return table


def advice(series: list[Prices], model: SeriesModel) -> tuple[float, float] | None:
    """Return a `drop` and `years` that give these series middling odds, if any."""
    some, years = series[:: -(-len(series) // _N_SERIES)], model.years
    histories = [
        PriceForecast.of(model.dating.model, prices.positive.observations)
        for prices in some
    ]
    for _ in range(_MOST_TRIES):
        falls = np.concatenate([_deepest_falls(each, years) for each in histories])
        drop = np.round(np.quantile(falls, 1 - _TELLING_ODDS) / _DROP_STEP)
        if 0 < (drop := round(drop * _DROP_STEP, 2)) < 1 - _DROP_STEP:
            return float(drop), years
        years = float(f"{years * _YEARS_FACTOR ** (-1 if drop else 1):.2g}")
    return None


def _deepest_falls(history: PriceForecast, years: float) -> Floats:
    """Simulate the largest fall from a high within these years, as a share."""
    n_steps = int(np.clip(round(years * history.per_year), 1, MAX_STEPS))
    paths, _ = history.paths(np.arange(n_steps) + 1, _N_PATHS, 0)
    highs = np.maximum.accumulate(paths).clip(history.prices[-1])
    return (1 - paths / highs).max(axis=0)
