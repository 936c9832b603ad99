"""Tests whether a formula is monotone in an input, with the other inputs at random values."""

from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats, tied
from resamp.core.streams import stream
from resamp.systems.formula.changes import Baseline
from resamp.systems.formula.signs import input_signs
from resamp.systems.formula.tree import walk
from resamp.systems.observations import Observations

_CONTEXTS, _STEPS, _PARTS = (
    64,
    32,
    2,
)  # limits on work: a formula's turning points are few and far apart
_RISING = ("draw", "constant", "node", "+", "kth", "exp", "log", "sqrt")


class Probe:
    """The range of each input of a system, and the direction in which it moves the system."""

    def __init__(self, observations: Observations, seed: int) -> None:
        self.observations, self.seed = observations, seed
        self.root = observations.system.root
        self.is_rising = all(node.function in _RISING for node in walk(self.root))  # by its form
        self._directions: dict[str, int] = {}

    @cached_property
    def constants(self) -> Floats:
        """The numbers in the formula; an even choice of them, if they are many."""
        found = np.unique([node.value for node in walk(self.root) if node.function == "constant"])
        return np.asarray(found[:: len(found) // _STEPS + 1])

    def ends(self, name: str) -> tuple[float, float]:
        """The least and the greatest value that an observed input may take.

        Pass-or-fail data stay 0 or 1, and data that are never negative stay so.
        """
        if self.observations.is_pass_or_fail(name):
            return 0.0, 1.0
        return 0.0 if self.observations.least(name) >= 0 else -np.inf, np.inf

    def direction(self, name: str) -> int:
        """1 if the system never falls as this input rises, -1 if it never rises, and else 0."""
        if self.is_rising:
            return 1
        if name not in self._directions:
            signs = self._signs[name]
            self._directions[name] = min(signs) if signs in ({1}, {-1}) else self._direction(name)
        return self._directions[name]

    @cached_property
    def _signs(self) -> dict[str, set[int]]:
        """For each input, the directions in which the formula's form says that it acts.

        Random values seldom meet the case in which a part of a large system decides it.
        """
        return input_signs(self.root)

    def _direction(self, name: str) -> int:
        sample = self.observations.samples[self.observations.system.sample_of[name]]
        values = sample.distinct[name][sample.rows_at(np.linspace(0, sample.size - 1, _STEPS))]
        near_constants = np.outer(self.constants, [0.999, 1, 1.001]).ravel()
        beyond = np.outer([-1, 1], np.abs(values).max() * np.array([1e-3, 0.1, 2, 10, 100]))
        points = np.concatenate([values, near_constants, beyond.ravel()])
        points = np.unique(points.clip(*self.ends(name)))
        signs: set[int] = set()
        for draw in sorted(draw for draw in self.root.draws if draw.input == name)[:_PARTS]:
            found = self._baseline.changed({draw: points[:, None]})
            found = np.broadcast_to(found, (len(points), _CONTEXTS))
            moves = ~tied(found[1:], found[:-1])
            signs |= set(np.where(found[1:] > found[:-1], 1, -1)[moves].tolist())
        if not signs and self._signs[name] == {1, -1}:
            return 0
        return 0 if len(signs) == 2 else signs.pop() if signs else 1

    @cached_property
    def _baseline(self) -> Baseline:
        """The formula on random values of every draw, each distinct row as likely as another."""
        observations, contexts = self.observations, {}
        for draw in self.root.draws:
            name, part = observations.slot(draw)
            rng = stream(self.seed, "probe", name, part)
            if name in observations.samples:
                contexts[draw] = rng.choice(
                    observations.samples[name].distinct[draw.input], _CONTEXTS
                )
            else:
                contexts[draw] = observations.system.inputs[name].population.sample(rng, _CONTEXTS)
        return Baseline(self.root, contexts, limits=True)
