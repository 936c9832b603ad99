"""What happens at a station when a job arrives, finishes or gives up, under each policy."""

from typing import Any

import numpy as np

from resamp.core.arrays import Ints
from resamp.queues.events import heaps
from resamp.queues.events.compiled import inlined
from resamp.queues.events.tables import (
    DISCIPLINES,
    DISPATCHES,
    NONE,
    RANKS_PER_STATION,
    Record,
    Table,
)

FCFS, PS, SRPT, PRIORITY, PREEMPTIVE = range(len(DISCIPLINES))
CENTRAL, RANDOM, ROUND_ROBIN, SHORTEST_QUEUE, LEAST_WORK, SITA_E = range(len(DISPATCHES))
ROUNDING = 1e-15  # a wait below this share of the clock is a rounding error


@inlined
def arrive(
    state: Record,
    stations: Table,
    lines: Table,
    slots: Table,
    tree: Ints,
    jobs: Table,
    job: int,
    at: int,
    size: float,
    pick: float,
    patience: float,
) -> bool:
    """Start a job's visit to the station `at`. Returns whether there was room for it."""
    station, visit, now = stations[at], jobs[job], state["now"]
    visit["order"] = state["joined"] + (len(stations) - at) * RANKS_PER_STATION
    visit["size"], visit["place"] = size, NONE
    visit["arrived"], visit["since"] = now, state["origin"] + now
    state["joined"] += 1
    if station["present"] == station["capacity"]:
        return False
    station["present"] += 1
    line = visit["line"] = dispatch(station, lines, now, size, pick)
    slot = _join(now, station, lines[line], slots, jobs, job)
    if slot != NONE:
        heaps.update_tournament(slots, tree, slot)
    elif patience < np.inf:
        heaps.add_deadline(state, jobs, job, now + patience)
    return True


@inlined
def dispatch(station: Record, lines: Table, now: float, size: float, pick: float) -> Any:
    """The line that a job joins. Among equally good lines, it is the first."""
    policy, count = station["dispatch"], station["lines"]
    best = station["first_line"]
    last = best + count - 1
    if policy == RANDOM:
        best += int(pick * count)
    elif policy == ROUND_ROBIN:
        best += station["turn"]
        station["turn"] = 0 if best == last else station["turn"] + 1
    elif policy == SHORTEST_QUEUE:
        for line in range(best + 1, last + 1):
            if lines[line]["present"] < lines[best]["present"]:
                best = line
    elif policy == LEAST_WORK:
        for line in range(best + 1, last + 1):
            if max(lines[line]["drained"], now) < lines[best]["drained"]:
                best = line
    elif policy == SITA_E:
        while best < last:
            middle = (best + last) // 2
            cutoff = lines[middle]["cutoff"]
            if size < cutoff or (size == cutoff and pick < lines[middle]["tie"]):
                last = middle
            else:
                best = middle + 1
    return best


@inlined
def _join(now: float, station: Record, line: Record, slots: Table, jobs: Table, job: int) -> Any:
    """Add a job to a line. Returns the slot whose event has changed, or NONE."""
    size, slot = jobs[job]["size"], NONE
    line["drained"] = max(line["drained"], now) + size
    if station["discipline"] == PS:
        _share(now, line)
        line["present"] += 1
        heaps.push(line, jobs, job, line["virtual"] + size)
        slot = line["first_slot"]
        _schedule_shared(now, line, slots[slot], jobs)
        return slot
    line["present"] += 1
    if line["idle"] != NONE:
        slot = line["idle"]
        line["idle"] = slots[slot]["next_idle"]
        _schedule(slots[slot], jobs, job, now + size)
        return slot
    discipline, remaining = station["discipline"], size
    if discipline in (SRPT, PREEMPTIVE):
        slot = _to_preempt(now, discipline, line, slots, jobs, job)
        if slot != NONE:
            ousted, remaining = slots[slot]["job"], slots[slot]["time"] - now
            _schedule(slots[slot], jobs, job, now + size)
            job = ousted
    key = 0.0
    if discipline != FCFS:
        key = remaining if discipline == SRPT else float(jobs[job]["urgency"])
    jobs[job]["remaining"] = remaining
    heaps.push(line, jobs, job, key)
    return slot


@inlined
def _to_preempt(
    now: float, discipline: int, line: Record, slots: Table, jobs: Table, job: int
) -> Any:
    """The slot of the server whose job a new job preempts, or NONE.

    That is the job with most work left, or else the last to come of the least urgent class.
    """
    last = line["first_slot"]
    others = range(last + 1, last + line["servers"])
    if discipline == SRPT:
        for other in others:
            if heaps.is_earlier(slots[last], slots[other]):
                last = other
        return last if jobs[job]["size"] < slots[last]["time"] - now else NONE
    for other in others:
        held, rival = jobs[slots[last]["job"]], jobs[slots[other]["job"]]
        if (rival["urgency"], rival["order"]) > (held["urgency"], held["order"]):
            last = other
    is_less_urgent = jobs[slots[last]["job"]]["urgency"] > jobs[job]["urgency"]
    return last if is_less_urgent and slots[last]["time"] > now else NONE


@inlined
def depart(
    state: Record, station: Record, line: Record, slots: Table, jobs: Table, slot: int
) -> Any:
    """Take the finished job out of its slot, and start the next. Returns the finished one."""
    now, server = state["now"], slots[slot]
    job, server["time"] = server["job"], np.inf
    line["present"] -= 1
    station["present"] -= 1
    if station["discipline"] == PS:
        line["virtual"], line["updated"] = jobs[job]["key"], now
        heaps.pop(line, jobs)
        if line["present"] > 0:
            _schedule_shared(now, line, server, jobs)
    elif line["heap"] != NONE:
        head = heaps.pop(line, jobs)
        if jobs[head]["place"] != NONE:
            heaps.cancel_deadline(state, jobs, head)
        _schedule(server, jobs, head, now + jobs[head]["remaining"])
    else:
        server["next_idle"], line["idle"] = line["idle"], slot
    if line["present"] == 0:
        line["drained"] = line["virtual"] = 0.0
    return job


@inlined
def gives_up_first(state: Record, jobs: Table, time: float, is_arrival: bool) -> Any:
    """Whether someone's patience runs out before the arrival or departure that is due at `time`."""
    if state["timers"] == 0:
        return False
    deadline = jobs[jobs[0]["timer"]]["deadline"]
    return deadline < time or (is_arrival and deadline == time)


@inlined
def abandon(state: Record, stations: Table, lines: Table, slots: Table, jobs: Table) -> Any:
    """Take the job with the earliest deadline out of its line. Returns it, and its station."""
    job = jobs[0]["timer"]
    gone, line = jobs[job], lines[jobs[job]["line"]]
    state["now"], at = gone["deadline"], slots[line["first_slot"]]["station"]
    heaps.cancel_deadline(state, jobs, job)
    heaps.remove(line, jobs, job)
    line["drained"] -= gone["size"]
    line["present"] -= 1
    stations[at]["present"] -= 1
    return job, at


@inlined
def _share(now: float, line: Record) -> None:
    """Advance a processor-sharing line's virtual time. No job runs faster than one server."""
    if line["present"] > 0:
        line["virtual"] += (now - line["updated"]) * min(1.0, line["servers"] / line["present"])
    line["updated"] = now


@inlined
def _schedule_shared(now: float, line: Record, server: Record, jobs: Table) -> None:
    remaining = max(jobs[line["heap"]]["key"] - line["virtual"], 0.0)
    stretch = max(1.0, line["present"] / line["servers"])
    _schedule(server, jobs, line["heap"], now + remaining * stretch)


@inlined
def _schedule(server: Record, jobs: Table, job: int, time: float) -> None:
    server["job"], server["rank"], server["time"] = job, jobs[job]["order"], time


@inlined
def wait_of(job: Record, now: float) -> Any:
    """The waiting time of a visit that ends now: its response less its service."""
    wait = now - job["arrived"] - job["size"]
    return wait if wait > ROUNDING * (now + job["size"]) else 0.0
