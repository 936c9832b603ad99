"""Samples that stand for a system's future ones, and what `estimate` would make of them."""

from functools import cache, cached_property

import numpy as np
from scipy.special import expit

from resamp.core.arrays import Floats
from resamp.core.inputs import Input
from resamp.inference.allocation.width import Dependence, LimitsAtSizes
from resamp.inference.model import Fit
from resamp.systems.estimators.estimation import Estimation, Estimator
from resamp.systems.estimators.extended import Extended
from resamp.systems.estimators.unseen import Unseen
from resamp.systems.functional import Functional, Solution
from resamp.systems.observations import Observations
from resamp.systems.ranges import is_indicator
from resamp.systems.samples.build import system_sample
from resamp.systems.samples.exact import SortedSample
from resamp.systems.system import System

# Log odds that cut a population into cells: of 1.5% in its middle, and out to 1e-9 in each tail.
_EDGES = 1.5 * np.sinh(np.linspace(-3.3, 3.3, 161))
_UNITS = 10**6  # that those cells share; only their proportions matter


class StandIns:
    """Samples that stand in for measurements not yet taken, to forecast a plan's precision.

    A pilot sample stands for itself, and a population is spread evenly over its quantiles.
    """

    def __init__(self, system: System, seed: int) -> None:
        self.system, self.seed = system, seed
        self.inputs = {s: [system.inputs[n] for n in names] for s, names in system.samples.items()}
        self.pilots = {name: system_sample(system, name, seed) for name in system.measured}
        # 0 for a population
        self.pilot_sizes = np.array(
            [self.pilots[s].size if s in self.pilots else 0 for s in self.inputs]
        )

    def fitted(self, sizes: tuple[int, ...], functional: Functional) -> tuple[Fit, Floats]:
        """The fit, were all observations independent, and the influence of unseen values."""
        observations = Observations(self.system, self._independent(sizes))
        return self._fit(observations, functional), Unseen(observations, self.seed).influence(
            functional
        )

    def dependence(self, sizes: tuple[int, ...], functional: Functional) -> Dependence | None:
        """What the pilots' groups and serial correlation do, if they have any."""
        if not any(pilot.form or pilot.serial for pilot in self.pilots.values()):
            return None
        samples = self._independent(sizes)
        plain = self._fit(Observations(self.system, samples), functional)
        real = self._fit(Observations(self.system, samples | self.pilots), functional).widened
        extra = np.maximum(real.terms[0] - plain.terms[0], 0) * (plain.sizes - 1)
        return Dependence(extra, real.sizes / plain.sizes)

    def test_solution(self) -> Solution | None:
        """The mean of a system of tests, with rows for unseen outcomes. None if it is no such
        system, has copies that must be different units, or cannot be solved exactly."""
        extended = self._extended
        if extended.observations.copies() or not is_indicator(extended.observations):
            return None
        solution = extended.averages.solve(Functional())
        return None if solution.error.any() else solution

    def limits(self, functional: Functional) -> LimitsAtSizes:
        """The distribution-free limits, had the samples come out in the same proportions."""
        extended = self._extended
        worth = np.array([float(each.size) for each in extended.random.values()])
        worth /= [each.size * each.inflation for each in extended.observations.samples.values()]
        estimate = self._fit(extended.observations, functional).estimate

        @cache
        def at(sizes: tuple[int, ...], end: int, level: float) -> tuple[Floats, Floats]:
            resized = extended.resized(
                dict(zip(self.inputs, (worth * sizes).tolist(), strict=True))
            )
            levels = np.full((1, len(functional)), level)
            return estimate, resized.limits(functional).of_end(end)(levels)[0]

        return at

    @cached_property
    def _extended(self) -> Extended:
        samples = {
            name: self.pilots[name] if name in self.pilots else _in_cells(given[0])
            for name, given in self.inputs.items()
        }
        return Extended(Observations(self.system, samples), self.seed)

    def _independent(self, sizes: tuple[int, ...]) -> dict[str, SortedSample]:
        samples = {}
        for (sample, given), size in zip(self.inputs.items(), sizes, strict=True):
            columns = {
                i.name: i.population.ppf((np.arange(size) + 0.5) / size)
                if i.values is None
                else i.values
                for i in given
            }
            samples[sample] = SortedSample(columns, given[0].counts)
        return samples

    def _fit(self, observations: Observations, functional: Functional) -> Fit:
        return Estimation(observations, Estimator("plugin"), self.seed).model(functional).fit()


def _in_cells(given: Input) -> SortedSample:
    edges = np.concatenate([[0], expit(_EDGES), [1]])
    values, weights = given.population.atoms or (
        given.population.ppf((edges[1:] + edges[:-1]) / 2),
        np.diff(edges),
    )
    return SortedSample({given.name: values}, _UNITS * weights)
