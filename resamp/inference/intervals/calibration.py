"""Bootstrap calibration (Loh 1987): how often a limit of nominal level p is truly above the truth.

That chance, β(p), is estimated by taking the samples as the population. Loh's method uses the p
whose β(p) is the level wanted. Pathare (2024) uses β(p) itself as the level.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtr

from resamp.core.arrays import Floats
from resamp.core.streams import new_seed
from resamp.inference.intervals.bootstrap import (
    BootstrapDistribution,
    difference,
    percentiles,
    studentised,
)
from resamp.inference.intervals.methods import METHODS, Method, all_limits, naive_df
from resamp.inference.intervals.moments import satterthwaite
from resamp.inference.intervals.stacked import NestedStack, stack
from resamp.inference.model import LimitAt, Model, Nested, offers

OUTER_RESAMPLES = 399  # each size makes p(B + 1) whole at the usual levels
MAX_OUTER_RESAMPLES = 1000
INNER_RESAMPLES = 199
_BATCH = 50  # outer resamples stacked at a time
_EDGE = 1e-15  # levels stay this far from 0 and 1
_BISECTIONS = 12  # which finds z to within about 0.001
_MAX_Z = 5.0


@dataclass(frozen=True, eq=False)
class LevelCurve:
    """The true level β(p) of one limit, as a function of its nominal level p.

    It is held as the nominal level at which each resample's limit just reaches the truth.
    """

    needed: Floats  # (R, Q), sorted

    def true_level(self, nominal: float) -> Floats:
        """(Q,) the estimated chance that the limit of this nominal level is above the truth."""
        return np.asarray((self.needed <= nominal).mean(axis=0))

    def loh(self, wanted: float) -> Floats:
        """(Q,) the nominal level whose true level is `wanted` (Loh's calibration)."""
        levels = np.full((1, self.needed.shape[1]), wanted)
        return np.asarray(np.clip(percentiles(self.needed, levels)[0], _EDGE, 1 - _EDGE))

    def published(self, nominal: float) -> Floats:
        half = 0.5 / len(self.needed)
        return np.asarray(np.clip(self.true_level(nominal), half, 1 - half))


def level_curves(
    boot: BootstrapDistribution, methods: Collection[str]
) -> dict[str, tuple[LevelCurve, LevelCurve]]:
    """Each method's curves for its lower and upper limit, all from the same resamples."""
    needed = {
        name: np.stack([_closed_form(boot, METHODS[name])] * 2)
        for name in methods
        if METHODS[name].needs == "nothing"
    }
    count = min(boot.resamples or OUTER_RESAMPLES, MAX_OUTER_RESAMPLES)
    quick = [name for name in methods if METHODS[name].needs == "estimate"]
    if quick and offers(boot.model, Nested):
        outer, inner = boot.model.nested(boot.stream("nested"), count, INNER_RESAMPLES)
        stacks = [NestedStack(boot.fit, outer.estimate, inner)]
        needed |= _double_bootstrap(boot, quick, stacks, outer.centre)
    if rest := [name for name in methods if name not in needed]:
        truth = boot.model.replicates(boot.stream("centre"), 2, with_se=False).centre
        needed |= _double_bootstrap(boot, rest, _stacks(boot, count), truth)
    return {
        name: (LevelCurve(np.sort(lower, axis=0)), LevelCurve(np.sort(upper, axis=0)))
        for name, (lower, upper) in needed.items()
    }


def _closed_form(boot: BootstrapDistribution, method: Method) -> Floats:
    """(B, Q) the nominal level at which each resample's normal or t limit meets the truth.

    Each resample keeps the degrees of freedom of the samples.
    """
    replicates = boot.replicates(with_se=not method.naive)
    se = replicates.naive_se if method.naive else replicates.se
    assert se is not None
    pivots = -studentised(boot.errors, se)
    if method.pivot == "normal":
        return np.asarray(ndtr(pivots))
    df = naive_df(boot.fit) if method.naive else satterthwaite(boot.fit)
    return np.asarray(stdtr(df, pivots))


def _double_bootstrap(
    boot: BootstrapDistribution, methods: list[str], resamples: Iterable[Model], truth: Floats
) -> dict[str, Floats]:
    """For each method, (2, R, Q) the nominal levels at which its limits meet the truth.

    They come from a bootstrap within each of R resamples.
    """
    found: dict[str, list[Floats]] = {name: [] for name in methods}
    rng = boot.stream("inner")
    for models in resamples:
        inner = BootstrapDistribution(models, new_seed(rng), INNER_RESAMPLES, boot.experiments)
        truths = np.resize(truth, len(inner.fit.estimate))
        for name, limits in all_limits(methods, inner).items():
            low = _level_reaching(limits.at, truths)
            high = low if limits.upper_at is None else _level_reaching(limits.upper_at, truths)
            found[name].append(np.stack([low, high]).reshape(2, -1, len(truth)))
    return {name: np.concatenate(parts, axis=1) for name, parts in found.items()}


def _stacks(boot: BootstrapDistribution, count: int) -> Iterator[Model]:
    rng = boot.stream("outer")
    for start in range(0, count, _BATCH):
        yield stack([boot.model.resampled(rng) for _ in range(min(_BATCH, count - start))])


def _level_reaching(limit_at: LimitAt, truth: Floats) -> Floats:
    """The level at which each limit meets the truth; the middle one, if a range of levels do."""
    first, touched = _bisect(limit_at, truth, np.greater_equal)
    return (first + _bisect(limit_at, truth, np.greater)[0]) / 2 if touched else first


def _bisect(limit_at: LimitAt, truth: Floats, is_past: np.ufunc) -> tuple[Floats, bool]:
    """The level from which each limit is past the truth, and whether any limit tried met it."""
    z, touched = np.zeros((1, len(truth))), False
    for step in _MAX_Z / 2.0 ** np.arange(1, _BISECTIONS + 1):
        gap = difference(limit_at(ndtr(z)), truth)
        touched |= not gap.all()
        z += np.where(is_past(gap, 0), -step, step)
    return np.asarray(ndtr(z[0])), touched
