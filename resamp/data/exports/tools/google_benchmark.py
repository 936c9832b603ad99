"""Google Benchmark's JSON, CSV and console table: https://google.github.io/benchmark."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.data.cells.durations import convert, not_a_time_unit, time_unit
from resamp.data.exports.directions import direction_of
from resamp.data.exports.files import ExportFile, Head
from resamp.data.exports.parts import distinct_names, identity
from resamp.data.exports.series import Format, Metric, PlainReading, Series
from resamp.data.grid import quoted

_Run = Mapping[str, Any]  # a record as the JSON has it
_COLUMNS = ("name", "iterations", "real_time", "cpu_time", "time_unit")
_METRICS = {
    "cpu_time": None,  # in the unit of real_time
    "allocs_per_iter": "allocs/op",
    "bytes_per_second": "B/s",
    "items_per_second": "items/s",
}
_TEXT_HEADER = r"Benchmark +Time +CPU +Iterations"
_TEXT_ROW = re.compile(r"(\S.*?) +([\d.e+-]++) +([num]?s) +[\d.e+-]++ +\3 +(\d{1,18})(?!\S)")
_ROUNDED = Notice(
    Code.ROUNDED_TIMES, "the console rounds its times to one digit. Run with --benchmark_out=FILE."
)
_ONLY_AGGREGATES = (
    "Only aggregates were written. Run again without --benchmark_report_aggregates_only."
)


def _is_json(head: Head) -> bool:
    return head.has_keys("benchmarks", "real_time", "cpu_time") or head.has_keys(
        "context", "num_cpus", "benchmarks"
    )


def _read_json(file: ExportFile) -> Iterator[Series]:
    with file.json() as document:
        yield from _series(file, document["benchmarks"])


def _read_csv(file: ExportFile) -> Iterator[Series]:
    table = file.table(_COLUMNS)
    columns: dict[str, Sequence[Any]] = {name: table.texts(name) for name in ("name", "time_unit")}
    columns |= {name: table.numbers(name).values.tolist() for name in ("iterations", "real_time")}
    if table.has("error_occurred"):
        columns["error_occurred"] = [x.lower() == "true" for x in table.texts("error_occurred")]
    columns["skipped"] = [not text for text in table.texts("real_time")]
    columns |= {name: table.numbers(name).values.tolist() for name in _METRICS if table.has(name)}
    rows = zip(*columns.values(), strict=True)
    return _series(file, [dict(zip(columns, row, strict=True)) for row in rows])


def _read_text(file: ExportFile) -> Iterator[Series]:
    runs: list[_Run] = []
    for number, coloured in file.lines():
        line = re.sub(r"\x1b\[[\d;]*m", "", coloured)
        if row := _TEXT_ROW.match(line[:2000]):
            time, count = file.number(row[2], number), int(row[4])
            runs.append(
                {"name": row[1], "real_time": time, "time_unit": row[3], "iterations": count}
            )
        elif " ERROR OCCURRED" in line:
            runs.append({"name": line.partition(" ERROR")[0].strip(), "error_occurred": True})
    for series in _series(file, runs):
        is_coarse = series.values.min() < 0.01  # the console shows three decimals at most
        yield replace(series, notices=(_ROUNDED,)) if is_coarse else series


def _series(file: ExportFile, runs: Sequence[_Run]) -> Iterator[Series]:
    by_name = {run["name"]: run for run in runs}
    repetitions, aggregated = defaultdict(list), []
    for run in runs:
        if run.get("error_occurred") or run.get("skipped"):
            file.leave_out(run["name"], "A run that failed or was skipped has no time.")
            file.failed += [run["name"]] if run.get("error_occurred") else []
        elif not _is_aggregate(run, by_name):
            family = run.get("family_index", 0), run.get("per_family_instance_index", 0)
            repetitions[run["name"], family].append(run)
        elif run["name"].endswith("_mean"):
            aggregated.append(run["name"].removesuffix("_mean"))
    measured = {name: at for at, (name, _) in reversed(list(enumerate(repetitions)))}
    for name in aggregated:
        if name not in measured:
            file.leave_out(name, _ONLY_AGGREGATES)
    # Namesakes are numbered in the order of their registration, even if their runs were shuffled.
    keys = sorted(repetitions, key=lambda key: (measured[key[0]], key[1]))
    for name, key in zip(distinct_names([(name, {}) for name, _ in keys]), keys, strict=True):
        own = repetitions[key]
        stated = [run.get("time_unit", "ns").strip() for run in own]
        units = [time_unit(word) or "" for word in stated]
        if not all(units):
            raise file.error(
                f"has a row {quoted(name)}: {not_a_time_unit(stated[units.index('')])}"
            )
        times = file.numbers([run["real_time"] for run in own], name)
        values = np.array([convert(t, u, units[0]) for t, u in zip(times, units, strict=True)])
        yield Series(
            name,
            values,
            units[0],
            metrics=_metrics(own, units[0]),
            identity=identity(key[0], {}),
            is_mean=any(run.get("iterations") != 1 for run in own),
        )
    if keys:
        file.one_process("To see that too, time the program with resamp measure.")


def _metrics(runs: Sequence[_Run], unit: str) -> dict[str, Metric]:
    found = {}
    for name, own_unit in _METRICS.items():
        values = np.array([run.get(name, np.nan) for run in runs], float)
        if np.isfinite(values).all():
            found[name] = Metric(values, own_unit or unit, direction_of(name))
    return found


def _is_aggregate(run: _Run, by_name: Mapping[str, _Run]) -> bool:
    """Whether a row is a statistic of other rows, such as their mean.

    JSON says so since version 1.5. Otherwise such a row is named NAME_statistic, and has as many
    iterations as the row NAME_mean.
    """
    if "run_type" in run:
        return bool(run["run_type"] == "aggregate")
    stem, _, statistic = run["name"].rpartition("_")
    if statistic in ("BigO", "RMS"):
        return True
    if f"{stem}_mean" not in by_name or f"{stem}_stddev" not in by_name:
        return False
    in_step = run.get("iterations") == by_name[f"{stem}_mean"].get("iterations")
    is_repeated = f"{run['name']}_stddev" in by_name
    return not is_repeated and (in_step or statistic in ("mean", "median", "stddev", "cv"))


def _misread(file: ExportFile, reading: PlainReading) -> str | None:
    has_aggregates = b"_stddev" in file.content
    if has_aggregates and not reading.chooses_by("name", "run_type", "aggregate_name"):
        return "Its rows include aggregates (mean, median and stddev), which are not runs."
    units = set(re.findall(rb'"time_unit":\s*"(\w+)"', file.content))
    is_time = reading.takes("real_time", "cpu_time")
    return reading.wrong_unit(units.pop().decode()) if is_time and len(units) == 1 else None


_TOOL = "Google Benchmark"
JSON = Format(_TOOL, _is_json, _read_json, _misread)
CSV = Format(_TOOL, lambda head: head.has_columns(*_COLUMNS), _read_csv, _misread)
TEXT = Format(_TOOL, lambda head: head.has_line("Iterations", _TEXT_HEADER), _read_text, _misread)
