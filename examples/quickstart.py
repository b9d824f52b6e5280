"""Detrend, choose a MAR order and annotate; then raw prices, and a whole market."""

import warnings

import pandas as pd
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter

import sktime_mar as mar
from sktime_mar import BubbleDetector, MARForecaster, SplineDetrender

oil, houses = mar.datasets.load_crude_oil(), mar.datasets.load_house_prices()


def show(episodes: pd.DataFrame) -> None:
    """Print the main columns of a table of episodes."""
    columns = ["start", "peak", "end", "rise", "fall", "pvalue"]
    print(episodes.to_string(columns=columns, index=False, float_format="%.2f"))


print("1. The oil price's largest deviations from its trend, in dollars")
print(SplineDetrender().fit_transform(oil).nlargest(3).round().rename(str).to_dict())

print("\n2. Their order (r, s), by grid search; a lower loss is better")
warnings.simplefilter("ignore", mar.AmbiguousRootsWarning)  # usual for a wrong order
search = ForecastingGridSearchCV(
    SplineDetrender() * MARForecaster(),
    cv=ExpandingWindowSplitter(fh=range(1, 49), initial_window=204, step_length=48),
    param_grid=mar.order_grid(2),
    scoring=mar.PathLogLoss(),
    error_score="raise",
    backend="None",
).fit(oil)
print(search.cv_results_[["params", "mean_test_PathLogLoss"]].round(2))
print("Best:", search.best_params_)

print("\n3. Their episodes; a small p-value says that chance would rarely make one")
show((SplineDetrender() * BubbleDetector()).fit(oil).episodes())

print("\n4. Raw prices: houses in Las Vegas, to 2012, and the year after the last date")
vegas = houses["Las Vegas"]
show(BubbleDetector().fit(vegas[:"2012"]).episodes())
print(mar.PriceForecaster().fit(vegas).predict_interval(fh=[1, 4]).round())

print("\n5. A whole market: 20 US metros, as known in 2006")
print(mar.market_report(houses, as_of="2006Q4", drop=0.2, years=5).verdict)
