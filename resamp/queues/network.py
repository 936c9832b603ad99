"""A queue network with a distribution for each input: all that theory and simulation need."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.queues.layout import Layout, Station
from resamp.queues.mixture import mixture
from resamp.queues.mva import approximate_times
from resamp.queues.sizes import Pmf, SizeClasses, discretize, equal_load_classes

FULL_LOAD = 1 - 1e-9  # rounding must not let a load of exactly 1 pass
_LEAST_SPARE = 1e-3  # of a server that open classes overload, so that a loop still has a rate
_FLUID_ROUNDS = 200  # each round's flows are upper bounds, so stopping early errs on the safe side


@dataclass(frozen=True, eq=False)
class Network:
    """A queue network's layout and distributions, and the rates and loads that follow."""

    layout: Layout
    distributions: Mapping[str, Distribution]
    measured_served: Floats | None = None  # the share of its arrivals that each station serves
    measured_responses: Floats | None = None  # of each closed loop, end to end

    @cached_property
    def means(self) -> dict[str, float]:
        return {name: self.distributions[name].mean for name in self.layout.traffic}

    @cached_property
    def pmfs(self) -> dict[str, Pmf]:
        return {name: discretize(self.distributions[name]) for name in self.layout.traffic}

    @property
    def is_cyclic(self) -> bool:
        """Whether every time is constant, so that the network runs in a cycle."""
        return all(len(pmf.values) == 1 for pmf in self.pmfs.values())

    def service(self, station: Station) -> Distribution:
        """The service time of a visit to the station, whatever the customer's class."""
        return self._services[station.name]

    def sizes(self, station: Station) -> Pmf:
        """The service time of a visit to the station, as a discrete distribution."""
        return self._sizes[station.name]

    @cached_property
    def _services(self) -> dict[str, Distribution]:
        found = {}
        for station in self.layout.stations:
            parts = [self.distributions[name] for name in self.layout.services_at(station)]
            found[station.name] = mixture(parts, self.class_rates) if parts[1:] else parts[0]
        return found

    @cached_property
    def _sizes(self) -> dict[str, Pmf]:
        known = {id(self.distributions[name]): pmf for name, pmf in self.pmfs.items()}
        return {at: known.get(id(own)) or discretize(own) for at, own in self._services.items()}

    @cached_property
    def class_services(self) -> Floats:
        """(classes, stations) the mean service times."""
        means = [self.means[stage.service] for stage in self.layout.stages]
        return np.reshape(means, (-1, len(self.layout.stations)))

    @property
    def think_times(self) -> Floats:
        """The mean think time of each closed loop."""
        return np.array([self.means[c.think] if c.think else 0.0 for c in self.layout.loops])

    def throughputs(self, responses: Floats) -> Floats:
        """Each loop's requests per unit of time at these mean responses, by Little's law."""
        users = np.array([each.users for each in self.layout.loops])
        return np.asarray(users / (self.think_times + responses))

    @cached_property
    def class_rates(self) -> Floats:
        """Each class's throughput. A closed loop's is approximate until it is measured."""
        layout = self.layout
        rates = np.array(
            [1 / self.means[c.arrivals] if c.arrivals else 0.0 for c in layout.classes]
        )
        if layout.loops:
            responses = self.measured_responses
            if responses is None:
                spare = np.maximum(1 - self.open_loads, _LEAST_SPARE)
                responses = approximate_times(
                    np.array([each.users for each in layout.loops]),
                    self.think_times,
                    self.class_services[layout.is_loop] * layout.visits_from_first / spare,
                    np.array([station.servers for station in layout.stations]),
                ).sum(axis=1)
            rates[layout.is_loop] = self.throughputs(responses)
        return rates

    @cached_property
    def class_shares(self) -> dict[str, float]:
        """Each class's share of the customers."""
        shares = (self.class_rates / self.entry_rate).tolist()
        return dict(zip(self.layout.class_names, shares, strict=True))

    @cached_property
    def entering(self) -> Floats:
        """The customers who start at each station, per unit of time."""
        if self.layout.classes:
            return np.asarray(self.layout.entries * self.class_rates.sum())
        return self.layout.outside_rates(self.means)

    @cached_property
    def entry_rate(self) -> float:
        return float(self.entering.sum())

    @cached_property
    def served(self) -> Floats:
        """The share of its arrivals that each station serves.

        Until that is measured, a station is taken to shed only what its servers could never do.
        """
        layout, everyone = self.layout, np.ones(len(self.layout.stations))
        if self.measured_served is not None or not layout.sheds:
            return everyone if self.measured_served is None else self.measured_served
        most = [
            s.usable_servers / mean if s.sheds and 0 < mean < np.inf else np.inf
            for s in layout.stations
            for mean in [self.service(s).mean]
        ]
        outside, rates = self.entering, layout.visit_rates(self.entering, everyone)
        for _ in range(_FLUID_ROUNDS):
            rates = outside + np.minimum(rates, most) @ layout.routing
        return np.asarray(np.minimum(rates, most) / rates)

    @cached_property
    def rates(self) -> Floats:
        """Each station's arrival rate, counting the customers that it loses."""
        return self.layout.visit_rates(self.entering, self.served)

    @property
    def visits(self) -> Floats:
        """Each station's mean number of visits by one customer."""
        return self.rates / self.entry_rate

    @cached_property
    def loads(self) -> Floats:
        """The offered loads, which count the work of those who are lost."""
        if not self.layout.loops:
            return self.open_loads
        return self.rates * [self.service(s).mean / s.servers for s in self.layout.stations]

    @cached_property
    def open_loads(self) -> Floats:
        """Each station's load without the closed loops, whose users slow down when it is busy."""
        return self.layout.open_loads(self.means, self.served)

    def utilization(self, sizes: Floats) -> Floats:
        """The share of the time that each station's servers are busy.

        `sizes` are the mean service times of those served. They count only at a station that sheds
        load, as it may lose more of the large jobs than of the small.
        """
        stations = self.layout.stations
        work = self.rates * self.served * np.nan_to_num(sizes) / [s.servers for s in stations]
        return np.where([station.sheds for station in stations], work, self.loads)

    @cached_property
    def staying(self) -> Floats:
        """The share of each station's arrivals who are never lost, however long its line."""
        shares = np.array([float(s.capacity is None) for s in self.layout.stations])
        for index, station in enumerate(self.layout.stations):
            if station.patience is not None:
                atoms = self.distributions[station.patience].atoms
                shares[index] *= 0.0 if atoms is None else atoms[1][np.isinf(atoms[0])].sum()
        return shares

    @cached_property
    def lasting_loads(self) -> Floats:
        """Each station's load from customers who are never lost. Below 1, it is stable."""
        loads = self.open_loads
        return np.asarray(loads * np.where(np.isfinite(loads), self.staying, 1.0))

    @cached_property
    def overloaded(self) -> dict[str, float]:
        """The load of each station that has no steady state."""
        loads = zip(self.layout.names, self.lasting_loads.tolist(), strict=True)
        return {name: load for name, load in loads if not load < FULL_LOAD}

    @cached_property
    def size_classes(self) -> dict[int, SizeClasses]:
        """SITA-E's size classes, by the index of each station that dispatches by size."""
        return {
            index: equal_load_classes(self.sizes(station), station.servers)
            for index, station in enumerate(self.layout.stations)
            if station.dispatch == "sita_e"
        }
