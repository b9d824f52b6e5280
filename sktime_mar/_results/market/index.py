"""The market as one more series: its index, with what any price gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats, Ints, is_price
from sktime_mar._core.episodes import Episode
from sktime_mar._data.prices import Prices
from sktime_mar._results.episode_table import DATE_COLUMNS, Detection
from sktime_mar._results.market.dates import MarketDates
from sktime_mar._results.market.series import SeriesModel, spans_by_row

MIN_DATES = 15  # of an index that is tested
_FIRST_VALUE = 100.0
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
    """The series on their shared dates, and the model that reads their index."""

    dates: MarketDates
    model: SeriesModel

    @cached_property
    def counted(self) -> Bools:
        """By series: False for a spread or a change, unless no series is a price."""
        is_empty = self.dates.latest[-1] < 0
        return self._are_prices | is_empty | ~self._are_prices.any()

    @cached_property
    def index(self) -> Prices:
        """The sum of the series' mean log returns, as a price; of spreads, in levels.

        A series that is late counts as unchanged, and catches up when it publishes. The
        index has a row for each date on which one did.
        """
        levels, counts = self.dates.prices[self._has_news], self._in_move
        if in_logs := self._are_prices.any():
            levels = pd.DataFrame(np.log(np.where(levels > 0, levels, np.nan))).ffill()
        moves = np.nan_to_num(np.diff(levels, axis=0, prepend=np.nan)) * counts
        total = np.cumsum(moves.sum(axis=1) / np.maximum(counts.sum(axis=1), 1))
        values = _FIRST_VALUE * np.exp(total) if in_logs else total
        return Prices(self.dates.labels[self._has_news], values, "market")

    @cached_property
    def detection(self) -> Detection | None:
        """The index in hindsight, if it is long enough to be tested."""
        return (
            self.model.detection(self.index) if len(self.index) >= MIN_DATES else None
        )

    @property
    def pvalue(self) -> float:
        """The least of its episodes' p-values; 1 with none, and NaN with no test."""
        if self.detection is None:
            return np.nan
        return float(np.min(self.detection.table()["pvalue"].to_numpy(), initial=1))

    def by_date(self, by_row: np.ndarray, first: float = np.nan) -> Floats:
        """Carry a result for each row of the index forward to all dates."""
        return np.r_[first, by_row][self._has_news.cumsum()]

    @cached_property
    def test(self) -> dict[str, Floats]:
        """By date: the index's live statistic and its p-value."""
        names = {"statistic": 0, "pvalue": 1}
        if not len(self.index):
            return {name: self.by_date(np.empty(0), x) for name, x in names.items()}
        live = self.model.live(self.index, list(names))
        return {name: self.by_date(live[name], x) for name, x in names.items()}

    def statistic(self, alarms: list[Floats | None]) -> pd.DataFrame:
        """Describe each date, given each series' alarms, NaN in its warm-up."""
        on = pd.DataFrame(self.dates.spread(alarms)[:, self.counted])
        n_series = np.zeros(len(on), dtype=np.int64)
        n_series[self._has_news] = (self._in_move & self._is_new).sum(axis=1)
        breadth = on.mean(axis=1).ffill().fillna(0).to_numpy()
        columns = self.test | {"breadth": breadth, "n_series": n_series}
        return pd.DataFrame(columns, self.dates.labels)

    @cached_property
    def episodes(self) -> list[Episode]:
        """The index's episodes, by date."""
        dates = np.flatnonzero(self._has_news)
        return [
            Episode(dates[e.start], dates[e.peak], dates[e.stop - 1] + 1, e.sign)
            for e in spans_by_row(self.detection)
        ]

    def dates_of(self, labels: pd.Index) -> Ints:
        """Return the date of each of these rows of the table."""
        return self.dates.of_row[self.dates.table.index.get_indexer(labels)]

    def labels(self, rows: pd.Index) -> Bools:
        """Mark those of these rows of the table that lie in an episode."""
        inside = np.zeros(len(self.dates.labels), dtype=bool)
        for episode in self.episodes:
            inside[episode.start : episode.stop] = True
        return inside[self.dates_of(rows)]

    def table(self, spans: Sequence[Sequence[Episode]]) -> pd.DataFrame:
        """Describe each episode in a row, given each series' own by its prices."""
        if self.detection is None:
            labels = dict.fromkeys(DATE_COLUMNS, self.dates.labels[:0])
            return (
                pd.DataFrame(labels)
                .reindex(columns=[*labels, *_COLUMNS])
                .astype(_COLUMNS)
            )
        own = self.detection.table()
        added = pd.DataFrame(
            [self._describe(episode, spans) for episode in self.episodes],
            columns=["statistic", "n_series", "series", "first_to_peak"],
            dtype=object,
        )
        return own.join(added)[[*DATE_COLUMNS, *_COLUMNS]].astype(_COLUMNS)

    def _describe(self, episode: Episode, spans: Sequence[Sequence[Episode]]) -> list:
        peaks = {
            k: self._peak(episode, k, spans[k])
            for k in np.flatnonzero(self.counted).tolist()
        }
        order = sorted((peak, k) for k, peak in peaks.items() if peak is not None)
        names = [self.dates.table.columns[k] for _, k in order]
        highest = self.test["statistic"][episode.start : episode.stop].max()
        first = names[0] if order and order[0][0] < np.inf else None
        return [highest, len(names), names, first]

    def _peak(
        self, market: Episode, series: int, own: Sequence[Episode]
    ) -> float | None:
        """Return when a series peaked: infinity if not yet, None if it took no part.

        Of its episodes, that counts which shares the most dates with the market's.
        """
        dates, peak, most = self.dates.of_prices(series), None, 0
        for episode in own:
            inside = dates[episode.start : episode.stop]
            shared = np.diff(inside.searchsorted([market.start, market.stop])).item()
            if episode.sign == market.sign and shared > most:
                peak = dates[episode.peak] if episode.peak < len(dates) - 1 else np.inf
                most = shared
        return peak

    @cached_property
    def _are_prices(self) -> Bools:
        columns = self.dates.table.to_numpy(float).T
        return np.array([is_price(x[x == x])[-1:].any() for x in columns])

    @cached_property
    def _has_news(self) -> Bools:
        return np.asarray((self.dates.is_new & self.counted).any(axis=1))

    @property
    def _is_new(self) -> Bools:
        return self.dates.is_new[self._has_news]

    @cached_property
    def _in_move(self) -> Bools:
        """By row of the index and series: whether it is in the mean of that move."""
        current = (self.dates.is_current & self.counted)[self._has_news]
        has_moved = self.dates.n_moves[self._has_news] > 0
        return (
            has_moved & current & np.vstack([np.zeros_like(current[:1]), current[:-1]])
        )
