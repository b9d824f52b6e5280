"""Finding and dating episodes, by the calibrated rule or the paper's."""

from dataclasses import dataclass, replace

import numpy as np

from sktime_mar._math.arrays import Bools, median, runs
from sktime_mar._math.detection.rule import PAPER_THRESHOLD, SIGNS, reached_by_growth
from sktime_mar._math.detection.scores import Reading
from sktime_mar._math.trend.decomposition import Decomposition


@dataclass(frozen=True)
class Episode:
    """The dates start <= t < stop, which lie above (sign 1) or below the centre."""

    start: int
    peak: int
    stop: int
    sign: int


def find_episodes(
    reading: Reading, source: Decomposition | None = None
) -> list[Episode]:
    """Return the episodes in order."""
    found = []
    for sign in SIGNS[reading.rule.direction]:
        found += (
            _paper(reading, sign)
            if reading.rule.name == "paper"
            else _calibrated(reading, sign, source)
        )
    joined = _join(reading, sorted(found, key=lambda episode: episode.start))
    return [e for e in joined if e.stop - e.start >= reading.rule.min_duration]


def pvalue(reading: Reading, peak: int) -> float:
    """Bound the chance that the background alone reaches this peak anywhere."""
    one_side = reading.background.pvalue(abs(reading.scores[peak]), len(reading.x))
    return min(one_side * len(SIGNS[reading.rule.direction]), 1.0)


def growth_rate(reading: Reading, episode: Episode) -> float:
    """Return the average growth of the height per step, up to the peak."""
    first = max(min(episode.start, episode.peak - 1), 0)
    heights = episode.sign * (
        reading.x[[first, episode.peak]] - reading.background.centre
    )
    # Growth from a height within the noise would have no bound.
    heights = np.maximum(heights, reading.background.scale[first])
    return float((heights[1] / heights[0]) ** (1 / max(episode.peak - first, 1)) - 1)


def _paper(reading: Reading, sign: int) -> list[Episode]:
    """Return the runs of dates inside the band that hold an exceedance."""
    heights = sign * (reading.x - reading.origin)
    values, band = reading.present_statistic
    threshold = np.quantile(heights, reading.rule.threshold or PAPER_THRESHOLD)
    return [
        Episode(start, start + int(heights[start:stop].argmax()), stop, sign)
        for start, stop in runs(np.abs(values) <= band).tolist()
        if heights[start:stop].max() > threshold
    ]


def _calibrated(
    reading: Reading, sign: int, source: Decomposition | None
) -> list[Episode]:
    """Return the high runs that are significant, grew, and move as the model says."""
    background, rule = reading.background, reading.rule
    scores, heights = sign * reading.scores, sign * (reading.x - background.centre)
    critical, high = rule.critical_value(background, len(scores)), rule.high(scores)
    lowest = np.maximum(np.minimum.accumulate(heights), 0)
    last_low = np.maximum.accumulate(np.where(heights <= 0, np.arange(len(heights)), 0))
    found = []
    for start, stop in runs(scores > high).tolist():
        if scores[start:stop].max() <= critical:
            continue
        peak = start + int(heights[start:stop].argmax())
        enough, half = critical * background.scale[peak], heights[peak] / 2
        grew = reached_by_growth(heights, start, peak, lowest[peak], enough)
        # A model with no leads describes jumps, so there growth disqualifies.
        if grew != (reading.process.s > 0) or peak == 0:
            continue
        # A smooth trend through a downward step leaves a peak and its mirror image.
        if stop < len(heights) and heights[stop] < -half:
            continue
        # So does a trend that falls faster than the price.
        if source is not None:
            run_up = sign * source.prices[last_low[peak] : peak + 1]
            if run_up[-1] - run_up.min() < source.units[peak] * half:
                continue
        run = Episode(start, peak, stop, sign)
        if _follows_model(reading, run):
            found.append(
                _date_by_model(reading, run, critical, high)
                or _date_by_level(reading, run, high)
            )
    return found


def _follows_model(reading: Reading, run: Episode) -> bool:
    """Whether half of the run's xi lie in the band, widened to its own noise."""
    values, band = (part[run.start : run.stop] for part in reading.present_statistic)
    band = band * max(_noise(reading, run), 1)
    return bool((np.abs(values) <= band).sum() >= (np.abs(values) > band).sum())


def _noise(reading: Reading, run: Episode) -> float:
    """Return the run's errors over the usual ones: real bubbles are noisy."""
    return median(np.abs(reading.shocks[run.start : run.stop])) / reading.usual_shock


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
        return _around_peak(run, first, path > high)
    return None


def _date_by_level(reading: Reading, run: Episode, high: float) -> Episode:
    """Keep the dates that are high against the run's own noise, or above half its peak.

    A real bubble is noisier than the background, and its edges drown in that noise.
    """
    noise = _noise(reading, run)
    scores = run.sign * reading.scores[run.start : run.stop]
    top = scores[run.peak - run.start]
    return _around_peak(run, run.start, scores >= min(high * noise, top / 2, top))


def _around_peak(episode: Episode, first: int, kept: Bools) -> Episode:
    """Return the run that holds the peak, among the kept dates from `first` on."""
    spans = first + runs(kept)
    start, stop = spans[
        np.searchsorted(spans[:, 1], episode.peak, side="right")
    ].tolist()
    return replace(episode, start=start, stop=stop)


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
