"""From a file of prices to a LaTeX table of MAR fits, with the test for a lead.

Usage: python examples/latex_table.py [FILE [COLUMN ...]] [--replicates N] > table.tex

Without a file it takes the house prices of three US cities. pandas writes the LaTeX,
for which it needs Jinja2.
"""

import argparse
from importlib.resources import files

import pandas as pd

from sktime_mar import MARForecaster, SplineDetrender, noncausality_test, read_prices

HOUSES = files("sktime_mar.datasets") / "house_prices.csv"
CITIES = ["Las Vegas", "Miami", "Dallas"]


def column(prices: pd.Series, n_replicates: int) -> pd.Series:
    """Return the estimates of one series over their errors, and then its tests."""
    model = (SplineDetrender() * MARForecaster(r=1, s=1, method="student_t")).fit(
        prices
    )
    cells = []
    for name, row in model.summary().to_frame().iterrows():
        cells += [(name, f"{row.estimate:.3f}"), ("", f"({row.std_error:.3f})")]
    test = noncausality_test(prices, model, n_replicates=n_replicates)
    cells += [
        ("Observations", f"{prices.count()}"),
        ("Log-likelihood", f"{model.loglik_:.1f}"),
        ("BIC", f"{model.bic_:.1f}"),
        ("Specification test, p-value", f"{model.spec_test_.pvalue:.3f}"),
        ("Noncausality test", f"{test.statistic:.2f}"),
        ("Noncausality test, p-value", f"{test.pvalue:.3f}"),
    ]
    labels, texts = zip(*cells, strict=True)
    return pd.Series(texts, labels)


def main() -> None:
    """Print the table, with a column for each series."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?")
    parser.add_argument("columns", nargs="*")
    parser.add_argument("--replicates", type=int, default=199)
    given = parser.parse_args()
    source = (given.file, given.columns or None) if given.file else (HOUSES, CITIES)
    prices = pd.DataFrame(read_prices(*source))
    table = pd.DataFrame(
        {name: column(y.dropna(), given.replicates) for name, y in prices.items()}
    )
    caption = "MAR(1,1) around a spline. Standard errors are in parentheses."
    print(r"% needs \usepackage{booktabs}")
    print(
        table.to_latex(
            escape=True, caption=caption, column_format="l" + "r" * table.shape[1]
        )
    )


if __name__ == "__main__":
    main()
