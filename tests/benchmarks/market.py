"""The test of a whole market, and the report: python -m tests.benchmarks.market."""

import resource
import time
from contextlib import suppress

import exuber
import numpy as np
from exuber.cv import radf_sb_distr

from sktime_mar import MarketBubbleDetector, market_report, scan_bubbles
from sktime_mar._models.market.bootstrap import WARM_UP, MarketTest
from sktime_mar.datasets import load_house_prices
from tests import designs
from tests.benchmarks.common import main, repeat, show
from tests.market.designs import Design, ragged

LEVEL = 0.05
FAMILIES = {
    "no autocorrelation": Design(),
    "houses: 0.7": Design(volatility=(0.03, 0.05), autocorrelation=(0.7, 0.7)),
    "mixed: 0 to 0.8": Design(autocorrelation=(0.0, 0.8)),
    "shares, 240 months": Design(240, 12, volatility=(0.2, 0.4), drift=(0.0, 0.15)),
    "factor alone: 0.8": Design(factor_autocorrelation=0.8),
}
WEAKLY_TIED = Design(correlation=(0.05, 0.15))
BARELY_TIED = Design(volatility=(0.1, 0.1), correlation=(0.0, 0.04))


def _test(design, logs):
    """Run what `MarketBubbleDetector.fit` runs, without its checks of each series."""
    years = np.arange(design.length) / design.per_year
    return MarketTest.of(np.exp(logs), years, (1,), seed=0)


def _with_bubble(rng, design, n_series, height):
    peak = rng.integers(design.length // 2, design.length - design.per_year)
    return design.logs(rng, n_series) + design.bubble(peak, height)[:, None]


def _rejections(rng, design, n_series):
    test = _test(design, ragged(rng, design.logs(rng, n_series)))
    dates = np.mean(test.pvalues[WARM_UP + 2 :] <= LEVEL)
    return test.pvalue() <= LEVEL, dates, bool(test.episodes(LEVEL))


def size(count=400):
    rows = {}
    for name, design in FAMILIES.items():
        found = [
            repeat((name, n), _rejections, count, design, n).mean(axis=0)
            for n in (5, 20, 200)
        ]
        rows[name] = [*(each[0] for each in found), *np.mean(found, axis=0)[1:]]
    show("no bubble", rows, ["5 series", "20", "200", "dates", "any episode"])


def _both(rng, design, height):
    logs = _with_bubble(rng, design, 20, height)
    prices, seed = np.exp(logs), int(rng.integers(2**31))
    found = [_test(design, logs).pvalue()]
    for values in (prices, logs):
        found += [exuber.radf(values, lag=1).gsadf_panel, np.nan]
        # A replicate can explode until its regression is singular, and is left out.
        with suppress(RuntimeError):
            drawn = radf_sb_distr(values, lag=1, nboot=1, seed=seed)
            found[-1] = drawn.gsadf_panel_distr[0]
    return found


def rival(count=200):
    """Compare with the panel GSADF, on whole panels, since it takes no others.

    Its bootstrap is slow, so each panel gives one replicate, and those of a row are
    pooled: the warp-speed method of Giacomini, Politis and White.
    """
    rows = {}
    for name in ("no autocorrelation", "houses: 0.7"):
        for height in (0, 0.5, 1):
            p, *others = repeat((name, height), _both, count, FAMILIES[name], height).T
            rows[f"{name}, height {height}"] = [np.mean(p <= LEVEL)] + [
                np.mean(seen > np.nanquantile(by_chance, 1 - LEVEL))
                for seen, by_chance in (others[:2], others[2:])
            ]
    show("rejections", rows, ["this test", "GSADF of prices", "GSADF of logs"], 2)


def _against_qvalues(rng, design, n_series, height):
    logs = _with_bubble(rng, design, n_series, height)
    table = scan_bubbles(design.prices(logs))
    found = table.loc[table["qvalue"] <= LEVEL, "series"].nunique()
    return _test(design, logs).pvalue() <= LEVEL, found > 0, found / n_series


def small(
    cases=(
        (20, BARELY_TIED, 50, 0.2),
        (40, WEAKLY_TIED, 20, 0.3),
        (40, WEAKLY_TIED, 20, 0.5),
    ),
):
    rows = {
        case[-1]: repeat(("small", case[-1]), _against_qvalues, *case).mean(axis=0)
        for case in cases
    }
    show("height", rows, ["this test", "any q-value", "share of series"], 2)


def real():
    metros, rows = load_house_prices(), {}
    markets = {"US metros": metros, "US metros to 2006": metros[:"2006"]}
    for file in ("houses_quarterly", "commodities_monthly", "coins_daily"):
        markets[file] = designs.market(file)
    for name, prices in markets.items():
        detector = MarketBubbleDetector().fit(prices)
        spans = [
            f"{str(e.start)[:7]} to {str(e.end)[:7]} ({e.pvalue:.2f}; {e.n_series})"
            for e in detector.episodes().itertuples()
        ]
        last = detector.statistic()["pvalue"].iloc[-1]
        rows[name] = [detector.pvalue_, last, ", ".join(spans)]
    show("market", rows, ["p-value", "on the last date", "episodes (p-value; series)"])


def speed(counts=(400, 4000)):
    """Time a report in this process. The memory is the process's highest so far."""
    design, rows = FAMILIES["houses: 0.7"], {}
    for n_series in counts:
        rng = np.random.default_rng(n_series)
        prices = design.prices(ragged(rng, _with_bubble(rng, design, n_series, 0.5)))
        start = time.process_time()
        report = market_report(prices, drop=0.2, years=2)
        middle = time.process_time()
        report.to_html()
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows[n_series] = [middle - start, time.process_time() - middle, megabytes]
    show("series", rows, ["report, CPU seconds", "page", "MB"], 1)


if __name__ == "__main__":
    main(size, rival, small, real, speed)
