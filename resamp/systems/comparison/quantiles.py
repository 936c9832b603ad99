"""One quantile of two systems, as an `inference.comparisons.contrasts.Pair`."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.targets import Target
from resamp.inference.comparisons.contrasts import Brackets, EndsAt
from resamp.inference.intervals.differences import QuantileCurve, QuantileLimit, WorstCase
from resamp.inference.model import OUTWARD, Fit
from resamp.inference.types import Interval, Request
from resamp.systems.comparison.contrast import Estimated, cancelling_sum
from resamp.systems.comparison.pairs import SystemPair, TwoSystems
from resamp.systems.comparison.samples import JointSamples, JointSolution, Side
from resamp.systems.comparison.solved import SolvedQuantile, Steps
from resamp.systems.functional import Functional
from resamp.systems.propagation.pmfs import reaching
from resamp.systems.samples.fitted import FittedSample

_STEPS_IF_INEXACT = 128  # across the whole support, as a bin's edges may lie anywhere in it


class _SlowMode(NamedTuple):
    """What the quantiles would be if one sample had missed values far beyond its range."""

    base: float
    value: float
    growth: float  # the sign of the difference's trend as those values go farther out


def _estimated(quantile: SolvedQuantile, side: Side, joint: JointSamples) -> Estimated:
    """One side's quantile, as a function of the joint samples.

    The influence values are those of P(X <= t) across its step, times the slope dt/dP.
    """
    step = JointSolution(quantile.step.solution, side, joint.samples)
    influence = {n: -quantile.slope * h.mean(1, keepdims=True) for n, h in step.influence().items()}

    def under(weights: Mapping[str, Floats]) -> Floats:
        chances = quantile.at_steps.evaluate(side.own_weights(weights))
        wanted = reaching(quantile.probability)
        return np.array([[np.interp(wanted, row, quantile.steps.values)] for row in chances])

    error = quantile.slope * quantile.step.solution.error.max(keepdims=True)
    return Estimated(np.array([quantile.reported]), error, influence, under)


class QuantilePair(SystemPair):
    def __init__(self, systems: TwoSystems, target: Target) -> None:
        assert target.at is not None
        self.probability, joint = target.at, systems.joint
        self.sides = [each.quantile(target.at) for each in systems.solved]
        estimated = [_estimated(*each, joint) for each in zip(self.sides, joint.sides, strict=True)]
        super().__init__(systems, [target], estimated)

    def _side_fit(self, side: int) -> Fit:
        return self.alone[side].fit()

    def _moves(self, side: int, weights: Mapping[str, Floats]) -> Floats:
        return self.sides[side].curve.moves(self.probability, weights)

    def shifts(self, brackets: Brackets, is_distribution_free: bool) -> Floats:
        return self._between_ends(brackets, brackets.is_open[0] & brackets.is_open[1])

    def distribution_free(self) -> tuple[EndsAt, EndsAt] | None:
        step = max(np.ptp(side.step.fit().estimate) for side in self.sides)
        if self._is_large(max(side.slope for side in self.sides), step):
            return None
        if apart := self._from_sides(self._own_interval):
            return apart
        extended = self.systems.extended
        base, variant = (
            extended.solve(number, Functional(side.inner_threshold))
            for number, side in enumerate(self.sides)
        )
        # A quantile falls by the slope as the chance of being below it rises.
        slopes = np.array([[side.slope] for side in self.sides])
        rates = -OUTWARD * np.where(slopes > 0, slopes, slopes.max() or 1.0)
        curves = [self._curve(*each) for each in enumerate(self.sides)]
        worst = WorstCase.limits((base, variant), rates, extended.random)
        ends = [
            QuantileLimit(curves, (base, variant), self.probability, *each)
            for each in zip(worst, (-1, 1), strict=True)
        ]

        def difference(miss: float) -> Floats:
            far = [
                value
                for mode in self._slow_modes(miss)
                for value in (mode.value - mode.base, mode.growth * np.inf)
            ]
            return _holding(np.array([end.difference(miss) for end in ends]), far)

        def ratio(miss: float) -> Floats:
            far = [np.divide(mode.value, mode.base) for mode in self._slow_modes(miss)]
            return _holding(np.array([end.ratio(miss) for end in ends]), far)

        return difference, ratio

    def _own_interval(self, side: int, request: Request) -> list[Interval]:
        estimate, se = float(self.estimates[side, 0]), float(self._side_fit(side).se[0])
        return [self.sides[side].curve.interval(self.probability, estimate, se, request)]

    def _curve(self, number: int, side: SolvedQuantile) -> QuantileCurve:
        systems, extended = self.systems, self.systems.extended
        is_exact = all(each.is_exact for each in systems.estimations)
        if systems.estimations[number].is_exact:
            steps = side.steps
        else:
            support = extended.averages[number].distribution(self.probability).support
            support = support[np.isfinite(support)]
            steps = Steps.at(support, np.linspace(0, len(support) - 1, _STEPS_IF_INEXACT))
        # Sides that share exact samples leave their range together, which `_slow_modes` judges.
        stays = is_exact and systems.joint.is_shared
        beyond = (steps.values[0], steps.values[-1]) if stays else side.curve.bounds
        solved = extended.solve(number, Functional(steps.thresholds))
        return QuantileCurve(solved, steps.values, beyond)

    def _slow_modes(self, miss: float) -> Iterator[_SlowMode]:
        """The unseen slow modes that the samples cannot rule out.

        n values miss a share 1 - p with the chance p^n.

        A system may fall as an input rises, so either end of a sample may lie in either tail.
        """
        effects, joint = self.systems.effects, self.systems.joint
        for name, random in self.systems.extended.random.items():
            for tail, share in enumerate((1 - self.probability, self.probability)):
                chances = share ** (random.size / effects.parts(name).clip(1))
                if chances.max() <= miss or isinstance(joint.samples[name], FittedSample):
                    continue
                edges = np.array([side.support[-tail] for side in self.sides])
                for means in effects.means(name, [-2, -1]).swapaxes(0, 1):
                    is_beyond = OUTWARD[tail] * (means[:, -1] - edges) > 0
                    if not (chances[is_beyond] > miss).any():
                        continue
                    trends = np.diff(means) * is_beyond[:, None]
                    is_endless = np.isinf(self.sides[0].curve.bounds[tail])
                    growth = np.sign(cancelling_sum(trends[1:], -trends[:1]).item()) * is_endless
                    base, value = np.where(is_beyond, means[:, -1], self.estimates[:, 0])
                    yield _SlowMode(base, value, growth)


def _holding(limits: Floats, values: list[float]) -> Floats:
    """(2, 1) the limits, moved out to hold the values. NaN stands for no value."""
    return np.array([np.fmin.reduce([*limits[0], *values]), np.fmax.reduce([*limits[1], *values])])[
        :, None
    ]
