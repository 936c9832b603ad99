"""The distribution of a rank statistic, such as Mann and Whitney's, over samples' interleavings.

An interleaving is the order of the pooled samples: a "protocol" in Fioshin 2005, eq. 34. The sweep
reads the pooled observations from the least up. Its position is how many each sample has left,
and how many part-made combinations are in each open state of the function's machine. Interleavings
that reach one position share their future, so they are merged.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.errors import InputError
from resamp.systems.interleavings.automaton import READ, OrderMachine

# These five limit work. docs/reference/exact-coverage.md has the sizes that they allow.
MAX_OBSERVATIONS = 10_000
MAX_STEPS = 5_000_000
_MAX_NUMBERS = 2 * 10**8  # in all the positions met
_MAX_ADDITIONS = 10**10
_MAX_HELD = 10**8  # probabilities in memory for one level


class RatedSample(NamedTuple):
    size: int
    rate: float  # the next observation is from a sample with odds of its rate times those left


@dataclass(frozen=True, eq=False)
class Interleavings:
    """Classes of the pooled samples' orders that give the system the same distribution."""

    chances: Floats  # (K,)
    shares: Floats  # (K, V)
    values: Floats  # (V,)


def sweep_interleavings(machine: OrderMachine, samples: Mapping[str, RatedSample]) -> Interleavings:
    sweep = _Sweep(machine, samples)
    counts, chances = (_two_values if len(machine.values) == 2 else _many_values)(sweep)
    counts = np.column_stack([sweep.combinations - counts.sum(axis=1), counts])
    return Interleavings(chances / chances.sum(), counts / sweep.combinations, machine.values)


class _Steps(NamedTuple):
    """The transitions from some positions of the sweep, on reading one more observation."""

    sources: Ints
    chances: Floats
    gains: Ints  # (steps, V - 1) the combinations decided, for each value but the least


class _Sweep:
    """The transitions of a sweep through the pooled samples, from the least value up.

    A position is the observations left in each sample, and then the count in each open state.
    """

    def __init__(self, machine: OrderMachine, samples: Mapping[str, RatedSample]) -> None:
        self.moves, self.decided = machine.moves, len(machine.values)
        self.rates = np.array([sample.rate for sample in samples.values()])
        # (draws, samples), and then (open states, samples): the draws that a state still needs.
        self.owns = np.array([[draw.input == name for name in samples] for draw in machine.draws])
        self.needs = (self.moves != READ) @ self.owns.astype(np.int64)
        sizes = [sample.size for sample in samples.values()]
        _require(sum(sizes) <= MAX_OBSERVATIONS)
        self.combinations = math.prod(map(math.perm, sizes, self.needs[-1].tolist()))
        _require(self.combinations < 2**62)
        self.start = np.array([[*sizes, *[0] * (len(self.moves) - 1), 1]])
        self.steps = self.numbers = 0

    def advance(self, positions: Ints) -> tuple[_Steps, Ints]:
        """The steps from these positions, and where each leads. A finished one has no steps."""
        left = positions[:, : len(self.rates)]
        count = int(np.count_nonzero(left))
        self.steps += count
        self.numbers += count * (positions.shape[1] + self.decided)
        _require(self.steps <= MAX_STEPS and self.numbers <= _MAX_NUMBERS)
        total_odds = left @ self.rates
        parts = []
        for sample, rate in enumerate(self.rates):
            sources = np.flatnonzero(left[:, sample])
            chances = rate * left[sources, sample] / total_odds[sources]
            parts.append((sources, chances, *self._read(positions[sources], sample)))
        sources, chances, gains, reached = map(np.concatenate, zip(*parts, strict=True))
        return _Steps(sources, chances, gains), reached

    def _read(self, positions: Ints, sample: int) -> tuple[Ints, Ints]:
        """The combinations decided and the new positions, if `sample` has the next observation."""
        left, before = np.split(positions.T.copy(), [len(self.rates)])
        left[sample] -= 1
        after = before.copy()
        gains = np.zeros((self.decided, len(positions)), dtype=np.int64)
        for state in np.flatnonzero(before.any(axis=1) & (self.needs[:, sample] > 0)):
            moves = self.moves[state, self.owns[:, sample]]
            others = self.needs[state] - (np.arange(len(left)) == sample)
            for move in moves[moves >= self.decided]:
                after[move - self.decided] += before[state]
            for move in moves[(moves != READ) & (moves < self.decided)]:
                gains[move] += before[state] * _completions(left, others)
        # Forget what cannot be completed, and then each sample that nothing waits for.
        for row, need in zip(left, self.needs.T, strict=True):
            after[row < need[:, None]] = 0
        for row, need in zip(left, self.needs.T, strict=True):
            row *= after[need > 0].any(axis=0)
        return gains[1:].T, np.concatenate([left, after]).T


def _completions(left: Ints, needs: Ints) -> Ints:
    """The ways to fill the draws that are needed, without replacement, from those left."""
    ways = np.ones(left.shape[1], dtype=np.int64)
    for row, need in zip(left, needs, strict=True):
        for taken in range(need):
            ways *= row - taken
    return ways


def _two_values(sweep: _Sweep) -> tuple[Ints, Floats]:
    """The distribution of the rank statistic of a two-valued formula, by backward recursion."""
    levels = []
    positions = sweep.start
    while len(positions):
        count = len(positions)
        steps, reached = sweep.advance(positions)
        positions, targets = _merge(reached)
        levels.append((count, steps, targets))
    futures: list[Floats] = []
    for widths, (_, steps, targets) in zip(_widths(levels), reversed(levels), strict=True):
        earlier = [np.zeros(width) for width in widths]
        for finished in np.setdiff1d(np.arange(len(widths)), steps.sources):
            earlier[finished][0] = 1
        columns = (steps.sources, steps.chances, steps.gains[:, 0], targets)
        for source, chance, gain, target in zip(*(c.tolist() for c in columns), strict=True):
            future = futures[target]
            earlier[source][gain : gain + len(future)] += chance * future
        futures = earlier
    counts = np.flatnonzero(futures[0])
    return counts[:, None], futures[0][counts]


def _widths(levels: list[tuple[int, _Steps, Ints]]) -> list[Ints]:
    """The length of each position's array in the backward recursion, from the last level back."""
    widths = [np.empty(0, dtype=np.int64)]
    additions = 0.0
    for count, steps, targets in reversed(levels):
        later = widths[-1][targets]
        widths.append(np.ones(count, dtype=np.int64))
        np.maximum.at(widths[-1], steps.sources, steps.gains[:, 0] + later)
        additions += later.sum(dtype=float)
        _require(additions <= _MAX_ADDITIONS and widths[-1].sum(dtype=float) <= _MAX_HELD)
    return widths[1:]


def _many_values(sweep: _Sweep) -> tuple[Ints, Floats]:
    """The joint distribution of the counts of a formula's values, by forward recursion."""
    positions = sweep.start
    chances: Floats = np.ones(1)
    totals = np.zeros((1, sweep.decided - 1), dtype=np.int64)
    ends, end_chances = [], []
    while len(positions):
        finished = ~positions.any(axis=1)
        ends.append(totals[finished])
        end_chances.append(chances[finished])
        steps, reached = sweep.advance(positions)
        rows, targets = _merge(np.hstack([reached, totals[steps.sources] + steps.gains]))
        positions, totals = np.hsplit(rows, [reached.shape[1]])
        chances = np.bincount(targets, chances[steps.sources] * steps.chances).astype(np.float64)
    counts, which = _merge(np.concatenate(ends))
    return counts, np.bincount(which, np.concatenate(end_chances)).astype(np.float64)


def _merge(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows and each row's index among them, quicker than by `np.unique`."""
    order = np.lexsort(rows.T)
    rows = rows[order]
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    which = np.empty(len(rows), dtype=np.int64)
    which[order] = np.cumsum(is_new) - 1
    return rows[is_new], which


def _require(within_limits: bool) -> None:
    if not within_limits:
        raise InputError(
            "these samples interleave in too many ways for exact coverage of this formula. Use "
            "smaller samples or fewer inputs, or set coverage.exact to false to simulate.",
            ("coverage", "exact"),
        )
