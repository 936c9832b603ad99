"""Reads a spec's traces and infers their structure, once for all variants and points of a sweep."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.data.cells.durations import time_unit
from resamp.data.sources import read_bytes
from resamp.data.tables import ReadOptions
from resamp.data.traces.files import read_spans
from resamp.data.traces.table import TableOptions
from resamp.data.traces.times import TimeOptions
from resamp.models.inputs.columns import read_options
from resamp.models.job import Job
from resamp.models.traces.names import names_any, operations_named, short_names
from resamp.spec.document import at_key
from resamp.spec.schema.traces import TracesSpec
from resamp.traces import signs
from resamp.traces.busy_callers import BusyCallers, busy_callers
from resamp.traces.graph import CallGraph, infer
from resamp.traces.groups import distinct
from resamp.traces.linking import link
from resamp.traces.load import PooledTraces
from resamp.traces.naming import without_replica
from resamp.traces.outline import Branch, outline
from resamp.traces.pools import Crowding, crowding
from resamp.traces.spans import Forest, Operation
from resamp.traces.waiting import Role

_FILES_KEPT = 2  # so that two specs can be compared


@dataclass(frozen=True, eq=False)
class Traces:
    """The traces of one root operation with their call graph, and any that share their pools."""

    file: "TraceFile"
    measured: Forest
    graph: CallGraph
    is_chosen: Bools  # for each trace, whether it is of that root
    pooled: dict[str, PooledTraces] = field(default_factory=dict)
    _crowding: dict[str, Crowding | None] = field(default_factory=dict)
    _outlines: dict[bytes, tuple[list[Branch], int]] = field(default_factory=dict)
    _timed: dict[bytes, "Traces"] = field(default_factory=dict)

    def given(self, timeouts: Floats) -> "Traces":
        """The traces with their call graph inferred again, if the timeouts may change it."""
        outliving = self.graph.forest.operation[self.graph.waits.role == Role.OUTLIVES]
        if np.isinf(timeouts[outliving]).all():
            return self
        if (found := self._timed.get(timeouts.tobytes())) is None:
            found = Traces(self.file, self.measured, infer(self.measured, timeouts), self.is_chosen)
            self._timed.clear()
            self._timed[timeouts.tobytes()] = found
        return found

    @cached_property
    def origin(self) -> str:
        """A digest by which a comparison knows that its two sides are the same traces."""
        roots = np.stack([self.measured.offset, self.measured.duration])[:, : self.measured.traces]
        return hashlib.sha256(roots.tobytes() + self.is_chosen.tobytes()).hexdigest()

    @cached_property
    def weight(self) -> Floats:
        """How many requests each trace stands for: 1, unless its sampling threshold says more."""
        return self.measured.weight[: self.measured.traces].clip(1)

    def crowding(self, service: str) -> Crowding | None:
        if service not in self._crowding:
            forest = self.graph.forest
            is_service = np.array([each.service == service for each in forest.operations])
            self._crowding[service] = crowding(self.graph, is_service[forest.operation])
        return self._crowding[service]

    @cached_property
    def names(self) -> list[str]:
        return short_names(self.graph.forest.operations)

    def outline(self, weight: Floats) -> tuple[list[Branch], int]:
        if (key := weight.tobytes()) not in self._outlines:
            self._outlines[key] = outline(self.graph, weight)
        return self._outlines[key]

    @cached_property
    def races(self) -> list[signs.Race]:
        return signs.races(self.graph)

    @cached_property
    def timeouts(self) -> list[signs.Timeout]:
        return signs.timeouts(self.graph)

    @cached_property
    def busy_callers(self) -> BusyCallers:
        return busy_callers(self.graph)


@dataclass(frozen=True, eq=False)
class TraceFile:
    """All the usable traces in a file, linked into trees."""

    name: str
    format: str
    columns: dict[str, str]
    forest: Forest
    repairs: Counter[str]
    notices: list[Notice]
    _chosen: dict[object, Traces] = field(default_factory=dict)

    @cached_property
    def root_names(self) -> dict[int, str]:
        """Each root operation's name, led by its service if another service has that name too.

        The replicas of a service count as one.
        """
        used = np.unique(self.forest.operation[: self.forest.traces]).tolist()
        operations = [self.forest.operations[at] for at in used]
        services: dict[str, set[str]] = {}
        for service, name in operations:
            services.setdefault(name, set()).add(without_replica(service))
        return {
            at: each.name if len(services[each.name]) == 1 else str(each)
            for at, each in zip(used, operations, strict=True)
        }

    @property
    def roots(self) -> Counter[str]:
        """The number of traces of each root operation."""
        operations = self.forest.operation[: self.forest.traces].tolist()
        return Counter(self.root_names[at] for at in operations)

    def of_root(
        self, root: str | None, names: Sequence[str] = (), *, with_others: bool = False
    ) -> Traces:
        """The traces of one root operation and, if `with_others`, those of the other roots too.

        `names` are the operations that a spec names, which may be as the file has them.
        """
        hidden = tuple(name for name in (root, *names) if name and self._is_hidden(name))
        key = root, hidden, with_others and len(self.root_names) > 1
        if key not in self._chosen:
            self._chosen[key] = self._infer(*key)
        return self._chosen[key]

    @cached_property
    def _shown(self) -> list[Operation]:
        return [self.forest.operations[at] for at in distinct(self.forest.operation)]

    def _is_hidden(self, name: str) -> bool:
        """Whether a name matches only a recorded name or a step's, and no cleaned operation."""
        if names_any(name, self._shown).any():
            return False
        return bool(names_any(name, [*self.forest.operations, *self.forest.step_names]).any())

    def _infer(self, root: str | None, hidden: Sequence[str], with_others: bool) -> Traces:
        forest, roots = self.forest, self.roots
        if root is None and len(roots) > 1:
            choices = listed((f"{name} ({count})" for name, count in roots.most_common()), 30)
            raise InputError(
                f'{self.name} has traces of {len(roots)} root operations. Set "root" to one of '
                f"them, shown here with their counts: {choices}."
            )
        is_chosen = np.ones(forest.traces, bool) if root is None else self._has_root(root)
        for name in hidden:
            forest = self._renamed(forest, name)
        if not forest.duration[: forest.traces][is_chosen].any():
            raise InputError(
                f"every trace in {self.name} ends as it starts. A spreadsheet may have rounded "
                "the times; use the file as it was exported."
            )
        is_kept = is_chosen | with_others
        forest = forest.of_traces(is_kept)
        return Traces(self, forest, infer(forest), is_chosen[is_kept])

    def _renamed(self, forest: Forest, name: str) -> Forest:
        """The forest with `name` restored as the operation of the spans that it matches."""
        operations, other = forest.operations, forest.recorded
        if not names_any(name, self.forest.operations).any():
            operations = list(dict.fromkeys([*operations, *forest.step_names]))
            numbers = {operation: at for at, operation in enumerate(operations)}
            other = np.array([numbers[each] for each in forest.step_names])[forest.step]
        operation = np.where(names_any(name, operations)[other], other, forest.operation)
        return replace(forest, operations=operations, operation=operation)

    def _has_root(self, root: str) -> Bools:
        """Whether each trace's root has this name or, if none has, was recorded under it."""
        forest = self.forest
        for named in (forest.operation[: forest.traces], forest.recorded[: forest.traces]):
            used = distinct(named)
            if (found := names_any(root, [forest.operations[at] for at in used])).any():
                return np.isin(named, used[found])
        shown = [forest.operations[at] for at in self.root_names]
        # No root matches, so this raises the error that suggests one.
        return operations_named(root, shown, ("root",), "root operation")


_recent: dict[str, TraceFile] = {}


def load(job: Job, *, with_others: bool = False) -> Traces:
    """Read the traces of a job's spec, and add their file's SHA-256 to the job's."""
    given = job.spec.traces
    assert given is not None
    with at_key("traces"):
        file = open_file(given, job.folder, job.data_sha256, job.spec.unit)
        names = [*(each.operation for each in given.changes if each.operation), *given.timeouts]
        return file.of_root(given.root, names, with_others=with_others)


def open_file(
    given: TracesSpec, folder: Path, digests: dict[str, str], unit: str | None
) -> TraceFile:
    """Read and link a file of traces, or reuse it if `digests` shows that this run has read it."""
    content = None if given.file in digests else read_bytes(folder, given.file, digests)
    if (file := _recent.get(_key(given, digests, unit))) is None:
        read = read_spans(
            content or read_bytes(folder, given.file), given.file, *_options(given, unit)
        )
        del content
        forest, repairs = link(read.spans)
        if not len(forest):
            raise InputError(
                f"{given.file} has no whole trace: {repairs['cut_off']} lack a root span or its "
                f"times, and in {repairs['cycles']} the parents run in a circle. A root is a span "
                "with no parent."
            )
        file = TraceFile(given.file, read.format, read.columns, forest, repairs, read.notices)
        remember(file, given, digests, unit)
    return file


def remember(file: TraceFile, given: TracesSpec, digests: dict[str, str], unit: str | None) -> None:
    """Cache `file` as the result of `open_file` for these arguments."""
    for stale in list(_recent)[: 1 - _FILES_KEPT]:
        _recent.pop(stale, None)
    _recent[_key(given, digests, unit)] = file


def _key(given: TracesSpec, digests: dict[str, str], unit: str | None) -> str:
    return repr((given.file, digests[given.file], _options(given, unit)))


def _options(given: TracesSpec, unit: str | None) -> tuple[ReadOptions, TableOptions]:
    times = TimeOptions(
        given.time_unit, given.duration_unit, given.day_first, unit and time_unit(unit)
    )
    return read_options(given), TableOptions(given.columns.model_dump(exclude_none=True), times)
