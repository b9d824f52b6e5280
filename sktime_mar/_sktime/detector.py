"""sktime's detector interface, answered from one list of episodes."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._data.checks import checked
from sktime_mar._data.joining import check_gaps, extend
from sktime_mar._data.price_faults import checking
from sktime_mar._data.prices import Prices
from sktime_mar._results.episode_table import Detection
from sktime_mar._results.segments import (
    overlap,
    to_labels,
    to_segments,
)
from sktime_mar._sktime.internals import DetectorInternals
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar._sktime.scikit_learn import ScikitLearnTransformer

_MAX_HORIZON = 1000

DETECTOR_TAGS = {
    "authors": "sktime_mar developers",
    "maintainers": "sktime_mar developers",
    "task": "segmentation",
    "learning_type": "unsupervised",
    "capability:multivariate": False,
    "capability:missing_values": True,
    "capability:update": True,
    "fit_is_empty": False,
}


class DetectorMixin(ScikitLearnTransformer, DetectorInternals):
    """Mixin for a `BaseDetector`, which supplies `_learn` and `_detect`."""

    _output_names = ("labels",)
    _prices: Prices

    def _learn(self, prices: Prices, refit: bool) -> None:
        """Take in the whole series, with a new model if `refit`."""
        raise NotImplementedError

    def _detect(self, given: Prices) -> Detection:
        """Read a series with the fitted model."""
        raise NotImplementedError

    def _read(self, X: Any) -> Prices:
        if isinstance(X, Prices) or not self._is_renumbered(X):
            return Prices.read(X)
        return replace(Prices.read(X), labelled=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the model to the series `X`. `y` is ignored."""
        with rollback(self), checking(self, self._held, updating=False):
            self._fit_unchecked(X)
            self._review()
        return self

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add observations, and refit on all the data if `update_params`.

        `X` may repeat or revise known dates. It may not leave a gap or end before the
        last known date. If the update fails, the detector stays as it was.
        """
        self.check_is_fitted()
        with rollback(self), checking(self, self._held, updating=True):
            self._prices = extend(self, self._prices, self._read(X))
            self._learn(self._prices, refit=update_params)
            if update_params:
                self._review()
        return self

    def _fit_unchecked(self, X: Any) -> None:
        # sktime keeps what it is given, so it gets a copy.
        super().fit(data := checked(X))
        self._record_features(data)

    def _held(self) -> Prices | None:
        """Return the series, if it is to be checked as a price."""
        return self._prices

    def _review(self) -> None:
        """Refuse a newly fitted model that cannot date, or warn of its faults."""

    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Return the episodes as half-open intervals of positions in `X`."""
        return self.predict(X)

    def predict_points(self, X: Any) -> pd.DataFrame:
        """Return the position in `X` where each episode starts."""
        return pd.DataFrame({"ilocs": self.predict(X)["ilocs"].array.left})

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a column "labels" on the index of `X`: 1 inside an episode, else 0."""
        given = self._read(X)
        labels = to_labels(self.predict(given), len(given)).astype(np.int64)
        return self._for_output(pd.DataFrame({"labels": labels}, given.index))

    def episodes(self, X: Any = None) -> pd.DataFrame:
        """Describe the episodes of `X`; None is the series seen so far.

        Returns
        -------
        pandas.DataFrame
            One row an episode: start, peak and end (index labels, inclusive);
            duration; height, in price units; ongoing; direction; growth_rate of the
            height, per step; score, the height in standard deviations; pvalue, the
            chance of so strong an episode anywhere in a series with no bubble; for an
            ongoing episode, time_to_peak with a 90% interval (0 once a price's bubble
            has burst, and NaN if it is not ongoing); rise and fall, as shares of the
            price (NaN if that is not positive).
        """
        return detection_of(self, X).table()

    def decompose(self, X: Any = None) -> pd.DataFrame:
        """Split prices into a bubble and a base; None is the series seen so far.

        Returns
        -------
        pandas.DataFrame
            On the index of `X`: probability, that of a bubble on that date given all
            the prices; and base, the price with the expected bubble taken off. Both
            are NaN where the price is missing.
        """
        return detection_of(self, X).parts()

    def statistic(self, X: Any = None, horizon: int = 0) -> pd.DataFrame:
        """Return xi_t(horizon) = u_{t+horizon+1} v_{t+horizon} / y_t^2 and its band.

        Returns
        -------
        pandas.DataFrame
            On the index of `X`: xi; delta_xi, its first difference; lower and upper,
            the band around zero; and inside. xi is NaN, and inside is False, where the
            formula needs values beyond the series or y_t is exactly at the centre.
        """
        detection = detection_of(self, X)
        values, band = detection.reading().statistic(
            parameters.integer("horizon", horizon, 0, _MAX_HORIZON)
        )
        xi, change, band = map(
            detection.on_rows, (values, np.diff(values, prepend=np.nan), band)
        )
        columns = {
            "xi": xi,
            "delta_xi": change,
            "lower": -band,
            "upper": band,
            "inside": np.abs(xi) <= band,
        }
        return pd.DataFrame(columns, detection.given.index)

    def score(self, X: Any, y: Any) -> float:
        """Return the F1 score on dates against `y`, for scikit-learn's searches."""
        return overlap(y, self.transform(X))[2]

    def _fit(self, X: Prices, y: Any = None) -> Self:
        self._prices = check_gaps(self, X)
        self._learn(X, refit=True)
        return self

    def _predict(self, X: Prices) -> pd.DataFrame:
        return to_segments(
            [(span[0], span[-1] + 1) for _, span in self._detect(X).episodes]
        )

    def _predict_scores(self, X: Prices) -> pd.DataFrame:
        return self._detect(X).table()[["score"]]

    def _transform_scores(self, X: Prices) -> pd.DataFrame:
        detection = self._detect(X)
        scores = detection.on_rows(detection.search.scores)
        directed = {"up": scores, "down": -scores, "both": np.abs(scores)}[
            detection.search.rule.direction
        ]
        return pd.DataFrame({"scores": directed}, X.index)


def fitted_step(detector: Any, series: pd.Series) -> Any:
    """Fit a detector within a pipeline, which checks the data and judges the model."""
    detector._fit_unchecked(series)
    return detector


def followed_detector(detector: Any, prices: Prices) -> Any:
    """Return a copy that has seen this checked series, and kept its estimates."""
    twin = copy.copy(detector)
    twin._prices = prices
    twin._learn(prices, refit=False)
    return twin


def detection_of(detector: DetectorMixin, X: Any = None) -> Detection:
    """Return what a fitted detector makes of `X`; None is the series seen so far."""
    detector.check_is_fitted()
    return detector._detect(
        replace(detector._prices, labelled=True) if X is None else detector._read(X)
    )
