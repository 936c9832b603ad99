"""Classifies a tail as heavy, moderate or light, and its mean and variance as finite or not."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from resamp.core.arrays import Floats
from resamp.heavy_tails.diagnosis import Diagnosis, heavy_lower_tail
from resamp.heavy_tails.index import TailIndex

# Both are judgements; docs/methods/tails.md has the rates of error that they give.
SHORT_SAMPLE = 50  # fewer values cannot show that a moment is finite
FEWEST = 10  # nor, below this, that it is infinite

Tail = Literal["heavy", "moderate", "light", "unknown"]


@dataclass(frozen=True)
class TailVerdict:
    """How heavy a tail is, and which moments are finite."""

    tail: Tail
    moments: tuple[str, str] = ("unknown", "unknown")  # or finite or infinite: mean, variance
    index: TailIndex | None = None  # the estimate that it rests on
    is_lower_tail: bool = False
    capped: int = 0  # values that pile up at the maximum, and so hide the tail


def sample_verdict(values: Floats, diagnosis: Diagnosis) -> TailVerdict:
    index, lower_tail, n = diagnosis.index, heavy_lower_tail(values), len(values)
    if lower_tail and (index is None or lower_tail.gamma > index.gamma):
        return TailVerdict("heavy", _finiteness(lower_tail, n), lower_tail, is_lower_tail=True)
    if index is None:
        return TailVerdict("unknown")
    moments = _finiteness(index, n)
    if diagnosis.is_heavy:
        return TailVerdict("heavy", moments, index)
    if count := _pile_at_maximum(values):
        return TailVerdict("unknown", capped=count)
    if diagnosis.beyond_exponential:
        return TailVerdict("moderate", moments, index)
    return TailVerdict("light" if moments[1] == "finite" else "unknown", moments, index)


def known_verdict(alpha: float) -> TailVerdict:
    """The verdict on a distribution whose tail index is known."""
    mean, variance = ("finite" if alpha > order else "infinite" for order in (1, 2))
    tail: Tail = "heavy" if alpha <= 2 else "moderate" if math.isfinite(alpha) else "light"
    return TailVerdict(tail, (mean, variance))


def _finiteness(index: TailIndex, n: int) -> tuple[str, str]:
    def of(order: int) -> str:
        if index.upper < order and n >= FEWEST:
            return "infinite"
        return "finite" if index.lower > order and n >= SHORT_SAMPLE else "unknown"

    return of(1), of(2)


def _pile_at_maximum(values: Floats) -> int:
    counts = np.unique(values, return_counts=True)[1][::-1]
    return int(counts[0]) if len(counts) >= 10 and counts[0] > max(counts[1:3].sum(), 4) else 0
