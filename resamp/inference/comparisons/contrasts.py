"""A variant's difference from its base, and their ratio, as estimands for the road to an interval.

docs/methods/comparisons.md gives the reasons.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from resamp.core.arrays import TIE_TOLERANCE, Bools, Floats, rounding_slack
from resamp.core.errors import Notice
from resamp.inference.intervals.caveats import Bracket, Caveat, Exact, LeastDistance, Open, Range
from resamp.inference.intervals.extra_observation import NAME
from resamp.inference.intervals.road import Caveats, Estimand, Road
from resamp.inference.intervals.sections import Batches
from resamp.inference.model import OUTWARD, Model
from resamp.inference.types import Interval, Quantity, Request

# A side whose own limit reaches 0 moves the ratio's logarithm by this much, to first order.
_MOST_LOG_DISTANCE = 1.0

EndsAt = Callable[[float], Floats]  # each limit's chance of a miss, to (2, Q) lower and upper
LimitsAt = Callable[[float], tuple[float, float]]  # the same for one quantity


class Brackets(NamedTuple):
    """(2, Q) how much of each side's estimate its censored or binned values leave unknown."""

    widths: Floats
    is_open: Bools


class Pair(ABC):
    """Q quantities of a base (side 0) and a variant (side 1), from samples that they may share."""

    is_same = False  # whether the variant changes nothing at all

    @property
    @abstractmethod
    def quantities(self) -> Sequence[Quantity]: ...

    @property
    @abstractmethod
    def estimates(self) -> Floats:
        """(2, Q) each side's estimates, with a stand-in for each that censoring leaves open."""

    @abstractmethod
    def contrast(self, coefficients: Floats) -> Model:
        """The model of c[0] × base + c[1] × variant, for (2, Q) coefficients c.

        A sample that both sides use is one sample, and a replicate resamples it once for both.
        """

    @cached_property
    def alone(self) -> list[Model]:
        """The model of the base by itself, and that of the variant."""
        return [self.contrast(np.outer(row, np.ones(len(self.quantities)))) for row in np.eye(2)]

    def log_ratio(self, coefficients: Floats) -> Model:
        """The model of log(variant / base), given the coefficients of its tangent."""
        return self.contrast(coefficients)

    @property
    def follows_logs(self) -> bool:
        """Whether the limits of `log_ratio` hold however far they are from the estimate."""
        return False

    @abstractmethod
    def side_caveats(self, side: int, request: Request) -> Caveats:
        """What `estimate` would find doubtful about that side alone."""

    def caveats(self) -> Sequence[Caveat]:
        """What is doubtful about every comparison of the two, and not about either alone."""
        return ()

    def shifts(self, brackets: Brackets, is_distribution_free: bool) -> Floats:
        """(2, 2, Q) how far each side (second axis) moves when censored and binned values are
        placed to make the difference least, and greatest (first axis)."""
        return np.zeros((2, 2, len(self.quantities)))

    def batches(self) -> Mapping[str, Floats]:
        """For each sample that depends on its order, (2, B, Q) the sides' `Batches.deviations`."""
        return {}

    def distribution_free(self) -> tuple[EndsAt, EndsAt] | None:
        """Limits for the difference and the ratio that hold for any distributions, if needed."""
        return None

    def samples_of(self, side: int) -> Collection[str] | None:
        """The samples that a side uses, if not all."""
        return None

    @property
    def has_bins(self) -> bool:
        """Whether part of an interval is the bins' width, which more observations do not narrow."""
        return False


class Ends(NamedTuple):
    """Limits for a difference and a ratio. The ratio's are NaN where it has no meaning."""

    lower: float
    upper: float
    ratio_lower: float
    ratio_upper: float


@dataclass(frozen=True, eq=False)
class Contrast:
    """One quantity of a variant against its base."""

    quantity: Quantity
    base: float
    value: float
    se: float  # of the difference
    limits: LimitsAt  # of the difference
    ratio_limits: LimitsAt  # NaN where the ratio has no meaning
    used: str  # the interval's method
    terms: Mapping[str, float]  # each sample's part of se²
    sizes: Mapping[str, int]
    narrows: bool = True  # whether more observations would narrow all of the interval
    notices: Sequence[Notice] = ()
    is_exact: bool = False  # whether the difference is known, whatever else is observed
    unbounded: Sequence[bool] = (False, False)  # whether the base lacks a limit, and the variant
    samples: Sequence[Collection[str] | None] = (None, None)  # as in `Pair.samples_of`

    @property
    def difference(self) -> float:
        return self.value - self.base

    @property
    def ratio(self) -> float:
        return self.value / self.base if self.base > 0 and self.value >= 0 else math.nan

    def ends(self, miss: float) -> Ends:
        """Both pairs of limits, each limit with this chance of a miss."""
        return Ends(*self.limits(miss), *self.ratio_limits(miss))


def contrasts(pair: Pair, request: Request, seed: int) -> list[Contrast]:
    """Each quantity's contrast, by the request's method, with limits at any level."""
    with np.errstate(all="ignore"):
        comparison = _Comparison(pair, request, seed)
        return [comparison.contrast(column) for column in range(len(pair.quantities))]


class _Comparison:
    """A pair's differences and the logarithms of its ratios, each on the road to an interval."""

    def __init__(self, pair: Pair, request: Request, seed: int) -> None:
        self.pair, self.request = pair, request
        self.base, self.value = pair.estimates
        self.is_positive = ((pair.estimates > 0) & np.isfinite(pair.estimates)).all(axis=0)
        self.pair_caveats, self.batches = pair.caveats(), cache(pair.batches)
        self.side_caveats = [pair.side_caveats(side, request) for side in (0, 1)]
        self.brackets = _brackets(self.side_caveats)
        self.is_unbounded = np.array(
            [[_has(Open, [*own, *self.pair_caveats]) for own in side] for side in self.side_caveats]
        )
        is_sampled = request.is_default and pair.alone[0].fit().names
        self.free = pair.distribution_free() if is_sampled else None
        self.difference = Road(self._estimand(is_log=False), [request], seed)
        self.log_ratio = Road(self._estimand(is_log=True), [request], seed)
        # The same sum in another order differs in its last digits, and that is no difference.
        self.slack = rounding_slack(self.base)
        self.answers = self.difference.answers(request)
        self.limits, self.ratio_limits = cache(self._limits), cache(self._ratio_limits)

    def contrast(self, column: int) -> Contrast:
        pair, fit, answer = self.pair, self.difference.fit, self.answers[column]
        base, value, slack = (float(each[column]) for each in (self.base, self.value, self.slack))
        value = base if abs(value - base) <= slack else value
        base, value = np.where(self.brackets.is_open[:, column], np.nan, [base, value]).tolist()
        unbounded = self.is_unbounded[:, column].tolist()
        is_exact = _has(Exact, self.difference.caveats(self.request)[column])
        se = 0.0 if is_exact or fit.se[column] <= slack else float(fit.se[column])
        return Contrast(
            answer.quantity,
            base,
            value,
            se if math.isfinite(value - base) else math.nan,
            lambda miss: tuple(self.limits(miss)[:, column].tolist()),
            lambda miss: tuple(self.ratio_limits(miss)[:, column].tolist()),
            answer.interval.used,
            answer.terms,
            dict(zip(fit.names, fit.sizes.tolist(), strict=True)),
            not (any(unbounded) or pair.has_bins),
            answer.interval.notices,
            is_exact,
            unbounded,
            [pair.samples_of(side) for side in (0, 1)],
        )

    def _estimand(self, *, is_log: bool) -> Estimand:
        pair, coefficients = self.pair, OUTWARD * np.ones(len(self.base))
        if is_log:  # the delta method: log(v/b) varies as dv/v - db/b
            coefficients = np.where(self.is_positive, OUTWARD / pair.estimates, 0.0)
        return Estimand(
            pair.log_ratio(coefficients) if is_log else pair.contrast(coefficients),
            pair.quantities,
            caveats=lambda request, is_free: self._caveats(coefficients, is_free, is_log),
            batches=lambda: {n: self._batches(each, is_log) for n, each in self.batches().items()},
            distribution_free=partial(self._distribution_free, is_log) if self.free else None,
            has_light_rule=False,
            terms=pair.alone,
        )

    def _change(self, moves: Floats, is_log: bool) -> Floats:
        """What the difference, or the log ratio, gains from (2, ..., Q) moves of the sides."""
        if is_log:
            return np.asarray(np.log1p(moves[1] / self.value) - np.log1p(moves[0] / self.base))
        return np.asarray(moves[1] - moves[0])

    def _batches(self, deviations: Floats, is_log: bool) -> Batches:
        """The difference, or the log ratio, on the batches of one sample that depends on order.

        A quantile that only one side takes from the sample keeps that side's log scale.
        """
        change, scale = self._change(deviations, is_log), np.full(len(self.base), np.inf)
        if is_log:
            linear = deviations[1] / self.value - deviations[0] / self.base
            return Batches(np.where(np.isfinite(change), change, linear))
        if self.pair.quantities[0].target.kind == "quantile":
            of_base, of_variant = np.count_nonzero(deviations, axis=1) > 0
            scale = np.where(
                of_base != of_variant, np.where(of_base, -self.base, self.value), scale
            )
        return Batches(change, scale)

    def _caveats(self, coefficients: Floats, is_free: bool, is_log: bool) -> Caveats:
        """The caveats of a contrast: the pair's own, and those inherited from its sides."""
        pair, found = self.pair, []
        centre = 0 * self.base if is_log else self.value - self.base
        shifts = self._change(pair.shifts(self.brackets, is_free).swapaxes(0, 1), is_log)
        shifts = np.where(np.isnan(shifts), OUTWARD * np.inf, shifts)
        for column, quantity in enumerate(pair.quantities):
            of_sides = [caveats[column] for caveats in self.side_caveats]
            inherited = (
                caveat.inherited(float(coefficient))
                for caveats, coefficient in zip(of_sides, coefficients[:, column], strict=True)
                for caveat in caveats
                if not (pair.is_same and isinstance(caveat, LeastDistance))
            )
            own = [*self.pair_caveats, *filter(None, inherited)]
            if shifts[:, column].any():
                own.append(Bracket(*(centre[column] + shifts[:, column]).tolist()))
            if all(_has(Exact, side) for side in of_sides):
                own.append(Exact())
            if quantity.target.is_probability and not is_log:
                own.append(Range(-1.0, 1.0))
            found.append(own)
        return found

    def _distribution_free(self, is_log: bool, request: Request) -> list[Interval]:
        assert self.free is not None
        ends = self.free[is_log](request.miss)
        if is_log:
            ends = np.log(ends.clip(0) * self.base / self.value)
        return [Interval(lower, upper, NAME) for lower, upper in ends.T.tolist()]

    def _limits(self, miss: float) -> Floats:
        """(2, Q) the lower and upper limits of the differences."""
        found = _limits_of(self.difference, self.request.with_miss(miss))
        found = np.where(np.isnan(found), OUTWARD * np.inf, found)
        return np.where(np.abs(found) <= self.slack, 0.0, found)

    def _ratio_limits(self, miss: float) -> Floats:
        with np.errstate(all="ignore"):
            difference, ratio = self.limits(miss), self._ratio(miss)
            # Both say whether there is a change at all, and the difference has the last word.
            agrees = np.sign(ratio - 1) == np.sign(difference)
            agrees &= self.is_positive | ~self.is_unbounded.any(axis=0)
            if not agrees.all():
                ratio = np.where(agrees, ratio, self._ratio_from(difference, miss))
            has_ratio = (self.base > 0) & (self.value >= 0)
            return np.where(has_ratio, ratio.clip(0), np.nan)

    def _ratio(self, miss: float) -> Floats:
        """(2, Q) the ratios' limits, from those of their logarithms.

        They are NaN where a side may be 0, as the logarithm is then far from linear.
        """
        sides = zip(self.pair.alone, (self.base, self.value), strict=True)
        logs = _limits_of(self.log_ratio, self.request.with_miss(miss))
        noise = np.maximum(*(side.fit().se / own for side, own in sides))
        is_linear = np.maximum(np.abs(logs), -ndtri(miss) * noise) < _MOST_LOG_DISTANCE
        is_linear |= (np.abs(logs) < TIE_TOLERANCE) | self.pair.follows_logs
        ratio = self.value / self.base * np.exp(logs)
        if self.free:  # those limits need no logarithm
            return np.where(self.is_positive, ratio, self.free[1](miss))
        return np.where(self.is_positive & is_linear, ratio, np.nan)

    def _ratio_from(self, difference: Floats, miss: float) -> Floats:
        """The ratio at each limit of the difference, with the base at its own worse limit."""
        distance = -ndtri(miss) * np.nan_to_num(self.pair.alone[0].fit().se)
        base = self.base + np.where(OUTWARD * difference > 0, -distance, distance)
        return np.asarray(1 + difference / base.clip(0))


def _has(kind: type[Caveat], caveats: Sequence[Caveat]) -> bool:
    return any(isinstance(each, kind) for each in caveats)


def _brackets(sides: Sequence[Caveats]) -> Brackets:
    none = Bracket(0.0, 0.0)
    found = [
        [next((c for c in own if isinstance(c, Bracket)), none) for own in side] for side in sides
    ]
    return Brackets(
        np.array([[each.high - each.low for each in side] for side in found]),
        np.array([[each.is_open for each in side] for side in found]),
    )


def _limits_of(road: Road, request: Request) -> Floats:
    return np.array([(a.interval.lower, a.interval.upper) for a in road.answers(request)]).T
