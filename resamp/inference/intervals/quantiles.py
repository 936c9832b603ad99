"""A quantile's interval: the thresholds t at which the interval for P(X <= t) holds p."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from resamp.core.arrays import Floats, Ints, just_above
from resamp.core.codes import Code
from resamp.core.targets import Target
from resamp.inference.intervals import notices
from resamp.inference.intervals.road import Estimand, answers
from resamp.inference.model import FitOnly, Model
from resamp.inference.types import Interval, Quantity, Request, Side

_PROBES = 15  # thresholds tried for each limit in each round, so a bracket shrinks 16-fold
_RESOLUTION = 0.01  # a search ends when its bracket is this part of the limit's distance
_OPPOSITE: dict[Side, Side] = {"both": "both", "lower": "upper", "upper": "lower"}
# These describe the probability at one threshold, and say nothing about the quantile.
_LOCAL_CODES = (Code.NO_FAILURE_SEEN, Code.COLLAPSED_INTERVAL, Code.UNBOUNDED_INTERVAL)


class Curve(Protocol):
    """An estimated distribution, whose quantiles get intervals by inverting probabilities'."""

    @property
    def bounds(self) -> tuple[float, float]:
        """The values that the quantity cannot pass."""
        ...

    @property
    def support(self) -> Floats:
        """The sorted values that the estimated distribution can take."""
        ...

    def quantile(self, probability: float) -> float: ...

    def below(self, thresholds: Floats) -> Model:
        """The model of P(X <= t) for each t."""
        ...


def quantile_estimand(curve: Curve, quantity: Quantity, least_span: float = 0.0) -> Estimand:
    """A quantile, with the standard error of P(X <= t) at it times the slope dt/dP.

    The slope is taken across two of those errors on each side, or across `least_span`.
    """
    probability = quantity.target.at
    assert probability is not None
    estimate = float(curve.quantile(probability))
    place = _place(curve, estimate)
    step = curve.below(thresholds_at(curve.support, np.array([place - 1, place]))).fit()
    low, high = slope_span(probability, max(2 * float(np.sqrt(np.mean(step.se**2))), least_span))
    slope = (curve.quantile(high) - curve.quantile(low)) / (high - low) if high > low else 0.0
    fit = replace(
        step,
        estimate=np.array([estimate]),
        terms=step.terms.mean(axis=0, keepdims=True) * slope**2,
        mc_error=np.sqrt(np.mean(step.mc_error**2, keepdims=True)) * slope,
        is_probability=False,
        bounds=curve.bounds,
        draws=np.inf,
    )
    inverted = partial(inverted_interval, curve, probability, estimate)
    return Estimand(FitOnly(fit), [quantity], inverted=lambda *given: [inverted(*given)])


def slope_span(probability: float, reach: float) -> tuple[float, float]:
    """The probabilities `reach` away on each side. They stop short of 0 and 1, where the sum of
    every sample's extreme would make a quantile's slope far too steep."""
    low = max(probability - reach, probability / 5)
    return low, min(probability + reach, 1 - (1 - probability) / 5)


@dataclass
class _Search:
    """One limit's bracket, as places in the support. Place -1 is below all of it."""

    request: Request  # for the probability
    end: int  # of the quantile's interval: 0 for lower, 1 for upper
    inside: int  # the farthest place known to lie within the interval
    outside: int  # the nearest known to lie beyond it; at first, one past the last place
    last: Interval | None = None  # the probability's interval that decided it
    slack: float = math.nan  # how far within the probability's interval p lies, at `inside`
    excess: float = math.nan  # and how far beyond it, at `outside`

    def probes(self) -> Ints:
        """Places strictly within the bracket, going outward and including both extremes."""
        step = 1 if self.end else -1
        count = min(abs(self.outside - self.inside) - 1, _PROBES)
        return np.rint(np.linspace(self.inside + step, self.outside - step, count)).astype(np.int64)

    def narrow(self, found: dict[int, Interval], probability: float) -> None:
        for place in self.probes().tolist():
            self.last = found[place]
            beyond = self.last.lower - probability if self.end else probability - self.last.upper
            if beyond > 0:
                self.outside, self.excess = place, beyond
                return
            self.inside, self.slack = place, -beyond

    def done(self, support: Floats, estimate: float) -> bool:
        if abs(self.outside - self.inside) <= 1:
            return True
        if not 0 <= self.outside < len(support):
            return False
        near, far = support[np.clip([self.inside, self.outside], 0, None)]
        return bool(abs(far - near) <= _RESOLUTION * abs(near - estimate))

    def limit(self, support: Floats) -> float:
        """The confidence limit that the finished search has found.

        The estimated distribution is flat between places, so the limit is at a step.
        """
        place, outward = (self.outside, 1) if self.end else (self.outside + 1, -1)
        if not 0 <= place < len(support):
            return outward * math.inf
        # A step stands for the stretch halfway to its neighbours. Where the crossing lies in the
        # outer half, auto moves out to it; never in, which would drop a tied value.
        part = self.slack / (self.slack + self.excess) - 0.5
        if self.request.is_default and part > 0 and 0 <= place + outward < len(support):
            return float(support[place] + part * (support[place + outward] - support[place]))
        return float(support[place])


def inverted_interval(
    curve: Curve, probability: float, estimate: float, request: Request, seed: int
) -> Interval:
    """A quantile's interval, by a search outward from the estimate.

    Every round of the search uses the same resamples.
    """
    support, place = curve.support, _place(curve, estimate)
    starts = {0: (place, -2), 1: (place - 1, len(support))}
    opposite = replace(request, side=_OPPOSITE[request.side])
    searches = [_Search(opposite, end, *starts[end]) for end in request.levels]
    while live := [search for search in searches if not search.done(support, estimate)]:
        places = np.unique(np.concatenate([search.probes() for search in live]))
        thresholds = thresholds_at(support, places)
        quantities = [Quantity(Target("below", at)) for at in thresholds.tolist()]
        found = answers(Estimand(curve.below(thresholds), quantities), [opposite], seed)
        for search in live:
            search.narrow(
                {p: a.interval for p, a in zip(places.tolist(), found, strict=True)}, probability
            )
    return _interval(curve, searches)


def _interval(curve: Curve, searches: list[_Search]) -> Interval:
    bounds = curve.bounds
    ends, notes, used, calibration = list(bounds), [], [], []
    for search in searches:
        assert search.last is not None
        side = "upper" if search.end else "lower"
        limit = search.limit(curve.support)
        ends[search.end] = min(max(limit, bounds[0]), bounds[1])
        notes += [notice for notice in search.last.notices if notice.code not in _LOCAL_CODES]
        if np.isinf(limit):
            notes.append(notices.quantile_beyond_data(side))
        used.append(search.last.used)
        calibration += [
            replace(row, limit="upper" if search.end else "lower")
            for row in search.last.calibration
            if row.limit != side
        ]
    method = searches[0].request.method
    name = used[0] if method == "auto" else method
    found = Interval(ends[0], ends[1], name, tuple(dict.fromkeys(notes)), tuple(calibration))
    return untied(found, curve, searches[0].request.side)


def untied(interval: Interval, curve: Curve, side: Side) -> Interval:
    """A quantile's interval, widened if ties left it no width. A coarse timer causes those."""
    if len(curve.support) == 1:
        lower, upper = curve.bounds
        return replace(interval, lower=lower, upper=upper, notices=(notices.NO_SPREAD,))
    if interval.lower != interval.upper or side != "both":
        return interval
    beside = np.clip(_place(curve, interval.lower) + np.array([-1, 1]), 0, len(curve.support) - 1)
    lower, upper = ((curve.support[beside] + interval.lower) / 2).tolist()
    notes = (*interval.notices, notices.TIED_QUANTILE)
    return replace(interval, lower=lower, upper=upper, notices=notes)


def _place(curve: Curve, value: float) -> int:
    return max(int(np.searchsorted(curve.support, just_above(value), side="right")) - 1, 0)


def thresholds_at(support: Floats, places: Ints) -> Floats:
    """The support's values at these places. Place -1 lies just below all of it."""
    beneath = support[0] - 1e-6 * (max(abs(support[0]), support[-1] - support[0]) or 1.0)
    return np.where(places < 0, beneath, support[np.maximum(places, 0)])
