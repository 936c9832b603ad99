"""k6's `--out csv` and `--out json`: https://grafana.com/docs/k6/latest/results-output."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from resamp.data.exports.files import ExportFile, Head
from resamp.data.exports.parts import (
    Request,
    filled_numbers,
    iso_seconds,
    record_times,
    request_series,
    rows_by_label,
)
from resamp.data.exports.series import Format, PlainReading, Series
from resamp.data.tables import DataTable

_HTTP, _GRPC = "http_req_duration", "grpc_req_duration"
_RECORD_TYPE = re.compile(r'"type":\s*"(Metric|Point)"')
_TAGS = ("name", "url", "expected_response", "error_code", "status", "method", "group", "scenario")
_STAGE = re.compile(r"::(setup|teardown)(::|$)")
# https://grafana.com/docs/k6/latest/using-k6/metrics/reference
_BUILT_IN = re.compile(
    r"(http_req|grpc_|ws_|browser_)|(checks|data_(sent|received)|(dropped_)?iterations|vus(_max)?"
    r"|(iteration|group)_duration)$"
)
_NO_TREND = (
    'It looks like a rate or a counter. Read it with "column: metric_value, where: '
    '{metric_name: NAME}".'
)
_NO_REQUESTS = (
    f"It has no {_HTTP} or {_GRPC}. Read another metric with "
    '"column: metric_value, where: {metric_name: NAME}", or in JSON with '
    '"column: data.value, where: {metric: NAME, type: Point}".'
)


class _Point(NamedTuple):
    metric: str
    value: float
    time: float
    tags: Mapping[str, Any]


def _is_csv(head: Head) -> bool:
    return head.has_columns("metric_name", "timestamp", "metric_value") and (
        head.has_columns("extra_tags") or _HTTP in head.text
    )


def _is_json(head: Head) -> bool:
    return head.has_keys("metric", "data") and bool(_RECORD_TYPE.search(head.text))


def _read_csv(file: ExportFile) -> list[Series]:
    whole = file.table(["metric_name", "metric_value"])
    tables = {
        metric: whole.take(rows)
        for metric, rows in rows_by_label(whole, "metric_name").items()
        if metric in (_HTTP, _GRPC) or not _BUILT_IN.match(metric)
    }
    trends: dict[str, str | None] = {}
    for metric in [metric for metric in tables if metric not in (_HTTP, _GRPC)]:
        # The CSV file does not say what kind a metric is. A rate is 0 or 1, as most counters are.
        if np.isin(filled_numbers(tables[metric], "metric_value"), (0, 1)).all():
            file.leave_out(metric, _NO_TREND)
            del tables[metric]
        else:
            trends[metric] = None
    points = (point for metric, own in tables.items() for point in _csv_points(file, metric, own))
    return _series(file, points, trends)


def _csv_points(file: ExportFile, metric: str, table: DataTable) -> Iterator[_Point]:
    names = table.names if file.keeps_fields else _TAGS
    tags = {tag: table.texts(tag) for tag in names if tag and table.has(tag)}
    times = record_times(table, "timestamp", None)
    for row, value in enumerate(filled_numbers(table, "metric_value").tolist()):
        time = math.nan if times is None else times[row]
        yield _Point(metric, value, time, {tag: texts[row] for tag, texts in tags.items()})


def _read_json(file: ExportFile) -> list[Series]:
    with file.layout():
        trends = {
            record["metric"]: "ms" if record["data"].get("contains") == "time" else None
            for record in file.json_lines(b'"trend"')
            if record["type"] == "Metric" and record["data"].get("type") == "trend"
            if not _BUILT_IN.match(record["metric"])
        }
        points = [_json_points(file, "_req_duration", (_HTTP, _GRPC))]
        points += [_json_points(file, metric, (metric,)) for metric in trends]
        return _series(file, chain(*points), trends)


def _json_points(file: ExportFile, word: str, metrics: Collection[str]) -> Iterator[_Point]:
    for record in file.json_lines(word.encode()):
        if record["metric"] in metrics and record["type"] != "Metric":  # which only declares it
            data = record["data"]
            value = file.numbers([data["value"]], record["metric"])[0]
            tags = data.get("tags") or {}
            yield _Point(record["metric"], value, iso_seconds(data.get("time")), tags)


def _series(
    file: ExportFile, points: Iterable[_Point], trends: Mapping[str, str | None]
) -> list[Series]:
    """A series for each request's name, and for each of the script's own `trends` in its unit."""
    found = list(request_series(file, _requests(file, points), "methods", "scenario"))
    if not found:
        file.leave_out("all", _NO_REQUESTS)
    return [
        replace(one, unit=trends[one.name], failed=None, is_extra=True)
        if one.name in trends
        else one
        for one in found
    ]


def _requests(file: ExportFile, points: Iterable[_Point]) -> Iterator[Request]:
    for metric, value, time, tags in points:
        file.start = min(file.start, time)
        if stage := _STAGE.match(str(tags.get("group"))):
            file.leave_out(f"what {stage[1]}() did", "It runs once, outside the test.")
        elif metric in (_HTTP, _GRPC):
            # gRPC's status 0 is OK.
            failed = _failed(tags) if metric == _HTTP else str(tags.get("status") or 0) != "0"
            name = str(tags.get("name") or tags.get("url") or metric)
            yield Request(name, value, failed, str(tags.get("method") or ""), time, tags)
        else:
            yield Request(metric, value, False, "", time, tags)


def _failed(tags: Mapping[str, Any]) -> bool:
    """Whether a request failed: by its tag expected_response, or else by its status or error."""
    if (expected := str(tags.get("expected_response", "")).lower()) in ("true", "false"):
        return expected == "false"
    return bool(tags.get("error_code")) or str(tags.get("status"))[:1] in ("0", "4", "5")


def _misread(file: ExportFile, reading: PlainReading) -> str | None:
    if reading.takes("metric_value", "value") and not reading.chooses_by("metric_name", "metric"):
        return "Its rows mix all the metrics: times, counts and bytes."
    return None


CSV = Format("k6", _is_csv, _read_csv, _misread)
JSON = Format("k6", _is_json, _read_json, _misread)
