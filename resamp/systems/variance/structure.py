"""Which parts of a tree are independent, and which are interchangeable copies."""

from collections.abc import Hashable
from functools import cache, partial
from typing import NamedTuple

from resamp.systems.formula.shapes import Shapes
from resamp.systems.formula.tree import Node, dependent_groups, regrouped, walk
from resamp.systems.variance.pairs import NotExact
from resamp.systems.variance.scheme import Scheme


class IidTerms(NamedTuple):
    """Arguments of a node that are independent and identically distributed."""

    node: Node
    copies: int = 1  # how many arguments are this function of one observation of its sample


class Factorization:
    """Splits a tree's nodes into terms that are independent under a sampling scheme."""

    def __init__(self, scheme: Scheme) -> None:
        self.scheme, self.system = scheme, scheme.system
        self.root = self.system.root
        if scheme.stage:
            self.root = Node("node", (self.root,), name="system")
        # Each answer is kept, since the quadrature asks again for every coupling.
        self.rows, self.sized = cache(self._rows), cache(self._sized)
        self.terms = cache(self._terms)
        self.derived, self._shapes = cache(Node), Shapes()

    def is_stage(self, node: Node) -> bool:
        return node.function == "node" and node.name in self.scheme.beneath

    def is_leaf(self, node: Node) -> bool:
        """Whether the node is a function of one observation, or of one row of paired inputs."""
        return len(self.rows(node)) == 1 and not self.sized(node)[1]

    def sample(self, leaf: Node) -> str:
        return self.rows(leaf)[0][0]

    def _rows(self, node: Node) -> list[tuple[str, int]]:
        """The sample or known input, and the part, of each observation that the node uses."""
        return sorted({(self.system.sample_of[draw.input], draw.part) for draw in node.draws})

    def _sized(self, node: Node) -> tuple[list[str], list[str]]:
        """The samples and known inputs under the node, and the stages."""
        stages = [each.name for each in walk(node) if self.is_stage(each)]
        return list(dict.fromkeys(name for name, _ in self.rows(node))), stages

    def sources(self, node: Node) -> set[Hashable]:
        """The node's sources of randomness. Nodes with none in common are always independent."""
        return {row if row[0] in self.scheme.known else row[0] for row in self.rows(node)}

    def require_independent(self, node: Node) -> None:
        if sum(len(self.sources(each)) for each in node.arguments) > len(self.sources(node)):
            raise NotExact

    def _terms(self, node: Node) -> list[IidTerms]:
        """The arguments of a symmetric function, gathered into independent terms."""
        groups = dependent_groups(node.arguments, self.sources)
        return [self._term(node, members) for _, members in groups]

    def _term(self, parent: Node, members: list[Node]) -> IidTerms:
        if len(members) == 1:
            return IidTerms(members[0])
        if (
            all(map(self.is_leaf, members))
            and len({self.rows(member)[0] for member in members}) == len(members)
            and self._shapes.are_alike(members)
        ):
            return IidTerms(members[0], len(members))
        size = len(parent.arguments)
        if len(members) == size or parent.rank not in (0, 1, size):
            raise NotExact
        return IidTerms(regrouped(parent, members))

    def _is_copy(self, sample: str, node: Node) -> bool:
        return self.is_leaf(node) and self.sample(node) == sample

    def copies_are_interchangeable(self) -> bool:
        """Whether a covariance depends only on how many copies are shared, and not on which."""
        return all(
            self._shapes.joining(self.root, partial(self._is_copy, name), count) in ("+", "kth")
            for name, count in self.scheme.copies.items()
            if count > 1
        )
