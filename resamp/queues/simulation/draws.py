"""One replication's random numbers, in blocks.

Each class at each station has a stream for each purpose, so policies are compared on the same
customers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.core.streams import stream
from resamp.queues.layout import Station

BLOCK = 2**14
# What a stream is for. PICK and ROUTE are uniform, to choose a server and a next station.
GAP, SIZE, PICK, ROUTE, PATIENCE = PURPOSES = range(5)
START = len(PURPOSES)  # uniform: how much of a pause each user has left when a run begins


class Source(Protocol):
    """Where a simulation gets its gaps, service times and uniform numbers."""

    def block(self, station: Station, purpose: int) -> Floats:
        """The next `BLOCK` numbers of a stream, for one of `Layout.stages`."""
        ...


def input_for(station: Station, purpose: int) -> str | None:
    """The input that a stream draws from; None if it is uniform."""
    return {GAP: station.arrivals, SIZE: station.service, PATIENCE: station.patience}.get(purpose)


@dataclass
class Draws:
    """One replication's random numbers, drawn from the inputs' distributions."""

    distributions: Mapping[str, Distribution]
    seed: int
    replication: int
    _streams: dict[tuple[str, int], np.random.Generator] = field(default_factory=dict, init=False)

    def block(self, station: Station, purpose: int) -> Floats:
        """The stream's next `BLOCK` numbers."""
        key = (station.name, purpose)
        if key not in self._streams:
            self._streams[key] = stream(self.seed, "qsim", self.replication, *key)
        rng = self._streams[key]
        name = input_for(station, purpose)
        return rng.random(BLOCK) if name is None else self.distributions[name].sample(rng, BLOCK)
