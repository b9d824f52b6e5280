"""Scan a wide frame of prices for bubbles; one bad column costs the others nothing."""

import pandas as pd

from sktime_mar import scan_bubbles, simulate_mar
from sktime_mar.datasets import load_crude_oil

oil = load_crude_oil()
prices = pd.DataFrame({"oil": oil, "oil_since_2000": oil["2000":]})
for law in ("normal", "cauchy"):
    path = simulate_mar(len(oil), phi=0.3, psi=0.8, errors=law, random_state=0)
    prices[f"{law}_errors"] = path.to_numpy()
prices["pegged"] = 1.0

# For more series, add backend="loky", or backend="dask" with a client running.
table = scan_bubbles(prices)
print(table[["series", "start", "peak", "end", "height", "pvalue"]])
print("Skipped:", table.attrs["failures"])
