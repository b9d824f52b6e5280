"""The test of a whole market, labelled with the user's dates and names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats, Ints
from sktime_mar._core.episodes import Episode
from sktime_mar._data.calendars import Calendar
from sktime_mar._data.panel import shared_calendar
from sktime_mar._models.market.bootstrap import MarketTest
from sktime_mar._results.episode_table import DATE_COLUMNS

_COLUMNS = {
    "duration": int,
    "ongoing": bool,
    "direction": str,
    "statistic": float,
    "pvalue": float,
    "n_series": int,
    "series": object,
    "first_to_peak": object,
    "status": str,
}


@dataclass(frozen=True)
class Market:
    """A checked table of prices, a column a series, and the settings of its test.

    Rows that fall in one step of the calendar make one *date*, named by the last.
    """

    prices: pd.DataFrame
    signs: tuple[int, ...]
    alpha: float
    seed: int

    @cached_property
    def test(self) -> MarketTest:
        """The test, by date."""
        slots = self._calendar.slots(self.dates)
        years = (slots - slots[0]) / self._calendar.per_year
        prices = self._by_date(self.prices.to_numpy())
        return MarketTest.of(prices, years, self.signs, self.seed)

    @cached_property
    def dates(self) -> pd.Index:
        """The label of each date."""
        last = np.diff(self._date_of_row, append=-1) != 0
        return self.prices.index if last.all() else self.prices.index[last]

    def spread(self, columns: Sequence[Floats | None]) -> Floats:
        """Put a result for each price of each series in a table by date and series."""
        rows = np.full(self.prices.shape, np.nan)
        for k, column in enumerate(columns):
            if column is not None:
                rows[self._observed[:, k], k] = column
        return self._by_date(rows)

    def dates_of(self, series: int) -> Ints:
        """Return the date of each price of the series in this column."""
        return self._date_of_row[self._observed[:, series]]

    def statistic(self, alarms: Sequence[Floats | None]) -> pd.DataFrame:
        """Describe each date, given each series' alarms, NaN in its warm-up."""
        breadth = pd.DataFrame(self.spread(alarms)).mean(axis=1).ffill().fillna(0)
        columns = {
            "statistic": self.test.statistic,
            "pvalue": self.test.pvalues,
            "breadth": breadth.to_numpy(),
            "n_series": self.test.market.counts,
        }
        return pd.DataFrame(columns, self.dates)

    @cached_property
    def episodes(self) -> list[Episode]:
        """The market's episodes, by date."""
        return self.test.episodes(self.alpha)

    def labels(self, index: pd.Index) -> Bools:
        """Mark those of these rows of the table that lie in an episode."""
        inside = np.zeros(len(self.dates), dtype=bool)
        for episode in self.episodes:
            inside[episode.start : episode.stop] = True
        return inside[self._date_of_row[self.prices.index.get_indexer(index)]]

    def table(self, members: Sequence[Sequence[Episode]]) -> pd.DataFrame:
        """Describe each episode in a row, given each series' own by its prices."""
        rows = [self._describe(episode, members) for episode in self.episodes]
        table = pd.DataFrame(rows, columns=[*DATE_COLUMNS, *_COLUMNS], dtype=object)
        dates = {name: self.dates[table[name].to_numpy(int)] for name in DATE_COLUMNS}
        return table.astype(_COLUMNS).assign(**dates)

    def _describe(
        self, episode: Episode, members: Sequence[Sequence[Episode]]
    ) -> dict[str, Any]:
        within = slice(episode.start, episode.stop)
        peaks = [self._peak(episode, k, own) for k, own in enumerate(members)]
        order = sorted((peak, k) for k, peak in enumerate(peaks) if peak is not None)
        names = [self.prices.columns[k] for _, k in order]
        return {
            "start": episode.start,
            "peak": episode.peak,
            "end": episode.stop - 1,
            "duration": episode.stop - episode.start,
            "ongoing": episode.stop == len(self.dates),
            "direction": "up" if episode.sign > 0 else "down",
            "statistic": self.test.statistic[within].max(),
            "pvalue": self.test.pvalue(within),
            "n_series": len(names),
            "series": names,
            "first_to_peak": names[0] if order and order[0][0] < np.inf else None,
            "status": self._status(episode),
        }

    def _status(self, episode: Episode) -> str:
        """Apply a series' rule to the mean log price, which rose before it was seen."""
        if episode.stop < len(self.dates):
            return "over"
        levels = self.test.market.levels
        first = max(2 * episode.start - episode.stop, 0)
        low = (episode.sign * levels[first : episode.peak + 1]).min()
        return "burst" if episode.has_burst(levels - episode.sign * low) else "rising"

    def _peak(
        self, market: Episode, series: int, own: Sequence[Episode]
    ) -> float | None:
        """Return when a series peaked: infinity if not yet, None if it took no part.

        Of its episodes, that counts which shares the most dates with the market's.
        """
        dates, peak, most = self.dates_of(series), None, 0
        for episode in own:
            inside = dates[episode.start : episode.stop]
            shared = np.diff(inside.searchsorted([market.start, market.stop])).item()
            if episode.sign == market.sign and shared > most:
                peak = dates[episode.peak] if episode.peak < len(dates) - 1 else np.inf
                most = shared
        return peak

    @cached_property
    def _calendar(self) -> Calendar:
        return shared_calendar(self.prices)

    @cached_property
    def _observed(self) -> Bools:
        return self.prices.notna().to_numpy()

    @cached_property
    def _date_of_row(self) -> Ints:
        slots = self._calendar.slots(self.prices.index)
        return np.cumsum(np.diff(slots, prepend=slots[0]) > 0)

    def _by_date(self, rows: Floats) -> Floats:
        if len(rows) == len(self.dates):
            return rows
        return pd.DataFrame(rows).groupby(self._date_of_row).last().to_numpy()
