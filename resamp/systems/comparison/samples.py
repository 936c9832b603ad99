"""The samples of two systems, joined row by row wherever they hold the same measurements."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse only when that is used

from resamp.core.arrays import Floats, Ints, is_binary, tie_slack
from resamp.core.errors import InputError
from resamp.core.inputs import Input
from resamp.inference.diagnostics.serial import SerialDependence, serial_dependence, strongest
from resamp.inference.intervals.thresholds import FEWEST_CONSTANT
from resamp.systems.functional import Solution
from resamp.systems.observations import Observations
from resamp.systems.pairing import ordered_series
from resamp.systems.samples.build import sample_of, system_sample
from resamp.systems.samples.exact import SortedSample
from resamp.systems.system import System

_VARIANT = "{} (variant)"


@dataclass(frozen=True, eq=False)
class Side:
    """One system's observations, and where they lie in the joint samples."""

    observations: Observations
    joint_sample: Mapping[str, str]  # of each of its own samples
    joint_column: Mapping[str, str]  # of each of its sampled inputs
    rows: Mapping[str, Ints]  # for each of its samples, its row at each of the joint sample's

    def on(self, joint: Mapping[str, SortedSample]) -> "Side":
        """The same system with other rows, whose weights stand for the populations."""
        samples = {}
        for name, inputs in self.observations.system.samples.items():
            whole = joint[self.joint_sample[name]]
            columns = {each: whole.distinct[self.joint_column[each]] for each in inputs}
            samples[name] = SortedSample(columns, whole.counts)
            samples[name].has_units = False
        observations = self.observations.with_unseen_rows(samples)
        rows = {name: sample.row_of for name, sample in samples.items()}
        return replace(self, observations=observations, rows=rows)

    def own_weights(self, joint: Mapping[str, Floats]) -> dict[str, Floats]:
        named = self.joint_sample.items()
        return {own: self._sums[own] @ joint[name] for own, name in named if name in joint}

    @cached_property
    def _sums(self) -> dict[str, Any]:
        return {
            name: scipy.sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
            for name, rows in self.rows.items()
        }


@dataclass(frozen=True, eq=False)
class JointSolution:
    """One side's `Solution`, as a function of the joint samples' weights."""

    solution: Solution
    side: Side
    joint: Mapping[str, SortedSample]

    def evaluate(self, weights: Mapping[str, Floats]) -> Floats:
        return self.solution.evaluate(self.side.own_weights(weights))

    def influence(self) -> Mapping[str, Floats]:
        return self._influence

    def tangent(self, weights: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
        values, slopes = self.solution.tangent(self.side.own_weights(weights))
        return values, self._spread(slopes)

    @cached_property
    def _influence(self) -> dict[str, Floats]:
        return self._spread(self.solution.influence())

    def _spread(self, slopes: Mapping[str, Floats]) -> dict[str, Floats]:
        """The side's slopes on the joint samples' rows; 0 on a sample that it does not use."""
        side, count = self.side, len(self.solution.estimate)
        own = {
            name: slopes[each].take(side.rows[each], axis=0)
            for each, name in side.joint_sample.items()
        }
        return {
            name: own[name] if name in own else np.zeros((len(sample.counts), count))
            for name, sample in self.joint.items()
        }


@dataclass(frozen=True, eq=False)
class JointSamples:
    """Independent samples, each with the columns that the base and the variant take from it."""

    samples: Mapping[str, SortedSample]
    sides: tuple[Side, Side]
    apart: Sequence[str]  # inputs with the same measurements that could not be joined

    def is_unchanged(self, name: str) -> bool:
        """Whether both sides use this sample, with the same values."""
        columns = set(self.samples[name].distinct)
        return all(columns <= set(side.joint_column.values()) for side in self.sides)

    @cached_property
    def input_of(self) -> dict[str, str]:
        """Each column's input, by the name that its side gives it."""
        return {column: i for side in self.sides for i, column in side.joint_column.items()}

    def success_run(self, name: str) -> float:
        """The length of a joint sample's success run, or 0 if it is none.

        Paired trials on which the sides have always agreed are a run too.
        """
        sample = self.samples[name]
        runs, records = [0.0], []
        for side in self.sides:
            observations = side.observations
            owns = [own for own, joint in side.joint_sample.items() if joint == name]
            runs += map(observations.success_run, owns)
            inputs = [i for own in owns for i in observations.system.samples[own]]
            trials = filter(observations.is_pass_or_fail, inputs)
            records.append({i: sample.distinct[side.joint_column[i]] for i in trials})
        ours, theirs = records
        agree = ours.keys() != theirs.keys() and any(
            i != j and np.array_equal(ours[i], theirs[j]) for i, j in product(ours, theirs)
        )
        are_trials = all(map(is_binary, sample.distinct.values()))
        return float(sample.independent) if agree and are_trials else max(runs)

    @property
    def are_constant_counts(self) -> bool:
        """Whether both sides are measured often, and never varied, as an instruction count does."""
        return all(
            own.samples
            and len(own.system.measured) == len(own.samples)
            and not own.has_known
            and not any(map(own.success_run, own.samples))
            and all(
                each.is_exact and len(each.counts) == 1 and each.size >= FEWEST_CONSTANT
                for each in own.samples.values()
            )
            for own in (side.observations for side in self.sides)
        )

    @property
    def is_shared(self) -> bool:
        base, variant = (set(side.joint_sample.values()) for side in self.sides)
        return bool(base & variant)


def observe(
    system: System, seed: int, tests: int, base: Observations | None = None
) -> Observations:
    """The samples of a system whose populations have been drawn. Those of `base` are reused.

    `tests` is how many samples the two sides have in all, which share one chance of a false alarm.
    """

    def sample(name: str) -> SortedSample:
        first, *paired = system.samples[name]
        given = system.inputs[first]
        is_held = base and not paired and base.system.samples.get(name) == system.samples[name]
        if base and is_held and _are_equal(given, base.system.inputs[first]):
            return base.samples[name]
        found = system_sample(system, name, seed, tests)
        if given.distribution is not None:  # draws have no order
            found.serial = None
        return found

    return Observations(system, {name: sample(name) for name in system.samples})


def join(
    ours: Observations, theirs: Observations, shared: Mapping[str, str], seed: int
) -> JointSamples:
    """Join the samples of a base and a variant, row by row where they hold the same measurements.

    `shared` gives, for inputs of the variant (`theirs`), the base's input with the same rows.
    """
    base, variant = ours.system, theirs.system
    samples, apart = dict(ours.samples), []
    names: dict[str, str] = {}
    columns: dict[str, str] = {}
    for name, inputs in variant.samples.items():
        serial = theirs.samples[name].serial
        renamed = {i: replace(variant.inputs[i], name=_VARIANT.format(i)) for i in inputs}
        columns |= {i: given.name for i, given in renamed.items()}
        twins = {i: shared[i] for i in inputs if shared.get(i) in base.inputs}
        if partner := _partner(base, twins, names):
            same = {
                i: t
                for i, t in twins.items()
                if _are_equal(renamed[i], base.inputs[t])
                and (i == t or not ours.is_pass_or_fail(t))  # two columns may agree by chance
            }
            added = [given for i, given in renamed.items() if i not in same]
            held = [base.inputs[i] for i in base.samples[partner]]
            whole = _joined(held, added, seed) if added else samples[partner]
            if whole is not None and len(whole.row_of) == len(theirs.samples[name].row_of):
                found = [samples[partner].serial, serial]
                if (changes := _changes(base, variant, (partner, name), seed)) is not None:
                    found = [serial_dependence(changes, len(base.measured))]
                samples[partner] = _with_order(whole, *found)
                names[name] = partner
                columns |= same
                continue
        apart += list(twins)
        names[name] = _VARIANT.format(name) if name in ours.samples else name
        samples[names[name]] = _with_order(sample_of([*renamed.values()], seed, series=()), serial)

    def side(own: Observations, sample: Mapping[str, str], column: Mapping[str, str]) -> Side:
        rows = {name: _rows(each, samples[sample[name]]) for name, each in own.samples.items()}
        return Side(own, sample, column, rows)

    sampled = {i: i for inputs in base.samples.values() for i in inputs}
    first = side(ours, {name: name for name in ours.samples}, sampled)
    return JointSamples(samples, (first, side(theirs, names, columns)), apart)


def _with_order(joint: SortedSample, *found: SerialDependence | None) -> SortedSample:
    """The sample, with the strongest of these dependences on its order."""
    joint = copy(joint)
    joint.serial = strongest(found)
    return joint


def _changes(base: System, variant: System, names: tuple[str, str], seed: int) -> Floats | None:
    """The variant less the base, row by row, if they are different columns that were paired.

    Only these are tested for order. A drift that both sides share cancels, and their difference
    may drift though neither side shows it.
    """
    sides = list(zip((base, variant), names, strict=True))
    inputs = [system.inputs[each] for system, name in sides for each in system.samples[name]]
    if len({given.origin for given in inputs}) == 1 or any(
        given.distribution or given.counts is not None or given.groups is not None
        for given in inputs
    ):
        return None
    ours, theirs = (ordered_series(system, name, seed) for system, name in sides)
    if not (ours and theirs):
        return None
    change = theirs[0] - ours[0]
    is_rounding = np.ptp(change) <= tie_slack(np.abs(ours[0]).max())
    return None if is_rounding else change


def _partner(base: System, twins: Mapping[str, str], taken: Mapping[str, str]) -> str | None:
    """The base's sample that holds these inputs, unless the two sides pair them differently."""
    partners = {base.sample_of[twin] for twin in twins.values()}
    return partners.pop() if len(partners) == 1 and partners.isdisjoint(taken.values()) else None


def _are_equal(first: Input, second: Input) -> bool:
    parts = ("values", "upper", "counts", "groups", "entry", "fit", "shape")
    return all(np.array_equal(getattr(first, part), getattr(second, part)) for part in parts)


def _joined(base: list[Input], added: list[Input], seed: int) -> SortedSample | None:
    """One sample of the base's columns and the added ones.

    It is None if the sides read the rows in different ways, such as with a fit and without.
    """
    if (base[0].groups is None) != (added[0].groups is None):
        return None
    try:
        return sample_of([*base, *added], seed, series=())
    except InputError:
        return None


def _rows(own: SortedSample, joint: SortedSample) -> Ints:
    rows = np.empty(len(joint.counts), np.int64)
    rows[joint.row_of] = own.row_of
    return rows
