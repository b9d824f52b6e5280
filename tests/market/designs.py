"""Simulated markets, shared by the tests and the benchmarks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_BURN_IN = 50


@dataclass(frozen=True)
class Design:
    """Walks in logs with one common factor, and GARCH(.10, .85) t(4) shocks.

    Each series has its own volatility, drift, loading and autocorrelation. The ranges
    are uniform, and the drift and the volatility are yearly.
    """

    length: int = 160
    per_year: int = 4
    volatility: tuple[float, float] = (0.05, 0.15)
    drift: tuple[float, float] = (0.0, 0.06)
    correlation: tuple[float, float] = (0.2, 0.6)
    autocorrelation: tuple[float, float] = (0.0, 0.0)
    factor_autocorrelation: float = 0.0

    def logs(self, rng, n_series):
        def each(bounds):
            return rng.uniform(*bounds, n_series)

        share, rho = each(self.correlation), each(self.autocorrelation)
        variances, factor, move, moves = np.ones(n_series + 1), 0.0, 0.0, []
        for z in rng.standard_t(4, (_BURN_IN + self.length, n_series + 1)) / 2**0.5:
            shocks = variances**0.5 * z
            variances = 0.05 + 0.1 * shocks**2 + 0.85 * variances
            factor = _next(factor, self.factor_autocorrelation, shocks[0])
            move = _next(
                move, rho, share**0.5 * factor + (1 - share) ** 0.5 * shocks[1:]
            )
            moves.append(move)
        returns = each(self.volatility) / self.per_year**0.5 * moves[_BURN_IN:]
        return np.cumsum(returns + each(self.drift) / self.per_year, axis=0)

    def bubble(self, peak, height):
        """Return logs that grow by e in two years, and fall in half a year."""
        years = (np.arange(self.length) - peak) / self.per_year
        return height * np.exp(-np.abs(years) / np.where(years < 0, 2, 0.5))

    def prices(self, logs):
        freq = {4: "Q", 12: "M", 365: "D"}[self.per_year]
        dates = pd.period_range("1980", periods=self.length, freq=freq)
        return pd.DataFrame(100 * np.exp(logs), dates).add_prefix("s")


def _next(last, rho, shock):
    return rho * last + (1 - rho**2) ** 0.5 * shock


def ragged(rng, logs):
    """Start half of the series late, end a tenth early, and drop 1% of the prices."""
    n_dates, n_series = logs.shape
    dates = np.arange(n_dates)[:, None]
    starts = rng.integers(n_dates // 2, size=n_series) * (rng.random(n_series) < 0.5)
    lost = rng.integers(n_dates // 4, size=n_series) * (rng.random(n_series) < 0.1)
    missing = (dates < starts) | (dates >= n_dates - lost)
    return np.where(missing | (rng.random(logs.shape) < 0.01), np.nan, logs)


def boom(seed=0, n_series=6, length=80, peak=60, height=1.0):
    """Return quarterly prices whose first half of the series share a bubble."""
    design = Design(length, volatility=(0.04, 0.06), correlation=(0.1, 0.2))
    logs = design.logs(np.random.default_rng(seed), n_series)
    logs[:, : -(-n_series // 2)] += design.bubble(peak, height)[:, None]
    return design.prices(logs)
