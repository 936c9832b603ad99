"""Exponentials of infinite numbers, which outgrow every power of alpha, and so are no Bans."""

from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any

from resamp.euclid.arithmetic import Arithmetic
from resamp.euclid.errors import EuclidError, Undecided
from resamp.euclid.series import MAX_DEGREE
from resamp.euclid.text import Printable, Style, exponential_text, product_text, sum_text

MAX_TERMS = 100  # of an ExpSum
Ban = Any  # `Ban.exp` makes these numbers, so this file cannot import that class
Term = tuple[Ban, Ban]  # the exponent, and the factor


class ExpSum(Arithmetic, Printable):
    """A sum of factor × e^exponent, as `Ban.exp` and arithmetic make them.

    The exponents are exact, hold only infinite terms (or are 0), and decrease.
    """

    def __init__(self, terms: Iterable[Term]) -> None:
        self.terms = tuple(terms)

    @property
    def degree(self) -> int:
        return max(int(factor.degree) for _, factor in self.terms)

    def with_degree(self, degree: int) -> "ExpSum":
        return ExpSum((exponent, factor.with_degree(degree)) for exponent, factor in self.terms)

    def _constant(self, value: Any) -> Any:
        return self.terms[0][1]._constant(value)

    def _terms(self, other: Any) -> tuple[Term, ...] | None:
        """The terms of another operand; None unless it is a single number."""
        other = self._constant(float(other)) if isinstance(other, Real) else other
        if isinstance(other, ExpSum):
            return other.terms
        return ((self._constant(0), other),) if isinstance(other, Printable) else None

    def __add__(self, other: Any) -> Any:
        terms = self._terms(other)
        return NotImplemented if terms is None else _gathered([*self.terms, *terms])

    def __mul__(self, other: Any) -> Any:
        terms = self._terms(other)
        if terms is None:
            return NotImplemented
        if len(self.terms) * len(terms) > 4 * MAX_TERMS:
            raise _too_long()
        return _gathered((_exact_sum(g, h), c * d) for g, c in self.terms for h, d in terms)

    def __eq__(self, other: object) -> Any:
        if self._terms(other) is None:
            return NotImplemented
        return all(factor == 0 for factor in factors(self - other))

    def _power(self, exponent: float) -> Any:
        if len(self.terms) == 1:
            return _gathered((g * exponent, c**exponent) for g, c in self.terms)
        if exponent < 0 or not exponent.is_integer():
            raise EuclidError(
                "a sum of exponentials can be neither a divisor nor under a root: the result "
                "would be an endless sum of them."
            )
        if exponent > MAX_TERMS:
            raise _too_long()
        result = self._constant(1).with_degree(self.degree)
        for _ in range(int(exponent)):
            result = self * result
        return result

    def exp(self) -> Any:
        raise _tower()

    def log(self) -> Any:
        """The logarithm, which is the leading term's. The others add less than any power of eta."""
        exponent, factor = self.terms[0]
        result = exponent + factor.log()
        return result._inexact() if self.terms[1:] else result

    def sign(self) -> int:
        return int(self.terms[0][1].sign())

    def text(self, style: Style = "ascii", digits: int | None = None) -> str:
        parts = []
        for exponent, factor in self.terms:
            words = factor.text(style, digits)
            if exponent:
                power = exponential_text(exponent.text(style, digits), style)
                words = product_text(f"({words})" if " " in words else words, power, style)
            parts.append(words)
        return sum_text(parts, style)


class ExpArray(Arithmetic):
    """Positive numbers, held as their logarithms because some of those are infinite."""

    def __init__(self, logs: Any) -> None:
        self._logs = logs  # a BanArray

    def _constant(self, value: Any) -> Any:
        return self._logs._constant(value)

    def __add__(self, other: Any) -> Any:
        raise EuclidError(
            "an array of exponentials of infinite numbers cannot be added to, since each element "
            "would become a sum. Work with its log(), or with single elements."
        )

    def __mul__(self, other: Any) -> Any:
        factor = other if isinstance(other, Arithmetic) else self._constant(other)
        return (self._logs + factor.log()).exp()

    def __neg__(self) -> Any:
        raise EuclidError("an array of exponentials of infinite numbers cannot be negative.")

    def _power(self, exponent: float) -> Any:
        return (self._logs * exponent).exp()

    def exp(self) -> Any:
        raise _tower()

    def log(self) -> Any:
        return self._logs

    def sort(self) -> "ExpArray":
        return ExpArray(self._logs.sort())

    def __len__(self) -> int:
        return len(self._logs)

    def __getitem__(self, at: Any) -> Any:
        return self._logs[at].exp()

    def __iter__(self) -> Iterator[Any]:
        return (log.exp() for log in self._logs)

    def __repr__(self) -> str:
        return f"exp({self._logs!r})"


def factors(number: Any) -> list[Ban]:
    """The coefficient of each exponential in an ExpSum. A Ban gives only itself."""
    return [factor for _, factor in number.terms] if isinstance(number, ExpSum) else [number]


def _exact_sum(a: Ban, b: Ban) -> Ban:
    """Add two exponents without truncation, since an error of alpha is an infinite factor."""
    total = a.with_degree(max(a.degree, min(max(a.order, b.order), MAX_DEGREE))) + b
    if total.remainder is not None:
        raise Undecided("the sum of these exponents")
    return total


def _gathered(terms: Iterable[Term]) -> Any:
    """The sum of the terms, with like ones added and zeros dropped; a Ban if it can be one."""
    merged: list[Term] = []
    for exponent, factor in sorted(terms, key=lambda term: term[0], reverse=True):
        if merged and merged[-1][0] == exponent:
            factor = merged.pop()[1] + factor
        merged.append((exponent, factor))
    kept = [(g, c) for g, c in merged if c.remainder is not None or c != 0]
    if len(kept) > MAX_TERMS:
        raise _too_long()
    return ExpSum(kept) if any(exponent for exponent, _ in kept) else (kept or merged)[0][1]


def _too_long() -> EuclidError:
    return EuclidError(f"the result would be a sum of over {MAX_TERMS} exponentials.")


def _tower() -> EuclidError:
    return EuclidError("the exponential of an exponential of an infinite number cannot be held.")
