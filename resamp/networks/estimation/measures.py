"""Moments, quantiles and probabilities of completion times, with Monte Carlo limits."""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import bdtr, gammaincinv, stdtrit

from resamp.core.arrays import Floats, just_above, tied
from resamp.inference.intervals.binomial import clopper_pearson

_BLOCK = 2**13
_CURVE_POINTS = 100
FEW_RUNS = 100  # a judgement: with fewer, a moment's limits rest on a tail of under 10 runs
MOMENT_ORDER = {"mean": 1, "variance": 2}


class Measure(NamedTuple):
    """A property of the completion time: a moment, a probability at a time, or a quantile."""

    kind: Literal["mean", "variance", "below", "above", "quantile"]
    at: float = math.nan


class ValueWithLimits(NamedTuple):
    """An estimate with its lower and upper confidence limits."""

    value: float
    lower: float
    upper: float


def blocks(values: Floats) -> Iterator[Floats]:
    """An array in pieces, so that a sum over it needs no copy of the whole."""
    return (values[start : start + _BLOCK] for start in range(0, len(values), _BLOCK))


def proportion(hits: float, runs: int, alpha: float) -> ValueWithLimits:
    """A proportion with Clopper and Pearson's limits, each wrong with chance at most `alpha`."""
    lower, upper = (clopper_pearson(hits, runs, alpha, end) for end in (0, 1))
    return ValueWithLimits(hits / runs, float(lower), float(upper))


class CompletionTimes:
    """Sorted completion times. P(time > t) falls as t^-tail_index, if they are unbounded."""

    def __init__(self, times: Floats, tail_index: float, is_bounded: bool) -> None:
        self.times, self.tail_index, self.is_bounded = times, tail_index, is_bounded
        self.runs = len(times)
        self.is_constant = bool(tied(times[0], times[-1]))
        self.mean = float(times[0] if self.is_constant else times.mean())
        squares = sum(float(((block - self.mean) ** 2).sum()) for block in blocks(times))
        self.variance = 0.0 if self.is_constant else squares / (self.runs - 1)

    def value(self, measure: Measure) -> float:
        kind, at = measure
        if kind in MOMENT_ORDER:
            if self.tail_index <= MOMENT_ORDER[kind]:
                return math.inf
            return self.mean if kind == "mean" else self.variance
        if kind == "quantile":
            return float(self.times[math.ceil(at * self.runs * (1 - 1e-14)) - 1])
        return self._hits(measure) / self.runs

    def estimate(self, measure: Measure, alpha: float) -> ValueWithLimits:
        value = self.value(measure)
        if measure.kind == "quantile":
            lower, upper = self._quantile_limits(measure.at, alpha)
        elif measure.kind not in MOMENT_ORDER:
            _, lower, upper = proportion(self._hits(measure), self.runs, alpha)
        elif math.isinf(value):
            lower = upper = value
        else:
            lower, upper = self._moment_limits(MOMENT_ORDER[measure.kind], alpha)
        return ValueWithLimits(value, min(lower, value), max(upper, value))

    def curve_times(self) -> list[float]:
        """Times at which to plot the distribution function F: even in F, and in logit F."""
        reach = math.log(2 * self.runs)
        tails = 1 / (1 + np.exp(np.linspace(-reach, reach, _CURVE_POINTS)))
        ranks = self.runs * np.append(tails, np.arange(_CURVE_POINTS) / _CURVE_POINTS)
        return [float(time) for time in np.unique(self.times[ranks.astype(int)])]

    def _hits(self, measure: Measure) -> int:
        below = int(np.searchsorted(self.times, just_above(measure.at), side="right"))
        return below if measure.kind == "below" else self.runs - below

    def _quantile_limits(self, p: float, alpha: float) -> tuple[float, float]:
        """Limits from order statistics: the number of runs below the true quantile is binomial."""
        reach = 10 * math.sqrt(self.runs * p * (1 - p)) + 30
        counts = np.arange(max(int(self.runs * p - reach), 0), int(self.runs * p + reach))
        counts = counts[counts <= self.runs]
        low, high = counts[np.searchsorted(bdtr(counts, self.runs, p), [alpha, 1 - alpha])]
        return (
            float(self.times[low - 1]) if low > 0 else 0.0,
            float(self.times[high]) if high < self.runs else math.inf,
        )

    def _moment_limits(self, order: int, alpha: float) -> tuple[float, float]:
        """Student's limits for a moment, with the slowest √runs times replaced by a Pareto tail.

        A plain interval misses low: the rare slow runs that it has not seen carry much of a moment.
        The errors of the body and of the tail's index (Hill's estimate) add in quadrature.
        """
        if self.runs < 2:
            return 0.0, math.inf
        # Hill's estimate needs a count that grows more slowly than the runs; √ is a judgement.
        count = 0 if self.is_bounded else int(math.sqrt(self.runs))
        body, tail = self.times[: self.runs - count], self.times[self.runs - count :]
        threshold, log_excess = float(body[-1]), float(np.log(tail / body[-1]).sum())
        # Where the far tail's index is known, a few runs cannot make the moment look infinite.
        least_index = float(order)
        if self.tail_index < math.inf:
            least_index += min((self.tail_index - order) / 2, 1.0)

        def beyond(gamma_variate: float) -> float:
            """A tail run's mean term, at the index gamma_variate / log_excess."""
            inverse = min(log_excess / gamma_variate, 1 / least_index)
            if order * inverse >= 1:
                return math.inf
            first = threshold / (1 - inverse)
            if order == 1:
                return first
            second = threshold**2 / (1 - 2 * inverse)
            return second - 2 * self.mean * first + self.mean**2

        def term(times: Floats) -> Floats:
            return times if order == 1 else (times - self.mean) ** 2

        variates = gammaincinv(count, [1 - alpha, 0.5, alpha]) if count else ()
        light, middle, heavy = map(beyond, variates) if count else (0.0, 0.0, 0.0)
        if math.isinf(middle):
            middle = light = float(term(body[-1:])[0])
        centre, se = _mean_and_se(body, term, count, middle)
        margin, share = float(stdtrit(self.runs - 1, 1 - alpha)) * se, count / self.runs
        return (
            max(centre - math.hypot(margin, share * (middle - light)), 0.0),
            centre + math.hypot(margin, share * (heavy - middle)),
        )


def _mean_and_se(
    body: Floats, term: Callable[[Floats], Floats], copies: int, extra: float
) -> tuple[float, float]:
    """The mean and its standard error, of the body's terms and `copies` of `extra`."""
    runs = len(body) + copies
    mean = (sum(float(term(block).sum()) for block in blocks(body)) + copies * extra) / runs
    squares = sum(float(((term(block) - mean) ** 2).sum()) for block in blocks(body))
    return mean, math.sqrt((squares + copies * (extra - mean) ** 2) / (runs - 1) / runs)


def chebyshev_runs(pilot: CompletionTimes, measure: Measure, error: float, level: float) -> float:
    """How many runs Chebyshev's inequality needs to keep within `error` at this `level`.

    That is where P(|estimate − truth| ≥ error) ≤ variance / (runs·error²) falls to 1 − level.

    The error is relative for the mean, and absolute for a probability or a quantile's level.
    """
    if measure.kind == "mean":
        variance = pilot.value(Measure("variance")) / pilot.mean**2
    elif measure.kind == "quantile":
        variance = measure.at * (1 - measure.at)
    else:
        _, lower, upper = pilot.estimate(measure, 1 - level)
        p = min(max(lower, 0.5), upper)  # the costliest value that the pilot allows
        variance = p * (1 - p)
    return variance / (1 - level) / error / error
