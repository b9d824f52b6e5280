"""The rivals at dating: GSADF, from the package pyexuber, and a plain rule."""

from functools import cache

import exuber
import numpy as np
import pandas as pd

_LONGEST = 600  # the bootstrap's cost is quadratic, so longer series are thinned


@cache
def _critical_values(n):
    return exuber.radf_mc_cv(n, nrep=1000, seed=0)


def gsadf(y):
    """Mark the episodes, if the whole-sample test rejects at 5%."""
    marked = np.zeros(len(y), dtype=bool)
    result = exuber.radf(np.asarray(y))
    for episodes in exuber.datestamp(result, _critical_values(len(y))).values():
        for episode in episodes:
            marked[episode.start : episode.end] = True
    return marked


def gsadf_alarms(y):
    """Mark the dates where the real-time backward statistic exceeds its 95% value."""
    above = (
        exuber.radf(np.asarray(y)).bsadf[:, 0] > _critical_values(len(y)).bsadf_cv[:, 1]
    )
    return np.pad(above, (len(y) - len(above), 0))


def _jittered(y):
    """Add a trace of noise, since the regression is singular on a pegged price."""
    return np.asarray(y) + 1e-4 * np.abs(y).min() * np.random.default_rng(0).normal(
        size=len(y)
    )


def backward_adf(y):
    """Return GSADF's real-time statistic with one lag; NaN on the first dates."""
    statistic = exuber.radf(_jittered(y), lag=1).bsadf[:, 0]
    return np.pad(statistic, (len(y) - len(statistic), 0), constant_values=np.nan)


def gsadf_fixed(y):
    """Mark the dates above a practitioner's fixed critical value."""
    return backward_adf(y) > 2.25


def gsadf_wild(y):
    """Mark the episodes of the log price by wild-bootstrap 5% values, with one lag."""
    stride = -(-len(y) // _LONGEST)
    logs = np.log(_jittered(y))[::stride]
    result = exuber.radf(logs, lag=1)
    critical = exuber.radf_wb_ps_cv(logs, nboot=99, adflag=1, seed=0)
    above = result.bsadf[:, 0] > critical.bsadf_cv[-len(result.bsadf) :, 1, 0]
    above &= result.gsadf[0] > critical.gsadf_cv[0, 1]
    return np.pad(above, (len(logs) - len(above), 0)).repeat(stride)[: len(y)]


def rise_and_fall(y):
    """Mark each high that doubled in the two years before, and halved in the two after.

    The dates around it count while the price is above half of the peak.
    """
    steps = round(2 * len(y) / ((y.index[-1] - y.index[0]) / pd.Timedelta("365.25D")))
    before = y.rolling(steps + 1, min_periods=1)
    after = y[::-1].rolling(steps + 1, min_periods=1)
    peaks = (y >= before.max()) & (y >= after.max()[::-1])
    peaks &= (y >= 2 * before.min()) & (y >= 2 * after.min()[::-1])
    marked = np.zeros(len(y), dtype=bool)
    for peak in np.flatnonzero(peaks):
        stretches = np.cumsum(y.to_numpy() <= y.iloc[peak] / 2)
        marked |= (stretches == stretches[peak]) & (y.to_numpy() > y.iloc[peak] / 2)
    return marked
