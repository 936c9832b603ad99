"""Array types, the rules for ties, and the distinct values and quantiles of an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

CACHE_CELLS = 2**19  # the size of a batch that stays in the processor's cache
_FEWEST_COUNTED = 500  # values; fewer are sorted sooner

# Relative, so that 0.1 + 0.2 ties with 0.3 in any unit.
TIE_TOLERANCE = 1e-11
NEAR_ONE = 1e-15  # the rounding in a sum of weights that should be 1
# Clock readings are large and differ in their last digits. Up to the largest (2^64 nanoseconds),
# values never tie across a microsecond of epoch seconds, or across whole numbers below 2^51.
_LARGEST_CLOCK, _CLOCK_SLACK, _ROUNDING = 2.0**64, 5e-7, 4e-16


def tie_slack(value: Floats | float) -> Any:
    """How far another number may lie from this one and still tie with it; 0 for an infinite one."""
    slack = np.abs(value) * TIE_TOLERANCE
    if not (slack > _CLOCK_SLACK).any():
        return slack
    size = np.abs(value)
    of_clock = np.minimum(slack, np.maximum(_ROUNDING * size, _CLOCK_SLACK))
    return np.where(size < _LARGEST_CLOCK, of_clock, np.where(size == np.inf, 0.0, slack))[()]


def tied(a: Floats | float, b: Floats | float) -> Any:
    """Whether the values differ by no more than rounding."""
    with np.errstate(invalid="ignore"):
        return (np.abs(a - b) <= tie_slack(np.minimum(np.abs(a), np.abs(b)))) | (a == b)


def just_above(limit: Floats | float) -> Any:
    """The largest value that ties with `limit`: `x <= just_above(t)` means "at most t"."""
    return limit + tie_slack(limit)


def rounding_slack(result: Floats | float) -> Any:
    """How far rounding may have moved a result. It is less near 1, as a chance keeps both tails."""
    return np.minimum(tie_slack(result), tie_slack(1 - result) + NEAR_ONE)


def distinct(values: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct values in order, each value's place among them, and how often each occurs.

    Whole numbers in a narrow range, as milliseconds and failures are, are counted and not sorted.
    """
    if len(values) >= _FEWEST_COUNTED and float(values[0]).is_integer():
        least = values.min()
        if float(values.max()) - float(least) < len(values):
            offsets = (values - least).astype(np.int64)
            if (offsets + least == values).all():
                counts = np.bincount(offsets)
                occurs = counts > 0
                return (
                    least + np.flatnonzero(occurs),
                    (occurs.cumsum() - 1)[offsets],
                    counts[occurs],
                )
    # The stable sort is the quicker only on values that are mostly in order already.
    is_mostly_sorted = 4 * np.count_nonzero(values[1:] < values[:-1]) < len(values)
    order = values.argsort(kind="stable" if is_mostly_sorted else None)
    ordered, is_new = values[order], np.ones(len(values), bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    places = np.empty(len(values), np.int64)
    places[order] = is_new.cumsum() - 1
    return ordered[is_new] + 0.0, places, np.bincount(places)  # adding 0 turns -0 into 0


def empirical_quantile(values: Floats, probability: float) -> float:
    """The least value that at least this share of the values do not exceed.

    NumPy's `inverted_cdf` takes the next one where the share × n rounds up, as 0.28 × 25 does.
    """
    rank = max(int(np.ceil(probability * values.size * (1 - 1e-12))) - 1, 0)
    return float(np.partition(values.ravel(), rank)[rank])


def is_binary(values: Floats) -> bool:
    """Whether every value is 0 or 1."""
    return bool(((values == 0) | (values == 1)).all())
