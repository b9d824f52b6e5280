"""Episodes and statistics, labelled with the dates of the user's series."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._adapters.data.prices import Prices
from sktime_mar._math.arrays import Floats, Ints
from sktime_mar._math.detection.episodes import (
    Episode,
    find_episodes,
    growth_rate,
    pvalue,
)
from sktime_mar._math.detection.scores import Reading
from sktime_mar._math.trend.decomposition import Decomposition

DATE_COLUMNS = ("start", "peak", "end")
EPISODE_COLUMNS = {
    "duration": int,
    "height": float,
    "ongoing": bool,
    "direction": str,
    "growth_rate": float,
    "score": float,
    "pvalue": float,
    "time_to_peak": float,
    "time_to_peak_lower": float,
    "time_to_peak_upper": float,
}


@dataclass(frozen=True)
class Detection:
    """What a detector makes of the user's series, which may be part of a longer one."""

    given: Prices
    positions: Ints  # where each of the given values lies in `reading`
    reading: Reading
    source: Decomposition | None = None

    @cached_property
    def episodes(self) -> list[tuple[Episode, Ints]]:
        """Each episode that touches the given series, with its rows there."""
        rows, found = np.flatnonzero(self.given.observed), []
        for episode in find_episodes(self.reading, self.source):
            first, stop = np.searchsorted(self.positions, [episode.start, episode.stop])
            if first < stop:
                found.append((episode, rows[first:stop]))
        return found

    def on_rows(self, values: Floats) -> Floats:
        """Return a result per date of the reading on the given rows."""
        return self.given.spread(values[self.positions])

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
        reading = self.reading
        heights = episode.sign * reading.x[positions[rows]]
        within = positions[rows] == episode.peak
        top = rows[within.argmax() if within.any() else heights.argmax()]
        peak = positions[top]
        unit = 1 if self.source is None else self.source.units[peak]
        row = {
            "start": rows[0],
            "peak": top,
            "end": rows[-1],
            "duration": len(rows),
            "height": unit * (reading.x[peak] - reading.background.centre),
            "ongoing": episode.stop == len(reading.x) == positions[rows[-1]] + 1,
            "direction": "up" if episode.sign > 0 else "down",
            "growth_rate": growth_rate(reading, episode),
            "score": abs(reading.scores[peak]),
            "pvalue": pvalue(reading, episode.peak),
        }
        if row["ongoing"] and reading.process.psi.any():
            tail = reading.fit.tail_process()
            row["time_to_peak"] = tail.expected_time_to_peak()
            row["time_to_peak_lower"], row["time_to_peak_upper"] = (
                tail.time_to_peak_interval(0.9)
            )
        return row
