"""Finds the calls that hold a service's workers, and splits their measured time into wait and work.

Also finds the signs of a pool in the timings, and how many workers they suggest.
"""

from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.clocks import MINOR_NANOSECONDS, is_remote_call
from resamp.traces.graph import CallGraph
from resamp.traces.groups import means, quantiles
from resamp.traces.spans import Forest, along_ancestors
from resamp.traces.waiting import SLACK

_MOST_CALLS, _MOST_LAG = 20_000, 1000  # limits on time, in counting who overtakes whom
# Judgements: a service slows down if its calls do so by this share, with so many standard errors.
_SLOWDOWN, _SURE, _FEWEST_CALLS = 0.03, 4.0, 30


def entries(forest: Forest) -> Bools:
    """Whether each span is a call into its service, and not a part of such a call."""
    found: Bools = (forest.parent < 0) | (forest.service != forest.service[forest.parent])
    return found | is_remote_call(forest)


def holders(forest: Forest, is_pooled: Bools) -> Ints:
    """The calls that hold a worker of a service's pool, in order of arrival.

    `is_pooled` marks the service's spans.

    A call that comes back into the service is taken to use the worker that its request holds.
    """
    is_entry = is_pooled & entries(forest)
    held = along_ancestors(forest.parent, is_entry.astype(np.int64), np.add)
    return _by_arrival(forest, np.flatnonzero(is_entry & (held == 1)))


def _by_arrival(forest: Forest, calls: Ints) -> Ints:
    return calls[np.lexsort((forest.duration[calls], forest.start[calls]))]


def leads(forest: Forest) -> Ints:
    """How long each span runs before its first child, or its end. It can queue only then."""
    lead = forest.duration.copy()
    np.minimum.at(lead, forest.parent[forest.traces :], forest.offset[forest.traces :])
    return lead.clip(0)


def implied_waits(forest: Forest, calls: Ints, workers: int) -> Floats:
    """Each call's wait for one of `workers`, if they are served first come first served.

    The i-th to arrive begins work at the (i - workers)-th departure.
    """
    arrival = forest.start[calls]
    departures, begins = np.sort(arrival + forest.duration[calls]), arrival.copy()
    begins[workers:] = np.maximum(arrival[workers:], departures[: max(len(calls) - workers, 0)])
    return (begins - arrival).astype(float)


def margin(forest: Forest, calls: Ints) -> float:
    """The error in these calls' recorded times that is put down to the clocks."""
    noise = min(MINOR_NANOSECONDS, SLACK * float(np.median(forest.duration[calls])))
    return max(noise, float(forest.start_error[calls].max()))


def overtaken(forest: Forest, calls: Ints) -> Ints:
    """For each call in order of arrival, how many earlier ones are still out when it ends.

    First come first served, all of those hold a worker, and so the pool has at least one more.
    """
    calls = calls[:_MOST_CALLS]
    arrival, slack = forest.start[calls], margin(forest, calls)
    end, found = arrival + forest.duration[calls], np.zeros(len(calls), np.int64)
    reach, later = np.maximum.accumulate(end), np.arange(len(calls))
    for lag in range(1, _MOST_LAG):
        later = later[later >= lag]
        later = later[reach[later - lag] > end[later]]
        if not len(later):
            break
        is_earlier = arrival[later - lag] < arrival[later] - slack
        found[later] += is_earlier & (end[later - lag] > end[later] + slack)
    return found


@dataclass(frozen=True)
class Crowding:
    """A service whose calls take longer when more of them overlap."""

    slowdown: float  # of the half of its calls that find most others under way, over the rest
    workers: int  # that the timings suggest


def crowding(graph: CallGraph, is_service: Bools, waited: Floats | float = 0) -> Crowding | None:
    """Test whether a service's calls take longer when more of them overlap.

    But for a wait, a call's own time does not depend on how many others are under way.
    """
    forest = graph.forest
    calls = holders(forest, is_service)
    if len(calls) < _FEWEST_CALLS:
        return None
    arrival = forest.start[calls]
    ends = np.sort(arrival + forest.duration[calls])
    found = np.searchsorted(arrival, arrival) - np.searchsorted(ends, arrival, "right")
    # Each site is judged against itself, since a slow operation may just be called in a crowd.
    sites, site = np.unique(forest.site[calls], return_inverse=True)
    own = (graph.own - waited)[calls]
    own = np.minimum(own, quantiles(site, own, len(sites), 0.99)[0][site])
    x, y = (each - means(site, each, len(sites))[site] for each in (found, own))
    is_crowded = x > np.median(x)
    # The calls of one request may be slow together, so the request is the unit of evidence.
    products = np.bincount(forest.root[calls], x * y)
    if not is_crowded.any() or products.sum() <= _SURE * np.sqrt(products @ products):
        return None
    slowdown = (y[is_crowded].mean() - y[~is_crowded].mean()) / forest.duration[calls].mean()
    if slowdown < _SLOWDOWN:
        return None
    return Crowding(float(slowdown), int(overtaken(forest, calls).max()) + 1)
