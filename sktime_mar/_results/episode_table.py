"""Episodes and statistics, labelled with the dates of the user's series."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.detection.episodes import LevelSearch
from sktime_mar._models.mar.detection.rule import Episode
from sktime_mar._models.mar.detection.scored_series import ScoredSeries
from sktime_mar._models.price.dating import PriceSearch, has_burst

DATE_COLUMNS = ("start", "peak", "end")
_TIMES = ("time_to_peak", "time_to_peak_lower", "time_to_peak_upper")
EPISODE_COLUMNS = {
    "duration": int,
    "height": float,
    "ongoing": bool,
    "direction": str,
    "growth_rate": float,
    "score": float,
    "pvalue": float,
    **dict.fromkeys(_TIMES, float),
    "rise": float,
    "fall": float,
}


@dataclass(frozen=True)
class Detection:
    """What a detector makes of the user's series, which may be part of a longer one."""

    given: Prices
    positions: Ints  # where each of the given values lies in `prices`
    prices: Floats
    search: LevelSearch | PriceSearch
    reading: Callable[[], ScoredSeries]  # the paper's view, which only xi needs
    trend: Floats | None = None  # if it had a part in the episodes

    @cached_property
    def episodes(self) -> list[tuple[Episode, Ints]]:
        """Each episode that touches the given series, with its rows there."""
        rows, found = np.flatnonzero(self.given.observed), []
        for episode in self.search.episodes:
            first, stop = np.searchsorted(self.positions, [episode.start, episode.stop])
            if first < stop:
                found.append((episode, rows[first:stop]))
        return found

    def on_rows(self, values: Floats) -> Floats:
        """Return a result per date of `prices` on the given rows."""
        return self.given.spread(values[self.positions])

    def parts(self) -> pd.DataFrame:
        """Return each row's probability of a bubble, and its price without one."""
        if not isinstance(self.search, PriceSearch):
            raise ValueError(
                "decompose needs the price model, and this detector dates by the "
                "paper's. Use BubbleDetector(PriceForecaster())."
            )
        columns = {"probability": self.search.probability, "base": self.search.base}
        on_rows = {name: self.on_rows(values) for name, values in columns.items()}
        return pd.DataFrame(on_rows, self.given.index)

    def table(self) -> pd.DataFrame:
        """Describe each episode in a row."""
        positions = self.given.spread(self.positions, -1)
        rows = [self._describe(*episode, positions) for episode in self.episodes]
        table = pd.DataFrame(rows, columns=[*DATE_COLUMNS, *EPISODE_COLUMNS])
        dates = {
            name: self.given.index[table[name].to_numpy(int)] for name in DATE_COLUMNS
        }
        return table.astype(EPISODE_COLUMNS).assign(**dates)

    def _describe(
        self, episode: Episode, rows: Ints, positions: Ints
    ) -> dict[str, Any]:
        """Describe the part of an episode that lies within the given rows."""
        dates, scores = positions[rows], self.search.scores
        within = dates == episode.peak
        top = (
            within.argmax() if within.any() else (episode.sign * scores[dates]).argmax()
        )
        row = {
            "start": rows[0],
            "peak": rows[top],
            "end": rows[-1],
            "duration": len(rows),
            "ongoing": episode.stop == len(self.prices) == dates[-1] + 1,
            "direction": "up" if episode.sign > 0 else "down",
            "score": abs(scores[dates[top]]),
            **vars(self.search.measure(episode, dates[top])),
            **_rise_and_fall(self.prices, episode),
        }
        if row["ongoing"] and (tail := self.search.tail_process(episode)):
            left = tail.expected_time_to_peak(), *tail.time_to_peak_interval(0.9)
            row.update(
                zip(_TIMES, (0, 0, 0) if has_burst(episode) else left, strict=True)
            )
        return row


def _rise_and_fall(prices: Floats, episode: Episode) -> dict[str, float]:
    """Return the moves to the peak and from it, as shares of the price they left.

    The fall is given as long as the run-up took, since it can outlast the episode.
    A share of a price that is not positive means nothing, and is NaN.
    """
    first, peak = prices[[episode.start, episode.peak]]
    after = prices[
        episode.peak : max(episode.stop, 2 * episode.peak - episode.start + 1)
    ]
    trough = after.min() if episode.sign > 0 else after.max()
    return {
        "rise": peak / first - 1 if first > 0 else np.nan,
        "fall": 1 - trough / peak if peak > 0 else np.nan,
    }
