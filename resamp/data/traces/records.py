"""Collects spans one by one, as a reader meets them, into arrays."""

from array import array

import numpy as np

from resamp.traces.spans import MISSING, Details, Flag, Operation, Spans

UNNAMED = "(unnamed)"
_KINDS = {"client": Flag.CLIENT, "server": Flag.SERVER, "consumer": Flag.CONSUMER}
# A kind as each format spells it, and by its number in OpenTelemetry's trace.proto.
KIND_FLAGS: dict[object, int] = {
    spelling: int(_KINDS.get(kind, 0))
    for number, kind in enumerate(
        ["unspecified", "internal", "server", "client", "producer", "consumer"]
    )
    for spelling in (number, str(number), kind, kind.upper(), f"SPAN_KIND_{kind.upper()}")
}
FAILED, FOLLOWS = int(Flag.FAILED), int(Flag.FOLLOWS)  # plain integers combine much faster


class RecordError(Exception):
    """What is wrong with a file of spans. The caller adds the file's name."""


def hex_id(text: str | None) -> str:
    """A trace or span id in one spelling: lower case, no leading zeros, and empty for none.

    An id in base64, as protobuf's own printers write it, keeps its case.
    """
    if text and text[-1] == "=":
        return text if text.strip("A=") else ""
    return text.lower().lstrip("0") if text else ""


def from_microseconds(start: float | None, duration: float | None) -> tuple[int, int]:
    """A span's start and end in nanoseconds. A start of 0 was not recorded."""
    if not start:
        return MISSING, MISSING
    if type(start) is int and type(duration) is int:  # the usual case, kept quick
        return 1000 * start, 1000 * (start + duration)
    begin = 1000 * int(start) + round(1000 * (start % 1))
    return begin, MISSING if duration is None else begin + round(1000 * duration)


class SpanCollector:
    """Collects the spans that a reader finds, and numbers their ids and operations."""

    def __init__(self) -> None:
        self._traces: dict[str, int] = {}
        self._ids: dict[str, int] = {}
        self._operations: dict[tuple[str, str], int] = {}
        self._details: dict[Details | None, int] = {None: 0}
        self._rows = array("q")

    def add(
        self,
        trace: str,
        span: str,
        parent: str,
        operation: tuple[str, str],
        times: tuple[int, int],
        flags: int,
        details: Details | None = None,
    ) -> None:
        """Record one span.

        `operation` is the service and the name. `parent` is empty for a root.
        """
        traces, ids, operations = self._traces, self._ids, self._operations
        self._rows.fromlist(  # twice as fast as extend
            [
                traces.setdefault(trace, len(traces)),
                ids.setdefault(span, len(ids)),
                ids.setdefault(parent, len(ids)) if parent else -1,
                operations.setdefault(operation, len(operations)),
                times[0],
                times[1],
                flags,
                self._details.setdefault(details, len(self._details)),
            ]
        )

    def spans(self) -> Spans:
        """The spans that were recorded, as arrays.

        Like `add`, this raises OverflowError for a time that is far out of range.
        """
        columns = np.frombuffer(self._rows, np.int64).reshape(-1, 8).T.copy()
        if not MISSING <= columns[4:6].min(initial=0) <= columns[4:6].max(initial=0) < -MISSING:
            raise OverflowError
        names = [Operation(service, name) for service, name in self._operations]
        details = [each or Details() for each in self._details]
        trace, span, parent, operation, start, end, flags, detail = columns
        return Spans(names, trace, span, parent, operation, start, end, flags, detail, details)
