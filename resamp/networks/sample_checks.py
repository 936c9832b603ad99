"""Tests of measured rates: the runs test of independence, and the χ² test of a Weibull fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, gammaln

from resamp.core.arrays import Floats, tied
from resamp.core.distributions.continuous import Weibull
from resamp.core.weibull_fit import fit_weibull

SIGNIFICANCE = 0.05  # the chance of rejecting any sample when all are sound, by convention
LEAST_TO_FIT = 3  # one more than a Weibull has parameters
LEAST_FOR_RUNS = 10  # at 5%, no order of 8 values is rejected, and of 9 only that with two runs
LEAST_FOR_CHI2 = 20  # a judgement: each class then expects about 3 values


@dataclass(frozen=True, eq=False)
class CheckedSample:
    """Measured rates with their Weibull fit and its tests, each None if the values are too few."""

    name: str
    values: Floats
    fit: Weibull | None = None
    runs_p: float | None = None
    chi2_p: float | None = None
    is_serial: bool = False  # the runs test rejects it
    is_misfit: bool = False  # the χ² test does


def check_sample(name: str, values: Floats) -> CheckedSample:
    if len(values) < LEAST_TO_FIT or tied(values.min(), values.max()):
        return CheckedSample(name, values)
    fit = fit_weibull(values)
    return CheckedSample(
        name, values, fit, runs_p_value(values), chi2_p_value(np.sort(values), fit)
    )


def with_rejections(samples: Mapping[int, CheckedSample]) -> dict[int, CheckedSample]:
    """Mark each sample of rates with the tests that reject it, after Holm's correction."""
    p_values = [p for s in samples.values() for p in (s.runs_p, s.chi2_p) if p is not None]
    limit = holm_limit(p_values, SIGNIFICANCE)
    return {
        at: replace(
            sample,
            is_serial=sample.runs_p is not None and sample.runs_p < limit,
            is_misfit=sample.chi2_p is not None and sample.chi2_p < limit,
        )
        for at, sample in samples.items()
    }


def runs_p_value(values: Floats) -> float | None:
    """Wald and Wolfowitz's test of runs above and below the median: exact, and two-sided."""
    median = np.median(values)
    high = values > median if values.max() > median else values >= median
    above, below = int(high.sum()), int((~high).sum())
    if len(values) < LEAST_FOR_RUNS or below == 0:
        return None
    # r runs cut one kind into ⌈r/2⌉ groups and the other into ⌊r/2⌋, either way round.
    runs = np.arange(2, 2 * min(above, below) + 2)
    more, fewer = (runs + 1) // 2, runs // 2
    logs = np.logaddexp(
        _log_cuts(above, more) + _log_cuts(below, fewer),
        _log_cuts(above, fewer) + _log_cuts(below, more),
    )
    ways = np.exp(logs - logs.max())
    seen = 1 + np.count_nonzero(high[1:] != high[:-1])
    return min(2 * float(min(ways[runs <= seen].sum(), ways[runs >= seen].sum()) / ways.sum()), 1.0)


def _log_cuts(count: int, groups: np.ndarray) -> Floats:
    """The log of C(count − 1, groups − 1), the ways to cut a row into groups."""
    return np.asarray(gammaln(count) - gammaln(groups) - gammaln(count - groups + 1))


def chi2_p_value(ordered: Floats, fit: Weibull) -> float | None:
    """Pearson's test on equally likely classes, less two degrees of freedom for the fit."""
    if len(ordered) < LEAST_FOR_CHI2:
        return None
    classes = math.ceil(2 * len(ordered) ** 0.4)  # Moore (1986)
    edges = np.searchsorted(ordered, fit.ppf(np.arange(1, classes) / classes), side="right")
    counts, expected = np.diff(edges, prepend=0, append=len(ordered)), len(ordered) / classes
    return float(chdtrc(classes - 3, ((counts - expected) ** 2).sum() / expected))


def holm_limit(p_values: Sequence[float], alpha: float) -> float:
    """The p-value below which Holm's method rejects, at this family-wise error rate."""
    for rejected, p in enumerate(sorted(p_values)):
        if p >= (limit := alpha / (len(p_values) - rejected)):
            return limit
    return alpha
