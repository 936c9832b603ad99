"""An estimator's bias and variance; for a quantile, by repeating it on fresh samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.streams import new_seed, stream
from resamp.core.targets import Target
from resamp.systems.estimators.averages import Averages
from resamp.systems.estimators.estimation import Estimation, Estimator
from resamp.systems.estimators.values import true_value
from resamp.systems.observations import Observations
from resamp.systems.system import System
from resamp.systems.variance.scheme import Computed


class Accuracy(NamedTuple):
    """An estimator's bias and variance, with the true value that it estimates."""

    truth: float
    bias: Computed
    variance: Computed
    route: str  # how they were computed

    @classmethod
    def of_repetitions(cls, estimates: Floats, truth: float) -> "Accuracy":
        errors, count = estimates - truth, len(estimates)
        squares = (errors - errors.mean()) ** 2
        variance = Computed(float(errors.var(ddof=1)), float(squares.std()) / math.sqrt(count))
        bias = Computed(float(errors.mean()), math.sqrt(variance.value / count))
        return cls(truth, bias, variance, "repetition")

    @property
    def is_clearly_biased(self) -> bool:
        return abs(self.bias.value) > 3 * self.bias.error

    def figures(self) -> dict[str, float]:
        bias, variance = self.bias.value, self.variance.value
        return {
            "truth": self.truth,
            "expectation": self.truth + bias,
            "bias": bias,
            "variance": variance,
            "mse": variance + bias**2,
            "mc_error": self.variance.error,
            "se": math.sqrt(variance),
            "bias_error": self.bias.error,
        }


def best_truth(population: Callable[[], Averages], target: Target, known: Computed | None) -> float:
    """A target's true value: `known`, unless propagating the populations is more accurate."""
    if known is not None and known.error <= 1e-7 * abs(known.value):
        return known.value
    value, error = true_value(population(), target)
    return value if known is None or error < known.error else known.value


@dataclass(frozen=True)
class QuantileRepetition:
    """Estimates a quantile on fresh samples, once for each replication."""

    system: System
    estimator: Estimator
    probability: float
    seed: int

    def __call__(self, replications: range) -> list[float]:
        given = Observations.draw(self.system, stream(self.seed, "data"))
        return [self._estimate(given, stream(self.seed, "quantile", each)) for each in replications]

    def _estimate(self, given: Observations, rng: np.random.Generator) -> float:
        drawn = given.redrawn(rng)
        estimation = Estimation(drawn, self.estimator, new_seed(rng))
        return estimation.curve(self.probability).quantile(self.probability)
