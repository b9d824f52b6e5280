"""What our pipelines do otherwise than sktime's."""

from typing import Any, NoReturn

from sktime.forecasting.compose import TransformedTargetForecaster

from sktime_mar._core.messages import warn
from sktime_mar._sktime.internals import PipelineInternals
from sktime_mar.exceptions import MARWarning


class RefusesPretraining:
    """sktime's pipelines report that they are pretrained, and teach no step."""

    def pretrain(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse: pretrain a `PriceForecaster`, and put that in the pipeline."""
        raise TypeError(
            "A pipeline cannot be pretrained, and the paper's model is estimated on "
            "one series. Pretrain the price model, and use it alone or as a last step: "
            "PriceForecaster().pretrain(panel), or BubbleDetector().pretrain(panel)."
        )


class WholeForecasterPipeline(
    RefusesPretraining, PipelineInternals, TransformedTargetForecaster
):
    """A pipeline that stays whole inside a longer one, which sktime would flatten."""

    def __rmul__(self, other: Any) -> Any:
        return other * TransformedTargetForecaster([self])

    def __mul__(self, other: Any) -> Any:
        text = (
            "sktime applies a step after the forecaster to point forecasts only, not "
            "to intervals or quantiles. Transform those yourself."
        )
        warn(self, text, MARWarning)
        return TransformedTargetForecaster([self]) * other
