"""The starts and ends in a table of spans, as whole nanoseconds."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.data.cells.dates import is_compact_date
from resamp.data.cells.durations import NANOSECONDS, not_a_time_unit, time_unit
from resamp.data.cells.parsing import read_cell
from resamp.data.columns.timestamps import epoch_unit, first_filled, read_times
from resamp.data.grid import CellError
from resamp.data.tables import DataTable
from resamp.traces.spans import MISSING

_UNIT = r"nano|micro|milli|[nuμm]s|[nuμm]?sec|(?:nano|micro|milli)?second"
UNIT_SUFFIX = rf"(?:unix|epoch)?(?:(?:{_UNIT})s?|s)?"  # with which a column's plain name may end
_RECENT = 6 * 10**17  # nanoseconds from 1970 to 1989
_FEWEST_PARENTS = 10  # that can show the unit of their durations
_NAMED_UNIT = re.compile(rf"(?:[\W_]|unix|time|duration|start|end)({_UNIT}|(?<=[\W_])s)s?\W*$")


@dataclass(frozen=True)
class TimeOptions:
    time_unit: str | None = None
    duration_unit: str | None = None
    day_first: bool | None = None
    default_unit: str | None = None  # the spec's, for numbers whose unit nothing else shows


def span_times(
    table: DataTable, columns: Mapping[str, str], options: TimeOptions, parent: Ints
) -> tuple[Ints, Ints, list[Notice]]:
    """Each row's start and end, or MISSING, and warnings of any unit that was assumed.

    `parent` is the row of each span's parent, or -1.
    """
    starts = table.find(columns["start"])
    unit = _stated(options.time_unit, "time_unit")
    first = first_filled(table.cells(starts))
    is_bare = ":" not in first and read_cell(first).form and (unit or not is_compact_date(first))
    notices, shared_unit = [], None
    if is_bare:
        start, shared_unit = _moments(table, starts, unit, options.default_unit)
        if "end" in columns:
            end, _ = _moments(table, table.find(columns["end"]), unit, shared_unit)
    else:  # As one column, both get the same order of day and month.
        both = table.stacked(starts, table.find(columns.get("end", columns["start"])))
        times = read_times(both, 0, None, None, options.day_first)
        start, end = np.where(times.present, times.ticks, MISSING).astype(np.int64).reshape(-1, 2).T
        if times.remark:
            notices.append(Notice(Code.TIMESTAMPS_ASSUMED, f"{table.name}: {times.remark}"))
    if "duration" in columns:
        column = table.find(columns["duration"])
        numbers = table.numbers(column, _stated(options.duration_unit, "duration_unit"))
        unit = numbers.unit or _unit_in_name(table.names[column]) or shared_unit
        if unit is None and (unit := _unit_that_fits(start, numbers.values, parent)):
            message = (
                f'{table.name}: "{table.names[column]}" is taken to be in {unit}, the only unit in '
                f'which the calls fill their parents. Set "duration_unit: {unit}" to confirm it.'
            )
            notices.append(Notice(Code.UNIT_ASSUMED, message))
        length = _nanoseconds(
            table, column, numbers.values, _known(unit, table, column, "duration_unit")
        )
        end = np.where((start == MISSING) | (length == MISSING), MISSING, start + length)
    return start, end, notices


def _unit_that_fits(start: Ints, duration: Floats, parent: Ints) -> str | None:
    """Infer the unit of `duration`, as the one in which calls begin well inside their parents.

    Units lie a thousand times apart, so in any other the calls would begin after their parent's
    end, or all in its first moment.
    """
    calls = np.flatnonzero((parent >= 0) & (start != MISSING))
    calls = calls[(start[parent[calls]] != MISSING) & (duration[parent[calls]] > 0)]
    first, last = np.full(len(start), np.inf), np.full(len(start), -np.inf)
    np.minimum.at(first, parent[calls], start[calls] - start[parent[calls]])
    np.maximum.at(last, parent[calls], start[calls] - start[parent[calls]])
    # Calls that begin together show only the delay in starting them, which fits in any unit.
    staged = np.flatnonzero(last > 5 * np.abs(first))
    if len(staged) < _FEWEST_PARENTS:
        return None
    reach = float(np.median(last[staged] / duration[staged]))
    return next((u for u in ("ns", "us", "ms", "s") if 0.05 < reach / NANOSECONDS[u] <= 1), None)


def _moments(
    table: DataTable, column: int, stated: str | None, default: str | None
) -> tuple[Ints, str | None]:
    """A column of numbers as nanoseconds, and its unit (None if they count from 1970)."""
    numbers = table.numbers(column, stated)
    values, unit = numbers.values, numbers.unit or _unit_in_name(table.names[column])
    if unit is None and (values > 0).any():
        try:
            unit = epoch_unit(table.cells(column), np.where(values == 0, np.nan, values))
        except CellError:  # some numbers are too far from the others, or from any epoch
            default = None
    unit = _known(unit or default, table, column, "time_unit")
    times = _nanoseconds(table, column, values, unit)
    if times.max() < _RECENT:
        return times, unit
    return np.where(times == 0, MISSING, times), None  # an unfinished span may be given the end 0


def _stated(word: str | None, key: str) -> str | None:
    if word is not None and not time_unit(word):
        raise InputError(not_a_time_unit(word), (key,))
    return word and time_unit(word)


def _known(unit: str | None, table: DataTable, column: int, key: str) -> str:
    if unit is None:
        raise InputError(
            f'{table.name} does not show the unit of "{table.names[column]}". State it, such as '
            f'"{key}: ms".',
            (key,),
        )
    return unit


def _unit_in_name(name: str) -> str | None:
    match = _NAMED_UNIT.search(name.casefold())
    return match and (time_unit(match[1]) or time_unit(f"{match[1]}s"))


def _nanoseconds(table: DataTable, column: int, values: Floats, unit: str) -> Ints:
    present, size = ~np.isnan(values), NANOSECONDS[unit]
    if (huge := np.abs(values) >= -MISSING / size).any():
        with table.locating(column):
            raise table.cells(column).error(huge.argmax(), f"is too large, as a time in {unit}.")
    times = np.full(len(values), MISSING)
    times[present] = np.rint(values[present] * size)
    # A float holds 16 digits, and nanoseconds since 1970 need 19.
    long = np.flatnonzero(np.abs(values) * size > 2**53)
    cells = zip(table.cells(column).take(long).texts(), times[long].tolist(), strict=True)
    times[long] = [_exactly(text, size, rounded) for text, rounded in cells]
    return times


def _exactly(text: str, size: int, rounded: int) -> int:
    """A cell's number times `size` in whole arithmetic, of which `rounded` is the float's value."""
    if text.isascii() and text.isdigit():
        return int(text) * size
    digits = int(re.sub(r"[eE].*|[^0-9]", "", text) or 0) * size
    places = round(math.log10(digits) - math.log10(abs(rounded))) if digits else 0
    exact = (digits // 10**places if places >= 0 else digits * 10**-places) * (
        1 if rounded > 0 else -1
    )
    return int(exact) if abs(exact - rounded) <= abs(rounded) >> 50 else rounded
