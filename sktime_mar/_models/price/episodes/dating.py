"""The episodes of a price: the dates around each proposed peak.

The exact path of the tail process, fitted around a peak, gives an episode's ends. The
price itself must then show the rise and the fall. Until `_on_dates`, an episode's
positions are counts, the number of moves so far.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._core.episodes import (
    LEAST_FALL,
    PATIENCE_YEARS,
    Episode,
    Measures,
    Rule,
)
from sktime_mar._core.interfaces import Observations
from sktime_mar._models.mar.process.tail import steps_left
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.episodes.peaks import Peak, Side
from sktime_mar._models.price.episodes.pvalue import PeakTest
from sktime_mar._models.price.episodes.size import YEARS
from sktime_mar._models.price.episodes.tail_path import Path
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.probability import live_bubble
from sktime_mar._models.price.model import TAIL_INDEX, PriceModel
from sktime_mar._models.price.moves import Moves


@dataclass(frozen=True)
class PriceEpisode(Episode):
    """An episode with its fitted path, and the p-value of all its dates."""

    path: Path
    pvalue: float
    burst: bool

    def has_burst(self, scores: Floats) -> bool:
        """Whether the price itself has given back enough of the path's height."""
        return self.burst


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
        """Each date's "probability" of a bubble, and its "base" price without one.

        Hindsight has the less to say, the likelier it is that the peak still lies
        ahead. So towards the last date the smoother hands over to the live bubble.
        """
        moves, sides = self.moves, self._sides.items()
        history = PriceForecast(
            self.model, moves.prices, moves.positions, moves.per_year
        )
        live = live_bubble(history, self.rule.signs)
        none = np.prod([1 - side.bubble[0] for _, side in sides], axis=0)
        height = sum(sign * side.bubble[1] for sign, side in sides)
        smoothed = np.array([1 - none, height])[:, moves.counts]
        probability, heights = (
            live.undecided * live[:2] + (1 - live.undecided) * smoothed
        )
        return {"probability": probability, "base": self._less(moves.prices, heights)}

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
        found: list[PriceEpisode] = []
        for peak in self._peaks:
            episode = self._dated(peak, found)
            if episode and self._is_shown(episode, found):
                found.append(episode)
        dated = (self._above_threshold(self._on_dates(episode)) for episode in found)
        return sorted(filter(self._is_kept, dated), key=lambda episode: episode.start)

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates."""
        assert isinstance(episode, PriceEpisode)
        excess, count = self._sides[episode.sign].excess, self.moves.counts[date]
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
        return steps_left(self.model.tail_process(self._growth_time(episode)))

    @property
    def _grows(self) -> bool:
        return self.model.bubble.psi != 0

    def _growth_time(self, episode: PriceEpisode) -> float:
        """Return the smoother's at the peak or, if that may lie ahead, the filter's."""
        if not episode.burst:
            return float(self._live_filters[episode.sign].latest.growth_time[0])
        times = self._sides[episode.sign].filter.smoothed.growth_time
        return float(times[self.moves.counts[episode.peak]])

    @cached_property
    def _live_filters(self) -> dict[int, Filter]:
        """Those of the forecaster and the features, which have no hindsight."""
        return {
            sign: Filter(self.moves.live.facing(sign), self.model)
            for sign in self.rule.signs
        }

    @cached_property
    def _sides(self) -> dict[int, Side]:
        return {
            sign: Side(Filter(self.moves.facing(sign), self.model))
            for sign in self.rule.signs
        }

    @cached_property
    def _heights(self) -> Floats:
        sides = self._sides.items()
        return np.sum([sign * side.filter.smoothed.height for sign, side in sides], 0)

    def _less(self, prices: Floats, heights: Floats) -> Floats:
        return prices * np.exp(-heights) if self.moves.in_logs else prices - heights

    @property
    def _peaks(self) -> list[Peak]:
        """Those that evidence proposes and then those of size, each highest first."""
        alpha, n_sides = self.rule.alpha, len(self._sides)
        evident, great, yearly = list[Peak](), list[Peak](), list[Peak]()
        for sign, side in self._sides.items():
            pvalues = self._test.pvalues(self._relative(sign))
            evident += side.evident_peaks(pvalues, alpha, n_sides)
            great += side.great_peaks(alpha / n_sides)
            yearly += side.great_yearly_peaks(alpha / n_sides)
        return [p for kind in (evident, great, yearly) for p in sorted(kind)[::-1]]

    def _dated(self, peak: Peak, found: list[PriceEpisode]) -> PriceEpisode | None:
        """Date a peak among the counts that are still free; None if its own is not."""
        side, taken = self._sides[peak.sign], np.zeros(len(self.moves.dates) + 1, bool)
        for episode in found:
            taken[episode.start : episode.stop] = True
        if taken[peak.move]:
            return None
        path, span = side.path_around(peak, taken)
        top = span.start + int(side.levels[span].argmax())
        before, after = Episode(span.start, top, span.stop, 1).lows(side.levels)
        # A fall that the walk would make in its time is no burst. The size of yearly
        # means has allowed for that already, within the years that it looks at.
        falls = side.levels[top] - side.levels[top : after + 1]
        noise = self.moves.volatility[top] * np.sqrt(np.arange(len(falls)))
        noise[: YEARS * peak.mean_of] = 0
        burst = bool((falls > np.maximum(LEAST_FALL * path.height, noise)).any())
        # A path has no ends, but a bubble lies between its lows, once both are known.
        last = max(after, peak.move) if span.stop < len(taken) else len(taken)
        span = slice(max(span.start, min(before, peak.move)), min(span.stop, last + 1))
        pvalue = self._test.pvalue(span, self._relative(peak.sign))
        return PriceEpisode(span.start, top, span.stop, peak.sign, path, pvalue, burst)

    def _whole(
        self, episode: PriceEpisode, found: list[PriceEpisode]
    ) -> tuple[int, int]:
        """Return the lows of an episode's whole boom and bust."""
        alike = [
            replace(other, sign=1) for other in found if other.sign == episode.sign
        ]
        levels, patience = (
            self._sides[episode.sign].levels,
            PATIENCE_YEARS * self.moves.year,
        )
        return replace(episode, sign=1).lows(levels, patience, alike)

    def _is_rally(self, episode: PriceEpisode, found: list[PriceEpisode]) -> bool:
        """Whether it is a bounce in an earlier bust, whose evidence it borrows."""
        levels = self._sides[episode.sign].levels
        # A rise that regains half of the bust so far has ended it.
        return any(
            old.peak < episode.peak <= self._whole(old, found)[1]
            and levels[episode.peak]
            < (levels[old.peak] + levels[old.peak : episode.peak].min()) / 2
            for old in found
            if old.sign == episode.sign
        )

    def _is_shown(self, episode: PriceEpisode, found: list[PriceEpisode]) -> bool:
        """Whether the price shows the rise that an episode claims, and a fall if due.

        Either side of a peak can decide the path alone, so a crash or a lasting boom
        would pass for a bubble.
        """
        levels = self._sides[episode.sign].levels
        low, _ = replace(episode, sign=1).lows(levels)
        climb = np.diff(levels[low : episode.peak + 1])
        return not (
            self._had_no_boom(episode, climb)
            or self._jumped(climb)
            or self._was_kept(episode)
            or self._is_rally(episode, found)
        )

    def _had_no_boom(self, episode: PriceEpisode, climb: Floats) -> bool:
        return climb.sum() <= max(episode.path.height / 2, 0)

    def _jumped(self, climb: Floats) -> bool:
        return self.model.bubble.psi is None and climb.max(initial=0) > climb.sum() / 2

    def _was_kept(self, episode: PriceEpisode) -> bool:
        return not (episode.burst or self._goes_on(episode))

    def _goes_on(self, episode: PriceEpisode) -> bool:
        """Whether an episode holds the last date.

        A bubble ages while the price stands still, and lasts for its mean time to the
        peak. That time is in moves, which come at the pace of the episode's.
        """
        if episode.stop <= len(self.moves.dates):
            return False
        path, positions = episode.path, self.moves.positions
        moved = positions[np.r_[0, self.moves.dates][max(episode.start - 1, 0) :]]
        left = 1 + (path.rise_time if self._grows else path.fall_time) / TAIL_INDEX
        return bool(positions[-1] - moved[-1] <= left * np.median(np.diff(moved)))

    def _on_dates(self, episode: PriceEpisode) -> PriceEpisode:
        """Turn counts into dates. A peg at an end is left out."""
        counts = self.moves.counts
        after_start, peak, last = counts.searchsorted(
            [episode.start + 1, episode.peak, episode.stop - 1]
        ).tolist()
        held = [after_start - 1 if episode.start < episode.peak else peak, last]
        held += [len(counts) - 1] if self._goes_on(episode) else []
        return replace(episode, start=min(held), peak=peak, stop=max(held) + 1)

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
        return PeakTest(self._sides[signs[0]].filter, tuple(map(self._relative, signs)))

    def _relative(self, sign: int) -> int:
        """Return a direction as the test sees it, whose series is the first one's."""
        return sign * self.rule.signs[0]
