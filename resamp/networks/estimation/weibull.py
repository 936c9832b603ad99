"""The measures of a Weibull distribution fitted to the completion times."""

import math

import numpy as np
from scipy.special import gammaln, stdtrit

from resamp.core.arrays import Floats
from resamp.core.distributions.continuous import Weibull
from resamp.core.weibull_fit import fit_weibull
from resamp.networks.estimation.measures import Measure, ValueWithLimits, blocks

_STEP = 1e-4  # of the finite differences


class WeibullApproximation:
    """A Weibull fit to the times. Its limits are for the best Weibull, not the true values."""

    def __init__(self, times: Floats) -> None:
        self.fit, self.runs = fit_weibull(times), len(times)
        self.covariance = _sandwich(times, self.fit)

    def value(self, measure: Measure) -> float:
        return _inverse_link(measure, self._linked(measure, 0, 0))

    def estimate(self, measure: Measure, alpha: float) -> ValueWithLimits:
        """The measure with its limits, by the delta method."""
        centre, margin = self._linked(measure, 0, 0), 0.0
        if math.isfinite(centre):
            steps = [self._linked(measure, _STEP, 0), self._linked(measure, 0, _STEP)]
            slope = (np.array(steps) - centre) / _STEP
            se = math.sqrt(max(float(slope @ self.covariance @ slope), 0))
            margin = float(stdtrit(self.runs - 1, 1 - alpha)) * se
        lower, upper = sorted(_inverse_link(measure, centre + side * margin) for side in (-1, 1))
        return ValueWithLimits(_inverse_link(measure, centre), lower, upper)

    def _linked(self, measure: Measure, a: float, b: float) -> float:
        """The measure on a log scale, with the fit's two parameters moved by a and b.

        For a probability that scale is log(−log P(time > at)).
        """
        kind, at = measure
        shape = self.fit.shape * math.exp(b)
        log_scale = math.log(self.fit.scale) + a / self.fit.shape
        first, second = float(gammaln(1 + 1 / shape)), float(gammaln(1 + 2 / shape))
        if kind == "mean":
            return log_scale + first
        if kind == "variance":
            gap = second - 2 * first if shape < 1e5 else (math.pi / shape) ** 2 / 6
            return 2 * log_scale + second + math.log(-math.expm1(-gap))
        if kind == "quantile":
            return log_scale + math.log(-math.log1p(-at)) / shape
        return shape * (math.log(at) - log_scale) if at > 0 else -math.inf


def _inverse_link(measure: Measure, linked: float) -> float:
    value = math.exp(linked) if linked < 709 else math.inf
    if measure.kind == "below":
        return -math.expm1(-value)
    return math.exp(-value) if measure.kind == "above" else value


def _sandwich(times: Floats, fit: Weibull) -> Floats:
    """The sandwich covariance of a Weibull fit's a = shape·log(scale) and b = log(shape).

    With u = shape·log(time/scale), the scores are e^u − 1 and 1 + u − u·e^u, and du = −da + u·db.
    """
    slopes, spread = np.zeros((2, 2)), np.zeros((2, 2))
    for block in blocks(times):
        u = fit.shape * np.log(block / fit.scale)
        power = np.exp(u)
        scores = np.stack([power - 1, 1 + u - u * power])
        by_u = np.stack([power, 1 - power - u * power])
        slopes += np.column_stack([-by_u.sum(axis=1), by_u @ u])
        spread += scores @ scores.T
    inverse = np.linalg.inv(slopes)
    return np.asarray(inverse @ spread @ inverse.T)
