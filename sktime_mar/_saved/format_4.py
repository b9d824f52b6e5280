"""Opening format 4 and earlier, in which None and a detrender meant other things.

A None is written out as what it stood for. One meaning has no parameters any more:
behind a `SplineDetrender`, and in the features, a detector read the raw prices with the
price model, and its MAR gave only xi. Such a detector is marked in its config, which
its clones keep.
"""

from importlib import import_module
from typing import Any

from sktime_mar._models.mar.process.mar import inverse_roots
from sktime_mar._models.mar.specification import OrderSearch
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.model import PriceModel
from sktime_mar._saved.format import from_plain

_MARK = "saved_as_price_model"
_COLUMNS = [
    *("in_bubble", "score", "xi", "height", "age", "crash_probability"),
    *("time_to_peak", "warm_up", "run_up", "volatility", "drawdown_probability"),
]


def migrate(estimator: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of an estimator in format 5. Its parts are open already."""
    mar = import_module("sktime_mar")  # pickle has loaded it
    if isinstance(estimator, mar.BubbleDetector):
        if state["forecaster"] is None and state["rule"] != "paper":
            state["forecaster"] = mar.MARForecaster(method="student_t")
    elif isinstance(estimator, mar.DetrendedForecaster):
        state.setdefault("model_weight", None)
    elif isinstance(estimator, mar.DetrendedDetector | mar.TransformedDetector):
        _take_deferred_steps(state)
        for steps in (state["steps"], state["steps_"]):
            *before, last = (s[1] if isinstance(s, tuple) else s for s in steps)
            follows = before and isinstance(before[-1], mar.SplineDetrender)
            if follows and getattr(last, "rule", "paper") != "paper":
                last.set_config(**{_MARK: True})
    elif (detector := state.get("detector")) is not None:
        *_, last = getattr(detector, "named_steps", {"": detector}).values()
        if not isinstance(getattr(last, "forecaster", None), mar.PriceForecaster):
            last.set_config(**{_MARK: True})
    columns = state.get("columns")
    if isinstance(estimator, mar.BubbleFeatures) and isinstance(columns, str | None):
        state["columns"] = _COLUMNS[: 8 if columns is None else None]
    return state


def saved_price_model(detector: Any) -> PriceModel | None:
    """Return the model with which a marked detector reads prices; None for any other.

    A MAR lent it the seed, any zero order and any fixed rates.
    """
    if not detector.get_config().get(_MARK):
        return None
    forecaster = vars(detector).get("forecaster_", detector.forecaster)
    model = PriceModel() if forecaster is None else forecaster._model
    if isinstance(model, PriceModel):
        return model
    if isinstance(model, OrderSearch):
        return PriceModel(seed=model.template.seed)
    phi, psi = (None if order else 0.0 for order in (model.r, model.s))
    if model.fixed:
        # The leading root sets the pace of a bubble; one below zero has none.
        phi, psi = (
            float(inverse_roots(a)[:1].real.max(initial=0))
            for a in (model.fixed.process.phi, model.fixed.process.psi)
        )
    return PriceModel(bubble=Bubble(phi, psi), seed=model.seed)


def _take_deferred_steps(state: dict[str, Any]) -> None:
    """Take a pipeline's steps as of its last refit, and bring its trend up to date."""
    if (deferred := state.pop("_deferred", None)) and deferred["steps"]:
        (name, detrender), last = deferred["steps"]
        detrender = detrender._as_part(from_plain(state["_prices"]), False)
        state["steps_"] = [(name, detrender), last]
