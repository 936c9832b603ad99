"""Guard terms: work at a higher degree until cancellation has cost none of the terms wanted."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from resamp.euclid.errors import Undecided
from resamp.euclid.exponentials import factors
from resamp.euclid.numbers import MAX_GUARD

T = TypeVar("T")
GUARDS = (0, 2, 6, 16, MAX_GUARD)  # spare terms, tried in turn


def is_complete(number: Any, degree: int) -> bool:
    """Whether a number's first degree + 1 terms are all known."""
    return all(None not in factor.with_degree(degree).coefficients for factor in factors(number))


def guarded(
    compute: Callable[[int], T],
    numbers: Callable[[T], Iterable[Any]],
    degree: int,
    guards: tuple[int, ...] = GUARDS,
) -> T:
    """Call `compute` at rising degrees, until the `numbers` in its result are complete."""
    for guard in guards[:-1]:
        try:
            result = compute(degree + guard)
        except Undecided:
            continue
        if all(is_complete(number, degree) for number in numbers(result)):
            return result
    return compute(degree + guards[-1])
