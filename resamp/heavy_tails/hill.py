"""Hill's estimator and the moment estimator, with an automatic choice of k.

Each function takes `positive`: the values above 0, largest first.
"""

import math
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.heavy_tails.index import LEVEL, TailIndex, Z

MIN_K = 4
# A drift starts at the last k with a trend under 2.5 standard errors before it first passes 6.
# Both are judgements: chance alone often passes the lower, and practically never the higher.
_CLEAR_TREND, _FAINT_TREND = 6.0, 2.5
# Squared bias and variance balance at 0.10, 0.24 and 0.43 of that k, for second-order parameters
# of -1/2, -1 and -2 (docs/methods/tails.md).
_STEP_BACK = 0.25
# A k chosen for least error leaves some bias, so an automatic interval also holds the one at k/3.
# The 3 is a judgement; docs/methods/tails.md has the coverage that it gives.
_UNDERSMOOTHING = 3


def log_spacings(positive: Floats) -> Floats:
    """The scaled log spacings i log(X_i / X_i+1), independent exponentials under a power law.

    Their mean is gamma.
    """
    return -np.diff(np.log(positive)) * np.arange(1, len(positive))


def hill_interval(gamma: Floats | float, k: Floats | int) -> tuple[Floats, Floats]:
    """Limits for gamma, exact for a Pareto tail: k times the estimate over gamma is Gamma(k)."""
    from scipy.special import gammaincinv

    miss = (1 - LEVEL) / 2
    return k * gamma / gammaincinv(k, 1 - miss), k * gamma / gammaincinv(k, miss)


def hill(positive: Floats, k: int) -> TailIndex:
    """Hill's (1975) estimate of the tail index, from the k largest values."""
    gamma = float(_log_excesses(positive, k).mean())
    lower, upper = hill_interval(gamma, k)
    return TailIndex(gamma, float(lower), float(upper), k, float(positive[k]))


def moment(positive: Floats, k: int) -> TailIndex | None:
    """The moment estimator (Dekkers, Einmahl and de Haan 1989). None if the top k are alike."""
    excesses = _log_excesses(positive, k)
    first, spread = float(excesses.mean()), float(excesses.var())
    if spread <= (1e-9 * first) ** 2:
        return None
    gamma = first + 0.5 - 0.5 * first**2 / spread
    if gamma >= 0:
        variance = 1 + gamma**2
    else:
        variance = (1 - gamma) ** 2 * (1 - 2 * gamma) * (1 - gamma + 6 * gamma**2)
        variance /= (1 - 3 * gamma) * (1 - 4 * gamma)
    margin = Z * math.sqrt(variance / k)
    return TailIndex(gamma, gamma - margin, gamma + margin, k, float(positive[k]))


def automatic_k(positive: Floats) -> int:
    """Choose how many of the largest values, k, go into Hill's estimate.

    It is a quarter of the k at which the log spacings start to drift, or all if they never do.

    The statistic is a test for a linear trend, in the manner of Guillou and Hall (2001).
    """
    spacings = log_spacings(positive)
    ks = np.arange(1.0, len(positive))
    totals = np.cumsum(spacings)
    centres = np.divide(np.cumsum(ks * spacings), totals, out=(ks + 1) / 2, where=totals > 0)
    trend = np.abs(centres / (ks + 1) - 0.5) * np.sqrt(12 * ks)
    clear = np.flatnonzero(trend > _CLEAR_TREND)
    onset = int(np.flatnonzero(trend[: clear[0] if len(clear) else None] < _FAINT_TREND)[-1]) + 1
    # A chance drift would cost three quarters of the data, so ask more of it as n grows.
    if onset == len(ks) or (not len(clear) and trend[-1] ** 2 < 2 + math.log(len(ks))):
        return len(ks)
    return _middle_of_ties(positive, min(max(round(_STEP_BACK * onset), MIN_K), len(ks)))


def widened(at_k: TailIndex, at_fewer: TailIndex | None) -> TailIndex:
    """A tail index whose interval is stretched to hold that of an estimate from fewer values."""
    if at_fewer is None:
        return at_k
    lower = min(at_k.gamma_lower, at_fewer.gamma_lower)
    upper = max(at_k.gamma_upper, at_fewer.gamma_upper)
    return replace(at_k, gamma_lower=lower, gamma_upper=upper)


def automatic_estimates(positive: Floats) -> tuple[TailIndex, TailIndex | None]:
    """Hill's and the moment estimate at the automatic k, with intervals that allow for bias."""
    k = automatic_k(positive)
    fewer = _middle_of_ties(positive, min(max(k // _UNDERSMOOTHING, MIN_K), k))
    by_moments = moment(positive, k)
    return (
        widened(hill(positive, k), hill(positive, fewer)),
        by_moments and widened(by_moments, moment(positive, fewer)),
    )


def few_distinct(positive: Floats, k: int) -> int | None:
    """The number of distinct values among the k + 1 largest, if half are ties; else None."""
    distinct = len(np.unique(positive[: k + 1]))
    return distinct if distinct <= k / 2 else None


def _log_excesses(positive: Floats, k: int) -> Floats:
    logs = np.log(positive[: k + 1])
    return np.asarray(logs[:k] - logs[k])


def _middle_of_ties(positive: Floats, k: int) -> int:
    """Move k to the middle of its run of ties, since rounding biases the estimate at both ends."""
    run = np.flatnonzero(positive == positive[k])
    return max(int(run[0] + run[-1] + 1) // 2, 1)
