"""Histograms in Prometheus' text format, and in OpenMetrics.

See https://prometheus.io/docs/instrumenting/exposition_formats. A bucket counts the observations
that are at most its label `le`.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from resamp.data.cells.durations import time_unit
from resamp.data.exports.files import ExportFile, Head
from resamp.data.exports.parts import histogram, identity
from resamp.data.exports.series import Format, Series

_TYPE = r"# TYPE \S+ (counter|gauge|histogram|summary|untyped|unknown)\s*$"
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_LABEL = re.compile(rf"([\w.]++|{_QUOTED})\s*=\s*({_QUOTED})")
_SAMPLE = re.compile(
    rf'\s*(?P<metric>[^\s{{"#]+)_(?P<part>bucket|sum)\s*(?:\{{(?P<labels>(?:[^"}}]|{_QUOTED})*+)\}})?'
    r"\s*(?P<value>(?<=[\s}])\S+)"
)
_QUOTED_NAME = re.compile(r'^\s*\{\s*"([^\s{"#]+)"\s*(?:,|(?=\}))')  # as Prometheus 3 writes a.b
_STATED_UNIT = re.compile(
    r'# (?:UNIT|HELP) "?([^\s"]+)"?\s(?:.*?\bin\s|)((?:nano|micro|milli)?seconds)\b'
)
_STARTED = re.compile(r"\s*process_start_time_seconds(?:\{.*\})?\s+(\S+)")
_DAMAGED = 'It is cut short or damaged: counts must rise to a bucket le="+Inf". Scrape it again.'
_NO_BUCKETS = (
    "Counters, gauges and a summary's quantiles are not samples. Record the times in a histogram."
)


def _is_text(head: Head) -> bool:
    return head.has_line("# TYPE", _TYPE) or head.has_line("_bucket", r'\S+_bucket[{"].*\ble="')


def _read(file: ExportFile) -> Iterator[Series]:
    buckets: dict[tuple[str, frozenset[tuple[str, str]]], dict[float, float]] = defaultdict(dict)
    names: dict[object, str] = {}  # with the labels in the order first written
    sums, described = {}, {}
    for number, written in file.lines():
        line = _QUOTED_NAME.sub(r"\1{", written)
        if about := _STATED_UNIT.match(line):
            described[about[1]] = about[2]
        elif start := _STARTED.match(line):
            file.started = _finite(start[1])
        elif sample := _SAMPLE.match(line):
            labels = dict(_LABEL.findall(sample["labels"] or ""))
            bound = labels.pop("le", "").strip('"')
            key = sample["metric"], frozenset(labels.items())
            listed = ",".join(f"{name}={text}" for name, text in labels.items())
            names.setdefault(key, f"{key[0]}{{{listed}}}" if labels else key[0])
            if sample["part"] == "sum":
                sums[key] = sample["value"]
            elif bound:
                edge = (
                    math.inf if bound.lower().lstrip("+") == "inf" else file.number(bound, number)
                )
                if edge in buckets[key]:
                    raise file.error("this bucket came before. Keep only the last scrape.", number)
                buckets[key][edge] = file.number(sample["value"], number)
        elif re.match(r'\s*(\{"[^"]*_bucket"|[^\s#]+_bucket\{)', line):
            file.bad_line(number, "this bucket lacks its closing brace or its count.")
    if not buckets:
        file.leave_out("all", _NO_BUCKETS)
    for key, counts in buckets.items():
        metric, name = key[0], names[key]
        edges, cumulative = np.array(sorted(counts.items())).T
        if edges[-1] < math.inf or (np.diff(cumulative, prepend=0) < 0).any():
            file.leave_out(name, _DAMAGED)
            continue
        if not cumulative[-1]:
            file.leave_out(name, "Nothing was observed there.")
            continue
        total = _finite(sums.get(key, ""))
        # As histogram_quantile has it, a first bucket with a positive bound starts at 0.
        least = 0 if edges[0] > 0 and (total or 0) >= 0 else -math.inf
        mean = None if total is None else total / cumulative[-1]
        unit = _unit(metric) or time_unit(described.get(metric, ""))
        own = identity(metric, {label.strip('"'): text[1:-1] for label, text in key[1]})
        series = histogram(name, np.append(least, edges), cumulative, unit, mean)
        yield replace(series, identity=own)


def _finite(text: str) -> float | None:
    """The finite number that a text holds, or None, as for a histogram's sum that is NaN."""
    return float(text) if re.fullmatch(r"-?\d+\.?\d*([eE][-+]?\d\d?)?", text[:99]) else None


def _unit(metric: str) -> str | None:
    """The unit that ends a metric's name, by Prometheus's convention, or None."""
    word = re.split("[_.]", metric)[-1]
    return "B" if word == "bytes" else time_unit(word) if word.endswith("s") else None


TEXT = Format(
    "Prometheus",
    _is_text,
    _read,
    lambda file, reading: "Its numbers are running counts of buckets, not observations.",
    is_cumulative=True,
)
