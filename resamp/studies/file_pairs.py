"""The series that `compare` sets side by side: those of two data files, or of one."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.version import __version__
from resamp.core.wording import listed
from resamp.data.cells.durations import time_unit
from resamp.data.exports.directions import rate_factor
from resamp.data.exports.identity import matches
from resamp.data.exports.scrapes import contains
from resamp.data.exports.series import EmptyRun, Export, Identity
from resamp.report.model import Report, Table
from resamp.spec.document import Document
from resamp.spec.overrides import with_settings
from resamp.spec.python_values import sha256_of
from resamp.studies.data_files import FileSeries, OpenedData, for_every_input, measured, open_data
from resamp.studies.documents import with_defaults
from resamp.studies.gates import offences
from resamp.studies.implied_specs import root_specs

_Series = dict[str, FileSeries]


@dataclass(frozen=True)
class Sides:
    """The two specs that `compare OLD NEW` runs or, for data files, two for each series."""

    old: Document
    new: Document
    series: Mapping[str, tuple[Document, Document]] = field(default_factory=dict)  # of data files
    notices: tuple[Notice, ...] = ()
    lost: Mapping[str, str] = field(default_factory=dict)  # what became of the old file's others
    is_apart: bool = False  # they are measurements that were not taken in turns


class AllLost(InputError):
    """The error for a new file that has none of the old file's series.

    It is bad input, unless a --fail-if gate turns it into a failure.
    """

    def __init__(self, message: str, old: Iterable[str]) -> None:
        super().__init__(message)
        self.lost = dict.fromkeys(old, "is missing")

    def report(self) -> Report:
        """The report of the failed gate, for --fail-if worse."""
        summary = [f"The gate did not pass: {listed(offences(['worse'], (), self.lost))}."]
        warnings = [Notice(Code.UNMATCHED_SERIES, self.message)]
        meta = {"version": __version__, "command": "compare", "passed": False}
        tables = {"comparison": Table.of("variant target verdict", (), show="")}
        return Report(tables, summary, warnings, meta, passed=False)


def two_files(old: str, new: str, settings: Mapping[str, Any]) -> Sides:
    before, after = (root_specs(file, with_defaults("compare", settings)) for file in (old, new))
    if not before and not after:
        return _series_of(old, new, settings)
    if not before or not after:
        raise InputError(f"only {old if before else new} holds traces. Give two files of one kind.")
    series = {name: (first, after[name]) for name, first in before.items() if name in after}
    _require_common(series, {old: before, new: after})
    lost = {name: "is missing" for name in before if name not in after}
    notices = unmatched_notices(
        (old, list(lost)), (new, [name for name in after if name not in before])
    )
    return Sides(*next(iter(series.values())), series, tuple(notices), lost, is_apart=True)


def one_file(file: str, settings: Mapping[str, Any]) -> Sides:
    """The sides for comparing each series of one data file with its first series."""
    data = None if root_specs(file, settings) else open_data(file, settings)
    if data is None or len(found := measured(data.inputs)) < 2:
        message = "compare needs a second data file to set beside this one, or --each."
        raise InputError(message, place=file)
    (base, first), *others = found.items()
    series = {name: _specs(file, first, file, own, settings) for name, own in others}
    notice = Notice(
        Code.FIRST_IS_BASE, f"each series of {file} is compared with the first, {base}."
    )
    # The labels of a load test ran side by side, and so may have the columns of a table.
    is_apart = isinstance(data.content, Export) and data.content.series[base].times is None
    return Sides(*next(iter(series.values())), series, (notice,), is_apart=is_apart)


def _series_of(old: str, new: str, settings: Mapping[str, Any]) -> Sides:
    first = open_data(old, settings)
    try:
        second = open_data(new, settings)
    except EmptyRun as error:
        raise AllLost(error.message, measured(first.inputs)) from None
    # What each file holds, before a scrape loses the series that gained nothing.
    held = matches(_identities(first), _identities(second))
    notices: list[Notice] = []
    if _contains(second, first, settings):
        second = _since(new, old, settings, notices)
    elif _contains(first, second, settings):
        first = _since(old, new, settings, notices)
    before, after = measured(first.inputs), measured(second.inputs)
    names = {ours: theirs for ours, theirs in held.items() if ours in before and theirs in after}
    failed = second.content.failed if isinstance(second.content, Export) else ()
    lost = {name: "is missing" for name in before if name not in held}
    if len(before) == len(after) == 1 and not held:
        (ours,), (theirs,) = before, after
        names = {ours: theirs}
        if _are_named_for_good(first, second):
            message = f"{old} has only {ours} and {new} only {theirs}, so those two are compared."
            notices.append(Notice(Code.UNMATCHED_SERIES, message))
        else:
            lost = {}
            before, after = _by_units_in_names(before, after, notices)
    lost |= {name: "failed" for name, one in _identities(first).items() if one.name in failed}
    _require_common(names, {old: before, new: after})
    series = {
        theirs: _specs(old, before[ours], new, after[theirs], settings)
        for ours, theirs in names.items()
    }
    notices += unmatched_notices(
        (old, [name for name in before if name not in names and name not in held]),
        (new, [name for name in after if name not in names.values()]),
    )
    return Sides(*next(iter(series.values())), series, tuple(notices), lost, is_apart=True)


def _identities(data: OpenedData) -> dict[str, Identity]:
    known = data.content.identities if isinstance(data.content, Export) else {}
    return {name: known.get(name, Identity(name)) for name in measured(data.inputs)}


def _are_named_for_good(first: OpenedData, second: OpenedData) -> bool:
    """Whether series of different names in these files must be different things.

    A command, a URL or a column's name may change between runs of one thing.
    """
    ours, theirs = first.content, second.content
    if not (isinstance(ours, Export) and isinstance(theirs, Export)) or ours.tool != theirs.tool:
        return False
    return ours.tool != "hyperfine" and not any("://" in name for name in first.inputs)


def _contains(later: OpenedData, earlier: OpenedData, settings: Mapping[str, Any]) -> bool:
    if any(str(key).split(".")[-1] == "since" for key in settings):
        return False
    ours, theirs = later.content, earlier.content
    return isinstance(ours, Export) and isinstance(theirs, Export) and contains(ours, theirs)


def _since(
    later: str, earlier: str, settings: Mapping[str, Any], notices: list[Notice]
) -> OpenedData:
    message = (
        f"{later} contains {earlier}, as a later scrape of one process does, so only what it "
        "gained is compared. If they are two processes, add --set since=null."
    )
    notices.append(Notice(Code.SCRAPE_SUBTRACTED, message))
    return open_data(later, {**settings, "since": earlier})


def _require_common(common: Mapping[str, object], files: Mapping[str, Mapping[str, Any]]) -> None:
    if not common:
        holdings = ", and ".join(f"{file} has {listed(own, 3)}" for file, own in files.items())
        old = next(iter(files))
        raise AllLost(
            f"the files have no series in common. {holdings}. To pair them yourself, start from "
            f'"resamp init {old}".',
            files[old],
        )


def unmatched_notices(*files: tuple[str, list[str]]) -> Iterator[Notice]:
    """A warning for each file, or table, of the series that it alone has."""
    for file, alone in files:
        if alone:
            message = f"only {file} has {listed(alone, 50)}, so it is not compared."
            yield Notice(Code.UNMATCHED_SERIES, message)


def _specs(
    old: str, first: FileSeries, new: str, second: FileSeries, settings: Mapping[str, Any]
) -> tuple[Document, Document]:
    """The spec of each side. Times and rates are in the old one's unit."""
    is_time = time_unit(first.unit or "") and time_unit(second.unit or "")
    unit = first.unit if is_time or rate_factor(second.unit, first.unit) else second.unit

    def spec(word: str, file: str, series: FileSeries, unit: str | None) -> Document:
        data = {"unit": unit, "inputs": {word: series.input}, "system": word}
        document = Document(data, file, sha256=sha256_of(data))
        return with_settings(document, for_every_input(settings))

    return spec("old", old, first, first.unit), spec("new", new, second, unit)


def _by_units_in_names(
    before: _Series, after: _Series, notices: list[Notice]
) -> tuple[_Series, _Series]:
    """Both files' lone series, in the units that their names end in, as time_ms and time_s do."""
    ((ours, first),), ((theirs, second),) = before.items(), after.items()
    units = [time_unit(re.split(r"[\W_]+", name.rstrip(")]"))[-1]) for name in (ours, theirs)]
    if None in units or units[0] == units[1] or first.unit or second.unit:
        return before, after
    first, second = (
        replace(series, input={"unit": unit, **series.input}, unit=unit)
        for series, unit in zip((first, second), units, strict=True)
    )
    message = f"by their names, {ours} was read in {units[0]} and {theirs} in {units[1]}."
    notices.append(Notice(Code.UNITS_FROM_NAMES, message))
    return {ours: first}, {theirs: second}


def paired(sides: Sides) -> Sides:
    """The sides with both inputs in each spec, listed under `paired`."""
    series = {name: _paired(*specs) for name, specs in sides.series.items()}
    old, new = next(iter(series.values())) if series else _paired(sides.old, sides.new)
    return replace(sides, old=old, new=new, series=series, is_apart=False)


def _paired(old: Document, new: Document) -> tuple[Document, Document]:
    def spec(own: Document, word: str) -> Document:
        inputs = {"old": _only_input(old, own.folder), "new": _only_input(new, own.folder)}
        data = {**own.data, "inputs": inputs, "system": word, "paired": [["old", "new"]]}
        return replace(own, data=data, sha256=sha256_of([old.sha256, new.sha256, word]))

    return spec(old, "old"), spec(new, "new")


def _only_input(document: Document, folder: Path) -> Any:
    """The entry of the input that is the whole system, with its file's path from `folder`."""
    inputs = document.data.get("inputs")
    if not isinstance(inputs, dict) or list(inputs) != [document.data.get("system")]:
        raise InputError(
            "this pairs the values of two series. For traces it has no meaning. For a system, put "
            'both measurements in one spec, list them under "paired", and write a variant.',
            place="--paired",
        )
    (given,) = inputs.values()
    if isinstance(given, dict) and "file" in given and folder != document.folder:
        return {**given, "file": os.path.relpath(document.folder / str(given["file"]), folder)}
    return given
