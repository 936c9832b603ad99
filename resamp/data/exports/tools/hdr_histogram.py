"""HdrHistogram's percentile table (.hgrm), as text or CSV, also as wrk2 and Vegeta print it.

A row says how many values are at most its own, so two rows bound a bin.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from resamp.data.cells.durations import time_unit
from resamp.data.exports.files import ExportFile
from resamp.data.exports.parts import distinct_names, histogram
from resamp.data.exports.series import Format, Series, Tally

_HEADER = r"\W*Value(?: ?\((?P<unit>\w+)\))?\W+Percentile\W+TotalCount"  # Vegeta gives a unit
_WRK2_TITLE = re.compile(r"\(HdrHistogram - ([\w ]*\w)")  # its tables are in milliseconds
_MEAN = re.compile(r"\W*#\[Mean\s*=\s*(\d+(?:[.,]\d+)?)")
_REQUESTS = re.compile(r"\s*(\d{1,15}) requests in ")
_BAD_STATUS = re.compile(r"\s*Non-2xx or 3xx responses: (\d{1,15})")
_SOCKET_ERRORS = re.compile(
    r"\s*Socket errors: connect (\d{1,15}), read (\d{1,15}), write (\d{1,15}), timeout (\d{1,15})"
)
# See check_timeouts in wrk2's src/wrk.c, which abandons no request.
_TIMEOUTS = (
    "wrk2 adds one for each connection that is overdue whenever it checks, so they are no count "
    "of requests, and none counts as failed. A late answer is among the times, but one that never "
    "came is not, so the times may be too low."
)


@dataclass
class _Table:
    title: str | None
    unit: str | None
    rows: list[list[float]] = field(default_factory=list)  # value, percentile, count
    mean: float | None = None
    tally: Tally | None = None


def _read(file: ExportFile) -> Iterator[Series]:
    tables = [table for table in _tables(file) if table.rows and table.rows[-1][2]]
    names = distinct_names([(table.title or "histogram", {}) for table in tables])
    for name, table in zip(names, tables, strict=True):
        values, percentiles, counts = np.array(table.rows).T
        if percentiles[-1] < 1:
            raise file.error(
                f"is cut short: its table ends at the percentile {percentiles[-1]:g}, not at 1, so "
                "the slowest values are missing. Export it again."
            )
        # The row at percentile 0 holds the least value. Without it, the first bin starts at 0.
        edges = np.append(values[0] if percentiles[0] == 0 else 0, values)
        yield replace(histogram(name, edges, counts, table.unit, table.mean), tally=table.tally)


def _tally(file: ExportFile, line: str, before: Tally | None) -> Tally | None:
    """The count of failed requests, updated by one line of the totals that end a run of wrk2.

    wrk2 prints a line of errors only if there were any.
    """
    if sent := _REQUESTS.match(line):
        return Tally(0, int(sent[1])) if int(sent[1]) else None
    if before and (bad := _BAD_STATUS.match(line)):
        return Tally(min(before.failed + int(bad[1]), before.total), before.total)
    if before and (errors := _SOCKET_ERRORS.match(line)):
        *broken, timeouts = map(int, errors.groups())
        if timeouts:
            file.leave_out(f"{timeouts:,} timeouts", _TIMEOUTS)
        return Tally(before.failed + sum(broken), before.total + sum(broken))
    return before


def _tables(file: ExportFile) -> list[_Table]:
    tables: list[_Table] = []
    title, is_open = None, False
    of_run = 0  # the first table of wrk2's present run
    for number, line in file.lines():
        if line.startswith("Running "):
            of_run = len(tables)
        elif tables and any(each.match(line) for each in (_REQUESTS, _BAD_STATUS, _SOCKET_ERRORS)):
            tally = _tally(file, line, tables[-1].tally)
            for table in tables[of_run:]:
                table.tally = tally
        elif titled := _WRK2_TITLE.search(line):
            title = titled[1]
        elif header := re.match(_HEADER, line):
            tables.append(_Table(title, "ms" if title else time_unit(header["unit"] or "")))
            is_open = True
        elif tables and (mean := _MEAN.match(line)):
            tables[-1].mean, is_open = float(mean[1].replace(",", ".")), False
        elif is_open and re.match(r'[\s"]*\d', line):
            rows = tables[-1].rows
            has_decimal_commas = re.search(r";|\d\s+\d", line)
            cells = re.findall(r'[^\s,;"]+', line.replace(",", ".") if has_decimal_commas else line)
            row = [file.number(cell, number) for cell in cells[:3]]
            before = rows[-1] if rows else [0, 0, 0]
            if len(row) < 3 or row[0] < before[0] or row[2] < before[2]:
                file.bad_line(
                    number, "a row needs a value, a percentile and a count that all rise."
                )
            else:
                rows.append(row)
    return tables


PERCENTILES = Format(
    "HdrHistogram",
    lambda head: head.has_line("TotalCount", _HEADER),
    _read,
    lambda file, reading: "Its rows are percentiles, crowded towards the tail, not observations.",
)
