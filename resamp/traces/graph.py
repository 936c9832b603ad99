"""The call graph that a replay follows: who waits for whom, and each span's own time."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.traces.calls import Calls
from resamp.traces.clocks import without_skew
from resamp.traces.groups import keyed
from resamp.traces.order import Order, find_order
from resamp.traces.replies import with_awaited_replies
from resamp.traces.schedule import Schedule
from resamp.traces.sibling_clocks import with_siblings_in_order
from resamp.traces.spans import Forest
from resamp.traces.waiting import Waits, find_waits


@dataclass(frozen=True, eq=False)
class CallGraph:
    """The structure inferred from traces: which spans each span waits for, and in what order."""

    waits: Waits
    calls: Calls
    order: Order
    schedule: Schedule
    own: Floats  # each span's duration, less the time in which it waits for any child
    repairs: Counter[str]
    # The steps whose timings leave it open whether...
    maybe_skewed: Ints  # a sibling waits for them, on a clock that is off
    maybe_awaited: Ints  # their request waits for them, although their parent does not

    @property
    def forest(self) -> Forest:
        return self.waits.forest


def infer(forest: Forest, timeouts: Floats | None = None) -> CallGraph:
    """Infer the call graph of these traces. `timeouts` are any that the spec states."""
    repairs: Counter[str] = Counter()
    recorded = forest.offset
    forest, maybe_skewed = with_siblings_in_order(forest)
    forest = without_skew(forest)
    if len(maybe_skewed):  # shifting single calls into their parents may have settled it
        forest, maybe_skewed = with_siblings_in_order(forest)
    repairs["clock_skew"] = int(np.count_nonzero(forest.offset != recorded))
    forest, repairs["awaited_replies"], maybe_awaited = with_awaited_replies(forest)
    waits = find_waits(forest, timeouts, repairs)
    calls = Calls(waits)
    order = find_order(calls)
    own = waits.forest.duration - _time_waiting(calls, len(forest))
    schedule = Schedule(waits, calls, order)
    return CallGraph(waits, calls, order, schedule, own, +repairs, maybe_skewed, maybe_awaited)


def _time_waiting(calls: Calls, spans: int) -> Floats:
    """For each span, the length of the union of its waits."""
    reach = np.roll(np.maximum.accumulate(keyed(calls.parent, calls.end)).imag, 1)
    begins = np.maximum(calls.start, np.where(calls.index > calls.first, reach, 0))
    return np.bincount(calls.parent, (calls.end - begins).clip(0), spans).astype(float)
