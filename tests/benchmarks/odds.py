"""Whether the odds come true: python -m tests.benchmarks.odds."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from sktime_mar import BubbleFeatures
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.odds import drawdown_odds
from sktime_mar._models.price.live.probability import busts, live_bubble
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import DEFAULTS
from sktime_mar._models.price.quick_paths import quick_paths
from tests import designs
from tests.benchmarks import defaults
from tests.benchmarks.common import by_step, each, main, show, show_bins

HALF = slice(1, None, 2)  # the columns that had no part in the estimates
# The first year to use, the fall that is a crash and its years, and the great fall.
SHARES, HOUSES = (0.4, 2, 0.3), (0.2, 5, 0.2)
TABLES = {
    "industries": ("industries_monthly", "1950", *SHARES),
    "commodities": ("commodities_monthly", "1973", *SHARES),
    "indexes": ("indexes_monthly", None, *SHARES),
    "US shares": ("us_shares_monthly", None, *SHARES),
    "exchange rates": ("fx_monthly", None, 0.2, 2, 0.2),
    "houses": ("houses_quarterly", None, *HOUSES),
    "metros": ("metros", None, *HOUSES),
    "US cities": ("us_cities_monthly", None, *HOUSES),
    "houses, yearly": ("houses_annual", "1950", *HOUSES),
    "UK shares, daily": ("uk_shares_daily", None, *SHARES),
    "coins, daily": ("coins_daily", None, 0.6, 1, 0.3),
}
EDGES = [0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1]


def _dates(case):
    """Return the odds and the outcomes of four dates a year, after the first years."""
    name, y, parameters = case
    drop, years, great = TABLES[name][2:]
    prices = Prices.of(y).positive
    history = PriceForecast.of(PriceModel(parameters), prices.observations)
    moves, year = history.moves, history.per_year
    first = round(min(10 * year if year < 12 else 5 * year, 500))
    dates = np.arange(first, len(moves.levels), max(round(year / 4), 1))
    if not len(dates):
        return None

    def ahead(span, measure):
        ends = moves.positions.searchsorted(moves.positions[dates] + round(span * year))
        return [
            measure(moves.levels[a : b + 1] - moves.levels[a])
            if b < len(moves.levels)
            else np.nan
            for a, b in zip(dates, ends, strict=True)
        ]

    before = np.interp(moves.positions[dates] - 5 * year, moves.positions, moves.levels)
    table = {
        "year": prices.dates.year[dates],
        "odds": drawdown_odds(history, dates, years, drop),
        "crash": ahead(
            years, lambda x: min(x - np.maximum.accumulate(x)) < np.log1p(-drop)
        ),
        "probability": live_bubble(history, (1,)).probability[dates],
        "bust": busts(moves, dates),
        "rise": moves.levels[dates] - before,
        "fell": ahead(5, lambda x: x.min() < np.log1p(-great)),
    }
    n_steps = round(5 * year)
    paths = [
        x for x, _ in quick_paths(history, dates, n_steps, 5 * min(round(year), 4), 256)
    ]
    for span in (2, 5):
        low, high = np.quantile(paths[span * len(paths) // 5 - 1], [0.05, 0.95], axis=1)
        seen = np.array(ahead(span, lambda x: x[-1]))
        table[f"cover {span}"] = np.where(
            seen == seen, (low < seen) & (seen < high), seen
        )
    return pd.DataFrame(table, dtype=float).assign(table=name)


def _held_out(parameters):
    cases = [
        (name, y.dropna(), parameters)
        for name, (file, first, *_) in TABLES.items()
        for _, y in designs.market(file)[first:].iloc[:, HALF].items()
        if y.nunique() > 30
    ]
    return pd.concat(each(_dates, cases), ignore_index=True)


def _aucs(table):
    """Rank later falls, among the dates with a five-year rise above the median."""
    known = table.dropna(subset="fell")
    risen = known[known["rise"] > known["rise"].median()]
    if risen["fell"].nunique() < 2 or len(risen) < 100:
        return np.nan, np.nan
    return [roc_auc_score(risen["fell"], risen[by]) for by in ("probability", "rise")]


def _tables(title, dates):
    rows, aucs = {}, []
    for name, table in dates.groupby("table", sort=False):
        odds, crash = table[["odds", "crash"]].dropna().to_numpy().T
        aucs.append(_aucs(table))
        rows[name] = [
            len(odds),
            by_step([odds.mean(), crash.mean()]),
            np.mean((odds - crash) ** 2) / crash.var(),
            by_step(table[["cover 2", "cover 5"]].mean()),
            by_step(table[["probability", "bust"]].dropna().mean()),
            by_step(aucs[-1]),
        ]
    columns = ["dates", "crash odds / observed", "Brier ratio", "cover, 2 / 5 years"]
    columns += ["`probability` / observed", "its AUC / the rise's"]
    show(title, rows, columns, 2)
    print(f"Mean AUC: {by_step(np.nanmean(aucs, axis=0), 3)}")
    print(f"Pooled cover: {by_step(dates[['cover 2', 'cover 5']].mean())}\n")
    show_bins("crash odds", dates["odds"], dates["crash"], EDGES)
    show_bins("`probability`", dates["probability"], dates["bust"], EDGES)


def shipped():
    _tables("shipped", _held_out(DEFAULTS))


def since_2005():
    dates = _held_out(defaults.estimates("2004").parameters)
    _tables("estimated to 2004", dates[dates["year"] >= 2005])


def _ranges(y):
    """Return how far each year's results move with the length of the file."""
    features = BubbleFeatures(
        columns=["probability", "drawdown_probability"], drop=0.2, years=5
    )
    return [
        np.ptp(
            [
                features.fit_transform(y[end - n : end]).iloc[-1]
                for n in (60, 80, 100, 120)
            ],
            axis=0,
        )
        for end in range(120, len(y), 4)
    ]


def first_date():
    series = designs.unbroken("houses_quarterly")
    ranges = np.quantile(np.vstack(each(_ranges, series)), 0.9, axis=0)
    print(f"Nine in ten probabilities / crash odds stay within {by_step(ranges)}\n")


if __name__ == "__main__":
    main(shipped, since_2005, first_date)
