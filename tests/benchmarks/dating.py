"""Dating on real markets and on prices with no bubble.

python -m tests.benchmarks.dating
"""

from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from sktime_mar import (
    BubbleDetector,
    PriceForecaster,
    SplineDetrender,
    datasets,
    scan_bubbles,
)
from tests import designs
from tests.benchmarks import rivals
from tests.benchmarks.common import each, main, repeat, show

FURTHER_PEAKS = Path(__file__).with_name("further_peaks.csv")
METHODS = ["default", "strict"]
RIVALS = {
    "GSADF, fixed value": rivals.gsadf_fixed,
    "GSADF, wild bootstrap": rivals.gsadf_wild,
    "doubled and halved": rivals.rise_and_fall,
}


def _fitted(y, seed=None, direction="up"):
    model = PriceForecaster(random_state=seed)
    return BubbleDetector(model, direction=direction, bridge_gaps=True).fit(y)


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


def _counted(parts):
    return {
        f"{name}, {len(part)}": [f"{count:.0f}" for count in np.sum(part, axis=0)]
        for name, part in parts.items()
    }


def famous():
    cases = list(designs.famous_bubbles())
    further = list(designs.famous_bubbles(FURTHER_PEAKS))
    (found, shares), (more, _) = (
        np.moveaxis(each(_found, some), 2, 0) for some in (cases, further)
    )
    # Peaks of one series, or within half a year, may be one event seen twice.
    same = np.array(
        [
            any(y.name == x.name or abs((peak - known).n) <= 6 for _, x, known in cases)
            for _, y, peak in further
        ]
    )
    rows = _counted(
        {
            "famous": found,
            "further, of the same events": more[same],
            "further, of other events": more[~same],
        }
    )
    rows["dates flagged in the famous series"] = [f"{x:.3f}" for x in shares.mean(0)]
    show("peaks found", rows, [*METHODS, *RIVALS])
    missed = [
        f"{y.name} {peak}"
        for (_, y, peak), hit in zip(cases, found, strict=True)
        if not hit[0]
    ]
    print("The default misses", ", ".join(missed), end="\n\n")


# The least rise as a factor and its years, then the least fall and its years.
GREAT = {
    "coins_daily": (20, 1, 0.8, 1),
    "us_shares_monthly": (5, 3, 0.7, 2),
    "houses_annual": (1.5, 7, 0.3, 10),
}


def great_peaks(y, rise, years_before, fall, years_after):
    """Return the rows that top such a rise and such a fall."""
    x, years = y.to_numpy(), (y.index - y.index[0]).days.to_numpy() / 365.25
    firsts = years.searchsorted(years - years_before - 0.01)
    stops = years.searchsorted(years + years_after + 0.01)
    return [
        t
        for t, (first, stop) in enumerate(zip(firsts, stops, strict=True))
        if x[t] == x[first:stop].max()
        and x[t] >= max(rise * x[first : t + 1].min(), x[t:stop].min() / (1 - fall))
    ]


def _great_found(y, definition):
    peaks = great_peaks(y, *definition)
    return list(np.transpose(_marks(y))[peaks]) if peaks else []


def great_booms():
    parts = {}
    for file, definition in GREAT.items():
        series = [y.dropna() for _, y in designs.market(file).items()]
        found = each(partial(_great_found, definition=definition), series)
        for name, half in (("in sample", found[::2]), ("held out", found[1::2])):
            parts[f"{file}, {name}"] = list(chain(*half))
    show("great booms dated", _counted(parts), [*METHODS, *RIVALS])


def _by_default(y):
    detector = BubbleDetector(bridge_gaps=True).fit(y)
    return (
        isinstance(detector.forecaster_, PriceForecaster),
        len(y),
        detector.transform(y).sum().item(),
    )


def real_markets():
    rows = {}
    for file in designs.PRICE_TABLES:
        series = [y.dropna() for _, y in designs.market(file).items()]
        as_prices, dates, marked = np.sum(each(_by_default, series), axis=0)
        rows[file] = [f"{as_prices} of {len(series)}", marked / dates]
    show("table", rows, ["read as prices", "dates flagged"])


def _piped(y):
    return (SplineDetrender(bridge_gaps=True) * BubbleDetector()).fit(y)


def _piped_peak(case):
    _, y, peak = case
    marks = _piped(y).transform(y)["labels"].to_numpy() == 1
    return marks[_near(y, peak)].any(), marks.mean()


def _piped_flags(rng, family):
    y = designs.BUBBLE_FREE[family](rng)
    plain = BubbleDetector().fit(SplineDetrender().fit_transform(y))
    ours, theirs = (each.episodes()["pvalue"].min() for each in (_piped(y), plain))
    return [ours <= 1, ours <= 0.05, theirs <= 0.05]


def pipeline():
    found, shares = np.transpose(each(_piped_peak, list(designs.famous_bubbles())))
    print(f"{found.sum():.0f} famous peaks, {shares.mean():.3f} of their dates\n")
    columns = ["any episode", "`pvalue` ≤ 0.05", "the same in a plain pipeline"]
    _by_family(_piped_flags, 200, 100, columns)


def _not_daily():
    return [case for case in designs.famous_bubbles() if "daily" not in case[0]]


def _pvalue_of_peak(y, peak, seed):
    episodes = _episodes(y, seed)
    near = _near(y, peak)
    hits = [k for k in episodes.index if _marked(y, episodes.loc[[k]])[near].any()]
    return min(episodes["pvalue"][hits], default=1.0)


def seeds():
    pvalues = np.array(
        each(
            lambda case: [_pvalue_of_peak(*case[1:], seed) for seed in range(1, 6)],
            _not_daily(),
        )
    )
    found = (pvalues <= 0.05).sum(axis=0)
    print(
        f"The strict rule finds {found.min()} to {found.max()} of "
        f"{len(pvalues)} famous peaks\n"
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
    least = _episodes(designs.BUBBLE_FREE[family](rng))["pvalue"].min()
    return [least <= 1, least <= 0.05, least <= 0.01]


def _flagged_by_rivals(rng, family):
    y = designs.BUBBLE_FREE[family](rng)
    return [rival(y).any() for rival in RIVALS.values()]


def _by_family(function, count, daily_count, columns):
    rows = {}
    for family in designs.BUBBLE_FREE:
        n = daily_count if "daily" in family else count
        rows[family] = repeat(("dating", family), function, n, family).mean(axis=0)
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    show("series flagged", rows, columns)


def bubble_free():
    _by_family(_flagged, 300, 100, [*METHODS, "`pvalue` ≤ 0.01"])


def bubble_free_rivals():
    _by_family(_flagged_by_rivals, 50, 50, list(RIVALS))


def _slumps(y):
    return _fitted(y, direction="down").episodes()


def _planted_slump(rng, family):
    y = designs.BUBBLE_FREE[family](rng)
    since = np.arange(len(y)) / len(y) - 0.6
    slumped = y * np.exp(-1.5 * np.exp(-np.abs(since) * np.where(since < 0, 40, 80)))
    least, table = _slumps(y)["pvalue"].min(), _slumps(slumped)
    strict, trough = table[table["pvalue"] <= 0.05], np.abs(since).argmin()
    found = (_marked(y, some)[trough] for some in (table, strict))
    return [least <= 1, least <= 0.05, *found]


def slumps():
    rows = {
        family: repeat(("slumps", family), _planted_slump, 60, family).mean(axis=0)
        for family in ("stock", "index", "averaged", "house")
    }
    columns = ["no slump: default", "strict", "slump found: default", "strict"]
    show("series flagged", rows, columns, 2)
    table = pd.concat(each(_slumps, designs.unbroken("industries_monthly")))
    years = table["peak"].dt.year.value_counts().to_dict()
    print(f"{len(table)} slumps of the industries, by year: {years}\n")


def _flagged_at(rng, alphas):
    y = designs.BUBBLE_FREE["index"](rng)
    detectors = (BubbleDetector(PriceForecaster(), alpha=alpha) for alpha in alphas)
    return [len(detector.fit(y).episodes()) > 0 for detector in detectors]


def sensitivity():
    alphas = [0.01, 0.05, 0.1, 0.2]
    flagged = repeat(("dating", "index"), _flagged_at, 100, alphas).mean(axis=0)
    show("alpha", {"series flagged": flagged}, alphas, 2)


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
    false, true = repeat("screening", _screened, 1).mean(axis=0).T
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
        file: repeat(file, _with_random_signs, 100, designs.unbroken(file)).mean(axis=0)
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
        f"{size:.2f}": repeat("seasons", _with_seasons, 50, size).mean(axis=0)
        for size in (0, 0.3)
    }
    columns = ["no bubble: default", "strict", "bubble found: default", "strict"]
    show("size of the seasons", rows, columns)


def _stays(case):
    """Say at which later year-ends a famous peak is still in an episode."""
    _, y, peak = case
    near = _near(y, peak)
    episodes = _episodes(y)
    hits = [
        e for k, e in episodes.iterrows() if _marked(y, episodes.loc[[k]])[near].any()
    ]
    years = range(hits[-1]["end"].year + 2, y.index[-1].year + 1, 5) if hits else []
    known = [y[: str(year)] for year in years]
    return [_marked(part, _episodes(part))[near[: len(part)]].any() for part in known]


def stability():
    kept = np.concatenate(each(_stays, _not_daily()))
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
        great_booms,
        real_markets,
        pipeline,
        seeds,
        metros,
        bubble_free,
        bubble_free_rivals,
        sensitivity,
        slumps,
        screening,
        random_signs,
        seasons,
        stability,
        known_peaks,
        fundamentals,
    )
