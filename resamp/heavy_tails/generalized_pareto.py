"""The generalised Pareto fit to the excesses over a high threshold.

Unlike Hill's estimator it is unmoved by a constant added to every value, such as a latency's
floor, and it can find that a tail is exponential or bounded.
"""

import math
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats, just_above
from resamp.heavy_tails.index import TailIndex, Z

MIN_EXCESSES = 4
_MIN_CHECK = 8  # a judgement: excesses needed to contradict a fit at a lower threshold
_CONTRADICTION = 12.0  # about χ²₁'s 0.9995 quantile; strict, since every pair of fits is tested
_SIGNIFICANT = 1.645  # the normal quantile for a one-sided test at 5%
_GRID = 160  # points of the first pass over the profile likelihood
_COARSE, _FINE = np.linspace(0, 1, _GRID), np.linspace(0, 1, 2 * _GRID)
_LARGEST_LOG = 700  # of a float, nearly


@dataclass(frozen=True)
class ExcessFit:
    """A generalised Pareto fit: the profile likelihood of gamma, as deviances from the best."""

    gammas: Floats  # increasing
    deviances: Floats
    exponential_deviance: float
    pareto_deviance: float  # of a pure power law above the threshold; inf if that is not above 0
    k: int
    threshold: float

    @property
    def gamma(self) -> float:
        return float(self.gammas[np.argmin(self.deviances)])

    @property
    def signed_root(self) -> float:
        """The signed likelihood root against an exponential tail; above 0 for a heavier one."""
        return math.copysign(math.sqrt(max(self.exponential_deviance, 0)), self.gamma)

    @property
    def is_significant(self) -> bool:
        return self.signed_root > _SIGNIFICANT

    def deviance(self, gamma: float) -> float:
        return float(np.interp(gamma, self.gammas, self.deviances))

    @property
    def index(self) -> TailIndex:
        inside = np.flatnonzero(self.deviances <= Z**2)
        lower, upper = self._crossing(inside[0], -1), self._crossing(inside[-1], 1)
        return TailIndex(self.gamma, lower, upper, self.k, self.threshold)

    def _crossing(self, last_inside: int, step: int) -> float:
        if not 0 <= last_inside + step < len(self.gammas):
            return step * math.inf
        pair = [last_inside, last_inside + step]
        return float(np.interp(Z**2, self.deviances[pair], self.gammas[pair]))


def fit_excesses(descending: Floats, k: int) -> ExcessFit | None:
    """Fit the excesses over the (k+1)-th largest value; None if too few are above it."""
    threshold = float(descending[k])
    top = descending[:k]
    top = top[top > just_above(threshold)]
    if len(top) < MIN_EXCESSES:
        return None
    if len(top) < k or threshold in descending[k + 1 : k + 2]:  # rounded: the cut lies between
        threshold = (threshold + float(top[-1])) / 2
    unit = top[0] - threshold
    excesses = (top - threshold) / unit
    span = min(math.log(unit) - math.log(top[-1] - threshold), 600)
    grid = _grid(-20, span + 8, _COARSE)
    likelihoods = _profile(excesses, grid)[1]
    near = np.flatnonzero(likelihoods > likelihoods.max() - _CONTRADICTION)
    grid = _grid(grid[max(near[0] - 1, 0)], grid[min(near[-1] + 1, _GRID - 1)], _FINE)
    gammas, likelihoods = _profile(excesses, grid)
    best = likelihoods.max()
    exponential, pareto = -len(top) * (math.log(excesses.mean()) + 1), -math.inf
    if threshold > 0:
        gamma = float(np.log(top).mean()) - math.log(threshold)
        pareto = -len(top) * (math.log(gamma * threshold) - math.log(unit) + 1 + gamma)
    exponential, pareto = 2 * (best - exponential), 2 * (best - pareto)  # as deviances
    return ExcessFit(gammas, 2 * (best - likelihoods), exponential, pareto, len(top), threshold)


def automatic_fit(descending: Floats) -> ExcessFit | None:
    """Fit the excesses of the top 4 sqrt(n) values, or of fewer where those would mislead.

    In a short sample that many reach into the body, which can make any tail look light. They are
    used only if they lean towards a heavy tail, and hide none that is clear in the top third.
    """
    n = len(descending)
    k = min(math.ceil(4 * math.sqrt(n)), n - 1)
    wide = _uncontradicted(descending, k)
    narrow = _uncontradicted(descending, n // 3) if n // 3 < k else None
    if wide is None or narrow is None:
        return wide
    hides_none = wide.is_significant or not narrow.is_significant
    return wide if wide.signed_root > 0 and hides_none else narrow


def _uncontradicted(descending: Floats, k: int) -> ExcessFit | None:
    """The fit at the first of k, k/2, k/4, ... that no later one contradicts (Lepski's rule).

    So a second mode or a ceiling is not taken for a heavy tail.
    """
    fits: list[ExcessFit] = []
    while k >= (_MIN_CHECK if fits else MIN_EXCESSES) and (fit := fit_excesses(descending, k)):
        fits.append(fit)
        k //= 2
    for place, fit in enumerate(fits):
        if all(higher.deviance(fit.gamma) < _CONTRADICTION for higher in fits[place + 1 :]):
            return fit
    return None


def _grid(first: float, last: float, steps: Floats) -> Floats:
    """A grid from `first` to `last` that is finest near 0, from even `steps` of 0 to 1."""
    low, high = math.asinh(first), math.asinh(last)
    return np.sinh(low + (high - low) * steps)


def _profile(excesses: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Gammas and their profile log-likelihoods, on a grid of log(1 + theta).

    With theta = gamma/scale, the score equation for the scale is mean(1/(1 + theta y)) =
    1/(1 + gamma). Solving it for gamma traces the profile with no search. The excesses are at most
    1, and the grid increases.
    """
    thetas, count = np.expm1(grid), len(excesses)
    gammas, mean_logs = np.empty((2, len(grid)))
    rows = max(2**16 // count, 1)  # blocks that stay in the cache
    # Logarithms are dear, so factors are multiplied first, as many as can be without overflow.
    runs = np.arange(0, count, int(_LARGEST_LOG / max(-grid[0], grid[-1], 1)))
    for start in range(0, len(grid), rows):
        block = slice(start, start + rows)
        factors = thetas[block, None] * excesses
        factors += 1
        mean_logs[block] = np.log(np.multiply.reduceat(factors, runs, axis=1)).sum(axis=1) / count
        gammas[block] = count / np.reciprocal(factors, out=factors).sum(axis=1) - 1
    return gammas, count * (np.log(thetas / gammas) - (1 + 1 / gammas) * mean_logs)
