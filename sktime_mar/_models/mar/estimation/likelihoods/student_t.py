"""The Student-t likelihood. A point is (location, log scale, log df)."""

import numpy as np
from scipy.special import digamma, gammaln, zeta

from sktime_mar._core.arrays import Floats, positive_inverse
from sktime_mar._models.mar.estimation.likelihoods.likelihood import (
    Likelihood,
    add_bilinear,
)
from sktime_mar._models.mar.process.generalized_t import GeneralizedT

# Bounds on (intercept, log scale, log df), for residuals of unit robust scale.
# Tied residuals would drive the scale to zero; df=200 is Gaussian to the eye.
LOWER = np.array([-np.inf, np.log(1e-3), np.log(0.3)])
UPPER = np.array([np.inf, np.inf, np.log(200.0)])
START = np.array([0.0, np.log(0.85), np.log(4.0)])


def deviance(z: Floats, distribution: Floats) -> Floats:
    """Return -2 log L for rows of residuals and of (intercept, log scale, log df)."""
    df = np.exp(distribution[:, 2])
    x = (z - distribution[:, :1]) / np.exp(distribution[:, 1:2])
    logs = np.log1p(x * x / df[:, None]).sum(axis=1)
    return _deviance(z.shape[1], distribution[:, 1], df, logs)


def _deviance(n: int, log_scale: Floats, df: Floats, logs: Floats) -> Floats:
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * np.pi) / 2
    return (df + 1) * logs - 2 * n * (constant - log_scale)


def descend(
    z: Floats, distribution: Floats, r: int, bilinear: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return -2 log L with its gradient and Hessian in (phi, psi, beta, *distribution).

    `z` holds the residuals and their derivatives; `bilinear` holds their second
    derivatives by phi_i and psi_j, indexed by i, j and date.
    """
    n_rows, p, n = z.shape[0], z.shape[1] - 1, z.shape[2]
    precision, dfs = np.exp(-distribution[:, 1:2]), np.exp(distribution[:, 2:])
    x = (z[:, 0] - distribution[:, :1]) * precision
    ratio = x * x / dfs
    rest = 1 / (1 + ratio)
    share, weight = ratio * rest, (1 + 1 / dfs) * rest
    pull = weight * x

    # Derivatives of x by the coefficients, the intercept and the log scale.
    dx = np.empty((n_rows, p + 2, n))
    dx[:, :p], dx[:, p], dx[:, p + 1] = z[:, 1:] * precision[:, None], -precision, -x
    gradient, hessian = np.empty((n_rows, p + 3)), np.empty((n_rows, p + 3, p + 3))
    # The derivatives of the pull by those three and by log df, and then the pull.
    pulls = np.empty((n_rows, p + 4, n))
    np.multiply(dx, (weight * (1 - 2 * share))[:, None], out=pulls[:, :-2])
    pulls[:, -2], pulls[:, -1] = pull * (share - 1 / (dfs + 1)), pull
    sums = pulls @ dx.swapaxes(1, 2)
    hessian[:, :, :-1], first = sums[:, :-1], sums[:, -1]
    hessian[:, :-1, -1], gradient[:, :-1] = sums[:, -2], first
    gradient[:, -2] += n
    hessian[:, -2, :-1] -= first
    hessian[:, :-2, -2] -= first[:, :-1]
    add_bilinear(hessian, pull * precision, r, bilinear)

    df, logs, shares = dfs[:, 0], np.log1p(ratio).sum(axis=1), share.sum(axis=1)
    half, more = df / 2, df / 2 + 0.5
    shape = half * (n * (digamma(half) - digamma(more)) + logs)
    gradient[:, -1] = shape + n / 2 - more * shares
    hessian[:, -1, -1] = (
        shape
        + n * half**2 * (zeta(2, half) - zeta(2, more))
        + (1 - more) * shares
        - more * (share * share).sum(axis=1)
    )
    return _deviance(n, distribution[:, 1], df, logs), 2 * gradient, 2 * hessian


def covariance(z: Floats, points: Floats, r: int, bilinear: Floats) -> Floats:
    """Return the inverse of the observed information of the first row."""
    return positive_inverse(descend(z, points, r, bilinear)[2][0] / 2)


STUDENT_T = Likelihood(
    "Student-t maximum likelihood",
    GeneralizedT,
    ("scale", "df"),
    ("scale", "df"),
    LOWER,
    UPPER,
    descend,
    covariance,
)
