"""Leaves out the start of an input that is a list, or a column of a plain table."""

import numpy as np

from resamp.core.errors import InputError
from resamp.data.cells.durations import convert
from resamp.data.columns.forms import with_counts
from resamp.data.columns.raw import RawColumn
from resamp.data.columns.skipping import NO_ORDER, skipped
from resamp.data.columns.timestamps import Timestamps


def without_start(sample: RawColumn, skip: str) -> RawColumn:
    """The sample less the start that `skip` names.

    The rows that are left out keep their places, so that paired inputs stay in step.
    """
    is_binned = (
        sample.upper is not None
        and (np.isfinite(sample.upper) & (sample.upper > np.asarray(sample.cells))).any()
    )
    if is_binned or (sample.counts is not None and (sample.counts > 1).any()):
        raise InputError(NO_ORDER, ("skip",))
    rows, values, times = sample.order(), sample.values(), None
    if isinstance(sample.cells, Timestamps) and len(values):
        elapsed = np.append(0.0, np.cumsum(values))
        times = convert(elapsed, sample.unit, "s") if sample.unit else None
        values = np.append(values, np.median(values))  # each row with the gap that follows it
    groups = None if sample.groups is None else sample.groups[rows]
    left_out, notices = skipped(skip, values, times, groups)
    sample.adopt(notices)
    if not left_out.any():
        return sample
    counts = np.ones(len(sample.kept)) if sample.counts is None else sample.counts.copy()
    counts[rows[left_out]] = 0
    return with_counts(sample, counts)
