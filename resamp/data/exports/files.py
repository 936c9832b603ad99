"""Gives a tool's export to its reader as lines, a table or JSON, and collects what is left out."""

import json
import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.data.background import read_ahead
from resamp.data.formats.json_rows import invalid_json, require_room_for_json
from resamp.data.grid import quoted
from resamp.data.tables import DataTable, ReadOptions, read_table

CUT_SHORT = "It is the last line, and is cut short."
_PART_BYTES = 2**23
_HEADER_LINES = 40  # Google Benchmark writes a dozen or so lines about the machine first
_COMMENT_LINE = re.compile(rb"\n[ \t]*(?://|#|```).*")  # or a fence, around pasted JSON


@dataclass(frozen=True)
class Head:
    """The start of a file's text, with plain line ends, from which its format is recognised."""

    text: str

    @cached_property
    def rows(self) -> list[list[str]]:
        """The first lines as cells, any of which may be a header."""
        lines = self.text.split("\n", _HEADER_LINES)[:_HEADER_LINES]
        return [[cell.strip('" ') for cell in re.split(r"[,;\t|]", x[:2000])] for x in lines]

    @cached_property
    def _folded_rows(self) -> list[set[str]]:
        return [{cell.strip().lower() for cell in row} for row in self.rows]

    @cached_property
    def _keys(self) -> set[str]:
        is_json = re.match(r"(?:(?://|#|```).*\s*)*+[{\[]", self.text)
        return set(re.findall(r'"(\w+)"\s*:', self.text)) if is_json else set()

    def has_columns(self, *names: str) -> bool:
        wanted = {name.lower() for name in names}
        return any(wanted <= row for row in self._folded_rows)

    def has_keys(self, *keys: str) -> bool:
        """Whether the file is JSON with all these keys, at any depth."""
        return self._keys.issuperset(keys)

    def has_line(self, word: str, pattern: str) -> bool:
        """Whether a line starts with `pattern`. Only lines that hold `word` are tried."""
        lines = self.text.split("\n") if word in self.text else ()
        return any(word in line and re.match(pattern, line[:2000]) for line in lines)


@dataclass(eq=False)
class ExportFile:
    """A file being read. Its reader records here whatever it leaves out."""

    name: str
    content: bytes  # UTF-8
    head: Head
    keeps_fields: bool = False  # whether `where` will ask for `fields`
    fields: DataTable | None = None  # the records as the tool wrote them
    start: float = math.inf  # the time of the first record, if that is left out of every series
    failed: list[str] = field(default_factory=list)  # benchmarks that have an error for a result
    started: float | None = None  # when the process began, in a file that counts from then
    remarks: list[Notice] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)  # the things, by the reason
    table_notices: tuple[Notice, ...] = ()

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}:' if line else ''} {problem}")

    def leave_out(self, what: str, reason: str) -> None:
        """Record what is left out. `reason` is whole sentences that suit one thing or several."""
        self.left_out.setdefault(reason, []).append(what)

    def one_process(self, remedy: str) -> None:
        """Record that a benchmark's values were all measured by one process."""
        message = (
            f"{self.name}: the values come from one process, so the intervals leave out how much "
            f"processes differ, which is often more. {remedy}"
        )
        self.remarks.append(Notice(Code.ONE_PROCESS, message))

    def notices(self) -> tuple[Notice, ...]:
        left_out = (
            Notice(
                Code.LEFT_OUT, f"{self.name}: left out {listed(dict.fromkeys(things), 4)}. {why}"
            )
            for why, things in self.left_out.items()
        )
        return (*self.table_notices, *left_out, *self.remarks)

    def lines(self, holding: bytes = b"") -> Iterator[tuple[int, str]]:
        """Each line that is not blank and holds these bytes, with its number."""
        for number, line in enumerate(self.content.splitlines(), 1):
            if holding in line and line.strip():
                yield number, line.decode(errors="replace")

    def bad_line(self, number: int, problem: str) -> None:
        """Leave out a last line that the tool did not finish. Any other is an error."""
        if self.content.endswith((b"\n", b"\r")) or number < len(self.content.splitlines()):
            raise self.error(f"{problem} Correct or delete the line.", number)
        self.leave_out(f"line {number}", CUT_SHORT)

    def table(self, wanted: Collection[str], options: ReadOptions | None = None) -> DataTable:
        table = read_table(self.content, self.name, options, wanted)
        self.table_notices = table.notices
        self.fields = table if self.keeps_fields else None
        return table

    def tables(self, wanted: Collection[str]) -> Iterator[DataTable]:
        """The table in parts, so that a long file's cells are never all held at once."""
        header = self.content[: self.content.find(b"\n") + 1]
        is_first = bool(header) and all(name.encode() in header for name in wanted)
        if self.keeps_fields or not is_first or len(self.content) < 2 * _PART_BYTES:
            return iter([self.table(wanted)])
        return read_ahead(self._parts(header, wanted))

    def _parts(self, header: bytes, wanted: Collection[str]) -> Iterator[DataTable]:
        start, lines, layout = len(header), 0, ReadOptions(header=1)
        while start < len(self.content):
            end = self._end_of_part(start)
            rows = memoryview(self.content)[start:end]  # which is copied only to join the header
            table = None
            with suppress(InputError):
                table = read_table(header + rows, self.name, layout, wanted)
            if table is None or table.notices:  # blank lines give a message the right line
                table = read_table(header + b"\n" * lines + rows, self.name, layout, wanted)
                self.table_notices += table.notices
            else:
                table = replace(table, grid=replace(table.grid, lines=table.lines + lines))
            yield table
            start, lines = end, table.grid.last_line - 1
            layout = replace(layout, separator=table.grid.separator)

    def _end_of_part(self, start: int) -> int:
        """The end of a line that is not within quotes, about a part's length further on."""
        content, end, quotes = self.content, start, 0
        if len(content) - start < 2 * _PART_BYTES:
            return len(content)
        while end == start or (quotes % 2 and end < len(content)):
            following = content.find(b"\n", max(end, start + _PART_BYTES)) + 1 or len(content)
            if (first := content.find(b'"', end, following)) >= 0:  # far quicker than counting
                quotes += content.count(b'"', first, following)
            end = following
        return end

    def number(self, text: str, line: int) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{quoted(text)} is not a number. Correct or delete the line.", line)
        return value

    def numbers(self, items: Any, of: str) -> Floats:
        """A list from JSON, which must hold only finite numbers."""
        for item in items:
            if type(item) not in (int, float) or not abs(item) < 1e300:
                raise self.error(f"has {item!r:.40} among the numbers of {quoted(of)}.")
        return np.array(items, float)

    @contextmanager
    def json(self) -> Iterator[Any]:
        """The one JSON document. Within the block, a missing key or a wrong type is bad input."""
        require_room_for_json(len(self.content), self.name)
        with self.layout():
            try:
                document = json.loads(_COMMENT_LINE.sub(b"\n", b"\n" + self.content)[1:])
            except json.JSONDecodeError as error:
                raise invalid_json(error, self.name) from None
            yield document

    def json_lines(self, holding: bytes) -> Iterator[Any]:
        """The JSON document on each line that holds these bytes; or all, if they are one list."""
        if re.match(r"\[\s*\{", self.head.text):  # as jq --slurp gathers them
            with self.json() as records:
                yield from records
            return
        for number, line in self.lines(holding):
            try:
                yield json.loads(line)
            except ValueError:
                self.bad_line(number, "this is not valid JSON.")
        last = self.content[self.content.rfind(b"\n") + 1 :].strip()
        if last.startswith(b"{") and not last.endswith(b"}") and holding not in last:
            self.bad_line(len(self.content.splitlines()), "this is not valid JSON.")

    @contextmanager
    def layout(self) -> Iterator[None]:
        """Turns a missing key or a wrong type, in walking JSON, into an InputError."""
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, AttributeError, ValueError, RecursionError) as error:
            detail = f" ({error} is missing)" if isinstance(error, KeyError) else ""
            raise self.error(
                f"is not laid out as its tool writes it{detail}. Export it again, or name a list "
                'in it with "field".'
            ) from None
