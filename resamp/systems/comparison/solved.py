"""One system's own estimates, kept so that a base is solved once for all of its variants."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats, Ints, just_above
from resamp.core.targets import Target
from resamp.inference.intervals.quantiles import slope_span, thresholds_at
from resamp.systems.estimators.estimation import Estimation, SystemModel
from resamp.systems.estimators.identification import Identification, readable
from resamp.systems.estimators.values import true_value
from resamp.systems.functional import Functional, Solution

_SPAN = 5  # standard errors of the probability that the steps span: a miss of 3e-7
# Steps of the distribution function that are looked at. Many rows make it smooth, and dear.
_FEWEST_STEPS, _MOST_STEPS, _MOST_CELLS = 6, 24, 10**5
_OFFSETS = 2 ** np.arange(32)  # from the estimate's place, at which the function is tabulated


class Solved:
    """A system's means and quantiles, each computed once."""

    def __init__(self, estimation: Estimation) -> None:
        self.estimation = estimation
        self.means, self.quantile = cache(self._means), cache(self._quantile)

    def _means(self, targets: tuple[Target, ...]) -> SystemModel:
        return self.estimation.model(Functional.of(targets))

    def _quantile(self, probability: float) -> "SolvedQuantile":
        return SolvedQuantile(self.estimation, probability)


class Steps(NamedTuple):
    """Thresholds just before and at some steps of a distribution function."""

    thresholds: Floats
    values: Floats  # of the step that each belongs to

    @classmethod
    def at(cls, support: Floats, places: Floats | Ints) -> "Steps":
        chosen = np.unique(np.rint(places).astype(np.int64))
        before = thresholds_at(support, chosen - 1)
        return cls(np.ravel([before, support[chosen]], "F"), support[chosen].repeat(2))


class SolvedQuantile:
    """A system's quantile, with its distribution function nearby."""

    def __init__(self, estimation: Estimation, probability: float) -> None:
        self.probability, self.curve = probability, estimation.curve(probability)
        self.estimate, self.support = float(self.curve.quantile(probability)), self.curve.support
        self.reported = self.estimate  # as `estimate` gives it
        if estimation.off_grid:
            self.reported = true_value(estimation.off_grid, Target("quantile", probability))[0]
        if Identification(estimation).censored:
            self.reported = readable(self.reported)
        self.place = int(self._places(self.estimate)[0])
        thresholds = Steps.at(self.support, np.array([self.place])).thresholds
        self.step = self.curve.below(thresholds)  # P(X <= t) on each side of the estimate's step
        # On the median's side of that step, the probability is neither 0 nor 1.
        self.inner_threshold = thresholds[[int(probability <= 0.5)]]
        low, high = slope_span(probability, 2 * float(np.sqrt(np.mean(self.step.fit().se ** 2))))
        rise = np.diff(self._roughly(low, high)).item()
        self.slope = rise / (high - low) if high > low else 0.0  # dt/dP
        self._rows = sum(len(each.counts) for each in estimation.observations.samples.values())

    def _places(self, *values: float) -> Ints:
        places = np.searchsorted(self.support, just_above(np.array(values)), side="right")
        return np.asarray(np.maximum(places - 1, 0))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """P(X <= t) and t, ever more sparsely away from the estimate."""
        offsets = np.concatenate([-_OFFSETS, [0], _OFFSETS])
        places = np.unique((self.place + offsets).clip(0, len(self.support) - 1))
        points = self.support[places]
        return self.curve.estimated.solve(Functional(points)).estimate, points

    def _roughly(self, *probabilities: float) -> Floats:
        return np.asarray(np.interp(probabilities, *self._table))

    @cached_property
    def steps(self) -> Steps:
        """The steps of the distribution function that a limit may reach, and its first and last."""
        fit = self.step.fit()
        if not fit.names:  # every input is known, so the quantile cannot move
            return Steps(self.support[[0, -1]], np.full(2, self.estimate))
        span = _SPAN * (fit.se.max() + 1 / fit.sizes.min())
        first, last = self._places(*self._roughly(self.probability - span, self.probability + span))
        last = min(last + 1, len(self.support) - 1)
        count = int(np.clip(_MOST_CELLS // self._rows, _FEWEST_STEPS, _MOST_STEPS)) // 2
        # Even in the rank, and even in the value: the first suits the middle, the second a tail.
        values = np.linspace(self.support[first], self.support[last], count + 3)[1:-1]
        others = self._places(-np.inf, self.estimate, np.inf, *values)
        ranks = np.linspace(first, last, count if last - first > _MOST_STEPS else last - first + 1)
        return Steps.at(self.support, np.append(ranks, others))

    @cached_property
    def at_steps(self) -> Solution:
        return self.curve.estimated.solve(Functional(self.steps.thresholds))
