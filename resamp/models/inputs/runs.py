"""Opens a tool's run, and chooses its records as `where`, `since`, `skip` and `until` say."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resamp.core.arrays import Bools
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.data.exports.catalogue import read_export
from resamp.data.exports.series import Export, IsSummary, Series
from resamp.data.exports.windows import Window, window
from resamp.data.sources import once
from resamp.models.inputs.conflicts import may_be_series
from resamp.models.inputs.where import passing_rows
from resamp.spec.document import at_key
from resamp.spec.schema.inputs import FileInput


@dataclass(frozen=True, eq=False)
class Records:
    """The records that one input takes from a run."""

    series: Series  # those that `where` chose
    kept: Bools  # by `skip` and `until`
    starts_unsteadily: bool
    warming: Bools  # those that are kept, though a warning calls them the warm-up

    @property
    def used(self) -> Series:
        return self.series if self.kept.all() else self.series.take(self.kept)


@dataclass(frozen=True, eq=False)
class Run:
    """A load tester's or a benchmark's file, with the records kept of each series."""

    export: Export
    window: Window

    def records(self, name: str | None) -> Records:
        series = self.export.find(name)
        kept, is_unsteady = self.window.kept[series.name], series.name in self.window.unsteady
        warming = np.zeros_like(kept)
        if is_unsteady:
            warming[kept] = ~self._settled[series.name]
        return Records(series, kept, is_unsteady, warming)

    @cached_property
    def _settled(self) -> Mapping[str, Bools]:
        """Which of the kept records `skip: auto` would keep."""
        kept = self.window.kept
        series = {
            n: one.take(kept[n]) for n, one in self.export.series.items() if one.counts is None
        }
        return window(replace(self.export, series=series), "auto", None).kept


def read_run(given: FileInput, content_of: Callable[[str], bytes]) -> Run | None:
    """The input's run, or None if it is a plain table. `content_of` gives a file's bytes."""
    if not may_be_series(given):
        return None
    content = content_of(given.file)
    try:
        export = read_export(content, given.file, given.encoding, bool(given.where))
    except IsSummary:
        if given.where:  # which may pick rows of the summary, as a plain table
            return None
        raise
    if export is None:
        return None
    earlier = None
    if given.since is not None:
        with at_key("since"):
            earlier = read_export(content_of(given.since), given.since, given.encoding)
            if earlier is None:
                raise InputError(f"{given.since} is not a Prometheus scrape.")
    member = given.series if given.series in export.members else None
    whole = replace(export, series={member: export.members[member]}) if member else export
    choice = (id(export), id(earlier), member, repr(given.where), given.skip, given.until)
    return once(content, choice, lambda: _chosen(whole, earlier, given))


def _chosen(export: Export, earlier: Export | None, given: FileInput) -> Run:
    if earlier is not None:
        from resamp.data.exports.scrapes import since

        with at_key("since"):
            export = _keeping(export, since(export, earlier), f"came since {earlier.name}")
    if given.where:
        export = _keeping(export, _where(export, given), 'meets "where"')
    found = window(export, given.skip, given.until)
    left = {name: one for name, one in export.series.items() if found.kept[name].any()}
    export = _keeping(export, left, 'is left by "skip" and "until"')
    return Run(replace(export, notices=(*export.notices, *found.notices)), found)


def _keeping(export: Export, series: Mapping[str, Series], test: str) -> Export:
    """The run with these series, and a warning of the others, of which no record passed `test`."""
    if not series:
        raise InputError(f"no record of {export.name} {test}.")
    notices = export.notices
    if lost := [name for name in export.series if name not in series]:
        message = f"{export.name}: left out {listed(lost, 4)}, of which no record {test}."
        notices = (*notices, Notice(Code.LEFT_OUT, message))
    return replace(export, series=series, notices=notices)


def _where(export: Export, given: FileInput) -> dict[str, Series]:
    """The series that `where` leaves.

    It chooses records by the tool's fields or, if there are none, benchmarks by their settings.
    """
    from resamp.data.exports.parts import fields_table

    if export.fields is None or any(one.rows is None for one in export.series.values()):
        identities = export.identities.values()
        facts = [{"name": one.name, **one.settings, **one.parameters} for one in identities]
        names = list(export.series)
        table = passing_rows(given, fields_table(export.name, facts), None)
        return {names[row]: export.series[names[row]] for row in table.rows.tolist()}
    chosen = np.zeros(int(export.fields.rows.max()) + 1, bool)
    chosen[passing_rows(given, export.fields, None).rows] = True
    fixed, found = tuple(f"where.{field.lower()}=" for field in given.where), {}
    for name, series in export.series.items():
        if (own := chosen[export.fields.rows[series.rows]]).any():
            # A warning that asks for one of these fields has been heeded.
            notices = tuple(n for n in series.notices if not any(f in n.message for f in fixed))
            found[name] = replace(series.take(own), notices=notices)
    return found
