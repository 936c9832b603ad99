"""Fitted life distributions as weights on a grid, which carry their uncertainty into a system."""

import math
from abc import abstractmethod
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.inputs import Input
from resamp.inference.fits.goodness import goodness_of_fit, goodness_of_shape
from resamp.inference.fits.life_fit import LifeFit, LifeModel, Unidentifiable
from resamp.inference.fits.rate_fit import RateFit
from resamp.inference.intervals.parametric import DRAWS, Parametric, UnknownRate

_CELLS = 1024
_EVEN_SCORES = 2.0  # cells are about equally wide within this many σ of μ, and widen beyond
# The grid holds the tails of any likely fit, but stops a factor of 1e20 past these quantiles of the
# best one, so that a formula does not overflow on it.
_TAILS, _MOST_BEYOND = np.array([1e-24, 1 - 1e-15]), 46.0
_SMALLEST_LOG = -300.0
_LIKELY = 0.9999  # the level of the fits that count as likely
_FALSE_ALARMS = 0.01  # the level of the test of fit; strict, since a rejection can open the limits


class Fitted(LifeModel):
    """A fitted distribution on a grid of K lives, its `values`."""

    def _lay_grid(self, centre: float, likely_fits: Floats) -> None:
        mu, sigma = likely_fits
        own = centre + self.sigma * self.family.score(_TAILS)
        likely = mu + np.outer(self.family.farthest, sigma)
        first = max(likely[0].min(), own[0] - _MOST_BEYOND, _SMALLEST_LOG)
        last = min(likely[1].max(), own[1] + _MOST_BEYOND)
        unit = _EVEN_SCORES * self.sigma
        start, stop = (math.asinh((end - centre) / unit) for end in (first, last))
        logs = centre + unit * np.sinh(np.linspace(start, stop, 2 * _CELLS + 1))
        self.values: Floats = np.exp(logs[1::2])
        self._log_edges = logs[2:-1:2]

    @property
    def weights(self) -> Floats:
        """(K,) each cell's probability under the best fit."""
        return self.weights_at(np.array([[self.mu], [self.sigma]]))[:, 0]

    def weights_at(self, parameters: Floats) -> Floats:
        """(K, B) each cell's probability under each set of parameters."""
        scores = (self._log_edges[:, None] - parameters[0]) / parameters[1]
        ends = np.full((1, scores.shape[1]), np.inf)
        return self.family.cells(np.vstack([-ends, scores, ends]))

    @abstractmethod
    def random_weights(self, size: float, rng: np.random.Generator) -> Parametric:
        """Random grid weights for the fit's uncertainty. A result's percentiles are its limits."""

    @property
    @abstractmethod
    def p_value(self) -> float:
        """The p-value of the goodness-of-fit test; NaN if the data allow none."""

    @property
    def is_rejected(self) -> bool:
        return self.p_value < _FALSE_ALARMS

    def supposing_a_failure(self) -> "Fitted":
        """The fit on the same grid, had there been one failure where there was none."""
        return self


class FittedShape(LifeFit, Fitted):
    """A life distribution on a grid, with both its shape and its scale fitted."""

    def __init__(self, given: Input) -> None:
        super().__init__(given)
        self._lay_grid(self.mu, self.contour(_LIKELY, rays=24))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.weights_at(self.draws(rng, count))

    def random_weights(self, size: float, rng: np.random.Generator) -> Parametric:
        return Parametric(self.weights, size, self.draw, self.draw(rng, DRAWS))

    @cached_property
    def p_value(self) -> float:
        return goodness_of_fit(self)


class FittedRate(RateFit, Fitted):
    """A life distribution of known shape on a grid, with its scale fitted.

    With no failure, all the weight is on a last, infinite life.
    """

    def __init__(self, given: Input) -> None:
        super().__init__(given)
        self._given = given
        self._lay_grid(self.supposing_a_failure().mu, self.contour(_LIKELY))
        if not self.events:
            self.values[-1] = np.inf

    def supposing_a_failure(self) -> "FittedRate":
        if self.events:
            return self
        other = copy(self)
        other.events, other.mu = 1.0, float(self.parameters(np.ones(1))[0, 0])
        return other

    def random_weights(self, size: float, rng: np.random.Generator) -> UnknownRate:
        return UnknownRate.of(
            self.events,
            lambda expected: self.weights_at(self.parameters(expected)),
            size,
            int(np.searchsorted(self._log_edges, self.mu)),
            rng.permutation(DRAWS),
        )

    @cached_property
    def p_value(self) -> float:
        try:
            free = LifeFit(replace(self._given, fit="weibull", shape=None))
        except Unidentifiable:
            return math.nan
        return goodness_of_shape(self, free)


@lru_cache(maxsize=64)
def fitted(given: Input) -> Fitted:
    """The fit that an input asks for, made once."""
    return FittedShape(given) if given.shape is None else FittedRate(given)
