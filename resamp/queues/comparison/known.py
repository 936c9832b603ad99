"""Compares two queues with known inputs: by theory, or else on the same simulated customers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.inference.intervals.road import Caveats
from resamp.inference.model import FitOnly
from resamp.inference.types import Request
from resamp.queues.bootstrap.caveats import known_caveats
from resamp.queues.comparison.pair import QueuePair
from resamp.queues.divergence import is_unbounded, worst_value
from resamp.queues.layout import TOTAL
from resamp.queues.simulation.run import steady_state
from resamp.queues.simulation.run_length import BATCHES, design_run

_QUANTILE_ERROR = 0.001  # half of a histogram's bin, as a share of the quantile


@dataclass(frozen=True, eq=False)
class KnownPair(QueuePair):
    """Two queues to compare, whose inputs are all known distributions."""

    customers: int

    @cached_property
    def _states(self) -> tuple[Floats, Floats, Bools]:
        """Both steady states: (2, Q) values, (2, Q, batches) deviations and (2, Q) exactness."""
        count = len(self.quantities)
        values, deviations = np.full((2, count), np.nan), np.zeros((2, count, BATCHES))
        exact = np.ones((2, count), dtype=bool)
        stable = {row: s for row, s in enumerate(self.sides) if not s.network.overloaded}
        designs = [design_run(side.network, self.customers) for side in stable.values()]
        for row, side in stable.items():
            design = max(designs, key=lambda each: each.needed_warmup)
            state = steady_state(
                side.network, self.targets, side.seed, design=design, executor=self.executor
            )
            places = self.places([*side.layout.names, TOTAL])
            values[row], exact[row] = state.value.ravel()[places], state.exact.ravel()[places]
            deviations[row] = state.deviations.reshape(-1, BATCHES)[places]
        is_loss = [quantity.target.kind == "lost" for quantity in self.quantities]
        values[np.outer([not side.layout.sheds for side in self.sides], is_loss)] = 0.0
        worst = np.array([worst_value(quantity.target) for quantity in self.quantities])
        unbounded = [
            [is_unbounded(side.network, q.target, str(q.station)) for q in self.quantities]
            for side in self.sides
        ]
        return np.where(unbounded & np.isnan(values), worst, values), deviations, exact

    @property
    def estimates(self) -> Floats:
        return self._states[0]

    def side_caveats(self, side: int, request: Request) -> Caveats:
        values, _, exact = self._states
        network = self.sides[side].network
        return known_caveats(network, self.customers, self.quantities, values[side], exact[side])

    def contrast(self, coefficients: Floats) -> FitOnly:
        values, deviations, exact = self._states
        sampling = np.linalg.norm((coefficients[..., None] * deviations).sum(axis=0), axis=1)
        is_binned = np.array([q.target.kind == "quantile" for q in self.quantities])
        is_binned &= values[0] != values[1]
        errors = np.where(exact, 0.0, _QUANTILE_ERROR * values * is_binned)
        error = np.hypot(sampling, np.hypot(*(coefficients * errors)))
        return FitOnly.known((coefficients * values).sum(axis=0), error)
