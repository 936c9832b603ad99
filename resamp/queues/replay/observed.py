"""A queue network with its observations: their load, dependence, and the estimator they allow."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.errors import InputError
from resamp.core.inputs import Input
from resamp.core.limits import require_memory
from resamp.core.streams import stream
from resamp.core.targets import Target
from resamp.queues import censoring
from resamp.queues.diagnostics import (
    LEVEL,
    DependenceTests,
    block_length,
    dependence,
    error_of_mean,
)
from resamp.queues.layout import Layout
from resamp.queues.network import Network
from resamp.queues.replay.classes import ClassRuns
from resamp.queues.replay.estimators import QueueEstimator, ReplayEstimator, SteadyStateEstimator
from resamp.queues.replay.network import NetworkReplay
from resamp.queues.replay.samples import JointSample, measured
from resamp.queues.replay.subnetwork import Subnetwork, split
from resamp.queues.simulation.pilot import with_losses_measured
from resamp.queues.simulation.run_length import relaxation_times

# A replay in order must expect 3 + ln(stations) visitors at each station. The chance that some
# station gets none is then below e^-3, or 5%.
_FEWEST_VISITORS = 3
_STAND_INS = 4096  # a judgement: the draws that stand for a known distribution in a resample's run
_RUN_VISITS, _LONG_RUN_VISITS = 50_000, 1_000_000  # a limit on the time that a high load takes
_FEWEST_OF_A_CLASS = 1000  # a judgement: its customers in a resample's run
_MOST_VISITS = 2e7  # in one run
# Standard errors from a load to 1: the 1.5 within which `auto` was seen to fall short (see
# docs/methods/queue-intervals.md), and a margin that is a judgement.
_SAFE_MARGIN = 2.5


@dataclass(frozen=True, eq=False)
class ObservedNetwork:
    """A queue network with its inputs, each either observed or a known distribution."""

    layout: Layout
    inputs: Mapping[str, Input]
    paired: Sequence[Sequence[str]]
    seed: int
    allow_replay: bool = True

    @cached_property
    def network(self) -> Network:
        distributions = censoring.distributions(self.layout, self.inputs)
        return with_losses_measured(Network(self.layout, distributions))

    @property
    def least_patient(self) -> "ObservedNetwork | None":
        """The network if all who outlast the last observed patience give up then.

        None if no censored patience leaves anyone beyond its last time.
        """
        ended = {
            name: censoring.ending_at_last_time(self.inputs[name])
            for name in self.layout.patiences
            if censoring.open_end(self.inputs[name])
        }
        return replace(self, inputs={**self.inputs, **ended}) if ended else None

    @cached_property
    def parts(self) -> list[Subnetwork]:
        return split(self.network)

    @cached_property
    def why_no_replay(self) -> str | None:
        """Why the samples cannot be replayed in order, if they cannot."""
        if self.layout.classes:
            return "the customers are of classes"
        return next(filter(None, map(self._why_no_replay, self.parts)), None)

    @property
    def replays(self) -> bool:
        return self.allow_replay and self.why_no_replay is None

    @cached_property
    def drawn(self) -> list[str]:
        """The inputs with no value for each customer, which a replay assigns at random."""
        names = [name for name in self.layout.patiences if self.inputs[name].upper is not None]
        if self.replays:
            names += [name for part in self.parts for name in self._without_rows(part)]
        return list(dict.fromkeys(names))

    @property
    def customers(self) -> int:
        """How many customers the data stand for: the trace, or else the smallest sample."""
        sizes = {name: s.size for s in measured(self.samples) for name in s.columns}
        own = [
            n for name, n in sizes.items() if name in self.layout.traffic and name not in self.drawn
        ]
        return min(own or sizes.values(), default=_LONG_RUN_VISITS)

    @cached_property
    def samples(self) -> list[JointSample]:
        groups = {
            name: rows for group in self.paired for rows in self._rows(group) for name in rows
        }
        members = dict.fromkeys(tuple(groups.get(name, [name])) for name in self.inputs)
        return [self._sample(names) for names in members]

    @cached_property
    def _in_order(self) -> dict[str, Floats]:
        """The exact values of each input that has a row for each customer, as measured."""
        found = {}
        for name, given in self.inputs.items():
            is_censored = given.upper is not None and name in self.layout.patiences
            if given.values is not None and given.counts is None and not is_censored:
                found[name] = np.asarray(censoring.exact_rows(given).values)
        return found

    @cached_property
    def dependent(self) -> dict[str, DependenceTests]:
        """The inputs that fail the tests of independence, at a family-wise level of `LEVEL`."""
        observed = self._in_order
        found = {name: dependence(rows, LEVEL / len(observed)) for name, rows in observed.items()}
        return {name: result for name, result in found.items() if result}

    @cached_property
    def in_blocks(self) -> list[JointSample]:
        """The samples, each with the block length that its serial dependence calls for."""
        lengths = (
            [
                block_length(_exact(rows))
                for name, rows in s.columns.items()
                if name in self.dependent
            ]
            for s in self.samples
        )
        pairs = zip(self.samples, lengths, strict=True)
        return [replace(sample, block=max(found, default=1)) for sample, found in pairs]

    def replay(self, targets: Sequence[Target]) -> NetworkReplay | ClassRuns:
        censored = [name for name, given in self.inputs.items() if given.upper is not None]
        if self.layout.classes:
            return ClassRuns(self.network, targets, censored)
        return NetworkReplay(self.parts, targets, self.drawn, censored)

    def estimator(self, targets: Sequence[Target], *, blocks: bool = False) -> QueueEstimator:
        replay, samples = self.replay(targets), self.in_blocks if blocks else self.samples
        if self.replays and isinstance(replay, NetworkReplay):
            self._require_room(max(sample.size for sample in samples))
            return ReplayEstimator(replay, samples, self.seed)
        return SteadyStateEstimator(replay, samples, self.seed, *self._run_lengths)

    def near_overload(self) -> Iterator[tuple[str, float, float, int]]:
        """Each station whose true load may be 1 or more, given the error in its estimate.

        Gives its name, its load, the load's standard error, and how many times the data would
        settle it.
        """
        loads, errors = self.network.lasting_loads, self._load_errors()
        for name, load, error in zip(self.layout.names, loads, errors, strict=True):
            if name in self.network.overloaded or not load > 0 or not error:
                continue
            if (margin := -math.log(load) / error) < _SAFE_MARGIN:
                yield name, load, load * error, math.ceil((1.2 * _SAFE_MARGIN / margin) ** 2)

    def _load_errors(self) -> Floats:
        """The standard error of the logarithm of each load, by the delta method."""
        means, loads = self.network.means, self.network.open_loads
        squares = np.zeros(len(loads))
        usable = (loads > 0) & np.isfinite(loads)
        for sample in measured(self.in_blocks):
            influence = np.zeros((sample.size, np.count_nonzero(usable)))
            for name in (name for name in sample.columns if means.get(name)):
                moved = self.layout.open_loads(
                    {**means, name: means[name] * 1.0001}, self.network.served
                )
                slopes = np.log(moved[usable] / loads[usable]) / math.log(1.0001)
                is_exact = ~np.signbit(sample.columns[name])
                errors = (sample.columns[name] / means[name] - 1) * is_exact / is_exact.mean()
                influence += np.outer(errors, slopes)
            squares[usable] += np.square([error_of_mean(x, sample.block) for x in influence.T])
        return np.sqrt(squares)

    def _why_no_replay(self, part: Subnetwork) -> str | None:
        if len(part.gaps) > 1:
            return f"the arrivals at {_names(part, part.entries)} merge, on no common clock"
        inputs = [self.inputs[name] for name in part.layout.traffic]
        # A log's bursts matter more than any other order, so they are kept whatever else is drawn.
        if (gaps := self.inputs[part.gaps[0]]).from_timestamps and gaps.name in self.dependent:
            inputs = [gaps]
        if counted := [given.name for given in inputs if given.counts is not None]:
            return f"{counted[0]} has counts, with no order to replay"
        sizes = {given.name: len(by_row(given)) for given in inputs if given.values is not None}
        known = [given for given in inputs if given.values is None]
        if varying := [g.name for g in known if g.population.variance > 0 or not sizes]:
            return f"{varying[0]} is a distribution, with no order to replay"
        if len(set(sizes.values())) > 1:
            listed = ", ".join(f"{name} {size:,}" for name, size in sizes.items())
            return f"the samples have different lengths ({listed})"
        rare = part.reached * max(sizes.values()) < _FEWEST_VISITORS + math.log(len(part.members))
        if (rare := rare & (part.reached < 1 - 1e-9)).any():
            return f"too few of the customers would reach {_names(part, np.flatnonzero(rare))}"
        return None

    def _without_rows(self, part: Subnetwork) -> Iterator[str]:
        inputs = [self.inputs[name] for name in part.inputs]
        rows = next(len(by_row(given)) for given in inputs if given.values is not None)
        for given in inputs:
            if given.values is None:
                if given.population.variance > 0:
                    yield given.name
            elif given.name not in self._in_order or len(by_row(given)) != rows:
                yield given.name

    def _rows(self, group: Sequence[str]) -> list[list[str]]:
        """Split a group of paired inputs into those that do have the same rows."""
        alike: dict[tuple[int, bytes], list[str]] = {}
        for name in (name for name in group if name in self.inputs):
            given = self.inputs[name]
            counts = b"" if given.counts is None else given.counts.tobytes()
            alike.setdefault((len(by_row(given)), counts), []).append(name)
        return list(alike.values())

    def _sample(self, names: Sequence[str]) -> JointSample:
        first = self.inputs[names[0]]
        if first.values is None:
            return self._known(first)
        if len(names) == 1 and first.from_timestamps and not self.replays:
            return JointSample({first.name: first.values})
        return JointSample({name: by_row(self.inputs[name]) for name in names})

    def _known(self, given: Input) -> JointSample:
        distribution = given.population
        draws = distribution.sample(stream(self.seed, "known", given.name), _STAND_INS)
        if given.name in self.drawn:  # no long run follows, so the stand-ins must be even
            draws = distribution.ppf((np.arange(_STAND_INS) + 0.5) / _STAND_INS)
        # A mean sets a load. A patience's far tail hardly matters, and must not move the rest.
        if given.name in self.layout.traffic and math.isfinite(distribution.mean) and draws.any():
            draws = draws * (distribution.mean / draws.mean())
        if self.replays and given.name not in self.drawn:  # it is a constant
            rows = max(len(by_row(g)) for g in self.inputs.values() if g.values is not None)
            draws = np.full(rows, distribution.mean)
        return JointSample({given.name: draws}, known=distribution)

    @cached_property
    def _run_lengths(self) -> tuple[int, int]:
        """The customers to simulate for one resample, and for each long run of the estimate."""
        sizes = [sample.size for sample in measured(self.samples)]
        visits = self._visits
        least = max(2000, 4 * max(sizes, default=0), self._to_reach_everywhere)
        self._require_room(least)
        if not self.network.lasting_loads.max() < 1:  # no length is enough
            return int(least), int(least)
        memory = float(relaxation_times(self.network).sum())
        short = max(least, min(200 * memory, _RUN_VISITS / visits.sum()))
        # The estimate's own error should be a twentieth of what the smallest sample leaves.
        wanted = max(20_000, 150 * min(sizes, default=0), 1000 * memory)
        return int(short), int(max(short, min(wanted, _LONG_RUN_VISITS / visits.sum())))

    @property
    def _visits(self) -> Floats:
        """Each station's mean number of visits by a customer of its own part of the network."""
        if self.layout.classes:
            return self.network.visits
        return np.concatenate([part.visits for part in self.parts])

    @property
    def _to_reach_everywhere(self) -> float:
        """The customers that a run needs for each class to be seen at each station."""
        if not self.layout.classes:
            return 20 / min(float(part.reached.min()) for part in self.parts)
        rarest = min(self.network.class_shares.values())
        reached = float((self.network.visits / self.layout.returns).min())
        return max(_FEWEST_OF_A_CLASS / rarest, 20 / (rarest * reached))

    def _require_room(self, customers: float) -> None:
        visits = customers * float(self._visits.sum())
        are_chains = not self.layout.classes and all(part.is_chain for part in self.parts)
        if visits > _MOST_VISITS and not are_chains:
            raise InputError(
                f"one run would need about {visits:.2g} visits, as the trace is very long, or "
                "customers go round very often or some station or class is very rare. Use part of "
                "the trace, simplify the routing, or use qsim.",
                ("queue",),
            )
        require_memory(500 * visits, f"replaying {visits:,.0f} visits", ("inputs",))


def by_row(given: Input) -> Floats:
    """An input's value for each row of its log, with counts expanded.

    Timestamps give no first gap, so the mean stands there.
    """
    assert given.values is not None
    values = censoring.signed(given)
    if given.counts is not None:
        return np.repeat(values, given.counts.astype(np.int64))
    return np.insert(values, 0, values.mean()) if given.from_timestamps else values


def _exact(column: Floats) -> Floats:
    return np.asarray(column[~np.signbit(column)])


def _names(part: Subnetwork, stations: Ints) -> str:
    return " and ".join(part.layout.names[index] for index in stations)
