"""The likeliest minimal cut sets of a Boolean formula, without listing the others.

A cut set is a set of events that makes the formula true when no other occurs, so it holds no
negated event. Each module's sets are kept in a zero-suppressed diagram, and searched best first.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.systems.formula.binary import FALSE, TRUE, Vertices, minimal_solutions
from resamp.systems.formula.diagram import Diagram
from resamp.systems.formula.logic import Logic

_IMPOSSIBLE = 1e4  # the cost of an event that never occurs: more than -log of any float


class CutSets(NamedTuple):
    likeliest: list[list[int]]  # the events of each
    total: float  # how many there are in all


@dataclass(frozen=True, eq=False)
class _Family:
    """The minimal sets of variables that turn a module from its value at rest."""

    variables: Ints  # of each vertex
    children: Ints
    root: int
    costs: Floats  # for each vertex, -log of the probability of the likeliest set under it


def cut_sets(logic: Logic, probabilities: Floats, most: int) -> CutSets | None:
    """The `most` likeliest minimal cut sets, in order. None if their diagram is too large."""
    with np.errstate(divide="ignore"):
        costs: list[float] = np.minimum(-np.log(probabilities), _IMPOSSIBLE).tolist()
    totals, at_rest = [1.0] * len(costs), [0] * len(costs)
    families: dict[int, _Family] = {}
    for diagram, variables in logic.modules:
        turned, rest = _turned(diagram, [at_rest[each] for each in variables])
        if (sets := minimal_solutions(turned)) is None:
            return None
        of_level = [variables[layer.variable] for layer in diagram.layers]
        least, number = np.zeros(len(sets.levels)), np.ones(len(sets.levels))
        least[FALSE], number[FALSE] = np.inf, 0
        for level, vertices in _from_below(sets):
            (low, high), variable = sets.children[vertices].T, of_level[level]
            least[vertices] = np.minimum(least[low], least[high] + costs[variable])
            number[vertices] = number[low] + number[high] * totals[variable]
        of_vertex = np.array([*of_level, -1])[sets.levels]
        families[len(costs)] = _Family(of_vertex, sets.children, sets.root, least)
        costs.append(float(least[sets.root]))
        totals.append(float(number[sets.root]))
        at_rest.append(rest)
    if at_rest[-1]:  # true with no event at all
        return CutSets([[]], 1)
    return CutSets(list(islice(_best_first(families, costs), most)), totals[-1])


def _turned(diagram: Diagram, at_rest: list[int]) -> tuple[Vertices, int]:
    """Whether a module leaves its value at rest, by which variables leave theirs; and that value.

    At rest no event has occurred, but a module with a `not` may be true.
    """
    levels = np.full(diagram.size, len(diagram.layers))
    children = np.zeros((diagram.size, 2), np.int64)
    for level, layer in enumerate(diagram.layers):
        levels[layer.vertices] = level
        children[layer.vertices] = layer.children[:, :: -1 if at_rest[layer.variable] else 1]
    inner, vertex = diagram.size - 2, diagram.root
    while vertex < inner:
        vertex = children[vertex, 0]
    rest = int(vertex - inner)
    place = np.append(np.arange(inner) + 2, [TRUE, FALSE] if rest else [FALSE, TRUE])
    turned = np.roll(levels, 2), np.roll(place[children], 2, axis=0), int(place[diagram.root])
    return Vertices(*turned), rest


def _from_below(sets: Vertices) -> list[tuple[int, Ints]]:
    """Each level that has vertices, with them, from the last to the first."""
    ranked = np.argsort(sets.levels[2:]) + 2
    levels, starts = np.unique(sets.levels[ranked], return_index=True)
    return list(zip(levels.tolist(), np.split(ranked, starts[1:]), strict=False))[::-1]


def _best_first(families: dict[int, _Family], costs: list[float]) -> Iterator[list[int]]:
    """Follows the likeliest unfinished set to its end, and keeps each turning that it passes."""
    top, order = len(costs) - 1, count()
    start: tuple[tuple[int, int], ...] = ((top, families[top].root),)
    heap = [(costs[top], 0, start, tuple[int, ...]())]
    while heap and heap[0][0] < np.inf:
        cost, _, pending, events = heapq.heappop(heap)
        while pending:
            (module, vertex), pending = pending[-1], pending[:-1]
            if vertex == TRUE:
                continue
            family = families[module]
            variable, (low, high) = int(family.variables[vertex]), family.children[vertex].tolist()
            without = (family.costs[low], (*pending, (module, low)), events)
            pending = (*pending, (module, high))
            if variable in families:
                pending = (*pending, (variable, families[variable].root))
            else:
                events = (*events, variable)
            taken = (family.costs[high] + costs[variable], pending, events)
            best, other = (taken, without) if taken[0] <= without[0] else (without, taken)
            if other[0] < np.inf:
                heapq.heappush(heap, (cost + other[0] - best[0], next(order), *other[1:]))
            _, pending, events = best
        yield list(events)
