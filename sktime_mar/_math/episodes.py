"""Finding and dating episodes: the calibrated rule and the paper's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from sktime_mar._math.arrays import Bools, Floats, median, runs
from sktime_mar._math.background import Background
from sktime_mar._math.fit import Fit
from sktime_mar._math.process import Process, inverse_roots, memory
from sktime_mar._math.xi import calibrated_band, standard_error, xi

RULES = ("calibrated", "paper")
SIGNS = {"up": (1,), "down": (-1,), "both": (1, -1)}
_PAPER_THRESHOLD = 0.975


def makes_bubbles(process: Process) -> bool:
    """Whether the model has leads, and with several, a run-up that does not oscillate."""
    if process.s < 2:
        return process.s == 1
    leading = inverse_roots(process.psi)[0]
    return bool(abs(leading.imag) < 1e-6 and leading.real >= 0)


def in_paper(process: Process) -> bool:
    """Whether the model is one of the paper's two for bubbles."""
    return process.s == 1 and process.r <= 1


@dataclass(frozen=True)
class Rule:
    """The settings of a detector."""

    name: str
    alpha: float
    threshold: float | None
    direction: str
    min_duration: int

    def check_model(self, process: Process) -> None:
        """Refuse a model that this rule's theory does not cover."""
        order = f"MAR({process.r},{process.s})"
        if self.name == "paper" and max(process.r, process.s) > 1:
            raise ValueError(
                f"The paper's rule covers MAR(1,1), MAR(0,1) and MAR(1,0), not {order}. Use rule='calibrated'."
            )
        if process.s and not makes_bubbles(process):
            raise ValueError(
                f"The fitted {order} has psi={process.psi.round(2)}, whose leading root is complex or "
                "negative. It describes growing oscillations, not bubbles. Use s=1."
            )

    def critical_value(self, background: Background, n: int) -> float:
        """Return the score that a peak must reach among n dates."""
        return background.critical_value(self.alpha / len(SIGNS[self.direction]), n)

    def high(self, scores: Floats) -> float:
        """Return the score above which a date counts as high."""
        if self.threshold is None:
            return float(ndtri(_PAPER_THRESHOLD))
        return float(np.quantile(scores, self.threshold))


@dataclass(frozen=True)
class Episode:
    """The dates start <= t < stop, which lie above (sign 1) or below the centre."""

    start: int
    peak: int
    stop: int
    sign: int


def reached_by_growth(
    heights: Floats, start: int, peak: int, base: float, enough: float
) -> bool:
    """Whether a peak owes most of its height, or `enough`, to steps but the largest.

    `base` is the height that the rise began from. A spike, a jump and a level shift
    all get their height in one step.
    """
    largest = np.diff(heights[max(start - 1, 0) : peak + 1]).max(initial=0)
    return bool(heights[peak] - base - largest > min(heights[peak] / 2, enough))


@dataclass(frozen=True)
class Reading:
    """A detrended series, as a fitted model and a rule see it."""

    x: Floats
    fit: Fit
    background: Background
    rule: Rule

    @property
    def process(self) -> Process:
        """The fitted coefficients."""
        return self.fit.model.process

    @cached_property
    def _origin(self) -> float:
        """The zero of xi. The paper's rule leaves a series about zero as it is."""
        if self.fit.model.method == "fixed":
            return self.fit.model.centre
        low, high = np.quantile(self.x, [0.1, 0.9])
        return (
            0.0
            if self.rule.name == "paper" and low < 0 < high
            else self.background.centre
        )

    @cached_property
    def scores(self) -> Floats:
        """Heights in background standard deviations."""
        return self.background.score(self.x)

    @cached_property
    def _errors(self) -> Floats:
        """The residuals about their median, and zero where there is none."""
        errors = self.process.residuals(self.x - self.background.centre)
        return np.pad(errors - median(errors), (self.process.r, self.process.s))

    @cached_property
    def _shocks(self) -> Floats:
        """The residuals in background standard deviations."""
        return self._errors / self.background.scale

    @cached_property
    def _usual_shock(self) -> float:
        return max(median(np.abs(self._shocks)), 1e-12)

    def statistic(self, horizon: int = 0) -> tuple[Floats, Floats]:
        """Return xi and the half-width of its band."""
        values, gradient = xi(self.process, self.x - self._origin, horizon)
        if self.rule.name == "paper":
            return values, ndtri(1 - self.rule.alpha / 2) * standard_error(
                gradient, self.fit.coefficient_covariance
            )
        errors = self._shocks[self.process.r : len(self.x) - self.process.s]
        high = self.rule.high(self.scores)
        band = calibrated_band(
            self.process,
            self.fit.coefficient_covariance,
            errors,
            self.scores,
            high,
            self.rule.alpha,
            horizon,
            self.fit.seed,
        )
        return values, band

    def episodes(
        self, prices: Floats | None = None, units: Floats | None = None
    ) -> list[Episode]:
        """Return the episodes in order.

        With the `prices` behind x, and the price of a unit of x at each date, the
        calibrated rule discards peaks that the price itself did not rise to.
        """
        found = []
        for sign in SIGNS[self.rule.direction]:
            found += (
                self._paper(sign)
                if self.rule.name == "paper"
                else self._calibrated(sign, prices, units)
            )
        joined = self._join(sorted(found, key=lambda episode: episode.start))
        return [e for e in joined if e.stop - e.start >= self.rule.min_duration]

    def pvalue(self, episode: Episode) -> float:
        """Bound the chance that the background alone reaches this peak anywhere."""
        one_side = self.background.pvalue(abs(self.scores[episode.peak]), len(self.x))
        return min(one_side * len(SIGNS[self.rule.direction]), 1.0)

    def growth_rate(self, episode: Episode) -> float:
        """Return the average growth of the height per step, up to the peak."""
        first = max(min(episode.start, episode.peak - 1), 0)
        heights = episode.sign * (
            self.x[[first, episode.peak]] - self.background.centre
        )
        # Growth from a height within the noise would have no bound.
        heights = np.maximum(heights, self.background.scale[first])
        return float(
            (heights[1] / heights[0]) ** (1 / max(episode.peak - first, 1)) - 1
        )

    @cached_property
    def _verdicts(self) -> tuple[Bools, Bools]:
        """Mark the dates inside and outside the band; without xi they are neither."""
        values, band = self.statistic()
        return np.abs(values) <= band, np.abs(values) > band

    def _paper(self, sign: int) -> list[Episode]:
        """Return the runs of dates inside the band that hold an exceedance."""
        heights = sign * (self.x - self._origin)
        threshold = np.quantile(heights, self.rule.threshold or _PAPER_THRESHOLD)
        return [
            Episode(start, start + int(heights[start:stop].argmax()), stop, sign)
            for start, stop in runs(self._verdicts[0]).tolist()
            if heights[start:stop].max() > threshold
        ]

    def _calibrated(
        self, sign: int, prices: Floats | None, units: Floats | None
    ) -> list[Episode]:
        scores, heights = sign * self.scores, sign * (self.x - self.background.centre)
        critical, high = (
            self.rule.critical_value(self.background, len(scores)),
            self.rule.high(scores),
        )
        lowest = np.maximum(np.minimum.accumulate(heights), 0)
        last_low = np.maximum.accumulate(
            np.where(heights <= 0, np.arange(len(heights)), 0)
        )
        found = []
        for start, stop in runs(scores > high).tolist():
            if scores[start:stop].max() <= critical:
                continue
            peak = start + int(heights[start:stop].argmax())
            enough = critical * self.background.scale[peak]
            grew = reached_by_growth(heights, start, peak, lowest[peak], enough)
            # A model with no leads describes jumps, so there growth disqualifies.
            if grew != (self.process.s > 0) or peak == 0:
                continue
            # A smooth trend through a downward step leaves a peak and its mirror image.
            if stop < len(heights) and heights[stop] < -heights[peak] / 2:
                continue
            if prices is not None and units is not None:
                rise = sign * (prices[peak] - prices[last_low[peak] : peak + 1])
                if rise.max() < units[peak] * heights[peak] / 2:
                    continue
            inside, outside = (verdict[start:stop].sum() for verdict in self._verdicts)
            if inside >= outside:
                found.append(
                    self._date(Episode(start, peak, stop, sign), critical, high)
                )
        return found

    @cached_property
    def _tail_path(self) -> tuple[Floats, int]:
        """The response to one error, and the position of that error in it."""
        before, after = (
            min(memory(a, 1e-9), len(self.x))
            for a in (self.process.psi, self.process.phi)
        )
        return self.process.ma_weights(-before, after), before

    def _date(self, run: Episode, critical: float, high: float) -> Episode:
        """Date a run by the tail process, if a single error explains it.

        The ends of a run of high dates move with the noise. The path that the
        largest error makes through the model does not.
        """
        shock = run.start + int(
            (run.sign * self._errors[run.start : run.stop]).argmax()
        )
        weights, before = self._tail_path
        first, stop = (
            max(shock - before, 0),
            min(shock - before + len(weights), len(self.x)),
        )
        if not first <= run.start < run.stop <= stop:
            return self._trim(run, high)
        path = self._errors[shock] * weights[first - shock + before :][: stop - first]
        path /= self.background.scale[first:stop]
        rest = (self.scores[first:stop] - path)[run.start - first : run.stop - first]
        path *= run.sign
        if (
            np.abs(rest).max() < critical < path[shock - first]
            and path[run.peak - first] > high
        ):
            return _around_peak(run, first, path > high)
        return self._trim(run, high)

    def _trim(self, run: Episode, high: float) -> Episode:
        """Keep the dates that are high against the run's own noise, or above half its peak.

        A real bubble is noisier than the background, and its edges drown in that noise.
        """
        noise = median(np.abs(self._shocks[run.start : run.stop])) / self._usual_shock
        scores = run.sign * self.scores[run.start : run.stop]
        top = scores[run.peak - run.start]
        return _around_peak(run, run.start, scores >= min(high * noise, top / 2, top))

    def _join(self, episodes: list[Episode]) -> list[Episode]:
        """Merge overlapping episodes under the higher peak."""
        joined: list[Episode] = []
        for episode in episodes:
            if joined and episode.start < joined[-1].stop:
                last = joined.pop()
                higher = max(last, episode, key=lambda e: abs(self.scores[e.peak]))
                episode = replace(
                    higher, start=last.start, stop=max(last.stop, episode.stop)
                )
            joined.append(episode)
        return joined


def _around_peak(episode: Episode, first: int, kept: Bools) -> Episode:
    """Return the run that holds the peak, among the kept dates from `first` on."""
    spans = first + runs(kept)
    start, stop = spans[
        np.searchsorted(spans[:, 1], episode.peak, side="right")
    ].tolist()
    return replace(episode, start=start, stop=stop)
