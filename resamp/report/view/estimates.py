"""The layout of the tables `estimate` and `requirements`, with `series` and `inputs` beside them.

One thing measured has a row for each target. Several have a row each, and a column for each target.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from resamp.report.numbers import estimate_unit, percent
from resamp.report.table import Row, Table
from resamp.report.view.cells import (
    Unit,
    figures,
    interval_cell,
    is_finite,
    is_missing,
    limits_text,
    readable_unit,
    share_text,
    target_of,
    target_text,
)
from resamp.report.view.labels import (
    distinguishing_keys,
    label_cell,
    label_columns,
    subject_of,
    without_repeated_total,
)
from resamp.report.view.parts import BLANK, ESSENTIAL, Answer, Cell, Column, Grid, Viewable
from resamp.report.view.requirements import requirement_text, requirements_verdict, verdict_cell
from resamp.report.view.samples import Samples
from resamp.report.view.tables import figure_column, shown_columns
from resamp.report.view.whole import is_text

_MOST_ACROSS = 5  # targets side by side
_SETTINGS = ("method", "interval", "level", "calibrate")  # of which a spec may list several
_IN_THE_CELL = (
    "target at of class estimate estimate_low estimate_high se lower upper interval_used unit"
)
_FAR = 6  # standard errors; if both limits are further off, they set the digits
_WIDEST = 20  # standard errors; the width of a wider interval sets the digits
_NO_TABLE = Table([], [])
# The ranks of the columns. A later target ranks after an earlier one.
_COUNTS, _VERDICT_ASIDE, _TARGETS, _OTHERS, _TARGET_ASIDES = 1, 5, 10, 20, 30


@dataclass
class _Entry:
    """One target of one thing measured."""

    row: Row  # of the table `estimate`, or else of `requirements`
    requirements: list[Row] = field(default_factory=list)


def estimates_answer(report: Viewable) -> Answer:
    table = report.sheets.get("estimate", _NO_TABLE)
    required = report.sheets.get("requirements", _NO_TABLE).rows
    rows = without_repeated_total(table.rows, report.sweep_keys)
    if len(rows) < len(table.rows) or {
        row["station"] for row in [*rows, *required] if row.get("station")
    } == {"total"}:
        required = [row | {"station": None} for row in required]
    others = [
        name
        for name in shown_columns(table)
        if name not in (*_IN_THE_CELL.split(), *_SETTINGS, *report.sweep_keys)
    ]
    keys = [key for key in report.sweep_keys if key != "unit"]
    keys += [name for name in others if is_text(name, table.rows)]
    if not rows:
        keys.append("station")
    layout = _Layout(
        report,
        table,
        distinguishing_keys(keys, [*rows, *required]),
        distinguishing_keys(_SETTINGS, rows),
    )
    entries = layout.entries(rows, required)
    figures_beside = [name for name in others if name not in keys]
    things = layout.things(entries)
    targets = {target_text(entry.row) for entry in entries}
    if len(things) > 1 and len(targets) <= _MOST_ACROSS and not layout.settings:
        grid = layout.across(things, figures_beside)
    else:
        grid = layout.down(entries, figures_beside)
    verdict, tone = requirements_verdict(report, required)
    # The summary of traces, or of `measure`, already says how much was measured.
    is_counted = len(things) == 1 and report.sheets.keys() & {"operations", "runs"}
    lead = [] if is_counted else layout.samples.sentences()
    if not table.rows:
        grid = replace(grid, name="requirements")
    return Answer(verdict, tone, lead, grid, ("estimate", "requirements", "series", "inputs"))


@dataclass
class _Layout:
    report: Viewable
    table: Table
    keys: list[str]  # the columns that tell the things measured apart
    settings: list[str]  # the columns that tell apart several intervals of one target

    def __post_init__(self) -> None:
        self.samples = Samples(self.report)

    def _key(self, row: Row) -> tuple[Cell, ...]:
        return tuple(label_cell(key, row) for key in self.keys)

    def entries(self, rows: Sequence[Row], required: Sequence[Row]) -> list[_Entry]:
        entries = [_Entry(row) for row in rows]
        firsts = {(self._key(e.row), target_text(e.row)): e for e in reversed(entries)}
        for row in required:
            place = self._key(row), target_text(row)
            if place not in firsts:
                firsts[place] = _Entry(row)
                entries.append(firsts[place])
            firsts[place].requirements.append(row)
        return entries

    def things(self, entries: Sequence[_Entry]) -> list[list[_Entry]]:
        """The entries of each thing measured."""
        things: dict[tuple[Cell, ...], list[_Entry]] = {}
        for entry in entries:
            things.setdefault(self._key(entry.row), []).append(entry)
        # A point with no estimates, as when overloaded, keeps its place in the sweep.
        order: dict[tuple[Cell, ...], int] = {}
        for row in self.report.sheets.get("requirements", _NO_TABLE).rows:
            order.setdefault(self._point(row), len(order))
        return sorted(things.values(), key=lambda own: order.get(self._point(own[0].row), 0))

    def _point(self, row: Row) -> tuple[Cell, ...]:
        return tuple(label_cell(key, row) for key in self.report.sweep_keys)

    def _unit(self, own: Sequence[_Entry]) -> Unit:
        """The unit to show all the targets of one thing in: that of its requirements, if any."""
        timed = [entry for entry in own if not target_of(entry.row).is_probability]
        unit = own[0].row.get("unit") or estimate_unit(self.report.meta)
        is_required = any(entry.requirements for entry in timed)
        return readable_unit(
            self.report, unit, [] if is_required else [e.row["estimate"] for e in timed]
        )

    def _level(self) -> str:
        levels = {row["level"] for row in self.table.rows}
        return f"{percent(levels.pop())} interval" if len(levels) == 1 else "interval"

    def down(self, entries: Sequence[_Entry], beside: Sequence[str]) -> Grid:
        """A row for each target, and for each further requirement on it."""
        lines = [
            (entry.row, requirement, self._unit(own))
            for own in self.things(entries)
            for entry in sorted(own, key=lambda entry: not entry.requirements)
            for requirement in entry.requirements or [{}]
        ]
        rows = [row for row, _, _ in lines]
        columns = label_columns([*self.keys, "target", *self.settings], rows)
        if "series" in self.keys:
            columns += self.samples.columns(rows, _COUNTS)
        cells = [_with_unit(_estimate_cell(row, unit), row, unit) for row, _, unit in lines]
        columns.append(Column("estimate", cells, aside_name=self._level()))
        if any(requirement for _, requirement, _ in lines):
            limits = [
                requirement_text(r, unit.name, target=False) if r else "" for _, r, unit in lines
            ]
            verdicts = [verdict_cell(r) if r else Cell("") for _, r, _ in lines]
            columns.append(Column("required", list(map(Cell, limits)), is_text=True))
            columns.append(Column("verdict", verdicts, is_text=True, aside_rank=_VERDICT_ASIDE))
        columns += [figure_column(self.table, rows, name, _OTHERS) for name in beside]
        columns += self._sources(rows)
        subjects = [subject_of(row, self.report.sweep_keys) for row in rows]
        return Grid("estimate", "", columns, subjects)

    def across(self, things: Sequence[Sequence[_Entry]], beside: Sequence[str]) -> Grid:
        """A row for each thing measured."""
        rows, units = [own[0].row for own in things], [self._unit(own) for own in things]
        columns = [*label_columns(self.keys, rows), *self.samples.columns(rows, _COUNTS)]
        columns += [figure_column(self.table, rows, name, _OTHERS) for name in beside]
        targets = list(self._target_columns(things, units))
        columns = [c for c in columns if c.name not in {each.name for each in targets}] + targets
        stated = [
            {requirement_text(row, unit.name): row for entry in own for row in entry.requirements}
            for own, unit in zip(things, units, strict=True)
        ]
        for text in dict.fromkeys(text for own in stated for text in own):
            cells = [verdict_cell(own[text]) if text in own else Cell("") for own in stated]
            columns.append(Column(text, cells, is_text=True, aside_rank=_VERDICT_ASIDE))
        if all(len(own) == 1 for own in things):
            columns += self._sources(rows)
        subjects = [subject_of(row | {"target": None}, self.report.sweep_keys) for row in rows]
        return Grid("estimate", "", columns, subjects)

    def _sources(self, rows: Sequence[Row]) -> list[Column]:
        cells = [Cell(self.samples.sources_of_doubt(row)) for row in rows]
        column = Column("sources of doubt", cells, is_text=True, rank=_TARGET_ASIDES)
        return [column] if any(cell.text for cell in cells) else []

    def _target_columns(
        self, things: Sequence[Sequence[_Entry]], units: Sequence[Unit]
    ) -> Iterator[Column]:
        by_target = [{target_text(entry.row): entry for entry in own} for own in things]
        fullest_first = sorted(by_target, key=len, reverse=True)  # which sets the columns' order
        examples = {target: entry for own in fullest_first for target, entry in own.items()}
        required = {t for own in by_target for t, entry in own.items() if entry.requirements}
        by_use = sorted(examples, key=lambda target: target not in required)
        shared = units[0].name if len({unit.name for unit in units}) == 1 else None
        level = self._level().removesuffix(" interval")
        for target, example in examples.items():
            cells = []
            for own, unit in zip(by_target, units, strict=True):
                cell = _estimate_cell(own[target].row, unit) if target in own else BLANK
                cells.append(_with_unit(cell, example.row, unit) if shared is None else cell)
            has_unit = shared and not target_of(example.row).is_probability
            place = by_use.index(target)
            yield Column(
                f"{target}, {shared}" if has_unit else target,
                cells,
                rank=_TARGETS + place if place else ESSENTIAL,
                aside_rank=_aside_rank(place, is_first=target == next(iter(examples))),
                aside_name=level,
            )


def _aside_rank(place: int, is_first: bool) -> float:
    """The rank of a target's intervals. The first target is shown with them or not at all."""
    return ESSENTIAL if is_first or not place else _TARGET_ASIDES + place


def _with_unit(cell: Cell, row: Row, unit: Unit) -> Cell:
    if not unit.name or target_of(row).is_probability or not cell.text[-1].isdigit():
        return cell
    return replace(cell, text=f"{cell.text} {unit.name}")


def _estimate_cell(row: Row, unit: Unit) -> Cell:
    target, value = target_of(row), row["estimate"]
    factor = 1.0 if target.is_probability else unit.factor
    error = row.get("precision", row.get("se"))
    if str(target) == "failed":  # as in the column of that name
        limits = [share_text(row[limit]) for limit in ("lower", "upper") if limit in row]
        return Cell(share_text(value), " to ".join(limits))
    if "lower" not in row:  # it is only required, and its bound is beside the verdict
        return Cell(figures([value], error, factor)[0])
    if is_finite(value) and is_finite(row["se"]):
        reaches = [abs(row[limit] - value) for limit in ("lower", "upper")]
        if _FAR * row["se"] < min(reaches) < math.inf:
            error = max(row["precision"], min(reaches) / 2)
    if error is not None and is_finite(width := row["upper"] - row["lower"]):
        error = max(error, width / _WIDEST)
    cell = interval_cell(value, row["lower"], row["upper"], error, factor)
    allowed = row.get("estimate_low"), row.get("estimate_high")
    if is_missing(value) and not any(map(is_missing, allowed)):  # censored or binned
        known = limits_text(*figures(allowed, error, factor))
        if cell.aside in ("no limits", "at least 0"):
            return Cell("unknown")
        return replace(cell, text=known)
    return cell
