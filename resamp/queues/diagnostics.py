"""Whether a trace can be resampled one row at a time, and how long its blocks must be if not.

The tests are on ranks, so that they hold their level under any distribution.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, kolmogorov

from resamp.core.arrays import Floats
from resamp.inference.diagnostics.dependence import centred_ranks
from resamp.inference.diagnostics.wander import fit_wander

# All of these are judgements. docs/methods/queue-intervals.md has the coverage that they give.
LEVEL = 0.01  # the chance of a false alarm
_WANDER_LEVEL = 5  # times that; its p-value is about three times too high
_FEWEST_ROWS = 20  # for the tests, whose p-values are approximations for long series
_LAGS = 10  # of the Ljung-Box test
_RESOLUTION = 1e-6  # of the mean; a finer difference is rounding, as between regular timestamps
_FEWEST_BLOCKS = 6  # in a resample, or n^(1/4) if that is more, so that a longer log tells more
LONG_LOG = 500  # rows, from which the fewest blocks are always taken


@dataclass(frozen=True)
class DependenceTests:
    """What the tests of independence found in a series. It is false if they found nothing."""

    correlated: bool = False
    drifts: bool = False
    lag_one: float = 0.0  # the rank correlation of neighbours

    def __bool__(self) -> bool:
        return self.correlated or self.drifts


def dependence(values: Floats, level: float = LEVEL) -> DependenceTests:
    """Test a series for serial correlation, a change in level and a wandering level.

    The first test is Ljung and Box's, and the second Pettitt's. The third is made only on a long
    log.
    """
    n, scores = len(values), _rank_scores(values)
    if n < _FEWEST_ROWS or not scores.any():
        return DependenceTests()
    lags = np.arange(1, min(_LAGS, n // 10) + 1)
    correlations = np.array([scores[lag:] @ scores[:-lag] for lag in lags]) / n
    portmanteau = n * (n + 2) * np.sum(correlations**2 / (n - lags))
    excursion = np.abs(np.cumsum(scores)).max() / math.sqrt(n)
    wanders = n >= LONG_LOG and fit_wander(scores).p_independent < _WANDER_LEVEL * level
    return DependenceTests(
        bool(chdtrc(len(lags), portmanteau) < level / 2) or wanders,
        bool(kolmogorov(excursion) < level / 2),
        float(correlations[0]),
    )


def block_length(values: Floats) -> int:
    """How many successive rows of a dependent sample a resample keeps together.

    A long log gets the longest blocks allowed. A weak correlation that lasts can add much to the
    variance, and still be too small to show at any one lag.
    """
    n = len(values)
    longest = int(n / max(_FEWEST_BLOCKS, n**0.25))
    return max(longest if n >= LONG_LOG else min(_politis_white(values), longest), 2)


def _politis_white(values: Floats) -> int:
    """Politis and White's (2004) length for the circular bootstrap, doubled.

    Theirs gives the variance with least error. An interval wants less bias than that.
    """
    n = len(values)
    spectrum = np.fft.rfft(_rank_scores(values), 2 * n)
    correlations = np.fft.irfft(np.abs(spectrum) ** 2)[: n // 2] / n
    # The window reaches twice as far as the first run of five negligible correlations.
    small = np.abs(correlations[1:]) < 2 * math.sqrt(math.log10(n) / n)
    runs = np.flatnonzero(np.convolve(small, np.ones(5), "valid") == 5)
    reach = min(2 * max(int(runs[0]) if len(runs) else n, 1), len(correlations) - 1)
    lags = np.arange(1, reach + 1)
    tapered = np.minimum(1, 2 - 2 * lags / (reach + 1)) * correlations[lags]
    memory = abs(2 * lags @ tapered) / max(1 + 2 * tapered.sum(), 1.0)
    return int(np.ceil(2 * (1.5 * memory**2 * n) ** (1 / 3)))


def error_of_mean(values: Floats, block: int) -> float:
    """The standard error of a mean, by overlapping batch means of `block` successive values."""
    n = len(values)
    sums = np.cumsum(np.concatenate([[0.0], np.resize(values - values.mean(), n + block - 1)]))
    return math.sqrt(np.mean((sums[block:] - sums[:-block]) ** 2) / block / max(n - block, 1))


def _rank_scores(values: Floats) -> Floats:
    """The values' ranks, scaled to mean 0 and variance 1; all 0 if the values are equal."""
    steps = np.rint(values / (_RESOLUTION * np.abs(values).mean() or 1.0))
    ranks = centred_ranks(steps)
    return np.asarray(ranks / (ranks.std() or 1.0))
