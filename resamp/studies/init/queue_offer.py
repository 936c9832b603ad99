"""The queue that `init` offers for a log with times of arrival and durations."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from resamp.core.errors import InputError
from resamp.data.cells.dates import DAY
from resamp.data.columns.timestamps import Timestamps, read_times
from resamp.data.tables import DataTable
from resamp.report.model import Row
from resamp.studies.data_files import FileSeries
from resamp.studies.init.spec_text import entry

_TIME_NAME = re.compile(r"time|stamp|arriv|start|entry|^(at|t|ts)$", re.IGNORECASE)
# The likeliest first: a response time would count the wait as work.
_DURATION_NAMES = [
    re.compile(words, re.IGNORECASE)
    for words in (
        r"serv|^ser_|talk|work|handl|process",
        r"dur|elapsed|laten|second|time|_s$|(^|_)[mu]s$",
    )
]
_IN_ORDER = 0.8  # a judgement: the share of a log's rows that follow the one before in time
_LONG_LOG = DAY / 4  # long enough to have busy and quiet hours


def likeliest_duration(
    found: Mapping[str, FileSeries], rows: Sequence[Row], clocks: Collection[str]
) -> Row | None:
    """The row of the series that most seems to be a duration, by its name or else by its unit."""
    others = [
        row
        for row in rows
        if found[row["series"]].is_measured and row["series"] not in clocks and row["mean"]
    ]
    named = [row for words in _DURATION_NAMES for row in others if words.search(row["series"])]
    return next(iter([*named, *(row for row in others if row["unit"])]), None)


def clock_columns(table: DataTable) -> dict[str, Timestamps]:
    """The columns that could be times of arrival."""
    return {name: times for name in table.names if (times := _as_times(table, name))}


def queue_offer(
    found: Mapping[str, FileSeries], clocks: Mapping[str, Timestamps], duration: Row | None
) -> list[str]:
    """The lines of a queue's spec, to be offered as comments, if the table looks like a log.

    `duration` is the row, with its unit and its mean, of the series to take as the work.
    """
    if not clocks or duration is None:
        return []
    (column, times), work = next(iter(clocks.items())), found[duration["series"]].input
    shared = {key: work[key] for key in work if key not in ("column", "start", "end", "unit")}
    station = {"name": "pool", "arrivals": "gaps", "service": "work", "servers": "fewest"}
    queue: dict[str, Any] = {"stations": [station]}
    if times.unit == "ns" and np.ptp(times.ticks[times.present]) > _LONG_LOG:
        queue["periods"] = "1h"
    limit = float(f"{duration['mean'] / 10:.1g}")
    unit = entry("unit", duration["unit"] or "s")
    return [
        f"This looks like a log of arrivals. If {duration['series']} is the time that a server "
        "spent on each,",
        "with no wait, this spec says how many servers they need. Put it in a file of its own.",
        unit if duration["unit"] else f"{unit}  # check that {duration['series']} is in seconds",
        "inputs:",
        f"  {entry('gaps', {**shared, 'column': column, 'timestamps': True})}",
        f"  {entry('work', work)}",
        entry("queue", queue),
        entry("require", [{"below": limit, "of": "wait", "at_least": 0.8}]),
    ]


def _as_times(table: DataTable, column: str) -> Timestamps | None:
    """The column as times of arrival, if it holds dates with times or else is in their order."""
    try:
        times = read_times(table, table.find(column), None, None, None)
    except InputError:
        return None
    ticks = times.ticks[times.present]
    if len(np.unique(ticks)) <= len(table) / 2:
        return None
    is_in_order = np.mean(np.diff(ticks) >= 0) >= _IN_ORDER
    is_dated = times.unit == "ns" and not re.match(r"\s*\d+:", table.cells(column)[0])
    is_clock = times.unit == "ns" or bool(_TIME_NAME.search(column))
    return times if is_dated or (is_clock and is_in_order) else None
