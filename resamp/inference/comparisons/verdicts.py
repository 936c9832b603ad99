"""The verdicts of several comparisons at once, by Holm's (1979) step-down method."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from scipy.special import ndtri

from resamp.inference.comparisons.contrasts import Contrast
from resamp.inference.comparisons.shortfall import growth, more_observations
from resamp.inference.intervals.binomial import unseen_chance

Verdict = Literal["lower", "higher", "equivalent", "undecided"]

_MOST_GROWTH = 1000  # past this, a forecast says only that the estimate happens to be near 0


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    needed: Mapping[str, int] = field(default_factory=dict)  # more of each sample, if undecided
    # If a quantile is undecided for want of observations in its tail, the farthest that has enough.
    highest_quantile: float = math.nan


def decide(contrasts: Sequence[Contrast], level: float, margin: float | None) -> list[Decision]:
    """Verdicts of which any is false with a chance of at most 1 - level.

    The comparisons that are still undecided share that chance, until no more can be decided.
    """
    verdicts: list[Verdict] = ["undecided"] * len(contrasts)
    waiting, alpha = list(range(len(contrasts))), 1 - level
    while waiting:
        alpha = (1 - level) / len(waiting)
        for number in waiting:
            verdicts[number] = _verdict(contrasts[number], alpha, margin)
        left = [number for number in waiting if verdicts[number] == "undecided"]
        if left == waiting:
            break
        waiting = left
    return [
        _undecided(contrast, alpha, margin) if verdict == "undecided" else Decision(verdict)
        for contrast, verdict in zip(contrasts, verdicts, strict=True)
    ]


def _verdict(contrast: Contrast, alpha: float, margin: float | None) -> Verdict:
    if contrast.is_exact and contrast.difference == 0:
        return "equivalent"
    # Two one-sided tests (Schuirmann 1987): only one of them can err, so each has all of alpha.
    if margin is not None and all(abs(end) <= margin for end in _relative(contrast, alpha)):
        return "equivalent"
    lower, upper = contrast.limits(alpha / 2)
    return "lower" if upper < 0 else "higher" if lower > 0 else "undecided"


def _relative(contrast: Contrast, miss: float) -> tuple[float, float]:
    """Limits for the difference as a part of the base."""
    ends = contrast.ends(miss)
    if not math.isnan(ends.ratio_lower):
        return ends.ratio_lower - 1, ends.ratio_upper - 1
    if not abs(contrast.base) > 0:
        return -math.inf, math.inf
    return ends.lower / abs(contrast.base), ends.upper / abs(contrast.base)


def _undecided(contrast: Contrast, alpha: float, margin: float | None) -> Decision:
    """The decision `undecided`, with the further observations that would likely settle it.

    They would show the difference's sign, or that it is within the margin.
    """
    difference, miss = contrast.difference, alpha / 2
    (lower, upper), sizes = contrast.limits(miss), dict(contrast.sizes)
    bound, highest = upper if difference < 0 else lower, math.nan
    if not contrast.narrows:
        return Decision("undecided")
    if math.isinf(bound):
        if not (lacking := _lacking_a_tail(contrast, miss)):
            return Decision("undecided")
        highest = _farthest_quantile(contrast, min(sizes[name] for name in lacking), miss)
        sizes |= lacking
        bound = difference + math.copysign(float(ndtri(miss)) * contrast.se, -difference)
    factor = growth(difference, bound, 0.0)
    if margin is not None and abs(difference) < margin * abs(contrast.base):
        change = difference / abs(contrast.base)
        low, high = _relative(contrast, alpha)
        factor = min(factor, max(growth(change, low, -margin), growth(change, high, margin)))
    if not factor <= _MOST_GROWTH:
        return Decision("undecided", highest_quantile=highest)
    more = more_observations(factor, contrast.terms, contrast.sizes, abs(bound - difference), miss)
    more = {name: max(more.get(name, 0), sizes[name] - n) for name, n in contrast.sizes.items()}
    needed = {name: more[name] for name in sorted(more, key=lambda n: -more[n]) if more[name]}
    return Decision("undecided", needed, highest)


def _lacking_a_tail(contrast: Contrast, miss: float) -> dict[str, int]:
    """The samples too small to give a quantile the limit that would decide it, with the size that
    would do: the n at which p^n <= miss (Wilks 1941).

    To show a lower p99, the variant needs an upper limit. To show a higher one, the base does.
    """
    target = contrast.quantity.target
    if target.kind != "quantile" or target.at is None:
        return {}
    size = math.ceil(math.log(miss) / math.log(max(target.at, 1 - target.at)))
    names = contrast.samples[(contrast.difference < 0) == (target.at >= 0.5)] or contrast.sizes
    return {name: size for name in names if contrast.sizes[name] < size}


def _farthest_quantile(contrast: Contrast, size: int, miss: float) -> float:
    """The most extreme whole percentile, in the target's tail, that so many observations bound."""
    share = math.floor(100 * (1 - float(unseen_chance(size, miss)))) / 100
    if share < 0.5:
        return math.nan
    return share if (contrast.quantity.target.at or 0) >= 0.5 else round(1 - share, 2)
