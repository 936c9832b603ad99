"""Means, proportions and quantiles from a simulation's independent batches, with intervals."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from resamp.core.arrays import Floats
from resamp.core.targets import Target
from resamp.queues.simulation.unseen import UnseenCongestion

MIN_INFORMATIVE_BATCHES = 12  # for a sound interval; docs/methods/queue-simulation.md, Intervals


@dataclass(frozen=True, eq=False)
class Mean:
    """The ratio estimator Σ totals / Σ counts over batches. NaN if nothing was seen."""

    totals: Floats
    counts: Floats

    @property
    def value(self) -> float:
        return float(self.totals.sum() / self.counts.sum()) if self.counts.any() else math.nan

    @property
    def informative_batches(self) -> int:
        """How many batches saw any visit or, for a proportion, the rarer outcome."""
        return int(np.count_nonzero(self.counts))

    @property
    def _deviations(self) -> Floats:
        return np.asarray((self.totals - self.value * self.counts) / self.counts.mean())

    @property
    def deviations(self) -> Floats:
        """Each batch's contribution to the error, scaled so that their norm is `se`."""
        return _with_norm(self._deviations, self.se)

    @property
    def se(self) -> float:
        if np.count_nonzero(self.counts) < 2:
            return math.nan
        n = len(self.counts)
        se = math.hypot(*self._deviations) / math.sqrt(n * (n - 1))
        return se if se > 1e-13 * self.value else 0.0  # rounding is not sampling error

    def interval(self, level: float, side: str = "both") -> tuple[float, float]:
        """Student's limits, each moved out to the skew-corrected one if that lies further."""
        n, se = len(self.counts), self.se
        if math.isnan(se):
            return math.nan, math.nan
        below = above = t = float(stdtrit(n - 1, 1 - _tail_probability(level, side)))
        if n > 2 and se > 0:
            scores = self._deviations / (se * math.sqrt(n))
            a = float((scores**3).sum()) * math.sqrt(n) / (6 * (n - 1) * (n - 2))
            below, above = max(t, _unskewed(t, a)), max(t, -_unskewed(-t, a))
        return _sided(max(self.value - below * se, 0.0), self.value + above * se, side)


class Proportion(Mean):
    """The estimate of a probability: the share of the visits that `totals` counts."""

    @property
    def informative_batches(self) -> int:
        return int(min(np.count_nonzero(self.totals), np.count_nonzero(self.counts - self.totals)))

    def interval(self, level: float, side: str = "both") -> tuple[float, float]:
        lower, upper = super().interval(level, side)
        if self.informative_batches == 0 and not math.isnan(lower):
            # All that is known is that no replication saw the other outcome.
            room = 1 - _tail_probability(level, side) ** (1 / np.count_nonzero(self.counts))
            lower, upper = _sided(max(self.value - room, 0.0), self.value + room, side)
        return lower, min(upper, 1.0)


@dataclass(frozen=True, eq=False)
class Quantile:
    """A simulated quantile, whose limits are where those of P(X <= x) cross `probability`."""

    probability: float
    value: float
    points: Floats  # sorted; the responses, binned
    at_most: Floats  # (replications, points) how many responses are at most each point

    @property
    def informative_batches(self) -> int:
        at = int(np.searchsorted(self.points, self.value))
        return min(self._reaching(at), int(np.count_nonzero(self.at_most[:, at])))

    @property
    def deviations(self) -> Floats:
        at = int(np.searchsorted(self.points, self.value))
        return _with_norm(-Mean(self.at_most[:, at], self.at_most[:, -1]).deviations, self.se)

    @property
    def se(self) -> float:
        lower, upper = self.interval(0.6827)
        return (upper - lower) / 2

    def interval(self, level: float, side: str = "both") -> tuple[float, float]:
        visits, last = self.at_most[:, -1], len(self.points) - 1
        if np.count_nonzero(visits) < 2:
            return math.nan, math.nan

        two_sided = 1 - 2 * _tail_probability(level, side)

        def crossing(limit: int) -> int:
            def chance(at: int) -> float:
                return Mean(self.at_most[:, at], visits).interval(two_sided)[limit]

            return bisect_left(range(last), self.probability, key=chance)

        low, high = crossing(1), crossing(0)
        # The least or greatest response is a limit only if it is a value that keeps coming up.
        open_below = low == 0 and np.count_nonzero(self.at_most[:, 0]) < MIN_INFORMATIVE_BATCHES
        open_above = high == last and self._reaching(last) < MIN_INFORMATIVE_BATCHES
        lower = 0.0 if open_below else float(self.points[low])
        return _sided(lower, math.inf if open_above else float(self.points[high]), side)

    def _reaching(self, at: int) -> int:
        """How many replications saw a response at this point or above."""
        return int(np.count_nonzero(self.at_most[:, -1] > (self.at_most[:, at - 1] if at else 0)))


@dataclass(frozen=True, eq=False)
class WaitOrLoss:
    """A simulated wait or loss, whose limits allow for congestion that the run never met."""

    plain: Mean | Quantile
    target: Target
    unseen: UnseenCongestion

    @property
    def value(self) -> float:
        return self.plain.value

    @property
    def se(self) -> float:
        return self.plain.se

    @property
    def deviations(self) -> Floats:
        return self.plain.deviations

    @property
    def informative_batches(self) -> int:
        if self.unseen.is_impossible(self.target):
            return MIN_INFORMATIVE_BATCHES
        if isinstance(self.plain, Mean) and self.target.kind == "mean":
            return int(np.count_nonzero(self.plain.totals))
        return self.plain.informative_batches

    def interval(self, level: float, side: str = "both") -> tuple[float, float]:
        plain = self.plain
        if isinstance(plain, Proportion):  # `unseen` knows more than the number of batches
            plain = Mean(plain.totals, plain.counts)
        miss = _tail_probability(level, side)
        lower, upper = self.unseen.widened(
            self.target, self.value, miss, *plain.interval(level, side)
        )
        return lower, min(upper, 1.0) if self.target.is_probability else upper


SimulatedEstimate = Mean | Quantile | WaitOrLoss


def _with_norm(direction: Floats, norm: float) -> Floats:
    size = math.hypot(*direction)
    with np.errstate(invalid="ignore"):  # an undefined error stays undefined
        return (
            direction / size * norm
            if size
            else np.full(len(direction), norm / len(direction) ** 0.5)
        )


def _tail_probability(level: float, side: str) -> float:
    return (1 - level) / 2 if side == "both" else 1 - level


def _sided(lower: float, upper: float, side: str) -> tuple[float, float]:
    return 0.0 if side == "upper" else lower, math.inf if side == "lower" else upper


def _unskewed(t: float, a: float) -> float:
    """Solves t = T + a + 2aT² + (4/3)a²T³: the Edgeworth correction of T, made monotone."""
    return t if abs(a) < 1e-9 else (math.cbrt(1 + 6 * a * (t - a)) - 1) / (2 * a)
