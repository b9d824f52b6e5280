"""Multiplying a pipeline of ours by a further step.

sktime would flatten the steps into its plain class, and lose what ours adds. Here
our pipeline becomes one step of the plain class instead.
"""

from typing import Any

from sktime.forecasting.compose import TransformedTargetForecaster

from sktime_mar._core.messages import warn
from sktime_mar._sktime.internals import PipelineInternals
from sktime_mar.exceptions import MARWarning


class WholeForecasterPipeline(PipelineInternals, TransformedTargetForecaster):
    """A forecasting pipeline that stays whole inside a longer one."""

    def __rmul__(self, other: Any) -> Any:
        return other * TransformedTargetForecaster([self])

    def __mul__(self, other: Any) -> Any:
        text = (
            "sktime applies a step after the forecaster to point forecasts only, not "
            "to intervals or quantiles. Transform those yourself."
        )
        warn(self, text, MARWarning)
        return TransformedTargetForecaster([self]) * other
