"""The mean of a system that is one sample of exact values. It is the commonest question."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from resamp.core.arrays import CACHE_CELLS, Floats, just_above
from resamp.core.streams import new_seed, stream
from resamp.systems.formula.shapes import unnamed
from resamp.systems.functional import Functional, InfluenceMoments, Solution, require_moderate
from resamp.systems.observations import Observations
from resamp.systems.weights import Weights, needs_limits, variance_term

_BLOCK = 15_000  # picks that are drawn at once: arrays this small stay in the cache


def is_sample_mean(observations: Observations) -> bool:
    """Whether the system is one column of finite, exact values that are not all tied."""
    root = unnamed(observations.system.root)
    if root.function != "draw" or not observations.samples or observations.is_population:
        return False
    [sample] = observations.samples.values()
    values = sample.distinct[root.draw.input]
    is_plain = sample.is_exact and not needs_limits(observations)
    return is_plain and bool(values[-1] > just_above(values[0]))


class SampleMean(Solution):
    """The mean of one sample: what propagation would give, several times sooner."""

    def __init__(self, observations: Observations) -> None:
        self.observations, self.functional = observations, Functional()
        [(self._name, self._sample)] = observations.samples.items()
        self._values = self._sample.distinct[unnamed(observations.system.root).draw.input]
        # Measured from the median, large readings of a clock keep their last digits.
        self._median = self._values[self._sample.shares[:-1].cumsum().searchsorted(0.5)]
        self._offsets = (self._values - self._median)[:, None]
        require_moderate(np.array([self._offsets[0, 0], self._offsets[-1, 0], self._median]))
        self._mean_offset = self._sample.shares @ self._offsets
        self.estimate, self.error = self._median + self._mean_offset, np.zeros(1)

    @cached_property
    def moments(self) -> dict[str, InfluenceMoments]:
        return {self._name: self._sample.moments(self._offsets)}

    def influence(self) -> dict[str, Floats]:
        return {self._name: self._offsets - self._mean_offset}

    def _tangents(self, shares: Weights) -> Iterator[tuple[Floats, dict[str, Floats]]]:
        yield self._under(shares, False)[0][:, 0], {self._name: self._offsets}

    @property
    def _batch(self) -> int:
        return max(CACHE_CELLS // len(self._values), 1)

    def _under(self, shares: Weights, with_se: bool) -> tuple[Floats, Floats | float]:
        own = shares.get(self._name, self._sample.shares[:, None])
        variances = variance_term(self._offsets, own, self._sample.size)[None] if with_se else 0.0
        return self._median + self._offsets.T @ own, variances

    def replicates(
        self, rng: np.random.Generator, count: int, with_se: bool
    ) -> tuple[Floats, Floats]:
        """Bootstrap means and variances, on the usual resamples but with no weights in between."""
        if self._sample.is_tallied:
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
