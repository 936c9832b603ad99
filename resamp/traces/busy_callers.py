"""Finds callers that seem to work during a call: the sooner it ends, the longer they pause."""

from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.graph import CallGraph
from resamp.traces.groups import counts, keyed, means
from resamp.traces.waiting import RARE_SHARE

_FALSE_ALARM = 0.01  # a judgement: at each site, of which only the changed ones are reported
_FEWEST_WAITS = 5  # fewer are in perfect order more often than that by chance: 1/4! > 0.01


@dataclass(frozen=True, eq=False)
class BusyCallers:
    """The calls during which the parent span seems to do work of its own."""

    spans: Ints  # the calls beside which their parent seems to work
    pause: Floats  # for how long that work outlasts each one's wait, or the last of a run of them


def busy_callers(graph: CallGraph) -> BusyCallers:
    """Find the calls after which the parent's pause is shorter, the longer the call took.

    Overlapping calls count as one wait. Waits are compared if they end with the same site, and
    lead to the same next step.
    """
    calls, forest = graph.calls, graph.forest
    reach = np.maximum.accumulate(keyed(calls.parent, calls.end)).imag
    begins = (calls.index == calls.first) | (calls.start >= np.roll(reach, 1))
    first, wait_of = np.flatnonzero(begins), np.cumsum(begins) - 1
    if not len(first):
        return BusyCallers(first, reach)
    last, after = np.append(first[1:], len(calls)) - 1, np.roll(first, -1)
    is_final = calls.first[after] == after
    resumes = np.where(is_final, forest.duration[calls.parent[first]], calls.start[after])
    length, pause = reach[last] - calls.start[first], resumes - reach[last]
    ender = np.maximum.accumulate(np.where(calls.end == reach, calls.index, 0))[last]
    steps = calls.site[ender] * (calls.sites + 1) + np.where(is_final, 0, calls.site[after] + 1)
    tick, is_first = forest.tick[calls.site[ender]], np.roll(is_final, 1)

    is_busy, tested = np.zeros(len(first), bool), np.arange(len(first))
    while len(tested):  # the work may have begun before the previous wait too
        found = tested[_falls(steps[tested], length[tested], pause[tested], tick[tested])]
        is_busy[found] = True
        tested = found[~is_first[found] & ~is_busy[found - 1]] - 1
        pause[tested] = pause[tested + 1]
    return BusyCallers(calls.span[is_busy[wait_of]], pause[wait_of[is_busy[wait_of]]])


def _falls(steps: Ints, length: Floats, pause: Floats, tick: Ints) -> Bools:
    """Whether the pause falls as the wait grows, tested among the waits of each kind of step."""
    kinds, kind = np.unique(steps, return_inverse=True)
    scores = _normal_scores(kind, length)
    is_sure = _chance_of_falling(kind, scores, _normal_scores(kind, pause)) < _FALSE_ALARM
    fall = -2 * means(kind, scores * pause, len(kinds))  # over two standard deviations
    noise = np.maximum(RARE_SHARE * means(kind, length, len(kinds))[kind], tick)
    return np.asarray(is_sure[kind] & (fall[kind] > noise))


def _normal_scores(group: Ints, values: Floats) -> Floats:
    """Van der Waerden's scores within each group, centred. Ties take their mean rank."""
    from scipy.special import ndtri

    keys, sizes = keyed(group, values), np.bincount(group)
    ordered, before = np.sort(keys), (np.cumsum(sizes) - sizes)[group]
    rank = (np.searchsorted(ordered, keys) + np.searchsorted(ordered, keys, "right") + 1) / 2
    scores = ndtri((rank - before) / (sizes[group] + 1))
    return np.asarray(scores - means(group, scores, len(sizes))[group])


def _chance_of_falling(group: Ints, x: Floats, y: Floats) -> Floats:
    """Each group's p-value for a negative correlation of centred scores, by Student's t."""
    from scipy.special import stdtr

    size = int(group.max()) + 1
    xy, xx, yy = (means(group, product, size) for product in (x * y, x * x, y * y))
    df = counts(group, size) - 2
    with np.errstate(divide="ignore", invalid="ignore"):
        chance = stdtr(df, xy * np.sqrt(df / np.maximum(xx * yy - xy**2, 0)))
    return np.where(df + 2 >= _FEWEST_WAITS, chance, 1.0)
