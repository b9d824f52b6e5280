"""The rule for prices: strong peaks that were reached by growth, and their p-values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from sktime_mar._math.arrays import Bools, Floats
from sktime_mar._math.detection import pvalue
from sktime_mar._math.detection.dating import fit_path
from sktime_mar._math.detection.returns import Walk, fit_walk
from sktime_mar._math.detection.rule import Episode, Measures, Rule
from sktime_mar._math.detection.scan import Scan
from sktime_mar._math.detection.scores import Reading
from sktime_mar._math.detection.speeds import Speeds
from sktime_mar._math.detection.xi import path_band, xi
from sktime_mar._math.forecasting.price_walk import levels_of
from sktime_mar._math.trend.decomposition import TrendSettings
from sktime_mar._math.trend.spline import fit_spline
from sktime_mar._math.trend.yearly_cycle import yearly_cycle
from sktime_mar.tail_process import TailProcess

# A Gumbel law that bounds the highest strength in five years of a Gaussian walk.
_SPAN_YEARS = 5
_GUMBEL = (1.55, 0.58)
# Outside these yearly volatilities the bar moves, by _SIZE for each factor e.
_QUIET, _WILD, _SIZE = 0.05, 0.28, 2.9
_RECENT_YEARS = 2
_LEAST_SHARE = 1 / 6  # that the rise is of the path's height, and the fall of the rise


def bar(alpha: float, volatility: float, years: float) -> float:
    """Return the strength that a peak needs, given the yearly volatility.

    A wild price's bubble is worth dating on less evidence. A very quiet one's is
    not, so there the bar rises until `alpha` holds for the whole series.
    """
    location, scale = _GUMBEL
    usual = location - scale * np.log(-np.log1p(-alpha))
    beyond = np.log(np.clip(volatility, _QUIET, _WILD) / max(volatility, 1e-9))
    whole_series = scale * np.log(max(years / _SPAN_YEARS, 1))
    return float(usual + min(_SIZE * beyond, whole_series))


@dataclass(frozen=True)
class PriceSearch:
    """The episodes of one price, at every speed."""

    prices: Floats
    levels: Floats  # log prices if `in_logs`, less seasons and any trend asked for
    in_logs: bool
    speeds: Speeds
    reading: Reading  # the fitted model's view, for the dates outside episodes

    @classmethod
    def of(
        cls,
        prices: Floats,
        positions: Floats,
        per_year: float,
        exact_year: float,
        slower: TrendSettings | None,
        reading: Reading,
    ) -> "PriceSearch":
        """Judge positive prices in proportion, less seasons and a `slower` trend."""
        in_logs, levels = bool(prices.min() > 0), levels_of(prices)
        levels = levels - yearly_cycle(levels, positions, exact_year)
        if slower is None:
            return cls(
                prices, levels, in_logs, Speeds.within(per_year, len(prices)), reading
            )
        trend = fit_spline(positions, levels, slower.spacing, slower.robust)
        speeds = Speeds.within(per_year, len(prices), slower.spacing)
        return cls(prices, levels - trend(positions), in_logs, speeds, reading)

    @property
    def rule(self) -> Rule:
        """The detector's settings."""
        return self.reading.rule

    @cached_property
    def scores(self) -> Floats:
        """Each date's height above its surroundings, in their standard deviations."""
        return self._scan.heights(self._walk)

    @cached_property
    def episodes(self) -> list[Episode]:
        """The episodes in order."""
        found: list[Episode] = []
        peaks = [peak for sign in self.rule.signs for peak in self._peaks(sign)]
        taken = np.zeros(len(self.levels), dtype=bool)
        for _, sign, peak in sorted(peaks, reverse=True):
            if not taken[peak] and (episode := self._dated(sign, peak, taken)):
                taken[episode.start : episode.stop] = True
                found.append(self._above_threshold(episode))
        return sorted(filter(self._is_kept, found), key=lambda episode: episode.start)

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates."""
        height = self.prices[date] - self.base(episode)[date]
        growth = float(np.expm1(1 / episode.fitted_path.rise_time))
        return Measures(height, growth, self._pvalue(episode))

    def tail_process(self, episode: Episode) -> TailProcess:
        """Return the law of the time to the peak, at the episode's own speed."""
        return episode.fitted_path.tail_process()

    def statistic(self, horizon: int) -> tuple[Floats, Floats]:
        """Return xi and the half-width of its band; in an episode, by its own path."""
        values, band = self.reading.statistic(horizon)
        steps = np.abs(self._walk.returns[self._walk.moving])
        noise = float(np.quantile(steps, 1 - self.rule.alpha))
        for episode in self.episodes:
            path, heights = episode.fitted_path, self._heights(episode)
            dates = slice(episode.start, episode.stop)
            values[dates] = xi(path.process, heights, horizon)[0][dates]
            band[dates] = path_band(path.process, heights, noise, horizon)[dates]
        return values, band

    def base(self, episode: Episode) -> Floats:
        """Return the prices from which an episode's heights are measured."""
        gaps = episode.sign * self._walk.volatility * self._heights(episode)
        return self.prices * np.exp(-gaps) if self.in_logs else self.prices - gaps

    @cached_property
    def _walk(self) -> Walk:
        return fit_walk(self.levels)

    @cached_property
    def _scan(self) -> Scan:
        return Scan(self._walk, self.speeds)

    def _heights(self, episode: Episode) -> Floats:
        """Return the heights, in volatilities, above a base that keeps the drift."""
        path, sums = episode.fitted_path, episode.sign * self._walk.returns.cumsum()
        return path.height + sums - sums[path.peak]

    def _pvalue(self, episode: Episode) -> float:
        evidence = self._evidence[episode.sign][episode.start : episode.stop]
        return pvalue.pvalue(float(evidence.max()), self._by_chance)

    @cached_property
    def _evidence(self) -> dict[int, Floats]:
        return {sign: self._scan.evidence(self._walk, sign) for sign in self.rule.signs}

    @cached_property
    def _by_chance(self) -> Floats:
        return pvalue.chance_scores(self._scan, self.rule.signs, self.reading.fit.seed)

    def _peaks(self, sign: int) -> list[tuple[float, int, int]]:
        """Return the strength, the sign and the date of each peak above the bar."""
        strength, rise_times = self._scan.strength(sign)
        volatility = self.in_logs * self._walk.volatility * self.speeds.per_year**0.5
        years = len(self.levels) / self.speeds.per_year
        least = bar(self.rule.alpha / len(self.rule.signs), volatility, years)
        peaks, levels = [], sign * self.levels
        is_peak = (strength > least) & (strength == maximum_filter1d(strength, 5))
        for date in np.flatnonzero(is_peak):
            # The shocks can turn a little before or after the price does.
            reach = 2 + int(min(rise_times[date] / 2, self.speeds.per_year))
            first = max(int(date) - reach, 0)
            peak = first + levels[first : date + reach + 1].argmax()
            peaks.append((float(strength[date]), sign, int(peak)))
        return peaks

    def _dated(self, sign: int, peak: int, taken: Bools) -> Episode | None:
        """Date a peak among the dates that no stronger one has taken, if it grew."""
        speeds = self.speeds
        slowest, recent = 1.5 * speeds.rise_times[0], speeds.years(_RECENT_YEARS)
        path = fit_path(self._walk, sign, peak, slowest, recent)
        if path is None:
            return None
        start, stop = path.span(len(self.levels))
        others = start + np.flatnonzero(taken[start:stop])
        start = int(others[others < peak].max(initial=start - 1)) + 1
        stop = int(others[others > peak].min(initial=stop))
        top = start + int((sign * self.levels[start:stop]).argmax())
        episode = Episode(start, top, stop, sign, path)
        return episode if self._rose_and_fell(episode) else None

    def _rose_and_fell(self, episode: Episode) -> bool:
        """Whether the price itself rose on these dates, and fell unless they go on.

        The path is fitted after drift, so a price that merely stands still can fit it.
        """
        levels, peak = episode.sign * self.levels, episode.peak
        # A fast rise can begin on the date before its first high one.
        rise = levels[peak] - levels[max(episode.start - 1, 0) : peak + 1].min()
        fall = levels[peak] - levels[peak:][: episode.stop - episode.start + 1].min()
        height = episode.fitted_path.height * self._walk.volatility
        ongoing = episode.stop == len(levels)
        return rise > _LEAST_SHARE * height and (ongoing or fall > _LEAST_SHARE * rise)

    def _above_threshold(self, episode: Episode) -> Episode:
        """Narrow an episode to the high dates around its peak, if the user asks."""
        if self.rule.threshold is None:
            return episode
        scores = episode.sign * self.scores
        high = scores > self.rule.high(scores)
        high[episode.peak] = True
        return episode.within(episode.start, high[episode.start : episode.stop])

    def _is_kept(self, episode: Episode) -> bool:
        return episode.stop - episode.start >= self.rule.min_duration and (
            self.rule.name != "strict" or self._pvalue(episode) <= self.rule.alpha
        )
