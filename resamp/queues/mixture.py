"""A mixture of distributions, as of the service times of several classes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from resamp.core.arrays import Bools, Floats
from resamp.core.distributions import Discrete, Distribution

_BISECTIONS = 60


def mixture(parts: Sequence[Distribution], weights: Floats) -> Distribution:
    """The distribution that is each of `parts` with a chance in proportion to its weight."""
    rates = {part.exponential_rate for part in parts}
    if len(set(map(id, parts))) == 1 or (len(rates) == 1 and None not in rates):
        return parts[0]
    weights = weights / weights.sum()
    atoms = [part.atoms for part in parts if part.atoms is not None]
    if len(atoms) < len(parts):
        return _Mixture(parts, weights)
    values, places = np.unique(np.concatenate([own for own, _ in atoms]), return_inverse=True)
    chances = np.concatenate([w * own for w, (_, own) in zip(weights, atoms, strict=True)])
    return Discrete(values, np.bincount(places, chances).astype(float))


@dataclass(frozen=True, eq=False)
class _Mixture(Distribution):
    parts: Sequence[Distribution]
    weights: Floats

    def cdf(self, x: ArrayLike) -> Floats:
        return np.tensordot(self.weights, [part.cdf(x) for part in self.parts], 1)

    def sf(self, x: ArrayLike) -> Floats:
        return np.tensordot(self.weights, [part.sf(x) for part in self.parts], 1)

    def ppf(self, p: ArrayLike) -> Floats:
        return _least([part.ppf(p) for part in self.parts], lambda x: self.cdf(x) >= np.asarray(p))

    def isf(self, p: ArrayLike) -> Floats:
        return _least([part.isf(p) for part in self.parts], lambda x: self.sf(x) <= np.asarray(p))

    def moment(self, order: int) -> float:
        return float(self.weights @ [part.moment(order) for part in self.parts])

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support for part in self.parts), strict=True)
        return min(lows), max(highs)

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for part in self.parts)


def _least(quantiles: Sequence[Floats], is_enough: Callable[[Floats], Bools]) -> Floats:
    """A mixture's quantile, which lies between those of its parts."""
    low, high = np.min(quantiles, axis=0), np.max(quantiles, axis=0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(high)
