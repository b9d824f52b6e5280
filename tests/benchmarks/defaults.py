"""The numbers that the price model ships: python -m tests.benchmarks.defaults.

It rewrites sktime_mar/_models/price/defaults.json, and prints the tables of
docs/price-model.md. The search starts from the present file, and so does its weak
prior; run it twice after a change of the model.
"""

import json
from importlib.resources import files

import numpy as np
from scipy.signal import find_peaks

from sktime_mar import PriceForecaster
from sktime_mar._models.price.alarm import Rise
from sktime_mar._models.price.filter import Filter, PriceModel
from sktime_mar._models.price.parameters import (
    SPELL_YEARS,
    TYPICAL_VOLATILITY,
    Parameters,
)
from sktime_mar._models.price.walk import Moves
from tests import designs
from tests.benchmarks.common import SEED, each, show

LEVELS = [0.001, 0.005, 0.02, 0.05, 0.1, 0.2]
MIN_HISTORY = 60  # as in BubbleFeatures
N_PATHS, SPAN = 4000, 12 * SPELL_YEARS
N_MONTHS = 6 * SPAN


def estimates():
    panel = {
        f"{kind} {y.name}": y
        for kind, table in designs.KINDS.items()
        for y in designs.estimated_on(*table)
    }
    print(f"{len(panel)} series, {sum(map(len, panel.values())):,} prices\n")
    return PriceForecaster().pretrain(panel).pretrained_params_


def _statistics(prices, model):
    """Return the highest hump of the expected height in each spell, and the alarm."""
    moves = Moves(prices, np.arange(len(prices)) * 1.0, 12)
    heights = np.r_[Filter(moves, model).smoothed.height / moves.unit, 0]
    tops, found = find_peaks(heights, prominence=0)
    tops = tops[found["prominences"] >= heights[tops] / 2]
    highest = np.zeros(N_MONTHS // SPAN)
    np.maximum.at(highest, tops // SPAN, heights[tops])
    alarm = Rise(moves).statistic(model.bubble, 1, strict=False)
    return highest, alarm[MIN_HISTORY - 1 :]


def critical_values(parameters):
    """Simulate the model with no bubble, at the typical volatility."""
    rng, model = np.random.default_rng(SEED), PriceModel(parameters)
    paths, _ = designs.model_paths(
        rng, N_PATHS, N_MONTHS, parameters, False, TYPICAL_VOLATILITY
    )
    results = each(lambda prices: _statistics(prices, model), paths.to_numpy().T)
    return {
        name: np.quantile(values, 1 - np.array(LEVELS)).round(4).tolist()
        for name, values in zip(
            ("episode", "alarm"), zip(*results, strict=True), strict=True
        )
    }


def write():
    table = estimates().map(lambda value: float(f"{value:.3g}"))
    critical = critical_values(Parameters(**table["estimate"]))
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
