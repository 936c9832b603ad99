"""The tables `series` and `timeline`, which describe the runs that a model's inputs come from."""

from collections.abc import Iterator

import numpy as np

from resamp.data.cells.durations import convert, time_unit
from resamp.data.columns.skipping import positions
from resamp.models.inputs.runs import Records
from resamp.models.job import Job
from resamp.models.metrics import run_inputs
from resamp.report.model import Row, Table

_MOST_POINTS = 600  # of one series in a picture
_FEW_FAILURES = 30  # so few are all drawn, as a sample would miss them


def run_tables(job: Job) -> dict[str, Table]:
    runs = {name: job.runs[name] for name in run_inputs(job)}
    if not runs:
        return {}
    rows = [_facts(records) | {"input": name} for name, records in runs.items()]
    columns = "series n failed failed_share skipped duration start end input is_extra"
    tables = {"series": Table.of(columns, rows, title="Series", show="")}
    if job.for_plot:
        points = [point for name in runs for point in _timeline(job, name)]
        if points:
            columns = "series time value failed skipped record warm_up"
            tables["timeline"] = Table.of(columns, points, show="")
    return tables


def _facts(records: Records) -> Row:
    used = records.used
    start = end = duration = None
    if used.times is not None:
        start, end = float(used.times.min()), float(used.times.max())
        duration = end - start
    total = used.tally.total if used.tally else used.n
    return {
        "series": used.name,
        "n": used.n,
        "failed": used.failures,
        "failed_share": None if used.failures is None else used.failures / total,
        "skipped": records.series.n - used.n,
        "duration": duration,
        "start": start,
        "end": end,
        "is_extra": records.series.is_extra,
    }


def _timeline(job: Job, name: str) -> Iterator[Row]:
    """Evenly spaced records, so that what they show of values and failures is a fair sample."""
    records, given = job.runs[name], job.spec.inputs[name]
    metric = getattr(given, "metric", None)
    series = records.series if metric is None else records.series.of(metric)
    if series.counts is not None:  # a histogram has no order
        return
    values = series.values * getattr(given, "scale", 1.0)
    if (have := time_unit(series.unit or "")) and (want := time_unit(job.unit or "")):
        values = convert(values, have, want)
    clock = positions(len(values), None) if series.times is None else series.times
    order = np.argsort(clock, kind="stable")
    chosen = np.linspace(0, len(order) - 1, min(len(order), _MOST_POINTS)).round().astype(int)
    if series.failed is not None and series.failed.sum() <= _FEW_FAILURES:
        chosen = np.union1d(chosen, np.flatnonzero(series.failed[order]))
    for row in order[chosen].tolist():
        yield {
            "series": series.name,
            "time": None if series.times is None else float(series.times[row]),
            "value": float(values[row]),
            "failed": None if series.failed is None else bool(series.failed[row]),
            "skipped": not records.kept[row],
            "record": row + 1,
            "warm_up": bool(records.warming[row]),
        }
