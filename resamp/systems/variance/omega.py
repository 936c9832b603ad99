"""The chance and the covariance of each ω: a pattern of draws that two system values share."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats
from resamp.systems.stages import Stage
from resamp.systems.variance.scheme import Scheme, Sizes, overlap_chances


class Omega(NamedTuple):
    """One pattern ω of draws that two values of a system share, and their covariance under it."""

    shared: dict[str, int]  # how many draws of each sample
    probability: float
    moment: float  # the expected product of the two values
    covariance: float
    mc_error: float


def axes(scheme: Scheme) -> dict[str, int]:
    """The most draws of each sample that two values can share. A known input counts as one."""
    return scheme.copies | dict.fromkeys(scheme.known if scheme.drawn_chance else (), 1)


def omega_count(scheme: Scheme) -> int:
    return math.prod(most + 1 for most in axes(scheme).values())


def omegas(scheme: Scheme) -> list[dict[str, int]]:
    most = axes(scheme)
    counts = product(*(range(m + 1) for m in most.values()))
    return [dict(zip(most, each, strict=True)) for each in counts]


@dataclass(frozen=True, eq=False)
class OmegaTable:
    """The covariance for each pattern ω of shared draws, which gives the variance at any sizes."""

    scheme: Scheme
    covariances: Floats  # in the order of `omegas`
    errors: Floats

    def variances(self, sizes: Floats) -> Floats:
        """(B,) the variances at (B, K) sizes, which are in the order of the scheme's names."""
        blocks = np.array_split(sizes, 1 + len(sizes) * len(self.covariances) // 2**20)
        return np.concatenate([self.covariances @ self.chances(block) for block in blocks])

    def rows(self, sizes: Sizes, truth: float) -> list[Omega]:
        """Each pattern of shared draws with its chance at these sizes, the smallest first."""
        chances = self.chances(np.array([[sizes[name] for name in self.scheme.names]]))[:, 0]
        columns = (chances, self.covariances + truth**2, self.covariances, self.errors)
        rows = map(Omega, omegas(self.scheme), *columns)
        return sorted(rows, key=lambda r: (sum(r.shared.values()), [-c for c in r.shared.values()]))

    def chances(self, sizes: Floats) -> Floats:
        """(ω, B) the chance of each pattern of shared draws, at each of B sets of sizes."""
        scheme = self.scheme
        columns = dict(zip(scheme.names, sizes.T.astype(np.float64), strict=True))
        if scheme.stage is None:
            total = self._product([self._alone(name, columns) for name in scheme.copies])
        else:
            total = (1 - scheme.drawn_chance) * self._staged(scheme.stage, columns, False)
            if scheme.drawn_chance:
                total += scheme.drawn_chance * self._staged(scheme.stage, columns, True)
        return np.broadcast_to(total, (*total.shape[:-1], len(sizes))).reshape(-1, len(sizes))

    def _staged(self, stage: Stage, columns: dict[str, Floats], drawn: bool) -> Floats:
        most = axes(self.scheme)
        apart = self._product(
            [self._alone(name, columns) for name in stage.parts if name in most]
            + [self._staged(child, columns, drawn) for child in stage.children]
        )
        names = [name for name in self.scheme.beneath[stage.name] if name in most]
        shared = {name: most[name] if drawn or name in self.scheme.copies else 0 for name in names}
        same = self._product([self._exactly(name, count) for name, count in shared.items()])
        return apart + (same - apart) / columns[stage.name]

    def _alone(self, name: str, columns: dict[str, Floats]) -> Floats:
        if name not in self.scheme.copies:
            return self._exactly(name, 0)
        return self._along(name, overlap_chances(columns[name], self.scheme.copies[name]).T)

    def _exactly(self, name: str, count: int) -> Floats:
        return self._along(name, np.eye(axes(self.scheme)[name] + 1)[:, [count]])

    def _along(self, name: str, chances: Floats) -> Floats:
        return chances.reshape([len(chances) if a == name else 1 for a in axes(self.scheme)] + [-1])

    def _product(self, factors: list[Floats]) -> Floats:
        return math.prod(factors, start=np.ones([1] * (len(axes(self.scheme)) + 1)))
