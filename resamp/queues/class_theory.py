"""Closed forms for each class's mean response: Cobham's for priority, and mean value analysis.

docs/methods/queue-simulation.md states them, and names the sources.
"""

import math

import numpy as np

from resamp.core.arrays import Floats
from resamp.queues import mva
from resamp.queues.erlang import erlang_c
from resamp.queues.network import Network
from resamp.queues.product_form import (
    acts_as_one_line,
    enters_as_poisson,
    is_exponential,
    is_quasi_reversible,
    sees_poisson,
)


def class_responses(network: Network, overall: Floats) -> Floats:
    """(classes, stations) the mean response of a visit; NaN where no closed form holds.

    `overall` has each station's mean over all customers, where it is known without the classes.
    """
    if network.layout.loops:
        return _with_loops(network)
    responses = np.full(network.class_services.shape, math.nan)
    for index, poisson in enumerate(sees_poisson(network)):
        station, own = network.layout.stations[index], network.class_services[:, index]
        mean = network.service(station).mean
        if station.dispatch == "sita_e" and station.servers > 1:
            continue
        if station.discipline == "fcfs":  # the line is the same whoever joins it
            responses[:, index] = own + (overall[index] - mean)
        elif station.discipline == "ps" and mean:  # every job is slowed by the same factor
            responses[:, index] = own * (overall[index] / mean)
        elif station.has_priority and poisson and not station.sheds:
            responses[:, index] = _under_priority(network, index)
    return responses


def _under_priority(network: Network, index: int) -> Floats | float:
    """Cobham's formula and its preemptive form, for M/G/1 and for M/M/c with one service rate."""
    station, means = network.layout.stations[index], network.class_services[:, index]
    rates = network.class_rates * network.visits[index]
    loads = np.cumsum(rates * means) / station.servers  # of each class with those more urgent
    spare, spare_ahead = 1 - loads, 1 - np.append(0.0, loads[:-1])
    preempts = station.discipline == "preemptive"
    if station.servers == 1 or station.dispatch == "random":
        names = network.layout.services_at(station)
        seconds = np.array([network.distributions[name].moment(2) for name in names])
        residual = np.cumsum(rates * seconds) / (2 * station.servers)  # of the job in service
        if preempts:
            return np.asarray(means / spare_ahead + residual / (spare * spare_ahead))
        return np.asarray(means + residual[-1] / (spare * spare_ahead))
    if station.lines > 1 or not is_exponential(network, station):
        return math.nan
    waiting = np.array([erlang_c(station.servers, load) for load in loads])
    if preempts:  # the most urgent k classes together are an M/M/c queue of their own
        in_line = np.diff(waiting * loads / spare, prepend=0.0)
        return np.asarray(means + in_line / rates)
    return np.asarray(means + waiting[-1] * means / station.servers / (spare * spare_ahead))


def _with_loops(network: Network) -> Floats:
    """Each class's mean responses in a network with closed loops, by mean value analysis.

    Open classes take their share of each server from the loops.
    """
    layout, services = network.layout, network.class_services
    unknown = np.full(services.shape, math.nan)
    users, is_loop = np.array([each.users for each in layout.loops]), layout.is_loop
    queues = np.array([not layout.always_has_room(station) for station in layout.stations])
    stations = [station for station, queue in zip(layout.stations, queues, strict=True) if queue]
    if not stations:
        return services
    if (
        not all(acts_as_one_line(s) and is_quasi_reversible(network, s) for s in stations)
        or not enters_as_poisson(network, 0)
        or network.is_cyclic
        or math.prod((users + 1).tolist()) > mva.MOST_STATES
    ):
        return unknown
    spare = 1 - network.open_loads
    demands = services[is_loop] * layout.visits_from_first / spare
    think = network.think_times + demands[:, ~queues].sum(axis=1)
    servers, times = np.array([station.servers for station in stations]), demands.copy()
    if (servers == 1).all():
        times[:, queues] = mva.exact_times(users, think, demands[:, queues])
    elif len(layout.classes) == 1 and demands[0, queues].any():
        times[0, queues] = mva.exact_times_with_servers(
            int(users[0]), float(think[0]), demands[0, queues], servers
        )
    else:
        return unknown
    present = network.throughputs(times.sum(axis=1)) @ times
    responses = services * (1 + present) / spare
    responses[is_loop] = times / layout.visits_from_first
    return np.asarray(responses)
