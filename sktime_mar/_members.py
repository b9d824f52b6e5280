"""What the estimators of one series say of each member of a market."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._compat.settings import read_trend
from sktime_mar._core.arrays import Floats
from sktime_mar._data.calendars import infer_calendar
from sktime_mar._data.prices import Prices
from sktime_mar._results.market import Part, parts_of
from sktime_mar._results.report.table import MIN_PRICES
from sktime_mar.detector import BubbleDetector
from sktime_mar.detector_pipeline import split_detector
from sktime_mar.features import BubbleFeatures
from sktime_mar.price_forecaster import PriceForecaster


def silent(detector: Any, bridging: bool = False) -> Any:
    """Return a silent detector. A wrong setting is the caller's fault, and raises."""
    first, last = split_detector(
        BubbleDetector(PriceForecaster()) if detector is None else detector
    )
    last._spelling(detrended=first is not None)
    if first is not None:
        read_trend(first, infer_calendar(pd.date_range("2000", periods=2, freq="ms")))
    if bridging:
        last = last.clone().set_params(bridge_gaps=True)
    return (last if first is None else first * last).clone().set_config(warnings="off")


def live_features(detector: Any, *columns: str) -> BubbleFeatures:
    """Return silent features that start as early as they can: the alarm, then these."""
    names = ["in_bubble", "warm_up", *columns]
    features = BubbleFeatures(detector, MIN_PRICES, columns=names)
    return features.set_config(warnings="off")


def alarms_of(rows: Floats) -> Floats:
    """Return the alarm of each row of `live_features`, and NaN in the warm-up."""
    return np.where(rows[:, 1] == 1, np.nan, rows[:, 0])


def alarms(features: BubbleFeatures, series: pd.Series) -> Floats | None:
    """Return the alarm at each price of a series, if it is long enough for one."""
    if len(series) < MIN_PRICES:
        return None
    return alarms_of(features._walk(Prices.of(series)))


def can_date(detector: Any, prices: Prices) -> bool:
    """Whether a series is neither too short for the detector nor constant."""
    try:
        detector._spelling().require(prices)
    except ValueError:
        return False
    return True


def parts(detector: Any, series: pd.Series) -> list[Part]:
    """Return a series' own episodes, if it can have any."""
    if not can_date(detector, Prices.of(series)):
        return []
    return parts_of(copy.copy(detector)._fit_data(series).episodes(), series.index)
