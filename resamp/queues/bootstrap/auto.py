"""The default interval for a queue. docs/methods/queue-intervals.md gives the reasons.

A time gets a bootstrap-t as its upper limit, and a probability a score interval. Where the rows are
independent, both rest on the replay averaged over their orders. The limit on the slow side is
corrected for the empty start, and widened for a small sample.

So the resamples point to a value of their own, which is not the estimate. The rows' order may be
luck or may matter, so the gap between the two counts as one more error, on the estimate's side.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri, stdtrit

from resamp.core.arrays import Bools, Floats, tied
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.targets import Target
from resamp.inference.intervals.moments import skewness
from resamp.inference.model import Fit, Limits
from resamp.queues.bootstrap.nested import NestedBootstrap, NestedDraws
from resamp.queues.replay.estimators import QueueEstimator
from resamp.queues.replay.samples import JointSample, measured

# All four are judgements.
_TRUSTED_RANK = 3  # past the third most extreme pivot, their tail is extended as a normal's
_MOST_SHRINKAGE = 20  # a resample's se counts as at least the estimate's over this
_FEW_BEYOND = 5  # observations past a quantile, below which its interval gets a warning
_FEWEST_RESAMPLES = 99  # which put five beyond each limit of a 90% interval
_FEW_RESAMPLES = Notice(
    Code.FEW_RESAMPLES,
    f"so few resamples make the limits erratic. Set interval.resamples to {_FEWEST_RESAMPLES} or "
    "more, or remove it.",
)


def limits(draws: NestedDraws, estimator: QueueEstimator, fit: Fit) -> Limits:
    """The default confidence limits for a queue's times or probabilities."""
    boot, n_blocks = draws.summary(fit.estimate), _fewest_blocks(estimator.samples)
    targets = [t for t in estimator.replay.targets for _ in estimator.replay.stations]
    plain: Callable[[Floats], Floats]
    if fit.is_probability:
        slow_is_high = np.array([target.kind != "below" for target in targets])
        # A steady state is smooth in the samples, and can look surer than so many trials would.
        most = np.inf if estimator.replays else n_blocks
        plain, name = partial(_wilson_limits, boot, n_blocks, most, slow_is_high), "wilson"
    else:
        plain, name = _time_limits(boot, n_blocks), boot.method
        if draws.inner is None and not estimator.replays:
            plain = _with_accelerated_upper(plain, boot, fit, n_blocks)
    return _final_limits(plain, name, draws, fit, targets)


def contrast_limits(
    draws: NestedDraws, samples: Sequence[JointSample], fit: Fit, targets: Sequence[Target]
) -> Limits:
    """Limits for a difference of two queues: the further of a percentile and a bootstrap-t.

    One with the same sign on every resample is like a time, and gets its percentile toward 0.
    """
    boot, n_blocks = draws.summary(fit.estimate), _fewest_blocks(samples)
    if draws.inner is None:  # a difference's spread is not in proportion to it
        boot = replace(boot, method="basic", replicate_ses=boot.se + 0 * boot.replicates)
    percentiles = np.sort(boot.statistic + boot.replicates - boot.centre, axis=0)
    studentized, scaled = _studentized(boot), _scaled(boot)
    sign = np.sign(boot.statistic)
    keeps_sign = (sign * np.vstack([boot.replicates, boot.centre, boot.estimate]) > 0).all(axis=0)

    def at(levels: Floats) -> Floats:
        both = [
            _quantile_limits(percentiles, ndtri(levels), boot.estimate),
            _quantile_limits(studentized, _expanded_scores(levels, n_blocks), boot.estimate),
        ]
        further = np.where(levels < 0.5, np.minimum(*both), np.maximum(*both))
        is_inward = keeps_sign & (sign * (levels - 0.5) < 0)
        return np.where(is_inward, _limits_toward_zero(scaled, levels, boot.estimate), further)

    return _final_limits(at, boot.method, draws, fit, targets)


def _fewest_blocks(samples: Sequence[JointSample]) -> float:
    """The number of independent blocks in the smallest sample, and at least 2."""
    return max(min(sample.size / sample.block for sample in measured(samples)), 2.0)


def _final_limits(
    plain: Callable[[Floats], Floats],
    name: str,
    draws: NestedDraws,
    fit: Fit,
    targets: Sequence[Target],
) -> Limits:
    """Limits widened by the Monte Carlo error, and left open for a quantile beyond the data."""
    size = int(fit.sizes.min())
    low, high = np.array([_tail_counts(target, size) for target in targets]).T < 1
    if fit.bounds[0] < 0:  # a difference of two quantiles is open both ways if they are either way
        low = high = low | high

    def at(levels: Floats) -> Floats:
        side = np.where(levels < 0.5, -1.0, 1.0)
        reach = plain(levels) - fit.estimate
        widening = np.hypot(reach, ndtri(levels) * fit.mc_error) - np.abs(reach)
        is_open = np.where(side < 0, low, high)
        return np.asarray(fit.estimate + reach + side * np.where(is_open, np.inf, widening))

    used = "block_" + name.removeprefix("bootstrap_") if draws.in_blocks else name
    few = [_FEW_RESAMPLES] if len(draws.replicates) < _FEWEST_RESAMPLES else []
    return Limits(at, [used] * len(targets), [few + _notices(target, size) for target in targets])


def _expanded_scores(levels: Floats, n_blocks: float) -> Floats:
    """The normal scores of Hesterberg's (2014) expanded levels, for so many independent blocks."""
    df = n_blocks - 1
    return np.asarray(np.sqrt(n_blocks / df) * stdtrit(df, levels))


def _time_limits(boot: NestedBootstrap, n_blocks: float) -> Callable[[Floats], Floats]:
    """Limits for a time: a percentile below, which cannot be negative, and a bootstrap-t above."""
    scaled, studentized = _scaled(boot), _studentized(boot)

    def at(levels: Floats) -> Floats:
        lower = _limits_toward_zero(scaled, levels, boot.estimate)
        upper = _quantile_limits(studentized, _expanded_scores(levels, n_blocks), boot.estimate)
        return np.where(levels < 0.5, lower, upper)

    return at


def _with_accelerated_upper(
    plain: Callable[[Floats], Floats], boot: NestedBootstrap, fit: Fit, n_blocks: float
) -> Callable[[Floats], Floats]:
    """Raise each upper limit to a percentile that allows for the samples' skew, as BCa's does.

    Without inner resamples, the bootstrap-t takes the error to grow as the response does. Near a
    full load it grows faster.
    """
    acceleration, scaled = np.maximum(np.nan_to_num(skewness(fit)) / 6, 0.0), _scaled(boot)

    def at(levels: Floats) -> Floats:
        z = _expanded_scores(levels, n_blocks)
        upper = _quantile_limits(scaled, z + acceleration * (2 * z * z + 1), boot.estimate)
        return np.where(levels < 0.5, plain(levels), np.fmax(plain(levels), upper))

    return at


def _scaled(boot: NestedBootstrap) -> Floats:
    """(B, Q) the sorted replicates, rescaled so that they are centred on the statistic."""
    ratios = np.where(boot.centre != 0, boot.replicates / boot.centre, 0.0)
    return np.sort(boot.statistic * ratios, axis=0)


def _studentized(boot: NestedBootstrap) -> Floats:
    """(B, Q) the sorted true values that the resamples' bootstrap-t pivots imply."""
    # A resample with next to no spread says little about how far off the estimate may be.
    ses = np.maximum(boot.replicate_ses, boot.se / _MOST_SHRINKAGE)
    is_zero = tied(boot.replicates, boot.long_centre) | ~(ses > 0)
    pivots = np.where(is_zero, 0.0, (boot.replicates - boot.long_centre) / ses)
    return np.sort(boot.statistic - boot.se * pivots, axis=0)


def _with_gap(limit: Floats, middle: Floats, estimate: Floats, side: Floats) -> Floats:
    """A limit about `middle`, widened in quadrature if the estimate lies on its `side` (±1)."""
    gap = np.where(side * (estimate - middle) > 0, estimate - middle, 0.0)
    return np.asarray(middle + side * np.hypot(limit - middle, gap))


def _quantile_limits(ordered: Floats, scores: Floats, estimate: Floats) -> Floats:
    """Percentile limits from sorted replicates, at levels given as normal scores."""
    side = np.where(scores < 0, -1.0, 1.0)
    return _with_gap(_at_scores(ordered, scores), np.median(ordered, axis=0), estimate, side)


def _limits_toward_zero(ordered: Floats, levels: Floats, estimate: Floats) -> Floats:
    """Percentile limits on the side toward 0, on a log scale so that they keep their sign."""
    middle = np.median(ordered, axis=0)
    ratios = np.broadcast_arrays(_at_scores(ordered, ndtri(levels)) / middle, estimate / middle)
    log_limit, log_estimate = np.log(np.maximum(ratios, 0.0))
    log_ratio = _with_gap(log_limit, np.zeros(1), log_estimate, -np.ones(1))
    return np.where(middle != 0, middle * np.exp(log_ratio), 0.0)


def _at_scores(ordered: Floats, scores: Floats) -> Floats:
    """(K, Q) the quantiles of (B, Q) sorted values, at levels given as normal scores."""
    count = len(ordered)
    grid = ndtri(np.arange(1, count + 1) / (count + 1))
    edge = grid[max(count - _TRUSTED_RANK, count // 2 + count % 2)]
    inside = np.clip(scores, -edge, edge)
    found = np.stack([np.interp(z, grid, c) for z, c in zip(inside.T, ordered.T, strict=True)], 1)
    middle = np.median(ordered, axis=0)
    return np.asarray(middle + (found - middle) * np.maximum(np.abs(scores) / edge, 1.0))


def _wilson_limits(
    boot: NestedBootstrap, n_blocks: float, most: float, slow_is_high: Bools, levels: Floats
) -> Floats:
    """Wilson's limits, at the number of independent trials that would be as variable."""
    slow = (levels >= 0.5) == slow_is_high
    statistic = np.clip(boot.statistic, 0, 1)
    variance, binomial = boot.replicates.var(axis=0), statistic * (1 - statistic)
    trials = np.where((variance > 0) & (binomial > 0), binomial / variance, n_blocks)
    centre = np.clip(statistic + slow * (boot.long_centre - boot.centre), 0, 1)
    z = np.where(slow, _expanded_scores(levels, n_blocks), ndtri(levels))
    k = z * z / np.where(slow, np.minimum(trials, most), trials)
    reach = np.sqrt(k * centre * (1 - centre) + k * k / 4)
    side = np.where(levels < 0.5, -1.0, 1.0)
    limit = (centre + k / 2 + side * reach) / (1 + k)
    angle = _with_gap(_angle(limit), _angle(centre), _angle(boot.estimate), side)
    return np.asarray(np.sin(np.clip(angle, 0, np.pi / 2)) ** 2)


def _angle(probability: Floats) -> Floats:
    """The arcsine scale, on which a proportion's error is the same whatever its size."""
    return np.asarray(np.arcsin(np.sqrt(np.clip(probability, 0, 1))))


def _tail_counts(target: Target, size: int) -> tuple[float, float]:
    """How many observations are expected below a quantile, and above it."""
    if target.kind != "quantile" or target.at is None:
        return np.inf, np.inf
    return round(size * target.at, 9), round(size * (1 - target.at), 9)


def _notices(target: Target, size: int) -> list[Notice]:
    beyond = min(_tail_counts(target, size))
    if beyond >= _FEW_BEYOND:
        return []
    effect = "that limit is left open" if beyond < 1 else "the interval may be too narrow there"
    message = (
        f"a sample of {size:,} has only about {beyond:.2g} values past this quantile, so {effect}. "
        f"Measure {np.ceil(size * _FEW_BEYOND / beyond):,.0f} or more, or ask for a quantile "
        "nearer the median."
    )
    return [Notice(Code.QUANTILE_BEYOND_DATA, message)]
