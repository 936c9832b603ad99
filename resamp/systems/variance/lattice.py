"""The moments of a sum of independent terms, by a two-dimensional Fourier transform."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from resamp.systems.variance.pairs import Factor, Moments, NotExact, Transform, fold, times

_POINTS = 160  # in the sum's lattice, at the first level; `Calculator` refines it as needed


def convolved(
    spans: Sequence[tuple[float, float]],
    counts: Sequence[int],
    factor: Callable[[int, Transform], Factor],
    transform: Transform,
    level: int,
) -> Moments:
    """The moments of a function (`transform`) of a sum of independent terms.

    `factor(i, transform)` gives term i, which lies within `spans[i]` and occurs `counts[i]` times.
    """
    if sum(counts) > _POINTS // 4:
        raise NotExact
    lows, highs = np.array(spans).T
    # What would put the sum outside the transform's points, whatever the rest, can be cut off.
    top, bottom = (
        transform.points[-1] - lows @ counts + lows,
        transform.points[0] - highs @ counts + highs,
    )
    starts, ends = np.clip(bottom, lows, highs), np.clip(top, lows, highs)
    step = float((ends - starts) @ counts or (highs - lows) @ counts) / _POINTS
    if not step > 1e-9 * np.abs(ends).max():
        raise NotExact
    starts = np.maximum(starts - step, lows)
    if len(transform.points) == 1 and (gap := transform.points[0] - starts @ counts) > step:
        step = gap / round(gap / step)  # the threshold on a point, at every level
    cells = level * (np.ceil((ends - starts) / step).astype(np.int64) + 1)
    step /= level
    size = 32 * math.ceil((cells @ counts + 1) / 32)
    transforms = []
    for i, (start, count) in enumerate(zip(starts, cells, strict=True)):
        pair, overlap = factor(i, Transform(tuple((start + step * np.arange(count + 1)).tolist())))
        transforms.append(Factor(_transformed(pair, size), overlap))
    nothing = Moments.of(np.ones(size), np.zeros((size, size // 2 + 1)))
    total = fold(nothing, transforms, times)
    chances, cov = np.fft.ifft(total.mean).real, np.fft.irfft2(total.cov, (size, size))
    if len(transform.points) == 1:  # a point stands for half a step on each side
        transform = Transform((transform.points[0] - step / 2, transform.points[0] + step / 2))
    seen = transform.of(starts @ counts + step * np.arange(size))
    # Rounding noise must not pass for a chance.
    above, below = (np.where(p > 1e-14, p, 0.0) for p in (chances @ seen, chances @ (1 - seen)))
    uncertain = (above > 0) & (below > 0)
    return Moments(above, below, seen.T @ cov @ seen * np.outer(uncertain, uncertain))


def _transformed(pair: Moments, size: int) -> Moments:
    chances = -np.diff(np.concatenate([[1.0], pair.mean, [0.0]]))
    cov = np.diff(np.diff(np.pad(pair.cov, 1), axis=0), axis=1)
    return Moments.of(np.fft.fft(chances, size), np.fft.rfft2(cov, (size, size)))
