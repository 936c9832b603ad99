"""Turnbull's (1976) estimate of a distribution from bins that overlap, for a probability plot."""

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.inputs import Input

_MOST_ROUNDS, _SETTLED = 2000, 1e-8  # finer than a plot can show


def turnbull(given: Input) -> tuple[Floats, Floats, Floats]:
    """Turnbull's estimate: the edges of the intervals that hold probability, and their weights."""
    assert given.values is not None
    high = given.values if given.upper is None else given.upper
    counts = np.ones(len(high)) if given.counts is None else given.counts
    low = np.where(given.values == high, np.nextafter(high, -np.inf), given.values)
    entry = np.full(len(high), -np.inf) if given.entry is None else given.entry
    starts, ends = np.unique(low), np.unique(np.append(high, entry[entry > 0]))
    ends = np.unique(ends[np.searchsorted(ends, starts, side="right")])
    seen, first, past = (np.searchsorted(ends, edge, side="right") for edge in (entry, low, high))
    weights = np.full(len(ends), 1 / len(ends))
    for _ in range(_MOST_ROUNDS):  # each row's units are shared out among the intervals within it
        below = np.append(0, np.cumsum(weights))
        rates = counts / counts.sum() / (below[past] - below[first])
        changes = np.bincount(first, rates, len(below)) - np.bincount(past, rates, len(below))
        # A unit that entered late stands also for those that failed before they could be seen.
        unseen = np.bincount(seen, counts / counts.sum() / (below[-1] - below[seen]), len(below))
        before, weights = weights, weights * (np.cumsum(changes - unseen)[:-1] + unseen.sum())
        weights /= weights.sum()
        if np.abs(weights - before).max() < _SETTLED:
            break
    starts = starts[np.searchsorted(starts, ends) - 1]
    return np.where(starts == np.nextafter(ends, -np.inf), ends, starts), ends, weights
