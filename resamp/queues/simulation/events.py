"""Sets up the event loop for one replication, and keeps it supplied with draws and room."""

from collections.abc import Iterator, Mapping

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.errors import InputError
from resamp.queues.events import tables
from resamp.queues.events.stations import RANDOM, SITA_E
from resamp.queues.events.tables import NONE, Table
from resamp.queues.layout import Layout, Station
from resamp.queues.simulation import event_loop as loop
from resamp.queues.simulation.draws import (
    BLOCK,
    GAP,
    PATIENCE,
    PICK,
    PURPOSES,
    ROUTE,
    SIZE,
    START,
    Source,
)
from resamp.queues.sizes import SizeClasses

MAX_PRESENT = 2**23  # customers at once; their pool then takes 1 GB
_FIRST_POOL = 256
# A judgement: a class is starved if its customer is still there after this many runs' worth of
# others, and after at least this many.
_STARVED_RUNS, _STARVED_CUSTOMERS = 100, 10**7


def event_logs(
    layout: Layout, size_classes: Mapping[int, SizeClasses], draws: Source, measured: range
) -> Iterator[tuple[int, Floats]]:
    """Simulate any network, and yield blocks of its log of the measured customers' visits.

    A block is one of `Layout.log_rows`, and a (field, visit) array.

    The arrays are reused. Arrivals go on until the last measured customer has left, since later
    ones can delay earlier ones.
    """
    stations, lines = tables.station_table(layout), tables.line_table(layout, size_classes)
    routes = np.cumsum(layout.routing, axis=1)
    numbers = np.empty((len(layout.stages), len(PURPOSES), BLOCK))
    used = _needed(layout, stations) * BLOCK
    _refill(layout, draws, numbers, used)
    slots, sources = _first_slots(layout, stations, lines, draws, numbers, used)
    tree = tables.tournament(slots)
    rows = layout.log_rows(None, len(stations))[-1] + 1
    log, logged = np.empty((rows, len(loop.FIELDS), BLOCK)), np.zeros(rows, dtype=np.int64)
    states = np.zeros(1, tables.STATE)
    state = states[0]
    state["first"], state["stop"], state["pending"] = measured.start, measured.stop, len(measured)
    state["has_users"] = bool(layout.loops)
    jobs = _grown(np.zeros(0, tables.JOB), state)

    rebased_at = 0
    while state["pending"]:
        fixed = (states, stations, lines, slots, tree)
        loop.advance(*fixed, jobs, routes, numbers, used, log, logged, sources)
        for row in np.flatnonzero(logged >= (BLOCK if state["pending"] else 1)):
            yield int(row), log[row, :, : logged[row]]
            logged[row] = 0
        _refill(layout, draws, numbers, used)
        if layout.loops and state["entered"] > _STARVED_RUNS * measured.stop + _STARVED_CUSTOMERS:
            raise InputError(
                "more urgent customers keep the servers so busy that a less urgent one is never "
                "served. Add servers, or give the urgent class fewer users.",
                ("queue", "classes"),
            )
        if state["free"] == NONE:
            jobs = _grown(jobs, state)
        if state["joined"] - rebased_at >= max(BLOCK, len(jobs), len(slots)):
            _restart_clock(state, lines, slots, jobs)
            rebased_at = state["joined"]


def _first_slots(
    layout: Layout, stations: Table, lines: Table, draws: Source, numbers: Floats, used: Ints
) -> tuple[Table, int]:
    """The event slots with each source's first arrival scheduled, and the number of sources.

    Each user starts at a random point of a pause, so that equal pauses do not bring them in waves.
    """
    stages, times, are_users = [], [], []
    for index, stage in enumerate(layout.stages):
        number, at = divmod(index, len(stations))
        users = layout.classes[number].users if layout.classes and at == 0 else None
        if users is not None:
            blocks = range(0, users, BLOCK)
            pauses = [_block(draws, stage, GAP) * draws.block(stage, START) for _ in blocks]
            own = np.concatenate(pauses)[:users].tolist()
        elif stage.arrivals is not None:
            own, used[index, GAP] = [numbers[index, GAP, 0]], 1
        else:
            continue
        times += own
        stages += [index] * len(own)
        are_users += [users is not None] * len(own)
    urgencies, entries = np.divmod(stages, len(stations))
    slots = tables.slot_table(stations, lines, entries.tolist())
    sources = slots[: len(times)]
    sources["time"], sources["urgency"], sources["is_user"] = times, urgencies, are_users
    return slots, len(sources)


def _needed(layout: Layout, stations: Table) -> Ints:
    """(stages, purposes) 1 for each random stream that the network uses, and otherwise 0."""
    needed = np.zeros((len(stations), len(PURPOSES)), dtype=np.int64)
    needed[:, GAP] = layout.entries
    needed[:, SIZE] = 1
    needed[:, PICK] = (stations["dispatch"] == RANDOM) | (stations["dispatch"] == SITA_E)
    needed[:, ROUTE] = stations["next"] == NONE
    needed[:, PATIENCE] = stations["impatient"]
    return np.tile(needed, (len(layout.stages) // len(stations), 1))


def _refill(layout: Layout, draws: Source, numbers: Floats, used: Ints) -> None:
    for index, purpose in np.argwhere(used == BLOCK).tolist():
        numbers[index, purpose] = _block(draws, layout.stages[index], purpose)
        used[index, purpose] = 0


def _block(draws: Source, stage: Station, purpose: int) -> Floats:
    if purpose == GAP and stage.arrivals is None:  # users who never pause
        return np.zeros(BLOCK)
    return draws.block(stage, purpose)


def _grown(jobs: Table, state: tables.Record) -> Table:
    """The pool of job records, with twice the room."""
    if len(jobs) >= MAX_PRESENT:
        raise InputError(
            f"over {MAX_PRESENT:,} customers were present at once, which is more than the "
            "simulator holds. Lower the load, or bound the service times, as bounded_pareto does.",
            ("queue",),
        )
    added = np.zeros(max(len(jobs), _FIRST_POOL), tables.JOB)
    added["left"] = np.append(len(jobs) + np.arange(1, len(added)), NONE)
    state["free"] = len(jobs)
    return np.concatenate([jobs, added])


def _restart_clock(state: tables.Record, lines: Table, slots: Table, jobs: Table) -> None:
    """Count time from now, so that a network that never empties loses no digits."""
    now = state["now"]
    for times in (slots["time"], jobs["arrived"], lines["updated"], lines["drained"]):
        times -= now
    jobs["deadline"] -= now
    jobs["key"] -= lines["virtual"][jobs["line"]]
    lines["virtual"] = 0
    state["origin"] += now
    state["now"] = 0
