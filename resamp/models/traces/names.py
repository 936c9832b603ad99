"""Matches the names and globs of a spec with the traces' services and operations."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from resamp.core.arrays import Bools
from resamp.core.errors import InputError, Key, suggestion
from resamp.traces.spans import Operation


def matching(pattern: str, names: Sequence[str]) -> Bools:
    """The names that equal `pattern` or, if none does, those that it matches as a glob."""
    if pattern in names:
        return np.array([name == pattern for name in names])
    return np.array([fnmatchcase(name, pattern) for name in names], bool)


def operations_named(
    pattern: str, operations: Sequence[Operation], key: Key, what: str = "operation"
) -> Bools:
    """Which operations match a name, a "service: name" or a glob. It is an error if none does."""
    names = [operation.name for operation in operations]
    return _required(names_any(pattern, operations), pattern, names, what, key)


def names_any(pattern: str, operations: Sequence[Operation]) -> Bools:
    """Which operations a name or a glob matches. It is no error if none does."""
    found = matching(pattern, [operation.name for operation in operations])
    if not found.any() and ": " in pattern:
        found = matching(pattern, list(map(str, operations)))
    return found


def services_named(pattern: str, operations: Sequence[Operation], key: Key) -> Bools:
    names = [operation.service for operation in operations]
    return _required(matching(pattern, names), pattern, names, "service", key)


def _required(found: Bools, pattern: str, names: list[str], what: str, key: Key) -> Bools:
    if found.any():
        return found
    word = pattern.strip("*").casefold()
    longer = [name for name in dict.fromkeys(names) if word in name.casefold()]
    hint = suggestion(pattern, longer or filter(None, names))
    raise InputError(f'these traces have no {what} "{pattern}". {hint}', key)


def short_names(operations: Sequence[Operation]) -> list[str]:
    """Each operation's name, led by its service where that is needed to tell it from another."""
    uses = Counter(operation.name for operation in operations)
    return [o.name if uses[o.name] == 1 else str(o) for o in operations]
