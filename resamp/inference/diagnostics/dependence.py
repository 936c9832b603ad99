"""Tests of independence on ranks: Spearman's correlation between columns of observations."""

import math
from collections.abc import Collection, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats, distinct

# These three are judgements, not fitted values.
FAMILYWISE_ERROR = 0.01  # the chance of any false alarm, over all the pairs
_LEAST_CORRELATION = 0.1  # a long log makes even a harmless correlation significant
_MAX_ROWS = 20_000  # longer columns are thinned; here a correlation of 0.1 is 14 standard errors


class RankCorrelation(NamedTuple):
    first: str
    second: str
    correlation: float
    p_value: float


def spearman_tests(
    columns: Mapping[str, Floats], declared: Collection[Collection[str]]
) -> list[RankCorrelation]:
    """Spearman's test on each pair that no `declared` group holds. NaN is an empty cell."""
    names = list(columns)
    step = -(-len(columns[names[0]]) // _MAX_ROWS)
    ranks = np.array([centred_ranks(column[::step]) for column in columns.values()])
    filled = np.array([~np.isnan(column[::step]) for column in columns.values()], float)
    counts, sums = np.maximum(filled @ filled.T, 1), ranks @ filled.T
    squares = ranks**2 @ filled.T - sums**2 / counts
    products = ranks @ ranks.T - sums * sums.T / counts
    skews = (ranks**3).sum(axis=1) / np.maximum((ranks**2).sum(axis=1), 1e-6) ** 1.5
    tests = []
    for i, j in combinations(range(len(names)), 2):
        if any(names[i] in group and names[j] in group for group in declared):
            continue
        if counts[i, j] < 5 or min(squares[i, j], squares[j, i]) < 1e-6:
            continue
        correlation = products[i, j] / math.sqrt(squares[i, j] * squares[j, i])
        # Over all permutations, the correlation has variance 1 / (n - 1).
        skewness = abs(skews[i] * skews[j]) * math.sqrt(counts[i, j])
        z = skew_corrected(abs(correlation) * math.sqrt(counts[i, j] - 1), skewness)
        tests.append(RankCorrelation(names[i], names[j], correlation, math.erfc(z / math.sqrt(2))))
    return tests


def skew_corrected(z: float, skewness: float) -> float:
    """A normal score, shrunk as in Bernstein's inequality for the skew that many ties give it."""
    return z / math.sqrt(1 + z * skewness / 3)


def serial_skewness(ranks: Floats) -> float:
    """The skewness that ties give to an autocorrelation of standardised ranks."""
    return (float(ranks * ranks @ ranks) / len(ranks)) ** 2 / math.sqrt(len(ranks))


def significant(tests: list[RankCorrelation]) -> list[RankCorrelation]:
    """The correlations that are significant after Bonferroni's correction, strongest first."""
    passing = (
        test
        for test in tests
        if test.p_value * len(tests) < FAMILYWISE_ERROR
        and abs(test.correlation) >= _LEAST_CORRELATION
    )
    return sorted(passing, key=lambda test: -abs(test.correlation))


def centred_ranks(column: Floats) -> Floats:
    """Mid-ranks about their mean, and 0 for NaN."""
    if (is_empty := np.isnan(column)).any():
        ranks = np.zeros(len(column))
        ranks[~is_empty] = centred_ranks(column[~is_empty])
        return ranks
    _, which, ties = distinct(column)
    return np.asarray((ties.cumsum() - ties / 2 - len(which) / 2)[which])
