"""Whether a formula depends only on the order of its draws, judged from its form.

Trying values could not prove it: `x < y + 1e-9` would pass.
"""

from collections.abc import Collection

from resamp.systems.formula.operations import TESTS
from resamp.systems.formula.shapes import unnamed
from resamp.systems.formula.tree import Node, walk

_COMPARISONS = TESTS.keys() - {"and", "or", "not"}


def depends_only_on_order(root: Node, *, positive: bool) -> bool:
    """Whether the order of a formula's draws fixes its value.

    With `positive` draws, ratios and logarithms keep the order.
    """
    picks: set[Node] = set()  # each equals one of the draws, and the order says which
    ordinal: set[Node] = set()  # each has a value that the order fixes
    for node in walk(root):
        function, arguments = node.function, node.arguments
        if function == "where" and arguments[0] in ordinal:
            arguments = arguments[1:]
        elif function == "where":
            continue
        if function in ("draw", "node", "kth", "where") and picks.issuperset(arguments):
            picks.add(node)
        elif ordinal.issuperset(arguments) or (
            function in _COMPARISONS and _compares(*arguments, picks=picks, positive=positive)
        ):
            ordinal.add(node)
    return root in ordinal


def _compares(*sides: Node, picks: Collection[Node], positive: bool) -> bool:
    """Whether comparing the two sides amounts to comparing two of the draws."""
    a, b = sorted(map(unnamed, sides), key=lambda side: side.function == "constant")
    if a in picks and b in picks:
        return True
    monotone = ("neg", "exp", "log", "sqrt") if positive else ("neg", "exp")
    if a.function == b.function and a.function in monotone:
        return a.arguments[0] in picks and b.arguments[0] in picks
    if b.function != "constant" or len(a.arguments) != 2:
        return False
    if a.function == "/":
        return positive and b.value == 1 and all(term in picks for term in a.arguments)
    added, subtracted = sorted(a.arguments, key=lambda term: term.function == "neg")
    is_difference = a.function == "+" and subtracted.function == "neg"
    return is_difference and b.value == 0 and added in picks and subtracted.arguments[0] in picks
