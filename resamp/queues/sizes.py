"""A discrete approximation to a distribution of times, and SITA-E's size classes."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution

_CELLS_PER_PIECE = 2048  # gives closed forms about five digits: docs/methods/queue-simulation.md


@dataclass(frozen=True, eq=False)
class Pmf:
    """A probability mass function: sorted values and their probabilities."""

    values: Floats
    probabilities: Floats
    edges: Floats | None = None  # of the cells that the values stand for; None if they are atoms

    def moment(self, order: int, cap: float = math.inf) -> float:
        """E min(X, cap)^order."""
        return float(self.probabilities @ np.minimum(self.values, cap) ** order)


def discretize(distribution: Distribution) -> Pmf:
    """A distribution as a probability mass function. A continuous one is cut into cells."""
    if (atoms := distribution.atoms) is not None:
        return Pmf(*atoms)
    tails = [0.5, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15]
    if distribution.tail_index < 3:
        tails += [1e-30, 1e-45]
    with np.errstate(all="ignore"):  # SciPy's distributions underflow noisily this far out
        knots = np.concatenate([distribution.ppf([0, 1e-9, 1e-3]), distribution.isf(tails)])
        knots = np.unique(np.maximum(knots[np.isfinite(knots)], 1e-12 * distribution.mean))
        pieces = [np.geomspace(*ends, _CELLS_PER_PIECE, endpoint=False) for ends in pairwise(knots)]
        edges = np.concatenate([*pieces, knots[-1:]])
        beyond = np.fmin.accumulate(np.concatenate([[1.0], distribution.sf(edges[1:])]))
    return Pmf(np.sqrt(edges[:-1]) * np.sqrt(edges[1:]), -np.diff(beyond), edges)


@dataclass(frozen=True, eq=False)
class SizeClasses:
    """The range of job sizes that each of c servers takes under SITA-E.

    A job whose size equals a cut-off stays below it with the chance in `ties`. Without that, a
    size that is common among observations could overload one server.
    """

    cutoffs: Floats  # (c - 1,)
    ties: Floats  # (c - 1,)
    shares: Floats  # (c,) of the jobs
    members: list[Pmf]  # (c,) the sizes in each class, given that class


def equal_load_classes(pmf: Pmf, servers: int) -> SizeClasses:
    """The size classes of SITA-E, in which each of c servers gets 1/c of the work."""
    work = pmf.values * pmf.probabilities
    if not work.any():
        work = pmf.probabilities  # every size is 0, so share out the jobs
    before = np.concatenate([[0.0], np.cumsum(work)])
    goals = before[-1] * np.arange(1, servers) / servers
    at = np.searchsorted(before, goals * (1 - 1e-12)) - 1  # the value that each cut-off falls in
    ties = np.minimum((goals - before[at]) / work[at], 1.0)
    cutoffs = pmf.values[at] if pmf.edges is None else pmf.edges[at] + ties * np.diff(pmf.edges)[at]

    shares, members = [], []
    borders = [(0, 0.0), *zip(at, ties, strict=True), (len(work) - 1, 1.0)]
    for (first, skipped), (last, kept) in pairwise(borders):
        part = np.ones(last - first + 1)
        part[-1] = kept
        part[0] -= skipped
        probabilities = part * pmf.probabilities[first : last + 1]
        shares.append(probabilities.sum())
        members.append(Pmf(pmf.values[first : last + 1], probabilities / shares[-1]))
    return SizeClasses(cutoffs, ties, np.array(shares), members)
