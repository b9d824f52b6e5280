"""The episodes of a price: where the smoother expects a bubble, and their dates.

An episode needs an expected height above a critical value. The chain's rungs blur its
ends, so those come from the exact path of the tail process, fitted around its peak.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sktime_mar._math.arrays import Bools, Floats, runs
from sktime_mar._math.detection.rule import Episode, Measures, Rule
from sktime_mar._math.price.bubble import Bubble, growth_times, time_of
from sktime_mar._math.price.filter import Filter, PriceModel
from sktime_mar._math.price.parameters import critical_value
from sktime_mar._math.price.pvalue import PeakTest
from sktime_mar._math.price.walk import DEVIATION, Moves
from sktime_mar.tail_process import TailProcess

_GRID_RATIO, _SHORTEST = 1.12, 0.25  # of the path's times, in moves
_REACH = 6  # times, beyond which a path is negligible


@dataclass(frozen=True)
class Path:
    """The tail path around a peak, which is a number of moves."""

    peak: int
    height: float
    rise_time: float
    fall_time: float

    def steps(self, first: int, stop: int) -> Floats:
        """Return its steps between these numbers of moves."""
        since = np.arange(first, stop + 1) - self.peak
        times = np.where(since < 0, self.rise_time, self.fall_time)
        return self.height * np.diff(np.exp(-np.abs(since) / times))

    def span(self, steps: Floats, volatility: float) -> tuple[int, int]:
        """Return where it stands above the noise, or above half its height.

        The noise is what a walk adds in the time of the rise, at the volatility of the
        series or of the misses around this path, whichever is higher.
        """
        # A price may take far longer to deflate than it took to rise.
        grows = self.rise_time > _SHORTEST
        fall_time = min(self.fall_time, self.rise_time) if grows else self.fall_time
        first = max(self.peak - int(self.rise_time) - 1, 0)
        stop = min(self.peak + int(fall_time) + 1, len(steps))
        misses = DEVIATION * np.abs(steps[first:stop] - self.steps(first, stop)).mean()
        noise = max(volatility, misses) * max(self.rise_time, 1) ** 0.5
        times = np.log(max(self.height / noise, 2))
        start = self.peak - int(times * self.rise_time)
        return max(start, 0), min(self.peak + int(times * fall_time), len(steps)) + 1


def fit_path(
    steps: Floats, peak: int, bubble: Bubble, longest_rise: float, slowest: float
) -> Path:
    """Fit the path to the steps on both sides of a peak, by least squares."""
    reach = int(_REACH * slowest) + 1
    before, after = steps[:peak][::-1][:reach], -steps[peak:][:reach]
    rises, ups, up_energies = _side(before, bubble.psi, 1, longest_rise)
    falls, downs, down_energies = _side(after, bubble.phi, _SHORTEST, slowest)
    sums, energies = np.add.outer(ups, downs), np.add.outer(up_energies, down_energies)
    i, j = np.unravel_index((sums / np.sqrt(energies)).argmax(), sums.shape)
    return Path(
        peak, float(sums[i, j] / energies[i, j]), float(rises[i]), float(falls[j])
    )


def _side(
    steps: Floats, rate: float | None, fastest: float, slowest: float
) -> tuple[Floats, Floats, Floats]:
    """Return times, and for each the steps' weighted sum and the weights' energy."""
    if rate is None:
        count = int(np.log(max(slowest / fastest, 1)) / np.log(_GRID_RATIO)) + 1
        times = fastest * _GRID_RATIO ** np.arange(count)
    else:
        times = np.array([time_of(rate)])
    weights = np.exp(-np.outer(1 / times, np.arange(len(steps))))
    weights *= -np.expm1(-1 / times)[:, None]
    return times, weights @ steps, (weights * weights).sum(axis=1) + 1e-30


class _Peak(NamedTuple):
    height: float  # expected; the higher takes any dates that two share
    count: int
    sign: int
    run_up: int  # the moves since the probability of a bubble was half as high


@dataclass(frozen=True)
class PriceEpisode(Episode):
    """An episode with its fitted path."""

    path: Path


@dataclass(frozen=True)
class PriceSearch:
    """What the model makes of a price, in hindsight."""

    moves: Moves
    model: PriceModel
    rule: Rule

    @cached_property
    def probability(self) -> Floats:
        """Each date's chance of a bubble, in any direction that is watched."""
        none = [1 - each.smoothed.probability for each in self._filters.values()]
        return (1 - np.prod(none, axis=0))[self.moves.counts]

    @property
    def base(self) -> Floats:
        """The prices with the expected bubble taken off."""
        return self._less(self.moves.prices, self._heights[self.moves.counts])

    @cached_property
    def scores(self) -> Floats:
        """Each date's expected height, in the walk's deviations of a month."""
        month = self.moves.volatility * max(self.moves.year / 12, 1) ** 0.5
        return (self._heights / month)[self.moves.counts]

    @cached_property
    def episodes(self) -> list[Episode]:
        """The episodes in order."""
        if not len(self.moves.dates):
            return []
        peaks = sorted(
            (peak for sign in self.rule.signs for peak in self._peaks(sign)),
            reverse=True,
        )
        taken, found = np.zeros(len(self.moves.dates) + 1, bool), []
        for peak in peaks:
            if not taken[peak.count] and (episode := self._dated(peak, taken)):
                taken[episode.start : episode.stop] = True
                found.append(self._above_threshold(self._on_dates(episode)))
        return sorted(filter(self._is_kept, found), key=lambda episode: episode.start)

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates."""
        assert isinstance(episode, PriceEpisode)
        levels, count = self._levels(episode.sign), self.moves.counts[date]
        above = episode.path.height + levels[count] - levels[episode.path.peak]
        price = self.moves.prices[date]
        height = price - self._less(price, episode.sign * above)
        growth = np.expm1(1 / self._growth_time(episode)) if self._grows else np.inf
        return Measures(float(height), float(growth), self._pvalue(episode))

    def tail_process(self, episode: Episode) -> TailProcess | None:
        """Return the distribution of the time to the peak; None if peaks are jumps."""
        if not self._grows:
            return None
        return self._filters[episode.sign].tail_process(self._growth_time(episode))

    @property
    def _grows(self) -> bool:
        return self.model.bubble.psi != 0

    def _growth_time(self, episode: Episode) -> float:
        """Return the smoother's at the peak or, if that may lie ahead, at the last date."""
        ongoing = episode.stop == len(self.moves.prices)
        count = self.moves.counts[-1 if ongoing else episode.peak]
        return float(self._filters[episode.sign].smoothed.growth_time[count])

    @cached_property
    def _filters(self) -> dict[int, Filter]:
        return {
            sign: Filter(
                replace(self.moves, sign=-1) if sign < 0 else self.moves, self.model
            )
            for sign in self.rule.signs
        }

    @cached_property
    def _heights(self) -> Floats:
        heights = [sign * each.smoothed.height for sign, each in self._filters.items()]
        return np.sum(heights, axis=0)

    def _less(self, prices: Floats, heights: Floats) -> Floats:
        return prices * np.exp(-heights) if self.moves.in_logs else prices - heights

    @cached_property
    def _steps(self) -> dict[int, Floats]:
        """The moves less seasons and drift, in each direction."""
        return {
            sign: each.moves.steps - each.walk.drift[-1]
            for sign, each in self._filters.items()
        }

    def _levels(self, sign: int) -> Floats:
        return self._sums[sign][0]

    @cached_property
    def _sums(self) -> dict[int, tuple[Floats, Floats]]:
        """The level after each number of moves: without its drift, and with it."""
        return {
            sign: (
                np.r_[0, self._steps[sign].cumsum()],
                np.r_[0, each.moves.steps.cumsum()],
            )
            for sign, each in self._filters.items()
        }

    @cached_property
    def _critical(self) -> Floats:
        """The height that an episode needs, after each number of moves."""
        alpha = self.rule.alpha / len(self.rule.signs)
        return critical_value("episode", alpha) * self.moves.unit

    @cached_property
    def _slowest(self) -> float:
        return float(growth_times(self.model.bubble, self.moves.year)[0])

    def _peaks(self, sign: int) -> Iterator[_Peak]:
        """Yield the highest level under each hump of the smoother, or of the test.

        A hump of the expected height reaches as far as half of its top, and counts if
        it holds no higher one.
        """
        probability, heights, _ = self._filters[sign].smoothed
        reach, seen = int(_REACH * self._slowest), np.zeros(len(heights), bool)

        def around(top: int, values: Floats) -> slice:
            near = slice(max(top - reach, 0), top + reach + 1)
            return _run(values[near] >= values[top] / 2, near.start, top)

        def highest(dates: slice) -> int:
            return dates.start + int(self._levels(sign)[dates].argmax())

        high = np.flatnonzero(heights > self._critical)
        for top in high[np.argsort(-heights[high], kind="stable")].tolist():
            if not seen[top]:
                hump = around(top, heights)
                if not seen[hump].any():
                    peak, since = highest(hump), around(top, probability).start
                    yield _Peak(heights[top], peak, sign, peak - min(since, hump.start))
                seen[hump] = True
        for rejected in self._test.rejections(self._relative(sign), self.rule.alpha):
            peak = highest(rejected)
            yield _Peak(0.0, peak, sign, peak - around(peak, probability).start)

    def _dated(self, peak: _Peak, taken: Bools) -> PriceEpisode | None:
        """Date a peak in numbers of moves, among those that no higher one has taken.

        The model's fall is one below the drift, and lies partly beyond the data. So the
        price itself must have risen by the critical height, and fallen unless it goes on.
        A rise that came mostly in one step is a jump, and did not grow.
        """
        sign, count = peak.sign, peak.count
        steps, levels = self._steps[sign], self._sums[sign][1]
        # A path slower than its run-up would fit the changes of the drift instead.
        longest_rise = min(max(peak.run_up / 2, 1), self._slowest)
        path = fit_path(steps, count, self.model.bubble, longest_rise, self._slowest)
        start, stop = path.span(steps, self.moves.volatility[count])
        free = _run(~taken[start:stop], start, count)
        top = free.start + int(levels[free].argmax())
        # The rise begins, and the fall ends, below the height at which the episode does.
        length = free.stop - free.start
        climb = levels[max(top - 2 * length, 0) : top + 1]
        climb = climb[climb.argmin() :]
        rise = climb[-1] - climb[0]
        if self.model.bubble.psi is None and np.diff(climb).max(initial=0) > rise / 2:
            return None
        fall = levels[top] - levels[top : top + 2 * length + 1].min()
        enough = self._critical[count]
        if rise > enough and (fall > enough or free.stop == len(levels)):
            return PriceEpisode(free.start, top, free.stop, sign, path)
        return None

    def _on_dates(self, episode: PriceEpisode) -> PriceEpisode:
        """Turn numbers of moves into dates; a peg at either end is left out."""
        counts = self.moves.counts
        after_start, peak, last = counts.searchsorted(
            [episode.start + 1, episode.peak, episode.stop - 1]
        ).tolist()
        stop = len(counts) if episode.stop > counts[-1] else last + 1
        return replace(episode, start=min(after_start - 1, peak), peak=peak, stop=stop)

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

    def _pvalue(self, episode: Episode) -> float:
        first, last = self.moves.counts[[episode.start, episode.stop - 1]]
        return self._test.pvalue(slice(first, last + 1), self._relative(episode.sign))

    @cached_property
    def _test(self) -> PeakTest:
        signs = self.rule.signs
        return PeakTest(self._filters[signs[0]], tuple(map(self._relative, signs)))

    def _relative(self, sign: int) -> int:
        """Return a direction as the test sees it, whose series is the first one's."""
        return sign * self.rule.signs[0]


def _run(mask: Bools, first: int, member: int) -> slice:
    """Return the run of True that holds a position; the mask begins at `first`."""
    spans = first + runs(mask)
    return slice(*spans[np.searchsorted(spans[:, 1], member, side="right")].tolist())
