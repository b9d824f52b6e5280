"""The part of a price's step that comes with the time of year, as in crops and houses.

It is a sum of harmonics, estimated at each year's end from the years so far. A harmonic
counts only as far as the years agree on it, so one violent year makes no season.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from sktime_mar._core.arrays import Floats, Ints

LEVEL = 0.05  # of the F test that a harmonic must pass
_HARMONICS = 6  # enough for any pattern of twelve months
_LEAST_YEARS = 3  # that can show a scatter


@dataclass(frozen=True)
class Seasons:
    """The harmonics as they were known in each year."""

    per_year: float
    origin: float
    coefficients: Floats  # by year; the cosines, then the sines

    @classmethod
    def of(
        cls, steps: Floats, starts: Floats, ends: Floats, origin: float, per_year: float
    ) -> "Seasons":
        """Regress the steps, which run between these positions, on each harmonic's."""
        years = ((starts - origin) // per_year).astype(int)
        n_years, n = years.max(initial=0) + 1, min(int(per_year / 2), _HARMONICS)
        if n_years < _LEAST_YEARS or not n:
            return cls(per_year, origin, np.zeros((1, 0)))

        def mean(values: Floats) -> Floats:
            return np.bincount(years, values) / np.maximum(np.bincount(years), 1)

        first, last = _waves(np.array([starts, ends]) - origin, per_year, n)
        basis = np.hstack([last.real - first.real, last.imag - first.imag])
        surprises = steps - mean(steps)[years]
        variances = mean(surprises**2)
        counted = np.cumsum(variances > 0, dtype=np.int64)
        products, squares = (
            np.array([np.bincount(years, terms) for terms in rows])
            for rows in (basis.T * surprises, basis.T**2)
        )
        known, first_year = np.zeros((n_years + 1, 2 * n)), _LEAST_YEARS
        # The weights are renewed whenever the history doubles, so the work is linear.
        while first_year <= n_years:
            past = slice(2 * first_year - 1)
            usual = variances[:first_year].sum() / max(counted[first_year - 1], 1)
            # Turbulent years count for less, and a calm one for at most two usual ones.
            weights = usual / (variances[past] + usual + 1e-300) * (variances[past] > 0)
            known[first_year : 2 * first_year] = _shrunk_slopes(
                weights * products[:, past], weights * squares[:, past], counted[past]
            ).T[first_year - 1 :]
            first_year *= 2
        return cls(per_year, origin, known)

    def backdated(self) -> "Seasons":
        """Give the first years, which knew of no seasons, the first estimate."""
        years = np.maximum(np.arange(len(self.coefficients)), _LEAST_YEARS)
        known = self.coefficients.take(years, axis=0, mode="clip")
        return Seasons(self.per_year, self.origin, known)

    def added(self, starts: Floats, steps: Floats | Ints | float) -> Floats:
        """Return what the seasons add in so many steps, as known at their start."""
        n = self.coefficients.shape[1] // 2
        years: Ints = ((starts - self.origin) // self.per_year).astype(int)
        known = self.coefficients.take(years, axis=0, mode="clip")
        waves = _waves(starts - self.origin, self.per_year, n)
        now = (known[..., :n] - 1j * known[..., n:]) * waves
        return np.einsum("...h,...h", now, _waves(steps, self.per_year, n) - 1).real


def _waves(times: Floats | Ints | float, per_year: float, n: int) -> np.ndarray:
    """Return cos + i sin of each harmonic, along a last axis."""
    # A calendar has few places in its year, and sines are dear.
    phases, places = np.unique(times % per_year, return_inverse=True)
    angles = np.outer(2 * np.pi * phases / per_year, np.arange(1, n + 1))
    return np.exp(1j * angles)[places.reshape(np.shape(times))]


def _shrunk_slopes(products: Floats, squares: Floats, n_years: Ints) -> Floats:
    """Return the slopes up to each year, times 1 - (critical F) / F if positive."""
    sums, energies = products.cumsum(axis=1), squares.cumsum(axis=1)
    # At two steps a cycle the sine is zero, but for rounding.
    slopes = sums / (energies + 1e-9 * energies.max(axis=0) + 1e-300)
    scatter = (products**2).cumsum(axis=1) + slopes * (
        slopes * (squares**2).cumsum(axis=1) - 2 * (products * squares).cumsum(axis=1)
    )
    power, noise = (sum(np.split(x, 2)) for x in (sums**2, np.maximum(scatter, 0)))
    n = np.maximum(n_years, 2)
    by_chance = noise * n / (n - 1) * fdtri(2, 2 * (n - 1), 1 - LEVEL)
    kept = np.maximum(power - by_chance, 0) / (power + 1e-300)
    return slopes * np.tile(kept * (n_years >= _LEAST_YEARS), (2, 1))
