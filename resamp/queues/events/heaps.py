"""The three priority queues of an event loop.

A tournament tree finds the slot with the earliest event. The jobs in a line form a skew heap inside
one shared pool. The deadlines of all who may give up waiting form one binary heap.
"""

from typing import Any

from resamp.core.arrays import Ints
from resamp.queues.events.compiled import inlined
from resamp.queues.events.tables import NONE, Record, Table


@inlined
def update_tournament(slots: Table, tree: Ints, slot: int) -> None:
    """Update the tournament tree from a changed slot up to the root."""
    node = slot + len(slots)
    while node > 1:
        rival = tree[node ^ 1]
        slot = rival if is_earlier(slots[rival], slots[slot]) else slot
        node >>= 1
        tree[node] = slot


@inlined
def is_earlier(a: Record, b: Record) -> Any:
    return (a["time"] < b["time"]) | ((a["time"] == b["time"]) & (a["rank"] < b["rank"]))


@inlined
def push(line: Record, jobs: Table, job: int, key: float) -> None:
    jobs[job]["key"], jobs[job]["left"], jobs[job]["right"] = key, NONE, NONE
    line["heap"] = _merge(jobs, line["heap"], job)


@inlined
def pop(line: Record, jobs: Table) -> Any:
    head = line["heap"]
    line["heap"] = _merge(jobs, jobs[head]["left"], jobs[head]["right"])
    return head


@inlined
def remove(line: Record, jobs: Table, job: int) -> None:
    gone = jobs[job]
    rest = _merge(jobs, gone["left"], gone["right"])
    if line["heap"] == job:
        line["heap"] = rest
    elif jobs[gone["parent"]]["left"] == job:
        jobs[gone["parent"]]["left"] = rest
    else:
        jobs[gone["parent"]]["right"] = rest
    if rest != NONE:
        jobs[rest]["parent"] = gone["parent"]


@inlined
def _merge(jobs: Table, a: int, b: int) -> int:
    """Merge two skew heaps, ordered by key and then by arrival. Returns the root."""
    root = parent = NONE
    while a != NONE or b != NONE:
        if a == NONE or (b != NONE and _goes_first(jobs[b], jobs[a])):
            a, b = b, a
        if parent == NONE:
            root = a
        else:
            jobs[parent]["left"], jobs[a]["parent"] = a, parent
        if b == NONE:
            break
        parent, a = a, jobs[a]["right"]
        jobs[parent]["right"] = jobs[parent]["left"]
    return root


@inlined
def _goes_first(a: Record, b: Record) -> Any:
    return (a["key"] < b["key"]) | ((a["key"] == b["key"]) & (a["order"] < b["order"]))


@inlined
def add_deadline(state: Record, jobs: Table, job: int, deadline: float) -> None:
    jobs[job]["deadline"] = deadline
    state["timers"] += 1
    _sift(state, jobs, job, state["timers"] - 1)


@inlined
def cancel_deadline(state: Record, jobs: Table, job: int) -> None:
    state["timers"] -= 1
    last = jobs[state["timers"]]["timer"]
    if last != job:
        _sift(state, jobs, last, jobs[job]["place"])
    jobs[job]["place"] = NONE


@inlined
def _sift(state: Record, jobs: Table, job: int, hole: int) -> None:
    """Put a job in the heap of deadlines, moving up or down from the vacant place `hole`."""
    deadline = jobs[job]["deadline"]
    while True:
        other = (hole - 1) // 2
        if hole == 0 or _deadline_at(jobs, other) <= deadline:
            other = 2 * hole + 1
            if other + 1 < state["timers"]:
                other += _deadline_at(jobs, other + 1) < _deadline_at(jobs, other)
            if other >= state["timers"] or deadline <= _deadline_at(jobs, other):
                break
        moved = jobs[other]["timer"]
        jobs[hole]["timer"], jobs[moved]["place"], hole = moved, hole, other
    jobs[hole]["timer"], jobs[job]["place"] = job, hole


@inlined
def _deadline_at(jobs: Table, place: int) -> Any:
    return jobs[jobs[place]["timer"]]["deadline"]
