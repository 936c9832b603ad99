"""Summarises a call graph as a tree, with one branch for each path of calls from a root."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.traces.calls import WINDOW
from resamp.traces.graph import CallGraph
from resamp.traces.groups import counts, means, quantiles
from resamp.traces.spans import Forest, along_ancestors, depths
from resamp.traces.waiting import Role

MOST_BRANCHES = 1000  # those that take most time; more than anyone reads
_EXAMPLES, _EXAMPLES_IN_ALL = 50, 5000  # calls from which each branch's predecessors are listed


@dataclass(frozen=True, eq=False)
class Branch:
    """The spans that are reached by one path of operations. Times are measured means."""

    spans: Ints
    operation: int
    step: int
    caller: int  # its operation; -1 for a root
    depth: int
    start: float  # from the start of the trace
    duration: float
    role: Role  # the commonest
    waited_share: float
    after: tuple[int, ...]  # the steps that it waits for directly, the commonest first
    workers: int  # of its pool; 0 for none


def outline(graph: CallGraph, weights: Floats) -> tuple[list[Branch], int]:
    """The call tree's main branches, depth first and by start, and how many were left out.

    `weights` says how much each trace counts, if at all.
    """
    forest, calls, weight = graph.forest, graph.calls, weights[graph.forest.root]
    _, example, path = np.unique(_paths(forest), return_index=True, return_inverse=True)
    size, above = len(example), np.append(path, -1)[forest.parent[example]]
    start = means(path, forest.start - forest.start[forest.root], size, weight)
    duration, is_counted = means(path, forest.duration, size, weight), weight > 0
    (workers,) = quantiles(path[calls.span], graph.order.workers, size, 0.5)
    by_path, sizes = np.argsort(path, kind="stable"), counts(path[is_counted], size)
    by_path, bounds = by_path[is_counted[by_path]], np.cumsum([0, *sizes])
    call_of = np.full(len(forest), -1)
    call_of[calls.span] = calls.index

    # No branch outranks its parent, so those that are kept form a tree.
    time = along_ancestors(above, sizes * duration, np.minimum)
    kept = np.lexsort((example, -time))
    kept = kept[sizes[kept] > 0][:MOST_BRANCHES]
    examples = int(np.clip(_EXAMPLES_IN_ALL // len(kept), 1, _EXAMPLES))
    below: dict[int, list[int]] = {}
    for at in kept[np.lexsort((-example[kept], -start[kept]))].tolist():
        below.setdefault(int(above[at]), []).append(at)
    found, pending = [], [(at, 0, -1) for at in below[-1]]
    while pending:
        at, depth, caller = pending.pop()
        spans, operation = by_path[bounds[at] : bounds[at + 1]], int(forest.operation[example[at]])
        roles, waited = counts(graph.waits.role[spans], len(Role)), call_of[spans]
        found.append(
            Branch(
                spans,
                operation,
                int(forest.step[example[at]]),
                caller,
                depth,
                float(start[at]),
                float(duration[at]),
                Role(int(roles.argmax())),
                int(roles[Role.WAITED]) / len(spans),
                _direct_predecessors(graph, waited[waited >= 0], examples),
                int(workers[at]),
            )
        )
        pending += [(child, depth + 1, operation) for child in below.get(at, ())]
    return found, int(np.count_nonzero(sizes)) - len(found)


def _paths(forest: Forest) -> Ints:
    """A 64-bit hash of each span's path: a sum over its steps, each at its depth."""
    steps = depths(forest.parent) * (int(forest.step.max()) + 1) + forest.step
    kinds, step = np.unique(steps, return_inverse=True)
    hashes = np.random.default_rng(0).integers(-(2**63), 2**63, len(kinds))
    paths: Ints = along_ancestors(forest.parent, hashes[step], np.add)
    return paths


def _direct_predecessors(graph: CallGraph, of: Ints, examples: int) -> tuple[int, ...]:
    """The steps that these calls wait for directly, and not through another of those steps."""
    seen: Counter[int] = Counter()
    for call in of[np.unique(np.linspace(0, len(of) - 1, min(examples, len(of))).astype(int))]:
        implied: set[int] = set()
        for sibling in _predecessors(graph, call):
            if sibling not in implied:
                seen[int(graph.forest.step[graph.calls.span[sibling]])] += 1
            if sibling not in implied or graph.order.skipped[call] or graph.order.skipped[sibling]:
                implied.update(_predecessors(graph, sibling))
    return tuple(step for step, _ in seen.most_common())


def _predecessors(graph: CallGraph, call: int) -> Iterator[int]:
    calls, skipped = graph.calls, int(graph.order.skipped[call])
    ended = calls.by_end[max(calls.first[call], calls.ended[call] - WINDOW) : calls.ended[call]]
    return (other for lag, other in enumerate(ended[::-1].tolist()) if not skipped >> lag & 1)
