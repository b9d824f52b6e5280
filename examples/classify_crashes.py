"""Train a scikit-learn classifier on bubble features, with no look-ahead."""

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from sktime_mar import BubbleFeatures, simulate_mar

# A price with a bubble every 40 steps or so.
rng = np.random.default_rng(0)
errors = rng.normal(size=800) + 25 * (rng.random(800) < 0.025)
price = 100 + simulate_mar(800, phi=0.3, psi=0.8, errors=errors).rename("price")

# The target: will the price be 10% lower three steps from now?
X = price.to_frame().iloc[:-3]
y = (price.shift(-3) < 0.9 * price).iloc[:-3]

model = make_pipeline(
    BubbleFeatures(refit_every=50),
    RandomForestClassifier(50, min_samples_leaf=5, random_state=0),
)
# The gap keeps the targets of the training rows out of the test period.
splits = TimeSeriesSplit(n_splits=3, gap=3)
scores = cross_val_score(model, X, y, cv=splits, scoring="roc_auc")
print("Area under the ROC curve in each test period:", scores.round(2))
