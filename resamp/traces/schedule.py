"""The loop of a replay: starts each call once what it waits for is over, and adds up durations."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.traces.calls import WINDOW, Calls
from resamp.traces.order import Order
from resamp.traces.waiting import Waits

_COMPILE_ABOVE_SPANS = 4000  # about where a few dozen replays repay the import of numba


class Schedule:
    """Measured traces as gaps between calls, from which a replay rebuilds their durations.

    A call's gap runs from the end of the last thing it waits for to its start. A span's tail runs
    from the end of its last call to its own end.
    """

    def __init__(self, waits: Waits, calls: Calls, order: Order) -> None:
        spans = len(waits.forest)
        seats = np.zeros(len(calls) + 1, np.int64)
        np.maximum.at(seats, order.pool + 1, order.workers)
        self._seats = int(seats.sum())
        self._structure = (
            waits.forest.traces,
            np.searchsorted(calls.parent, np.arange(spans + 1)),
            calls.span,
            calls.by_end,
            calls.ended,
            order.skipped,
            np.cumsum(seats)[order.pool],
            order.workers,
        )
        self.gap, self.tail = calls.start.copy(), waits.forest.duration.astype(float)
        _, own, weight = self._run(True, np.ones(spans), np.zeros(spans), waits.limit)
        self.own: Floats = own  # each span's own time along the chain of calls that ends it
        self.was_critical: Bools = (weight > 0) | (waits.forest.duration == 0)

    def run(self, factor: Floats, extra: Floats, limit: Floats) -> tuple[Floats, Floats]:
        """Each span's duration, and its own time on its trace's critical path.

        Its gaps and tail are multiplied by `factor`, `extra` is added, and it is waited for no
        longer than `limit`.
        """
        duration, own, weight = self._run(False, factor, extra, limit)
        return duration, own * weight

    def _run(self, measure: bool, factor: Floats, extra: Floats, limit: Floats) -> Floats:
        results = np.zeros((3, len(factor)))
        loop = _compiled() if len(factor) > _COMPILE_ABOVE_SPANS else run_spans
        times = self.gap, self.tail, factor, extra, limit
        loop(measure, self._structure, times, np.full(self._seats, -1), results)
        return results


@cache
def _compiled() -> Callable[..., None]:
    from resamp.core.compiled import kernel

    return kernel(run_spans)


def run_spans(measure: bool, structure: Any, times: Any, heap: Any, results: Any) -> None:
    """Fill `results` with each span's duration, own time, and weight on the critical path.

    With `measure`, `gap` and `tail` come in as starts and durations, and leave as gaps and tails.
    """
    traces, first, span, by_end, ended, skipped, seat, workers = structure
    gap, tail, factor, extra, limit = times
    duration, own, weight = results[0], results[1], results[2]
    end = np.zeros(len(span) + 1)  # the last entry, at -1, is the parent's start
    cause = np.full(len(span), -1)
    for parent in range(len(duration) - 1, -1, -1):
        seen, latest, last = first[parent], -1, -1
        for call in range(first[parent], first[parent + 1]):
            while seen < ended[call]:
                if end[by_end[seen]] >= end[latest]:
                    latest = by_end[seen]
                seen += 1
            after = latest
            if skipped[call]:
                after = -1
                for lag in range(min(WINDOW, ended[call] - first[parent])):
                    sibling = by_end[ended[call] - 1 - lag]
                    if not (skipped[call] >> lag) & 1 and end[sibling] > end[after]:
                        after = sibling
            top = seat[call]  # of a heap of each worker's last call
            if workers[call] and end[heap[top]] > end[after]:
                after = heap[top]
            if measure:
                gap[call] -= end[after]
            # A gap below 0 is a slight overlap, and none of the parent's own time.
            start = end[after] + (gap[call] * factor[parent] if gap[call] > 0 else gap[call])
            end[call] = max(start, 0.0) + min(duration[span[call]], limit[span[call]])
            cause[call] = after
            if end[call] >= end[last]:
                last = call
            if workers[call]:
                at = 0
                while 2 * at + 1 < workers[call]:
                    below = 2 * at + 1
                    if (
                        below + 1 < workers[call]
                        and end[heap[top + below + 1]] < end[heap[top + below]]
                    ):
                        below += 1
                    if end[heap[top + below]] >= end[call]:
                        break
                    heap[top + at], at = heap[top + below], below
                heap[top + at] = call
        if measure:
            tail[parent] -= end[last]
        duration[parent] = end[last] + tail[parent] * factor[parent] + extra[parent]

        own[parent], reach = duration[parent] - end[last], end[last]
        while last >= 0:  # back along the chain; `reach` is where the time not yet shared out ends
            child = span[last]
            begin = min(end[last] - min(duration[child], limit[child]), reach)
            weight[child] = (reach - begin) / duration[child] if duration[child] > 0 else 0.0
            last = cause[last]
            reach = min(end[last], begin)
            own[parent] += begin - reach
    for parent in range(len(duration)):
        if parent < traces:
            weight[parent] = (
                limit[parent] / duration[parent] if limit[parent] < duration[parent] else 1.0
            )
        for call in range(first[parent], first[parent + 1]):
            weight[span[call]] *= weight[parent]
