"""A table with one span in each row, in any format that `data.tables` reads."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from resamp.core.arrays import Ints
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.data.tables import DataTable
from resamp.data.traces.attributes import KEYS, details
from resamp.data.traces.records import FAILED, KIND_FLAGS, UNNAMED
from resamp.data.traces.times import UNIT_SUFFIX, TimeOptions, span_times
from resamp.traces.spans import Details, Operation, Spans

_OF_SPAN = "(trace|(span)?context)?"  # as in trace.span_id, or SpanContext.SpanID
# Each column's plain names, in lower case and without punctuation. The earlier is preferred.
_PLAIN_NAMES = {
    "trace": [f"{_OF_SPAN}traceid", "trace"],
    "span": [f"{_OF_SPAN}spanid", "span", "id"],
    "parent": [f"{_OF_SPAN}parent(span)?id", "parent(span)?"],
    "service": ["service(name)?", "(resource(attributes)?|process)servicename", "pod(name)?"],
    "operation": ["operation(name)?", "spanname", "name", "op"],
    "start": [f"(start|begin)(time|timestamp|ts)?{UNIT_SUFFIX}", f"timestamp{UNIT_SUFFIX}"],
    "end": [f"(end|finish)(time|timestamp|ts)?{UNIT_SUFFIX}"],
    "duration": [f"duration{UNIT_SUFFIX}"],
    "kind": ["(span)?kind"],
    "status": ["(status|otel)?statuscode", "(span)?status", "(is|has)?error"],
}
_FAILURE = re.compile(r"(status_?code[._])?error|true|5\d\d", re.IGNORECASE)
_NEEDED = ("trace", "span", "parent", "operation", "start")
_NO_PARENT = re.compile(
    r"0+(\.0)?|0x0+|-1(\.0)?|root|null|none|nil|nan|n/?a|<na>|\\n|-", re.IGNORECASE
)


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # those stated, by role
    times: TimeOptions = field(default_factory=TimeOptions)


def plain_columns(names: Iterable[str]) -> dict[str, str]:
    """The column for each role, such as "start", where just one has a usual name for it."""
    simple = [(name, re.sub(r"[\W_]", "", name.casefold())) for name in names]
    found: dict[str, str] = {}
    for role, patterns in _PLAIN_NAMES.items():
        for pattern in patterns:
            if fitting := [name for name, word in simple if re.fullmatch(pattern, word)]:
                found |= {role: fitting[0]} if len(fitting) == 1 else {}
                break
    return found


def table_columns(table: DataTable, stated: Mapping[str, str]) -> dict[str, str]:
    """The column for each role in a table of spans: as stated, or else by its usual name."""
    for role, name in stated.items():
        try:
            table.find(name)
        except InputError as error:
            raise InputError(error.message, ("columns", role)) from None
    if "end" in stated and "duration" in stated:
        raise InputError('give "end" or "duration", not both.', ("columns", "duration"))
    taken = {table.find(name) for name in stated.values()}
    columns = plain_columns(n for at, n in enumerate(table.names) if at not in taken) | dict(stated)
    columns.pop("duration" if "end" in columns and "duration" not in stated else "end", None)
    lacking = [role for role in _NEEDED if role not in columns]
    if columns.keys().isdisjoint({"end", "duration"}):
        lacking.append("end")
    if lacking:
        raise InputError(
            f"{table.name} is not Jaeger, OTLP or Zipkin JSON. As a table of spans it needs "
            f'"columns: {{{", ".join(f"{role}: NAME" for role in lacking)}}}". Its columns are: '
            f"{listed(filter(None, table.names), 20)}.",
            ("columns",),
        )
    return {role: columns[role] for role in _PLAIN_NAMES if role in columns}


def read_table_spans(table: DataTable, options: TableOptions) -> tuple[Spans, list[Notice]]:
    columns = table_columns(table, options.columns)
    _, trace = _ids(table, columns["trace"])
    ids, span = _ids(table, columns["span"])
    parent = _parent_ids(table, columns["parent"], ids)
    start, end, notices = span_times(
        table, columns, options.times, _parent_rows(trace, span, parent)
    )
    services, service = _labels(table, columns.get("service"))
    names, name = _labels(table, columns["operation"])
    pairs, operation = np.unique(service * len(names) + name, return_inverse=True)
    operations = [
        Operation(services[pair // len(names)], names[pair % len(names)] or UNNAMED)
        for pair in pairs.tolist()
    ]
    kinds, kind = _labels(table, columns.get("kind"))
    flags = np.array([KIND_FLAGS.get(text.upper().removeprefix("SPANKIND."), 0) for text in kinds])
    flags = flags[kind] | _failures(table, columns.get("status"))
    more = _details(table, columns, [names[at] for at in pairs % len(names)], operation, flags)
    spans = Spans(operations, trace, span, parent, operation, start, end, flags, *more)
    return spans, [*table.notices, *notices]


def _parent_rows(trace: Ints, span: Ints, parent: Ints) -> Ints:
    """The row of each span's parent, or -1."""
    size = max(int(span.max(initial=0)), int(parent.max(initial=0))) + 1
    keys, wanted = trace * size + span, trace * size + parent
    order = np.argsort(keys)
    rows = order.take(np.searchsorted(keys[order], wanted), mode="clip")
    return np.where((parent >= 0) & (keys[rows] == wanted), rows, -1)


def _failures(table: DataTable, column: str | None) -> Ints:
    """The flag FAILED for each span that failed: its status is 2, or its `error` is 1."""
    texts, codes = _labels(table, column)
    number = "1" if column and "error" in column.casefold() else "2"
    flags = [FAILED if text == number or _FAILURE.fullmatch(text) else 0 for text in texts]
    found: Ints = np.array(flags)[codes]
    return found


def _details(
    table: DataTable, columns: Mapping[str, str], names: list[str], operation: Ints, flags: Ints
) -> tuple[Ints, list[Details]]:
    """What the columns of attributes say of each span, such as `attributes.http.route`."""
    telling = {}
    for column in set(table.names) - set(columns.values()):
        key = re.sub(r"^(attributes|tags|meta|context)\.", "", column.casefold())
        if re.sub(r"[\W_]", "", key) == "tracestate":
            telling["w3c.tracestate"] = _labels(table, column)
        elif key in ("resource", "resource_name") and columns["operation"] == "name":  # Datadog's
            telling["resource.name"] = _labels(table, column)
        elif key in KEYS:
            telling[key] = _labels(table, column)
    if not telling:
        return np.zeros(len(table), np.int64), [Details()]
    kind = operation * (int(flags.max()) + 1) + flags
    for texts, codes in telling.values():
        _, rows, kind = np.unique(kind * len(texts) + codes, return_index=True, return_inverse=True)
    found = [
        details(
            names[operation[row]],
            int(flags[row]),
            {
                key: texts[codes[row]]
                for key, (texts, codes) in telling.items()
                if texts[codes[row]] != "null"
            },
        )
        for row in rows.tolist()
    ]
    return kind, [each or Details() for each in found]


def _labels(table: DataTable, column: str | None) -> tuple[list[str], Ints]:
    """A column's distinct texts, and each row's number among them."""
    if column is None:
        return [""], np.zeros(len(table), np.int64)
    return table.cells(column).labels()


def _ids(table: DataTable, column: str) -> tuple[list[str], Ints]:
    texts, codes = _labels(table, column)
    if "" in texts:
        row = int((codes == texts.index("")).argmax())
        raise table.error(row, f'"{column}" is empty, and every span needs that id.')
    return texts, codes


def _parent_ids(table: DataTable, column: str, ids: list[str]) -> Ints:
    """Each span's parent as an index into `ids`: -1 for none, and len(ids) for an unknown one."""
    numbers = {text: number for number, text in enumerate(ids)}

    def number(text: str) -> int:
        # A column of whole numbers with gaps in it is often saved as 12.0.
        known = numbers.get(text, numbers.get(text.removesuffix(".0")))
        if known is not None:
            return known
        return -1 if not text or _NO_PARENT.fullmatch(text) else len(ids)

    texts, codes = _labels(table, column)
    found: Ints = np.array([number(text) for text in texts])[codes]
    return found
