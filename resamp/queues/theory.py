"""Closed forms for the steady state's times and losses, each only where its assumptions hold.

docs/methods/queue-simulation.md states them, and names the sources.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.core.distributions.phases import Hypoexponential
from resamp.core.targets import Target
from resamp.queues.class_theory import class_responses
from resamp.queues.erlang import Waiting, erlang_c, exponential_waiting, shedding_queue
from resamp.queues.network import Network
from resamp.queues.product_form import acts_as_one_line, is_exponential, sees_poisson
from resamp.queues.sizes import Pmf

_ByClass = dict[str | None, Floats]  # means at each station and then end to end; None is everyone


def closed_forms(network: Network, targets: Sequence[Target]) -> Floats:
    """(targets, stations + 1) the exact values, the last column end to end; NaN if unknown."""
    layout, responses = network.layout, _responses(network)
    services = [network.service(station).mean for station in layout.stations]
    waits: _ByClass = {None: _mean_waits(network, responses[None], np.array(services))}
    for name, own in zip(layout.class_names, network.class_services, strict=False):
        waits[name] = _mean_waits(network, responses[name], own)
    if layout.loops:
        waits[None] = _over_classes(network, responses, waits)
    # Whole distributions are known only at FCFS stations, which treat every class alike.
    shapes = _response_distributions(network, responses[None])
    waiting = _waiting(network, responses[None])
    sheds = [*(station.sheds for station in layout.stations), layout.sheds]
    return np.array(
        [
            [
                _value(target, *column)
                for column in zip(responses[own], shapes, waits[own], waiting, sheds, strict=True)
            ]
            for target in targets
            for own in [target.customer_class]
        ]
    )


def _value(
    target: Target,
    mean: float,
    response: Distribution | None,
    mean_wait: float,
    waiting: Waiting | None,
    sheds: bool,
) -> float:
    if target.kind == "lost":
        return 0.0 if not sheds else math.nan if waiting is None else waiting.lost
    if target.of == "response":
        if target.at is None or response is None:
            return mean if target.at is None else math.nan
        functions = {"below": response.cdf, "above": response.sf, "quantile": response.ppf}
        return float(functions[target.kind](target.at))
    if waiting is None:
        return mean_wait if target.at is None else math.nan
    if target.at is None:
        return waiting.mean
    if target.kind == "quantile":
        return waiting.quantile(target.at)
    return waiting.sf(target.at) if target.kind == "above" else 1 - waiting.sf(target.at)


def _responses(network: Network) -> _ByClass:
    layout, means = network.layout, []
    for index, poisson in enumerate(sees_poisson(network)):
        station = layout.stations[index]
        if not station.sheds:
            means.append((_poisson_mean if poisson else _renewal_mean)(network, index))
        elif poisson and (waiting := _shedding(network, index)):
            means.append(network.service(station).mean + waiting.mean)
        else:
            means.append(math.nan)
    found: _ByClass = {None: _with_total(network, np.array(means))}
    if layout.classes:
        each = class_responses(network, np.array(means))
        for name, own in zip(layout.class_names, each, strict=True):
            found[name] = _with_total(network, own)
        mixed = _over_classes(network, found, found)
        found[None] = np.where(np.isnan(found[None]), mixed, found[None])
    return found


def _over_classes(network: Network, responses: _ByClass, means: _ByClass) -> Floats:
    """The mean over all customers: the classes' means, weighted by their throughputs."""
    layout, rates = network.layout, network.class_rates.copy()
    stays = np.array([responses[each.name][-1] for each in layout.loops])
    rates[layout.is_loop] = network.throughputs(stays)
    return np.asarray(rates @ np.array([means[name] for name in layout.class_names]) / rates.sum())


def _mean_waits(network: Network, responses: Floats, services: Floats) -> Floats:
    return _with_total(network, np.maximum(responses[:-1] - services, 0.0))


def _with_total(network: Network, means: Floats) -> Floats:
    if np.isinf(means).any():
        return np.append(means, math.inf)
    if network.layout.sheds and not network.layout.is_one_visit:
        return np.append(means, math.nan)  # those who get through are no fair sample of the visits
    return np.append(means, network.visits @ means)


def _waiting(network: Network, means: Floats) -> list[Waiting | None]:
    """The wait's whole distribution at each station and then end to end, where it is known."""
    each: list[Waiting | None] = []
    for index, poisson in enumerate(sees_poisson(network)):
        station, response = network.layout.stations[index], float(means[index])
        service, load = network.service(station).mean, float(network.loads[index])
        is_markov = station.discipline == "fcfs" and is_exponential(network, station)
        if math.isnan(response) or network.layout.loops:
            each.append(None)
        elif station.sheds:
            each.append(_shedding(network, index))
        elif is_markov and poisson and acts_as_one_line(station):
            spare = station.servers * (1 - load)
            each.append(exponential_waiting(erlang_c(station.servers, load), service / spare))
        elif is_markov and station.dispatch != "sita_e" and response > service:
            each.append(exponential_waiting(1 - service / response, response))  # G/M/1 each
        else:
            each.append(None)
    return [*each, each[0] if network.layout.is_one_visit else None]


def _shedding(network: Network, index: int) -> Waiting | None:
    """The waits and losses of a station that sheds Poisson arrivals; None if unknown.

    With no waiting room, they hold for any distribution of sizes.
    """
    station = network.layout.stations[index]
    service, servers = network.service(station).mean, station.usable_servers
    abandon_rate: float | None = 0.0
    if station.capacity != servers:
        if station.discipline != "fcfs" or not is_exponential(network, station):
            return None
        if station.patience is not None:
            abandon_rate = network.distributions[station.patience].exponential_rate
    if abandon_rate is None or not service or not acts_as_one_line(station):
        return None
    rate = float(network.rates[index])
    return shedding_queue(rate, service, servers, station.capacity, abandon_rate)


def _response_distributions(network: Network, means: Floats) -> list[Distribution | None]:
    """The response time's distribution at each station and then end to end, where known.

    It is exponential at one exponential FCFS server. Along a chain of these, a customer's
    responses are independent.
    """
    layout = network.layout
    stages = [
        float(mean)
        if station.servers == 1
        and not (station.sheds or layout.loops)
        and station.discipline == "fcfs"
        and is_exponential(network, station)
        else math.nan
        for station, mean in zip(layout.stations, means[:-1], strict=True)
    ]
    sums = [*([stage] for stage in stages), stages if layout.is_simple_chain else [math.nan]]
    return [Hypoexponential(tuple(terms)) if np.isfinite(terms).all() else None for terms in sums]


def _poisson_mean(network: Network, index: int) -> float:
    station, rate = network.layout.stations[index], float(network.rates[index])
    distribution, pmf = network.service(station), network.sizes(station)
    load, servers = float(network.loads[index]), station.servers
    memoryless = is_exponential(network, station)

    by_size = station.discipline == "srpt" or station.dispatch == "sita_e"
    if station.has_priority or (by_size and len(set(network.layout.services_at(station))) > 1):
        return math.nan
    if servers == 1 or station.dispatch == "random":
        return _one_server(station.discipline, rate / servers, load, distribution.moment(2), pmf)
    if station.dispatch == "sita_e":
        classes = network.size_classes[index]
        seconds = [sizes.moment(2) for sizes in classes.members]
        # A power tail's second moment lies partly beyond the last point.
        seconds[-1] += (distribution.moment(2) - pmf.moment(2)) / classes.shares[-1]
        return math.fsum(
            share * _one_server(station.discipline, rate * share, load, second, sizes)
            for share, second, sizes in zip(classes.shares, seconds, classes.members, strict=True)
        )
    if station.discipline == "srpt":
        return math.nan
    # Processor sharing is insensitive: its mean is M/M/c's for any sizes.
    if acts_as_one_line(station) and (memoryless or station.discipline == "ps"):
        return distribution.mean * (1 + erlang_c(servers, load) / (servers * (1 - load)))
    if station.dispatch == "round_robin" and memoryless:  # each server's gaps are Erlang
        return _exponential_server(
            distribution.mean, lambda s: -math.expm1(-servers * math.log1p(s / rate))
        )
    return math.nan


def _renewal_mean(network: Network, index: int) -> float:
    """The mean response of G/M/1, for a station that is fed from outside alone; else NaN."""
    station, streams = network.layout.stations[index], network.layout.gaps_at(index)
    if (
        len(streams) != 1
        or network.layout.loops
        or network.layout.routing[:, index].any()
        or station.servers > 1
        or station.discipline == "srpt"
        or not is_exponential(network, station)
    ):
        return math.nan
    gaps = network.pmfs[streams[0]]
    # Near a load of 1, the answer is sensitive to the points' small error in the mean.
    values = gaps.values * (network.means[streams[0]] / gaps.moment(1))
    return _exponential_server(
        network.service(station).mean, lambda s: float(gaps.probabilities @ -np.expm1(-s * values))
    )


def _one_server(discipline: str, rate: float, load: float, second: float, sizes: Pmf) -> float:
    """The mean response of M/G/1, for sizes whose second moment is `second`."""
    if discipline == "ps":
        return load / rate / (1 - load)
    if discipline == "fcfs":  # Pollaczek and Khinchine
        return load / rate + rate * second / (2 * (1 - load))
    return _srpt(rate, load, sizes)


def _srpt(rate: float, load: float, sizes: Pmf) -> float:
    """The mean response of M/G/1 under SRPT: Schrage and Miller's, allowing equal sizes."""
    x, probabilities = sizes.values, sizes.probabilities
    free = 1 - np.minimum(rate * np.cumsum(x * probabilities), load)  # left by jobs up to this size
    free_before = np.concatenate([[1.0], free[:-1]])
    larger = np.append(np.cumsum(probabilities[:0:-1])[::-1], 0.0)
    waiting = rate * (np.cumsum(x * x * probabilities) + x * x * larger) / (2 * free * free_before)
    residence = np.cumsum(np.diff(x, prepend=0.0) / free_before)
    far_tail = math.log(free[-1] / (1 - load)) / rate  # the residence of jobs past the last point
    return float(probabilities @ (waiting + residence)) + far_tail


def _exponential_server(mean: float, ends_first: Callable[[float], float]) -> float:
    """The mean response of G/M/1: mean/u, where u = 1 − A*(u/mean).

    `ends_first(s)` is 1 − A*(s) = 1 − E e^(−s·gap).
    """
    low, high = 0.0, 1.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if ends_first(middle / mean) > middle else (low, middle)
    return mean / high
