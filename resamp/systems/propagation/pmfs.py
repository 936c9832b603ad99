"""The probability mass function (pmf) of a node, as a function of the observations' weights.

Weights are (points, columns) arrays: a column for each resample. `backward` takes the derivative
of a result with respect to a pmf's weights, and gives those with respect to its children's, up to
a constant. A single column broadcasts. A support may start at -inf and end at +inf.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse only when that is used

from resamp.core.arrays import Bools, Floats, Ints, just_above

RARE = 1e-6  # a smaller chance is never had by subtracting from 1, so ten of its digits hold
_LONG = 2**13  # points; with fewer, many columns run at once, and a sparse matrix is quicker


class NotPropagable(Exception):
    """This tree's draws depend on each other in a way that the pmfs cannot follow."""


class TooLarge(NotPropagable):
    """The supports outgrow what is allowed."""


class Pmf:
    """A probability mass function. This base class is one that no observation changes."""

    children: tuple["Pmf", ...] = ()
    varies = False
    cost = 0  # roughly, the array cells that one column touches

    def __init__(self, support: Floats, weights: Floats, *, exact: bool = True) -> None:
        self.support = support
        self.base = weights[:, None]  # the weights on the samples in hand
        self.guide = self.base  # the same if unseen rows had weight: where points are needed
        self.exact = exact

    def __len__(self) -> int:
        return len(self.support)

    @property
    def width(self) -> int:
        """The rows of the largest array that `backward` makes for each column of its adjoint."""
        return len(self)

    def derive(
        self, support: Floats, children: Sequence["Pmf"], cost: int, exact: bool = True
    ) -> None:
        self.support, self.children, self.cost = support, tuple(children), cost
        self.varies = any(child.varies for child in children)
        self.exact = exact and all(child.exact for child in children)
        self.base = self.guide = self.forward([child.base for child in children])
        if any(child.guide is not child.base for child in children):
            self.guide = self.forward([child.guide for child in children])

    @cached_property
    def finite(self) -> slice:
        """The slice of the support that is finite."""
        return slice(int(self.support[0] == -np.inf), len(self) - int(self.support[-1] == np.inf))

    @property
    def is_event(self) -> bool:
        """Whether it takes two values at most, as a test does, or the cost of a failure."""
        return len(self) <= 2

    @cached_property
    def middle(self) -> int:
        """The index of the median in the support."""
        return int(np.searchsorted(np.cumsum(self.base[:-1, 0]), 0.5))

    @property
    def offsets(self) -> tuple[float, Floats]:
        """The median, and each point's distance above it; 0 for an infinite point."""
        offsets, finite = np.zeros(len(self)), self.finite
        if finite.start >= finite.stop:
            return 0.0, offsets
        centre = self.support[min(max(self.middle, finite.start), finite.stop - 1)]
        offsets[finite] = self.support[finite] - centre
        return float(centre), offsets

    def forward(self, weights: Sequence[Floats]) -> Floats:
        return self.base

    def backward(self, weights: Sequence[Floats], adjoint: Floats) -> list[Floats]:
        return []

    def transformed(self, support: Floats, matrix: Any, exact: bool = True) -> "Pmf":
        """The pmf with weights `matrix @ weights` on a new support."""
        return Linear(self, support, matrix, exact)

    def in_runs(self, support: Floats, sizes: Ints) -> "Pmf":
        """The pmf with each run of `sizes` neighbouring points merged into one."""
        if len(self) >= _LONG and not isinstance(self, Binary):
            return Binned(self, support, sizes)
        run = np.repeat(np.arange(len(sizes)), sizes)
        return self.transformed(support, scatter(run, len(sizes)))

    def mapped(self, values: Floats) -> "Pmf":
        """The pmf of a function, given its value at each point."""
        if len(self) > 1 and _is_new(values).all():
            return Relabelled(self, values)
        support, index = merge_ties(values)
        if len(support) == 1:
            return Pmf(support, np.ones(1), exact=self.exact)
        return self.transformed(support, scatter(index, len(support)))

    def quantiles(self, probabilities: Floats) -> Floats:
        wanted = reaching(probabilities)
        from_below = np.searchsorted(np.cumsum(self.base[:-1, 0]), wanted)
        from_above = np.searchsorted(np.cumsum(self.base[:0:-1, 0]), 1 - wanted, side="right")
        return self.support[np.where(wanted <= 0.5, from_below, len(self) - 1 - from_above)]


def reaching(probability: Floats | float) -> Floats:
    """The least computed chance that counts as `probability`, allowing for rounding."""
    tail = np.minimum(probability, 1 - probability)
    return np.asarray(probability * (1 - 2e-16) - 1e-11 * tail)


def constant(value: float) -> Pmf:
    return Pmf(np.array([value]), np.ones(1))


class EmpiricalPmf(Pmf):
    """The pmf of which distinct row of a sample is picked. A `Graph` supplies its weights."""

    varies = True

    def __init__(self, counts: Floats, shares: Floats) -> None:
        super().__init__(np.broadcast_to(0.0, len(counts)), shares)  # rows have no values yet
        self.cost = len(counts)
        if not counts.all():
            filled = np.where(counts > 0, counts, min(counts[counts > 0].min(), 1) / 2)
            self.guide = filled[:, None] / filled.sum()


class Relabelled(Pmf):
    """The pmf of an increasing function of a variable: the same weights on other points."""

    def __init__(self, child: Pmf, support: Floats) -> None:
        self.derive(support, [child], 0)

    def forward(self, weights: Sequence[Floats]) -> Floats:
        return weights[0]

    def backward(self, weights: Sequence[Floats], adjoint: Floats) -> list[Floats]:
        return [adjoint]

    def transformed(self, support: Floats, matrix: Any, exact: bool = True) -> Pmf:
        return self.children[0].transformed(support, matrix, exact)


class Linear(Pmf):
    """A pmf whose weights are a fixed matrix times those of another."""

    def __init__(self, child: Pmf, support: Floats, matrix: Any, exact: bool = True) -> None:
        self.matrix = matrix
        self.derive(support, [child], matrix.size, exact)

    def forward(self, weights: Sequence[Floats]) -> Floats:
        return np.asarray(self.matrix @ weights[0])

    def backward(self, weights: Sequence[Floats], adjoint: Floats) -> list[Floats]:
        return [np.asarray(self.matrix.T @ adjoint)]


class Binned(Pmf):
    """A long pmf with runs of neighbouring points merged."""

    def __init__(self, child: Pmf, support: Floats, sizes: Ints) -> None:
        self.sizes, self.starts = sizes, np.cumsum(sizes) - sizes
        self.derive(support, [child], len(child))

    def forward(self, weights: Sequence[Floats]) -> Floats:
        return np.add.reduceat(weights[0], self.starts, axis=0)

    def backward(self, weights: Sequence[Floats], adjoint: Floats) -> list[Floats]:
        return [np.repeat(adjoint, self.sizes, axis=0)]


class Binary(Pmf):
    """The pmf of a function of two independent variables; `matrix` maps pairs to results."""

    def __init__(self, a: Pmf, b: Pmf, support: Floats, matrix: Any, exact: bool = True) -> None:
        self.matrix = matrix
        self.derive(support, [a, b], len(a) * len(b), exact)

    @classmethod
    def of(cls, a: Pmf, b: Pmf, values: Floats) -> Pmf:
        support, index = merge_ties(values.ravel())
        if len(support) == 1:
            return Pmf(support, np.ones(1), exact=a.exact and b.exact)
        return cls(a, b, support, scatter(index, len(support)))

    @property
    def width(self) -> int:
        return self.cost

    def forward(self, weights: Sequence[Floats]) -> Floats:
        joint = weights[0][:, None] * weights[1][None]
        return np.asarray(self.matrix @ joint.reshape(-1, joint.shape[-1]))

    def backward(self, weights: Sequence[Floats], adjoint: Floats) -> list[Floats]:
        a, b = weights
        joint = (self.matrix.T @ adjoint).reshape(len(a), len(b), -1)
        return [np.einsum("ijc,jc->ic", joint, b), np.einsum("ijc,ic->jc", joint, a)]

    def transformed(self, support: Floats, matrix: Any, exact: bool = True) -> Pmf:
        if isinstance(matrix, np.ndarray):
            return super().transformed(support, matrix, exact)
        a, b = self.children
        return Binary(a, b, support, matrix @ self.matrix, exact and self.exact)


class Mixture(Pmf):
    """A mixture of pmfs: case j has the chance that `selector` gives its point j."""

    def __init__(self, selector: Pmf, cases: Sequence[Pmf]) -> None:
        support, index = merge_ties(np.concatenate([case.support for case in cases]))
        self.places = np.split(index, np.cumsum([len(case) for case in cases])[:-1])
        self.derive(support, [selector, *cases], len(index))

    def forward(self, weights: Sequence[Floats]) -> Floats:
        total = np.zeros((len(self), max(w.shape[1] for w in weights)))
        for chance, case, places in zip(weights[0], weights[1:], self.places, strict=True):
            total[places] += chance * case
        return total

    def backward(self, weights: Sequence[Floats], adjoint: Floats) -> list[Floats]:
        own = [adjoint[places] for places in self.places]
        means = [(part * case).sum(axis=0) for part, case in zip(own, weights[1:], strict=True)]
        cases = [chance * part for chance, part in zip(weights[0], own, strict=True)]
        return [np.stack(np.broadcast_arrays(*means)), *cases]


def merge_ties(values: Floats) -> tuple[Floats, Ints]:
    """The distinct values in order, and the place of each value among them."""
    order = None if (values[1:] >= values[:-1]).all() else np.argsort(values)
    ordered = values if order is None else values[order]
    is_new = _is_new(ordered)
    index = np.cumsum(is_new) - 1
    if order is not None:
        index[order] = index.copy()
    return ordered if is_new.all() else ordered[is_new], index


def distinct_values(values: Floats) -> Floats:
    """The values in order, with ties merged."""
    ordered = np.sort(values)
    return ordered[_is_new(ordered)]


def _is_new(ordered: Floats) -> Bools:
    is_new = np.ones(len(ordered), dtype=bool)
    np.greater(ordered[1:], just_above(ordered[:-1]), out=is_new[1:])
    return is_new


def scatter(index: Ints, size: int, shares: Floats | None = None) -> Any:
    """The sparse matrix that sends point j to index[j], or splits it over a row of `index`."""
    data = np.ones(len(index)) if shares is None else shares.ravel()
    starts = np.arange(0, index.size + 1, index.size // len(index), dtype=np.int32)
    return scipy.sparse.csc_array(
        (data, index.ravel().astype(np.int32), starts), shape=(size, len(index))
    )


def cumulative(weights: Floats) -> Floats:
    """Row k is the weight of the first k points: exactly 0 at the start and 1 at the end."""
    below = np.empty((len(weights) + 1, weights.shape[1]))
    below[0] = 0
    np.cumsum(weights, axis=0, out=below[1:])
    below[-1] = 1
    return below


def survival(weights: Floats) -> Floats:
    """Row k is the weight of all but the first k points."""
    return cumulative(weights[::-1])[::-1]


def differences(below: Floats, above: Floats) -> Floats:
    """Weights, from P(X <= t) at the first points and P(X > t) at the rest but the last.

    Each tail keeps its own digits, and only the point between them is had by subtracting from 1.
    """
    pivot = len(below)
    weights = np.empty((pivot + len(above) + 1, below.shape[1]))
    weights[:pivot], weights[pivot], weights[pivot + 1 :] = below, 1, above
    weights[1 : pivot + 1] -= below
    weights[pivot:-1] -= above
    weights[pivot] *= weights[pivot] > 1e-15
    return weights
