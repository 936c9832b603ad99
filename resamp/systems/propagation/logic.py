"""The pmf of a Boolean formula of independent tests, such as a fault tree, module by module."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from resamp.systems.formula.logic import CONNECTIVES, logic_of
from resamp.systems.formula.operations import TESTS
from resamp.systems.formula.tree import Node, post_order
from resamp.systems.observations import Observations
from resamp.systems.propagation.diagrams import Decision
from resamp.systems.propagation.pmfs import NotPropagable, Pmf, scatter

_BITS = np.array([0.0, 1.0])


@dataclass
class BooleanFormulas:
    """Finds the Boolean formulas among nodes in normal form, and solves them with no recursion."""

    observations: Observations
    _is_bit: dict[Node, bool] = field(default_factory=dict)

    def is_bit(self, root: Node) -> bool:
        """Whether a node is always 0 or 1, by its form."""
        known = self._is_bit
        for node in post_order([root], lambda node: () if node in known else node.arguments):
            if node in known:
                continue
            if node.function == "draw":
                known[node] = self.observations.is_pass_or_fail(node.draw.input)
            elif node.function == "constant":
                known[node] = node.value in (0, 1)
            elif node.function == "kth":
                known[node] = all(known[argument] for argument in node.arguments)
            else:
                known[node] = node.function in TESTS
        return known[root]

    def is_event(self, node: Node) -> bool:
        """Whether a node under a Boolean formula is random, and is no such formula itself."""
        if node.function in CONNECTIVES:
            return not all(self._is_bit[argument] for argument in node.arguments)
        return node.function != "constant"

    def events(self, root: Node, is_named: Callable[[Node], bool] = lambda _: False) -> list[Node]:
        """The events of which a node is a Boolean formula: those named, and else the smallest.

        Empty if the node is not always 0 or 1.
        """

        def is_leaf(node: Node) -> bool:
            return is_named(node) or self.is_event(node)

        nodes = post_order([root], lambda node: () if is_leaf(node) else node.arguments)
        return list(filter(is_leaf, nodes)) if self.is_bit(root) else []

    def pmf(self, root: Node, pmf_of: Callable[[Node], Pmf]) -> Pmf:
        """The pmf of a Boolean formula, given those of its events.

        Raises NotPropagable if a diagram is too large: to condition on a few would not help.
        """
        if (logic := logic_of(root, self.is_event)) is None:
            raise NotPropagable
        pmfs = [on_bits(pmf_of(event)) for event in logic.events]
        for diagram, variables in logic.modules:
            pmfs.append(Decision(diagram, [pmfs[each] for each in variables]))
        return pmfs[-1]


def on_bits(pmf: Pmf) -> Pmf:
    """The pmf with both 0 and 1 in its support, though one may have no weight."""
    if len(pmf) == 2:
        return pmf
    return pmf.transformed(_BITS, scatter(pmf.support.astype(np.int64), 2))
