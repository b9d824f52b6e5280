"""The detector of a bubble that many series share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from sktime_mar._core import parameters
from sktime_mar._core.arrays import runs
from sktime_mar._core.messages import warn
from sktime_mar._data.containers import has_labels
from sktime_mar._data.panel import Panel, for_each
from sktime_mar._data.price_faults import check_dates, check_panel
from sktime_mar._data.prices import Prices
from sktime_mar._results.market.dates import MarketDates
from sktime_mar._results.market.index import MIN_DATES, Market
from sktime_mar._results.market.series import SeriesModel
from sktime_mar._results.segments import to_segments
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.detector import (
    DETECTOR_TAGS,
    DetectorInterface,
)
from sktime_mar.detector_pipeline import HoldsPriceDetector
from sktime_mar.exceptions import DataWarning
from sktime_mar.transformed_detector import TakesSteps

__all__ = ["MarketBubbleDetector"]

_ROUNDING = 1e-3  # within this share, two prices are the same one


class MarketBubbleDetector(
    Versioned, TakesSteps, HoldsPriceDetector, DetectorInterface, BaseDetector
):
    """Find and date the bubbles of a whole market, in its index.

    The *index* adds up the mean log return of the series, so each counts alike. It gets
    the episodes and the p-values that `BubbleDetector` gives to any price. `statistic`
    is live: no later price changes a row. The episodes look ahead.

    The prices may be a wide frame, a dict or list of series, or one of sktime's panels.
    Series may start late, end early and have gaps of any length.
    `update` matches them by name, and takes new ones.

    Parameters
    ----------
    detector : BubbleDetector, optional
        The price model and the rule, for the index and for each series. None is
        ``BubbleDetector()``.
    alpha : float, default=0.05
        The detector's `alpha` for the index.
    random_state : int, numpy generator or RandomState, optional
        Seeds the index's bootstrap. None takes the detector's seed.

    Attributes
    ----------
    pvalue_ : float
        The least of the episodes' p-values; 1 if there is no episode.

    Examples
    --------
    >>> from sktime_mar import MarketBubbleDetector
    >>> from sktime_mar.datasets import load_house_prices
    >>> detector = MarketBubbleDetector().fit(load_house_prices()[:"2012"])
    >>> detector.pvalue_ < 0.05, str(detector.episodes()["peak"].iloc[-1])
    (True, '2006Q4')

    References
    ----------
    - Pavlidis, E., Yusupova, A., Paya, I., Peel, D., Martinez-Garcia, E., Mack, A. and
      Grossman, V. (2016). Episodes of exuberance in housing markets: In search of the
      smoking gun. Journal of Real Estate Finance and Economics 53, 419-449.
    """

    _tags = {
        **DETECTOR_TAGS,
        "capability:multivariate": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    def __init__(
        self, detector: Any = None, alpha: float = 0.05, random_state: Any = None
    ) -> None:
        self.detector = detector
        self.alpha = alpha
        self.random_state = random_state
        super().__init__()

    def _fit_data(self, X: Any, y: Any = None) -> Self:
        self._fit_in_sktime(table := _read(X))
        check_panel(self, table)
        check_dates(self, [Prices.of(table.iloc[:, 0])])
        return self

    def _update_data(self, X: Any, refit: bool) -> None:
        known, new = self._table, _read(X)
        if not has_labels(X) and known.index.dtype.kind in "iu":
            new = new.set_axis(known.index[-1] + 1 + new.index)
        if not new.columns.isin(known.columns).any():
            raise ValueError(
                f"The update has none of the fitted series, such as "
                f"{known.columns[0]!r}. Use the same names, or call fit."
            )
        if not _same_kind(new, known):
            raise ValueError(
                f"The labels are of type {new.index.dtype}, but the detector was "
                f"fitted on {known.index.dtype}. Use the same kind of index throughout."
            )
        self._fit(_joined(known, new))
        check_panel(self, self._table, known)

    def statistic(self, X: Any = None) -> pd.DataFrame:
        """Say what was known of the market on each date; None is the data so far.

        Returns
        -------
        pandas.DataFrame
            By date: statistic, the index's rise in standard deviations; pvalue, the
            chance of so high a one on that date with no bubble; breadth, the share of
            the series whose own alarm (`BubbleFeatures`) is on, among those with 30
            prices; n_series, how many the date's move rests on. Before the index's
            tenth move the statistic is 0 and the p-value 1.
        """
        market, given = self._market_of(X)
        table = market.statistic(self._each(market, self._model.alarms))
        return table[table.index.isin(given)]

    def episodes(self, X: Any = None) -> pd.DataFrame:
        """Describe the market's episodes that touch `X`; None is the data so far.

        Returns
        -------
        pandas.DataFrame
            One row an episode: start, peak and end, as for any price;
            duration; ongoing; direction; statistic, its highest; pvalue, the chance of
            so strong an episode with no bubble; n_series and series, those with
            an episode of their own that overlaps it, in the order of their peaks;
            first_to_peak, which is None while none has peaked; status, "rising" or
            "burst" while it is ongoing, and then "over".
        """
        market, given = self._market_of(X)
        table = market.table(self._each(market, self._model.spans))
        touching = (table["end"] >= given[0]) & (table["start"] <= given[-1])
        return table[touching].reset_index(drop=True)

    def _labels(self, X: Any) -> pd.DataFrame:
        market, given = self._market_of(X)
        return pd.DataFrame({"labels": market.labels(given).astype(np.int64)}, given)

    def _names_out(self, columns: Any, prefixed: bool) -> list[Any]:
        return ["labels"]

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        if (market := self._market(X)).detection is None:
            raise ValueError(
                f"The market is too short: the test needs {MIN_DATES} dates of "
                f"prices that vary, and there are {len(X)} sample(s). Pass a longer "
                "history."
            )
        self._table: pd.DataFrame = X
        self.pvalue_ = market.pvalue
        return self

    def _predict(self, X: Any) -> pd.DataFrame:
        market, given = self._market_of(X)
        return to_segments(runs(market.labels(given)).tolist())

    def _predict_scores(self, X: Any) -> pd.DataFrame:
        scores = self._transform_scores(X)["scores"].to_numpy()
        spans = self._predict(X)["ilocs"]
        highest = [scores[span.left : span.right].max() for span in spans]
        return pd.DataFrame({"score": highest}, dtype=float)

    def _transform_scores(self, X: Any) -> pd.DataFrame:
        market, given = self._market_of(X)
        scores = market.test["statistic"][market.dates_of(given)]
        return pd.DataFrame({"scores": scores}, given)

    @property
    def _model(self) -> SeriesModel:
        return SeriesModel(self._price_dating)

    def _market(self, table: pd.DataFrame) -> Market:
        dating = self._model.dating
        rule = replace(dating.rule, alpha=parameters.number("alpha", self.alpha, 0, 1))
        model = dating.model
        if self.random_state is not None:
            model = replace(model, seed=parameters.seed(self.random_state))
        dating = replace(dating, model=model, rule=rule)
        return Market(MarketDates.of(table), SeriesModel(dating))

    def _market_of(self, X: Any) -> tuple[Market, pd.Index]:
        """Return the market in which to read `X`, and the dates of `X`."""
        self.check_is_fitted()
        known = self._table
        if X is None:
            return self._market(known), known.index
        new = _read(X)
        market = self._market(_joined(known, new) if _continues(known, new) else new)
        if market.detection is None:
            text = (
                "X is not part of the fitted market, and is too short to leave the "
                "warm-up alone. Use the same names and dates as in fit, or call update."
            )
            warn(self, text, DataWarning)
        return market, new.index

    def _each(self, market: Market, function: Callable[[Prices], Any]) -> list[Any]:
        """Apply a function to each series, on the back end that is configured."""
        config, table = self.get_config(), market.dates.table
        return for_each(
            function,
            list(table.columns),
            (Prices.of(series.dropna()) for _, series in table.items()),
            config.get("backend:parallel"),
            config.get("backend:parallel:params"),
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        from sktime_mar import BubbleDetector, PriceForecaster

        both = BubbleDetector(PriceForecaster(), direction="both")
        return [{}, {"detector": both, "alpha": 0.2, "random_state": 1}]


def _read(X: Any) -> pd.DataFrame:
    return Panel.read(X).require_names().to_frame()


def _same_kind(new: pd.DataFrame, known: pd.DataFrame) -> bool:
    """Whether the rows of both can be compared."""
    if type(new.index) is type(known.index) is pd.DatetimeIndex:
        return str(new.index.tz) == str(known.index.tz)
    return new.index.dtype == known.index.dtype


def _continues(known: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether new prices repeat or follow the known market, and are not another."""
    if not (_same_kind(new, known) and new.columns.isin(known.columns).any()):
        return False
    # Some of the series on known dates are a market of their own.
    if not known.columns.isin(new.columns).all() and new.index[-1] <= known.index[-1]:
        return False
    ours, theirs = (table.to_numpy() for table in known.align(new, join="inner"))
    both = ~np.isnan(ours + theirs)
    agree = np.isclose(ours[both], theirs[both], _ROUNDING, 0)
    return bool(2 * agree.sum() >= len(agree))


def _joined(known: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Return the known prices, with the new ones added or in their place."""
    names = known.columns.append(new.columns[~new.columns.isin(known.columns)])
    rows = known.index.union(new.index)
    ours, theirs = (t.reindex(index=rows, columns=names) for t in (known, new))
    return ours.mask(theirs.notna(), theirs)
