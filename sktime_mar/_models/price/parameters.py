"""The numbers that all prices share: estimates, simulated critical values and priors.

``python -m tests.benchmarks.defaults`` writes defaults.json. docs/price-model.md lists
all these numbers, with the priors that stand at the top of the other modules.
"""

import json
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from importlib.resources import files

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import betaln, ndtri, stdtr, stdtrit

from sktime_mar._core.arrays import Floats

# Priors. The critical values are simulated for spells of so many years, at the typical
# yearly volatility. Below the quiet one they shrink in proportion to the volatility.
SPELL_YEARS, TYPICAL_VOLATILITY, QUIET_VOLATILITY = 7, 0.25, 0.07

_ONE_SIDED = ("leverage", "skew", "drift_mean", "calm_drift")
_LARGEST_SHOCK = 1e30  # keeps a square finite
_REACH, _N_NODES = 10, 2000  # of the table of the cdf, in asinh


@dataclass(frozen=True)
class Parameters:
    """What `pretrain` estimates: the walk's, the bubble's and the probability's."""

    short_weight: float  # of the short mean in the size of a shock
    short_half_life: float  # in moves
    long_half_life: float
    leverage: float  # how much more a fall raises the short mean, and a rise less
    df: float
    skew: float  # how much wider the shocks are on the left, and narrower on the right
    drift_mean: float  # the prior of a risky price's own drift, a year
    drift_spread: float
    lasting_weight: float  # of the lasting mean, in what the short one leaves
    lasting_half_life: float  # in years
    calm_drift: float  # that of a price whose returns can be foreseen
    fast_rate: float  # how quickly the chance of a bubble grows with the two-year rise
    slow_rate: float  # and with the six-year rise
    peak_time: float  # the mean time to the peak, in growth times
    drift_change: float  # the deviation of any drift's change in the years ahead
    excess_change: float  # and of that of its excess over the prior, as a share
    anchor_share: float  # of the lasting mean, to which the volatility returns
    return_half_life: float  # in years
    bust_odds: float  # those of the probability at a rise of 1
    bust_power: float  # how they grow with the rise
    bust_scaling: float  # the power of the risk's unit that divides the rise
    momentum_discount: float  # the share of the last months' rise that does not count

    def mirrored(self) -> "Parameters":
        """Return those of a series that is turned over."""
        turned = {name: -getattr(self, name) for name in _ONE_SIDED}
        return replace(self, **turned)

    def symmetric(self) -> "Parameters":
        """Return those of a series in levels, in which up and down are alike."""
        return replace(self, **dict.fromkeys(_ONE_SIDED, 0.0))

    @property
    def weights(self) -> tuple[float, float, float]:
        """Those of the short, the long and the lasting mean in the size of a shock."""
        rest = 1 - self.short_weight
        return (
            self.short_weight,
            rest * (1 - self.lasting_weight),
            rest * self.lasting_weight,
        )

    @property
    def memories(self) -> tuple[float, float]:
        """The share of the short and of the long mean that a step keeps."""
        return 0.5 ** (1 / self.short_half_life), 0.5 ** (1 / self.long_half_life)

    @cached_property
    def shocks(self) -> "Shocks":
        """The distribution of z."""
        return Shocks(self.df, self.skew)


@dataclass(frozen=True)
class Shocks:
    """A two-piece Student-t, divided by its mean absolute value and centred."""

    df: float
    skew: float

    def log_pdf(self, z: Floats) -> Floats:
        """Return the log density."""
        t = np.clip(self._to_student(z), -_LARGEST_SHOCK, _LARGEST_SHOCK)
        constant = np.log(self._size * self._mode_density)
        return constant - (self.df + 1) / 2 * np.log1p(t * t / self.df)

    def cdf(self, z: Floats) -> Floats:
        """Return P(Z <= z), from a table that is within 1e-5 of it."""
        table = _student_table(self.df)
        places = np.clip(np.arcsinh(self._to_student(z)), -_REACH, _REACH)
        # The nodes are even, so no search is needed.
        places = (places + _REACH) * (_N_NODES / _REACH / 2)
        left = places.astype(np.intp)
        below = table[left] + (places - left) * np.diff(table)[left]
        return below + self.skew * np.minimum(below, 1 - below)

    def ppf(self, p: Floats) -> Floats:
        """Return the quantiles."""
        left = p < (1 + self.skew) / 2
        width = np.where(left, 1 + self.skew, 1 - self.skew)
        t = stdtrit(self.df, np.where(left, p, p - self.skew) / width)
        return (width * t - self._mean) / self._size

    @property
    def deviation(self) -> float:
        """The standard deviation."""
        square = (1 + 3 * self.skew**2) * self.df / (self.df - 2)
        return float(np.sqrt(square - self._mean**2) / self._size)

    def _to_student(self, z: Floats) -> Floats:
        x = z * self._size + self._mean
        return x / (1 - self.skew * np.sign(x))

    @cached_property
    def _mode_density(self) -> float:
        return float(np.exp(-betaln(self.df / 2, 0.5)) / self.df**0.5)

    @cached_property
    def _student_size(self) -> float:
        return 2 * self._mode_density * self.df / (self.df - 1)

    @property
    def _size(self) -> float:
        return (1 + self.skew**2) * self._student_size

    @property
    def _mean(self) -> float:
        return -2 * self.skew * self._student_size


@lru_cache(4)
def _student_table(df: float) -> Floats:
    return stdtr(df, np.sinh(_REACH * (2 * np.arange(_N_NODES + 2) / _N_NODES - 1)))


_SHIPPED = json.loads((files(__package__) / "defaults.json").read_text("utf-8"))
DEFAULTS = Parameters(**_SHIPPED["estimates"])
STD_ERRORS: dict[str, float] = _SHIPPED["std_errors"]


def critical_value(statistic: str, alpha: Floats | float) -> Floats:
    """Return what a statistic of defaults.json exceeds with this chance."""
    table = _SHIPPED["critical_values"]
    # On these scales the table is nearly a line, which goes on beyond its ends.
    line = make_interp_spline(ndtri(table["levels"]), np.log(table[statistic]), k=1)
    return np.exp(line(ndtri(np.minimum(alpha, 1 - 1e-9))))
