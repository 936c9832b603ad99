"""A formula of random variables whose underlying normals share one correlation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.expressions import Expression
from resamp.euclid.formulas import evaluate
from resamp.euclid.numbers import Ban, BanArray
from resamp.euclid.variables.distributions import Lognormal, Normal
from resamp.euclid.variables.gaussian_forms import GaussianForm


@dataclass(frozen=True)
class Combination:
    """A formula of normal and lognormal variables, with its exact moments and its draws."""

    formula: Expression
    variables: Mapping[str, Normal | Lognormal]  # those that the formula uses
    constants: Mapping[str, Any]
    correlation: float
    degree: int
    noise_degree: int = 0  # Z = Z0 + Z1 eta + ..., up to this power

    @property
    def form(self) -> GaussianForm:
        size = len(self.variables)
        form: GaussianForm = self._of([GaussianForm.centred(place, size) for place in range(size)])
        return form

    @property
    def covariance(self) -> list[list[Ban]]:
        noise = Ban([1, 0] * self.noise_degree + [1], degree=self.degree)  # the variance of Z
        sds = [normal.sd for normal in self._normals]
        return [
            [noise * a * b * (1 if i == j else self.correlation) for j, b in enumerate(sds)]
            for i, a in enumerate(sds)
        ]

    def moments(self) -> tuple[Any, Any]:
        return self.form.moments(self.covariance)

    def sample(self, rng: np.random.Generator, size: int) -> Any:
        count = len(self.variables)
        independent = rng.standard_normal((size, self.noise_degree + 1, count))
        scores = independent @ _root(count, self.correlation).T
        return self._of(
            [
                normal.sd * BanArray(scores[..., place], degree=self.noise_degree)
                for place, normal in enumerate(self._normals)
            ]
        )

    @property
    def _normals(self) -> list[Normal]:
        return [v.log if isinstance(v, Lognormal) else v for v in self.variables.values()]

    def _of(self, deviations: list[Any]) -> Any:
        """The formula's value, given how far each underlying normal is from its mean."""
        names = dict(self.constants)
        for name, normal, deviation in zip(self.variables, self._normals, deviations, strict=True):
            value = deviation + normal.mean
            names[name] = value.exp() if isinstance(self.variables[name], Lognormal) else value
        return evaluate(self.formula, names, partial(Ban, degree=self.degree))


def _root(size: int, correlation: float) -> Floats:
    """The Cholesky factor of a matrix with one correlation between every pair.

    It is written out so that a correlation of 1 or -1 shares one Z exactly.
    """
    root, used = np.zeros((size, size)), 0.0
    for place in range(size):
        pivot = root[place, place] = math.sqrt(max(1 - used, 0))
        below = root[place + 1 :, place] = (correlation - used) / pivot if pivot else 0.0
        used += below**2
    return root
