"""An estimator's variance and bias for a mean or a probability, by quadrature or simulation."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.targets import Target
from resamp.systems.variance.omega import OmegaTable, omegas
from resamp.systems.variance.pairs import NotExact
from resamp.systems.variance.quadrature import Quadrature
from resamp.systems.variance.scheme import Computed, Coupling, Scheme, Sizes, sharing
from resamp.systems.variance.simulation import Simulation
from resamp.systems.variance.structure import Factorization

# For one, two and three grids, each twice as fine as the last: the weights that give the answer,
# and then measures of its error. Two grids remove an error in h² (Richardson), and three one in h
# too, as a threshold has.
_EXTRAPOLATIONS = (
    np.array([[1], [0]]),
    np.array([[-1, 4], [-3, 3]]) / 3,
    np.array([[1, -6, 8], [0, -1.5, 1.5], [0.5, -3, 2.5]]) / 3,
)
# The finest level -> the relative error at which it will do: about what a simulation would have.
_ACCEPTED = {2: 1e-3, 4: 5e-3}


class Calculator:
    """Computes an estimator's variance and bias at any sample sizes.

    The route (exact, quadrature or simulation) is chosen once, at `sizes`. Each `error` is the
    relative error at which a simulation aims.
    """

    def __init__(self, scheme: Scheme, target: Target, seed: int, sizes: Sizes) -> None:
        self.scheme, self.structure = scheme, Factorization(scheme)
        self.simulation = Simulation(scheme, target, seed)
        self._grids: list[Quadrature] = []
        try:
            self._choose_grids(target, scheme.couplings(sizes))
        except (NotExact, RecursionError):
            self._grids = []

    @property
    def route(self) -> str:
        return {0: "simulation", 1: "exact"}.get(len(self._grids), "quadrature")

    @property
    def has_table(self) -> bool:
        """Whether the covariance depends only on how many draws of each sample are shared."""
        return not self.scheme.is_biased and self.structure.copies_are_interchangeable()

    def variance(self, sizes: Sizes, error: float) -> Computed:
        if not self.scheme.names:
            return Computed(0.0)
        with suppress(NotExact):
            return self._moments(self.scheme.couplings(sizes))[1]
        return self.simulation.variance(sizes, error)

    def expectation(self, sizes: Sizes | None = None) -> Computed | None:
        """The estimate's expectation, or with no sizes the truth. None if it needs simulation."""
        with suppress(NotExact):
            endless = dict.fromkeys(self.scheme.names, math.inf)
            return self._moments(self.scheme.couplings(sizes or endless))[0]
        return None

    def bias(self, sizes: Sizes, error: float) -> Computed:
        if not self.scheme.is_biased:
            return Computed(0.0)
        expected, truth = self.expectation(sizes), self.expectation()
        if expected is None or truth is None:
            return self.simulation.plugin_bias(sizes, error)
        bias = expected.value - truth.value
        return Computed(bias if abs(bias) > 1e-13 * abs(truth.value) else 0.0, expected.error)

    def shares(self, sizes: Sizes, error: float) -> Floats:
        """(names, 2) the variance that would go if each sample were infinite, and its error."""
        with suppress(NotExact):
            variances = [
                self._moments(self.scheme.couplings({**sizes, **change}), finest=False)[1].value
                for change in [{}, *({name: math.inf} for name in self.scheme.names)]
            ]
            return np.outer(variances[0] - np.array(variances[1:]), [1, 0])
        return self.simulation.shares(sizes, error)

    def table(self, error: float) -> OmegaTable:
        scheme, rows = self.scheme, omegas(self.scheme)
        try:
            found = np.array([self._moments([(1.0, _exactly(scheme, row))])[1] for row in rows])
        except NotExact:
            whole = {name: len(self.simulation.parts[name]) for name in scheme.known}
            counts = [{name: c * whole.get(name, 1) for name, c in row.items()} for row in rows]
            found = self.simulation.covariances(counts, error)
        return OmegaTable(scheme, found[:, 0], found[:, 1])

    def _choose_grids(self, target: Target, couplings: list[tuple[float, Coupling]]) -> None:
        coarse = Quadrature(self.structure, target, 1)
        self._grids = [coarse]
        self._moments(couplings)
        if not coarse.used_a_grid:
            return
        for level, tolerance in _ACCEPTED.items():
            self._grids.append(Quadrature(self.structure, target, level))
            variance = self._moments(couplings)[1]
            if variance.error <= tolerance * variance.value:
                return
        raise NotExact

    def _moments(
        self, couplings: Sequence[tuple[float, Coupling]], *, finest: bool = True
    ) -> tuple[Computed, Computed]:
        """The estimate's expectation and variance, extrapolated over the grids."""
        if not self._grids:
            raise NotExact
        with np.errstate(all="ignore"):
            found = [
                sum(chance * np.array(grid.moments(coupling)) for chance, coupling in couplings)
                for grid in self._grids[: None if finest else 1]
            ]
        if not np.isfinite(np.array(found)).all():
            raise NotExact
        combined = _EXTRAPOLATIONS[len(found) - 1] @ np.array(found)
        (mean, variance), errors = combined[0].tolist(), np.abs(combined[1:]).max(axis=0).tolist()
        return Computed(mean, errors[0]), Computed(max(variance, 0.0), errors[1])


def _exactly(scheme: Scheme, shared: dict[str, int]) -> Coupling:
    overlap = {name: sharing(count, scheme.copies.get(name, 1)) for name, count in shared.items()}
    return Coupling(dict.fromkeys(scheme.known, sharing(0, 1)) | overlap)
