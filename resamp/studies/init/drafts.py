"""What `init` lists for each kind of data file, and the spec that it drafts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.data.cells.durations import time_unit
from resamp.data.columns.suspicions import ignored_count, ignored_status
from resamp.data.exports.series import Export, Series
from resamp.data.tables import DataTable
from resamp.models.inputs import tables
from resamp.models.inputs.conflicts import require_consistent_keys
from resamp.report.model import Row
from resamp.spec.document import Document
from resamp.spec.schema.inputs import FileInput
from resamp.studies.data_files import FileSeries, identifiers, measured
from resamp.studies.implied_specs import root_spec, series_spec, system_spec
from resamp.studies.init.queue_offer import clock_columns, likeliest_duration, queue_offer
from resamp.studies.init.spec_text import entry

if TYPE_CHECKING:
    from resamp.models.traces.start import Contents

_MOST_HINTS = 50  # about a screen of inputs; the table lists them all


@dataclass
class Draft:
    """What `init` reports and writes."""

    kind: str  # of file, as a phrase
    rows: list[Row]
    spec: Document
    hints: dict[str, list[str]] = field(default_factory=dict)  # comments, by the spec's section
    notices: list[Notice] = field(default_factory=list)
    noun: str = "series"  # what the rows are
    remarks: list[str] = field(default_factory=list)  # to end the summary
    has_figures: bool = True  # if the rows are only names, the terminal does not list them all


def from_export(
    file: str, export: Export, found: Mapping[str, FileSeries], settings: Mapping[str, Any]
) -> Draft:
    """The draft for a load tester's or a benchmark's file. `found` holds its series."""
    rows = [
        {"series": name, "n": one.n, "unit": one.unit, "mean": _mean(one), "failed": one.failures}
        for name, one in export.series.items()
    ]
    spec = _spec(file, found, next(iter(found)), settings)
    hints = _other_inputs(found, spec)
    if any(row["failed"] for row in rows):
        hints.append(
            'Failed requests count like others. Add "failures: drop", or censor, to an input.'
        )
    return Draft(f"{export.tool} results", rows, spec, {"inputs": hints}, list(export.notices))


def from_table(
    file: str, table: DataTable, found: Mapping[str, FileSeries], settings: Mapping[str, Any]
) -> Draft:
    """The draft for a plain table. `found` holds its numeric columns."""
    rows, problems = [], []
    for name, one in found.items():
        try:
            rows.append({"series": name, **_column_facts(table, one)})
        except InputError as error:
            problems.append(error)
    if not rows:
        raise problems[0]
    units = {row["series"]: row["unit"] for row in rows}
    keys = _suggested_keys(table, FileInput.model_validate(found[rows[0]["series"]].input))
    offered = {name: found[name] for name in units if name not in keys}
    clocks = clock_columns(table)
    duration = likeliest_duration(found, [row for row in rows if row["series"] in offered], clocks)
    first = duration["series"] if duration else next(iter(measured(offered) or units))
    if "system" not in settings:
        found = {**found, first: replace(found[first], unit=units[first])}
    spec = _spec(file, found, first, settings)
    hints = _other_inputs(offered, spec)
    notices = [*table.notices, *(Notice(Code.UNREAD_COLUMN, error.message) for error in problems)]
    if keys and (first not in keys or _has_bins(table)):
        given = {"file": file} if _has_bins(table) else found[first].input
        line = entry(identifiers(found)[first], given)[:-1] + f", {', '.join(keys.values())}}}"
        advice = f"Columns seem to mark censoring, counts or bins ({listed(keys)}). If so, write:"
        hints[:0] = [advice, line]
        notices.append(Notice(Code.SUGGESTED_KEYS, f"{advice} {line}"))
    draft = Draft("a table", rows, spec, {"inputs": hints}, notices)
    if offer := queue_offer(found, clocks, duration):
        draft.hints[""] = offer
        draft.remarks.append(
            "If the rows are arrivals, the comments at its end find how many servers they need."
        )
    return draft


def from_traces(
    file: str, traces: "Contents", settings: Mapping[str, Any], digests: dict[str, str]
) -> Draft:
    """The draft for a file of traces: the spec of one root operation, with the others as hints."""
    from resamp.models.traces.start import example_keys

    rows = [
        {"series": r.name, "n": r.n, "unit": r.spec["unit"], "mean": r.mean, "failed": r.failed}
        for r in traces.roots
    ]
    first, *others = sorted(traces.roots, key=lambda root: root.name != settings.get("traces.root"))
    hints = [f"{entry('root', root.name)}  # {root.n} traces" for root in others[:_MOST_HINTS]]
    hints += [entry(key, value) for key, value in example_keys(first.spec, digests).items()]
    spec = root_spec(file, first.spec, first.n, settings)
    return Draft(f"traces, as {traces.format}", rows, spec, {"traces": hints}, traces.notices)


def _mean(series: Series) -> float | None:
    """The exact mean, or None for a histogram that does not state it."""
    if series.upper is not None:
        return series.stated_mean
    return float(np.average(series.values, weights=series.counts))


def _column_facts(table: DataTable, series: FileSeries) -> Row:
    """A column's size, its unit and, if every value is exact, its mean."""
    given = FileInput.model_validate(series.input)
    require_consistent_keys(given)
    unit = time_unit(given.unit or "")
    sample = tables.from_table("", given, table, unit, unit)
    values = sample.values()
    counts = np.ones(len(values)) if sample.counts is None else sample.counts[sample.order()]
    is_exact = len(values) and sample.upper is None and given.censored_at is None
    mean = float(np.average(values, weights=counts)) if is_exact else None
    return {"n": int(counts.sum()), "unit": sample.unit, "mean": mean}


def _has_bins(table: DataTable) -> bool:
    return table.has("low") and table.has("high")


def _suggested_keys(table: DataTable, given: FileInput) -> dict[str, str]:
    """Unused columns that seem to describe the rows, each with the key that would read it."""
    used = table.all_named(tables.named_columns(given) - {given.column})
    keys = {}
    if _has_bins(table) and given.low is None:
        keys = {table.names[table.find(edge)]: f"{edge}: {edge}" for edge in ("low", "high")}
    if status := ignored_status(table, used):
        keys[status[0]] = status[1]
    if count := ignored_count(table, used):
        keys[count] = entry("count", count)
    return keys


def _spec(
    file: str, found: Mapping[str, FileSeries], first: str, settings: Mapping[str, Any]
) -> Document:
    if "system" in settings:
        return system_spec(file, found, settings)
    return series_spec(file, identifiers(found)[first], found[first], settings)


def _other_inputs(found: Mapping[str, FileSeries], spec: Document) -> list[str]:
    words = identifiers(found)
    used = spec.data["inputs"]
    lines = [
        entry(words[name], one.input) for name, one in found.items() if words[name] not in used
    ]
    more = len(lines) - _MOST_HINTS
    return [*lines[:_MOST_HINTS], f"... and {more} more."] if more > 0 else lines
