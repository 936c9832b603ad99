"""Descriptions of a tail that assume no model. Each takes the values largest first."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.heavy_tails.hill import hill_interval, log_spacings

Row = dict[str, float]
_MASS_SHARES = (0.0001, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_SHARES_ABOVE = (1, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 1e-3, 1e-4, 1e-5)
_MIN_ABOVE = 3
_PLOT_POINTS = 200


def mass(descending: Floats) -> Iterator[Row]:
    """The share of the total that the largest values hold. Negative values count by size."""
    totals, n = np.cumsum(np.sort(np.abs(descending))[::-1]), len(descending)
    counts = {1, *(round(share * n) for share in _MASS_SHARES)} - {0}
    for count in sorted(counts) if totals[-1] > 0 else ():
        share = float(totals[count - 1] / totals[-1])
        yield {"count": count, "count_share": count / n, "mass_share": share}


def concentration(values: Floats) -> tuple[int, float] | None:
    """The number of largest values that hold half of the total, and their share of it.

    They are a tenth of the values at most. None if their share is under twice their share of the
    count. The values may be in any order.
    """
    sizes = np.sort(np.abs(values))[::-1]
    shares = np.cumsum(sizes / sizes[0])
    shares /= shares[-1]
    count = min(int(np.searchsorted(shares, 0.5)) + 1, math.ceil(len(values) / 10))
    return None if shares[count - 1] < 2 * count / len(values) else (count, shares[count - 1])


def mean_excess(descending: Floats) -> Iterator[Row]:
    """The mean excess E[X - u | X > u]: flat for an exponential tail, rising for a power law."""
    for threshold, count in _thresholds(descending):
        excess = float((descending[:count] - threshold).mean())
        yield {"threshold": threshold, "count": count, "mean_excess": excess}


def hazard(descending: Floats) -> Iterator[Row]:
    """The empirical hazard rate, in bands of size.

    In each band, the values that end there over the time that all values spend in it.
    """
    bands = [*_thresholds(descending), (math.inf, 0)]
    for (low, entering), (high, leaving) in pairwise(bands):
        count = entering - leaving
        exposure = float((np.minimum(descending[:entering], high) - low).sum())
        yield {"low": low, "high": high, "count": count, "hazard": count / exposure}


def survival(descending: Floats) -> Iterator[Row]:
    """The share of values at or above x, at up to 200 points."""
    n, rising = len(descending), descending[::-1]
    for x in np.unique(descending[_ranks(n) - 1]):
        yield {"x": float(x), "survival": (n - int(np.searchsorted(rising, x))) / n}


def hill_plot(positive: Floats) -> Iterator[Row]:
    """Hill's alpha at up to 200 values of k."""
    if len(positive) < 2:
        return
    ks = _ranks(len(positive) - 1)
    gammas = np.cumsum(log_spacings(positive))[ks - 1] / ks
    with np.errstate(divide="ignore"):  # tied values give 0, and so an infinite alpha
        alphas = 1 / np.abs([gammas, *hill_interval(gammas, ks.astype(np.float64))])
    for k, (alpha, upper, lower) in zip(ks.tolist(), alphas.T.tolist(), strict=True):
        yield {"k": k, "threshold": positive[k], "alpha": alpha, "lower": lower, "upper": upper}


def _thresholds(descending: Floats) -> Iterator[tuple[float, int]]:
    """Rising quantiles, each with the number of values above it."""
    n, rising = len(descending), descending[::-1]
    for threshold in np.unique([descending[min(int(s * n), n - 1)] for s in _SHARES_ABOVE]):
        count = n - int(np.searchsorted(rising, threshold, side="right"))
        if count >= _MIN_ABOVE:
            yield float(threshold), count


def _ranks(n: int) -> Ints:
    if n <= _PLOT_POINTS:
        return np.arange(1, n + 1)
    return np.unique(np.rint(np.geomspace(1, n, _PLOT_POINTS)).astype(np.int64))
