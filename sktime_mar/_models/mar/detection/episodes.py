"""The episodes of a series with no trend, by the calibrated rule or the paper's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Floats, median, runs
from sktime_mar._core.episodes import Episode, Measures, Rule
from sktime_mar._core.interfaces import Observations
from sktime_mar._models.mar.detection.paper_rule import paper_episodes
from sktime_mar._models.mar.detection.scored_series import ScoredSeries
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.tail import steps_left


@dataclass(frozen=True)
class PaperDating:
    """The paper's model as a detector of a series with no trend."""

    fit: Callable[[Floats], Fit]
    rule: Rule

    def search(self, series: Observations) -> "LevelSearch":
        """Read a series."""
        x = series.with_earlier
        return LevelSearch(x, self.fit(x), self.rule)


class LevelSearch(ScoredSeries):
    """The episodes of one series, as heights above a stationary background."""

    @property
    def parts(self) -> dict[str, Floats]:
        """Nothing: this model gives no probability and no base."""
        return {}

    @cached_property
    def episodes(self) -> list[Episode]:
        """The episodes in order."""
        find = paper_episodes if self.rule.name == "paper" else _calibrated
        found = [e for sign in self.rule.signs for e in find(self, sign)]
        joined = _join(self, sorted(found, key=lambda episode: episode.start))
        return [e for e in joined if e.stop - e.start >= self.rule.min_duration]

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates."""
        one_side = self.background.pvalue(abs(self.scores[episode.peak]), len(self.x))
        return Measures(
            self.x[date] - self.background.centre,
            _growth_rate(self, episode),
            min(one_side * len(self.rule.signs), 1.0),
        )

    def time_to_peak(self, episode: Episode) -> tuple[float, float, float] | None:
        """Return the mean steps left and their 90% interval; None for a jump."""
        return steps_left(self.fit.tail_process()) if self.process.psi.any() else None


def _growth_rate(series: ScoredSeries, episode: Episode) -> float:
    """Return the average growth of the height per step, up to the peak."""
    first = max(min(episode.start, episode.peak - 1), 0)
    heights = episode.sign * (
        series.x[[first, episode.peak]] - series.background.centre
    )
    # Growth from a height within the noise would have no bound.
    heights = np.maximum(heights, series.background.scale[first])
    return float((heights[1] / heights[0]) ** (1 / max(episode.peak - first, 1)) - 1)


def _calibrated(series: ScoredSeries, sign: int) -> list[Episode]:
    """Return the high runs whose peak is significant, and was reached by growth."""
    background, rule = series.background, series.rule
    scores, heights = sign * series.scores, sign * (series.x - background.centre)
    critical = background.critical_value(rule.alpha / len(rule.signs), len(scores))
    high = rule.high(scores)
    lowest = np.maximum(np.minimum.accumulate(heights), 0)
    found = []
    for start, stop in runs(scores > high).tolist():
        if scores[start:stop].max() <= critical:
            continue
        peak = start + int(heights[start:stop].argmax())
        enough = critical * background.scale[peak]
        grew = _reached_by_growth(heights, start, peak, lowest[peak], enough)
        # A model with no leads describes jumps, so there growth disqualifies.
        if peak and grew == (series.process.s > 0):
            run = Episode(start, peak, stop, sign)
            found.append(
                _date_by_model(series, run, critical, high)
                or _date_by_level(series, run, high)
            )
    return found


def _date_by_model(
    series: ScoredSeries, run: Episode, critical: float, high: float
) -> Episode | None:
    """Date a run by the tail process, if a single error explains it.

    The ends of a run of high dates move with the noise. The path that the largest
    error makes through the model does not.
    """
    shock = run.start + int((run.sign * series.errors[run.start : run.stop]).argmax())
    weights, before = series.tail_path
    first = max(shock - before, 0)
    stop = min(shock - before + len(weights), len(series.x))
    if not first <= run.start < run.stop <= stop:
        return None
    path = series.errors[shock] * weights[first - shock + before :][: stop - first]
    path /= series.background.scale[first:stop]
    rest = (series.scores[first:stop] - path)[run.start - first : run.stop - first]
    path *= run.sign
    explained = np.abs(rest).max() < critical < path[shock - first]
    if explained and path[run.peak - first] > high:
        return run.within(first, path > high)
    return None


def _date_by_level(series: ScoredSeries, run: Episode, high: float) -> Episode:
    """Keep the dates that are high against the run's own noise, or above half its peak.

    A real bubble is noisier than the background, and its edges drown in that noise.
    """
    noise = median(np.abs(series.shocks[run.start : run.stop])) / series.usual_shock
    scores = run.sign * series.scores[run.start : run.stop]
    top = scores[run.peak - run.start]
    return run.within(run.start, scores >= min(high * noise, top / 2, top))


def _join(series: ScoredSeries, episodes: list[Episode]) -> list[Episode]:
    """Merge overlapping episodes under the higher peak."""
    joined: list[Episode] = []
    for episode in episodes:
        if joined and episode.start < joined[-1].stop:
            last = joined.pop()
            higher = max(last, episode, key=lambda e: abs(series.scores[e.peak]))
            episode = replace(
                higher, start=last.start, stop=max(last.stop, episode.stop)
            )
        joined.append(episode)
    return joined


def _reached_by_growth(
    heights: Floats, start: int, peak: int, base: float, enough: float
) -> bool:
    """Whether a peak owes most of its height, or `enough`, to steps but the largest.

    `base` is the height that the rise began from. A spike, a jump and a level shift
    all get their height in one step.
    """
    largest = np.diff(heights[max(start - 1, 0) : peak + 1]).max(initial=0)
    return bool(heights[peak] - base - largest > min(heights[peak] / 2, enough))
