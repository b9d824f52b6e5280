"""The spectral tail process of a MAR model: the shape and the timing of a bubble."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.process.mar import Process, memory, stationary_process


class Tail:
    """The distribution of the steps since the peak; `TailProcess` describes it."""

    def __init__(
        self,
        phi: float | Sequence[float] | Floats,
        psi: float | Sequence[float] | Floats,
        alpha: float,
    ) -> None:
        self._process = stationary_process(phi, psi)
        if not (isinstance(alpha, int | float | np.number) and 0.05 <= alpha < np.inf):
            raise ValueError(
                f"alpha must be a tail index of at least 0.05, got {alpha!r}."
            )
        self.phi, self.psi, self.alpha = phi, psi, alpha
        ahead, behind = (
            memory(a, 1e-17, alpha) for a in (self._process.psi, self._process.phi)
        )
        self._support = np.arange(-ahead, behind + 1)
        self._sizes = np.abs(self._process.ma_weights(-ahead, behind))
        self._pmf = _masses(self._sizes, alpha)
        self._cdf = np.minimum(np.cumsum(self._pmf), 1.0)

    def __getstate__(self) -> dict[str, Any]:
        return {"phi": self.phi, "psi": self.psi, "alpha": self.alpha}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Tail.__init__(self, state["phi"], state["psi"], state["alpha"])

    def __repr__(self) -> str:
        return f"TailProcess(phi={self.phi}, psi={self.psi}, alpha={self.alpha:.4g})"

    def pmf(self, h: ArrayLike) -> Any:
        """Return P[N = h]."""
        return _mass_at(h, self._support, self._pmf)

    def cdf(self, h: ArrayLike) -> Any:
        """Return P[N <= h]."""
        return np.interp(np.floor(h), self._support, self._cdf, 0, 1)

    def sf(self, h: ArrayLike) -> Any:
        """Return P[N > h]."""
        at_least = np.minimum(np.cumsum(self._pmf[::-1])[::-1], 1.0)
        return np.interp(np.floor(h) + 1, self._support, at_least, 1, 0)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least h with P[N <= h] >= q, for 0 < q < 1."""
        levels = np.asarray(q, float)
        if not np.all((levels > 0) & (levels < 1)):
            raise ValueError(
                f"Probabilities must lie strictly between 0 and 1, got {q!r}."
            )
        # The slack keeps a rounding error from skipping an exact hit.
        return self._support[np.searchsorted(self._cdf[:-1], levels * (1 - 1e-13))]

    def mean(self) -> float:
        """Return E[N]."""
        return float(self._support @ self._pmf)

    def var(self) -> float:
        """Return the variance of N."""
        return float((self._support - self.mean()) ** 2 @ self._pmf)

    def median(self) -> int:
        """Return the median of N."""
        return int(self.ppf(0.5))

    def interval(self, confidence: float) -> tuple[int, int]:
        """Return the equal-tailed interval for N."""
        low, high = self.ppf(_tails(confidence))
        return int(low), int(high)

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: Any = None
    ) -> Any:
        """Draw N."""
        return np.random.default_rng(random_state).choice(
            self._support, size, p=self._pmf
        )

    def expected_time_to_peak(self) -> float:
        """Return E[-N | N < 0]: the steps left to a bubble that is still growing."""
        return float(-self._support[self._support < 0] @ self._growing())

    def time_to_peak_pmf(self, steps: ArrayLike) -> Any:
        """Return P[-N = steps | N < 0]."""
        return _mass_at(
            steps, -self._support[self._support < 0][::-1], self._growing()[::-1]
        )

    def time_to_peak_interval(self, confidence: float = 0.9) -> tuple[int, int]:
        """Return the equal-tailed interval for -N, given N < 0."""
        low, high = 1 + np.searchsorted(
            np.cumsum(self._growing()[::-1])[:-1], _tails(confidence)
        )
        return int(low), int(high)

    def X(self, h: ArrayLike, N: ArrayLike) -> Any:
        """Return X_h = c_{h+N} / c_N, the path of y relative to its value at t."""
        return self._path(self._process, h, N)

    def U(self, h: ArrayLike, N: ArrayLike) -> Any:
        """Return U_h = Phi(L) X_h, which is zero after the peak."""
        return self._path(Process(np.empty(0), self._process.psi), h, N)

    def V(self, h: ArrayLike, N: ArrayLike) -> Any:
        """Return V_h = Psi(1/L) X_h, which is zero before the peak."""
        return self._path(Process(self._process.phi, np.empty(0)), h, N)

    def _growing(self) -> Floats:
        sizes = self._sizes[self._support < 0]
        if not sizes.any():
            raise ValueError(
                "Without a noncausal part a peak is a jump, and is never ahead. Use "
                "psi != 0."
            )
        return _masses(sizes, self.alpha)

    def _path(self, numerator: Process, h: ArrayLike, N: ArrayLike) -> Any:
        steps, since = np.asarray(h), np.asarray(N)
        if (
            np.any(steps % 1)
            or np.any(since % 1)
            or max(np.abs(steps).max(), np.abs(since).max()) > 1e6
        ):
            raise ValueError(
                "h and N must be whole numbers of steps, at most a million."
            )
        level = _weights_at(self._process, since.astype(int))
        if not np.all(level):
            raise ValueError(
                f"N={N!r} has probability zero under {self!r}; see pmf(N)."
            )
        return _weights_at(numerator, (steps + since).astype(int)) / level


def steps_left(tail: Tail) -> tuple[float, float, float]:
    """Return the mean time to the peak of a growing bubble, and its 90% interval."""
    return tail.expected_time_to_peak(), *tail.time_to_peak_interval(0.9)


def _mass_at(points: ArrayLike, support: np.ndarray, masses: Floats) -> Any:
    x = np.asarray(points, float)
    return (np.interp(x, support, masses, 0, 0) * (np.floor(x) == x))[()]


def _masses(sizes: Floats, alpha: float) -> Floats:
    masses = (sizes / sizes.max()) ** alpha
    return masses / masses.sum()


def _weights_at(process: Process, h: np.ndarray) -> Floats:
    return process.ma_weights(h.min(), h.max())[h - h.min()]


def _tails(confidence: float) -> Floats:
    if not 0 < confidence < 1:
        raise ValueError(
            f"confidence must lie strictly between 0 and 1, got {confidence!r}."
        )
    return np.array([1 - confidence, 1 + confidence]) / 2
