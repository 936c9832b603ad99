"""Zipkin's v2 JSON (zipkin2-api.yaml): a list of spans, or of traces. Times are in µs."""

from msgspec import Struct
from msgspec.json import Decoder

from resamp.data.traces.attributes import details
from resamp.data.traces.records import (
    FAILED,
    KIND_FLAGS,
    UNNAMED,
    RecordError,
    SpanCollector,
    from_microseconds,
    hex_id,
)


class _Endpoint(Struct, rename="camel", gc=False):
    service_name: str | None = None
    ipv4: str | None = None
    port: int | None = None


class _Span(Struct, rename="camel", gc=False):
    trace_id: str
    id: str
    parent_id: str | None = None
    name: str | None = None
    kind: str | None = None
    timestamp: int | float | None = None
    duration: int | float | None = None
    shared: bool | None = None
    local_endpoint: _Endpoint | None = None
    remote_endpoint: _Endpoint | None = None
    tags: dict[str, object] | None = None


def read(content: bytes, records: SpanCollector) -> None:
    if b'"binaryAnnotations"' in content:
        raise RecordError("this is version 1. Export the traces from Zipkin's /api/v2/traces.")
    for document in Decoder(_Span | list[_Span | list[_Span]], strict=False).decode_lines(content):
        for part in document if isinstance(document, list) else [document]:
            for span in part if isinstance(part, list) else [part]:
                _add(span, records)


def _add(span: _Span, records: SpanCollector) -> None:
    service, tags = (
        (span.local_endpoint and span.local_endpoint.service_name) or "",
        span.tags or {},
    )
    flags = KIND_FLAGS.get(span.kind or ("SERVER" if span.shared else None), 0)
    if tags.get("error") is not None:
        flags |= FAILED
    # OpenTelemetry's exporter may leave its default in the endpoint, and the name in a tag.
    if tags.get("service.name") and (not service or service.startswith("unknown_service")):
        service = str(tags["service.name"])
    if peer := span.remote_endpoint:
        tags = {"peer.service": peer.service_name or peer.ipv4, "server.port": peer.port} | tags
    records.add(
        hex_id(span.trace_id),
        hex_id(span.id),
        hex_id(span.parent_id),
        (service, span.name or UNNAMED),
        from_microseconds(span.timestamp, span.duration),
        flags,
        details(span.name or UNNAMED, flags, tags),
    )
