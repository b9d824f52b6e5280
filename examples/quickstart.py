"""Date the 2008 oil bubble, fit a MAR(1,1) and forecast, with no network."""

from sktime_mar import BubbleDetector, MARForecaster, SplineDetrender
from sktime_mar.datasets import load_crude_oil

oil = load_crude_oil()

detector = (SplineDetrender() * BubbleDetector()).fit(oil)
episodes = detector.episodes(oil)
print("Bubbles in the price of crude oil, 1986 to 2018")
print(episodes[["start", "peak", "end", "rise", "fall", "pvalue"]].round(2))
print(
    "The p-value is the chance that a price as volatile, with no bubble, shows as much."
)

forecaster = (SplineDetrender() * MARForecaster(r=1, s=1)).fit(oil)
print(f"\n{forecaster.summary()}\n")
print("Quantiles of the price, 1, 3 and 12 months ahead")
print(forecaster.predict_quantiles(fh=[1, 3, 12], alpha=[0.05, 0.5, 0.95]).round(1))
