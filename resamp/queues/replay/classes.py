"""Runs the simulator on resampled times, for a network with classes of customer.

A class's customers have no place in the order of another's rows, and a user's next request depends
on the last one's response. So nothing is replayed in order: each time is drawn from its sample.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from itertools import product

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.errors import InputError
from resamp.core.streams import stream
from resamp.core.targets import Target
from resamp.queues.censoring import even_quantiles
from resamp.queues.layout import TOTAL, Station
from resamp.queues.network import Network
from resamp.queues.replay.samples import Orders, TraceBatch
from resamp.queues.replay.statistics import measure, statistic
from resamp.queues.simulation.draws import BLOCK, GAP, input_for
from resamp.queues.simulation.event_loop import OUTCOME, SERVED, SERVICE, WAIT
from resamp.queues.simulation.events import event_logs
from resamp.queues.simulation.run_length import needed_warmup

# In steps of the recurrence for a mean. They only set numbers of resamples.
_VISIT_COST, _RUN_COST = 90, 5e5
_KEPT_UNIFORMS = 2**24  # a limit on memory: 128 MB


class ClassRuns:
    """Estimates the targets of a queue with classes, by simulating on draws from its samples."""

    def __init__(
        self, network: Network, targets: Sequence[Target], censored: Collection[str]
    ) -> None:
        self.network, self.targets, self._censored = network, targets, censored
        layout = network.layout
        self.stations = layout.names if layout.is_one_visit else [*layout.names, TOTAL]
        self._warmup = needed_warmup(network) if not network.overloaded else 0.0

    def cost(self, customers: Mapping[str, int]) -> float:
        visits = self._measured(max(customers.values())).stop * float(self.network.visits.sum())
        return _RUN_COST + _VISIT_COST * visits

    def estimates(self, traces: TraceBatch, orders: Orders, seed: int) -> Floats:
        """(1, traces, Q) the targets from one run on each trace, on common random numbers.

        `orders` gives only the length of the run.
        """
        network, customers = self.network, len(next(iter(orders.values())))
        measured = self._measured(customers)
        uniforms = _uniforms(seed, customers)
        found = []
        for trace in range(traces.count):
            samples = {name: self._sorted(name, traces[name][:, trace]) for name in orders}
            # Where a resample is overloaded, only an end to the arrivals lets everyone leave.
            draws = _Draws(samples, uniforms, network.layout.gaps, 2 * measured.stop)
            logs = defaultdict(list)
            for row, log in event_logs(network.layout, network.size_classes, draws, measured):
                logs[row].append(log[[SERVICE, WAIT, OUTCOME]])
            found.append(self._statistics(logs))
        return np.array([found])

    def _measured(self, customers: int) -> range:
        warmup = int(min(self._warmup, customers))
        return range(warmup, warmup + customers)

    def _sorted(self, name: str, column: Floats) -> Floats:
        if name not in self._censored:
            return np.sort(column)
        if name in self.network.layout.patiences:
            return even_quantiles(column)
        return np.sort(column[~np.signbit(column)])

    def _statistics(self, logs: Mapping[int, list[Floats]]) -> list[float]:
        layout = self.network.layout

        @cache
        def visits(rows: tuple[int, ...]) -> dict[str, Floats]:
            parts = [log for row in rows for log in logs[row]] or [np.empty((3, 0))]
            sizes, waits, outcomes = np.concatenate(parts, axis=1) if parts[1:] else parts[0]
            if not layout.sheds:
                return {"response": sizes + waits, "wait": waits, "lost": np.zeros(1)}
            served = outcomes == SERVED
            return {
                "response": (sizes + waits)[served],
                "wait": waits[served],
                "lost": 1.0 - served,
            }

        found = []
        for target, place in product(self.targets, range(len(self.stations))):
            own = visits(tuple(layout.log_rows(target.customer_class, place)))
            if not len(own["wait"]):
                raise _nobody_served(target.customer_class, self.stations[place])
            found.append(statistic(target, own[measure(target)][:, None]).item())
        return found


class _StratifiedUniforms:
    """Streams of uniform numbers. Each round of `customers` is an even grid, in a random order."""

    def __init__(self, seed: int, customers: int) -> None:
        self._customers = customers
        # A long round fills many blocks, and shuffling it costs more than simulating one.
        kept = max(_KEPT_UNIFORMS // customers, 1)
        self._round = lru_cache(maxsize=kept)(partial(_shuffled_grid, seed, customers))

    def block(self, stage: str, purpose: int, number: int) -> Floats:
        """The stream's `BLOCK` numbers that follow its first `number` blocks."""
        start, stop, size = number * BLOCK, (number + 1) * BLOCK, self._customers
        parts = [
            self._round(stage, purpose, index)[max(start - index * size, 0) : stop - index * size]
            for index in range(start // size, (stop - 1) // size + 1)
        ]
        return np.concatenate(parts)


def _shuffled_grid(seed: int, size: int, stage: str, purpose: int, index: int) -> Floats:
    return (stream(seed, "classes", stage, purpose, index).permutation(size) + 0.5) / size


@lru_cache(maxsize=1)  # every batch of resamples asks for the same ones
def _uniforms(seed: int, customers: int) -> _StratifiedUniforms:
    return _StratifiedUniforms(seed, customers)


@dataclass
class _Draws:
    """A simulation's gaps and service times, drawn from one trace's sorted samples."""

    samples: Mapping[str, Floats]  # sorted
    uniforms: _StratifiedUniforms
    gaps: Collection[str]  # the inputs whose streams of arrivals end
    most_arrivals: int
    _blocks: dict[tuple[str, int], int] = field(default_factory=lambda: defaultdict(int))

    def block(self, station: Station, purpose: int) -> Floats:
        number = self._blocks[station.name, purpose]
        self._blocks[station.name, purpose] += 1
        name = input_for(station, purpose)
        if purpose == GAP and name in self.gaps and number * BLOCK > self.most_arrivals:
            return np.full(BLOCK, np.inf)
        chances = self.uniforms.block(station.name, purpose, number)
        if name is None:
            return chances
        return self.samples[name][(chances * len(self.samples[name])).astype(np.intp)]


def _nobody_served(customer_class: str | None, station: str) -> InputError:
    who = "nobody" if customer_class is None else f'nobody of the class "{customer_class}"'
    return InputError(
        f"in some runs {who} is served at {station}: they are lost, or more urgent customers keep "
        "the servers busy. Add servers, or use qsim with many customers.",
        ("queue",),
    )
