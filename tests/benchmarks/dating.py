"""Dating on real markets and on prices with no bubble.

python -m tests.benchmarks.dating
"""

from pathlib import Path

import numpy as np
import pandas as pd

from sktime_mar import BubbleDetector, MARForecaster, SplineDetrender
from tests import designs
from tests.benchmarks import gsadf
from tests.benchmarks.common import each, main, repeat, show

CHOSEN_ON = (
    "indexes_monthly",
    "commodities_monthly",
    "houses_quarterly",
    "crypto_daily",
)
METHODS = ["default", "strict", "GSADF, levels", "GSADF, logs"]


def _episodes(y, **settings):
    return (SplineDetrender() * BubbleDetector(**settings)).fit(y).episodes()


def _marked(y, episodes):
    marks = pd.Series(False, y.index)
    for episode in episodes.itertuples():
        marks[episode.start : episode.end] = True
    return marks.to_numpy()


def _ours(y):
    episodes = _episodes(y)
    return [_marked(y, episodes), _marked(y, episodes[episodes["pvalue"] <= 0.05])]


def _marks(y):
    return [*_ours(y), gsadf.marks(y), gsadf.marks(np.log(y))]


def _near(y, peak):
    return np.abs(y.index.to_period("M").asi8 - peak.ordinal) <= 3


def _found(case):
    _, y, peak = case
    return [marks[_near(y, peak)].any() for marks in _marks(y)]


def famous():
    cases = list(designs.famous_bubbles())
    found = np.array(each(_found, cases))
    chosen = np.array([file in CHOSEN_ON for file, *_ in cases])
    parts = {"all": found, "chosen on": found[chosen], "held out": found[~chosen]}
    rows = {f"{name}, {len(part)}": part.sum(axis=0) for name, part in parts.items()}
    show("famous peaks found", rows, METHODS)
    missed = [
        f"{y.name} {peak}"
        for (_, y, peak), hit in zip(cases, found, strict=True)
        if not hit[0]
    ]
    print("The default misses", ", ".join(missed), end="\n\n")


def _pvalue_of_peak(y, peak, seed):
    episodes = _episodes(y, forecaster=MARForecaster(random_state=seed))
    near = _near(y, peak)
    hits = [k for k in episodes.index if _marked(y, episodes.loc[[k]])[near].any()]
    return min(episodes["pvalue"][hits], default=1.0)


def seeds():
    pvalues = np.array(
        each(
            lambda case: [_pvalue_of_peak(*case[1:], seed) for seed in range(1, 21)],
            list(designs.famous_bubbles()),
        )
    )
    found, pooled = (pvalues <= 0.05).sum(axis=0), (pvalues.mean(axis=1) <= 0.05).sum()
    print(
        f"The strict rule finds {found.min()} to {found.max()} famous peaks, "
        f"{found.mean():.1f} on average, and {pooled} by their mean p-values\n"
    )


def _found_by_us(case):
    _, y, peak = case
    return [marks[_near(y, peak)].any() for marks in _ours(y)]


def further():
    cases = list(designs.famous_bubbles(Path(__file__).with_name("further_peaks.csv")))
    rows = {f"all, {len(cases)}": np.sum(each(_found_by_us, cases), axis=0)}
    show("further peaks found", rows, METHODS[:2])


def _flagged(rng, family):
    y = designs.BUBBLE_FREE[family](rng)
    least = _episodes(y)["pvalue"].min()
    rivals = [gsadf.marks(levels).any() for levels in (y, np.log(y))]
    return [least <= 1, least <= 0.05, *rivals, least <= 0.01, least <= 0.2]


def bubble_free():
    rows = {
        family: repeat(("dating", family), _flagged, 500, family).mean(axis=0)
        for family in designs.BUBBLE_FREE
    }
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    show("series flagged", rows, [*METHODS, "`pvalue` ≤ 0.01", "`pvalue` ≤ 0.2"])


def _with_random_signs(rng, series):
    y = series[rng.integers(len(series))]
    returns = np.log(y).diff().fillna(0)
    drift = returns[returns != 0].mean() * (returns != 0)
    steps = drift + rng.choice([-1, 1], len(y)) * (returns - drift)
    least = _episodes(np.exp(steps.cumsum()))["pvalue"].min()
    return [least <= 1, least <= 0.05]


def random_signs():
    rows = {
        file: repeat(file, _with_random_signs, 500, designs.unbroken(file)).mean(axis=0)
        for file in ("industries_monthly", "commodities_monthly", "indexes_monthly")
    }
    show("with random signs", rows, METHODS[:2])


def _with_seasons(rng, size):
    y = designs.with_seasons(designs.BUBBLE_FREE["index"](rng), size)
    bubble = np.exp(1.5 * np.exp(-np.abs(np.arange(len(y)) - 300) / 24))
    found = _ours(y * bubble)
    return [*(marks.any() for marks in _ours(y)), *(marks[300] for marks in found)]


def seasons():
    rows = {
        f"{size:.2f}": repeat("seasons", _with_seasons, 500, size).mean(axis=0)
        for size in (0, 0.05, 0.3)
    }
    columns = ["no bubble: default", "strict", "bubble found: default", "strict"]
    show("size of the seasons", rows, columns)


def _counts(y):
    # GSADF is left out, because its regression is singular on a pegged price.
    return [len(y), *(marks.sum() for marks in _ours(y))]


def dates_flagged():
    rows = {}
    for file in ("industries_monthly", "commodities_monthly"):
        series = designs.unbroken(file)
        dates, *marked = np.sum(each(_counts, series), axis=0)
        rows[file] = np.array(marked) / dates
    show("dates flagged", rows, METHODS[:2])


def _stays(case):
    """Say at which later year-ends a famous peak is still in an episode."""
    _, y, peak = case
    near = _near(y, peak)
    episodes = _episodes(y)
    hits = [
        e for k, e in episodes.iterrows() if _marked(y, episodes.loc[[k]])[near].any()
    ]
    years = range(hits[-1]["end"].year + 2, y.index[-1].year + 1) if hits else []
    known = [y[: str(year)] for year in years]
    return [_marked(part, _episodes(part))[near[: len(part)]].any() for part in known]


def stability():
    kept = np.concatenate(each(_stays, list(designs.famous_bubbles())))
    print(f"Still reported at {kept.mean():.1%} of {len(kept)} later year-ends\n")


def known_peaks():
    rows = {}
    for name, peaks in designs.PEAKS.items():
        y = designs.real(name).dropna()
        episodes = _episodes(y)
        marks = pd.Series(_marked(y, episodes), y.index)
        spans = [
            f"{e.start:%Y-%m} to {e.end:%Y-%m} ({e.pvalue:.2f})"
            for e in episodes.itertuples()
        ]
        missed = [peak for peak in peaks if not marks[y[peak:peak].idxmax()]]
        rows[name] = [", ".join(spans), marks.mean(), ", ".join(missed) or "none"]
    show("series", rows, ["episodes (`pvalue`)", "share flagged", "known peaks missed"])


if __name__ == "__main__":
    main(
        famous,
        seeds,
        further,
        bubble_free,
        random_signs,
        seasons,
        dates_flagged,
        stability,
        known_peaks,
    )
