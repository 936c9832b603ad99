"""How bursty arrivals are: their counts in equal windows of time, beside a Poisson process's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from resamp.core.arrays import Floats

_FIRST_MEAN = 5  # arrivals in the narrowest window: the usual least for a chi-squared test
_FEWEST_WINDOWS = 10
_FALSE_ALARM = 0.01  # of calling Poisson arrivals bursty, over all the widths
_LEAST_DISPERSION = 1.2  # a judgement: a long log makes even a harmless excess significant


@dataclass(frozen=True, eq=False)
class WindowCounts:
    """The number of arrivals in each window of one width."""

    width: float
    counts: Floats

    @property
    def dispersion(self) -> float:
        """The index of dispersion, variance over mean, which is 1 for a Poisson process."""
        return float(self.counts.var(ddof=1) / self.counts.mean())

    @property
    def p_value(self) -> float:
        """The chance that a Poisson process is as dispersed (Fisher's test)."""
        df = len(self.counts) - 1
        return float(chdtrc(df, df * self.dispersion))


def window_counts(gaps: Floats) -> list[WindowCounts]:
    """Count the arrivals in windows of several widths, each four times the last."""
    times = np.append(0.0, np.cumsum(gaps))
    if not times[-1] > 0:
        return []
    width = _FIRST_MEAN * float(gaps.mean())
    if np.mean(gaps == 0) > 0.01:  # the clock is coarse, so a window is a whole number of ticks
        tick = float(gaps[gaps > 0].min())
        width, times = tick * float(np.ceil(width / tick)), times + tick / 2
    found = []
    while (windows := int(times[-1] / width)) >= _FEWEST_WINDOWS:
        counts = np.bincount((times / width).astype(np.int64))[:windows]
        found.append(WindowCounts(width, counts.astype(np.float64)))
        width *= 4
    return found


def burstiest(scales: list[WindowCounts]) -> WindowCounts | None:
    """The width at which arrivals are most dispersed, if any is clearly more than Poisson."""
    bursty = [
        scale
        for scale in scales
        if scale.p_value * len(scales) < _FALSE_ALARM and scale.dispersion >= _LEAST_DISPERSION
    ]
    return max(bursty, key=lambda scale: scale.dispersion, default=None)
