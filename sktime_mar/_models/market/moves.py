"""One move of the whole market for each date, from the prices up to that date.

A series' *surprise* is its log return less its mean return before, over the standard
deviation of those differences so far. The market's *move* is the mean surprise of the
series that have one. So drift and volatility are each series' own, and a wild series
counts for no more than a calm one.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sktime_mar._core.arrays import Floats, Ints, lagged

_ROUNDING = 1e-9  # of the returns' size; a smaller deviation is steady growth


@dataclass(frozen=True)
class MarketMoves:
    """The arrays are indexed by date, and are 0 where no series has a surprise."""

    moves: Floats
    counts: Ints  # of the series that have a surprise
    levels: Floats  # the sum of the mean log returns so far: an index, in logs

    @classmethod
    def of(cls, prices: Floats) -> Self:
        """Read prices by date and series, with NaN where a series has none."""
        surprises, counts, returns, n_returns = np.zeros((4, len(prices)))
        for column in prices.T:
            dates = np.flatnonzero(~np.isnan(column))
            values, later, steps = column[dates], dates[1:], np.diff(dates)
            # Like the price model, it is read in levels once it has not been positive.
            in_logs = np.minimum.accumulate(values)[1:] > 0
            logs = np.diff(np.log(np.where(values > 0, values, 1)))
            own = _surprises(logs, steps)
            if not in_logs.all():
                own = np.where(in_logs, own, _surprises(np.diff(values), steps))
            surprises[later] += np.nan_to_num(own)
            counts[later] += ~np.isnan(own)
            returns[later] += logs * in_logs
            n_returns[later] += in_logs
        return cls(
            surprises / np.maximum(counts, 1),
            counts.astype(np.int64),
            np.cumsum(returns / np.maximum(n_returns, 1)),
        )


def _surprises(returns: Floats, steps: Ints) -> Floats:
    """Standardise returns that span so many steps; NaN until they have varied.

    These are the recursive residuals of a walk with drift (Brown, Durbin and Evans),
    which are uncorrelated although the drift is estimated.
    """
    elapsed = steps.cumsum()
    before = elapsed - steps
    drift = lagged(returns.cumsum() / elapsed)
    errors = (returns - steps * drift) * np.sqrt(before / (steps * elapsed))
    deviation = np.sqrt((errors**2).cumsum() / np.maximum(np.arange(len(steps)), 1))
    varied = deviation > _ROUNDING * np.maximum.accumulate(np.abs(returns))
    return np.divide(errors, deviation, out=np.full(len(steps), np.nan), where=varied)
