"""Dating the deviations of a price from its spline, with results in prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Floats, tail_share
from sktime_mar._core.episodes import Episode, Measures, Rule
from sktime_mar._core.interfaces import Dating, Observations, Search
from sktime_mar._models.mar.detection.episodes import LevelSearch
from sktime_mar._models.mar.trend.background import fit_backgrounds
from sktime_mar._models.mar.trend.decomposition import Trend
from sktime_mar._models.mar.trend.walks import walks_like

_N_WALKS = 199


@dataclass(frozen=True)
class DetrendedDating:
    """A model that is given the deviations from a trend."""

    dating: Dating
    trend: Trend

    def search(self, series: Observations) -> "DetrendedSearch":
        """Read a series."""
        trend, positions = self.trend, series.positions
        x = trend.remove(positions, series.values)
        # What an exact trend leaves is rounding error, in which no peak means anything.
        if np.ptp(x) * trend.affine(positions)[1].max() < 1e-9 * np.ptp(series.values):
            x = np.zeros(len(x))
        found = self.dating.search(replace(series, values=x, earlier=None))
        return DetrendedSearch(found, trend, series)


@dataclass(frozen=True)
class DetrendedSearch:
    """What that model finds in them."""

    found: Search
    trend: Trend
    series: Observations

    @property
    def rule(self) -> Rule:
        """What counts as a bubble."""
        return self.found.rule

    @cached_property
    def episodes(self) -> Sequence[Episode]:
        """The episodes in order."""
        return [
            episode
            for episode in self.found.episodes
            if self.rule.name != "strict"
            or self.measure(episode, episode.peak).pvalue <= self.rule.alpha
        ]

    @property
    def scores(self) -> Floats:
        """The height of the bubble, in standard deviations of the ordinary moves."""
        return self.found.scores

    @property
    def parts(self) -> dict[str, Floats]:
        """The trend; or the price model's parts, with the trend in the base."""
        positions, parts = self.series.positions, self.found.parts
        if "base" in parts:
            return parts | {"base": self.trend.restore(positions, parts["base"])}
        return {"trend": self.trend(positions)}

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates.

        A MAR's p-value takes the background for Gaussian, and what a spline leaves of
        a price is not. So the episode must also stand out among detrended walks.
        """
        own = self.found.measure(episode, date)
        unit = self.trend.affine(self.series.positions[[date]])[1][0]
        pvalue = own.pvalue
        if isinstance(self.found, LevelSearch):
            highest = np.abs(self.scores[episode.start : episode.stop]).max()
            pvalue = max(pvalue, float(tail_share(highest, self._by_chance)))
        return Measures(unit * own.height, own.growth_rate, pvalue)

    def time_to_peak(self, episode: Episode) -> tuple[float, float, float] | None:
        """Return the mean steps left and their 90% interval; None for a jump."""
        return self.found.time_to_peak(episode)

    def statistic(self, horizon: int) -> tuple[Floats, Floats]:
        """Return a MAR's xi and the half-width of its band."""
        assert isinstance(self.found, LevelSearch)
        return self.found.statistic(horizon)

    @cached_property
    def _by_chance(self) -> Floats:
        """The highest score of each walk after the same spline, in increasing order."""
        assert isinstance(self.found, LevelSearch)
        rng, highest = np.random.default_rng(self.found.fit.seed), []
        for walks in walks_like(self.series.values, _N_WALKS, rng):
            x = np.array(self.trend.settings.deviations(self.series.positions, walks))
            calm = np.ones(x.shape, dtype=bool)
            scores = fit_backgrounds(x, calm, self.rule.alpha).score(x)
            highest.append(np.max([s * scores for s in self.rule.signs], axis=(0, 2)))
        return np.sort(np.concatenate(highest))
