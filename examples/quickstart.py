"""Date a bubble, choose a MAR order and forecast, on the bundled prices."""

import warnings

from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter

import sktime_mar as mar

houses, oil = mar.datasets.load_house_prices(), mar.datasets.load_crude_oil()

print("1. Bubbles in the house prices of 20 US metros, 1980 to 2012")
table = mar.scan_bubbles(houses[:"2012"], mar.BubbleDetector(mar.PriceForecaster()))
shown = ["series", "start", "peak", "end", "rise", "fall", "pvalue"]
print(table.nlargest(5, "fall")[shown].to_string(index=False, float_format="%.3f"))
print("None in", ", ".join(houses.columns.difference(table["series"])))

print("\n2. The order (r, s) of the detrended oil price, by grid search")
warnings.simplefilter("ignore", mar.AmbiguousRootsWarning)  # usual for a wrong order
steps = [mar.SplineDetrender(), mar.MARForecaster(method="student_t")]
search = ForecastingGridSearchCV(
    mar.DetrendedForecaster(steps, model_weight=1),
    cv=ExpandingWindowSplitter(fh=range(1, 49), initial_window=204, step_length=48),
    param_grid=mar.order_grid(2),
    scoring=mar.PathLogLoss(),
    error_score="raise",
    backend="None",
).fit(oil)
print(search.cv_results_[["params", "mean_test_PathLogLoss"]].round(2))
print("Best:", search.best_params_)

print("\n3. Quantiles of Las Vegas house prices, one and four quarters ahead")
forecaster = mar.PriceForecaster().fit(houses["Las Vegas"])
print(forecaster.predict_quantiles(fh=[1, 4], alpha=[0.05, 0.5, 0.95]).round(1))
odds = forecaster.drawdown_probability(fh=[8], drop=0.2).item()
print(f"Chance of a 20% fall from any high within two years: {odds:.0%}")
