"""Date the 2008 oil bubble, fit a MAR(1,1) and forecast, with no network."""

from sktime_mar import BubbleDetector, MARForecaster, SplineDetrender
from sktime_mar.datasets import load_crude_oil

oil = load_crude_oil()

detector = (SplineDetrender() * BubbleDetector()).fit(oil)
episodes = detector.episodes(oil)
print("Bubbles in the price of crude oil, 1986 to 2018")
shown = episodes[["start", "peak", "end", "rise", "fall", "pvalue"]]
print(shown.to_string(float_format="{:.2f}".format))
print(
    "The p-value is the chance that a price as volatile, with no bubble, shows as much."
)

forecaster = (SplineDetrender() * MARForecaster(r=1, s=1)).fit(oil)
print(f"\n{forecaster.summary()}\n")
print("Quantiles of the price, 1, 3 and 12 months ahead")
print(forecaster.predict_quantiles(fh=[1, 3, 12], alpha=[0.05, 0.5, 0.95]).round(1))
odds = forecaster.drawdown_probability(fh=[24]).iloc[0]
print(f"\nChance of a 40% fall from any high within two years: {odds:.0%}")
