"""A queue's estimates, standard errors and bootstrap replicates."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.executors import Executor, Serial
from resamp.core.streams import new_seed, stream
from resamp.inference.model import Fit, Limits, Replicates
from resamp.queues.bootstrap import auto
from resamp.queues.bootstrap.batches import ResampleBatches
from resamp.queues.bootstrap.nested import draw_nested, long_mean
from resamp.queues.bootstrap.variance import VarianceDecomposition, decompose_variance, redraw
from resamp.queues.replay.estimators import (
    BootstrapEstimator,
    QueueEstimator,
    ReplayEstimator,
    mean_and_se,
)
from resamp.queues.replay.samples import TraceBatch, gather, measured, order_batches

Centre = Literal["estimate", "mean", "long"]

# Behind each replicate's standard error: a judgement, which leaves that an error of about 11%.
INNER_RESAMPLES = 40


class Resampler:
    """An estimator's bootstrap replicates, each drawn once and kept for all who read them."""

    def __init__(
        self, estimator: BootstrapEstimator, executor: Executor, *, quick: bool = False
    ) -> None:
        """`quick` takes few inner resamples, for an estimator whose samples are a resample."""
        self.estimator, self.quick = estimator, quick
        self.batches = ResampleBatches(estimator, executor)
        self._draws: dict[tuple[int, int, int], list[Floats]] = {}

    @cached_property
    def observed(self) -> Floats:
        """(Q,) the estimates on the observed samples, computed as a replicate is."""
        return np.asarray(self.estimator.on(gather(self.estimator.samples))[0, 0])

    @cached_property
    def redraws(self) -> list[Floats]:
        """The replicates from which the variance is shared out among the samples."""
        return redraw(self.batches, INNER_RESAMPLES if self.quick else None)

    def estimates(self, seed: int, count: int, inner: int = 0) -> list[Floats]:
        """(count, Q) estimates on resamples, and (count, inner, Q) on resamples of each of them."""
        if (seed, count, inner) not in self._draws:
            function = partial(_two_levels, self.estimator, seed, inner)
            cost = (1 + inner) * self.estimator.cost
            self._draws[seed, count, inner] = self.batches.resamples(function, seed, count, cost)
        return self._draws[seed, count, inner]


class Bootstrap(Resampler):
    """The bootstrap of one queue: its estimates, replicates and each sample's variance."""

    estimator: QueueEstimator

    @cached_property
    def variance(self) -> VarianceDecomposition:
        estimates, *features = self.redraws
        return decompose_variance(measured(self.estimator.samples), estimates, features)

    @cached_property
    def fit(self) -> Fit:
        estimator, samples = self.estimator, measured(self.estimator.samples)
        if self.quick:
            estimate, error = self.observed, np.zeros_like(self.observed)
        else:
            estimate, error = mean_and_se(estimator.runs(self.batches.executor))
        is_probability = estimator.replay.targets[0].is_probability
        return Fit(
            estimate,
            tuple(sample.name for sample in samples),
            np.array([sample.size for sample in samples], dtype=np.int64),
            self.variance.terms,
            self.variance.skewness,
            self.variance.kurtosis,
            error,
            is_probability,
            (0.0, 1.0 if is_probability else np.inf),
            _naive_errors(estimator, gather(estimator.samples))[0][0]
            if estimator.replays
            else None,
        )

    def naive_errors(self, seed: int, count: int) -> Floats:
        function = partial(_naive_errors, self.estimator)
        return self.batches.resamples(function, seed, count, self.estimator.cost)[0]


def _two_levels(
    estimator: BootstrapEstimator, seed: int, inner: int, traces: TraceBatch
) -> list[Floats]:
    """The estimates on each trace, and on `inner` resamples of it (a double bootstrap).

    Every trace's resamples take the same rows.
    """
    outer = estimator.on(traces)[0]
    if not inner:
        return [outer, np.empty((traces.count, 0, outer.shape[1]))]
    batches = order_batches(estimator.samples, stream(seed, "inner"), inner)
    return [outer, np.concatenate([estimator.on(traces, rows) for rows in batches]).swapaxes(0, 1)]


def _naive_errors(estimator: BootstrapEstimator, traces: TraceBatch) -> list[Floats]:
    assert isinstance(estimator, ReplayEstimator)
    return [estimator.naive_errors(traces)]


@dataclass(frozen=True, eq=False)
class QueueModel:
    """A measured queue as an `inference.model.Model`.

    A replay depends on the order of its rows, so its resamples are not centred on it. `centre` says
    what they are taken to estimate: their own `mean`; the `estimate`, as the textbook percentile
    interval and Pathare (2024) have it; or the `long` runs that `auto` aims at.
    """

    bootstrap: Bootstrap
    centre: Centre = "mean"
    with_naive_se: bool = False

    def fit(self) -> Fit:
        return self.bootstrap.fit

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        seed = new_seed(rng)
        outer, inner = self.bootstrap.estimates(seed, count, INNER_RESAMPLES if with_se else 0)
        se = standard_errors(self.bootstrap.estimator.winsorized(inner, 1)) if with_se else None
        naive = self.with_naive_se and self.fit().naive_se is not None
        naive_se = self.bootstrap.naive_errors(seed, count) if naive else None
        return Replicates(outer, se, self._centre(), naive_se)

    def nested(self, rng: np.random.Generator, outer: int, inner: int) -> tuple[Replicates, Floats]:
        first, second = self.bootstrap.estimates(new_seed(rng), outer, inner)
        if self.centre == "mean" and self.bootstrap.estimator.replays:
            # Inner errors are measured from `first`, so centre each one's resamples on it.
            second = second + (first - second.mean(axis=1))[:, None]
        return Replicates(first, None, self._centre()), second

    def resampled(self, rng: np.random.Generator) -> "QueueModel":
        estimator = self.bootstrap.estimator
        samples = [sample.taking(sample.picks(rng, 1)[:, 0]) for sample in estimator.samples]
        bootstrap = Bootstrap(replace(estimator, samples=samples), Serial(), quick=True)
        return replace(self, bootstrap=bootstrap)

    def auto_limits(self, rng: np.random.Generator, resamples: int | None) -> Limits:
        draws = draw_nested(self.bootstrap.batches, rng, resamples)
        return auto.limits(draws, self.bootstrap.estimator, self.fit())

    def _centre(self) -> Floats:
        bootstrap = self.bootstrap
        if self.centre == "estimate" or not bootstrap.estimator.replays:
            return bootstrap.observed
        if self.centre == "long":
            return long_mean(bootstrap.batches, bootstrap.estimator.seed)
        return bootstrap.variance.mean


def standard_errors(inner: Floats) -> Floats:
    """Each replicate's standard error, from its (B, inner, Q) inner replicates."""
    return np.where(np.ptp(inner, axis=1) > 0, inner.std(axis=1, ddof=1), 0.0)
