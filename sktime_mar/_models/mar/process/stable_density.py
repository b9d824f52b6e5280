"""The standard alpha-stable density, by inversion of its characteristic function.

In Nolan's parameterisation S0, which is continuous at alpha = 1, and for t > 0,

    log cf(t) = -t^alpha - i beta tan(pi alpha / 2) (t - t^alpha),
    f(x) = Re integral from 0 to infinity of exp(-i t x) cf(t) dt / pi.

On the real axis the integrand oscillates ever faster as x grows. Along a ray turned
into the complex plane it decays instead, so the trapezoid rule in log |t| keeps its
relative accuracy far into the tails. The factor exp(-i t x) is the same for every alpha
and beta, which makes a table of the density one product with a stored matrix.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from sktime_mar._core.arrays import Floats

# At alpha = 2 or |beta| = 1 a tail falls faster than any power, and drowns in rounding.
MIN_ALPHA, MAX_ALPHA, MAX_BETA = 0.5, 1.999, 0.999

_TURN = np.exp(-1j * np.pi / 8)
_STEP = 0.07
_DECAY = 50.0  # the integral ends where |t|^alpha reaches this
_RADII = np.exp(np.arange(-24, np.log(_DECAY) / MIN_ALPHA + 0.1, _STEP))
# The table is even in v = asinh(distance / _WIDTH), and coarser in the tails.
_WIDTH = 0.05
_NEAR, _FAR = np.arange(0, 7.2, 0.025), np.arange(7.2, 13.1, 0.15)
_HALF = np.r_[_NEAR, _FAR]
_NODES = np.r_[-_HALF[:0:-1], _HALF]


class StableDensity:
    """The log density at location 0 and scale 1, for one alpha and beta.

    Arrays of them give a column for each pair. All must lie close to the first pair,
    whose nodes they share; differences between the columns are then smooth.
    """

    def __init__(self, alpha: ArrayLike, beta: ArrayLike) -> None:
        alphas, betas = np.atleast_1d(alpha, beta)
        self._alphas = alphas
        # The ray turns one way right of this point, and the other way left of it.
        log_end = np.log(_DECAY) / alphas[0]
        self._origin = float(-betas[0] * _phase(alphas[0], log_end))
        t = _TURN * _RADII[: np.searchsorted(_RADII, np.exp(log_end)), None]
        even = -np.exp(alphas * np.log(t))
        odd = 1j * t * (self._origin + betas * _phase(alphas, np.log(t)))
        left, right = _invert(even + odd), _invert(even - odd)
        self._spline = CubicSpline(_NODES, np.log(np.vstack([left[:0:-1], right])))

    @property
    def mode(self) -> float:
        """The node of the table at which the first density is highest."""
        highest = self._spline(_NODES)[:, 0].argmax()
        return float(self._origin + _WIDTH * np.sinh(_NODES[highest]))

    def __call__(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log density and its first two derivatives by x, one x a row."""
        distance = x - self._origin
        v = np.arcsinh(distance / _WIDTH)
        inside = np.clip(v, _NODES[0], _NODES[-1])
        value, slope, bend = (self._spline(inside, order) for order in range(3))
        if (beyond := v != inside).any():
            # The slope tends to Pareto's, as the next term of the tail's series fades.
            side, past = np.sign(v[beyond, None]), np.abs(v - inside)[beyond, None]
            rate, pareto = min(self._alphas[0], 1), -1 - self._alphas
            excess, fading = side * slope[beyond] - pareto, np.exp(-rate * past)
            value[beyond] += pareto * past + excess * (1 - fading) / rate
            slope[beyond] = side * (pareto + excess * fading)
            bend[beyond] = -rate * excess * fading
        dv = 1 / np.hypot(distance[:, None], _WIDTH)
        return value, slope * dv, (bend - slope * distance[:, None] * dv) * dv * dv


def _phase(alpha: Floats, log_t: np.ndarray) -> np.ndarray:
    """Return tan(pi alpha / 2) (1 - t^(alpha - 1)), without its 0 / 0 at alpha = 1."""
    gap = np.where(alpha == 1, 1e-100, alpha - 1)
    return np.expm1(gap * log_t) / np.tan(np.pi * gap / 2)


def _invert(log_cf: np.ndarray) -> Floats:
    """Return the density at the nodes from 0 on, for columns of log cf on the ray."""
    near, far = (kernel[:, : len(log_cf)] for kernel in _kernels())
    # A constant adds nothing to the real part. Without it the tails keep their digits.
    return np.vstack([near @ np.exp(log_cf), far @ np.expm1(log_cf)]).real


@cache
def _kernels() -> tuple[np.ndarray, np.ndarray]:
    """Return exp(-i t x) dt / pi, by distance and t, for the near and the far nodes."""
    t = _TURN * _RADII
    weights = _STEP * t / np.pi
    weights[0] /= -np.expm1(-_STEP)  # stands for all the smaller t too
    exponents = -1j * np.outer(_WIDTH * np.sinh(_HALF), t)
    # Exact zeros, since products with subnormal numbers are slow.
    kernel = np.where(exponents.real < -100, 0, np.exp(exponents)) * weights
    return kernel[: len(_NEAR)], kernel[len(_NEAR) :]
