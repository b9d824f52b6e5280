"""sktime's detector interface, answered from one list of episodes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._core.interfaces import Dating
from sktime_mar._core.messages import warn
from sktime_mar._data.checks import checked
from sktime_mar._data.joining import bridges, context
from sktime_mar._data.prices import Prices
from sktime_mar._results.episode_table import Detection
from sktime_mar._results.segments import overlap, to_labels, to_segments
from sktime_mar._sktime.internals import DetectorInternals, KeepsPretraining
from sktime_mar._sktime.lifecycle import Lifecycle, rollback
from sktime_mar._sktime.scikit_learn import ScikitLearnTransformer
from sktime_mar.exceptions import BoundaryWarning, ConvergenceWarning

_MAX_HORIZON = 1000
# A separate series this long has its own background; a shorter one may borrow.
_STANDS_ALONE = 50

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

# sktime's checks ask that `pretrain` does nothing in silence, where ours refuses.
PIPELINE_TAGS = DETECTOR_TAGS | {
    "tests:skip_by_name": [
        *("test_pretrain_then_fit_predict", "test_pretrain_is_noop"),
        *("test_pretrain_state", "test_pretrain_twice", "test_clone_after_pretrain"),
    ]
}


class PretrainedDetector(KeepsPretraining):
    """Mixin for a detector that holds a price model; it supplies the hook."""

    _tags: dict[str, Any] = {"capability:pretrain": True}

    def _price_forecaster(self) -> Any:
        """Return the `PriceForecaster` that the parameters name, or refuse."""
        raise NotImplementedError

    def pretrain(self, X: Any, y: Any = None) -> Self:
        """Pretrain the price model on many series, as `PriceForecaster` does."""
        with rollback(self):
            forecaster = self._price_forecaster().clone()
            forecaster.set_params(bridge_gaps=bridges(self) or bridges(forecaster))
            self._start_from(forecaster.pretrain(X)._pretraining)
        return self


class DetectorInterface(ScikitLearnTransformer, DetectorInternals):
    """Mixin for any of our detectors: the methods of sktime's that we replace."""

    _output_names = ("labels",)
    predict: Any

    def _fit_data(self, X: Any, y: Any = None) -> Self:
        """Check the data of `fit`, and pass it to `_fit_in_sktime`."""
        raise NotImplementedError

    def _update_data(self, X: Any, refit: bool) -> None:
        raise NotImplementedError

    def _labels(self, X: Any) -> pd.DataFrame:
        raise NotImplementedError

    def _review(self) -> None:
        """Warn of what is doubtful in a new fit."""

    @contextmanager
    def _transaction(self, updating: bool = False) -> Iterator[None]:
        if updating:
            self.check_is_fitted()
        with rollback(self):
            yield

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the model to the prices `X`. `y` is ignored."""
        with self._transaction():
            self._fit_data(X)._review()
        return self

    def _fit_in_sktime(self, data: Any) -> Self:
        super().fit(data)
        self._record_features(data)
        return self

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add observations, and refit on all the data if `update_params`.

        `X` may repeat or revise known dates. If the update fails, the detector stays as
        it was.
        """
        with self._transaction(updating=True):
            self._update_data(X, update_params)
            if update_params:
                self._review()
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a column "labels" on the dates of `X`: 1 where it detects, else 0."""
        return self._for_output(self._labels(X))

    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Return the runs of those dates, as half-open intervals of positions."""
        return self._segments(X)

    def predict_points(self, X: Any) -> pd.DataFrame:
        """Return the position in `X` where each of those runs starts."""
        segments = self._segments(X)
        return segments.assign(ilocs=segments["ilocs"].array.left)

    def _segments(self, X: Any) -> pd.DataFrame:
        return self.predict(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.transformer_tags.preserves_dtype = []
        return tags


class DetectorResults(DetectorInterface):
    """Mixin for a `BaseDetector`, which supplies `_detection`."""

    def _detection(self, X: Any) -> Detection:
        """Return what the fitted detector makes of `X`; None is the series so far."""
        raise NotImplementedError

    def _labels(self, X: Any) -> pd.DataFrame:
        detection = self._detection(X)
        rows = detection.given.index
        labels = to_labels(to_segments(detection.spans), len(rows)).astype(np.int64)
        return pd.DataFrame({"labels": labels}, rows)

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
            labels where that boom began and that bust ended.
        """
        return self._detection(X).table()

    def decompose(self, X: Any = None) -> pd.DataFrame:
        """Split prices into a bubble and a base; None is the series seen so far.

        Returns
        -------
        pandas.DataFrame
            On the index of `X`: probability, that of a bubble on that date given all
            the prices; and base, the price with the expected bubble taken off. Both
            are NaN where the price is missing.
        """
        return self._detection(X).decomposition()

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
        return self._detection(X).statistic(horizon)

    def score(self, X: Any, y: Any) -> float:
        """Return the F1 score on dates against `y`, for scikit-learn's searches."""
        return overlap(y, self.transform(X))[2]

    def _predict(self, X: Any) -> pd.DataFrame:
        return to_segments(self._detection(X).spans)

    def _predict_scores(self, X: Any) -> pd.DataFrame:
        return self._detection(X).table()[["score"]]

    def _transform_scores(self, X: Any) -> pd.DataFrame:
        return self._detection(X).scores()


class DetectorMixin(Lifecycle, DetectorResults):
    """Mixin for a detector of one series, which supplies `_learn` and these hooks."""

    def _dating(self, prices: Prices) -> Dating:
        """Return the model that dates these prices."""
        raise NotImplementedError

    def _xi_dating(self, prices: Prices) -> Dating:
        """Return the MAR that gives their xi."""
        raise NotImplementedError

    def _caveats(self) -> list[tuple[str, type[Warning]]]:
        """Return the warnings of the fitted model."""
        raise NotImplementedError

    def _fit_data(self, X: Any, y: Any = None) -> Self:
        # sktime keeps what it is given, so it gets a copy.
        return self._fit_in_sktime(checked(X))

    def _update_data(self, X: Any, refit: bool) -> None:
        self._extend(self._read(X), refit)

    def _review(self) -> None:
        # A series without bubbles looks Gaussian, which is no cause for a warning here.
        for text, category in self._caveats():
            if category in (BoundaryWarning, ConvergenceWarning):
                warn(self, text, category)

    def _read(self, X: Any) -> Prices:
        prices = Prices.read(X)
        return replace(prices, labelled=False) if self._is_renumbered(X) else prices

    def _fit(self, X: Any, y: Any = None) -> Self:
        return self._start(self._read(X))

    def _detection(self, X: Any) -> Detection:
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
