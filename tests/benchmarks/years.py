"""Forecasts over years, where a bubble plays out: python -m tests.benchmarks.years."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd

from sktime_mar._data.prices import Prices
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.forecast import _N_DRAWS, PriceForecast
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import DEFAULTS
from tests import designs
from tests.benchmarks import defaults
from tests.benchmarks.common import SEED, by_step, each, main, show
from tests.benchmarks.prices import LEVELS, pinball

N_PATHS = 1024
# The steps to the horizon, the fall that is a crash, and the steps between origins.
KINDS = {
    "industries": (24, 0.4, 29),
    "commodities": (24, 0.4, 13),
    "indexes": (24, 0.4, 7),
    "US shares": (24, 0.4, 29),
    "houses": (20, 0.2, 3),
}


def _paths(history, date, n_steps, n_paths=N_PATHS):
    """Return the forecaster's log changes; its state at a date uses no later price."""
    steps = history.simulate(int(date), n_paths, np.random.default_rng([SEED, date]))
    return np.array(list(islice(steps, n_steps)))


def _fell(changes, drop):
    falls = np.maximum.accumulate(np.maximum(changes, 0)) - changes
    return falls.max(axis=0) > -np.log1p(-drop)


def _score(case):
    y, origins, n_steps, drop, parameters = case
    model = PriceForecast.of(PriceModel(parameters), Prices.of(y).observations)
    walk = replace(model, model=PriceModel(parameters, Bubble(0, 0)))
    levels, rows = np.log(y.to_numpy()), []
    for date in origins.index:
        seen = levels[date + 1 : date + 1 + n_steps] - levels[date]
        paths = [_paths(history, date, n_steps) for history in (model, walk)]
        quantiles = np.array([np.quantile(each[-1], LEVELS) for each in paths])
        odds = [_fell(each, drop).mean() for each in (*paths, seen)]
        rows.append([*pinball(quantiles, seen[[-1, -1]]), *odds])
    columns = ["loss", "walk", "odds", "walk_odds", "fell"]
    return origins.join(pd.DataFrame(rows, origins.index, columns, float))


def _scores(kind, parameters, since):
    """Score series that had no part in the estimates, evenly and after a rise."""
    (n_steps, drop, every), (file, first) = KINDS[kind], designs.KINDS[kind]
    series, tables = designs.held_out(file, first), []
    for k, y in enumerate(series):
        dates = np.arange(len(y))
        rise = np.log(y).diff(n_steps).to_numpy()
        table = pd.DataFrame(
            {"year": y.index.year, "rise": rise, "turn": dates + 3 * k}
        )
        ten_years = 40 if kind == "houses" else 120
        tables.append(table[ten_years:-n_steps].query(f"year >= {since}"))
    high = pd.concat(tables)["rise"].quantile(0.9)
    cases = []
    for y, table in zip(series, tables, strict=True):
        even = table["turn"] % every == 0
        risen = (table["rise"] > high) & (table["turn"] % max(every // 6, 1) == 0)
        origins = table.assign(even=even, risen=risen)[even | risen]
        cases.append((y, origins, n_steps, drop, parameters))
    return pd.concat(each(_score, cases), ignore_index=True)


def _ratio(table):
    """Return the loss over the walk's, with an error from resampled spells of years."""
    sums = table.groupby(table["year"] // 5)[["loss", "walk"]].sum().to_numpy()
    rng = np.random.default_rng(SEED)
    loss, walk = sums[rng.integers(len(sums), size=(999, len(sums)))].sum(axis=1).T
    return f"{sums[:, 0].sum() / sums[:, 1].sum():.3f} ± {np.std(loss / walk):.3f}"


def _tables(title, parameters, since):
    scores, rows = {kind: _scores(kind, parameters, since) for kind in KINDS}, {}
    for kind, table in scores.items():
        even, risen = table[table["even"]], table[table["risen"]]
        rows[kind] = [
            f"{len(even)} / {len(risen)}",
            _ratio(even),
            _ratio(risen),
            by_step(risen[["odds", "walk_odds", "fell"]].mean()),
        ]
    columns = [
        "origins, all / after a rise",
        "loss",
    ]
    show(
        title,
        rows,
        [*columns, "loss after a rise", "crash odds / the walk's / observed"],
    )


def shipped():
    _tables("shipped", DEFAULTS, 0)


def since_2005():
    _tables("estimated to 2004", defaults.estimates("2004").parameters, 2005)


@cache
def _daily(file):
    """Return the series, each with its month ends."""
    series = [y.dropna() for _, y in designs.market(file).items()]
    return [(y, y.groupby(y.index.to_period("M")).tail(1)) for y in series]


def _both_ways(pair):
    """Score forecasts from daily prices and from their month ends, every 5 months."""
    histories = [
        PriceForecast.of(PriceModel(), Prices.of(y).observations) for y in pair
    ]
    (daily, monthly), months, rows = pair, np.array([3, 12, 24]), []
    for origin in range(60, len(monthly) - 24, 5):
        dates = daily.index.get_indexer(monthly.index[[origin, *origin + months]])
        days = (
            histories[0].positions[dates[1:]] - histories[0].positions[dates[0]]
        ).astype(int)
        seen = np.log(monthly.to_numpy()[origin + months] / monthly.iloc[origin])
        # As many paths as the forecaster draws, since noise would set the widths apart.
        first, second = (
            np.quantile(
                _paths(history, date, steps[-1], _N_DRAWS)[steps - 1], LEVELS, axis=1
            ).T
            for history, date, steps in zip(
                histories, (dates[0], origin), (days, months), strict=True
            )
        )
        widths = (first[:, -2] - first[:, 1]) / (second[:, -2] - second[:, 1])
        rows.append([pinball(first, seen), pinball(second, seen), widths])
    return rows


def days_and_months():
    rows = {}
    for file in ("uk_shares_daily", "indexes_daily"):
        scores = np.array(
            [row for rows in each(_both_ways, _daily(file)) for row in rows]
        )
        daily, monthly, widths = scores.swapaxes(0, 1)
        apart = np.maximum(widths, 1 / widths)
        rows[f"`{file}`"] = [
            len(scores),
            by_step(daily.sum(0) / monthly.sum(0), 3),
            by_step(np.quantile(apart, 0.9, axis=0)),
            np.quantile(apart, 0.9),
        ]
    columns = ["origins", "loss, daily over monthly", "nine in ten widths are within"]
    show("at 3 / 12 / 24 months", rows, [*columns, "pooled"], 2)


if __name__ == "__main__":
    main(shipped, since_2005, days_and_months)
