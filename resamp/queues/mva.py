"""Mean value analysis: how long the users of closed loops spend at each station.

Every function takes `demands`, (loops, stations): the service that one request needs at a station,
over all its visits. Each gives the time that it spends there, in the same shape.
"""

import math
from functools import reduce

import numpy as np

from resamp.core.arrays import Floats, Ints

MOST_STATES = 20_000  # mixes of users that an exact answer may go through: a fraction of a second
_ROUNDS = 300  # of the approximation, which only has to size a run


def exact_times(users: Ints, think: Floats, demands: Floats) -> Floats:
    """Each loop's time at each single server, by exact mean value analysis.

    An arrival finds the means of a network with one user fewer (Reiser and Lavenberg).
    """
    present = np.zeros((*(users + 1), demands.shape[1]))
    times = np.zeros(demands.shape)
    for mix in np.ndindex(*(users + 1)):
        for loop, count in enumerate(mix):
            if count:
                fewer = (*mix[:loop], count - 1, *mix[loop + 1 :])
                times[loop] = demands[loop] * (1 + present[fewer])
                present[mix] += count * times[loop] / (think[loop] + times[loop].sum())
    return times


def exact_times_with_servers(users: int, think: float, demands: Floats, servers: Ints) -> Floats:
    """One loop's time at each station of several servers, by Buzen's convolution.

    The recursion for several servers subtracts, and loses every digit near saturation. This only
    adds. The weights are taken at about the true throughput, so none that matters underflows.
    """
    rate = min(users / (think + demands.sum()), 1 / (demands / servers).max())
    weights = [_weights(rate * d, c, users) for d, c in zip(demands, servers, strict=True)]
    thinking = _weights(rate * think, users, users)

    def joined(first: Floats, second: Floats) -> Floats:
        return np.convolve(first, second)[: users + 1]

    whole = reduce(joined, weights, thinking)
    present = []
    for index, own in enumerate(weights):
        others = reduce(joined, weights[:index] + weights[index + 1 :], thinking)
        present.append(np.arange(users + 1) @ (own * others[::-1]) / whole[users])
    throughput = rate * whole[users - 1] / whole[users]
    return np.asarray(np.array(present) / throughput)


def _weights(work: float, servers: int, users: int) -> Floats:
    """The distribution of the number present at a station in isolation, offered `work`."""
    if not work:
        return np.append(1.0, np.zeros(users))
    steps = math.log(work) - np.log(np.minimum(np.arange(1, users + 1), servers))
    logs = np.append(0.0, np.cumsum(steps))
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def approximate_times(users: Ints, think: Floats, demands: Floats, servers: Ints) -> Floats:
    """Each loop's time at each station, by Schweitzer's fixed point.

    A station of c servers is taken as one server that is c times as fast, and a delay.
    """
    quick, delay = demands / servers, demands * (1 - 1 / servers)
    present = np.zeros(demands.shape)
    for _ in range(_ROUNDS):
        queued = quick * (1 + present.sum(axis=0) - present / users[:, None])
        present = queued * (users / (think + (queued + delay).sum(axis=1)))[:, None]
    return np.asarray(queued + delay)
