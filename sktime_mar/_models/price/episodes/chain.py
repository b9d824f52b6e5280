"""What dating looks for: the tail process of a MAR(1,1), as a hidden Markov chain.

One large error makes a path that grows by 1/psi a step, peaks with chance
1 - psi^alpha a step, and then decays by phi. Its *growth time* is -1 / log(psi). A
state is no bubble, or a growth time, a phase and a node of a grid of heights. The
bubble climbs and descends the nodes at random, at the pace of that path.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._models.price.bubble import INSTANT, Bubble, time_of
from sktime_mar._models.price.model import TAIL_INDEX

# Priors. Left to the likelihood, slow bubbles become common and stand in for momentum.
YEARS_BETWEEN = 100  # the starts of two bubbles of one growth time
SLOWEST_YEARS = 6.0  # the longest growth time; the shortest is two steps or more
SPEED_RATIO = 3.0  # between neighbouring growth times
DECAYS = (1, 1 / 5, 1 / 25)  # equally likely times of the decay, over the growth time
LARGEST = 3.0  # height in logs, which keeps the upper quantiles of a price finite

_NODE_RATIO, _N_NODES = 1.5, 8


def growth_times(bubble: Bubble, year: float) -> Floats:
    """Return the time scales of the bubbles, in steps, slowest first."""
    fixed = bubble.psi if bubble.psi != 0 else bubble.phi
    if fixed:
        return np.array([time_of(fixed)])
    slowest = max(SLOWEST_YEARS * year, 2)
    return slowest / SPEED_RATIO ** np.arange(
        1 + np.log(slowest / 2) // np.log(SPEED_RATIO)
    )


@dataclass(frozen=True)
class Chain:
    """The states, with no bubble first. Heights are in a move's volatilities."""

    transition: Floats
    before: Floats  # the height before the step that the state describes
    after: Floats
    growing: Bools
    growth_time: Floats

    def heights(self, volatility: Floats, in_logs: bool) -> Floats:
        """Return the height after each state's step, a row for each volatility."""
        return _bounded(np.multiply.outer(volatility, self.after), in_logs)

    def changes(self, volatility: Floats, in_logs: bool) -> Floats:
        """Return each state's step likewise."""
        before = _bounded(np.multiply.outer(volatility, self.before), in_logs)
        return self.heights(volatility, in_logs) - before

    def mean_growth_time(self, states: Floats) -> Floats:
        """Return the geometric mean for each row of chances, given a growing bubble."""
        growing = (states + 1e-300) * self.growing
        times = (growing * np.log(self.growth_time)).sum(axis=1)
        return np.exp(times / np.maximum(growing.sum(axis=1), 1e-305))


def _bounded(heights: Floats, in_logs: bool) -> Floats:
    if not in_logs:
        return heights
    # LARGEST tanh(heights / LARGEST), in a third of np.tanh's time.
    fall = np.expm1(heights * (-2 / LARGEST))
    return -LARGEST * fall / (2 + fall)


@lru_cache(16)
def chain_of(bubble: Bubble, year: float) -> Chain:
    """Build the chain for a series with so many steps in a year."""
    times = growth_times(bubble, year) if bubble.exists else np.empty(0)
    n_decays = len(DECAYS) if bubble.phi is None else 1
    size = 1 + len(times) * (1 + n_decays) * _N_NODES
    transition = np.zeros((size, size))
    before, after, growth_time = np.zeros(size), np.zeros(size), np.ones(size)
    growing, nodes = np.zeros(size, bool), np.arange(_N_NODES)
    blocks = np.arange(1, size).reshape(len(times), 1 + n_decays, _N_NODES)
    for time, (up, *downs) in zip(times, blocks, strict=True):
        # A bubble counts from the height that the walk's noise reaches in its time.
        heights = max(time, 1) ** 0.5 * _NODE_RATIO**nodes
        rise = INSTANT if bubble.psi == 0 else time
        peaks, pace = -np.expm1(-TAIL_INDEX / rise), 1 / rise / np.log(_NODE_RATIO)
        # A fast bubble can pass the lowest nodes within its first step.
        entries = _NODE_RATIO ** (-TAIL_INDEX * nodes) * np.clip(pace - nodes, 0, 1)
        transition[0, up] = entries / entries.sum() / (YEARS_BETWEEN * year)
        for shift, chance in _shifts(pace):
            transition[up, up.take(nodes + shift, mode="clip")] += (1 - peaks) * chance
        before[up], after[up], growing[up] = heights * np.exp(-1 / rise), heights, True
        growth_time[up] = rise
        decays = (
            time * np.array(DECAYS) if bubble.phi is None else [time_of(bubble.phi)]
        )
        for decay, down in zip(decays, downs, strict=True):
            transition[up, down] = peaks / n_decays
            for shift, chance in _shifts(1 / decay / np.log(_NODE_RATIO)):
                transition[down, np.where(nodes >= shift, down - shift, 0)] += chance
            before[down], after[down] = heights, heights * np.exp(-1 / decay)
    transition[0, 0] = 1 - transition[0].sum()
    return Chain(transition, before, after, growing, growth_time)


def _shifts(pace: float) -> list[tuple[int, float]]:
    """Return the two whole numbers of nodes around this mean, with their chances."""
    return [(int(pace), 1 - pace % 1), (int(pace) + 1, pace % 1)]
