"""The parts of a view. They hold finished text, and leave only the layout to a renderer."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from resamp.core.errors import Notice, Subject
from resamp.report.table import Table

Tone = Literal["", "good", "bad", "unsure"]
ESSENTIAL = 0  # the rank of what is shown at any width


class Viewable(Protocol):
    """What a view reads of a `Report`."""

    sheets: dict[str, Table]
    summary: list[str]
    warnings: list[Notice]
    meta: dict[str, Any]
    sweep_keys: tuple[str, ...]
    specs: Mapping[str, Mapping[str, Any]]
    passed: bool | None


@dataclass(frozen=True)
class Cell:
    """One cell of a grid. In "113 (104 to 124)", `text` is 113 and `aside` the interval."""

    text: str
    aside: str = ""
    tone: Tone = ""
    depth: int = 0  # in a tree

    def __str__(self) -> str:
        return f"{self.text} ({self.aside})" if self.aside else self.text


BLANK = Cell("-")


@dataclass(frozen=True)
class Column:
    """One column of a grid, with its heading and its cells.

    Where room is short, the columns and asides of the highest rank are left out first.
    """

    name: str
    cells: Sequence[Cell]
    is_text: bool = False  # so it is aligned on the left
    is_label: bool = False  # it says what the row is about, so it is never left out
    rank: float = ESSENTIAL
    aside_rank: float = ESSENTIAL
    aside_name: str = ""  # such as "95% interval"

    @property
    def heading(self) -> Cell:
        has_asides = any(cell.aside for cell in self.cells)
        return Cell(self.name, self.aside_name if has_asides else "")


@dataclass(frozen=True)
class Grid:
    """A table as people read it. `name` is that of the report's table that has it in full."""

    name: str
    title: str
    columns: Sequence[Column]
    subjects: Sequence[Subject] = ()  # what each row is about, to match warnings with
    marks: Sequence[Sequence[int]] = ()  # the numbers of each row's notes
    rows_left_out: int = 0

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def with_marks(self, heading: str = "") -> list[Column]:
        """The columns, and then one of the notes' numbers if any row has one."""
        marks = Column(heading, [Cell(mark_text(numbers)) for numbers in self.marks], is_text=True)
        return [*self.columns, marks] if any(self.marks) else list(self.columns)


@dataclass(frozen=True)
class Note:
    """One kind of doubt. Without a number it marks no row, and is about the whole report."""

    text: str
    number: int | None = None


@dataclass(frozen=True)
class View:
    """A report in the order of reading: the lead, the first grid, remarks, other grids, notes."""

    verdict: str = ""  # the first sentence, with counts
    tone: Tone = ""  # the verdict's
    lead: Sequence[str] = ()  # paragraphs; one that starts with a space belongs to the one before
    grids: Sequence[Grid] = ()
    remarks: Sequence[str] = ()
    notes: Sequence[Note] = ()
    other_tables: Sequence[str] = ()  # the names of those that are not shown
    minor_warnings: int = 0  # how many are in no note


@dataclass(frozen=True)
class Answer:
    """The verdict and main grid of a view, for a kind of report with a layout of its own."""

    verdict: str
    tone: Tone
    lead: Sequence[str]
    grid: Grid
    tables: Sequence[str]  # the report's tables that the grid stands for
    paragraphs: Collection[str] = ()  # those of the report's summary that the answer stands for
    details: Collection[str] = ()  # tables that only --verbose and --table show


def mark_text(numbers: Sequence[int]) -> str:
    """The mark that refers a row to its notes, such as "[1,2]"."""
    return f"[{','.join(map(str, numbers))}]" if numbers else ""


def has_spec_file(report: Viewable) -> bool:
    """Whether the report was made from a spec's file or a fault tree's, and not from data alone."""
    return any(
        name.endswith((".yaml", ".yml")) or "fault_tree" in spec
        for name, spec in report.specs.items()
    )


def compares_data_files(report: Viewable) -> bool:
    return "new_spec_sha256" in report.meta and not has_spec_file(report)
