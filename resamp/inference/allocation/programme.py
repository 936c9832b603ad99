"""The whole sizes that minimise a linearised variance within a budget, by dynamic programming.

Each item v, a sample or a node above samples, has D_v = w_v/n_v + (1 − 1/n_v) Σ D_child, and the
aim is the least sum of D over the top items (Andronov and Fioshin 1999). Their Bellman function
is α w_v + (1 − α) D_v, so α does not affect the choice. The backward pass keeps, for each subtree,
the least D at each cost; the forward pass reads off the sizes.

A Lagrangian bound first drops every state that cannot beat a good plan, which keeps the answer
exact and makes the work grow with about the square root of the budget.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from resamp.core.arrays import Floats, Ints

ROUNDING = 1 + 1e-12  # so that three at 0.1 fit in 0.3
_PAIRS = (2e4, 4e6)  # limits on memory: pairs of states in one step of a first pass, and a last


@dataclass(frozen=True, eq=False)
class Programme:
    """An integer programme: sizes for a tree of items, within bounds and a budget.

    Items come before their parents. `budget` pays for what is added to `low`.
    """

    weights: Floats
    parents: Ints  # -1 for a top item
    costs: Floats
    low: Ints
    high: Ints
    budget: float

    def loss(self, sizes: Ints) -> float:
        return float(self.passed(sizes) * self.weights @ (1 / sizes))

    def passed(self, sizes: Ints) -> Floats:
        """Each item's factor in the variance: the product of 1 − 1/n over the nodes above it."""
        parts = np.ones(len(sizes))
        for item in np.flatnonzero(self.parents >= 0)[::-1]:
            parts[item] = parts[self.parents[item]] * (1 - 1 / sizes[self.parents[item]])
        return parts

    def spent(self, sizes: Ints) -> float:
        return float(self.costs @ (sizes - self.low))


def best_sizes(programme: Programme, *, thorough: bool = True) -> tuple[Ints, bool]:
    """The sizes of least variance, and whether the search was exhaustive and so proves it."""
    affordable = np.minimum(programme.budget * ROUNDING / programme.costs, 2.0**50)
    high = np.minimum(programme.high, programme.low + affordable.astype(np.int64))
    programme = replace(programme, high=np.where(programme.weights > 0, high, programme.low))
    # Plans may tie exactly, and the machine's rounding must not choose between them.
    programme = replace(
        programme, weights=np.array([float(f"{w:.12g}") for w in programme.weights])
    )
    best = _good_sizes(programme)
    if np.array_equal(best, programme.high):
        return best, True
    for pairs in _PAIRS if thorough else _PAIRS[:1]:
        search = _Search(programme, best, pairs)
        best = _first_best(programme, [best, search.run()])
        if search.is_exhaustive:
            return best, True
    return best, False


def _first_best(programme: Programme, plans: list[Ints]) -> Ints:
    """The first plan whose variance is the least, to within rounding."""
    least = min(map(programme.loss, plans))
    return next(plan for plan in plans if not programme.loss(plan) > least * (1 + 1e-14))


def greedy_sizes(programme: Programme, weights: Floats) -> Ints:
    """Sizes that nearly minimise Σ weights / n: by a Lagrange multiplier, and then greedily."""
    sizes = programme.low
    while True:
        left = programme.budget * ROUNDING - programme.spent(sizes)
        is_open = (programme.costs <= left) & (sizes < programme.high) & (weights > 0)
        if not is_open.any():
            return sizes
        high = np.where(is_open, programme.high, sizes)
        sizes = _priced(replace(programme, low=sizes, high=high, budget=left), weights)[1]
        left = programme.budget * ROUNDING - programme.spent(sizes)
        for item in np.argsort(-weights / programme.costs / sizes / (sizes + 1), kind="stable"):
            if sizes[item] < high[item] and programme.costs[item] <= left:
                sizes[item] += 1
                left -= programme.costs[item]


def _priced(programme: Programme, weights: Floats) -> tuple[float, Ints]:
    """The least Lagrange multiplier at which the best sizes fit the budget, and those sizes."""

    def wanted(price: float) -> Ints:
        sizes = np.ceil(np.sqrt(0.25 + weights / programme.costs / price) - 0.5)
        return np.asarray(np.clip(sizes, programme.low, programme.high), dtype=np.int64)

    high_price = float((weights / programme.costs).max()) or 1.0
    low_price = high_price * 1e-40
    for _ in range(44):
        price = high_price * (low_price / high_price) ** 0.5
        if programme.spent(wanted(price)) <= programme.budget:
            high_price = price
        else:
            low_price = price
    return high_price, wanted(high_price)


def _good_sizes(programme: Programme) -> Ints:
    plans = [greedy_sizes(programme, programme.weights)]
    if (programme.parents < 0).all():
        return plans[0]
    for _ in range(3):
        sizes, beneath = np.maximum(plans[-1], 2), np.zeros(len(programme.weights) + 1)
        for item, parent in enumerate(programme.parents):
            own = (programme.weights[item] - beneath[item]) / sizes[item]
            beneath[parent] += beneath[item] + own
        slopes = programme.passed(sizes) * (programme.weights - beneath[:-1])
        plans.append(greedy_sizes(programme, slopes))
    return _first_best(programme, plans)


@dataclass(frozen=True, eq=False)
class _States:
    """A subtree's Pareto front of cost and variance, with pointers to recover the sizes."""

    cost: Floats
    loss: Floats
    excess: Floats  # the least by which a plan that holds it passes the lower bound
    sources: tuple[tuple["_States", Ints], ...] = ()
    item: int = -1  # with `sizes`, for the states of one item alone
    sizes: Ints | None = None

    def write(self, state: int, sizes: Ints) -> None:
        pending = [(self, state)]
        while pending:
            states, state = pending.pop()
            if states.sizes is not None:
                sizes[states.item] = states.sizes[state]
            pending += [(source, int(chosen[state])) for source, chosen in states.sources]


class _Search:
    """One pass of the dynamic programme, over the states that could beat the plan `good`."""

    def __init__(self, programme: Programme, good: Ints, pairs: float) -> None:
        self.programme, self.good, self.pairs = programme, good, pairs
        self.is_exhaustive = True
        self.low, self.high = programme.low, programme.high
        for _ in range(12):
            before = int((self.high - self.low).sum())
            self._narrow()
            if (self.high - self.low).sum() == before:
                break

    def _narrow(self) -> None:
        """Shrink the range of each size to where a plan as good as `good` could lie."""
        whole = self.programme
        self.weights = whole.weights * whole.passed(self.low)  # no plan in range passes less
        left = whole.budget * ROUNDING - whole.spent(self.low)
        narrowed = replace(whole, low=self.low, high=self.high, budget=left)
        price, sizes = _priced(narrowed, self.weights)
        self.prices = price * whole.costs
        self.least = self.weights / sizes + self.prices * sizes
        bound = float(self.weights @ (1 / sizes)) - price * (left - narrowed.spent(sizes))
        self.gap = max(whole.loss(self.good) * (1 + 1e-13) - bound, 0) + 1e-14 * self.least.sum()
        most = self.least + self.gap  # the sizes at which w/n + price × n reaches this
        root = most + np.sqrt(np.maximum(most**2 - 4 * self.weights * self.prices, 0))
        low = np.maximum(self.low, np.ceil(2 * self.weights / root - 1e-3))
        high = np.minimum(self.high, np.floor(root / (2 * self.prices) + 1e-3))
        self.low = np.minimum(low, self.good).astype(np.int64)
        self.high = np.maximum(high, self.good).astype(np.int64)

    def run(self) -> Ints:
        children: dict[int, list[_States]] = {}
        for item, parent in enumerate(self.programme.parents.tolist()):
            states = self._alone(item)
            if item in children:
                below = reduce(self._joined, children.pop(item))
                states = self._joined(states, below, is_node=True)
            children.setdefault(parent, []).append(states)
        top, sizes = reduce(self._joined, children[-1]), self.good.copy()
        if len(top.cost):
            top.write(int(np.argmin(top.loss)), sizes)
        return sizes

    def _alone(self, item: int) -> _States:
        whole, count = self.programme, self.high[item] - self.low[item] + 1
        stride = int(np.ceil(count / self.pairs))
        self.is_exhaustive &= stride == 1
        sizes = np.arange(self.low[item], self.high[item] + 1, stride)
        excess = self.weights[item] / sizes + self.prices[item] * sizes - self.least[item]
        cost = whole.costs[item] * (sizes - whole.low[item])
        return _States(cost, whole.weights[item] / sizes, excess, (), item, sizes)

    def _joined(self, a: _States, b: _States, *, is_node: bool = False) -> _States:
        """The Pareto front of two siblings or, with `is_node`, of a node `a` and its children."""
        rows, columns = np.arange(len(a.cost)), np.arange(len(b.cost))
        while len(rows) * len(columns) > self.pairs:
            self.is_exhaustive = False
            if len(rows) > len(columns):
                rows = rows[::2]
            else:
                columns = columns[::2]
        i, j = np.nonzero(a.excess[rows, None] + b.excess[columns] <= self.gap)
        i, j = rows[i], columns[j]
        cost = a.cost[i] + b.cost[j]
        order = np.argsort(cost, kind="stable")
        order = order[cost[order] <= self.programme.budget * ROUNDING]
        i, j, cost = i[order], j[order], cost[order]
        passed = 1 - 1 / a.sizes[i] if is_node and a.sizes is not None else 1
        loss = a.loss[i] + b.loss[j] * passed
        kept = np.flatnonzero(loss < np.minimum.accumulate(np.append(np.inf, loss))[:-1])
        kept = kept[np.append(cost[kept][1:], np.inf)[: len(kept)] > cost[kept] * (1 + 1e-14)]
        i, j = i[kept], j[kept]
        return _States(cost[kept], loss[kept], a.excess[i] + b.excess[j], ((a, i), (b, j)))
