"""The variance of an estimated probability to first order, from its exact slopes.

This serves a system of tests that `Quadrature` cannot factor, such as a fault tree with shared
events. A simulation would seldom see its top event.
"""

import numpy as np

from resamp.core.arrays import Floats
from resamp.systems.functional import Solution
from resamp.systems.variance.scheme import Computed, Sizes


class FirstOrder:
    """A first-order variance, with the methods of a `Calculator`.

    The solution's samples have rows for their unseen outcomes.
    """

    route = "first_order"

    def __init__(self, solution: Solution) -> None:
        self.probability = float(solution.estimate[0])
        influence = {name: values[:, 0] for name, values in solution.influence().items()}
        samples = solution.observations.samples
        self.weights = {name: float(s.shares @ influence[name] ** 2) for name, s in samples.items()}
        # The square of the most that one observation, seen or not, could do per unit of weight.
        self.effects = np.array([np.abs(influence[name]).max() ** 2 for name in samples])

    def variance(self, sizes: Sizes, error: float) -> Computed:
        return Computed(float(self.shares(sizes, error)[:, 0].sum()))

    def shares(self, sizes: Sizes, error: float) -> Floats:
        return np.outer([weight / sizes[name] for name, weight in self.weights.items()], [1, 0])

    def expectation(self) -> Computed:
        return Computed(self.probability)
