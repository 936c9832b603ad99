"""The power-law fit of Clauset, Shalizi and Newman (2009), section 3.

For each threshold it fits alpha by maximum likelihood, and it keeps the threshold whose fit is
nearest to the data by Kolmogorov and Smirnov's distance.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.heavy_tails.hill import hill_interval
from resamp.heavy_tails.index import TailIndex, Z

_MIN_TAIL = 5  # a judgement: values above a threshold
# Limits on time and memory.
_BINS, _BOOTSTRAP_BINS = 3000, 150  # the most thresholds tried, in the sample and in a resample
_RESAMPLES = 200
_BLOCK = 64


@dataclass(frozen=True)
class _Bins:
    """Binned values, largest first. Each distinct value has a bin, unless there are too many."""

    counts: Ints
    lowest: Floats  # these three are of the logarithms
    highest: Floats
    mean: Floats


def fit_power_law(positive: Floats, rng: np.random.Generator) -> TailIndex | None:
    """Fit a power law's index and threshold to positive values, largest first.

    None if too few are distinct.

    The interval is from a bootstrap that chooses the threshold anew each time (section 3.5),
    and is never narrower than that for a known threshold.
    """
    logs = np.log(positive)
    best = _best(_bins(logs, _BINS))
    if best is None:
        return None
    gamma, k = best
    coarse = _bins(logs, _BOOTSTRAP_BINS)
    draws = rng.multinomial(len(logs), coarse.counts / len(logs), _RESAMPLES)
    fits = filter(None, (_best(replace(coarse, counts=counts)) for counts in draws))
    factor = math.exp(Z * float(np.std(np.log([gamma, *(fit[0] for fit in fits)]))))
    lower, upper = hill_interval(gamma, k)
    lower_end, upper_end = min(float(lower), gamma / factor), max(float(upper), gamma * factor)
    return TailIndex(gamma, lower_end, upper_end, k, float(positive[k - 1]))


def _bins(logs: Floats, most: int) -> _Bins:
    ends = np.flatnonzero(np.diff(logs, append=-np.inf)) + 1
    if len(ends) > most:  # fine at the top, where each value counts, and even below
        ranks = [np.geomspace(1, len(logs), most // 2), np.linspace(1, len(logs), most // 2)]
        ends = np.unique(ends[np.searchsorted(ends, np.concatenate(ranks))])
    starts = np.concatenate([[0], ends[:-1]])
    counts = ends - starts
    lowest = logs[ends - 1]
    above = np.add.reduceat(logs - np.repeat(lowest, counts), starts) / counts
    return _Bins(counts, lowest, logs[starts], lowest + above)


def _best(bins: _Bins) -> tuple[float, int] | None:
    """1/alpha and the number of values in the tail, at the threshold that fits best."""
    sizes = np.cumsum(bins.counts)
    top = bins.highest[0]
    totals = np.cumsum(bins.counts * (bins.mean - top)) - sizes * (bins.lowest - top)
    varied = np.cumsum(bins.counts > 0) > 1
    candidates = np.flatnonzero((sizes >= _MIN_TAIL) & (bins.counts > 0) & varied & (totals > 0))
    if not len(candidates):
        return None
    distances = []
    for start in range(0, len(candidates), _BLOCK):
        at = candidates[start : start + _BLOCK, None]
        tail = slice(0, int(at[-1, 0]) + 1)
        alpha, threshold = sizes[at] / totals[at], bins.lowest[at]
        gaps = [
            np.abs(np.exp(-alpha * np.maximum(edge[tail] - threshold, 0)) - count[tail] / sizes[at])
            for edge, count in ((bins.lowest, sizes), (bins.highest, sizes - bins.counts))
        ]
        distances.append(np.max(np.maximum(*gaps) * (np.arange(tail.stop) <= at), axis=1))
    chosen = candidates[np.argmin(np.concatenate(distances))]
    return float(totals[chosen] / sizes[chosen]), int(sizes[chosen])
