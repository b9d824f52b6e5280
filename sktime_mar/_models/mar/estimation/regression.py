"""The regressors' part of Phi(L) Psi(1/L) y_t = c + beta'x_t + e_t.

GCov cannot find beta alone: independent regressors look like more error. So for any
phi and psi, beta is a regression of the filtered series on x, which discounts outliers.
In turn, x at the neighbouring dates gives GCov more moments for phi and psi.
"""

from dataclasses import dataclass

import numpy as np

from sktime_mar._core.arrays import Floats, median, robust_scale

_DF = 3  # of the Student-t score that sets the weights
_ROUNDS = 12


def slopes(x: Floats, targets: Floats, weights: Floats | None = None) -> Floats:
    """Regress each row of `targets` on x and a constant; return rows of slopes."""
    weights = np.ones(len(x)) if weights is None else weights
    centred = x - np.average(x, axis=0, weights=weights)
    sizes, root = np.abs(centred).max(axis=0) + 1e-300, np.sqrt(weights)[:, None]
    found = np.linalg.lstsq(centred / sizes * root, targets.T * root, rcond=None)[0]
    return found.T / sizes


def robust_weights(errors: Floats) -> Floats:
    """Return the weights that Student-t errors give to their dates."""
    return 1 / (_DF + _standardised(errors)[0] ** 2)


def robust_slopes(x: Floats, target: Floats) -> Floats:
    """Return the slopes of one target, reweighted until outliers count little."""
    beta = np.zeros(x.shape[1])
    for _ in range(_ROUNDS):
        beta = slopes(x, target[None], robust_weights(target - x @ beta))[0]
    return beta


def robust_covariance(x: Floats, errors: Floats) -> Floats:
    """Return the sandwich covariance of `robust_slopes`, for a known target."""
    (z, scale), weights = _standardised(errors), robust_weights(errors)
    variance = np.mean((z * weights) ** 2) / np.mean((_DF - z * z) * weights**2) ** 2
    spread = x.std(axis=0)
    correlations = np.atleast_2d(np.cov((x / spread).T))
    inverse = np.linalg.inv(correlations) / np.outer(spread, spread)
    return scale**2 * variance * inverse / (len(x) - x.shape[1] - 1)


@dataclass(frozen=True)
class Instruments:
    """The moments that say that an error is unrelated to x at the dates around it."""

    basis: Floats  # of those x, scaled so that each moment has variance 1

    @classmethod
    def of(cls, x: Floats, r: int, s: int, z: Floats) -> "Instruments":
        """Use r lags and s leads of x, for errors that are spread like `z`."""
        x = (x - x.mean(axis=0)) / x.std(axis=0)
        around = np.hstack([x[k : k + len(z)] for k in range(r + s + 1)])
        own = np.column_stack([np.ones(len(z)), x[r : r + len(z)]])
        around -= own @ np.linalg.lstsq(own, around, rcond=None)[0]
        axes, sizes, _ = np.linalg.svd(around, full_matrices=False)
        spread = max(np.std(z / (_DF + z * z)), 1e-6)
        return cls(axes[:, sizes > 1e-6 * len(z) ** 0.5] / spread)

    def descend(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return their chi-square, its gradient and its Gauss-Newton Hessian."""
        errors = z[:, :1]
        weights = 1 / (_DF + errors * errors)
        moments = (errors * weights) @ self.basis
        changes = (z[:, 1:] * (_DF - errors * errors) * weights**2) @ self.basis
        return (
            (moments**2).sum(axis=(1, 2)),
            2 * (changes * moments).sum(axis=2),
            2 * changes @ changes.swapaxes(1, 2),
        )


def _standardised(errors: Floats) -> tuple[Floats, float]:
    centred = errors - median(errors)
    scale = max(robust_scale(centred), 1e-12 * np.abs(errors).max(), 1e-300)
    return centred / scale, scale
