"""Coordinates in which the stationary region is a box: partial autocorrelations."""

import numpy as np

from sktime_mar._core.arrays import Floats

BOUND = 0.999


def to_partial(coefficients: Floats) -> Floats:
    """Return the partial autocorrelations of one polynomial, kept inside the box."""
    partial = coefficients.copy()
    for k in range(len(partial) - 1, -1, -1):
        last = partial[k] = min(max(partial[k], -BOUND), BOUND)
        head = partial[:k]
        partial[:k] = (head + last * head[::-1]) / (1 - last**2)
    return partial


def to_coefficients(partial: Floats, r: int) -> tuple[Floats, Floats]:
    """Map rows of partial autocorrelations to rows of (phi, psi).

    Also returns the derivatives, indexed by row, coefficient and coordinate.
    """
    n_rows, p = partial.shape
    theta = partial.copy()
    jacobian = np.zeros((n_rows, p, p))
    jacobian[:] = np.eye(p)
    for first, stop in ((0, r), (r, p)):
        for k in range(first + 1, stop):
            mirrored = theta[:, first:k][:, ::-1].copy()
            block = jacobian[:, first:k]
            block -= partial[:, k, None, None] * block[:, ::-1]
            block[:, :, k] = -mirrored
            theta[:, first:k] -= partial[:, k, None] * mirrored
    return theta, jacobian
