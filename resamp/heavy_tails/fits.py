"""Maximum-likelihood fits to a whole sample of positive values."""

import math
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats, tied
from resamp.core.weibull_fit import fit_weibull


@dataclass(frozen=True)
class DistributionFit:
    dist: str
    shape: float | None
    scale: float
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * (1 if self.shape is None else 2) - 2 * self.log_likelihood


def fit_all(positive: Floats) -> list[DistributionFit]:
    """Fit a Weibull, a lognormal, an exponential and a Pareto, if 3 or more values vary."""
    if len(positive) < 3 or tied(positive.min(), positive.max()):
        return []
    n, logs = len(positive), np.log(positive)
    mean, mu, sigma = float(positive.mean()), float(logs.mean()), float(logs.std())
    weibull = fit_weibull(positive)
    shape, alpha = weibull.shape, 1 / float((logs - logs.min()).mean())
    # At the maximum, each log-likelihood reduces to a closed form.
    of_weibull = math.log(shape) + shape * (mu - math.log(weibull.scale)) - mu - 1
    of_lognormal = -math.log(sigma * math.sqrt(2 * math.pi)) - mu - 0.5
    return [
        DistributionFit("weibull", shape, weibull.scale, n * of_weibull),
        DistributionFit("lognormal", sigma, math.exp(mu), n * of_lognormal),
        DistributionFit("exponential", None, mean, n * (-math.log(mean) - 1)),
        DistributionFit("pareto", alpha, float(positive.min()), n * (math.log(alpha) - mu - 1)),
    ]
