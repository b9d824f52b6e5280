"""Nonlinear transforms of standardised residuals, with their derivatives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from sktime_mar._core.arrays import Floats

# Each family yields its members as (value, slope), for as long as it is asked.
_Members = Iterator[tuple[Floats, Floats | float]]

# |z| is read as sqrt(z^2 + 0.5^2), which removes the pole of log|z| at zero.
_SMOOTHING = 0.5**2


def _power(z: Floats) -> _Members:
    yield z, 1.0
    value = z
    for k in count(2):
        value, slope = value * z, k * value
        yield value, slope


def _log(z: Floats) -> _Members:
    square = z * z + _SMOOTHING
    for value, slope in _power(np.log(square) / 2):
        yield value, slope * z / square


def _fractional(z: Floats) -> _Members:
    """Yield |z|^(1/2), its signed twin, |z|^(1/3), its signed twin, and so on."""
    square = z * z + _SMOOTHING
    for k in count(2):
        size = square ** (0.5 / k)
        yield size, size * z / square / k
        factor = size / np.sqrt(square)
        yield z * factor, factor * (1 + (1 / k - 1) * z * z / square)


def _robust(z: Floats) -> _Members:
    """Yield z, z w, log w, z w^2, w, z w^3, w^2, ..., where w = 1/(3 + z^2).

    z against z w, the score of a t(3) distribution, pins the coefficients down; the
    even terms tell the allocations of the roots apart.
    """
    yield z, 1.0
    w = 1 / (3 + z * z)
    zw = z * w
    log_slope = -2 * zw
    yield zw, w + zw * log_slope
    yield np.log(w), log_slope
    for k in count(1):
        factor = w**k
        yield zw * factor, factor * (w + (k + 1) * zw * log_slope)
        yield factor, k * factor * log_slope


def _custom(z: Floats, functions: Sequence[Callable]) -> _Members:
    step = 1e-5 * (1 + np.abs(z))
    for function in functions:
        points = np.stack([z, z + step, z - step])
        with np.errstate(all="ignore"):
            value, up, down = np.asarray(function(points.ravel()), float).reshape(
                points.shape
            )
            slope = (up - down) / (2 * step)
        yield (
            np.where(np.isfinite(value), value, np.nan),
            np.nan_to_num(slope, posinf=0, neginf=0),
        )


FAMILIES = {"robust": _robust, "power": _power, "log": _log, "fractional": _fractional}


@dataclass(frozen=True)
class Transforms:
    """A named family with a number of members, or the user's own functions."""

    family: str | tuple[Callable, ...]
    n_members: int

    @property
    def size(self) -> int:
        """K, the number of transformed series; the robust family adds z itself."""
        if isinstance(self.family, str):
            return self.n_members + (self.family == "robust")
        return len(self.family)

    @property
    def regular(self) -> bool:
        """Whether the usual asymptotic errors hold.

        Without z itself the moments can have next to no slope at the truth: even
        transforms of symmetric errors have none at all.
        """
        return self.family in ("robust", "power")

    def __call__(self, z: Floats) -> Floats:
        """Transform residuals, and their derivatives by the chain rule.

        The K transforms go on a new axis, before the dates.
        """
        if isinstance(self.family, str):
            members = FAMILIES[self.family](z[:, 0])
        else:
            members = _custom(z[:, 0], self.family)
        result = np.empty((*z.shape[:2], self.size, z.shape[2]))
        for k, (value, slope) in zip(range(self.size), members, strict=False):
            result[:, 0, k] = value
            for j in range(1, z.shape[1]):
                np.multiply(slope, z[:, j], out=result[:, j, k])
        return result
