"""Chooses sample sizes for a budget or for an interval's width, for any model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Protocol, TypeVar

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.inference.allocation.problem import (
    AllocationProblem,
    Surface,
    best_plan,
    cheapest_plan,
    quick_plan,
)
from resamp.inference.allocation.programme import best_sizes
from resamp.inference.allocation.width import Forecast

T = TypeVar("T")

# All four are judgements, which trade a better plan against the time to find it.
_ROUNDS = 4  # of planning anew from the last plan
_FRONTIER = (0, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 1.5, 2, 3, 4, 8)  # multiples of the budget
_MOST_EXCHANGED = 12  # sizes; each exchange costs a whole interval
_FLOORS = (1, 0.85, 0.65, 0.4, 0)  # tried, as parts of the size that all samples afford


class VarianceModel(Protocol):
    """A model's variance at any sample sizes. For a quantile, it may be that of P(X <= it)."""

    @property
    def is_simulated(self) -> bool: ...

    def variance(self, sizes: Ints) -> tuple[float, float]:
        """The true variance, and the error in computing it."""
        ...

    def reported(self, variance: float, sizes: Ints) -> float:
        """The estimate's variance, from a `variance` that for a quantile is its probability's."""
        ...

    def surface(self, sizes: Ints) -> Surface:
        """A cheap approximation of the variance, right up to a factor near these sizes."""
        ...

    def forecast(self, sizes: Ints) -> Forecast:
        """What forecasts the interval's width, for sample sizes near these."""
        ...


@dataclass(frozen=True, eq=False)
class Plan:
    """Sample sizes, with their cost and the variance and width that they give."""

    sizes: Ints
    spent: float
    variance: float = math.nan
    error: float = math.nan  # in computing the variance
    width: float = math.nan
    pilot_error: float = math.nan  # of the width, and relative to it
    shares: Floats | None = None  # of the variance

    def varies_more_than(self, other: "Plan") -> bool:
        """Whether its variance is larger by more than rounding and computing errors explain."""
        return self.variance > other.variance * (1 + 1e-9) + 2 * math.hypot(self.error, other.error)


class Planner:
    """Chooses sample sizes for a budget or a width, and forecasts what they give.

    `hedge` is added to the weights of the exact objective, for samples whose pilot may have missed
    some variance. `taylor` holds the weights and parents of the Taylor objective, if that is in
    use. `width_now` is the width of the pilot samples' interval.
    """

    def __init__(
        self,
        model: VarianceModel,
        allocation: AllocationProblem,
        hedge: Floats,
        taylor: tuple[Floats, Ints] | None = None,
        width_now: float | None = None,
    ) -> None:
        self.model, self.allocation, self.hedge, self.taylor = model, allocation, hedge, taylor
        self.is_proved = True  # the last plan for taylor
        self._surface, self._variance = _remembered(model.surface), _remembered(model.variance)
        self._excess, self._variance_now, self._widest = 0.0, math.inf, math.inf
        self.current = Plan(allocation.have, 0.0)
        if np.array_equal(allocation.have, allocation.least):
            self.current = self.evaluate(allocation.have)
        if width_now is not None:
            # The pilot's own interval corrects the forecast, by less as the samples grow.
            if 0 < self.current.width < math.inf and 0 < width_now < math.inf:
                self._excess = math.log(width_now / self.current.width)
                self._variance_now = self._variance(allocation.have)[0] or math.inf
            self.current = replace(self.current, width=width_now)
            self._widest = width_now if width_now > 0 else math.inf

    def evaluate(self, sizes: Ints, near: Ints | None = None) -> Plan:
        """The cost, variance and width of these sizes, from approximations made at `near`."""
        near = sizes if near is None else near
        forecast, parts = self.model.forecast(near), self._surface(near).shares(sizes)
        if self.model.is_simulated and near is not sizes:
            variance, error = self._scale(near) * self._surface(near).variance(sizes), math.nan
        else:
            variance, error = self._variance(sizes)
        shown = self.model.reported(variance, sizes)
        return Plan(
            sizes,
            self.allocation.spent(sizes),
            shown,
            error * shown / variance if variance else error,
            self._width(forecast, variance, parts, sizes),
            forecast.pilot_error(variance, parts, sizes),
            parts / parts.sum() if parts.any() else None,
        )

    def for_budget(self, budget: float) -> Ints:
        """The best sizes found within this budget."""
        if self.taylor is not None:
            return self._taylor_plan(self.allocation, budget, thorough=True)
        sizes = equal = self.allocation.equal(budget)
        surface = self._hedged(sizes)
        for round_ in range(_ROUNDS):
            before, sizes = sizes, best_plan(self.allocation, surface, budget)
            if surface.joint or surface.variance(sizes) > 0.9995 * surface.variance(before):
                break
            # Later tangents are averaged, which damps both swings and noise.
            weights = self._hedged(sizes).weights
            surface = Surface((surface.weights + weights) / 2 if round_ else weights)
        sizes = min(sizes, equal, key=lambda n: self._variance(n)[0] + self.hedge @ (1 / n))
        if self.model.forecast(sizes).limits is None:
            return sizes
        floored = self._planners(self.allocation, sizes, budget)[1](budget)
        return self._exchanged(
            min(floored, sizes, equal, key=lambda n: self.evaluate(n, sizes).width)
        )

    def for_width(self, width: float) -> Ints | None:
        """The cheapest sizes found for this width. Each round plans anew from the last plan."""
        allocation = self.allocation
        if self.current.width <= width:
            return allocation.have
        samples = len(self.model.forecast(allocation.least).pilot)
        for_a_spread = 2 * (np.arange(len(allocation.have)) < samples)
        allocation = replace(allocation, least=np.maximum(allocation.least, for_a_spread))
        near, best, aim = allocation.least, None, width
        for round_ in range(4 * _ROUNDS):
            sizes = self._cheapest(allocation, near, aim)
            if sizes is None:
                if round_:
                    break
                # Judge again from far larger samples.
                near = np.minimum(allocation.most, allocation.least * 10**4)
                continue
            spent = allocation.spent(near)
            is_settled = abs(allocation.spent(sizes) - spent) <= 1e-3 * spent
            if self.evaluate(sizes).width <= width:
                best = sizes if best is None else min(best, sizes, key=allocation.spent)
            elif is_settled or round_ >= _ROUNDS - 1:
                aim *= 1 - 2e-4 * 1.6**round_
            if best is not None and (is_settled or round_ >= _ROUNDS - 1):
                break
            near = sizes
        if best is None or (better := self._exchanged(best)) is best:
            return best
        along = partial(allocation.in_proportion, np.maximum(better - allocation.least, 0))
        return cheapest_plan(
            allocation, along, along, lambda n: self.evaluate(n, best).width <= width
        )

    def _exchanged(self, sizes: Ints) -> Ints:
        """Improve a plan by moving cost from one sample to the others, while that narrows it.

        A variance cannot show that parts with no failure matter less in parallel than in series.
        """
        allocation, forecast = self.allocation, self.model.forecast(sizes)
        is_quick = forecast.quantile is None and len(sizes) <= _MOST_EXCHANGED
        if self.taylor is not None or forecast.limits is None or not is_quick:
            return sizes
        best, budget = self.evaluate(sizes), allocation.spent(sizes)
        for kept, item in product((0.5, 0.5, 0.0, 0.75), range(len(sizes))):
            added = (best.sizes - allocation.least).astype(np.float64)
            added[item] *= kept
            plan = self.evaluate(allocation.in_proportion(added, budget), sizes)
            if plan.width < 0.99 * best.width:
                best = plan
        return best.sizes

    def frontier(self, best: Plan, budget: float) -> list[tuple[float, Plan]]:
        """The best plans for a range of budgets around this one, each with its budget."""
        allocation, least = self.allocation, self.allocation.spent(self.allocation.least)
        unit = budget or float(allocation.costs[~allocation.fixed].sum())
        budgets = sorted({budget, *(max(multiple * unit, least) for multiple in _FRONTIER)})
        quick = self._planners(allocation, best.sizes, budget)[0]
        plans = []
        for amount in budgets:
            if amount == budget:
                plans.append(best)
            elif not amount:
                plans.append(self.current)
            else:
                tried = [quick(amount)]
                if self.model.forecast(best.sizes).limits is not None:
                    tried.append(allocation.in_proportion(best.sizes - allocation.least, amount))
                plans.append(
                    min((self.evaluate(n, best.sizes) for n in tried), key=lambda p: p.width)
                )
        return list(zip(budgets, _never_rising(plans, budgets.index(budget)), strict=True))

    def _cheapest(self, allocation: AllocationProblem, near: Ints, aim: float) -> Ints | None:
        surface, scale = self._surface(near), self._scale(near)
        forecast = self.model.forecast(near)
        forecast = forecast.anchored(self._variance(near)[0], surface.shares(near), near)

        def is_enough(sizes: Ints) -> bool:
            variance = scale * surface.variance(sizes)
            return self._width(forecast, variance, surface.shares(sizes), sizes) <= aim

        planners = self._planners(allocation, near, allocation.spent(near))
        return cheapest_plan(allocation, *planners, is_enough)

    def _planners(
        self, allocation: AllocationProblem, near: Ints, budget: float
    ) -> tuple[Callable[[float], Ints], Callable[[float], Ints]]:
        """Two functions from a budget near this one to sample sizes: a quick and a careful one."""
        if self.taylor is not None:
            plan = partial(self._taylor_plan, allocation, thorough=False)
            return plan, plan
        surface, forecast = self._hedged(near), self.model.forecast(near)
        if forecast.limits is None:
            return partial(quick_plan, allocation, surface), partial(best_plan, allocation, surface)

        # Such limits allow for a value that any sample may have missed, however little it varies.
        def floored(part: float, amount: float) -> Ints:
            levelled = allocation.levelled(amount, part, len(forecast.pilot))
            return quick_plan(levelled, surface, amount)

        best = min(_FLOORS, key=lambda part: self.evaluate(floored(part, budget), near).width)
        return partial(floored, best), partial(floored, best)

    def _taylor_plan(self, allocation: AllocationProblem, budget: float, *, thorough: bool) -> Ints:
        assert self.taylor is not None
        programme = allocation.programme(self.taylor[0], budget, self.taylor[1])
        sizes, is_proved = best_sizes(programme, thorough=thorough)
        if thorough:
            self.is_proved = is_proved
        return sizes

    def _width(self, forecast: Forecast, variance: float, parts: Floats, sizes: Ints) -> float:
        correction = math.exp(self._excess * min(variance / self._variance_now, 1))
        return min(correction * forecast.width(variance, parts, sizes), self._widest)

    def _scale(self, sizes: Ints) -> float:
        return self._variance(sizes)[0] / (self._surface(sizes).variance(sizes) or math.inf)

    def _hedged(self, sizes: Ints) -> Surface:
        surface = self._surface(sizes)
        return replace(surface, weights=surface.weights + self.hedge)


def _remembered(function: Callable[[Ints], T]) -> Callable[[Ints], T]:
    cached = cache(lambda sizes: function(np.array(sizes)))
    return lambda sizes: cached(tuple(sizes.tolist()))


def _never_rising(plans: list[Plan], chosen: int) -> list[Plan]:
    """The plans for rising budgets, with widths that never rise.

    A larger budget can buy a smaller one's plan. Below the chosen plan, a narrower forecast comes
    from samples too small to show their spread, and is not believed.
    """
    plans = list(plans)
    for place in range(chosen + 1, len(plans)):
        if plans[place].width > plans[place - 1].width:
            plans[place] = plans[place - 1]
    for place in reversed(range(chosen)):
        if plans[place].width < plans[place + 1].width:
            plans[place] = replace(plans[place], width=plans[place + 1].width)
    return plans
