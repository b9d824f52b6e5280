"""The MAR(r, s) forecaster."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.estimation.estimate import (
    METHODS,
    Model,
    default_lags,
    estimate,
    min_observations,
)
from sktime_mar._models.mar.estimation.gcov import WEIGHTINGS, GCov
from sktime_mar._models.mar.estimation.gcov_transforms import FAMILIES, Transforms
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.error_distribution import MIN_DF
from sktime_mar._models.mar.process.mar import MAX_ORDER, stationary_process
from sktime_mar._sktime.forecaster_predict import EXOGENOUS_TAGS
from sktime_mar._sktime.mar_base import BaseMARForecaster, Suits

__all__ = ["MARForecaster"]

_MAX_TRANSFORMS = 10
_MAX_LAGS = 50
_FIXABLE = ("phi", "psi", "intercept", "scale", "df", "beta")


class MARForecaster(BaseMARForecaster):
    """Mixed causal-noncausal autoregression, MAR(r, s).

    The model is Phi(L) Psi(1/L) y_t = c + e_t, with independent non-Gaussian errors.
    Phi(L) = 1 - phi_1 L - ... - phi_r L^r acts on past values and sets how a bubble
    decays. Psi(1/L) acts likewise on future values and sets how it grows. The series
    must have no trend: for prices use ``SplineDetrender() * MARForecaster()``, or
    `PriceForecaster`.

    All forecasts come from one predictive distribution, which has two humps during a
    bubble. ``predict`` gives its median.

    Parameters
    ----------
    r, s : int, default=1
        The numbers of lags and leads, with 1 <= r + s <= 12.
    method : {"gcov", "student_t", "ols"}, default="gcov"
        The generalized covariance estimator, which assumes no error distribution;
        Student-t maximum likelihood; or least squares, for r=0 or s=0 only.
    transforms : str or list of callables, default="robust"
        The functions of the residuals that GCov decorrelates, and that the
        specification test uses: "robust", "power", "log", "fractional", or your own,
        which map an array of robustly standardised residuals to one of its shape.
    n_transforms : int, default=2
        K, how many functions of a named family to use, at most 10. "robust" uses
        this many beside the residual itself.
    n_lags : int, optional
        H, the number of autocovariances, at most 50. None is 2. For a fit by GCov with
        r + s above 2 it is r + s and at least 4, if there are 25 observations a lag.
    weighting : {"full", "diagonal", "ridge"}, default="full"
        The weighting matrix of GCov: the variance of the transforms, its diagonal,
        or the variance plus its diagonal over sqrt(T).
    fixed_params : dict, optional
        "phi" and "psi", and optionally "intercept" (default 0) and the "scale" and
        "df" of Student-t errors. With all of them, fit estimates nothing. A scale or
        df that is left out is estimated from the residuals. With regressors, "beta"
        lists their coefficients.
    random_state : int, numpy generator or RandomState, optional
        Seeds the simulations behind forecasts. None takes a fixed seed, so results
        always repeat.
    exogenous : bool, default=False
        Add beta'x_t to the right side, for the columns of the `X` given to `fit`. A
        forecast then needs `X` at every step up to its horizon. It uses any later rows
        too, and beyond them lets beta'x follow its own autoregression.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused,
        and read the values on both sides as neighbours.

    Attributes
    ----------
    phi_, psi_ : numpy.ndarray
    intercept_, centre_ : float
    params_, std_errors_ : pandas.Series
        Indexed "phi_1", ..., "psi_1", ..., then by any columns of `X`, then any
        "intercept", "scale" and "df".
    cov_params_ : pandas.DataFrame
    residuals_ : pandas.Series
    spec_test_ : object with ``statistic``, ``df`` and ``pvalue``
    loglik_ : float or None
    converged_ : bool

    Examples
    --------
    >>> from sktime_mar import MARForecaster, simulate_mar
    >>> y = simulate_mar(2000, phi=0.3, psi=0.8, random_state=0)
    >>> model = MARForecaster(r=1, s=1).fit(y)
    >>> model.params_.round(1).to_dict()
    {'phi_1': 0.3, 'psi_1': 0.8}
    >>> model.predict_interval(fh=[1, 2, 3]).shape
    (3, 2)

    References
    ----------
    - Lanne, M. and Saikkonen, P. (2011). Noncausal autoregressions for economic
      time series. Journal of Time Series Econometrics 3(3).
    - Gourieroux, C. and Jasiak, J. (2023). Generalized covariance estimator.
      Journal of Business & Economic Statistics 41(4), 1315-1327.
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. Manuscript.
    """

    _tags = {"capability:random_state": True, "property:randomness": "derandomized"}

    def __init__(
        self,
        r: int = 1,
        s: int = 1,
        method: str = "gcov",
        transforms: str | Sequence[Callable] = "robust",
        n_transforms: int = 2,
        n_lags: int | None = None,
        weighting: str = "full",
        fixed_params: Mapping[str, Any] | None = None,
        random_state: Any = None,
        exogenous: bool = False,
        bridge_gaps: bool = False,
    ) -> None:
        self.r = r
        self.s = s
        self.method = method
        self.transforms = transforms
        self.n_transforms = n_transforms
        self.n_lags = n_lags
        self.weighting = weighting
        self.fixed_params = fixed_params
        self.random_state = random_state
        self.exogenous = exogenous
        self.bridge_gaps = bridge_gaps
        super().__init__()
        if exogenous is True or exogenous is np.True_:
            self.set_tags(**EXOGENOUS_TAGS)

    def _learn(self, prices: Prices, refit: bool) -> None:
        if not refit:
            return
        r, s = self._order()
        parameters.choice("exogenous", self.exogenous, (True, False))
        # With nothing to estimate, the last r + s values are all that matter.
        known = isinstance(self.fixed_params, Mapping) and {"scale", "df"} <= set(
            self.fixed_params
        )
        needed = r + s + 1 if known else min_observations(r, s, gcov_of(self).n_lags)
        if self._regressors is not None and not known:
            needed += self._regressors.shape[1]
        prices.require(needed, f"a MAR({r},{s}) fit", varying=not known)
        if self.fixed_params is None:
            self._check_regressors()
        self._result = self._estimate(prices.values, self._x)
        self._warn_of_caveats()

    def _estimate(self, values: Floats, x: Floats | None, suits: Suits = None) -> Fit:
        (r, s), gcov = self._order(), gcov_of(self, len(values))
        seed = parameters.seed(self.random_state)
        method = parameters.choice("method", self.method, METHODS)
        if self.fixed_params is not None:
            return Fit(self._fixed_model(values, x, gcov), seed)
        if method == "ols" and r and s:
            raise ValueError(
                "method='ols' cannot tell lags from leads, so it needs r=0 or s=0; "
                f"got r={r}, s={s}. Use 'gcov' or 'student_t'."
            )
        if method == "gcov" and (gcov.transforms.size < 2 or gcov.n_moments <= r + s):
            raise ValueError(
                f"GCov needs at least two transforms and more than r + s = {r + s} "
                f"moments, but has {gcov.transforms.size} and {gcov.n_moments}. Raise "
                "n_transforms or n_lags, or add transforms."
            )
        return Fit(estimate(values, r, s, method, gcov, x), seed)

    def _order(self) -> tuple[int, int]:
        r, s = (
            parameters.integer(name, getattr(self, name), 0, MAX_ORDER) for name in "rs"
        )
        parameters.integer("r + s", r + s, 1, MAX_ORDER)
        return r, s

    def _fixed_model(self, values: Floats, x: Floats | None, gcov: GCov) -> Model:
        given = self.fixed_params
        if not isinstance(given, Mapping) or not set(given) <= set(_FIXABLE):
            raise ValueError(
                f"fixed_params must be a dict with keys among {_FIXABLE}, got "
                f"{given!r}."
            )
        process = stationary_process(given.get("phi", []), given.get("psi", []))
        if (process.r, process.s) != (self.r, self.s):
            raise ValueError(
                f"fixed_params holds {process.r} phi and {process.s} psi, but "
                f"r={self.r} and s={self.s}. Give r values of phi and s of psi."
            )
        intercept = parameters.number(
            "fixed_params['intercept']", given.get("intercept", 0)
        )
        scale, df = (
            parameters.number(f"fixed_params[{name!r}]", given[name], least)
            if name in given
            else None
            for name, least in (("scale", 0), ("df", MIN_DF))
        )
        listed = np.ravel(given.get("beta", [])).tolist()
        beta = np.array([parameters.number("fixed_params['beta']", b) for b in listed])
        if len(beta) != (width := 0 if x is None else x.shape[1]):
            raise ValueError(
                f"fixed_params holds {len(beta)} beta, but there are {width} "
                "regressors. Give one for each column of X, with exogenous=True."
            )
        centre = (
            intercept + (0 if x is None else x.mean(axis=0) @ beta)
        ) / process.gain
        return Model(
            process,
            values,
            "fixed",
            gcov,
            centre,
            0.0,
            scale,
            df,
            regressors=x,
            beta=beta,
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [{}, {"r": 0, "s": 1, "method": "student_t", "exogenous": True}]


def gcov_of(forecaster: MARForecaster, n: int = 0) -> GCov:
    """Return the GCov objective that the parameters describe, for n observations."""
    lags = forecaster.n_lags
    if lags is None:
        order = sum(forecaster._order()) if forecaster.method == "gcov" else 1
        lags = default_lags(order, n)
    return read_gcov(
        forecaster.transforms,
        forecaster.n_transforms,
        lags,
        forecaster.weighting,
    )


def read_gcov(
    transforms: Any, n_transforms: Any, n_lags: Any, weighting: Any = "full"
) -> GCov:
    """Check the settings of a GCov objective."""
    if isinstance(transforms, list | tuple):
        parameters.integer(
            "The number of transforms", len(transforms), 1, _MAX_TRANSFORMS
        )
        probe = np.linspace(-1.5, 2.5, 6)
        with np.errstate(all="ignore"):
            if not all(
                callable(f) and np.shape(f(probe.copy())) == probe.shape
                for f in transforms
            ):
                raise ValueError(
                    "Each of transforms must be a function from an array to an array "
                    "of the same shape."
                )
        family = tuple(transforms)
    else:
        family = parameters.choice(
            "transforms, if not a list of functions,", transforms, FAMILIES
        )
    return GCov(
        Transforms(
            family, parameters.integer("n_transforms", n_transforms, 1, _MAX_TRANSFORMS)
        ),
        parameters.integer("n_lags", n_lags, 1, _MAX_LAGS),
        parameters.choice("weighting", weighting, WEIGHTINGS),
    )
