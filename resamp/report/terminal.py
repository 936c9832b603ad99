"""A report's view as text for a terminal."""

import re
import shutil
import textwrap

from resamp.core.wording import counted, listed
from resamp.report.columns import Paint, fitted_lines, split_lines
from resamp.report.text import visible
from resamp.report.view import Note, View, Viewable, view_of, whole_grid

_WIDTH, _NARROWEST, _WIDEST_PROSE = 80, 40, 100  # columns; the first is for a pipe or a file
_STYLES = {"good": "32", "bad": "31", "unsure": "33", "title": "1"}  # ECMA-48's numbers
_COMMAND = re.compile(r"resamp \w+ \S+\.\w\S*|--set \S+")
_GLUE = "\0"  # stands for a space at which no line may break; `visible` leaves none in a text


def screen_width() -> int:
    """COLUMNS if it is set, or else the terminal's width."""
    return max(shutil.get_terminal_size((_WIDTH, 24)).columns, _NARROWEST)


def plain(text: str, style: str) -> str:
    return text


def coloured(text: str, style: str) -> str:
    return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if style and text else text


def render(report: Viewable, only: str | None = None) -> str:
    """The report with its notes or, with `only`, that table with all its rows and columns."""
    if only is not None:
        grid = whole_grid(only, report.sheets[only], report.sweep_keys)
        return "\n".join(split_lines(grid, screen_width(), plain)) + "\n"
    view = view_of(report)
    return render_answer(view) + render_notes(view)


def render_answer(view: View, paint: Paint = plain, *, verbose: bool = False) -> str:
    """A view's verdict and tables as text for a terminal, without its notes.

    With `verbose` no column is left out, and a wide table goes on below.
    """
    lead = [paint(wrap(view.verdict), view.tone)] if view.verdict else []
    blocks, too_wide = [[*lead, *map(wrap, view.lead)]], []
    for number, grid in enumerate(view.grids):
        if verbose:
            lines = split_lines(grid, screen_width(), paint)
        else:
            lines, left_out = fitted_lines(grid, screen_width(), paint)
            too_wide += left_out
        title = [paint(wrap(grid.title), "title")] if grid.title else []
        if grid.rows_left_out:
            lines.append(f"... and {grid.rows_left_out} more rows; see --table {grid.name}")
        blocks.append([*title, *lines])
        if number == 0:
            blocks.append(list(map(wrap, view.remarks)))
    blocks.append(_footer(view, too_wide, verbose))
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _footer(view: View, too_wide: list[str], verbose: bool) -> list[str]:
    """Where to find what is not shown."""
    sentences = [f"Too wide to show: {listed(too_wide, 4)}."] if too_wide else []
    ways = []
    if not verbose and (too_wide or view.minor_warnings):
        minor = f" ({counted(view.minor_warnings, 'minor warning')})" if view.minor_warnings else ""
        ways.append(f"--verbose{minor}")
    if view.other_tables:
        ways.append(f"--table {', '.join(view.other_tables)}")
    if ways:
        sentences.append(f"More with {', or '.join(ways)}.")
    return [wrap(" ".join(sentences))] if sentences else []


def render_notes(view: View) -> str:
    notes = "".join(f"{_note(note)}\n" for note in view.notes)
    return f"\n{notes}" if notes else ""


def _note(note: Note) -> str:
    if note.number is None:
        return wrap(f"warning: {note.text}", "  ")
    mark = f"[{note.number}] "
    return wrap(mark + note.text, " " * len(mark))


def render_warnings(report: Viewable) -> str:
    """Every warning in full, to go with CSV, JSON or a single table."""
    return "".join(f"{_note(Note(notice.message))}\n" for notice in report.warnings)


def wrap(text: str, indent: str = "") -> str:
    """A paragraph as lines that fit the terminal. A command to be copied stays on one line."""
    lead = text[: len(text) - len(text.lstrip(" "))]
    room = min(screen_width(), _WIDEST_PROSE)

    def unbroken(command: re.Match[str]) -> str:
        fits = len(lead + indent + command[0]) <= room
        return command[0].replace(" ", _GLUE) if fits else command[0]

    glued = _COMMAND.sub(unbroken, visible(text.replace("\n", " ")))
    lines = textwrap.fill(glued, room, subsequent_indent=lead + indent, break_on_hyphens=False)
    return lines.replace(_GLUE, " ")
