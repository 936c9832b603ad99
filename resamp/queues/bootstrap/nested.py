"""The nested bootstrap behind a queue's default interval.

docs/methods/queue-intervals.md gives the rule, and the queues that it was chosen on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.streams import new_seed, stream
from resamp.queues.bootstrap.batches import ResampleBatches
from resamp.queues.replay.estimators import BootstrapEstimator
from resamp.queues.replay.samples import TraceBatch, draw_orders, gather, order_batches, reordered

# These are judgements, whose coverage specs/grid-queues.yaml counts. Work is as in batches.py.
_INNER = 32  # resamples of each resample
_OUTER = (299, 999)  # the fewest and the most outer resamples
_WORK = 1e8  # what is spent on more outer resamples than the fewest
_NESTED_WORK = 3e9  # a trace that needs more is long enough to do without inner resamples
# The slow side's limit is for runs this many times as long as the trace. That holds most of the
# bias of an empty start; longer runs added much length for little coverage.
_LONG_RUN_FACTOR = 4
_ORDERINGS = 16  # of the trace, for averages
# The fewest and the most long resamples of each ordering. The fewest leave their mean an error of
# a tenth of the estimate's se, which is less than the outer resamples leave in a limit.
_LONG_RESAMPLES = (2, 8)
_LONG_WORK = 2e8  # what is spent on more than the fewest


@dataclass(frozen=True, eq=False)
class NestedBootstrap:
    """A statistic and its standard error, on the samples (Q,) and on their resamples (B, Q)."""

    method: str
    estimate: Floats  # the one that is reported
    statistic: Floats  # the estimate, or the replay averaged over the orders of its rows
    se: Floats
    replicates: Floats
    replicate_ses: Floats
    centre: Floats  # what `replicates` estimate
    long_centre: Floats  # and what they would, with the empty start long past


@dataclass(frozen=True, eq=False)
class NestedDraws:
    """A nested bootstrap's estimates: on resamples, and on resamples of those.

    Each array's last axis is the Q quantities.
    """

    replicates: Floats  # (B, Q)
    capped: Floats  # (B, Q) the same, winsorized
    centre: Floats
    long_centre: Floats
    inner: Floats | None = None  # (B, inner, Q); None for a trace too long to need them
    own: Floats | None = None  # (runs, Q) on resamples of a replay's own samples
    in_blocks: bool = False

    def mapped(self, function: Callable[[Floats], Floats]) -> "NestedDraws":
        """The draws of a linear function of the quantities."""
        arrays = {k: function(v) for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return NestedDraws(**{**vars(self), **arrays})

    def summary(self, estimate: Floats) -> NestedBootstrap:
        """The statistic, replicates and standard errors from which limits are taken."""
        method, statistic, replicates, centre = "ratio", estimate, self.replicates, self.centre
        se = (self.capped if self.own is None else self.own).std(axis=0)
        if self.inner is None:
            ses = se * replicates / centre
        else:
            method, ses = "bootstrap_t", self.inner.std(axis=1, ddof=1)
            if self.own is not None and not self.in_blocks:
                method, replicates = "averaged_t", self.inner.mean(axis=1)
                statistic = centre = self.own.mean(axis=0)
        return NestedBootstrap(
            method, estimate, statistic, se, replicates, ses, centre, self.long_centre
        )


def draw_nested(
    batches: ResampleBatches, rng: np.random.Generator, resamples: int | None
) -> NestedDraws:
    """Run the nested bootstrap. A very long trace gets no inner resamples."""
    estimator, seed = batches.estimator, new_seed(rng)
    inner_cost = _INNER * estimator.run_cost
    nested = inner_cost * _OUTER[0] <= _NESTED_WORK
    cost = estimator.cost + inner_cost if nested else estimator.cost
    count = resamples or int(np.clip(_WORK / cost, *_OUTER))
    measure = partial(_measure, estimator, seed, nested)
    replicates, *inner = batches.resamples(measure, seed, count, cost)

    centre = long_centre = estimator.on(gather(estimator.samples))[0, 0]
    if np.any(estimator.replayed):
        centre = np.where(estimator.replayed, replicates.mean(axis=0), centre)
        long_centre = np.where(estimator.replayed, long_mean(batches, seed), long_centre)
    own = None
    if estimator.replays and nested:
        runs = _inner(estimator, seed, reordered(estimator.samples, rng, _ORDERINGS))
        own = runs.reshape(-1, runs.shape[2])
    capped = estimator.winsorized(replicates, 0)
    in_blocks = any(sample.block > 1 for sample in estimator.samples)
    first = inner[0] if nested else None
    return NestedDraws(replicates, capped, centre, long_centre, first, own, in_blocks)


def long_mean(batches: ResampleBatches, seed: int) -> Floats:
    """(Q,) the mean estimate on resamples several times as long as the trace.

    Those have little of the bias of an empty start.
    """
    cost = _LONG_RUN_FACTOR * batches.estimator.run_cost
    each = int(np.clip(_LONG_WORK / (_ORDERINGS * cost), *_LONG_RESAMPLES))
    function = partial(_long_runs, batches.estimator, each)
    parts = batches.map(function, seed + 1, _ORDERINGS, each * cost)
    return np.asarray(np.concatenate(list(parts)).mean(axis=0))


def _long_runs(
    estimator: BootstrapEstimator, each: int, rng: np.random.Generator, count: int
) -> Floats:
    runs, traces = [], None
    for orders in order_batches(estimator.samples, rng, each, _LONG_RUN_FACTOR):
        traces = traces or reordered(estimator.samples, rng, count)
        runs.append(estimator.once(traces, orders, new_seed(rng)))
    return np.asarray(np.concatenate(runs).mean(axis=0))


def _measure(
    estimator: BootstrapEstimator, seed: int, nested: bool, traces: TraceBatch
) -> list[Floats]:
    """(traces, Q) each trace's estimate and, if `nested`, (traces, inner, Q) its resamples'."""
    replicates = estimator.on(traces)[0]
    if not nested:
        return [replicates]
    return [replicates, estimator.winsorized(_inner(estimator, seed, traces), 0).swapaxes(0, 1)]


def _inner(estimator: BootstrapEstimator, seed: int, traces: TraceBatch) -> Floats:
    """(inner, traces, Q) estimates on resamples of each trace, each routed once and afresh."""
    return estimator.once(
        traces, draw_orders(estimator.samples, stream(seed, "inner"), _INNER), seed
    )
