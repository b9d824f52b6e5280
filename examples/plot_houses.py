"""Draw the houses of detection.md: python examples/plot_houses.py [output.png]."""

import sys

import matplotlib.pyplot as plt

from sktime_mar import BubbleDetector, plotting
from sktime_mar.datasets import load_house_prices

houses = load_house_prices()[:"2012"]
figure, axes = plt.subplots(1, 2, figsize=(11, 3.4), sharey=True, layout="constrained")
for city, ax in zip(["Las Vegas", "Dallas"], axes, strict=True):
    plotting.plot_episodes(BubbleDetector().fit(houses[city]), ax=ax)
    ax.set_title(city, loc="left")
axes[0].set_ylabel("house price index")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "houses.png", dpi=110)
