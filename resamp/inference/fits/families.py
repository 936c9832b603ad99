"""The life distributions that can be fitted: log T = μ + σZ, for a standard variable Z."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtri

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.core.distributions.continuous import Lognormal, Weibull

OfScore = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Family:
    """A log-location-scale family, given by the distribution of its standard variable Z.

    Z's density is log-concave, so a likelihood has one maximum.
    """

    name: str
    log_density: OfScore
    slope: OfScore  # of the log density
    curvature: OfScore
    log_survival: OfScore
    score: OfScore  # the Z below which this probability lies: the axis of its probability paper
    shape: OfScore  # the customary shape parameter, from σ
    distribution: Callable[[float, float], Distribution]  # from μ and σ
    farthest: tuple[float, float]  # each tail of Z has 1e-100 beyond these

    def log_between(self, low: Floats, high: Floats) -> Floats:
        """log P(low < Z <= high), with full relative precision in both tails."""
        with np.errstate(all="ignore"):
            start, end = self.log_survival(low), self.log_survival(high)
            return np.where(start > -np.inf, start + np.log(-np.expm1(end - start)), -np.inf)

    def cells(self, edges: Floats) -> Floats:
        """The probability between each row of rising edges and the next, precise in both tails."""
        with np.errstate(over="ignore"):
            logs = self.log_survival(edges).clip(min=-1e300)
        return np.asarray(np.exp(logs[:-1]) * -np.expm1(np.diff(logs, axis=0)))


FAMILIES = {
    "weibull": Family(
        "Weibull",
        log_density=lambda z: z - np.exp(z),
        slope=lambda z: -np.expm1(z),
        curvature=lambda z: -np.exp(z),
        log_survival=lambda z: -np.exp(z),
        score=lambda p: np.log(-np.log1p(-p)),
        shape=lambda sigma: 1 / sigma,
        distribution=lambda mu, sigma: Weibull(1 / sigma, math.exp(mu)),
        farthest=(-230.3, 5.44),
    ),
    "lognormal": Family(
        "lognormal",
        log_density=lambda z: -(z * z + math.log(2 * math.pi)) / 2,
        slope=lambda z: -z,
        curvature=lambda z: np.full_like(z, -1.0),
        log_survival=lambda z: log_ndtr(-z),
        score=ndtri,
        shape=lambda sigma: sigma,
        distribution=Lognormal,
        farthest=(-21.3, 21.3),
    ),
}
FAMILIES["exponential"] = replace(FAMILIES["weibull"], name="exponential")  # with σ held at 1
