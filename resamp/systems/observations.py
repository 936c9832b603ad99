"""A system with its samples in hand, and the bootstrap's resamples of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats, Ints, is_binary
from resamp.core.errors import InputError
from resamp.core.streams import new_seed, stream
from resamp.systems.formula.shapes import unnamed
from resamp.systems.formula.tree import Draw, Node, walk
from resamp.systems.samples.build import system_sample
from resamp.systems.samples.censored import CensoredSample
from resamp.systems.samples.exact import SortedSample
from resamp.systems.samples.fitted import FittedSample
from resamp.systems.system import System

Slot = tuple[str, int]  # a sample or known input, and a part: one independent pick
_ORDINAL = ("draw", "constant", "node", "kth")
_ROWS_PER_THRESHOLD = 50  # about where pooling begins to pay


@dataclass(frozen=True, eq=False)
class Observations:
    system: System
    samples: Mapping[str, SortedSample]
    with_replacement: bool = False  # may parts that share a sample take the same row?
    is_population: bool = False  # the rows are all there is, so there is no sampling error
    has_unseen_rows: bool = False  # some were added, and the formula takes its limit at those

    @classmethod
    def draw(cls, system: System, rng: np.random.Generator) -> "Observations":
        """The measured values and, for each population, `n` fresh draws."""
        seed = new_seed(rng)
        return cls(system, {name: system_sample(system, name, seed) for name in system.samples})

    @cached_property
    def parts(self) -> dict[str, list[int]]:
        return self.system.parts()

    @property
    def has_known(self) -> bool:
        return len(self.samples) < len(self.parts)

    @cached_property
    def _is_one_timing(self) -> bool:
        """Whether the system is just one column of times, which 0s and 1s do not make a test."""
        root = unnamed(self.system.root)
        given = self.system.inputs[root.draw.input] if root.function == "draw" else None
        if given is None or given.counts is not None:
            return False
        return bool(given.unit and (given.file or given.is_derived))

    def least(self, name: str) -> float:
        """The least value that an input shows: its first bin's edge, or its distribution's."""
        given, sample = self.system.inputs[name], self.samples.get(self.system.sample_of[name])
        if sample is None:
            return given.population.support[0]
        if given.values is not None and isinstance(sample, CensoredSample):
            return float(given.values.min())
        return float(sample.distinct[name].min())

    def is_pass_or_fail(self, name: str) -> bool:
        """Whether an input is taken to be always 0 or 1."""
        sample = self.samples.get(self.system.sample_of[name])
        if sample is None:
            atoms = self.system.inputs[name].population.atoms
            return atoms is not None and set(atoms[0].tolist()) <= {0, 1}
        values = sample.distinct[name]
        are_trials = values[-1] in (0, 1) and is_binary(values)
        return are_trials and sample.is_exact and not self._is_one_timing

    def success_run(self, name: str) -> float:
        """The number of trials, if all came out alike, or of lives, if none ended. Otherwise 0."""
        sample = self.samples[name]
        if isinstance(sample, CensoredSample):
            return sample.failure_free_run
        is_run = len(sample.counts) == 1 and all(map(self.is_pass_or_fail, sample.distinct))
        return float(sample.independent * is_run)

    def pooled(self, thresholds: Floats) -> "Observations":
        """The observations with long life tables shortened to what these thresholds need.

        That is done only where nothing matters but the order of the thresholds among the lives.
        """
        pooled = {
            name: CensoredSample(
                {key: table.pooled(thresholds) for key, table in sample.tables.items()},
                sample.groups,
            )
            for name, sample in self.samples.items()
            if isinstance(sample, CensoredSample)
            and not sample.has_bins
            and sample.table.entries is None
            and np.isfinite(sample.table.low[0])
            and len(sample.table.counts) > _ROWS_PER_THRESHOLD * (len(thresholds) + 10)
        }
        if not pooled or any(node.function not in _ORDINAL for node in walk(self.system.root)):
            return self
        for name, sample in pooled.items():
            sample.serial = self.samples[name].serial
        return replace(self, samples={**self.samples, **pooled})

    def with_unseen_rows(self, samples: Mapping[str, SortedSample]) -> "Observations":
        """The system on samples with rows added. Their weights stand for the populations."""
        return replace(self, samples=samples, with_replacement=True, has_unseen_rows=True)

    def with_fits_known(self) -> "Observations":
        """The system with each fitted distribution as a known input, in place of its grid.

        Paired fits keep theirs, and so does a life that never failed.
        """
        inputs, samples = dict(self.system.inputs), dict(self.samples)
        for name, sample in self.samples.items():
            if isinstance(sample, FittedSample) and name in inputs and not sample.never_failed:
                fitted = sample.fit.distribution
                inputs[name] = replace(inputs[name], values=None, n=None, distribution=fitted)
                del samples[name]
        return replace(self, system=replace(self.system, inputs=inputs), samples=samples)

    @property
    def fitted(self) -> dict[str, FittedSample]:
        return {name: each for name, each in self.samples.items() if isinstance(each, FittedSample)}

    def supposing_failures(self) -> "Observations":
        """The system with one failure of each fitted life that had none."""
        changed = {n: s.supposing_a_failure() for n, s in self.fitted.items() if s.never_failed}
        return replace(self, samples={**self.samples, **changed}) if changed else self

    def slot(self, draw: Draw) -> Slot:
        return self.system.sample_of[draw.input], draw.part

    def copies(self, node: Node | None = None) -> dict[str, int]:
        """The samples whose parts under `node` must take different rows, and how many parts."""
        parts = self.parts if node is None else self.system.parts(node)
        samples = self.samples if self.system.has_units and not self.with_replacement else {}
        shared = [name for name, sample in samples.items() if sample.has_units]
        return {name: len(parts[name]) for name in shared if len(parts.get(name, ())) > 1}

    def require_enough_rows(self, node: Node | None = None) -> None:
        for name, parts in self.copies(node).items():
            if parts > self.samples[name].size:
                raise InputError(
                    f"{parts} parts share this sample, and an unbiased estimate needs a different "
                    f"observation for each, but there are only {self.samples[name].size}. Measure "
                    "more, or accept the bias of estimator: {method: plugin}.",
                    ("inputs", self.system.samples[name][0]),
                )

    def resampled_weights(
        self, rng: np.random.Generator, count: int, batch: int
    ) -> Iterator[dict[str, Floats]]:
        """Each sample's (distinct rows, batch) bootstrap weights, until there are `count`."""
        seed = new_seed(rng)
        streams = {name: stream(seed, name) for name in self.samples}
        for start in range(0, count, batch):
            sets = min(batch, count - start)
            yield {name: s.resample(streams[name], sets) for name, s in self.samples.items()}

    def resampled(self, rng: np.random.Generator) -> "Observations":
        seed = new_seed(rng)
        samples = {name: s.resampled(stream(seed, name)) for name, s in self.samples.items()}
        return replace(self, samples=samples)

    def weights(self, rows: Mapping[str, Ints]) -> dict[str, Floats]:
        return {name: self.samples[name].weights(picked) for name, picked in rows.items()}

    def redrawn(self, rng: np.random.Generator) -> "Observations":
        """Fresh samples: draws from each population, for which measured data stand in."""
        system, draws, resamples = self.system, new_seed(rng), new_seed(rng)
        samples = {
            name: sample.resampled(stream(resamples, name))
            if name in system.measured
            else system_sample(system, name, draws)
            for name, sample in self.samples.items()
        }
        return replace(self, samples=samples)
