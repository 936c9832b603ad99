"""Finds which spans their parent waits for, and for how long."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.clocks import MINOR_NANOSECONDS, is_minor, is_remote_call
from resamp.traces.groups import counts, keyed, means, quantiles, run_starts
from resamp.traces.pauses import follows_steadily
from resamp.traces.spans import Flag, Forest, along_ancestors, depths

# These two were chosen on delays injected into Online Boutique (see docs/methods/traces.md).
RARE_SHARE = 0.01  # what happens in no more of the calls than this is put down to noise
SLACK = 0.05  # of a call's duration
# An unrelated event comes this near to a call's end, in interquartile ranges of its duration,
# less than one time in ten.
_PROMPT = 0.1
# The rest are judgements.
FEWEST_CALLS = 3  # that make a pattern
TIMER_JITTER = 0.02  # how far apart, relatively, one timeout's firings may lie
_NEARLY_ALL = 0.9  # of a site's calls, which must fit a timeout or a wrapper


class Role(IntEnum):
    """Whether the parent waits for a span and, if not, how that is known."""

    WAITED = 0
    CONSUMER = 1
    FOLLOWS = 2
    OUTLIVES = 3


@dataclass(frozen=True, eq=False)
class Waits:
    """Traces in which each span is marked as waited for or not, and for how long at most.

    Each span that is waited for lies within its parent.
    """

    forest: Forest
    role: Ints
    limit: Floats  # after which the caller is seen to stop waiting; mostly inf
    prompt: Floats  # an event within this time of the span's end is no coincidence


def find_waits(forest: Forest, timeouts: Floats | None, repairs: Counter[str]) -> Waits:
    """Decide whether each span's parent waits for it.

    A stated timeout (by operation, or inf) can explain why a span ends after its parent.
    """
    size = int(forest.site.max()) + 1
    low, high = quantiles(forest.site, forest.duration, size, 0.25, 0.75)
    prompt = _PROMPT * (high - low)[forest.site]
    role = np.select(
        [forest.parent < 0, forest.has(Flag.CONSUMER), forest.has(Flag.FOLLOWS)],
        [Role.WAITED, Role.CONSUMER, Role.FOLLOWS],
        Role.WAITED,
    )
    events = ParentEvents(forest)
    limit = _limits(forest, events, prompt)
    if timeouts is not None:
        outlives = ~is_minor(forest.overshoot.astype(float), forest) & np.isinf(limit)
        is_explained = counts(forest.site[outlives], size)[forest.site] > 0
        limit = np.where(is_explained, timeouts[forest.operation], limit)
    role[(role == Role.WAITED) & _outliving(forest, events, limit, prompt)] = Role.OUTLIVES
    waits = _under_wrappers(Waits(forest, role, limit, prompt), repairs)
    return _clipped(waits, repairs)


class ParentEvents:
    """The moments at which a parent is seen to act: each child's start, and its own end."""

    def __init__(self, forest: Forest) -> None:
        self._forest = forest
        keys = keyed(forest.parent, forest.offset)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def after(self, times: Floats | Ints, parent: Ints | None = None) -> tuple[Ints, Ints]:
        """Each parent's first act after a time, and the child begun then (or -1).

        By default the parents are those of all the spans.
        """
        forest = self._forest
        parent = forest.parent if parent is None else parent
        place = np.searchsorted(self._keys, keyed(parent, times), "left")
        child, end = self._order.take(place, mode="clip"), forest.duration[parent]
        begins = (place < len(forest)) & (forest.parent[child] == parent)
        begins &= forest.offset[child] < end
        return np.where(begins, forest.offset[child], end), np.where(begins, child, -1)


def _limits(forest: Forest, events: ParentEvents, prompt: Floats) -> Floats:
    """Infer each span's timeout, or inf, from callers that go on after a fixed time."""
    site, size, duration = forest.site, int(forest.site.max()) + 1, forest.duration
    inside = duration - forest.overshoot.clip(0)
    moment, follower = events.after(forest.offset + SLACK * inside + 1)
    pause, end = moment - forest.offset, forest.offset + duration
    is_hedged = (follower >= 0) & (np.abs(end - end[follower]) <= prompt)  # a race, begun late
    is_left = (forest.parent >= 0) & (pause < duration)
    (limit,) = quantiles(site[is_left], pause[is_left], size, 0.5)
    is_timed = is_left & (np.abs(pause - limit[site]) <= TIMER_JITTER * limit[site])
    beyond = (1 + TIMER_JITTER) * limit[site]
    is_early = ~is_left & (pause < (1 - 5 * TIMER_JITTER) * limit[site])
    has_timeout = (
        (counts(site[is_timed & (duration > beyond)], size) >= FEWEST_CALLS)
        & (counts(site[is_early], size) >= FEWEST_CALLS)
        & (means(site[is_left], is_hedged[is_left], size) < 0.5)
        & (means(site[is_left], is_timed[is_left], size) >= _NEARLY_ALL)
        & (means(site[~is_left], is_early[~is_left], size) >= 0.5)
        & (means(site, ~is_left & (duration > beyond), size) <= RARE_SHARE)
    )
    found = np.where(is_timed, pause, np.maximum(limit[site], duration))
    return np.where(has_timeout[site], found, np.inf)


def _outliving(forest: Forest, events: ParentEvents, limit: Floats, prompt: Floats) -> Bools:
    """Whether each span runs in the background: it outlives its parent, or its site often does."""
    site, size = forest.site, int(forest.site.max()) + 1
    overshoot = forest.overshoot - (forest.duration - limit).clip(0)
    outlives = ~is_minor(overshoot, forest)
    # A site may outlive its parent now and then, and still be waited for whenever it is in time.
    end, is_inside = forest.offset + forest.duration, forest.overshoot <= 0
    is_followed = is_inside & (events.after(end)[0] - end <= prompt)
    is_heeded = counts(site[is_followed], size) > np.maximum(
        counts(site[is_inside], size) / 2, np.maximum(counts(site, size) / 10, FEWEST_CALLS - 1)
    )
    is_habit = (means(site, outlives, size) > RARE_SHARE) & ~is_heeded
    is_habitual = is_habit[site] & ~is_remote_call(forest)
    is_habitual[_awaited_by_place(forest, events, np.flatnonzero(is_habitual), outlives)] = False
    return outlives | is_habitual


def _awaited_by_place(forest: Forest, events: ParentEvents, spans: Ints, outlives: Bools) -> Ints:
    """Those of `spans` that are waited for, judged by their rank among their site's calls.

    Two calls that nothing else tells apart may be one that is awaited and one that is not.
    """
    if not len(spans):
        return spans
    spans = spans[np.lexsort((forest.offset[spans], forest.site[spans], forest.parent[spans]))]
    site, end = forest.site[spans], forest.offset + forest.duration
    place = np.arange(len(spans)) - run_starts(keyed(forest.parent[spans], site))
    kinds, kind = np.unique(site * len(spans) + place, return_inverse=True)
    pause = (events.after(end - forest.start_error)[0] - end)[spans]
    is_awaited = follows_steadily(kind, pause, forest.duration[spans], len(kinds))
    is_awaited &= means(kind, outlives[spans], len(kinds)) <= RARE_SHARE
    found: Ints = spans[is_awaited[kind]]
    return found


def _under_wrappers(waits: Waits, repairs: Counter[str]) -> Waits:
    """Make a childless span that only wraps its siblings their parent."""
    forest, prompt = waits.forest, waits.prompt
    site, size, end = forest.site, int(forest.site.max()) + 1, forest.offset + forest.duration
    is_leaf = counts(forest.parent[forest.parent >= 0], len(forest)) == 0
    calls = np.flatnonzero((forest.parent >= 0) & (waits.role == Role.WAITED))
    calls = calls[np.lexsort((-end[calls], forest.offset[calls], forest.parent[calls]))]

    # A wrapper ends with the last sibling that begins inside it.
    outer = calls
    begun = keyed(forest.parent[calls], forest.offset[calls])
    inner = calls[np.searchsorted(begun, keyed(forest.parent[outer], end[outer])) - 1]
    lead, lag = forest.offset[np.roll(calls, -1)] - forest.offset[outer], end[outer] - end[inner]
    wraps = (
        is_leaf[outer]
        & ~forest.has(Flag.CLIENT)[outer]
        & (forest.service[outer] == forest.service[forest.parent[outer]])
        & (forest.parent[inner] == forest.parent[outer])
        & (forest.offset[inner] >= forest.offset[outer])
        & (site[inner] != site[outer])
        & (np.abs(lag) <= prompt[outer])
        # Two rivals in a race also end together, but they begin together and are alike.
        & ((lead > prompt[outer]) | (~is_leaf[inner] & ((lag >= 0) | (lead > -2 * lag))))
    )
    is_site = (means(site[outer], wraps, size) >= _NEARLY_ALL) & (
        counts(site, size) >= FEWEST_CALLS
    )
    is_wrapper = is_site[site[calls]]
    if not is_wrapper.any():
        return waits
    place = np.maximum.accumulate(np.where(is_wrapper, np.arange(len(calls)), -1))[:-1]
    moved, wrapper = calls[1:][place >= 0], calls[place[place >= 0]]
    fits = (forest.parent[moved] == forest.parent[wrapper]) & (forest.offset[moved] < end[wrapper])
    fits &= end[moved] - end[wrapper] <= np.minimum(MINOR_NANOSECONDS, forest.duration[moved] / 2)
    moved, wrapper = moved[fits], wrapper[fits]
    repairs["wrapped"] = len(moved)
    parent, offset = forest.parent.copy(), forest.offset.copy()
    parent[moved], offset[moved] = wrapper, offset[moved] - offset[wrapper]
    order = np.argsort(depths(parent), kind="stable")
    nested = replace(forest, parent=parent, offset=offset).take(order)
    return Waits(nested, waits.role[order], waits.limit[order], prompt[order])


def _clipped(waits: Waits, repairs: Counter[str]) -> Waits:
    """Clip each span that is waited for, so that it ends no later than its parent."""
    forest, is_child = waits.forest, waits.forest.parent >= 0
    is_held = is_child & (waits.role == Role.WAITED)
    is_left = waits.limit < forest.duration
    above = np.where(is_held & ~is_left, forest.parent, -1)
    start = along_ancestors(above, np.where(above < 0, 0, forest.offset), np.add)
    end = along_ancestors(above, start + forest.duration, np.minimum)
    duration = (end - start).clip(0)
    room = duration[forest.parent]
    offset = np.where(is_held, np.minimum(forest.offset, room), forest.offset)
    limit = np.where(is_held & is_left, np.minimum(waits.limit, room - offset), waits.limit)
    repairs["overshoots"] = int(np.count_nonzero(duration != forest.duration))
    return replace(waits, forest=replace(forest, offset=offset, duration=duration), limit=limit)
