"""Links recorded spans into trees, repairing what it can and counting the repairs."""

from collections import Counter
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.groups import among, commonest, counts, distinct, keyed, run_starts
from resamp.traces.naming import steps, with_plain_names
from resamp.traces.spans import (
    MILLISECOND,
    MISSING,
    Flag,
    Forest,
    Spans,
    depths,
    service_numbers,
    tops,
)

_LOST = -2  # in place of a parent that is not in the file
_LOST_LEVELS = 3  # a judgement: the ancestors in a row that an orphan may lack and still be placed
_FEWEST_STARTS = 20  # of a service, all on the millisecond, that show its clock to be so coarse


def link(spans: Spans) -> tuple[Forest, Counter[str]]:
    """Link spans into trees. Gives the usable traces, and the count of each kind of repair."""
    repairs: Counter[str] = Counter()
    spans = _without_duplicates(spans, repairs)
    recorded, spans = spans.operation, with_plain_names(spans)
    parent = _parents(spans, repairs)
    _root_at_remote_parents(spans, parent, repairs)
    is_orphan = parent == _LOST
    _adopt_orphans(spans, parent)

    is_timed = (spans.start != MISSING) & (spans.end >= spans.start)
    top = tops(parent)
    cyclic = distinct(spans.trace[top < 0])
    is_whole = (top >= 0) & (parent[top] == -1) & is_timed[top] & ~among(spans.trace, cyclic)
    kept_traces = len(distinct(spans.trace[is_whole]))
    repairs["cycles"] = len(cyclic)
    repairs["cut_off"] = len(distinct(spans.trace)) - len(cyclic) - kept_traces
    repairs["extra_roots"] = int(np.count_nonzero(is_whole & (parent == -1))) - kept_traces
    repairs["orphans"] = int(np.count_nonzero(is_whole & is_orphan))
    repairs["missing_times"] = int(np.count_nonzero(is_whole & ~is_timed))

    order = np.lexsort((spans.start, depths(np.where(is_whole, parent, -1))))
    order = order[is_whole[order]]
    # Until the missing times are filled in, `offset` holds each start and `duration` each end.
    forest = Forest(
        spans.operations,
        parent.clip(-1),
        spans.operation,
        spans.start,
        spans.end,
        spans.flags | np.where(_has_coarse_starts(spans), int(Flag.WHOLE_MS), 0),
        recorded,
        *steps(spans, parent),
        _weights(spans),
    ).take(order)
    start, end = _filled_times(forest.parent, forest.offset, forest.duration)
    offset = np.where(forest.parent < 0, start, start - start[forest.parent])
    return replace(forest, offset=offset, duration=end - start), +repairs


def _has_coarse_starts(spans: Spans) -> Bools:
    """Whether each span's service begins all its spans on the millisecond, as JavaScript does."""
    service, size = service_numbers(spans.operations)[spans.operation], len(spans.operations)
    is_fine = (spans.start % MILLISECOND != 0) & (spans.start != MISSING)
    is_coarse = (counts(service[is_fine], size) == 0) & (counts(service, size) >= _FEWEST_STARTS)
    found: Bools = is_coarse[service]
    return found


def _weights(spans: Spans) -> Floats:
    if spans.detail is None:
        return np.zeros(len(spans.id))
    return np.array([each.weight for each in spans.details])[spans.detail]


def _id_keys(spans: Spans, ids: Ints) -> Ints:
    return spans.trace * (max(int(spans.id.max()), int(spans.parent_id.max())) + 1) + ids


def _is_callee(spans: Spans) -> Bools:
    return (spans.flags & int(Flag.SERVER | Flag.CONSUMER)).astype(bool)


def _without_duplicates(spans: Spans, repairs: Counter[str]) -> Spans:
    """Drop repeated spans and late fragments, and sort by id with a caller before its callee."""
    key, is_callee = _id_keys(spans, spans.id), _is_callee(spans)
    has_start = spans.start != MISSING
    order = np.lexsort((-spans.end, spans.start, is_callee, key))
    is_repeat = np.zeros(len(order), bool)
    is_repeat[1:] = True
    for column in (key, is_callee, spans.start, service_numbers(spans.operations)[spans.operation]):
        is_repeat[1:] &= column[order[1:]] == column[order[:-1]]
    is_fragment = ~has_start[order] & among(key[order], np.sort(key[has_start]))
    kept = order[~is_repeat & ~is_fragment]
    repairs["duplicates"] = len(order) - len(kept)
    return spans.take(kept)


def _parents(spans: Spans, repairs: Counter[str]) -> Ints:
    """Each span's parent. If both ends of a call share an id (Zipkin), the callee is the child."""
    key, wanted = _id_keys(spans, spans.id), _id_keys(spans, spans.parent_id)
    is_callee, service = _is_callee(spans), service_numbers(spans.operations)[spans.operation]
    first = run_starts(key)
    repairs["shared_ids"] = int(np.count_nonzero(first != np.arange(len(key))))

    caller = np.searchsorted(key, wanted).clip(max=len(key) - 1)
    callee = np.searchsorted(key, wanted, "right") - 1
    is_local = (service == service[caller]) & (service != service[callee])
    side = run_starts(2 * key + is_callee)
    holder = side[np.where(is_local, caller, callee)]
    is_half = is_callee & ~is_callee[first]
    holder[is_half] = first[is_half]
    # Where one side of an id has several spans, as with retries, take the last to have begun.
    begun = np.searchsorted(keyed(side, spans.start), keyed(holder, spans.start), "right") - 1
    parent = np.maximum(begun, holder)
    parent[~is_half & (key[caller] != wanted)] = _LOST
    parent[~is_half & (spans.parent_id < 0)] = -1
    return parent


def _root_at_remote_parents(spans: Spans, parent: Ints, repairs: Counter[str]) -> None:
    """Make roots of the requests whose caller was not exported, in traces that have no root.

    Such a request is of an operation that is a root elsewhere, or that serves no caller in the
    file. Any other top span is what remains of a trace that was cut off.
    """
    size, is_root = len(spans.operations), parent == -1
    lost = np.flatnonzero((parent == _LOST) & ~among(spans.trace, distinct(spans.trace[is_root])))
    is_alone = np.bincount(spans.trace[lost])[spans.trace[lost]] == 1
    is_entry = counts(spans.operation[is_root], size) > 0
    if is_root.any():
        alone = lost[is_alone]
        is_served = counts(spans.operation[alone[_is_callee(spans)[alone]]], size) > 0
        is_usual = counts(spans.operation[alone], size) > 1
        is_entry |= (is_served | is_usual) & (counts(spans.operation[parent >= 0], size) == 0)
        remote = lost[is_entry[spans.operation[lost]]]
    else:
        remote = lost[is_alone]
    parent[remote] = -1
    repairs["remote_parents"] = len(remote)


def _adopt_orphans(spans: Spans, parent: Ints) -> None:
    """Give each span whose parent is missing a new one: a usual ancestor, or else the root.

    The ancestor must enclose it in time.
    """
    orphans, roots = np.flatnonzero(parent == _LOST), np.flatnonzero(parent == -1)
    if not len(orphans):
        return
    size, children = len(spans.operations), np.flatnonzero(parent >= 0)
    usual = commonest(spans.operation[children], spans.operation[parent[children]], size + 1)

    root_of = np.full(int(spans.trace.max()) + 1, _LOST)
    roots = roots[np.argsort(-spans.start[roots], kind="stable")]
    root_of[spans.trace[roots]] = roots
    parent[orphans] = root_of[spans.trace[orphans]]

    keys = keyed(spans.trace * (size + 1) + spans.operation, spans.start)
    order = np.argsort(keys, kind="stable")
    orphans = orphans[(parent[orphans] >= 0) & (spans.start[orphans] != MISSING)]
    sought = usual[spans.operation[orphans]]
    for _ in range(_LOST_LEVELS):
        sought = usual[sought]
        wanted = keyed(spans.trace[orphans] * (size + 1) + sought, spans.start[orphans])
        host = order[np.searchsorted(keys[order], wanted) - 1]
        fits = (keys.real[host] == wanted.real) & (spans.end[host] >= spans.end[orphans])
        fits &= spans.start[host] < spans.start[orphans]
        parent[orphans[fits]] = host[fits]
        orphans, sought = orphans[~fits], sought[~fits]


def _filled_times(parent: Ints, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Fill in missing starts and ends from a span's children. With none, it takes no time."""
    no_start, no_end = start == MISSING, (start == MISSING) | (end < start)
    start, end = np.where(no_start, -MISSING, start), np.where(no_end, start, end)
    for child in np.flatnonzero((parent >= 0) & no_end[parent])[::-1].tolist():
        above = parent[child]
        end[above] = max(end[above], end[child])
        if no_start[above]:
            start[above] = min(start[above], start[child])
    for span in np.flatnonzero(start == -MISSING).tolist():
        start[span] = end[span] = start[parent[span]]
    return start, end
