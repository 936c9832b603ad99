"""A weighted sum of two systems' estimates, as an `inference.model.Model`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from resamp.core.arrays import CACHE_CELLS, Bools, Floats
from resamp.core.streams import new_seed, stream
from resamp.inference.intervals.parametric import drawn_means
from resamp.inference.intervals.success_runs import SuccessRuns
from resamp.inference.model import Fit, Model, Replicates
from resamp.systems.comparison.samples import JointSamples
from resamp.systems.samples.exact import SortedSample, fit_of
from resamp.systems.samples.fitted import FittedSample

_MOST_KEPT = 2**18  # weights of one sample's resamples: a limit on memory
_CANCELLED = 1e-9  # a sum this small beside its terms is their rounding


@dataclass(frozen=True, eq=False)
class Estimated:
    """One side's Q estimates, and how they depend on the joint samples."""

    estimate: Floats
    error: Floats  # of the computation
    influence: Mapping[str, Floats]  # (rows, Q) for each sample
    evaluate: Callable[[Mapping[str, Floats]], Floats]  # (B, Q) under (rows, B) weights


def cancelling_sum(first: Floats, second: Floats) -> Floats:
    """The sum of two (rows, Q) arrays, with 0 in each column that holds nothing but rounding."""
    total = first + second
    return np.where(np.abs(total).max(axis=0) <= _CANCELLED * np.abs(first).max(axis=0), 0.0, total)


@lru_cache(8)
def _unit_weights(seed: int, place: int, size: int, count: int) -> Floats:
    """(count, size) the bootstrap weights of a sample's units, in the order of their values.

    They do not depend on the values, so the benchmarks of a file can all use the same.
    """
    units = SortedSample({"unit": np.arange(float(size))})
    return np.ascontiguousarray(units.resample(stream(seed, place), count).T)


class Resampling:
    """Both sides on the same bootstrap resamples. Each is drawn once, for every contrast."""

    def __init__(self, joint: JointSamples, sides: Sequence[Estimated]) -> None:
        self.joint, self.sides = joint, sides
        self._drawn: dict[tuple[int, int, bool], Floats] = {}
        # Streams go by what a sample holds, and not by its name, so swapping the sides keeps them.
        keys = {
            name: (sample.size, min(sample.shares @ each for each in sample.distinct.values()))
            for name, sample in joint.samples.items()
        }
        self._places = {
            name: place for place, name in enumerate(sorted(keys, key=keys.__getitem__))
        }

    def estimates(self, seed: int, count: int) -> Floats:
        """(2, count, Q) each side's estimates."""
        if (key := (seed, count, False)) not in self._drawn:
            batches = self._weights(seed, count, list(self.joint.samples))
            found = [
                np.broadcast_arrays(*(side.evaluate(weights) for side in self.sides))
                for weights in batches
            ]
            self._drawn[key] = np.concatenate(found, axis=1)
        return self._drawn[key]

    def projections(self, seed: int, count: int) -> Floats:
        """(5, count, Q) the first-order errors of the base and of the difference, and then the
        base's variance, their covariance and the difference's variance on each resample."""
        if (key := (seed, count, True)) not in self._drawn:
            self._drawn[key] = sum(
                self._projected(seed, count, name) for name in self.joint.samples
            )  # type: ignore[assignment]
        return self._drawn[key]

    def _projected(self, seed: int, count: int, name: str) -> Floats:
        base, variant = (side.influence[name] for side in self.sides)
        change = cancelling_sum(variant, -base)
        columns = np.array([base, change, base * base, base * change, change * change])
        sample = self.joint.samples[name]
        if sample.size * count <= _MOST_KEPT and not sample.is_tallied:
            of_units = columns[:, sample.rows_at(np.arange(sample.size))]
            found = _unit_weights(seed, self._places[name], sample.size, count) @ of_units
        else:
            batches = self._weights(seed, count, [name])
            found = np.concatenate([weights[name].T @ columns for weights in batches], axis=1)
        found[2:4] -= found[0] * found[:2]
        found[4] -= found[1] ** 2
        found[2:] /= max(sample.size - 1, 1)
        return found

    def _weights(self, seed: int, count: int, names: list[str]) -> Iterator[dict[str, Floats]]:
        samples, streams = self.joint.samples, {n: stream(seed, self._places[n]) for n in names}
        size = max(CACHE_CELLS // sum(len(samples[name].counts) for name in names), 1)
        for start in range(0, count, size):
            yield {
                n: samples[n].resample(rng, min(size, count - start)) for n, rng in streams.items()
            }


@dataclass(frozen=True, eq=False)
class ContrastModel:
    """The model of c[0] × base + c[1] × variant, whose influence values are the same sum."""

    resampling: Resampling
    coefficients: Floats  # (2, Q)
    unseen_effects: Callable[[], Floats]  # (2, 2, m) as `Effects.influence`
    runs: Callable[[Floats], SuccessRuns | None]  # for its coefficients
    is_log: bool = False  # it is the tangent of log(variant / base), which the fits' draws follow

    def _sum(self, base: Floats, variant: Floats) -> Floats:
        return cancelling_sum(self.coefficients[0] * base, self.coefficients[1] * variant)

    def fit(self) -> Fit:
        return self._fit

    @cached_property
    def _fit(self) -> Fit:
        samples, (base, variant) = self.resampling.joint.samples, self.resampling.sides

        def influence(name: str) -> Floats:
            return self._sum(base.influence[name], variant.influence[name])

        moments = [sample.moments(influence(name)) for name, sample in samples.items()]
        estimate = (self.coefficients * [base.estimate, variant.estimate]).sum(axis=0)
        error = np.hypot(*(self.coefficients * [base.error, variant.error]))
        return fit_of(samples, estimate, moments, error, influence)

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        """Bootstrap replicates of the contrast or, with `with_se`, of its first-order part."""
        fit, (first, second) = self._fit, self.coefficients
        if not with_se:
            estimates = self._sum(*self.resampling.estimates(new_seed(rng), count))
            # On copies, `complete` is unbiased for the plug-in value, not for its own estimate.
            has_copies = any(side.observations.copies() for side in self.resampling.joint.sides)
            return Replicates(
                estimates, None, estimates.mean(axis=0) if has_copies else fit.estimate
            )
        base, change, *squares = self.resampling.projections(new_seed(rng), count)
        both = first + second
        variance = both**2 * squares[0] + 2 * both * second * squares[1] + second**2 * squares[2]
        variance[variance < _CANCELLED * fit.se**2] = 0
        return Replicates(both * base + second * change, np.sqrt(variance), 0 * fit.estimate)

    def resampled(self, rng: np.random.Generator) -> Model:
        raise TypeError("a comparison is not calibrated")

    def unseen(self) -> Floats:
        base, variant = self.unseen_effects()
        found = [
            cancelling_sum(first * base, second * variant) for first, second in self.coefficients.T
        ]
        return np.array([-np.min(found, axis=1), np.max(found, axis=1)]).clip(0)

    def success_runs(self) -> SuccessRuns | None:
        return self.runs(self.coefficients)

    @property
    def has_fits(self) -> bool:
        return any(isinstance(s, FittedSample) for s in self.resampling.joint.samples.values())

    def parameter_draws(self) -> tuple[Bools, Floats]:
        samples = self.resampling.joint.samples
        fits = {n: s.random for n, s in samples.items() if isinstance(s, FittedSample)}

        def under(weights: Mapping[str, Floats]) -> Floats:
            moves = [side.evaluate(weights) - side.evaluate({}) for side in self.resampling.sides]
            if self.is_log:
                sizes = (side.estimate for side in self.resampling.sides)
                moves = [
                    size * np.log1p(move / size) for size, move in zip(sizes, moves, strict=True)
                ]
            return self._fit.estimate + self._sum(*np.broadcast_arrays(*moves))

        return np.array([name in fits for name in samples]), drawn_means(under, fits)
