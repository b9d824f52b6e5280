"""The MAR(r, s) forecaster."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster
from sktime_mar._models.mar.specification import Specification
from sktime_mar._sktime.forecasts import EXOGENOUS_TAGS
from sktime_mar._sktime.settings import read_mar

__all__ = ["MARForecaster"]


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
    method : {"gcov", "student_t", "ols", "stable"}, default="gcov"
        The generalized covariance estimator, which assumes no error distribution;
        Student-t maximum likelihood; least squares, for r=0 or s=0 only; or maximum
        likelihood with alpha-stable errors, which needs five residuals a parameter.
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
    params_, std_errors_, pvalues_ : pandas.Series
        Indexed "phi_1", ..., "psi_1", ..., then by any columns of `X`, then any
        "intercept". Student-t errors add "scale" and "df". Stable errors add "alpha",
        "beta" and "scale", in the parameterisation S0.
    cov_params_ : pandas.DataFrame
    residuals_ : pandas.Series
    spec_test_ : object with ``statistic``, ``df`` and ``pvalue``
    loglik_, aic_, bic_ : float or None
        None for a method without a likelihood.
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
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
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

    @property
    def _model(self) -> Specification:
        return read_mar(self, self.r, self.s)

    def _learn(self, prices: Prices, refit: bool) -> None:
        if refit:
            model = self._model
            needed = model.needed(len(self._regressor_names))
            prices.require(needed, f"a MAR({self.r},{self.s}) fit", not model.is_known)
            if model.fixed is None:
                self._check_regressors()
            self._result = model.fit(prices.values, self._x)
            self._warn_of_caveats()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [{}, {"r": 0, "s": 1, "method": "student_t", "exogenous": True}]
