"""Rows of text cells, whatever the format, held as positions in one run of bytes."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.data import compiling

Index = NDArray[np.integer[Any]]
_CACHED_ROWS = 2**15  # few enough for the processor's cache
_SLOTS = 65521  # of a hash table: the last prime below 2^16
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, for Fibonacci hashing
PADDED_BYTES = 63  # enough for a number, a time or most labels


def folded(text: str) -> str:
    """The text with letter case, Unicode forms and runs of spaces normalised, for comparing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def quoted(text: str) -> str:
    """The text in quotes, cut to 60 characters, for a message."""
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


class CellError(Exception):
    """What is wrong with the cell at `index`. The table adds the file and the line."""

    def __init__(self, index: int | np.integer, problem: str) -> None:
        self.index, self.problem = int(index), problem


def _cell_text(raw: bytes) -> str:
    text = raw.decode(errors="replace").strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"').strip()
    return text


@dataclass(frozen=True, eq=False)
class TextCells:
    """Cells of text, such as one column's, as spans of `content`."""

    content: bytes
    starts: Index
    ends: Index

    @classmethod
    def of(cls, texts: Iterable[str]) -> "TextCells":
        cells = [text.encode(errors="replace") for text in texts]
        ends = np.cumsum([0, *map(len, cells)]).astype(np.int32)
        return cls(b"".join(cells), ends[:-1], ends[1:])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int) -> str:
        return _cell_text(self.content[self.starts[index] : self.ends[index]])

    def error(self, index: int | np.integer, problem: str) -> CellError:
        """An error that quotes the cell, and goes on with `problem`."""
        return CellError(index, f"{quoted(self[int(index)])} {problem}")

    def take(self, which: Any) -> "TextCells":
        return TextCells(self.content, self.starts[which], self.ends[which])

    def texts(self) -> list[str]:
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [_cell_text(self.content[start:end]) for start, end in spans]

    def padded(self) -> NDArray[np.uint8]:
        """A matrix of each cell's first bytes, filled with spaces to a multiple of 8."""
        lengths = np.minimum(self.ends - self.starts, PADDED_BYTES)
        width = 8 * (int(lengths.max(initial=0)) // 8 + 1)
        rows = self.windows(self.starts, width)
        np.putmask(rows, np.tri(width, dtype=bool).T.take(lengths, axis=0), ord(" "))
        return rows

    def windows(self, starts: Index, width: int) -> NDArray[np.uint8]:
        """A matrix of so many bytes of the content from each start, with 0 beyond its ends."""
        content = self.content
        if len(starts) and (starts.min() < 0 or starts.max() + width > len(content)):
            first, last = max(int(starts.min()), 0), int(starts.max()) + width
            content = bytes(width) + content[first:last] + bytes(width)
            starts = starts + (width - first)
        every = np.ndarray(max(len(content) - width + 1, 0), f"V{width}", content, 0, 1)
        return every[starts].view(np.uint8).reshape(-1, width)

    def parts(self) -> Iterator[slice]:
        """The cells, in runs that NumPy works through quickly."""
        return (slice(at, at + _CACHED_ROWS) for at in range(0, len(self), _CACHED_ROWS))

    def factorized(self) -> tuple[list[str], Index]:
        """The distinct texts (a few may repeat), and each cell's index among them."""
        alike = np.arange(len(self), dtype=np.int32)
        if compiling.prefers_loop(self.content):
            compiling.run(_find_repeats, self.content, self.starts, self.ends, alike)
        else:
            for part in self.parts():
                whole = alike[part][self.ends[part] - self.starts[part] <= PADDED_BYTES]
                alike[whole] = whole[_repeated_rows(self.take(whole).padded())]
        is_first = alike == np.arange(len(self), dtype=np.int32)
        return self.take(is_first).texts(), (np.cumsum(is_first, dtype=np.int32) - 1)[alike]

    def labels(self) -> tuple[list[str], NDArray[np.int64]]:
        """As `factorized`, but with no text twice, which takes longer if there are many."""
        texts, codes = self.factorized()
        seen: dict[str, int] = {}
        numbers = np.array([seen.setdefault(text, len(seen)) for text in texts], np.int64)
        return list(seen), numbers[codes]


def _find_repeats(text: Any, starts: Any, ends: Any, alike: Any) -> None:
    """Set `alike` to the index of an earlier cell with the same bytes, or else the cell's own."""
    slots = np.full(_SLOTS, -1)
    for cell in range(len(starts)):
        start, length, slot = starts[cell], ends[cell] - starts[cell], 0
        for offset in range(length):
            slot = (slot * 257 + text[start + offset]) & 0xFFFFFFFF
        slot %= _SLOTS
        other = slots[slot]
        same = other >= 0 and ends[other] - starts[other] == length
        for offset in range(length if same else 0):
            same &= text[start + offset] == text[starts[other] + offset]
        if not same:
            slots[slot] = cell
        alike[cell] = slots[slot]


def _repeated_rows(rows: Any) -> Any:
    """As `_find_repeats`, by NumPy, for cells that are the rows of a matrix of bytes."""
    words, own = rows.view(np.uint64).T, np.arange(len(rows))
    keys = reduce(lambda key, word: (key ^ word) * _SCRAMBLE, words, np.uint64(0)) >> 48
    slots = np.full(2**16, len(rows))
    np.minimum.at(slots, keys.view(np.int64), own)
    first = slots[keys.view(np.int64)]
    return np.where(np.all([word == word[first] for word in words], axis=0), first, own)


@dataclass(frozen=True, eq=False)
class Grid:
    """A file's rows of text cells, less the blank ones."""

    content: bytes
    ends: Index  # field f lies between ends[f] and ends[f + 1]
    firsts: Index  # each row's first field
    widths: Index  # its number of fields, up to the last filled one
    lines: Index
    separator: str = ""  # empty if the format has none
    line_word: str = "line"  # what `lines` counts
    copies: frozenset[tuple[int, int]] = frozenset()  # line and column of a merged cell's repeats
    notices: tuple[Notice, ...] = ()  # of what was left out or assumed; they name the file

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[str]]], line_word: str = "line") -> "Grid":
        """A grid from pairs of a line number and that row's cells."""
        cells: list[bytes] = []
        shapes = []
        for line, row in rows:
            width = len(row)
            while width and not row[width - 1].strip():
                width -= 1
            if width:
                shapes.append((len(cells), width, line))
                cells += [cell.encode(errors="replace") for cell in row[:width]]
        ends = np.cumsum([-1, *(len(cell) + 1 for cell in cells)]).astype(np.int32)
        firsts, widths, lines = np.array(shapes, np.int32).reshape(-1, 3).T
        return cls(b"\n".join(cells), ends, firsts, widths, lines, line_word=line_word)

    def __len__(self) -> int:
        return len(self.firsts)

    @property
    def last_line(self) -> int:
        """The number of the text's last complete line, which may lie below the last row."""
        start = self.ends[self.firsts[-1]] + 1
        return int(self.lines[-1]) - 1 + self.content.count(b"\n", start)

    def take(self, rows: Any) -> "Grid":
        return replace(
            self, firsts=self.firsts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def noting(self, code: Code, message: str) -> "Grid":
        return replace(self, notices=(*self.notices, Notice(code, message)))

    def without(self, rows: list[int]) -> "Grid":
        """The grid less `rows`, which must be ascending."""
        if not rows or rows[-1] == len(rows) - 1:
            return self.take(slice(len(rows), None))
        return self.take(np.delete(np.arange(len(self)), rows))

    def as_one_column(self) -> "Grid":
        """The first row's cells, each as a row."""
        firsts = self.firsts[0] + np.arange(self.widths[0], dtype=np.int32)
        ones = np.ones_like(firsts)
        return replace(self, firsts=firsts, widths=ones, lines=self.lines[0] * ones)

    def row(self, index: int) -> list[str]:
        bounds = self.ends[self.firsts[index] :][: self.widths[index] + 1]
        return TextCells(self.content, bounds[:-1] + 1, bounds[1:]).texts()

    def head(self) -> list[list[str]]:
        """The first rows, from which the layout is told."""
        count = int(np.searchsorted(np.cumsum(self.widths[:200]), 5000))
        return [self.row(index) for index in range(min(max(count, 10), len(self)))]

    def column(self, index: int) -> TextCells:
        """One column's cells. A row that ends sooner gives an empty one."""
        starts, ends = np.empty((2, len(self)), np.int32)
        for at in range(0, len(self), _CACHED_ROWS):
            part = slice(at, at + _CACHED_ROWS)
            fields = self.firsts[part].astype(np.intp) + index
            starts[part] = self.ends.take(fields, mode="clip") + 1
            ends[part] = self.ends.take(fields + 1, mode="clip")
        short = self.widths <= index
        starts[short] = ends[short] = 0
        return TextCells(self.content, starts, ends)
