"""A base and a variant as one estimator, so that each resample serves them both."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.queues.replay.estimators import QueueEstimator
from resamp.queues.replay.samples import JointSample, Orders, TraceBatch

_MARKS = ("", "'")  # after the names of the base's inputs, and of the variant's


@dataclass(frozen=True, eq=False)
class BothSides:
    """A queue and its variant as one estimator, so that each resample serves them both.

    An `Estimator` of 2Q quantities: Q of the base's, and then the same of the variant's.
    """

    sides: tuple[QueueEstimator, QueueEstimator]
    columns: tuple[Ints, Ints]  # which of each side's own quantities they are
    shared: Mapping[str, str]  # a variant's input -> the base's with the same rows

    @property
    def seed(self) -> int:
        return self.sides[0].seed

    @property
    def replays(self) -> bool:
        return all(side.replays for side in self.sides)

    @property
    def replayed(self) -> Bools:
        return np.repeat([side.replays for side in self.sides], len(self.columns[0]))

    @property
    def cost(self) -> float:
        return sum(side.cost for side in self.sides)

    @property
    def run_cost(self) -> float:
        return sum(side.run_cost for side in self.sides)

    @property
    def rows(self) -> int:
        return sum(side.rows for side in self.sides)

    @cached_property
    def samples(self) -> Sequence[JointSample]:
        """The samples of both queues, with those that hold the same rows joined into one."""
        joined = list(self.sides[0].samples)
        for own in self.sides[1].samples:
            twins = {self.shared.get(name) for name in own.columns}
            same = [s for s in joined if twins & set(s.columns) and s.size == own.size]
            columns = {name: values for sample in same for name, values in sample.columns.items()}
            columns |= {name + _MARKS[1]: values for name, values in own.columns.items()}
            whole = replace(own, columns=columns, block=max(s.block for s in [own, *same]))
            joined = [*(sample for sample in joined if sample not in same), whole]
        return joined

    def label(self, sample: JointSample) -> str:
        """A sample's name for the user, in which an input that both sides have stands once."""
        repeats = {name + _MARKS[1] for name in sample.columns}
        return "+".join(name for name in sample.columns if name not in repeats)

    def on(self, traces: TraceBatch, orders: Orders | None = None) -> Floats:
        return self._of_both(traces, orders, lambda side, own, rows: side.on(own, rows or None))

    def once(self, traces: TraceBatch, orders: Orders, seed: int) -> Floats:
        return self._of_both(traces, orders, lambda side, own, rows: side.once(own, rows, seed))

    def winsorized(self, estimates: Floats, axis: int) -> Floats:
        pairs = zip(self.sides, np.split(estimates, 2, axis=-1), strict=True)
        return np.concatenate([side.winsorized(half, axis) for side, half in pairs], axis=-1)

    def _of_both(
        self,
        traces: TraceBatch,
        orders: Orders | None,
        run: Callable[[QueueEstimator, TraceBatch, Orders], Floats],
    ) -> Floats:
        halves = []
        for side, mark, columns in zip(self.sides, _MARKS, self.columns, strict=True):
            names = [name for sample in side.samples for name in sample.columns]
            own = TraceBatch(traces.values, {name: traces.spans[name + mark] for name in names})
            rows = {name: orders[name + mark] for name in names} if orders else {}
            halves.append(run(side, own, rows)[..., columns])
        return np.concatenate(halves, axis=-1)
