"""Replays traces through one connected part of a queue network, and gives every visit's times."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.streams import stream
from resamp.queues.layout import Layout, reach
from resamp.queues.network import Network
from resamp.queues.replay import chain, pool
from resamp.queues.replay.events import Servers, by_customer, draw_itinerary
from resamp.queues.replay.samples import Orders, TraceBatch

# For each `measure`, the (visits, traces) values at each station and then of the whole stays.
Visits = dict[str, list[Floats]]


class Subnetwork:
    """Stations that share customers with each other and with no other station."""

    def __init__(self, network: Network, members: Ints) -> None:
        whole = network.layout
        self.members = members
        self.layout = Layout(
            tuple(whole.stations[index] for index in members),
            whole.routing[np.ix_(members, members)],
        )
        stations = self.layout.stations
        entries = [i for i, station in enumerate(stations) if station.arrivals is not None]
        self.entries = np.array(entries)
        self.gaps = self.layout.gaps
        self.inputs = [*self.gaps, *(station.service for station in stations)]
        self.inputs += self.layout.patiences
        rates = self.layout.outside_rates(network.means)[entries]
        self.stream_shares = rates / rates.sum()
        self.visits = network.rates[members] / rates.sum()  # by one customer, to each station
        self.reached = self.visits / self.layout.returns  # the chance of at least one visit
        self.is_chain = self.layout.is_simple_chain
        only = stations[0]
        self.is_pool = self.layout.is_one_visit and (
            (only.lines, only.discipline, only.capacity) == (1, "fcfs", None)
        )
        self.is_random = bool(np.isin(self.layout.routing, (0, 1), invert=True).any()) or any(
            s.servers > 1 and s.dispatch in ("random", "sita_e") for s in stations
        )
        if not self.is_chain:
            classes = network.size_classes
            own = {i: classes[index] for i, index in enumerate(members) if index in classes}
            self._servers = Servers(self.layout, own)

    def rows(self, traces: TraceBatch, orders: Orders, drawn: Collection[str], seed: int) -> Ints:
        """(runs, customers, inputs) the row of `traces` that each customer takes of each input.

        Each further use of one input starts further along it, so that the uses are independent.
        The `drawn` inputs have no row for each customer, and are dealt out evenly at random.
        """
        uses, seen, columns = Counter(self.inputs), Counter[str](), []
        # A constant has rows to spare.
        customers = min(len(orders[name]) for name in uses if name not in drawn)
        for name in self.inputs:
            order = orders[name][:customers]
            if name in drawn:
                order = _dealt(orders[name], customers, stream(seed, "dealt", name, seen[name]))
            elif seen[name]:
                order = np.roll(order, -(len(order) * seen[name] // uses[name]), axis=0)
            seen[name] += 1
            columns.append(order.T + traces.spans[name].start)
        return np.stack(columns, axis=2)

    def replayed(
        self, values: Floats, rows: Ints, measures: Collection[str], key: tuple[int, int]
    ) -> Visits:
        """Replay one run on every trace. `key` names the random stream of its routes."""
        if self.is_chain:
            return _chain_visits(values, rows, measures)
        if self.is_pool:
            return _pool_visits(values, rows, measures, self.layout.stations[0].servers)
        # Streams of arrivals have customers in proportion to their rates, to end together.
        streams = len(self.entries)
        shares = 1 + np.rint(np.cumsum(self.stream_shares) * (len(rows) - streams))
        ends = (shares + np.arange(streams)).astype(np.int64).tolist()
        spans = list(map(slice, [0, *ends], ends))
        entered = [np.cumsum(values[rows[span, k]], axis=0) for k, span in enumerate(spans)]
        entries = np.repeat(self.entries, [len(times) for times in entered])
        itinerary = draw_itinerary(self.layout, entries, stream(*key, self.layout.names[0]))
        sizes, patience = values[rows[itinerary.place, streams + itinerary.station]].T.copy(), None
        if self.layout.patiences:
            impatient = np.cumsum(
                [station.patience is not None for station in self.layout.stations]
            )
            columns = streams + len(self.members) - 1 + impatient[itinerary.station]
            patience = values[rows[itinerary.place, columns]].T.copy()
        arrivals = np.concatenate(entered).T.copy()
        waits, lost = self._servers.serve(itinerary, arrivals, sizes, patience)
        found = {}
        for name in measures:
            each = waits + sizes if name == "response" else waits if name == "wait" else lost
            if self.layout.is_one_visit:
                found[name] = [each.T, each.T]
                continue
            summed = np.nan_to_num(each) if name == "lost" else each
            stays = by_customer(summed, itinerary.customer, len(entries))
            at = (each[:, itinerary.station == index].T for index in range(len(self.members)))
            found[name] = [*at, stays.T]
        return found

    def rate(self, traces: TraceBatch, orders: Orders) -> Floats:
        """(runs, traces) the rate at which customers arrive from outside."""
        total = np.zeros((orders[self.gaps[0]].shape[1], traces.count))
        for name in self.gaps:
            gaps, (customers, runs) = traces[name], orders[name].shape
            cells = (orders[name] + len(gaps) * np.arange(runs)).ravel()
            taken = np.bincount(cells, minlength=runs * len(gaps)).reshape(runs, -1)
            total += customers / np.maximum(taken.astype(float) @ gaps, 1e-150)
        return total


def _chain_visits(values: Floats, rows: Ints, measures: Collection[str]) -> Visits:
    times, found = chain.responses(values, np.ascontiguousarray(rows)), {}
    for name in measures:
        each = np.zeros_like(times) if name == "lost" else times
        if name == "wait":
            each = times - values[rows[:, 1:].T]
        found[name] = [*each, each.sum(axis=0) if len(each) > 1 else each[0]]
    return found


def _pool_visits(values: Floats, rows: Ints, measures: Collection[str], servers: int) -> Visits:
    # Servers beyond one for each customer are never used.
    waits, responses = pool.times(values, np.ascontiguousarray(rows), min(servers, len(rows)))
    found = {"wait": waits, "response": responses}
    if "lost" in measures:
        found["lost"] = np.isnan(waits).astype(np.float64)
    return {name: [each.T] * 2 for name, each in found.items()}


def _dealt(order: Ints, customers: int, rng: np.random.Generator) -> Ints:
    """(customers, runs) a row for each customer, at random and using all rows about equally."""
    rows, runs = order.shape
    places = (np.arange(customers)[:, None] * rows + rng.integers(rows, size=runs)) // customers
    return np.take_along_axis(order, rng.permuted(places, axis=0), axis=0)


def split(network: Network) -> list[Subnetwork]:
    """The network's connected components, which can be replayed apart."""
    routing = network.layout.routing
    joined = reach(routing + routing.T + np.eye(len(routing)))
    leaders = joined.argmax(axis=1)
    return [Subnetwork(network, np.flatnonzero(leaders == leader)) for leader in np.unique(leaders)]
