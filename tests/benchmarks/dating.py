"""Dating on real markets and on prices with no bubble.

python -m tests.benchmarks.dating
"""

from pathlib import Path

import numpy as np
import pandas as pd

from sktime_mar import BubbleDetector, PriceForecaster, datasets, scan_bubbles
from tests import designs
from tests.benchmarks import rivals
from tests.benchmarks.common import SEED, each, main, repeat, show

METHODS = ["default", "strict"]
RIVALS = {
    "GSADF, fixed value": rivals.gsadf_fixed,
    "GSADF, wild bootstrap": rivals.gsadf_wild,
    "doubled and halved": rivals.rise_and_fall,
}


def _fitted(y, seed=None):
    return BubbleDetector(PriceForecaster(random_state=seed)).fit(y)


def _episodes(y, seed=None):
    return _fitted(y, seed).episodes()


def _marked(y, episodes):
    marks = pd.Series(False, y.index)
    for episode in episodes.itertuples():
        marks[episode.start : episode.end] = True
    return marks.to_numpy()


def _ours(y):
    episodes = _episodes(y)
    return [_marked(y, episodes), _marked(y, episodes[episodes["pvalue"] <= 0.05])]


def _marks(y):
    return [*_ours(y), *(rival(y) for rival in RIVALS.values())]


def _near(y, peak):
    return np.abs(y.index.to_period("M").asi8 - peak.ordinal) <= 3


def _found(case):
    _, y, peak = case
    return [[marks[_near(y, peak)].any(), marks.mean()] for marks in _marks(y)]


def famous():
    cases = list(designs.famous_bubbles())
    further = list(
        designs.famous_bubbles(Path(__file__).with_name("further_peaks.csv"))
    )
    (found, shares), (more, _) = (
        np.moveaxis(each(_found, some), 2, 0) for some in (cases, further)
    )
    parts = {"famous": found, "further": more[::2], "further, held out": more[1::2]}
    rows = {
        f"{name}, {len(part)}": [f"{count:.0f}" for count in part.sum(axis=0)]
        for name, part in parts.items()
    }
    rows["dates flagged in the famous series"] = [f"{x:.3f}" for x in shares.mean(0)]
    show("peaks found", rows, [*METHODS, *RIVALS])
    missed = [
        f"{y.name} {peak}"
        for (_, y, peak), hit in zip(cases, found, strict=True)
        if not hit[0]
    ]
    print("The default misses", ", ".join(missed), end="\n\n")


def _pvalue_of_peak(y, peak, seed):
    episodes = _episodes(y, seed)
    near = _near(y, peak)
    hits = [k for k in episodes.index if _marked(y, episodes.loc[[k]])[near].any()]
    return min(episodes["pvalue"][hits], default=1.0)


def seeds():
    pvalues = np.array(
        each(
            lambda case: [_pvalue_of_peak(*case[1:], seed) for seed in range(1, 6)],
            list(designs.famous_bubbles()),
        )
    )
    found = (pvalues <= 0.05).sum(axis=0)
    print(
        f"The strict rule finds {found.min()} to {found.max()} famous peaks, "
        f"{found.mean():.1f} on average\n"
    )


def metros():
    houses = datasets.load_house_prices()
    boom = houses["2000":"2008"]
    fell = houses["2005":"2012"].min() <= 0.75 * boom.max()
    busts = houses.columns[(boom.max() >= 1.6 * boom.iloc[0]) & fell]
    rows = {}
    for end in ("2012", "2014", "2022"):
        dated = pd.Series(
            {
                name: _fitted(y[:end]).transform(y[:end])["labels"][boom[name].idxmax()]
                for name, y in houses.items()
            }
        )
        others = dated.drop(busts)
        rows[end] = [
            f"{dated[busts].sum()} of {len(busts)}",
            ", ".join(others.index[others == 1]) or "none",
        ]
    show(
        "data ends in",
        rows,
        ["booms and busts dated", "other metros dated at their high of 2000-08"],
    )


def _flagged(rng, family):
    detector = _fitted(designs.BUBBLE_FREE[family](rng))
    least = detector.episodes()["pvalue"].min()
    probability = detector.decompose()["probability"].mean()
    return [least <= 1, least <= 0.05, least <= 0.01, probability]


def _flagged_by_rivals(rng, family):
    y = designs.BUBBLE_FREE[family](rng)
    return [rival(y).any() for rival in RIVALS.values()]


def _by_family(function, count, columns):
    rows = {
        family: repeat(("dating", family), function, count, family).mean(axis=0)
        for family in designs.BUBBLE_FREE
    }
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    show("series flagged", rows, columns)


def bubble_free():
    _by_family(_flagged, 500, [*METHODS, "`pvalue` ≤ 0.01", "mean `probability`"])


def bubble_free_rivals():
    _by_family(_flagged_by_rivals, 50, list(RIVALS))


def calibration():
    prices, hidden = designs.model_paths(np.random.default_rng(SEED + 1), 1000, 480)
    odds = each(
        lambda y: _fitted(y).decompose()["probability"], [y for _, y in prices.items()]
    )
    table = pd.DataFrame({"odds": np.ravel(odds), "bubble": hidden.T.values.ravel()})
    bins = pd.cut(table["odds"], [0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1])
    rows = {
        f"{span.left:g} to {span.right:g}": [f"{len(part):,}", *part.mean()]
        for span, part in table.groupby(bins, observed=True)
    }
    show("`probability`", rows, ["dates", "predicted", "observed"])


def _screened(rng):
    """Return the false and the true finds among 500 series and 50 with a bubble."""
    panel = [designs.BUBBLE_FREE[("stock", "index")[k % 2]](rng) for k in range(550)]
    for y in panel[500:]:
        since = np.arange(len(y)) - rng.integers(100, 400)
        y *= np.exp(1.5 * np.exp(-np.abs(since) / np.where(since < 0, 12, 6)))
    table = scan_bubbles(dict(enumerate(panel)), BubbleDetector(PriceForecaster()))
    kept = [table.query(rule)["series"].unique() for rule in SCREENS]
    return [[(names < 500).sum(), (names >= 500).sum()] for names in kept]


SCREENS = ["pvalue <= 0.05", "qvalue <= 0.1"]


def screening():
    false, true = repeat("screening", _screened, 10).mean(axis=0).T
    rows = {
        f"`{rule}`": [f, t, f / (f + t)]
        for rule, f, t in zip(SCREENS, false, true, strict=True)
    }
    show("screen", rows, ["false finds", "true finds of 50", "false share"], 2)


def _with_random_signs(rng, series):
    y = series[rng.integers(len(series))]
    returns = np.log(y).diff().fillna(0)
    drift = returns[returns != 0].mean() * (returns != 0)
    steps = drift + rng.choice([-1, 1], len(y)) * (returns - drift)
    least = _episodes(np.exp(steps.cumsum()))["pvalue"].min()
    return [least <= 1, least <= 0.05]


def random_signs():
    rows = {
        file: repeat(file, _with_random_signs, 300, designs.unbroken(file)).mean(axis=0)
        for file in ("industries_monthly", "commodities_monthly", "indexes_monthly")
    }
    show("with random signs", rows, METHODS)


def _with_seasons(rng, size):
    y = designs.with_seasons(designs.BUBBLE_FREE["index"](rng), size)
    bubble = np.exp(1.5 * np.exp(-np.abs(np.arange(len(y)) - 300) / 24))
    found = _ours(y * bubble)
    return [*(marks.any() for marks in _ours(y)), *(marks[300] for marks in found)]


def seasons():
    rows = {
        f"{size:.2f}": repeat("seasons", _with_seasons, 200, size).mean(axis=0)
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
    show("dates flagged", rows, METHODS)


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


def _spans(episodes):
    spans = [
        f"{e.start:%Y-%m} to {e.end:%Y-%m} ({e.pvalue:.2f})"
        for e in episodes.itertuples()
    ]
    return ", ".join(spans) or "none"


def known_peaks():
    rows = {}
    for name, peaks in designs.PEAKS.items():
        y = designs.real(name).dropna()
        episodes = _episodes(y)
        marks = pd.Series(_marked(y, episodes), y.index)
        missed = [peak for peak in peaks if not marks[y[peak:peak].idxmax()]]
        rows[name] = [_spans(episodes), marks.mean(), ", ".join(missed) or "none"]
    show("series", rows, ["episodes (`pvalue`)", "share flagged", "known peaks missed"])


def fundamentals():
    shares, houses = map(designs.market, ("sp500_monthly", "us_price_rent_quarterly"))
    series = {
        "US house prices": houses["price"],
        "over rents": houses["price"] / houses["rent"],
        "S&P 500, real": shares["real_price"],
        "over dividends": shares["price"] / shares["dividend"],
    }
    rows = {name: [_spans(_episodes(y.dropna()))] for name, y in series.items()}
    show("series", rows, ["episodes (`pvalue`)"])


if __name__ == "__main__":
    main(
        famous,
        seeds,
        metros,
        bubble_free,
        bubble_free_rivals,
        calibration,
        screening,
        random_signs,
        seasons,
        dates_flagged,
        stability,
        known_peaks,
        fundamentals,
    )
