"""The live alarm and the features: python -m tests.benchmarks.monitoring."""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sktime_mar import BubbleDetector, BubbleFeatures
from tests import designs
from tests.benchmarks import rivals
from tests.benchmarks.common import by_step, each, main, repeat, show, show_bins

MARKETS = designs.PANELS | {"US shares": designs.KINDS["US shares"]}


def _alarms(y):
    table = BubbleFeatures(columns=["in_bubble"]).fit_transform(y)
    return table["in_bubble"].to_numpy() == 1


def _dates_of(case):
    name, y, unseen = case
    table = BubbleFeatures(columns="all").fit_transform(y)
    ahead = pd.concat([y.shift(-k) for k in range(25)], axis=1).fillna(0)
    return table.assign(
        market=name,
        unseen=unseen,
        crash=designs.crashes(y),
        halved=y.shift(-1) < y - table["height"] / 2,
        peak=ahead.to_numpy().argmax(axis=1),
        fell_below=ahead.min(axis=1) < 0.7 * y,
        later_return=y.shift(-24) / y - 1,
        long_volatility=np.log(y).diff().expanding().std(),
    ).query("warm_up == 0 and crash == crash")


@cache
def _dates():
    cases = [
        (name, y, half is designs.held_out)
        for name, panel in MARKETS.items()
        for half in (designs.estimated_on, designs.held_out)
        for y in half(*panel)
    ]
    return pd.concat(each(_dates_of, cases))


def _alarm_row(dates):
    """Compare the alarm with rivals that flag as many dates."""
    on = dates[dates["in_bubble"] == 1]
    flagged = [on, *(dates.nlargest(len(on), by) for by in ("run_up", "volatility"))]
    return [
        f"{len(dates):,}",
        len(on) / len(dates),
        *(
            by_step(part[outcome].mean() for part in (*flagged, dates))
            for outcome in ("crash", "fell_below", "later_return")
        ),
    ]


def alarm():
    held_out = _dates().query("unseen")
    rows = {name: _alarm_row(part) for name, part in held_out.groupby("market")}
    rows["pooled"] = _alarm_row(held_out)
    columns = ["dates", "alarm on", "crash", "falls 30% below", "two-year return"]
    show("alarm / rise / volatility / any date", rows, columns)
    on = held_out.query("in_bubble == 1 and peak > 0")
    print(
        f"time_to_peak: mean {on['time_to_peak'].mean():.1f}, largest "
        f"{on['time_to_peak'].max():.1f}; observed mean {on['peak'].mean():.1f}\n"
    )


def _means(rng, family):
    y, strict = designs.BUBBLE_FREE[family](rng), BubbleDetector(rule="strict")
    default = BubbleFeatures(columns=["in_bubble", "probability"]).fit_transform(y)
    tested = BubbleFeatures(strict, columns=["in_bubble"]).fit_transform(y)
    return [*default[59:].mean(), *tested[59:].mean()]


def bubble_free():
    means = [repeat(("live", f), _means, 200, f).mean(0) for f in designs.BUBBLE_FREE]
    names = ["dates with an alarm", "mean `probability`", "dates with a strict alarm"]
    rows = dict(zip(names, np.transpose(means), strict=True))
    show("bubble-free", rows, list(designs.BUBBLE_FREE))


def _rivals(y):
    return [_alarms(y), rivals.gsadf_fixed(y), rivals.gsadf_fixed(np.log(y))]


def _warned(case):
    _, y, peak = case
    months = peak.ordinal - y.index.to_period("M").asi8
    before = (months >= 0) & (months <= 6)
    return [[on[before].any(), on.mean()] for on in _rivals(y)]


def _timing(rng):
    y, true, peaks = designs.planted(rng)
    totals = np.zeros((2, 3))
    for total, alarms in zip(totals, (_alarms(y), rivals.gsadf_alarms(y)), strict=True):
        for peak in peaks:
            early = alarms[np.flatnonzero(~true[:peak])[-1] + 1 : peak]
            total += [1, early.any(), early.argmax()]
    return totals


def warnings():
    warned, share = np.mean(each(_warned, list(designs.famous_bubbles())), axis=0).T
    rows = {
        "famous peaks warned of": warned,
        "their series' dates with an alarm": share,
    }
    show("live", rows, ["`BubbleFeatures`", "GSADF, levels", "GSADF, logs"], 2)
    bubbles, early, delay = repeat("live", _timing, 100).sum(axis=0).T
    rows = {
        "alarm before the peak": early / bubbles,
        "mean delay, steps": delay / early,
    }
    show("planted bubbles", rows, ["`BubbleFeatures`", "GSADF"], 2)


def calibration():
    dates = _dates().query("unseen")
    edges = [0, 0.001, 0.01, 0.03, 0.1, 0.3, 1]
    above = dates.query("height > 0")
    for title, part in (("", above), (", in alarms", above.query("in_bubble == 1"))):
        show_bins(
            f"`crash_probability`{title}",
            part["crash_probability"],
            part["halved"],
            edges,
        )


def logit():
    dates = _dates().assign(rise=lambda table: np.log1p(table["run_up"]))
    train, test = dates[~dates["unseen"]], dates[dates["unseen"]]
    plain = ["rise", "volatility", "long_volatility"]
    ours = ["in_bubble", "score", "crash_probability", "drawdown_probability"]
    odds = {"`drawdown_probability` alone": test["drawdown_probability"]}
    for name, columns in (
        ("logit on the two-year return and two volatilities", plain),
        ("the same with the alarm, the score and both probabilities", plain + ours),
    ):
        model = make_pipeline(StandardScaler(), LogisticRegression())
        model.fit(train[columns], train["crash"])
        odds[name] = model.predict_proba(test[columns])[:, 1]
    fell = test["crash"].to_numpy()
    rows = {
        name: [roc_auc_score(fell, p), np.mean((p - fell) ** 2) / fell.var()]
        for name, p in odds.items()
    }
    show("forecast of a crash", rows, ["AUC", "Brier ratio"])


if __name__ == "__main__":
    main(alarm, calibration, logit, bubble_free, warnings)
