"""One note for each kind of doubt, marked on the rows that it concerns."""

import math
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from resamp.core.codes import Code
from resamp.core.errors import Notice, attributed
from resamp.core.wording import listed
from resamp.report.view.doubts import (
    ABOUT_TABLES,
    EXPLAINED_BY,
    FOR_SEVERAL,
    IN_THE_LEAD,
    MINOR,
    MINOR_FOR_FILES,
    OF_OPEN_LIMITS,
    PLAINER,
    SAME_KIND,
    seriousness,
)
from resamp.report.view.labels import subject_of
from resamp.report.view.parts import Grid, Note, Viewable

_MOST_WORDINGS = 3  # in one note
_FALSE_ALARMS = 0.05  # the chance that the test of order flags a series of independent values
_FEW_SERIES = 10  # among fewer, even one alarm is worth a look
_FIGURE = re.compile(r"(?<![\w.])\d[\d.,]*(e[-+]?\d+)?")
_SOURCE = re.compile(r"^(\S+): ")
_INPUT_KEY = re.compile(
    r'(\b[Aa]dd |\b[Ss]et )?"(censored|censored_at|count|entry|event|failures): ([^"]+)"'
)
_NAMED = ("source", "input", "station", "target")
_LIMITS = ("lower", "upper", "bound", "opposite")
_COMMON_START = re.compile(
    "(a(?! and | or )|all|an|each|every|hardly|in|its?|left|most|neither|no|one|only"
    "|skipped|so|some|successive|the|this) "
)


@dataclass(frozen=True)
class Notes:
    notes: list[Note]
    grid: Grid  # with its rows marked
    left_out: int  # warnings


def notes_of(report: Viewable, grid: Grid, *, reword: bool, unshown: Collection[str] = ()) -> Notes:
    """A report's warnings as notes, one for each kind, marked on the grid's rows.

    `reword` uses the wording in `doubts`, which is for the series of data files. `unshown` names
    the tables that the view leaves out.
    """
    kinds: dict[Code, list[Notice]] = {}
    warnings = [notice for notice in report.warnings if notice.code not in IN_THE_LEAD]
    needless = [code for table in unshown for code in ABOUT_TABLES.get(table, ())]
    for notice in warnings:
        if notice.code not in needless and not _is_minor(notice, report, grid, reword):
            code = SAME_KIND.get(notice.code, notice.code) if reword else notice.code
            kinds.setdefault(code, []).append(_with_source(notice))
    if _could_be_chance(kinds.get(Code.SERIAL_CORRELATION, []), grid):
        del kinds[Code.SERIAL_CORRELATION]
    files = list(report.meta.get("data_sha256", ()))
    notes: list[Note] = []
    marks: list[list[int]] = [[] for _ in grid.subjects]
    for code in sorted(kinds, key=seriousness):
        rows = _rows(kinds[code], grid)
        number = None
        if 0 < len(rows) < len(marks):
            number = 1 + sum(note.number is not None for note in notes)
            for row in rows:
                marks[row].append(number)
        own = _without_common_sources(kinds[code], files)
        text = _with_short_paths(_text(code, own, grid, reword), files)
        notes.append(Note(_with_options(text) if reword else text, number))
    left_out = len(warnings) - sum(map(len, kinds.values()))
    return Notes(notes, replace(grid, marks=marks), left_out)


def _is_minor(notice: Notice, report: Viewable, grid: Grid, is_of_files: bool) -> bool:
    if notice.code == Code.NO_FAILURE_SEEN and _has_an_endless_life(report):
        return False
    if notice.code in MINOR or (is_of_files and notice.code in MINOR_FOR_FILES):
        return True
    better = [each for each in report.warnings if each.code in EXPLAINED_BY.get(notice.code, ())]
    if is_of_files and better and set(_rows([notice], grid)) <= set(_rows(better, grid)):
        return True
    return _says_only_that_limits_are_open(notice, report)


def _has_an_endless_life(report: Viewable) -> bool:
    """Whether a fitted life never failed. Its estimate is then infinite, and needs explaining."""
    fits = report.sheets.get("fits")
    return fits is not None and any(row["failures"] == 0 for row in fits.rows)


def _without_common_sources(notices: Sequence[Notice], files: Sequence[str]) -> list[Notice]:
    """The warnings without their files' names, if they say the same of every file that was read."""
    texts, sources = {notice.text for notice in notices}, _named(notices, "source")
    if set(sources) != set(files) or (len(texts) > 1 and len(files) > 1):
        return list(notices)
    return [
        replace(each, about=tuple({**own, "source": None} for own in each.about))
        for each in notices
    ]


def _with_options(text: str) -> str:
    """The text for someone with no spec: a key to add, such as "event: failed", as its --set."""

    def option(match: re.Match[str]) -> str:
        verb = "" if not match[1] else "Add " if match[1].istitle() else "add "
        return f"{verb}--set {shlex.quote(f'{match[2]}={match[3]}')}"

    return _INPUT_KEY.sub(option, text)


def _with_short_paths(text: str, files: Sequence[str]) -> str:
    """The text with each file by its name alone, except in a command or a spec to be copied."""
    names = {file: PurePath(file).name for file in files}
    if len(set(names.values())) == len(names):
        for file, name in names.items():
            text = name.join(
                re.split(f'(?<!resamp tails )(?<!file: )(?<!file: "){re.escape(file)}', text)
            )
    return text


def _with_source(notice: Notice) -> Notice:
    """The warning, marked as being about a file or other source if its text starts "NAME: "."""
    return attributed(notice, "source", _SOURCE.findall(notice.text))


def _rows(notices: Sequence[Notice], grid: Grid) -> list[int]:
    return [
        row
        for row, subject in enumerate(grid.subjects)
        if any(notice.concerns(subject) for notice in notices)
    ]


def _says_only_that_limits_are_open(notice: Notice, report: Viewable) -> bool:
    """Whether a warning says only that a limit is open, which its cell or verdict already shows.

    For a queue the same codes may instead warn of a finite limit that is too narrow.
    """
    if notice.code not in OF_OPEN_LIMITS:
        return False
    tables = (report.sheets.get(name) for name in ("estimate", "requirements", "comparison"))
    return all(
        any(row.get(limit) in (-math.inf, math.inf) for limit in _LIMITS)
        for table in filter(None, tables)
        for row in table.rows
        if row.get("station") and notice.concerns(subject_of(row, report.sweep_keys))
    )


def _could_be_chance(alarms: Sequence[Notice], grid: Grid) -> bool:
    """Whether no more series have a warning of serial correlation than chance would give."""

    def series(rows: Sequence[int]) -> int:
        subjects = (grid.subjects[row] for row in rows)
        return len({(each.get("series"), each.get("variant")) for each in subjects})

    count = series(range(len(grid.subjects)))
    expected = count * _FALSE_ALARMS
    return count >= _FEW_SERIES and 0 < series(_rows(alarms, grid)) <= expected + expected**0.5


def _text(code: Code, notices: Sequence[Notice], grid: Grid, reword: bool) -> str:
    texts = {notice.text for notice in notices}
    wordings = (PLAINER | FOR_SEVERAL if len(texts) > 1 else PLAINER) if reword else {}
    if code in wordings:
        return _led(_unmarked_names(notices, grid, ("source", "input")), wordings[code])
    alike: dict[str, list[Notice]] = {}
    inputs = _named(notices, "input")
    for notice in notices:
        alike.setdefault(_pattern(notice.text, inputs), []).append(notice)
    sentences = [_in_own_words(own, grid, len(alike) > 1) for own in alike.values()]
    more = sum(map(len, list(alike.values())[_MOST_WORDINGS:]))
    ending = [f"--verbose has {more} more like these."] if more else []
    return " ".join([*sentences[:_MOST_WORDINGS], *ending])


def _pattern(text: str, inputs: Sequence[str]) -> str:
    """The text without its figures and the inputs' names."""
    return _FIGURE.sub("", " ".join(word for word in text.split() if word not in inputs))


def _in_own_words(notices: Sequence[Notice], grid: Grid, has_siblings: bool) -> str:
    """One sentence for warnings that differ at most in their figures: that of the first."""
    first = notices[0]
    differ = len({notice.text for notice in notices}) > 1
    if not _rows(notices, grid):
        text = first.message
    elif differ or has_siblings:  # so the marks do not say whose figures these are
        own = [notice for notice in notices if notice.text == first.text]
        names = _unmarked_names(own, grid, _NAMED)
        is_everywhere = len(_rows(own, grid)) == len(grid.subjects)
        text = _led(names if is_everywhere else [*_row_names(own, grid), *names], first.text)
    else:
        text = _led(_unmarked_names(notices, grid, _NAMED), first.text)
    if differ:
        others = [notice for notice in notices if notice.text != first.text]
        names = _unmarked_names(others, grid, ("source", "input")) or _row_names(others, grid)
        text += f" Likewise {names[0]}." if names else f" --verbose has {len(others)} more like it."
    return text


def _named(notices: Sequence[Notice], key: str) -> list[str]:
    subjects = (subject for notice in notices for subject in notice.about)
    return list(dict.fromkeys(str(subject[key]) for subject in subjects if subject.get(key)))


def _unmarked_names(notices: Sequence[Notice], grid: Grid, keys: Sequence[str]) -> list[str]:
    """The names of what the warnings are about, less those that the marked rows already give."""
    told = {key for subject in grid.subjects for key in subject}
    if "series" in told and "variant" not in told:
        told.add("input")
    if grid.subjects and "station" not in told:  # a queue's only station
        told.add("station")
    names = (_named(notices, key) for key in keys if key not in told)
    return [listed(each, 3) for each in names if each]


def _row_names(notices: Sequence[Notice], grid: Grid) -> list[str]:
    labels = [column for column in grid.columns if column.is_label]
    names = (
        ", ".join(c.cells[row].text if c.is_text else f"{c.name}={c.cells[row]}" for c in labels)
        for row in _rows(notices, grid)
    )
    return [listed(dict.fromkeys(names), 2, "; ")] if labels else []


def _led(names: Sequence[str], text: str) -> str:
    """A warning's text, led by the names of what it is about if there are any."""
    return f"{', '.join(names)}: {text}" if names else as_sentence(text)


def as_sentence(text: str) -> str:
    """A warning's text with a capital letter, unless its first word may be a name."""
    return text[0].upper() + text[1:] if _COMMON_START.match(text) else text
