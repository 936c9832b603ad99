"""Traces under load: what their calls waited for a worker, and would wait with more traffic."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.errors import InputError
from resamp.traces.graph import CallGraph
from resamp.traces.groups import means
from resamp.traces.joint_replay import JointReplay
from resamp.traces.pools import implied_waits, leads
from resamp.traces.replay import Change, Replay, limits, own_times, replay

BATCHES = 10  # of consecutive traces, whose differences show the error of a statistic
_HALVINGS = 12  # of the search for a sampled file's work, which find it to 1 part in 4,000
_STEP = 0.01  # of that work, over which a slope is taken


@dataclass(frozen=True, eq=False)
class Pool:
    """A service's pool of workers, and the calls that use it."""

    service: str
    workers: int  # as measured
    calls: Ints  # the spans that hold one, in order of arrival


class PooledTraces:
    """Measured traces, with each pooled call split into its wait and its work.

    The traces are the share `sampled` of all requests. Run that much closer together, they load
    the pools as all the requests did.
    """

    def __init__(self, graph: CallGraph, pools: Sequence[Pool], sampled: float) -> None:
        forest = graph.forest
        self.graph, self.pools, self.sampled = graph, pools, sampled
        self.starts: Floats = forest.start[: forest.traces].astype(np.float64) * sampled
        self.workers = np.array([pool.workers for pool in pools], np.int64)
        self.pool_of = np.full(len(forest), -1)
        for number, pool in enumerate(pools):
            self.pool_of[pool.calls] = number
        self._lead = leads(forest)
        self._joint: dict[bytes, JointReplay] = {}
        self.waited, self.waited_error = np.zeros((2, len(forest)))
        self._matching: tuple[Floats, Floats] | None = None
        if sampled < 1 and pools:
            self._fit_waits()
        else:
            for pool in pools:
                self.waited[pool.calls] = implied_waits(forest, pool.calls, pool.workers)
        # A wait cannot go on after the call is seen at work. Much excess refutes the pool's size.
        self.excess: Floats = (self.waited - self._lead).clip(0)
        self.waited -= self.excess

    def joint(self, limit: Floats) -> JointReplay:
        if (key := limit.tobytes()) not in self._joint:
            self._joint = {key: JointReplay(self.graph, self.pool_of, limit)}
        return self._joint[key]

    def matched(self, latency: Floats) -> Floats:
        """Rescale replayed latencies, by the map that takes an unchanged replay's to the measured.

        Only a sampled file needs that, as its waits are fitted and not each call's own.
        """
        if self._matching is None:
            return latency
        replayed, measured = self._matching
        ratio = np.divide(measured, replayed, out=np.ones(len(measured)), where=replayed > 0)
        return np.asarray(latency * np.interp(latency, replayed, ratio))

    def _fit_waits(self) -> None:
        """Estimate the calls' waits for a worker, where only a sample of requests was traced.

        A call's own wait is then unknown. So in each pool every call gives the same share of its
        time to waiting: the share that a replay reproduces.
        """
        forest, count = self.graph.forest, len(self.pools)
        joint, calls = self.joint(self.graph.waits.limit), np.flatnonzero(self.pool_of >= 0)
        pool, factor, extra = self.pool_of[calls], np.ones(len(forest)), np.zeros(len(forest))

        def waits(share: Floats) -> Floats:
            return np.asarray(np.append(share, 0)[self.pool_of] * self._lead)

        def surplus(share: Floats) -> Floats:
            found = joint.waits(
                joint.delays(factor, extra, waits(share)), self.workers, self.starts
            )
            return np.asarray((found - waits(share))[calls])

        low, high = np.zeros(count), np.ones(count)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_enough = means(pool, surplus(middle), count) <= 0
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        self.waited, left = waits(low), surplus(low)
        slope = means(pool, left - surplus(low + _STEP), count) / _STEP
        batch = forest.root[calls] * BATCHES // forest.traces
        by_batch = means(pool * BATCHES + batch, left, count * BATCHES).reshape(count, BATCHES)
        self.waited_error = waits(by_batch.std(axis=1, ddof=1) / np.sqrt(BATCHES) / slope.clip(1))
        delays, every = joint.delays(factor, extra, self.waited), np.arange(forest.traces)
        replayed = joint.latencies(delays, self.workers, every, self.starts)
        self._matching = np.sort(replayed), np.sort(forest.duration[: forest.traces]).astype(float)


@dataclass(frozen=True, eq=False)
class Load:
    """A scenario under load: traces with changes, `traffic` times their rate, and these workers."""

    traces: PooledTraces
    changes: Sequence[Change]
    timeouts: Floats | None
    traffic: float
    workers: Ints

    @cached_property
    def starts(self) -> Floats:
        return self.traces.starts / self.traffic

    @cached_property
    def is_as_measured(self) -> bool:
        return (
            self.traffic == 1
            and bool((self.workers == self.traces.workers).all())
            and self.timeouts is None
            and all(change.scale == 1 and change.add == 0 for change in self.changes)
        )

    @cached_property
    def replay(self) -> Replay:
        """The replay under this load, with each call's new wait for a worker."""
        graph, waited = self.traces.graph, self.traces.waited
        return replay(graph, self.changes, self.timeouts, (waited, self.waits))

    @cached_property
    def waits(self) -> Floats:
        """Each span's wait for a worker."""
        if self.is_as_measured:
            return self.traces.waited
        return _finished(self._joint.waits(self._delays, self.workers, self.starts))

    @cached_property
    def latency(self) -> Floats:
        latency = self.replay.latency
        return latency if self.is_as_measured else self.traces.matched(latency)

    def latency_of(self, traces: Ints, starts: Floats, error: float) -> Floats:
        """The latencies of a resample of the traces.

        Fitted waits are moved by `error` times their standard error.
        """
        delays = self._delays
        if self._delay_errors is not None:
            delays = delays + error * self._delay_errors
        found = self._joint.latencies(delays, self.workers, traces, starts)
        return self.traces.matched(_finished(found))

    def utilization(self, first: int) -> tuple[Floats, Floats]:
        """Each pool's utilization from trace `first` on, and its standard error by batch means."""
        forest, count = self.traces.graph.forest, len(self.workers)
        calls = np.flatnonzero((self.traces.pool_of >= 0) & (forest.root >= first))
        batch = (np.arange(forest.traces) - first) * BATCHES // (forest.traces - first)
        cell = self.traces.pool_of[calls] * BATCHES + batch[forest.root[calls]]
        held = (self.replay.duration - self.waits)[calls]
        work = np.bincount(cell, held, count * BATCHES).reshape(count, BATCHES)
        time = np.outer(self.workers, np.bincount(batch[first:], self.gaps(first), BATCHES))
        share = work.sum(axis=1) / time.sum(axis=1)
        residuals = (work - share[:, None] * time) / time.mean(axis=1, keepdims=True)
        return share, residuals.std(axis=1, ddof=1) / np.sqrt(BATCHES)

    def gaps(self, first: int) -> Floats:
        """The time between arrivals, before each trace from `first` on. The first gets the mean."""
        gaps = np.diff(self.starts[first:])
        return np.append(gaps.mean(), gaps)

    @cached_property
    def _joint(self) -> JointReplay:
        return self.traces.joint(limits(self.traces.graph, self.timeouts))

    def _delays_without(self, waited: Floats) -> Floats:
        factor, extra, _ = own_times(self.traces.graph, self.changes, waited)
        return self._joint.delays(factor, extra, waited)

    @cached_property
    def _delays(self) -> Floats:
        return self._delays_without(self.traces.waited)

    @cached_property
    def _delay_errors(self) -> Floats | None:
        if not self.traces.waited_error.any():
            return None
        return self._delays_without(self.traces.waited + self.traces.waited_error) - self._delays


def _finished(times: Floats) -> Floats:
    if np.isnan(times).any():
        raise InputError(
            "at this load the pools can deadlock: their services call each other, and every worker "
            "of one comes to wait for a worker of another. Try more workers, or less traffic.",
            ("traces", "pools"),
        )
    return times
