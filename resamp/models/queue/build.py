"""Builds the queue network that a spec describes. Its load is for each command to judge."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import InputError, InputErrors, Key, Notice, suggestion
from resamp.core.inputs import Input
from resamp.models.job import Job
from resamp.models.queue.classes import class_problems, unknown_classes
from resamp.models.unused import unused_inputs
from resamp.queues.layout import ROUTING_TOLERANCE, TOTAL, CustomerClass, Layout, Station, reach
from resamp.spec.schema.queue import QueueSpec

Routes = Mapping[str, Mapping[str, float]]

# A distribution, such as a narrow normal, may be negative with a chance below this.
NEGLIGIBLE_CHANCE = 1e-15
_ROLES = {
    "arrivals": "a gap between arrivals",
    "service": "a service time",
    "patience": "a patience",
    "think": "a think time",
}


def build(job: Job) -> tuple[Layout, list[Notice]]:
    """The layout of a spec's queue, checked, and warnings of settings that have no effect."""
    section = job.spec.queue
    assert section is not None
    _require_one_queue(section)
    stations = tuple(Station(**s.model_dump()) for s in section.stations)
    classes = tuple(CustomerClass(**each.model_dump()) for each in section.classes)
    if len(classes) == 1:  # which nobody is more urgent than
        stations = tuple(replace(s, discipline="fcfs") if s.has_priority else s for s in stations)
    routes = _chains(stations) if section.routing is None else section.routing
    _refuse(
        *_name_problems(stations),
        *_input_problems(section, job.inputs),
        *_route_problems(stations, routes),
    )
    layout = Layout(stations, _matrix(stations, routes), classes)
    _refuse(
        *class_problems(layout, job.inputs),
        *unknown_classes(layout, job.spec.target_list, ("targets",)),
        *unknown_classes(layout, (each.target for each in job.spec.require), ("require",)),
    )
    _refuse(*_path_problems(layout))
    return layout, [
        *unused_inputs(job, section.inputs()),
        *_idle_dispatch(stations),
        *_idle_servers(stations),
    ]


def _require_one_queue(section: QueueSpec) -> None:
    if section.unstaffed:
        raise InputError(
            "only estimate and qsim search for the fewest servers, and this command needs one "
            "queue. Give the number that they find.",
            station_key(section.unstaffed[0], "servers"),
        )
    if section.periods is not None:
        raise InputError(
            "only estimate and qsim go through the periods, and this command needs one queue. "
            'Choose one period with where: {COLUMN: {from: "10:00", to: "11:00"}}.',
            ("queue", "periods"),
        )


def station_key(index: int, *rest: str) -> Key:
    return ("queue", "stations", index, *rest)


def _refuse(*problems: InputError) -> None:
    if problems:
        raise InputErrors(problems)


def _chains(stations: tuple[Station, ...]) -> Routes:
    """The default routing: a station that has no arrivals is fed by the one before it."""
    pairs = pairwise(stations)
    return {before.name: {after.name: 1.0} for before, after in pairs if after.arrivals is None}


def _matrix(stations: tuple[Station, ...], routes: Routes) -> Floats:
    names = [station.name for station in stations]
    return np.array([[routes.get(i, {}).get(j, 0.0) for j in names] for i in names])


def _name_problems(stations: tuple[Station, ...]) -> Iterator[InputError]:
    seen = set()
    for index, station in enumerate(stations):
        key = station_key(index, "name")
        if station.name == TOTAL:
            yield InputError(f'"{TOTAL}" names the end-to-end row. Rename the station.', key)
        elif station.name in seen:
            yield InputError(f'two stations are named "{station.name}". Rename one.', key)
        seen.add(station.name)


def _input_problems(section: QueueSpec, inputs: Mapping[str, Input]) -> Iterator[InputError]:
    for index, station in enumerate(section.stations):
        if station.patience is not None and station.discipline == "ps":
            yield InputError(
                "under processor sharing service begins at once, so nobody gives up waiting. "
                "Remove patience, or limit the station with capacity.",
                station_key(index, "patience"),
            )
    checked, sheds = set(), bool(section.services_with_losses)
    for name, role, key in section.uses:
        if name not in inputs:
            yield InputError(f'there is no input "{name}". {suggestion(name, inputs)}', key)
        elif (role, name) not in checked:
            checked.add((role, name))
            given = inputs[name]
            if problem := _form_problem(given, role, sheds) or _time_problem(given, role):
                yield InputError(problem, ("inputs", name))


def _form_problem(given: Input, role: str, sheds: bool) -> str | None:
    """Why a queue cannot use observations that are grouped, fitted, binned or censored."""
    if given.groups is not None:
        return "a queue takes its rows as one trace, and cannot use groups. Remove group."
    if given.fit is not None:
        return (
            "a queue cannot carry a fit's doubt into its answer. Remove fit, or give the fitted "
            "distribution as dist."
        )
    if given.values is None or given.upper is None:
        return None
    inexact = given.upper != given.values
    if np.isfinite(given.upper[inexact]).any():
        return f"{_ROLES[role]} must be a time, and these are bins. Give the times, or a dist."
    is_unserved = role == "service" and sheds and not given.values[inexact].any()
    if role == "patience" or (is_unserved and not inexact.all()):
        return None
    return (
        f"{_ROLES[role]} must be exact, and {np.count_nonzero(inexact):,} of these are censored. "
        "Only patience may be. Give exact times, or a dist."
    )


def _time_problem(given: Input, role: str) -> str | None:
    """Why an input's values cannot be times in that role, such as "service"; else None."""
    what = _ROLES[role]
    if given.values is not None and (negative := np.flatnonzero(given.values < 0)).size:
        return (
            f"{what} cannot be negative, but value {negative[0] + 1} is "
            f"{given.values[negative[0]]:g} (negative values in all: {negative.size}). "
            "Mend or remove them."
        )
    if given.upper is not None:
        return None
    population = given.population
    if (chance := float(population.cdf(-np.finfo(float).tiny))) > NEGLIGIBLE_CHANCE:
        return (
            f"{what} cannot be negative, but this distribution is with chance {chance:.2g}. "
            "Use one that stays at or above 0, such as gamma or lognormal."
        )
    if role == "arrivals" and population.mean == 0:
        return "every gap between arrivals is 0, so the rate is infinite. Check the data."
    if role == "arrivals" and not np.isfinite(population.mean):
        return (
            "the mean gap between arrivals is infinite, so in the long run nobody arrives. "
            "Use a distribution with a finite mean, such as bounded_pareto."
        )
    return None


def _route_problems(stations: tuple[Station, ...], routes: Routes) -> Iterator[InputError]:
    names = [station.name for station in stations]

    def unknown(name: str, key: Key) -> InputError:
        return InputError(f'there is no station "{name}". {suggestion(name, names)}', key)

    for origin, row in routes.items():
        key = ("queue", "routing", origin)
        if origin not in names:
            yield unknown(origin, key)
        for end, chance in row.items():
            if end not in names:
                yield unknown(end, (*key, end))
            if chance < 0:
                message = f"a routing probability cannot be negative, but this is {chance:g}."
                yield InputError(message, (*key, end))
        if (total := sum(row.values())) > 1 + ROUTING_TOLERANCE:
            yield InputError(
                f'the routing probabilities out of "{origin}" add up to {total:.10g}, which is '
                "above 1. Lower them; what is left over exits.",
                key,
            )


def _path_problems(layout: Layout) -> Iterator[InputError]:
    fed = layout.entries
    if not fed.any():
        yield InputError(
            "no station has arrivals, so nobody enters. Give the first one `arrivals: NAME`, "
            "naming the input that holds the gaps between arrivals.",
            station_key(0),
        )
        return
    leads = reach(layout.routing)
    for index in np.flatnonzero(~fed & ~leads[fed].any(axis=0)):
        remedy = "Give it `arrivals`, or route customers to it from a station that has some."
        if layout.classes:
            remedy = "Classes enter at the first station, so route customers to it from there."
        yield InputError(
            f'no customer reaches "{layout.names[index]}". {remedy}',
            station_key(int(index)),
        )
    leaves = layout.exits > 0
    trapped = ~leaves & ~leads[:, leaves].any(axis=1)
    if loop := [layout.names[index] for index in np.flatnonzero(trapped & leads.diagonal())]:
        yield InputError(
            f"the loop through {', '.join(loop)} has no exit, so customers never leave. Make the "
            "routing probabilities out of one of its stations add up to less than 1.",
            ("queue", "routing", loop[0]),
        )


def _idle_dispatch(stations: tuple[Station, ...]) -> list[Notice]:
    return [
        Notice(
            Code.DISPATCH_UNUSED,
            f"{station.name} has one server, so dispatch: {station.dispatch} changes nothing. "
            "Set `servers`, or remove `dispatch`.",
        )
        for station in stations
        if station.servers == 1 and station.dispatch != "central"
    ]


def _idle_servers(stations: tuple[Station, ...]) -> list[Notice]:
    return [
        Notice(
            Code.SERVERS_UNUSED,
            f"{station.name} has {station.servers:,} servers but a capacity of {station.capacity}, "
            "which counts those in service too, so the other servers add nothing. Raise capacity.",
        )
        for station in stations
        if station.usable_servers < station.servers and station.shares_work
    ]
