"""What a model may offer: a predictive distribution, episodes, and live features.

The estimators speak to these, and never ask which model they hold. A *date* is a
position among the rows that have a price.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.episodes import Episode, Measures, Rule
from sktime_mar._core.marginal import Marginal

MAX_STEPS = 10_000  # the longest horizon


@dataclass(frozen=True)
class Observations:
    """One series as the models see it. The arrays are indexed by date."""

    values: Floats
    positions: Floats  # in steps of the calendar
    per_year: float  # steps
    earlier: Floats | None = None  # other values, for a background that it may borrow

    @property
    def with_earlier(self) -> Floats:
        """The values, after any earlier ones."""
        return self.values if self.earlier is None else np.r_[self.earlier, self.values]


class Predictive(Protocol):
    """The distribution of what follows a series. `steps` are distinct and increasing.

    With its draws comes their effective number, which is infinite if all count alike.
    """

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return the distribution at each step."""

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path; each `stream` gives other ones."""

    def log_density(self, values: Floats, /) -> float:
        """Return the joint log density of the next values."""

    def in_sample(self, n_known: int) -> Marginal:
        """Return the distribution of the next value, given only the first few."""


class Search(Protocol):
    """What a model makes of one series, in hindsight. Arrays are indexed by date."""

    @property
    def rule(self) -> Rule:
        """What counts as a bubble."""

    @property
    def episodes(self) -> Sequence[Episode]:
        """The episodes in order."""

    @property
    def scores(self) -> Floats:
        """The height of the bubble, in standard deviations of the ordinary moves."""

    @property
    def parts(self) -> dict[str, Floats]:
        """Whichever the model has of "probability", "base" and "trend"."""

    def measure(self, episode: Episode, date: int) -> Measures:
        """Describe an episode, with its height as of one of its dates."""

    def time_to_peak(self, episode: Episode) -> tuple[float, float, float] | None:
        """Return the mean steps left and their 90% interval; None for a jump."""


class Dating(Protocol):
    """A model that finds episodes."""

    def search(self, series: Observations) -> Search:
        """Read a series."""


class LiveFeatures(Protocol):
    """A model that says of each date what was knowable on it."""

    def rows(self, series: Observations, first: int, names: Sequence[str]) -> Floats:
        """Return the features by date and name, from the date `first` on."""
