"""The detector of a bubble that many series share."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from sktime_mar import _members
from sktime_mar._core import parameters
from sktime_mar._core.arrays import runs
from sktime_mar._core.messages import warn
from sktime_mar._data.containers import has_labels
from sktime_mar._data.panel import Panel, for_each
from sktime_mar._data.price_faults import check_panel
from sktime_mar._models.market.bootstrap import WARM_UP
from sktime_mar._results.market import Market
from sktime_mar._results.segments import to_segments
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.detector import DETECTOR_TAGS
from sktime_mar._sktime.internals import DetectorInternals
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar.detector_pipeline import price_dating
from sktime_mar.exceptions import DataWarning
from sktime_mar.features import BubbleFeatures

__all__ = ["MarketBubbleDetector"]

_ROUNDING = 1e-3  # within this share, two prices are the same one


class MarketBubbleDetector(Versioned, DetectorInternals, BaseDetector):
    """Test for a bubble that many series share, and date it.

    Each series' log return is measured against its own drift and volatility so far.
    The mean of those is the market's move, and the statistic is the recent sum of the
    moves, in its standard deviations. A wild bootstrap of an AR(1) gives the p-values.
    It gives all the series of a date the same sign, so it keeps their correlation.

    `statistic` is live: no later price changes a row. The episodes look ahead.

    The prices may be a wide frame, a dict or list of series, or one of sktime's panels.
    Series may start late, end early and have gaps of any length.

    Parameters
    ----------
    detector : BubbleDetector or SplineDetrender * BubbleDetector, optional
        Gives each series its own alarm and episodes, and so the breadth and who took
        part. Its `direction` is also the market's. None is
        BubbleDetector(PriceForecaster()).
    alpha : float, default=0.05
        The p-value at which a date counts towards an episode.
    random_state : int, numpy generator or RandomState, optional
        Seeds the bootstrap. None takes a fixed seed, so results always repeat.

    Attributes
    ----------
    pvalue_ : float
        The chance, with no bubble, of so high a statistic anywhere in the history.

    Examples
    --------
    >>> from sktime_mar import MarketBubbleDetector
    >>> from sktime_mar.datasets import load_house_prices
    >>> houses = load_house_prices()[:"2006"]
    >>> detector = MarketBubbleDetector().fit(houses)
    >>> detector.pvalue_ < 0.05, int(detector.transform(houses)["labels"].iloc[-1])
    (True, 1)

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

    def fit(self, X: Any, y: Any = None) -> Self:
        """Test the market `X`. `y` is ignored."""
        with rollback(self):
            super().fit(table := _read(X))
            check_panel(self, table)
            return self

    def update(self, X: Any, y: Any = None) -> Self:
        """Add dates or series, or revise prices, and test the whole history again.

        Series are matched by name, and the rows of an array follow the known ones. If
        the update fails, the detector stays as it was.
        """
        self.check_is_fitted()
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
        with rollback(self):
            self._fit(_joined(known, new))
            check_panel(self, self._table, known)
            return self

    def statistic(self, X: Any = None) -> pd.DataFrame:
        """Say what was known of the market on each date; None is the data so far.

        Returns
        -------
        pandas.DataFrame
            By date: statistic, the market's rise in standard deviations; pvalue, the
            chance of so high a one on that date with no bubble; breadth, the share of
            the series whose own alarm (`BubbleFeatures`) is on, among those with 30
            prices; n_series, how many the date's move rests on. For the market's first
            12 moves the statistic is 0 and the p-value 1.
        """
        market, given = self._market_of(X)
        features = BubbleFeatures(self._member_detector, _members.MIN_PRICES)
        table = market.statistic(self._each(market, _members.alarms, features))
        return table[table.index.isin(given)]

    def episodes(self, X: Any = None) -> pd.DataFrame:
        """Describe the market's episodes that touch `X`; None is the data so far.

        An episode is a spell of dates with a p-value of at most `alpha`, whose highest
        statistic beats that of most histories with no bubble.

        Returns
        -------
        pandas.DataFrame
            One row an episode: start, peak (of the series' mean log price) and end;
            duration; ongoing; direction; statistic, its highest; pvalue, the chance of
            that anywhere in a history with no bubble; n_series and series, those with
            an episode of their own that overlaps it, in the order of their peaks;
            first_to_peak, which is None while none has peaked; status, "rising" or
            "burst" while it is ongoing, and then "over".
        """
        market, given = self._market_of(X)
        own = self._each(market, _members.episodes, self._member_detector)
        table = market.table(own)
        touching = (table["end"] >= given[0]) & (table["start"] <= given[-1])
        return table[touching].reset_index(drop=True)

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a column "labels" on the dates of `X`: 1 inside an episode, else 0."""
        market, given = self._market_of(X)
        return pd.DataFrame({"labels": market.labels(given).astype(np.int64)}, given)

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Test the market `X`, and label its dates."""
        return self.fit(X).transform(X)

    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Return the episodes as half-open intervals of positions among the dates."""
        return self.predict(X)

    def predict_points(self, X: Any) -> pd.DataFrame:
        """Return the position among the dates of `X` where each episode starts."""
        return pd.DataFrame({"ilocs": self.predict(X)["ilocs"].array.left})

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        test = self._market(X).test
        if not test.is_possible:
            raise ValueError(
                f"The market is too short: the test needs {WARM_UP + 3} dates of "
                f"prices that vary, and there are {len(X)} sample(s). Pass a longer "
                "history."
            )
        self._table: pd.DataFrame = X
        self.pvalue_ = test.pvalue()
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
        scores = market.test.statistic[market.dates.searchsorted(given)]
        return pd.DataFrame({"scores": scores}, given)

    @property
    def _member_detector(self) -> Any:
        return _members.silent(self.detector, bridging=True)

    def _market(self, table: pd.DataFrame) -> Market:
        return Market(
            table,
            price_dating(self.detector).rule.signs,
            parameters.number("alpha", self.alpha, 0, 1),
            parameters.seed(self.random_state),
        )

    def _market_of(self, X: Any) -> tuple[Market, pd.Index]:
        """Return the market in which to read `X`, and the dates of `X`."""
        self.check_is_fitted()
        known = self._table
        if X is None:
            return self._market(known), known.index
        new = _read(X)
        market = self._market(_joined(known, new) if _continues(known, new) else new)
        if not market.test.is_possible:
            text = (
                "X is not part of the fitted market, and is too short to leave the "
                "warm-up alone. Use the same names and dates as in fit, or call update."
            )
            warn(self, text, DataWarning)
        return market, new.index

    def _each(
        self, market: Market, function: Callable[..., Any], estimator: Any
    ) -> list[Any]:
        """Apply a function to each series, on the back end that is configured."""
        config, table = self.get_config(), market.prices
        return for_each(
            partial(function, estimator),
            list(table.columns),
            (series.dropna() for _, series in table.items()),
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
