"""Episodes and statistics, labelled with the dates of the user's series."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.episodes import PATIENCE_YEARS, Episode
from sktime_mar._core.interfaces import Observations, Search
from sktime_mar._data.prices import Prices
from sktime_mar._results.segments import to_labels, to_segments

DATE_COLUMNS = ("start", "peak", "end")
_LOWS = ("low_before", "low_after")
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
    "status": str,
    **dict.fromkeys(_LOWS, object),  # labels, which take the type of the index
}


@dataclass(frozen=True)
class Detection:
    """What a detector makes of the user's series, which may be part of a longer one."""

    given: Prices
    dates: Ints  # the series' latest date by each given row; -1 for a row with no price
    series: Observations
    labels: pd.Index  # of the series' values, in the terms of the given ones
    search: Search
    paper: Callable[[], Any] = lambda: None  # the model of xi, fitted only for that

    @property
    def borrowed(self) -> int:
        """How many earlier prices the search has put before the series."""
        return len(self.search.scores) - len(self.series.values)

    @property
    def positions(self) -> Ints:
        """Where each of the given rows lies in what was searched, or -1."""
        return np.where(self.dates < 0, -1, self.dates + self.borrowed)

    @cached_property
    def episodes(self) -> list[tuple[Episode, Ints]]:
        """Each episode that touches the given series, with its rows there."""
        rows, found = np.flatnonzero(self.dates >= 0), []
        positions = self.positions[rows]
        for episode in self.search.episodes:
            first, stop = positions.searchsorted([episode.start, episode.stop])
            if first < stop:
                found.append((episode, rows[first:stop]))
        return found

    def segments(self) -> pd.DataFrame:
        """Return the first row of each episode, and the row after its last."""
        return to_segments([(rows[0], rows[-1] + 1) for _, rows in self.episodes])

    def dense(self) -> pd.DataFrame:
        """Return 1 on the rows of an episode, and 0 on the others."""
        labels = to_labels(self.segments(), len(self.given)).astype(np.int64)
        return pd.DataFrame({"labels": labels}, self.given.index)

    def on_rows(self, columns: dict[str, Floats]) -> pd.DataFrame:
        """Put results by date on the given rows."""
        back = self.dates - len(self.series.values)
        rows = {
            k: np.where(self.dates < 0, np.nan, x[back.clip(-len(x))])
            for k, x in columns.items()
        }
        return pd.DataFrame(rows, self.given.index)

    def scores(self) -> pd.DataFrame:
        """Return each row's score, in the directions that are watched."""
        scores = np.outer(self.search.rule.signs, self.search.scores).max(axis=0)
        return self.on_rows({"scores": scores})

    def decomposition(self) -> pd.DataFrame:
        """Return each row's probability of a bubble, and its price without one."""
        if "probability" not in (parts := self.search.parts):
            raise ValueError(
                "decompose needs the price model, and this detector dates by the "
                "paper's. Use BubbleDetector(PriceForecaster())."
            )
        return self.on_rows(parts)

    def statistic(self, horizon: int) -> pd.DataFrame:
        """Return xi and its band."""
        xi, band = self.paper().search(self.series).statistic(horizon)
        change = np.diff(xi, prepend=np.nan)
        columns = {"xi": xi, "delta_xi": change, "lower": -band, "upper": band}
        table = self.on_rows(columns)
        return table.assign(inside=table["xi"].abs() <= table["upper"])

    def table(self) -> pd.DataFrame:
        """Describe each episode in a row."""
        rows = [self._describe(*episode) for episode in self.episodes]
        table = pd.DataFrame(rows, columns=[*DATE_COLUMNS, *EPISODE_COLUMNS])
        dates = {
            name: self.given.index[table[name].to_numpy(int)] for name in DATE_COLUMNS
        }
        dates |= {name: self.labels[table[name].to_numpy(int)] for name in _LOWS}
        return table.astype(EPISODE_COLUMNS).assign(**dates)

    @cached_property
    def _booms(self) -> dict[int, dict[str, float]]:
        """The whole boom and bust of each episode, by its peak.

        Borrowed prices are no part of one. A share of a price that is not positive
        means nothing, and is NaN.
        """
        prices, borrowed, booms = self.series.values, self.borrowed, {}
        levels = np.log(prices) if prices.min() > 0 else prices
        whole = [e for e in self.search.episodes if e.stop > borrowed]
        own = [episode.since(borrowed) for episode in whole]
        for episode, part in zip(whole, own, strict=True):
            dates = part.lows(levels, PATIENCE_YEARS * self.series.per_year, own)
            (before, after), peak = prices[list(dates)], prices[part.peak]
            booms[episode.peak] = {
                "rise": peak / before - 1 if before > 0 else np.nan,
                "fall": 1 - after / peak if peak > 0 else np.nan,
                **dict(zip(_LOWS, dates, strict=True)),
            }
        return booms

    def _describe(self, episode: Episode, rows: Ints) -> dict[str, Any]:
        """Describe the part of an episode that lies within the given rows."""
        dates, firsts = np.unique(self.positions[rows], return_index=True)
        rows, scores = rows[firsts], self.search.scores
        within = dates == episode.peak
        top = (
            within.argmax() if within.any() else (episode.sign * scores[dates]).argmax()
        )
        row = {
            "start": rows[0],
            "peak": rows[top],
            "end": rows[-1],
            "duration": len(rows),
            "ongoing": episode.stop == len(scores) == dates[-1] + 1,
            "direction": "up" if episode.sign > 0 else "down",
            "score": abs(scores[dates[top]]),
            **vars(self.search.measure(episode, dates[top])),
            **self._booms[episode.peak],
            "status": "over",
        }
        if row["ongoing"]:
            burst = episode.has_burst(scores)
            row["status"] = "burst" if burst else "rising"
            if left := self.search.time_to_peak(episode):
                row.update(zip(_TIMES, (0, 0, 0) if burst else left, strict=True))
        return row
