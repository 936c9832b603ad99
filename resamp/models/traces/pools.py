"""A spec's pools, traffic and workers: the load that they make, its table and its warnings."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from resamp.core.arrays import Floats, Ints
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.models.traces.names import services_named
from resamp.models.traces.source import Traces
from resamp.spec.schema.traces import TracesSpec
from resamp.traces.load import BATCHES, Load, Pool, PooledTraces
from resamp.traces.pools import crowding, holders, margin, overtaken
from resamp.traces.spans import along_ancestors
from resamp.traces.waiting import FEWEST_CALLS, Role

# Judgements, as shares of a pool's calls: those left with no work that refute its size, and those
# that overtake too many others for it to pass without a warning.
_REFUTING, _DOUBTFUL = 0.02, 0.001
_SURE = 0.975  # how surely a pool must keep up for the latency to have an upper limit
_BUSY = 0.75  # between the loads at which the counted coverage holds, and falls short
_MUCH_WAITING = 0.1  # a judgement: of a sampled pool's time, above which its fitted work is rough


@dataclass(frozen=True)
class PoolUse:
    """How busy one pool of workers is, after the spec's changes. Times are in nanoseconds."""

    service: str
    workers: int
    utilization: float
    highest: float  # the utilization that the traces cannot rule out
    wait: float
    holds_up: bool  # whether any counted request waits for it


def pooled(traces: Traces, given: TracesSpec) -> PooledTraces:
    """The traces split into waits and work for the spec's pools, cached for specs like it."""
    sampled = sampled_share(traces, given)
    key = repr((given.pools, sampled))
    if key not in traces.pooled:
        found = PooledTraces(traces.graph, _pools(traces, given), sampled)
        for pool in found.pools:
            _require_work(found, pool)
        traces.pooled.clear()
        traces.pooled[key] = found
    return traces.pooled[key]


def sampled_share(traces: Traces, given: TracesSpec) -> float:
    """The share of requests that were traced: as stated, or as the traces' thresholds say."""
    if traces.weight.min() < traces.weight.max():
        raise InputError(
            "these traces were kept with unequal chances, as their ot=th: state says, so they do "
            "not show the load on a pool. Export traces that were all kept with the same chance.",
            ("traces", "pools"),
        )
    return given.sampled or 1 / float(traces.weight[0])


def _pools(traces: Traces, given: TracesSpec) -> list[Pool]:
    forest, found = traces.graph.forest, dict[str, int]()
    for pattern, workers in given.pools.items():
        named = services_named(pattern, forest.operations, ("traces", "pools", pattern))
        found |= {forest.operations[at].service: workers for at in np.flatnonzero(named)}
    services = np.array([each.service for each in forest.operations])
    return [
        Pool(service, workers, holders(forest, (services == service)[forest.operation]))
        for service, workers in found.items()
    ]


def _require_work(traces: PooledTraces, pool: Pool) -> None:
    forest = traces.graph.forest
    share = np.mean(traces.excess[pool.calls] > margin(forest, pool.calls))
    if share > _REFUTING:
        fewest = max(int(overtaken(forest, pool.calls).max()), pool.workers) + 1
        raise InputError(
            f"{pool.service} cannot have had only {pool.workers}: {share:.0%} of its calls were at "
            f"work before one would have been free. The timings suggest at least {fewest}. State "
            'the workers as they were when measured; to try another number, put "workers" in '
            '"changes". If calls queue before their span begins, the traces do not show the wait.',
            ("traces", "pools"),
        )


def changed_workers(traces: PooledTraces, given: TracesSpec) -> Ints:
    operations, workers = traces.graph.forest.operations, traces.workers.copy()
    for number, change in enumerate(given.changes):
        if change.workers is not None and change.service is not None:
            key = ("traces", "changes", number)
            named = services_named(change.service, operations, (*key, "service"))
            services = {operations[at].service for at in np.flatnonzero(named)}
            if unpooled := services - {pool.service for pool in traces.pools}:
                raise InputError(
                    f"{listed(sorted(unpooled))} has no pool to change. State its workers as they "
                    f"were when measured, as in {_pools_line(min(unpooled), 4)}.",
                    (*key, "workers"),
                )
            workers[[pool.service in services for pool in traces.pools]] = change.workers
    return workers


def _pools_line(service: str, workers: int) -> str:
    is_plain = service[:1].isalpha() and service.replace("-", "").replace("_", "").isalnum()
    return f"pools: {{{service if is_plain else json.dumps(service)}: {workers}}}"


def uses(load: Load, weight: Floats, first: int) -> list[PoolUse]:
    """Each pool's utilization and mean wait under a load.

    `weight` is each trace's, and `first` the first trace after the warm-up.
    """
    graph, (share, error) = load.traces.graph, load.utilization(first)
    forest, highest = graph.forest, share + stdtrit(BATCHES - 1, _SURE) * error
    is_awaited = along_ancestors(forest.parent, graph.waits.role == Role.WAITED, np.logical_and)
    is_awaited &= weight[forest.root] > 0
    found = []
    for at, pool in enumerate(load.traces.pools):
        waits = load.waits[pool.calls[forest.root[pool.calls] >= first]]
        figures = float(share[at]), float(highest[at]), float(waits.sum() / max(len(waits), 1))
        holds_up = bool(is_awaited[pool.calls].any())
        found.append(PoolUse(pool.service, int(load.workers[at]), *figures, holds_up))
    return found


def overload_notice(use: PoolUse) -> Notice | None:
    if use.highest < 1:
        return None
    needed = int(use.highest * use.workers) + 1
    remedy = f"It keeps up with {needed} workers or more, or with less traffic."
    if not use.holds_up:
        return Notice(
            Code.BACKLOG,
            f"{use.service} may not keep up: its workers are {use.utilization:.0%} busy. These "
            f"requests do not wait for it, so their latency does not show its backlog. {remedy}",
        )
    if use.utilization >= 1:
        return Notice(
            Code.OVERLOADED,
            f"{use.service} is overloaded: it is given {use.utilization:.0%} of the work that its "
            "workers can do. Its line grows for as long as the traffic lasts, so the latency has "
            f"no upper limit, and the estimate holds only for a run as short as this. {remedy}",
        )
    return Notice(
        Code.NEAR_OVERLOAD,
        f"{use.service} may be overloaded: its workers would be {use.utilization:.0%} busy, and "
        f"these traces cannot rule out {use.highest:.0%}. So the latency has no upper limit. Trace "
        "for longer to settle it, or try more workers.",
    )


def busy_notices(pools: Iterable[PoolUse]) -> Iterator[Notice]:
    """Warn of each pool that keeps up, but is so busy that a few long lines decide the latency."""
    for use in pools:
        if use.holds_up and use.utilization >= _BUSY and use.highest < 1:
            yield Notice(
                Code.BUSY_POOL,
                f"{use.service} would be {use.utilization:.0%} busy. A few long lines then decide "
                "the latency, and the interval misses it about twice as often as it should. Trace "
                "for longer, or leave more room than the interval suggests.",
            )


def size_notices(traces: PooledTraces) -> Iterator[Notice]:
    """Warnings for the pools whose stated size does not fit the measured timings."""
    forest, is_sampled = traces.graph.forest, traces.sampled < 1
    for number, pool in enumerate(traces.pools):
        passed, waited = overtaken(forest, pool.calls), traces.waited[pool.calls]
        share = waited.sum() / max(forest.duration[pool.calls].sum(), 1)
        if (times := np.count_nonzero(passed >= pool.workers)) >= max(
            FEWEST_CALLS, _DOUBTFUL * len(passed)
        ):
            yield Notice(
                Code.POOL_SIZE,
                f"{pool.service}: {times} calls overtook more earlier calls than a pool of "
                f"{pool.workers} allows, if it is first come first served. Check its size: the "
                f"timings suggest {_pools_line(pool.service, int(passed.max()) + 1)}.",
            )
        elif is_sampled and share > _MUCH_WAITING:
            yield Notice(
                Code.FITTED_WAITS,
                f"{pool.service}: about {share:.0%} of its measured time was waiting, and a sample "
                "of the requests does not show which calls waited. The prediction is rough, beyond "
                "its interval. Trace every request for a while, or at a quieter time.",
            )
        elif not is_sampled and (
            found := crowding(traces.graph, traces.pool_of == number, traces.waited)
        ):
            yield Notice(
                Code.POOL_SIZE,
                f"{pool.service}: its calls slow down as they overlap, by more than a pool of "
                f"{pool.workers} explains. It may have fewer workers (the timings show at least "
                f"{found.workers}), serve untraced requests, or work more slowly when it is busy. "
                "Under more load it will then be slower than predicted.",
            )


def unstated_pool_notices(traces: Traces, services: list[str]) -> Iterator[Notice]:
    """Warn of each of these services that seems to have a pool, and suggest its size."""
    for service in services:
        if found := traces.crowding(service):
            yield Notice(
                Code.NO_QUEUEING,
                f"{service}: its calls take {found.slowdown:.0%} longer when many overlap, as if "
                "they queue for its workers. The prediction leaves that out, so the real effect "
                f'is larger. If you know its size, add it under "traces"; the timings suggest '
                f"{_pools_line(service, found.workers)}.",
            )
