"""A sample of exact values, alone or in groups. The other kinds of sample build on it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse only when that is used

from resamp.core.arrays import Bools, Floats, Ints, distinct
from resamp.core.wording import counted
from resamp.inference.diagnostics.serial import SerialDependence
from resamp.inference.intervals.sections import batch_count
from resamp.inference.intervals.weights import Clustered, Dirichlet, RandomWeights
from resamp.inference.model import Fit, influence_moments

Ends = Mapping[str, tuple[float, float]]  # the least and the greatest value of each column

_UNITS_PER_ROW = 16  # about where one binomial draw for a row costs less than a pick for each unit
# Parts of its time on test at which a life may end. Halving finds at least half of a harm that
# grows in proportion to the age.
_AGES = np.append(1e-6, 2.0 ** -np.arange(1, 9))


def _distinct_rows(columns: Mapping[str, Floats]) -> tuple[dict[str, Floats], Ints]:
    """Each column at the distinct rows, in order, and each given row's place among those."""
    if len(columns) == 1:
        [(name, values)] = columns.items()
        values, places, _ = distinct(values)
        return {name: values}, places
    order = np.lexsort([columns[name] for name in sorted(columns)])
    ordered = {name: values[order] for name, values in columns.items()}
    differs = [values[1:] != values[:-1] for values in ordered.values()]
    is_new = np.concatenate([[True], np.logical_or.reduce(differs)])
    places = np.empty(len(order), np.int64)
    places[order] = np.cumsum(is_new) - 1
    return {name: values[is_new] for name, values in ordered.items()}, places


def _corners(count: int) -> Bools:
    """(count, patterns) that many flags, all alike and each against the others."""
    corners = np.vstack([np.zeros(count, bool), np.eye(count, dtype=bool)])
    return np.unique(np.vstack([corners, ~corners]), axis=0).T


class SortedSample:
    """The distinct rows of one input, or of paired ones, in order, with the units in each."""

    # Whether `counts` are whole observations, which copies can take without replacement.
    has_units = True
    form = ""  # what keeps the bootstrap from resampling its units, if anything does
    is_gridded = False  # whether its rows stand for a continuous spread
    serial: SerialDependence | None = None

    def __init__(self, columns: Mapping[str, Floats], counts: Floats | None = None) -> None:
        self.distinct, self.row_of = _distinct_rows(columns)
        self.counts: Floats = np.bincount(self.row_of, counts).astype(np.float64)
        self.size = round(float(self.counts.sum()))

    @cached_property
    def shares(self) -> Floats:
        """Each distinct row's estimated probability."""
        return np.asarray(self.counts / self.counts.sum())

    @property
    def is_exact(self) -> bool:
        """Whether every unit's own value is in hand: none is censored, binned or fitted."""
        return self.has_units

    @property
    def independent(self) -> int:
        """The observations that count for degrees of freedom: the units, or their groups."""
        return self.size

    @property
    def independent_text(self) -> str:
        """The `independent` observations in words, as "5 groups" or "30 observations"."""
        noun = "group" if self.independent < self.size else "observation"
        return counted(self.independent, noun)

    @property
    def inflation(self) -> float:
        """The factor by which dependence on the order of measurement multiplies a variance."""
        return 1.0 if self.serial is None else self.serial.inflation

    def batch_weights(self) -> Floats | None:
        """(distinct rows, B) the weights of consecutive batches, if the order matters."""
        if self.serial is None or not self.is_exact:
            return None
        batches = np.array_split(self.row_of, batch_count(self.size / self.inflation))
        counts = [np.bincount(rows, minlength=len(self.counts)) / len(rows) for rows in batches]
        return np.column_stack(counts)

    def extended(self, ends: Ends) -> tuple["SortedSample", RandomWeights]:
        """The sample with one more unit at each end, and random weights on those rows.

        Paired columns go to their ends together, and each against the others.
        """
        pairs = zip(self.distinct, _corners(len(self.distinct)), strict=True)
        return self.with_rows({n: np.where(high, ends[n][1], ends[n][0]) for n, high in pairs})

    def with_rows(self, rows: Mapping[str, Floats]) -> tuple["SortedSample", RandomWeights]:
        """The sample with further rows of exact values, and random weights on all its rows.

        `rows` holds each column's new values.
        """
        columns = {name: np.append(values, rows[name]) for name, values in self.distinct.items()}
        wider = SortedSample(columns, np.append(self.counts, np.ones(len(rows[min(rows)]))))
        return wider, self._random_weights(wider.row_of[: len(self.counts)], len(wider.counts))

    def with_other_outcomes(
        self, run: float, input_of: Mapping[str, str] | None = None, *, any_age: bool = False
    ) -> tuple["SortedSample", RandomWeights]:
        """A success run with its unseen outcomes added as rows, and random weights on them.

        The run is of `run` trials that came out alike, or of lives of which none ended.

        Columns with one `input_of` are the same trials in other scales, and change together. A life
        ends at once or, for a value that may both rise and fall with it (`any_age`), later too.
        """
        if self.is_exact:
            inputs = [input_of[name] if input_of else name for name in self.distinct]
            names, places = np.unique(inputs, return_inverse=True)
            passes = zip(self.distinct.items(), _corners(len(names))[places], strict=True)
            rows = {name: (values[0] or 1.0) * own for (name, values), own in passes}
        else:
            ages = _AGES if any_age else _AGES[:1]
            rows = {name: v[0] * ages for name, v in self.distinct.items()}
        wider, random = self.with_rows(rows)
        return wider, Dirichlet(random.weights, run)

    def _random_weights(self, places: Ints, points: int) -> RandomWeights:
        """Random weights on that many points, among which the sample's rows have these places."""
        weights = np.bincount(places, self.shares, points).astype(np.float64)
        return Dirichlet(weights, self.size)

    def rows_at(self, units: Ints | Floats) -> Ints:
        """The distinct row of each unit. The units are numbered in order, from 0 up to `size`."""
        if self.has_units and self.size <= units.size:  # a table is then the quicker
            of_unit = np.repeat(np.arange(len(self.counts)), self.counts.astype(np.int64))
            return of_unit[units.astype(np.int64, copy=False)]
        return np.searchsorted(np.cumsum(self.counts)[:-1], units, side="right")

    def moments(self, influence: Floats) -> tuple[Floats, Floats, Floats]:
        """Its term of se², and its skewness and kurtosis, from (distinct rows, Q) influences."""
        return influence_moments(influence, self.counts)

    def worth(self, influence: Callable[[], Floats]) -> int:
        """The `independent` observations that carry the variance, given the influence values."""
        return self.independent

    @property
    def is_tallied(self) -> bool:
        """Whether so many units share each row that it is quicker to resample their counts."""
        return self.size > _UNITS_PER_ROW * len(self.counts)

    def resample(self, rng: np.random.Generator, count: int) -> Floats:
        """(distinct rows, count) the weights of bootstrap resamples."""
        if self.is_tallied:
            return np.asarray(rng.multinomial(self.size, self.shares, count).T / self.size)
        units = rng.integers(self.size, size=(count, self.size))
        return self.weights(units if self.size == len(self.counts) else self.rows_at(units))

    def resampled(self, rng: np.random.Generator) -> "SortedSample":
        counts = np.rint(self.resample(rng, 1)[:, 0] * self.size)
        taken = counts > 0
        return SortedSample({name: v[taken] for name, v in self.distinct.items()}, counts[taken])

    def weights(self, rows: Ints) -> Floats:
        """(distinct rows, B) the share of each distinct row in each of B sets of `rows`."""
        sets, size = rows.shape
        cells = rows * sets
        cells += np.arange(sets)[:, None]
        counts = np.bincount(cells.ravel(), minlength=len(self.counts) * sets)
        return np.asarray(counts.reshape(-1, sets) / size)


class GroupedSample(SortedSample):
    """Rows in groups, such as forks. The groups are independent, and their rows are not."""

    form = "grouped"

    def __init__(self, columns: Mapping[str, Floats], counts: Floats | None, groups: Ints) -> None:
        super().__init__(columns, counts)
        shares = (np.ones(len(groups)) if counts is None else counts) / self.size
        self._members: Any = scipy.sparse.csr_array((shares, (groups, self.row_of)))
        self._effective = effective_groups(groups, counts)

    @property
    def independent(self) -> int:
        return int(self._members.shape[0])

    def moments(self, influence: Floats) -> tuple[Floats, Floats, Floats]:
        """The cluster-robust variance: a group's influence is the sum of its rows'."""
        mean, count = self.shares @ influence, self.independent
        totals = count * (self._members @ (influence - mean))
        return influence_moments(mean + totals, np.ones(count))

    def _random_weights(self, places: Ints, points: int) -> RandomWeights:
        own = np.arange(len(places))
        moved = scipy.sparse.csr_array((np.ones(len(own)), (own, places)), (len(own), points))
        return Clustered(self._members @ moved, self._effective)


def effective_groups(groups: Ints, counts: Floats | None) -> float:
    """Kish's effective number of groups: their number, if they are equally large."""
    sizes = np.bincount(groups, counts).astype(np.float64)
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def fit_of(
    samples: Mapping[str, SortedSample],
    estimate: Floats,
    moments: Sequence[Sequence[Floats]],
    error: Floats,
    influence: Callable[[str], Floats] | None = None,
) -> Fit:
    """The `Fit` of Q estimates, given each sample's `moments` of its influence values.

    With those values themselves, a sample's size is that of the part which carries the variance.
    """
    shape = len(samples), 3, len(estimate)
    terms, skewness, kurtosis = np.reshape(moments, shape).transpose(1, 2, 0)
    inflation = np.array([sample.inflation for sample in samples.values()])
    sizes = np.array([sample.independent for sample in samples.values()], dtype=np.int64)
    if influence is not None:
        worth = np.array([s.worth(partial(influence, n)) for n, s in samples.items()], np.int64)
        skewness, sizes = skewness * np.sqrt(worth / sizes), worth
    return Fit(
        estimate,
        tuple(samples),
        sizes,
        terms,
        skewness,
        kurtosis,
        error,
        inflation=inflation if (inflation > 1).any() else None,
        can_resample=not any(sample.form for sample in samples.values()),
    )
