"""Warnings about a formula that is valid, but unlikely to mean what its author meant."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.distributions import make_distribution
from resamp.core.errors import Notice
from resamp.core.expressions import Call, Expression, Name, names_in, parse
from resamp.core.inputs import Input
from resamp.core.wording import listed
from resamp.systems.formula.operations import TESTS
from resamp.systems.formula.shapes import unnamed
from resamp.systems.formula.tree import Node, node_values, post_order, walk
from resamp.systems.poles import NEGLIGIBLE, divergence, has_poles, pole_within
from resamp.systems.system import System

_INSTEAD = {
    "mean": "For the mean over all draws, as in a long-run availability, write average({0}). For "
    "the mean of n draws, write mean(copies({0}, n))",
    "sum": "For the total of n of them, write sum(copies({0}, n))",
    "max": "For the largest of n, write max(copies({0}, n)); for a percentile, a quantile target",
    "min": "For the least of n, write min(copies({0}, n)); for a percentile, a quantile target",
    "kth": "For the k-th least of n, write kth(k, copies({0}, n))",
    "k_of_n": "For k of n alike parts, write k_of_n(k, copies({0}, n))",
}
_FOR_CHANCES = {
    "and": "For the chance that both work, multiply them: a * b.",
    "or": "For the chance that either works, write 1 - (1 - a) * (1 - b).",
    "not": "For the chance of the opposite, write 1 - a.",
    "where": "To weigh x and y by a chance p, write p * x + (1 - p) * y.",
}


def formula_notices(system: str, nodes: Mapping[str, str]) -> list[Notice]:
    named = {name: parse(formula) for name, formula in nodes.items()}
    calls: dict[int, Call] = {}  # by identity, since a chained comparison shares its middle
    pending = [parse(system), *named.values()]
    while pending:
        if isinstance(part := pending.pop(), Call) and id(part) not in calls:
            calls[id(part)] = part
            pending += part.arguments
    return [*_repeated_copies(calls.values()), *_of_one_value(calls.values(), named)]


def _repeated_copies(calls: Iterable[Call]) -> list[Notice]:
    """A warning for the same call of `copies` twice, which makes new parts each time."""
    copied = Counter(call.arguments for call in calls if call.function == "copies")
    names = [
        name for arguments, uses in copied.items() if uses > 1 for name in names_in(arguments[0])
    ]
    message = (
        f"the same copies of {listed(dict.fromkeys(names))} are written twice. Each makes new "
        'parts. If you mean the same parts, name them once as a node: "parts: copies(x, 3)".'
    )
    return [Notice(Code.REPEATED_COPIES, message)] if names else []


def _of_one_value(calls: Iterable[Call], named: Mapping[str, Expression]) -> Iterator[Notice]:
    """A warning for mean(x) and the like, which read as statistics of x's sample but are just x."""
    found: dict[str, list[str]] = {}
    for call in calls:
        values = call.arguments[call.function in ("kth", "k_of_n") :]
        if call.function not in _INSTEAD or len(values) != 1:
            continue
        meant = values[0]
        while isinstance(meant, Name) and meant.name in named:
            meant = named[meant.name]
        if not (isinstance(meant, Call) and meant.function == "copies"):
            text = values[0].name if isinstance(values[0], Name) else "..."
            found.setdefault(call.function, []).insert(0, text)
    for function, texts in found.items():
        lead = "k, " if function in ("kth", "k_of_n") else ""
        written = listed(dict.fromkeys(f"{function}({lead}{text})" for text in texts), 3)
        yield Notice(
            Code.ONE_ARGUMENT,
            f"{written}: {function} combines its arguments on each draw, so of one argument it is "
            "just that draw, and no statistic of the sample. "
            f"{_INSTEAD[function].format(texts[0])}.",
        )


def ratio_notices(root: Node) -> list[Notice]:
    """A warning for the mean of up / (up + down), which is no long-run availability."""
    for node in walk(root):
        if node.function != "/":
            continue
        part, whole = map(unnamed, node.arguments)
        terms = [unnamed(term) for term in whole.arguments] if whole.function == "+" else []
        if part in terms and all(term.function == "draw" for term in terms):
            name, names = part.draw.input, [term.draw.input for term in terms]
            averages = " + ".join(f"average({each})" for each in names)
            message = (
                f"the mean of {name} / ({' + '.join(names)}) counts a short cycle as much as a "
                "long one, so it is no share of the total time. For a long-run availability, "
                f"write average({name}) / ({averages})."
            )
            return [Notice(Code.MEAN_OF_RATIOS, message)]
    return []


def chance_notices(system: System, formulas: Mapping[str, str]) -> list[Notice]:
    """Warn where logic is applied to chances: `0.9 and 0.8` is 1, and not 0.72."""
    operands = _logical_operands(system.root, formulas)
    if not operands:
        return []
    typical = {name: _typical_values(given) for name, given in system.inputs.items()}
    draws = {draw: typical[draw.input] for draw in system.root.draws}
    values = node_values(system.root, draws, keep=True, limits=True)
    notices = []
    for function, nodes in operands.items():
        if function == "k_of_n" and any((values[node] > 1).any() for node in nodes):
            continue  # these are lifetimes
        if chances := [node for node in nodes if _looks_like_chance(values[node])]:
            names = sorted({draw.input for node in chances for draw in node.draws})
            notices.append(Notice(Code.LOGIC_ON_CHANCES, _chance_message(function, names)))
    return notices


def _logical_operands(root: Node, formulas: Mapping[str, str]) -> dict[str, list[Node]]:
    """For each logical function in the tree, the arguments that it takes as pass or fail."""
    operands: dict[str, list[Node]] = {}
    for node in walk(root):
        if node.function in _FOR_CHANCES:
            taken = node.arguments[:1] if node.function == "where" else node.arguments
            operands.setdefault(node.function, []).extend(taken)
    # k_of_n also ranks lifetimes, as it surely does where its result is compared with something.
    has_vote = {name for name, formula in formulas.items() if "k_of_n" in formula}
    for node in post_order([root], lambda node: () if node.function in TESTS else node.arguments):
        if node.function == "kth" and node.name in has_vote:
            operands.setdefault("k_of_n", []).extend(node.arguments)
    return operands


def _typical_values(given: Input) -> Floats:
    """An input's least value, a central one, and its greatest. A time has no greatest."""
    if given.values is None:
        low, high = given.population.support
        central = float(given.population.ppf(0.5))
    else:
        low, high = given.values.min(), given.values.max()
        central = given.values[np.abs(given.values - 0.5).argmin()]
    is_time = given.unit or given.fit or given.upper is not None
    return np.array([low, central, np.inf if is_time else high])


def _looks_like_chance(values: Floats) -> bool:
    return bool(((values >= 0) & (values <= 1)).all() and ((values > 0) & (values < 1)).any())


def _chance_message(function: str, names: list[str]) -> str:
    source = listed(names, 3) if names else "the formula's constants"
    problem = "takes every value but 0 as true"
    if function == "k_of_n":
        problem = "only picks the k-th largest value, which suits lifetimes but not chances"
    remedy = _FOR_CHANCES.get(function, "If they are chances, they must become passes and fails.")
    return (
        f'"{function}" {problem}, and here it gets values between 0 and 1, from {source}. {remedy} '
        "A part that passes or fails is {dist: bernoulli, p: 0.9}, or from a test "
        "{successes: 45, trials: 50}."
    )


def pole_notices(system: System) -> list[Notice]:
    """Warnings that a mean may not exist, as when a divisor can come near 0.

    A mean over samples is always finite, even where that of their populations is not.
    """
    if not has_poles(system.root):
        return []
    paired = {name for group in system.paired for name in group}
    ranges = {
        name: make_distribution("uniform", {"low": low, "high": high})
        for name, given in system.inputs.items()
        if given.values is not None and name not in paired
        if -np.inf < (low := float(given.values.min())) < (high := float(given.values.max()))
    }
    if not (found := divergence(system, known_only=False) or pole_within(system, ranges)):
        return _remote_pole(system)
    cause = "a divisor can come as near 0 as it likes" if found.at_zero else "the value soars"
    message = (
        f"mean: within the range of {listed(found.inputs)}, {cause}, so the true mean may not "
        "exist, whatever its interval says. Ask for a quantile or a probability instead."
    )
    return [Notice(Code.MEAN_MAY_NOT_EXIST, message)]


def _remote_pole(system: System) -> list[Notice]:
    if not (found := divergence(system, known_only=False, strict=True)):
        return []
    message = (
        f"mean: strictly it does not exist, since {listed(found.inputs)} can bring a divisor to 0. "
        f"The chance of going so far is below about {NEGLIGIBLE:g}, and the value leaves that out."
    )
    return [Notice(Code.REMOTE_POLE, message)]
