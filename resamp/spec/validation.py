"""Checks a document against the schema, and rewords pydantic's errors."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, Tag, ValidationError

from resamp.core.errors import InputError, InputErrors, Key, did_you_mean, suggestion
from resamp.core.wording import plural
from resamp.spec.document import Document
from resamp.spec.schema import Spec
from resamp.spec.schema.inputs import KIND_BY_KEY

_MAX_ERRORS_PER_LIST = 5
_WANTED = {
    "float": "a number",
    "int": "a whole number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "list": "a list such as [a, b]",
    "tuple": "a list such as [a, b]",
    "dict": "a mapping such as {key: value}",
    "model": "a mapping such as {key: value}",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validate(document: Document) -> Spec:
    """The typed spec. An InputError holds every problem, with its key."""
    problems = list(document.faults)
    try:
        spec = Spec.model_validate(document.data)
        problems += _booleans_as_numbers(document.data, spec, ())
    except ValidationError as failure:
        problems += _reworded(failure, document.data)
    if problems:
        raise InputErrors(problems)
    return spec


def _reworded(failure: ValidationError, data: Any) -> Iterator[InputError]:
    found: dict[tuple[Key, Any], Mapping[str, Any]] = {}
    error: Mapping[str, Any]
    for error in failure.errors(include_url=False):  # a union has one for each of its members
        missing = error["loc"][-1] if error["type"] == "missing" else None
        found.setdefault((_key(data, error["loc"]), missing), error)
    above = {key[:length] for key, _ in found for length in range(len(key))}
    misspelt = {key[:-1] for (key, _), e in found.items() if e["type"] == "extra_forbidden"}
    shown: Counter[Key] = Counter()
    for (key, missing), error in found.items():
        if key in misspelt if missing else key in above and error["type"] != "extra_forbidden":
            continue
        shown[key[:-1]] += bool(key) and isinstance(key[-1], int)
        if shown[key[:-1]] <= _MAX_ERRORS_PER_LIST:
            yield InputError(_message(error), key)


def _key(data: Any, location: tuple[Any, ...]) -> Key:
    """The location without the steps that pydantic adds, such as the tags of unions."""
    key: list[Any] = []
    for step in location:
        if (isinstance(data, dict) and step in data) or (
            isinstance(data, list) and isinstance(step, int) and step < len(data)
        ):
            key.append(step)
            data = data[step]
    return tuple(key)


def _message(error: Mapping[str, Any]) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key. {_key_advice(error['loc'])}"
    if kind == "missing":
        return f'needs the key "{error["loc"][-1]}".'
    if kind in ("too_short", "too_long"):
        bound = context.get("min_length", context.get("max_length"))
        side = "least" if kind == "too_short" else "most"
        items = f"{bound} {plural('item', bound)}"
        return f"must hold at {side} {items}, not {context['actual_length']}."
    if kind == "literal_error":
        return _not_a_choice(error)
    bounds = [f"{word} {context[name]:.15g}" for name, word in _BOUNDS.items() if name in context]
    if kind == "int_parsing_size":
        return f"{_shown(given)} is too large. The limit for a whole number is 9e18."
    if wanted := next(iter(bounds), _WANTED.get(kind.split("_")[0], "")):
        return f"must be {wanted}, not {_shown(given)}.{_value_advice(given, context)}"
    text = str(context.get("error", error["msg"])).replace("Input should", "must")
    if kind == "input_kind" and isinstance(given, dict):
        hints = (did_you_mean(key, KIND_BY_KEY) for key in given)
        return f"{text}. {next(filter(None, hints), '')}".strip()
    return text if text.endswith((".", "?")) else f"{text}, not {_shown(given)}."


def _not_a_choice(error: Mapping[str, Any]) -> str:
    words = error["ctx"]["expected"].replace(" or ", ", ").split(", ")
    choices = [word.strip("'") if "'" in word else word.lower() for word in words]
    if error["loc"][0] == "targets":
        choices += ["{below: T}", "{above: T}", "{quantile: P}"]
    hint = did_you_mean(str(error["input"])[:60], choices)
    listed = f"one of {', '.join(choices)}" if len(choices) > 1 else choices[0]
    return f"must be {listed}, not {_shown(error['input'])}. {hint}".rstrip()


def _value_advice(given: Any, context: Mapping[str, Any]) -> str:
    if context.get("lt") == 1 and isinstance(given, int | float) and 1 < given < 100:
        return f" Write {given:g}% as {given / 100:g}."
    if isinstance(given, str) and given[:1].isdigit():
        if "," in given:
            return " Write a decimal point in a number, and brackets around a list."
        if not given[-1].isdigit():
            return " Write a bare number, with no unit or % sign."
    return ""


def _shown(value: Any) -> str:
    if value is None:
        return "empty"
    text = json.dumps(value, default=str, ensure_ascii=False, skipkeys=True)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _key_advice(location: Key) -> str:
    word = str(location[-1])
    if ":" in word:
        return "Put a space after the colon."
    if word != word.strip():
        return "It holds an unusual space. Type the line again."
    fields = _fields_at(Spec, location[:-1])
    if hint := did_you_mean(word[:60], fields):
        return hint
    if word in Spec.model_fields:
        return "It belongs at the top level of the spec."
    homes = [name for name in Spec.model_fields if word in _fields_at(Spec, (name,))]
    return f"It belongs under {' or '.join(homes)}." if homes else suggestion(word[:60], fields)


def _fields_at(annotation: Any, location: Key) -> list[str]:
    """The keys of the section that pydantic's `location` leads to."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        if tags := [note.tag for note in arguments[1:] if isinstance(note, Tag)]:
            return _fields_at(arguments[0], location[1:]) if location[:1] == (tags[0],) else []
        return _fields_at(arguments[0], location)
    if origin in (Union, UnionType):
        return [name for member in arguments for name in _fields_at(member, location)]
    if origin in (list, dict):
        return _fields_at(arguments[-1], location[1:]) if location else []
    if origin or not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return []
    fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
    if not location:
        return list(fields)
    if location[0] in fields:
        return _fields_at(fields[str(location[0])].annotation, location[1:])
    return _fields_at(annotation, location[1:]) if location[0] == annotation.__name__ else []


@cache
def _aliases(section: type[BaseModel]) -> dict[str, str]:
    """The key that a spec writes for each field whose own name differs."""
    return {name: field.alias for name, field in section.model_fields.items() if field.alias}


def _booleans_as_numbers(given: Any, read: Any, key: Key) -> Iterator[InputError]:
    """An error for each true or false where a number belongs, which pydantic takes for 1 or 0."""
    if isinstance(read, BaseModel):
        aliases = _aliases(type(read))
        fields = {**vars(read), **(read.model_extra or {})}
        read = {aliases.get(name, name): value for name, value in fields.items()}
        read = read.get("values") if isinstance(given, list) else read
    if isinstance(given, dict) and isinstance(read, dict):
        for name in (name for name in given if name in read and name != "header"):
            yield from _booleans_as_numbers(given[name], read[name], (*key, name))
    elif isinstance(read, list):
        items = given if isinstance(given, list) else [given]
        for index, (item, value) in enumerate(zip(items, read, strict=False)):
            if isinstance(item, bool | dict | list):
                yield from _booleans_as_numbers(item, value, (*key, index))
    elif isinstance(given, bool) and type(read) in (int, float):
        yield InputError(f"must be a number, not {_shown(given)}.", key)
