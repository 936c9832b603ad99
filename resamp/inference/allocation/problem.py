"""Finds the whole sample sizes that minimise a variance within a budget, for any model."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.inference.allocation.programme import ROUNDING, Programme, best_sizes, greedy_sizes

MOST_OBSERVATIONS = 10**9  # of one sample
_NEIGHBOURS = 12_000  # a limit on time: the plans tried in each round of the final search


@dataclass(frozen=True, eq=False)
class AllocationProblem:
    """Sizes in hand, unit costs and bounds for a sample-size allocation, by sample or node."""

    names: list[str]
    have: Ints
    costs: Floats
    least: Ints  # the smallest sizes that a plan may have; never below `have`
    fixed: Bools  # these stay at `have`

    @property
    def most(self) -> Ints:
        return np.where(self.fixed, self.least, np.maximum(self.least, MOST_OBSERVATIONS))

    def spent(self, sizes: Ints) -> float:
        return float(f"{self.costs @ (sizes - self.have):.13g}")  # 3 × 0.1 is 0.3

    def programme(self, weights: Floats, budget: float, parents: Ints | None = None) -> Programme:
        parents = np.full(len(weights), -1) if parents is None else parents
        return Programme(weights, parents, self.costs, self.least, self.most, self._spare(budget))

    def _spare(self, budget: float) -> float:
        return max(budget * ROUNDING - self.spent(self.least), 0.0)

    def equal(self, budget: float) -> Ints:
        """The sizes that add equally many to each sample, or more where `least` needs it."""
        return self._raised(self.have, self.most, budget)

    def levelled(self, budget: float, part: float, count: int) -> "AllocationProblem":
        """The problem with a floor under its first `count` sizes.

        The floor is `part` of the largest size that they could all have within the budget.
        """
        most = np.where(np.arange(len(self.names)) < count, self.most, self.least)
        level = self._raised(0 * self.have, most, budget)[:count].min()
        return replace(self, least=np.clip(int(part * level), self.least, most))

    def in_proportion(self, added: Ints | Floats, budget: float) -> Ints:
        """The `least` sizes, with the rest of the budget spent in proportion to `added`."""
        more = np.floor(added * self._spare(budget) / (self.costs @ added or math.inf))
        return np.minimum(self.least + more, self.most).astype(np.int64)

    def _raised(self, start: Ints, most: Ints, budget: float) -> Ints:
        def raised(by: int) -> Ints:
            return np.clip(start + by, self.least, most)

        steps = range(1, MOST_OBSERVATIONS + 1)
        return raised(bisect_right(steps, budget * ROUNDING, key=lambda by: self.spent(raised(by))))


@dataclass(frozen=True, eq=False)
class Surface:
    """A variance as a function of sample sizes: Σ weights / n, and a non-separable part."""

    weights: Floats
    joint: Callable[[Floats], Floats] | None = None  # (B, K) sizes -> (B,)

    def variances(self, sizes: Ints | Floats) -> Floats:
        separate = (1 / sizes) @ self.weights
        return separate if self.joint is None else separate + self.joint(sizes.astype(np.float64))

    def variance(self, sizes: Ints) -> float:
        return float(self.variances(sizes[None])[0])

    def shares(self, sizes: Ints) -> Floats:
        """For each sample, the variance that would go if that sample were infinite."""
        if self.joint is None:
            return self.weights / sizes
        endless = np.where(np.eye(len(sizes), dtype=bool), np.inf, sizes)
        return np.maximum(self.variance(sizes) - self.variances(endless), 0.0)


def best_plan(allocation: AllocationProblem, surface: Surface, budget: float) -> Ints:
    """The sizes of least variance within a budget: exact if it is Σ w/n, and else a local best."""
    near = quick_plan(allocation, surface, budget)
    programme = allocation.programme(surface.shares(near) * near, budget)
    tangent, _ = best_sizes(programme, thorough=surface.joint is None and len(near) <= 12)
    if surface.joint is None:
        return tangent
    sizes = min(tangent, near, key=surface.variance)
    while True:
        plans = _neighbours(allocation, sizes, budget)
        variances = surface.variances(plans)
        if not len(plans) or variances.min() >= surface.variance(sizes) * (1 - 1e-11):
            return sizes
        sizes = plans[np.argmin(variances)]


def quick_plan(allocation: AllocationProblem, surface: Surface, budget: float) -> Ints:
    """Good sizes, found quickly by following the variance's tangent in 1/n a few times."""
    if surface.joint is None:
        return greedy_sizes(allocation.programme(surface.weights, budget), surface.weights)
    plans = [allocation.equal(budget)]
    for _ in range(4):
        sizes = np.maximum(plans[-1], 2)  # a node of one element would hide all beneath it
        weights = surface.shares(sizes) * sizes
        plans.append(greedy_sizes(allocation.programme(weights, budget), weights))
        if np.array_equal(plans[-1], plans[-2]):
            break
    return min(reversed(plans), key=surface.variance)


def cheapest_plan(
    allocation: AllocationProblem,
    quick: Callable[[float], Ints],
    careful: Callable[[float], Ints],
    is_enough: Callable[[Ints], bool],
) -> Ints | None:
    """The cheapest sizes that pass `is_enough`, by bisecting the budget; None if none do."""
    low, step = allocation.spent(allocation.least), float(allocation.costs[~allocation.fixed].min())
    if is_enough(allocation.least):
        return allocation.least
    extra, most = step, allocation.spent(allocation.most)
    while not is_enough(best := quick(low + extra)):
        if extra > most:
            return None
        extra *= 8
    low, tolerance = low + (extra / 8 if extra > step else 0), 1e-3 * step
    for planner in (quick, careful):
        # The careful plan for a budget is a little better, so it is tried from the top down.
        floor, drop = low, tolerance if planner is careful else math.inf
        while (high := allocation.spent(best)) - floor > max(tolerance, 1e-7 * high) * 1.5:
            budget = max(high - max(drop, 1e-7 * high), (floor + high) / 2)
            if is_enough(plan := planner(budget)):
                best, drop = plan, 2 * max(drop, high - allocation.spent(plan))
            elif planner is careful and budget >= high - 1.5 * max(tolerance, 1e-7 * high):
                break
            else:
                floor, drop = budget, tolerance if planner is careful else drop
    return best


def _neighbours(allocation: AllocationProblem, sizes: Ints, budget: float) -> Ints:
    """Plans that change a few sizes a little, and spend the rest of the budget on one other."""
    free, plans = np.flatnonzero(~allocation.fixed), []
    moves = _moves(len(free) - 1, _NEIGHBOURS // len(free))
    for filled in free:
        moved = np.tile(sizes, (len(moves), 1))
        moved[:, free[free != filled]] += moves
        left = budget * ROUNDING - (moved - allocation.have) @ allocation.costs
        more = np.minimum(
            np.floor(left / allocation.costs[filled]), allocation.most[filled] - sizes[filled]
        )
        moved[:, filled] += np.maximum(more, -sizes[filled]).astype(np.int64)
        plans.append(moved[((moved >= allocation.least) & (moved <= allocation.most)).all(axis=1)])
    return np.concatenate(plans)


@cache
def _moves(dimensions: int, most: int) -> Ints:
    """The integer vectors in the largest L1 ball that has at most `most` of them."""

    def count(length: int) -> int:
        terms = range(min(dimensions, length) + 1)
        return sum(2**k * math.comb(dimensions, k) * math.comb(length, k) for k in terms)

    length = 1
    while length < 200 and count(length + 1) <= most:
        length += 1
    moves, steps = np.zeros((1, 0), dtype=np.int64), np.arange(-length, length + 1)
    for _ in range(dimensions):
        i, j = np.nonzero(np.abs(moves).sum(axis=1)[:, None] + np.abs(steps) <= length)
        moves = np.column_stack([moves[i], steps[j]])
    return moves
