"""A fitted MAR model, and the estimation that produces it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sktime_mar._core.arrays import Floats, Record, median
from sktime_mar._models.mar.estimation.gcov import GCov
from sktime_mar._models.mar.estimation.likelihoods.likelihood import Likelihood
from sktime_mar._models.mar.estimation.likelihoods.stable import STABLE
from sktime_mar._models.mar.estimation.likelihoods.student_t import STUDENT_T
from sktime_mar._models.mar.estimation.partial_autocorrelations import (
    to_coefficients,
    to_partial,
)
from sktime_mar._models.mar.estimation.regression import Instruments, robust_weights
from sktime_mar._models.mar.estimation.residuals import Residuals
from sktime_mar._models.mar.estimation.search import (
    search_gcov,
    search_likelihood,
    search_ols,
)
from sktime_mar._models.mar.newton import Minima
from sktime_mar._models.mar.process.error_distribution import (
    ErrorDistribution,
)
from sktime_mar._models.mar.process.generalized_t import fit_generalized_t
from sktime_mar._models.mar.process.mar import Process

METHODS = ("gcov", "student_t", "ols", "stable")
LIKELIHOODS = {"student_t": STUDENT_T, "stable": STABLE}

# A second optimum is a rival if it is this far away, and closer in fit than the
# 95% point of chi-square(1).
_RIVAL_DISTANCE = 0.2
_RIVAL_GAP = 3.84


@dataclass(frozen=True, eq=False)
class Model(Record):
    """Phi(L) Psi(1/L) (y_t - centre) = offset + e_t, and the sample it came from.

    Any regressors add beta'(x_t - their mean) on the right.
    """

    process: Process
    sample: Floats
    method: str  # one of METHODS, or "fixed"
    gcov: GCov
    centre: float
    offset: float
    scale: float | None = None
    df: float | None = None
    loglik: float | None = None
    converged: bool = True
    rival: Process | None = None
    regressors: Floats | None = None  # one row a date of the sample
    beta: Floats = field(default_factory=lambda: np.empty(0))
    alpha: float | None = None
    skew: float | None = None  # the beta of stable errors

    @property
    def shape(self) -> dict[str, float]:
        """The parameters of the errors that were estimated or given."""
        values = {
            name: getattr(self, name) for name in ("alpha", "skew", "scale", "df")
        }
        return {name: value for name, value in values.items() if value is not None}

    @property
    def intercept(self) -> float:
        """The constant c of Phi(L) Psi(1/L) y_t = c + beta'x_t + e_t."""
        constant = self.centre * self.process.gain + self.offset
        return constant + float(self.explained(np.zeros(len(self.beta))))

    def explained(self, x: Floats) -> Floats:
        """Return beta'(x_t - their mean in the sample), for rows of regressors."""
        usual = 0.0 if self.regressors is None else self.regressors.mean(axis=0)
        return (x - usual) @ self.beta

    def residuals(self, y: Floats, x: Floats | None = None) -> Floats:
        """Return e_t for all but the first r and the last s positions of y."""
        errors = self.process.residuals(y - self.centre) - self.offset
        if x is None:
            return errors
        return errors - self.explained(x)[self.process.r :][: len(errors)]

    @property
    def errors(self) -> Floats:
        """The residuals of the sample."""
        return self.residuals(self.sample, self.regressors)

    @cached_property
    def error_distribution(self) -> ErrorDistribution:
        """The distribution of offset + e_t."""
        likelihood = likelihood_of(self.method)
        if set(likelihood.names) == set(self.shape):
            return likelihood.distribution(self.offset, **self.shape)
        return fit_generalized_t(self.errors + self.offset, self.scale, self.df)


def likelihood_of(method: str) -> Likelihood:
    """Return the likelihood that judges a method's orders: its own, or Student's."""
    return LIKELIHOODS.get(method, STUDENT_T)


def default_lags(order: int, n: int) -> int:
    """Return the lags of GCov for r + s coefficients and n observations.

    Two lags cannot tell the basins of a higher order apart. Many are noise in a
    short series.
    """
    return 2 if order <= 2 else max(min(max(order, 4), n // 25), 2)


def min_observations(r: int, s: int, n_lags: int) -> int:
    """Return the shortest series that estimation accepts."""
    return 2 * (r + s) + n_lags + 6


def estimate(
    y: Floats, r: int, s: int, method: str, gcov: GCov, x: Floats | None = None
) -> Model:
    """Fit a MAR(r, s) model, with any regressors `x`."""
    residuals = Residuals(y, r, s, x)
    if likelihood := LIKELIHOODS.get(method):
        (minima,) = search_likelihood([residuals], likelihood)
    elif method == "ols":
        minima = search_ols(residuals)
    elif x is None:
        minima = search_gcov(residuals, gcov)
    else:
        # The likelihood picks the basin, and the dates that are outliers.
        pilot = estimate(y, r, s, "student_t", gcov, x)
        residuals, instruments = around_estimate(pilot)
        start = np.r_[to_partial(pilot.process.phi), to_partial(pilot.process.psi)]
        minima = search_gcov(residuals, gcov, start[None], instruments)
    if not np.isfinite(minima.values[0]):
        raise ValueError(
            "GCov has nothing to work with: the transformed residuals are constant or "
            "not finite. Use transforms that are finite for every real number, on a "
            "series with some noise in it."
        )
    thetas = to_coefficients(minima.points[:, : r + s], r)[0]
    beta = residuals.beta(thetas[0])[0] if residuals.k else np.empty(0)
    shape: dict[str, Any] = {}
    loglik = None
    if likelihood:
        moves, point = np.split(minima.points[0, r + s :], [residuals.k])
        beta = beta + moves * residuals.steps if residuals.k else beta
        location, shape = point[0], likelihood.shape(point, residuals.unit)
        loglik = log_likelihood(residuals, minima)
    else:
        z = residuals(thetas[:1], False)[0, 0]
        location = z.mean() if method == "ols" else median(z)
    return Model(
        Process.from_vector(thetas[0], r),
        y,
        method,
        gcov,
        centre=residuals.level,
        offset=float(residuals.offset + residuals.unit * location),
        loglik=loglik,
        converged=bool(minima.converged[0]),
        rival=_rival(minima, thetas, r),
        regressors=x,
        beta=beta,
        **shape,
    )


def log_likelihood(residuals: Residuals, minima: Minima) -> float:
    """Return the log-likelihood at the best minimum, in the units of the series."""
    return float(-minima.values[0] / 2 - residuals.n * np.log(residuals.unit))


def around_estimate(model: Model) -> tuple[Residuals, Instruments]:
    """Set GCov up for a model with regressors, discounting that model's outliers."""
    x, process = model.regressors, model.process
    assert x is not None
    weights = robust_weights(model.errors)
    residuals = Residuals(model.sample, process.r, process.s, x, weights)
    z = residuals(process.theta[None], False)[0, 0]
    return residuals, Instruments.of(x, process.r, process.s, z)


def _rival(minima: Minima, thetas: Floats, r: int) -> Process | None:
    distinct = np.abs(thetas - thetas[0]).max(axis=1) > _RIVAL_DISTANCE
    close = np.flatnonzero(distinct & (minima.values < minima.values[0] + _RIVAL_GAP))
    return Process.from_vector(thetas[close[0]], r) if len(close) else None
