"""Confidence intervals for a prediction of latency under load.

Requests that share a pool are not independent observations. So a standard error comes from batches
of consecutive traces, and its multiplier from a bootstrap-t: blocks of traces are resampled, with
the gaps between them, and replayed through the pools. docs/methods/traces.md gives the reasons.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtri, stdtrit

from resamp.core.arrays import Bools, Floats, empirical_quantile, just_above
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.streams import stream
from resamp.core.targets import Target
from resamp.inference.comparisons.contrasts import Pair
from resamp.inference.intervals.binomial import clopper_pearson
from resamp.inference.intervals.bootstrap import percentiles
from resamp.inference.intervals.caveats import Caveat, LeastDistance, Open, Range
from resamp.inference.intervals.road import Caveats, Estimand
from resamp.inference.intervals.sections import binomial_distance
from resamp.inference.model import Fit, Limits, Replicates
from resamp.inference.types import Quantity, Request
from resamp.traces.load import BATCHES, Load

FEWEST_TRACES = 2 * BATCHES
# Limits on time. A file too large for the fewest resamples has long batches, which need none.
_RESAMPLES, _FEWEST_RESAMPLES, _MOST_SPANS_REPLAYED = 199, 39, 2 * 10**7
_TRUSTED_RANK = 3  # a judgement: past the third most extreme pivot, their tail is Student's
_FEW_SPELLS = Notice(
    Code.QUANTILE_BEYOND_DATA,
    "slow requests come together, in spells of congestion, and these traces hold too few spells to "
    "put a limit on this quantile. Trace for longer, or ask for a quantile nearer the median.",
)


@dataclass(frozen=True, eq=False)
class LoadedSample:
    """The latencies predicted under one load, for the traces that count in the answer.

    `unit` is the number of nanoseconds in the unit of the latencies.
    """

    load: Load
    counted: Bools
    first: int  # the traces before this one only warm the pools up
    unit: float
    origin: str  # samples with the same one are of the same traces, and are resampled together
    seed: int
    doubts: Sequence[Caveat] = ()  # about its latency. An `Open` one has no limit on the slow side
    _resamples: dict[int, list[Floats]] = field(default_factory=dict)

    @cached_property
    def values(self) -> Floats:
        return np.asarray(self.load.latency[self.counted] / self.unit)

    @property
    def usual_resamples(self) -> int:
        count = min(_MOST_SPANS_REPLAYED // len(self.load.traces.graph.forest), _RESAMPLES)
        return count if count >= _FEWEST_RESAMPLES else 0

    def resamples(self, count: int) -> list[Floats]:
        """The latencies in `count` replays of a circular block bootstrap, with blocks of √n."""
        if count not in self._resamples:
            self._resamples[count] = list(self._replays(count))
        return self._resamples[count]

    def _replays(self, count: int) -> Iterator[Floats]:
        gaps, rng = self.load.gaps(self.first), stream(self.seed, self.origin)
        size, block = len(gaps), math.isqrt(len(gaps))
        for _ in range(count):
            places = np.zeros(0, np.int64)
            while np.count_nonzero(self.counted[self.first + places]) < BATCHES:
                corners = rng.integers(size, size=-(-size // block))
                places = (corners[:, None] + np.arange(block)).ravel()[:size] % size
            traces = self.first + places
            latency = self.load.latency_of(traces, np.cumsum(gaps[places]), rng.standard_normal())
            yield latency[self.counted[traces]] / self.unit

    @cached_property
    def effective_size(self) -> float:
        """How many independent traces would estimate the mean as precisely as these do."""
        variance = _variance(statistics(self.values, [Target("mean")])[1:])[0]
        size = len(self.values)
        return float(min(self.values.var() / variance, size)) if variance > 0 else size

    def caveats(self, target: Target, miss: float, *, is_alone: bool) -> list[Caveat]:
        """The reasons to widen or open a target's interval.

        `is_alone` says that it is not compared with a prediction from the same traces.
        """
        found = [
            each.inherited(-1.0) or each if target.kind == "below" else each for each in self.doubts
        ]
        # Batches may agree just because none of them holds the rare spell of congestion.
        if is_alone and target.is_probability:
            chance = float(statistics(self.values, [target])[0, 0])
            found.append(binomial_distance(chance, self.effective_size))
        elif target.kind == "quantile":
            assert target.at is not None
            if is_alone:
                found.append(self._order_statistics(target.at))
                if target.at**self.effective_size > miss and not self.doubts:
                    found.append(Caveat(notices=[_FEW_SPELLS]))
            elif len(self.values) * min(target.at, 1 - target.at) < 1:
                found.append(Open(target.at < 0.5, target.at > 0.5, notices=[_FEW_SPELLS]))
        return found

    def _order_statistics(self, level: float) -> LeastDistance:
        """A quantile's distribution-free limits at the effective sample size, as a least width."""
        size, estimate = self.effective_size, empirical_quantile(self.values, level)

        def distances(miss: float) -> list[float]:
            low, high = (clopper_pearson(level * size, size, miss, end) for end in (0, 1))
            lower = 0.0 if (1 - level) ** size > miss else empirical_quantile(self.values, low)
            upper = math.inf if level**size > miss else empirical_quantile(self.values, high)
            return [estimate - lower, upper - estimate]

        return LeastDistance(distances)


def statistics(values: Floats, targets: Sequence[Target]) -> Floats:
    """(1 + BATCHES, Q) the targets on all the values, and then each batch's deviation from them."""
    edges = np.arange(BATCHES + 1) * len(values) // BATCHES
    found = np.empty((1 + BATCHES, len(targets)))
    for column, target in enumerate(targets):
        if target.kind == "quantile":
            assert target.at is not None
            parts = [values, *(values[begin:end] for begin, end in pairwise(edges))]
            found[:, column] = [empirical_quantile(part, target.at) for part in parts]
        else:
            sums = np.add.reduceat(_averaged(values, target), edges[:-1])
            found[0, column], found[1:, column] = sums.sum() / len(values), sums / np.diff(edges)
    found[1:] -= found[0]
    return found


def _averaged(values: Floats, target: Target) -> Floats:
    """The values whose mean is the target: the latencies, or indicators for a probability."""
    if target.at is None:
        return values
    is_below = values <= just_above(target.at)
    return np.asarray(is_below if target.kind == "below" else ~is_below, np.float64)


def _variance(deviations: Floats) -> Floats:
    """A statistic's variance by sectioning, from its batches' (..., BATCHES, Q) deviations."""
    return np.asarray((deviations**2).sum(axis=-2) / (BATCHES * (BATCHES - 1)))


@dataclass(frozen=True, eq=False)
class _Side:
    """One side of a comparison: a sample of latencies, and the targets to estimate from it."""

    sample: LoadedSample
    targets: Sequence[Target]
    _resampled: dict[int, Floats] = field(default_factory=dict)

    @cached_property
    def observed(self) -> Floats:
        return statistics(self.sample.values, self.targets)

    def resampled(self, count: int) -> Floats:
        if count not in self._resampled:
            found = [statistics(each, self.targets) for each in self.sample.resamples(count)]
            self._resampled[count] = np.array(found)
        return self._resampled[count]


class _Sum:
    """A weighted sum of sides, as an `inference.model.Model` with its own rule for `auto`."""

    def __init__(self, sides: Sequence[_Side], coefficients: Floats) -> None:
        self.sides, self.coefficients = sides, coefficients
        self.origins = {side.sample.origin: len(side.sample.values) for side in sides}

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        raise TypeError("traces under load have only the default interval")

    def resampled(self, rng: np.random.Generator) -> "_Sum":
        raise TypeError("traces under load are never calibrated")

    def _combined(self, found: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The weighted sum of the sides' `statistics`, and its variance from each set of traces."""
        sums: dict[str, Floats] = {}
        for side, coefficient, own in zip(self.sides, self.coefficients, found, strict=True):
            sums[side.sample.origin] = sums.get(side.sample.origin, 0) + coefficient * own
        stacked = np.array(list(sums.values()))
        return stacked[..., 0, :].sum(axis=0), _variance(stacked[..., 1:, :])

    def fit(self) -> Fit:
        estimate, terms = self._combined([side.observed for side in self.sides])
        names = ("traces",) if len(self.origins) == 1 else ("base traces", "variant traces")
        sizes, zeros = np.array(list(self.origins.values())), np.zeros(terms.T.shape)
        is_chance = len(self.sides) == 1 and self.sides[0].targets[0].is_probability
        bounds = (0.0, 1.0) if is_chance else (-np.inf, np.inf)
        return Fit(
            estimate, names, sizes, terms.T, zeros, zeros + 3, 0 * estimate, is_chance, bounds
        )

    def auto_limits(self, rng: np.random.Generator, resamples: int | None) -> Limits:
        fit, df = self.fit(), BATCHES - 1
        count = resamples or min(side.sample.usual_resamples for side in self.sides)
        if count == 0:
            names = ["batch_t"] * len(fit.se)
            return Limits(lambda p: fit.estimate + stdtrit(df, p) * fit.se, names)
        estimates, terms = self._combined([side.resampled(count) for side in self.sides])
        errors, ses = estimates.mean(axis=0) - estimates, np.sqrt(terms.sum(axis=0))
        # A resample with no spread, as of a rare event, says little of how far off the estimate is.
        ses = np.where(ses > 0, ses, fit.se)
        pivots = np.sort(np.divide(errors, ses, out=0 * errors, where=ses > 0), axis=0)
        edge = min(_TRUSTED_RANK / (count + 1), 0.25)

        def at(levels: Floats) -> Floats:
            trusted = levels.clip(edge, 1 - edge)
            growth = np.where(levels == trusted, 1, stdtrit(df, levels) / stdtrit(df, trusted))
            both = percentiles(pivots, trusted) * growth, ndtri(levels)
            further = np.where(levels < 0.5, np.minimum(*both), np.maximum(*both))
            return np.asarray(fit.estimate + further * fit.se)

        return Limits(at, ["block_t"] * len(fit.se))


def estimand(sample: LoadedSample, targets: Sequence[Target]) -> Estimand:
    """The `Estimand` for these targets under load. They are all probabilities, or all times."""
    never_negative = Range(0.0, math.inf)
    return Estimand(
        _Sum([_Side(sample, targets)], np.ones((1, len(targets)))),
        [Quantity(target) for target in targets],
        "replay",
        lambda request, is_free: [
            [*sample.caveats(target, request.miss, is_alone=True), never_negative]
            for target in targets
        ],
    )


class LoadPair(Pair):
    """Two loads to compare. If they are of the same traces, each resample is replayed on both."""

    def __init__(self, samples: Sequence[LoadedSample], targets: Sequence[Target]) -> None:
        self._sides, self._targets = [_Side(each, targets) for each in samples], targets

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity(target) for target in self._targets]

    @property
    def estimates(self) -> Floats:
        return np.array([side.observed[0] for side in self._sides])

    def contrast(self, coefficients: Floats) -> _Sum:
        return _Sum(self._sides, coefficients)

    def side_caveats(self, side: int, request: Request) -> Caveats:
        is_alone = len({each.sample.origin for each in self._sides}) > 1
        sample = self._sides[side].sample
        return [sample.caveats(target, request.miss, is_alone=is_alone) for target in self._targets]
