"""Scores for forecasts of whole paths, and for detected episodes."""

from typing import Any, NamedTuple, NoReturn

import numpy as np
from sktime.performance_metrics.forecasting.probabilistic import LogLoss

from sktime_mar._results.segments import overlap

__all__ = ["PathLogLoss", "segment_score"]


class PathLogLoss(LogLoss):
    """Minus the joint log density of a test window, per step. Lower is better.

    Forecasts of single dates say almost nothing of the direction of time, and a whole
    path says much. So this is the score for a grid search over (r, s). The horizon
    must hold every step from the cutoff on; 50 or more tell orders apart well.

    Examples
    --------
    >>> from sktime_mar import MARForecaster, PathLogLoss, simulate_mar
    >>> y = simulate_mar(400, phi=[], psi=0.8, random_state=0)
    >>> def loss(r, s):
    ...     distribution = MARForecaster(r, s).fit(y[:300]).predict_proba(range(1, 101))
    ...     return PathLogLoss()(y[300:], distribution)
    >>> loss(0, 1) < loss(1, 0)
    True
    """

    _tags = {
        "authors": "sktime_mar developers",
        "maintainers": "sktime_mar developers",
        "tests:skip_by_name": None,
    }
    # One that was saved when the base class was `BaseMetric` has neither.
    name, multioutput = "PathLogLoss", "uniform_average"

    def __init__(self) -> None:
        super().__init__()

    def evaluate(self, y_true: Any, y_pred: Any, **kwargs: Any) -> float:
        """Score the distribution from ``predict_proba``; several series are pooled."""
        if not hasattr(y_pred, "joint_log_pdf"):
            raise TypeError(
                "PathLogLoss needs a joint density, and this forecast "
                f"({type(y_pred).__name__}) has none. It scores predict_proba of "
                "MARForecaster and of SplineDetrender() * MARForecaster(). To compare "
                "those with other forecasters, use CRPS or PinballLoss."
            )
        total = y_pred.joint_log_pdf(y_true).sum()
        count = np.count_nonzero(~np.isnan(np.asarray(y_true, float)))
        if not count:
            raise ValueError("The test window has no values. Use a longer horizon.")
        return float(-total / count)

    def evaluate_by_index(self, y_true: Any, y_pred: Any, **kwargs: Any) -> NoReturn:
        """Refuse: a joint density is one number for the whole window."""
        raise NotImplementedError(
            "PathLogLoss scores a whole path. For a loss at each date, use LogLoss."
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> dict[str, Any]:
        """Return settings for sktime's conformance suite."""
        return {}


class SegmentScore(NamedTuple):
    """Precision, recall and their harmonic mean, counted on dates."""

    precision: float
    recall: float
    f1: float


def segment_score(y_true: Any, y_pred: Any) -> SegmentScore:
    """Score detected episodes against known ones, date by date.

    Parameters
    ----------
    y_true, y_pred : segments or labels
        Each is either what a detector's ``predict`` gives, a frame of intervals or
        points in a column "ilocs", or what its ``transform`` gives, one 0 or 1 a date.
        An interval with 0 in a column "labels" is background.

    Returns
    -------
    named tuple of precision, recall and f1
        Flagging nothing has precision 1, and having nothing to find has recall 1.

    Examples
    --------
    >>> from sktime_mar import segment_score
    >>> segment_score([0, 1, 1, 1, 1], [0, 0, 0, 0, 1])
    SegmentScore(precision=1.0, recall=0.25, f1=0.4)
    """
    return SegmentScore(*overlap(y_true, y_pred))
