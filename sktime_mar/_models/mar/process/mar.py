"""The MAR(r, s) process Phi(L) Psi(1/L) y_t = e_t and its linear filters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from sktime_mar._core.arrays import Floats, Record

MAX_ORDER = 12
_MAX_MEMORY = 2**20


def lag_polynomial(coefficients: Floats) -> Floats:
    """Return (1, -a_1, ..., -a_p)."""
    return np.concatenate([[1.0], -coefficients])


def inverse_roots(coefficients: Floats) -> np.ndarray:
    """Return the reciprocal roots of the lag polynomial, largest modulus first."""
    if len(coefficients) < 2:
        return coefficients
    companion = np.eye(len(coefficients), k=-1)
    companion[0] = coefficients
    roots = np.linalg.eigvals(companion)
    return roots[np.argsort(-np.abs(roots))]


def persistence(coefficients: Floats) -> float:
    """Return the largest modulus of a reciprocal root; below 1 is stationary."""
    return float(np.abs(inverse_roots(coefficients)).max(initial=0.0))


def impulse_response(coefficients: Floats, n: int) -> Floats:
    """Return the first n weights of the inverse of the lag polynomial."""
    return lfilter([1.0], lag_polynomial(coefficients), np.eye(1, n)[0])


def memory(coefficients: Floats, tolerance: float, power: float = 1.0) -> int:
    """Count the steps that hold all but `tolerance` of sum |response|^power."""
    rate = max(persistence(coefficients), 1e-3)
    # Twice the geometric guess leaves room for repeated roots.
    guess = 2 * np.log(tolerance) / (power * np.log(min(rate, 1 - 1e-12)))
    n = int(min(guess, _MAX_MEMORY)) + 2 * len(coefficients) + 1
    rest = np.cumsum(np.abs(impulse_response(coefficients, n)[::-1]) ** power)
    return int(np.count_nonzero(rest > tolerance * rest[-1]))


@dataclass(frozen=True, eq=False)
class Process(Record):
    """The lag coefficients `phi` and the lead coefficients `psi`."""

    phi: Floats
    psi: Floats

    @classmethod
    def from_vector(cls, theta: Floats, r: int) -> "Process":
        """Split (phi_1, ..., phi_r, psi_1, ..., psi_s)."""
        return cls(theta[:r].copy(), theta[r:].copy())

    @property
    def r(self) -> int:
        """The causal order."""
        return len(self.phi)

    @property
    def s(self) -> int:
        """The noncausal order."""
        return len(self.psi)

    @property
    def theta(self) -> Floats:
        """All coefficients, phi first."""
        return np.concatenate([self.phi, self.psi])

    @property
    def gain(self) -> float:
        """Phi(1) Psi(1): what the filter makes of a constant 1."""
        return float((1 - self.phi.sum()) * (1 - self.psi.sum()))

    def u(self, y: Floats) -> Floats:
        """Return u_t = Phi(L) y_t, from position r on."""
        return np.convolve(y, lag_polynomial(self.phi), "valid")

    def v(self, y: Floats) -> Floats:
        """Return v_t = Psi(1/L) y_t, for all but the last s positions."""
        return np.correlate(y, lag_polynomial(self.psi), "valid")

    def residuals(self, y: Floats) -> Floats:
        """Return e_t for all but the first r and the last s positions."""
        return self.v(self.u(y))

    def filter(self, errors: Floats) -> Floats:
        """Turn errors into y along the last axis, with zeros outside the sample."""
        u = lfilter([1.0], lag_polynomial(self.psi), errors[..., ::-1])[..., ::-1]
        return lfilter([1.0], lag_polynomial(self.phi), u)

    def simulate(
        self, n: int, draw: Callable[[int], Floats], tolerance: float
    ) -> Floats:
        """Return n stationary values, from as many errors as `draw` is asked for."""
        before, after = memory(self.phi, tolerance), memory(self.psi, tolerance)
        return self.filter(draw(before + n + after))[before : before + n]

    def ma_weights(self, first: int, last: int) -> Floats:
        """Return c_first, ..., c_last of y_t = sum_h c_h e_{t-h}."""
        start = min(first, 0) - memory(self.phi, 1e-17)
        impulse = np.eye(1, max(last, 0) - start + 1, -start)[0]
        return self.filter(impulse)[first - start : last - start + 1]


def stationary_process(phi: ArrayLike, psi: ArrayLike) -> Process:
    """Build a process from a user's coefficients, refusing nonstationary ones."""
    sides = []
    for name, given in (("phi", phi), ("psi", psi)):
        try:
            coefficients = np.array(given, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            coefficients = np.array([np.nan])
        if coefficients.ndim > 1 or not np.isfinite(coefficients).all():
            raise ValueError(
                f"{name} must be a finite number or a list of them, got {given!r}."
            )
        if len(coefficients) > MAX_ORDER or persistence(coefficients) >= 1:
            raise ValueError(
                f"{name}={given!r} is not a stationary polynomial of order {MAX_ORDER} "
                "or less. Choose coefficients whose reciprocal roots have modulus "
                "below 1."
            )
        sides.append(coefficients)
    return Process(*sides)
