"""Replays any network, by running the simulator's stations on given customers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.compiled import kernel
from resamp.queues.events.compiled import event_kernel
from resamp.queues.events.heaps import update_tournament
from resamp.queues.events.stations import abandon, arrive, depart, gives_up_first, wait_of
from resamp.queues.events.tables import (
    JOB,
    NONE,
    STATE,
    Table,
    line_table,
    slot_table,
    station_table,
    tournament,
)
from resamp.queues.layout import Layout
from resamp.queues.sizes import SizeClasses


@dataclass(frozen=True, eq=False)
class Itinerary:
    """The route of every customer in a replay, as a list of visits.

    Visit j is the first of customer j.
    """

    station: Ints
    customer: Ints
    following: Ints  # the customer's next visit, or NONE
    place: Ints  # whose service time it takes: the customer's own, or another's on coming back
    uniforms: Floats  # for a dispatch that is random


def draw_itinerary(layout: Layout, entries: Ints, rng: np.random.Generator) -> Itinerary:
    """Draw the routes of customers who enter at `entries`, until every station is visited."""
    while True:
        itinerary = _route(layout, entries, rng)
        if np.bincount(itinerary.station, minlength=len(layout.stations)).all():
            return itinerary


def _route(layout: Layout, entries: Ints, rng: np.random.Generator) -> Itinerary:
    count, outside = len(entries), len(layout.stations)
    cumulative = np.cumsum(layout.routing, axis=1)
    seen = np.zeros((count, outside), dtype=bool)
    customers, at, visits = np.arange(count), entries, 0
    rounds = []
    while len(customers):
        place = np.where(seen[customers, at], rng.integers(count, size=len(at)), customers)
        seen[customers, at] = True
        onward = (rng.random((len(at), 1)) >= cumulative[at]).sum(axis=1)
        stays, visits = onward < outside, visits + len(at)
        rounds.append((at, customers, np.where(stays, visits + np.cumsum(stays) - 1, NONE), place))
        customers, at = customers[stays], onward[stays]
    station, customer, following, place = map(np.concatenate, zip(*rounds, strict=True))
    return Itinerary(station, customer, following, place, rng.random(visits))


class Servers:
    """A network's idle servers. Each replay works on a copy."""

    def __init__(self, layout: Layout, classes: Mapping[int, SizeClasses]) -> None:
        stations, lines = station_table(layout), line_table(layout, classes)
        slots = slot_table(stations, lines, [])
        self._tables = (stations, lines, slots, tournament(slots))

    def serve(
        self, itinerary: Itinerary, entered: Floats, sizes: Floats, patience: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Each visit's wait, and whether it was lost (1) or served (0), with a row for each trace.

        `entered` holds the customers' times of arrival; `sizes` and `patience` are the visits'. A
        lost visit has a wait of NaN, and the visits that would have followed it are NaN in both.
        """
        stations, lines, slots, tree = (table.copy() for table in self._tables)
        waits, lost = np.full(sizes.shape, np.nan), np.full(sizes.shape, np.nan)
        _serve(
            (np.zeros(1, STATE), stations, lines, slots, np.zeros(entered.shape[1], JOB)),
            tree,
            (itinerary.station, itinerary.following, itinerary.uniforms),
            np.argsort(entered, axis=1, kind="stable"),
            (entered, sizes, sizes if patience is None else patience),
            waits,
            lost,
        )
        return waits, lost


@kernel
def by_customer(visits: Floats, customer: Ints, customers: int) -> Floats:
    """(traces, customers) the sums of (traces, visits) values. `customer` is each visit's."""
    sums = np.zeros((len(visits), customers))
    for trace in range(len(visits)):
        for visit in range(len(customer)):
            sums[trace, customer[visit]] += visits[trace, visit]
    return sums


@event_kernel
def _serve(
    tables: tuple[Table, Table, Table, Table, Table],
    tree: Ints,
    itinerary: tuple[Ints, Ints, Floats],
    order: Ints,
    given: tuple[Floats, Floats, Floats],
    waits: Floats,
    lost: Floats,
) -> None:
    states, stations, lines, slots, jobs = tables
    station_of, following, uniforms = itinerary
    entered, sizes, patience = given
    state, customers = states[0], len(jobs)
    current = np.empty(customers, dtype=np.int64)  # the visit that each customer is making
    for trace in range(len(sizes)):
        arrived = done = state["joined"] = 0
        while done < customers:
            slot, job = tree[1], order[trace, min(arrived, customers - 1)]
            enters = arrived < customers and entered[trace, job] < slots[slot]["time"]
            due = entered[trace, job] if enters else slots[slot]["time"]
            if gives_up_first(state, jobs, due, enters):
                job, _ = abandon(state, stations, lines, slots, jobs)
                lost[trace, current[job]] = 1.0
                done += 1
                continue
            state["now"], visit = due, job
            if enters:
                arrived += 1
            else:
                server = slots[slot]
                station, line = stations[server["station"]], lines[server["line"]]
                job = depart(state, station, line, slots, jobs, slot)
                update_tournament(slots, tree, slot)
                waits[trace, current[job]] = wait_of(jobs[job], due)
                lost[trace, current[job]] = 0.0
                visit = following[current[job]]
                if visit == NONE:
                    done += 1
                    continue
            current[job], at = visit, station_of[visit]
            size, pick = sizes[trace, visit], uniforms[visit]
            limit = patience[trace, visit] if stations[at]["impatient"] else np.inf
            if not arrive(state, stations, lines, slots, tree, jobs, job, at, size, pick, limit):
                lost[trace, visit] = 1.0
                done += 1
