"""Reads JSON and JSON Lines as column names and a grid of cells."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from resamp.core.codes import Code
from resamp.core.errors import InputError, suggestion
from resamp.core.limits import require_memory
from resamp.data.cells.parsing import typed_number
from resamp.data.formats import har
from resamp.data.formats.unreadable import FOR_GRAPHS
from resamp.data.grid import Grid, folded

_BYTES_PER_CHARACTER = 20  # once it is Python objects
_BETWEEN = re.compile(r"(?:\s+|(?://|#|```).*)*+")  # documents: blanks and lines of comment


class _Number(str):
    """A number as the file wrote it, so that a timestamp in nanoseconds keeps its digits."""


def looks_like_json(content: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([-\d"{\[\]]|null|NaN))', content[:4096]))


def require_room_for_json(characters: int, name: str) -> None:
    require_memory(_BYTES_PER_CHARACTER * characters, f"the records of {name}", ())


def invalid_json(error: json.JSONDecodeError, name: str) -> InputError:
    return InputError(
        f"{name}, line {error.lineno}: not valid JSON at character {error.colno} "
        f"({error.msg.removesuffix(' at')}). Correct it, or export the file again."
    )


def read_json(
    text: str, name: str, field: str | None, decimal: str | None, has_columns: bool
) -> tuple[list[str] | None, Grid]:
    """The columns' names and the rows. Rows that are lists give no names, but may hold a header.

    The lists that `field` finds in several items are joined, unless columns of them are wanted.
    """
    require_room_for_json(len(text), name)
    try:
        documents = list(_documents(text, name))
        word = "item" if len(documents) == 1 else "line"
        if len(documents) == 1 and har.is_har(documents[0][1]):
            documents = [(1, har.with_missing_values(documents[0][1]))]
            field = field or har.REQUESTS
        path = _Path(field or "", name, has_columns)
        if len(documents) == 1:
            rows = list(enumerate(_records(path.follow(documents[0][1]), name), 1))
        else:
            rows = path.gather(documents, path.steps, spread=True)
        if rows and all(isinstance(record, list) for _, record in rows):
            lists = ((n, [_text(cell, decimal) for cell in row]) for n, row in rows)
            return None, path.noted(Grid.of(lists, word))
        own = (field or "value").rsplit(".", 1)[-1]
        flat = [(line, dict(_flatten(record, "", own))) for line, record in rows]
    except _NoSuchKeyError as error:
        hint = suggestion(error.step, error.keys) if error.keys else "It ends in a single value."
        raise InputError(
            f'{name} has no "{error.step}" on the way to {field}. {hint}', ("field",)
        ) from None
    except RecursionError:
        raise InputError(f"{name} is nested deeper than the limit of JSON's reader.") from None
    names = list(dict.fromkeys(key for _, record in flat for key in record))
    if len(names) * len(flat) > 100 * len(text):
        raise InputError(f'the records of {name} share few keys. Name a list in it with "field".')
    cells = ((line, [_text(record.get(key), decimal) for key in names]) for line, record in flat)
    return names, path.noted(Grid.of(cells, word))


def _documents(text: str, name: str) -> Iterator[tuple[int, Any]]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(
                key for key, kept in zip(keys, [*record, None], strict=False) if key != kept
            )
            raise InputError(f'{name} repeats the key "{twice}" in one object. Rename one.')
        return record

    decoder = json.JSONDecoder(
        object_pairs_hook=unique, parse_float=_Number, parse_int=_Number, parse_constant=str
    )
    text = text if "\n" in text else text.replace("\r", "\n")
    start, end, line = 0, 0, 1
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise invalid_json(error, name) from None
        yield line, document


class _NoSuchKeyError(Exception):
    """An item lacks a step of the path, which is a fault only if all of them do."""

    def __init__(self, step: str, keys: Collection[str]) -> None:
        self.step, self.keys = step, keys


class _Path:
    """A dotted path into JSON, in which * stands for every item of a list or a mapping."""

    def __init__(self, field: str, name: str, has_columns: bool) -> None:
        self._field, self._name, self._has_columns = field, name, has_columns
        self.steps = field.split(".") if field else []
        self._skipped = 0

    def follow(self, data: Any, steps: list[str] | None = None) -> Any:
        steps = self.steps if steps is None else steps
        while steps:
            if isinstance(data, dict) and steps[0] == "*" and "*" not in data:
                data = list(data.values())
            if isinstance(data, list) and not re.fullmatch(r"\d{1,18}", steps[0], re.ASCII):
                return [item for _, item in self.gather(enumerate(data), steps[steps[0] == "*" :])]
            listed = {str(i): item for i, item in enumerate(data)} if isinstance(data, list) else {}
            entries = data if isinstance(data, dict) else listed
            keys = (".".join(steps[:count]) for count in range(1, len(steps) + 1))  # keys hold dots
            alike = (key for key in entries if folded(key) == folded(steps[0]))
            key = next((key for key in keys if key in entries), None) or next(alike, None)
            if key is None:
                raise _NoSuchKeyError(steps[0], entries)
            data, steps = entries[key], steps[key.count(".") + 1 :]
        return data

    def gather(
        self, items: Iterable[tuple[int, Any]], steps: list[str], spread: bool = False
    ) -> list[tuple[int, Any]]:
        """What `steps` lead to in each numbered item. One that lacks it gives a missing value."""
        found, absent = [], []
        for number, item in items:
            try:
                found.append((number, self.follow(item, steps)))
            except _NoSuchKeyError as error:
                found.append((number, None))
                absent.append(error)
        if absent and len(absent) == len(found):
            raise _NoSuchKeyError(absent[-1].step, absent[-1].keys)
        lists = [(number, item) for number, item in found if isinstance(item, list)]
        of_records = any(isinstance(item[0], dict | list) for _, item in lists if item)
        if not (lists and self.steps) or (self._has_columns and not (spread or of_records)):
            return found
        self._skipped += sum(item is None for _, item in found)
        rows = (
            (n, item if isinstance(item, list) else [item]) for n, item in found if item is not None
        )
        return [(number, value) for number, values in rows for value in values]

    def noted(self, grid: Grid) -> Grid:
        if not self._skipped:
            return grid
        message = (
            f"skipped {self._skipped} of the items in {self._name}, which have no {self._field}."
        )
        return grid.noting(Code.MISSING_VALUES, message)


def _records(data: Any, name: str) -> list[Any]:
    if isinstance(data, list):
        return data
    if not isinstance(data, dict):
        return [data]
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        return [data["columns"], *data["data"]]  # pandas' "split"
    lists = {key: value for key, value in data.items() if isinstance(value, list)}
    if not lists and all(isinstance(v, dict) and all(map(str.isdigit, v)) for v in data.values()):
        labels = dict.fromkeys(label for column in data.values() for label in column)  # pandas'
        return [{key: column.get(label) for key, column in data.items()} for label in labels]
    if lists and not any(isinstance(v, list | dict) for c in lists.values() for v in c):
        length = max(map(len, lists.values()))
        return [{k: c[at] for k, c in lists.items() if at < len(c)} for at in range(length)]
    paths = list(_lists_in(data, ""))
    if len(paths) == 1 and len(lists) == 1:
        return next(iter(lists.values()))
    if not paths:
        return [data]
    problem = f'{name} holds several lists. Name one with "field", such as: {", ".join(paths[:8])}.'
    if "nodes" in lists and not lists.keys().isdisjoint({"links", "edges"}):
        problem += f" It seems to be a graph. {FOR_GRAPHS}"
    raise InputError(problem)


def _lists_in(data: Any, path: str) -> Iterator[str]:
    if isinstance(data, dict):
        for key, value in data.items():
            yield from _lists_in(value, f"{path}{key}.")
    elif isinstance(data, list) and data:
        inner = list(_lists_in(data[0], f"{path}0."))
        yield from inner or [path[:-1]]


def _flatten(record: Any, path: str, own: str) -> Iterator[tuple[str, Any]]:
    if isinstance(record, dict):
        for key, value in record.items():
            yield from _flatten(value, f"{path}{key}.", own)
    else:
        yield path[:-1] or own, record


def _text(value: Any, decimal: str | None) -> str:
    if isinstance(value, _Number):
        return typed_number(value, decimal)
    if isinstance(value, str):
        return value.strip() or '""'  # a record of empty cells is still a record
    return "[...]" if isinstance(value, list | dict) else json.dumps(value)
