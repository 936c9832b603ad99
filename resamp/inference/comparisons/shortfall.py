"""About how many more observations would narrow an interval enough to decide a question."""

import math
from bisect import bisect_left
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from resamp.core.arrays import rounding_slack
from resamp.inference.intervals.binomial import clopper_pearson

_MOST_TRIALS = 1e15


def growth(estimate: float, bound: float, goal: float) -> float:
    """By what factor the samples must grow to bring `bound` in to `goal`, if it goes as 1/√n."""
    gap = abs(goal - estimate)
    return ((bound - estimate) / gap) ** 2 if gap > rounding_slack(goal) else math.inf


def binomial_growth(estimate: float, bound: float, goal: float, miss: float) -> float:
    """By what factor the trials must grow to bring a probability's `bound` in to `goal`.

    That bound goes as 1/n while no failure is seen.

    It is the ratio of the numbers of plain trials whose Clopper–Pearson limits are the two values.
    """
    if goal < estimate:
        estimate, bound, goal = 1 - estimate, 1 - bound, 1 - goal
    if not estimate < goal < bound < 1:
        return growth(estimate, bound, goal)
    trials = np.geomspace(1e-2, _MOST_TRIALS, 2000)

    def nearness(n: float) -> float:
        return -math.log(max(clopper_pearson(n * estimate, n, miss, 1) - estimate, 1e-300))

    def log_trials(limit: float) -> float:
        """The log of the number of trials that gives this limit.

        It is searched for on the grid, since a limit for many trials is slow to compute.
        """
        wanted = -math.log(limit - estimate)
        above = bisect_left(trials, wanted, key=nearness)
        around = trials[max(above - 1, 0) : above + 1]
        return float(np.interp(wanted, list(map(nearness, around)), np.log(around)))

    return math.exp(log_trials(goal) - log_trials(bound))


def more_observations(
    factor: float, terms: Mapping[str, float], sizes: Mapping[str, int], reach: float, miss: float
) -> dict[str, int]:
    """The fewest further observations of each sample that divide the variance by `factor`.

    This is Neyman's allocation, above the sizes in hand. `terms` are the samples' parts of the
    variance. What they leave unexplained of the bound's `reach` is due to values not yet seen, so
    it falls to the small samples. Empty if no number will do.
    """
    if not terms or not 1 < factor < math.inf:
        return {}
    n = np.array([sizes[name] for name in terms], dtype=np.float64)
    variance = np.array(list(terms.values()))
    unexplained = (reach / ndtri(1 - miss)) ** 2 - variance.sum() if reach < math.inf else 0.0
    variance = variance + max(unexplained, 0.0) * n**-2 / (n**-2).sum()
    if not 0 < variance.sum() < math.inf:
        return {}
    sd, grows = np.sqrt(variance * n), variance > 0
    while True:
        room = variance.sum() / factor - variance[~grows].sum()
        wanted = sd * sd[grows].sum() / room
        if not (enough := grows & (wanted <= n)).any() or (enough == grows).all():
            break
        grows &= ~enough
    more = {name: math.ceil(count) for name, count in zip(terms, wanted - n, strict=True)}
    return {name: more[name] for name in sorted(more, key=lambda k: -more[k]) if more[name] > 0}
