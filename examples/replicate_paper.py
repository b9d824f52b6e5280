"""Print section 5 of the paper beside what this package finds.

The paper is Giancaterini, Hecq, Jasiak and Manafi Neyazi, "Bubble Detection with
Application to Green Bubbles: A Noncausal Approach".

Usage: python examples/replicate_paper.py FOLDER

FOLDER holds month-end prices as date,value files: renixx_monthly.csv,
pbw_monthly_as_traded.csv (the paper's WHETF) and icln_monthly.csv (its iShare).
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from scipy import stats
from sktime.detection.base import BaseDetector

import sktime_mar as mar

# File, transforms and threshold, as in the paper.
SERIES = {
    "RENIXX": ("renixx_monthly.csv", "power", 0.975),
    "WHETF": ("pbw_monthly_as_traded.csv", "log", 0.98),
    "iShare": ("icln_monthly.csv", "log", 0.96),
}
PUBLISHED = pd.DataFrame(
    {
        "T": [266, 182, 182],
        "mean": [748.57, 23.08, 13.60],
        "min": [155.47, 3.66, 6.36],
        "max": [2070.38, 119.57, 29.83],
        "standard deviation": [475.09, 25.31, 5.46],
        "skewness": [1.03, 1.67, 0.74],
        "kurtosis": [2.85, 5.28, 2.36],
        "Shapiro-Wilk p-value": ["rejects"] * 3,
        "Kolmogorov-Smirnov p-value": ["rejects"] * 3,
        "dependence test": ["514.98, series not named"] * 3,
        "phi": [0.24, 0.07, 0.32],
        "phi, standard error": [0.11, 0.01, 0.02],
        "psi": [0.70, 0.89, 0.62],
        "psi, standard error": [0.08, 0.03, 0.02],
        "specification test": [7.14, 4.86, 2.40],
        "phi and psi, by powers": [""] * 3,
        "forward estimator": [0.8, 0.8, 0.4],
        "Hill's tail index": [1.3, 1.7, 1.15],
        "-E[N]": [1.5, 4.5, "about 1"],
        "-E[N], published estimates": [1.5, 4.5, "about 1"],
        "E[-N | N<0]": [""] * 3,
        "bubbles, paper's rule": ["2020-12 to 2021-03"] * 2 + ["2020-12 to 2021-04"],
        "bubbles, default pipeline": [""] * 3,
    },
    index=list(SERIES),
    dtype=object,
)


def spans(detector: BaseDetector, data: pd.Series) -> str:
    """List the episodes that the detector finds."""
    episodes = detector.fit(data).episodes().itertuples()
    return ", ".join(f"{e.start:%Y-%m} to {e.end:%Y-%m}" for e in episodes) or "none"


def replicate(name: str, prices: pd.Series) -> list:
    """Return this package's figures, in the order of the published ones."""
    _, transforms, threshold = SERIES[name]
    y = mar.SplineDetrender(knot_spacing=24, robust=False).fit_transform(prices)
    model = mar.MARForecaster(transforms=transforms).fit(y)
    alpha = mar.hill_estimator(y).alpha
    tail = model.tail_process(alpha)
    printed = mar.TailProcess(*PUBLISHED.loc[name, ["phi", "psi", "Hill's tail index"]])
    return [
        len(prices),
        *prices.agg(["mean", "min", "max", "std"]),
        stats.skew(prices),
        stats.kurtosis(prices, fisher=False),
        stats.shapiro(y).pvalue,
        stats.kstest(stats.zscore(y), "norm").pvalue,
        mar.nlsd_test(y).statistic,
        model.phi_[0],
        model.std_errors_["phi_1"],
        model.psi_[0],
        model.std_errors_["psi_1"],
        model.spec_test_.statistic,
        str(mar.MARForecaster(transforms="power").fit(y).params_.round(2).tolist()),
        mar.forward_estimator(y, threshold),
        alpha,
        -tail.mean(),
        -printed.mean(),
        tail.expected_time_to_peak(),
        spans(mar.BubbleDetector(model, rule="paper", threshold=threshold), y),
        spans(mar.SplineDetrender() * mar.BubbleDetector(), prices),
    ]


def main() -> None:
    """Print a table for each of the files that the folder holds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    paths = {name: folder / file for name, (file, *_) in SERIES.items()}
    if not any(path.exists() for path in paths.values()):
        parser.error(f"{folder} holds none of {[path.name for path in paths.values()]}")
    warnings.simplefilter("ignore", mar.MARWarning)
    for name, path in paths.items():
        if not path.exists():
            print(f"\n{name}: {path.name} is missing")
            continue
        found = replicate(name, mar.tidy_prices(pd.read_csv(path)))
        print(f"\n{name:<28} {'published':<25} here")
        for (label, published), value in zip(
            PUBLISHED.loc[name].items(), found, strict=True
        ):
            text = f"{value:.2f}" if isinstance(value, float) else value
            print(f"{label:<28} {published!s:<25} {text}")


if __name__ == "__main__":
    main()
