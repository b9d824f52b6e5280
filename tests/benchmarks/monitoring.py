"""The live alarm and the features: python -m tests.benchmarks.monitoring."""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.performance_metrics.detection import (
    EventTPR,
    FalseAlarmRate,
    MeanDetectionOffset,
)

from sktime_mar import BubbleAlarm, BubbleDetector, BubbleFeatures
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


SETTINGS = {
    "`BubbleAlarm`": [0.002, 0.01, 0.02, 0.05, 0.1, 0.2],  # alpha
    "GSADF": [1.5, 2, 2.5, 3, 3.5, 4, 5, 6],  # the critical value, on levels
    "GSADF, logs": [0, 0.5, 1, 1.5, 2, 2.5, 3, 4],
    "two-year rise": [0.25, 0.4, 0.5, 0.75, 1, 1.25, 1.5, 2, 3],
}
_YEAR = pd.Timedelta("365D")


def _onsets(on, y):
    """Return the dates on which a rival turns on after a year off, once it has five."""
    dates = y.index[np.asarray(on) & (np.arange(len(y)) >= 59)]
    waits = dates.to_series().diff().fillna(2 * _YEAR)
    return pd.DataFrame({"ilocs": y.index.get_indexer(dates[waits > _YEAR])})


def _scored_alarms(case):
    y, peaks = case
    months = y.index.to_period("M")
    highs = [y.where(months.asfreq("Q") == p.asfreq("Q")).argmax() for p in peaks]
    rise = y / y.reindex(y.index - 2 * _YEAR, method="ffill").to_numpy() - 1
    measures = rivals.backward_adf(y), rivals.backward_adf(np.log(y)), rise
    ours, *theirs = SETTINGS.values()
    alarms = [BubbleAlarm(BubbleDetector(alpha=a)).fit_predict(y) for a in ours]
    for measure, thresholds in zip(measures, theirs, strict=True):
        alarms += [_onsets(measure > threshold, y) for threshold in thresholds]
    years, rows = (y.index[-1] - y.index[0]) / _YEAR, []
    for points in alarms:
        data = pd.DataFrame({"ilocs": highs}), points, y.to_frame()
        hits = EventTPR(-3 * _YEAR, 0 * _YEAR)(*data) * len(peaks)
        false, offset = (
            metric(-3 * _YEAR, 0 * _YEAR, time_unit="D")(*data)
            for metric in (FalseAlarmRate, MeanDetectionOffset)
        )
        rows.append([hits, len(peaks), false * 365 * years, years, offset * hits])
    return np.nan_to_num(rows)


def events():
    """Score alarms in the three years to a famous peak, by sktime's three metrics."""
    cases = {}
    for file, y, peak in designs.famous_bubbles():
        cases.setdefault((file, y.name, y.index[0]), (y, []))[1].append(peak)
    hits, peaks, false, years, offset = np.sum(
        each(_scored_alarms, cases.values()), 0
    ).T
    scores = pd.DataFrame(
        {
            "rate": 10 * false / years,
            "hit": hits / peaks,
            "months": offset / hits / 30.4,
        },
        pd.MultiIndex.from_tuples((k, x) for k in SETTINGS for x in SETTINGS[k]),
    )
    rows = {}
    for alpha in (0.01, 0.05, 0.2):
        # A rival's threshold is set to give as many false alarms.
        rate = scores.loc[("`BubbleAlarm`", alpha), "rate"]
        curves = (scores.loc[name].sort_values("rate") for name in SETTINGS)
        rows[alpha] = [rate] + [
            f"{np.interp(rate, c['rate'], c['hit']):.2f}, "
            f"{np.interp(rate, c['rate'], c['months']):.0f}"
            for c in curves
        ]
    columns = ["false alarms a decade", *SETTINGS]
    show("`alpha`: share of peaks hit, offset in months", rows, columns, 2)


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
    main(alarm, calibration, logit, bubble_free, warnings, events)
