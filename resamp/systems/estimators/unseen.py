"""What an observation a little beyond a sample's range would do to an estimate.

A small sample that shows no failure has a variance term of 0, yet its part may well fail.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from resamp.core.arrays import Floats, is_binary, just_above
from resamp.core.errors import InputError
from resamp.core.streams import stream
from resamp.systems.estimators.designs import random_design
from resamp.systems.formula.changes import Baseline
from resamp.systems.formula.tree import Draw
from resamp.systems.functional import Functional
from resamp.systems.observations import Observations

# Chosen by simulating coverage (docs/methods/intervals.md).
_MEAN_EXCESS = 1.25  # the mean excess over the extreme observation, in standard deviations
_FEWEST_COMBINATIONS, _MOST_COMBINATIONS, _MOST_CELLS = 64, 1024, 5 * 10**7  # limits on work


def beyond(values: Floats, shares: Floats, excesses: Floats) -> tuple[Floats, Floats]:
    """Values below the sample and above it. `excesses` are in units of that half's spread."""
    if is_binary(values):
        return np.zeros(len(excesses)), np.ones(len(excesses))
    order = np.argsort(values)
    middle = np.searchsorted(np.cumsum(shares[order]), [0.5 - 1e-12, 0.5 + 1e-12])
    offsets = values - values[order[middle]].mean()  # from the median
    below, above = (np.sqrt(2 * shares @ np.maximum(sign * offsets, 0) ** 2) for sign in (-1, 1))
    least = values.min()
    floor = 1e-6 * least if least >= 0 else -np.inf  # times stay positive
    return np.maximum(least - excesses * below, floor), values.max() + excesses * above


class Unseen:
    """The system's values on random combinations, with each input in turn set beyond its range."""

    def __init__(self, observations: Observations, seed: int) -> None:
        self.observations, self.seed = observations, seed
        cells = len(observations.system.inputs) * len(observations.system.root.draws)
        self.size = int(np.clip(_MOST_CELLS // cells, _FEWEST_COMBINATIONS, _MOST_COMBINATIONS))

    def influence(self, functional: Functional) -> Floats:
        """(2, Q, m) the most that one such observation lowers and raises each quantity, per
        unit of its weight in the sample. The samples are in the order of `observations.samples`."""
        samples, usual = self.observations.samples, _averages(self._usual, functional)
        found = np.zeros((2, len(functional), len(samples)))
        for column, name in enumerate(samples):
            changes = [_averages(values, functional) - usual for values in self._altered[name]]
            changes.append(np.zeros(len(functional)))
            parts = len(self.observations.parts[name])
            found[:, :, column] = -parts * np.min(changes, axis=0), parts * np.max(changes, axis=0)
        return found

    @cached_property
    def _draws(self) -> dict[Draw, Floats]:
        rng = stream(self.seed, "unseen")
        return random_design(self.observations, rng, self.size).draws(rng)

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self.observations.system.root, self._draws)

    @cached_property
    def _excesses(self) -> Floats:
        """An exponential tail, evenly sampled."""
        strata = stream(self.seed, "excesses").permutation(self.size) + 0.5
        return np.asarray(-_MEAN_EXCESS * np.log(strata / self.size))

    @cached_property
    def _usual(self) -> Floats:
        return self._sorted_values({})

    @cached_property
    def _altered(self) -> dict[str, list[Floats]]:
        return {name: list(self._with_extremes(name)) for name in self.observations.samples}

    def _with_extremes(self, name: str) -> Iterator[Floats]:
        """The system's sorted values with one draw of this sample beyond each end of its range.

        Parts that share the sample take turns to hold the extreme value.
        """
        parts = self.observations.parts[name]
        turn = np.arange(self.size) % len(parts)
        sample = self.observations.samples[name]
        for member, values in sample.distinct.items():
            for extreme in beyond(values, sample.shares, self._excesses):
                changed = {
                    draw: np.where(turn == number, extreme, self._draws[draw])
                    for number, part in enumerate(parts)
                    if (draw := Draw(member, part)) in self._draws
                }
                with suppress(InputError):  # a value at which the formula fails cannot occur
                    yield self._sorted_values(changed)

    def _sorted_values(self, changed: dict[Draw, Floats]) -> Floats:
        return np.sort(np.broadcast_to(self._baseline.changed(changed), self.size))


def _averages(ordered: Floats, functional: Functional) -> Floats:
    if functional.thresholds is None:
        return np.array([ordered.mean()])
    below = np.searchsorted(ordered, just_above(functional.thresholds), side="right") / len(ordered)
    return np.asarray(np.where(functional.above or False, 1 - below, below))
