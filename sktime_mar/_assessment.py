"""Asking the estimators all that a report says of one series."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_mar import _members
from sktime_mar._core import parameters
from sktime_mar._core.interfaces import MAX_STEPS
from sktime_mar._data.price_faults import find_faults
from sktime_mar._data.prices import Prices
from sktime_mar._results.report.table import MIN_PRICES, Member
from sktime_mar._results.report.text import plain
from sktime_mar.detector import BubbleDetector
from sktime_mar.detector_pipeline import price_dating
from sktime_mar.features import BubbleFeatures

_QUANTILE = 0.05
_BY_DATE = ["in_bubble", "probability"]
_SHARES = ["run_up", "drawdown_probability"]
_MOST_FAULTS = 3
# Advice on `drop` and `years` aims at these odds, and rests on so many simulations.
_TELLING_ODDS, _N_SERIES, _N_PATHS = 0.2, 8, 250
_DROP_STEP, _YEARS_FACTOR, _MOST_TRIES = 0.05, 2.5, 4


@dataclass(frozen=True)
class Assessor:
    """The checked settings of a report.

    A fit of the price model fixes only what all series share. So the detector is fitted
    once, and follows each series from there without sktime's checks, which are slow.
    """

    detector: BubbleDetector
    features: BubbleFeatures
    drop: float
    years: float

    @classmethod
    def of(cls, detector: Any, drop: Any, years: Any) -> Self:
        """Check the arguments of `market_report`."""
        price_dating(detector)
        last = _members.silent(detector, bridging=True)
        last = last.set_params(forecaster=last._price_forecaster())
        drop = parameters.number("drop", drop, 0, 1)
        years = parameters.number("years", years, 0, 100)
        features = BubbleFeatures(last, MIN_PRICES, drop=drop, years=years)
        any_series = pd.Series(np.arange(MIN_PRICES) + 1.0)
        fitted = last.clone().set_config(warnings="off")._fit_data(any_series)
        return cls(fitted, features, drop, years)

    def __call__(self, series: Any) -> Member:
        """Assess a series, or say why that failed."""
        member = Member()
        try:
            given = Prices.read(series).to_series().dropna() if np.size(series) else ()
            if len(given):
                member.prices = prices = Prices.of(given)
                member.faults = _faults(prices)
                self._assess(member, prices)
        except Exception as error:  # one series must not cost the others their result
            faults = [str(error), *member.faults]
            return Member(member.prices, faults, failed=True)
        if len(given) < MIN_PRICES:
            member.faults.append(f"It has {len(given)} prices, and needs {MIN_PRICES}.")
        return member

    def advice(self, members: list[Member]) -> tuple[float, float] | None:
        """Return a `drop` and `years` that give these series middling odds, if any."""
        some = members[:: -(-len(members) // _N_SERIES)]
        fitted = [self.detector.forecaster_._as_part(m.prices, True) for m in some]
        years = self.years
        for _ in range(_MOST_TRIES):
            falls = np.concatenate([_deepest_falls(each, years) for each in fitted])
            drop = np.round(np.quantile(falls, 1 - _TELLING_ODDS) / _DROP_STEP)
            if 0 < (drop := round(drop * _DROP_STEP, 2)) < 1 - _DROP_STEP:
                return float(drop), years
            years = float(f"{years * _YEARS_FACTOR ** (-1 if drop else 1):.2g}")
        return None

    def _assess(self, member: Member, prices: Prices) -> None:
        is_short = len(prices) < MIN_PRICES
        if is_short and not _members.can_date(self.detector, prices):
            return
        # A short series has no numbers, but counts among the tests as in a scan.
        prices.require(10, "bubble detection")
        detector = self.detector._as_part(prices, False)
        detection = detector._detection(None)
        member.tested, member.spans = True, _members.spans(detection)
        member.episodes = detection.table() if member.spans else None
        if is_short:
            return
        live, at_last = _members.live_rows(self.features, prices, _BY_DATE)
        member.alarms = _members.after_warm_up(live[:, 0])
        member.probabilities, member.base = live[:, 1], detection.search.parts["base"]
        member.numbers = {"probability": live[-1, 1]}
        if min(prices.values[-1], member.base[-1]) > 0:
            member.numbers |= zip(_SHARES, at_last(_SHARES), strict=True)
            member.numbers["above_base"] = prices.values[-1] / member.base[-1] - 1
        steps = _steps(prices, self.years)
        if steps <= MAX_STEPS:
            fh = ForecastingHorizon([steps], is_relative=True)
            dated = detector.forecaster_._dated_forecast(fh, None)
            member.numbers["quantile_5"] = dated.quantiles(_QUANTILE)[0]
        else:
            most = 0.9 * self.years * MAX_STEPS / steps
            member.faults.append(
                f"It has no quantile, since the horizon is {steps:,} of its steps. "
                f"Pass years={most:.2g} or less."
            )
        if self.years * prices.observations.per_year < 0.5:
            member.faults.append("Its forecasts are for one step, beyond the horizon.")


def _steps(prices: Prices, years: float) -> int:
    return max(round(years * prices.observations.per_year), 1)


def _faults(prices: Prices) -> list[str]:
    found = find_faults(prices)
    texts = [fault.text for fault in found[:_MOST_FAULTS]]
    if len(found) > _MOST_FAULTS:
        texts.append(f"It has {len(found) - _MOST_FAULTS} more suspect jumps.")
    if prices.values.min() <= 0:
        texts.append(
            "It is not always positive, so shares of its price mean little, and there "
            "are none while its price or its base is zero or less."
        )
    if len(gaps := prices.long_gaps()):
        ends = map(plain, prices.index[gaps[-1] : gaps[-1] + 2])
        texts.append(
            f"It has {len(gaps)} long gap(s), the last between {' and '.join(ends)}, "
            "which are bridged."
        )
    return texts


def _deepest_falls(forecaster: Any, years: float) -> pd.Series:
    """Simulate the largest fall from a high within these years, as a share."""
    prices = forecaster._series
    steps = min(_steps(prices, years), MAX_STEPS)
    paths = forecaster.sample_paths(np.arange(steps) + 1, _N_PATHS)
    return (1 - paths / paths.cummax().clip(lower=prices.values[-1])).max()
