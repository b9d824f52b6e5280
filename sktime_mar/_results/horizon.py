"""Reading a forecasting horizon by position, without asking sktime for a frequency."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_mar._core.arrays import Ints
from sktime_mar._core.interfaces import MAX_STEPS
from sktime_mar._data.prices import Prices


def check_reach(steps: int) -> None:
    """Refuse a horizon before anything of its size is built."""
    if steps > MAX_STEPS:
        raise ValueError(
            f"The horizon reaches {steps:,} steps ahead; the limit is {MAX_STEPS:,}. "
            "Shorten it."
        )


def without_frequency(fh: Any) -> Any:
    """Return the horizon free of a frequency that sktime may have guessed wrongly."""
    if isinstance(fh, range) and len(fh):
        check_reach(max(fh[0], fh[-1]))
    elif isinstance(fh, int | np.integer):
        check_reach(int(fh))
    if not isinstance(fh, ForecastingHorizon | pd.DatetimeIndex):
        return fh
    values = fh if isinstance(fh, pd.Index) else fh.to_pandas()
    if isinstance(values, pd.DatetimeIndex):
        values = pd.DatetimeIndex(values, freq=None)
    return ForecastingHorizon(values, is_relative=getattr(fh, "is_relative", False))


def resolve(fh: ForecastingHorizon, prices: Prices) -> tuple[pd.Index, Ints]:
    """Return the labels of the horizon, and their steps after the last row."""
    values, index = fh.to_pandas(), prices.index
    relative = fh.is_relative and values.dtype.kind in "iu"
    if relative:
        steps = values.to_numpy(dtype=np.int64)
    else:
        labels = (
            values
            if not fh.is_relative
            else pd.Index([index[-1] + span for span in values])
        )
        aligned = prices.align(labels)
        past = np.asarray(aligned <= index[-1])
        steps = np.empty(len(labels), dtype=np.int64)
        steps[past] = index.searchsorted(aligned[past], side="right") - len(index)
        if not past.all():
            steps[~past] = np.maximum(prices.slots_after(aligned[~past]), 1)
    check_reach(steps.max())
    if steps.min() <= -len(index):
        raise ValueError(
            f"The horizon starts before the first observation, {index[0]}. Start it "
            "later."
        )
    if relative:
        past = steps <= 0
        labels = prices.following(steps[~past])
        labels = (
            index[steps[past] + len(index) - 1].append(labels) if past.any() else labels
        )
    return labels.rename(index.name), steps
