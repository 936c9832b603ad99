"""How much of a queue estimate's variance comes from each sample.

The variance is the bootstrap's. It is shared out by total effects: the mean squared change when
one sample alone is drawn again. A log's term is then divided among its columns.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from resamp.core.arrays import Floats, tied
from resamp.core.streams import new_seed, stream
from resamp.inference.model import influence_moments
from resamp.queues.bootstrap.batches import DRAW_COST, ResampleBatches
from resamp.queues.replay.estimators import BootstrapEstimator
from resamp.queues.replay.samples import JointSample, TraceBatch, draw_orders, gather, measured

# Judgements, which make a share good to a few points: the estimates behind the shares, the work
# that may be spent on them, and the fewest resamples however long the trace.
_ESTIMATES, _WORK, _FEWEST_RESAMPLES = 3000, 1e9, 100


@dataclass(frozen=True, eq=False)
class VarianceDecomposition:
    mean: Floats  # (Q,) of the estimates on resamples
    terms: Floats  # (Q, m) for the m samples that are not known distributions
    skewness: Floats  # (Q, m) of each sample's influence function
    kurtosis: Floats


def redraw(batches: ResampleBatches, count: int | None = None) -> list[Floats]:
    """Estimates on resamples, and on the same with each of the m samples drawn again.

    Gives the arguments of `decompose_variance`: (count, 1 + m, Q) estimates, and then the features.
    """
    groups = [sample.columns for sample in measured(batches.estimator.samples)]
    return _redraw(batches, groups, "doubt", count, _WORK)


def column_portions(batches: ResampleBatches) -> dict[str, Floats]:
    """(Q,) for each measured input, its share of the variance due to its joint sample.

    That is the estimate's covariance with its fall when the column alone is drawn again. For
    independent columns this is the total effect. Unlike a mean square, it leaves out what comes of
    parting correlated columns. A negative one counts as 0.
    """
    samples = measured(batches.estimator.samples)
    names = [name for sample in samples for name in sample.columns]
    if len(names) == len(samples):
        return dict.fromkeys(names, np.ones(1))
    estimates = _redraw(batches, [[name] for name in names], "columns", None, _WORK / 4)[0]
    errors = estimates[:, :1] - estimates[:, :1].mean(axis=0)
    covariances = np.maximum(-(errors * _changes(estimates)).mean(axis=0), 0.0)
    effects, portions = dict(zip(names, covariances, strict=True)), dict[str, Floats]()
    for sample in samples:
        own = np.array([effects[name] for name in sample.columns])
        own = np.where(own.any(axis=0), own, 1.0)
        portions.update(zip(sample.columns, own / own.sum(axis=0), strict=True))
    return portions


def decompose_variance(
    samples: Sequence[JointSample], estimates: Floats, features: Sequence[Floats]
) -> VarianceDecomposition:
    """Share the bootstrap variance among the samples, in proportion to their total effects."""
    effects = np.square(_changes(estimates)).sum(axis=0).T
    shares = effects / np.maximum(effects.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    terms = shares * estimates.var(axis=(0, 1))[:, None]
    pairs = zip(samples, features, strict=True)
    shapes = [_influence_shape(sample, means, estimates[:, 0]) for sample, means in pairs]
    skewness, kurtosis = np.stack(shapes, axis=-1)
    mean, matters = estimates.mean(axis=(0, 1)), terms > 0
    return VarianceDecomposition(mean, terms, skewness * matters, kurtosis * matters)


def _changes(estimates: Floats) -> Floats:
    first, others = estimates[:, :1], estimates[:, 1:]
    return np.where(tied(others, first), 0.0, others - first)


def _redraw(
    batches: ResampleBatches,
    groups: Sequence[Collection[str]],
    key: str,
    count: int | None,
    work: float,
) -> list[Floats]:
    estimator, variants = batches.estimator, 1 + len(groups)
    cost = variants * estimator.cost + 3 * DRAW_COST * estimator.rows
    wanted = max(_ESTIMATES / variants, 2 * _FEWEST_RESAMPLES)
    count = count or int(max(min(wanted, work / cost), _FEWEST_RESAMPLES))
    seed = new_seed(stream(estimator.seed, key))
    parts = batches.map(partial(_redrawn, estimator, groups), seed, count, cost)
    estimates, *features = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    # One cap for all, so that a sample with no effect still changes nothing.
    pooled = estimates.reshape(-1, estimates.shape[2])
    return [estimator.winsorized(pooled, 0).reshape(estimates.shape), *features]


def _redrawn(
    estimator: BootstrapEstimator,
    groups: Sequence[Collection[str]],
    rng: np.random.Generator,
    count: int,
) -> list[Floats]:
    """(count, 1 + groups, Q) estimates on resamples, and with each group of inputs drawn again.

    After that come each sample's (count, features) mean features, in the first resamples.
    """
    samples = estimator.samples
    first, second = (gather(samples, draw_orders(samples, rng, count)) for _ in range(2))
    estimates, features = [estimator.on(first)[0]], []
    for names in groups:
        _swap(first, second, names)
        estimates.append(estimator.on(first)[0])
        _swap(first, second, names)
    for sample in measured(samples):
        powers = _features(sample, [first[name] for name in sample.columns])
        features.append(np.stack([np.einsum("ij->j", each) / len(each) for each in powers], axis=1))
    return [np.stack(estimates, axis=1), *features]


def _swap(first: TraceBatch, second: TraceBatch, names: Collection[str]) -> None:
    for name in names:
        first[name][:], second[name][:] = second[name], first[name].copy()


def _features(sample: JointSample, columns: list[Floats]) -> list[Floats]:
    """Regressors for the influence function: each column and its square, scaled to at most 1."""
    pairs = zip(columns, sample.columns.values(), strict=True)
    scaled = [column / (np.abs(values).max() or 1.0) for column, values in pairs]
    return [*scaled, *(column * column for column in scaled)]


def _influence_shape(sample: JointSample, means: Floats, estimates: Floats) -> Floats:
    """(2, Q) the skewness and kurtosis of a sample's influence, fitted as a quadratic."""
    centred = means - means.mean(axis=0), estimates - estimates.mean(axis=0)
    slopes = np.linalg.lstsq(*centred, rcond=1e-8)[0]
    influence = np.stack(_features(sample, list(sample.columns.values())), axis=1) @ slopes
    return np.stack(influence_moments(influence, np.ones(sample.size))[1:])
