"""Draw the picture in the README: python examples/plot_oil.py [output.png]."""

import sys

import matplotlib.pyplot as plt
from matplotlib.dates import DateFormatter, YearLocator

from sktime_mar import BubbleDetector, MARForecaster, SplineDetrender, plotting
from sktime_mar.datasets import load_crude_oil

oil = load_crude_oil()
figure, (left, right) = plt.subplots(
    1, 2, figsize=(11, 3.4), width_ratios=[2, 1], layout="constrained"
)
plotting.plot_episodes((SplineDetrender() * BubbleDetector()).fit(oil), ax=left)
left.set_ylabel("dollars a barrel")

at_the_peak = (SplineDetrender() * MARForecaster()).fit(oil[:"2008-06"])
plotting.plot_forecast(at_the_peak, fh=range(1, 13), n_history=36, ax=right)
after = oil["2008-06":"2009-06"].to_timestamp()
right.plot(after, ":", color="black", label="what followed")
right.legend(fontsize="small", loc="upper left")
right.set_title("Forecast made at the peak", loc="left")
right.xaxis.set_major_locator(YearLocator())
right.xaxis.set_major_formatter(DateFormatter("%Y"))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "oil.png", dpi=110)
