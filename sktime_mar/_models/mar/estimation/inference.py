"""Standard errors and diagnostic tests of a fitted model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from sktime_mar._core.arrays import Floats, Record, bootstrap_pvalue, positive_inverse
from sktime_mar._models.mar.estimation.estimate import (
    LIKELIHOODS,
    Model,
    around_estimate,
)
from sktime_mar._models.mar.estimation.gcov import ChiSquareTest
from sktime_mar._models.mar.estimation.partial_autocorrelations import (
    BOUND,
    to_coefficients,
)
from sktime_mar._models.mar.estimation.regression import robust_covariance
from sktime_mar._models.mar.estimation.residuals import Residuals
from sktime_mar._models.mar.estimation.search import search_gcov
from sktime_mar._models.mar.process.mar import persistence
from sktime_mar._models.mar.process.stable_density import MAX_ALPHA, MAX_BETA, MIN_ALPHA

_N_BOOTSTRAP = 99
PUBLIC_NAMES = {"skew": "beta"}
_RANGES = {"alpha": (0.0, 2.0), "skew": (-1.0, 1.0)}
# Zero is no hypothesis for these.
_POSITIVE = ("alpha", "scale", "df")


@dataclass(frozen=True, eq=False)
class Inference(Record):
    """The covariance of `parameters(model)`, and the specification test."""

    covariance: Floats
    test: ChiSquareTest


def parameters(model: Model, regressors: Iterable[str] = ()) -> dict[str, float]:
    """Name the parameters that the model's method estimates or was given."""
    named = {f"phi_{k}": float(a) for k, a in enumerate(model.process.phi, 1)}
    named |= {f"psi_{k}": float(a) for k, a in enumerate(model.process.psi, 1)}
    named |= zip(regressors, model.beta.tolist(), strict=True)
    if model.method == "gcov":
        return named
    shape = {PUBLIC_NAMES.get(name, name): x for name, x in model.shape.items()}
    return named | {"intercept": model.intercept} | shape


def pvalues(model: Model, estimates: Floats, errors: Floats) -> Floats:
    """Return the two-sided normal p-value of each parameter being 0, or else NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        found = 2 * ndtr(-np.abs(estimates / errors))
    for k, name in enumerate(model.shape, len(found) - len(model.shape)):
        if name in _POSITIVE:
            found[k] = np.nan
    return found


def intervals(model: Model, estimates: Floats, errors: Floats, level: float) -> Floats:
    """Return a row of normal bounds for each parameter; `level` is 1 - coverage."""
    bounds = estimates[:, None] + np.outer(errors, [1, -1]) * ndtri(level / 2)
    for k, name in enumerate(model.shape, len(bounds) - len(model.shape)):
        bounds[k] = bounds[k].clip(*_RANGES.get(name, (-np.inf, np.inf)))
    return bounds


def at_limits(model: Model) -> list[str]:
    """Name the stable parameters that ended on a limit of the search."""
    limits = {"alpha": (MIN_ALPHA, MAX_ALPHA), "skew": (-MAX_BETA, MAX_BETA)}
    return [
        PUBLIC_NAMES.get(name, name)
        for name, value in model.shape.items()
        if np.isclose(value, limits.get(name, ())).any()
    ]


def infer(model: Model, asymptotic: Floats, seed: int) -> Inference:
    """Return the test, and the `asymptotic` covariance where it can be trusted."""
    residuals = _residuals(model)
    z = residuals(model.process.theta[None], derivatives=model.method != "fixed")
    z[:, 0] = residuals.moved(z, _moves(model, residuals))[:, 0]
    test = model.gcov.test(z)
    if model.method == "gcov" and not model.gcov.transforms.regular:
        covariance, test = _bootstrap(model, test, np.random.default_rng(seed))
        return Inference(_with_beta(model, residuals, covariance), test)
    return Inference(asymptotic, test)


def asymptotic_covariance(model: Model) -> Floats:
    """Return the large-sample covariance of `parameters(model)`."""
    if model.method == "fixed":
        return np.zeros((len(parameters(model, map(str, range(len(model.beta))))),) * 2)
    residuals = _residuals(model)
    if model.method == "gcov":
        covariance = model.gcov.covariance(residuals, model.process.theta)
        return _with_beta(model, residuals, covariance)
    return _parametric_covariance(model, residuals)


def _residuals(model: Model) -> Residuals:
    if model.method == "gcov" and model.regressors is not None:
        return around_estimate(model)[0]
    return Residuals(model.sample, model.process.r, model.process.s, model.regressors)


def _moves(model: Model, residuals: Residuals) -> Floats:
    """Return how far the model's beta lies from the one that `residuals` take off."""
    return (model.beta - residuals.beta(model.process.theta)[:1]) / residuals.steps


def _with_beta(model: Model, residuals: Residuals, covariance: Floats) -> Floats:
    """Extend GCov's covariance to regressors.

    Their moments add information. beta has its own error, and follows phi and psi.
    """
    if not residuals.k:
        return covariance
    p, z = residuals.p, residuals(model.process.theta[None])
    information = around_estimate(model)[1].descend(z)[2][0] / 2
    covariance = positive_inverse(positive_inverse(covariance) + information)
    jacobian = np.vstack([np.eye(p), residuals.beta(model.process.theta)[1:].T])
    extended = jacobian @ covariance @ jacobian.T
    extended[p:, p:] += robust_covariance(residuals.x, model.errors)
    return extended


def _parametric_covariance(model: Model, residuals: Residuals) -> Floats:
    process, unit = model.process, residuals.unit
    z = residuals.moved(residuals(process.theta[None]), _moves(model, residuals))
    p, m = residuals.p, residuals.p + residuals.k
    location = (model.offset - residuals.offset) / unit
    if likelihood := LIKELIHOODS.get(model.method):
        point = likelihood.point(location, model.shape, unit)[None]
        covariance = likelihood.covariance(z, point, process.r, residuals.bilinear())
        units = [unit, *likelihood.slopes(model.shape)]
    else:
        design = np.vstack([z[0, 1:], -np.ones(residuals.n)])
        variance = ((z[0, 0] - location) ** 2).sum() / (residuals.n - m - 1)
        covariance, units = variance * positive_inverse(design @ design.T), [unit]
    # Back to the user's units; the intercept also holds centre Phi(1) Psi(1).
    jacobian = np.diag(np.r_[np.ones(p), residuals.steps, units])
    jacobian[p:m, :p] = residuals.beta(process.theta)[1:].T
    jacobian[m, : process.r] = -model.centre * (1 - process.psi.sum())
    jacobian[m, process.r : p] = -model.centre * (1 - process.phi.sum())
    if model.regressors is not None:
        jacobian[m] -= model.regressors.mean(axis=0) @ jacobian[p:m]
    return jacobian @ covariance @ jacobian.T


def _bootstrap(
    model: Model, test: ChiSquareTest, rng: np.random.Generator
) -> tuple[Floats, ChiSquareTest]:
    """Refit on paths rebuilt from resampled residuals."""
    process, errors = model.process, model.errors
    thetas, statistics = [], []
    for _ in range(_N_BOOTSTRAP):
        path = process.simulate(
            len(model.sample), lambda n: rng.choice(errors, n), 1e-3
        )
        residuals = Residuals(path, process.r, process.s)
        point = search_gcov(residuals, model.gcov, residuals.allocations).points[:1]
        theta = to_coefficients(point, process.r)[0]
        thetas.append(theta[0])
        statistics.append(model.gcov.test(residuals(theta)).statistic)
    misses = np.array(thetas) - process.theta
    pvalue = bootstrap_pvalue(test.statistic, np.array(statistics))
    return misses.T @ misses / _N_BOOTSTRAP, replace(test, pvalue=pvalue)


def near_unit_root(model: Model) -> bool:
    """Whether a root is large, and within Dickey and Fuller's 5% distance of 1."""
    largest = max(persistence(model.process.phi), persistence(model.process.psi))
    return largest > np.clip(1 - 14 / len(model.sample), 0.9, BOUND - 1e-6)


def looks_gaussian(errors: Floats) -> bool:
    """Whether the Jarque-Bera test accepts normality at 5%.

    Written out because scipy's version would cost a tenth of a fit.
    """
    z = errors - errors.mean()
    if not z.any():
        return False
    z /= np.abs(z).max()
    square = z * z
    variance = square.mean()
    skewness, kurtosis = (
        (square * z).mean() / variance**1.5,
        (square * square).mean() / variance**2,
    )
    return bool(
        len(z) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24) < -2 * np.log(0.05)
    )
