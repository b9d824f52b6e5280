"""The episodes of a series with no trend, by the calibrated rule or the paper's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_mar._math.arrays import Floats, median, runs
from sktime_mar._math.detection.paper_rule import paper_episodes
from sktime_mar._math.detection.rule import Episode, Measures, Rule
from sktime_mar._math.detection.scores import Reading
from sktime_mar.tail_process import TailProcess


@dataclass(frozen=True)
class LevelSearch:
    """The episodes of one series, as heights above a stationary background."""

    reading: Reading
    units: Floats  # what a height of 1 is worth as a price

    @property
    def rule(self) -> Rule:
        """The detector's settings."""
        return self.reading.rule

    @property
    def scores(self) -> Floats:
        """Each date's height, in background standard deviations."""
        return self.reading.scores

    @cached_property
    def episodes(self) -> list[Episode]:
        """The episodes in order."""
        find = paper_episodes if self.rule.name == "paper" else _calibrated
        found = [e for sign in self.rule.signs for e in find(self.reading, sign)]
        joined = _join(self.reading, sorted(found, key=lambda episode: episode.start))
        return [e for e in joined if e.stop - e.start >= self.rule.min_duration]

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates."""
        reading, background = self.reading, self.reading.background
        one_side = background.pvalue(abs(self.scores[episode.peak]), len(reading.x))
        return Measures(
            self.units[date] * (reading.x[date] - background.centre),
            _growth_rate(reading, episode),
            min(one_side * len(self.rule.signs), 1.0),
        )

    def tail_process(self, episode: Episode) -> TailProcess | None:
        """Return the distribution of the time to the peak; None if peaks are jumps."""
        fit = self.reading.fit
        return fit.tail_process() if fit.model.process.psi.any() else None


def _growth_rate(reading: Reading, episode: Episode) -> float:
    """Return the average growth of the height per step, up to the peak."""
    first = max(min(episode.start, episode.peak - 1), 0)
    heights = episode.sign * (
        reading.x[[first, episode.peak]] - reading.background.centre
    )
    # Growth from a height within the noise would have no bound.
    heights = np.maximum(heights, reading.background.scale[first])
    return float((heights[1] / heights[0]) ** (1 / max(episode.peak - first, 1)) - 1)


def _calibrated(reading: Reading, sign: int) -> list[Episode]:
    """Return the high runs whose peak is significant, and was reached by growth."""
    background, rule = reading.background, reading.rule
    scores, heights = sign * reading.scores, sign * (reading.x - background.centre)
    critical, high = rule.critical_value(background, len(scores)), rule.high(scores)
    lowest = np.maximum(np.minimum.accumulate(heights), 0)
    found = []
    for start, stop in runs(scores > high).tolist():
        if scores[start:stop].max() <= critical:
            continue
        peak = start + int(heights[start:stop].argmax())
        enough = critical * background.scale[peak]
        grew = _reached_by_growth(heights, start, peak, lowest[peak], enough)
        # A model with no leads describes jumps, so there growth disqualifies.
        if peak and grew == (reading.process.s > 0):
            run = Episode(start, peak, stop, sign)
            found.append(
                _date_by_model(reading, run, critical, high)
                or _date_by_level(reading, run, high)
            )
    return found


def _date_by_model(
    reading: Reading, run: Episode, critical: float, high: float
) -> Episode | None:
    """Date a run by the tail process, if a single error explains it.

    The ends of a run of high dates move with the noise. The path that the largest
    error makes through the model does not.
    """
    shock = run.start + int((run.sign * reading.errors[run.start : run.stop]).argmax())
    weights, before = reading.tail_path
    first = max(shock - before, 0)
    stop = min(shock - before + len(weights), len(reading.x))
    if not first <= run.start < run.stop <= stop:
        return None
    path = reading.errors[shock] * weights[first - shock + before :][: stop - first]
    path /= reading.background.scale[first:stop]
    rest = (reading.scores[first:stop] - path)[run.start - first : run.stop - first]
    path *= run.sign
    explained = np.abs(rest).max() < critical < path[shock - first]
    if explained and path[run.peak - first] > high:
        return run.within(first, path > high)
    return None


def _date_by_level(reading: Reading, run: Episode, high: float) -> Episode:
    """Keep the dates that are high against the run's own noise, or above half its peak.

    A real bubble is noisier than the background, and its edges drown in that noise.
    """
    noise = median(np.abs(reading.shocks[run.start : run.stop])) / reading.usual_shock
    scores = run.sign * reading.scores[run.start : run.stop]
    top = scores[run.peak - run.start]
    return run.within(run.start, scores >= min(high * noise, top / 2, top))


def _join(reading: Reading, episodes: list[Episode]) -> list[Episode]:
    """Merge overlapping episodes under the higher peak."""
    joined: list[Episode] = []
    for episode in episodes:
        if joined and episode.start < joined[-1].stop:
            last = joined.pop()
            higher = max(last, episode, key=lambda e: abs(reading.scores[e.peak]))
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
