"""The mean and covariance of a function of a few discrete inputs, from every combination."""

import math

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.errors import InputError
from resamp.systems.formula.tree import Node, evaluate, walk
from resamp.systems.variance.leaves import Leaves
from resamp.systems.variance.pairs import Moments, NotExact, Transform
from resamp.systems.variance.scheme import Coupling

_MOST_AXES = 24  # within NumPy's limit on an array's dimensions


def combinations(leaves: Leaves, node: Node) -> float:
    """How many combinations a node's inputs can take; inf if they cannot be enumerated."""
    rows, copies = leaves.structure.rows(node), leaves.structure.scheme.copies
    found = [leaves.outcomes(name) for name, _ in rows]
    if len(rows) > _MOST_AXES or any(copies.get(name, 1) > 1 for name, _ in rows):
        return math.inf
    return math.prod(math.inf if each is None else len(each[1]) for each in found)


class ValueTable:
    """A node's value on every combination of its discrete inputs, with an axis for each."""

    def __init__(self, leaves: Leaves, node: Node, transform: Transform) -> None:
        structure = leaves.structure
        self.scheme, self.rows = structure.scheme, structure.rows(node)
        self.stages = [each.name for each in walk(node) if structure.is_stage(each)]
        self.chances: list[Floats] = []
        columns: dict[tuple[str, int], Floats] = {}
        for axis, (name, part) in enumerate(self.rows):
            found = leaves.outcomes(name)
            assert found is not None
            shape = [-1 if other == axis else 1 for other in range(len(self.rows))]
            columns |= {(key, part): values.reshape(shape) for key, values in found[0].items()}
            self.chances.append(found[1])
        try:
            seen = transform.of(evaluate(node, {draw: columns[draw] for draw in node.draws}))[
                ..., 0
            ]
        except InputError:  # perhaps only in a branch that is never taken
            raise NotExact from None
        self.mean, self.rest = self._expected(seen), self._expected(1 - seen)
        self.centred = seen - self.mean if np.ptp(seen) else np.zeros_like(seen)

    def pair(self, coupling: Coupling) -> Moments:
        given = self._given_first(self.centred, list(range(len(self.rows))), self.stages, coupling)
        return Moments(self.mean, self.rest, self._expected(self.centred * given)[:, None])

    def _given_first(
        self, values: Floats, axes: list[int], stages: list[str], coupling: Coupling
    ) -> Floats:
        """E[the second value of a pair | the first one's observations], along these axes."""
        while stages:
            under = self.scheme.beneath[stages[-1]]  # the last is never beneath another
            inside = [axis for axis in axes if self.rows[axis][0] in under]
            children = [name for name in stages[:-1] if self.scheme.beneath[name] <= under]
            apart, same = self._given_first(values, inside, children, coupling), values
            for axis in inside:
                if not coupling.drawn and self.rows[axis][0] in self.scheme.known:
                    same = self._averaged(same, axis)
            values = apart + coupling.same.get(stages[-1], 0.0) * (same - apart)
            axes = [axis for axis in axes if axis not in inside]
            stages = [name for name in stages[:-1] if name not in children]
        for axis in axes:
            apart_chance, chance = coupling.overlap[self.rows[axis][0]]
            if apart_chance:
                averaged = self._averaged(values, axis)
                values = chance * values + apart_chance * averaged if chance else averaged
        return values

    def _averaged(self, values: Floats, axis: int) -> Floats:
        return np.expand_dims(np.moveaxis(values, axis, -1) @ self.chances[axis], axis)

    def _expected(self, values: Floats) -> Floats:
        for chances in reversed(self.chances):
            values = values @ chances
        return np.reshape(values, 1)
