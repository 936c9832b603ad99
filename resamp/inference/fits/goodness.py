"""A goodness-of-fit test: does a curve fit better than a line on the family's probability plot?

The curve is a natural cubic spline in log time (Royston and Parmar 2002), and the test is the
likelihood ratio, so censored and binned rows count as they do in the fit.
"""

import math
from functools import partial

import numpy as np
from scipy.special import chdtrc

from resamp.core.arrays import Floats
from resamp.inference.fits.life_fit import LifeFit, LifeModel
from resamp.inference.fits.likelihood import Likelihood, LogLives, straight

# The spline gains a coefficient at each. A judgement: at least five failures for each coefficient.
_FAILURES_FOR_KNOTS = (5, 15, 60)


def goodness_of_fit(fit: LifeFit) -> float:
    """The p-value of a fit's goodness; NaN if too few failures or bins can show curvature."""
    line, lives = fit.likelihood, fit.likelihood.lives
    knots = _knots(lives, sum(fit.failures >= n for n in _FAILURES_FOR_KNOTS))
    inner = len(knots) - 2
    if inner < 1:
        return math.nan
    basis = partial(_spline, knots)
    curve, at_edges = Likelihood(fit.family, lives, basis), basis(np.unique(lives.edges))[0]
    start = np.append(fit.peak, np.zeros(inner))
    best = curve.maximum(start, lambda c: bool(np.diff(c @ at_edges).min() > -1e-9))
    ratio = 2 * max(float(curve(best) - line(fit.peak)), 0.0)
    # A correction of Bartlett's form, sized by simulation so that false alarms keep their level.
    return float(chdtrc(inner, ratio / (1 + (inner + 1) / fit.failures)))


def goodness_of_shape(known: LifeModel, free: LifeFit) -> float:
    """The p-value of a known shape, against the Weibull whose shape is fitted too."""
    if known.failures < _FAILURES_FOR_KNOTS[0]:
        return math.nan
    likelihood = Likelihood(free.family, free.lives.standardised(free.mu, free.sigma))
    lines = np.array([[0, 1], [(free.mu - known.mu) / known.sigma, free.sigma / known.sigma]])
    best, assumed = likelihood(lines).tolist()
    return float(chdtrc(1, 2 * max(best - assumed, 0.0) / (1 + 2 / known.failures)))


def _knots(lives: LogLives, inner: int) -> Floats:
    """The spline's knots: the first and last log failure times, and quantiles between them."""
    ends, counts = lives.failures
    times, index = np.unique(ends, return_inverse=True)
    if inner and len(times) < 3:  # the ages at which no unit failed can still show curvature
        starts = lives.low[np.isfinite(lives.low) & np.isfinite(lives.high)]
        times = np.unique(np.concatenate([times, starts, [lives.edges.max()]]).round(9))
        return times if len(times) < 3 else times[[0, -2, -1]]
    if len(times) <= inner + 2:
        return times
    shares = np.cumsum(np.bincount(index, counts)) / counts.sum()
    places = np.searchsorted(shares, np.arange(1, inner + 1) / (inner + 1))
    return np.asarray(np.unique(times[[0, *places.clip(1, len(times) - 2), -1]]))


def _spline(knots: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """The natural cubic spline basis at these log times, and its derivatives."""
    span = knots[-1] - knots[0]
    past = np.maximum(logs - knots[:, None], 0) / span
    share = (knots[-1] - knots[1:-1, None]) / span
    values, slopes = (
        power[1:-1] - share * power[0] - (1 - share) * power[-1]
        for power in (past**3, 3 * past**2 / span)
    )
    line, rise = straight(logs)
    return np.vstack([line, values]), np.vstack([rise, slopes])
