"""Bounded algorithmic numbers: a Ban is alpha^order (c0 + c1 eta + ...). A BanArray holds many."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from resamp.core.arrays import Floats, Ints
from resamp.euclid import functions, reading, series
from resamp.euclid.arithmetic import Arithmetic
from resamp.euclid.errors import EuclidError, Undecided
from resamp.euclid.exponentials import ExpArray, ExpSum, factors
from resamp.euclid.formulas import evaluate
from resamp.euclid.series import MAX_DEGREE, MAX_ORDER, NONE, Series
from resamp.euclid.text import Printable, Style, series_text

DEFAULT_DEGREE = 2
MAX_GUARD = 48  # the most spare terms that are carried against cancellation


class _Truncated(Arithmetic):
    """The operations common to Ban and BanArray. A result has the larger operand's degree."""

    _series: Series

    def _constant(self, value: Any) -> Any:
        return BanArray(value, degree=0) if np.ndim(value) else Ban(value, degree=0)

    @classmethod
    def _of(cls, parts: Series) -> Self:
        number = object.__new__(cls)
        number._series = parts
        return number

    @property
    def degree(self) -> int:
        return self._series.degree

    def with_degree(self, degree: int) -> Self:
        """The same value at another degree. Terms that were lost stay unknown."""
        return self._of(series.with_degree(self._series, _checked_degree(degree)))

    def _apply(self, operation: Callable[[Series, Series], Series], other: Any) -> Any:
        if isinstance(other, Real) or (isinstance(other, np.ndarray) and other.ndim == 0):
            other = Ban(float(other), degree=0)
        elif isinstance(other, np.ndarray):
            other = BanArray(other, degree=0) if other.ndim == 1 else None
        if not isinstance(other, _Truncated):
            return NotImplemented
        lengths = {len(part) for part in (self, other) if isinstance(part, BanArray)}
        if len(lengths - {1}) > 1:
            raise EuclidError(f"arrays of {min(lengths)} and {max(lengths)} numbers do not match.")
        return (BanArray if lengths else Ban)._of(operation(self._series, other._series))

    def __add__(self, other: Any) -> Any:
        return self._apply(series.add, other)

    def __mul__(self, other: Any) -> Any:
        return self._apply(series.multiply, other)

    def __truediv__(self, other: Any) -> Any:
        return self._apply(functions.divide, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._apply(lambda a, b: functions.divide(b, a), other)

    def __neg__(self) -> Self:
        return self._of(self._series.times_sign(-1))

    def __abs__(self) -> Self:
        return self._of(self._series.times_sign(np.sign(self._series.coefficients[0])))

    def __eq__(self, other: object) -> Any:
        """Whether two numbers agree in every term that is known of both."""
        difference = self._apply(lambda a, b: series.add(a, b.times_sign(-1)), other)
        if difference is NotImplemented:
            return NotImplemented
        same = difference._series.coefficients[0] == 0
        return same if isinstance(difference, BanArray) else bool(same[0])

    def __ne__(self, other: object) -> Any:
        same = self.__eq__(other)
        return NotImplemented if same is NotImplemented else same ^ True

    def _power(self, exponent: float) -> Self:
        return self._of(functions.power(self._series, exponent))

    def log(self) -> Self:
        return self._of(functions.log(self._series))


class Ban(_Truncated, Printable):
    """A bounded algorithmic number: a power of alpha times a truncated series in eta.

    `Ban([3, 2], 1)` is alpha (3 + 2 eta). The degree defaults to 2, or to what is given.
    """

    def __init__(self, coefficients: ArrayLike, order: int = 0, degree: int | None = None) -> None:
        terms = np.atleast_1d(np.asarray(coefficients, dtype=np.float64))
        if terms.ndim != 1:
            raise EuclidError("a Ban takes one list of coefficients. For many, use BanArray.")
        self._series = _build(terms[:, None], order, degree)

    @staticmethod
    def alpha(degree: int = DEFAULT_DEGREE) -> "Ban":
        return Ban(1, 1, degree)

    @staticmethod
    def eta(degree: int = DEFAULT_DEGREE) -> "Ban":
        return Ban(1, -1, degree)

    @staticmethod
    def parse(text: str, degree: int | None = None) -> Any:
        """Read a formula, or any form that `text` prints. An exponential gives an ExpSum."""
        working = min(_checked_degree(0 if degree is None else degree) + MAX_GUARD, MAX_DEGREE)
        if listed := reading.coefficient_list(text):
            return Ban(*listed, degree)
        number = evaluate(reading.formula(text), {}, partial(Ban, degree=working))
        if degree is None:  # a finite sum keeps all its terms; an endless series gets the default
            written = [c for c in factors(number) if c.remainder is None or "O" in text]
            places = [place for c in written for place, term in enumerate(c.coefficients) if term]
            degree = max([DEFAULT_DEGREE, *places])
        return number.with_degree(degree)

    @property
    def order(self) -> int:
        """The leading power of alpha; 0 for the number 0."""
        order = int(self._series.order[0])
        return 0 if order == NONE else order

    @property
    def remainder(self) -> int | None:
        """The r for which the error is O(alpha^r); None if the number is exact."""
        return None if self._series.exact[0] else int(self._series.remainder[0])

    @property
    def coefficients(self) -> tuple[float | None, ...]:
        """The degree + 1 coefficients. One that cancellation has made unknown is None."""
        known = self._series.order[0] - self._series.remainder[0]
        return tuple(
            float(term) if self.remainder is None or place < known else None
            for place, term in enumerate(self._series.coefficients[:, 0])
        )

    def coefficient(self, power: int) -> float:
        """The coefficient of alpha^power."""
        return float(_coefficient(self._series, power)[0])

    def sign(self) -> int:
        return int(series.sign(self._series)[0])

    def exp(self) -> Any:
        """The exponential: a Ban or, for an infinite number, an ExpSum."""
        if self.order <= 0:
            return Ban._of(functions.exp(self._series))
        infinite, finite = map(Ban._of, series.split(self._series))
        return ExpSum([(infinite, finite.exp())])

    def text(self, style: Style = "ascii", digits: int | None = None) -> str:
        return series_text(self.order, self.coefficients, self.remainder, style, digits)

    def _real(self) -> float | None:
        is_real = self.order == 0 and self.remainder is None and not self._series.last[0]
        return self.coefficient(0) if is_real else None

    def _big_o(self) -> "Ban | None":
        return Ban._of(series.big_o(self.order)).with_degree(self.degree) if self else None

    def _inexact(self) -> Any:
        """The same number, with every term past its degree unknown."""
        return self + Ban._of(series.big_o(self.order - self.degree - 1))

    def __float__(self) -> float:
        """The standard part: the real number that is infinitely close."""
        if self.order > 0 and self.sign():
            raise EuclidError(f"{self} is infinite, so no real number is close to it.")
        return self.coefficient(0)

    def __bool__(self) -> bool:
        return self.sign() != 0


class BanArray(_Truncated):
    """A one-dimensional array of Bans, from real numbers, Bans, or rows of coefficients."""

    def __init__(
        self, values: ArrayLike | Sequence[Ban], order: ArrayLike = 0, degree: int | None = None
    ) -> None:
        if isinstance(values, list | tuple) and any(isinstance(v, Ban) for v in values):
            bans = [v if isinstance(v, Ban) else Ban(v, degree=0) for v in values]
            parts = series.joined([ban._series for ban in bans])
            parts = series.multiply(parts, _build(np.ones((1, len(bans))), order, 0))
            self._series = series.with_degree(
                parts, parts.degree if degree is None else _checked_degree(degree)
            )
            return
        rows = np.asarray(values, dtype=np.float64)
        if rows.ndim not in (1, 2):
            raise EuclidError("a BanArray takes a list of numbers, or rows of coefficients.")
        self._series = _build(np.ascontiguousarray(np.atleast_2d(rows.T)), order, degree)

    @property
    def orders(self) -> Ints:
        return np.where(self._series.order == NONE, 0, self._series.order)

    def coefficient(self, power: int) -> Floats:
        """Each element's coefficient of alpha^power."""
        return _coefficient(self._series, power)

    def sign(self) -> Floats:
        return series.sign(self._series)

    def exp(self) -> Any:
        """The exponentials: a BanArray or, if any element is infinite, an ExpArray."""
        if np.all(self.orders <= 0):
            return BanArray._of(functions.exp(self._series))
        return ExpArray(self)

    def argsort(self) -> Ints:
        return series.argsort(self._series)

    def sort(self) -> "BanArray":
        """A sorted copy, ascending."""
        return BanArray._of(self._series[self.argsort()])

    def sum(self) -> Ban:
        return Ban._of(series.total(self._series))

    def mean(self) -> Ban:
        if not len(self):
            raise EuclidError("an empty array has no mean.")
        mean: Ban = self.sum() / len(self)
        return mean

    def var(self, ddof: int = 0) -> Ban:
        """The variance, with the divisor n - ddof."""
        if len(self) <= ddof:
            raise EuclidError(f"this variance needs more than {ddof} numbers, not {len(self)}.")
        variance: Ban = ((self - self.mean()) ** 2).sum() / (len(self) - ddof)
        return variance

    def __len__(self) -> int:
        return len(self._series)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, int | np.integer):
            return Ban._of(self._series[[at]])
        return BanArray._of(self._series[at])

    def __iter__(self) -> Iterator[Ban]:
        return (self[at] for at in range(len(self)))

    def __repr__(self) -> str:
        shown = [ban.text(digits=6) for ban in self[:6]]
        if len(self) > 6:
            shown.append("...")
        return f"BanArray([{', '.join(shown)}], degree={self.degree})"


def expm1(number: Ban) -> Any:
    """exp(number) - 1, accurate for a small real part."""
    if number.order > 0:
        return number.exp() - 1
    return Ban._of(functions.exp(number._series, minus_one=True))


def _build(terms: Floats, order: ArrayLike, degree: int | None) -> Series:
    orders = np.asarray(order)
    if not np.all((np.abs(orders) <= MAX_ORDER) & (orders == np.rint(orders))):
        raise EuclidError(f"an order must be a whole number up to {MAX_ORDER:,}, not {orders}.")
    if not len(terms):
        raise EuclidError("a number needs at least one coefficient.")
    degree = _checked_degree(max(len(terms) - 1, DEFAULT_DEGREE) if degree is None else degree)
    return series.with_degree(series.from_coefficients(terms, orders.astype(np.int64)), degree)


def _checked_degree(degree: int) -> int:
    if not 0 <= operator.index(degree) <= MAX_DEGREE:
        raise EuclidError(f"a degree must be from 0 to {MAX_DEGREE}, not {degree}.")
    return degree


def _coefficient(parts: Series, power: int) -> Floats:
    if np.any(parts.remainder >= power):
        raise Undecided(f"the coefficient of alpha**{power}")
    return np.asarray(series.shifted(parts.coefficients, power - parts.order, 1)[0])
