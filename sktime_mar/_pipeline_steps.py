"""Checking and fitting the two steps of a pipeline."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sktime_mar._core.messages import NoSuchResultError
from sktime_mar._data.prices import Prices
from sktime_mar._data.regressors import check_rank
from sktime_mar._models.mar.trend.spline import fit_spline
from sktime_mar._results.dated_trend import DatedTrend
from sktime_mar._sktime.internals import holds
from sktime_mar.detrender import PIPELINES, SplineDetrender

_Last = TypeVar("_Last")


def are_own_steps(steps: list[Any], kind: type) -> bool:
    """Whether the steps are a detrender and an estimator of this kind."""
    return (
        len(steps) == 2
        and isinstance(steps[0], SplineDetrender)
        and holds(steps[1], kind)
    )


def check_steps(
    steps: list[Any], kind: type[_Last], rule: str
) -> tuple[SplineDetrender, _Last]:
    """Return a detrender and an estimator of this kind, or raise with the `rule`."""
    if not are_own_steps(steps, kind):
        raise NoSuchResultError(f"{rule}; got {steps!r}.")
    return steps[0], steps[1]


def ends_in_own_steps(steps: list[tuple[str, Any]]) -> bool:
    """Whether the last two named steps make one of our pipelines."""
    return any(are_own_steps([s for _, s in steps[-2:]], kind) for kind in PIPELINES)


def bracketed(steps: list[tuple[str, Any]], **params: Any) -> list[tuple[str, Any]]:
    """Turn the steps of ``a * detrender * last`` into ``a * (detrender * last)``."""
    if not ends_in_own_steps(steps):
        return steps
    pair = (steps[-2][1] * steps[-1][1]).set_params(**params)
    return [*steps[:-2], (type(pair).__name__, pair)]


def own_steps(
    named: dict[str, Any], kind: type[_Last], pipeline: Any
) -> tuple[SplineDetrender, _Last]:
    """Return the two steps of a pipeline, or refuse others."""
    return check_steps(
        list(named.values()),
        kind,
        f"{type(pipeline).__name__} takes a SplineDetrender and an estimator of this "
        "package, and sktime's own pipeline class takes other steps",
    )


def detrend(
    detrender: SplineDetrender, prices: Prices, refit: bool
) -> tuple[SplineDetrender, Prices]:
    """Return a new fitted detrender (a rollback needs the old one), and the rest."""
    prices = replace(prices, labelled=True)
    detrender = detrender._as_part(prices, refit)
    return detrender, replace(prices, rows=detrender._deviations(prices))


def detrended_regressors(
    X: pd.DataFrame, dated: DatedTrend, check: bool
) -> pd.DataFrame:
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
