"""Report on the US metros as of 2006: python examples/plot_market.py [output.png]."""

import sys

from sktime_mar import market_report
from sktime_mar.datasets import load_house_prices

report = market_report(load_house_prices(), as_of="2006Q4", drop=0.2, years=5)
print(report)
figure = report.plot().figure
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "market.png", dpi=100)
