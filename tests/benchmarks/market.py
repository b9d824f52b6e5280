"""The test of a whole market, and the report: python -m tests.benchmarks.market."""

import resource
import shutil
import time
from contextlib import suppress
from functools import partial

import exuber
import numpy as np
from exuber.cv import radf_sb_distr
from playwright.sync_api import sync_playwright

from sktime_mar import MarketBubbleDetector, market_report
from tests import designs
from tests.benchmarks.common import each, main, repeat, seconds, show
from tests.market.designs import Design, ragged

LEVEL = 0.05
FAMILIES = {
    "no autocorrelation": Design(),
    "houses: 0.7": Design(volatility=(0.03, 0.05), autocorrelation=(0.7, 0.7)),
    "mixed: 0 to 0.8": Design(autocorrelation=(0.0, 0.8)),
    "shares, 240 months": Design(240, 12, volatility=(0.2, 0.4), drift=(0.0, 0.15)),
    "factor alone: 0.8": Design(factor_autocorrelation=0.8),
}


def _market(prices):
    """Return what `MarketBubbleDetector.fit` tests, without its checks."""
    return MarketBubbleDetector()._market(prices)


def _with_bubble(rng, design, n_series, height):
    peak = rng.integers(design.length // 2, design.length - design.per_year)
    return design.logs(rng, n_series) + design.bubble(peak, height)[:, None]


def _simulated(rng, design, n_series):
    return design.prices(ragged(rng, design.logs(rng, n_series)))


def _common_crashes(rng, n_series):
    common = rng.normal(0.01, 0.03, (360, 1)) - 0.2 * (rng.random((360, 1)) < 0.02)
    returns = common + rng.normal(0, 0.04, (360, n_series))
    return Design(360, 12).prices(returns.cumsum(axis=0))


def _resampled(rng, n_series, returns):
    """Draw whole months of real returns, which keeps their tails and correlation."""
    returns = returns[rng.integers(len(returns), size=360)]
    return Design(360, 12).prices(
        rng.permutation(returns.T)[:n_series].T.cumsum(axis=0)
    )


def _mixed(rng, n_series):
    """Return quarterly prices, but for one monthly and one yearly series."""
    design = Design(480, 12)
    prices = design.prices(design.logs(rng, n_series)).to_timestamp()
    every = np.r_[1, 12, np.full(n_series - 2, 3)]
    return prices.where(np.arange(1, 481)[:, None] % every == 0)


def _rejections(rng, draw, n_series):
    market = _market(draw(rng, n_series=n_series))
    dates = np.mean(market.test["pvalue"][10:] <= LEVEL)
    return market.pvalue <= LEVEL, dates, bool(market.episodes)


def size(count=300):
    draws = {name: partial(_simulated, design=d) for name, d in FAMILIES.items()}
    real = np.log(designs.market("industries_monthly")["1970":]).diff().dropna()
    draws["common crashes"] = _common_crashes
    draws["resampled real returns"] = partial(_resampled, returns=real.to_numpy())
    rows = {}
    for name, draw in (draws | {"mixed frequencies": _mixed}).items():
        found = [
            repeat((name, n), _rejections, count, draw, n).mean(0) for n in (5, 20)
        ]
        rows[name] = [*(each[0] for each in found), *np.mean(found, axis=0)[1:]]
    show("no bubble", rows, ["5 series", "20", "dates", "any episode"])


def _both(rng, design, height):
    logs = _with_bubble(rng, design, 20, height)
    prices, seed = np.exp(logs), int(rng.integers(2**31))
    found = [_market(design.prices(logs)).pvalue]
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


def real():
    rows = {}
    for file in ("metros", "houses_quarterly", "commodities_monthly", "coins_daily"):
        episodes = MarketBubbleDetector().fit(designs.market(file)).episodes()
        spans = [
            f"{e.start:%Y-%m} to {e.end:%Y-%m} ({e.pvalue:.2f}; {e.n_series})"
            for e in episodes.itertuples()
        ]
        rows[f"`{file}`"] = [", ".join(spans)]
    show("market", rows, ["episodes (p-value; series)"])


def _replay(y):
    """Count the dates and the changes by which a status is judged."""
    status = market_report(y).status.iloc[:, 0]
    year = round(len(y) / ((y.index[-1] - y.index[0]).days / 365.25))
    booms = ((status == "rising") & (status.shift() != "rising")).cumsum()
    off = 1 - y / y.where(status == "rising").groupby(booms).cummax().ffill()
    is_falling = y < y.shift(year)
    deep = is_falling & (off >= 0.15) & (y == y.groupby(off.le(0).cumsum()).cummin())
    changes = np.flatnonzero(status != status.shift())[2:]
    undone = [status.iloc[k - 1] in set(status[k : k + 1 + year // 2]) for k in changes]
    late = (status == "rising") & is_falling & (off >= 0.1)
    flagged = status.isin(["rising"]).sum()
    return [
        deep.sum(),
        sum(status[deep] == "burst"),
        late.sum(),
        len(changes),
        sum(undone),
        flagged,
        len(y),
    ]


def status():
    rows = {}
    for file in (
        "houses_quarterly",
        "metros",
        "commodities_monthly",
        "us_shares_monthly",
        "coins_daily",
    ):
        series = [y.dropna() for _, y in designs.market(file).items() if y.count() > 60]
        deep, burst, late, changes, undone, rising, n = np.sum(
            each(_replay, series), axis=0
        )
        rows[f"`{file}`"] = [
            rising / n,
            burst / deep,
            late / rising,
            changes,
            undone / changes,
        ]
    columns = ["dates rising", "busts called burst", "rising, but 10% off and falling"]
    show("status", rows, [*columns, "changes", "undone in half a year"], 2)


def _in_browser(content):
    """Return the seconds that a page takes to open, to sort, and to draw a chart."""
    click = """async (selector) => {
        document.querySelector(selector).click();
        await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    }"""
    with sync_playwright() as driver:
        page = driver.chromium.launch(
            executable_path=shutil.which("chromium")
        ).new_page()
        return [
            seconds(lambda: (page.set_content(content), page.evaluate(click, "h1"))),
            seconds(page.evaluate, click, "#series thead th:nth-child(4)"),
            seconds(page.evaluate, click, "#series tbody button"),
        ]


def speed(counts=(400, 1600)):
    """Time a report in this process. The memory is the process's highest so far."""
    design, rows = FAMILIES["houses: 0.7"], {}
    for n_series in counts:
        rng = np.random.default_rng(n_series)
        prices = design.prices(ragged(rng, _with_bubble(rng, design, n_series, 0.5)))
        start = time.process_time()
        report = market_report(prices, drop=0.2, years=5)
        middle = time.process_time()
        content = report.to_html()
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows[n_series] = [middle - start, time.process_time() - middle, megabytes]
        rows[n_series] += [len(content.encode()) / 1e6, *_in_browser(content)]
    columns = ["report, CPU seconds", "page", "MB", "page, MB"]
    show("series", rows, [*columns, "opens, seconds", "sorts", "draws a chart"], 2)


if __name__ == "__main__":
    main(size, rival, real, status, speed)
