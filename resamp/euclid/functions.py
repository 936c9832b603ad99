"""Quotients, powers, exp and log of series, by the usual recurrences on their coefficients."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.euclid.errors import DivisionByZero, EuclidError, Undecided, out_of_range
from resamp.euclid.series import (
    EPSILON,
    MAX_ORDER,
    NONE,
    Series,
    convolved,
    from_coefficients,
    multiply,
    normalised,
    quietly,
    shifted,
    with_degree,
)


def divide(a: Series, b: Series) -> Series:
    degree = max(a.degree, b.degree)
    divisor = with_degree(b, degree) if b.last.any() or not b.exact.all() else b
    quotient = multiply(a, power(divisor, -1))
    # Polynomials that agree up to the degree, and stop there, are equal.
    whole = quotient.remainder < quotient.order - degree
    exact = a.exact & b.exact & whole & (quotient.last + b.last <= degree)
    return replace(quotient, remainder=np.where(exact, NONE, quotient.remainder))


def power(a: Series, exponent: float) -> Series:
    if not abs(exponent) <= MAX_ORDER:
        raise EuclidError(f"the exponent {exponent:g} is beyond the limit of {MAX_ORDER:,}.")
    if exponent >= 0 and exponent == int(exponent):
        return _by_squaring(a, int(exponent))
    if a.unknown.any():
        raise Undecided("whether the divisor or the base is 0")
    zero = a.order == NONE
    if exponent < 0 and zero.any():
        raise DivisionByZero
    if exponent != int(exponent) and np.any(a.coefficients[0] < 0):
        raise EuclidError(f"a negative number has no real power {exponent:g}.")
    orders = np.where(zero, 0, a.order) * exponent
    if np.any(odd := np.abs(orders - np.rint(orders)) > 1e-12 * np.abs(orders)):
        raise EuclidError(
            f"the result would be of order alpha**{orders[odd][0]:g}, and only whole powers of "
            "alpha can be held. Write the model with alpha**2, say, in place of alpha."
        )
    result = _real_power(a, exponent, np.rint(orders).astype(np.int64))
    ratio = Fraction(exponent).limit_denominator(64)
    if exponent < 0 or float(ratio) != exponent:
        return result
    # As for a quotient: result^denominator and a^numerator both stop within the degree.
    fits = np.maximum(result.last * ratio.denominator, a.last * ratio.numerator) <= a.degree
    exact = a.exact & fits & (result.remainder < result.order - a.degree)
    return replace(result, remainder=np.where(exact, NONE, result.remainder))


@quietly
def exp(a: Series, minus_one: bool = False) -> Series:
    """The exponential of a finite number: that of its real part times a Maclaurin series."""
    if np.any(a.remainder >= 0):
        raise Undecided("the exponential")
    terms, noise = (shifted(part, -a.order, a.degree + 1) for part in (a.coefficients, a.noise))
    lead = np.exp(terms[0])
    if np.any(lead == 0):
        raise out_of_range()
    unit, rounding = _recurrence(terms, lambda j, k: j)
    result, rounding = lead * unit, lead * rounding
    if minus_one:
        result[0] = np.expm1(terms[0])
        rounding[0] = EPSILON * np.abs(result[0])
    noise = lead * convolved(np.abs(unit), noise, a.degree) + rounding
    is_real = (a.order == NONE) | ((a.order == 0) & (a.last == 0))
    remainder = np.maximum(a.remainder, np.where(is_real, NONE, -a.degree - 1))
    return normalised(np.zeros_like(a.order), result, noise, remainder)


@quietly
def log(a: Series) -> Series:
    """The logarithm of a number of order 0, as the integral of P'/P."""
    if a.unknown.any():
        raise Undecided("the logarithm")
    if np.any(a.coefficients[0] <= 0):
        raise EuclidError("a number that is 0 or negative has no logarithm.")
    if np.any(a.order != 0):
        raise EuclidError(
            "the logarithm of an infinite or infinitesimal number holds log(alpha), which is "
            "not a series in alpha. Divide by the leading power of alpha first."
        )
    places = np.arange(a.degree + 1.0)[:, None]
    ratios = a.coefficients / a.coefficients[0]
    inverse, rounding = _recurrence(ratios, lambda j, k: -k + 0 * j)
    divisors = np.maximum(places, 1)
    terms = convolved(places * ratios, inverse, a.degree) / divisors
    terms[0] = np.log(a.coefficients[0])
    noise = convolved(np.abs(inverse), a.noise / a.coefficients[0], a.degree)
    noise += convolved(places * np.abs(ratios), rounding, a.degree) / divisors
    remainder = np.maximum(a.remainder, np.where(a.last == 0, NONE, -a.degree - 1))
    return normalised(a.order, terms, noise + EPSILON * np.abs(terms), remainder)


def _by_squaring(a: Series, exponent: int) -> Series:
    if exponent == 0:
        return with_degree(from_coefficients(np.ones((1, len(a)))), a.degree)
    if exponent == 1:
        return a
    half = _by_squaring(multiply(a, a), exponent // 2)
    return multiply(half, a) if exponent % 2 else half


@quietly
def _real_power(a: Series, exponent: float, order: Ints) -> Series:
    """A real power R of the series P, from P R' = exponent P' R."""
    zero = a.order == NONE
    first = np.where(zero, 1.0, a.coefficients[0])
    lead = first**exponent
    if np.any(lead == 0):
        raise out_of_range()
    ratios = a.coefficients / first
    unit, rounding = _recurrence(ratios, lambda j, k: (exponent + 1) * j - k)
    slope = _recurrence(ratios, lambda j, k: exponent * j - k)[0]  # the power exponent - 1
    noise = abs(exponent) * convolved(np.abs(slope), a.noise / np.abs(first), a.degree) + rounding
    known = np.minimum(a.order - a.remainder, a.degree + 1)
    remainder = np.where(a.exact & (a.last == 0), NONE, order - known)
    return normalised(order, lead * unit * ~zero, np.abs(lead) * noise, remainder)


def _recurrence(terms: Floats, weight: Callable[[Floats, int], Floats]) -> tuple[Floats, Floats]:
    """Solve k r[k] = Σ weight(j, k) terms[j] r[k-j] from r[0] = 1. Gives r and its rounding."""
    result, rounding = np.zeros((2, *terms.shape))
    result[0] = 1
    for k in range(1, len(terms)):
        weights = weight(np.arange(1.0, k + 1), k)[:, None] / k
        parts = weights * terms[1 : k + 1] * result[k - 1 :: -1]
        result[k] = parts.sum(axis=0)
        rounding[k] = (k + 2) * EPSILON * np.abs(parts).sum(axis=0)
    spread = convolved(np.abs(result), rounding, len(terms) - 1)
    return result, spread + EPSILON * np.abs(result)
