"""The episodes of many series in one table, with their false discovery rates."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from sktime_mar._core.arrays import Floats
from sktime_mar._results.episode_table import DATE_COLUMNS, EPISODE_COLUMNS


def all_episodes(
    tested: Sequence[tuple[Hashable, pd.DataFrame | None]],
) -> pd.DataFrame:
    """Join the tables of the series that were tested; None stands for no episode."""
    tables = [(name, table) for name, table in tested if table is not None]
    if tables:
        table = pd.concat([table for _, table in tables], ignore_index=True)
    else:
        columns = [*DATE_COLUMNS, *EPISODE_COLUMNS]
        table = pd.DataFrame(columns=columns).astype(EPISODE_COLUMNS)
    table.insert(0, "series", [name for name, each in tables for _ in each.index])
    least = [1.0 if each is None else each["pvalue"].min() for _, each in tested]
    return table.assign(qvalue=_qvalues(table["pvalue"].to_numpy(), np.sort(least)))


def _qvalues(pvalues: Floats, least: Floats) -> Floats:
    """Return the false discovery rate of keeping the series with so small a p-value.

    This is Benjamini and Hochberg's rule on the `least` p-value of each series.
    """
    kept = least.searchsorted(pvalues, "right")
    further = np.r_[false_discovery_control(least), 1.0][kept]
    return np.minimum(pvalues * len(least) / kept, further)
