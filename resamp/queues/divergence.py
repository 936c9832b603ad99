"""Which steady-state means are infinite, although every simulated one is finite."""

import math
from itertools import compress

import numpy as np

from resamp.core.arrays import Bools
from resamp.core.distributions import Distribution
from resamp.core.targets import Target
from resamp.queues.layout import TOTAL, reach
from resamp.queues.network import Network


def infinite_variances(network: Network) -> Bools:
    """Whether each station's service time has infinite variance."""
    stations = network.layout.stations
    return np.array([network.service(s).moment(2) == math.inf for s in stations])


def unbounded_lines(network: Network) -> Bools:
    """Whether one large job at each station can hold up any number of customers."""
    return np.array(
        [
            s.serves_in_turn
            and bool(network.layout.gaps)  # a closed loop has only so many users to hold up
            and s.capacity is None
            and (s.patience is None or network.distributions[s.patience].mean == math.inf)
            for s in network.layout.stations
        ]
    )


def infinite_means(network: Network) -> list[str]:
    """The names of the stations, or the total, whose mean response may be infinite.

    Those are the FCFS lines that can grow without end and whose sizes have infinite variance, and
    all that lies downstream of them.
    """
    layout = network.layout
    cause = infinite_variances(network) & unbounded_lines(network)
    affected = np.append(cause | reach(layout.routing)[cause].any(axis=0), cause.any())
    return list(compress([*layout.names, TOTAL], affected))


def is_unbounded(network: Network, target: Target, station: str) -> bool:
    """Whether a target may have no finite steady state at a station, or in total."""
    if target.kind == "lost":
        return False
    if station in network.overloaded or (station == TOTAL and network.overloaded):
        return True
    return target.kind == "mean" and station in infinite_means(network)


def worst_value(target: Target) -> float:
    """A target's value when every time is infinite."""
    return {"below": 0.0, "above": 1.0}.get(target.kind, math.inf)


def infinite_slowdowns(network: Network) -> Bools:
    """Whether waiting makes the mean slowdown infinite, at each station and then end to end.

    An FCFS wait is independent of the job's own size S, so the mean has the factor E 1/S. That is
    infinite if P(S <= x) ~ x^a near 0 with a <= 1. Along a customer's path the exponents add.
    """
    layout = network.layout
    each = np.array(
        [
            _exponent_at_zero(network.service(s)) if s.serves_in_turn else math.inf
            for s in layout.stations
        ]
    )
    entry = np.where(layout.entries, 0.0, math.inf)
    least = entry + each  # over the paths that end at each station
    for _ in layout.stations:
        before = np.where(layout.routing > 0, least[:, None], math.inf).min(axis=0)
        least = np.minimum(entry, before) + each
    return np.append(each, least[layout.exits > 0].min()) < 1.001


def _exponent_at_zero(distribution: Distribution) -> float:
    with np.errstate(all="ignore"):
        near, nearer = distribution.cdf(
            distribution.mean * np.array([1e-40, 1e-41])
        ) - distribution.cdf(0.0)
    return math.log10(near / nearer) if near > nearer > 0 else math.inf
