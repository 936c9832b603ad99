"""The means, probabilities and quantiles of two systems, as `contrasts.Pair`."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from resamp.core.arrays import Bools, Floats, rounding_slack
from resamp.core.targets import Target
from resamp.inference.comparisons.contrasts import Brackets, EndsAt, Pair
from resamp.inference.intervals import notices, thresholds
from resamp.inference.intervals.binomial import unseen_chance
from resamp.inference.intervals.caveats import Caveat, Exact, Open
from resamp.inference.intervals.differences import (
    ProbabilityLimit,
    Sides,
    WeightedSum,
    WorstCase,
    independent_limits,
)
from resamp.inference.intervals.road import Caveats
from resamp.inference.intervals.success_runs import SuccessRuns
from resamp.inference.intervals.weights import RandomWeights
from resamp.inference.model import OUTWARD, Fit
from resamp.inference.types import Interval, Quantity, Request
from resamp.systems.comparison.contrast import ContrastModel, Estimated, Resampling
from resamp.systems.comparison.samples import JointSamples, JointSolution, Side
from resamp.systems.comparison.solved import Solved
from resamp.systems.comparison.unseen import Effects, Extended
from resamp.systems.estimators.averages import Averages
from resamp.systems.estimators.caveats import system_caveats
from resamp.systems.estimators.estimation import SystemModel
from resamp.systems.estimators.identification import Identification
from resamp.systems.functional import Functional
from resamp.systems.samples.censored import CensoredSample

# The extra observation is placed where it is worst for variant - k × base, with k this far from 1
# towards their ratio. Of the rows that are as bad for the difference, it takes the ratio's worst.
_MOST_RATIO = 1.1


class TwoSystems:
    """A base and a variant on their joint samples, with what their targets have in common."""

    def __init__(
        self,
        joint: JointSamples,
        solved: Sequence[Solved],
        request: Request,
        is_same: bool,
    ) -> None:
        """`is_same` says that the variant changes nothing at all."""
        self.joint, self.solved, self.is_same = joint, solved, is_same
        self.estimations = [each.estimation for each in solved]
        self.request, self.seed = request, self.estimations[0].seed
        self.effects = Effects(joint, self.seed)

    @cached_property
    def extended(self) -> Extended:
        return Extended(self.joint, self.request.tail == "light", self.seed)

    @cached_property
    def runs(self) -> tuple[Sides, dict[str, RandomWeights]] | None:
        """Both means, with the other outcomes added to each success run, and those runs."""
        joint = self.joint
        samples, random = dict(joint.samples), {}
        for name, sample in joint.samples.items():
            if run := joint.success_run(name):
                samples[name], random[name] = sample.with_other_outcomes(
                    run, joint.input_of, any_age=True
                )
        if not random:
            return None
        base, variant = (
            JointSolution(Averages(side.observations, self.seed).solve(Functional()), side, samples)
            for side in (each.on(samples) for each in joint.sides)
        )
        return (base, variant), random


class SystemPair(Pair):
    """What the pairs of every kind of target share."""

    def __init__(
        self, systems: TwoSystems, targets: Sequence[Target], sides: Sequence[Estimated]
    ) -> None:
        self.systems, self.targets, self.is_same = systems, targets, systems.is_same
        self.resampling = Resampling(systems.joint, sides)

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity(target) for target in self.targets]

    @property
    def estimates(self) -> Floats:
        return np.array([side.estimate for side in self.resampling.sides])

    @abstractmethod
    def _side_fit(self, side: int) -> Fit: ...

    @abstractmethod
    def _moves(self, side: int, weights: Mapping[str, Floats]) -> Floats:
        """(B, Q) how far a side's estimates move under weights on its own samples."""

    def side_caveats(self, side: int, request: Request) -> Caveats:
        estimation, fit = self.systems.estimations[side], self._side_fit(side)
        return system_caveats(estimation, self.targets, fit, request, False)

    def caveats(self) -> list[Caveat]:
        joint = self.systems.joint
        if joint.are_constant_counts:
            return [Exact(notices=[notices.NEITHER_VARIED])]
        singles = [name for name, sample in joint.samples.items() if sample.independent == 1]
        if not all(map(joint.is_unchanged, singles)):
            return [Open(notices=[notices.single_observation(singles)])]
        return []

    def batches(self) -> dict[str, Floats]:
        joint, found = self.systems.joint, {}
        for name, sample in joint.samples.items():
            if (weights := sample.batch_weights()) is not None:
                none = np.zeros((weights.shape[1], len(self.targets)))
                owns = [side.own_weights({name: weights}) for side in joint.sides]
                found[name] = np.array(
                    [self._moves(n, own) if own else none for n, own in enumerate(owns)]
                )
        return found

    def samples_of(self, side: int) -> set[str]:
        return set(self.systems.joint.sides[side].joint_sample.values())

    def contrast(self, coefficients: Floats) -> ContrastModel:
        return ContrastModel(self.resampling, coefficients, self._unseen, self._runs)

    def log_ratio(self, coefficients: Floats) -> ContrastModel:
        return replace(self.contrast(coefficients), is_log=True)

    @property
    def follows_logs(self) -> bool:
        return all(estimation.is_all_fitted for estimation in self.systems.estimations)

    def _runs(self, coefficients: Floats) -> SuccessRuns | None:
        return None

    def _unseen(self) -> Floats:
        return np.zeros((2, 2, len(self.systems.joint.samples)))

    @property
    def has_bins(self) -> bool:
        samples = self.systems.joint.samples.values()
        return any(isinstance(each, CensoredSample) and each.has_bins for each in samples)

    def _between_ends(self, brackets: Brackets, where: Bools) -> Floats:
        """The `shifts` for distribution-free limits, which try an inexact value only at its ends.

        A value that the sides share may part them most in between, by up to a side's bracket.
        """
        found = super().shifts(brackets, True)
        if self.systems.joint.is_shared and not self.is_same:
            found[:, 1] = OUTWARD * np.where(where, brackets.widths.min(axis=0), 0.0)
        return found

    def _from_sides(
        self, interval: Callable[[int, Request], list[Interval]]
    ) -> tuple[EndsAt, EndsAt] | None:
        """For sides that share no sample, limits from each one's own distribution-free `interval`.

        Two brackets would add up rather than as squares, and `tail: light` has its own limits.
        """
        systems, request = self.systems, self.systems.request
        are_bracketed = all(Identification(each).censored for each in systems.estimations)
        if systems.joint.is_shared or are_bracketed or request.assumes_light_tails:
            return None

        def limits(side: int, miss: float) -> Floats:
            if not self.samples_of(side):
                return self.estimates[[side, side]]
            return np.array([(i.lower, i.upper) for i in interval(side, request.with_miss(miss))]).T

        return independent_limits(self.estimates, limits)

    def _is_large(self, slope: float = 1.0, step: float = 0.0) -> bool:
        """Whether one more observation could hardly move either side, or their difference.

        For a quantile, `slope` is dt/dP and `step` is the probability of the estimate's own value.
        """
        systems, count = self.systems, len(self.quantities)
        if not all(estimation.is_exact for estimation in systems.estimations):
            return False
        share = max(
            systems.effects.parts(name).max() / sample.independent
            for name, sample in systems.joint.samples.items()
        )
        models = self.contrast(OUTWARD * np.ones(count)), *self.alone
        most = slope * max(share, step)
        return all((most < thresholds.NEGLIGIBLE_MOVE * each.fit().se).all() for each in models)


def _under_joint_weights(model: SystemModel, side: Side, weights: Mapping[str, Floats]) -> Floats:
    return model.evaluate(side.own_weights(weights))


class MeanPair(SystemPair):
    """The mean of two systems, or their probabilities, which are the means of tests."""

    def __init__(self, systems: TwoSystems, targets: Sequence[Target]) -> None:
        self.functional, joint = Functional.of(targets), systems.joint
        sides = []
        for each, side in zip(systems.solved, joint.sides, strict=True):
            model = each.means(tuple(targets))
            solved = JointSolution(model.solution, side, joint.samples)
            estimate, error = model.fit().estimate, model.error
            evaluate = partial(_under_joint_weights, model, side)
            sides.append(Estimated(estimate, error, solved.influence(), evaluate))
        super().__init__(systems, targets, sides)

    def _side_fit(self, side: int) -> Fit:
        return self.systems.solved[side].means(tuple(self.targets)).fit()

    def _moves(self, side: int, weights: Mapping[str, Floats]) -> Floats:
        solution = self.systems.solved[side].means(tuple(self.targets)).solution
        return solution.evaluate(weights) - solution.evaluate({})

    def _unseen(self) -> Floats:
        if self.functional.thresholds is None:
            return self.systems.effects.influence
        effects = super()._unseen()
        if not self.systems.is_same:
            effects[1] = OUTWARD  # it may carry the variant across a threshold, and not the base
        return effects

    def _runs(self, coefficients: Floats) -> SuccessRuns | None:
        if self.functional.thresholds is not None or not self.systems.runs:
            return None
        sides, random = self.systems.runs
        return SuccessRuns(WeightedSum(sides, coefficients), random)

    def shifts(self, brackets: Brackets, is_distribution_free: bool) -> Floats:
        """How far the sides move as each censored or binned sample goes to its low or high ends."""
        if is_distribution_free:
            return self._between_ends(brackets, np.ones(len(self.targets), bool))
        total = super().shifts(brackets, False)
        for name, sample in self.systems.joint.samples.items():
            if isinstance(sample, CensoredSample) and (sample.is_open or sample.has_bins):
                moves = np.array([[self._moved(n, name, end) for n in (0, 1)] for end in (-1, 1)])
                is_reversed = (moves[0, 1] - moves[0, 0]) > (moves[1, 1] - moves[1, 0])
                moves = np.where(is_reversed, moves[::-1], moves)
                # Where both sides grow without end, nothing bounds their difference either way.
                total += np.where(np.isnan(moves[:, 1] - moves[:, 0]).any(axis=0), np.nan, moves)
        return total

    def _moved(self, number: int, name: str, end: int) -> Floats:
        estimation, side = self.systems.estimations[number], self.systems.joint.sides[number]
        samples = estimation.observations.samples
        placed = {
            own: sample.placed(end, spread=False)
            for own, sample in samples.items()
            if side.joint_sample[own] == name and isinstance(sample, CensoredSample)
        }
        if not placed:
            return np.zeros(len(self.functional))
        observations = replace(estimation.observations, samples={**samples, **placed})
        moved = Averages(observations, estimation.seed).solve(self.functional).estimate
        return moved - self.systems.solved[number].means(tuple(self.targets)).solution.estimate

    def distribution_free(self) -> tuple[EndsAt, EndsAt] | None:
        systems, functional, low, high = self.systems, self.functional, 0.0, 1.0
        if functional.thresholds is None:  # a mean of two values is a probability in other units
            ours, theirs = (estimation.two_values for estimation in systems.estimations)
            if ours is None or ours != theirs:
                return None
            low, high = ours
            functional = Functional(np.array([(low + high) / 2]), (True,))
        if self._is_large(high - low):
            return None

        model = cache(lambda side: systems.estimations[side].model(functional))

        def own(side: int, request: Request) -> list[Interval]:
            found = model(side).probability_limits.intervals(request)
            return [each.mapped(lambda p: low * (1 - p) + high * p) for each in found]

        if apart := self._from_sides(own):
            return apart
        extended = systems.extended
        sides = extended.solve(0, functional), extended.solve(1, functional)
        base, value = (side.solution.estimate for side in sides)
        near_ratio = np.nan_to_num(value / base, nan=1.0).clip(1 / _MOST_RATIO, _MOST_RATIO)
        worst = WorstCase.limits(
            sides, np.array([-near_ratio, np.ones(len(near_ratio))]), extended.random
        )
        ends = [ProbabilityLimit(sides, *each) for each in zip(worst, (-1, 1), strict=True)]
        # The worst value may lie between those tried, so only a success run bounds its chance.
        variance = np.max([end.cumulants[0] for end in ends], axis=0)
        is_constant = (variance <= rounding_slack(base) ** 2) & (not systems.is_same)
        size = min(each.size for each in extended.random.values())

        def difference(miss: float) -> Floats:
            run = OUTWARD * is_constant * unseen_chance(size, miss)
            return np.asarray((high - low) * ([end.difference(miss) for end in ends] + run))

        def ratio(miss: float) -> Floats:
            return np.where(is_constant | (low != 0), np.nan, [end.ratio(miss) for end in ends])

        return difference, ratio
