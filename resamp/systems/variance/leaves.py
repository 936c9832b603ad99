"""The distribution of a function of one observation, and the range that a node's values fill."""

import math
from functools import cache

import numpy as np
from scipy.special import expit

from resamp.core.arrays import Floats, tied
from resamp.core.distributions import Discrete, Distribution
from resamp.core.errors import InputError
from resamp.core.streams import stream
from resamp.systems.formula.operations import TESTS
from resamp.systems.formula.tree import Draw, Node, evaluate
from resamp.systems.variance.pairs import Moments, NotExact, Transform
from resamp.systems.variance.structure import Factorization

_QUANTILES = 2**13  # at the first level, for a function of a continuous input
_SUBCELLS = 4  # of each cell of a grid, for the midpoint rule
_TRIALS, _MOST_TIES = 10_000, 20  # so an atom is seen from a chance of about 0.2%


class Leaves:
    """The distributions of a tree's leaves and the ranges of its nodes, at one fineness of grid."""

    def __init__(self, structure: Factorization, level: int) -> None:
        self.structure, self.system, self.level = structure, structure.system, level
        self.outcomes = cache(self._outcomes)
        self.dist, self.span = cache(self._dist), cache(self._span)
        self.has_atoms = cache(self._has_atoms)

    def _outcomes(self, sample: str) -> tuple[dict[str, Floats], Floats] | None:
        """The values of each input of a sample, with their chances; None if it is continuous."""
        inputs, names = self.system.inputs, self.system.samples.get(sample, (sample,))
        if len(names) > 1:
            columns = {n: v for n in names if (v := inputs[n].values) is not None}
            counts = inputs[names[0]].counts
            counts = np.ones(len(columns[names[0]])) if counts is None else counts
            return columns, counts / counts.sum()
        atoms = inputs[sample].population.atoms
        return None if atoms is None else ({sample: atoms[0]}, atoms[1])

    def is_discrete(self, node: Node) -> bool:
        return all(self.outcomes(name) for name in self.structure.sized(node)[0])

    def _has_atoms(self, node: Node) -> bool:
        """Whether any one value has a chance that matters, judged from a fixed set of draws."""
        rng = stream(0, "atoms")
        columns: dict[Draw, Floats] = {}
        for name, part in self.structure.rows(node):
            if found := self.outcomes(name):
                rows = rng.choice(len(found[1]), _TRIALS, p=found[1])
                columns |= {Draw(key, part): values[rows] for key, values in found[0].items()}
            else:
                columns[Draw(name, part)] = self.system.inputs[name].population.sample(rng, _TRIALS)
        try:
            values = np.sort(evaluate(node, columns))
        except InputError:
            return True
        return bool(tied(values[_MOST_TIES:], values[:-_MOST_TIES]).any())

    def _dist(self, leaf: Node) -> Distribution:
        sample = self.structure.sample(leaf)
        if leaf.function == "draw":
            return self.system.inputs[leaf.draw.input].population
        columns, chances = self.outcomes(sample) or self._quantiles(sample)
        try:
            values = evaluate(leaf, {draw: columns[draw.input] for draw in leaf.draws})
        except InputError:  # perhaps only far in a tail, or in a branch that is never taken
            raise NotExact from None
        order = np.argsort(values)
        return Discrete(values[order], chances[order])

    def _quantiles(self, name: str) -> tuple[dict[str, Floats], Floats]:
        """Quantiles of a continuous input, evenly spaced in log odds, with their probabilities."""
        dist = self.system.inputs[name].population
        edges = np.linspace(-36, 0, _QUANTILES * self.level // 2 + 1)
        middles, chances = expit((edges[1:] + edges[:-1]) / 2), np.diff(expit(edges))
        return {name: np.append(dist.ppf(middles), dist.isf(middles))}, np.tile(chances, 2)

    def _span(self, node: Node, tail: float | None) -> tuple[float, float]:
        """The node's range, with probability `tail` cut from each end of each input.

        With None, each loses only what holds about a millionth of its variance.
        """
        function = node.function
        if not node.draws:
            return (value := float(evaluate(node, {}))), value
        if function in TESTS:
            return 0.0, 1.0
        if self.structure.is_leaf(node):
            return _span_of(self.dist(node), tail)
        given = node.arguments[1:] if function == "where" else node.arguments
        lows, highs = zip(*(self.span(argument, tail) for argument in given), strict=True)
        if function in ("+", "node"):
            return sum(lows), sum(highs)
        if function == "kth":
            return sorted(lows)[node.rank - 1], sorted(highs)[node.rank - 1]
        if function == "where":
            return min(lows), max(highs)
        factor, inner = scaling(node)
        low, high = sorted(factor * end for end in self.span(inner, tail))
        return low, high

    def grid(self, node: Node, cells: int) -> tuple[float, ...]:
        """A grid over a node's range, finest in the body of its distribution."""
        low, high = self.span(node, None)
        lower, upper = self.span(node, 0.25)
        centre, scale = (lower + upper) / 2, max(upper - lower, 0) or (high - low) / 8
        first, last = np.arcsinh([(low - centre) / scale, (high - centre) / scale])
        points = centre + scale * np.sinh(np.linspace(first, last, cells + 1))
        return tuple(np.unique(points).tolist())


def scaling(node: Node) -> tuple[float, Node]:
    """Write a node as a nonzero constant times one random argument, or raise NotExact."""
    random = [argument for argument in node.arguments if argument.draws]
    factor = math.prod(float(evaluate(a, {})) for a in node.arguments if not a.draws)
    if len(random) == 1 and factor:
        if node.function in ("neg", "*"):
            return -1.0 if node.function == "neg" else factor, random[0]
        if node.function == "/" and node.arguments[0].draws:
            return 1 / factor, random[0]
    raise NotExact


def _span_of(dist: Distribution, tail: float | None) -> tuple[float, float]:
    tails = 10.0 ** -np.arange(4, 31) if tail is None else np.array([tail])
    with np.errstate(all="ignore"):
        ends = [dist.ppf(tails), dist.isf(tails)]
        if tail is None:
            lower, middle, upper = dist.ppf([0.1, 0.5, 0.9])
            held = [tails * (end - middle) ** 2 > 1e-7 * (upper - lower) ** 2 for end in ends]
            ends = [e[min(h.sum(), len(e) - 1) :] for e, h in zip(ends, held, strict=True)]
    low, high = float(ends[0][0]), float(ends[1][0])
    if dist.atoms is not None and tail is None and len(dist.atoms[0]) < _QUANTILES:
        low, high = dist.support
    if not math.isfinite(high - low):
        raise NotExact
    return low, high


def identical(dist: Distribution, transform: Transform) -> Moments:
    """The mean and variance of a transform of one draw from `dist`, as a fully shared pair."""
    points = np.array(transform.points)
    if not len(points):
        return Moments.of(np.array([dist.mean]), np.array([[dist.variance]]))
    if len(points) == 1:
        if dist.atoms is None:
            above, below = dist.sf(points), dist.cdf(points)
        else:
            seen = transform.of(dist.atoms[0])
            above, below = dist.atoms[1] @ seen, dist.atoms[1] @ (1 - seen)
        return Moments(above, below, np.outer(above, below))
    values, chances = dist.atoms or _subdivided(dist, points)
    place = np.interp(values, points, np.arange(len(points)))
    cell = np.minimum(place.astype(np.int64), len(points) - 2)
    mass, first, second = (
        np.bincount(cell, chances * (place - cell) ** power, len(points) - 1) for power in range(3)
    )
    beyond = np.append(np.cumsum(mass[:0:-1])[::-1], 0.0)
    above, below = beyond + first, np.cumsum(mass, dtype=np.float64) - first
    cov = np.triu(np.outer(below, above), 1)  # a value in a later cell fills every earlier one
    return Moments(above, below, cov + cov.T + np.diag(above * below - (first - second)))


def _subdivided(dist: Distribution, points: Floats) -> tuple[Floats, Floats]:
    places = np.arange(_SUBCELLS * (len(points) - 1) + 1) / _SUBCELLS
    edges = np.interp(places, np.arange(len(points)), points)
    values = np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]])
    return values, np.maximum(-np.diff(np.concatenate([[1.0], dist.sf(edges), [0.0]])), 0)
