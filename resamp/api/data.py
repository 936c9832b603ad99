"""Arrays, lists, Series and DataFrames, as the specs that they stand for."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.inference.diagnostics.dependence import significant, spearman_tests
from resamp.models.inputs.unpaired import move_together
from resamp.spec.document import Document
from resamp.spec.overrides import with_settings
from resamp.spec.python_values import plain_data, sha256_of
from resamp.studies.data_files import FileSeries, for_every_input, identifiers
from resamp.studies.file_pairs import Sides, unmatched_notices
from resamp.studies.implied_specs import EachSeries, system_spec

Settings = Mapping[str, Any]


def is_data(source: object) -> bool:
    """Whether a source is observations in memory, and not a spec (a dict) or a path."""
    return not isinstance(source, str | os.PathLike | Mapping)


@dataclass(frozen=True)
class Columns:
    """Observations by name: a DataFrame's columns, or one array."""

    values: dict[str, Any]
    is_table: bool
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, data: Any) -> "Columns":
        if hasattr(data, "columns"):
            return cls._of_table(data)
        if not (hasattr(data, "__array__") or isinstance(data, list | tuple | range)):
            raise InputError(
                "give observations as an array, a list, a Series or a DataFrame, or a spec as a "
                f"path or a dict, and not as a {type(data).__name__}."
            )
        own = getattr(data, "name", None)
        name = own if isinstance(own, str) and own else "values"
        return cls({name: _copied(data, name)}, False)

    @classmethod
    def _of_table(cls, frame: Any) -> "Columns":
        names = [str(name) for name in frame.columns]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise InputError(f"the table has two columns called {listed(repeated)}. Rename one.")
        columns = {str(name): _copied(frame[name], str(name)) for name in frame.columns}
        kept = {name: values for name, values in columns.items() if _holds_numbers(values)}
        if not kept:
            raise InputError("the table has no column of numbers or durations.")
        others = [name for name in columns if name not in kept]
        message = (
            f"{listed(others)}: left out, as they hold no numbers or durations. To answer for each "
            "of their groups, use groupby."
        )
        return cls(kept, True, (Notice(Code.UNUSED_INPUT, message),) if others else ())

    def document(self, settings: Settings, paired: bool = False) -> Document:
        """The spec that combines the columns by `system`, if that is set, or takes each alone."""
        words = identifiers(self.values)
        if "system" in settings:
            found = {name: FileSeries({"values": own}) for name, own in self.values.items()}
            document = system_spec("", found, for_every_input(settings))
            used = list(document.data["inputs"])
            return with_settings(document, {"paired": [used]} if paired and used[1:] else {})
        parts = {name: _document(words[name], own, settings) for name, own in self.values.items()}
        if not self.is_table:
            return next(iter(parts.values()))
        data = {"series": {name: part.data for name, part in parts.items()}}
        return EachSeries(data, sha256=sha256_of(data), parts=parts)

    def dependence(self, document: Document, *, is_a_side: bool = False) -> list[Notice]:
        """A warning if a system takes as independent some columns that move together.

        Where the table is one side of a comparison, the keyword `paired` would pair the two sides,
        so the warning names the spec's key instead.
        """
        inputs, words = document.data.get("inputs", {}), identifiers(self.values)
        used = [name for name in self.values if words[name] in inputs]
        if len(used) < 2 or document.data.get("paired"):
            return []
        columns = {name: _as_floats(self.values[name]) for name in used}
        if not (found := significant(spearman_tests(columns, ()))):
            return []
        overrides = {"paired": [[words[name] for name in used]]}
        remedy = f"pass overrides={overrides}" if is_a_side else "pass paired=True"
        return [move_together(found, remedy)]


def sides(old: Columns, new: Columns, settings: Settings) -> tuple[Sides, tuple[Notice, ...]]:
    """What `compare` sets side by side, and the warnings about the columns of either side."""
    if old.is_table != new.is_table:
        raise InputError("compare takes two arrays or two tables, and not one of each.")
    of_old, of_new = list(old.notices), list(new.notices)
    if "system" in settings:
        both = Sides(old.document(settings), new.document(settings))
        of_old += old.dependence(both.old, is_a_side=True)
        of_new += new.dependence(both.new, is_a_side=True)
    elif old.is_table:
        both = _column_by_column(old, new, settings)
    else:
        [ours], [theirs] = old.values.values(), new.values.values()
        both = Sides(_document("old", ours, settings), _document("new", theirs, settings))
    notices = [each if each in of_new else each.led_by("the old table") for each in of_old]
    notices += [each.led_by("the new table") for each in of_new if each not in of_old]
    return both, tuple(notices)


def _column_by_column(old: Columns, new: Columns, settings: Settings) -> Sides:
    """Each column of the old table against the new table's column of that name."""
    series = {
        name: (_document("old", own, settings), _document("new", new.values[name], settings))
        for name, own in old.values.items()
        if name in new.values
    }
    if not series:
        raise InputError(
            f"the tables have no column in common. The old has {listed(old.values)}, and the new "
            f"has {listed(new.values)}."
        )
    lost = {name: "is missing" for name in old.values if name not in series}
    added = [name for name in new.values if name not in series]
    notices = unmatched_notices(("the old table", list(lost)), ("the new table", added))
    return Sides(*next(iter(series.values())), series, tuple(notices), lost)


def _document(name: str, values: Any, settings: Settings) -> Document:
    data = {"inputs": {name: {"values": values}}, "system": name}
    return with_settings(Document(data, sha256=sha256_of(data)), for_every_input(settings))


def _copied(values: Any, name: str) -> Any:
    """A copy of the values, since the caller may change them before the report is plotted."""
    plain = plain_data(values, ("inputs", name))
    return plain.copy() if isinstance(plain, np.ndarray) else plain


def _holds_numbers(values: Any) -> bool:
    if values.dtype != object:
        return bool(values.dtype.kind in "biufm")
    return all(item is None or isinstance(item, int | float | np.number) for item in values)


def _as_floats(values: Any) -> Any:
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    return np.array(
        [np.nan if v is None else v for v in values] if values.dtype == object else values, float
    )
