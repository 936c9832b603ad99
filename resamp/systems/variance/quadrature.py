"""The covariance of two values of a system that may share draws, carried up its tree.

The sum over all ω is never formed: the coupling of each subtree is independent of its siblings'.
"""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from resamp.core.targets import Target
from resamp.systems.formula.operations import TESTS
from resamp.systems.formula.tree import Node, evaluate, walk
from resamp.systems.variance import pairs
from resamp.systems.variance.counts import at_least
from resamp.systems.variance.enumeration import ValueTable, combinations
from resamp.systems.variance.lattice import convolved
from resamp.systems.variance.leaves import Leaves, identical, scaling
from resamp.systems.variance.pairs import VALUE, Factor, Moments, NotExact, Transform
from resamp.systems.variance.scheme import Coupling, sharing
from resamp.systems.variance.structure import Factorization, IidTerms

_CELLS = 64  # in the grid for a mean, at the first level; `Calculator` refines it as needed
_FEW_COMBINATIONS, _MOST_COMBINATIONS = 5e4, 1e6  # tabulated first, and as a last resort
_KEPT_BYTES = 2e8  # a limit on the cache


class Quadrature:
    """Integrates a system's mean and covariance on one grid, or raises NotExact."""

    def __init__(self, structure: Factorization, target: Target, level: int) -> None:
        self.structure, self.target, self.level = structure, target, level
        self.leaves = Leaves(structure, level)
        self.used_a_grid = False
        self._kept: dict[Hashable, Moments] = {}
        self._kept_bytes = 0
        self._value_table = cache(lambda node, transform: ValueTable(self.leaves, node, transform))
        self._identical = cache(
            lambda node, transform: identical(self.leaves.dist(node), transform)
        )

    def moments(self, coupling: Coupling) -> tuple[float, float]:
        """The expectation of one value of the system, and the covariance of two."""
        transform = VALUE if self.target.at is None else Transform((self.target.at,))
        pair = self.pair(self.structure.root, transform, coupling)
        return float((pair.rest if self.target.kind == "below" else pair.mean)[0]), pair.cov.item()

    def pair(self, node: Node, transform: Transform, coupling: Coupling) -> Moments:
        if not node.draws:
            return Moments.of(transform.of(evaluate(node, {})))
        samples, stages = self.structure.sized(node)
        rates = [(coupling.overlap[name], coupling.replaced.get(name)) for name in samples]
        key = (node, transform, coupling.drawn, *rates, *map(coupling.same.get, stages))
        pair = self._kept.pop(key, None)
        if pair is None:
            pair = self._computed(node, transform, coupling)
            self._kept_bytes += pair.cov.nbytes + 1000
        self._kept[key] = pair
        while self._kept_bytes > _KEPT_BYTES:  # the least recently used go first
            self._kept_bytes -= self._kept.pop(next(iter(self._kept))).cov.nbytes + 1000
        return pair

    def _computed(self, node: Node, transform: Transform, coupling: Coupling) -> Moments:
        if node.function == "node":
            return self._staged(node, transform, coupling)
        is_leaf = self.structure.is_leaf(node)
        if is_leaf and (node.function == "draw" or self.leaves.is_discrete(node)):
            return self._leaf(node, transform, coupling)
        count = combinations(self.leaves, node) if len(transform.points) < 2 else np.inf
        if count > _FEW_COMBINATIONS:
            with suppress(NotExact):
                return self._by_rule(node, transform, coupling)
        if is_leaf:
            self.used_a_grid = True
            return self._leaf(node, transform, coupling)
        if count > _MOST_COMBINATIONS:
            raise NotExact
        return self._value_table(node, transform).pair(coupling)

    def _leaf(self, node: Node, transform: Transform, coupling: Coupling) -> Moments:
        pair, chance = (
            self._identical(node, transform),
            coupling.overlap[self.structure.sample(node)][1],
        )
        return pair.shared(chance) if chance else pair._replace(cov=np.zeros_like(pair.cov))

    def _staged(self, node: Node, transform: Transform, coupling: Coupling) -> Moments:
        """The moments of two picks from a node's stored sample, equal with chance 1 / size."""
        apart = self.pair(node.arguments[0], transform, coupling)
        if not (chance := coupling.same.get(node.name, 0.0)):
            return apart
        scheme = self.structure.scheme
        overlap = {name: sharing(count, count) for name, count in scheme.copies.items()}
        overlap |= dict.fromkeys(scheme.known, sharing(int(coupling.drawn), 1))
        return apart.mixed(self.pair(node.arguments[0], transform, Coupling(overlap)), chance)

    def _by_rule(self, node: Node, transform: Transform, coupling: Coupling) -> Moments:
        function = node.function
        if function in TESTS:
            yes, no = (Moments.of(transform.of(np.array(value))) for value in (1.0, 0.0))
            return pairs.chosen(self._test(node, coupling), yes, no)
        if function == "where":
            self.structure.require_independent(node)
            branches = (self.pair(each, transform, coupling) for each in node.arguments[1:])
            return pairs.chosen(self._truth(node.arguments[0], coupling), *branches)
        if transform == VALUE:
            return self._value(node, coupling)
        if function == "kth":
            terms = self.structure.terms(node)
            return self._at_least(len(node.arguments) + 1 - node.rank, terms, transform, coupling)
        if function == "+":
            return self._sum(node, transform, coupling)
        factor, inner = scaling(node)
        pair = self.pair(inner, transform.before(factor), coupling)
        return pair if factor > 0 else pair.turned()

    def _value(self, node: Node, coupling: Coupling) -> Moments:
        function = node.function
        if function == "kth":
            return self._integrated(node, coupling)
        if function == "+":
            addends = [self._addend(term, coupling) for term in self.structure.terms(node)]
            return pairs.fold(Moments.of(np.zeros(1)), addends, pairs.plus)
        if function == "*":
            factors = [self._factor(t, VALUE, coupling) for t in self._unreplaced(node, coupling)]
            return pairs.fold(Moments.of(np.ones(1)), factors, pairs.times)
        if function == "/" and all(each.draws for each in node.arguments):
            derived = self.structure.derived
            inverse = derived("/", (derived("constant", value=1.0), node.arguments[1]))
            return self.pair(derived("*", (node.arguments[0], inverse)), VALUE, coupling)
        factor, inner = scaling(node)
        return pairs.times(Moments.of(np.array([factor])), self.pair(inner, VALUE, coupling))

    def _integrated(self, node: Node, coupling: Coupling) -> Moments:
        """A node's moments by Hoeffding's formula: Cov(Y, Y′) = ∫∫ Cov(Y > s, Y′ > t) ds dt."""
        low, high = self.leaves.span(node, None)
        if low == high:
            return Moments.of(np.array([low]))
        points = self._possible_values(node)
        if points is None:
            points, self.used_a_grid = self.leaves.grid(node, _CELLS * self.level), True
        pair, widths = self.pair(node, Transform(points), coupling), np.diff(points)
        mean, cov = points[0] + widths @ pair.mean, widths @ pair.cov @ widths
        return Moments.of(np.array([mean]), np.array([[cov]]))

    def _possible_values(self, node: Node) -> tuple[float, ...] | None:
        """The grid that makes the integral exact, for order statistics of a few values."""
        values = []
        for each in walk(node):
            if each.function == "constant":
                values.append(np.array([each.value]))
            elif each.function == "draw" and (atoms := self.leaves.dist(each).atoms):
                values.append(atoms[0])
            elif each.function not in ("kth", "node"):
                return None
        points = np.unique(np.concatenate(values))
        return tuple(points.tolist()) if len(points) <= 4 * _CELLS else None

    def _sum(self, node: Node, transform: Transform, coupling: Coupling) -> Moments:
        terms = self._unreplaced(node, coupling)
        tail = 1e-12 if len(transform.points) == 1 else None
        spans = {term: self.leaves.span(term.node, tail) for term in terms}
        shift = sum(low * term.copies for term, (low, high) in spans.items() if low == high)
        terms = [term for term, (low, high) in spans.items() if low < high]
        if len(terms) == 1 and terms[0].copies == 1:
            return self.pair(terms[0].node, transform.before(1, shift), coupling)
        # A lattice would blur a sum that can tie with the threshold.
        if not terms or (tail and self.leaves.has_atoms(node)):
            raise NotExact
        self.used_a_grid = True
        return convolved(
            [spans[term] for term in terms],
            [term.copies for term in terms],
            lambda i, cells: self._factor(terms[i], cells, coupling),
            transform.before(1, shift),
            self.level,
        )

    def _test(self, node: Node, coupling: Coupling) -> Moments:
        function, derived = node.function, self.structure.derived
        if function == "not":
            return self._truth(node.arguments[0], coupling).complement()
        if function in ("and", "or"):
            terms = self._unreplaced(node, coupling)
            events = [Factor(self._truth(term.node, coupling)) for term in terms]
            return at_least(len(events) if function == "and" else 1, events)
        if function in ("==", "!="):
            raise NotExact
        larger, smaller = node.arguments if ">" in function else node.arguments[::-1]
        gap = derived("+", (larger, derived("neg", (smaller,))))
        return self.pair(gap, Transform((0.0,), "=" in function), coupling)

    def _truth(self, node: Node, coupling: Coupling) -> Moments:
        if self.leaves.span(node, 1e-12)[0] < 0:
            raise NotExact
        return self.pair(node, Transform((0.0,)), coupling)

    def _at_least(
        self, k: int, terms: list[IidTerms], transform: Transform, coupling: Coupling
    ) -> Moments:
        replaced = [term for term in terms if self._replaced_from(term, coupling)]
        if len(replaced) > 1:
            raise NotExact
        terms = replaced + [term for term in terms if term not in replaced]
        factors = [self._factor(term, transform, coupling) for term in terms]
        return at_least(k, factors, self._replaced_from(terms[0], coupling))

    def _addend(self, term: IidTerms, coupling: Coupling) -> Factor:
        """The moments of one term of a sum.

        With replacement too, l copies estimate l times the sample's mean.
        """
        factor, n = self._factor(term, VALUE, coupling), self._replaced_from(term, coupling)
        if n is None:
            return factor
        mean, _, cov = factor.pair
        return Factor(Moments.of(term.copies * mean, term.copies**2 / n * cov))

    def _factor(self, term: IidTerms, transform: Transform, coupling: Coupling) -> Factor:
        if term.copies == 1:
            return Factor(self.pair(term.node, transform, coupling))
        sample = self.structure.sample(term.node)
        one_shared = replace(coupling, overlap={sample: sharing(1, 1)}, replaced={})
        return Factor(self.pair(term.node, transform, one_shared), coupling.overlap[sample])

    def _replaced_from(self, term: IidTerms, coupling: Coupling) -> float | None:
        return coupling.replaced.get(self.structure.sample(term.node)) if term.copies > 1 else None

    def _unreplaced(self, node: Node, coupling: Coupling) -> list[IidTerms]:
        terms = self.structure.terms(node)
        if any(self._replaced_from(term, coupling) for term in terms):
            raise NotExact
        return terms
