"""A Weibull life of known shape β, such as an exponential one: only its rate is fitted.

t^β is then exponential, so r failures in a total T of it on test have the chi-square limits
(Nelson 1985). They hold with no failure too.
"""

import math

import numpy as np
from scipy.special import gammaincinv

from resamp.core.arrays import Floats
from resamp.core.inputs import Input
from resamp.inference.fits.life_fit import LifeModel, refusal
from resamp.inference.fits.likelihood import Likelihood, LogLives

_WIDEST = 30.0  # a search for the log rate goes this far from its first guess


class RateFit(LifeModel):
    """A life distribution with only its location μ fitted, which is inf with no failure.

    The likelihood of the rate is that of a Poisson count of `events`. Those are the failures if
    their ages are exact, and rather fewer if inspections only bracket them.
    """

    def __init__(self, given: Input) -> None:
        super().__init__(given)
        assert given.shape is not None
        self.sigma, top = 1 / given.shape, math.log(self.last_time)
        lives = self.lives.standardised(top, self.sigma)
        self.events, exposure = self.failures, _exposure(lives)
        if not exposure > 0:
            raise refusal(given, "the units' time under watch is too short beside their ages")
        if np.isfinite(lives.high).any():
            likelihood = Likelihood(self.family, lives)
            self.events, exposure = _as_poisson(likelihood, self.failures / exposure)
            if not self.events > 0:
                raise refusal(given, "with this shape, some of the lives are all but impossible")
        self._mu_of_one = top + self.sigma * math.log(exposure)
        self.mu = float(self.parameters(np.array([self.events]))[0, 0])

    def parameters(self, expected: Floats) -> Floats:
        """The parameters under which the test would expect so many events."""
        with np.errstate(divide="ignore"):
            mu = self._mu_of_one - self.sigma * np.log(expected)
        return np.array([mu, np.full(len(mu), self.sigma)])

    @property
    def errors(self) -> Floats:
        return np.array([[self.sigma / math.sqrt(self.events) if self.events else 0.0], [0.0]])

    def contour(self, level: float, rays: int = 2) -> Floats:
        """The parameters at the rate's lower and upper chi-square limits."""
        fewest = gammaincinv(self.events, (1 - level) / 2) if self.events else 0.0
        return self.parameters(np.array([fewest, gammaincinv(self.events + 1, (1 + level) / 2)]))


def _exposure(lives: LogLives) -> float:
    """The total time on test, in t^β, with a failure in a bin taken halfway through it."""
    low = np.exp(lives.low)
    reached = np.where(np.isinf(lives.high), low, (low + np.exp(lives.high)) / 2)
    total = lives.exact_counts @ np.exp(lives.exact) + lives.counts @ reached
    return float(total - lives.entry_counts @ np.exp(lives.entry))


def _as_poisson(likelihood: Likelihood, guess: float) -> tuple[float, float]:
    """The events and the exposure of a Poisson likelihood with the same peak and curvature."""
    from scipy.optimize import brentq

    def derivatives(log_rate: float) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            gradient, information = likelihood.derivatives(np.array([log_rate, 1.0]))
        return float(gradient[0]), float(information[0, 0])

    low, high = math.log(guess) - _WIDEST, math.log(guess) + _WIDEST / 2
    if not derivatives(low)[0] > 0 > derivatives(high)[0]:
        return math.nan, math.nan
    log_rate = brentq(lambda at: derivatives(at)[0], low, high)
    events = derivatives(log_rate)[1]
    return events, events / math.exp(log_rate)
