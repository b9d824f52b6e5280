"""Checking and fitting the two steps of a pipeline.

A pipeline uses a step's public methods, and the few functions at the foot of that
step's module. It reads none of the step's private attributes; a test checks that.
"""

import copy
from typing import Any, TypeVar

from sktime_mar._adapters.data.prices import Prices
from sktime_mar._estimators.detrender import SplineDetrender, fitted_trend

_Last = TypeVar("_Last")


def check_steps(
    steps: list[Any], kind: type[_Last], rule: str
) -> tuple[SplineDetrender, _Last]:
    """Return a detrender and an estimator of this kind, or raise with the `rule`."""
    if not (
        len(steps) == 2
        and isinstance(steps[0], SplineDetrender)
        and isinstance(steps[1], kind)
    ):
        raise ValueError(f"{rule}; got {steps!r}.")
    return steps[0], steps[1]


def learn_steps(pipeline: Any, kind: Any, prices: Prices, refit: bool) -> list[Any]:
    """Return new fitted steps, leaving the old ones for a rollback."""
    named = pipeline.named_steps if refit else dict(pipeline.steps_)
    detrender, last = check_steps(
        list(named.values()),
        kind,
        f"{type(pipeline).__name__} takes a SplineDetrender and an estimator of this "
        "package, and sktime's own pipeline class takes other steps",
    )
    series = prices.to_series()
    if refit:
        detrender = detrender.clone().fit(series)
    else:
        detrender = copy.copy(detrender).update(series, update_params=False)
    dated = fitted_trend(detrender)
    series[:] = dated.trend.remove(dated.positions(prices.index), prices.rows)
    if refit:
        last = last.clone().set_config(detrended=True)
        if pipeline.get_config()["warnings"] == "off":
            last.set_config(warnings="off")
        last.fit(series)
    else:
        last = copy.copy(last).update(series, update_params=False)
    return list(zip(named, (detrender, last), strict=True))
