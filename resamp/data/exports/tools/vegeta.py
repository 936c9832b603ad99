"""Vegeta's results, as `vegeta encode` writes them: https://github.com/tsenart/vegeta."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from resamp.data.cells.parsing import is_label
from resamp.data.exports.files import ExportFile, Head
from resamp.data.exports.parts import Request, filled_numbers, iso_seconds, request_series
from resamp.data.exports.series import Format, PlainReading, Series, Summary
from resamp.data.tables import ReadOptions

# The CSV has no header. These are its columns, by their names in the JSON; old versions end sooner.
_COLUMNS = "timestamp code latency bytes_out bytes_in error body attack seq method url"
_ROW = re.compile(r'"?\d{19}"?([,;\t|]) ?"?(0|[1-5]\d\d)"?(\1 ?"?\d+"?){3}\1')
_LEAST_WIDTH = 5
_BULKY = ("body", "headers", "header")


def _separator(head: Head) -> str | None:
    """The separator of Vegeta's CSV, or None for any other file, such as one with a header."""
    for line, cells in zip(head.text.split("\n", 10)[:10], head.rows, strict=False):
        if row := _ROW.match(line):
            return row[1]
        if len(cells) >= _LEAST_WIDTH and is_label(cells[2]):
            break
    return None


def _csv_requests(file: ExportFile) -> Iterator[Request]:
    table = file.table((), ReadOptions(_separator(file.head), header=0))
    table = table.take(slice(int((table.grid.widths >= _LEAST_WIDTH).argmax()), None))  # no titles
    starts, codes, latencies = (filled_numbers(table, at).tolist() for at in range(3))
    names = _COLUMNS.split()
    texts = {name: table.texts(at) for at, name in enumerate(names) if name not in _BULKY}
    for row, start in enumerate(starts):
        fields = {name: cells[row] for name, cells in texts.items()}
        yield _request(fields, codes[row], latencies[row], start / 1e9)


def _json_requests(file: ExportFile) -> Iterator[Request]:
    with file.layout():
        for record in file.json_lines(b"{"):
            code, latency = file.numbers([record["code"], record["latency"]], "latency")
            fields = {name: value for name, value in record.items() if name not in _BULKY}
            yield _request(fields, code, latency, iso_seconds(record["timestamp"]))


def _request(fields: Mapping[str, Any], code: float, nanoseconds: float, start: float) -> Request:
    """One of Vegeta's results. It failed if it has an error, no response (code 0) or 400 and up."""
    failed = bool(fields.get("error")) or not 200 <= code < 400
    name = f"{fields.get('method') or ''} {fields.get('url') or ''}".strip() or "latency"
    return Request(name, nanoseconds / 1e6, failed, str(fields.get("attack") or ""), start, fields)


def _read_csv(file: ExportFile) -> Iterator[Series]:
    return request_series(file, _csv_requests(file), "attacks")


def _read_json(file: ExportFile) -> Iterator[Series]:
    return request_series(file, _json_requests(file), "attacks")


def _misread(file: ExportFile, reading: PlainReading) -> str | None:
    return reading.wrong_unit("ns") if reading.takes("latency", "3") else None


def _is_json(head: Head) -> bool:
    return head.has_keys("code", "timestamp", "latency", "bytes_out", "bytes_in")


def _is_report(head: Head) -> bool:
    is_text = head.has_line("[total, rate", r"Requests\s+\[total, rate")
    return is_text or head.has_keys("latencies", "bytes_out", "status_codes")


CSV = Format("Vegeta", lambda head: _separator(head) is not None, _read_csv, _misread)
JSON = Format("Vegeta", _is_json, _read_json, _misread)
REPORT = Summary(
    "Vegeta's report", _is_report, "Save every request: vegeta encode results.bin > results.json."
)
