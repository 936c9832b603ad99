"""Compares two queues by replaying both on the same resampled rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.streams import new_seed
from resamp.inference.comparisons.contrasts import Brackets
from resamp.inference.intervals.road import Caveats
from resamp.inference.intervals.score import effective_size
from resamp.inference.intervals.sections import binomial_distance
from resamp.inference.model import Fit, Limits, Replicates
from resamp.inference.types import Quantity, Request
from resamp.queues.bootstrap import auto
from resamp.queues.bootstrap.answers import patience_shifts
from resamp.queues.bootstrap.caveats import measured_caveats
from resamp.queues.bootstrap.model import INNER_RESAMPLES, Resampler, standard_errors
from resamp.queues.bootstrap.nested import NestedDraws, draw_nested
from resamp.queues.bootstrap.variance import decompose_variance
from resamp.queues.comparison.both_sides import BothSides
from resamp.queues.comparison.pair import QueuePair
from resamp.queues.replay.estimators import QueueEstimator, SteadyStateEstimator, mean_and_se
from resamp.queues.replay.samples import measured


@dataclass(frozen=True, eq=False)
class MeasuredPair(QueuePair):
    """Two queues to compare, of which at least one has measured inputs."""

    shared: Mapping[str, str]  # a variant's input -> the base's with the same rows
    blocks: bool

    @cached_property
    def both(self) -> BothSides:
        first, second = _equally_long(
            [side.estimator(self.targets, blocks=self.blocks) for side in self.sides]
        )
        columns = self.places(first.replay.stations), self.places(second.replay.stations)
        return BothSides((first, second), columns, self.shared)

    @cached_property
    def resampling(self) -> Resampler:
        return Resampler(self.both, self.executor)

    @cached_property
    def runs(self) -> list[Floats]:
        """(runs, Q) for each side, the runs whose mean is its estimate."""
        pairs = zip(self.both.sides, self.both.columns, strict=True)
        return [side.runs(self.executor)[:, columns] for side, columns in pairs]

    @property
    def estimates(self) -> Floats:
        return np.array([runs.mean(axis=0) for runs in self.runs])

    @cached_property
    def _patience_shifts(self) -> list[dict[Quantity, float]]:
        return [patience_shifts(side, self.targets, self.executor) for side in self.sides]

    def shifts(self, brackets: Brackets, is_distribution_free: bool) -> Floats:
        """How far each side's estimates could move for the patience that was never observed.

        The sides share their customers' patience, and so move together or not at all.
        """
        moves = np.array(
            [[own.get(q, 0.0) for q in self.quantities] for own in self._patience_shifts]
        )
        falls = moves[1] < moves[0]
        return np.array([moves * falls, moves * ~falls])

    def side_caveats(self, side: int, request: Request) -> Caveats:
        fit = self.alone[side].fit()
        shifts = self._patience_shifts[side]
        found = measured_caveats(self.sides[side], self.quantities, fit, shifts, request)
        if self.shared or not request.is_default or not measured(self.both.sides[side].samples):
            return found
        # Resamples understate the doubt in a chance near 0 or 1, and here none of it cancels.
        rows = zip(
            found, self.quantities, fit.estimate.tolist(), effective_size(fit).tolist(), strict=True
        )
        return [
            [*own, binomial_distance(chance, trials)] if quantity.target.is_probability else own
            for own, quantity, chance, trials in rows
        ]

    def nested(self, rng: np.random.Generator, resamples: int | None) -> NestedDraws:
        """The nested bootstrap of both queues, shared by all contrasts with the same stream."""
        key = (new_seed(rng), resamples)
        if key not in self._nested:
            self._nested[key] = draw_nested(self.resampling.batches, rng, resamples)
        return self._nested[key]

    @cached_property
    def _nested(self) -> dict[tuple[int, int | None], NestedDraws]:
        return {}

    def contrast(self, coefficients: Floats) -> "_Contrast":
        return _Contrast(self, coefficients)


def _equally_long(estimators: list[QueueEstimator]) -> list[QueueEstimator]:
    """Give steady-state estimators the same run lengths, as common random numbers need."""
    steady = [each for each in estimators if isinstance(each, SteadyStateEstimator)]
    if len(steady) < len(estimators):
        return estimators
    short, long = max(s.customers for s in steady), max(s.long_customers for s in steady)
    return [replace(each, customers=short, long_customers=long) for each in steady]


@dataclass(frozen=True, eq=False)
class _Contrast:
    """c[0] × base + c[1] × variant, as an `inference.model.Model` with its own rule for `auto`."""

    pair: MeasuredPair
    coefficients: Floats  # (2, Q)

    def combined(self, both: Floats) -> Floats:
        base, variant = np.split(both, 2, axis=-1)
        return np.asarray(self.coefficients[0] * base + self.coefficients[1] * variant)

    def fit(self) -> Fit:
        return self._fit

    @cached_property
    def _fit(self) -> Fit:
        both, (estimates, *features) = self.pair.both, self.pair.resampling.redraws
        samples = measured(both.samples)
        variance = decompose_variance(samples, self.combined(estimates), features)
        base, variant = (
            c * runs for c, runs in zip(self.coefficients, self.pair.runs, strict=True)
        )
        if len(base) == len(variant):  # each run has the same random numbers on both sides
            error = mean_and_se(base + variant)[1]
        else:
            error = np.hypot(mean_and_se(base)[1], mean_and_se(variant)[1])
        return Fit(
            self.combined(self.pair.estimates.ravel()),
            tuple(map(both.label, samples)),
            np.array([sample.size for sample in samples], dtype=np.int64),
            variance.terms,
            variance.skewness,
            variance.kurtosis,
            error,
        )

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        resampling = self.pair.resampling
        outer, inner = resampling.estimates(new_seed(rng), count, INNER_RESAMPLES if with_se else 0)
        centre = outer.mean(axis=0) if self.pair.both.replays else resampling.observed
        se = None
        if with_se:
            se = standard_errors(self.combined(self.pair.both.winsorized(inner, 1)))
        return Replicates(self.combined(outer), se, self.combined(centre))

    def resampled(self, rng: np.random.Generator) -> "_Contrast":
        raise NotImplementedError("a comparison is never calibrated")

    def auto_limits(self, rng: np.random.Generator, resamples: int | None) -> Limits:
        pair, fit = self.pair, self._fit
        draws = pair.nested(rng, resamples).mapped(self.combined)
        targets = [quantity.target for quantity in pair.quantities]
        return auto.contrast_limits(draws, pair.both.samples, fit, targets)
