"""Portfolios, pooled labels and credit: python -m tests.benchmarks.panels."""

import runpy
import tracemalloc
from pathlib import Path

import numpy as np

from sktime_mar import BubbleDetector, PriceForecaster
from tests import designs
from tests.benchmarks.common import SEED, by_step, each, main, seconds, show

# The first origin, the steps between origins, and the two horizons.
PORTFOLIOS = {
    "uk_shares_daily": ("2003", 42, [21, 252]),
    "metros": ("1990", 1, [1, 4]),
    "industries_monthly": ("1975", 6, [1, 12]),
    "houses_quarterly": ("1990", 1, [1, 4]),
}
AGES = [0, 1, 2, 5, 10]  # of a label, in years


def _covered(case):
    """Whether the portfolio ends within its 90% interval, by method and horizon."""
    table, origin, steps = case
    past, rng = table.iloc[: origin + 1], np.random.default_rng([SEED, origin])
    past = past.loc[:, past.iloc[-20:].notna().all()]
    last = past.iloc[-1]
    paths = PriceForecaster(bridge_gaps=True).fit(past).sample_paths(steps, 2000)
    joint = paths.div(last, axis=0, level=0).to_numpy().reshape(len(last), 2, -1)
    ends = (table.ffill().iloc[origin + np.array(steps)][last.index] / last).mean(
        axis=1
    )
    bounds = [
        np.quantile(draws.mean(axis=0), [0.05, 0.95], axis=1)
        for draws in (joint, rng.permuted(joint, axis=2))
    ]
    # The rival: the portfolio's own past returns over each horizon.
    returns = [past.ffill().pct_change(step).mean(axis=1).dropna() for step in steps]
    bounds.append(np.transpose([1 + r.quantile([0.05, 0.95]) for r in returns]))
    return [(low < ends) & (ends < high) for low, high in bounds]


def portfolios():
    rows = {}
    for name, (since, stride, steps) in PORTFOLIOS.items():
        table = designs.market(name)["1965":].dropna(how="all")
        origins = range(table.index.searchsorted(since), len(table) - steps[1], stride)
        covered = np.mean(each(_covered, [(table, k, steps) for k in origins]), axis=0)
        rows[name] = [len(origins), by_step(steps, 0), *map(by_step, covered)]
    columns = ["origins", "steps", "joint paths", "each alone", "historical simulation"]
    show("cover of 90% intervals", rows, columns)


def many_paths():
    table = designs.model_paths(np.random.default_rng(SEED), 500, 240)
    fitted = PriceForecaster().fit(table)
    calls = {
        "`sample_paths`": lambda: fitted.sample_paths(range(1, 25)),
        "`predict_proba`, then `sample`": lambda: fitted.predict_proba(
            range(1, 25), marginal=False
        ).sample(1000),
    }
    rows = {}
    for name, call in calls.items():
        time = seconds(call)
        tracemalloc.start()
        call()
        rows[name] = [time, tracemalloc.get_traced_memory()[1] / 2**20]
        tracemalloc.stop()
    show("1,000 paths of 500 series over 24 steps", rows, ["seconds", "MB"], 0)


def _label_changes(y):
    """Count by age the final positive labels, and the labels that are not final yet."""
    final = BubbleDetector().fit_transform(y)["labels"]
    counts = np.zeros((3, len(AGES)))
    for year in range(y.index[0].year + 15, y.index[-1].year - 10):
        early = BubbleDetector().fit_transform(y[: str(year)])["labels"]
        for k, age in enumerate(AGES):
            then, now = (labels.loc[str(year - age)] for labels in (early, final))
            counts[:, k] += now.sum(), (now > then).sum(), (now < then).sum()
    return counts


def labels():
    rows = {}
    for name in ("houses_quarterly", "commodities_monthly", "industries_monthly"):
        series = designs.unbroken(name, "1960")
        positive, gained, lost = np.sum(each(_label_changes, series), axis=0)
        pairs = zip(gained / positive, lost / positive, strict=True)
        rows[name] = list(map(by_step, pairs))
    title = "labels that will turn on / off, over the final positives"
    show(title, rows, [f"aged {age}" for age in AGES])


def credit():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/add_credit.py"))
    prices, debt = (
        designs.market(name).to_period("Q")
        for name in ("houses_quarterly", "household_debt_quarterly")
    )
    scores = example["score_in_real_time"](prices, debt)
    show("a fall of 20% in five years", scores.T.to_dict("list"), list(scores), 2)


if __name__ == "__main__":
    main(portfolios, many_paths, labels, credit)
