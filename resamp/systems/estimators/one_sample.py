"""A system that is just one sample of exact values, as each series of a load test is."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from resamp.core.arrays import CACHE_CELLS, Floats, just_above
from resamp.core.streams import new_seed, stream
from resamp.systems.formula.shapes import unnamed
from resamp.systems.functional import Functional, InfluenceMoments, Solution, require_moderate
from resamp.systems.observations import Observations
from resamp.systems.weights import Weights, needs_limits, variance_term

_MOST_CELLS = 2**18  # rows times thresholds; for more, propagation's bins are the quicker
_BLOCK = 15_000  # picks that are drawn at once: arrays this small stay in the cache


def is_one_sample(observations: Observations) -> bool:
    """Whether the system is one column of finite, exact values that are not all tied."""
    root = unnamed(observations.system.root)
    if root.function != "draw" or not observations.samples or observations.is_population:
        return False
    [sample] = observations.samples.values()
    values = sample.distinct[root.draw.input]
    is_plain = sample.is_exact and not needs_limits(observations)
    return is_plain and bool(values[-1] > just_above(values[0]))


def solve_directly(observations: Observations, functional: Functional) -> "OneSample | None":
    """The solution for such a system; None if so many thresholds would take too much memory."""
    [sample] = observations.samples.values()
    is_small = len(functional) == 1 or len(functional) * len(sample.counts) <= _MOST_CELLS
    return OneSample(observations, functional) if is_small else None


class OneSample(Solution):
    """The mean or probabilities of one sample: what propagation gives, several times sooner."""

    def __init__(self, observations: Observations, functional: Functional) -> None:
        self.observations, self.functional = observations, functional
        [(self._name, self._sample)] = observations.samples.items()
        self._values = self._sample.distinct[unnamed(observations.system.root).draw.input]
        outcomes = [functional.outcomes(self._values, each) for each in range(len(functional))]
        # Measured from the median's outcome, clock readings and rare chances keep their digits.
        self._offsets = np.array(outcomes).T
        self._centre = self._offsets[self._sample.shares[:-1].cumsum().searchsorted(0.5)].copy()
        self._offsets -= self._centre
        require_moderate(np.concatenate([self._offsets[0], self._offsets[-1], self._centre]))
        self._mean_offset = self._sample.shares @ self._offsets
        self.estimate, self.error = self._centre + self._mean_offset, np.zeros(len(functional))

    @cached_property
    def moments(self) -> dict[str, InfluenceMoments]:
        return {self._name: self._sample.moments(self._offsets)}

    def influence(self) -> dict[str, Floats]:
        return {self._name: self._offsets - self._mean_offset}

    def _weights(self, shares: Weights) -> Floats:
        return shares.get(self._name, self._sample.shares[:, None])

    def _tangents(self, shares: Weights) -> Iterator[tuple[Floats, dict[str, Floats]]]:
        values = self._centre + (self._offsets * self._weights(shares)).sum(axis=0)
        yield values, {self._name: self._offsets}

    @property
    def _batch(self) -> int:
        return max(CACHE_CELLS // len(self._values), 1)

    def _under(self, shares: Weights, with_se: bool) -> tuple[Floats, Floats | float]:
        weights, size = self._weights(shares), self._sample.size
        values = self._centre[:, None] + self._offsets.T @ weights
        if self.functional.thresholds is not None:
            values = values.clip(0, 1)
        if not with_se:
            return values, 0.0
        return values, np.array([variance_term(h[:, None], weights, size) for h in self._offsets.T])

    def replicates(
        self, rng: np.random.Generator, count: int, with_se: bool
    ) -> tuple[Floats, Floats]:
        """Bootstrap estimates and variances. Those of a mean need no weights in between."""
        if self._sample.is_tallied or self.functional.thresholds is not None:
            return super().replicates(rng, count, with_se)
        rng, size = stream(new_seed(rng), self._name), self._sample.size
        values = np.repeat(self._values, self._sample.counts.astype(np.int64))
        step, (means, squares) = max(_BLOCK // size, 1), np.empty((2, count, 1))
        for start in range(0, count, step):
            block = slice(start, start + step)
            picked = values.take(rng.integers(size, size=(len(means[block]), size)))
            first = picked[:, :1].copy()  # measured from which, equal values have no spread at all
            picked -= first
            offsets = picked.sum(axis=1, keepdims=True) / size
            means[block] = first + offsets
            squares[block] = np.vecdot(picked, picked)[:, None] / size - offsets**2
        return means, squares / max(size - 1, 1)
