"""The quantities on which a queue and its variant are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from resamp.core.arrays import Ints
from resamp.core.executors import Executor
from resamp.core.targets import Target
from resamp.inference.comparisons.contrasts import Pair
from resamp.inference.types import Quantity
from resamp.queues.layout import TOTAL
from resamp.queues.replay.observed import ObservedNetwork

Sides = tuple[ObservedNetwork, ObservedNetwork]


@dataclass(frozen=True, eq=False)
class QueuePair(Pair):
    """A queue and its variant, compared at the stations that they share and end to end."""

    sides: Sides
    targets: Sequence[Target]
    executor: Executor

    @cached_property
    def quantities(self) -> list[Quantity]:
        names = [name for name in self.sides[0].layout.names if name in self.sides[1].layout.names]
        return [Quantity(*pair) for pair in product(self.targets, [*names, TOTAL])]

    def places(self, stations: Sequence[str]) -> Ints:
        """Each compared quantity's index among one side's estimates at these `stations`.

        Those estimates are by target and then by station, and the last station is the total.
        """
        at = {name: index for index, name in enumerate(stations)} | {TOTAL: len(stations) - 1}
        starts = {target: index * len(stations) for index, target in enumerate(self.targets)}
        return np.array([starts[q.target] + at[str(q.station)] for q in self.quantities])
