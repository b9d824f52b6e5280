"""Draw the rule in detection.md: python examples/plot_rule.py [output.png]."""

import sys

import matplotlib.pyplot as plt

from sktime_mar import BubbleDetector
from sktime_mar.datasets import load_house_prices

prices = load_house_prices()["Las Vegas"]["1990":"2016"].to_timestamp()
(episode,) = BubbleDetector().fit(prices).episodes().itertuples()

figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(prices, color="#1f2933")
ax.axvspan(episode.start, episode.end, color="#d1495b", alpha=0.2, lw=0)
ax.set_yscale("log")
ax.set_yticks([100, 150, 200, 250], ["100", "150", "200", "250"])
ax.minorticks_off()
ax.set(ylim=(70, 330), ylabel="house price index, log scale")
ax.set_title("An episode: house prices in Las Vegas", loc="left")

# Each column of the table that holds a date, with where its name stands, in points.
offsets = {
    "low_before": (0, -16),
    "start": (-18, 4),
    "peak": (0, 8),
    "end": (16, 2),
    "low_after": (0, -16),
}
for column, offset in offsets.items():
    date = getattr(episode, column)
    ax.plot(date, prices[date], "o", color="#d1495b")
    ax.annotate(
        column, (date, prices[date]), offset, textcoords="offset points", ha="center"
    )

top = prices[episode.peak]
ax.hlines(top, episode.low_before, episode.low_after, color="#2b6cb0", ls=":", lw=1)
for date, text in (
    (episode.low_before, f" rise: {episode.rise:.0%}"),
    (episode.low_after, f" fall: {episode.fall:.0%}"),
):
    tail, head = (date, prices[date]), (date, top)
    ends = (head, tail) if date < episode.peak else (tail, head)
    ax.annotate("", *ends, arrowprops={"arrowstyle": "->", "color": "#2b6cb0"})
    ax.text(date, (top * prices[date]) ** 0.5, text, color="#2b6cb0")
middle = episode.start + (episode.end - episode.start) / 2
ax.text(middle, 75, f"the episode\npvalue {episode.pvalue:.2f}", ha="center")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "rule.png", dpi=110)
