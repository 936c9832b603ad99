"""Arrays of truncated series in eta, with a record of what is known of each.

Element i is alpha^order[i] (c[0, i] + c[1, i] eta + ...) + O(alpha^remainder[i]). An exact
element has the remainder NONE. One with no known term has its remainder as its order, so an exact
zero has the order NONE. Arrays of length 1 broadcast.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.euclid.errors import EuclidError, Undecided, out_of_range

NONE = -(2**50)  # stands for an order of minus infinity
MAX_ORDER, MAX_DEGREE = 10**9, 200
EPSILON = float(np.finfo(np.float64).eps)
# A term is unknown once its rounding bound passes this share of the largest coefficient so far,
# so a reported coefficient is good to three digits of that one.
_SWAMPED = 1e-3
_SUM_GUARD = 32  # further terms kept while adding up an array, in case the leading ones cancel

quietly = np.errstate(all="ignore")  # `normalised` deals with whatever overflowed


@dataclass(frozen=True, eq=False)
class Series:
    """An array of n truncated series."""

    order: Ints
    coefficients: Floats  # (degree + 1, n); 0 where unknown
    noise: Floats  # a bound on each coefficient's rounding error
    remainder: Ints

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def exact(self) -> Bools:
        return np.asarray(self.remainder == NONE)

    @property
    def unknown(self) -> Bools:
        """For each series, whether nothing is known of it but a bound on its size."""
        return np.asarray((self.coefficients[0] == 0) & ~self.exact)

    @property
    def last(self) -> Ints:
        """The index of each series' last term that is not 0."""
        return np.asarray((_places(self.degree + 1) * (self.coefficients != 0)).max(axis=0))

    def __len__(self) -> int:
        return len(self.order)

    def __getitem__(self, at: Any) -> "Series":
        return Series(
            self.order[at], self.coefficients[:, at], self.noise[:, at], self.remainder[at]
        )

    def times_sign(self, sign: Floats | float) -> "Series":
        return Series(self.order, sign * self.coefficients + 0.0, self.noise, self.remainder)


def from_coefficients(coefficients: Floats, order: Ints | int = 0) -> Series:
    if not np.isfinite(coefficients).all():
        raise EuclidError("a coefficient must be a finite real number. For infinity, use alpha.")
    orders = np.zeros(coefficients.shape[1], dtype=np.int64) + order
    return normalised(orders, coefficients, EPSILON * np.abs(coefficients), NONE)


def big_o(order: int) -> Series:
    """A number of which only the greatest possible order is known."""
    return normalised(np.array([order]), np.zeros((1, 1)), np.zeros((1, 1)), order)


@quietly
def normalised(order: Ints, terms: Floats, noise: Floats, remainder: Ints | int) -> Series:
    """Drop rounding residue and unknown terms, and move the first real term to the front."""
    places, sizes = _places(len(terms)), np.abs(terms)
    if not np.isfinite(sizes[0]).all():
        raise out_of_range()
    real = sizes > noise
    lost = ~np.isfinite(sizes + noise)
    largest = sizes[0] * real[0]
    for k in range(1, len(terms)):
        lost[k] |= (largest > 0) & (noise[k] > _SWAMPED * np.maximum(largest, sizes[k]))
        largest = np.maximum(largest, sizes[k] * real[k])
    remainder = np.where(remainder < NONE // 2, NONE, remainder) + np.zeros_like(order)
    if lost.any():
        first_lost = np.where(lost.any(axis=0), order - lost.argmax(axis=0), NONE)
        remainder = np.maximum(remainder, first_lost)
    known = places < order - remainder
    real &= known
    terms, noise = np.where(real, terms, 0.0), np.where(known, noise, 0.0)
    if not real[0].all():
        lead, some = real.argmax(axis=0), real.any(axis=0)
        terms, noise = (shifted(part, -lead, len(terms)) * some for part in (terms, noise))
        order = np.where(some, order - lead, remainder)
    if np.any((np.abs(order) > MAX_ORDER) & (order != NONE)):
        raise EuclidError(f"the power of alpha is beyond the limit of {MAX_ORDER:,}.")
    return Series(order, terms, noise, remainder)


def with_degree(a: Series, degree: int) -> Series:
    if degree == a.degree:
        return a
    terms, noise = (shifted(part, 0, degree + 1) for part in (a.coefficients, a.noise))
    return Series(a.order, terms, noise, _cut(a.remainder, a.order, degree, a.last > degree))


@quietly
def add(a: Series, b: Series) -> Series:
    degree, top = max(a.degree, b.degree), np.maximum(a.order, b.order)
    left, right = _aligned(a, top, degree), _aligned(b, top, degree)
    terms = left.coefficients + right.coefficients
    noise = left.noise + right.noise + EPSILON * np.abs(terms)
    return normalised(top, terms, noise, np.maximum(left.remainder, right.remainder))


@quietly
def multiply(a: Series, b: Series) -> Series:
    degree, order = max(a.degree, b.degree), a.order + b.order
    left, right = a.coefficients[: a.last.max(initial=0) + 1], b.coefficients
    terms = convolved(left, right, degree)
    if np.any((terms[0] == 0) & (left[0] != 0) & (right[0] != 0)):
        raise out_of_range()
    noise = convolved(np.abs(left), b.noise + len(left) * EPSILON * np.abs(right), degree)
    noise += convolved(a.noise, np.abs(right), degree)
    remainder = np.maximum(a.order + b.remainder, b.order + a.remainder)
    return normalised(order, terms, noise, _cut(remainder, order, degree, a.last + b.last > degree))


@quietly
def total(a: Series) -> Series:
    """The sum of the elements."""
    present = a.order != NONE
    if not present.any():
        return from_coefficients(np.zeros((a.degree + 1, 1)))
    top = a.order.max(keepdims=True)
    spread = int(top[0] - a.order[present].min())
    wide = _aligned(a, top, a.degree + min(spread, _SUM_GUARD))
    rounding = EPSILON * math.log2(2 * len(a))  # NumPy adds in pairs
    noise = (wide.noise + rounding * np.abs(wide.coefficients)).sum(axis=1, keepdims=True)
    terms = np.ascontiguousarray(wide.coefficients).sum(axis=1, keepdims=True)
    return with_degree(normalised(top, terms, noise, int(wide.remainder.max())), a.degree)


def sign(a: Series) -> Floats:
    if a.unknown.any():
        raise Undecided("the sign, or which of two numbers is the larger,")
    return np.asarray(np.sign(a.coefficients[0]))


def argsort(a: Series) -> Ints:
    """The stable lexicographic order. Coefficients within rounding tie, as in comparisons."""
    signs = sign(a)
    keys = [(signs * np.where(signs == 0, 0, a.order), np.zeros(len(a)))]
    keys += zip(a.coefficients, a.noise, strict=True)
    ranks = signs.astype(np.int64)
    for values, noise in keys:
        by = np.lexsort((values, ranks))
        apart = np.diff(values[by]) > noise[by][1:] + noise[by][:-1]
        apart |= np.diff(ranks[by]) != 0
        ranks[by] = np.concatenate([[0], np.cumsum(apart)])[: len(a)]
        if apart.all():
            break
    return np.argsort(ranks, kind="stable")


def joined(parts: list[Series]) -> Series:
    degree = max(part.degree for part in parts)
    parts = [with_degree(part, degree) for part in parts]
    return Series(
        np.concatenate([part.order for part in parts]),
        np.hstack([part.coefficients for part in parts]),
        np.hstack([part.noise for part in parts]),
        np.concatenate([part.remainder for part in parts]),
    )


def split(a: Series) -> tuple[Series, Series]:
    """Split each series into its infinite terms and the rest."""
    if np.any(a.remainder >= 0):
        raise Undecided("the finite part of this number")
    infinite = _places(a.degree + 1) < a.order
    return (
        normalised(a.order, a.coefficients * infinite, a.noise * infinite, NONE),
        normalised(a.order, a.coefficients * ~infinite, a.noise * ~infinite, a.remainder),
    )


def convolved(left: Floats, right: Floats, degree: int) -> Floats:
    """The product of two polynomials, up to `degree`."""
    product = np.zeros((degree + 1, *np.broadcast_shapes(left.shape[1:], right.shape[1:])))
    for place, row in enumerate(left[: degree + 1]):
        count = min(len(right), degree + 1 - place)
        product[place : place + count] += row * right[:count]
    return product


def shifted(terms: Floats, by: Ints | int, width: int) -> Floats:
    """Each column moved `by` places towards the later terms, in a table of `width` rows."""
    steps = np.atleast_1d(by)
    if len(steps) and (steps == steps[0]).all():  # the usual case needs no gathering
        step = int(steps[0])
        moved = np.zeros((width, *np.broadcast_shapes(terms.shape[1:], steps.shape)))
        kept = terms[max(-step, 0) : max(width - step, 0)]
        moved[max(step, 0) : max(step, 0) + len(kept)] = kept
        return moved
    source = _places(width) - steps
    inside = (source >= 0) & (source < len(terms))
    return np.where(inside, np.take_along_axis(terms, source * inside, axis=0), 0.0)


def _aligned(a: Series, top: Ints, degree: int) -> Series:
    """The series padded with leading zeros up to the order `top`, ready for adding."""
    gap = top - a.order
    terms, noise = (shifted(part, gap, degree + 1) for part in (a.coefficients, a.noise))
    dropped = (a.coefficients[0] != 0) & (gap + a.last > degree)
    return Series(top, terms, noise, _cut(a.remainder, top, degree, dropped))


def _cut(remainder: Ints, order: Ints, degree: int, dropped: Bools) -> Ints:
    """The order of the error after truncating at `degree`, where that `dropped` any term."""
    return np.maximum(remainder, np.where(dropped, order - degree - 1, NONE))


def _places(width: int) -> Ints:
    return np.arange(width)[:, None]
