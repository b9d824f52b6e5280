"""Detection beside the paper's rule and GSADF: python -m tests.benchmarks.detection."""

from functools import partial
from itertools import product

import numpy as np

from sktime_mar import (
    BubbleDetector,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    simulate_mar,
)
from tests import designs
from tests.benchmarks import rivals
from tests.benchmarks.common import main, repeat, show


def _marks(detector, y):
    return detector.clone().fit_transform(y)["labels"].to_numpy() == 1


RULES = {
    "default": partial(_marks, BubbleDetector()),
    "price model": partial(_marks, BubbleDetector(PriceForecaster())),
    "pipeline": partial(_marks, SplineDetrender() * BubbleDetector()),
    "paper's rule": partial(
        _marks, SplineDetrender(robust=False) * BubbleDetector(rule="paper")
    ),
    "GSADF": rivals.gsadf,
}
BUBBLES = {
    "planted": designs.planted,
    "Phillips-Shi-Yu": designs.explosive_episode,
    "Evans": designs.collapsing_bubbles,
}
NULLS = {
    "Gaussian MAR": lambda rng: designs.planted(rng, None)[0],
    "random walk": designs.random_walk,
    "geometric walk, 5% a step": designs.geometric_walk,
    "geometric walk, 8% a step": partial(designs.geometric_walk, volatility=0.08),
    "GARCH random walk": designs.garch_walk,
} | {
    shape: lambda rng, shape=shape: designs.planted(rng, shape)[0]
    for shape in designs.SHAPES
}


def overlap(rng, design, rules):
    y, true = design(rng)[:2]
    found = [rule(y) for rule in rules]
    return [
        [2 * (f & true).sum(), f.sum() + true.sum(), (f & true).any()] for f in found
    ]


def power():
    rows = {}
    for name, design in BUBBLES.items():
        hits, sizes, found = (
            repeat(name, overlap, 200, design, list(RULES.values())).mean(axis=0).T
        )
        rows[f"{name}: F1 on dates"], rows[f"{name}: series with a hit"] = (
            hits / sizes,
            found,
        )
    show("bubbles", rows, list(RULES), 2)


def flagged(rng, design, rules):
    y = design(rng)
    return [rule(y).any() for rule in rules]


def false_alarms():
    rows = {
        name: repeat(name, flagged, 200, design, list(RULES.values())).mean(axis=0)
        for name, design in NULLS.items()
    }
    show("series flagged", rows, list(RULES))


def _rejects(rng, phi, psi, df):
    y = simulate_mar(400, phi, psi, random_state=rng, df=df)
    pure = MARForecaster(r=0, method="ols")
    as_printed = MARForecaster(transforms="power", n_lags=4) if phi else pure
    detectors = [
        BubbleDetector(MARForecaster(method="student_t") if phi else pure),
        BubbleDetector(as_printed, rule="paper"),
    ]
    dates = np.argsort(y.to_numpy()[:-1])[[389, 209]]
    return [
        ~detector.fit(y).statistic()["inside"].to_numpy()[dates]
        for detector in detectors
    ]


def appendix_c():
    tenths = [k / 10 for k in range(1, 10)]
    # Each block: its cells, then the means of the size and the power printed for them.
    blocks = {
        f"MAR(0,1), t({df})": (product([[]], tenths, [df]), *printed)
        for df, *printed in [(3, 0.027, 0.530), (4, 0.056, 0.545), (5, 0.105, 0.527)]
    }
    blocks["MAR(1,1), psi=0.9, Cauchy"] = (product(tenths, [0.9], [1]), 0.046, 0.639)
    for psi, *printed in [
        (0.6, 0.008, 0.742),
        (0.7, 0.033, 0.763),
        (0.8, 0.041, 0.752),
        (0.9, 0.054, 0.680),
    ]:
        blocks[f"MAR(1,1), psi={psi}, t(3) to t(5)"] = (
            product(tenths, [psi], [3, 4, 5]),
            *printed,
        )
    rows, everything, printed_cells = {}, [], []

    def row(cells, printed):
        mean = cells.mean(axis=0)
        return [mean[0, 0], cells[:, 0, 0].max(), mean[0, 1], *mean[1], *printed]

    for name, (cells, *printed) in blocks.items():
        rates = [repeat(cell, _rejects, 150, *cell).mean(axis=0) for cell in cells]
        rows[name] = row(np.array(rates), printed)
        everything += rates
        printed_cells += [printed] * len(rates)
    rows["all 144 cells"] = row(np.array(everything), np.mean(printed_cells, axis=0))
    show(
        "design",
        rows,
        [
            "size",
            "worst cell",
            "power",
            "paper's band: size",
            "power",
            "printed: size",
            "power",
        ],
    )


if __name__ == "__main__":
    main(power, false_alarms, appendix_c)
