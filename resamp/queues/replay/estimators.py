"""The two estimates of a response time: a replay in order, and the steady state of the samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.core.executors import Executor
from resamp.core.streams import new_seed, stream
from resamp.queues.replay.classes import ClassRuns
from resamp.queues.replay.network import NetworkReplay
from resamp.queues.replay.samples import JointSample, Orders, TraceBatch, by_input, gather, in_order

# Random routing adds noise, so a replay is repeated until each station's sample has been gone
# through this often: for the estimate, whose noise is then 1/20 of one run's, and for a resample.
# A long trace gets fewer repeats. These and the next are judgements.
_PASSES, _RESAMPLE_PASSES = 400, 6
_CUSTOMERS, _RESAMPLE_CUSTOMERS = 2_000_000, 20_000
_LONG_RUNS = 16  # behind a steady-state estimate; their spread gives its `mc_error`


class BootstrapEstimator(Protocol):
    """What a queue's bootstrap needs: Q estimates from samples, and the work that they take."""

    @property
    def samples(self) -> Sequence[JointSample]: ...

    @property
    def seed(self) -> int: ...

    @property
    def replays(self) -> bool:
        """Whether the estimates depend on the order of the rows."""
        ...

    @property
    def replayed(self) -> Bools | bool:
        """Whether each estimate depends on the order of the rows, where only some do."""
        ...

    @property
    def run_cost(self) -> float:
        """The work of one run on one trace, in steps of Lindley's recurrence."""
        ...

    @property
    def cost(self) -> float:
        """The work of one trace's estimate, which may average several runs."""
        ...

    @property
    def rows(self) -> int:
        """About how many numbers one trace keeps in memory."""
        ...

    def on(self, traces: TraceBatch, orders: Orders | None = None) -> Floats:
        """(runs, traces, Q) the estimates on each trace, or on each resample of each."""
        ...

    def once(self, traces: TraceBatch, orders: Orders, seed: int) -> Floats:
        """(runs, traces, Q) the estimates from a single run each, on routes that `seed` draws."""
        ...

    def winsorized(self, estimates: Floats, axis: int) -> Floats:
        """The resamples' estimates, with any outliers capped so that a variance can be taken."""
        ...


@dataclass(frozen=True, eq=False)
class ReplayEstimator:
    """Replays the customers in the order measured, from an empty start (Pathare 2024)."""

    replay: NetworkReplay
    samples: Sequence[JointSample]
    seed: int
    name, replays, replayed = "replay", True, True

    @cached_property
    def run_cost(self) -> float:
        return self.replay.cost({name: s.size for s in self.samples for name in s.columns})

    @property
    def cost(self) -> float:
        return self.run_cost * self._repeats(_RESAMPLE_PASSES, _RESAMPLE_CUSTOMERS)

    @property
    def rows(self) -> int:
        return sum(sample.size * len(sample.columns) for sample in self.samples)

    def runs(self, executor: Executor) -> Floats:
        """(runs, Q) replays that differ only by their random routes. Their mean is the estimate."""
        orders = self._in_order(self._repeats(_PASSES, _CUSTOMERS, least=_LONG_RUNS))
        return self.replay.estimates(gather(self.samples), orders, self.seed)[:, 0]

    def on(self, traces: TraceBatch, orders: Orders | None = None) -> Floats:
        repeats = self._repeats(_RESAMPLE_PASSES, _RESAMPLE_CUSTOMERS)
        orders = orders or self._in_order(1)
        repeated = {name: np.repeat(rows, repeats, axis=1) for name, rows in orders.items()}
        values = self.replay.estimates(traces, repeated, self.seed)
        return values if repeats == 1 else values.reshape(-1, repeats, *values.shape[1:]).mean(1)

    def once(self, traces: TraceBatch, orders: Orders, seed: int) -> Floats:
        return self.replay.estimates(traces, orders, seed)

    def naive_errors(self, traces: TraceBatch) -> Floats:
        """(traces, Q) standard errors, as if successive responses were independent."""
        return self.replay.naive_errors(traces, self._in_order(1), self.seed)

    def winsorized(self, estimates: Floats, axis: int) -> Floats:
        """The estimates unchanged: a replay is finite, so no resample's value needs a cap."""
        return estimates

    def _in_order(self, runs: int) -> Orders:
        return by_input(self.samples, [in_order(sample.size, runs) for sample in self.samples])

    def _repeats(self, passes: int, customers: int, least: int = 1) -> int:
        if not self.replay.is_random:
            return 1
        wanted = passes / min(1.0, *(part.visits.min() for part in self.replay.parts))
        affordable = customers / max(sample.size for sample in self.samples)
        return max(int(min(wanted, affordable)), least)


@dataclass(frozen=True, eq=False)
class SteadyStateEstimator:
    """Estimates the steady state, with each gap and service drawn afresh from its sample.

    Every resample is sorted and then run in the same shuffled order, so that two of them differ
    by their values and hardly by the luck of the run.
    """

    replay: NetworkReplay | ClassRuns
    samples: Sequence[JointSample]
    seed: int
    customers: int  # in a resample's run
    long_customers: int  # in each of the estimate's runs
    name, replays, replayed = "steady_state", False, False

    @cached_property
    def run_cost(self) -> float:
        return self.replay.cost(dict.fromkeys(self._shuffled, self.customers))

    @property
    def cost(self) -> float:
        return self.run_cost

    @property
    def rows(self) -> int:
        return self.customers * len(self._shuffled)

    def once(self, traces: TraceBatch, orders: Orders, seed: int) -> Floats:
        return self.on(traces, orders)

    def runs(self, executor: Executor) -> Floats:
        return long_runs(self.replay, self.samples, self.long_customers, self.seed, executor)

    def on(self, traces: TraceBatch, orders: Orders | None = None) -> Floats:
        if orders is None:
            return self.replay.estimates(self._sorted(traces), self._shuffled, self.seed)
        runs = range(next(iter(orders.values())).shape[1])
        resamples = (
            {name: traces[name][rows[:, r]] for name, rows in orders.items()} for r in runs
        )
        return np.concatenate([self.on(TraceBatch.of(columns)) for columns in resamples])

    def winsorized(self, estimates: Floats, axis: int) -> Floats:
        """The resamples' estimates, capped at three robust deviations over their median.

        An overloaded resample has no steady state: its value only tells how long it was run.
        """
        middle, high = np.quantile(estimates, [0.5, 0.84], axis=axis, keepdims=True)
        return np.minimum(estimates, np.where(high > middle, middle + 3 * (high - middle), np.inf))

    @cached_property
    def _shuffled(self) -> Orders:
        rng, steps = stream(self.seed, "shuffle"), np.arange(self.customers) + 0.5
        evenly = [(steps * s.size / self.customers).astype(np.int64) for s in self.samples]
        return by_input(self.samples, [rng.permutation(rows)[:, None] for rows in evenly])

    def _sorted(self, traces: TraceBatch) -> TraceBatch:
        columns = {name: traces[name] for name in traces.spans}
        for sample in self.samples:
            if sample.known is None:
                order = np.argsort(sum(columns[name] for name in sample.columns), axis=0)
                columns |= {n: np.take_along_axis(columns[n], order, 0) for n in sample.columns}
        return TraceBatch.of(columns)


QueueEstimator = ReplayEstimator | SteadyStateEstimator


def long_runs(
    replay: NetworkReplay | ClassRuns,
    samples: Sequence[JointSample],
    customers: int,
    seed: int,
    executor: Executor,
) -> Floats:
    """(runs, Q) steady-state estimates from independent long runs, each on fresh draws."""
    task = partial(_fresh_run, replay, samples, customers, seed)
    return np.stack(list(executor.map(task, range(_LONG_RUNS))))


def _fresh_run(
    replay: NetworkReplay | ClassRuns,
    samples: Sequence[JointSample],
    customers: int,
    seed: int,
    run: int,
) -> Floats:
    rng, columns = stream(seed, "long run", run), dict[str, Floats]()
    for sample in samples:
        if sample.known is None:
            columns |= sample.taking(rng.integers(sample.size, size=(customers, 1))).columns
        else:
            columns[sample.name] = sample.known.sample(rng, (customers, 1))
    orders = dict.fromkeys(columns, in_order(customers, 1))
    return np.asarray(replay.estimates(TraceBatch.of(columns), orders, new_seed(rng))[0, 0])


def mean_and_se(runs: Floats) -> tuple[Floats, Floats]:
    spread = np.where(np.ptp(runs, axis=0) > 0, runs.std(axis=0), 0.0)
    return runs.mean(axis=0), spread / math.sqrt(max(len(runs) - 1, 1))
