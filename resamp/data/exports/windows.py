"""Which records of a run `skip` and `until` keep, and whether what is kept starts unsteadily."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.data.columns.skipping import (
    NO_ORDER,
    Skip,
    duration,
    parse_seconds,
    parse_skip,
    positions,
    stated_start,
    warm_up_notice,
    within,
)
from resamp.data.exports.series import Export, Series
from resamp.data.grid import quoted
from resamp.inference.diagnostics.serial import is_sorted
from resamp.inference.diagnostics.warm_up import WarmUp, warm_up

_MOST_TESTED = 250_000  # records; a longer run is thinned, to spare time and memory
_HARMLESS = (0.95, 1.05)  # a judgement: a start within 5% of the rest is not worth a warning


@dataclass(frozen=True, eq=False)
class Window:
    kept: Mapping[str, Bools]  # for each series
    unsteady: Collection[str]  # the series whose start a warning speaks of, and which keep it
    notices: Sequence[Notice]


def window(export: Export, skip: str | None, until: str | None) -> Window:
    """Choose the records of a run that `skip` and `until` keep.

    Times are from the file's first record, and so is a warm-up, which all labels share.
    """
    asked = None if skip is None else parse_skip(skip)
    end = None if until is None else _end(until, asked)
    kept = {name: _stated(one, asked, end) for name, one in export.series.items()}
    if not any(own.any() for own in kept.values()):
        lasts = [float(one.times.max()) for one in export.series.values() if one.times is not None]
        span = f", which lasts {duration(max(lasts))}" if lasts else ""
        raise InputError(
            f"leaves no record of {export.name}{span}.", ("skip" if skip else "until",)
        )
    is_auto = asked is not None and asked.form == "auto"
    unsteady = set()
    notices: dict[str, tuple[Notice, list[str]]] = {}
    for together, found in _warm_ups(export, kept):
        if not is_auto and _HARMLESS[0] < found.ratio < _HARMLESS[1]:
            continue
        for one in together:
            if is_auto and found.settles:
                kept[one.name] = kept[one.name] & ~within(found, _clock(one))
            else:
                unsteady.add(one.name)
        notice = warm_up_notice(found, is_timed=together[0].times is not None, is_skipped=is_auto)
        names = notices.setdefault(notice.code, (notice, []))[1]
        names += [one.name for one in together if one.times is None]
    return Window(kept, unsteady, [_of_file(export, *each) for each in notices.values()])


def _end(until: str, skip: Skip | None) -> float:
    if (seconds := parse_seconds(until)) is None:
        raise InputError(f"must be a time such as 10min, not {quoted(until)}.", ("until",))
    if skip and skip.form == "seconds" and seconds <= skip.amount:
        message = 'must be later than "skip". Both are times from the first record.'
        raise InputError(message, ("until",))
    return seconds


def _stated(series: Series, skip: Skip | None, end: float | None) -> Bools:
    kept = np.ones(len(series.values), bool)
    if end is not None:
        if series.times is None:
            raise InputError("is a time, and these records have no times. Remove it.", ("until",))
        kept = series.times < end
    if skip and series.counts is not None:
        raise InputError(NO_ORDER, ("skip",))
    if skip and skip.form != "auto":
        kept &= ~stated_start(skip, len(kept), series.times, series.groups)
    return kept


def _clock(series: Series) -> Floats:
    return positions(len(series.values), series.groups) if series.times is None else series.times


def _warm_ups(export: Export, kept: Mapping[str, Bools]) -> list[tuple[list[Series], WarmUp]]:
    """Each set of series that starts unsteadily, with its warm-up.

    The labels of a load test ran side by side and are one set. Each benchmark is a set by itself.
    """
    ordered = [one for one in export.series.values() if one.counts is None]
    timed = [one for one in ordered if one.times is not None]
    sets = [[one] for one in ordered if one.times is None and not is_sorted(one.values)]
    if timed:
        sets.append(timed)
    found = []
    for together in sets:
        step = 1 + sum(len(one.values) for one in together) // _MOST_TESTED
        rows = [np.flatnonzero(kept[one.name])[::step].copy() for one in together]
        values = [one.values[own] for one, own in zip(together, rows, strict=True)]
        clocks = [_clock(one)[own] for one, own in zip(together, rows, strict=True)]
        if start := warm_up(values, clocks, len(sets)):
            found.append((together, start))
    return found


def _of_file(export: Export, notice: Notice, benchmarks: list[str]) -> Notice:
    """One warning for the file. The first benchmark's figures stand for the others'."""
    place = f"{export.name}, {benchmarks[0]}" if benchmarks else export.name
    message = f"{place}: {notice.message}"
    if len(benchmarks) > 1:
        message += f" The same goes for {listed(benchmarks[1:], 3)}."
    about = tuple({"series": name, "variant": name} for name in benchmarks)
    return replace(notice, message=message, about=about or notice.about)
