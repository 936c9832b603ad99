"""A formula of variables with few values, compiled to a reduced, ordered decision diagram.

Every path meets a variable at most once, so a part that several branches share needs no special
care (Rauzy 1993). A Boolean formula is built by `binary`, which takes far larger ones.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads scipy.sparse only when that is used

from resamp.core.arrays import Floats, Ints
from resamp.systems.formula import binary, ordering
from resamp.systems.formula.operations import apply_to_numbers
from resamp.systems.formula.ordering import Gate
from resamp.systems.formula.tree import Node, post_order

# Limits on time: the steps for a first try with the variables as written, and for a better order.
_QUICK_STEPS, _MOST_STEPS = 20_000, 300_000
_MOST_VERTICES = 2**20  # of a Boolean diagram that may have to serve many thresholds
_MOST_OUTCOMES = 1000  # values, the intermediate ones included
_ARITHMETIC_STEPS = 10  # what one operation on two numbers costs, in steps


class Atom(NamedTuple):
    """A node that depends on one variable, with its value in each of the variable's states."""

    variable: Hashable
    values: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class _Layer:
    """The vertices of a decision diagram that branch on one variable."""

    variable: int
    vertices: slice
    children: Ints  # (vertices, states)

    @cached_property
    def gather(self) -> tuple[Ints, Any]:
        """The distinct children, and a matrix that sums what flows along each edge into them."""
        targets, target = np.unique(self.children.ravel(), return_inverse=True)
        return targets, scipy.sparse.csr_array(
            (np.ones(len(target)), (target, np.arange(len(target))))
        )


@dataclass(frozen=True, eq=False)
class Diagram:
    """A decision diagram. The last vertices are the terminals, with `values`.

    `chances` has a (states, columns) array for each variable. Only sums and products of them are
    taken, so a result keeps its digits however small it is.
    """

    layers: tuple[_Layer, ...]
    values: Floats
    size: int
    root: int

    @classmethod
    def of(
        cls, levels: Ints, children: Ints, root: int, states: Mapping[int, int], values: Floats
    ) -> "Diagram":
        """A diagram from vertices in any order, but with the terminals in that of `values`.

        `states` has the variable of each level in turn, with its number of states.
        """
        ranked = np.argsort(levels, kind="stable")
        place = np.empty_like(ranked)
        place[ranked] = np.arange(len(ranked))
        children = place[children[ranked]]
        starts = np.searchsorted(levels[ranked], np.arange(len(states) + 1)).tolist()
        layers = tuple(
            _Layer(variable, slice(start, stop), children[start:stop, :count])
            for (variable, count), start, stop in zip(
                states.items(), starts, starts[1:], strict=False
            )
            if start < stop
        )
        return cls(layers, values, len(ranked), int(place[root]))

    def reach(self, chances: Sequence[Floats]) -> Floats:
        """(vertices, columns) the probability that a path from the root passes each vertex."""
        reach = np.zeros((self.size, max(own.shape[1] for own in chances)))
        reach[self.root] = 1
        for layer in self.layers:
            flows = reach[layer.vertices, None] * chances[layer.variable]
            if reach.shape[1] == 1:
                np.add.at(reach[:, 0], layer.children.ravel(), flows.ravel())
            else:
                targets, gather = layer.gather
                reach[targets] += gather @ flows.reshape(layer.children.size, -1)
        return reach

    def slopes(self, chances: Sequence[Floats], reach: Floats, worth: Floats) -> list[Floats]:
        """For each variable, E[the terminal's `worth` | each state], up to a constant."""
        means = np.empty((self.size, max(reach.shape[1], worth.shape[1])))
        means[-len(self.values) :] = worth
        slopes = [np.zeros((len(own), means.shape[1])) for own in chances]
        for layer in reversed(self.layers):
            below = means[layer.children]
            means[layer.vertices] = np.einsum("vsc,sc->vc", below, chances[layer.variable])
            slopes[layer.variable] = np.einsum("vsc,vc->sc", below, reach[layer.vertices])
        return slopes


def decision_diagram(root: Node, atoms: Mapping[Node, Atom]) -> tuple[Diagram, list[Any]] | None:
    """The diagram and its variables; None if it is too large, or the formula can be undefined."""
    variables: dict[Hashable, int] = {}
    places: dict[Node, int] = {}
    gates: list[Gate] = []
    for node in post_order([root], lambda node: () if node in atoms else node.arguments[::-1]):
        places[node] = len(gates)
        if node in atoms:
            variable = variables.setdefault(atoms[node].variable, len(variables))
            gates.append(Gate("atom", (), variable, atoms[node].values))
        else:
            arguments = tuple(places[argument] for argument in node.arguments)
            gates.append(Gate(node.function, arguments, node.rank, (node.value,)))
    diagram = _compiled(tuple(gates))
    return None if diagram is None else (diagram, list(variables))


class _TooLarge(Exception):
    """The diagram is too large in this order."""


class _NoDiagram(Exception):
    """The formula is undefined somewhere or has too many values, whatever the order."""


@lru_cache(maxsize=256)  # a large fault tree has about so many modules that differ
def binary_diagram(gates: tuple[Gate, ...], most: int = binary.MOST_VERTICES) -> Diagram | None:
    """The diagram of a Boolean formula, with both terminals. None if it is too large."""
    if (found := binary.build(gates, most)) is None:
        return None
    return Diagram.of(*found[0], dict.fromkeys(found[1], 2), np.array([0.0, 1.0]))


@lru_cache(maxsize=16)
def _compiled(gates: tuple[Gate, ...]) -> Diagram | None:
    if binary.is_boolean(gates):
        return binary_diagram(gates, _MOST_VERTICES)
    states = {gate.number: len(gate.values) for gate in gates if gate.function == "atom"}

    def built(order: list[int], steps: int) -> Diagram | None:
        try:
            return _Builder(order, [states[v] for v in order], steps).diagram(gates)
        except _TooLarge:
            return None

    written = ordering.as_written(gates)
    try:
        return (
            built(written, _QUICK_STEPS + 20 * len(gates))
            or built(ordering.fewest_open(gates), _MOST_STEPS)
            or built(written, _MOST_STEPS // 3)
        )
    except _NoDiagram:
        return None


class _Builder:
    """Builds a diagram. A vertex is an index into `levels`, `children` and value `ranges`."""

    def __init__(self, order: list[int], states: list[int], steps: int) -> None:
        self.order, self.states, self.steps = order, states, steps
        self.outcomes = 0
        self.levels: list[int] = []
        self.children: list[tuple[int, ...]] = []
        self.ranges: list[tuple[float, float]] = []
        self.unique: dict[Hashable, int] = {}
        self.known: dict[str, dict[tuple[int, ...], int]] = defaultdict(dict)

    def diagram(self, gates: Sequence[Gate]) -> Diagram:
        level_of = {variable: level for level, variable in enumerate(self.order)}
        built: list[int] = []
        for gate in gates:
            if gate.function == "atom":
                outcomes = tuple(map(self.outcome, gate.values))
                built.append(self.vertex(level_of[gate.number], outcomes))
            elif gate.function == "constant":
                built.append(self.outcome(gate.values[0]))
            else:
                built.append(self.gate(gate, [built[argument] for argument in gate.arguments]))
        return self.in_layers(built[-1])

    def outcome(self, value: float) -> int:
        if value not in self.unique:
            self.outcomes += 1
            if not math.isfinite(value) or self.outcomes > _MOST_OUTCOMES:
                raise _NoDiagram
            self.add(value, len(self.order), (), (value, value))
        return self.unique[value]

    def vertex(self, level: int, children: tuple[int, ...]) -> int:
        if len(set(children)) == 1:
            return children[0]
        if (key := (level, children)) not in self.unique:
            lows, highs = zip(*(self.ranges[child] for child in children), strict=True)
            self.add(key, level, children, (min(lows), max(highs)))
        return self.unique[key]

    def add(
        self, key: Hashable, level: int, children: tuple[int, ...], span: tuple[float, float]
    ) -> None:
        self.unique[key] = len(self.levels)
        self.levels.append(level)
        self.children.append(children)
        self.ranges.append(span)

    def gate(self, gate: Gate, operands: list[int]) -> int:
        function = gate.function
        if function in ("and", "or"):
            operands = [self.apply("!=", (each, self.outcome(0.0))) for each in operands]
            function = "min" if function == "and" else "max"
        elif function == "kth":
            function = {1: "min", len(operands): "max"}.get(gate.number, function)
        if function not in ("min", "max", "kth", "+", "*"):
            return self.apply(function, tuple(operands))
        operands.sort(key=self.levels.__getitem__, reverse=True)
        if function == "kth":
            return self.kth(gate.number, operands)
        while len(operands) > 1:
            pairs = zip(operands[::2], operands[1::2], strict=False)
            operands = [self.apply(function, p) for p in pairs] + operands[len(operands) // 2 * 2 :]
        return operands[0]

    def kth(self, rank: int, operands: list[int]) -> int:
        """The vertex of an order statistic, by insertion into a list of the least or greatest."""
        from_top = len(operands) + 1 - rank
        keep, drop = ("min", "max") if rank <= from_top else ("max", "min")
        kept: list[int] = []
        for new in operands:
            pushed = [new, *(self.apply(drop, (new, old)) for old in kept)]
            kept = [self.apply(keep, pair) for pair in zip(kept, pushed, strict=False)]
            kept = [*kept, pushed[-1]][: min(rank, from_top)]
        return kept[-1]

    def apply(self, function: str, operands: tuple[int, ...]) -> int:
        """Bryant's apply, with a stack of its own, since there may be thousands of levels."""
        known, levels, pending = self.known[function], self.levels, [operands]
        while pending:
            if (top := pending[-1]) in known:
                pending.pop()
                continue
            if (result := self.shortcut(function, top)) is None:
                level = min([levels[each] for each in top])
                count = self.states[level]
                rows = [self.children[v] if levels[v] == level else (v,) * count for v in top]
                cases = list(zip(*rows, strict=True))
                if missing := [case for case in cases if case not in known]:
                    pending += missing
                    continue
                result = self.vertex(level, tuple([known[case] for case in cases]))
                self.steps -= count // 2
                if self.steps < 0:
                    raise _TooLarge
            known[pending.pop()] = result
        return known[operands]

    def shortcut(self, function: str, operands: tuple[int, ...]) -> int | None:
        if function in ("min", "max"):
            a, b = operands
            if self.ranges[a] > self.ranges[b]:
                a, b = b, a
            if a == b or self.ranges[a][1] <= self.ranges[b][0]:
                return a if function == "min" else b
            return None
        if any(self.children[each] for each in operands):
            return None
        self.steps -= _ARITHMETIC_STEPS
        return self.outcome(apply_to_numbers(function, [self.ranges[each][0] for each in operands]))

    def in_layers(self, root: int) -> Diagram:
        used = sorted(post_order([root], self.children.__getitem__), key=self.ranges.__getitem__)
        place = {vertex: index for index, vertex in enumerate(used)}
        children = np.zeros((len(used), max(self.states, default=0)), np.int64)
        for row, vertex in zip(children, used, strict=True):
            row[: len(self.children[vertex])] = [place[child] for child in self.children[vertex]]
        levels = np.array([self.levels[vertex] for vertex in used])
        values = np.array([self.ranges[vertex][0] for vertex in used if not self.children[vertex]])
        states = dict(zip(self.order, self.states, strict=True))
        return Diagram.of(levels, children, place[root], states, values)
