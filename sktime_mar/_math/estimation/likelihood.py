"""The Student-t likelihood of a MAR model, conditional on its first and last values."""

import numpy as np
from scipy.special import digamma, gammaln, zeta

from sktime_mar._math.arrays import Floats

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
    scale, df = np.exp(distribution[:, 1:2]), np.exp(distribution[:, 2])
    x = (z[:, 0] - distribution[:, :1]) / scale
    square = x * x
    inverse = 1 / (df[:, None] + square)
    share = square * inverse
    logs = np.log1p(square / df[:, None]).sum(axis=1)
    pull = (df[:, None] + 1) * x * inverse
    stiffness = (df[:, None] + 1) * inverse * (1 - 2 * share)

    # Derivatives of x by the coefficients, the intercept and the log scale.
    dx = np.empty((n_rows, p + 2, n))
    dx[:, :p], dx[:, p], dx[:, p + 1] = z[:, 1:] / scale[:, None], -1 / scale, -x
    gradient, hessian = np.empty((n_rows, p + 3)), np.empty((n_rows, p + 3, p + 3))
    first = (dx @ pull[:, :, None])[:, :, 0]
    gradient[:, :-1] = first
    gradient[:, -2] += n
    hessian[:, :-1, :-1] = (dx * stiffness[:, None]) @ dx.swapaxes(1, 2)
    hessian[:, -2, :-1] -= first
    hessian[:, :-2, -2] -= first[:, :-1]
    mixed = np.einsum("ijt,nt->nij", bilinear, pull / scale)
    leads = slice(r, r + bilinear.shape[1])
    hessian[:, :r, leads] += mixed
    hessian[:, leads, :r] += mixed.swapaxes(1, 2)

    shares = share.sum(axis=1)
    by_df = n * (digamma(df / 2) - digamma((df + 1) / 2) + 1 / df) / 2
    by_df += (logs - (1 + 1 / df) * shares) / 2
    by_df2 = n * ((zeta(2, df / 2) - zeta(2, (df + 1) / 2)) / 4 - 0.5 / df**2)
    by_df2 += (shares * (1 / df - 1) + (df + 1) * (share * inverse).sum(axis=1)) / (
        2 * df
    )
    gradient[:, -1] = df * by_df
    hessian[:, -1, -1] = df**2 * by_df2 + df * by_df
    pull_by_df = df[:, None] * x * (square - 1) * inverse**2
    hessian[:, -1, :-1] = hessian[:, :-1, -1] = (dx @ pull_by_df[:, :, None])[:, :, 0]
    return _deviance(n, distribution[:, 1], df, logs), 2 * gradient, 2 * hessian
