"""Fits a slowly wandering level under independent noise, by Whittle's likelihood.

Noise hides such a level from the lag-1 correlation, yet it may hold most of a mean's variance.
The level is an AR(1) process. docs/methods/intervals.md has the formulas.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from resamp.core.arrays import Floats, Ints
from resamp.inference.diagnostics.dependence import serial_skewness, skew_corrected

_BANDS = 40  # of frequency, even in its logarithm; the spectrum is nearly flat within each
_LONG = 5000  # values; about where a transform of an awkward length becomes the main cost
_GRID_RATIO = 1.2  # between neighbouring models; it leaves a standard error within about 5%


class Wander(NamedTuple):
    inflation: float  # of the variance of a mean, over that for independent observations
    p_independent: float  # of the likelihood ratio against independent values; conservative
    p_autoregression: float  # and against an AR(1) process with no noise


def fit_wander(scores: Floats, margin: float = 0.0) -> Wander:
    """Fit AR(1) plus noise to standardised scores. The variance inflation returned is the
    greatest within `margin` standard errors of the best fit."""
    size = _padded_size(len(scores))
    starts, counts, cosines = _bands(size)
    frequencies = (size - 1) // 2
    periodogram = np.abs(np.fft.rfft(scores, size)[1 : frequencies + 1]) ** 2
    power = np.add.reduceat(periodogram, starts)
    if not power.any():  # the values only alternate
        return Wander(1.0, 1.0, 1.0)
    reciprocals, log_determinants, at_zero = _candidates(size)
    scales = reciprocals @ power
    deviances = 2 * (frequencies * np.log(scales) + log_determinants)
    best = deviances.min()
    inflations = (at_zero * scales)[deviances <= best + margin**2] / power.sum()
    correlation = max(scores[1:] @ scores[:-1] / len(scores), 0.0)
    simpler = _autoregression(np.array([0.0, correlation]), cosines)
    ratios = 2 * (frequencies * np.log(1 / simpler @ power) + np.log(simpler) @ counts) - best
    skewness = serial_skewness(scores)
    z_independent, z_ar = (skew_corrected(math.sqrt(max(r, 0)), skewness) for r in ratios.tolist())
    # The model has two parameters more than independence, and one nonnegative one more than AR(1).
    return Wander(float(inflations.max()), float(chdtrc(2, z_independent**2)), float(ndtr(-z_ar)))


def _padded_size(size: int) -> int:
    """The length to which zeros extend a long series: under 4% more, and with no prime factor over
    61. Its transform is then several times as fast, and series of like lengths share `_candidates`.
    """
    if size <= _LONG:
        return size
    step = 1 << (size.bit_length() - 6)
    return step * math.ceil(size / step)


@lru_cache(8)
def _bands(size: int) -> tuple[Ints, Ints, Floats]:
    """For each band of Fourier frequencies: its first index, its size and its centre's cosine."""
    edges = np.unique(np.geomspace(1, (size + 1) // 2, _BANDS).round().astype(np.int64))
    return edges[:-1] - 1, np.diff(edges), np.cos(np.pi * (edges[:-1] + edges[1:] - 1) / size)


def _autoregression(correlations: Floats, cosines: Floats) -> Floats:
    """The spectral densities of AR(1) processes of variance 1, a row for each correlation."""
    phi = correlations[:, None]
    return np.asarray((1 - phi**2) / ((1 - phi) ** 2 + 2 * phi * (1 - cosines)))


@lru_cache(8)
def _candidates(size: int) -> tuple[Floats, Floats, Floats]:
    """For each model on a grid of autocorrelation times and shares: the reciprocal of its spectrum
    by band, the sum of its logarithms over all frequencies, and its value at frequency 0."""
    _, counts, cosines = _bands(size)
    times = np.geomspace(1, size, math.ceil(math.log(size, _GRID_RATIO)))  # (1 + φ) / (1 - φ)
    levels = _autoregression((times - 1) / (times + 1), np.append(cosines, 1))
    shares = (times / size)[:, None, None]  # the level's share of the variance
    spectra = (1 - shares + shares * levels).reshape(-1, levels.shape[1])
    return 1 / spectra[:, :-1], np.log(spectra[:, :-1]) @ counts, spectra[:, -1]
