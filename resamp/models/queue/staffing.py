"""`servers: fewest`: tries a queue with one number of servers after another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from resamp.core.errors import InputError, Notice
from resamp.inference.comparisons.requirements import Finding, Requirement
from resamp.models.job import Job
from resamp.models.overload import Overloaded
from resamp.models.queue.build import build, station_key
from resamp.models.queue.limits import MAX_SERVERS
from resamp.queues.censoring import distributions
from resamp.queues.network import FULL_LOAD, Network
from resamp.queues.staffing import Counts, fewest_at, fewest_together

# A command's verdict on each requirement of a job, and its warnings.
Judge = Callable[[Job], tuple[Sequence[Finding], Sequence[Notice]]]

_PLENTY = 100  # a judgement: so many times the servers that the load needs leave nobody waiting


@dataclass(frozen=True)
class StationStaffing:
    station: str
    servers: int | None  # the fewest that are shown to meet every requirement, if any are
    fewest_possible: int | None  # fewer than these are shown to fail
    offered_load: float  # the mean number of servers that would be busy if nobody were lost


@dataclass(frozen=True)
class Staffing:
    stations: Sequence[StationStaffing]
    counts: Counts  # the answer or, failing one, the most servers that were tried
    findings: Sequence[Finding]  # with those servers
    notices: Sequence[Notice]


def with_servers(job: Job, counts: Sequence[int]) -> Job:
    """The job with these counts in place of each `servers: fewest`, and with no periods."""
    section, left = job.spec.queue, iter(counts)
    assert section is not None
    stations = [
        each.model_copy(update={"servers": next(left)}) if each.servers == "fewest" else each
        for each in section.stations
    ]
    queue = section.model_copy(update={"stations": stations, "periods": None})
    return replace(job, spec=job.spec.model_copy(update={"queue": queue}))


def check_staffing(job: Job) -> list[Notice]:
    """Refuse a spec that cannot be staffed, and give the warnings that any servers would get."""
    section = job.spec.queue
    assert section is not None
    if section.unstaffed and not job.spec.require:
        raise InputError(
            "the fewest servers for what? Add a requirement, such as require: [{below: 20, of: "
            "wait, at_least: 0.8}] for 80% of waits within 20.",
            station_key(section.unstaffed[0], "servers"),
        )
    if "fewest" in job.point.values():
        message = "fewest is a search of its own, and cannot be one value of a sweep. Set it alone."
        raise InputError(message, ("sweep",))
    for number, each in enumerate(job.spec.require if section.unstaffed else ()):
        if (each.at_most is not None) == (each.target.kind == "below"):
            raise InputError(
                "more servers make this harder to meet, so it cannot say how many are enough. "
                "Swap at_most and at_least, or remove it.",
                ("require", number),
            )
    plenty = [section.stations[index].capacity or MAX_SERVERS for index in section.unstaffed]
    return build(with_servers(job, plenty))[1]


def staff(job: Job, required: Sequence[Requirement], judge: Judge) -> Staffing:
    """The fewest servers with which `judge` finds every requirement met."""

    @cache
    def tried(counts: Counts) -> tuple[Sequence[Finding], Sequence[Notice]]:
        try:
            return judge(with_servers(job, counts))
        except Overloaded:
            if counts == plenty:  # at a station whose servers are given
                raise
            level = job.spec.interval.level[0]
            return [Finding(each, "failed", level) for each in required], []

    def shortfall(counts: Counts) -> float:
        return sum(map(_shortfall, tried(counts)[0]))

    def may_do(counts: Counts) -> bool:
        return all(each.verdict != "failed" for each in tried(counts)[0])

    names, loads, limits = zip(*_stations(job), strict=True)
    plenty = tuple(own[-1] for own in limits)
    guesses = tuple(math.ceil(load + 1.5 * math.sqrt(load)) for load in loads)  # square-root rule
    answer = fewest_together(shortfall, guesses, limits)
    counts, stations = answer or plenty, []
    for place, name in enumerate(names):
        guess = answer[place] - 1 if answer else guesses[place]
        possible = fewest_at(
            place, counts, may_do, guess, range(limits[place][0], counts[place] + 1)
        )
        servers = answer[place] if answer else None
        stations.append(StationStaffing(name, servers, possible, loads[place]))
    return Staffing(stations, counts, *tried(counts))


def _stations(job: Job) -> list[tuple[str, float, range]]:
    """Each station to be staffed: its name, its offered load, and the counts worth trying."""
    section = job.spec.queue
    assert section is not None
    layout, _ = build(with_servers(job, [MAX_SERVERS] * len(section.unstaffed)))
    network = Network(layout, distributions(layout, job.inputs))
    # A log may bring all its rows at once, and so may a loop its users.
    at_once = sum(job.inputs[name].n or 0 for name in layout.gaps)
    at_once += sum(each.users or 0 for each in layout.classes)
    found = []
    for index in section.unstaffed:
        station = layout.stations[index]
        load = float(network.loads[index]) * station.usable_servers
        if not load < MAX_SERVERS:
            raise InputError(
                f"the load would keep {load:.3g} servers busy, and up to {MAX_SERVERS:,} are "
                "tried. Check that gaps and services are in the same unit.",
                station_key(index, "servers"),
            )
        most = min(max(math.ceil(_PLENTY * (load + 1)), at_once), station.usable_servers)
        # After a station that sheds load, that is only an upper bound.
        lasting = 0.0 if layout.sheds else float(network.lasting_loads[index]) * station.servers
        least = min(math.floor(lasting / FULL_LOAD) + 1, most)
        found.append((station.name, load, range(least, most + 1)))
    return found


def _shortfall(finding: Finding) -> float:
    """How far a requirement is from being met: 0 if it is, and otherwise from 1 to 2."""
    if finding.verdict == "met":
        return 0.0
    gap, limit = abs(finding.bound - finding.requirement.limit), abs(finding.requirement.limit)
    return 1 + gap / (gap + limit) if 0 < gap < math.inf else 2.0
