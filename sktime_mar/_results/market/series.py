"""What the price model says of one series of a market, or of its index."""

from dataclasses import dataclass

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._core.episodes import LEAST_DATES, Episode
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.episodes.dating import PriceDating
from sktime_mar._models.price.live.columns import (
    MIN_HISTORY,
    LiveSettings,
    PriceMonitor,
)
from sktime_mar._results.episode_table import Detection

MIN_PRICES = MIN_HISTORY  # the shortest that `BubbleFeatures` takes


@dataclass(frozen=True)
class SeriesModel:
    """The model and the rule, and the fall whose odds are asked for.

    A series has no empty rows here, and results are by its rows.
    """

    dating: PriceDating
    drop: float = 0.4
    years: float = 2
    min_history: int = MIN_PRICES

    def live(
        self, prices: Prices, names: list[str], first: int = 0
    ) -> dict[str, Floats]:
        """Return these of the model's live columns, from a row on."""
        settings = LiveSettings(self.min_history, None, self.drop, self.years)
        monitor = PriceMonitor(self.dating.rule, self.dating.model, settings)
        blocks = prices.walk_forward(
            lambda _, series, date: monitor.rows(series, date, names), first
        )
        return dict(zip(names, np.vstack(blocks).T, strict=True))

    def alarms(self, prices: Prices) -> Floats | None:
        """Return the alarm, if the series is long enough for one."""
        if len(prices) < MIN_PRICES:
            return None
        return after_warm_up(self.live(prices, ["in_bubble"])["in_bubble"])

    def detection(self, prices: Prices) -> Detection | None:
        """Return what a detector makes of it, unless it is too short or constant."""
        used = prices.positive.thinned if len(prices) else prices
        if len(used.values) < LEAST_DATES or not np.ptp(used.values):
            return None
        search = self.dating.search(series := used.observations)
        return Detection(prices, used.date_of_row, series, used.dates, search)

    def spans(self, prices: Prices) -> list[Episode]:
        """Return its episodes."""
        return spans_by_row(self.detection(prices))


def after_warm_up(column: Floats) -> Floats:
    """Blank the results of the first prices, which rest on too few."""
    return np.where(np.arange(len(column)) < MIN_PRICES - 1, np.nan, column)


def spans_by_row(detection: Detection | None) -> list[Episode]:
    """Return the episodes, without what their model knows of them."""
    if detection is None:
        return []
    return [
        Episode(
            rows[0], int(detection.dates.searchsorted(e.peak)), rows[-1] + 1, e.sign
        )
        for e, rows in detection.episodes
    ]
