"""Replays all traces together, event by event, so that their calls compete for pools of workers.

Each trace becomes a graph of events. An event comes a fixed delay after the last of its inputs,
unless it is of one of the kinds below, which depend on what else happens at the time.
"""

import heapq
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.traces.graph import CallGraph
from resamp.traces.groups import counts, keyed, ranked, run_starts
from resamp.traces.waiting import Role

_PLAIN = 0
_ACQUIRE = 1  # it also waits for a worker of its pool, first come first served
_RELEASE = 2  # it frees that worker
_DISPATCH = 3  # its i-th input to come is passed on to its i-th successor only


class JointReplay:
    """Replays all the traces together, so that their calls compete for workers.

    `pool` is each span's pool, or -1, and `limit` is its timeout.
    """

    def __init__(self, graph: CallGraph, pool: Ints, limit: Floats) -> None:
        forest, calls = graph.forest, graph.calls
        self._graph, self._limit, self._pooled = graph, limit, np.flatnonzero(pool >= 0)
        self._timed = calls.span[np.isfinite(limit[calls.span])]
        self._traces: list[Ints] = []
        self._kinds: list[Ints] = []
        self._links: list[tuple[Ints, Ints]] = []

        spans = np.arange(len(forest))
        arrives, ends = self._add(spans), self._add(spans, np.where(pool < 0, _PLAIN, _RELEASE))
        served = arrives.copy()
        served[self._pooled] = self._add(self._pooled, _ACQUIRE)
        self._link(arrives[self._pooled], served[self._pooled])
        self._link(served[forest.parent[forest.traces :]], arrives[forest.traces :])
        self._link(served, ends)
        returns, timers = self._returns(arrives, ends)
        self._link_siblings(arrives, ends, returns[calls.span])

        # Each trace's events lie together, led by its root's arrival, so that it can be repeated.
        trace = np.concatenate(self._traces)
        order, place = ranked(trace)
        self._first = np.searchsorted(trace[order], np.arange(forest.traces + 1))
        self._arrives, self._served, self._ends = place[arrives], place[served], place[ends]
        self._timers = place[timers]
        source, target = (place[np.concatenate(each)] for each in zip(*self._links, strict=True))
        # For a worker, the earlier arrival goes first, and then the call that ended first.
        pool_of, rank = np.zeros((2, len(trace)), np.int64)
        pool_of[self._served[self._pooled]] = pool_of[self._ends[self._pooled]] = pool[self._pooled]
        rank[self._served] = ranked(forest.start + forest.duration)[1]
        self._structure = (
            self._first,
            np.concatenate(self._kinds)[order],
            counts(target, len(trace)),
            np.append(0, np.cumsum(counts(source, len(trace)))),
            target[np.argsort(source, kind="stable")],
            pool_of,
            rank,
        )
        del self._traces, self._kinds, self._links

    def _add(self, spans: Ints, kind: Ints | int = _PLAIN) -> Ints:
        """Add an event to the trace of each of these spans, and return the events' numbers."""
        known = sum(map(len, self._traces))
        self._traces.append(self._graph.forest.root[spans])
        self._kinds.append(np.broadcast_to(kind, len(spans)).astype(np.int8))
        return np.arange(known, known + len(spans))

    def _link(self, sources: Ints, targets: Ints) -> None:
        self._links.append((sources, targets))

    def _returns(self, arrives: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """The event at which each span's caller goes on, and the events of the timeouts.

        A caller goes on when the span ends or its timeout fires, whichever is first.
        """
        timed, returns = self._timed, ends.copy()
        timers, either = self._add(timed), self._add(timed, _DISPATCH)
        returns[timed] = self._add(timed)
        self._link(arrives[timed], timers)
        self._link(timers, either)
        self._link(ends[timed], either)
        self._link(either, returns[timed])
        return returns, timers

    def _link_siblings(self, arrives: Ints, ends: Ints, returns: Ints) -> None:
        """Make each call wait for the siblings that it follows, as `schedule.run_spans` does.

        `returns` holds the event at which each call returns.
        """
        forest, calls, order = self._graph.forest, self._graph.calls, self._graph.order
        begins = arrives[calls.span]
        all_over = self._add(calls.span)  # by end: this call and the siblings that ended before it
        self._link(returns[calls.by_end], all_over)
        later = np.flatnonzero(calls.index > calls.first)
        self._link(all_over[later - 1], all_over[later])
        last = np.flatnonzero(np.diff(calls.parent, append=-1))
        self._link(all_over[last], ends[calls.parent[last]])
        plain = np.flatnonzero((order.skipped == 0) & (calls.ended > calls.first))
        self._link(all_over[calls.ended[plain] - 1], begins[plain])
        for bit, call, sibling in calls.window(np.flatnonzero(order.skipped)):
            waits = order.skipped[call] & bit == 0
            self._link(returns[sibling[waits]], begins[call[waits]])

        # Workers of the parent's own: each call that returns lets the next one begin.
        team = np.flatnonzero(order.workers)
        team = team[np.argsort(order.pool[team], kind="stable")]
        leaders, leader = np.unique(run_starts(order.pool[team]), return_inverse=True)
        frees = self._add(calls.span[team[leaders]], _DISPATCH)[leader]
        self._link(returns[team], frees)
        is_queued = np.arange(len(team)) - leaders[leader] >= order.workers[team]
        self._link(frees[is_queued], begins[team[is_queued]])

        # A call that nobody waits for still takes a worker. It follows what was over by then.
        self._loose = loose = np.flatnonzero(self._graph.waits.role != Role.WAITED)
        over = keyed(calls.parent, calls.over[calls.by_end])
        before = np.searchsorted(over, keyed(forest.parent[loose], forest.offset[loose]), "right")
        follows = np.append(-1, calls.parent)[before] == forest.parent[loose]
        self._link(all_over[before[follows] - 1], arrives[loose[follows]])
        reach = np.maximum.accumulate(keyed(calls.parent, calls.end[calls.by_end])).imag
        self._loose_gap = forest.offset[loose] - np.where(follows, np.append(0, reach)[before], 0)

    def delays(self, factor: Floats, extra: Floats, waited: Floats) -> Floats:
        """Each event's delay, with each span's own time multiplied by `factor`, plus `extra`.

        `waited` is how long each span waited for a worker as it was measured, which is taken out.
        """
        forest, schedule = self._graph.forest, self._graph.schedule
        gap, delay = np.zeros(len(forest)), np.zeros(self._first[-1])
        gap[self._graph.calls.span], gap[self._loose] = schedule.gap, self._loose_gap
        gap = np.minimum(gap, forest.offset - waited[forest.parent])
        gap = np.where(gap > 0, gap * factor[forest.parent], gap)
        delay[self._arrives] = np.where(forest.parent < 0, 0, gap)
        delay[self._ends] = np.minimum(schedule.tail, forest.duration - waited) * factor + extra
        delay[self._timers] = self._limit[self._timed]
        return delay

    def latencies(self, delays: Floats, workers: Ints, traces: Ints, starts: Floats) -> Floats:
        """The latency of these traces, begun at these times in order. A trace may be repeated."""
        times, shift = self._run(delays, workers, traces, starts)
        latency = times[self._ends[traces] + shift] - starts
        return np.asarray(np.minimum(latency, self._limit[traces]))

    def waits(self, delays: Floats, workers: Ints, starts: Floats) -> Floats:
        """How long each span waits for a worker; NaN where the pools deadlock."""
        times, _ = self._run(delays, workers, np.arange(len(starts)), starts)
        return np.asarray(times[self._served] - times[self._arrives])

    def _run(
        self, delays: Floats, workers: Ints, traces: Ints, starts: Floats
    ) -> tuple[Floats, Ints]:
        """The time of every event, and the offset of each trace's events in that array."""
        sizes = np.diff(self._first)[traces]
        shift, times = np.cumsum(sizes) - sizes - self._first[traces], np.full(sizes.sum(), np.nan)
        _compiled()(self._structure, delays, workers.copy(), (traces, starts, shift), times)
        return times, shift


@cache
def _compiled() -> Callable[..., None]:
    from resamp.core.compiled import kernel

    return kernel(run_events)


def run_events(structure: Any, delay: Any, free: Any, requests: Any, times: Any) -> None:
    """The discrete-event loop of a joint replay, which fills `times` with each event's time.

    An event is known by its number and by the shift of its copy of the trace. A plain event is
    passed on as soon as its time is known. Only the others are put in order.
    """
    first, kind, inputs, first_link, successor, pool, rank = structure
    traces, starts, shifts = requests
    seen, latest = np.zeros(len(times), np.int32), np.full(len(times), -np.inf)
    # Each pool's line, as a linked list of places in `times`.
    head, tail = np.full(len(free), -1), np.full(len(free), -1)
    behind, event_at = np.empty(len(times), np.int64), np.empty(len(times), np.int64)
    agenda = [(np.inf, 0, 0, 0)]  # time, rank, event, shift
    known = [(0.0, 0, 0) for _ in range(0)]  # time, event, shift
    begun = 0
    while begun < len(traces) or len(agenda) > 1:
        if begun < len(traces) and starts[begun] <= agenda[0][0]:
            known.append((starts[begun], first[traces[begun]], shifts[begun]))
            begun += 1
        else:
            time, _, event, shift = heapq.heappop(agenda)
            at, line = event + shift, pool[event]
            if kind[event] == _DISPATCH or (kind[event] == _ACQUIRE and free[line] > 0):
                if kind[event] == _ACQUIRE:
                    free[line] -= 1
                known.append((time, event, shift))
            elif kind[event] == _ACQUIRE:
                behind[at], event_at[at] = -1, event
                if head[line] < 0:
                    head[line] = at
                else:
                    behind[tail[line]] = at
                tail[line] = at
            elif head[line] < 0:
                free[line] += 1
            else:
                at, head[line] = head[line], behind[head[line]]
                known.append((max(time, latest[at]), event_at[at], at - event_at[at]))

        while known:
            time, event, shift = known.pop()
            times[event + shift] = time
            begin, end = first_link[event], first_link[event + 1]
            if kind[event] == _DISPATCH:
                begin += seen[event + shift]
                end = min(end, begin + 1)
                seen[event + shift] += 1
            for link in range(begin, end):
                after = successor[link]
                if kind[after] == _DISPATCH:
                    heapq.heappush(agenda, (time, 0, after, shift))
                    continue
                at = after + shift
                seen[at] += 1
                latest[at] = max(latest[at], time)
                if seen[at] == inputs[after]:
                    due = latest[at] + delay[after]
                    if kind[after] != _PLAIN:
                        heapq.heappush(agenda, (due, rank[after], after, shift))
                    if kind[after] != _ACQUIRE:
                        known.append((due, after, shift))
