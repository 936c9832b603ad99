"""OpenTelemetry's OTLP in JSON (trace.proto, and "JSON Protobuf Encoding" in its specification).

Times are nanoseconds, as numbers or as strings. A field at its default may be absent or null.
"""

from msgspec import Raw, Struct
from msgspec.json import Decoder

from resamp.data.traces.attributes import KEYS, details
from resamp.data.traces.records import FAILED, KIND_FLAGS, UNNAMED, SpanCollector, hex_id
from resamp.traces.spans import MISSING

# OTLP asks for the camel-case names, but a plain protobuf printer may keep these.
_PROTO_NAMES = (
    "resource_spans scope_spans instrumentation_library_spans trace_id span_id parent_span_id "
    "start_time_unix_nano end_time_unix_nano string_value int_value trace_state"
)


class _Value(Struct, rename="camel", gc=False):
    string_value: str | None = None
    int_value: int | str | None = None


class _Attribute(Struct, gc=False):
    key: str = ""
    value: _Value | None = None


class _Resource(Struct, gc=False):
    attributes: list[_Attribute] | None = None


class _Status(Struct, gc=False):
    code: int | str | None = None


class _Span(Struct, rename="camel", gc=False):
    trace_id: str
    span_id: str
    parent_span_id: str | None = None
    name: str | None = None
    kind: int | str | None = None
    start_time_unix_nano: int | None = None
    end_time_unix_nano: int | None = None
    status: _Status | None = None
    trace_state: str | None = None
    attributes: Raw = Raw()  # decoded span by span, so that they are not all held at once


class _ScopeSpans(Struct, gc=False):
    spans: list[_Span] | None = None


class _ResourceSpans(Struct, rename="camel", gc=False):
    resource: _Resource | None = None
    scope_spans: list[_ScopeSpans] | None = None
    instrumentation_library_spans: list[_ScopeSpans] | None = None  # their earlier name


class _Export(Struct, rename="camel", gc=False):
    resource_spans: list[_ResourceSpans] | None = None
    # Where the query APIs of Tempo and Jaeger put them.
    batches: list[_ResourceSpans] | None = None
    trace: "_Export | None" = None
    result: "_Export | None" = None


_ATTRIBUTES = Decoder(list[_Attribute] | None, strict=False)


def read(content: bytes, records: SpanCollector) -> None:
    if b'"start_time_unix_nano"' in content:
        for name in _PROTO_NAMES.split():
            first, *rest = name.split("_")
            camel = first + "".join(word.title() for word in rest)
            content = content.replace(f'"{name}"'.encode(), f'"{camel}"'.encode())
    for document in Decoder(_Export | list[_Export], strict=False).decode_lines(content):
        for part in document if isinstance(document, list) else [document]:
            export = part.trace or part.result or part
            for batch in export.resource_spans or export.batches or ():
                _add(batch, records)


def _add(batch: _ResourceSpans, records: SpanCollector) -> None:
    attributes = (batch.resource and batch.resource.attributes) or ()
    names = (a.value.string_value for a in attributes if a.key == "service.name" and a.value)
    service = next(names, None) or ""
    for scope in batch.scope_spans or batch.instrumentation_library_spans or ():
        for span in scope.spans or ():
            failed = span.status is not None and span.status.code in (2, "STATUS_CODE_ERROR")
            flags = KIND_FLAGS.get(span.kind, 0) | (FAILED if failed else 0)
            name = span.name or UNNAMED
            records.add(
                hex_id(span.trace_id),
                hex_id(span.span_id),
                hex_id(span.parent_span_id),
                (service, name),
                (span.start_time_unix_nano or MISSING, span.end_time_unix_nano or MISSING),
                flags,
                details(name, flags, _telling(span.attributes), span.trace_state),
            )


def _telling(attributes: Raw) -> dict[str, object]:
    if not attributes:
        return {}
    found = _ATTRIBUTES.decode(attributes)
    return {
        each.key: each.value.string_value or each.value.int_value
        for each in found or ()
        if each.key in KEYS and each.value
    }
