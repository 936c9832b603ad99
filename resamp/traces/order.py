"""Finds which of its siblings each call waits for before it begins."""

from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Ints
from resamp.traces.calls import WINDOW, Calls
from resamp.traces.groups import among, distinct
from resamp.traces.handovers import find_handovers
from resamp.traces.waiting import RARE_SHARE

_BLOCK = 2**16  # calls whose overlaps are held at once


@dataclass(frozen=True, eq=False)
class Order:
    """Which of its siblings each call waits for before it begins.

    Bit i of `skipped` stands for the i-th last sibling to end before the call began. With no bit
    set, the call waits for all that ended; otherwise for those in the window whose bit is clear.
    """

    skipped: Ints
    pool: Ints  # equal for the calls that share workers
    workers: Ints  # of that pool, in which it also waits for a free one; 0 for none


def find_order(calls: Calls) -> Order:
    concurrent = _concurrent_pairs(calls)
    doubtful = np.flatnonzero(
        among(calls.site, distinct(np.ravel(divmod(concurrent, calls.sites))))
    )
    skipped = np.zeros(len(calls), np.int64)
    # When the siblings that each call waits for are over, and which other ends nearest its start.
    ready, nearest = np.zeros(len(calls)), np.full(len(calls), -1)
    distance = np.full(len(calls), np.inf)
    for bit, later, earlier in calls.window(doubtful):
        is_beside = among(calls.pair(later, earlier), concurrent)
        skipped[later[is_beside]] |= bit
        ready[later] = np.maximum(ready[later], calls.end[earlier] * ~is_beside)
        apart = np.abs(calls.start[later] - calls.end[earlier])
        is_nearer = is_beside & (apart < distance[later])
        nearest[later[is_nearer]], distance[later[is_nearer]] = earlier[is_nearer], apart[is_nearer]

    overlaps_itself = among(calls.pair(calls.index, calls.index), concurrent)
    awaited, pool, workers = find_handovers(calls, nearest, ready, overlaps_itself)
    for bit, later, earlier in calls.window(np.flatnonzero(awaited >= 0)):
        skipped[later[earlier == awaited[later]]] &= ~bit
    return Order(skipped, pool, workers)


def _concurrent_pairs(calls: Calls) -> Ints:
    """The pairs of call sites that run concurrently: they overlap more often than by noise."""
    blocks = np.split(calls.index, distinct(calls.first[::_BLOCK]))
    found = [np.unique(_overlapping(calls, block), return_counts=True) for block in blocks]
    keys, which = np.unique(np.concatenate([keys for keys, _ in found]), return_inverse=True)
    parents = np.bincount(which, np.concatenate([times for _, times in found]))
    chances = np.minimum(calls.callers[keys // calls.sites], calls.callers[keys % calls.sites])
    concurrent: Ints = keys[parents > RARE_SHARE * chances]
    return concurrent


def _overlapping(calls: Calls, earlier: Ints) -> Ints:
    """The pairs of call sites at which a later sibling overlaps these calls, once a parent.

    Beyond the window, ever fewer of the later calls are looked at.
    """
    found, lag = [earlier[:0]], 1
    while len(earlier := earlier[earlier + lag < len(calls)]):
        is_running = calls.start[earlier + lag] < calls.over[earlier]
        earlier = earlier[is_running & (calls.parent[earlier + lag] == calls.parent[earlier])]
        one, other = calls.eldest[earlier], calls.eldest[earlier + lag]
        found.append(np.minimum(one, other) * len(calls) + np.maximum(one, other))
        lag += 1 if lag < WINDOW else lag // 2
    return calls.pair(*divmod(distinct(np.concatenate(found)), len(calls)))
