"""The episodes of a price: where the model finds a bubble, and their dates.

A date is *marked* where the smoother and the score test together speak for a bubble:

    p(the expected height) p(the score) <= JOINT_LEVEL alpha

This is Fisher's product of two p-values. Each run of marked dates has one peak. The
chain's rungs blur an episode's ends, so those come from the exact path of the tail
process, fitted around that peak.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sktime_mar._core.arrays import Bools, Floats, run_around, runs
from sktime_mar._core.episodes import Episode, Measures, Rule
from sktime_mar._core.interfaces import Observations
from sktime_mar._models.mar.process.tail import steps_left
from sktime_mar._models.price.decomposition import decompose
from sktime_mar._models.price.episodes.chain import growth_times
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.episodes.pvalue import PeakTest
from sktime_mar._models.price.episodes.tail_path import REACH, Path, fit_path
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import SPELL_YEARS, critical_value

# Priors. The least fall is a share of the rise, and tells a bubble from a lasting boom.
JOINT_LEVEL, LEAST_FALL = 0.4, 0.2


class _Peak(NamedTuple):
    height: float  # expected; the higher takes any dates that two share
    move: int
    sign: int
    run_up: int  # the moves since the probability of a bubble was half as high


@dataclass(frozen=True)
class PriceEpisode(Episode):
    """An episode with its fitted path, and the p-value of all its dates."""

    path: Path
    pvalue: float
    burst: bool


@dataclass(frozen=True)
class PriceDating:
    """The price model as a detector."""

    model: PriceModel
    rule: Rule

    def search(self, series: Observations) -> "PriceSearch":
        """Read a series."""
        moves = Moves(series.values, series.positions, series.per_year, hindsight=True)
        return PriceSearch(moves, self.model, self.rule)


@dataclass(frozen=True)
class PriceSearch:
    """What the model makes of a price, in hindsight."""

    moves: Moves
    model: PriceModel
    rule: Rule

    @cached_property
    def parts(self) -> dict[str, Floats]:
        """Each date's "probability" of a bubble, and its "base" price without one."""
        return decompose(self.moves, self.model, self.rule.signs)

    @cached_property
    def scores(self) -> Floats:
        """Each date's expected height, in the walk's deviations of a month."""
        month = self.moves.volatility * max(self.moves.year / 12, 1) ** 0.5
        return (self._heights / month)[self.moves.counts]

    @cached_property
    def episodes(self) -> list[PriceEpisode]:
        """The episodes in order."""
        if not len(self.moves.dates):
            return []
        peaks = sorted(
            (peak for sign in self.rule.signs for peak in self._peaks(sign)),
            reverse=True,
        )
        taken, found = np.zeros(len(self.moves.dates) + 1, bool), []
        for peak in peaks:
            if not taken[peak.move] and (episode := self._dated(peak, taken)):
                taken[episode.start : episode.stop] = True
                found.append(self._above_threshold(self._on_dates(episode)))
        return sorted(filter(self._is_kept, found), key=lambda episode: episode.start)

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates."""
        assert isinstance(episode, PriceEpisode)
        excess, count = self._excess[episode.sign], self.moves.counts[date]
        above = episode.path.height + excess[count] - excess[episode.path.peak]
        price = self.moves.prices[date]
        height = price - self._less(price, episode.sign * above)
        growth = np.expm1(1 / self._growth_time(episode)) if self._grows else np.inf
        return Measures(float(height), float(growth), episode.pvalue)

    def time_to_peak(self, episode: Episode) -> tuple[float, float, float] | None:
        """Return the mean steps left and their 90% interval; None for a jump."""
        assert isinstance(episode, PriceEpisode)
        if not self._grows:
            return None
        tail = self.model.tail_process(self._growth_time(episode))
        return (0, 0, 0) if episode.burst else steps_left(tail)

    @property
    def _grows(self) -> bool:
        return self.model.bubble.psi != 0

    def _growth_time(self, episode: PriceEpisode) -> float:
        """Return the smoother's at the peak or, if that may lie ahead, the filter's."""
        if not episode.burst:
            return float(self._live_filters[episode.sign].latest.growth_time[0])
        times = self._filters[episode.sign].smoothed.growth_time
        return float(times[self.moves.counts[episode.peak]])

    @cached_property
    def _live_filters(self) -> dict[int, Filter]:
        """Those of the forecaster and the features, which have no hindsight."""
        return {
            sign: Filter(replace(each.moves, hindsight=False), self.model)
            for sign, each in self._filters.items()
        }

    @cached_property
    def _filters(self) -> dict[int, Filter]:
        moves = self.moves
        return {
            sign: Filter(moves if sign > 0 else replace(moves, sign=-1), self.model)
            for sign in self.rule.signs
        }

    @cached_property
    def _heights(self) -> Floats:
        heights = [sign * each.smoothed.height for sign, each in self._filters.items()]
        return np.sum(heights, axis=0)

    def _less(self, prices: Floats, heights: Floats) -> Floats:
        return prices * np.exp(-heights) if self.moves.in_logs else prices - heights

    @cached_property
    def _levels(self) -> dict[int, Floats]:
        """The level less its seasons after each number of moves, in each direction."""
        filters = self._filters.items()
        return {sign: np.r_[0, each.moves.steps.cumsum()] for sign, each in filters}

    @cached_property
    def _excess(self) -> dict[int, Floats]:
        """The same, less its drift."""
        return {
            sign: levels - self._filters[sign].walk.drift[-1] * self.moves.elapsed
            for sign, levels in self._levels.items()
        }

    @cached_property
    def _steps(self) -> dict[int, Floats]:
        return {sign: np.diff(excess) for sign, excess in self._excess.items()}

    def _critical(self, alpha: Floats | float) -> Floats:
        """Return the height with this p-value, after each number of moves."""
        chances: float = len(self.rule.signs)
        if not self.moves.in_logs:
            # With no percentages no boom is large in itself, so alpha is the series'.
            chances *= max(len(self.moves.dates) / self.moves.year / SPELL_YEARS, 1)
        return critical_value("episode", alpha / chances) * self.moves.unit

    @cached_property
    def _least_move(self) -> Floats:
        return self._critical(self.rule.alpha)

    @cached_property
    def _slowest(self) -> float:
        return float(growth_times(self.model.bubble, self.moves.year)[0])

    def _peaks(self, sign: int) -> Iterator[_Peak]:
        """Yield the highest level in each run of marked dates."""
        probability, heights, _ = self._filters[sign].smoothed
        pvalues, reach = self._test.pvalues(self._relative(sign)), REACH * self._slowest
        marked = heights > self._critical(JOINT_LEVEL * self.rule.alpha / pvalues)
        for start, stop in runs(marked).tolist():
            peak = start + int(self._excess[sign][start:stop].argmax())
            first = max(peak - int(reach), 0)
            likely = probability[first : peak + 1] >= probability[peak] / 2
            run_up = peak - run_around(likely, first, peak).start
            yield _Peak(heights[start:stop].max(), peak, sign, run_up)

    def _dated(self, peak: _Peak, taken: Bools) -> PriceEpisode | None:
        """Date a peak in numbers of moves, among those that no higher one has taken.

        Either side of a peak can decide the path alone, so the price itself must show
        both: the rise that the episode claims, and a fall unless it goes on. A rise
        that came mostly in one step is a jump, and did not grow.
        """
        sign, count = peak.sign, peak.move
        steps, levels = self._steps[sign], self._levels[sign]
        # A path slower than its run-up would fit the changes of the drift instead.
        longest_rise = min(max(peak.run_up / 2, 1), self._slowest)
        path = fit_path(steps, count, self.model.bubble, longest_rise, self._slowest)
        start, stop = path.span(steps, self.moves.volatility[count])
        free = run_around(~taken[start:stop], start, count)
        top = free.start + int(levels[free].argmax())
        # The rise and the fall outlast the episode, but a higher price ends them.
        length = free.stop - free.start
        first = max(top - 2 * length, 0)
        near = levels[first : top + 2 * length + 1]
        below = run_around(near <= levels[top], first, top)
        climb = levels[below.start : top + 1]
        climb = climb[climb.argmin() :]
        rise = climb[-1] - climb[0]
        if self.model.bubble.psi is None and np.diff(climb).max(initial=0) > rise / 2:
            return None
        fall = levels[top] - levels[top : below.stop].min()
        least = self._least_move[count]
        grew = rise > max(least, path.height / 2)
        burst = fall > max(least, LEAST_FALL * rise)
        if not (grew and (burst or free.stop == len(levels))):
            return None
        pvalue = self._test.pvalue(free, self._relative(sign))
        return PriceEpisode(free.start, top, free.stop, sign, path, pvalue, burst)

    def _on_dates(self, episode: PriceEpisode) -> PriceEpisode:
        """Turn numbers of moves into dates; a peg at either end is left out."""
        counts = self.moves.counts
        after_start, peak, last = counts.searchsorted(
            [episode.start + 1, episode.peak, episode.stop - 1]
        ).tolist()
        stop = len(counts) if episode.stop > counts[-1] else last + 1
        return replace(episode, start=min(after_start - 1, peak), peak=peak, stop=stop)

    def _above_threshold(self, episode: PriceEpisode) -> PriceEpisode:
        """Narrow an episode to the high dates around its peak, if the user asks."""
        if self.rule.threshold is None:
            return episode
        scores = episode.sign * self.scores
        high = scores > self.rule.high(scores)
        high[episode.peak] = True
        return episode.within(episode.start, high[episode.start : episode.stop])

    def _is_kept(self, episode: PriceEpisode) -> bool:
        return episode.stop - episode.start >= self.rule.min_duration and (
            self.rule.name != "strict" or episode.pvalue <= self.rule.alpha
        )

    @cached_property
    def _test(self) -> PeakTest:
        signs = self.rule.signs
        return PeakTest(self._filters[signs[0]], tuple(map(self._relative, signs)))

    def _relative(self, sign: int) -> int:
        """Return a direction as the test sees it, whose series is the first one's."""
        return sign * self.rule.signs[0]
