"""How a queue's variance falls with its sample sizes: each sample adds its weight / size."""

import math
from dataclasses import dataclass, replace

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.executors import Executor
from resamp.core.inputs import Input
from resamp.core.targets import Target
from resamp.inference.allocation.problem import Surface
from resamp.inference.allocation.width import Forecast
from resamp.inference.model import Fit
from resamp.inference.types import Request
from resamp.queues.bootstrap.model import Bootstrap
from resamp.queues.replay.observed import ObservedNetwork

MIN_SIZE = 2  # the fewest observations that show a variance
_PILOT = 5000  # a judgement: the evenly spread values that stand for a population


@dataclass(frozen=True, eq=False)
class QueueVarianceModel:
    """The variance of a queue's estimate at any sample sizes, as the planner asks for it."""

    weights: Floats
    expected: Forecast
    replayed: Floats  # the weights at equal sizes, where the order of the rows adds to the variance
    is_simulated: bool = False

    def variance(self, sizes: Ints) -> tuple[float, float]:
        return float(self.weights @ (1 / sizes)), math.nan

    def reported(self, variance: float, sizes: Ints) -> float:
        return variance if np.ptp(sizes) else float(self.replayed @ (1 / sizes))

    def surface(self, sizes: Ints) -> Surface:
        return Surface(self.weights)

    def forecast(self, sizes: Ints) -> Forecast:
        return self.expected


def variance_weights(
    observed: ObservedNetwork, target: Target, executor: Executor
) -> tuple[Floats, float]:
    """Each sample's weight w in an end-to-end variance of Σ w / n, and the estimate."""
    fit = Bootstrap(observed.estimator([target], blocks=True), executor).fit
    return fit.terms[-1] * fit.sizes, float(fit.estimate[-1])


def unseen_weights(weights: Floats, pilot: Ints) -> Floats:
    """Small weights for the samples whose pilot shows no effect, so that each gets some.

    They go as 1/(n + 2), for the reason in docs/methods/planning.md.
    """
    return np.asarray((weights == 0) * (weights.max() or 1.0) * 3 / (pilot + 2))


def stratified_pilot(given: Input, rng: np.random.Generator) -> Input:
    """The input, with its distribution's evenly spaced quantiles, shuffled, as observations."""
    distribution = given.population
    values = distribution.ppf((rng.permutation(_PILOT) + 0.5) / _PILOT)
    scale = distribution.mean / values.mean() if values.any() else 1.0
    return replace(given, values=values * scale)


def forecast(
    request: Request, is_probability: bool, estimate: float, weights: Floats, pilot: Ints
) -> Forecast:
    """The estimate's variance and shape, from which a width at other sample sizes is predicted.

    A response time goes as 1/(1 − load). So the estimate's skewness is about six times its
    relative error, and the relative error of its standard error about twice. A replayed trace's
    terms exceed those on which its interval rests, so less skewness is added.
    """
    scale = (min(estimate, 1 - estimate) if is_probability else estimate) or math.inf
    relative = np.sqrt(weights)[None] / scale  # of the estimate, from one observation
    share = np.where(weights > 0, np.sqrt(weights) / (np.sqrt(weights).sum() or 1.0), 1.0)
    is_replayed = pilot.all() and not np.ptp(pilot)
    shape = Fit(
        np.array([estimate]),
        tuple(map(str, range(len(weights)))),
        np.maximum(pilot, MIN_SIZE),
        weights[None],
        (2 if is_replayed else 6) * relative / share,
        3 + 16 * relative**2 / share**2,
        np.zeros(1),
        is_probability,
    )
    return Forecast(request, shape, pilot)
