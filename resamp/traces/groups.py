"""Sorting, searching and statistics within each group of an array, for all groups at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resamp.core.arrays import Bools, Floats, Ints


def keyed(group: Ints, value: Any) -> NDArray[np.complex128]:
    """Sort keys that order by group and then by value, as NumPy orders complex numbers.

    Nanoseconds stay exact up to 104 days.
    """
    keys = np.empty(len(group), np.complex128)
    keys.real, keys.imag = group, value
    return keys


def run_starts(ordered: Any) -> Ints:
    """For each entry, the index at which its run of equal entries begins."""
    begins = np.ones(len(ordered), bool)
    begins[1:] = ordered[1:] != ordered[:-1]
    return np.maximum.accumulate(np.where(begins, np.arange(len(ordered)), 0))


def ranked(keys: Any) -> tuple[Ints, Ints]:
    """The stable order that sorts the keys, and each key's place in that order."""
    order = np.argsort(keys, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return order, place


def commonest(group: Ints, values: Ints, size: int) -> Ints:
    """Each group's commonest value; -1 for an empty group."""
    base = int(values.max(initial=0)) + 1
    keys, times = np.unique(group * base + values, return_counts=True)
    keys, found = keys[np.argsort(times, kind="stable")], np.full(size, -1)
    found[keys // base] = keys % base  # of each group's, the last stays
    return found


def counts(group: Ints, size: int) -> Ints:
    return np.bincount(group, minlength=size)


def means(group: Ints, values: Any, size: int, weights: Floats | None = None) -> Floats:
    """Each group's mean, or the share of it that is true; 0 for an empty group.

    Any weights are 0, or at least 1.
    """
    totals = np.bincount(group, values if weights is None else values * weights, size)
    found: Floats = totals / np.maximum(np.bincount(group, weights, size), 1)
    return found


def quantiles(group: Ints, values: Any, size: int, *levels: float) -> list[Floats]:
    """Each group's order statistic nearest to each level; 0 for an empty group."""
    ordered = np.append(np.sort(keyed(group, values)).imag, 0)
    number = counts(group, size)
    first = np.cumsum(number) - number
    places = (first + np.rint(level * (number - 1)).astype(np.int64) for level in levels)
    return [ordered[np.where(number > 0, place, -1)] for place in places]


def deviations(group: Ints, values: Any, size: int) -> Floats:
    """Each group's mean absolute deviation from its median."""
    (median,) = quantiles(group, values, size, 0.5)
    return means(group, np.abs(values - median[group]), size)


def distinct(keys: Ints) -> Ints:
    """The sorted distinct keys. On millions of them this is many times faster than `np.unique`."""
    ordered = np.sort(keys)
    return ordered.compress(run_starts(ordered) == np.arange(len(ordered)))


def among(keys: Ints, ordered: Ints) -> Bools:
    """Whether each key is in the sorted array `ordered`."""
    if not len(ordered):
        return np.zeros(len(keys), bool)
    found: Bools = ordered.take(np.searchsorted(ordered, keys), mode="clip") == keys
    return found
