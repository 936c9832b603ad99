"""`resamp tails`: how heavy each input's tail is, and whether its mean can be trusted."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from resamp.core.errors import InputError
from resamp.data.sources import read_bytes
from resamp.data.traces.files import holds_traces
from resamp.heavy_tails.index import LEVEL
from resamp.models.job import Job
from resamp.models.on_off import on_off_periods
from resamp.report.model import Report, Row, Table
from resamp.report.numbers import percent
from resamp.studies.data_files import FileSeries, file_inputs, is_data_file, measured
from resamp.studies.documents import Source
from resamp.studies.tails.inputs import examine
from resamp.studies.tails.series import on_off_rows

_COLUMNS = {  # of each table, after `input`
    "tail": "method alpha lower upper k threshold note",
    "verdict": "n tail mean variance alpha lower upper text",
    "hurst": "method hurst lower upper theory note",
    "bursts": "window windows mean most dispersion p_value",
    "fits": "dist shape scale aic delta_aic log_likelihood",
    "moments": "n sample_mean sample_variance mean variance alpha",
    "convergence": "n mean variance normal_lower normal_upper stable_lower stable_upper",
    "mass": "count count_share mass_share",
    "excess": "threshold count mean_excess",
    "hazard": "low high count hazard",
    "sample_size": "digits n lower upper by_variance",
    "hill": "k threshold alpha lower upper",
    "survival": "x survival",
}
_TITLES = {  # of the tables that the terminal shows
    "tail": f"Tail index, with {percent(LEVEL)} intervals: P(X > x) falls as x^-alpha",
    "hurst": "Hurst exponent: 0.5 for independent values, nearer 1 for long memory",
    "bursts": "Arrivals per window: their dispersion, variance over mean, is 1 if they are Poisson",
    "fits": "Fits to all the values above 0: the lowest AIC is the best",
    "convergence": f"The running moments, and where each limit law puts {percent(LEVEL)} of means",
}


def run(job: Job) -> Report:
    if not job.inputs:
        raise InputError(
            "tails examines a spec's inputs, and this has none. Add an inputs section."
        )
    for name, given in job.spec.tails.on_off.items():
        on_off_periods(job, name, given)
    rows: dict[str, list[Row]] = {table: [] for table in _COLUMNS}
    report = Report({})
    for name, given in job.spec.tails.on_off.items():
        hurst, notices, sentence = on_off_rows(job, name, given)
        rows["hurst"] += [{"input": name, **row} for row in hurst]
        report.warnings += notices
        report.summary.append(sentence)
    for number, (name, sample) in enumerate(job.inputs.items(), 1):
        tables, notices = examine(job, sample)
        for table, found in tables.items():
            rows[table] += [{"input": name, **row} for row in found]
        report.warnings += notices
        report.summary.append(f"{name}: {tables['verdict'][0]['text']}")
        job.progress("inputs", number, len(job.inputs))
    lead = "input " if len({row["input"] for row in rows["hurst"]}) > 1 else ""
    for table, columns in _COLUMNS.items():
        title = _TITLES.get(table, "")
        show = lead + columns.removesuffix(" log_likelihood") if title else ""
        report.sheets[table] = Table.of(f"input {columns}", rows[table], title=title, show=show)
    return report


def as_spec(source: Any, column: str | None) -> Source:
    """The spec that `tails` runs on: the source itself, or one made from a data file or array."""
    if not (isinstance(source, str | os.PathLike) and _is_data(Path(source))):
        if column is not None:
            raise InputError(
                "this picks a column of a data file. In a spec, each input has its own column.",
                place="--column",
            )
        if isinstance(source, str | os.PathLike | Mapping):
            return source
        return {"inputs": {"values": source}}
    file = os.fspath(source)
    if column is not None:
        return {"inputs": {column: {"file": file, "column": column}}}
    is_traces = holds_traces(read_bytes(Path(), file))
    found = _span_durations(file) if is_traces else measured(file_inputs(file))
    spec: dict[str, Any] = {"inputs": {name: series.input for name, series in found.items()}}
    if len(units := {series.unit for series in found.values()}) == 1 and None not in units:
        spec["unit"] = units.pop()
    return spec


def _span_durations(file: str) -> dict[str, FileSeries]:
    """The columns of durations in a table of spans. Its ids and clock times have no tail."""
    found = {}
    with suppress(InputError):  # nested JSON is no table
        found = {name: one for name, one in file_inputs(file).items() if "duration" in name.lower()}
    if not found:
        raise InputError(
            "this holds traces, and tails needs a table with a column of durations. If it has "
            'one, give --column. For the latency of whole traces, run "resamp estimate".',
            place=file,
        )
    return found


def _is_data(path: Path) -> bool:
    """Whether a path is a data file. A pipe or a missing file is, unless it ends as a spec."""
    return is_data_file(path) or not (path.is_file() or path.suffix.lower() in (".yaml", ".yml"))
