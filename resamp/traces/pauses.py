"""Tells from the pauses after a call whether the next event waits for it."""

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.traces.groups import counts, quantiles

# Judgements. The shortest pauses are those between these two quantiles. If the event is unrelated
# to the call, they spread over at least half of the interquartile range of the call's durations.
_SHORTEST, _STEADY = (0.03, 0.3), 0.25
FEWEST_PAUSES = 15


def follows_steadily(group: Ints, pause: Floats | Ints, duration: Ints, size: int) -> Bools:
    """Whether the next event waits for each group's calls, judged from the pauses before it.

    It does if the shortest pauses are alike however long the call took.

    Only the shortest count, since the event may also wait for something else.
    """
    low, high = quantiles(group, pause, size, *_SHORTEST)
    is_short = pause <= high[group]
    first, third = quantiles(group[is_short], duration[is_short], size, 0.25, 0.75)
    return np.asarray(
        (high - low < _STEADY * (third - first)) & (counts(group, size) >= FEWEST_PAUSES)
    )
