"""What a transformer in front of one of our detectors returns."""

import copy
from collections.abc import Callable
from functools import wraps
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.detection.compose import DetectorPipeline

from sktime_mar._core.messages import warn
from sktime_mar._data.containers import as_pandas_or_numpy, has_labels
from sktime_mar._pipeline_steps import bracketed
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.detector import PIPELINE_TAGS, DetectorInterface
from sktime_mar._sktime.episodes import EpisodeDetector
from sktime_mar._sktime.pipelines import RefusesPretraining
from sktime_mar.exceptions import DataWarning

__all__ = ["TransformedDetector"]


class TakesSteps:
    """Mixin for a detector, which keeps its results behind a transformer."""

    def __rmul__(self, other: Any) -> Any:
        whole = self.steps if type(self) is TransformedDetector else [self]
        plain = other * DetectorPipeline(whole)
        if type(plain) is DetectorPipeline:
            return TransformedDetector(plain.steps)
        return plain


def _of_last_step(name: str) -> Callable[..., Any]:
    """Return a method that hands what the steps make of `X` to the detector's own."""

    @wraps(getattr(EpisodeDetector, name))
    def ask(self: Any, X: Any = None, *args: Any, **kwargs: Any) -> Any:
        self.check_is_fitted()
        passed = None if X is None else self._passed_on(X)
        return getattr(self.estimator_, name)(passed, *args, **kwargs)

    return ask


class TransformedDetector(
    Versioned, TakesSteps, RefusesPretraining, DetectorInterface, DetectorPipeline
):
    """Transformers, then a bubble detector that keeps its dates, labels and scores.

    ``transformer * detector`` returns it. sktime's own pipeline class would number the
    rows from zero, label the background -1, and refuse updates. If a step drops rows,
    results are still on the rows that were passed. The price model takes logs itself,
    so a step that takes them gives a `DataWarning`.

    Parameters
    ----------
    steps : list
        sktime transformers, then any detector of this package. A `SplineDetrender`
        just before a `BubbleDetector` joins it, as in brackets.

    Examples
    --------
    >>> from sktime.transformations.compose import Id
    >>> from sktime_mar import BubbleDetector, PriceForecaster
    >>> from sktime_mar.datasets import load_crude_oil
    >>> detector = Id() * BubbleDetector(PriceForecaster())
    >>> int(detector.fit_transform(load_crude_oil())["labels"]["2008-06"])
    1

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
    """

    _tags = PIPELINE_TAGS

    def __init__(self, steps: list[Any]) -> None:
        super().__init__(steps)
        self.steps_: list[Any] = bracketed(self.steps_)
        self.clone_tags(self.estimator_, ["capability:multivariate"])

    episodes = _of_last_step("episodes")
    decompose = _of_last_step("decompose")
    statistic = _of_last_step("statistic")
    score = _of_last_step("score")
    _labels = _of_last_step("_labels")
    _segments = _of_last_step("_segments")
    _detection = _of_last_step("_detection")
    _predict = _of_last_step("_predict")
    _predict_scores = _of_last_step("_predict_scores")
    _transform_scores = _of_last_step("_transform_scores")

    def _fit_data(self, X: Any, y: Any = None) -> Self:
        self.reset()
        self._fit_in_sktime(X := as_pandas_or_numpy(X))
        self._warn_of_logs(X)
        return self

    def _warn_of_logs(self, X: Any) -> None:
        """Warn if a step hands logs to the price model, which takes them itself."""
        members = getattr(self.estimator_, "_members_or_self", [self.estimator_])
        if not any(getattr(member, "_counts_years", True) for member in members):
            return
        X = pd.DataFrame(X)
        for name, transformer in self.steps_[:-1]:
            given, X = X, pd.DataFrame(transformer.transform(X))
            if _are_logs(X, given):
                text = (
                    f"The step {name!r} takes logs, or nearly so, but the price model "
                    "takes them itself. It will read these as prices, so it misses "
                    "bubbles and misstates each rise and fall. Remove that step."
                )
                warn(self, text, DataWarning)

    def _update_data(self, X: Any, refit: bool) -> None:
        *transformers, (name, detector) = self.steps_
        transformers = copy.deepcopy(transformers)
        for _, transformer in transformers:
            X = transformer.update(X, update_params=refit).transform(X)
        detector = copy.copy(detector).update(X, update_params=refit)
        self.steps_ = [*transformers, (name, detector)]

    def summary(self) -> str:
        """Return the report of the model that decides the episodes."""
        self.check_is_fitted()
        return self.estimator_.summary()

    def _passed_on(self, X: Any) -> Any:
        """Return what the steps make of `X`, with NaN in the rows that they drop."""
        # An array is numbered, so that the rows which the steps keep can be told.
        labelled, X = has_labels(X), as_pandas_or_numpy(X)
        rows = X if labelled else pd.DataFrame(X)
        kept = self._transform(rows)
        if kept.index.isin(rows.index).all():
            kept = kept.reindex(rows.index)
        return kept if labelled else kept.to_numpy()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        from sktime.transformations.compose import Id

        from sktime_mar import BubbleDetector, PriceForecaster

        detectors = BubbleDetector(), BubbleDetector(PriceForecaster())
        return [{"steps": [Id(), detector]} for detector in detectors]


def _are_logs(result: pd.DataFrame, given: pd.DataFrame) -> bool:
    """Whether a step bent each price by one rising curve, more like a log than a line.

    The values tell, so a Box-Cox, a function or another library's step is seen too.
    """
    if result.shape[1] > 1 or given.shape[1] > 1 or not result.index.is_unique:
        return False
    pairs = np.c_[given, result.reindex(given.index)].astype(float)
    x, y = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0).T
    if len(x) < 3 or x[0] <= 0 or not (np.diff(y) >= 0).all():
        return False
    # The power with which the slope changes is 0 for a line, and -1 for a log.
    rising = (np.diff(np.log(x)) > 1e-9) & (np.diff(y) > 0)
    slopes = np.log(np.diff(y)[rising] / np.diff(x)[rising])
    places = np.log(x[1:] / 2 + x[:-1] / 2)[rising]
    return len(slopes) > 1 and np.polyfit(places, slopes, 1)[0] < -0.5
