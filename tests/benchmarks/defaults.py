"""The numbers that the price model ships: python -m tests.benchmarks.defaults.

It rewrites sktime_mar/_models/price/defaults.json, and prints the tables of
docs/price-model.md.
"""

import json
from dataclasses import asdict
from importlib.resources import files

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from sktime_mar import PriceForecaster
from sktime_mar._data.panel import Panel
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.episodes.peaks import Side
from sktime_mar._models.price.episodes.size import local_highs, yearly_highs
from sktime_mar._models.price.estimation import estimate
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.alarm import Rise
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import (
    SPELL_YEARS,
    TYPICAL_VOLATILITY,
    Parameters,
)
from sktime_mar._sktime.pretraining import histories
from tests import designs
from tests.benchmarks.common import SEED, each, repeat, show

LEVELS = [0.001, 0.005, 0.02, 0.05, 0.1, 0.2]
MIN_HISTORY = 60  # as in BubbleFeatures
MOST_OF_A_KIND, N_DAYS = 16, 5200
# Round numbers, at which the search starts and its weak prior is centred.
START = Parameters(
    *(0.5, 3, 40, 0.2, 6, 0, 0.06, 0.03, 0.3, 10, 0.02),
    *(1, 1, 0.5, 0.02, 1, 1, 1, 1, 1, 1, 0.5),
)
N_PATHS, SPAN = 2000, 12 * SPELL_YEARS
N_MONTHS = 6 * SPAN


def panel(until=None):
    """Return every second series up to a year; of a large table, only some of those.

    The series of one table move together, so a wide one must not decide the estimates.
    """
    kinds = [designs.estimated_on(*table) for table in designs.KINDS.values()]
    # Under its peg the yuan hardly moved, and those years would outweigh all the rest.
    kinds += [[y for y in designs.estimated_on("fx_monthly") if y.name != "China"]]
    kinds += [[y for _, y in designs.market("metros").iloc[:, ::2].items()]]
    kinds += [
        [y.dropna()[:until][-N_DAYS:] for _, y in table.iloc[:, ::2].items()]
        for table in map(designs.market, ("uk_shares_daily", "indexes_daily"))
    ]
    chosen = [
        y[:until] for kind in kinds for y in kind[:: len(kind) // MOST_OF_A_KIND + 1]
    ]
    return [y for y in chosen if len(y) >= 60]


def estimates(until=None):
    """Estimate as `pretrain` does, but under a wider prior around round numbers."""
    series = panel(until)
    print(f"{len(series)} series, {sum(map(len, series)):,} prices\n")
    pooled = histories(PriceForecaster(), Panel.read(series), None)
    return estimate(pooled, PriceModel(START), spread=1)


def _statistics(prices, model):
    """Return the highest hump of the expected height in each spell, and the alarm."""
    history = PriceForecast(model, prices, np.arange(len(prices)) * 1.0, 12)
    moves = history.moves
    seen = Filter(moves, model)
    heights = np.r_[seen.smoothed.height / moves.unit, 0]
    tops, found = find_peaks(heights, prominence=0)
    tops = tops[found["prominences"] >= heights[tops] / 2]
    highest = np.zeros(N_MONTHS // SPAN)
    np.maximum.at(highest, tops // SPAN, heights[tops])
    alarm = Rise(moves).statistic(model.bubble, history.growth, 1)
    return highest, alarm[MIN_HISTORY - 1 :]


def critical_values(parameters):
    """Simulate the model with no bubble, at the typical volatility."""
    rng, model = np.random.default_rng(SEED), PriceModel(parameters)
    paths = designs.model_paths(rng, N_PATHS, N_MONTHS, parameters, TYPICAL_VOLATILITY)
    results = each(lambda prices: _statistics(prices, model), paths.to_numpy().T)
    return {
        name: np.quantile(values, 1 - np.array(LEVELS)).round(4).tolist()
        for name, values in zip(
            ("episode", "alarm"), zip(*results, strict=True), strict=True
        )
    }


def _largest_sizes(rng, family, model):
    y = Prices.read(designs.BUBBLE_FREE[family](rng)).observations
    moves = Moves(y.values, y.positions, y.per_year, hindsight=True)
    excess = Side(Filter(moves, model)).excess
    return [
        find(excess, moves.year).sizes.max(initial=0)
        for find in (local_highs, yearly_highs)
    ]


def critical_sizes(parameters):
    """Return the sizes that the bubble-free families reach, on seeds of their own."""
    largest = [
        repeat(("sizes", family), _largest_sizes, 1000, family, PriceModel(parameters))
        for family in designs.BUBBLE_FREE
    ]
    sizes = np.quantile(np.vstack(largest), 1 - np.array(LEVELS), axis=0).round(3)
    return dict(zip(("size", "yearly_size"), sizes.T.tolist(), strict=True))


def write():
    found = estimates()
    table = pd.DataFrame(
        {"estimate": asdict(found.parameters), "std_error": found.std_errors}
    )
    table = table.fillna(0).map(lambda value: float(f"{value:.3g}"))
    critical = critical_values(Parameters(**table["estimate"]))
    critical |= critical_sizes(Parameters(**table["estimate"]))
    shipped = {
        "estimates": table["estimate"].to_dict(),
        "std_errors": table["std_error"].to_dict(),
        "critical_values": {"levels": LEVELS, **critical},
    }
    target = files("sktime_mar._models.price") / "defaults.json"
    target.write_text(json.dumps(shipped, indent=2) + "\n", encoding="utf-8")
    print(table, end="\n\n")
    show("alpha", critical, list(map(str, LEVELS)))


if __name__ == "__main__":
    write()
