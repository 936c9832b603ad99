"""How a sample mean converges, by the central limit theorem and its stable generalisation."""

import math
from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.heavy_tails.index import LEVEL, Z

_FAR = 1e-9  # a tail probability at which a power law has set in
_GRID = 700  # points a side, which puts a quantile's level within 0.001 of SciPy's


@runtime_checkable
class _Stable(Protocol):
    """A stable distribution's parameters. Importing its class would load scipy.stats."""

    beta: float
    scale: float
    loc: float


def sample_moments(values: Floats) -> tuple[float, float]:
    """The mean and the unbiased variance, which is NaN for one value."""
    return float(values.mean()), float(values.var(ddof=1)) if len(values) > 1 else math.nan


def observations_for(digits: int, alpha: float) -> float:
    """The sample size at which a mean's error, of order n^(1/alpha - 1), is 10^-digits."""
    exponent = digits / (1 - 1 / min(alpha, 2)) if alpha > 1 else math.inf
    return float(10**exponent) if exponent < 308 else math.inf


def observations_by_variance(digits: int, mean: float, variance: float) -> int | None:
    """The sample size at which a normal interval's relative margin is 10^-digits.

    None at a mean of 0.
    """
    sd = math.sqrt(variance)
    return math.ceil((Z * 10**digits * sd / mean) ** 2) if abs(mean) > 1e-9 * sd else None


def convergence(draws: Floats, dist: Distribution) -> Iterator[dict[str, float]]:
    """The running moments after 10, 20, 50, ... draws, and the stable and normal bands."""
    steps = {step * 10**power for power in range(1, 9) for step in (1, 2, 5)}
    sizes = sorted({n for n in steps if n < len(draws)} | {len(draws)})
    with np.errstate(over="ignore"):
        bands = stable_bands(dist, np.array(sizes, dtype=np.float64)).clip(*dist.support)
    for n, (lower, upper) in zip(sizes, bands.tolist(), strict=True):
        mean, variance = sample_moments(draws[:n])
        row = {"n": n, "mean": mean, "variance": variance}
        row |= {"stable_lower": lower, "stable_upper": upper}
        if math.isfinite(dist.mean):  # with no true variance, the normal band gets the running one
            sd = math.sqrt((dist.variance if dist.variance < math.inf else variance) / n)
            row |= {"normal_lower": dist.mean - Z * sd, "normal_upper": dist.mean + Z * sd}
        yield row


def stable_bands(dist: Distribution, sizes: Floats) -> Floats:
    """(len(sizes), 2) the range that holds LEVEL of the sample means, at each sample size."""
    alpha, n = dist.tail_index, sizes[:, None]
    if alpha > 2:
        return np.asarray(dist.mean + np.array([-Z, Z]) * np.sqrt(dist.variance / n))
    beta, scale = _stable_limit(dist, alpha)
    if alpha == 2:
        return np.asarray(dist.mean + np.array([-Z, Z]) * scale * np.sqrt(np.log(n) / n))
    band = scale * n ** (1 / alpha - 1) * stable_range(alpha, beta)
    if alpha > 1:
        return np.asarray(band + dist.mean)
    return np.asarray(band + [[_centre(dist, size, beta, scale)] for size in sizes])


def stable_range(alpha: float, beta: float) -> Floats:
    """The central range of the standard stable distribution in the S1 form.

    Chambers, Mallows and Stuck's (1976) transform of two uniforms is evaluated on a grid.
    """
    grid = (np.arange(_GRID) + 0.5) / _GRID
    u, w = np.pi * (grid[:, None] - 0.5), -np.log(grid)
    if alpha == 1:
        angle = np.pi / 2 + beta * u
        x = 2 / np.pi * (angle * np.tan(u) - beta * np.log(np.pi / 2 * w * np.cos(u) / angle))
    else:
        skew = beta * math.tan(math.pi * alpha / 2)
        turned = alpha * u + math.atan(skew)
        x = (1 + skew**2) ** (0.5 / alpha) * np.sin(turned) / np.cos(u) ** (1 / alpha)
        x = x * (np.cos(u - turned) / w) ** (1 / alpha - 1)
    return np.quantile(x, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])


def _stable_limit(dist: Distribution, alpha: float) -> tuple[float, float]:
    """The skewness beta and the scale of the stable law to which sums of `dist` tend.

    They follow from P(X > x) ~ a x^-alpha and P(X < -x) ~ b x^-alpha.
    """
    if isinstance(dist, _Stable):
        return dist.beta, dist.scale
    x = float(dist.isf(_FAR))
    left = float(dist.cdf(-x)) / _FAR  # b/a
    scale = x * (_FAR * (1 + left)) ** (1 / alpha)  # (a + b)^(1/alpha)
    if alpha < 2:
        scale /= _tail_weight(alpha) ** (1 / alpha)
    return (1 - left) / (1 + left), scale


def _tail_weight(alpha: float) -> float:
    """The constant c in P(|X| > x) ~ c x^-alpha, for the standard stable distribution."""
    return 2 * math.gamma(alpha) * math.sin(math.pi * alpha / 2) / math.pi


def _centre(dist: Distribution, n: float, beta: float, scale: float) -> float:
    """The centring constant that replaces the mean at alpha <= 1.

    It is the area between the distribution's tails and those of its limit. Below 1 the theorem
    may leave it out, but it matters at any practical n. At 1 it grows as log n.
    """
    alpha = dist.tail_index
    asymmetry = beta * _tail_weight(alpha) * scale
    if isinstance(dist, _Stable):
        return float(dist.loc + (asymmetry * math.log(scale * n) if alpha == 1 else 0))
    u = np.geomspace(1e-8, min(n, 1e12**alpha) ** (1 / alpha), 4000)  # in units of the scale
    gaps = scale * (dist.sf(scale * u) - dist.cdf(-scale * u)) - asymmetry * u**-alpha
    area = float(np.trapezoid(gaps * u, np.log(u)))
    if alpha == 1:
        return area + asymmetry * (math.log(n / u[0]) - float(np.euler_gamma))
    return float(area - asymmetry * float(u[0]) ** (1 - alpha) / (1 - alpha))
