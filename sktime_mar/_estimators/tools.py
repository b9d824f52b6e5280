"""Functions on one series: simulation, a dependence test and tail estimators."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from sktime_mar._adapters import parameters
from sktime_mar._adapters.series import Prices
from sktime_mar._estimators.forecaster import read_gcov
from sktime_mar._math import extremes
from sktime_mar._math.arrays import Floats, median, robust_scale
from sktime_mar._math.gcov import ChiSquareTest
from sktime_mar._math.process import stationary_process

_MAX_LENGTH = 10**8
_LAWS = ("student_t", "t", "cauchy", "stable", "normal")


def simulate_mar(
    n: int,
    phi: ArrayLike,
    psi: ArrayLike,
    errors: Any = "student_t",
    random_state: Any = None,
    *,
    df: float = 3.0,
    alpha: float = 1.5,
    beta: float = 0.0,
    scale: float = 1.0,
) -> pd.Series:
    """Simulate the stationary process Phi(L) Psi(1/L) y_t = e_t.

    Parameters
    ----------
    n : int
        The length.
    phi, psi : float or sequence of float
        The causal and the noncausal coefficients; [] for none.
    errors : str, frozen scipy distribution, callable or array, default="student_t"
        "student_t" (or "t"), "cauchy", "stable" or "normal"; a distribution with
        ``rvs``; a function ``(rng, size) -> array``; or the n errors themselves, which
        are taken as zero outside the sample.
    random_state : int, numpy generator or RandomState, optional
        None gives a new path each time.
    df : float, default=3
        The degrees of freedom of Student-t errors.
    alpha, beta : float, default=1.5 and 0
        The tail index and the skew of stable errors.
    scale : float, default=1
        A factor on the errors.

    Examples
    --------
    >>> from sktime_mar import simulate_mar
    >>> simulate_mar(5, phi=0.25, psi=0.5, errors=[0, 0, 0, 7, 0]).round(1).tolist()
    [0.9, 2.0, 4.0, 8.0, 2.0]
    """
    n = parameters.integer("n", n, 1, _MAX_LENGTH)
    process, rng = stationary_process(phi, psi), parameters.generator(random_state)
    scale = parameters.number("scale", scale, 0)
    if isinstance(errors, str):
        errors = _named_law(parameters.choice("errors", errors, _LAWS), df, alpha, beta)

    def draw(size: int) -> Floats:
        if hasattr(errors, "rvs"):
            return _finite(errors.rvs(size=size, random_state=rng), size)
        return _finite(errors(rng, size), size)

    if hasattr(errors, "rvs") or callable(errors):
        return pd.Series(scale * process.simulate(n, draw, 1e-12), name="y")
    return pd.Series(scale * process.filter(_finite(errors, n)), name="y")


def _named_law(name: str, df: float, alpha: float, beta: float) -> Any:
    if name == "stable":
        if not (
            0 < parameters.number("alpha", alpha) <= 2
            and abs(parameters.number("beta", beta)) <= 1
        ):
            raise ValueError(
                f"Stable errors need 0 < alpha <= 2 and -1 <= beta <= 1; got {alpha!r} and {beta!r}."
            )
        return stats.levy_stable(alpha, beta)
    if name == "normal":
        return lambda rng, size: rng.standard_normal(size)
    df = 1.0 if name == "cauchy" else parameters.number("df", df, 0)
    return lambda rng, size: rng.standard_t(df, size)


def _finite(errors: Any, size: int) -> Floats:
    values = np.asarray(errors, dtype=float)
    if values.shape != (size,) or not np.isfinite(values).all():
        raise ValueError(
            f"errors must give {size} finite numbers, one for each date; got an array of shape {values.shape}."
        )
    return values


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
        The number of extremes. None takes the k whose Pareto law fits them best in
        Kolmogorov distance, between sqrt(n) and n/5.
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
    sizes = {"both": np.abs(values), "upper": values, "lower": -values}[
        parameters.choice("tail", tail, ("both", "upper", "lower"))
    ]
    available = int((sizes > 0).sum())
    if available <= (extremes.MIN_EXTREMES if k is None else 1):
        raise ValueError(
            f"The series is too short: only {available} values lie in this tail. Pass a longer series."
        )
    k = (
        extremes.choose_k(sizes)
        if k is None
        else parameters.integer("k", k, 1, available - 1)
    )
    alpha = float(extremes.hill_path(sizes)[k - 1])
    if np.isinf(alpha):
        raise ValueError(
            f"The {k + 1} largest values are tied, so they show no tail. Raise k, or check the series."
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
            f"The {threshold} quantile is negative, so ratios to it mean nothing. Detrend the series, or raise threshold."
        )
    ratios = extremes.forward_ratios(
        values, level, parameters.integer("horizon", horizon, 1, len(values) - 1)
    )
    if not len(ratios):
        raise ValueError(
            f"No date above the {threshold} quantile has a value {horizon} steps later. Lower threshold."
        )
    return float(np.mean(ratios >= parameters.number("ratio", ratio)))
