"""Decides which spans do the same thing. A name alone may say too much, or too little.

It says too much where it holds an id, as "GET /user/1017" does. It says too little where an SDK
names every outgoing call "POST", whatever is called.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Ints
from resamp.traces.groups import counts, distinct
from resamp.traces.spans import Flag, Operation, Spans, service_numbers

ID = "{id}"  # what stands for one in a name
# A UUID, a number, or a long run of letters and digits, that is not part of a word.
_ID = re.compile(
    r"(?<![a-z\d])(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\d+|(?=[a-f]*\d)[\da-f]{6,}"
    r"|(?=(?:[a-z]*\d){3})[a-z\d]{10,})(?![a-z\d])",
    re.IGNORECASE,
)
# A Deployment's pod in Kubernetes, or any numbered replica.
_REPLICA = re.compile(r"-[\da-z]{6,10}-[\da-z]{5}$|[-_.]\d+$")
# Judgements. Names that differ only in a number hold an id if each is in so few of their traces.
_RARE_NAME = 0.25
_FEWEST_CALLS = 5  # to a peer or a route, for those calls to be judged apart from the rest


def without_ids(name: str) -> str:
    return _ID.sub(ID, name)


def without_replica(service: str) -> str:
    return _REPLICA.sub("", service)


def with_plain_names(spans: Spans) -> Spans:
    """Rename the spans by their attributes, and without ids. The old names stay listed."""
    numbers = {operation: at for at, operation in enumerate(spans.operations)}
    operation = spans.operation
    if spans.detail is not None and any(each.title for each in spans.details):
        size = len(spans.details)
        pairs, pair = np.unique(operation * size + spans.detail, return_inverse=True)
        titled = [
            Operation(old.service, spans.details[at % size].title or old.name)
            for at in pairs.tolist()
            for old in [spans.operations[at // size]]
        ]
        operation = np.array([numbers.setdefault(each, len(numbers)) for each in titled])[pair]
    patterns = [Operation(service, without_ids(name)) for service, name in numbers]
    pattern = np.array([numbers.setdefault(each, len(numbers)) for each in patterns])[operation]
    operation = _unless_rare(operation, pattern, spans.trace)
    return replace(spans, operations=list(numbers), operation=operation)


def _unless_rare(name: Ints, pattern: Ints, trace: Ints) -> Ints:
    """Each span's name, or its pattern if the names of that pattern vary from trace to trace."""
    size = max(int(name.max()), int(pattern.max())) + 1
    pattern_of = np.zeros(size, np.int64)
    pattern_of[name] = pattern
    names = counts(pattern_of[distinct(name)], size)
    if names.max() == 1:
        return name
    sightings = counts(pattern_of[distinct(trace * size + name) % size], size)
    traces = counts(distinct(trace * size + pattern) % size, size)
    return np.where((sightings < _RARE_NAME * names * traces)[pattern], pattern, name)


def steps(spans: Spans, parent: Ints) -> tuple[Ints, list[Operation]]:
    """Number each span's step, which is its operation together with what it calls.

    Also gives the name of each step.

    What it calls is the peer and route in its attributes, and the operation of its only child, if
    it just passes a call on to another service.
    """
    size, (peer, peers) = len(spans.operations), _peers(spans)
    home = service_numbers(spans.operations)[spans.operation]
    children = np.flatnonzero(parent >= 0)
    only = children[counts(parent[children], len(parent))[parent[children]] == 1]
    is_client = (spans.flags[parent[only]] & int(Flag.CLIENT)).astype(bool)
    is_plain = (spans.flags[parent[only]] & int(Flag.SERVER | Flag.CONSUMER)) == 0
    is_remote = is_plain & (home[only] != home[parent[only]]) & (parent[parent[only]] >= 0)
    only = only[is_client | is_remote]
    callees = _Numbers()
    of_operation = callees.of(
        (without_replica(service), name) for service, name in spans.operations
    )
    callee = np.zeros(len(parent), np.int64)
    callee[parent[only]] = of_operation[spans.operation[only]]
    both = np.unique(peer * (size + 1) + callee, return_inverse=True)[1]
    callee = _unless_few(spans.operation, both, callee, 0)
    both = np.unique(peer * (size + 1) + callee, return_inverse=True)[1]
    _, example, step = np.unique(
        both * size + spans.operation, return_index=True, return_inverse=True
    )
    services = [service for service, _ in callees]
    targets = [services[callee[at]] or peers[peer[at]] for at in example.tolist()]
    return step, _step_names([spans.operations[at] for at in spans.operation[example]], targets)


def _step_names(operations: list[Operation], targets: list[str]) -> list[Operation]:
    """Each step's name: its operation and, if that calls several things, what it calls."""
    pairs = list(zip(operations, targets, strict=True))
    known = Counter(operation for operation, target in set(pairs) if target)
    return [
        Operation(each.service, f"{each.name} → {target}") if target and known[each] > 1 else each
        for each, target in pairs
    ]


def _peers(spans: Spans) -> tuple[Ints, list[str]]:
    """Number each span's peer (its address and route), and give the text of each number.

    An address or a route that is too rare is left out.
    """
    if spans.detail is None or not any(each.address or each.route for each in spans.details):
        return np.zeros(len(spans.id), np.int64), [""]
    numbers = _Numbers()
    exact = numbers.of((each.address, "") for each in spans.details)[spans.detail]
    pattern = numbers.of((without_ids(each.address), "") for each in spans.details)[spans.detail]
    address = _unless_rare(exact, pattern, spans.trace)  # replicas, each at its own address
    address = _unless_few(spans.operation, address, address, 0)
    addresses, size = [text for text, _ in numbers], len(spans.details)
    pairs, pair = np.unique(address * size + spans.detail, return_inverse=True)
    routed = numbers.of(
        (addresses[at // size], spans.details[at % size].route) for at in pairs.tolist()
    )
    peer = _unless_few(spans.operation, routed[pair], routed[pair], address)
    return peer, [" ".join(parts).strip().replace(" /", "/", 1) for parts in numbers]


def _unless_few(operation: Ints, kind: Ints, usual: Ints, otherwise: Ints | int) -> Ints:
    """`usual` for each span, or `otherwise` if too few spans of its operation are of its kind."""
    keys = kind * (int(operation.max()) + 1) + operation
    _, which, times = np.unique(keys, return_inverse=True, return_counts=True)
    return np.where(times[which] >= _FEWEST_CALLS, usual, otherwise)


class _Numbers(dict[tuple[str, str], int]):
    """Gives each distinct pair of texts a number, in order of arrival. The empty pair is 0."""

    def __init__(self) -> None:
        super().__init__({("", ""): 0})

    def of(self, pairs: Iterable[tuple[str, str]]) -> Ints:
        return np.array([self.setdefault(pair, len(self)) for pair in pairs], np.int64)
