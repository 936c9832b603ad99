"""The mean and covariance of two values of a node that may share draws, and their algebra.

Covariances are carried instead of mixed moments, and both an event's chance and its complement's,
so that neither a large sample nor a rare event loses digits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resamp.core.arrays import TIE_TOLERANCE, Floats
from resamp.systems.variance.scheme import Chances

Array = NDArray[Any]  # real, or complex for a Fourier transform


class NotExact(Exception):
    """A part of the system has no closed form or quadrature, and must be simulated."""


@dataclass(frozen=True)
class Transform:
    """The function of a node's value y whose moments are wanted.

    With no points, y itself. With one, whether y is above it. With more, the part of each cell
    between neighbouring points that lies below y.
    """

    points: tuple[float, ...] = ()
    tie_is_above: bool = False

    def of(self, values: Floats) -> Floats:
        """The function at each of these values, along a new last axis."""
        values, points = values[..., None], np.array(self.points)
        if len(points) > 1:
            return np.asarray(np.clip((values - points[:-1]) / np.diff(points), 0, 1))
        if not len(points):
            return values
        slack = TIE_TOLERANCE * np.abs(points)
        above = values >= points - slack if self.tie_is_above else values > points + slack
        return np.asarray(above, dtype=np.float64)

    def before(self, factor: float, shift: float = 0.0) -> "Transform":
        """This function of factor × y + shift, as one of y. A negative factor reverses it."""
        points = np.array(self.points) - shift
        points[np.abs(points) <= TIE_TOLERANCE * abs(shift)] = 0.0
        return Transform(
            tuple(np.sort(points / factor).tolist()), self.tie_is_above != (factor < 0)
        )


VALUE = Transform()


class Moments(NamedTuple):
    """The mean of a `Transform` of a node, and its covariance between two values of that node."""

    mean: Array  # (..., G), the same for both values
    rest: Array  # 1 − mean
    cov: Array  # (..., G, G) between the first value's observations and the second's

    @classmethod
    def of(cls, mean: Array, cov: Array | None = None) -> "Moments":
        return cls(mean, 1 - mean, np.zeros((len(mean), len(mean))) if cov is None else cov)

    def complement(self) -> "Moments":
        return Moments(self.rest, self.mean, self.cov)

    def turned(self) -> "Moments":
        """The moments for −y, from those for y."""
        return Moments(self.rest[::-1], self.mean[::-1], self.cov[::-1, ::-1])

    def shared(self, chance: float) -> "Moments":
        """The moments if the two values covary so with this chance, and else are independent."""
        return self._replace(cov=chance * self.cov)

    def mixed(self, other: "Moments", chance: float) -> "Moments":
        """The mixture that is `other` with this chance. The two must have the same means."""
        return self._replace(cov=(1 - chance) * self.cov + chance * other.cov)


class Factor(NamedTuple):
    """The moments of one independent argument of a node, or of several copies of one.

    For copies, `pair` is that of one shared copy, and `overlap` the chances that 0, 1, ... are
    shared.
    """

    pair: Moments
    overlap: Chances | None = None

    @property
    def copies(self) -> int:
        return 1 if self.overlap is None else len(self.overlap) - 1


def fold(
    state: Moments, factors: Sequence[Factor], step: Callable[[Moments, Moments], Moments]
) -> Moments:
    """Combine independent arguments' moments in turn, by `step`.

    Copies are mixed over how many are shared, by Horner's rule.
    """
    for pair, overlap in factors:
        if overlap is None:
            state = step(state, pair)
            continue
        apart, all_shared, weight = pair.shared(0), state, overlap[0]
        for chance in overlap[1:]:
            all_shared, weight = step(all_shared, pair), weight + chance
            state = step(state, apart).mixed(all_shared, chance / weight if weight else 0.0)
    return state


def plus(a: Moments, b: Moments) -> Moments:
    return Moments.of(a.mean + b.mean, a.cov + b.cov)


def times(a: Moments, b: Moments) -> Moments:
    """The moments of a product of two independent numbers, events or Fourier transforms."""
    width = a.cov.shape[1]  # a real transform keeps half of its columns
    cov = a.cov * (b.cov + np.outer(b.mean, b.mean[:width]))
    cov += b.cov * np.outer(a.mean, a.mean[:width])
    return Moments(a.mean * b.mean, a.rest + a.mean * b.rest, cov)


def chosen(test: Moments, a: Moments, b: Moments) -> Moments:
    """The moments of a value that is `a` if the event `test` happens, and otherwise `b`."""
    yes, no, gap = test.mean[0], test.rest[0], a.mean - b.mean
    cov = test.cov[0, 0] * (np.outer(gap, gap) + a.cov + b.cov) + yes**2 * a.cov + no**2 * b.cov
    return Moments(yes * a.mean + no * b.mean, yes * a.rest + no * b.rest, cov)
