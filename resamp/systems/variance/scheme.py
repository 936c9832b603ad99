"""An estimator's sampling scheme: the chances that two values it averages share observations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats
from resamp.systems.stages import Stage, hierarchy, single_stage
from resamp.systems.system import System

# The size of each sample and stage. An infinite one adds no variance.
Sizes = Mapping[str, float]
Chances = tuple[float, ...]


class Computed(NamedTuple):
    """A computed value, with its numerical error."""

    value: float
    error: float = 0.0  # of the quadrature or the simulation; 0 for a closed form


@dataclass(frozen=True)
class Coupling:
    """The chances that two values of a system share draws, by sample and by stage."""

    overlap: Mapping[str, Chances]  # sample or known input -> chances of sharing 0, 1, ... draws
    same: Mapping[str, float] = field(default_factory=dict)  # stage -> chance of one element
    drawn: bool = False  # one element of a stage also means one draw of its known inputs
    replaced: Sizes = field(default_factory=dict)  # samples whose copies are drawn with replacement


@dataclass(frozen=True, eq=False)
class Scheme:
    """How an estimator picks a system's observations, and at which nodes it stores samples."""

    system: System
    method: str
    draws: int | None = None  # of the known inputs for each pick; None integrates them out

    @cached_property
    def stage(self) -> Stage | None:
        if self.method == "hierarchical":
            return hierarchy(self.system)
        return single_stage(self.system) if self.method == "simple" else None

    @cached_property
    def beneath(self) -> dict[str, frozenset[str]]:
        """For each stage (a node's stored sample), the samples and known inputs under it.

        Children come before their parents.
        """
        stages = self.stage.walk() if self.stage else ()
        return {s.name: frozenset(n for under in s.walk() for n in under.parts) for s in stages}

    @cached_property
    def copies(self) -> dict[str, int]:
        """How many copies of each sample's inputs the system has, and so draws in one pick."""
        parts = self.system.parts()
        return {name: len(parts[name]) for name in self.system.samples}

    @cached_property
    def known(self) -> list[str]:
        return [name for name, given in self.system.inputs.items() if given.is_known]

    @cached_property
    def names(self) -> list[str]:
        """Everything that has a size: the samples, then the stages."""
        return [*self.copies, *self.beneath]

    @property
    def is_biased(self) -> bool:
        return self.method == "plugin" and any(count > 1 for count in self.copies.values())

    @property
    def drawn_chance(self) -> float:
        """The chance that two picks of one stage element share their draws of the known inputs."""
        return 1 / self.draws if self.draws and self.stage and self.known else 0.0

    def least(self, name: str) -> int:
        """The smallest size of a sample or stage at which the estimator exists."""
        return 1 if self.method == "plugin" else self.copies.get(name, 1)

    def couplings(self, sizes: Sizes) -> list[tuple[float, Coupling]]:
        """How two of the system's values share draws at these sizes, as a mixture of couplings.

        The mixture is over whether they also share their draws of the known inputs.
        """
        replaced = {
            name: sizes[name]
            for name, count in self.copies.items()
            if self.method == "plugin" and count > 1 and sizes[name] < math.inf
        }
        overlap = dict.fromkeys(self.known, sharing(0, 1)) | {
            name: sharing(0, count)
            if name in replaced
            else tuple(overlap_chances(np.array([sizes[name]]), count)[0].tolist())
            for name, count in self.copies.items()
        }
        same = {name: 1 / sizes[name] for name in self.beneath}
        mixture = ((1 - self.drawn_chance, False), (self.drawn_chance, True))
        return [(p, Coupling(overlap, same, drawn, replaced)) for p, drawn in mixture if p > 0]


def sharing(count: int, parts: int) -> Chances:
    """The distribution of the number of shared draws, when it is surely `count`."""
    return tuple(float(c == count) for c in range(parts + 1))


def overlap_chances(sizes: Floats, parts: int) -> Floats:
    """(B, parts + 1) hypergeometric chances that two picks of `parts` from n share 0, 1, ..."""
    if parts == 1:
        return np.stack([1 - 1 / sizes, 1 / sizes], axis=1)
    n, shared = np.minimum(sizes, 1e100)[:, None], np.arange(parts, 0, -1)
    with np.errstate(divide="ignore"):  # P(c − 1) / P(c), which is 0 where n forces c on them
        steps = np.log(shared * np.maximum(n - 2 * parts + shared, 0) / (parts - shared + 1) ** 2)
    logs = np.concatenate([np.cumsum(steps, axis=1)[:, ::-1], np.zeros_like(n)], axis=1)
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))
