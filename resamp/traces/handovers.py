"""Finds the calls that wait for a sibling, although their two operations also run side by side.

That happens in a pool of workers, and where each of several items goes through the same steps.
"""

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.calls import Calls
from resamp.traces.groups import commonest, counts, deviations, means, ranked, run_starts
from resamp.traces.waiting import RARE_SHARE, SLACK

# Judgements: the share of a site's calls that must follow a sibling promptly, and the share that
# must follow one operation for that to be their previous step, and not just a worker's last job.
_USUALLY, _ALWAYS = 0.8, 0.95


def find_handovers(
    calls: Calls, nearest: Ints, ready: Floats, overlaps_itself: Bools
) -> tuple[Ints, Ints, Ints]:
    """For each call: one more sibling that it waits for (or -1), its pool, and that pool's size.

    `ready` is when the siblings that never overlap it are over. Of the other siblings that are
    over, `nearest` ends nearest to its start.
    """
    site, sites = calls.site, calls.sites
    near = np.maximum(calls.prompt[nearest], SLACK * calls.wait[nearest]) + calls.start_error
    is_open = (nearest >= 0) & (calls.start - ready > near)  # its start is not yet explained
    if not (is_open.any() or overlaps_itself.any()):
        return np.full(len(calls), -1), calls.group, np.zeros(len(calls), np.int64)

    def share(holds: Bools) -> Floats:
        return means(site[is_open], holds[is_open], sites)[site]

    is_prompt, source = calls.start - calls.end[nearest] <= near, site[nearest]
    is_other = is_open & (source != site)
    previous = _previous_steps(calls, commonest(site[is_other], source[is_other], sites)[site])
    is_step = overlaps_itself & (previous >= 0)
    is_relay = ~is_step & (share(is_prompt) >= _USUALLY) & (share(is_other) > 1 - _ALWAYS)
    usual = commonest(site[is_open], source[is_open], sites)[site]
    is_mixed = is_relay & (share(source == usual) < _ALWAYS)
    in_team = is_mixed | (counts(source[is_mixed & is_open & is_prompt], sites)[site] > 0)

    kind = np.where(in_team, sites + calls.caller, site)
    awaited, pool, workers = _pools(
        calls, kind, (in_team | (overlaps_itself & ~is_relay)) & ~is_step
    )
    awaited = np.where(is_relay & is_open & ~in_team, nearest, awaited)
    return np.where(is_step, previous, awaited), pool, workers


def _previous_steps(calls: Calls, before: Ints) -> Ints:
    """Match calls in a pipeline: the i-th of a site to begin follows the i-th of `before` to end.

    A site qualifies if the two are called equally often, and its calls never get ahead.
    """
    kinds = calls.parent * calls.sites + calls.site
    by_end, _ = calls.ended_before(calls.group)
    by_start, place = ranked(kinds)
    ordered, wanted = kinds[by_start], calls.parent * calls.sites + before
    first, last = np.searchsorted(ordered, wanted), np.searchsorted(ordered, wanted, "right")
    previous = by_end.take(first + place - run_starts(ordered)[place], mode="clip")
    fits = (before >= 0) & (last - first == counts(calls.group, len(calls))[calls.group])
    fits &= calls.over[previous] <= calls.start
    is_site = means(calls.site, fits, calls.sites) >= 1 - RARE_SHARE
    return np.where(fits & is_site[calls.site], previous, -1)


def _pools(calls: Calls, kind: Ints, applies: Bools) -> tuple[Ints, Ints, Ints]:
    """Find pools of workers among each parent's overlapping calls of one kind.

    The result is as that of `find_handovers`.

    Each kind takes the account that leaves the steadiest gaps. A call begins when a worker is free,
    or when the last call ends, or on the heels of the last start. The third is a fan-out, whose
    calls wait only for what ended before the fan-out began.
    """
    kinds = int(kind.max()) + 1
    group = np.unique(calls.parent * kinds + kind, return_inverse=True)[1]
    by_end, ended = calls.ended_before(group)
    by_start, place = ranked(group)
    first, running = run_starts(group[by_start])[place], place - ended
    most = np.zeros(len(calls), np.int64)
    np.maximum.at(most, group, running + 1)
    workers = most[group]

    queued = np.flatnonzero(applies & (place - first >= workers) & (workers > 1))
    freed, last, previous = (
        deviations(kind[queued], calls.start[queued] - cause, kinds)[kind]
        for cause in (
            calls.end[by_end[(place - workers)[queued]]],
            calls.end[by_end[ended[queued] - 1]],
            calls.start[by_start[place[queued] - 1]],
        )
    )
    is_fan_out = 2 * previous < np.minimum(freed, last)
    is_pool = applies & (counts(kind[queued], kinds)[kind] > 0) & ~is_fan_out & (freed <= 2 * last)
    lull = np.maximum.accumulate(np.where(running[by_start] == 0, calls.index, 0))[place]
    before = np.where(is_fan_out, lull, ended)
    awaited = np.where(applies & ~is_pool & (before > first), by_end[before - 1], -1)
    return awaited, group, np.where(is_pool, workers, 0)
