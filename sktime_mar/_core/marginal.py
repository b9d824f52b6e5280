"""The predictive distribution at one date: a histogram with Pareto tails."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sktime_mar._core.arrays import Floats, Ints, Record

_BIN_DRAWS = 256
_SPLIT = 8
_BEND = 0.002
_LAST_RANK = 8
_TAIL_RANKS = np.geomspace(_LAST_RANK, _BIN_DRAWS, 6)[:-1].round().astype(int)
# The tails are drawn as bins down to this fraction of their probability.
_TAIL_SHARES = np.geomspace(1, 1e-9, 94)[1:]


@dataclass(frozen=True, eq=False)
class Marginal(Record):
    """The distribution of loc + scale X, where the cdf of X is linear between knots."""

    knots: Floats
    levels: Floats
    tail_index: float
    loc: float = 0.0
    scale: float = 1.0

    @classmethod
    def from_draws(
        cls, draws: Floats, tail_index: float, positive: bool = False
    ) -> "Marginal":
        """Summarise equally likely draws; `positive` ones thin out towards zero."""
        ordered = np.sort(draws)
        ranks = _knot_ranks(ordered)
        knots, levels = ordered[ranks], (ranks + 0.5) / len(ordered)
        inner = _SPLIT * _LAST_RANK
        reach = (_TAIL_SHARES ** (-1 / tail_index) - 1) / (
            1 - _SPLIT ** (-1 / tail_index)
        )
        below = knots[0] - (ordered[inner] - knots[0]) * reach[::-1]
        if positive:
            power = min(np.log(ordered[inner] / knots[0]) / np.log(_SPLIT), 1)
            below = knots[0] * _TAIL_SHARES[::-1] ** power
        above = knots[-1] + (knots[-1] - ordered[-1 - inner]) * reach
        knots = np.concatenate([below, knots, above])
        tails = levels[0] * _TAIL_SHARES
        levels = np.concatenate([tails[::-1], levels, 1 - tails])
        rising = np.diff(knots, prepend=-np.inf) > 0
        return cls(knots[rising], levels[rising], tail_index)

    def mixed(self, other: "Marginal", weight: float) -> "Marginal":
        """Return the mixture that gives this weight to the other."""
        knots = np.union1d(*(m.loc + m.scale * m.knots for m in (self, other)))
        levels = (1 - weight) * self.cdf(knots) + weight * other.cdf(knots)
        rising = np.diff(levels, prepend=0) > 0
        heavier = other if weight > 0.5 else self
        return Marginal(knots[rising], levels[rising], heavier.tail_index)

    def affine(self, shift: float, factor: float = 1.0) -> "Marginal":
        """Return the distribution of shift + factor X, for a positive factor."""
        return replace(self, loc=shift + factor * self.loc, scale=factor * self.scale)

    def cdf(self, x: Floats | float) -> Any:
        """Return P(X <= x)."""
        return np.interp((x - self.loc) / self.scale, self.knots, self.levels, 0, 1)

    def ppf(self, p: Floats | float) -> Any:
        """Return the quantiles."""
        return self.loc + self.scale * np.interp(p, self.levels, self.knots)

    def log_pdf(self, x: Floats | float) -> Floats:
        """Return the log density, which keeps its Pareto decay past the last knots."""
        z = (np.asarray(x) - self.loc) / self.scale
        inside = np.clip(z, self.knots[0], self.knots[-1])
        bins = np.clip(np.searchsorted(self.knots, inside) - 1, 0, len(self.knots) - 2)
        heights = np.diff(self.levels)[bins] / np.diff(self.knots)[bins]
        radius = (self.knots[-1] - self.knots[0]) / 2
        decay = (self.tail_index + 1) * np.log1p(np.abs(z - inside) / radius)
        return np.log(heights) - np.log(self.scale) - decay

    def pdf_norm(self, power: float) -> float:
        """Return the integral of the density to this power."""
        masses, widths = np.diff(self.levels), self.scale * np.diff(self.knots)
        return float(widths @ (masses / widths) ** power)

    def mean(self) -> float:
        """Return the mean; NaN if the tails are too heavy to have one."""
        return self.loc + self.scale * self._mean if self.tail_index > 1 else np.nan

    def var(self) -> float:
        """Return the variance; infinite if the tails are too heavy to have one."""
        if self.tail_index <= 2:
            return np.inf
        left, right = self.knots[:-1] - self._mean, self.knots[1:] - self._mean
        squares = (left * left + left * right + right * right) / 3
        return float(np.diff(self.levels) @ squares) * self.scale * self.scale

    def energy(self, x: float | None = None) -> float:
        """Return E|X - x|, or E|X - X'| for an independent copy X'.

        Both hold X within the last knots. So they stay finite, and their difference
        the CRPS, even when the mean does not exist.
        """
        knots, levels = self.knots, self.levels
        if x is None:
            low, high = levels[:-1], levels[1:]
            spread = low * (1 - low) + high * (1 - high) + (high - low) ** 2 / 3
            return float(self.scale * (np.diff(knots) @ spread))
        z = (x - self.loc) / self.scale
        left, right = knots[:-1] - z, knots[1:] - z
        distance = np.abs(left + right) / 2
        around = (left < 0) & (right > 0)
        distance[around] = (left[around] ** 2 + right[around] ** 2) / (
            2 * (right - left)[around]
        )
        beyond = levels[0] * abs(left[0]) + (1 - levels[-1]) * abs(right[-1])
        return float(self.scale * (np.diff(levels) @ distance + beyond))

    @property
    def _mean(self) -> float:
        return float(np.diff(self.levels) @ (self.knots[:-1] + self.knots[1:])) / 2


def _knot_ranks(ordered: Floats) -> Ints:
    """Choose bins wide enough for a smooth density, and split where the cdf bends.

    A bin that spans the gap between two humps would leak probability into it.
    """
    n = len(ordered)
    coarse = np.arange(_BIN_DRAWS, n - _BIN_DRAWS + 1, _BIN_DRAWS)
    fine = coarse[:-1, None] + np.arange(0, _BIN_DRAWS, _BIN_DRAWS // _SPLIT)
    error = np.abs(np.interp(ordered[fine], ordered[coarse], coarse) - fine).max(axis=1)
    bent = error > max(_BEND * n, _BIN_DRAWS / _SPLIT)
    ranks = [_TAIL_RANKS, coarse, fine[bent].ravel(), n - 1 - _TAIL_RANKS]
    return np.unique(np.concatenate(ranks))
