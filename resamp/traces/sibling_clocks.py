"""Corrects the clock of a service whose calls have no client span to show that it is off.

If one call always begins a steady time before another ends, however long that one takes, then it
waits for that end, and one of their two clocks is off.
"""

from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.traces.clocks import MINOR_NANOSECONDS, is_remote_call
from resamp.traces.groups import counts, distinct, means, quantiles
from resamp.traces.pauses import FEWEST_PAUSES, follows_steadily
from resamp.traces.spans import Flag, Forest
from resamp.traces.waiting import RARE_SHARE, SLACK

# Limits on time: the parents of one step that are looked at, and the sites among their calls.
_MOST_PARENTS, _MOST_SITES = 300, 24
_ROUNDING = 2000.0  # nanoseconds, by which times in microseconds may seem to overlap


def with_siblings_in_order(forest: Forest) -> tuple[Forest, Ints]:
    """Correct skew between sibling calls, by the least shifts that put them in order.

    Also gives the steps of the calls that no shift puts in order.
    """
    is_call = (forest.parent >= 0) & ~forest.has(Flag.CONSUMER | Flag.FOLLOWS)
    is_foreign = is_call & (forest.service != forest.service[forest.parent])
    is_foreign &= ~is_remote_call(forest)
    clock = np.where(is_foreign, forest.service + 1, 0)  # 0 is the parent's
    caller = forest.step[forest.parent]
    calls = np.flatnonzero(is_call & np.isin(caller, distinct(caller[is_foreign])))
    calls = calls[np.argsort(caller[calls], kind="stable")]
    offset, doubtful = forest.offset.copy(), [calls[:0]]
    for own in np.split(calls, np.flatnonzero(np.diff(caller[calls])) + 1):
        if len(own) >= FEWEST_PAUSES:
            clocks, which = np.unique(np.append(clock[own], 0), return_inverse=True)
            shifts, unsettled = _shifts(forest, own, which[:-1], len(clocks))
            offset[own] += np.rint(shifts[which[:-1]]).astype(np.int64)
            doubtful.append(unsettled)
    return replace(forest, offset=offset), np.unique(np.concatenate(doubtful))


def _shifts(forest: Forest, calls: Ints, clock: Ints, clocks: int) -> tuple[Floats, Ints]:
    """The correction to each clock under one kind of parent, and the steps that none fits."""
    parents = distinct(forest.parent[calls])
    parents = parents[:: -(-len(parents) // _MOST_PARENTS)]
    sites, times = np.unique(forest.site[calls], return_counts=True)
    sites = np.sort(sites[np.argsort(-times, kind="stable")[:_MOST_SITES]])
    is_used = np.isin(forest.parent[calls], parents) & np.isin(forest.site[calls], sites)
    calls, width = calls[is_used], len(sites) + 1
    # A row for each parent, and a column for each site's run of calls. The last column is the
    # parent's own: it "ends" as the parent starts, and "begins" as the parent ends.
    place = (
        np.searchsorted(parents, forest.parent[calls]),
        np.searchsorted(sites, forest.site[calls]),
    )
    begins, ends = np.full((2, len(parents), width), np.nan)
    np.fmin.at(begins, place, forest.offset[calls])
    np.fmax.at(ends, place, forest.offset[calls] + forest.duration[calls])
    lengths = ends - begins
    begins[:, -1], ends[:, -1], lengths[:, -1] = forest.duration[parents], 0, 0
    clock_of, step_of = np.zeros((2, width), np.int64)
    clock_of[place[1]], step_of[place[1]] = clock[is_used], forest.step[calls]

    gaps = (
        begins[:, None, :] - ends[:, :, None] + forest.start_error[calls].max(initial=0) + _ROUNDING
    )
    row, first, second = np.nonzero(~np.isnan(gaps) & (clock_of[:, None] != clock_of))
    pair, gap, length, size = (
        first * width + second,
        gaps[row, first, second],
        lengths[row, first],
        width**2,
    )
    is_steady = follows_steadily(pair, gap, length, size)
    is_overlap = is_steady & (means(pair, gap < -SLACK * length, size) > RARE_SHARE)
    none = np.zeros(0, np.int64)
    if not is_overlap.any():
        return np.zeros(clocks), none
    (least,) = quantiles(pair, gap, size, RARE_SHARE)
    is_seen, (earlier, later) = counts(pair, size) > 0, np.divmod(np.arange(size), width)
    is_needed = is_steady | (is_seen & (earlier == width - 1))
    # Keep every order that was seen, if that can be done. A large skew may have made one up.
    for holds in (is_needed | (is_seen & (least >= 0)), is_needed):
        shifts = _solved(clock_of[earlier[holds]], clock_of[later[holds]], least[holds], clocks)
        if shifts is not None:
            return shifts, none
    # A minor overshoot of the parent's end is clipped, and the call is still waited for.
    is_overlap &= (later < width - 1) | (least < -MINOR_NANOSECONDS)
    return np.zeros(clocks), step_of[earlier[is_overlap]]


def _solved(earlier: Ints, later: Ints, room: Floats, clocks: int) -> Floats | None:
    """Solve shift[earlier] <= shift[later] + room by Bellman-Ford, with shift[0] = 0, or None."""
    shifts = np.zeros(clocks)
    for _ in range(min(clocks, _MOST_SITES + 1) + 1):
        before = shifts.copy()
        np.minimum.at(shifts, earlier, shifts[later] + room)
        if (shifts == before).all():
            return np.asarray(shifts - shifts[0])
    return None
