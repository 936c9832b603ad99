"""The protocol through which `inference` sees any model, and the abilities a model may add.

A model estimates Q quantities of one kind at once: the thresholds of a curve, say, or the
stations of a queue. It has m independent samples; paired inputs count as one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol, TypeGuard, TypeVar

import numpy as np

from resamp.core.arrays import Bools, Floats, Ints
from resamp.core.errors import Notice
from resamp.inference.types import Interval, Request

Ability = TypeVar("Ability")
OUTWARD = np.array([[-1.0], [1.0]])  # from an estimate to its lower limit, and to its upper
LimitAt = Callable[[Floats], Floats]  # (K, Q) one-sided levels to (K, Q) confidence limits


@dataclass(frozen=True, eq=False)
class Fit:
    """The estimates from the samples in hand, with each sample's part of their variance."""

    estimate: Floats  # (Q,)
    names: tuple[str, ...]  # (m,) the samples
    sizes: Ints  # (m,)
    # (Q, m) each sample's term of se²: var(h)/n, for its influence values h. 0 where n is 1.
    terms: Floats
    skewness: Floats  # (Q, m) of h, with divisor n; 0 where h is constant
    kurtosis: Floats  # (Q, m) of h, with divisor n, 3 for a normal; 0 where h is constant
    mc_error: Floats  # (Q,) the error of the computation, or of an estimator's random picks
    is_probability: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)  # what the truth cannot pass
    naive_se: Floats | None = None  # (Q,) queues only: sd(U)/√n, as if U were independent
    inflation: Floats | None = None  # (m,) the factor on each term for serial correlation or drift
    can_resample: bool = True  # censored, grouped and fitted samples have no bootstrap
    draws: float = np.inf  # the random combinations behind the estimates, if they were sampled

    @cached_property
    def widened(self) -> "Fit":
        """The fit with each serially dependent sample at its effective size."""
        if self.inflation is None:
            return self
        sizes = np.maximum(np.rint(self.sizes / self.inflation), 1).astype(np.int64)
        return replace(self, sizes=sizes, terms=self.terms * self.inflation, inflation=None)

    @cached_property
    def se(self) -> Floats:
        """(Q,) the standard error, `mc_error` included."""
        return np.asarray(np.sqrt(self.terms.sum(axis=1) + self.mc_error**2))


@dataclass(frozen=True, eq=False)
class Replicates:
    """The same estimates on B bootstrap resamples."""

    estimate: Floats  # (B, Q)
    se: Floats | None  # (B, Q), where asked for
    # (Q,) what the replicates estimate: the truth if the samples were the population. It differs
    # from `Fit.estimate` for copies drawn without replacement.
    centre: Floats
    naive_se: Floats | None = None  # (B, Q) queues only


class Model(Protocol):
    """What every interval method needs: estimates, and the same on bootstrap resamples."""

    def fit(self) -> Fit:
        """The estimates; computed once."""
        ...

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        """`count` bootstrap replicates. `with_se` does not change which resamples are drawn."""
        ...

    def resampled(self, rng: np.random.Generator) -> "Model":
        """This model on one bootstrap resample, for the inner level of a calibration."""
        ...


@dataclass(frozen=True, eq=False)
class FitOnly:
    """A model that is never resampled: it has no samples, or its limits come by another way."""

    given: Fit

    @classmethod
    def known(
        cls, estimate: Floats, error: Floats, bounds: tuple[float, float] = (-np.inf, np.inf)
    ) -> "FitOnly":
        """With no sampled input, the only uncertainty is the error of the computation."""
        none = np.zeros((len(error), 0))
        return cls(Fit(estimate, (), np.zeros(0, np.int64), none, none, none, error, bounds=bounds))

    def fit(self) -> Fit:
        return self.given

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        raise TypeError("this model has no resamples")

    def resampled(self, rng: np.random.Generator) -> Model:
        raise TypeError("this model has no resamples")


@dataclass(frozen=True, eq=False)
class Limits:
    """An interval method's confidence limits, at any level.

    `at` maps (K, Q) levels p to (K, Q) limits that lie above the truth with chance p. So a 90%
    interval is at(0.05) to at(0.95). A limit may be infinite, or NaN where it is undefined.
    """

    at: LimitAt
    used: Sequence[str]  # (Q,) the method's name, for `interval_used`
    notices: Sequence[Sequence[Notice]] = ()  # (Q,) or empty; worded without the quantity's name
    upper_at: LimitAt | None = None  # for upper limits, where `at` serves only for lower ones
    from_percentiles: bool = False  # of the replicates, so a high level needs many of them
    from_parameters: bool = False  # of fits, which may leave doubt though the estimate has no se

    def of_end(self, end: int) -> LimitAt:
        """For the lower (0) or the upper (1) end of an interval."""
        return self.upper_at if end and self.upper_at else self.at

    def intervals(
        self, request: Request, levels: Mapping[int, Floats] | None = None
    ) -> list[Interval]:
        """Each quantity's interval, at the request's levels or else at these for each end."""
        count = len(self.used)
        ends = np.array([[-np.inf] * count, [np.inf] * count])
        wanted = {end: np.full(count, level) for end, level in (levels or request.levels).items()}
        if self.upper_at is None:
            ends[list(wanted)] = self.at(np.array(list(wanted.values())))
        else:
            for end, level in wanted.items():
                ends[end] = self.of_end(end)(level[None])[0]
        rows = zip(*ends.tolist(), self.used, self.notices or [()] * count, strict=True)
        return [Interval(lower, upper, used, tuple(notes)) for lower, upper, used, notes in rows]


def offers(model: object, ability: Callable[..., Ability]) -> TypeGuard[Ability]:
    """Whether a model has the members of one of the protocols below.

    `isinstance` would tell that too, but works out the protocol's members again on each call.
    """
    return all(hasattr(model, name) for name in _members(ability))


@cache
def _members(protocol: object) -> list[str]:
    return [name for name in vars(protocol) if not name.startswith("_")]


class OwnRule(Protocol):
    """A model that brings its own rule for `interval.method: auto`.

    `inference` does the rest: sides, levels, calibration, bounds, degenerate data and quantiles.
    """

    def auto_limits(self, rng: np.random.Generator, resamples: int | None) -> Limits:
        """`resamples` is the user's `interval.resamples`, if given."""
        ...


class Extrapolating(Protocol):
    """A model that can say what a value beyond a sample's range would do."""

    def unseen(self) -> Floats:
        """(2, Q, m) the greatest downward and upward influence of such a value; never negative."""
        ...


class PartlyFitted(Protocol):
    """A model in which some samples may be fitted distributions."""

    @property
    def has_fits(self) -> bool: ...

    def parameter_draws(self) -> tuple[Bools, Floats]:
        """(m,) which are, and (2, B, Q) the estimates under draws of their parameters: those for
        the lower limit, and those for the upper."""
        ...


class MaybeAveraged(Protocol):
    """A model whose one quantity may be a function of several means."""

    @property
    def is_of_averages(self) -> bool: ...

    def averaged_limits(self, seed: int) -> Limits:
        """Its default limits, if so."""
        ...


class Nested(Protocol):
    """A model that draws both levels of a calibration at once, which is faster."""

    def nested(self, rng: np.random.Generator, outer: int, inner: int) -> tuple[Replicates, Floats]:
        """`outer` replicates, and (outer, inner, Q) estimates on resamples of each one's data."""
        ...


class Repeatable(Protocol):
    """A model whose estimator picks at random, and can be rerun on the same samples."""

    def experiments(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, Q) independent `simple` estimates."""
        ...


def influence_moments(influence: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """A sample's `terms`, `skewness` and `kurtosis`, from (K, Q) influence values.

    `counts` (K,) says how many observations have each value.
    """
    n = counts.sum()
    weights = counts / n
    mean = weights @ influence
    centred = influence - mean
    squares = centred * centred
    second = weights @ squares
    # Rounding in a constant h must not pass for variance.
    flat = second <= 1e-26 * (second + mean * mean)
    scale = np.where(flat, 1.0, second)
    squares /= scale
    # In place: with long samples, a fresh array costs more than the arithmetic.
    skewness = weights @ np.multiply(squares, centred, out=centred) / np.sqrt(scale)
    kurtosis = weights @ np.square(squares, out=squares)
    term = second / max(n - 1, 1)
    term[flat] = skewness[flat] = kurtosis[flat] = 0.0
    return term, skewness, kurtosis
