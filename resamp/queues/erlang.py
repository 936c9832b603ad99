"""Erlang's queues: c exponential servers, Poisson arrivals, and perhaps a capacity and impatience.

docs/methods/queue-simulation.md states the formulas.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaincc

from resamp.core.arrays import Floats

_MOST_STATES = 2_000_000
_NEGLIGIBLE = 80.0  # the logarithm of the odds against a state that may be left out


@dataclass(frozen=True, eq=False)
class Waiting:
    """The distribution of a served customer's wait, in a queue of exponential servers.

    With i others ahead in the line, a customer who will be served moves up at the rate
    `service_rate` + (i + 1) × `abandon_rate`.
    """

    ahead: Floats  # the chance of having to wait behind 0, 1, ... others who wait
    service_rate: float
    abandon_rate: float = 0.0
    lost: float = 0.0  # the share of all arrivals who are not served

    @property
    def mean(self) -> float:
        places = np.arange(1, len(self.ahead) + 1)
        return float(self.ahead @ np.cumsum(1 / (self.service_rate + places * self.abandon_rate)))

    def sf(self, time: float) -> float:
        """P(wait > time)."""
        if time < 0:
            return 1.0
        places = np.arange(1, len(self.ahead) + 1)
        if not self.abandon_rate:
            return float(self.ahead @ gammaincc(places, self.service_rate * time))
        shape, left = self.service_rate / self.abandon_rate + 1, math.exp(-self.abandon_rate * time)
        return float(self.ahead @ betainc(shape, places, left))

    def quantile(self, probability: float) -> float:
        if self.sf(0.0) <= 1 - probability:
            return 0.0
        low, high = 0.0, self.mean / (1 - probability)  # Markov's inequality
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self.sf(middle) > 1 - probability else (low, middle)
        return high


def exponential_waiting(chance: float, mean_if_any: float) -> Waiting:
    """A wait that is exponential if there is one, as in M/M/c and G/M/1."""
    return Waiting(np.array([chance]), 1 / mean_if_any)


def erlang_c(servers: int, load: float) -> float:
    """The chance of waiting in M/M/c, by the stable recursion for Erlang's loss formula."""
    loss = 1.0
    for k in range(1, servers + 1):
        loss = servers * load * loss / (k + servers * load * loss)
    return loss / (1 - load * (1 - loss))


def shedding_queue(
    rate: float, service: float, servers: int, capacity: int | None, abandon_rate: float
) -> Waiting | None:
    """M/M/c/K+M, which holds Erlang B, M/M/c/K and Erlang A. None if its line is too long to sum.

    `service` is the mean service time, and `abandon_rate` the rate at which each in line leaves.
    """
    states = 4 * servers + 64
    while states <= _MOST_STATES:
        present = np.arange(1, min(states, capacity or states) + 1)
        leaving = np.minimum(present, servers) / service
        leaving += np.maximum(present - servers, 0) * abandon_rate
        logs = np.append(0.0, np.cumsum(np.log(rate / leaving)))
        if len(present) == capacity or logs[-1] < logs.max() - _NEGLIGIBLE:
            found = np.exp(logs - logs.max())
            return _as_found(found / found.sum(), servers, servers / service, abandon_rate)
        states *= 4
    return None


def _as_found(found: Floats, servers: int, service_rate: float, abandon_rate: float) -> Waiting:
    """The waits and losses, if an arrival finds n present with chance `found[n]`.

    The last n is a full station.
    """
    joins = found[servers:-1]
    impatience = np.arange(1, len(joins) + 1) * abandon_rate
    leaves = joins * impatience / (service_rate + impatience)
    lost = float(found[-1] + leaves.sum())
    return Waiting((joins - leaves) / (1 - lost), service_rate, abandon_rate, lost)
