"""Bubble features with no look-ahead."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats, is_price
from sktime_mar._core.interfaces import LiveFeatures
from sktime_mar._core.messages import warn
from sktime_mar._data.calendars import Calendar
from sktime_mar._data.joining import context
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster
from sktime_mar._models.mar.detection.rule import suits
from sktime_mar._models.monitor import (
    ADVISED,
    FEATURES,
    SHARES_OF_A_PRICE,
    Monitor,
    PaperMonitor,
    empty_row,
)
from sktime_mar._models.price.live.columns import MIN_HISTORY, LiveSettings
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import MEMORY_YEARS
from sktime_mar._saved.format_4 import saved_price_model
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.settings import check_sign, read_rule, read_trend
from sktime_mar._sktime.transformer import SeriesTransformer
from sktime_mar.detector import BubbleDetector, default_mar
from sktime_mar.detector_pipeline import price_dating, split_detector
from sktime_mar.detrender import SplineDetrender
from sktime_mar.exceptions import DataWarning

__all__ = ["BubbleFeatures"]

_COUNTS = ("in_bubble", "age", "warm_up")


class BubbleFeatures(Versioned, SeriesTransformer):
    """Walk forward through prices, and give each date what was knowable on it.

    Changing or removing later data never changes a row. The price is measured from its
    *moving average*: its exponentially weighted mean of two years, moved on by its
    seasons and by its mean return.

    ========================  ========================================================
    ``in_bubble``             1 while the alarm is on, else 0
    ``probability``           of a bubble on that date
    ``drawdown_probability``  of a fall by `drop` from any high, within `years`
    ``run_up``                the change over two years, as a share of the price
    ``volatility``            of the last year or so, as a yearly share
    ``score``                 ``height`` in the deviations that a walk gives it
    ``age``                   the dates since it left that average; 0 with no alarm
    ``warm_up``               1 while the history is short, and the row is a rough one
    ``height``                the price above its moving average
    ``crash_probability``     of losing half the height at the next date; 0 on the
                              side of the average that is not watched
    ``time_to_peak``          expected steps, if the rise goes on; 0 with no alarm
    ``xi``                    the latest xi that the data allows, that of s dates ago
    ========================  ========================================================

    A row with a missing price repeats the row before it.

    Parameters
    ----------
    detector : BubbleDetector, optional
        The price model and the rule to use; None is the defaults. By default
        ``alpha`` is a sensitivity, and the alarm is on more often for a wilder price.
        With ``rule="strict"`` it is on for at most ``alpha`` of the dates of a price
        with no bubble. With ``rule="paper"`` it is the paper's test, repeated as data
        arrives, and only then may there be a detrender and a MAR forecaster.
    min_history : int, default=60
        The observations, at least 30, that end the warm-up. ``xi`` and the paper's
        alarm are 0 until then.
    refit_every : int, optional
        Observations between refits of the model behind ``xi``. None refits each time
        that the history has doubled.
    columns : "all" or list of str, optional
        None is the first eight above, which have no unit and can be pooled across
        assets.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused.
        The move across one takes as long as the hole.
    drop : float, default=0.4
    years : float, default=2
        What ``drawdown_probability`` means. For houses, 0.2 and 5 say more.
    lag : int, default=0
        Give each date the row of so many steps before. sktime's ``make_reduction``
        needs 1 or more, since there the date's own price is the target.

    Examples
    --------
    >>> from sktime_mar import BubbleFeatures
    >>> from sktime_mar.datasets import load_crude_oil
    >>> features = BubbleFeatures().fit_transform(load_crude_oil()[:"2008-06"])
    >>> int(features["in_bubble"].iloc[-1])
    1

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
    """

    _tags = {
        "capability:inverse_transform": False,
        "capability:missing_values:removes": True,
    }
    _walks_forward = _counts_years = True

    def __init__(
        self,
        detector: Any = None,
        min_history: int = 60,
        refit_every: int | None = None,
        columns: str | Sequence[str] | None = None,
        bridge_gaps: bool = False,
        drop: float = 0.4,
        years: float = 2,
        lag: int = 0,
    ) -> None:
        self.detector = detector
        self.min_history = min_history
        self.refit_every = refit_every
        self.columns = columns
        self.bridge_gaps = bridge_gaps
        self.drop = drop
        self.years = years
        self.lag = lag
        super().__init__()

    @property
    def _output_names(self) -> tuple[str, ...]:  # type: ignore[override]
        given = self.columns
        if given is None or (isinstance(given, str) and given == "all"):
            return ADVISED if given is None else FEATURES
        names = tuple(given) if np.ndim(given) == 1 else ()
        if not names or len(set(names) & set(FEATURES)) < len(names):
            raise ValueError(
                "columns must be None, 'all' or a list of different names among "
                f"{list(FEATURES)}; got {given!r}."
            )
        return tuple(map(str, names))

    @property
    def _lag(self) -> int:
        return parameters.integer("lag", self.lag, 0, 10**9)

    def __getattr__(self, name: str) -> int:
        # Only make_reduction asks for this, and a property would refuse `inspect` too.
        if name != "truncate_start" or not self.is_fitted:
            return object.__getattribute__(self, name)
        if not self._lag:
            raise ValueError(
                "In make_reduction a row's own price is the target, so the features "
                "must end before it. Use BubbleFeatures(lag=1)."
            )
        # It trains on the rows after so many, and predicts from the last so many alone.
        spans = [
            min(len(prices) / 2, MEMORY_YEARS * prices.calendar.per_year)
            for prices in (member._series for member in self._members_or_self)
        ]
        return max(int(np.median(spans)), self._lag)

    def _held(self) -> Any:
        """Return the prices that some row has used; the next may be a placeholder."""
        held = super()._held()
        if not self._lag or held is None:
            return held
        if self._is_panel:
            return {name: prices.before(self._lag) for name, prices in held.items()}
        return held.before(self._lag)

    def _follow(self, prices: Prices, refit: bool, X: Any = None) -> Self:
        # Refits follow the schedule, whatever an update asks for.
        self._rows: Floats = self._walk(prices)
        self._prices = prices
        return self

    def _walk(self, prices: Prices) -> Floats:
        """Return the features of each value, reusing those of an unchanged past."""
        monitor, names = self._monitor(prices), self._output_names
        kept: Floats = np.empty((0, len(names)))
        index, values = prices.without_nan
        if hasattr(self, "_rows") and self._prices.same_kind(prices.index):
            n, (labels, old) = (
                min(len(self._rows), len(values)),
                self._prices.without_nan,
            )
            same = (old[:n] == values[:n]) & (labels[:n] == index[:n])
            kept = self._rows[: np.r_[same, False].argmin()]
        unfit = index[len(kept) :][((values <= 0) & ~is_price(values))[len(kept) :]]
        if len(unfit) and set(names) & set(SHARES_OF_A_PRICE):
            text = (
                f"The price is not positive at {unfit[0]}, and "
                f"{', '.join(SHARES_OF_A_PRICE)} are shares of a price. They count "
                "such dates as no change and no risk; leave them out for a spread."
            )
            warn(self, text, DataWarning)
        blocks = prices.walk_forward(
            lambda clock, series, first: monitor(clock).rows(series, first, names),
            len(kept),
        )
        return np.vstack([kept, *blocks])

    def _monitor(self, prices: Prices) -> Callable[[Calendar], LiveFeatures]:
        """Check the parameters; the model expresses them in steps of a calendar."""
        detrender, detector = split_detector(self.detector)
        detrender = SplineDetrender() if detrender is None else detrender
        rule, every = read_rule(detector), self.refit_every
        mar = detector._named_forecaster()
        monitor: type[Monitor]
        if rule.name == "paper" and isinstance(mar, BaseMARForecaster):
            monitor, price = PaperMonitor, saved_price_model(detector) or PriceModel()
        else:
            monitor, price = Monitor, price_dating(self.detector).model
        mar = mar if isinstance(mar, BaseMARForecaster) else default_mar()
        fit = partial(mar._model.fit, suits=partial(suits, rule))
        settings = LiveSettings(
            parameters.integer("min_history", self.min_history, MIN_HISTORY, 10**9),
            None
            if every is None
            else parameters.integer("refit_every", every, 1, 10**9),
            parameters.number("drop", self.drop, 0, 1),
            parameters.number("years", self.years, 0, 100),
        )
        check_sign(detrender, prices)
        trend = read_trend(detrender, prices.clock)

        def on(clock: Calendar) -> LiveFeatures:
            # The first few dates may suggest steps that are too long for the knots.
            with suppress(ValueError):
                return monitor(rule, price, settings, read_trend(detrender, clock), fit)
            return monitor(rule, price, settings, trend, fit)

        return on

    def _transform(self, X: pd.Series, y: Any = None) -> pd.DataFrame:
        given = Prices.of(X)
        whole, rows = context(self, self._prices, given)
        if whole is given and given.present.sum() < self.min_history:
            text = (
                "X does not connect to the fitted series, and is too short to leave "
                "the warm-up alone. Use the same kind of index and the same prices as "
                "in fit, or call update first."
            )
            warn(self, text, DataWarning)
        names = self._output_names
        known = self._rows if whole is self._prices else self._walk(whole)
        features = np.vstack([empty_row(names), known])
        seen = np.r_[0, np.cumsum(whole.present)][(rows + 1 - self._lag).clip(0)]
        columns = zip(names, features[seen].T, strict=True)
        return pd.DataFrame(
            {name: x.astype(np.int64) if name in _COUNTS else x for name, x in columns},
            X.index,
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [
            {},
            {
                "detector": BubbleDetector(direction="both"),
                "min_history": 40,
                "refit_every": 50,
                "columns": "all",
                "lag": 1,
            },
        ]
