"""What a transformer in front of one of our detectors returns."""

import copy
from typing import Any, Self

import pandas as pd
from sktime.detection.compose import DetectorPipeline

from sktime_mar._compat.versioned import Versioned
from sktime_mar._sktime.internals import ClonesPretraining
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar._sktime.pipeline_steps import bracketed

__all__ = ["TransformedDetector"]


class TransformedDetector(Versioned, ClonesPretraining, DetectorPipeline):
    """Transformers, then a bubble detector that keeps its dates, labels and scores.

    ``transformer * detector`` returns it. sktime's own pipeline class would number the
    rows from zero, label the background -1, and refuse updates.

    Parameters
    ----------
    steps : list
        sktime transformers, then a `BubbleDetector` or a `DetrendedDetector`. A
        `SplineDetrender` just before a `BubbleDetector` joins it, as in brackets.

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
      with application to green bubbles: A noncausal approach. Manuscript.
    """

    _tags = {
        "authors": "sktime_mar developers",
        "maintainers": "sktime_mar developers",
        "capability:multivariate": False,
        "capability:missing_values": True,
        "capability:update": True,
    }

    def __init__(self, steps: list[Any]) -> None:
        super().__init__(steps)
        self.steps_: list[Any] = bracketed(self.steps_)

    def __rmul__(self, other: Any) -> Any:
        return other_first(other, self)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit each transformer in turn, then the detector. `y` is ignored."""
        with rollback(self):
            self.reset()
            return super().fit(X)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Update each step in turn. If one fails, all stay as they were."""
        self.check_is_fitted()
        *transformers, (name, detector) = self.steps_
        transformers = copy.deepcopy(transformers)
        for _, transformer in transformers:
            X = transformer.update(X, update_params=update_params).transform(X)
        detector = copy.copy(detector).update(X, update_params=update_params)
        self.steps_ = [*transformers, (name, detector)]
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a column "labels" by date: 1 inside an episode, else 0."""
        return self.estimator_.transform(self._prepared(X))

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and return the labels of `X`."""
        return self.fit(X).transform(X)

    def episodes(self, X: Any = None) -> pd.DataFrame:
        """Describe the episodes of `X`; None is the series seen so far."""
        return self.estimator_.episodes(self._prepared(X))

    def decompose(self, X: Any = None) -> pd.DataFrame:
        """Return the probability of a bubble, and the transformed price without it."""
        return self.estimator_.decompose(self._prepared(X))

    def statistic(self, X: Any = None, horizon: int = 0) -> pd.DataFrame:
        """Return xi and its band."""
        return self.estimator_.statistic(self._prepared(X), horizon)

    def summary(self) -> str:
        """Return the report of the model that decides the episodes."""
        self.check_is_fitted()
        return self.estimator_.summary()

    def _predict_scores(self, X: Any) -> pd.DataFrame:
        return self.estimator_.predict_scores(self._prepared(X))

    def _transform_scores(self, X: Any) -> pd.DataFrame:
        return self.estimator_.transform_scores(self._prepared(X))

    def _check_X(self, X: Any) -> Any:
        # The steps check the data, and know what to do with an array.
        return X

    def _prepared(self, X: Any) -> Any:
        self.check_is_fitted()
        return None if X is None else self._transform(X)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        from sktime.transformations.compose import Id

        from sktime_mar import BubbleDetector, PriceForecaster

        detectors = BubbleDetector(), BubbleDetector(PriceForecaster())
        return [{"steps": [Id(), detector]} for detector in detectors]


def other_first(other: Any, detector: Any) -> Any:
    """Return ``other * detector``, with the steps that sktime would give it."""
    whole = detector.steps if type(detector) is TransformedDetector else [detector]
    plain = other * DetectorPipeline(whole)
    return (
        TransformedDetector(plain.steps) if type(plain) is DetectorPipeline else plain
    )


def last_step(pipeline: TransformedDetector, X: Any) -> tuple[Any, Any]:
    """Return the fitted detector, and `X` as it would see it."""
    return pipeline.estimator_, pipeline._prepared(X)
