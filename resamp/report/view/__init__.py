"""What a person sees of a report: a verdict, a row for each thing measured, and notes.

The terminal, Markdown and HTML all render one `View`, which is made from the report's tables.
"""

from dataclasses import replace
from itertools import takewhile

from resamp.report.table import Detail, Verdict
from resamp.report.view.comparisons import comparison_grid, comparisons_answer, is_comparison
from resamp.report.view.coverage import coverage_answer
from resamp.report.view.estimates import estimates_answer
from resamp.report.view.notes import notes_of
from resamp.report.view.parts import (
    Answer,
    Cell,
    Column,
    Grid,
    Note,
    View,
    Viewable,
    compares_data_files,
)
from resamp.report.view.tables import shortened, shown_columns, table_grid
from resamp.report.view.tails import MOST_PARAGRAPHS, tails_answer
from resamp.report.view.whole import whole_grid

__all__ = ["Cell", "Column", "Grid", "Note", "View", "Viewable", "view_of", "whole_grid"]

_FIRST_ROWS, _TREE_ROWS, _OTHER_ROWS = 60, 30, 12  # the most that a grid shows


def view_of(report: Viewable, *, verbose: bool = False, notes: bool = True) -> View:
    """What a person sees of a report, ready for any renderer.

    `verbose` gives every sentence and warning, and the tables under their own column names.
    """
    answer = _answer(report)
    view = _verbose(report, answer) if verbose else _brief(report, answer, notes)
    if answer is not None:
        view = replace(view, verdict=answer.verdict, tone=answer.tone)
    return view if notes else replace(view, notes=(), minor_warnings=0)


def _answer(report: Viewable) -> Answer | None:
    """The verdict and main grid, for a kind of report that has a layout of its own.

    The kind is known by its tables and their columns.
    """

    def has(name: str, column: str) -> bool:
        table = report.sheets.get(name)
        return table is not None and bool(shown_columns(table)) and column in table.columns

    if "comparison" in report.sheets and is_comparison(report.sheets["comparison"]):
        return comparisons_answer(report)
    if has("estimate", "interval_used") or has("requirements", "opposite"):
        return estimates_answer(report)
    if has("coverage", "coverage_se") and not report.sheets["coverage"].rows[0]["exact"]:
        return coverage_answer(report)
    tails = report.sheets.get("verdict")
    if tails is not None and len(tails.rows) > MOST_PARAGRAPHS and not report.sweep_keys:
        return tails_answer(report)
    return None


def _verbose(report: Viewable, answer: Answer | None) -> View:
    shown = {name: shown_columns(table) for name, table in report.sheets.items()}
    grids = [
        whole_grid(name, report.sheets[name], report.sweep_keys, columns)
        for name, columns in shown.items()
        if columns
    ]
    return View(
        lead=[line for line in report.summary if not isinstance(line, Verdict)],
        grids=[answer.grid, *grids] if answer else grids,
        notes=[Note(notice.message) for notice in report.warnings],
        other_tables=[
            name for name, table in report.sheets.items() if table.rows and not shown[name]
        ],
    )


def _brief(report: Viewable, answer: Answer | None, with_notes: bool) -> View:
    grids = [answer.grid] if answer else []
    own, details = (answer.tables, answer.details) if answer else ((), ())
    grids += [
        comparison_grid(report, name) if is_comparison(table) else table_grid(name, table, report)
        for name, table in report.sheets.items()
        if shown_columns(table) and name not in (*own, *details)
    ]
    grids[1:] = [grid for grid in grids[1:] if not _is_tree(grid) or len(grid.rows) <= _TREE_ROWS]
    grids.sort(key=lambda grid: grid.name != "staffing")  # the estimates only bear it out
    grids[1:] = [replace(grid, title=grid.title or grid.name.capitalize()) for grid in grids[1:]]
    grids = [shortened(grid, _most_rows(grid, is_first=not at)) for at, grid in enumerate(grids)]
    first = grids[0] if grids else Grid("", "", [])
    is_of_files = report.sweep_keys[:1] == ("series",) or compares_data_files(report)
    found = notes_of(report, first, reword=answer is not None and is_of_files, unshown=details)
    if with_notes and grids:
        grids[0] = found.grid
    lead, remarks = _paragraphs(report, answer)
    shown = {*(grid.name for grid in grids), *own}
    return View(
        lead=lead,
        grids=grids,
        remarks=remarks,
        notes=found.notes,
        other_tables=[name for name, t in report.sheets.items() if t.rows and name not in shown],
        minor_warnings=found.left_out,
    )


def _paragraphs(report: Viewable, answer: Answer | None) -> tuple[list[str], list[str]]:
    """The paragraphs to print before the first grid, and those to print after it."""

    def is_plain(line: str) -> bool:
        return not isinstance(line, Detail | Verdict)

    if answer is None:
        return list(filter(is_plain, report.summary)), []
    summary = [line for line in report.summary if line not in answer.paragraphs]
    before = list(takewhile(is_plain, summary))
    after = [line.strip() for line in summary[len(before) :] if is_plain(line)]
    return [*before, *answer.lead], after


def _most_rows(grid: Grid, is_first: bool) -> int:
    if is_first:
        return _FIRST_ROWS
    return _TREE_ROWS if _is_tree(grid) else _OTHER_ROWS


def _is_tree(grid: Grid) -> bool:
    """Whether the grid's rows are nested. A part of a tree says little, so it is never cut."""
    return any(cell.depth for column in grid.columns for cell in column.cells)
