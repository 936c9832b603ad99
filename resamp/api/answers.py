"""One row of a report as a small typed value, and the search for it by a key."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from resamp.core.errors import Notice
from resamp.core.targets import Target
from resamp.core.wording import listed
from resamp.report.table import Row, Table


@dataclass(frozen=True)
class Estimate:
    """What the measurements say about one target. A figure that they cannot give is NaN.

    Attributes
    ----------
    target : str
        Such as "mean" or "p95".
    estimate, lower, upper : float
        The estimate and its confidence limits. A limit that is open is infinite.
    level : float
        The confidence level of the interval.
    se : float
        The standard error.
    unit : str or None
    warnings : tuple
        Those of the report that concern this answer, each with a `code` and a `message`.
    """

    target: str
    estimate: float
    lower: float
    upper: float
    level: float
    se: float
    unit: str | None
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class Comparison:
    """How one target differs between a base and a variant, which may be an old and a new sample.

    Attributes
    ----------
    target : str
        Such as "mean" or "p95".
    verdict : str
        "lower", "higher", "equivalent" or "undecided", said of the variant.
    base, value : float
        The base's estimate and the variant's.
    difference, lower, upper : float
        Variant − base, and its confidence limits.
    ratio, ratio_lower, ratio_upper : float
        Variant / base, and its confidence limits. They are NaN unless the base is positive.
    level : float
        The confidence level of each interval.
    unit : str or None
    warnings : tuple
        Those of the report that concern this answer, each with a `code` and a `message`.
    """

    target: str
    verdict: str
    base: float
    value: float
    difference: float
    lower: float
    upper: float
    ratio: float
    ratio_lower: float
    ratio_upper: float
    level: float
    unit: str | None
    warnings: tuple[Notice, ...]


Answer = Estimate | Comparison
Key = tuple[object, ...]

_KINDS: dict[str, type[Answer]] = {"estimate": Estimate, "comparison": Comparison}
_NAMING = ("variant", "class", "station")  # the columns that name a row, after a sweep's
_CHOICES = ("method", "interval", "calibrate", "level")  # and those that a list in the spec varies
_WHOLE = (None, "total")


class Answers:
    """The rows of a report's main table, by keys such as "mean" or ("db", "p95")."""

    def __init__(self, sheets: Mapping[str, Table], sweep_keys: Sequence[str]) -> None:
        self.name = next((name for name in _KINDS if name in sheets), None)
        self.rows = sheets[self.name].rows if self.name else []
        self.naming = [column for column in (*sweep_keys, *_NAMING) if column != "unit"]

    def keys(self) -> Iterator[Key]:
        """Each row's shortest key: its target, after whatever else tells the rows apart."""
        columns = [
            column
            for column in (*self.naming, *_CHOICES)
            if len({repr(row.get(column)) for row in self.rows}) > 1
        ]
        for row in self.rows:
            yield *(row[c] for c in columns if row.get(c) is not None), _target(row)

    def find(self, key: Key, warnings: Sequence[Notice], unit: str | None) -> Answer:
        if self.name is None:
            raise KeyError("only estimate, compare and measure give answers by key. See .tables.")
        rows = self.matching(key)
        if len(rows) != 1:
            choices = listed((repr(k if len(k) > 1 else k[0]) for k in self.keys()), 20)
            problem = f"fits {len(rows)} answers" if rows else "is no answer of this report"
            shown = key if len(key) != 1 else key[0]
            raise KeyError(f"{shown!r} {problem}. Choose from: {choices}.")
        row, kind = rows[0], _KINDS[self.name]
        subject = {column: row.get(column) for column in self.naming} | {"target": _target(row)}
        is_share = row["target"] not in ("mean", "quantile")
        cells: dict[str, Any] = {
            **{each.name: _cell(row.get(each.name)) for each in fields(kind)},
            "target": _target(row),
            "unit": None if is_share else row.get("unit", unit),
            "warnings": tuple(notice for notice in warnings if notice.concerns(subject)),
        }
        return kind(**cells)

    def matching(self, key: Key) -> list[Row]:
        """The rows that fit. If the key names no station or class, the whole is meant."""
        rows = [row for row in self.rows if self._fits(row, key)]
        return [r for r in rows if r.get("station") in _WHOLE and r.get("class") in _WHOLE] or rows

    def _fits(self, row: Row, key: Key) -> bool:
        labels = [_target(row), *(row.get(column) for column in (*self.naming, *_CHOICES))]
        for part in reversed(key):
            spellings = [part, str(part), "p50"] if part == "median" else [part, str(part)]
            if not (found := [label for label in labels if label in spellings]):
                return False
            labels.remove(found[0])
        return True


def _target(row: Row) -> str:
    return str(Target(row["target"], row.get("at"), row.get("of") or "response"))


def _cell(value: Any) -> Any:
    """A table's value, or one shared NaN if it is missing, so that answers can be equal."""
    return math.nan if value is None or value != value else value
