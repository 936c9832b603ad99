"""The Hurst exponent of a series, by Whittle's method, aggregated variance and rescaled range.

Every interval assumes fractional Gaussian noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import zeta

from resamp.core.arrays import Floats, Ints
from resamp.heavy_tails.index import Z

METHODS = ("whittle", "aggregated_variance", "rescaled_range")
MIN_LENGTH = 64
BOUNDS = (0.01, 0.99)
# H beyond which intervals that assume independence are too narrow. A judgement: at 0.55, the mean
# of 1,000 values has 1000^0.05 = 1.4 times the error that they allow for.
PERSISTENT = 0.55
_BANDS = 4000  # a longer periodogram is averaged in narrow bands
_MAX_POINTS = 4096  # for the two slope methods, a longer series is averaged in blocks
_TRIAL_H = np.array([0.02, 0.25, 0.5, 0.7, 0.85, 0.98])  # where the slope methods are simulated
_TRIALS = 60  # series at each of those


@dataclass(frozen=True)
class HurstEstimate:
    hurst: float
    lower: float
    upper: float

    @property
    def on_bound(self) -> bool:
        return not BOUNDS[0] + 1e-3 < self.hurst < BOUNDS[1] - 1e-3


def is_sorted(series: Floats) -> bool:
    """Whether all but a thousandth of the series' steps go one way, so that time order is lost."""
    steps = np.diff(series)
    return bool(min(np.mean(steps < 0), np.mean(steps > 0)) <= 0.001 * np.mean(steps != 0))


def disagree(one: HurstEstimate, other: HurstEstimate) -> bool:
    """Whether one estimate lies more than 0.05 outside the other's interval."""
    return not other.lower - 0.05 < one.hurst < other.upper + 0.05


def estimates(series: Floats, rng: np.random.Generator) -> dict[str, HurstEstimate | None]:
    """A varying series' Hurst exponent by each of METHODS; None where a method has none."""
    centred = series - series.mean()
    centred /= np.abs(centred).max()
    blocks = _blocks(centred, math.ceil(len(series) / _MAX_POINTS)).mean(axis=-1)
    trials = np.array([fractional_noise(rng, h, (_TRIALS, len(blocks))) for h in _TRIAL_H])
    slopes = [_calibrated(f, blocks, trials) for f in (aggregated_variance, rescaled_range)]
    return dict(zip(METHODS, [whittle(centred), *slopes], strict=True))


def whittle(series: Floats) -> HurstEstimate:
    """The Hurst exponent by Whittle's approximate likelihood, with the scale profiled out."""
    count = (len(series) - 1) // 2
    power = np.abs(np.fft.rfft(series)[1 : count + 1]) ** 2
    starts = np.arange(count)
    if count > _BANDS:
        starts = np.unique(np.geomspace(1, count, _BANDS).astype(np.int64)) - 1
    sizes = np.diff(starts, append=count)
    cycles = (starts + (sizes + 1) / 2) / len(series)
    power, weights = np.add.reduceat(power, starts) + 1e-300, sizes / count

    def log_spectrum(h: float) -> Floats:
        aliases = zeta(2 * h + 1, cycles) + zeta(2 * h + 1, 1 - cycles)
        return np.asarray(np.log(np.sin(np.pi * cycles) ** 2 * aliases))

    def cost(h: float) -> float:
        logs = log_spectrum(h)
        return math.log(power @ np.exp(-logs)) + float(weights @ logs)

    h = float(minimize_scalar(cost, bounds=BOUNDS, method="bounded").x)
    slope = (log_spectrum(h + 1e-4) - log_spectrum(h - 1e-4)) / 2e-4
    margin = Z / math.sqrt(sizes @ (slope - weights @ slope) ** 2)  # from Fisher's information
    return HurstEstimate(h, max(h - margin, 0.0), min(h + margin, 1.0))


def aggregated_variance(series: Floats) -> Floats:
    """The Hurst exponent along the last axis, from how the variance of block means falls.

    H = 1 - beta/2, where the variance of means of m values falls as m^-beta.
    """
    sizes = _scales(1, series.shape[-1] // 10)
    variances = [_blocks(series, m).mean(axis=-1).var(axis=-1, ddof=1) for m in sizes]
    return 1 + _slope(sizes, variances) / 2


def rescaled_range(series: Floats) -> Floats:
    """The Hurst exponent by R/S: the range of a running sum of m, over their sd, grows as m^H."""
    sizes, ratios = _scales(8, series.shape[-1] // 2), []
    for size in sizes:
        blocks = _blocks(series, size)
        blocks = blocks - blocks.mean(axis=-1, keepdims=True)
        sds = np.sqrt(np.einsum("...i,...i", blocks, blocks) / size)
        varied = sds > 1e-12
        ratio = np.ptp(np.cumsum(blocks, axis=-1), axis=-1) / np.where(varied, sds, np.inf)
        ratios.append(ratio.sum(axis=-1) / np.maximum(varied.sum(axis=-1), 1))
    return _slope(sizes, ratios)


def fractional_noise(rng: np.random.Generator, h: float, shape: tuple[int, int]) -> Floats:
    """Rows of exact fractional Gaussian noise, by circulant embedding (Davies and Harte 1987)."""
    rows, n = shape
    half = 1 << (n - 1).bit_length()
    covariance = np.diff(np.abs(np.arange(-1.0, half + 2)) ** (2 * h), 2) / 2
    spectrum = np.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    noise = rng.standard_normal(((rows + 1) // 2, 4 * half)).view(np.complex128)
    paths = np.fft.fft(noise * np.sqrt(np.maximum(spectrum, 0) / (2 * half)))[:, :n]
    return np.concatenate([paths.real, paths.imag])[:rows]


def _calibrated(
    method: Callable[[Floats], Floats], series: Floats, trials: Floats
) -> HurstEstimate | None:
    """A slope estimate of the Hurst exponent, with an interval from simulated noise.

    The interval holds each H whose noise often gives this estimate.

    A regression's own standard error is far too small, and blind to these methods' bias.
    """
    estimate = float(method(series))
    if not math.isfinite(estimate):
        return None
    simulated = method(trials)
    centres = np.maximum.accumulate(simulated.mean(axis=1))
    margins = Z * np.polyval(np.polyfit(_TRIAL_H, simulated.std(axis=1, ddof=1), 1), _TRIAL_H)
    lower = float(np.interp(estimate, centres + margins, _TRIAL_H, left=0))
    upper = float(np.interp(estimate, centres - margins, _TRIAL_H, right=1))
    return HurstEstimate(estimate, min(lower, estimate), max(upper, estimate))


def _blocks(series: Floats, size: int) -> Floats:
    count = series.shape[-1] // size
    return series[..., : count * size].reshape(*series.shape[:-1], count, size)


def _scales(smallest: int, largest: int) -> Ints:
    return np.unique(np.rint(np.geomspace(smallest, largest, 8)).astype(np.int64))


def _slope(sizes: Ints, values: list[Floats]) -> Floats:
    """The slope of the log-log regression; NaN where a value is no more than rounding."""
    x, y = np.log(sizes) - np.log(sizes).mean(), np.array(values)
    return np.tensordot(x / (x @ x), np.log(np.where(y > 1e-28, y, np.nan)), 1)
