"""Draw the pictures of oil in the docs: python examples/plot_tutorial.py [folder]."""

import sys
from pathlib import Path

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    PriceForecaster,
    SplineDetrender,
    plotting,
)
from sktime_mar.datasets import load_crude_oil

oil = load_crude_oil()
pictures = {
    "pipeline": plotting.plot_episodes((SplineDetrender() * BubbleDetector()).fit(oil)),
    "episodes": plotting.plot_episodes(BubbleDetector().fit(oil)),
    "forecast": plotting.plot_forecast(
        PriceForecaster().fit(oil[:"2008-06"]), range(1, 13)
    ),
    "monitor": plotting.plot_monitor(BubbleFeatures().fit(oil)),
}
folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
for name, ax in pictures.items():
    ax.figure.savefig(folder / f"{name}.png", dpi=100)
