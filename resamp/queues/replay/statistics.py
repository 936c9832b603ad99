"""A target's value on replayed visits. Arrays have a row for each visit and a column a trace.

Where customers can be lost, a visit that does not count is NaN, and `has_losses` says so.
"""

from collections.abc import Sequence

import numpy as np

from resamp.core.arrays import Floats, just_above
from resamp.core.targets import Target
from resamp.queues.layout import TOTAL

_SLACK = 1e-12  # 0.28 × 25 must not round up to the eighth value


def measure(target: Target) -> str:
    """What a target reads from each visit: its "response", its "wait", or 1 if it was "lost"."""
    return "lost" if target.kind == "lost" else target.of


def statistic(target: Target, values: Floats, has_losses: bool = False) -> Floats:
    """A target's value in each trace, from the (visits, traces) values that it reads."""
    if target.kind == "quantile":
        assert target.at is not None
        return _quantile(values, target.at, has_losses)
    counted = ~np.isnan(values) if has_losses else True
    return np.asarray(_scores(target, values).mean(axis=0, where=counted))


def naive_se(target: Target, values: Floats, has_losses: bool = False) -> Floats:
    """The standard error if the visits were independent: sd/√n, or its like for a quantile."""
    count = counts(values) if has_losses else len(values)
    if target.kind == "quantile":
        assert target.at is not None
        reach = np.sqrt(target.at * (1 - target.at) / count)
        low, high = (_quantile(values, target.at + side * reach, has_losses) for side in (-1, 1))
        return (high - low) / 2
    spread = _scores(target, values).std(axis=0, where=~np.isnan(values) if has_losses else True)
    return np.asarray(spread / np.sqrt(np.maximum(count - 1, 1)))


def counts(values: Floats) -> Floats:
    """How many visits in each trace have a value, as lost ones do not."""
    return np.asarray(len(values) - np.isnan(values).sum(axis=0), dtype=np.float64)


def with_total(values: Floats, stations: Sequence[str]) -> list[float]:
    """Each target's value at each of `stations`, and in total.

    A network of one visit has no total among its `stations`, so that station's value is repeated.
    """
    if TOTAL not in stations:
        values = np.repeat(values, 2)
    return [float(value) for value in values]


def mixed_quantile(probability: float, parts: Sequence[Floats], weights: Floats) -> Floats:
    """The quantile of a mixture, whose (parts, traces) weights add up to 1."""
    pairs = zip(parts, weights, strict=True)
    each = np.concatenate([~np.isnan(part) * (weight / counts(part)) for part, weight in pairs])
    level = max(probability - _SLACK, 0.0)
    times = np.nan_to_num(np.concatenate(parts))
    return np.asarray(np.quantile(times, level, axis=0, weights=each, method="inverted_cdf"))


def _scores(target: Target, values: Floats) -> Floats:
    """The values whose mean is the target: the times, or indicators for a probability."""
    if target.at is None:
        return values
    limit = just_above(target.at)
    return np.asarray(values <= limit if target.kind == "below" else values > limit)


def _quantile(times: Floats, probability: float | Floats, has_losses: bool) -> Floats:
    count = counts(times) if has_losses else len(times)
    ranks = np.clip(np.ceil((probability - _SLACK) * count), 1, count).astype(np.int64) - 1
    rows = np.array(times.T, order="C")
    rows.sort(axis=1)  # NaN goes last. A partition would be slower, with so many waits tied at 0
    return np.asarray(rows[np.arange(len(rows)), ranks])
