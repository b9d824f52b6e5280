"""A forecasting metric on the joint density of the test window."""

from typing import Any

import numpy as np
from sktime.performance_metrics.base import BaseMetric

__all__ = ["PathLogLoss"]


class PathLogLoss(BaseMetric):
    """Minus the joint log density of a test window, per step. Lower is better.

    Forecasts of single dates say almost nothing of the direction of time, and a whole
    path says much. So this is the score for a grid search over (r, s). The horizon
    must hold every step from the cutoff on; 50 or more tell orders apart well.

    Examples
    --------
    >>> from sktime_mar import MARForecaster, PathLogLoss, simulate_mar
    >>> y = simulate_mar(400, phi=[], psi=0.8, random_state=0)
    >>> def loss(r, s):
    ...     law = MARForecaster(r, s).fit(y[:300]).predict_proba(range(1, 101))
    ...     return PathLogLoss()(y[300:], law)
    >>> loss(0, 1) < loss(1, 0)
    True
    """

    _tags = {
        "authors": "sktime_mar developers",
        "maintainers": "sktime_mar developers",
        "scitype:y_pred": "pred_proba",
        "lower_is_better": True,
    }
    name = "PathLogLoss"

    def evaluate(self, y_true: Any, y_pred: Any, **kwargs: Any) -> float:
        """Score the law from ``predict_proba``; several series are pooled."""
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
