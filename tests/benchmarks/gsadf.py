"""The GSADF procedure of Phillips, Shi and Yu, from the package pyexuber."""

from functools import cache

import exuber
import numpy as np


@cache
def _critical_values(n):
    return exuber.radf_mc_cv(n, nrep=1000, seed=0)


def dates(y):
    """Mark the episodes, if the whole-sample test rejects at 5%."""
    marked = np.zeros(len(y), dtype=bool)
    result = exuber.radf(np.asarray(y))
    for episodes in exuber.datestamp(result, _critical_values(len(y))).values():
        for episode in episodes:
            marked[episode.start : episode.end] = True
    return marked


def alarms(y):
    """Mark the dates where the real-time backward statistic exceeds its 95% value."""
    above = (
        exuber.radf(np.asarray(y)).bsadf[:, 0] > _critical_values(len(y)).bsadf_cv[:, 1]
    )
    return np.pad(above, (len(y) - len(above), 0))


def marks(y):
    """Mark the dates above a practitioner's fixed critical value, with one lag."""
    above = exuber.radf(np.asarray(y), lag=1).bsadf[:, 0] > 2.25
    return np.pad(above, (len(y) - len(above), 0))
