"""Finds timings that suggest a race or a timeout, and waits that a replay only assumes."""

from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.graph import CallGraph
from resamp.traces.groups import among, counts, keyed, quantiles, run_starts
from resamp.traces.spans import Forest
from resamp.traces.waiting import FEWEST_CALLS, RARE_SHARE, TIMER_JITTER, ParentEvents, Role

_FEWEST_RACES = 5  # each happens by chance less than one time in ten
_BAND = 0.2  # a judgement: below the longest call, with which the calls at the top are compared
_PILE_UP_CHANCE = 1e-4  # so that a hundred operations rarely give one false alarm


@dataclass(frozen=True)
class Race:
    """Sibling operations of which the caller may wait only for the first."""

    rivals: tuple[int, ...]
    times: int
    end_together: bool  # as when the loser is cancelled; otherwise it runs on


@dataclass(frozen=True, eq=False)
class Timeout:
    """Calls that seem to have hit a timeout: their waits are equal, and longer than the rest."""

    limit: float
    spans: Ints
    runs_on: bool  # after the caller has stopped waiting; otherwise the span is cut off


def races(graph: CallGraph) -> list[Race]:
    """Find sibling calls that seem to race, so that their caller waits only for the first."""
    is_fine = graph.waits.prompt >= graph.forest.tick[graph.forest.site]
    found = [*_ending_together(graph, is_fine), *_won_by_either(graph, is_fine)]
    return list({race.rivals: race for race in reversed(found)}.values())[::-1]


def _race(forest: Forest, spans: Ints, times: int, end_together: bool) -> Race:
    return Race(tuple(sorted(set(forest.operation[spans].tolist()))), int(times), end_together)


def _ending_together(graph: CallGraph, is_fine: Bools) -> list[Race]:
    """The races whose loser is cancelled, seen as overlapping siblings that end together."""
    calls = graph.calls
    order = np.argsort(keyed(calls.parent, calls.end), kind="stable")
    one, other = order[:-1], order[1:]
    overlap = (calls.parent[one] == calls.parent[other]) & (calls.start[other] < calls.over[one])
    one, other = one[overlap], other[overlap]
    # Among many calls some end together by chance, so only a parent's last two of a kind count.
    keys = keyed(calls.pair(one, other), calls.parent[one])
    last = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
    one, other = one[last], other[last]
    members = counts(calls.group, len(calls))[calls.group]
    crowd = np.maximum(members[one], members[other])
    near = np.minimum(calls.prompt[one], calls.prompt[other]) / np.maximum(crowd - 1, 1)
    together = (calls.end[other] - calls.end[one] <= near) & is_fine[calls.span[one]]
    together &= is_fine[calls.span[other]]
    _, example, pair = np.unique(calls.pair(one, other), return_index=True, return_inverse=True)
    times, one, other = counts(pair[together], len(example)), one[example], other[example]
    chances = np.where(
        calls.site[one] == calls.site[other],
        counts(pair, len(example)),
        np.minimum(calls.callers[calls.site[one]], calls.callers[calls.site[other]]),
    )
    return [
        _race(graph.forest, calls.span[[one[at], other[at]]], times[at], True)
        for at in np.flatnonzero((times >= _FEWEST_RACES) & (2 * times > chances))
    ]


def _won_by_either(graph: CallGraph, is_fine: Bools) -> list[Race]:
    """The races whose loser runs on, seen as a next step that follows whichever ends first."""
    forest, prompt = graph.forest, graph.waits.prompt
    site, sites, end = forest.site, int(forest.site.max()) + 1, forest.offset + forest.duration
    spans = np.flatnonzero(
        (forest.parent >= 0) & np.isin(graph.waits.role, [Role.WAITED, Role.OUTLIVES])
    )
    spans = spans[np.argsort(keyed(forest.parent[spans], forest.offset[spans]), kind="stable")]
    parent = forest.parent[spans]
    ends = keyed(parent, end[spans])
    longest = np.where(np.maximum.accumulate(ends) == ends, np.arange(len(spans)), 0)
    begun = np.searchsorted(keyed(parent, forest.offset[spans]), ends) - 1
    rival = spans[np.maximum.accumulate(longest)[begun]]
    moment, follower = (found[spans] for found in ParentEvents(forest).after(end))

    # The next step is the parent's end, or a sibling that it calls only once.
    kinds = np.sort(forest.parent * sites + site)
    repeated = kinds[1:][kinds[1:] == kinds[:-1]]
    is_single = (follower < 0) | ~among(parent * sites + site[follower], repeated)
    contested = is_single & (forest.parent[rival] == parent) & (end[rival] > moment + prompt[spans])
    contested &= (moment >= end[spans]) & is_fine[spans]
    step = np.where(follower < 0, sites + site[parent], site[follower])
    occasion = np.where(follower < 0, len(forest) + parent, follower)
    # Of the calls that end before one occasion, the last is the winner.
    order = np.flatnonzero(contested)
    order = order[np.argsort(keyed(occasion[order], -end[spans[order]]), kind="stable")]
    order = order[run_starts(occasion[order]) == np.arange(len(order))]
    chances = counts(step[order], 2 * sites)
    won = order[(moment - end[spans])[order] <= prompt[spans[order]]]
    winner, rival, step = spans[won], rival[won], step[won]
    keys, mirrored = (
        keyed(step, site[winner] * sites + site[rival]),
        keyed(step, site[rival] * sites + site[winner]),
    )
    seen, times = np.unique(keys, return_counts=True)
    usual = seen[times >= FEWEST_CALLS]
    is_mutual = np.isin(keys, usual) & np.isin(mirrored, usual)
    times = counts(step[is_mutual], 2 * sites)
    return [
        _race(forest, winner[is_mutual & (step == at)], times[at], False)
        for at in np.flatnonzero((times >= _FEWEST_RACES) & (2 * times > chances))
    ]


def timeouts(graph: CallGraph) -> list[Timeout]:
    """Find the timeouts that the durations suggest, one for each distinct limit.

    A call and the spans that only pass it on share theirs.
    """
    forest, limit = graph.forest, graph.waits.limit
    is_left = (limit < forest.duration) & (graph.waits.role == Role.WAITED)
    spans = np.flatnonzero(is_left | _piled_up(forest))
    wait = np.minimum(limit, forest.duration)[spans]
    (level,) = quantiles(forest.site[spans], wait, int(forest.site.max()) + 1, 0.5)
    level = level[forest.site[spans]]
    order = np.argsort(level, kind="stable")
    breaks = np.flatnonzero(np.diff(level[order]) > TIMER_JITTER * level[order][1:]) + 1
    return [
        Timeout(float(level[part[-1]]), spans[part], bool(is_left[spans[part]].any()))
        for part in np.split(order, breaks)
        if len(part)
    ]


def _piled_up(forest: Forest) -> Bools:
    """Whether each span is in a pile-up at its call site's longest duration, as under a timeout."""
    from scipy.special import bdtrc

    site, sites, duration = forest.site, int(forest.site.max()) + 1, forest.duration
    (top,) = quantiles(site, duration, sites, 1 - RARE_SHARE)  # a few may overrun their timer
    is_top = np.abs(duration - top[site]) <= TIMER_JITTER / 2 * top[site]
    is_near = np.abs(duration - top[site]) <= _BAND * top[site]
    piled, near = counts(site[is_top], sites), counts(site[is_near], sites)
    # One call defines the top. If the density does not rise towards it, each other call in the
    # band is at the top with a chance of at most TIMER_JITTER / _BAND.
    is_pile = bdtrc((piled - 2).clip(0), (near - 1).clip(0), TIMER_JITTER / _BAND) < _PILE_UP_CHANCE
    is_pile &= piled > FEWEST_CALLS
    # An operation that always takes as long, or one of a few fixed times, has no timeout.
    below = np.unique(
        keyed(site[~is_near], np.rint(duration / top[site].clip(1) / TIMER_JITTER)[~is_near])
    )
    is_pile &= counts(below.real.astype(np.int64), sites) >= 2 * FEWEST_CALLS
    is_pile &= forest.tick <= TIMER_JITTER * top
    found: Bools = is_top & is_pile[site]
    return found


def assumed_waits(graph: CallGraph, critical: Floats) -> Ints:
    """The operations on a replay's critical path whose call sites were never on a measured one.

    `critical` is each span's own time on the replay's critical path.
    """
    site, sites = graph.forest.site, graph.calls.sites
    is_unseen = counts(site[graph.schedule.was_critical], sites) == 0
    matters = np.bincount(site, critical, sites) > RARE_SHARE * critical.sum()
    return np.unique(graph.forest.operation[(is_unseen & matters)[site]])
