"""Spans as a tracing system recorded them, and the same spans linked into trees."""

from dataclasses import dataclass, field, fields, replace
from enum import IntFlag
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints

MISSING = -(2**62)  # a time that was not recorded; every other is nearer to 0
MILLISECOND = 1_000_000


class Operation(NamedTuple):
    service: str
    name: str

    def __str__(self) -> str:
        return f"{self.service}: {self.name}" if self.service else self.name


class Flag(IntFlag):
    CLIENT = 1
    SERVER = 2
    CONSUMER = 4
    FOLLOWS = 8  # its parent started it, and does not depend on its result
    FAILED = 16
    WHOLE_MS = 32  # its tracer cuts each start to a whole millisecond


class Details(NamedTuple):
    """What a span's attributes add to its name. Each is empty where it was not recorded."""

    title: str = ""  # a more telling name, such as "GET /cart" for a server span named "GET"
    address: str = ""  # of the peer that it calls
    route: str = ""  # what it asks of that peer: a path, a table or a topic
    weight: float = 0.0  # how many requests its trace stands for


@dataclass(frozen=True, eq=False)
class Spans:
    """Recorded spans as arrays, before they are linked. Ids are renumbered from 0."""

    operations: list[Operation]
    trace: Ints
    id: Ints
    parent_id: Ints  # -1 for none
    operation: Ints
    start: Ints
    end: Ints
    flags: Ints
    detail: Ints | None = None  # its place in `details`
    details: list[Details] = field(default_factory=lambda: [Details()])

    def take(self, spans: Ints) -> "Spans":
        return replace(self, **_rows(self, spans))


@dataclass(frozen=True, eq=False)
class Forest:
    """Traces as trees of spans. The roots come first, by start time; parents precede children."""

    operations: list[Operation]
    parent: Ints  # -1 for a root
    operation: Ints
    offset: Ints  # from the parent's start; a root's is from the clock's origin
    duration: Ints
    flags: Ints
    recorded: Ints  # its operation under the name in the file, which may hold an id
    step: Ints  # equal for the spans of one operation that call the same thing
    step_names: list[Operation]  # with what it calls, where that differs, as in "GET → cart"
    weight: Floats  # as in `Details`

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def traces(self) -> int:
        return int(np.count_nonzero(self.parent < 0))

    @cached_property
    def service(self) -> Ints:
        return service_numbers(self.operations)[self.operation]

    @cached_property
    def site(self) -> Ints:
        """Each span's call site: a number for its `step` together with its parent's."""
        caller = np.where(self.parent < 0, -1, self.step[self.parent])
        return np.unique(caller * (int(self.step.max()) + 1) + self.step, return_inverse=True)[1]

    @cached_property
    def root(self) -> Ints:
        """Each span's root, which is also the number of its trace."""
        return tops(self.parent)

    @cached_property
    def start(self) -> Ints:
        """When each span begins, from the start of the first trace."""
        offset = self.offset - np.where(self.parent < 0, self.offset[0], 0)
        found: Ints = along_ancestors(self.parent, offset, np.add)
        return found

    @cached_property
    def start_error(self) -> Ints:
        """How much too early each span's start may have been recorded, by a millisecond clock."""
        return np.where(self.has(Flag.WHOLE_MS), MILLISECOND, 0)

    @cached_property
    def overshoot(self) -> Ints:
        """How long each span goes on after its parent's end; 0 for a root."""
        late = self.offset + self.duration - self.duration[self.parent]
        return np.where(self.parent < 0, 0, late)

    @cached_property
    def tick(self) -> Ints:
        """The resolution of each site's clock."""
        tick = np.zeros(int(self.site.max()) + 1, np.int64)
        np.gcd.at(tick, self.site, self.duration)
        np.maximum.at(tick, self.site, self.start_error)
        return tick.clip(1)

    def has(self, flag: Flag) -> Bools:
        return (self.flags & int(flag)).astype(bool)

    def take(self, spans: Ints) -> "Forest":
        """A forest of these spans, in this order. Each one's parent must be among them."""
        place = np.full(len(self) + 1, -1)
        place[spans] = np.arange(len(spans))
        return replace(replace(self, **_rows(self, spans)), parent=place[self.parent[spans]])

    def of_traces(self, chosen: Bools) -> "Forest":
        """The `chosen` traces, with only the operations they use."""
        kept = self.take(np.flatnonzero(chosen[self.root]))
        used, operation = np.unique(kept.operation, return_inverse=True)
        operations = [self.operations[at] for at in used]
        return replace(kept, operations=operations, operation=operation, recorded=operation)


def _rows(table: Spans | Forest, rows: Ints) -> dict[str, Any]:
    """These rows of each of the table's arrays."""
    columns = {each.name: getattr(table, each.name) for each in fields(table)}
    return {name: each[rows] for name, each in columns.items() if isinstance(each, np.ndarray)}


def service_numbers(operations: list[Operation]) -> Ints:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(o.service, len(numbers)) for o in operations], np.int64)


def along_ancestors(parent: Ints, values: Any, combine: np.ufunc) -> Any:
    """Combine each span's value with those of all its ancestors, by pointer doubling."""
    values, above = values.copy(), parent.copy()
    active = np.flatnonzero(above >= 0)
    for _ in range(len(parent).bit_length()):  # enough for any chain, and it ends on a cycle
        values[active] = combine(values[active], values[above[active]])
        above[active] = above[above[active]]
        active = active[above[active] >= 0]
    return values


def tops(parent: Ints) -> Ints:
    """Each span's root, or -1 if its ancestors run in a circle."""
    roots: Ints = along_ancestors(
        parent, np.where(parent < 0, np.arange(len(parent)), -1), np.maximum
    )
    return roots


def depths(parent: Ints) -> Ints:
    found: Ints = along_ancestors(parent, (parent >= 0).astype(np.int64), np.add)
    return found
