"""The width that an interval is expected to have, once a plan has been carried out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, expit, logit, ndtri, stdtrit

from resamp.core.arrays import Floats, Ints
from resamp.inference.intervals.binomial import clopper_pearson
from resamp.inference.intervals.means import unresampled_limit
from resamp.inference.intervals.methods import METHODS
from resamp.inference.intervals.moments import satterthwaite, shares
from resamp.inference.intervals.score import effective_size, score_limit
from resamp.inference.model import Fit
from resamp.inference.types import Request

_EDGE = 1e-12
_SEARCHED_ERRORS, _STEPS = 10, 41  # on each side of a quantile, and the points tried there
# The pilot's standard errors across which a density is taken. A judgement: across fewer, its short
# tail makes the slope too low.
_DENSITY_BANDWIDTH = 1.5
_CHANCES = 201  # at which a distribution-free limit is tabulated, to be inverted

# From the samples' sizes, an end (0 for lower) and a one-sided level, to the estimates of T rising
# probabilities and their limits.
LimitsAtSizes = Callable[[tuple[int, ...], int, float], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Dependence:
    """The effect of groups or serial correlation on the variance, for each of m samples."""

    extra: Floats  # over n, the variance that they add
    independent: Floats  # the independent observations that one observation is worth


@dataclass(frozen=True, eq=False)
class QuantileScale:
    """Turns an error in the probability at a quantile into one in the quantile."""

    probability: float
    values: Floats  # a large sorted sample of the system
    finest: float  # the least error in the probability that `values` can resolve

    def at(self, probabilities: Floats) -> Floats:
        places = np.ceil(probabilities * len(self.values)).astype(np.int64) - 1
        return self.values[np.clip(places, 0, len(self.values) - 1)]

    def variance(self, variance: float) -> float:
        """A quantile's variance, from that of the probability at it, as for an order statistic."""
        p, resolved = self.probability, max(variance, self.finest**2)
        size, span = p * (1 - p) / resolved, 9 * math.sqrt(resolved)
        edges = np.linspace(max(p - span, 0), min(p + span, 1), 4001)
        chances = np.diff(betainc(size * p + 0.5, size * (1 - p) + 0.5, edges))
        values = self.at((edges[1:] + edges[:-1]) / 2) - self.at(np.array(p))
        return max(float(chances @ values**2 - (chances @ values) ** 2), 0) * variance / resolved

    def distances(self, errors: Floats, se: float) -> Floats:
        """How far the quantile moves with each of these errors in the probability."""
        p = self.probability
        span = np.maximum(np.abs(errors), _DENSITY_BANDWIDTH * self.finest)
        wide = np.clip(p + np.copysign(span, errors), 0, 1)
        slopes = (self.at(wide) - self.at(np.array(p))) / (wide - p)
        if se < self.finest:  # one side alone may be flat, past the last observation
            slopes = np.maximum(slopes, math.sqrt(self.variance(se**2)) / se)
        beyond = (p + errors >= 1 - 2 * _EDGE) | ((p + errors <= 2 * _EDGE) & (self.values[0] < 0))
        return np.where(beyond, np.inf, slopes * np.abs(np.clip(errors, -p, 1 - p)))

    @property
    def slope_error(self) -> float:
        """The relative standard error of the density at the quantile, taken from spacings."""
        p = self.probability
        spacings = (
            p * (1 - p) / self.finest**2 * 2 * min(_DENSITY_BANDWIDTH * self.finest, p, 1 - p)
        )
        return 1 / math.sqrt(spacings)


@dataclass(frozen=True, eq=False)
class Profile:
    """The estimates of P(X <= t) at rising thresholds t around a quantile."""

    fit: Fit
    unseen: Floats  # (2, T, m)

    def spreads(self, chances: Floats) -> Floats:
        """(C, m) the variance from one observation of each sample, where P(X <= t) is `chances`."""
        known = self.fit.estimate * (1 - self.fit.estimate)
        varies = self.fit.terms.any(axis=1) & (known > 0)
        if not varies.any():
            return np.zeros((len(chances), len(self.fit.sizes)))
        parts = (self.fit.terms * (self.fit.sizes - 1))[varies] / known[varies, None]
        found = _interpolated(chances, self.fit.estimate[varies], parts)
        return np.asarray(found * (chances * (1 - chances))[:, None])

    def influences(self, chances: Floats) -> Floats:
        """(2, C, m) the influence of a value beyond each sample's range, at these chances."""
        return np.array([_interpolated(chances, self.fit.estimate, each) for each in self.unseen])


def _interpolated(at: Floats, places: Floats, rows: Floats) -> Floats:
    return np.column_stack([np.interp(at, places, column) for column in rows.T])


@dataclass(frozen=True, eq=False)
class Forecast:
    """Forecasts an interval's width at other sample sizes.

    The samples come first in `sizes` and `parts`, and any nodes after them.
    """

    request: Request
    shape: Fit  # of one quantity, on the pilot samples or on typical ones
    pilot: Ints  # (m,) the size of each pilot sample that stands for its population, or else 0
    unseen: Floats | None = None
    quantile: QuantileScale | None = None
    profile: Profile | None = None  # with `quantile`, unless there are `limits`
    limits: LimitsAtSizes | None = None  # where the interval is distribution-free
    independent: Floats | float = 1.0  # as in `Dependence`
    anchor: tuple[Fit, Ints] | None = None  # a plan whose `limits` serve for those like it

    def width(self, variance: float, parts: Floats, sizes: Ints) -> float:
        """The expected width, or the distance to a one-sided bound. NaN if nothing varies."""
        fit, request = self._planned(variance, parts, sizes), self.request
        ends = {"both": [0, 1], "lower": [0], "upper": [1]}[request.side]
        levels = np.array([[request.miss], [1 - request.miss]])[ends]
        if self.limits is not None:
            return self._distribution_free(fit, sizes[: len(self.pilot)], ends)
        is_score = fit.is_probability and request.method == "auto"
        if is_score and self.quantile is None:
            return float(np.abs(score_limit(fit, levels, self.unseen) - fit.estimate).sum())
        if not (se := float(fit.se[0])):
            return math.nan
        if is_score:
            errors = self._inverted(fit, levels)
        elif (pivot := METHODS[request.method].pivot) == "normal":
            errors = se * ndtri(levels)
        elif pivot == "skewed_t":
            errors = unresampled_limit(fit, levels) - fit.estimate
        else:
            errors = se * stdtrit(satterthwaite(fit), levels)
        if self.quantile is not None:
            return float(self.quantile.distances(errors[:, 0], se).sum())
        # A standard deviation from a small sample is too low on average.
        bias = math.sqrt(1 + self._relative_error(fit, fit.sizes) ** 2)
        return float(np.abs(errors).sum()) / bias

    def anchored(self, variance: float, parts: Floats, sizes: Ints) -> "Forecast":
        """A quicker forecast, which rescales the distribution-free limits found at these sizes."""
        anchor = self._planned(variance, parts, sizes), sizes[: len(self.pilot)]
        return replace(self, anchor=anchor)

    def pilot_error(self, variance: float, parts: Floats, sizes: Ints) -> float:
        """The relative standard error of a forecast width, due to the small pilot samples."""
        pilot = np.where(self.pilot > 0, self.pilot * self.independent, np.inf)
        error = self._relative_error(self._planned(variance, parts, sizes), pilot)
        if self.quantile is None or not error:
            return error
        return max(error, self.quantile.slope_error)

    def _distribution_free(self, fit: Fit, sizes: Ints, ends: list[int]) -> float:
        p, se = float(fit.estimate[0]), float(fit.se[0])
        if self.quantile is None:
            return float(sum(self._distances(fit, sizes, end, fit.estimate)[0] for end in ends))
        if not se:
            return math.nan
        p, errors = self.quantile.probability, []
        unit, span = se / (p * (1 - p)), -2 * math.log(_EDGE)
        steps = unit * np.sinh(np.linspace(-1, 1, _CHANCES) * math.asinh(span / unit))
        chances = np.unique(expit(logit(p) + steps).clip(_EDGE, 1 - _EDGE))
        for end in ends:  # a quantile's upper limit is where the probability's lower one reaches p
            limits = chances + (1 - 2 * end) * self._distances(fit, sizes, 1 - end, chances)
            errors.append(np.interp(p, np.maximum.accumulate(limits), chances) - p)
        return float(self.quantile.distances(np.array(errors), se).sum())

    def _distances(self, fit: Fit, sizes: Ints, end: int, chances: Floats) -> Floats:
        """The distance from each probability to its distribution-free limit.

        That is a smooth multiple of the binomial distance, so the multiple is interpolated.
        """
        assert self.limits is not None
        miss = self.request.miss
        level = 1 - miss if end else miss
        anchor, sizes = self.anchor or (fit, sizes)
        known, limits = self.limits(tuple(sizes.tolist()), end, level)
        size = float(effective_size(anchor)[0])
        plain = _binomial_distance(known, size, end, miss)
        wanted = _binomial_distance(chances, float(effective_size(fit)[0]), end, miss)
        is_plain = plain <= 1e-9 * np.minimum(known, 1 - known) / size
        multiples = np.where(is_plain, 1, np.abs(limits - known) / np.where(is_plain, 1, plain))
        noise = ndtri(level) * fit.mc_error
        distances = np.hypot(np.interp(chances, known, multiples) * wanted, noise)
        return np.asarray(np.minimum(distances, 1 - chances if end else chances))

    def _inverted(self, fit: Fit, levels: Floats) -> Floats:
        """The errors in P(X <= t) at a quantile's limits, found by inverting the score limits."""
        p, span = fit.estimate[0], _SEARCHED_ERRORS * fit.se[0]
        chances = np.linspace(max(p - span, _EDGE), min(p + span, 1 - _EDGE), _STEPS)
        spread = chances * (1 - chances) / (p * (1 - p))
        terms = spread[:, None] * fit.terms
        assert self.profile is not None
        if centre := (self.profile.spreads(fit.estimate) / fit.sizes).sum():
            terms = self.profile.spreads(chances) / fit.sizes * fit.terms.sum() / centre
        around = replace(
            fit, estimate=chances, terms=terms, mc_error=np.sqrt(spread) * fit.mc_error
        )
        unseen = self.profile.influences(chances)
        limits = np.maximum.accumulate(score_limit(around, 1 - levels, unseen), axis=1)
        return np.array([[np.interp(p, row, chances) - p] for row in limits])

    def _relative_error(self, fit: Fit, sizes: Floats | Ints) -> float:
        """The coefficient of variation of the standard error, in samples of these sizes."""
        excess = np.maximum(fit.kurtosis[0] - 1, 0) + 2 / np.maximum(sizes - 1, 1)
        return math.sqrt(shares(fit)[0] ** 2 @ (excess / sizes)) / 2

    def _planned(self, variance: float, parts: Floats, sizes: Ints) -> Fit:
        count, parts = len(self.pilot), parts * variance / (parts.sum() or 1.0)
        # A pilot's own variance, with divisor n, understates its population's.
        terms = parts[:count] * np.maximum(self.pilot, 1) / np.maximum(self.pilot - 1, 1)
        noise = np.sqrt(parts[count:].sum(keepdims=True))
        worth = np.maximum(np.rint(sizes[:count] * self.independent), 1).astype(np.int64)
        return replace(self.shape, sizes=worth, terms=terms[None], mc_error=noise)


def _binomial_distance(chances: Floats, size: float, end: int, miss: float) -> Floats:
    """The distance from each share of successes in `size` trials to its exact limit."""
    return np.asarray(np.abs(clopper_pearson(size * chances, size, miss, end) - chances))
