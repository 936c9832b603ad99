"""Random weights for fitted distributions (docs/methods/fits.md)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.special import gammainc, gammaincinv

from resamp.core.arrays import Floats, Ints
from resamp.inference.intervals.weights import central_moments

DRAWS = 999  # they are stratified, so a limit's noise is at most about 1% of the interval
_NODES = 99  # draws that stand for a rate's distribution, where only its moments matter
_ADDITIVE = 0.02  # the relative gap within which failure rates are taken to add up


@dataclass(frozen=True, eq=False)
class Parametric:
    """Random weights on the grid of a fitted distribution, from draws of its parameters.

    The family stands in for what was not seen, so there is no extra observation.
    """

    weights: Floats
    size: float
    sampler: Callable[[np.random.Generator, int], Floats]
    draws: Floats  # (K, B) made once, so that every threshold sees the same ones

    def resized(self, size: float) -> "Parametric":
        return self

    def mean(self, rows: Ints, extra: Floats) -> Floats:
        return self.weights[:, None]

    def cumulants(self, slopes: Floats, rows: Ints, extra: Floats) -> tuple[Floats, Floats]:
        count = self.draws.shape[1]
        return central_moments(self.draws.T @ slopes, np.full((count, 1), 1 / count))

    def draw(self, rng: np.random.Generator, count: int, row: int, extra: float) -> Floats:
        return self.draws if count == self.draws.shape[1] else self.sampler(rng, count)


@dataclass(frozen=True, eq=False)
class UnknownRate(Parametric):
    """Random weights for a fitted life whose shape is known, so that only its rate is in doubt.

    The number of events that its test would expect is a gamma variable.

    An extra observation is one more failure, at the rows that more failures make likelier. That
    gives a Poisson count's exact limits (Garwood 1936). At the other rows it is nothing.
    """

    events: float
    weights_at: Callable[[Floats], Floats]  # (K, B) for B numbers of expected events
    first_late: int  # the first row that more failures make less likely
    ranks: Ints  # the order of the `draws`, so that two rates are independent
    _nodes: dict[float, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        events: float,
        weights_at: Callable[[Floats], Floats],
        size: float,
        first_late: int,
        ranks: Ints,
    ) -> "UnknownRate":
        def sampler(rng: np.random.Generator, count: int) -> Floats:
            return weights_at(_gamma_quantiles(events, rng.permutation(count)))

        best = weights_at(np.array([events]))[:, 0]
        draws = weights_at(_gamma_quantiles(events, ranks))
        return cls(best, size, sampler, draws, events, weights_at, first_late, ranks)

    def draws_with(self, failures: float) -> Floats:
        """The `draws`, had there been so many more failures."""
        if not failures:
            return self.draws
        return self.weights_at(_gamma_quantiles(self.events + failures, self.ranks))

    def _at_nodes(self, failures: float) -> Floats:
        if (key := round(failures, 2)) not in self._nodes:
            shape = self.events + key
            # Each node is the mean of an equally likely slice of the gamma distribution.
            edges = gammaincinv(shape or 1, np.linspace(0, 1, _NODES + 1))
            self._nodes[key] = self.weights_at(shape * _NODES * np.diff(gammainc(shape + 1, edges)))
        return self._nodes[key]

    def _failures(self, rows: Ints, extra: Floats) -> Floats:
        return np.where(rows < self.first_late, extra, 0.0)

    def mean(self, rows: Ints, extra: Floats) -> Floats:
        added = self._failures(rows, extra).tolist()
        return np.column_stack([self._at_nodes(each).mean(axis=1) for each in added])

    def cumulants(self, slopes: Floats, rows: Ints, extra: Floats) -> tuple[Floats, Floats]:
        added = np.broadcast_to(self._failures(rows, extra), slopes.shape[1]).tolist()
        sums = [own @ self._at_nodes(each) for own, each in zip(slopes.T, added, strict=True)]
        return central_moments(np.column_stack(sums), np.full((_NODES, 1), 1 / _NODES))

    def draw(self, rng: np.random.Generator, count: int, row: int, extra: float) -> Floats:
        failures = extra if row < self.first_late else 0.0
        if count == len(self.ranks):
            return self.draws_with(failures)
        return self.weights_at(_gamma_quantiles(self.events + failures, rng.permutation(count)))


def _gamma_quantiles(shape: float, ranks: Ints) -> Floats:
    """Gamma quantiles that stand for draws with these ranks, and so add no noise.

    Their levels are those that `bootstrap.percentiles` gives the ranks.
    """
    if not shape:
        return np.zeros(len(ranks))
    return np.asarray(gammaincinv(shape, (ranks + 1) / (len(ranks) + 1)))


def drawn_means(
    means: Callable[[Mapping[str, Floats]], Floats], fits: Mapping[str, Parametric]
) -> Floats:
    """(2, B, Q) draws for the lower and upper limits of `means`, which maps weights to (B, Q)."""
    if not any(isinstance(each, UnknownRate) for each in fits.values()):
        return np.array([means({name: each.draws for name, each in fits.items()})] * 2)

    def column(index: int, weights: Mapping[str, Floats]) -> Floats:
        return means(weights)[:, index]

    each_mean = [partial(column, index) for index in range(means({}).shape[1])]
    found = [[mean(outward_draws(mean, fits, sign)) for mean in each_mean] for sign in (-1, 1)]
    return np.array(found).transpose(0, 2, 1)


def outward_draws(
    mean: Callable[[Mapping[str, Floats]], Floats], fits: Mapping[str, Parametric], sign: int
) -> dict[str, Floats]:
    """Each fit's draws for the lower (`sign` -1) or the upper (+1) limit of a mean.

    `mean` gives its (B,) values under (K, B) weights. A rate gets one more failure if that moves
    the mean outward. Where such rates just add up, as those of parts in series do, they share one.
    """
    draws = {name: each.draws for name, each in fits.items()}
    rates = {name: each for name, each in fits.items() if isinstance(each, UnknownRate)}
    if not rates:
        return draws

    def under(failures: Floats) -> Floats:
        """The mean for each column of (rates, B) added failures."""
        added = zip(rates.items(), failures, strict=True)
        return mean({name: each.weights_at(each.events + own) for (name, each), own in added})

    with np.errstate(all="ignore"):
        count = len(rates)
        whole, *without = under(np.column_stack([np.ones(count), 1 - np.eye(count)]))
        shares = 1.0 * (sign * (whole - np.array(without)) > 0)
        # Rates add up if 1/mean is linear in them, even over a step that doubles each.
        steps = shares * [each.events + 1 for each in rates.values()]
        none, every, *alone = 1 / under(np.column_stack([0 * steps, steps, np.diag(steps)]))
        rises = np.array(alone) - none
        if every > none >= 0 and abs(rises.sum() / (every - none) - 1) < _ADDITIVE:
            moves = shares * rises / np.maximum(steps, 1)
            shares = moves * moves.max() / (moves @ moves)
    added = zip(rates.items(), shares.tolist(), strict=True)
    return draws | {name: each.draws_with(own) for (name, each), own in added}
