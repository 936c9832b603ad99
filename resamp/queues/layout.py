"""A queue network's stations, customers and routing, and the traffic equations that follow.

The rest of the package asks these classes what a station or a customer does, and which inputs it
draws on. A new feature of either starts here, and in `spec/schema/queue.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from resamp.core.arrays import Bools, Floats

TOTAL = "total"  # the row for a customer's whole stay, which no station may be named

# Probabilities that add up to within this of 1 add up to 1.
ROUTING_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Station:
    """A station of a queue network: its servers, its policies and the names of its inputs."""

    name: str
    service: str  # the names of inputs
    arrivals: str | None = None  # gaps between arrivals from outside
    servers: int = 1
    discipline: str = "fcfs"
    dispatch: str = "central"
    capacity: int | None = None  # customers waiting or in service
    patience: str | None = None  # how long a customer waits for service to begin

    @property
    def sheds(self) -> bool:
        """Whether the station sheds load: it turns customers away, or they give up waiting."""
        return self.capacity is not None or self.patience is not None

    @property
    def has_priority(self) -> bool:
        return self.discipline in ("priority", "preemptive")

    @property
    def serves_in_turn(self) -> bool:
        """Whether a job waits for the whole of an earlier one of its class, however large."""
        return self.discipline == "fcfs" or self.has_priority

    @property
    def usable_servers(self) -> int:
        return min(self.servers, self.capacity or self.servers)

    @property
    def lines(self) -> int:
        """How many waiting lines it has: one for all its servers, or one for each."""
        return 1 if self.dispatch == "central" else self.servers

    @property
    def shares_work(self) -> bool:
        """Whether jobs can bypass a server that a large job holds up."""
        return self.dispatch in ("central", "least_work", "shortest_queue")


@dataclass(frozen=True, eq=False)
class CustomerClass:
    """Customers who enter at the first station: from outside, or as the users of a closed loop."""

    name: str
    arrivals: str | None = None  # the names of inputs
    service: Mapping[str, str] = field(default_factory=dict)  # by station, where it has its own
    users: int | None = None
    think: str | None = None  # a user's pause between a response and the next request


@dataclass(frozen=True, eq=False)
class Layout:
    """A queue network's structure, with no distributions: stations, routing and classes."""

    stations: tuple[Station, ...]
    routing: Floats  # [i, j] is the chance of going from i to j; what is left of a row exits
    classes: tuple[CustomerClass, ...] = ()  # most urgent first; none if all customers are alike

    @property
    def names(self) -> list[str]:
        return [station.name for station in self.stations]

    @property
    def class_names(self) -> list[str]:
        return [each.name for each in self.classes]

    @property
    def loops(self) -> list[CustomerClass]:
        """The closed classes, which have a fixed number of users in place of arrivals."""
        return [each for each in self.classes if each.users is not None]

    @property
    def is_loop(self) -> Bools:
        return np.array([each.users is not None for each in self.classes], dtype=bool)

    @cached_property
    def stages(self) -> tuple[Station, ...]:
        """A copy of each station for each class, with that class's inputs and a name of its own.

        A loop's `arrivals` are its think times. With no classes, they are just the stations.
        """
        stages = [
            replace(
                station,
                name=f"{each.name} at {station.name}",
                service=each.service.get(station.name, station.service),
                arrivals=None if index else each.arrivals or each.think,
            )
            for each in self.classes
            for index, station in enumerate(self.stations)
        ]
        return tuple(stages) or self.stations

    def log_rows(self, customer_class: str | None, place: int) -> list[int]:
        """The rows of the simulator's log for one class (or all) at the station `place`.

        The place after the last station stands for whole stays.
        """
        names = self.class_names or [""]
        rows = range(place, len(names) * (len(self.stations) + 1), len(self.stations) + 1)
        return [
            row for row, name in zip(rows, names, strict=True) if customer_class in (None, name)
        ]

    def services_at(self, station: Station) -> list[str]:
        """The name of the input behind each class's service time there."""
        own = [each.service.get(station.name, station.service) for each in self.classes]
        return own or [station.service]

    def gaps_at(self, index: int) -> list[str]:
        """The name of the input behind each stream of arrivals from outside, at one station."""
        sources = self.classes if self.classes and index == 0 else [self.stations[index]]
        return [each.arrivals for each in sources if each.arrivals is not None]

    @property
    def gaps(self) -> list[str]:
        """The names of the gaps between outside arrivals, at all the stations."""
        return [name for index in range(len(self.stations)) for name in self.gaps_at(index)]

    @property
    def services(self) -> list[str]:
        """The names of the service times, each once."""
        return list(dict.fromkeys(stage.service for stage in self.stages))

    @property
    def entries(self) -> Bools:
        """Whether customers start at each station."""
        if self.classes:
            return np.asarray(np.arange(len(self.stations)) == 0)
        return np.array([station.arrivals is not None for station in self.stations])

    def inputs_behind(self, customer_class: str | None) -> list[str]:
        """The inputs that can affect a class. If it always preempts, less urgent ones cannot."""
        preempts = all(s.discipline == "preemptive" and s.lines == 1 for s in self.stations)
        if customer_class is None or self.sheds or not preempts:
            return self.inputs
        own = self.stages[: (self.class_names.index(customer_class) + 1) * len(self.stations)]
        return [name for stage in own for name in (stage.arrivals, stage.service) if name]

    def always_has_room(self, station: Station) -> bool:
        """Whether a station has a server for every user, and no other customers."""
        users = sum(each.users or 0 for each in self.classes)
        return not self.gaps and station.shares_work and users <= station.servers

    @property
    def patiences(self) -> list[str]:
        """The name of the input behind each station's patience, for those that have one."""
        return [station.patience for station in self.stations if station.patience is not None]

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs that the stations use, each once."""
        return list(dict.fromkeys([*self.traffic, *self.patiences]))

    @property
    def traffic(self) -> list[str]:
        """The inputs that set the loads: the gaps, think times and service times, each once."""
        pairs = ((stage.arrivals, stage.service) for stage in self.stages)
        return list(dict.fromkeys(name for pair in pairs for name in pair if name is not None))

    @property
    def sheds(self) -> bool:
        return any(station.sheds for station in self.stations)

    @property
    def is_one_visit(self) -> bool:
        """Whether a whole stay is one visit to the only station."""
        return len(self.stations) == 1 and not self.routing.any()

    @property
    def is_simple_chain(self) -> bool:
        """Whether everyone passes single FCFS servers in the order listed, so none overtakes."""
        return (
            np.array_equal(self.routing, np.eye(len(self.stations), k=1))
            and all(station.arrivals is None for station in self.stations[1:])
            and all(s.servers == 1 and s.discipline == "fcfs" for s in self.stations)
            and not (self.sheds or self.classes)
        )

    @property
    def exits(self) -> Floats:
        """The chance of leaving the network after each station."""
        left = 1 - self.routing.sum(axis=1)
        return np.where(left > ROUTING_TOLERANCE, left, 0.0)

    @property
    def returns(self) -> Floats:
        """Each station's mean number of visits by a customer who comes to it at all."""
        return np.asarray(np.linalg.inv(np.eye(len(self.stations)) - self.routing).diagonal())

    @cached_property
    def visits_from_first(self) -> Floats:
        """Each station's mean number of visits by a customer of a class, if none is lost."""
        return self.visit_rates(self.entries.astype(float), np.ones(len(self.stations)))

    def outside_rates(self, means: Mapping[str, float]) -> Floats:
        """Each station's rate of arrivals from outside, given the mean of each input."""
        streams = map(self.gaps_at, range(len(self.stations)))
        return np.array([sum(1 / means[name] for name in gaps) for gaps in streams], dtype=float)

    def visit_rates(self, entering: Floats, served: Floats) -> Floats:
        """Solve the traffic equations, where each station serves the share `served`.

        They solve rates = entering + (rates × served) @ routing.
        """
        flow = np.eye(len(self.stations)) - self.routing.T * served
        return np.asarray(np.linalg.solve(flow, entering), dtype=np.float64)

    def open_loads(self, means: Mapping[str, float], served: Floats) -> Floats:
        """The work that comes from outside to each station, per server and unit of time."""
        count, loads = len(self.stations), np.zeros(len(self.stations))
        for number in np.flatnonzero(~self.is_loop) if self.classes else [0]:
            own = self.stages[number * count : (number + 1) * count]
            entering = np.array([1 / means[s.arrivals] if s.arrivals else 0.0 for s in own])
            work = np.array([means[s.service] / s.usable_servers for s in own])
            loads += self.visit_rates(entering, served) * work
        return loads


def reach(routing: Floats) -> Bools:
    """The routing's transitive closure: [i, j] says whether one who leaves i can come to j."""
    leads = routing > 0
    for via in range(len(leads)):  # Warshall's transitive closure
        leads |= np.outer(leads[:, via], leads[via])
    return leads
