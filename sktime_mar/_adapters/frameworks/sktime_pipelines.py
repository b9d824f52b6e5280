"""Multiplying a pipeline of ours by a further step.

sktime would flatten the steps into its plain class, and lose what ours adds. Here
our pipeline becomes one step of the plain class instead.
"""

from typing import Any

from sktime.detection.compose import DetectorPipeline
from sktime.forecasting.compose import TransformedTargetForecaster


class WholeForecasterPipeline(TransformedTargetForecaster):
    """A forecasting pipeline that stays whole inside a longer one."""

    def __rmul__(self, other: Any) -> Any:
        return other * TransformedTargetForecaster([self])

    def __mul__(self, other: Any) -> Any:
        return TransformedTargetForecaster([self]) * other


class WholeDetectorPipeline(DetectorPipeline):
    """A detection pipeline that stays whole inside a longer one."""

    def __rmul__(self, other: Any) -> Any:
        return other * DetectorPipeline([self])
