"""Lists a file's root operations, each with a spec that estimates its latency."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from resamp.core.errors import InputError, Notice
from resamp.models.traces.changes import DEFAULT_UNIT, nanoseconds_in
from resamp.models.traces.source import open_file, remember
from resamp.spec.document import Document
from resamp.spec.overrides import with_settings
from resamp.spec.schema.traces import SpanColumns, TracesSpec
from resamp.spec.validation import validate
from resamp.traces.groups import counts, means
from resamp.traces.replay import replay
from resamp.traces.spans import Flag


@dataclass(frozen=True)
class Root:
    """The traces of one root operation."""

    name: str
    n: int
    mean: float  # in the spec's unit
    failed: int | None  # None for a table with no column of status
    spec: dict[str, Any]  # with `unit` and `traces`


@dataclass(frozen=True)
class Contents:
    format: str
    roots: list[Root]  # the commonest first
    notices: list[Notice]


def contents(file: str, digests: dict[str, str], settings: Mapping[str, Any]) -> Contents:
    """List a file's root operations, and add its SHA-256 to `digests`.

    Dotted `settings` may say how to read it.
    """
    reading = {k: v for k, v in settings.items() if k.split(".")[0] in ("traces", "unit")}
    spec = validate(with_settings(Document({"traces": {"file": file}}), reading))
    assert spec.traces is not None
    try:
        read = open_file(spec.traces, Path(), digests, spec.unit)
    except InputError as error:
        raise InputError(error.message, ("traces", *error.key) if error.key else ()) from None
    written = spec.traces.model_copy(update={"columns": SpanColumns(**read.columns)})
    unit = spec.unit or DEFAULT_UNIT
    remember(read, written, digests, unit)
    keys = written.model_dump(exclude_defaults=True, exclude={"root", "changes", "timeouts"})
    forest, first = read.forest, slice(read.forest.traces)
    names = [name for name, _ in read.roots.most_common()]
    number = {name: at for at, name in enumerate(names)}
    root = np.array([number[read.root_names[at]] for at in forest.operation[first].tolist()])
    sizes, failed = (
        counts(root, len(names)),
        counts(root[forest.has(Flag.FAILED)[first]], len(names)),
    )
    weight = forest.weight[first].clip(1)
    mean = means(root, forest.duration[first], len(names), weight) / nanoseconds_in(unit)
    roots = [
        Root(
            name,
            int(sizes[at]),
            float(mean[at]),
            None if read.columns and "status" not in read.columns else int(failed[at]),
            {"unit": unit, "traces": {"file": file, "root": name, **keys}},
        )
        for at, name in enumerate(names)
    ]
    return Contents(read.format, roots, read.notices)


def example_keys(spec: dict[str, Any], digests: dict[str, str]) -> dict[str, Any]:
    """An example change and timeout for a new spec, on the operation that is most critical."""
    given = TracesSpec.model_validate(spec["traces"])
    traces = open_file(given, Path(), digests, spec["unit"]).of_root(given.root)
    forest, replayed = traces.graph.forest, replay(traces.graph)
    busiest = int(np.bincount(forest.operation, replayed.critical * (forest.parent >= 0)).argmax())
    slow = np.quantile(forest.duration[forest.operation == busiest], 0.99) / nanoseconds_in(
        spec["unit"]
    )
    name = traces.names[busiest]
    return {
        "changes": [{"operation": name, "scale": 0.5}],
        "timeouts": {name: float(f"{slow:.2g}")},
    }
