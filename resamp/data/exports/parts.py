"""Helpers that the tools' readers share, to name series and to build them from rows or bins."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.data.cells.durations import convert
from resamp.data.columns.timestamps import read_times
from resamp.data.exports.files import ExportFile
from resamp.data.exports.series import Identity, Series
from resamp.data.grid import Grid, quoted
from resamp.data.tables import Column, DataTable

NO_NAME = "(no name)"


def distinct_names(entries: Sequence[tuple[str, Mapping[str, Any]]]) -> list[str]:
    """Each name, with the parameters that tell it from its namesakes, or else with a number."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for name, parameters in entries:
        for key, value in parameters.items():
            seen[name, key].add(str(value))
    names, uses = [], Counter[str]()
    for name, parameters in entries:
        differing = ", ".join(f"{k}={v}" for k, v in parameters.items() if len(seen[name, k]) > 1)
        full = str(name or NO_NAME) + (f" ({differing})" if differing else "")
        uses[full] += 1
        names.append(full if uses[full] == 1 else f"{full} #{uses[full]}")
    return names


def identity(
    name: str, parameters: Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Identity:
    """A benchmark's `Identity`, with each value as text and the unstated ones left out."""
    own, others = (
        {key: _as_text(value) for key, value in each.items() if value is not None}
        for each in (parameters, settings or {})
    )
    return Identity(str(name), own, others)


def kept_apart(found: Iterable[Series], kind: str) -> list[Series]:
    """Drop an ending such as " (transaction)" from series' names, unless two would then clash."""
    series, ending = {one.name: one for one in found}, f" ({kind})"
    named = []
    for name, one in series.items():
        plain = name.removesuffix(ending)
        own = Identity(plain, {} if plain == name else {"kind": kind})
        named.append(replace(one, name=name if plain in series else plain, identity=own))
    return named


def by_process(series: Series, sizes: Sequence[int]) -> Series:
    """The series with a group for each process, which gave so many of its values in turn."""
    sizes = [size for size in sizes if size]
    if len(sizes) > 1:
        is_independent = max(sizes) == 1 and series.counts is None
        groups = np.repeat(np.arange(len(sizes)), sizes)
        return series if is_independent else replace(series, groups=groups)
    message = (
        "all the values come from one process, so the interval leaves out how much processes "
        "differ, which is often more. Run several forks or processes."
    )
    return replace(series, notices=(*series.notices, Notice(Code.ONE_PROCESS, message)))


def histogram(
    name: str, edges: Floats, cumulative: Floats, unit: str | None, mean: float | None
) -> Series:
    """The bins between `edges` that hold anything, from the count up to each upper edge."""
    counts = np.diff(cumulative, prepend=0)
    filled = counts > 0
    return Series(
        name,
        edges[:-1][filled],
        unit,
        upper=edges[1:][filled],
        counts=counts[filled],
        stated_mean=mean,
        notices=histogram_notices(mean, unit),
    )


def histogram_notices(mean: float | None, unit: str | None) -> tuple[Notice, ...]:
    if mean is None:
        return ()
    stated = f"{mean:g} {unit or ''}".strip()
    message = f"a histogram's bins only bound the mean. The file itself gives it as {stated}."
    return (Notice(Code.HISTOGRAM_MEAN, message),)


def rows_by_label(table: DataTable, column: Column) -> dict[str, Ints]:
    """The rows that hold each text of a column. Both keep the file's order."""
    labels, codes = table.cells(column).labels()
    keys = codes.astype(np.min_scalar_type(len(labels)))  # small keys sort by radix
    ends = np.cumsum(np.bincount(keys, minlength=len(labels)))
    return dict(zip(labels, np.split(np.argsort(keys, kind="stable"), ends)[:-1], strict=True))


def filled_numbers(table: DataTable, column: Column) -> Floats:
    values = table.numbers(column).values
    if (empty := np.isnan(values)).any():
        name = quoted(table.names[table.find(column)])
        raise table.error(int(empty.argmax()), f"{name} is empty. Correct or delete the row.")
    return values


def is_false(table: DataTable, column: Column) -> Bools:
    """Which cells of a column of true and false are false."""
    texts, codes = table.cells(column).factorized()
    for code, text in enumerate(texts):
        if text.lower() not in ("true", "false"):
            name = quoted(table.names[table.find(column)])
            raise table.error(
                int(np.argmax(codes == code)),
                f"{name} must be true or false, not {quoted(text)}. Correct or delete the row.",
            )
    return np.array([text.lower() == "false" for text in texts])[codes]


def record_times(table: DataTable, column: Column, unit: str | None) -> Floats | None:
    """Each row's time in seconds, from dates or from numbers in `unit`. None if any is unread."""
    if isinstance(column, str) and not table.columns_named(column):
        return None
    try:
        times = read_times(table, table.find(column), unit, None, None)
    except InputError:  # only `skip` and `until` need them, and say so
        return None
    if times.unit is None or not times.present.all():
        return None
    return convert(np.asarray(times.ticks, float), times.unit, "s")


def iso_seconds(text: object) -> float:
    """A time such as 2026-01-01T00:00:00.5Z in seconds since 1970, or NaN if it is none."""
    try:
        return datetime.fromisoformat(str(text)).timestamp()
    except (ValueError, OverflowError, OSError):
        return math.nan


class Request(NamedTuple):
    """One record of a load test that is read line by line."""

    name: str
    milliseconds: float
    failed: bool
    kind: str = ""  # such as its group or its method, by which namesakes may differ
    time: float = math.nan  # in seconds, from any origin
    fields: Mapping[str, Any] | None = None  # as the tool names them, for `where`


def request_series(
    file: ExportFile, requests: Iterable[Request], kinds: str = "", also: str = ""
) -> Iterator[Series]:
    """A series for each name. `kinds` is the tool's word for what `Request.kind` holds.

    `also` is another of the fields, by which requests of one name may differ.
    """
    values, times, failed = array("d"), array("d"), array("b")
    rows: dict[str, array[int]] = defaultdict(lambda: array("q"))
    kinds_of: dict[str, set[str]] = defaultdict(set)
    others_of: dict[str, set[str]] = defaultdict(set)
    fields = []
    for row, request in enumerate(requests):
        values.append(request.milliseconds)
        times.append(request.time)
        failed.append(request.failed)
        rows[request.name].append(row)
        kinds_of[request.name].add(request.kind)
        if request.fields and request.fields.get(also):
            others_of[request.name].add(str(request.fields[also]))
        if file.keeps_fields:
            fields.append(request.fields or {})
    if fields:
        file.fields = fields_table(file.name, fields)
    whole = Series(
        "",
        np.array(values),
        "ms",
        failed=np.array(failed, bool),
        times=np.array(times),
        rows=np.arange(len(values)) if fields else None,
    )
    for name, own in rows.items():
        notices = pooled(kinds, kinds_of[name]) + pooled(f"{also}s", others_of[name])
        series = replace(whole.take(np.array(own), name), notices=notices)
        is_timed = series.times is not None and np.isfinite(series.times).all()
        yield series if is_timed else replace(series, times=None)


def pooled(kinds: str, found: Collection[str], field: str = "") -> tuple[Notice, ...]:
    """A warning, if the requests of one name are of several kinds, which `field` tells apart."""
    if len(found) < 2:
        return ()
    field = field or kinds.removesuffix("s")
    message = (
        f"it pools the requests of this name in the {kinds} {listed(map(quoted, sorted(found)))}. "
        f"Choose one with --set where.{field}=NAME."
    )
    return (Notice(Code.POOLED_SERIES, message),)


def fields_table(name: str, records: Sequence[Mapping[str, Any]]) -> DataTable:
    """A table with a row for each record, and a column for each key that any of them has."""
    names = list(dict.fromkeys(key for record in records for key in record))
    # The last cell keeps a record with no fields from being dropped as a blank row.
    rows = ([*(_as_text(record.get(key)) for key in names), "."] for record in records)
    grid = Grid.of(enumerate(rows, 1), "record")
    return DataTable(name, [*names, ""], True, grid, np.arange(len(grid)), ".")


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
