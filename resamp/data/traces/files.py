"""Detects the format of a file of traces from its content, and reads its spans."""

import re
from dataclasses import dataclass, field

from resamp.core.errors import InputError, Notice
from resamp.data.sources import STDIN, as_utf8, decode
from resamp.data.tables import ReadOptions, read_table
from resamp.data.traces.records import RecordError, SpanCollector
from resamp.data.traces.table import TableOptions, plain_columns, read_table_spans, table_columns
from resamp.traces.spans import Spans

MAX_SPANS = 5_000_000  # which stay within the limit on memory
_HEAD_BYTES = 2**16  # all that is looked at to tell a file's format
# The keys by which each format is known.
_KEYS = {
    "OTLP": ["resourceSpans|resource_spans|scopeSpans|instrumentationLibrarySpans"],
    "Jaeger": ["spans|references", "traceID", "spanID"],
    "Zipkin": ["traceId", "timestamp|localEndpoint|annotations", "id"],
}
# Formats of traces that are not read, by their keys. They must not pass for tables of measurements.
_UNREAD = {
    "a Chrome trace (the Trace Event format)": ["ph", "ts", "pid|tid"],
    "an AWS X-Ray trace": ["Segments|subsegments", "Document|trace_id"],
    "an Apache SkyWalking trace": ["traceSegmentId|segmentId", "spanLayer|layer|spanType"],
}
# A start since 1970 in seconds or milliseconds. Zipkin's are in microseconds, with 16 digits.
_COARSER_TIMESTAMP = re.compile(r'"timestamp"\s*:\s*"?(1\d{9}|1\d{12})(?!\d)')


@dataclass(frozen=True, eq=False)
class SpanFile:
    format: str
    spans: Spans
    notices: list[Notice] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # of a table, by role


def holds_traces(content: bytes) -> bool:
    """Whether a file looks like traces: one of their JSON formats, or a table of spans."""
    head = _head(content, None)
    words = re.findall(r"[^,;\t|\"'\r\n{}:]+", head[:2000])
    if _json_format(head, _KEYS | _UNREAD):
        return True
    return {"trace", "span", "parent"} <= plain_columns(set(words)).keys()


def read_spans(content: bytes, name: str, reading: ReadOptions, options: TableOptions) -> SpanFile:
    """Read a file of traces in any format. An error's key is the option at fault, if any."""
    head = _head(content, reading.encoding)
    found = _json_format(head, _KEYS | _UNREAD)
    if found in _UNREAD and not options.columns:
        raise InputError(
            f"{name} is {found}, which resamp does not read. Export Jaeger, OTLP or Zipkin JSON, "
            "or a table with each span's trace, id, parent, name, start and end."
        )
    # Zipkin's spans are also rows, and other rows may have its keys.
    is_rows = found == "Zipkin" and (options.columns or _COARSER_TIMESTAMP.search(head))
    if found is None or found in _UNREAD or is_rows:
        table = read_table(content, name, reading, options.columns.values())
        _require_few_spans(len(table), table.name)
        spans, notices = read_table_spans(table, options)
        return SpanFile("a table", spans, notices, table_columns(table, options.columns))
    name = "standard input" if name == STDIN else name
    no_use = f"{name} is {found} JSON, so this key does not apply. Remove it."
    reading.refuse("separator decimal sheet field header", no_use)
    for key in ("columns", "time_unit", "duration_unit", "day_first"):
        if (options.columns if key == "columns" else getattr(options.times, key)) not in (None, {}):
            raise InputError(no_use, (key,))
    return SpanFile(
        f"{found} JSON", _read_json(as_utf8(content, name, reading.encoding, ()), name, found)
    )


def _read_json(content: bytes, name: str, found: str) -> Spans:
    from msgspec import DecodeError, ValidationError

    from resamp.data.traces import jaeger, otlp, zipkin

    start_keys = {"OTLP": "startTimeUnixNano", "Jaeger": "startTime", "Zipkin": "traceId"}
    _require_few_spans(content.count(f'"{start_keys[found]}"'.encode()), name)
    records = SpanCollector()
    try:
        {"OTLP": otlp.read, "Jaeger": jaeger.read, "Zipkin": zipkin.read}[found](content, records)
        spans = records.spans()
    except OverflowError:
        raise InputError(
            f"{name} has a time after the year 2100, as {found} JSON. Check the unit of its times."
        ) from None
    except (RecordError, ValidationError) as error:
        problem = str(error).replace("`", '"').removesuffix(".")
        raise InputError(f"{name} cannot be read as {found} JSON: {problem}.") from None
    except (DecodeError, RecursionError, ValueError) as error:
        raise _malformed(content, name, error) from None
    if not len(spans.id):
        raise InputError(f"{name} is {found} JSON, but holds no spans.")
    _require_few_spans(len(spans.id), name)
    return spans


def _malformed(content: bytes, name: str, error: Exception) -> InputError:
    """The error for damaged JSON, with its line and column.

    The standard library's parser finds the place, which msgspec's error holds only as text.
    """
    import json

    text, at, decoder = content.decode(errors="replace"), 0, json.JSONDecoder(object_pairs_hook=len)
    try:
        while start := re.compile(r"\S").search(text, at):
            at = decoder.raw_decode(text, start.start())[1]
    except json.JSONDecodeError as fault:
        return InputError(
            f"{name}, line {fault.lineno}: the JSON is damaged or cut short at column "
            f"{fault.colno}. Export it again or, if each line is one export, delete that line."
        )
    except (RecursionError, ValueError):
        pass
    return InputError(f"{name} is not sound JSON ({error}). Export it again.")


def _require_few_spans(count: int, name: str) -> None:
    if count > MAX_SPANS:
        raise InputError(
            f"{name} has {count:,} spans, and the limit is {MAX_SPANS:,}. Export a shorter period, "
            "or a sample of whole traces."
        )


def _json_format(head: str, formats: dict[str, list[str]]) -> str | None:
    if not re.match(r"(.*\n){0,2}[{[]", head):  # a line or two before it is an error, later
        return None
    return next(
        (
            name
            for name, keys in formats.items()
            if all(re.search(rf'"({key})"\s*:', head) for key in keys)
        ),
        None,
    )


def _head(content: bytes, encoding: str | None) -> str:
    try:
        return decode(content[:_HEAD_BYTES], "", encoding).lstrip()
    except InputError:
        return ""
