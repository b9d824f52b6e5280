"""Where a price may have peaked. Either of two things proposes a peak.

- *Evidence*: the score test rejects, alone or together with the smoother's height.
- *Size*: the rise and the fall are greater than bubble-free prices show, as they are or
  in yearly means.

Arrays are by count, the number of moves so far, unless they say otherwise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from sktime_mar._core.arrays import Bools, Floats, run_around, runs
from sktime_mar._models.price.episodes.chain import growth_times
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.episodes.size import LocalHighs, local_highs, yearly_highs
from sktime_mar._models.price.episodes.tail_path import REACH, Path, fit_path
from sktime_mar._models.price.parameters import SPELL_YEARS, critical_value

JOINT_LEVEL = 0.4  # prior: times alpha, the bound on Fisher's product of two p-values


class Peak(NamedTuple):
    """A proposed peak."""

    height: float  # the higher takes any dates that two share
    move: int
    sign: int
    climb: int  # the moves that its rise took
    mean_of: int = 0  # for a peak of yearly means, the moves in one


@dataclass(frozen=True)
class Side:
    """A price in one direction: turned over, if the search is for slumps."""

    filter: Filter

    @cached_property
    def levels(self) -> Floats:
        """The level less its seasons."""
        return np.r_[0, self.filter.moves.steps.cumsum()]

    @cached_property
    def excess(self) -> Floats:
        """The same, less its drift."""
        return self.levels - self.filter.walk.drift[-1] * self.filter.moves.elapsed

    @cached_property
    def steps(self) -> Floats:
        """By move: the change of the excess."""
        return np.diff(self.excess)

    @cached_property
    def slowest(self) -> float:
        """The longest growth time."""
        return float(growth_times(self.filter.model.bubble, self.filter.moves.year)[0])

    @cached_property
    def bubble(self) -> Floats:
        """The smoother's probability and expected height, if the price bears them out.

        The chain takes a lasting change of the drift for a bubble. So a bubble counts
        in full only if the deepest fall near it is half of the greatest height there.
        """
        probability, height, _ = self.filter.smoothed
        span = round(self.slowest) + 1
        lows = minimum_filter1d(self.levels, span, mode="nearest", origin=-(span // 2))
        deepest, greatest = maximum_filter1d([self.levels - lows, height], 2 * span - 1)
        share = np.minimum(2 * deepest, greatest) / np.maximum(greatest, 1e-300)
        return share * np.array([probability, height])

    def evident_peaks(
        self, pvalues: Floats, alpha: float, sides: int
    ) -> Iterator[Peak]:
        """Yield the top of each run that the test marks, or the test and the height.

        The test's `pvalues` already allow for the number of `sides` that are watched.
        """
        moves, (probability, heights, _) = self.filter.moves, self.filter.smoothed
        chances: float = sides
        if not moves.in_logs:
            # With no percentages no boom is large in itself, so alpha is the series'.
            chances *= max(len(moves.dates) / moves.year / SPELL_YEARS, 1)
        critical = critical_value("episode", JOINT_LEVEL * alpha / pvalues / chances)
        marked = (pvalues <= alpha) | (heights > critical * moves.unit)
        for start, stop in runs(marked).tolist():
            top = start + int(self.excess[start:stop].argmax())
            yield self._peak_at(top, heights[start:stop].max(), probability)

    def great_peaks(self, alpha: float) -> Iterator[Peak]:
        """Yield the highs whose size is beyond this share of bubble-free prices."""
        found = local_highs(self.excess, self.filter.moves.year)
        return self._beyond(found, critical_value("size", alpha))

    def great_yearly_peaks(self, alpha: float) -> Iterator[Peak]:
        """Yield those of the yearly means likewise, at half of that share."""
        year = max(round(self.filter.moves.year), 1)
        found = yearly_highs(self.excess, year)
        for peak in self._beyond(found, critical_value("yearly_size", alpha / 2)):
            yield Peak(*peak[:-1], mean_of=year)

    def _beyond(self, found: LocalHighs, critical: Floats) -> Iterator[Peak]:
        # A series in levels has no percentages, and so no size.
        great = (found.sizes > critical) & self.filter.moves.in_logs
        for move, size, climb in zip(*(x[great].tolist() for x in found), strict=True):
            yield Peak(size, move, self.filter.moves.sign, climb)

    def _peak_at(self, move: int, height: float, probability: Floats) -> Peak:
        """Return a peak whose rise began when a bubble was half as likely."""
        first = max(move - int(REACH * self.slowest), 0)
        likely = probability[first : move + 1] >= probability[move] / 2
        climb = move - run_around(likely, first, move).start
        return Peak(height, move, self.filter.moves.sign, climb)

    def path_around(self, peak: Peak, taken: Bools) -> tuple[Path, slice]:
        """Return the path of a peak's bubble, and its counts that are not `taken`.

        A peak may have been proposed on a slope, so the path moves up to its top.
        """
        moves, bubble, top = self.filter.moves, self.filter.model.bubble, peak.move
        steps = uniform_filter1d(self.steps, peak.mean_of or 1, mode="constant")
        while True:
            # A path slower than its climb would fit the changes of the drift instead.
            longest = min(max((peak.climb + top - peak.move) / 2, 1), self.slowest)
            path = fit_path(steps, top, bubble, longest, self.slowest)
            start, stop = path.span(steps, moves.volatility[top])
            start, stop = min(start, peak.move), max(stop, peak.move + 1)
            span = run_around(~taken[start:stop], start, peak.move)
            top = span.start + int(self.excess[span].argmax())
            if peak.mean_of or self.excess[top] <= self.excess[path.peak]:
                return path, span
