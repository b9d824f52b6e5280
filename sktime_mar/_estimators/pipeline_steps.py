"""Checking and fitting the two steps of a pipeline.

A pipeline uses a step's public methods, and the few functions at the foot of that
step's module. It reads none of the step's private attributes; a test checks that.
"""

import copy
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.dated_trend import DatedTrend
from sktime_mar._adapters.regressors import check_rank
from sktime_mar._math.trend.spline import fit_spline
from sktime_mar.detrender import SplineDetrender, fitted_trend

_Last = TypeVar("_Last")


def are_own_steps(steps: list[Any], kind: type) -> bool:
    """Whether the steps are a detrender and an estimator of this kind."""
    return len(steps) == 2 and all(map(isinstance, steps, (SplineDetrender, kind)))


def check_steps(
    steps: list[Any], kind: type[_Last], rule: str
) -> tuple[SplineDetrender, _Last]:
    """Return a detrender and an estimator of this kind, or raise with the `rule`."""
    if not are_own_steps(steps, kind):
        raise ValueError(f"{rule}; got {steps!r}.")
    return steps[0], steps[1]


def learn_steps(
    pipeline: Any, kind: Any, prices: Prices, refit: bool, X: pd.DataFrame | None = None
) -> list[Any]:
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
        detrender = detrender.clone().set_config(inner=True).fit(series)
    else:
        detrender = copy.copy(detrender).update(series, update_params=False)
    dated = fitted_trend(detrender)
    series[:] = dated.trend.remove(dated.positions(prices.index), prices.rows)
    data = [series]
    if X is not None:
        data.append(_detrended(X[prices.observed], dated, refit))
    if refit:
        last = last.clone().set_config(detrended=True, inner=True)
        if pipeline.get_config()["warnings"] == "off":
            last.set_config(warnings="off")
        last.fit(*data)
    else:
        last = copy.copy(last).update(*data, update_params=False)
    return list(zip(named, (detrender, last), strict=True))


def _detrended(X: pd.DataFrame, dated: DatedTrend, check: bool) -> pd.DataFrame:
    """Take the same kind of trend off the regressors, or it would bias their slopes."""
    positions, spacing = dated.positions(X.index), dated.trend.settings.spacing
    x = X.to_numpy()
    trends = [
        fit_spline(positions, column, spacing, False)(positions) for column in x.T
    ]
    deviations = X - np.column_stack(trends)
    if check:
        check_rank(deviations.to_numpy(), X.columns, np.abs(x).max(axis=0))
    return deviations
