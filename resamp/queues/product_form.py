"""The conditions under which a station has product form, and so a closed-form mean."""

import numpy as np

from resamp.queues.layout import Station, reach
from resamp.queues.network import Network


def is_exponential(network: Network, station: Station) -> bool:
    """Whether a station's service time is exponential, with the same mean for every class."""
    return network.service(station).exponential_rate is not None


def acts_as_one_line(station: Station) -> bool:
    """Whether a station's servers behave as if they shared one line.

    Under FCFS, least_work starts every job just when one shared line would, if none leaves.
    """
    policy = (station.dispatch, station.discipline, station.patience)
    return station.lines == 1 or policy == ("least_work", "fcfs", None)


def is_quasi_reversible(network: Network, station: Station) -> bool:
    """Whether Poisson arrivals leave as Poisson departures, as product form needs."""
    if station.sheds:
        return False
    keeps_poisson = acts_as_one_line(station) or station.dispatch == "random"
    if station.discipline == "ps":
        return keeps_poisson or station.dispatch == "sita_e"
    return keeps_poisson and station.discipline == "fcfs" and is_exponential(network, station)


def enters_as_poisson(network: Network, index: int) -> bool:
    """Whether every stream that comes to a station from outside is Poisson."""
    gaps = network.layout.gaps_at(index)
    return all(network.distributions[name].exponential_rate is not None for name in gaps)


def sees_poisson(network: Network) -> list[bool]:
    """Whether each station's mean response is what Poisson arrivals would give.

    That holds if all that lies upstream has product form. A station in a loop is upstream of
    itself.
    """
    stations = network.layout.stations
    if network.layout.loops:
        return [False] * len(stations)
    entry = np.array([enters_as_poisson(network, index) for index in range(len(stations))])
    passes_on = entry & np.array([is_quasi_reversible(network, s) for s in stations])
    upstream = reach(network.layout.routing).T
    return [bool(entry[i] and passes_on[upstream[i]].all()) for i in range(len(stations))]
