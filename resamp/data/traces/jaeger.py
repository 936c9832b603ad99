"""Jaeger's JSON, as its UI and query API write it (model/json/model.go). Times are in µs.

Its Elasticsearch storage holds the same spans one by one, each with its process.
"""

import re

from msgspec import Raw, Struct, ValidationError, field
from msgspec.json import Decoder

from resamp.data.traces.attributes import KEYS, details
from resamp.data.traces.records import (
    FAILED,
    FOLLOWS,
    KIND_FLAGS,
    UNNAMED,
    RecordError,
    SpanCollector,
    from_microseconds,
    hex_id,
)


class _Tag(Struct, gc=False):
    key: str = ""
    value: object = None


class _Process(Struct, rename="camel", gc=False):
    service_name: str | None = None


class _Reference(Struct, gc=False):
    span: str = field(name="spanID")
    trace: str = field(name="traceID", default="")
    type: str = field(name="refType", default="CHILD_OF")


class _Span(Struct, rename="camel", gc=False):
    trace: str = field(name="traceID")
    span: str = field(name="spanID")
    parent: str | None = field(name="parentSpanID", default=None)  # from before `references`
    process_id: str = field(name="processID", default="")
    process: _Process | None = None
    operation_name: str | None = None
    references: list[_Reference] | None = None
    start_time: int | float | None = None
    duration: int | float | None = None
    tags: list[_Tag] | None = None


class _Trace(Struct, gc=False):
    spans: list[_Span] | None = None
    processes: dict[str, _Process] | None = None
    data: list[Raw] | None = None  # an answer of the API; its traces are decoded one at a time


class _Hits(Struct, gc=False):
    """Elasticsearch's answer to a search, or one of its hits."""

    hits: "_Hits | list[_Hits] | None" = None
    source: _Span | None = field(name="_source", default=None)

    def spans(self) -> list[_Span]:
        inner = [self.hits] if isinstance(self.hits, _Hits) else self.hits or []
        return [self.source] if self.source else [span for each in inner for span in each.spans()]


def read(content: bytes, records: SpanCollector) -> None:
    if re.search(rb'"spans"\s*:', content):
        _read_traces(content, records)
    elif b'"_source"' in content:
        found = Decoder(_Hits | list[_Hits], strict=False).decode_lines(content)
        _add(_Trace([span for each in found for span in _Hits(each).spans()]), records)
    else:
        for each in Decoder(_Span | list[_Span], strict=False).decode_lines(content):
            _add(_Trace(each if isinstance(each, list) else [each]), records)


def _read_traces(content: bytes, records: SpanCollector) -> None:
    decoder = Decoder(_Trace, strict=False)
    for document in Decoder(_Trace | list[_Trace], strict=False).decode_lines(content):
        for part in document if isinstance(document, list) else [document]:
            _add(part, records)
            for number, raw in enumerate(part.data or (), 1):
                try:
                    _add(decoder.decode(raw), records)
                except ValidationError as error:
                    raise RecordError(f"in trace {number}, {error}.") from None


def _add(trace: _Trace, records: SpanCollector) -> None:
    processes = trace.processes or {}
    for span in trace.spans or ():
        trace_id, parent, flags = hex_id(span.trace), span.parent, 0
        for link in span.references or ():  # the first CHILD_OF, or else a FOLLOWS_FROM
            if link.trace in (span.trace, "") or hex_id(link.trace) == trace_id:
                parent, flags = link.span, FOLLOWS if link.type == "FOLLOWS_FROM" else 0
                if not flags:
                    break
        telling = {}
        for tag in span.tags or ():
            if tag.key == "span.kind":
                flags |= KIND_FLAGS.get(str(tag.value), 0)
            elif tag.key == "error" and tag.value in (True, "true"):
                flags |= FAILED
            elif tag.key in KEYS:
                telling[tag.key] = tag.value
        process = span.process or processes.get(span.process_id)
        if process is None and span.process_id:
            raise RecordError(
                f'span "{span.span:.40}" is of process "{span.process_id:.40}", which its trace '
                "does not list."
            )
        operation = (process and process.service_name) or "", span.operation_name or UNNAMED
        times = from_microseconds(span.start_time, span.duration)
        more = details(operation[1], flags, telling)
        records.add(trace_id, hex_id(span.span), hex_id(parent), operation, times, flags, more)
