"""Exponential tilting of the rates on a link, so that on average their total fits its capacity.

Everything here is an excess: a rate less its least value, as a share of the link's spare
capacity. So the flows fit when their excesses add up to at most 1. Tilting multiplies each density
by e^(−tilt·excess); the sampler undoes that exactly, so the tilt affects only its speed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.core.errors import InputError
from resamp.networks.rates import least_rate

# A continuous rate is cut into cells. Halfway across each, the table's distribution function is
# within TOLERANCE·p^0.75 of the true one, where p is the chance in the nearer tail.
TOLERANCE = 1e-5
_MAX_CELLS = 100_000
_MAX_PARTS = 32  # of one cell, in one round
_SMALLEST_CHANCE = 1e-280


@dataclass(frozen=True, eq=False)
class Cells:
    """A piecewise uniform distribution. An atom is a cell of no width."""

    low: Floats
    high: Floats
    chance: Floats

    @property
    def mean(self) -> float:
        return float((self.chance * (self.low + self.high)).sum() / 2)

    @property
    def variance(self) -> float:
        between = ((self.low + self.high) / 2 - self.mean) ** 2
        return float((self.chance * (between + (self.high - self.low) ** 2 / 12)).sum())


def tilted_tables(
    rates: Mapping[Distribution, int], spare: float, tolerance: float = TOLERANCE
) -> tuple[float, list[Cells]]:
    """The tilt, and each rate's tilted table. `rates` gives the number of flows that have each."""
    grids = [_Grid(rate, spare) for rate in rates]
    counts, tilt = list(rates.values()), 0.0
    while True:
        tilt = _balancing_tilt(grids, counts, tilt)
        changed = [grid.refine(tilt, tolerance) for grid in grids]
        if not any(changed):
            break
    tables = [grid.tilted(tilt) for grid in grids]
    for grid, table in zip(grids, tables, strict=True):
        if table.chance[grid.mass < _SMALLEST_CHANCE].sum() > tolerance:
            raise _too_rare()
    return tilt, tables


def _too_rare() -> InputError:
    return InputError("its flows fit only at rates that their distribution all but never gives")


class _Grid:
    """One rate's cells before tilting, with the exact chance of each."""

    def __init__(self, rate: Distribution, spare: float) -> None:
        self.rate, self.least, self.spare = rate, least_rate(rate), spare
        self.is_discrete = rate.atoms is not None
        if rate.atoms is not None:
            excess = (rate.atoms[0] - self.least) / spare
            fits = (excess >= 0) & (excess <= 1)
            self.low = self.high = excess[fits]
            self.mass = rate.atoms[1][fits]
            self.left = self.right = self.mass / 2
        else:
            top = min((rate.support[1] - self.least) / spare, 1.0)
            self._cut_at(np.append(0.0, top * 2.0 ** np.arange(-40, 1)))
        if self.mass.max() < _SMALLEST_CHANCE:
            raise _too_rare()

    def _cut_at(self, knots: Floats) -> None:
        """Cut the rate into cells at these knots, and find the chance of each half of each.

        Each is taken from whichever tail keeps its digits.
        """
        points = np.empty(2 * len(knots) - 1)
        points[::2], points[1::2] = knots, (knots[:-1] + knots[1:]) / 2
        rates = self.least + self.spare * points
        below = self.rate.cdf(rates)
        halves = np.diff(below)
        upper = int(np.searchsorted(below, 0.5))
        halves[upper:] = -np.diff(self.rate.sf(rates[upper:]))
        self.left, self.right = np.maximum(halves[::2], 0), np.maximum(halves[1::2], 0)
        self.low, self.high, self.mass = knots[:-1], knots[1:], self.left + self.right

    def _log_weights(self, tilt: float) -> tuple[Floats, Floats]:
        """Each cell's tilted mass, and the most that it could be, as logarithms."""
        drop = np.maximum(tilt * (self.high - self.low) / 2, 1e-300)  # across half a cell
        with np.errstate(divide="ignore"):
            logs = np.logaddexp(np.log(self.left), np.log(self.right) - drop) - tilt * self.low
        return logs - drop - np.log(-np.expm1(-drop) / drop), logs

    def tilted(self, tilt: float) -> Cells:
        logs, _ = self._log_weights(tilt)
        weights = np.exp(logs - logs.max())
        return Cells(self.low, self.high, weights / weights.sum())

    def refine(self, tilt: float, tolerance: float) -> bool:
        """Cut up the cells that are too coarse at this tilt, and say whether there were any."""
        if self.is_discrete:
            return False
        logs, most = self._log_weights(tilt)
        chance = np.exp(logs - logs.max())
        bound = np.exp(np.minimum(most - logs.max(), 100)) / chance.sum()
        chance /= chance.sum()
        tail = np.minimum(np.cumsum(chance), np.cumsum(chance[::-1])[::-1])
        allowed = tolerance * np.maximum(tail, 1e-16) ** 0.75
        width = self.high - self.low
        right = self.right * np.exp(-tilt * width / 2)
        lopsided = np.abs(self.left - right) / np.maximum(self.left + right, 1e-308) / 2
        # The first error falls with the square of the width. The second limit, on a cell's
        # chance, keeps a narrow peak from hiding in the middle of a cell.
        parts = np.maximum(np.sqrt(bound * lopsided / allowed), bound / allowed / 1000)
        finest = 1e-13 * (self.high + self.least / self.spare) + 1e-200
        coarse = (parts > 1) & (width > finest)
        if not coarse.any():
            return False
        counts = np.where(coarse, np.minimum(np.ceil(1.1 * parts), _MAX_PARTS), 1).astype(int)
        if counts.sum() > _MAX_CELLS:
            raise InputError("a rate's distribution function is too rough to be tabulated there")
        step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        knots = np.repeat(self.low, counts) + step * np.repeat(width / counts, counts)
        self._cut_at(np.append(knots, self.high[-1]))
        return True


def _balancing_tilt(grids: list[_Grid], counts: list[int], tilt: float) -> float:
    """The tilt at which a link's flows fill it on average, or 0 if they fit without one.

    The search starts at `tilt`.
    """
    low, high = 0.0, 2000.0 * sum(counts)  # no ratio of two floats outweighs a greater tilt
    for _ in range(60):  # Newton's method on 1/mean, which is linear for gamma rates
        tables = [grid.tilted(tilt) for grid in grids]
        mean = sum(count * table.mean for count, table in zip(counts, tables, strict=True))
        variance = sum(count * table.variance for count, table in zip(counts, tables, strict=True))
        if abs(mean - 1) <= 0.05 * math.sqrt(variance) or (tilt == 0 and mean <= 1):
            break
        low, high = (tilt, high) if mean > 1 else (low, tilt)
        guess = max(tilt + mean * (mean - 1) / max(variance, 1e-200), 0.0)
        tilt = guess if low < guess < high or guess == low == 0 else math.sqrt(max(low, 1) * high)
    return tilt
