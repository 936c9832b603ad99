"""The value of a parsed formula, over Euclidean numbers, their arrays or random variables."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from resamp.core.errors import suggestion
from resamp.core.expressions import Expression, Name, Number
from resamp.euclid.arithmetic import Arithmetic
from resamp.euclid.errors import EuclidError

CONSTANTS = {"alpha": 1, "α": 1, "eta": -1, "η": -1}  # name -> its power of alpha


def _remainder(size: Arithmetic) -> Any:
    if (unknown := size._big_o()) is None:
        raise EuclidError("O(...) takes a power of alpha or eta, such as O(eta**3).")
    return unknown


def _test(compare: Callable[[int, int], bool]) -> Callable[..., Any]:
    """Turn a comparison into a function of Euclidean numbers that gives the number 1 or 0."""
    return lambda a, b: a._constant(compare(0 if a is b else (a - b).sign(), 0)).with_degree(
        a.degree
    )


_OPERATORS: dict[str, Any] = {
    "+": lambda *terms: reduce(operator.add, terms),
    "*": lambda *factors: reduce(operator.mul, factors),
    "and": lambda *tests: reduce(operator.mul, (_test(operator.ne)(t, 0) for t in tests)),
    "neg": operator.neg,
    "/": operator.truediv,
    "**": operator.pow,
    "<": _test(operator.lt),
    "<=": _test(operator.le),
    ">": _test(operator.gt),
    ">=": _test(operator.ge),
    "==": _test(operator.eq),
    "!=": _test(operator.ne),
}
_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "exp": lambda x: x.exp(),
    "log": lambda x: x.log(),
    "sqrt": lambda x: x.sqrt(),
    "O": _remainder,
}
_OF_MANY: dict[str, Callable[..., Any]] = {"max": lambda *x: max(x), "min": lambda *x: min(x)}


def evaluate(
    expression: Expression, names: Mapping[str, Any], monomial: Callable[[float, int], Arithmetic]
) -> Any:
    """The value of a formula. `monomial(c, p)` makes the number c × alpha^p."""
    if isinstance(expression, Number):
        return monomial(expression.value, 0)
    if isinstance(expression, Name):
        name = expression.name
        if name in CONSTANTS:
            return monomial(1, CONSTANTS[name])
        if name not in names:
            hint = suggestion(name, ["alpha", "eta", *names])
            raise EuclidError(f'"{name}" is not defined. {hint}')
        return names[name]
    name, count = expression.function, len(expression.arguments)
    function = (_OPERATORS | _OF_ONE | _OF_MANY).get(name)
    if function is None:
        hint = suggestion(name, [*_OF_ONE, *_OF_MANY])
        raise EuclidError(f'Euclidean formulas have no function "{name}". {hint}')
    if name in _OF_ONE and count != 1:
        raise EuclidError(f"{name} takes one argument, not {count}.")
    return function(*(evaluate(part, names, monomial) for part in expression.arguments))
