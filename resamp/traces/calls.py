"""The child spans that their parents wait for, sorted so that siblings can be compared."""

from collections.abc import Iterator

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.groups import counts, keyed, means, ranked, run_starts
from resamp.traces.waiting import SLACK, Role, Waits

# How many of the siblings that ended last are judged one by one. It keeps the work linear.
WINDOW = 32
_SURE = 3.0  # standard errors


class Calls:
    """The child spans that are waited for, as arrays sorted by parent and start.

    Time 0 is the parent's start.
    """

    def __init__(self, waits: Waits) -> None:
        forest = waits.forest
        wait = np.minimum(forest.duration, waits.limit)
        spans = np.flatnonzero((forest.parent >= 0) & (waits.role == Role.WAITED))
        self.span: Ints = spans[
            np.lexsort((wait[spans], forest.offset[spans], forest.parent[spans]))
        ]
        self.parent, self.site = forest.parent[self.span], forest.site[self.span]
        self.sites, self.prompt = int(forest.site.max()) + 1, waits.prompt[self.span]
        self.caller, self.start_error = forest.step[self.parent], forest.start_error[self.span]
        self.start: Floats = forest.offset[self.span].astype(float)
        self.wait: Floats = wait[self.span]
        self.end: Floats = self.start + self.wait
        self.index, self.first = np.arange(len(spans)), run_starts(self.parent)

        # A call counts as over a little early, if the next one begins then.
        begun = keyed(self.parent, self.start)
        following = np.searchsorted(begun, keyed(self.parent, self.end)) - 1
        slack = np.minimum(SLACK * self.wait, self.wait[following] / 2)
        is_in_turn = (self.start[following] > self.start) | self._is_followed_in_turn()
        uncertain = np.minimum(self.start_error[following], self.wait)
        slack = np.where(is_in_turn, np.maximum(slack, uncertain), slack)
        self.over: Floats = self.end - slack
        self.by_end, self.ended = self.ended_before(self.parent)
        # How many parents call each site, and each call's group: its parent's calls of that site.
        kinds = self.parent * self.sites + self.site
        _, eldest, self.group = np.unique(kinds, return_index=True, return_inverse=True)
        self.eldest = eldest[self.group]  # the first call of each call's group
        self.callers = counts(self.site[eldest], self.sites)

    def __len__(self) -> int:
        return len(self.span)

    def _is_followed_in_turn(self) -> Bools:
        """Whether each call precedes the next, though a coarse clock gives both one start.

        Such a clock moves both alike, so between calls made in turn the mean gap is not negative.
        """
        later = np.flatnonzero((self.index > self.first) & (self.start_error > 0))
        site, is_apart = self.site[later - 1], self.start[later] > self.start[later - 1]
        gap = ((self.start[later] - self.end[later - 1]) / self.start_error[later]).clip(-1, 1)
        # The difference of two uniform errors has the variance 1/6.
        error = np.sqrt(1 / (6 * counts(site, self.sites).clip(1)))
        is_site = means(site, gap, self.sites) > -_SURE * error
        found: Bools = (is_site & (counts(site[is_apart], self.sites) > 0))[self.site]
        return found

    def ended_before(self, group: Ints) -> tuple[Ints, Ints]:
        """Sort the calls by group and end, and find those that ended before each one began.

        Gives the order, and for each call the place in it of the first call that was not over.
        """
        over = keyed(group, self.over)
        by_end, place = ranked(over)
        ended = np.searchsorted(over[by_end], keyed(group, self.start), "right")
        return by_end, np.minimum(ended, place)

    def pair(self, one: Ints, other: Ints) -> Ints:
        """A key for each pair of calls that depends only on their two call sites, in any order."""
        a, b = self.site[one], self.site[other]
        keys: Ints = np.minimum(a, b) * self.sites + np.maximum(a, b)
        return keys

    def window(self, calls: Ints) -> Iterator[tuple[int, Ints, Ints]]:
        """Walk back through the siblings that ended before each of `calls` began, latest first.

        For each lag, gives its bit, the calls that have so many ended siblings, and those siblings.
        """
        for lag in range(WINDOW):
            calls = calls[self.ended[calls] - lag > self.first[calls]]
            yield 1 << lag, calls, self.by_end[self.ended[calls] - 1 - lag]
