"""A sample that a fitted distribution stands for."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from resamp.core.arrays import Floats
from resamp.inference.intervals.parametric import Parametric
from resamp.inference.intervals.weights import RandomWeights
from resamp.systems.samples.exact import Ends, SortedSample

if TYPE_CHECKING:
    from resamp.inference.fits.grid import Fitted

_STEP = 1e-3  # in standard errors


class FittedSample(SortedSample):
    """A fitted distribution, as weights on a grid."""

    has_units = False
    is_gridded = True
    form = "fitted"

    def __init__(self, fits: Mapping[str, "Fitted"], size: int, rng: np.random.Generator) -> None:
        self.fits, self.fit, self._rng = fits, next(iter(fits.values())), rng
        super().__init__({name: fit.values for name, fit in fits.items()}, size * self.fit.weights)

    @property
    def never_failed(self) -> bool:
        """Whether its best fit is an endless life, which only a known shape allows."""
        return bool(np.isinf(self.fit.mu))

    def supposing_a_failure(self) -> "FittedSample":
        fits = {name: fit.supposing_a_failure() for name, fit in self.fits.items()}
        return FittedSample(fits, self.size, self._rng)

    @property
    def independent(self) -> int:
        """The units behind the fit, and at least 2: a known shape gives even one unit a spread."""
        return max(self.size, 2)

    @cached_property
    def random(self) -> Parametric:
        return self.fit.random_weights(self.size, self._rng)

    def moments(self, influence: Floats) -> tuple[Floats, Floats, Floats]:
        """The delta method, by central differences along the parameters' errors."""
        fit, centred = self.fit, influence - self.shares @ influence
        best, steps = np.array([[fit.mu], [fit.sigma]]), _STEP * fit.errors
        slopes = (fit.weights_at(best + steps) - fit.weights_at(best - steps)) / (2 * _STEP)
        term = ((slopes.T @ centred) ** 2).sum(axis=0) * (np.ptp(influence, axis=0) > 0)
        return term, 0 * term, 3.0 * (term > 0)

    def extended(self, ends: Ends) -> tuple[SortedSample, RandomWeights]:
        with_extra = self.random.mean(np.zeros(1, np.int64), np.ones(1))[:, 0]
        usual = self.random.draws.mean(axis=1)
        shares = (usual + with_extra) / 2 if self.never_failed else usual
        wider = SortedSample(self.distinct, self.size * shares)
        wider.has_units = False
        return wider, self.random
