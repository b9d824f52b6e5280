"""The same prices, sampled otherwise: python -m tests.benchmarks.sampling."""

import numpy as np
import pandas as pd

from sktime_mar import BubbleDetector, PriceForecaster, datasets
from tests import designs
from tests.benchmarks.common import each, main, repeat, show

NEAR = pd.Timedelta(days=366)
VIEWS = {
    "as published": lambda rng, y: y,
    "yearly means": lambda rng, y: y.resample("YS").mean().dropna(),
    "4% noise": designs.with_noise,
}
HARDER = {
    "interpolated to 20 times the rows": lambda rng, y: _interpolated(y[:120]),
    "a tenth negative": lambda rng, y: y - y.quantile(0.1),
    "half negative": lambda rng, y: y - y.median(),
}


def _interpolated(y):
    dates = pd.date_range(y.index[0], y.index[-1], periods=20 * len(y)).normalize()
    return y.resample("D").mean().interpolate()[dates.unique()]


def _episodes(y):
    return BubbleDetector(PriceForecaster(), bridge_gaps=True).fit(y).episodes()


def _dated(y, n_draws=5):
    """Return by boom and view the share of the draws with an episode within a year."""
    tops, rng = designs.house_booms(y), np.random.default_rng(len(y.name))
    if not len(tops):
        return []
    tables = [
        [_episodes(view(rng, y)) for _ in range(n_draws)] for view in VIEWS.values()
    ]
    return [
        [
            np.mean(
                [
                    ((t["start"] - NEAR <= top) & (top <= t["end"] + NEAR)).any()
                    for t in draws
                ]
            )
            for draws in tables
        ]
        for top in tops
    ]


def booms():
    bis = designs.DATA / "bis_houses_quarterly.csv"
    annual = designs.market("houses_annual")
    tables = {
        "houses_quarterly": designs.market("houses_quarterly"),
        "five BIS countries": pd.read_csv(bis, index_col=0, parse_dates=True),
        "the bundled metros": datasets.load_house_prices().to_timestamp(),
        "houses_annual, from 1950": annual["1950":],
        "houses_annual": annual,
    }
    rows = {}
    for name, table in tables.items():
        found = each(_dated, [y.dropna() for _, y in table.items()])
        found = [boom for some in found for boom in some]
        rows[name] = [len(found), *np.mean(found, axis=0)]
    show("booms dated", rows, ["booms", *VIEWS], 2)


def _flagged(rng, family, view):
    y = (VIEWS | HARDER)[view](rng, designs.BUBBLE_FREE[family](rng))
    table = _episodes(y)
    return len(table) > 0, table["pvalue"].min() <= 0.05


def bubble_free(count=200):
    families, rows = ("stock", "index", "averaged", "house"), {}
    for view in list(VIEWS | HARDER)[1:]:
        rates = [repeat((view, f), _flagged, count, f, view).mean(0) for f in families]
        rows[view] = [f"{shown:.2f} / {small:.3f}" for shown, small in rates]
    show("any episode / `pvalue` ≤ 0.05", rows, list(families))


if __name__ == "__main__":
    main(booms, bubble_free)
