"""A network as arrays: its graph, its messages, their routes and their rates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.distributions import Distribution
from resamp.networks.rates import is_constant, median_rate


@dataclass(frozen=True, eq=False)
class Graph:
    """Named nodes, and one-way links sorted by their ends. No two links have the same ends."""

    names: tuple[str, ...]
    origin: Ints
    end: Ints
    capacity: Floats  # Mb/s
    weight: Floats

    def link_name(self, link: int) -> str:
        return f"{self.names[self.origin[link]]} -> {self.names[self.end[link]]}"


@dataclass(frozen=True, eq=False)
class Flows:
    """The messages, which all start at time 0."""

    source: Ints
    sink: Ints
    size: Floats  # Mb


@dataclass(frozen=True, eq=False)
class Routes:
    """The links that each flow crosses.

    A hop is one flow on one link. Hops are listed flow by flow, from source to sink.
    """

    flow: Ints
    link: Ints
    link_count: int

    @cached_property
    def flow_starts(self) -> Ints:
        """Flow f has the hops from `flow_starts[f]` up to `flow_starts[f + 1]`."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.flow))])

    @cached_property
    def flows_per_link(self) -> Ints:
        return np.bincount(self.link, minlength=self.link_count)

    @cached_property
    def link_hops(self) -> list[Ints]:
        """The hops on each link."""
        return np.split(np.argsort(self.link, kind="stable"), np.cumsum(self.flows_per_link)[:-1])

    def link_totals(self, by_hop: Floats) -> Floats:
        return np.bincount(self.link, by_hop, self.link_count).astype(float)

    def hops_of(self, flows: Ints) -> Ints:
        starts = self.flow_starts
        return np.array([hop for f in flows for hop in range(starts[f], starts[f + 1])], np.int64)


@dataclass(frozen=True, eq=False)
class Network:
    """A communication network: its graph, its messages, their routes and their rates."""

    graph: Graph
    flows: Flows
    routes: Routes
    rates: tuple[Distribution, ...]
    hop_rate: Ints  # each hop's place in `rates`; -1 where only the capacity limits it

    @property
    def is_deterministic(self) -> bool:
        """Whether every run is the same."""
        return all(map(is_constant, self.rates))

    def median_load(self) -> Floats:
        """The total of the median rates on each link, in Mb/s."""
        medians = np.array([median_rate(rate) for rate in self.rates])
        return self.routes.link_totals(medians[self.hop_rate])
