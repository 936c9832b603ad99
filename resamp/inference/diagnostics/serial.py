"""Rank tests of serial correlation and drift, and the variance inflation that they imply."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from resamp.core.arrays import Floats, distinct
from resamp.inference.diagnostics.dependence import centred_ranks, serial_skewness, skew_corrected
from resamp.inference.diagnostics.wander import fit_wander

# Judgements, not fitted values. docs/methods/intervals.md has what they give and what they cost.
_ALPHA = 0.05  # the chance of any false alarm, over all the tests of all the samples
# Each test's share of it. The test of wander is conservative, and uses under half of its share.
_LAG_SHARE, _WANDER_SHARE, _DRIFT_SHARE = 0.6, 0.6, 0.1
_MARGIN = 0.5  # standard errors added to a dependence, since underestimating it costs coverage
_MIN_SIZE = 10  # fewer observations cannot show a pattern
_NEGLIGIBLE_INFLATION = 1.1  # adds 5% to an interval; a long log makes even that significant
_BATCHES = 5


@dataclass(frozen=True)
class SerialDependence:
    inflation: float  # of the variance of a mean, over that for independent observations
    correlation: float  # of the ranks, at lag 1
    p_value: float  # of that correlation
    wanders: bool  # values far apart are more alike than that correlation explains
    drifts: bool  # the level changes by more than that correlation explains


def serial_dependence(values: Floats, tests: int = 1) -> SerialDependence | None:
    """A series' dependence on its order, if significant at 5% over `tests` series (Bonferroni)."""
    n = len(values)
    if n < _MIN_SIZE or values.min() == values.max() or is_sorted(values):
        return None
    alpha = _ALPHA / tests
    ranks = centred_ranks(values)
    ranks /= math.sqrt(ranks @ ranks / n)
    r = float(ranks[1:] @ ranks[:-1]) / n
    # Over all permutations, r has mean -1/n and this variance (after Wald and Wolfowitz 1943).
    squares = ranks * ranks
    variance = max(n**2 - n + 1 - (n + 1) * float(squares @ squares) / n, 1) / (n**2 * (n - 1))
    z = skew_corrected(max(r + 1 / n, 0) / math.sqrt(variance), serial_skewness(ranks))
    p_value = float(ndtr(-z))
    wander = fit_wander(ranks, _MARGIN)
    inflation, wanders = 1.0, wander.p_independent < _WANDER_SHARE * alpha
    if p_value < _LAG_SHARE * alpha:
        unbiased = min(r + (1 + 4 * r) / n, 1 - 1 / n)  # Marriott and Pope (1954)
        high = min(unbiased + _MARGIN * math.sqrt((1 - unbiased**2) / n), 1 - 1 / n)
        inflation, wanders = (1 + high) / (1 - high), wander.p_autoregression < _ALPHA
    # Spearman's test against the position finds a trend, and Kruskal-Wallis on batches a step.
    trend = float(ranks @ np.arange(float(n))) ** 2 * 12 / n**3
    sizes = n // _BATCHES + (np.arange(_BATCHES) < n % _BATCHES)
    between = float(np.add.reduceat(ranks, sizes.cumsum() - sizes) ** 2 @ (1 / sizes))
    p_drift = 2 * min(chdtrc(1, trend / inflation), chdtrc(_BATCHES - 1, between / inflation))
    if drifts := bool(p_drift < _DRIFT_SHARE * alpha):
        inflation = max(inflation, trend, between / (_BATCHES - 1))
    if wanders:
        inflation = max(inflation, wander.inflation)
    found = SerialDependence(float(min(inflation, n / 3)), r, p_value, wanders, drifts)
    return found if found.inflation > _NEGLIGIBLE_INFLATION else None


def strongest(found: Iterable[SerialDependence | None]) -> SerialDependence | None:
    return max(filter(None, found), key=lambda each: each.inflation, default=None)


def is_sorted(values: Floats) -> bool:
    """Whether three or more distinct values were sorted, in a few pieces, or grouped by value."""
    steps = values[1:] - values[:-1]
    rarer, commoner = sorted([np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)])
    runs = rarer + commoner + 1
    is_monotone = rarer == 0 or (rarer <= max(runs / 20, 1) and commoner >= 4 * rarer)
    if not is_monotone and 2 * runs > len(values):
        return False
    kinds = len(distinct(values)[0])
    # With two values, a log that ends in its only outage would pass for sorted.
    return bool(kinds > 2 and (is_monotone or runs == kinds))
