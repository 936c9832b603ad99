"""Random weights on a sample's support, which say what its population may be.

Each kind takes an extra observation, of weight `extra`, at one row of the support. With `extra` 0,
exact values get the Bayesian bootstrap (Rubin 1981). docs/methods/intervals.md has the formulas.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.core.kaplan_meier import Entries, LifeTable

_TINY = 1e-300


class RandomWeights(Protocol):
    """Random weights on K rows. `rows` and `extra` have an entry per quantity (Q), or just one."""

    @property
    def weights(self) -> Floats:
        """(K,) the estimated probability of each row."""
        ...

    @property
    def size(self) -> float:
        """The effective sample size."""
        ...

    def resized(self, size: float) -> "RandomWeights":
        """A copy with the same proportions and another sample size."""
        ...

    def mean(self, rows: Ints, extra: Floats) -> Floats:
        """(K, Q) the expected weights."""
        ...

    def cumulants(self, slopes: Floats, rows: Ints, extra: Floats) -> tuple[Floats, Floats]:
        """(Q,) the variance and third cumulant of the weighted sum of (K, Q) `slopes`."""
        ...

    def draw(self, rng: np.random.Generator, count: int, row: int, extra: float) -> Floats:
        """(K, count) random weights."""
        ...


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """Random weights for exact, independent values: each observation gets a Gamma(1) weight."""

    weights: Floats
    size: float

    def resized(self, size: float) -> "Dirichlet":
        return replace(self, size=size)

    def mean(self, rows: Ints, extra: Floats) -> Floats:
        return _with_extra(self.weights, rows, extra / (self.size + extra))

    def cumulants(self, slopes: Floats, rows: Ints, extra: Floats) -> tuple[Floats, Floats]:
        """The cumulants, from the moments of the sample mixed with the extra observation."""
        part, centred = extra / (self.size + extra), slopes - self.weights @ slopes
        outlier, powers = centred[rows, np.arange(slopes.shape[1])], centred * centred
        own_second = self.weights @ powers
        own_third = self.weights @ np.multiply(powers, centred, out=powers)
        second = own_second + part * outlier**2
        third = own_third + part * outlier * ((1 - 2 * part) * outlier**2 - 3 * own_second)
        return _dirichlet((1 - part) * second, (1 - part) * third, self.size + extra)

    def draw(self, rng: np.random.Generator, count: int, row: int, extra: float) -> Floats:
        gammas = _gammas(rng, self.size * self.weights, count)
        gammas[row] += rng.standard_gamma(extra, count)
        return np.asarray(gammas / np.maximum(gammas.sum(axis=0), _TINY))


@dataclass(frozen=True, eq=False)
class Clustered:
    """Random weights for grouped rows: each group, and the extra observation, gets a Gamma(1)."""

    members: Any  # sparse (groups, K): the share of all units that each group has in each row
    size: float  # of equal groups that would give as good a mean (Kish's effective size)

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.members.sum(axis=0))

    @cached_property
    def _group_shares(self) -> Floats:
        return np.asarray(self.members.sum(axis=1))

    def resized(self, size: float) -> "Clustered":
        return replace(self, size=size)

    def mean(self, rows: Ints, extra: Floats) -> Floats:
        return _with_extra(self.weights, rows, extra / (self.size + extra))

    def cumulants(self, slopes: Floats, rows: Ints, extra: Floats) -> tuple[Floats, Floats]:
        shares, part = self._group_shares, extra / (self.size + extra)
        centred = slopes - (self.mean(rows, extra) * slopes).sum(axis=0)
        means = self.members @ centred / shares[:, None]
        outlier = centred[rows, np.arange(slopes.shape[1])]
        second, third = (
            (1 - part) * np.average(means**k, axis=0, weights=shares**k) + part * outlier**k
            for k in (2, 3)
        )
        return _dirichlet(second, third, self.size + extra)

    def draw(self, rng: np.random.Generator, count: int, row: int, extra: float) -> Floats:
        shares = self._group_shares
        shape = self.size * (shares @ shares)  # 1, unless resized
        gammas = self.members.T @ _gammas(rng, np.full(len(shares), shape), count) / shape
        gammas[row] += rng.standard_gamma(extra, count) / self.size
        return np.asarray(gammas / gammas.sum(axis=0))


@dataclass(frozen=True, eq=False)
class BetaProduct:
    """Random weights for censored and binned values (Fay, Brittain and Proschan 2013).

    An extra observation in the first row of the support fails at once, and every row of the table
    lies at its low end. In any other they lie at their high ends, and it is at risk until its own.
    With late entry, one that fails at once counts against the thinnest risk set so far.
    """

    table: LifeTable
    low_rows: Ints  # where in the support the table's rows start, after the least possible value
    high_rows: Ints  # and where they end, before the greatest
    size: float  # what the units at risk at the first failure are worth

    @cached_property
    def weights(self) -> Floats:
        """Kaplan-Meier weights. A bin is split between its ends; censored mass is at its time."""
        table = self.table
        upper = table.weights * np.where(np.isinf(table.high), 0, 0.5 + np.isinf(table.low) / 2)
        lower = table.weights - upper
        ends = np.concatenate([self.low_rows[1:], self.high_rows[:-1]])
        return np.bincount(ends, np.concatenate([lower, upper]), self._points).astype(np.float64)

    @property
    def _points(self) -> int:
        return int(self.high_rows[-1]) + 1

    @property
    def _unit_weight(self) -> float:
        return self.size / self.table.size

    def resized(self, size: float) -> "BetaProduct":
        return replace(self, size=size)

    def _failing_within(self, rows: Ints, extra: Floats) -> Iterator[tuple[Bools, "BetaProduct"]]:
        """The quantities whose extra observation is at neither end, with a table that holds it."""
        is_within = (rows > 0) & (rows < self._points - 1)
        for row, weight in set(zip(rows[is_within], extra[is_within], strict=True)):
            yield (rows == row) & (extra == weight), self._with_failure(row, weight)

    def _with_failure(self, row: int, weight: float) -> "BetaProduct":
        table, at = self.table, int(np.searchsorted(self.low_rows[1:], row))
        low, high = (np.insert(each, at, 0.0) for each in (table.low, table.high))  # any exact time
        count, entries = weight / self._unit_weight, table.entries
        if entries is not None:
            entries = Entries(
                np.append(entries.ages, -np.inf),
                np.append(entries.first_rows + (entries.first_rows > at), 0),
                np.append(entries.last_rows + (entries.last_rows >= at), at),
                np.append(entries.counts, count),
            )
        longer = LifeTable(low, high, np.insert(table.counts, at, count), entries)
        rows = np.insert(self.low_rows, at + 1, row), np.insert(self.high_rows, at, row)
        return BetaProduct(longer, *rows, longer.size * self._unit_weight)

    def _units(self) -> tuple[Floats, Floats, Floats]:
        """(rows, 1) the units that fail in each row, those that are at risk for it, and the fewest
        that have been at risk up to it."""
        table = self.table
        columns = np.array([table.failed, table.at_risk, np.minimum.accumulate(table.watched)])
        failed, at_risk, fewest = self._unit_weight * columns[..., None]
        return failed, at_risk, fewest

    def mean(self, rows: Ints, extra: Floats) -> Floats:
        rows, extra = np.broadcast_arrays(rows, extra)
        found = self._placed(_masses(*self._units(), extra, rows > 0), rows > 0)
        for chosen, longer in self._failing_within(rows, extra):
            found[:, chosen] = longer._placed(_masses(*longer._units(), np.zeros(1), True), True)
        return found

    def _placed(self, masses: Floats, is_high: Any) -> Floats:
        columns = masses.shape[1]
        cells = np.where(is_high, self.high_rows[:, None], self.low_rows[:, None]) * columns
        placed = np.bincount(
            (cells + np.arange(columns)).ravel(), masses.ravel(), self._points * columns
        )
        return placed.reshape(-1, columns).astype(np.float64)

    def cumulants(self, slopes: Floats, rows: Ints, extra: Floats) -> tuple[Floats, Floats]:
        found = np.array(self._cumulants(slopes, rows > 0, extra))
        rows, extra, _ = np.broadcast_arrays(rows, extra, found[0])
        for chosen, longer in self._failing_within(rows, extra):
            found[:, chosen] = longer._cumulants(slopes[:, chosen], True, np.zeros(1))
        return found[0], found[1]

    def _cumulants(self, slopes: Floats, is_high: Any, extra: Floats) -> tuple[Floats, Floats]:
        """(Q,) the variance and third cumulant of the weighted sum of `slopes`.

        The variance is that of a product of independent betas, as in Greenwood's formula. The third
        cumulant is that of the Dirichlet weights which have this variance.
        """
        failed, at_risk, fewest = self._units()
        masses = _masses(failed, at_risk, fewest, extra, is_high)
        outcomes = np.where(is_high, slopes[self.high_rows], slopes[self.low_rows])
        survival = np.cumsum(masses[:0:-1], axis=0)[::-1]
        beyond = np.cumsum((survival * np.diff(outcomes, axis=0))[::-1], axis=0)[::-1]
        # log(E S² / (E S)²) at each step of the survival curve
        spread = np.cumsum(_log_moment_ratio(at_risk - failed + extra, failed), axis=0)
        before = np.vstack([np.zeros((1, spread.shape[1])), spread[:-1]])
        spread = np.where(is_high, spread, before + _log_moment_ratio(fewest, extra))
        variance = (np.diff(np.expm1(spread), axis=0, prepend=0) * beyond**2).sum(axis=0)
        second, third = central_moments(outcomes, masses)
        ratio = np.clip(variance / np.maximum(second, _TINY), 0, 1)
        return ratio * second, 2 * third * ratio**2 / (1 + ratio)

    def draw(self, rng: np.random.Generator, count: int, row: int, extra: float) -> Floats:
        if 0 < row < self._points - 1:
            return self._with_failure(row, extra).draw(rng, count, self._points - 1, 0.0)
        masses = _masses(*self._drawn_units(rng, count), rng.standard_gamma(extra, count), row > 0)
        return self._placed(masses, row > 0)

    def _drawn_units(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats, Floats]:
        """`_units`, with a Gamma(1) weight for each unit."""
        if self.table.entries is None:
            units = _gammas(rng, self.table.counts * self._unit_weight, count)
            at_risk = np.cumsum(units[::-1], axis=0)[::-1]
            return units * (self.table.failed > 0)[:, None], at_risk, at_risk
        # Each row's hazard is then a beta variable of its own.
        failed, at_risk, fewest = (each[:, 0] for each in self._units())
        failing, surviving = _gammas(rng, failed, count), _gammas(rng, at_risk - failed, count)
        leaving = _gammas(rng, np.diff(fewest[::-1], prepend=0), count)
        return failing, failing + surviving, np.cumsum(leaving, axis=0)[::-1]


def central_moments(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """(Q,) the second and third, of each column of values under its column of weights."""
    weights = np.broadcast_to(weights, values.shape)
    centred = values - np.einsum("kq,kq->q", weights, values)
    weighted = weights * centred * centred
    return weighted.sum(axis=0), np.einsum("kq,kq->q", weighted, centred)


def _dirichlet(second: Floats, third: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The cumulants of a mean under Dirichlet weights, from the moments of what is averaged."""
    return second / (total + 1), 2 * third / ((total + 1) * (total + 2))


def _with_extra(weights: Floats, rows: Ints, part: Floats) -> Floats:
    rows, part = np.broadcast_arrays(rows, part)
    mixed = weights[:, None] * (1 - part)
    mixed[rows, np.arange(len(rows))] += part
    return np.asarray(mixed)


def _gammas(rng: np.random.Generator, shapes: Floats, count: int) -> Floats:
    return rng.standard_gamma(shapes[:, None], (len(shapes), count))


def _log_moment_ratio(a: Floats, b: Floats) -> Floats:
    """log(E X² / (E X)²) for X ~ Beta(a, b); 0 where X is surely 0."""
    return np.log1p(np.where(a > 1e-12, b / np.maximum(a * (a + b + 1), _TINY), 0))


def _masses(failed: Floats, at_risk: Floats, fewest: Floats, extra: Floats, is_high: Any) -> Floats:
    """(rows + 1, Q) the steps of the survival curve. The extra observation's own step comes last
    where `is_high`, and otherwise first."""
    total = np.maximum(at_risk + extra, _TINY)
    survival = np.cumprod(np.maximum(total - failed, 0) / total, axis=0)
    before = np.vstack([np.ones((1, survival.shape[1])), survival[:-1]])
    high = np.vstack([before * failed / total, survival[-1:]])
    # S⁻ = S⁺ Y / (Y + G), with Y the fewest at risk so far. Its steps are written out, as a
    # difference would lose the small ones.
    after = np.vstack([fewest[1:], np.zeros((1, fewest.shape[1]))])
    kept = np.where(after > 0, extra / np.maximum(after + extra, _TINY), 1)
    thinnest = np.maximum(fewest + extra, _TINY)
    steps = failed / total * (1 - kept) + kept * (fewest - after) / thinnest
    low = np.vstack([extra / thinnest[:1], before * steps])
    return np.where(is_high, high, np.maximum(low, 0))
