"""The arrays of records that hold a network's state: its stations, lines, slots and jobs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resamp.core.arrays import Ints
from resamp.queues.layout import Layout
from resamp.queues.sizes import SizeClasses

Table = NDArray[Any]  # of records
Record = Any

DISCIPLINES = ("fcfs", "ps", "srpt", "priority", "preemptive")
DISPATCHES = ("central", "random", "round_robin", "shortest_queue", "least_work", "sita_e")
NONE = -1
RANKS_PER_STATION = 2**48
_NO_LIMIT = 2**62


def _record(integers: str, reals: str = "") -> np.dtype[Any]:
    return np.dtype([(n, "i8") for n in integers.split()] + [(n, "f8") for n in reals.split()])


# The clock reads `now`, and `origin` has been taken off it so far. Customers from `first` up to
# `stop` are logged, and `pending` of them have yet to leave. `free` heads the pool's unused jobs.
STATE = _record(
    "first stop pending entered present joined free paused timers has_users", "now origin"
)
# `next` is the station that always follows (past the last for the exit), or NONE if it is drawn.
STATION = _record("discipline dispatch first_line lines turn next capacity present impatient")
# `idle` heads a list of idle slots. All the line's work is done at `drained`. Under processor
# sharing, `virtual` is the service that a job present throughout had received at `updated`.
LINE = _record("first_slot servers present heap idle", "drained virtual updated cutoff tie")
# A source's slot has no line, and sends in customers of one class: `urgency` 0 is the first. Each
# user of a closed loop is a source, which waits for its request to come back.
SLOT = _record("station line job rank next_idle urgency is_user", "time")
# `key` orders a line: 0 under FCFS, the remaining size under SRPT, the urgency under priority, and
# the virtual finishing time under processor sharing. `remaining` is the work of a job that waits.
# `since` and `entry` include the origin, and serve only the log.
# The heap of deadlines lives in the pool: its nth job is `jobs[n].timer`, whose `place` is n.
JOB = _record(
    "customer order line left right parent timer place source urgency",
    "key size arrived since entry work waited deadline remaining",
)


def station_table(layout: Layout) -> Table:
    table = np.zeros(len(layout.stations), STATION)
    table["discipline"] = [DISCIPLINES.index(s.discipline) for s in layout.stations]
    table["dispatch"] = [DISPATCHES.index(s.dispatch) for s in layout.stations]
    table["lines"] = [station.lines for station in layout.stations]
    table["first_line"] = np.cumsum(table["lines"]) - table["lines"]
    table["capacity"] = [min(s.capacity or _NO_LIMIT, _NO_LIMIT) for s in layout.stations]
    table["impatient"] = [station.patience is not None for station in layout.stations]
    ways = np.column_stack([layout.routing, layout.exits]) > 0
    table["next"] = np.where(ways.sum(axis=1) == 1, ways.argmax(axis=1), NONE)
    return table


def line_table(layout: Layout, classes: Mapping[int, SizeClasses]) -> Table:
    parts = []
    for index, station in enumerate(layout.stations):
        part = np.zeros(station.lines, LINE)
        part["servers"], part["heap"] = station.servers // station.lines, NONE
        if index in classes:
            part["cutoff"][:-1], part["tie"][:-1] = classes[index].cutoffs, classes[index].ties
        parts.append(part)
    return np.concatenate(parts)


def slot_table(stations: Table, lines: Table, sources: list[int]) -> Table:
    """The event slots: one for each source of arrivals, then one for each idle server.

    It also writes each line's first slot into `lines`.
    """
    line_of = np.repeat(np.arange(len(lines)), lines["servers"])
    station_of = np.repeat(np.arange(len(stations)), stations["lines"])
    slots = np.zeros(len(sources) + len(line_of), SLOT)
    slots["station"] = np.concatenate([sources, station_of[line_of]])
    slots["line"][len(sources) :] = line_of
    slots["rank"] = (len(stations) + 1) * RANKS_PER_STATION + np.arange(len(slots))
    slots["time"] = np.inf
    ends = len(sources) + np.cumsum(lines["servers"])
    lines["first_slot"] = lines["idle"] = ends - lines["servers"]
    slots["next_idle"] = np.arange(1, len(slots) + 1)
    slots["next_idle"][ends - 1] = NONE
    return slots


def tournament(slots: Table) -> Ints:
    """The tree that finds the next event: node n holds the earlier slot of nodes 2n and 2n + 1."""
    events = list(zip(slots["time"].tolist(), slots["rank"].tolist(), strict=True))
    tree = [0] * len(slots) + list(range(len(slots)))
    for node in range(len(slots) - 1, 0, -1):
        tree[node] = min(tree[2 * node : 2 * node + 2], key=events.__getitem__)
    return np.array(tree, dtype=np.int64)
