"""The simulator's compiled event loop, and its log of visits. `events.py` feeds it."""

from typing import Any

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.queues.events.compiled import event_kernel, inlined
from resamp.queues.events.heaps import update_tournament
from resamp.queues.events.stations import (
    RANDOM,
    SITA_E,
    abandon,
    arrive,
    depart,
    gives_up_first,
    wait_of,
)
from resamp.queues.events.tables import NONE, Record, Table
from resamp.queues.simulation.draws import GAP, PATIENCE, PICK, ROUTE, SIZE

SERVICE, WAIT, CUSTOMER, ARRIVAL, SERVER, OUTCOME = FIELDS = range(6)  # of the log
OUTCOMES = ("served", "blocked", "abandoned")
SERVED, BLOCKED, ABANDONED = range(len(OUTCOMES))


@event_kernel
def advance(
    states: Table,
    stations: Table,
    lines: Table,
    slots: Table,
    tree: Ints,
    jobs: Table,
    routes: Floats,
    draws: Floats,
    used: Ints,
    log: Floats,
    logged: Ints,
    sources: int,
) -> None:
    """Handle events until draws, log space or free jobs run out, or no customer is pending.

    `routes` holds cumulative probabilities. The first `sources` slots are the sources'. `draws`
    has a row for each of `Layout.stages`, and `log` those of `Layout.log_rows`.
    """
    state, outside = states[0], len(stations)
    state["paused"] = False
    while not state["paused"] and state["pending"] > 0 and state["free"] != NONE:
        slot = tree[1]
        if gives_up_first(state, jobs, slots[slot]["time"], slot < sources):
            job, at = abandon(state, stations, lines, slots, jobs)
            _lose(state, jobs, job, log, logged, at, outside, ABANDONED)
            continue
        at, state["now"] = slots[slot]["station"], slots[slot]["time"]
        if slot < sources:
            job = _enter(state, slots, jobs, slot, sources)
            own = slots[slot]["urgency"] * outside  # the first of its class's rows of draws
            if slots[slot]["is_user"]:
                slots[slot]["time"] = np.inf
            else:
                slots[slot]["time"] = state["now"] + _draw(state, draws, used, own + at, GAP)
        else:
            job = depart(state, stations[at], lines[slots[slot]["line"]], slots, jobs, slot)
            own = jobs[job]["urgency"] * outside
            _log_visit(state, stations[at], jobs[job], log, logged, _row(jobs[job], at, outside))
            origin, at = at, stations[at]["next"]
            if at == NONE:
                chance, at = _draw(state, draws, used, own + origin, ROUTE), 0
                while at < outside and chance >= routes[origin, at]:
                    at += 1
        update_tournament(slots, tree, slot)

        if at == outside:
            _leave(state, jobs, job, log, logged, outside, SERVED)
            if state["has_users"] and slots[jobs[job]["source"]]["is_user"]:
                user = jobs[job]["source"]
                slots[user]["time"] = state["now"] + _draw(state, draws, used, own, GAP)
                update_tournament(slots, tree, user)
            continue
        station = stations[at]
        size, pick, patience = _draw(state, draws, used, own + at, SIZE), 0.0, np.inf
        if station["dispatch"] == RANDOM or station["dispatch"] == SITA_E:
            pick = _draw(state, draws, used, own + at, PICK)
        if station["impatient"]:
            patience = _draw(state, draws, used, own + at, PATIENCE)
        if not arrive(state, stations, lines, slots, tree, jobs, job, at, size, pick, patience):
            _lose(state, jobs, job, log, logged, at, outside, BLOCKED)


@inlined
def _draw(state: Record, draws: Floats, used: Ints, station: int, purpose: int) -> Any:
    position = used[station, purpose]
    used[station, purpose] = position + 1
    state["paused"] |= position + 1 == draws.shape[2]
    return draws[station, purpose, position]


@inlined
def _enter(state: Record, slots: Table, jobs: Table, slot: int, sources: int) -> Any:
    """Take a job from the pool for a new customer. An empty open network restarts the clock."""
    if state["present"] == 0 and not state["has_users"]:
        for source in range(sources):
            slots[source]["time"] -= state["now"]
        state["origin"] += state["now"]
        state["now"] = 0.0
    job = state["free"]
    new = jobs[job]
    state["free"] = new["left"]
    new["customer"], new["entry"] = state["entered"], state["origin"] + state["now"]
    new["source"], new["urgency"] = slot, slots[slot]["urgency"]
    new["work"] = new["waited"] = 0.0
    state["entered"] += 1
    state["present"] += 1
    return job


@inlined
def _row(job: Record, place: int, outside: int) -> Any:
    return job["urgency"] * (outside + 1) + place


@inlined
def _log_visit(
    state: Record, station: Record, job: Record, log: Floats, logged: Ints, row: int
) -> None:
    wait = wait_of(job, state["now"])
    job["work"] += job["size"]
    job["waited"] += wait
    server = job["line"] - station["first_line"]
    entry = (job["size"], wait, job["customer"], job["since"], server, SERVED)
    _log(state, log, logged, row, entry)


@inlined
def _lose(
    state: Record,
    jobs: Table,
    job: int,
    log: Floats,
    logged: Ints,
    at: int,
    outside: int,
    outcome: int,
) -> None:
    """Log a visit that got no service, and with it the end of the customer's stay."""
    lost = jobs[job]
    wait = state["now"] - lost["arrived"]
    lost["waited"] += wait
    entry = (0.0, wait, lost["customer"], lost["since"], NONE, outcome)
    _log(state, log, logged, _row(lost, at, outside), entry)
    _leave(state, jobs, job, log, logged, outside, outcome)


@inlined
def _leave(
    state: Record, jobs: Table, job: int, log: Floats, logged: Ints, outside: int, outcome: int
) -> None:
    """Log a whole stay in its class's last row, and return its job to the pool."""
    stay = jobs[job]
    entry = (stay["work"], stay["waited"], stay["customer"], stay["entry"], NONE, outcome)
    state["pending"] -= _log(state, log, logged, _row(stay, outside, outside), entry)
    state["present"] -= 1
    stay["left"], state["free"] = state["free"], job


@inlined
def _log(state: Record, log: Floats, logged: Ints, row: int, entry: tuple[Any, ...]) -> bool:
    """Log a visit if its customer is past the warm-up and measured. Returns whether it was."""
    if not state["first"] <= entry[CUSTOMER] < state["stop"]:
        return False
    at = logged[row]
    log[row, SERVICE, at], log[row, WAIT, at] = entry[SERVICE], entry[WAIT]
    log[row, CUSTOMER, at], log[row, ARRIVAL, at] = entry[CUSTOMER], entry[ARRIVAL]
    log[row, SERVER, at], log[row, OUTCOME, at] = entry[SERVER], entry[OUTCOME]
    logged[row] = at + 1
    state["paused"] |= at + 1 == log.shape[2]
    return True
