"""The CSV file of `resamp measure --save`, which has a row for each run."""

from collections.abc import Iterator

import numpy as np

from resamp.core.arrays import Floats
from resamp.data.exports.files import CUT_SHORT, ExportFile
from resamp.data.exports.parts import NO_NAME, filled_numbers, rows_by_label
from resamp.data.exports.series import Format, Metric, PlainReading, Series
from resamp.data.grid import quoted
from resamp.data.tables import DataTable

# `position` is the command's place on the command line. It is last and never empty, so a row that
# has it is whole.
COLUMNS = ("run", "block", "name", "value", "unit", "cpu_time", "peak_memory", "position")
METRIC_UNITS = {"cpu_time": "s", "peak_memory": "MB"}
_NEEDED = COLUMNS[:4]


def whole_rows(content: bytes) -> bytes:
    """The file without a last line that a kill cut short."""
    finished, newline, last = content.rpartition(b"\n")
    header = finished.partition(b"\n")[0].strip()
    if header != ",".join(COLUMNS).encode() or not last.strip():
        return content
    cells = b"".join(last.split(b'"')[::2]).split(b",")  # less what is in quotes
    return content if len(cells) >= len(COLUMNS) and cells[-1] else finished + newline


def _read(file: ExportFile) -> Iterator[Series]:
    if (whole := whole_rows(file.content)) != file.content:
        file.leave_out(f"line {len(file.content.splitlines())}", CUT_SHORT)
        file.content = whole
    if b"\n" not in whole.strip().replace(b"\r", b"\n"):
        return
    table = file.table(_NEEDED)
    values, blocks = filled_numbers(table, "value"), filled_numbers(table, "block")
    positions = _numbers(table, "position")
    metrics = {name: _numbers(table, name) for name in METRIC_UNITS}
    units = table.texts("unit") if table.has("unit") else [""] * len(table)
    by_name = rows_by_label(table, "name")
    # Each block is in a random order, so the first row need not be the first command's.
    for name in sorted(by_name, key=lambda name: np.nan_to_num(positions[by_name[name][0]])):
        rows = by_name[name]
        if (repeats := np.flatnonzero(np.diff(blocks[rows]) == 0)).size:
            problem = f"{quoted(name)} has a second run in this block. Correct or delete the row."
            raise table.error(int(rows[repeats[0] + 1]), problem)
        if others := [row for row in rows if units[row] != units[rows[0]]]:
            problem = f"the unit of {quoted(name)} changes. Keep each unit in a file of its own."
            raise table.error(int(others[0]), problem)
        rows = rows[np.argsort(blocks[rows], kind="stable")]
        own = {
            metric: Metric(column[rows], METRIC_UNITS[metric])
            for metric, column in metrics.items()
            if np.isfinite(column[rows]).all()
        }
        yield Series(name or NO_NAME, values[rows], units[rows[0]] or None, rows=rows, metrics=own)


def _numbers(table: DataTable, column: str) -> Floats:
    """A column's numbers, or NaN for every row if the column is absent or empty."""
    if table.has(column) and any(table.texts(column)):
        return table.numbers(column).values
    return np.full(len(table), np.nan)


def _misread(file: ExportFile, reading: PlainReading) -> str | None:
    if reading.chooses_by("name", "position") or len(set(file.table(_NEEDED).texts("name"))) < 2:
        return None
    return "Its rows are the runs of several commands, and they are read as one sample."


CSV = Format("resamp measure", lambda head: head.has_columns(*_NEEDED), _read, _misread)
