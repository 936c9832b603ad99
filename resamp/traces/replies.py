"""Finds the messages whose reply a request waits for, although the span that sent them does not."""

from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.traces.clocks import is_minor
from resamp.traces.groups import counts, means
from resamp.traces.pauses import follows_steadily
from resamp.traces.spans import Flag, Forest, depths
from resamp.traces.waiting import RARE_SHARE, ParentEvents

_DETACHED = Flag.CONSUMER | Flag.FOLLOWS
_MOST_LEVELS = 6  # a judgement: enough for a message, its reply, and a wrapper around each
_SURE = 3.0  # standard errors


def with_awaited_replies(forest: Forest) -> tuple[Forest, int, Ints]:
    """Move each message whose reply is awaited under the ancestor span that waits for it.

    That ancestor outlasts the span, takes longer when the span does, and acts a steady time after
    its end. Also gives how many spans were moved, and the steps that show all but the last sign.
    """
    site, size = forest.site, int(forest.site.max()) + 1
    outlives = means(site, ~is_minor(forest.overshoot.astype(float), forest), size) > 0.5
    spans = np.flatnonzero((forest.parent >= 0) & (forest.has(_DETACHED) | outlives[site]))
    parent, offset, flags = forest.parent.copy(), forest.offset.copy(), forest.flags.copy()
    is_moved, is_doubtful = np.zeros(len(forest), bool), np.zeros(len(forest), bool)
    host = forest.parent[spans]
    for _ in range(_MOST_LEVELS):
        if not len(spans):
            break
        start, duration = forest.start[spans] - forest.start[host], forest.duration[spans]
        end, left, group = start + duration, forest.duration[host] - start, site[spans]
        is_inside = duration <= left + forest.start_error[spans]
        is_likely = means(group, is_inside, size) >= 1 - RARE_SHARE
        is_likely &= _correlation_scores(group, duration, left, size) > _SURE
        is_awaited = np.zeros(len(spans), bool)
        if is_likely.any():
            pause = ParentEvents(forest).after(end - forest.start_error[spans], host)[0] - end
            is_awaited = (is_likely & follows_steadily(group, pause, duration, size))[group]
        is_doubtful[spans[is_likely[group]]] = True
        moved = spans[is_awaited]
        parent[moved], offset[moved] = host[is_awaited], start[is_awaited].clip(0)
        is_moved[moved] = True
        goes_on = ~is_awaited & (forest.parent[host] >= 0)
        spans, host = spans[goes_on], forest.parent[host[goes_on]]
    doubtful = np.unique(forest.step[is_doubtful & ~is_moved])
    if is_moved.any():
        flags[is_moved] &= ~int(_DETACHED)
        forest = replace(forest, parent=parent, offset=offset, flags=flags)
        forest = forest.take(np.argsort(depths(parent), kind="stable"))
    return forest, int(is_moved.sum()), doubtful


def _correlation_scores(group: Ints, x: Ints, y: Ints, size: int) -> Floats:
    """Each group's correlation of x and y, as a z-score under independence."""
    u, v = (each - means(group, each, size)[group] for each in (x, y))
    spread = np.sqrt(means(group, u * u, size) * means(group, v * v, size))
    return np.asarray(means(group, u * v, size) / spread.clip(1) * np.sqrt(counts(group, size)))
