"""A sample of censored or binned values, with Kaplan-Meier weights."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import scipy  # which loads scipy.sparse only when that is used

from resamp.core.arrays import Floats, Ints, tie_slack
from resamp.core.kaplan_meier import LifeTable
from resamp.inference.intervals.weights import BetaProduct, RandomWeights
from resamp.inference.model import influence_moments
from resamp.systems.samples.exact import Ends, SortedSample

_BIN_POINTS, _FEWEST_IN_BIN = 2**12, 8  # that stand for an even spread: in all bins, and in each
JUST_ABOVE_ZERO = 1e-100


class CensoredSample(SortedSample):
    """Kaplan-Meier weights of censored or binned values, put at points that the data allow.

    With `end` 0 a closed bin is spread evenly, and what is open lies at its finite edge. With -1
    or 1 everything lies at its low or its high end, save closed bins if they are to be `spread`.
    With `near`, the point is instead the one nearest to that value.

    Units censored before the first failure are in `counts`, but not in `size`. They serve only the
    limits for the chance of failing while they were still watched. If they are the only censored
    ones, the rest are resampled as exact values are.
    """

    has_units = False

    def __init__(
        self,
        tables: Mapping[str, LifeTable],
        groups: float | None = None,
        end: int = 0,
        spread: bool = True,
        near: float | None = None,
    ) -> None:
        self.tables, self.groups, self.table = tables, groups, next(iter(tables.values()))
        table = self.table
        self.form = "" if table.is_complete and groups is None else "censored or binned"
        is_bin = (table.low < table.high) & np.isfinite(table.high - table.low)
        self.has_bins = self.is_gridded = bool(is_bin.any())
        self.is_open = bool(table.weights[np.isinf(table.high - table.low)].any())
        in_bin = max(_BIN_POINTS // max(int(is_bin.sum()), 1), _FEWEST_IN_BIN) if spread else 1
        points = np.where(is_bin, in_bin, table.weights > 0)
        self._table_row = row = np.repeat(np.arange(len(points)), points)
        self._part = 1 / points[row]
        along = (np.arange(len(row)) - (np.cumsum(points) - points)[row] + 0.5) * self._part
        columns = {}
        for name, each in tables.items():
            low, high = _low_ends(each)[row], each.high[row]
            ends = {-1: low, 0: np.where(np.isinf(high), low, high), 1: high}
            columns[name] = ends[end] if near is None else np.clip(near, low, high)
            if len(inside := np.flatnonzero(is_bin[row] & spread)):
                start = each.low[row[inside]]
                columns[name][inside] = start + along[inside] * (high[inside] - start)
        super().__init__(columns, table.remaining[0] * table.weights[row] * self._part)
        self.size = round(table.size)

    def placed(self, end: int, *, spread: bool, near: float | None = None) -> "CensoredSample":
        return CensoredSample(self.tables, self.groups, end, spread, near)

    @property
    def independent(self) -> int:
        return self.size if self.groups is None else min(round(self.groups), self.size)

    @property
    def independent_text(self) -> str:
        if self.table.first_failure and self.groups is None:
            return f"{super().independent_text} (without those censored before any failure)"
        return super().independent_text

    @property
    def failure_free_run(self) -> float:
        """If nothing failed, the total time on test over the longest time. Otherwise 0."""
        table = self.table
        if table.failed.any() or table.low[0] < 0 or table.low[-1] == 0:
            return 0.0
        on_test = table.watched @ np.diff(table.low, prepend=0)
        return min(float(on_test / table.low[-1]), self.independent)

    @cached_property
    def _units(self) -> Floats:
        """`counts`, scaled to add up to `size`."""
        units = self.shares * self.size
        return units if self.form else np.rint(units)

    def rows_at(self, units: Ints | Floats) -> Ints:
        return np.searchsorted(np.cumsum(self._units)[:-1], units, side="right")

    def moments(self, influence: Floats) -> tuple[Floats, Floats, Floats]:
        """Greenwood's variance. A group is taken to be worth one unit."""
        if not self.form:
            return influence_moments(influence, self._units)
        table, outcomes = self.table, self._by_table_row(influence)
        units, counts = table.influence(outcomes)
        spread, skewness, kurtosis = influence_moments(self.shares @ influence + units, counts)
        variance = np.where(spread == 0, 0.0, table.variance_terms(outcomes).sum(axis=0))
        return variance * table.size / self._effective_size, skewness, kurtosis

    def worth(self, influence: Callable[[], Floats]) -> int:
        """The effective number of units behind the variance.

        Suspensions and late entries may leave the variance to a few of the units.
        """
        if not self.form or self.independent <= 2:
            return self.independent
        units = self.table.effective_size(self._by_table_row(influence())).min()
        return max(min(round(units), self.independent), 2)

    def _by_table_row(self, influence: Floats) -> Floats:
        """(rows of the table, Q) the mean of the centred influence over each row's points."""
        shape = len(self.table.counts), len(self.counts)
        means = scipy.sparse.csr_array((self._part, (self._table_row, self.row_of)), shape)
        return np.asarray(means @ (influence - self.shares @ influence))

    @property
    def _effective_size(self) -> float:
        """`size` over the number of units in a group."""
        return self.table.size if self.groups is None else self.groups

    @property
    def unit_worth(self) -> float:
        """The part of an independent observation that one unit is."""
        return self._effective_size / self.inflation / self.table.size

    def extended(self, ends: Ends) -> tuple[SortedSample, RandomWeights]:
        columns = {
            name: np.concatenate([ends[name][:1], _low_ends(each), each.high, ends[name][1:]])
            for name, each in self.tables.items()
        }
        halves = self.size * self.table.weights / 2
        wider = SortedSample(columns, np.concatenate([[1], halves, halves, [1]]))
        wider.has_units = False
        low_rows, high_rows = np.split(wider.row_of, 2)
        size = self._effective_size / self.inflation
        return wider, BetaProduct(self.table, low_rows, high_rows, size)


def _low_ends(table: LifeTable) -> Floats:
    """Each row's least value: for a bin or a censored row, the first that is not tied with low."""
    above = np.where(table.low == 0, JUST_ABOVE_ZERO, table.low + 3 * tie_slack(table.low))
    return np.asarray(np.minimum(above, table.high))
