"""Simulates a chain of single FCFS servers by Lindley's recurrence, which needs no clock."""

from collections.abc import Iterator

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.compiled import kernel
from resamp.queues.layout import Layout
from resamp.queues.simulation.draws import BLOCK, GAP, SIZE, Draws


def chain_visits(
    layout: Layout, draws: Draws, measured: range
) -> Iterator[tuple[int, Floats, Floats]]:
    """Simulate a chain, and yield blocks of visits: a station's index, service times, waits.

    The index after the last station's stands for whole stays. The arrays are reused.
    """
    stations = layout.stations
    responses = np.zeros(len(stations))  # of the latest customer
    waits = np.empty(BLOCK)
    for start in range(0, measured.stop, BLOCK):
        count = min(BLOCK, measured.stop - start)
        kept = slice(max(measured.start - start, 0), count)
        gaps = draws.block(stations[0], GAP)[:count]
        work, waited = np.zeros(count), np.zeros(count)
        for row, station in enumerate(stations):
            sizes = draws.block(station, SIZE)
            responses[row] = _serve(responses[row], gaps, sizes, waits, work, waited)
            yield row, sizes[kept], waits[kept]
        yield len(stations), work[kept], waited[kept]


@kernel
def _serve(
    response: float, gaps: Floats, sizes: Floats, waits: Floats, work: Floats, waited: Floats
) -> float:
    """Pass a block of customers through one server, and return the last one's response.

    It fills `waits`, adds to each customer's totals, and turns `gaps` into those of departures.
    """
    for j in range(len(gaps)):
        ahead = response - gaps[j]
        wait = max(ahead, 0.0)
        response = wait + sizes[j]
        gaps[j] = (wait - ahead) + sizes[j]  # the idle time, and then the service
        waits[j] = wait
        work[j] += sizes[j]
        waited[j] += wait
    return response
