"""Replays measured traces with some operations slower, faster, or cut short by a timeout."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.busy_callers import BusyCallers
from resamp.traces.graph import CallGraph
from resamp.traces.groups import counts
from resamp.traces.pools import entries


@dataclass(frozen=True, eq=False)
class Change:
    """A change to the own time of some `operations`: it is scaled, and then added to."""

    operations: Bools
    scale: float = 1.0
    add: float = 0.0
    on_entry: bool = False  # add only where a call enters the service


@dataclass(frozen=True, eq=False)
class Replay:
    """The result of a replay: each trace's latency, and each span's times."""

    latency: Floats  # of each trace, in order of start
    # For each span:
    duration: Floats
    wait: Floats  # its duration, up to any timeout
    scale: Floats  # of its own time
    extra: Floats  # added to its own time
    limit: Floats  # its timeout, or inf
    own: Floats
    critical: Floats  # its own time on the critical path; a trace's add up to its latency
    floored: int  # spans that had less own time than a change took away


def replay(
    graph: CallGraph,
    changes: Sequence[Change] = (),
    timeouts: Floats | None = None,
    queueing: tuple[Floats, Floats] | None = None,
) -> Replay:
    """Replay the traces with these changes. `timeouts` has one for each operation, or inf.

    `queueing` is how long each span waited for a worker, and how long it is to wait now.
    """
    waited, waits = queueing or (np.zeros(1), np.zeros(1))
    factor, extra, floored = own_times(graph, changes, waited)
    extra += waits - factor * waited
    limit = limits(graph, timeouts)
    duration, critical = graph.schedule.run(factor, extra, limit)
    wait, own = np.minimum(duration, limit), graph.own * factor + extra
    return Replay(
        wait[: graph.forest.traces], duration, wait, factor, extra, limit, own, critical, floored
    )


def with_fixed_waits(
    graph: CallGraph, result: Replay, spans: Ints, waits: Floats | float
) -> Floats:
    """Each trace's latency in a replay, with the waits for these `spans` set to `waits`."""
    factor, extra, limit = result.scale, result.extra.copy(), result.limit.copy()
    extra[spans] = limit[spans] = waits
    return np.minimum(graph.schedule.run(factor, extra, limit)[0], limit)[: graph.forest.traces]


def waits_of_busy_callers(
    graph: CallGraph, result: Replay, busy: BusyCallers
) -> tuple[Ints, Floats]:
    """The spans whose waits would differ if their callers worked meanwhile, and those waits."""
    spans, scale = busy.spans, result.scale[graph.forest.parent[busy.spans]]
    measured = np.minimum(graph.forest.duration, graph.waits.limit)[spans]
    # The next step comes at the later of the call's end and the work's. A replay adds the pause.
    waits = np.maximum(result.wait[spans] - scale * busy.pause, scale * measured)
    differs = ~np.isclose(waits, result.wait[spans])
    return spans[differs], waits[differs]


def own_times(
    graph: CallGraph, changes: Sequence[Change], waited: Floats
) -> tuple[Floats, Floats, int]:
    """The changes as a factor and an extra time for each span, and how many reach 0.

    The time that a span `waited` for a worker is not its own.
    """
    forest, own = graph.forest, graph.schedule.own - waited
    factor, extra = np.ones(len(forest)), np.zeros(len(forest))
    is_floored = np.zeros(len(forest), bool)
    for change in changes:
        spans = np.flatnonzero(change.operations[forest.operation])
        factor[spans] *= change.scale
        extra[spans] *= change.scale
        if change.on_entry:
            spans = spans[entries(forest)[spans]]
        extra[spans] += change.add
        # Time is taken from a span's gaps and tail in proportion.
        spans = spans[extra[spans] < 0]
        left = own[spans] * factor[spans] + extra[spans]
        is_floored[spans[left < 0]] = True
        factor[spans], extra[spans] = left.clip(0) / np.maximum(own[spans], 1), 0
    return factor, extra, int(is_floored.sum())


def limits(graph: CallGraph, timeouts: Floats | None) -> Floats:
    """Each span's timeout, or inf: the stated one, or else the one that was inferred.

    A stated timeout replaces an inferred one on its span, and on that span's only call.
    """
    if timeouts is None:
        return graph.waits.limit
    forest, stated = graph.forest, timeouts[graph.forest.operation]
    is_only = counts(graph.calls.parent, len(forest))[forest.parent] == 1
    is_stated = np.isfinite(stated) | (is_only & np.isfinite(stated)[forest.parent])
    return np.where(is_stated, stated, graph.waits.limit)
