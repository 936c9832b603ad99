"""Adds censoring, counts, bins or groups to a column of observations, and checks them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.core.errors import suggestion
from resamp.core.wording import listed
from resamp.data.cells.labels import matching_labels, near_misses
from resamp.data.columns.raw import RawColumn
from resamp.data.grid import TextCells, quoted

_MAX_UNITS = 2**53  # above which a float no longer counts exactly


def censor(sample: RawColumn, rows: Bools) -> RawColumn:
    """The sample, with the values of these rows as lower limits only."""
    if not rows.any():
        return sample
    upper = np.asarray(sample.cells) if sample.upper is None else sample.upper
    return replace(sample, upper=np.where(rows, np.inf, upper))


def censor_at(sample: RawColumn, limit: float) -> RawColumn:
    """The sample, with each value at or above `limit` known only to have reached it."""
    values = np.asarray(sample.cells)
    return censor(replace(sample, cells=np.minimum(values, limit)), values >= limit)


def with_status(sample: RawColumn, censored: Floats, key: str) -> RawColumn:
    """The sample with a status in each row: 1 if it is censored, 0 if exact, NaN if not given."""
    if (blank := np.isnan(censored) & sample.kept).any():
        raise sample.error(
            blank.argmax(),
            f'the status that "{key}" reads is empty, so the value could be exact or censored. '
            "Fill it in, or list null among the states.",
        )
    if sample.upper is not None and (clash := np.isinf(sample.upper) & (censored == 0)).any():
        raise sample.error(
            clash.argmax(), f'the value is marked as a lower limit, but "{key}" says it is exact.'
        )
    return censor(sample, censored == 1)


def in_states(cells: TextCells, states: Sequence[str]) -> tuple[Floats, str]:
    """1 where the cell is one of `states`, else 0, or NaN if empty; and any doubt about them."""
    texts, codes = cells.factorized()
    flags = np.array([np.nan if _is_blank(text) or text == "NA" else 0.0 for text in texts])
    if "" in states:
        flags[np.isnan(flags)] = 1
    found = dict(zip(states, matching_labels(states, texts), strict=True))
    flags[[at for indices in found.values() for at in indices]] = 1
    alike = set(near_misses(texts, flags == 1))  # which must not pass for the opposite state
    flags[[text in alike for text in texts]] = 1
    if absent := [state for state, indices in found.items() if state and not indices]:
        names = listed(map(quoted, absent))
        return flags[codes], f"no row has the state {names}. {suggestion(absent[0], texts[:1000])}"
    return flags[codes], ""


def _is_blank(label: str) -> bool:
    """Whether a label is missing. "None" and "NA" could be names."""
    return label.lower() in ("", "nan", "null", "<na>", "n/a", "#n/a")


def with_counts(sample: RawColumn, counts: Floats) -> RawColumn:
    if (blank := np.isnan(counts) & sample.filled).any():
        raise sample.error(blank.argmax(), "the count is empty. Write 0 if there are no units.")
    if (wrong := (counts < 0) | (counts > np.floor(counts))).any():
        row = wrong.argmax()
        raise sample.error(
            row, f"the count is {counts[row]:.15g}, and must be a whole number, 0 or more."
        )
    if np.nansum(np.minimum(counts, 2 * _MAX_UNITS)) > _MAX_UNITS:
        raise sample.error(np.nanargmax(counts), "the counts add up to over the limit of 9e15.")
    return replace(sample, counts=counts)


def with_groups(sample: RawColumn, cells: TextCells) -> RawColumn:
    labels, groups = cells.labels()
    is_blank = np.array([_is_blank(label) for label in labels])
    if (blank := is_blank[groups] & sample.kept).any():
        raise sample.error(blank.argmax(), "the group is empty. Name it in every row.")
    return replace(sample, groups=groups)


def with_entry(sample: RawColumn, entry: Floats) -> RawColumn:
    """The sample, with the age at which each row came under watch. At 0, it always was."""
    low = np.asarray(sample.cells)
    high = low if sample.upper is None else sample.upper
    if (blank := np.isnan(entry) & sample.kept).any():
        raise sample.error(
            blank.argmax(), "the entry is empty. Write 0 for a unit that was watched from new."
        )
    if (negative := (entry < 0) & sample.kept).any():
        row = negative.argmax()
        raise sample.error(row, f"the entry is {entry[row]:.15g}, and an age cannot be negative.")
    entry = np.where(entry > 0, entry, -np.inf)
    if (late := np.where(np.isinf(high), entry > low, entry >= high) & sample.kept).any():
        row = late.argmax()
        end = low[row] if np.isinf(high[row]) else high[row]
        raise sample.error(
            row,
            f"the entry, {entry[row]:.15g}, is not before the end of that life or watch, "
            f"{end:.15g}. Both must be ages, counted from when the unit was new.",
        )
    return replace(sample, cells=np.maximum(low, entry), entry=entry)


def as_bins(lows: RawColumn, high: Floats) -> RawColumn:
    """Rows that lie in (low, high]. An edge that is NaN is open, and equal edges are exact."""
    low = np.asarray(lows.cells)
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if (wrong := (low > high) | (np.isinf(low) & (low == high))).any():
        row = wrong.argmax()
        raise lows.error(
            row, f"the bin is reversed: low is {low[row]:.15g} and high is {high[row]:.15g}."
        )
    empty = np.isinf(low) & np.isinf(high)
    return replace(lows, cells=np.where(empty, np.nan, low), upper=high)


def require_no_overlap(bins: RawColumn) -> None:
    """Refuse bins that overlap.

    A bin may repeat, and a row that is open above is a unit withdrawn, which overlaps none.
    """
    assert bins.upper is not None
    low, high = np.asarray(bins.cells), bins.upper
    rows = np.flatnonzero(bins.filled & np.isfinite(high))
    rows = rows[np.lexsort((high[rows], low[rows]))]
    before, after = rows[:-1], rows[1:]
    repeats = (low[before] == low[after]) & (high[before] == high[after])
    if (overlaps := (low[after] < high[before]) & ~repeats).any():
        first, second = before[overlaps.argmax()], after[overlaps.argmax()]
        raise bins.error(
            second,
            f"the bin from {low[second]:.15g} to {high[second]:.15g} overlaps the one from "
            f"{low[first]:.15g} to {high[first]:.15g}. Give each unit in one bin only; if the "
            "counts are cumulative, give their differences. If units were inspected on different "
            'schedules, add "fit: weibull".',
        )
