"""A system's distribution-free limits for probabilities and quantiles.

Each sample gets a row at the least and at the greatest value that its population could hold, where
`inference.intervals.extra_observation` may put its extra observation.
"""

import math
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import count

import numpy as np
from scipy.special import betaincinv

from resamp.core.arrays import Floats, just_above
from resamp.inference.intervals.extra_observation import NAME, OneSide, first_reaching, most_harmful
from resamp.inference.intervals.parametric import Parametric
from resamp.inference.intervals.weights import Dirichlet
from resamp.inference.model import LimitAt, Limits
from resamp.systems.estimators.averages import Averages, EstimatedCdf
from resamp.systems.estimators.probing import Probe
from resamp.systems.formula.shapes import unnamed
from resamp.systems.functional import Functional, Solution
from resamp.systems.observations import Observations
from resamp.systems.propagation.pmfs import distinct_values

_NEAR = 0.25  # of a limit's distance from the estimate: a judgement
_MOST_NEEDED = 10**12  # observations; past this, more of them is no advice
_GUIDED_STEPS = 5  # of the search for that number, before bisection takes over
_BELOW_ALL_FINITE = -1e300  # yet above the number that `propagation.sums` puts in place of -inf


class Extended:
    """A system whose samples each have a row added at their least and greatest possible values.

    Copies draw with replacement here, since the weights stand for the population.
    """

    def __init__(self, observations: Observations, seed: int) -> None:
        self.observations, self.seed, self.probe = observations, seed, Probe(observations, seed)
        samples, self.random = {}, {}
        for name, sample in observations.samples.items():
            ends = {column: self.probe.ends(column) for column in sample.distinct}
            samples[name], self.random[name] = sample.extended(ends)
        self.averages = Averages(observations.with_unseen_rows(samples), seed)
        self._distributions: dict[float, EstimatedCdf] = {}

    def resized(self, sizes: Mapping[str, float]) -> "Extended":
        """A copy in which these samples count as so many independent observations."""
        other = copy(self)
        other.random = self.random | {
            name: self.random[name].resized(n) for name, n in sizes.items()
        }
        return other

    def limits(self, functional: Functional) -> Limits:
        """Limits for the probabilities at thresholds, or for the mean of a 0-or-1 system."""
        if functional.thresholds is None:
            functional = Functional(np.array([0.5]), (True,))
        solution = self.averages.solve(functional)
        at = cache(lambda end: self._limit_at(self._side(solution, end)))
        return Limits(lambda p: at(0)(p), [NAME] * len(functional), upper_at=lambda p: at(1)(p))

    def _side(self, solution: Solution, end: int) -> OneSide:
        sign, parts = 1 if end else -1, self.observations.parts
        if self.probe.is_rising:  # the worst row is then a known end, so no slopes are needed
            is_high = np.array(solution.functional.above or [False]) == bool(end)
            is_high = is_high[:1] if is_high.min() == is_high.max() else is_high
            rows = {n: is_high * (len(each.weights) - 1) for n, each in self.random.items()}
        else:
            rows = {name: most_harmful(sign * h) for name, h in solution.influence().items()}
        has_copies = any(len(parts[name]) > 1 for name in self.random)
        return OneSide(solution, self.random, rows, sign, has_copies, self.seed)

    def _limit_at(self, side: OneSide) -> LimitAt:
        at, sign, end = side.limits(), side.sign, side.sign > 0

        def limits_at(levels: Floats) -> Floats:
            """The limits at these levels.

            If the formula is not monotone in an input, the worst unseen value may lie between the
            observations. The limit is then no tighter than that of a success run as long.
            """
            limits = at(levels).clip(0, 1)
            for name, random in () if self.probe.is_rising else side.samples.items():
                run = np.log1p(-levels) if end else np.log(levels)
                bound = -np.expm1(run / random.size) if end else np.exp(run / random.size)
                is_wider = (sign * (bound - limits) > 1e-6 * bound).any()
                if is_wider and not self._is_monotone(name):
                    limits = sign * np.maximum(sign * limits, sign * bound)
            return limits

        return limits_at

    def _is_monotone(self, name: str) -> bool:
        """Whether the system is monotone in a sample. A fitted one has no unseen values to fear."""
        return isinstance(self.random[name], Parametric) or all(
            self.probe.ends(column) == (0, 1) or self.probe.direction(column)
            for column in self.observations.samples[name].distinct
        )

    def support(self, probability: float) -> Floats:
        """The values among which the limits of this quantile are sought."""
        if self._only_column is None:
            return self._distribution(probability).support
        return distinct_values(self._only_column[0])

    def _distribution(self, probability: float) -> EstimatedCdf:
        if probability not in self._distributions:
            self._distributions[probability] = self.averages.distribution(probability)
        return self._distributions[probability]

    def quantile_limit(
        self, probability: float, level: float, end: int, near: tuple[float, float]
    ) -> float:
        """The least t at which the opposite limit for P(X <= t) reaches `probability`.

        `near` is the estimate and a first guess.
        """
        points = self.support(probability)
        if self._only_column is None:
            chance = self._chance_limit(probability, 1 - level, 1 - end, near[0])
        else:
            chance = partial(_binomial_limit, *self._only_column, 1 - level, 1 - end)
        fewest = min(random.size for random in self.random.values())
        is_likely_open = fewest < _wilks_size(probability, level, end)
        start = (near[0], math.inf if end else -math.inf) if is_likely_open else near
        first, last, crossing = first_reaching(points, chance, probability, start)
        if not any(isinstance(each, Parametric) for each in self.random.values()):
            return float(points[last if end else first])
        if last == 0 or (last == 1 and not end):  # nothing is known below the first step
            return float(points[0])
        if math.isinf(near[0]) and math.isfinite(crossing):  # a life that never failed
            last, crossing = first_reaching(points, chance, probability, (crossing, crossing))[1:]
            # Each point of the grid holds the chance of a cell, which ends half a step later.
            return crossing + float(points[last] - points[max(last - 1, 0)]) / 2
        # A fit's grid may be coarse beside its error, so the limit is measured from the estimate.
        estimated = partial(self._estimated, probability)
        centre = first_reaching(points, estimated, probability, (near[0], near[0]))[2]
        if math.isinf(centre):
            return crossing
        is_positive = min(near[0], crossing, centre) > 0  # the grid's steps grow with its values
        return crossing * near[0] / centre if is_positive else near[0] + crossing - centre

    def _chance_limit(
        self, probability: float, level: float, end: int, estimate: float
    ) -> Callable[[float], float]:
        """One limit for P(X <= t), as a function of a t near the quantile's `estimate`."""
        anchor: list[tuple[float, OneSide]] = []

        def chance(threshold: float) -> float:
            """The limit at one threshold.

            The extra observation's shares change slowly, so they are found again only after a long
            step.
            """
            solution = self._below(probability, threshold)
            step = abs(threshold - anchor[0][0]) if anchor else math.inf
            if not just_above(step) < _NEAR * abs(threshold - estimate):
                anchor[:] = [(threshold, self._side(solution, end))]
            side = replace(anchor[0][1], probabilities=solution, shared=anchor[0][1].sharings)
            return float(self._limit_at(side)(np.array([[level]]))[0, 0])

        return chance

    @cached_property
    def _only_column(self) -> tuple[Floats, Dirichlet] | None:
        """If the system is just one input of exact, ungrouped values: those, and their weights."""
        root = unnamed(self.observations.system.root)
        if root.function != "draw":
            return None
        name = self.observations.slot(root.draw)[0]
        random = self.random.get(name)
        if not isinstance(random, Dirichlet):
            return None
        values, *paired = self.averages.observations.samples[name].distinct.values()
        return None if paired else (values, random)

    def _below(self, probability: float, threshold: float) -> Solution:
        functional = Functional(np.array([max(threshold, _BELOW_ALL_FINITE)]))
        return self._distribution(probability).solve(functional)

    def _estimated(self, probability: float, threshold: float) -> float:
        weights = {name: random.weights[:, None] for name, random in self.random.items()}
        return float(self._below(probability, threshold).evaluate(weights)[0, 0])

    def needed(self, probability: float, level: float, end: int) -> int | None:
        """How many independent observations of each part would close a quantile's open limit."""
        points = self.support(probability)
        if len(points) < 2:
            return None
        solution = self._below(probability, float(points[-2 if end else 0]))
        side, levels = self._side(solution, 1 - end), np.array([[1 - level]])

        def excess(size: int) -> float:
            """The log of the chance that may lie beyond the data, over what the quantile allows."""
            sizes = {name: max(size, random.size) for name, random in self.random.items()}
            chance = self._limit_at(replace(side, samples=self.resized(sizes).random))(levels)[0, 0]
            ratio = (1 - chance) / (1 - probability) if end else chance / probability
            return math.log(max(ratio, 1e-300))

        low, high = math.floor(min(each.size for each in self.random.values())), _MOST_NEEDED
        size = max(_wilks_size(probability, level, end), low + 1)
        for step in count():
            found = excess(size)
            low, high = (size, high) if found > 0 else (low, size)
            if high - low <= 1 + high // 1000:
                break
            size = round(size * math.exp(found))  # that chance falls about as 1/size
            if step > _GUIDED_STEPS:
                size = round(math.sqrt(low * high))
            size = min(max(size, low + 1), high - 1)
        return high if high < _MOST_NEEDED else None


def _binomial_limit(
    values: Floats, random: Dirichlet, level: float, end: int, threshold: float
) -> float:
    """Clopper and Pearson's limit for P(X <= t), to which the rule reduces for a single input."""
    place = int(np.searchsorted(values, just_above(threshold), side="right"))
    below = random.size * random.weights[:place].sum() + end
    above = random.size * random.weights[place:].sum() + 1 - end
    if below == 0 or above == 0:
        return float(above == 0)
    return float(betaincinv(below, above, level))


def _wilks_size(probability: float, level: float, end: int) -> int:
    """The least sample size whose extreme value is a limit for the quantile (Wilks 1941)."""
    within, miss = (probability, 1 - level) if end else (1 - probability, level)
    return math.ceil(math.log(miss) / math.log(min(within, 1 - 1e-16)) - 1e-9)
