"""Censored times in a log: the patience of those served, and the work of those who were not.

Patience has Kaplan and Meier's distribution, and whoever that leaves beyond the last time never
gives up. An unserved customer's work is drawn from that of the served.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Discrete, Distribution
from resamp.core.inputs import Input
from resamp.core.kaplan_meier import LifeTable, life_table
from resamp.queues.layout import Layout


def distributions(layout: Layout, inputs: Mapping[str, Input]) -> dict[str, Distribution]:
    """The distribution of each input of a queue: the empirical one, if it has observations."""
    found = {}
    for name in layout.inputs:
        given = inputs[name]
        if given.values is not None:
            given = replace(given, distribution=None)
        if given.upper is not None and name in layout.patiences:
            found[name] = _distribution(given.life_table)
        else:
            found[name] = exact_rows(given).population
    return found


def exact_rows(given: Input) -> Input:
    """The input without its censored rows."""
    if given.values is None or given.upper is None:
        return given
    exact = given.upper == given.values
    counts = None if given.counts is None else given.counts[exact]
    n = int(exact.sum() if counts is None else counts.sum())
    return replace(given, values=given.values[exact], upper=None, counts=counts, n=n)


def open_end(given: Input) -> tuple[float, float] | None:
    """A censored patience's longest time, and the share who would wait longer; None if none."""
    if given.upper is None or np.isfinite((table := given.life_table).high[-1]):
        return None
    return float(table.low[-1]), float(table.weights[-1])


def ending_at_last_time(given: Input) -> Input:
    """A censored patience, changed so that all who outlast its last time give up then."""
    if given.values is None or given.upper is None:
        return given
    is_last = given.values == given.values.max()
    return replace(given, upper=np.where(is_last, given.values, given.upper))


def signed(given: Input) -> Floats:
    """The observations as one column to resample, in which a censored time has a minus sign."""
    assert given.values is not None
    times = np.abs(given.values)  # a file may hold -0
    return times if given.upper is None else np.where(np.isinf(given.upper), -times, times)


def even_quantiles(column: Floats) -> Floats:
    """Evenly spaced Kaplan-Meier quantiles of a `signed` column, one for each of its rows."""
    times = np.abs(column)
    table = life_table(times, np.where(np.signbit(column), np.inf, times))
    return _distribution(table).ppf((np.arange(len(times)) + 0.5) / len(times))


def filled_in(columns: Floats, rng: np.random.Generator) -> Floats:
    """(rows, traces) `signed` service times, with each censored one imputed from its trace."""
    unknown = np.signbit(columns)
    known_first = np.argsort(unknown, axis=0, kind="stable")
    places = (rng.random((len(columns), 1)) * (~unknown).sum(axis=0)).astype(np.int64)
    rows = np.take_along_axis(known_first, places, axis=0)
    return np.abs(np.where(unknown, np.take_along_axis(columns, rows, axis=0), columns))


def _distribution(table: LifeTable) -> Distribution:
    return Discrete(table.high, table.weights)
