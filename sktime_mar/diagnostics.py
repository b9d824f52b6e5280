"""Diagnostics of a series: its distribution, its serial dependence and its tails."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from sktime_mar._core import parameters
from sktime_mar._core.arrays import median, robust_scale
from sktime_mar._data.layouts import flat_columns
from sktime_mar._data.panel import Panel
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.estimation.gcov import ChiSquareTest
from sktime_mar._models.mar.process import tail_index
from sktime_mar._sktime.settings import read_gcov
from sktime_mar.detrender import SplineDetrender

__all__ = ["diagnose", "forward_estimator", "hill_estimator", "nlsd_test"]

_MIN_DIAGNOSED = 20  # enough for every test, and for Hill's estimator


def diagnose(y: Any, detrend: bool = True, threshold: float = 0.975) -> pd.DataFrame:
    """Describe prices, and test whether a MAR model suits them, as the paper does.

    The model needs a series that is not Gaussian and is serially dependent, so small
    p-values speak for it. Missing values are skipped.

    Parameters
    ----------
    y : series, wide DataFrame, dict or list of series, or an sktime panel
    detrend : bool, default=True
        Take the tests and the tail figures from what the paper's trend leaves,
        ``SplineDetrender(robust=False)``. Pass False for a series that is already
        centred on zero, such as residuals.
    threshold : float, default=0.975
        The quantile level of `forward_estimator`.

    Returns
    -------
    pandas.DataFrame
        A column for each series. The rows n_obs, mean, min, max, std, skewness and
        kurtosis (3 if Gaussian) describe it as given. Then come a statistic and a
        p-value for the Shapiro-Wilk and Kolmogorov-Smirnov tests of normality and for
        `nlsd_test`; tail_index, by `hill_estimator`; and forward_probability, by
        `forward_estimator`.

    Notes
    -----
    The p-values of normality are a guide only. Both assume independent values, and
    Kolmogorov-Smirnov's also takes the estimated mean and variance as known.

    Examples
    --------
    >>> from sktime_mar.datasets import load_crude_oil
    >>> from sktime_mar.diagnostics import diagnose
    >>> table = diagnose({"oil": load_crude_oil()})
    >>> (table.loc[["shapiro_pvalue", "nlsd_pvalue"], "oil"] < 0.01).tolist()
    [True, True]
    """
    parameters.flag("detrend", detrend)
    parameters.number("threshold", threshold, 0, 1)
    is_one = isinstance(y, list | tuple) and all(map(np.isscalar, y))
    panel = Panel.read([y] if is_one else flat_columns(y))
    if not panel:
        raise ValueError("There is no series to diagnose. Pass at least one.")
    columns = panel.map(lambda y: _diagnose_one(Prices.read(y), detrend, threshold))
    return pd.DataFrame(columns, pd.Index(panel.names)).T


def _diagnose_one(prices: Prices, detrend: bool, threshold: float) -> dict[str, float]:
    values = x = prices.require(_MIN_DIAGNOSED, "a diagnosis").values
    if detrend:
        trend = SplineDetrender(robust=False)._fit_trend(prices)
        x = trend.remove(prices.observations.positions, values)
        if np.ptp(x) < 1e-9 * np.ptp(values):
            raise ValueError(
                "The trend fits it exactly, which leaves nothing to test. Check the "
                "column that you passed."
            )
    z = stats.zscore(x)
    tests = {
        "shapiro": stats.shapiro(z),
        "ks": stats.kstest(z, "norm"),
        "nlsd": nlsd_test(x),
    }
    return {
        "n_obs": len(values),
        "mean": values.mean(),
        "min": values.min(),
        "max": values.max(),
        "std": values.std(ddof=1),
        "skewness": stats.skew(values),
        "kurtosis": stats.kurtosis(values, fisher=False),
        **{
            f"{name}_{figure}": getattr(test, figure)
            for name, test in tests.items()
            for figure in ("statistic", "pvalue")
        },
        "tail_index": hill_estimator(x).alpha,
        "forward_probability": forward_estimator(x, threshold),
    }


def nlsd_test(
    y: Any, n_lags: int = 3, transforms: Any = "power", n_transforms: int = 2
) -> ChiSquareTest:
    """Test for linear and nonlinear serial dependence, as Jasiak and Neyazi propose.

    The statistic is the GCov objective of the series itself, and is chi-square with
    H K^2 degrees of freedom under independence. The defaults are the paper's.

    Parameters
    ----------
    y : series
    n_lags, transforms, n_transforms
        As for `MARForecaster`.

    Returns
    -------
    object with ``statistic``, ``df`` and ``pvalue``

    Examples
    --------
    >>> from sktime_mar import nlsd_test, simulate_mar
    >>> test = nlsd_test(simulate_mar(400, phi=[], psi=0.5, random_state=0))
    >>> test.df, test.pvalue < 0.01
    (12, True)
    """
    gcov = read_gcov(transforms, n_transforms, n_lags)
    values = (
        Prices.read(y)
        .require(gcov.n_lags + gcov.transforms.size + 5, "this test")
        .values
    )
    centred = values - median(values)
    return gcov.test((centred / robust_scale(centred))[None, None])


class HillEstimate(NamedTuple):
    """A tail index, the number of extremes behind it, and its standard error."""

    alpha: float
    k: int
    std_error: float

    def __float__(self) -> float:
        return self.alpha


def hill_estimator(x: Any, k: int | None = None, tail: str = "both") -> HillEstimate:
    """Estimate the tail index as 1 / mean(log(x_(i) / x_(k+1))), over the k largest.

    Sizes are measured from zero, so pass residuals or a detrended series.

    Parameters
    ----------
    x : series
    k : int, optional
        The number of extremes. None takes the k whose Pareto distribution fits them
        best in Kolmogorov distance, between sqrt(n) and n/5.
    tail : {"both", "upper", "lower"}, default="both"

    Returns
    -------
    named tuple of alpha, k and std_error
        The error is alpha / sqrt(k), which assumes independent values.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_mar import hill_estimator
    >>> x = np.random.default_rng(0).standard_cauchy(50_000)
    >>> round(hill_estimator(x).alpha, 1)
    1.0
    """
    values = Prices.read(x).values
    sizes = tail_index.tail_sizes(
        values, parameters.choice("tail", tail, tail_index.TAILS)
    )
    available = int((sizes > 0).sum())
    if available <= (tail_index.MIN_EXTREMES if k is None else 1):
        raise ValueError(
            f"The series is too short: only {available} values lie in this tail. Pass "
            "a longer series."
        )
    k = (
        tail_index.choose_k(sizes)
        if k is None
        else parameters.integer("k", k, 1, available - 1)
    )
    alpha = float(tail_index.hill_path(sizes)[k - 1])
    if np.isinf(alpha):
        raise ValueError(
            f"The {k + 1} largest values are tied, so they show no tail. Raise k, or "
            "check the series."
        )
    return HillEstimate(alpha, k, alpha / k**0.5)


def forward_estimator(
    y: Any, threshold: float = 0.975, horizon: int = 1, ratio: float = 1.0
) -> float:
    """Estimate P(y_{t+horizon} / y_t >= ratio | y_t is above a high quantile).

    This is the forward estimator of Davis, Drees, Segers and Warchol. With the
    defaults it is the share of extreme dates after which the series went on rising.

    Parameters
    ----------
    y : series
        Detrended, and centred on zero.
    threshold : float, default=0.975
        The quantile level.
    horizon : int, default=1
    ratio : float, default=1

    Examples
    --------
    >>> from sktime_mar import forward_estimator
    >>> forward_estimator([0, 1, 0, 1, 0, 4, 8, 16, 32, 1], threshold=0.6)
    0.75
    """
    values = Prices.read(y).require(3, "the forward estimator").values
    level = float(np.quantile(values, parameters.number("threshold", threshold, 0, 1)))
    if level < 0:
        raise ValueError(
            f"The {threshold} quantile is negative, so ratios to it mean nothing. "
            "Detrend the series, or raise threshold."
        )
    ratios = tail_index.forward_ratios(
        values, level, parameters.integer("horizon", horizon, 1, len(values) - 1)
    )
    if not len(ratios):
        raise ValueError(
            f"No date above the {threshold} quantile has a value {horizon} steps "
            "later. Lower threshold."
        )
    return float(np.mean(ratios >= parameters.number("ratio", ratio)))
