"""Draws the rates of a link's flows, conditioned on their total being within its capacity.

Excesses are drawn from the tilted tables and accepted with chance e^(−tilt·room), where room is
1 less their total and must not be negative. That cancels the tilt, and leaves the conditional
distribution.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resamp.core.arrays import Floats, Ints
from resamp.core.compiled import kernel
from resamp.core.distributions import Distribution
from resamp.core.errors import InputError
from resamp.networks.conditioned.screening import Screen, make_screen
from resamp.networks.conditioned.tilting import TOLERANCE, tilted_tables
from resamp.networks.rates import least_rate, spare_capacity

_MAX_TRIES = 100_000  # for each accepted draw, on average
_DRAWS_PER_CALL = 5_000_000  # before a kernel returns, so that Ctrl-C is seen

State = NDArray[np.uint64]


class _Tables(NamedTuple):
    """A link's alias tables, with the flows in rising order of variance."""

    columns: Floats  # the alias tables, end to end
    spans: Ints  # each flow's first column, and how many it has
    order: Ints  # each flow's row in the result
    least: Floats
    spare: float
    tilt: float


class LinkSampler:
    """Samples the rates of one link's flows, whose least values must fit its capacity."""

    def __init__(
        self, rates: Sequence[Distribution], capacity: float, tolerance: float = TOLERANCE
    ) -> None:
        counts = Counter(rates)
        spare = spare_capacity(counts, capacity)
        tilt, tables = tilted_tables(counts, spare, tolerance)
        place = {rate: number for number, rate in enumerate(counts)}
        table_of = np.array([place[rate] for rate in rates])
        variances = np.array([table.variance for table in tables])[table_of]
        order = np.argsort(variances, kind="stable")
        table_of = table_of[order]
        self.screen = make_screen([tables[t] for t in table_of], tilt, variances.sum())
        aliases = [_alias_table(table.low, table.high, table.chance) for table in tables]
        lengths = np.array([len(alias) for alias in aliases])
        spans = np.column_stack([np.cumsum(lengths) - lengths, lengths])[table_of]
        least = np.array([least_rate(rate) for rate in counts])[table_of]
        self.tables = _Tables(np.concatenate(aliases), spans, order, least, spare, tilt)

    def draw(self, rng: np.random.Generator, runs: int) -> Floats:
        """The rates, with a row for each flow and a column for each run."""
        rates = np.empty((len(self.tables.order), runs))
        state = rng.integers(2**64, size=1, dtype=np.uint64)
        batch, filled, tries = _DRAWS_PER_CALL // len(rates) + 1, 0, 0
        while filled < runs:
            if tries > _MAX_TRIES * (filled + 20):
                raise InputError(
                    "its flows fit only at rates that are very rare and far from all the others"
                )
            if self.screen is None:
                filled = _fill(rates, filled, batch, self.tables, state)
            else:
                filled = _fill_screened(rates, filled, batch, self.tables, self.screen, state)
            tries += batch
        return rates


@kernel
def _alias_table(low: Floats, high: Floats, chance: Floats) -> Floats:
    """Walker's alias table. A column holds a threshold, then a line for each side of it.

    The line turns the same uniform number that chose the side into a point of that side's cell.
    """
    count = len(chance)
    columns = np.empty((count, 5))
    height = chance * count
    # Short columns are stacked from the front of `waiting`, and tall ones from its back.
    waiting, short, tall = np.empty(count, np.int64), 0, count
    for cell in range(count):
        if height[cell] < 1:
            waiting[short] = cell
            short += 1
        else:
            tall -= 1
            waiting[tall] = cell
    while short > 0 or tall < count:
        if short > 0:
            short -= 1
            cell = waiting[short]
        else:
            cell = waiting[tall]
            tall += 1
        donor = waiting[tall] if tall < count and height[cell] < 1 else cell
        threshold = min(height[cell], 1.0)
        columns[cell, 0] = threshold
        columns[cell, 1] = high[cell]
        columns[cell, 2] = (low[cell] - high[cell]) / max(threshold, 1e-300)
        columns[cell, 4] = (low[donor] - high[donor]) / max(1 - threshold, 1e-16)
        columns[cell, 3] = high[donor] - threshold * columns[cell, 4]
        if donor != cell:
            height[donor] -= 1 - threshold
            if height[donor] < 1:
                waiting[short] = donor
                short, tall = short + 1, tall + 1
    return columns


@kernel
def _uniform(state: State) -> float:
    """SplitMix64, inline. A call out to NumPy's generator would triple the cost of a draw."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)


@kernel
def _excess(columns: Floats, start: int, length: int, uniform: float) -> float:
    position = uniform * length
    column = int(position)
    within, row = position - column, np.uint64(start + column)  # unsigned: no test for wrapping
    side = np.uint64(1 + 2 * (within >= columns[row, 0]))
    return float(columns[row, side] + columns[row, side + np.uint64(1)] * within)


@kernel
def _pass_probability(screen: Screen, tilt: float, room: float) -> float:
    """The chance with which a draw that leaves this `room` goes on to its last, held flows.

    It makes the chance that any of their tries succeeds proportional to that of one try.
    """
    point = min(int(room * screen.points_per_unit) - screen.first_point, len(screen.success) - 1)
    success = 0.0
    if point >= 0:
        beyond = room - (point + screen.first_point) / screen.points_per_unit
        success = screen.success[point] * math.exp(-tilt * beyond)
    success = min(max(success, 1e-100), 1 - 1e-16)
    return success / -math.expm1(screen.tries * math.log1p(-success)) / screen.ceiling


@kernel
def _draw_held(excess: Floats, room: float, tables: _Tables, screen: Screen, state: State) -> bool:
    """Draw the last, held flows until their rounded total passes, then test the true total."""
    columns, spans, _, _, _, tilt = tables
    per_unit = screen.points_per_unit
    for _ in range(screen.tries):
        total, points = 0.0, 0
        for flow in range(len(excess) - screen.held, len(excess)):
            excess[flow] = _excess(columns, spans[flow, 0], spans[flow, 1], _uniform(state))
            total += excess[flow]
            points += int(excess[flow] * per_unit)
        left = room - points / per_unit
        if points <= room * per_unit and _uniform(state) < math.exp(-tilt * left):
            most = (points + screen.held) / per_unit
            return total <= room and _uniform(state) < math.exp(tilt * (total - most))
    return False


@kernel
def _fill_screened(
    rates: Floats, run: int, tries: int, tables: _Tables, screen: Screen, state: State
) -> int:
    """Fill `rates` as `_fill` does, with a screen that cuts the tries to about √(flows/held)."""
    columns, spans, order, least, spare, tilt = tables
    excess = np.empty(len(order))
    while run < rates.shape[1] and tries > 0:
        tries, room = tries - 1, 1.0
        for flow in range(len(order) - screen.held):
            excess[flow] = _excess(columns, spans[flow, 0], spans[flow, 1], _uniform(state))
            room -= excess[flow]
        passes = room >= 0 and _uniform(state) < _pass_probability(screen, tilt, room)
        if passes and _draw_held(excess, room, tables, screen, state):
            for flow in range(len(order)):
                rates[order[flow], run] = least[flow] + spare * excess[flow]
            run += 1
    return run


@kernel
def _fill(rates: Floats, run: int, tries: int, tables: _Tables, state: State) -> int:
    """Fill the columns from `run` on with accepted draws, and return the first one left empty.

    Tries go in batches, a flow at a time and with no branch on the outcome, which is faster.
    """
    columns, spans, order, least, spare, tilt = tables
    batch = min(rates.shape[1], max(4096 // len(order), 8))
    excess, room, kept = np.empty((len(order), batch)), np.empty(batch), np.empty(batch, np.uint64)
    while run < rates.shape[1] and tries > 0:
        room[:] = 1.0
        for flow in range(len(order)):
            start, length = spans[flow, 0], spans[flow, 1]
            for at in range(batch):
                excess[flow, at] = _excess(columns, start, length, _uniform(state))
                room[at] -= excess[flow, at]
        count = 0
        for at in range(batch):
            kept[count] = at
            count += room[at] >= 0
        if tilt > 0:
            fitting, count = count, 0
            for at in range(fitting):
                kept[count] = kept[at]
                count += _uniform(state) < math.exp(-tilt * room[kept[at]])
        count = min(count, rates.shape[1] - run)
        for flow in range(len(order)):
            row, lowest = rates[order[flow], run:], least[flow]
            for at in range(count):
                row[at] = lowest + spare * excess[flow, kept[at]]
        run, tries = run + count, tries - batch
    return run
