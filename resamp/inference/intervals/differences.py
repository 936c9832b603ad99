"""The default limits for a difference or a ratio of two probabilities, or of two quantiles.

This is the rule of `extra_observation`, with the same random weights on both sides, and with the
extra observation where it is worst for the difference. Three moments stand in for the draws.
docs/methods/comparisons.md has the formulas.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri

from resamp.core.arrays import Bools, Floats, Ints
from resamp.inference.intervals.extra_observation import OneSide, Probabilities, most_harmful
from resamp.inference.intervals.weights import BetaProduct, RandomWeights
from resamp.inference.model import OUTWARD

_MOST_SKEWNESS = 4.0  # past this, the cube-root form below turns back towards the mean
_MOST_SCORE = 1e3  # stands for an infinite normal score
_NODES = np.array([-1.0, 0.0, 1.0, 2.0])  # four values fix a cubic
_RATIOS = np.geomspace(1e-9, 1e9, 513)[:, None]  # searched for a ratio's limit, about its scale
_REFINEMENTS = 3  # of a bracket, each 512-fold

Sides = tuple[Probabilities, Probabilities]  # the base's and the variant's


def independent_limits(
    estimates: Floats, limits: Callable[[int, float], Floats]
) -> tuple[Callable[[float], Floats], Callable[[float], Floats]]:
    """The limits of a difference and of a ratio, from each side's (2, Q) `limits` at a miss.

    The sides' distances add as squares (Zou and Donner 2008), for the ratio on the log scale.
    """
    of_side, (base, value) = cache(limits), estimates

    def combined(rises: Floats, falls: Floats) -> Floats:
        return np.asarray(OUTWARD * np.hypot((OUTWARD * rises).clip(0), (OUTWARD * falls).clip(0)))

    def difference(miss: float) -> Floats:
        distances = combined(of_side(1, miss) - value, base - of_side(0, miss)[::-1])
        return np.asarray(value - base + distances)

    def ratio(miss: float) -> Floats:
        ours, theirs = of_side(0, miss)[::-1].clip(0), of_side(1, miss).clip(0)
        return np.asarray(
            value / base * np.exp(combined(np.log(theirs / value), np.log(base / ours)))
        )

    return difference, ratio


@dataclass(frozen=True, eq=False)
class WeightedSum:
    """The `Probabilities` c[0] × base + c[1] × variant, for one column of each side."""

    sides: Sides
    coefficients: Floats

    def _combined(self, base: Floats, variant: Floats) -> Floats:
        return np.asarray(self.coefficients[0] * base + self.coefficients[1] * variant)

    def _slopes(self, base: Mapping[str, Floats], own: Mapping[str, Floats]) -> dict[str, Floats]:
        return {name: self._combined(base[name], own[name]) for name in base}

    def evaluate(self, weights: Mapping[str, Floats]) -> Floats:
        return self._combined(*(side.evaluate(weights) for side in self.sides))

    def influence(self) -> dict[str, Floats]:
        return self._slopes(*(side.influence() for side in self.sides))

    def tangent(self, weights: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
        (base, base_slopes), (own, slopes) = (side.tangent(weights) for side in self.sides)
        return self._combined(base, own), self._slopes(base_slopes, slopes)


@dataclass(frozen=True, eq=False)
class WorstCase:
    """Random weights, with the extra observation shared out to move a contrast one way."""

    samples: Mapping[str, RandomWeights]
    rows: Mapping[str, Ints]
    extras: Mapping[str, Floats]

    @classmethod
    def limits(
        cls, sides: Sides, coefficients: Floats, samples: Mapping[str, RandomWeights]
    ) -> "list[WorstCase]":
        """The worst cases for the lower and the upper limit of c[0] × base + c[1] × variant."""
        contrast, found = WeightedSum(sides, coefficients), []
        slopes = contrast.influence()
        for sign in (-1, 1):
            rows = {name: _worst_rows(each, sign * slopes[name]) for name, each in samples.items()}
            found.append(
                cls(samples, rows, OneSide(contrast, samples, rows, sign, False, 0).extras)
            )
        return found

    @cached_property
    def means(self) -> dict[str, Floats]:
        return {n: each.mean(self.rows[n], self.extras[n]) for n, each in self.samples.items()}

    def cumulants(self, slopes: Mapping[str, Floats]) -> Floats:
        """(2, Q) the variance and the third cumulant of a sum with these (K, Q) slopes."""
        parts = []
        for name, each in self.samples.items():
            count = slopes[name].shape[1]
            rows = np.broadcast_to(self.rows[name], count)
            extra = np.broadcast_to(self.extras[name], count)
            parts.append(each.cumulants(slopes[name], rows, extra))
        return np.asarray(np.sum(parts, axis=0))


def _worst_rows(sample: RandomWeights, slopes: Floats) -> Ints:
    """(Q,) where the extra observation adds most. In a censored sample it moves the weights of
    other rows too, so the row of greatest slope is tried beside the two ends."""
    rows = most_harmful(slopes)
    if not isinstance(sample, BetaProduct):
        return rows
    tried = [np.zeros_like(rows), np.full_like(rows, len(slopes) - 1), rows]
    gains = [(sample.mean(each, np.ones(1)) * slopes).sum(axis=0) for each in tried]
    return np.asarray(np.choose(np.argmax(gains, axis=0), tried))


def _skewness(variance: Floats, third: Floats) -> Floats:
    skewness = third / np.where(variance > 0, variance, np.inf) ** 1.5
    return np.asarray(np.nan_to_num(skewness).clip(-_MOST_SKEWNESS, _MOST_SKEWNESS))


def _deviation(score: float, variance: Floats, third: Floats) -> Floats:
    """A quantile less the mean, for the gamma distribution with these cumulants, by Wilson and
    Hilferty's (1931) cube root. `score` is the normal's quantile at the same level."""
    sixth = _skewness(variance, third) / 6
    root = score - sixth
    return np.asarray(
        np.sqrt(variance.clip(0)) * root * (1 + sixth * root + (sixth * root) ** 2 / 3)
    )


def _score(deviation: Floats, variance: Floats, third: Floats) -> Floats:
    """The inverse of `_deviation`."""
    sixth = _skewness(variance, third) / 6
    standard = np.clip(deviation / np.sqrt(np.maximum(variance, 1e-300)), -_MOST_SCORE, _MOST_SCORE)
    root = np.cbrt(1 + 3 * sixth * standard)
    return np.asarray(sixth + 3 * standard / (1 + root + root**2))


class ProbabilityLimit:
    """One end of the intervals for Q differences of probabilities, and for their ratios."""

    def __init__(self, sides: Sides, worst: WorstCase, sign: int) -> None:
        (self.base, ours), (self.value, theirs) = (side.tangent(worst.means) for side in sides)
        self.sign = sign
        # The cumulants of variant - k × base are polynomials in k. They are taken about the ratio
        # in hand and on its scale, so that nothing cancels however rare the events are.
        self.scale = np.where((self.base > 0) & (self.value > 0), self.value / self.base, 1.0)

        def cumulants(k: Floats | float) -> Floats:
            return worst.cumulants({name: theirs[name] - k * ours[name] for name in ours})

        self.cumulants = cumulants(1.0)
        at_nodes = np.array([cumulants(self.scale * (1 + node)) for node in _NODES])
        self._cubics = np.tensordot(np.linalg.inv(np.vander(_NODES)), at_nodes, 1)
        self._cubics[0, 0] = 0  # a variance is quadratic

    def difference(self, miss: float) -> Floats:
        return self.value - self.base + _deviation(-self.sign * ndtri(miss), *self.cumulants)

    def ratio(self, miss: float) -> Floats:
        """Fieller's limit: the k at which the limit of variant - k × base passes 0."""

        def passed(relative: Floats) -> Bools:
            powers = (relative[:, None] - 1) ** np.arange(3, -1, -1)[:, None]
            variance, third = np.einsum("kpq,pcq->ckq", powers, self._cubics)
            limit = _deviation(-self.sign * ndtri(miss), variance, third)
            return np.asarray(self.value - relative * self.scale * self.base + limit < 0)

        columns = np.arange(len(self.base))
        grid = np.repeat(_RATIOS, len(columns), axis=1)
        count = np.cumprod(~passed(grid), axis=0).sum(axis=0)
        is_zero, is_open = count == 0, count == len(grid)
        for _ in range(_REFINEMENTS):
            place = count.clip(1, len(grid) - 1)
            grid = np.linspace(grid[place - 1, columns], grid[place, columns], len(grid))
            count = np.cumprod(~passed(grid), axis=0).sum(axis=0)
        found = grid[(count - 1).clip(0), columns] * self.scale
        return np.where(is_zero, 0.0, np.where(is_open, np.inf, found))


@dataclass(frozen=True, eq=False)
class QuantileCurve:
    """One side's P(X <= t) at T thresholds around its quantile."""

    probabilities: Probabilities
    values: Floats  # (T,) the quantile, when that threshold's probability is just the one asked
    beyond: tuple[float, float]  # and when it lies below all of them, or above


class QuantileLimit:
    """One end of the interval for a difference of two quantiles, and for their ratio.

    A side's quantile is at most t when its P(X <= t) reaches the probability, which gives its
    distribution. A normal copula joins the two, with the correlation of `at_estimates`.
    """

    def __init__(
        self,
        curves: Sequence[QuantileCurve],
        at_estimates: Sides,
        probability: float,
        worst: WorstCase,
        sign: int,
    ) -> None:
        ours, theirs = (side.influence() for side in at_estimates)
        columns = {n: np.hstack([ours[n], theirs[n], theirs[n] - ours[n]]) for n in ours}
        first, second, between = worst.cumulants(columns)[0]
        product = np.sqrt(first * second)
        correlation = np.clip((first + second - between) / (2 * product), -1, 1) if product else 0
        along, across, self._weights = _normal_grid()
        scores = along, correlation * along + np.sqrt(1 - correlation**2) * across
        base, value = (
            np.interp(score, _scores(curve, probability, worst), curve.values, *curve.beyond)
            for curve, score in zip(curves, scores, strict=True)
        )
        self.sign = sign
        self._differences, self._ratios = self._tail(value - base), self._tail(value / base)

    def _tail(self, values: Floats) -> tuple[Floats, Floats]:
        """The values from the farthest inward, with the chance of being that far out."""
        outward = np.where(np.isnan(values), np.inf, self.sign * values)
        order = np.argsort(-outward)
        return self.sign * outward[order], np.cumsum(self._weights[order])

    def difference(self, miss: float) -> Floats:
        return _first_past(*self._differences, miss)

    def ratio(self, miss: float) -> Floats:
        return _first_past(*self._ratios, miss)


def _first_past(values: Floats, chances: Floats, miss: float) -> Floats:
    return values[[min(int(np.searchsorted(chances, miss)), len(values) - 1)]]


def _scores(curve: QuantileCurve, probability: float, worst: WorstCase) -> Floats:
    """(T,) the normal score of the chance that the quantile is at most each threshold."""
    mean = curve.probabilities.evaluate(worst.means)[0]
    variance, third = worst.cumulants(curve.probabilities.influence())
    return np.maximum.accumulate(-_score(probability - mean, variance, third))


@cache
def _normal_grid() -> tuple[Floats, Floats, Floats]:
    """Points for two independent normals, with their weights.

    Each column is offset by a multiple of the golden ratio, so both axes are finely covered.
    """
    along, across = np.meshgrid(np.linspace(-5.5, 5.5, 221), np.linspace(-5.25, 5.25, 22))
    across += 0.5 * (np.arange(221) * (1 + 5**0.5) / 2 % 1 - 0.5)
    weights = np.exp(-(along**2 + across**2) / 2).ravel()
    return along.ravel(), across.ravel(), weights / weights.sum()
