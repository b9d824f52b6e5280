"""Add a signal of your own to the bubble features: the growth of household debt.

    python examples/add_credit.py real_house_prices.csv household_debt.csv

Both files are quarterly, with a column for each country. The debt is in percent of GDP,
as the Bank for International Settlements publishes it. Greenwood, Hanson, Shleifer and
Sorensen ("Predictable Financial Crises", 2022) pair credit and prices in the same way.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss, roc_auc_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sktime_mar import BubbleFeatures, read_prices

DROP, QUARTERS = 0.2, 20  # a bust
PUBLICATION_LAG, FIRST_YEAR = 2, 1996


def busts(prices: pd.DataFrame) -> pd.DataFrame:
    """Mark the dates after which the price fell so far from a high; NaN if unknown."""
    ahead = np.stack([prices.shift(-k) for k in range(QUARTERS + 1)])
    fall = (1 - ahead / np.maximum.accumulate(ahead)).max(axis=0)
    return pd.DataFrame(np.sign(fall - DROP).clip(0), prices.index, prices.columns)


def classifier(*signals: str) -> Pipeline:
    """Return a logit on the log odds of a bust, and on any other columns."""
    log_odds = FunctionTransformer(lambda p: logit(p.clip(0.01, 0.99)))
    columns = make_column_transformer(
        (log_odds, ["drawdown_probability"]), ("passthrough", list(signals))
    )
    return make_pipeline(columns, StandardScaler(), LogisticRegression())


def score_in_real_time(prices: pd.DataFrame, debt: pd.DataFrame) -> pd.DataFrame:
    """Refit each year on the outcomes known by then, and score that year's odds."""
    features = BubbleFeatures(min_history=30, drop=DROP, years=QUARTERS / 4)
    table = features.fit_transform(prices.unstack().dropna().to_frame("price"))
    table["credit"] = debt.diff(12).shift(PUBLICATION_LAG).unstack()
    table["bust"] = busts(prices).unstack()
    table = table.query("warm_up == 0").dropna()
    dates = table.index.get_level_values(-1)

    models = {
        "the past rate of busts": DummyClassifier(),
        "a logit on the odds": classifier(),
        "a logit on the odds and credit": classifier("credit"),
    }
    years = []
    for year in range(FIRST_YEAR, dates.year.max() + 1):
        known = table[dates + QUARTERS < pd.Period(f"{year}Q1")]
        if known["bust"].nunique() < 2:
            continue
        now = table[dates.year == year].copy()
        for name, model in models.items():
            now[name] = model.fit(known, known["bust"]).predict_proba(now)[:, 1]
        years.append(now)
    scored = pd.concat(years)
    odds = scored[["drawdown_probability", *models]]
    brier = odds.apply(lambda p: brier_score_loss(scored["bust"], p))
    return pd.DataFrame(
        {
            "AUC": odds.apply(lambda p: roc_auc_score(scored["bust"], p)),
            "Brier ratio": brier / brier["the past rate of busts"],
        }
    )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    tables = (read_prices(path).to_period("Q") for path in sys.argv[1:])
    print(score_in_real_time(*tables).round(2).to_string())
