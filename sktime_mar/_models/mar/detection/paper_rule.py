"""The paper's rule: dating bubbles by xi at high dates, and doing so as data arrives.

The null hypothesis is the bubble. A date passes when xi stays inside its band.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from sktime_mar._core.arrays import Bools, Floats, runs
from sktime_mar._core.episodes import PAPER_THRESHOLD, Episode, Rule
from sktime_mar._core.interfaces import Observations
from sktime_mar._models.mar.detection.rule import check_model
from sktime_mar._models.mar.detection.scored_series import ScoredSeries
from sktime_mar._models.mar.detection.xi import critical_value, paper_statistic
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.trend.decomposition import TrendSettings

# A price's pull on a cubic spline about halves with each knot, so beyond this many it
# is under 1%. Leaving older prices out bounds the work of a date.
_TREND_KNOTS = 8


def paper_episodes(series: ScoredSeries, sign: int) -> list[Episode]:
    """Return the episodes on one side of the trend, each test at the rule's level."""
    heights = sign * (series.x - series.origin)
    values, band = series.statistic()
    tested = _tested(heights, _threshold(series, sign))
    return _date(heights, tested, np.abs(values) <= band, sign)


class Alarms(NamedTuple):
    """What was known on each date."""

    on: Bools
    xi: Floats  # that of the date before; NaN where there is no model
    time_to_peak: Floats  # expected steps if the rise goes on; 0 with no alarm


def sequential_alarms(
    observations: Observations,
    trend: TrendSettings,
    fit_model: Callable[[Floats], Fit],
    rule: Rule,
    schedule: Iterable[tuple[int, int, int]],
) -> Alarms:
    """Say of each date whether, on the prices up to it, an episode was ongoing.

    Each (seen, first, stop) of the `schedule` estimates the model and the threshold on
    the first `seen` prices, for the dates first <= t < stop. The trend is fitted anew
    on every date, because a stale one would turn any drift into a bubble.
    """
    prices, positions = observations.values, observations.positions
    n, window = len(prices), round(_TREND_KNOTS * trend.spacing)
    alarms = Alarms(np.zeros(n, bool), np.full(n, np.nan), np.zeros(n))

    def deviations(start: int, stop: int) -> Floats:
        known = positions[start:stop], prices[start:stop]
        return trend.fit(*known).remove(*known)

    for seen, first, stop in schedule:
        history = deviations(0, seen)
        # A peg or an exact trend leaves only rounding error, which has no model.
        size = 1.0 if trend.multiplicative else np.abs(prices[:seen]).max()
        if np.ptp(history) <= 1e-12 * size:
            continue
        fit = fit_model(history)
        check_model(rule, fit.model.process)
        series = ScoredSeries(history, fit, rule)
        thresholds = {sign: _threshold(series, sign) for sign in rule.signs}
        for date in range(first, stop):
            recent = deviations(max(date - window, 0), date + 1) - series.origin
            values, errors = paper_statistic(fit, recent)
            alarms.xi[date] = values[-2]
            alarms.on[date] = any(
                _is_ongoing(sign * recent, threshold, values, errors, rule)
                for sign, threshold in thresholds.items()
            )
        on = first + np.flatnonzero(alarms.on[first:stop])
        if len(on) and fit.model.process.psi.any():
            alarms.time_to_peak[on] = fit.tail_process().expected_time_to_peak()
    return alarms


def _is_ongoing(
    heights: Floats, threshold: float, values: Floats, errors: Floats, rule: Rule
) -> bool:
    """Whether an episode holds the last date, with the level spent over the tests.

    The k-th test since the series became high gets alpha / (k (k + 1)). These sum to
    alpha, the chance allowed of ever rejecting a true bubble, however long it lasts.
    """
    tested = _tested(heights, threshold)
    if heights[-1] <= 0 or not tested.any():
        return False
    k = np.maximum(np.arange(len(heights)) - runs(tested)[-1, 0] + 1.0, 1)
    inside = np.abs(values) <= critical_value(rule.alpha / (k * (k + 1))) * errors
    return any(
        episode.stop == len(k) and episode.stop - episode.start >= rule.min_duration
        for episode in _date(heights, tested, inside, 1)
    )


def _threshold(series: ScoredSeries, sign: int) -> float:
    """Return the height above which a date is high."""
    level = series.rule.threshold or PAPER_THRESHOLD
    return float(np.quantile(sign * (series.x - series.origin), level))


def _tested(heights: Floats, threshold: float) -> Bools:
    """Mark the high dates and, as the paper reads xi "following" them, the next."""
    high = heights > threshold
    return high | np.r_[False, high[:-1]]


def _date(heights: Floats, tested: Bools, inside: Bools, sign: int) -> list[Episode]:
    """Return the dates from the first pass to the last, wherever a tested date passes.

    A stretch is a run of dates above the trend, each of which is tested or passes.
    """
    above = heights > 0
    passed = inside & above
    # The last date has no xi yet, but its value is what let the date before it pass.
    passed[-1] = passed[-2:-1].any() and above[-1]
    stretches = runs((tested & above) | passed)
    holding = np.searchsorted(stretches[:, 1], np.flatnonzero(tested & passed), "right")
    episodes = []
    for first, end in stretches[np.unique(holding)].tolist():
        dates = first + np.flatnonzero(passed[first:end])
        start, stop = int(dates[0]), int(dates[-1]) + 1
        peak = start + int(heights[start:stop].argmax())
        episodes.append(Episode(start, peak, stop, sign))
    return episodes
