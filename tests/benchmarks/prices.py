"""Forecasts of real prices: python -m tests.benchmarks.prices."""

from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

from sktime_mar import (
    DetrendedForecaster,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    simulate_mar,
)
from tests import designs
from tests.benchmarks.common import by_step, each, main, repeat, show

LEVELS = np.array([1, 5, 10, 25, 50, 75, 90, 95, 99]) / 100
MONTHS, DAYS = np.array([1, 3, 12]), np.array([1, 5, 21])
PIPELINE = SplineDetrender() * MARForecaster()
MIXTURE = DetrendedForecaster(PIPELINE.steps, model_weight=None)
# Every k-th held-out origin; a prime, so that all months of the year take turns.
EVERY = {"commodities": 5, "indexes": 5, "US shares": 23, "US cities": 7, "houses": 7}


def walk(y, steps):
    """Return the quantiles of the benchmark walk: t(6) log returns with no drift."""
    squares = np.log(y).diff().dropna() ** 2
    variance = (squares.mean() + squares.ewm(halflife=9).mean().iloc[-1]) / 2
    spread = np.sqrt(steps * variance * 4 / 6)
    return y.iloc[-1] * np.exp(np.outer(spread, stats.t.ppf(LEVELS, 6)))


def garch(y, steps):
    """Return the quantiles of an AR(1)-GARCH(1,1) with Student-t errors."""
    model = arch_model(
        100 * np.diff(np.log(y)), mean="AR", lags=1, dist="t", rescale=False
    )
    fitted, rng = model.fit(disp="off", show_warning=False), np.random.default_rng(0)
    df = fitted.params["nu"]
    paths = fitted.forecast(
        horizon=int(steps[-1]),
        method="simulation",
        simulations=4000,
        rng=lambda size: rng.standard_t(df, size) * np.sqrt(1 - 2 / df),
    ).simulations.values[-1]
    moves = np.quantile(paths.cumsum(axis=1)[:, steps - 1] / 100, LEVELS, axis=0).T
    return y.iloc[-1] * np.exp(moves.clip(-3, 3))


def pinball(quantiles, truth):
    miss = truth[:, None] - quantiles
    return np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=1)


def ours(forecaster):
    """Return a function that gives a forecaster's quantiles, as the rivals do."""

    def quantiles(y, steps):
        fitted = forecaster.clone().fit(y)
        values = fitted.predict_quantiles(steps, alpha=list(LEVELS)).to_numpy()
        assert ((values > 0) & np.isfinite(values)).all()
        return values

    return quantiles


MODEL = ours(PriceForecaster())


def _scores(case, methods):
    """Return the loss and 90% cover by step, of the benchmark walk and each method."""
    y, origin, steps = case
    known, truth = y.iloc[: origin + 1], y.to_numpy()[origin + steps]
    forecasts = [method(known, steps) for method in (walk, *methods)]
    return [
        [pinball(q, truth) / known.iloc[-1], (q[:, 1] <= truth) & (truth <= q[:, -2])]
        for q in forecasts
    ]


def _table(title, cases, methods, pooled=()):
    """Print each method's loss over the benchmark walk's, and the first one's cover."""
    scores = {
        name: each(partial(_scores, methods=list(methods.values())), some)
        for name, some in cases.items()
        if some
    }
    if pooled:
        scores["first three, pooled"] = [s for name in pooled for s in scores[name]]
    rows = {}
    for name, values in scores.items():
        (walked, *losses), covers = np.mean(values, axis=0).swapaxes(0, 1)
        ratios = [by_step(loss / walked, 3) for loss in losses]
        rows[name] = [len(values), ratios[0], by_step(covers[1]), *ratios[1:]]
    first, *others = methods
    show(title, rows, ["origins", first, "its 90% cover", *others])


def _origins(name, every):
    """Return evenly spaced held-out origins."""
    cases, quarterly = [], name == "houses"
    steps, first = (np.array([1, 2, 4]), 40) if quarterly else (MONTHS, 120)
    for y in designs.held_out(*designs.KINDS[name]):
        cases += [(y, origin, steps) for origin in range(first, len(y) - 12)]
    return cases[::every]


def _rates():
    series = designs.held_out("fx_monthly")
    return [(y, k, MONTHS) for y in series for k in range(120, len(y) - 12)][::5]


def monthly():
    cases = {name: _origins(name, EVERY.get(name, 17)) for name in designs.KINDS}
    cases["exchange rates"] = _rates()
    _table("at 1 / 3 / 12 months", cases, {"`PriceForecaster`": MODEL}, designs.PANELS)


def pipelines():
    # A yearly contract price has too few values for the paper's model.
    cases = {
        name: [c for c in _origins(name, 61) if c[0].iloc[: c[1]].nunique() > 12]
        for name in designs.PANELS
    }
    methods = {"the pipeline": ours(PIPELINE), "its mixture": ours(MIXTURE)}
    methods |= {"`PriceForecaster`": MODEL, "AR-GARCH-t": garch}
    _table("at 1 / 3 / 12 months", cases, methods, designs.PANELS)


def _daily_origins(series, every, since=None):
    return [
        (y.iloc[max(origin - 2500, 0) : origin + 22], min(origin, 2500), DAYS)
        for y in series
        for origin in range(500, len(y) - 21, every)
        if since is None or y.index[origin].year >= since
    ]


def _daily(file):
    return [y.dropna() for _, y in designs.market(file).items()]


def daily():
    files = {
        "indexes": "indexes_daily",
        "shares": "stocks_daily",
        "coins": "crypto_daily",
    }
    cases = {
        name: _daily_origins(_daily(file), 29 if name == "coins" else 101)
        for name, file in files.items()
    }
    _table("at 1 / 5 / 21 days", cases, {"`PriceForecaster`": MODEL})


def pretraining():
    """Pretrain on the series that had a part in the estimates, and score the others."""
    markets = {
        name: (designs.estimated_on(*table), _origins(name, EVERY.get(name, 17)))
        for name, table in designs.KINDS.items()
    }
    markets["exchange rates"] = designs.estimated_on("fx_monthly"), _rates()
    for name in ("coins_daily", "uk_shares_daily"):
        series = [y for y in _daily(name) if len(y) > 500]
        markets[name] = series[::2], _daily_origins(series[1::2], 53)
    rows = {}
    for name, (series, cases) in markets.items():
        trained = PriceForecaster().pretrain({y.name: y for y in series})
        scores = each(partial(_scores, methods=[ours(trained), MODEL]), cases)
        _, pretrained, shipped = np.mean(scores, axis=0)[:, 0]
        rows[name] = [len(cases), by_step(pretrained / shipped, 3)]
    show("pretrained over shipped", rows, ["origins", "loss"])


def _inside_a_bubble(rng):
    bubbles = simulate_mar(600, 0.3, 0.8, lambda rng, n: rng.standard_t(1.5, n), rng)
    origin = 300 + rng.choice(np.argsort(bubbles[300:-12].to_numpy())[-8:])
    y = bubbles + 0.1 * np.arange(600) + 100 - min(bubbles.min(), 0)
    dated = y.set_axis(pd.period_range("1970-01", periods=600, freq="M"))
    return _scores((dated, origin, MONTHS), [ours(PIPELINE), MODEL])


def own_paths():
    scores = repeat("trend and MAR", _inside_a_bubble, 500).mean(axis=0)
    rows = {
        name: [by_step(loss / scores[0, 0]), by_step(covered)]
        for name, (loss, covered) in zip(
            ("the pipeline", "`PriceForecaster`"), scores[1:], strict=True
        )
    }
    show("trend plus MAR(1,1)", rows, ["loss", "90% cover"])


if __name__ == "__main__":
    main(monthly, pipelines, daily, pretraining, own_paths)
