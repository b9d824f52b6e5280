"""A detector's results, answered from one list of episodes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._core.interfaces import Dating
from sktime_mar._core.messages import warn
from sktime_mar._data.joining import context
from sktime_mar._data.prices import Prices
from sktime_mar._results.episode_table import Detection
from sktime_mar._sktime.detector import SeriesDetector
from sktime_mar.exceptions import BoundaryWarning, ConvergenceWarning

_MAX_HORIZON = 1000
# A separate series this long has its own background; a shorter one may borrow.
_STANDS_ALONE = 50


class EpisodeDetector(SeriesDetector):
    """Mixin for a detector of episodes, which supplies `_learn` and these hooks."""

    def _dating(self, prices: Prices) -> Dating:
        """Return the model that dates these prices."""
        raise NotImplementedError

    def _xi_dating(self, prices: Prices) -> Dating:
        """Return the MAR that gives their xi."""
        raise NotImplementedError

    def _caveats(self) -> list[tuple[str, type[Warning]]]:
        """Return the warnings of the fitted model."""
        raise NotImplementedError

    def episodes(self, X: Any = None) -> pd.DataFrame:
        """Describe the episodes of `X`; None is the series seen so far.

        Returns
        -------
        pandas.DataFrame
            One row an episode: start, peak and end (index labels, inclusive);
            duration; height, in price units; ongoing; direction; growth_rate of the
            height, per step; score, the height in standard deviations; pvalue, the
            chance of so strong an episode anywhere in a series with no bubble; for an
            ongoing episode, time_to_peak with a 90% interval (0 once it has burst, and
            NaN if it is not ongoing); rise and fall of the whole boom and bust, as
            shares of the price (NaN if that is not positive); status, "rising" or
            "burst" while it is ongoing, and then "over"; low_before and low_after, the
            labels where that boom began and that bust ended. A panel's
            rows are labelled by series.
        """
        return self._answer(X, _of_detection("table"))

    def decompose(self, X: Any = None) -> pd.DataFrame:
        """Split prices into a bubble and a base; None is the series seen so far.

        Returns
        -------
        pandas.DataFrame
            On the index of `X`: probability, that of a bubble on that date given all
            the prices; and base, the price with the expected bubble taken off. Both
            are NaN where the price is missing.
        """
        return self._by_date(X, _of_detection("decomposition"))

    def statistic(self, X: Any = None, horizon: int = 0) -> pd.DataFrame:
        """Return xi_t(horizon) = u_{t+horizon+1} v_{t+horizon} / y_t^2 and its band.

        Returns
        -------
        pandas.DataFrame
            On the index of `X`: xi; delta_xi, its first difference; lower and upper,
            the band around zero; and inside. xi is NaN, and inside is False, where the
            formula needs values beyond the series or y_t is exactly at the centre.
        """
        horizon = parameters.integer("horizon", horizon, 0, _MAX_HORIZON)
        return self._by_date(X, _of_detection("statistic", horizon))

    def _labels(self, X: Any) -> pd.DataFrame:
        return self._by_date(X, _of_detection("dense"))

    def _predict(self, X: Any) -> pd.DataFrame:
        return self._answer(X, _of_detection("segments"))

    def _predict_scores(self, X: Any) -> pd.DataFrame:
        return self.episodes(X)[["score"]]

    def _transform_scores(self, X: Any) -> pd.DataFrame:
        return self._by_date(X, _of_detection("scores"))

    def _review(self) -> None:
        # A series without bubbles looks Gaussian, which is no cause for a warning here.
        for each in self._members_or_self:
            for text, category in each._caveats():
                if category in (BoundaryWarning, ConvergenceWarning):
                    warn(self, text, category)

    def _detection(self, X: Any) -> Detection:
        """Return what the fitted detector makes of `X`; None is the series so far."""
        own = self._series
        given = replace(own, labelled=True) if X is None else self._read(X)
        whole, places = context(self, own, given)
        used = self._modelled(whole)
        series = used.require(1, "detection", varying=False).observations
        dates = np.where(given.present, used.date_of_row[places], -1)
        if whole is given and len(series.values) < _STANDS_ALONE:
            series = replace(series, earlier=own.values)
        labels = used.dates
        if not given.labelled:
            # An array's labels are its positions, which go on beyond both its ends.
            labels = pd.Index(np.flatnonzero(used.observed) - places[0])
        search, paper = (
            self._dating(whole).search(series),
            partial(self._xi_dating, used),
        )
        return Detection(given, dates, series, labels, search, paper)


def _of_detection(result: str, *arguments: Any) -> Callable[[Any, Any], pd.DataFrame]:
    """Return a question to a detector that any parallel back end can pickle."""
    return partial(_read_off, methodcaller(result, *arguments))


def _read_off(read: Callable[[Detection], Any], detector: Any, X: Any) -> pd.DataFrame:
    return read(detector._detection(X))
