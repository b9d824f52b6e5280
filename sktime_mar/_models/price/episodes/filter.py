"""What the moves of a price say of the hidden chain.

These are the forward and backward recursions of a hidden Markov chain. They run in
blocks of moves, so that a long series needs no table of every state on every date.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.episodes.chain import Chain, chain_of
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.walk import BURN_IN, Walk

_BLOCK = 2048


class Posterior(NamedTuple):
    """The bubble after each number of moves."""

    probability: Floats
    height: Floats  # expected, with no bubble as 0
    growth_time: Floats  # its geometric mean, given that a bubble grows


@dataclass(frozen=True)
class Filter:
    """A price under the model."""

    moves: Moves
    model: PriceModel

    @cached_property
    def walk(self) -> Walk:
        """By count: the walk, without the momentum that would hide a slow bubble."""
        return Walk.of(self.moves, self.model.parameters, leans=False)

    @property
    def chain(self) -> Chain:
        """The states of the bubble."""
        return chain_of(self.model.bubble, self.moves.year)

    @property
    def log_likelihoods(self) -> Floats:
        """The log density of each move, given those before it; 0 in the burn-in."""
        return self._forward[1]

    def state(self, count: int) -> Floats:
        """Return the chance of each state, given only so many moves."""
        if not count:
            return np.eye(1, len(self.chain.after))[0]
        block, row = divmod(count - 1, _BLOCK)
        return self._block(block)[1][row]

    @property
    def latest(self) -> Posterior:
        """The bubble after the last move, in arrays of one."""
        n = len(self.moves.dates)
        return self._summarise(slice(n, None), self.state(n)[None])

    def filtered(self, counts: Ints) -> Iterator[tuple[slice, Floats]]:
        """Yield slices of these sorted numbers of moves, and the state after each."""
        if unmoved := int(counts.searchsorted(1)):
            yield slice(unmoved), np.tile(self.state(0), (unmoved, 1))
        for k, block in enumerate(blocks(self.moves)):
            rows = slice(*counts.searchsorted([block.start, block.stop], "right"))
            if rows.start < rows.stop:
                yield rows, self._block(k)[1][counts[rows] - block.start - 1]

    @cached_property
    def smoothed(self) -> Posterior:
        """The bubble given all the moves."""
        transition = self.chain.transition
        ones = np.ones(len(transition))  # a product with it is quicker than a sum
        parts, later = [], ones
        for k, rows in reversed(list(enumerate(blocks(self.moves)))):
            densities, states = self._block(k)
            weights = np.empty_like(states)
            for t in range(len(states) - 1, -1, -1):
                weights[t] = later
                later = transition.dot(later * densities[t])
                later /= later.dot(ones)
            weights *= states
            weights /= weights.sum(axis=1, keepdims=True)
            parts.append(self._summarise(slice(rows.start + 1, rows.stop + 1), weights))
        parts.append(self._summarise(slice(0, 1), self.state(0)[None]))
        return Posterior(*np.concatenate(parts[::-1], axis=1))

    def _summarise(self, counts: slice, states: Floats) -> Posterior:
        """Describe the bubble, from the chances of its states."""
        chain, volatility = self.chain, self.moves.volatility[counts]
        return Posterior(
            np.minimum(states[:, 1:].sum(axis=1), 1),
            (states * chain.heights(volatility, self.moves.in_logs)).sum(axis=1),
            chain.mean_growth_time(states),
        )

    def changes(self, counts: slice | Ints) -> Floats:
        """Return the bubble's next change in each state, after so many moves."""
        return self.chain.changes(self.moves.volatility[counts], self.moves.in_logs)

    @cached_property
    def _forward(self) -> tuple[list[Floats], Floats]:
        """The state before each block, and the terms of the likelihood."""
        starts = [self.state(0)]
        terms: list[Floats] = [np.empty(0)]
        for k, rows in enumerate(blocks(self.moves)):
            densities, states, logs = self._run(starts[-1], rows)
            self._recent[:] = k, densities, states
            starts.append(states[-1].copy())
            terms.append(logs)
        return starts, np.concatenate(terms)

    @cached_property
    def _recent(self) -> list:
        """The block that was computed last, which is the only one of a short series."""
        return [None]

    def _block(self, k: int) -> tuple[Floats, Floats]:
        """Return a block's relative densities and filtered states."""
        start = self._forward[0][k]
        if self._recent[0] != k:
            self._recent[:] = k, *self._run(start, blocks(self.moves)[k])[:2]
        return self._recent[1], self._recent[2]

    def _run(self, start: Floats, rows: slice) -> tuple[Floats, Floats, Floats]:
        logs = log_densities(
            self.walk.at(rows), self.moves.unit_steps[rows], self.changes(rows)
        )
        logs[: max(BURN_IN - rows.start, 0)] = 0
        return forward(start, self.chain.transition, logs)


def blocks(moves: Moves) -> list[slice]:
    """Divide the moves into blocks."""
    n = len(moves.dates)
    return [slice(k, min(k + _BLOCK, n)) for k in range(0, n, _BLOCK)]


def log_densities(walk: Walk, steps: Floats, changes: Floats) -> Floats:
    """Return the log density of each step, a row, in each state of the bubble."""
    scale = walk.scale[:, None]
    z = (steps - walk.mean)[:, None] / scale
    z = z - walk.uptake[:, None] / scale * changes
    return walk.parameters.shocks.log_pdf(z) - np.log(scale)


def forward(
    state: Floats, transition: Floats, logs: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return relative densities, filtered states and the terms of the log-likelihood.

    `logs` has the moves first and the states last; any axis between is a batch.
    """
    highest = logs.max(axis=-1, keepdims=True)
    densities = np.exp(np.maximum(logs - highest, -200))
    states, totals, ones = densities.copy(), [], np.ones((len(transition), 1))
    for row in states:
        row *= state.dot(transition)
        totals.append(total := row.dot(ones))
        row /= total
        state = row
    return densities, states, (highest + np.log(totals).reshape(highest.shape))[..., 0]
