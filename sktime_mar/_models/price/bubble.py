"""The bubble of the forecast: a rise that the price may give back.

It is the tail process of a MAR(1,1), seen from the height that has been observed. With
R the rise of a growth time, the price holds a bubble of the height R with the chance
1 - exp(-rate (R / unit)^2), where the unit is a power of the relative risk. The faster
of two growth times comes first. A bubble goes on growing until a random peak, and then
decays.
"""

from dataclasses import dataclass, replace

import numpy as np

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import Parameters

# Priors.
GROWTH_YEARS = np.array([2.0, 6.0])
DECAY = 1 / 4  # the time of the decay, over the growth time
LARGEST_GAIN = 1 / 4  # the share of its height that a bubble can still add

INSTANT = 1e-3  # the time of a rise or a decay that takes one step


@dataclass(frozen=True)
class Bubble:
    """The rates of the bubble. None is unknown, and 0 is a rise or fall in one step."""

    phi: float | None = None
    psi: float | None = None

    @property
    def exists(self) -> bool:
        """False for the walk alone."""
        return self.phi != 0 or self.psi != 0

    def growth_times(self, per_year: float) -> Floats:
        """Return the fast and the slow one, in steps."""
        if self.psi:
            return np.full(2, time_of(self.psi))
        return np.maximum(GROWTH_YEARS * per_year, 2)


def time_of(rate: float) -> float:
    """Return the steps in which a height changes by the factor e, at this rate."""
    return max(-1 / np.log(max(rate, 1e-300)), INSTANT)


@dataclass(frozen=True)
class Bubbles:
    """The bubbles that a price may hold. Each array's last axis is the growth time.

    A *case* is no bubble, or one that peaks between two given `edges` in time.
    """

    heights: Floats  # by date
    sizes: Floats  # by date: (height / u)^2
    rates: Floats
    growth_times: Floats  # in steps, as are the next two
    peak_times: Floats  # the mean time to the peak
    decay_times: Floats
    grows: bool  # if not, every bubble has peaked

    @classmethod
    def of(
        cls, moves: Moves, growth: Floats, p: Parameters, bubble: Bubble
    ) -> "Bubbles":
        """Read the bubbles off the rises above the usual growth."""
        times = bubble.growth_times(moves.per_year)
        decays = (
            DECAY * times if bubble.phi is None else np.full(2, time_of(bubble.phi))
        )
        rises = np.column_stack([moves.rise(time, growth) for time in times])
        heights = rises.clip(0) * bubble.exists
        sizes = (heights / moves.risk_unit[moves.counts, None]) ** 2
        rates, peaks = np.array([p.fast_rate, p.slow_rate]), p.peak_time * times
        return cls(heights, sizes, rates, times, peaks, decays, bubble.psi != 0)

    def at(self, dates: np.ndarray | slice | int) -> "Bubbles":
        """Return those of some dates."""
        return replace(self, heights=self.heights[dates], sizes=self.sizes[dates])

    @property
    def chances(self) -> Floats:
        """By date and growth time: the chance that the price holds that bubble."""
        none = np.exp(-np.cumsum(self.rates * self.sizes, axis=-1))
        return -np.diff(none, prepend=1)

    def shape(self, peaks: Floats, steps: Floats | float) -> Floats:
        """Return the height so many steps on, over today's, if it peaks at `peaks`."""
        peaks = peaks * self.grows
        grown = np.minimum(steps, peaks) / self.growth_times
        top = 1 - LARGEST_GAIN * np.expm1(-grown / LARGEST_GAIN)
        return top * np.exp(-np.maximum(steps - peaks, 0) / self.decay_times)

    def peaks(self, uniforms: Floats) -> Floats:
        """Turn uniforms into whole steps to the peak, by draw and growth time."""
        return np.floor(-np.log(uniforms)[:, None] * self.peak_times)

    def held(self, uniforms: Floats) -> tuple[Ints, Ints, Ints]:
        """Return the date, the draw and the growth time of each bubble drawn."""
        first, any_kind = self.chances.cumsum(axis=-1).T
        cells = np.flatnonzero(uniforms < any_kind[:, None])
        dates, draws = np.divmod(cells, len(uniforms))
        return dates, draws, 1 * (uniforms[draws] >= first[dates])

    def cases(self, edges: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """Return what each case adds by case, date and step, and the chances."""
        edges = edges * np.ones(2)
        peaks = np.floor((edges + np.r_[edges[1:], 2 * edges[-1:]]) / 2)
        shapes = self.shape(peaks, steps[:, None, None]) - 1
        changes = np.concatenate(np.einsum("dg,spg->gpds", self.heights, shapes))
        between = -np.diff(np.exp(-edges / self.peak_times), axis=0, append=0)
        chances = np.concatenate(np.einsum("dg,pg->gpd", self.chances, between))
        none = (1 - chances.sum(axis=0)).clip(0)
        return np.concatenate([0 * changes[:1], changes]), np.vstack([none, chances])
