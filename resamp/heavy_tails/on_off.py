"""Superposed ON/OFF sources, whose heavy-tailed periods make the traffic self-similar."""

import math

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution


def limiting_hurst(on: Distribution, off: Distribution) -> float:
    """The Hurst exponent that traffic from many ON/OFF sources tends to.

    (3 - alpha)/2 for the heavier of the two tails, or 1/2 if both have a variance.
    """
    return (3 - min(on.tail_index, off.tail_index, 2)) / 2


def source_activity(
    rng: np.random.Generator, on: Distribution, off: Distribution, bins: int, width: float
) -> Floats:
    """The share of each bin for which one source, in steady state, is on."""
    horizon, cycle = bins * width, on.mean + off.mean
    starts_on = bool(rng.random() < on.mean / cycle)
    first, second = (on, off) if starts_on else (off, on)
    periods = [np.array([0.0, _residual(rng, first, horizon)])]
    elapsed = float(periods[0][1])
    while elapsed < horizon:
        count = math.ceil(1.1 * (horizon - elapsed) / cycle) + 16
        pairs = np.column_stack([second.sample(rng, count), first.sample(rng, count)])
        periods.append(np.minimum(pairs.ravel(), horizon))
        elapsed += float(periods[-1].sum())
    lengths = np.concatenate(periods)
    active = lengths.copy()
    active[0 if starts_on else 1 :: 2] = 0
    edges = width * np.arange(bins + 1)
    return np.asarray(np.diff(np.interp(edges, np.cumsum(lengths), np.cumsum(active))) / width)


def _residual(rng: np.random.Generator, period: Distribution, horizon: float) -> float:
    """Draw what is left of the period under way, up to `horizon`. Its density is P(X > x)/E X."""
    x = np.concatenate([[0], np.geomspace(1e-3 * min(period.mean, horizon), horizon, 1000)])
    areas = np.diff(x) * period.sf((x[1:] + x[:-1]) / 2)
    return float(np.interp(rng.random() * period.mean, np.cumsum([0, *areas]), x))
