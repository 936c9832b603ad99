"""Warnings about one input: rows that were skipped, and signs that it is misread."""

from collections.abc import Iterator

import numpy as np

from resamp.core.arrays import Floats, is_binary
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.data.cells.totals import ends_in_its_sum
from resamp.data.columns.pile_up import piled_at_maximum
from resamp.data.columns.raw import RawColumn
from resamp.data.columns.suspicions import (
    code_for_missing,
    ignored_count,
    ignored_entry,
    ignored_status,
)
from resamp.data.columns.timestamps import Timestamps
from resamp.data.tables import DataTable
from resamp.models.inputs.tables import named_columns
from resamp.spec.schema import Spec
from resamp.spec.schema.inputs import FileInput, Observed

_MAX_TIED_SHARE = 0.2  # a judgement: with more gaps of 0, the clock may be too coarse for a queue
_MAX_ZERO_SHARE = 0.01  # a judgement: so few unserved customers change the load by as little


def input_notices(spec: Spec, sample: RawColumn, values: Floats) -> Iterator[Notice]:
    """The warnings about one input. `values` are `sample.values()`."""
    yield from _reading_notices(sample, values)
    given = spec.inputs[sample.name]
    if sample.is_timestamps or not isinstance(given, Observed):
        return
    if isinstance(given, FileInput) and sample.table is not None:
        yield from _ignored_columns(spec, given, sample, sample.table, values)
    if sample.is_plain and given.censored_at is None and (pile := piled_at_maximum(values)):
        limit = f"{pile[1]:.15g} {sample.unit or ''}".strip()
        yield sample.notice(
            Code.PILED_AT_MAXIMUM,
            f"{pile[0]:,} of {len(values):,} values pile up at the maximum, as timeouts and units "
            "still running do. If they are only lower limits, the answer is too low: set "
            f'"censored_at: {limit}".',
        )
    if sample.table is not None and (code := code_for_missing(values)) is not None:
        yield sample.notice(
            Code.POSSIBLE_MISSING_CODE,
            f"{np.count_nonzero(values == code):,} of {len(values):,} values are {code:g}, and no "
            'other is negative. If that means "not measured", empty those cells, or leave them out '
            'with a range in "where".',
        )
    if 2**53 < values[0] < np.inf and np.ptp(values) < values[0] / 10:  # as ns since 1970 are
        yield sample.notice(
            Code.ROUNDED_VALUES,
            f"numbers this large are held only to the nearest {np.spacing(values[0]):,.0f}, so a "
            "difference of two may be off by more than that. If they are times in a file, "
            '"start" and "end" give the durations exactly.',
        )
    if sample.holds_means and needs_single_operations(spec):
        yield sample.notice(
            Code.MEANS_OF_ITERATIONS,
            "each value is a mean over many iterations, so it varies less than one operation "
            "does. Quantiles, deadlines, maxima and waits are those of such means.",
        )
    may_leave = spec.queue is not None and sample.name in spec.queue.services_with_losses
    zeros = np.count_nonzero(values == 0) if may_leave and sample.is_plain else 0
    if zeros > _MAX_ZERO_SHARE * len(values):
        yield sample.notice(
            Code.ZERO_SERVICE,
            f"{zeros:,} of {len(values):,} service times are 0. If those customers were never "
            'served, the load is too low: choose the served rows of this input with "where".',
        )


def needs_single_operations(spec: Spec) -> bool:
    """Whether the answer depends on more of an input than its mean."""
    formulas = " ".join([spec.system or "", *spec.nodes.values()])
    beyond_mean = any(target.kind not in ("mean", "failed") for target in spec.target_list)
    return beyond_mean or spec.queue is not None or "(" in formulas


def _ignored_columns(
    spec: Spec, given: FileInput, sample: RawColumn, table: DataTable, values: Floats
) -> Iterator[Notice]:
    others = [x for x in spec.inputs.values() if isinstance(x, FileInput) and x.file == given.file]
    names = named_columns(given) | {other.column for other in others if other.column}
    used = {sample.column, *table.all_named(names)}
    says_status = sample.upper is not None or given.event or given.censored or given.censored_at
    may_be_lives = not says_status and not is_binary(values)
    if may_be_lives and (status := ignored_status(table, used)):
        yield sample.notice(
            Code.IGNORED_STATUS,
            f'{table.name} has a column "{status[0]}" that is not used, so every value counts '
            f'as exact. If it marks units still running or timeouts, add "{status[1]}".',
        )
    ends = np.asarray(sample.cells)
    if sample.upper is not None:
        ends = np.where(np.isinf(sample.upper), ends, sample.upper)
    if given.entry is None and (entry := ignored_entry(table, used, ends, bool(says_status))):
        yield sample.notice(
            Code.IGNORED_ENTRY,
            f'{table.name} has a column "{entry}" that is not used, so every unit counts as '
            "watched from new. If it holds the age at which watching began, lives come out too "
            f'long: add "entry: {entry}".',
        )
    if given.count is None and (count := ignored_count(table, used)):
        yield sample.notice(
            Code.IGNORED_COUNT,
            f'{table.name} has a column "{count}" that is not used, so each row counts once. '
            f'If it holds the number of units in each row, add "count: {count}".',
        )


def _reading_notices(sample: RawColumn, values: Floats) -> Iterator[Notice]:
    rows, empty, lost = len(sample.kept), ~sample.filled, sample.filled & ~sample.kept
    if sample.counts is not None:  # a row of no units is no loss
        empty, lost = empty & (sample.counts != 0), lost & (sample.counts != 0)
    yield from sample.notices
    if count := np.count_nonzero(empty):
        only_at_end = sample.table is not None and empty[-count:].all()
        advice = "That is harmless if the column is just shorter. " if only_at_end else ""
        yield sample.notice(
            Code.MISSING_VALUES,
            f"skipped {count} of {rows} values as empty or NA ({sample.place(empty)}). {advice}"
            "If they stand for slow or failed measurements, the answer is too hopeful.",
        )
    if count := np.count_nonzero(lost):
        yield sample.notice(
            Code.MISSING_VALUES,
            f"skipped {count} of {rows} rows that lack the time or an accompanying value "
            f"({sample.place(lost)}).",
        )
    if isinstance(sample.cells, Timestamps):
        yield from _timestamp_notices(sample, sample.cells, values)
    elif sample.table and sample.is_plain and len(values) > 3 and ends_in_its_sum(values):
        last = sample.table.place(int(sample.order()[-1]))
        yield sample.notice(
            Code.POSSIBLE_TOTAL,
            f"the last value ({sample.table.name}, {last}) is the sum of all the others. If it "
            "is a total, delete it.",
        )
    if _may_start_with_header(sample, values):
        yield sample.notice(
            Code.POSSIBLE_HEADER,
            "the first line is a lone 0, and was read as a value. If it is the header that pandas "
            'writes for an unnamed Series, set "header: 1".',
        )


def _may_start_with_header(sample: RawColumn, values: Floats) -> bool:
    table = sample.table
    if table is None or table.names != ["1"] or sample.is_timestamps or len(values) < 2:
        return False
    return bool(table.lines[0] == 1 and table.grid.row(0) == ["0"] and values[1:].all())


def _timestamp_notices(sample: RawColumn, times: Timestamps, gaps: Floats) -> Iterator[Notice]:
    if times.remark:
        yield sample.notice(Code.TIMESTAMPS_ASSUMED, times.remark)
    ticks = times.ticks[times.present]
    if early := np.count_nonzero(ticks[1:] < ticks[:-1]):
        yield sample.notice(
            Code.UNSORTED_ROWS,
            f"{early} of {len(ticks)} rows are earlier than the row before, so the rows were "
            "sorted by time, each with its other columns.",
        )
    if (ties := np.count_nonzero(gaps == 0)) > _MAX_TIED_SHARE * len(gaps):
        yield sample.notice(
            Code.TIED_TIMES,
            f"{ties} of {len(gaps)} gaps are 0, and count as arrivals at the same instant. If "
            "the clock is just coarse, waits will come out too long; log finer times.",
        )
