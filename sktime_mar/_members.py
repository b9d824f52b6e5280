"""What the estimators of one series say of each member of a market."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats
from sktime_mar._core.episodes import Episode
from sktime_mar._data.calendars import infer_calendar
from sktime_mar._data.prices import Prices
from sktime_mar._results.episode_table import Detection
from sktime_mar._results.report.table import MIN_PRICES
from sktime_mar._sktime.settings import read_rule, read_trend
from sktime_mar.detector import LEAST_DATES, BubbleDetector
from sktime_mar.detector_pipeline import split_detector
from sktime_mar.features import BubbleFeatures
from sktime_mar.price_forecaster import PriceForecaster


def silent(detector: Any, bridging: bool = False) -> Any:
    """Return a silent detector. A wrong setting is the caller's fault, and raises."""
    first, last = split_detector(
        BubbleDetector(PriceForecaster()) if detector is None else detector
    )
    read_rule(last)
    if (named := last._named_forecaster()) is not None:
        named._model  # noqa: B018
    if first is not None:
        read_trend(first, infer_calendar(pd.date_range("2000", periods=2, freq="ms")))
    if bridging:
        last = last.clone().set_params(bridge_gaps=True)
    return (last if first is None else first * last).clone().set_config(warnings="off")


def live_rows(
    features: BubbleFeatures, prices: Prices, names: list[str]
) -> tuple[Floats, Callable[[list[str]], Floats]]:
    """Return some features by price and name, and a way to get others at the last."""
    monitor = features._monitor(prices)

    def rows(names: list[str], first: int) -> Floats:
        def rows_from(clock: Any, series: Any, date: int) -> Floats:
            return monitor(clock).rows(series, date, names)

        return np.vstack(prices.walk_forward(rows_from, first))

    return rows(names, 0), lambda more: rows(more, len(prices) - 1)[0]


def after_warm_up(alarms: Floats) -> Floats:
    """Blank the alarms of the first prices, which are too few to count in a breadth."""
    return np.where(np.arange(len(alarms)) < MIN_PRICES - 1, np.nan, alarms)


def alarms(features: BubbleFeatures, series: pd.Series) -> Floats | None:
    """Return the alarm at each price of a series, if it is long enough for one."""
    if len(series) < MIN_PRICES:
        return None
    return after_warm_up(live_rows(features, Prices.of(series), ["in_bubble"])[0][:, 0])


def can_date(detector: Any, prices: Prices) -> bool:
    """Whether a series is neither too short for the detector nor constant."""
    try:
        prices.require(LEAST_DATES, "bubble detection")
    except ValueError:
        return False
    return True


def spans(detection: Detection) -> list[Episode]:
    """Return the episodes of a whole series, without what their model knows of them."""
    return [Episode(e.start, e.peak, e.stop, e.sign) for e, _ in detection.episodes]


def episodes(detector: Any, series: pd.Series) -> list[Episode]:
    """Return a series' own episodes, if it can have any."""
    if not can_date(detector, Prices.of(series)):
        return []
    return spans(copy.copy(detector)._fit_data(series)._detection(None))
