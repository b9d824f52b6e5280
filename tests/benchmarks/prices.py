"""Forecasts of real prices: python -m tests.benchmarks.prices."""

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats
from sklearn.metrics import roc_auc_score

from sktime_mar import MARForecaster, SplineDetrender, simulate_mar
from tests import designs
from tests.benchmarks.common import by_step, each, main, repeat, show

LEVELS = np.array([1, 5, 10, 25, 50, 75, 90, 95, 99]) / 100
MONTHS, DAYS = np.array([1, 3, 12]), np.array([1, 5, 21])
COLUMNS = ["origins", "loss", "AR-GARCH-t's loss", "90% cover", "98% cover"]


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


def _loss(quantiles, truth):
    miss = truth[:, None] - quantiles
    return np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=1)


def _scores(case, rivals=(walk, garch)):
    """Return the losses, ours first, then both coverages, by step."""
    y, origin, steps = case
    known, truth = y.iloc[: origin + 1], y.to_numpy()[origin + steps]
    fitted = (SplineDetrender() * MARForecaster()).fit(known)
    ours = fitted.predict_quantiles(steps, alpha=list(LEVELS)).to_numpy()
    assert (ours > 0).all()
    assert np.isfinite(ours).all()
    forecasts = [ours, *(rival(known, steps) for rival in rivals)]
    covered = [(ours[:, k] <= truth) & (truth <= ours[:, -1 - k]) for k in (1, 0)]
    return [*(_loss(q, truth) / known.iloc[-1] for q in forecasts), *covered]


def _row(scores):
    ours, walked, rival, *covered = np.mean(scores, axis=0)
    ratios = [by_step(loss / walked, 3) for loss in (ours, rival)]
    return [len(scores), *ratios, *(by_step(share, 3) for share in covered)]


def _origins(panel, every, ahead, rise=0.0):
    """Return evenly spaced held-out origins, after a two-year rise if one is given."""
    cases = []
    for y, unseen in designs.held_out(*panel):
        chosen = unseen & (np.arange(len(y)) >= 120)
        if rise:
            chosen &= (y / y.shift(24) >= 1 + rise).to_numpy()
        cases += [(y, origin) for origin in np.flatnonzero(chosen[:-ahead])]
    return cases[::every]


def monthly():
    panels = designs.PANELS | {"US cities": ("us_cities_monthly", None)}
    for title, every, rise in (
        ("all origins", 17, 0),
        ("after a rise of 75%", 3, 0.75),
    ):
        scores = {
            name: each(
                _scores, [(*c, MONTHS) for c in _origins(panel, every, 12, rise)]
            )
            for name, panel in panels.items()
        }
        scores["first three, pooled"] = [s for k in designs.PANELS for s in scores[k]]
        show(title, {name: _row(s) for name, s in scores.items() if s}, COLUMNS)


def daily():
    rows = {}
    for file in ("indexes_daily", "stocks_daily", "crypto_daily"):
        cases = [
            (y.iloc[max(origin - 2500, 0) : origin + 22], min(origin, 2500), DAYS)
            for y in (y.dropna() for _, y in designs.market(file).items())
            for origin in range(500, len(y) - 21, 15 if "crypto" in file else 70)
        ]
        rows[file.split("_")[0]] = _row(each(_scores, cases))
    show("at 1 / 5 / 21 days", rows, COLUMNS)


def _drawdown(case):
    y, origin = case
    fitted = (SplineDetrender() * MARForecaster()).fit(y.iloc[: origin + 1])
    return fitted.drawdown_probability([24]).iloc[0], designs.crashes(y)[origin]


def drawdowns():
    rows = {}
    for title, every, rise in (("all origins", 17, 0), ("after a doubling", 3, 1.0)):
        cases = [
            case
            for panel in designs.PANELS.values()
            for case in _origins(panel, every, 24, rise)
        ]
        odds, fell = np.array(each(_drawdown, cases)).T
        brier = np.mean((odds - fell) ** 2) / fell.var()
        rows[title] = [len(odds), odds.mean(), fell.mean(), brier]
        rows[title].append(roc_auc_score(fell, odds))
    show("24 months", rows, ["origins", "predicted", "observed", "Brier ratio", "AUC"])


def _inside_a_bubble(rng):
    bubbles = simulate_mar(600, 0.3, 0.8, lambda rng, n: rng.standard_t(1.5, n), rng)
    origin = 300 + rng.choice(np.argsort(bubbles[300:-12].to_numpy())[-8:])
    y = bubbles + 0.1 * np.arange(600) + 100 - min(bubbles.min(), 0)
    dated = y.set_axis(pd.period_range("1970-01", periods=600, freq="M"))
    return _scores((dated, origin, MONTHS), [walk])[:3]


def own_paths():
    ours, walked, covered = repeat("trend and MAR", _inside_a_bubble, 500).mean(axis=0)
    rows = {"inside bubbles": [by_step(ours / walked), by_step(covered)]}
    show("trend plus MAR(1,1)", rows, ["loss", "90% cover"])


if __name__ == "__main__":
    main(monthly, daily, drawdowns, own_paths)
