"""A queue's classes of customer: what a spec may not combine them with, and their table."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from resamp.core.errors import InputError, Key, suggestion
from resamp.core.inputs import Input
from resamp.core.targets import LOST, Target
from resamp.queues.censoring import exact_rows
from resamp.queues.layout import Layout
from resamp.queues.network import Network
from resamp.queues.theory import closed_forms
from resamp.report.table import Row, Table

MAX_USERS = 100_000  # in all the loops together
MAX_STAGES = 500  # classes times stations

_MEAN, _WAIT = Target("mean"), Target("mean", of="wait")


def class_problems(layout: Layout, inputs: Mapping[str, Input]) -> Iterator[InputError]:
    """The errors in a queue's classes, and in stations that cannot be used with them."""
    for index, station in enumerate(layout.stations):
        if problem := _station_problem(layout, index):
            yield InputError(problem[1], ("queue", "stations", index, problem[0]))
        elif station.has_priority and (np.diff(layout.is_loop.astype(int)) < 0).any():
            yield InputError(
                f'at "{station.name}" a closed loop is more urgent than a class with arrivals. No '
                "formula says how much time its users leave, so there may be no steady state. List "
                "the loops last, or use fcfs or ps.",
                ("queue", "classes"),
            )
    for index, each in enumerate(layout.classes):
        key: Key = ("queue", "classes", index)
        if each.name in layout.class_names[:index]:
            yield InputError(f'two classes are named "{each.name}". Rename one.', (*key, "name"))
        for name in each.service:
            if name not in layout.names:
                message = f'there is no station "{name}". {suggestion(name, layout.names)}'
                yield InputError(message, (*key, "service", name))
        if each.users is not None:
            names = [each.think, *(layout.services_at(s)[index] for s in layout.stations)]
            cycle = sum(
                exact_rows(inputs[name]).population.mean for name in names if name is not None
            )
            if not 0 < cycle < math.inf:
                yield InputError(
                    f"a user's mean think and service times add up to {cycle:g}, so the loop has "
                    "no throughput. They must be finite, and not all 0.",
                    key,
                )
    if sum(each.users or 0 for each in layout.classes) > MAX_USERS:
        yield InputError(
            f"up to {MAX_USERS:,} users are simulated. So many behave like arrivals from outside: "
            "give the class `arrivals`, with a mean gap of the think time over the users.",
            ("queue", "classes"),
        )
    if layout.classes and len(layout.stages) > MAX_STAGES:
        yield InputError(
            f"the classes times the stations may be up to {MAX_STAGES}, not "
            f"{len(layout.stages):,}. Merge those that are alike.",
            ("queue", "classes"),
        )


def _station_problem(layout: Layout, index: int) -> tuple[str, str] | None:
    """The key of a station that does not go with the classes, and why."""
    station = layout.stations[index]
    limit = "patience" if station.capacity is None else "capacity"
    if station.has_priority and not layout.classes:
        return "discipline", (
            f"{station.discipline} serves the most urgent class first, and there are no classes. "
            "List them in queue.classes, most urgent first."
        )
    if layout.classes and station.arrivals is not None:
        return "arrivals", (
            "with classes, every customer belongs to one and enters at the first station. Move "
            "`arrivals` to a class."
        )
    if layout.loops and station.sheds:
        return limit, (
            "a user of a closed loop who is lost would try again, and retries are not modelled. "
            f"Remove {limit}, or give the class `arrivals` in place of `users`."
        )
    if layout.loops and station.discipline == "srpt":
        return "discipline", (
            "under srpt, the users of a closed loop can keep a large job waiting for ever, so "
            "there may be no steady state. Use fcfs or ps."
        )
    if len(layout.classes) > 1 and station.sheds and layout.routing[index].any():
        return limit, (
            "this station may lose more of one class than of another, and the loads after it are "
            f"not worked out by class. With several classes, only a last station may have {limit}."
        )
    return None


def unknown_classes(layout: Layout, targets: Iterable[Target], key: Key) -> Iterator[InputError]:
    for name in dict.fromkeys(target.customer_class for target in targets):
        if name is not None and name not in layout.class_names:
            hint = suggestion(name, layout.class_names) if layout.classes else "Add queue.classes."
            yield InputError(f'there is no class "{name}". {hint}', key)


def class_targets(layout: Layout) -> list[Target]:
    """The targets that the table `classes` needs: each class's response, wait and losses."""
    kinds = [_MEAN, _WAIT, LOST] if layout.sheds else [_MEAN, _WAIT]
    return [target.of_class(name) for name in layout.class_names for target in kinds]


def with_throughputs(network: Network, totals: Mapping[Target, float]) -> Network:
    """The network with each closed loop's throughput set from its estimated mean response."""
    if not network.layout.loops:
        return network
    responses = [totals[_MEAN.of_class(each.name)] for each in network.layout.loops]
    # A loop of which no request was served has been starved.
    return replace(network, measured_responses=np.nan_to_num(responses, nan=math.inf))


def class_table(
    network: Network, totals: Mapping[Target, float], intervals: Mapping[Target, Row]
) -> Table:
    """The table `classes`, with a row for each class of customer.

    `intervals` hold the columns `lower upper se level` of each class's mean response.
    """
    layout, rows = network.layout, []
    means = [_MEAN.of_class(name) for name in layout.class_names]
    theory = [math.nan] * len(means) if network.overloaded else closed_forms(network, means)[:, -1]
    rates = with_throughputs(network, totals).class_rates.tolist()
    for each, mean, exact, rate in zip(layout.classes, means, theory, rates, strict=True):
        lost = totals.get(LOST.of_class(each.name), 0.0)
        rows.append(
            {
                **intervals[mean],
                "class": each.name,
                "response": totals[mean],
                "theory": float(exact),
                "wait": totals[_WAIT.of_class(each.name)],
                "throughput": rate * (1 - lost),
                "lost": lost,
                "users": each.users,
            }
        )
    shown = "class response lower upper theory wait throughput"
    return Table.of(
        f"{shown} lost users se level",
        rows,
        title="Each class's mean response time, end to end",
        show=f"{shown} lost" if layout.sheds else shown,
        errors=dict.fromkeys(("response", "lower", "upper", "theory", "wait"), "se"),
    )
