"""Test whether bubble features foretell a fall better than return and volatility do.

One classifier is trained on the pooled house prices of 20 US cities, and validated
by date and by city.
"""

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sktime_mar import BubbleFeatures
from sktime_mar.datasets import load_house_prices

HORIZON = 8  # quarters
BASELINE = ["run_up", "volatility"]
# Only columns with no unit can be pooled.
BUBBLE = [*BASELINE, "in_bubble", "score", "crash_probability", "drawdown_probability"]

prices = load_house_prices().rename_axis(columns="city")
change = (prices.shift(-HORIZON) / prices - 1).unstack()

# The features never look ahead, so they are computed once, before any split. Inside
# a split they would lack the prices of the gap.
panel = prices.unstack().to_frame("price")
features = BubbleFeatures(min_history=30, columns="all").fit_transform(panel)
usable = change.notna() & (features["warm_up"] == 0)
X, y = features[usable], change[usable] < -0.1

# A target is known only HORIZON quarters later, so the gap is as long as that. The
# dates are split, not the rows, which keeps all cities of one date on the same side.
dates = X.index.get_level_values("quarter")
quarters = dates.unique().sort_values()
by_date = [
    (np.flatnonzero(dates.isin(quarters[a])), np.flatnonzero(dates.isin(quarters[b])))
    for a, b in TimeSeriesSplit(n_splits=4, gap=HORIZON).split(quarters)
]
by_city = list(GroupKFold(5).split(X, groups=X.index.get_level_values("city")))


def validate(model: object, columns: list[str], splits: list) -> dict[str, float]:
    """Return the mean scores of the splits; one with no fall has no AUC."""
    areas, errors = [], []
    for train, test in splits:
        model.fit(X[columns].iloc[train], y.iloc[train])
        fell, chance = y.iloc[test], model.predict_proba(X[columns].iloc[test])[:, 1]
        errors.append(np.mean((chance - fell) ** 2))
        if fell.any():
            areas.append(roc_auc_score(fell, chance))
    return {
        "AUC": np.mean(areas),
        "Brier": np.mean(errors),
        "splits with falls": len(areas),
    }


logistic = make_pipeline(StandardScaler(), LogisticRegression())
models = {
    "past share of falls": (DummyClassifier(), BASELINE),
    "return and volatility": (logistic, BASELINE),
    "with bubble features": (logistic, BUBBLE),
}
scores = {
    (split, name): validate(model, columns, splits)
    for split, splits in {"by date": by_date, "by city": by_city}.items()
    for name, (model, columns) in models.items()
}
print(f"A fall of 10% in two years follows {y.sum()} of {len(y)} rows.")
print(pd.DataFrame.from_dict(scores, orient="index").round(3).to_string())
print(
    "A higher AUC and a lower Brier score are better. Most falls belong to one crash,\n"
    "that of 2007 to 2011. A split by city trains on that crash in the other cities,\n"
    "so only the split by date is a test of forecasting."
)
