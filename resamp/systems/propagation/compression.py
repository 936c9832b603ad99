"""Fewer points for a pmf that has too many, and points for a continuous distribution."""

from functools import lru_cache

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.distributions import Distribution
from resamp.systems.propagation.pmfs import NotPropagable, Pmf, distinct_values, merge_ties, scatter

RAREST = 1e-15  # the tail probability that points reach, unless a rarer event is asked about
LEAST_WEIGHT = 1e-280  # what a point of no weight counts for, so that no cell is empty


def cell_starts(support: Floats, weights: Floats, cells: int, rarest: float) -> Ints:
    """Divides a support into about `cells` cells, finer in the tails, and gives their starts.

    The two ends and each heavy point get a cell of their own, so they stay where they are.
    """
    weights = weights / weights.sum()
    depth = -np.log(np.clip(weights[[0, -1]], 1e3 * rarest, 0.1))
    log_odds = np.linspace(-depth[0], depth[1], cells // 4)
    tails = 1 / (1 + np.exp(np.abs(log_odds)))
    body = np.sin(np.linspace(0, np.pi / 2, cells * 5 // 8)) ** 2  # as fine as √(p(1 − p))
    from_below = np.searchsorted(np.cumsum(weights), np.append(body, tails[log_odds < 0]))
    from_above = np.searchsorted(np.cumsum(weights[:0:-1]), tails[log_odds >= 0], side="right")
    by_weight = np.append(from_below, len(support) - 1 - from_above)
    first, last = int(support[0] == -np.inf), len(support) - 1 - int(support[-1] == np.inf)
    by_value = np.searchsorted(support, np.linspace(support[first], support[last], cells // 8))
    heavy = np.flatnonzero(weights > 4 / cells)
    ends = [0, first, first + 1, last, len(support) - 1]
    starts = np.unique(np.concatenate([ends, by_weight, by_value, heavy, heavy + 1]))
    return starts[starts < len(support)].astype(np.int64)


def compressed(pmf: Pmf, points: int, rarest: float) -> Pmf:
    """The pmf on about that many points: two-point Gauss quadrature in each cell.

    That keeps each cell's first three moments, and its mean under any other weights too.
    """
    if len(pmf) <= points:
        return pmf
    weights = np.maximum(pmf.guide[:, 0], LEAST_WEIGHT)
    starts = cell_starts(pmf.support, weights, max(points // 2, 8), rarest)
    sizes = np.diff(starts, append=len(pmf))
    cell = np.repeat(np.arange(len(starts)), sizes)
    first = pmf.support[starts]
    position = np.zeros(len(pmf))
    position[pmf.finite] = pmf.support[pmf.finite] - first[cell[pmf.finite]]
    width = np.where(sizes > 1, position[starts + sizes - 1], 1.0)
    position /= width[cell]
    weights /= np.add.reduceat(weights, starts)[cell]
    mean = np.add.reduceat(weights * position, starts)
    centred = position - mean[cell]
    variance = np.add.reduceat(weights * centred**2, starts)
    third = np.add.reduceat(weights * centred**2 * centred, starts)
    skew = third / np.maximum(2 * variance, 1e-200)
    half_gap = np.sqrt(variance + skew**2)
    nodes = np.clip((mean + skew)[:, None] + half_gap[:, None] * [-1, 1], 0, 1)
    upper = (position - nodes[cell, 0]) / np.maximum(nodes[:, 1] - nodes[:, 0], 1e-200)[cell]
    support, index = merge_ties((first[:, None] + width[:, None] * nodes).ravel())
    shares = np.stack([1 - upper, upper], axis=1)
    matrix = scatter(index.reshape(-1, 2)[cell], len(support), shares)
    return pmf.transformed(support, matrix, exact=False)


def interpolated(pmf: Pmf, knots: Floats) -> Pmf:
    """The pmf moved onto the knots, by splitting each point's weight between its neighbours.

    The mean of a function that is linear between the knots is unchanged.
    """
    finite = pmf.support[pmf.finite]
    inside = knots[(knots > finite[0]) & (knots < finite[-1])]
    knots = distinct_values(np.concatenate([pmf.support[[0, -1]], finite[[0, -1]], inside]))
    least = int(knots[0] == -np.inf)
    lower = np.clip(np.searchsorted(knots, pmf.support) - 1, least, len(knots) - 2)
    lower[:least] = 0
    upper = (pmf.support == np.inf).astype(np.float64)
    within = lower[pmf.finite]
    upper[pmf.finite] = (finite - knots[within]) / np.diff(knots)[within]
    index, shares = np.stack([lower, lower + 1], axis=1), np.stack([1 - upper, upper], axis=1)
    return pmf.transformed(knots, scatter(index, len(knots), shares))


@lru_cache(maxsize=64)
def quadrature(distribution: Distribution, points: int, rarest: float) -> tuple[Floats, Floats]:
    """Quadrature points and weights for a continuous distribution, far into both tails."""
    if not distribution.has_quick_quantiles:
        raise NotPropagable
    cells = points // 8
    tail = 0.5 * (2 * rarest) ** (np.linspace(0, 1, cells) ** 2)
    edges = np.unique(np.append(np.linspace(0, 0.5, cells), tail))
    gauss = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    levels = (edges[:-1, None] + np.diff(edges)[:, None] * gauss).ravel()
    with np.errstate(all="ignore"):
        values = np.append(distribution.ppf(levels), distribution.isf(levels[::-1]))
    weights = np.repeat(np.diff(edges) / 2, 2)
    weights = np.append(weights, weights[::-1])
    usable = np.isfinite(values)  # some of SciPy's quantiles give out in the far tail
    if weights[~usable].sum() > 1e-8:
        raise NotPropagable
    return values[usable], weights[usable] / weights[usable].sum()
