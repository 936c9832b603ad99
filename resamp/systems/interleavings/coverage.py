"""The exact coverage and length of the order-statistic interval (Fioshin 2005, equation 32).

Given how the samples interleave, the experiments are independent, each the mean of r picks whose
values have known shares. So each chance here is binomial, averaged over interleavings. The lower
limit is the rank-th least experiment, and the upper limit the rank-th greatest.
"""

import math
from bisect import bisect_left
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from resamp.core.arrays import Bools, Floats, Ints, tied
from resamp.core.errors import InputError
from resamp.inference.types import Request
from resamp.systems.binomial import binomial_pmf
from resamp.systems.interleavings.sweep import Interleavings

MAX_EXPERIMENTS = 10_000  # this and the next three limit work (docs/reference/exact-coverage.md)
_MAX_SPAN = 1000
_MAX_CELLS = 3e7  # interleaving classes times the totals that an experiment can have
_MAX_TERMS = 5e7  # binomial tails for one answer
_NEGLIGIBLE = 1e-16  # a chance below the rounding error of 1
ROUNDING = 1e-12  # a coverage this close to a level reaches it


class Misses(NamedTuple):
    """The chances that an interval misses the truth on each side."""

    low: float  # the truth is at or below the lower limit
    high: float

    @property
    def coverage(self) -> float:
        return min(max(1 - self.low - self.high, 0.0), 1.0)


class Lengths(NamedTuple):
    mean: float
    median: float


class ExactLimits:
    """The distribution of order-statistic limits from `experiments` means of `resamples` picks.

    An estimate is held as a whole total: it is the least value plus `unit` times the total.
    """

    def __init__(self, interleavings: Interleavings, resamples: int, experiments: int) -> None:
        if experiments > MAX_EXPERIMENTS:
            raise InputError(
                f"exact coverage takes at most {MAX_EXPERIMENTS:,}, not {experiments:,}.",
                ("interval", "experiments"),
            )
        self.experiments, self.chances = experiments, interleavings.chances
        self.least, span = float(interleavings.values[0]), float(np.ptp(interleavings.values))
        self.bounds = (0.0, 1.0) if interleavings.values.tolist() == [0, 1] else (-np.inf, np.inf)
        steps = _whole_steps(interleavings.values)
        self.unit = span / (int(steps[-1]) * resamples)
        self.totals, self.cdf = _total_distribution(interleavings.shares, steps, resamples)
        # The mean over all combinations is unbiased, so its mean over interleavings is the truth.
        centre = resamples * float(interleavings.chances @ interleavings.shares @ steps)
        centre = round(centre) if tied(centre, round(centre)) else centre
        above_least = span * centre / (int(steps[-1]) * resamples)
        self.truth = 0.0 if tied(above_least, -self.least) else self.least + above_least
        self.below = self._at_most(math.ceil(centre) - 1)
        self.above = 1 - self._at_most(math.floor(centre))

    def misses(self, rank: int, side: str) -> Misses:
        """The chance of a miss on each side. A limit that equals the truth misses it."""
        never = np.zeros(len(self.chances))
        low = never if side == "upper" else self._fewer(rank, self.below)
        high = never if side == "lower" else self._fewer(rank, self.above)
        both = low * high > _NEGLIGIBLE**2  # with both limits on the truth, it is one miss
        high[both] -= self._fewer_each(rank, self.below[both], self.above[both])
        return Misses(float(self.chances @ low), max(float(self.chances @ high), 0.0))

    def innermost_rank(self, request: Request, nominal_rank: int) -> tuple[int, float]:
        """The highest rank whose interval has the coverage asked (or 0), and its nominal level."""
        sides, count = 2 if request.side == "both" else 1, self.experiments
        ranks = range(1, max((count - 1) // sides, nominal_rank) + 1)
        goal = request.level - ROUNDING
        rank = bisect_left(ranks, True, key=lambda r: self.misses(r, request.side).coverage < goal)
        return rank, (count - sides * rank) / count

    def lengths(self, rank: int, side: str) -> Lengths | None:
        """The interval's mean and median length; None if that would take too long.

        A side that is not asked for ends at its bound.
        """
        if self.cdf.size * 4 > _MAX_TERMS:
            return None
        weights = self.chances[:, None]
        lower = weights * np.diff(1 - self._fewer(rank, self.cdf))
        upper = weights * np.diff(self._fewer(rank, 1 - self.cdf))
        if side == "both":
            median = self._median_gap(rank, lower > _NEGLIGIBLE)
            mean = float(((upper - lower) * self.totals).sum())
            return None if median is None else Lengths(self.unit * mean, self.unit * median)
        chances, bound = (lower, self.bounds[1]) if side == "lower" else (upper, self.bounds[0])
        if math.isinf(bound):
            return Lengths(math.inf, math.inf)
        gaps = np.abs(self.least + self.unit * self.totals - bound)
        middle = np.quantile(gaps, 0.5, weights=np.maximum(chances, 0), method="inverted_cdf")
        return Lengths(float((chances * gaps).sum()), float(middle))

    def _median_gap(self, rank: int, possible: Bools) -> int | None:
        """The median length of the interval, in `unit`s, given where the lower limit can be."""
        classes, places = np.nonzero(possible)
        width = self.totals.shape[1]
        if 2 * len(places) * rank * math.log2(width) > _MAX_TERMS:
            return None

        def chance_within(gap: int) -> float:
            beyond = 1 - self.cdf[classes, np.minimum(places + 1 + gap, width)]
            from_here = self._fewer_each(rank, self.cdf[classes, places], beyond)
            from_next = self._fewer_each(rank, self.cdf[classes, places + 1], beyond)
            return float(self.chances[classes] @ (from_here - from_next))

        return bisect_left(range(width), 0.5, key=chance_within)

    def _at_most(self, total: int) -> Floats:
        places = np.clip(total + 1 - self.totals[:, 0], 0, self.totals.shape[1])
        return self.cdf[np.arange(len(places)), places]

    def _fewer(self, rank: int, chance: Floats) -> Floats:
        """The probability that an event of this chance occurs in fewer than `rank` experiments."""
        return np.asarray(bdtr(rank - 1, self.experiments, chance))

    def _fewer_each(self, rank: int, first: Floats, second: Floats) -> Floats:
        """The trinomial probability that each of two exclusive events occurs under `rank` times."""
        k, result = self.experiments, np.zeros(len(first))
        second = np.minimum(second / np.maximum(1 - first, _NEGLIGIBLE), 1)
        for count in range(rank):
            chance = binomial_pmf(count, k, first)
            matters = chance > _NEGLIGIBLE**2
            result[matters] += chance[matters] * bdtr(rank - 1, k - count, second[matters])
        return result


def _whole_steps(values: Floats) -> Ints:
    """The values as whole multiples of one step, counted from the least."""
    positions = (values - values[0]) / np.ptp(values)
    span = math.lcm(*(Fraction(p).limit_denominator(_MAX_SPAN).denominator for p in positions))
    if span > _MAX_SPAN or not np.allclose(positions * span, np.rint(positions * span), 0, 1e-9):
        raise InputError(
            f"the formula's values ({', '.join(f'{v:g}' for v in values[:6])}) do not lie on "
            f"{_MAX_SPAN:,} equal steps, which the exact coverage of a mean needs. Ask for a "
            "target such as {below: ...}, or set coverage.exact to false.",
            ("system",),
        )
    return np.asarray(np.rint(positions * span), dtype=np.int64)


def _total_distribution(shares: Floats, steps: Ints, picks: int) -> tuple[Ints, Floats]:
    """The distribution of a sum of picks in each class of interleavings.

    Gives (K, W) totals, and their distribution function, which starts with a 0.

    By Hoeffding's inequality, the totals left out have a negligible chance. So the transform may
    wrap them around, and its length need not grow in proportion to the picks.
    """
    span = int(steps[-1])
    half_width = math.ceil(span * math.sqrt(-picks * math.log(_NEGLIGIBLE) / 2))
    width = min(picks * span, 2 * half_width) + 1
    if len(shares) * width > _MAX_CELLS or picks > 10**9:
        raise InputError(
            f"{picks:,} picks from samples of these sizes are too many for exact coverage. Use "
            "fewer, or smaller samples, or set coverage.exact to false.",
            ("estimator", "resamples"),
        )
    middles = np.rint(picks * (shares @ steps)).astype(np.int64)
    totals = np.clip(middles - half_width, 0, picks * span + 1 - width)[:, None] + np.arange(width)
    waves = np.exp(-2j * np.pi * np.outer(steps, np.arange(width // 2 + 1)) / width)
    wrapped = np.fft.irfft((shares @ waves) ** picks, width)
    cdf = np.take_along_axis(wrapped, totals % width, axis=1).cumsum(axis=1)
    return totals, np.pad(np.clip(cdf, 0, 1), [(0, 0), (1, 0)])
