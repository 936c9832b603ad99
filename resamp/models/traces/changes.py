"""A spec's changes, timeouts and load, applied to its traces."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.core.errors import InputError, Key, Notice
from resamp.core.wording import listed
from resamp.data.cells.durations import NANOSECONDS, not_a_time_unit, time_unit
from resamp.models.job import Job
from resamp.models.traces.names import operations_named, services_named
from resamp.models.traces.pools import PoolUse, changed_workers, pooled, uses
from resamp.models.traces.source import Traces, load
from resamp.spec.document import at_key
from resamp.spec.schema.traces import ChangeSpec, TracesSpec
from resamp.traces.load import Load
from resamp.traces.load_intervals import FEWEST_TRACES, LoadedSample
from resamp.traces.replay import Change, Replay, replay
from resamp.traces.spans import Operation

DEFAULT_UNIT = "ms"


@dataclass(frozen=True, eq=False)
class Scenario:
    """Traces, what a spec changes in them, and their replay. Times are in nanoseconds."""

    traces: Traces
    unit: str
    changes: list[Change]
    timeouts: Floats | None  # for each operation; inf where none is stated
    replay: Replay
    first: int  # the first trace that `skip` leaves in
    notices: list[Notice]  # of what `skip` found
    load: Load | None = None  # if the traces are replayed together
    samples: dict[int, LoadedSample] = field(default_factory=dict)  # of that load, by seed

    @property
    def is_prediction(self) -> bool:
        is_loaded = self.load is not None and not self.load.is_as_measured
        return bool(self.changes) or self.timeouts is not None or is_loaded

    @cached_property
    def is_changed(self) -> Bools:
        """Whether the replay changes each span's duration by more than rounding."""
        return np.asarray(np.abs(self.replay.duration - self.traces.graph.forest.duration) > 1)

    @cached_property
    def weight(self) -> Floats:
        """Each trace's weight in the answer. It is 0 if the trace is skipped or of another root."""
        is_counted = self.traces.is_chosen & (np.arange(len(self.traces.weight)) >= self.first)
        return np.where(is_counted, self.traces.weight, 0.0)

    @property
    def origin(self) -> str:
        """A key that is equal for the scenarios that count the same traces."""
        return f"{self.traces.origin} {self.first}"

    @cached_property
    def pools(self) -> list[PoolUse]:
        return uses(self.load, self.weight, self.first) if self.load else []

    def mean(self, latencies: Floats | Ints) -> float:
        return float(np.average(latencies[: len(self.weight)], weights=self.weight))

    def in_unit(self, nanoseconds: Any) -> Any:
        return nanoseconds / nanoseconds_in(self.unit)

    def amount(self, nanoseconds: float) -> str:
        return f"{self.in_unit(nanoseconds):.4g} {self.unit}"


def is_under_load(job: Job) -> bool:
    assert job.spec.traces is not None
    return bool(job.spec.traces.pools)


def scenario(job: Job, *, together: bool = False) -> Scenario:
    """Read a job's traces, apply its changes, and replay them.

    With `together`, the traces are replayed as if they shared pools, even if none is stated.
    """
    given, unit = job.spec.traces, job.spec.unit or DEFAULT_UNIT
    assert given is not None
    together = together or is_under_load(job)
    size, traces = nanoseconds_in(unit), load(job, with_others=together)
    operations = traces.graph.forest.operations
    _require_pools(given)
    changes = [
        _change(one, at, operations, size)
        for at, one in enumerate(given.changes)
        if one.scale is not None or one.add is not None
    ]
    timeouts = None
    if given.timeouts:
        timeouts = np.full(len(operations), np.inf)
        for pattern, limit in given.timeouts.items():
            named = operations_named(pattern, operations, ("traces", "timeouts", pattern))
            timeouts[named] = np.minimum(timeouts[named], limit * size)
        traces = traces.given(timeouts)
    first, notices = _skipped(traces, given.skip)
    with np.errstate(over="ignore", invalid="ignore"):
        replayed = replay(traces.graph, changes, timeouts)
    if not replayed.duration.max() < 1e100:
        raise InputError("these changes make the times too long to compute.", ("traces", "changes"))
    if not together:
        return Scenario(traces, unit, changes, timeouts, replayed, first, notices)
    _require_a_stream(traces, first)
    shared = pooled(traces, given)
    loaded = Load(shared, changes, timeouts, given.traffic, changed_workers(shared, given))
    return Scenario(traces, unit, changes, timeouts, loaded.replay, first, notices, loaded)


def _require_pools(given: TracesSpec) -> None:
    if given.pools:
        return
    keys: list[Key] = [
        ("changes", at, "workers") for at, c in enumerate(given.changes) if c.workers
    ]
    if given.traffic != 1:
        keys.append(("traffic",))
    if keys:
        raise InputError(
            "this acts only through a pool of workers, and none is stated. Give each busy "
            "service's workers as they were when measured, as in pools: {db: 4}.",
            ("traces", *keys[0]),
        )


def _require_a_stream(traces: Traces, first: int) -> None:
    count, forest = np.count_nonzero(traces.is_chosen[first:]), traces.graph.forest
    if count < FEWEST_TRACES:
        message = f"{count} traces are too few to show a load. Export {FEWEST_TRACES} or far more."
        raise InputError(message, ("traces", "pools"))
    if forest.offset[first] == forest.offset[forest.traces - 1]:
        message = "all these traces begin at the same time, so they show no rate of requests."
        raise InputError(message, ("traces", "pools"))


def _skipped(traces: Traces, skip: int | str | None) -> tuple[int, list[Notice]]:
    """The index of the first trace that `skip` keeps, and any warnings.

    A time counts from the file's first trace, of any root.
    """
    if skip is None:
        return 0, []
    from resamp.data.columns.skipping import skipped

    chosen = np.flatnonzero(traces.is_chosen)
    seconds = (traces.measured.offset[chosen] - traces.file.forest.offset[0]) / NANOSECONDS["s"]
    with at_key("traces"):
        left_out, notices = skipped(skip, traces.measured.duration[chosen].astype(float), seconds)
    return (int(chosen[left_out.sum()]) if left_out.any() else 0), notices


def nanoseconds_in(unit: str) -> int:
    if (symbol := time_unit(unit)) is None:
        raise InputError(f"traces hold times, and {not_a_time_unit(unit)}", ("unit",))
    return NANOSECONDS[symbol]


def _change(given: ChangeSpec, number: int, operations: list[Operation], size: int) -> Change:
    key = ("traces", "changes", number)
    chosen = named = np.ones(len(operations), bool)
    if given.service is not None:
        chosen = services_named(given.service, operations, (*key, "service"))
    if given.operation is not None:
        named = operations_named(given.operation, operations, (*key, "operation"))
    if not (chosen & named).any():
        services = dict.fromkeys(operations[at].service for at in np.flatnonzero(named))
        raise InputError(
            f'"{given.operation}" is not an operation of "{given.service}", but of: '
            f"{listed(services)}.",
            key,
        )
    scale = 1.0 if given.scale is None else given.scale
    return Change(chosen & named, scale, (given.add or 0) * size, given.operation is None)
