"""The bootstrap distribution of a model's estimates, computed as the methods need it."""

from functools import cached_property

import numpy as np

from resamp.core.arrays import TIE_TOLERANCE, Floats
from resamp.core.streams import stream
from resamp.inference.model import Extrapolating, Fit, Model, Replicates, offers

DEFAULT_RESAMPLES = 1999  # so that p(B + 1) is whole at the usual levels


class BootstrapDistribution:
    """A model's fit and replicates. Streams are keyed by purpose, so no method affects another."""

    def __init__(self, model: Model, seed: int, resamples: int | None, experiments: int) -> None:
        self.model, self.seed, self.resamples = model, seed, resamples
        self.experiments = experiments  # reruns of an estimator that picks at random
        self.count = resamples or DEFAULT_RESAMPLES
        self._replicates: Replicates | None = None

    def stream(self, *key: str | int) -> np.random.Generator:
        return stream(self.seed, *key)

    @cached_property
    def fit(self) -> Fit:
        return self.model.fit()

    @cached_property
    def unseen(self) -> Floats | None:
        return self.model.unseen() if offers(self.model, Extrapolating) else None

    def replicates(self, *, with_se: bool = False) -> Replicates:
        if self._replicates is None or (with_se and self._replicates.se is None):
            self._replicates = self.model.replicates(
                self.stream("replicates"), self.count, with_se=with_se
            )
        return self._replicates

    @cached_property
    def errors(self) -> Floats:
        """(B, Q) each replicate less what it estimates; exactly 0 where the two are tied."""
        replicates = self.replicates()
        return difference(replicates.estimate, replicates.centre)

    @cached_property
    def sorted_errors(self) -> Floats:
        return np.sort(self.errors, axis=0)

    @cached_property
    def sorted_pivots(self) -> Floats:
        """(B, Q) the errors over their standard errors; infinite where a resample has no spread."""
        se = self.replicates(with_se=True).se
        assert se is not None
        return np.sort(studentised(self.errors, se), axis=0)


def difference(a: Floats, b: Floats) -> Floats:
    """a - b, and 0 where they differ only by rounding."""
    gap = a - b
    gap[np.abs(gap) < TIE_TOLERANCE * np.abs(b)] = 0
    return gap


def studentised(errors: Floats, se: Floats) -> Floats:
    return np.where(errors == 0, 0.0, errors / se)


def percentiles(ordered: Floats, levels: Floats) -> Floats:
    """(K, Q) the p(B + 1)-th of B sorted values in each column, interpolated."""
    count = len(ordered)
    rank = np.fmin(np.fmax(levels * (count + 1) - 1, 0), count - 1)
    below = (rank + 1e-9).astype(np.int64)
    part = rank - below
    columns = np.arange(ordered.shape[1])
    low, high = ordered[below, columns], ordered[np.minimum(below + 1, count - 1), columns]
    between = np.where(np.isinf(low), low, low + part * (high - low))
    return np.where(np.isnan(levels), np.nan, np.where(part < 1e-9, low, between))
