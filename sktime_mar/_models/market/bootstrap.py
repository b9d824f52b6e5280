"""The test of a common bubble. Nothing on a date uses a later price.

With no bubble the market's move is an AR(1), m(t) = rho(t) m(t-1) + e(t), where rho(t)
is estimated from the moves up to t. The *rise* H(t, tau) sums the moves with weights
that fall by e in the time tau, and the statistic is

    S(t) = max over tau of  H(t, tau) / its standard deviation

A replicate gives each error e(t) a random sign: a wild bootstrap. One sign serves all
the series on a date, so their correlation stays, and so does each date's turbulence.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sktime_mar._core.arrays import Floats, Ints, bootstrap_pvalue, lagged, runs
from sktime_mar._core.episodes import Episode
from sktime_mar._models.market.moves import MarketMoves

# Priors: a fast, an ordinary and a slow bubble, and the moves before the first verdict.
GROWTH_YEARS, WARM_UP = (0.5, 2.0, 6.0), 12
# An episode must beat the strongest date of this share of histories with no bubble.
_TYPICAL = 0.5
N_REPLICATES = 1999


@dataclass(frozen=True)
class MarketTest:
    """The arrays are by date. One with no move repeats the date before it."""

    market: MarketMoves
    statistic: Floats  # 0 in the warm-up
    pvalues: Floats  # 1 in the warm-up
    sides: Ints  # the direction that gave the statistic
    maxima: Floats  # by replicate: its highest statistic on any date

    @classmethod
    def of(
        cls, prices: Floats, years: Floats, signs: tuple[int, ...], seed: int
    ) -> Self:
        """Test prices by date and series, whose dates lie at these `years`."""
        market = MarketMoves.of(prices)
        moved = market.counts > 0
        rows, maxima = _bootstrap(market.moves[moved], years[moved], signs, seed)
        statistic, pvalues, sides = rows[moved.cumsum()].T
        return cls(market, statistic, pvalues, sides.astype(np.int64), maxima)

    @property
    def is_possible(self) -> bool:
        """Whether any date lies beyond the warm-up."""
        return bool(self.sides.any())

    def pvalue(self, dates: slice = slice(None)) -> float:
        """Return the chance, with no bubble, of so high a statistic on any date."""
        highest = self.statistic[dates][self.sides[dates] != 0].max(initial=-np.inf)
        return bootstrap_pvalue(highest, self.maxima)

    def episodes(self, alpha: float) -> list[Episode]:
        """Return the spells with a p-value of at most alpha that chance seldom makes.

        A spell goes on over dates whose p-value stays within twice alpha.
        """
        found = []
        for sign in (1, -1):
            near = (self.sides == sign) & (self.pvalues <= 2 * alpha)
            for first, stop in runs(near):
                on = first + np.flatnonzero(self.pvalues[first:stop] <= alpha)
                if not len(on):
                    continue
                dates = slice(int(on[0]), int(on[-1]) + 1)
                if self.pvalue(dates) <= max(_TYPICAL, alpha):
                    peak = dates.start + (sign * self.market.levels[dates]).argmax()
                    found.append(Episode(dates.start, int(peak), dates.stop, sign))
        return sorted(found, key=lambda episode: episode.start)


def persistence(moves: Floats) -> Floats:
    """Return rho, from 0 to 1, as each move knows it.

    Least squares is raised by Kendall's bias, (1 + 3 rho) / n. And a long sum varies as
    1 / (1 - rho)^2, whose mean over the estimate's own variance, (1 - rho^2) / n, is to
    second order its value 1.5 (1 + rho) / n further on.
    """
    before, n = lagged(moves), np.arange(1, len(moves) + 1)
    rho = np.cumsum(moves * before) / np.maximum(np.cumsum(before**2), 1e-300)
    return np.clip(rho + (1 + 3 * rho + 1.5 * (1 + rho)) / n, 0, 1)


def _bootstrap(
    moves: Floats, years: Floats, signs: tuple[int, ...], seed: int
) -> tuple[Floats, Floats]:
    """Return rows of statistic, p-value and side, and each replicate's maximum.

    There is a row for each number of moves, from none on.
    """
    rhos, rng = persistence(moves), np.random.default_rng(seed)
    errors = moves - rhos * lagged(moves)
    decays = np.exp(-np.diff(years, prepend=years[:1])[:, None] / GROWTH_YEARS)
    rows = np.tile([0.0, 1.0, 0.0], (len(moves) + 1, 1))
    # The first path keeps every sign, and so is the market itself.
    move, maxima = np.zeros(1 + N_REPLICATES), np.full(1 + N_REPLICATES, -np.inf)
    rise = np.zeros((len(GROWTH_YEARS), len(move)))
    move_variance, (covariance, variance) = 0.0, np.zeros((2, len(GROWTH_YEARS)))
    for t, (rho, error, decay) in enumerate(zip(rhos, errors, decays, strict=True)):
        kept = rng.random(len(move)) < 0.5
        kept[0] = True
        move = rho * move + error * (2.0 * kept - 1)
        rise = decay[:, None] * rise + move
        # The exact moments of the move and the rise, over all choices of signs.
        move_variance = rho**2 * move_variance + error**2
        carried = decay * rho * covariance
        variance = decay**2 * variance + 2 * carried + move_variance
        covariance = carried + move_variance
        if t >= WARM_UP:
            scores = rise / np.sqrt(variance + 1e-300)[:, None]
            by_sign = np.array([(sign * scores).max(axis=0) for sign in signs])
            paths, side = by_sign.max(axis=0), signs[by_sign[:, 0].argmax()]
            rows[t + 1] = paths[0], np.mean(paths >= paths[0]), side
            maxima = np.maximum(maxima, paths)
    return rows, maxima[1:]
