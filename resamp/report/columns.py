"""Lays a grid out in aligned columns, within the width of a terminal."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from resamp.report.text import visible, width
from resamp.report.view.parts import ESSENTIAL, Cell, Column, Grid

Paint = Callable[[str, str], str]  # text and a style, such as a cell's tone
_GAP = "  "
_LEAST_TEXT = 24  # a last column of text wraps in place if it has this much room


def fitted_lines(grid: Grid, room: int, paint: Paint) -> tuple[list[str], list[str]]:
    """The grid with as many of its most useful parts as fit; and the names of the others."""
    whole = grid.with_marks()
    bare = [replace(column, cells=list(map(_without_aside, column.cells))) for column in whole]
    shown = {
        place: whole[place] if column.aside_rank == ESSENTIAL else bare[place]
        for place, column in enumerate(whole)
        if column.rank == ESSENTIAL
    }
    # A column comes with its asides, unless those have a rank of their own.
    offers = [(c.rank, at, c if c.aside_rank <= c.rank else bare[at]) for at, c in enumerate(whole)]
    offers += [(c.aside_rank, at, c) for at, c in enumerate(whole) if c.aside_rank > c.rank]
    for rank, place, column in sorted(offers, key=lambda offer: offer[:2]):
        tried = shown | {place: column}
        if (place in shown or rank == column.rank) and _fits(_in_order(tried), room):
            shown = tried
    left_out = [c.name.split(", ")[0] for place, c in enumerate(whole) if place not in shown]
    if any(c.aside_name and list(c.cells) != list(whole[at].cells) for at, c in shown.items()):
        left_out.append("some intervals")
    columns = _in_order(shown)
    if room < _width(columns) < room + len(columns):  # it fits with narrower gaps
        return _tight_lines(columns, paint), left_out
    if _has_long_labels(grid, room):
        return _lines(columns, room, paint), left_out
    return _split(columns, room, paint), left_out


def _in_order(by_place: Mapping[int, Column]) -> list[Column]:
    return [by_place[place] for place in sorted(by_place)]


def _has_long_labels(grid: Grid, room: int) -> bool:
    return _width([column for column in grid.columns if column.is_label]) > room // 3


def split_lines(grid: Grid, room: int, paint: Paint) -> list[str]:
    """The whole grid. Columns that do not fit go below, after the labels again."""
    return _split(grid.columns, room, paint)


def _split(columns: Sequence[Column], room: int, paint: Paint) -> list[str]:
    if _fits(columns, room):
        return _lines(columns, room, paint)
    labels = [column for column in columns if column.is_label]
    beside = labels if _width(labels) <= room * 3 // 4 else []  # or they get lines of their own
    blocks: list[list[Column]] = [[]]
    for column in (column for column in columns if not column.is_label):
        if blocks[-1] and _width([*beside, *blocks[-1], column]) > room - (0 if beside else 4):
            blocks.append([])
        blocks[-1].append(column)
    return [line for block in blocks for line in ["", *_lines([*labels, *block], room, paint)]][1:]


def _without_aside(cell: Cell) -> Cell:
    """The cell without its interval. One with no upper limit still says so."""
    is_open = cell.aside.startswith(("at least", "no limits")) and not cell.tone
    return replace(cell, aside="no limit" if is_open else "")


def _width(columns: Sequence[Column]) -> int:
    return sum(width(_padded(column)[0]) + len(_GAP) for column in columns) - len(_GAP)


def _wraps_in_place(columns: Sequence[Column], room: int) -> bool:
    """Whether the last column is prose, with enough room beside the others."""
    last = columns[-1]
    is_prose = last.is_text and last.name and not any(cell.tone for cell in last.cells)
    is_needed = last.rank == ESSENTIAL and len(columns) > 1
    return bool(is_prose and is_needed and _width(columns[:-1]) + _LEAST_TEXT <= room)


def _fits(columns: Sequence[Column], room: int) -> bool:
    return _width(columns) <= room or _wraps_in_place(columns, room)


def _padded(column: Column) -> list[str]:
    """The heading and the cells, equally wide. Figures end together, and asides start together."""
    texts = ["  " * cell.depth + visible(cell.text) for cell in column.cells]
    room = max(map(width, texts), default=0)
    asides = [f" ({cell.aside})" if cell.aside else "" for cell in column.cells]
    heading = visible(str(column.heading))
    if column.is_text:
        lines = [heading, *(text + aside for text, aside in zip(texts, asides, strict=True))]
    elif any(asides):
        lines = [heading, *(_right(t, room) + a for t, a in zip(texts, asides, strict=True))]
    else:
        return [_right(text, max(room, width(heading))) for text in [heading, *texts]]
    room = max(map(width, lines))
    return [line + " " * (room - width(line)) for line in lines]


def _right(text: str, room: int) -> str:
    return " " * (room - width(text)) + text


def _lines(columns: Sequence[Column], room: int, paint: Paint) -> list[str]:
    """The columns as lines. A label that leaves too little room gets a line of its own."""
    if not columns:
        return []
    labels = [column for column in columns if column.is_label]
    others = [column for column in columns if not column.is_label]
    label_room = _width(labels) + len(_GAP)
    if labels and others and not _fits(columns, room):
        label_room = max(min(label_room, room - _width(others)), len(_GAP))
    padded = {id(column): _padded(column) for column in columns}
    lines = []
    for row in range(len(columns[0].cells) + 1):
        label = _GAP.join(padded[id(column)][row] for column in labels).rstrip()
        if label and width(label) + len(_GAP) > label_room:
            lines += _wrapped(label, room, len(_GAP))
            label = ""
        start = label + " " * (label_room - width(label))
        cells = [padded[id(column)][row] for column in others]
        line = (start + _GAP.join(cells)).rstrip()
        if width(line) > room:
            indent = _width(columns[:-1]) + len(_GAP) if _wraps_in_place(columns, room) else 4
            lines += _wrapped(line, room, indent)
        elif line:
            painted = (_painted(cell, c, row, paint) for cell, c in zip(cells, others, strict=True))
            lines.append((start + _GAP.join(painted)).rstrip())
    return lines


def _tight_lines(columns: Sequence[Column], paint: Paint) -> list[str]:
    painted = [
        [_painted(cell, column, row, paint) for row, cell in enumerate(_padded(column))]
        for column in columns
    ]
    return [" ".join(cells).rstrip() for cells in zip(*painted, strict=True)]


def _painted(padded: str, column: Column, row: int, paint: Paint) -> str:
    cell = column.cells[row - 1] if row else column.heading
    return padded.replace(cell.text, paint(cell.text, cell.tone), 1) if cell.tone else padded


def _wrapped(line: str, room: int, indent: int) -> list[str]:
    return textwrap.wrap(line, room, subsequent_indent=" " * indent, break_on_hyphens=False)
