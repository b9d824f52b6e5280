"""Print section 5 of the paper beside what this package finds, and draw its figures.

The paper is Giancaterini, Hecq, Jasiak and Manafi Neyazi, "Bubble Detection with
Application to Green Bubbles: A Noncausal Approach".

Usage: python examples/replicate_paper.py FOLDER [--figures OUT]

FOLDER holds month-end prices as date,value files: renixx_monthly.csv,
pbw_monthly_as_traded.csv (the paper's WHETF) and icln_monthly.csv (its iShare).
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator
from scipy.stats import chi2
from sktime.detection.base import BaseDetector

import sktime_mar as mar
from sktime_mar import plotting
from sktime_mar.diagnostics import diagnose

# The paper's settings. `months` is the wait whose probability it reports.
SETTINGS = pd.DataFrame(
    [
        ["renixx_monthly.csv", "power", 0.975, 3],
        ["pbw_monthly_as_traded.csv", "log", 0.98, 5],
        ["icln_monthly.csv", "log", 0.96, 3],
    ],
    index=["RENIXX", "WHETF", "iShare"],
    columns=["file", "transforms", "threshold", "months"],
)
PUBLISHED = pd.DataFrame(
    {
        "T": [266, 182, 182],
        "mean": [748.57, 23.08, 13.60],
        "min": [155.47, 3.66, 6.36],
        "max": [2070.38, 119.57, 29.83],
        "std": [475.09, 25.31, 5.46],
        "skewness": [1.03, 1.67, 0.74],
        "kurtosis": [2.85, 5.28, 2.36],
        "shapiro_pvalue": "rejects",
        "ks_pvalue": "rejects",
        "nlsd_statistic": "514.98, series not named",
        "order": "(1,1)",
        "phi": [0.24, 0.07, 0.32],
        "phi, standard error": [0.11, 0.01, 0.02],
        "psi": [0.70, 0.89, 0.62],
        "psi, standard error": [0.08, 0.03, 0.02],
        "specification test": [7.14, 4.86, 2.40],
        "its chi-square critical value": 12.59,
        "forward_probability": [0.8, 0.8, 0.4],
        "tail_index": [1.3, 1.7, 1.15],
        "bubbles": ["2020-12 to 2021-03"] * 2 + ["? to 2021-04"],
        "-E[N]": [1.5, 4.5, "just over 1"],
        "P[N <= -months]": [0.232, 0.37, 0.17],
    },
    index=SETTINGS.index,
    dtype=object,
)


def paper_detector(name: str, transforms: str | None = None) -> BaseDetector:
    """Return the paper's trend, estimator and rule for one of its series."""
    settings = SETTINGS.loc[name]
    model = mar.MARForecaster(transforms=transforms or settings.transforms, n_lags=2)
    return mar.SplineDetrender(knot_spacing=24, robust=False) * mar.BubbleDetector(
        model, rule="paper", threshold=settings.threshold
    )


def spans(detector: BaseDetector) -> str:
    """List the episodes of a fitted detector."""
    episodes = detector.episodes().itertuples()
    return ", ".join(f"{e.start:%Y-%m} to {e.end:%Y-%m}" for e in episodes) or "none"


def order(model: mar.MARForecaster | None, y: pd.Series) -> str:
    """Return the order that the paper's sequence of tests chooses."""
    auto = mar.AutoMARForecaster(model).fit(y)
    caveat = "" if auto.order_table_["passed"].any() else ", but no order passes"
    return f"({auto.r_},{auto.s_}){caveat}"


def timing(tail: mar.TailProcess, months: int) -> dict:
    """Return the paper's figures of the time to the peak, and the conditional mean."""
    return {
        "-E[N]": -tail.mean(),
        "P[N <= -months]": float(tail.cdf(-months)),
        "E[-N | N < 0]": tail.expected_time_to_peak(),
    }


def tables(name: str, prices: pd.Series, detector: BaseDetector) -> dict[str, dict]:
    """Return this package's figures, table by table."""
    settings, model = SETTINGS.loc[name], detector.estimator_.forecaster_
    y = detector.detrender_.transform(prices)
    facts = diagnose(prices, threshold=settings.threshold).iloc[:, 0]
    powers = paper_detector(name, "power").fit(prices)
    by_powers = powers.estimator_.forecaster_
    printed = mar.TailProcess(*PUBLISHED.loc[name, ["phi", "psi", "tail_index"]])
    return {
        "Summary statistics": {"T": len(prices), **facts["mean":"kurtosis"]},
        "Tests": dict(facts[["shapiro_pvalue", "ks_pvalue", "nlsd_statistic"]]),
        "Estimates": {
            "order": order(model, y),
            "phi": model.phi_[0],
            "phi, standard error": model.std_errors_["phi_1"],
            "psi": model.psi_[0],
            "psi, standard error": model.std_errors_["psi_1"],
            "specification test": model.spec_test_.statistic,
            "its chi-square critical value": chi2.isf(0.05, model.spec_test_.df),
        },
        "Detection": {
            **facts[["forward_probability", "tail_index"]],
            "bubbles": spans(detector),
        },
        "Time to peak": timing(model.tail_process(facts.tail_index), settings.months),
        "The same, published estimates": timing(printed, settings.months),
        "With other settings": {
            "phi and psi, by powers": str(by_powers.params_.round(2).tolist()),
            "order, by powers": order(by_powers, y),
            "order, default transforms": order(None, y),
            "bubbles, by powers": spans(powers),
            "bubbles, default pipeline": spans(
                (mar.SplineDetrender() * mar.BubbleDetector()).fit(prices)
            ),
        },
    }


def report(name: str, found: dict[str, dict]) -> None:
    """Print each table beside the published one."""
    print(f"\n{name:<32} {'published':<25} here")
    for title, rows in found.items():
        print(title)
        for label, value in rows.items():
            text = f"{value:.2f}" if isinstance(value, float) else value
            print(f"  {label:<30} {PUBLISHED.loc[name].get(label, '')!s:<25} {text}")


def draw_application(
    name: str, prices: pd.Series, detector: BaseDetector
) -> plt.Figure:
    """Draw the paper's four figures of one series."""
    figure, axes = plt.subplot_mosaic(
        "pppddd;ccvvxx", figsize=(13, 7), layout="constrained"
    )
    figure.suptitle(name)
    y = detector.detrender_.transform(prices)
    plotting.plot_episodes(detector, ax=axes["p"])
    axes["d"].plot(y, color="black", lw=1)
    threshold = y.quantile(SETTINGS.loc[name, "threshold"])
    axes["d"].axhline(threshold, ls=":", color="red")
    axes["d"].set_title("Detrended, with the threshold", loc="left")
    plotting.plot_components(detector.estimator_.forecaster_, ax=axes["c"])
    plotting.plot_rolling_variance(y, window=5, ax=axes["v"])
    shown = detector.statistic()["2020-12":"2021-05"]
    axes["x"].errorbar(shown.index, shown["xi"], shown["upper"], fmt="o", capsize=3)
    axes["x"].axhline(0, color="black", lw=0.8)
    axes["x"].xaxis.set(
        major_locator=MonthLocator(bymonthday=-1), major_formatter=DateFormatter("%b")
    )
    axes["x"].set_title(r"$\xi$ and its 95% band, 2020-12 to 2021-05", loc="left")
    return figure


def draw_expected_n() -> plt.Figure:
    """Draw E[N] against the coefficients and the tail index."""
    figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    pure, *mixed = axes.flat
    rates = np.linspace(0.05, 0.9, 35)
    for ax, alpha in zip(mixed, (0.5, 1, 1.5), strict=True):
        means = [mar.TailProcess([], psi, alpha).mean() for psi in rates]
        pure.plot(rates, means, label=rf"$\alpha$ = {alpha}")
        for psi in (0.3, 0.6, 0.9):
            means = [mar.TailProcess(phi, psi, alpha).mean() for phi in rates]
            ax.plot(rates, means, label=rf"$\psi$ = {psi}")
        ax.set(title=rf"MAR(1,1), $\alpha$ = {alpha}", xlabel=r"$\phi$", ylabel="E[N]")
        ax.legend()
    pure.set(title="MAR(0,1)", xlabel=r"$\psi$", ylabel="E[N]")
    pure.legend()
    return figure


def draw_simulated_bubble() -> plt.Figure:
    """Draw the highest bubble of a Cauchy MAR(1,1), over the difference of xi."""
    y = mar.simulate_mar(400, phi=0.3, psi=0.9, df=1, random_state=0)
    change = mar.BubbleDetector(rule="paper").fit(y).statistic()["delta_xi"]
    around = slice(y.idxmax() - 80, y.idxmax() + 40)
    figure, (top, bottom) = plt.subplots(2, sharex=True, layout="constrained")
    top.plot(y.loc[around])
    top.set(title=r"MAR(1,1), $\phi$ = 0.3, $\psi$ = 0.9, Cauchy errors")
    bottom.plot(change.loc[around], ".-")
    bottom.set(title=r"$\Delta\xi$, cut off at 1", ylim=(-1, 1))
    return figure


def main() -> None:
    """Replicate each of the series that the folder holds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figures", type=Path, help="save them here, not on screen")
    arguments = parser.parse_args()
    paths = {name: arguments.folder / file for name, file in SETTINGS["file"].items()}
    if not any(path.exists() for path in paths.values()):
        parser.error(f"{arguments.folder} holds none of {SETTINGS['file'].tolist()}")
    warnings.simplefilter("ignore", mar.MARWarning)
    figures = {"expected_n": draw_expected_n(), "delta_xi": draw_simulated_bubble()}
    for name, path in paths.items():
        if not path.exists():
            print(f"\n{name}: {path.name} is missing")
            continue
        prices = mar.tidy_prices(pd.read_csv(path))
        detector = paper_detector(name).fit(prices)
        report(name, tables(name, prices, detector))
        figures[name] = draw_application(name, prices, detector)
    if arguments.figures:
        arguments.figures.mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            figure.savefig(arguments.figures / f"{name}.png")
    else:
        plt.show()
    plt.close("all")


if __name__ == "__main__":
    main()
