"""Reads one input from a load tester's or a benchmark's run."""

from dataclasses import replace

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.data.columns.forms import censor, with_counts
from resamp.data.columns.raw import RawColumn
from resamp.data.exports.series import Export, Series
from resamp.models.inputs.runs import Records
from resamp.spec.schema.inputs import FileInput


def from_export(
    name: str, given: FileInput, export: Export, records: Records, unit: str | None
) -> RawColumn:
    """The rows of the input's series. `unit` is the one that the input states."""
    series = records.series if given.metric is None else records.series.of(given.metric)
    if unit and series.unit and unit != series.unit:
        raise InputError(
            f"{export.name} states its own unit, {series.unit}. Remove this key; the unit at the "
            "top of the spec is that of the results.",
            ("unit",),
        )
    sample = RawColumn(
        name,
        series.values,
        series.unit or unit,
        upper=series.upper,
        counts=series.counts,
        groups=series.groups,
        holds_means=series.is_mean,
    )
    sample.notices += export.notices  # these name the file, and so are given once for all series
    sample.adopt(series.notices)
    if not records.kept.all():
        # A row of no units keeps its place, so that paired inputs stay in step.
        sample = with_counts(sample, records.kept.astype(float))
    if series.failed is None:
        if given.failures not in (None, "keep"):
            what = "does not say which requests failed" if series.tally else "records no failures"
            raise InputError(f"{export.name} {what}. Remove this key.", ("failures",))
        if series.failures:
            sample.notices.append(_kept_failures(name, series))
        return sample
    used = records.used
    if not used.failures:
        return sample
    if given.failures == "censor":
        return censor(sample, series.failed)
    if given.failures != "drop":
        sample.notices.append(_kept_failures(name, used))
        return sample
    if used.failures == used.n:
        return _all_failed(sample, used)
    message = f"{_count(name, used)} and are left out, so the answer is for those that succeeded."
    sample.notices.append(Notice(Code.FAILURES_DROPPED, message))
    return with_counts(sample, (records.kept & ~series.failed).astype(float))


def _all_failed(sample: RawColumn, used: Series) -> RawColumn:
    """The sample of a label whose requests all failed: each time is only known to be 0 or more.

    So no gate passes, and the other labels still get their answers.
    """
    message = (
        f"all {used.n:,} requests of {used.name} failed, so nothing is known of how long one that "
        "succeeds would take."
    )
    sample.notices.append(sample.notice(Code.ALL_FAILED, message))
    rows = len(sample.kept)
    return censor(replace(sample, cells=np.zeros(rows)), np.ones(rows, bool))


def _count(name: str, series: Series) -> str:
    total = series.tally.total if series.tally else series.n
    return f"{name}: {series.failures:,} of {total:,} requests failed"


def _kept_failures(name: str, series: Series) -> Notice:
    remedy = (
        "The file does not say which they are."
        if series.failed is None
        else 'Set "failures: drop" to leave them out, or "failures: censor" if each would have '
        "taken at least that long, as after a timeout."
    )
    return Notice(
        Code.FAILED_REQUESTS,
        f"{_count(name, series)}, and their times count like any other, though an error often "
        f"returns early. {remedy}",
    )
