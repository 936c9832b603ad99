"""A life distribution fitted by maximum likelihood, with the uncertainty of its parameters."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from resamp.core.arrays import Floats, tied
from resamp.core.distributions import Distribution
from resamp.core.errors import InputError
from resamp.core.inputs import Input
from resamp.inference.fits.families import FAMILIES
from resamp.inference.fits.likelihood import Likelihood, LogLives

# Past this many rows, those within σ/16 of each other are pooled to map the likelihood. That moves
# a row's term by about (1/16)²/24 of itself, and the estimate is never taken from pooled rows.
_MOST_ROWS, _POOLED_WIDTH = 200, 1 / 16
_RAYS, _RADII = 96, 48  # of the polar grid on which parameters are drawn
_CONTOUR_RAYS = 360  # a limit read from these is short by (π/360)²/2 of its distance
_FARTHEST = 30.0  # the deviance at which that grid ends; e^-15 of the draws would lie beyond
_LARGEST_LOG = 250.0  # of a scale, so that its square is still a number


class Unidentifiable(InputError):
    """These data cannot settle a fit's parameters, though other data of the same design might."""


class LifeModel(ABC):
    """A life distribution log T = μ + σZ, fitted by maximum likelihood.

    B sets of parameters are a (2, B) array.
    """

    mu: float
    sigma: float

    def __init__(self, given: Input) -> None:
        assert given.fit is not None
        self.name, self.dist, self.family = given.name, given.fit, FAMILIES[given.fit]
        self.lives = lives = _log_lives(given)
        self.has_ages = given.has_ages
        self.units = float(lives.exact_counts.sum() + lives.counts.sum())
        self.failures = float(lives.failures[1].sum())
        self.last_time = math.exp(lives.edges.max())
        # The age by which a unit had failed, and the least at which one was under watch.
        self.first_time = math.exp(lives.failures[0].min(initial=lives.edges.max()))
        self.first_entry = 0.0 if given.entry is None else max(float(given.entry.min()), 0.0)

    @property
    def distribution(self) -> Distribution:
        return self.family.distribution(self.mu, self.sigma)

    @property
    @abstractmethod
    def errors(self) -> Floats:
        """(2, P) independent changes in μ and σ, each of one standard error."""

    @abstractmethod
    def contour(self, level: float, rays: int = _CONTOUR_RAYS) -> Floats:
        """Sets of parameters over which a function's extremes are its limits at this level."""


class LifeFit(LifeModel):
    """A life distribution with both its location μ and its scale σ fitted."""

    def __init__(self, given: Input) -> None:
        _require_spread(given)
        super().__init__(given)
        lives = self.lives
        # The start puts every score between -5 and 0, where no term can overflow.
        top, spread = float(lives.edges.max()), float(np.ptp(lives.edges)) / 5
        likelihood = Likelihood(self.family, lives.standardised(top, spread))
        offset, slope = likelihood.maximum(np.array([0.0, 1.0])).tolist()
        if not abs(top * slope - spread * offset) + 10 * spread < _LARGEST_LOG * slope:
            cause = "the share that has failed hardly rises with age"
            if given.entry is not None:
                cause = "no unit was watched early, and failures grow rarer with age"
            raise refusal(
                given, f"its lives would reach beyond the range of 1e-100 to 1e100, as when {cause}"
            )
        self.mu, self.sigma = top - spread * offset / slope, spread / slope

    @cached_property
    def likelihood(self) -> Likelihood:
        """The likelihood of the standardised log lives. Its maximum is at or very near (0, 1)."""
        lives = self.lives.standardised(self.mu, self.sigma)
        is_long = len(lives.exact) + len(lives.low) > _MOST_ROWS
        return Likelihood(self.family, lives.pooled(_POOLED_WIDTH) if is_long else lives)

    @cached_property
    def peak(self) -> Floats:
        return self.likelihood.maximum(np.array([0.0, 1.0]))

    @cached_property
    def covariance(self) -> Floats:
        """(2, 2) of μ and σ, from the observed information."""
        return np.asarray(self.sigma**2 * self._whitening @ self._whitening.T)

    @property
    def errors(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariance))

    def contour(self, level: float, rays: int = _CONTOUR_RAYS) -> Floats:
        """Parameters on the boundary of the likelihood-ratio confidence region.

        A function's extremes on it are its two-sided profile-likelihood limits at this level.
        """
        directions = self._directions(rays)
        radii = self._radii(directions, float(ndtri((1 + level) / 2)) ** 2, halvings=24)
        return self._parameters(radii[:, None] * directions)

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Stratified draws of the parameters from their posterior under a matching prior.

        Their percentiles are confidence limits.
        """
        directions, lengths, cumulative = self._polar_grid
        chances = (rng.permutation(count) + rng.random(count)) / count
        cell = np.searchsorted(cumulative, chances, side="right").clip(max=len(cumulative) - 1) - 1
        within = (chances - cumulative[cell]) / (cumulative[cell + 1] - cumulative[cell])
        ray, ring = np.divmod(cell, _RADII)
        radii = lengths[ray] * (ring + within) / _RADII
        return self._parameters(radii[:, None] * directions[ray])

    @cached_property
    def _polar_grid(self) -> tuple[Floats, Floats, Floats]:
        """The posterior on a polar grid: the rays, their lengths, and the cumulative chances."""
        directions = self._directions(_RAYS)
        lengths = self._radii(directions, _FARTHEST, halvings=12)
        radii = lengths[:, None] * (np.arange(_RADII) + 0.5) / _RADII
        steps = radii[..., None] * directions[:, None]
        # dμ dσ / σ^(1 + c) is d(offset) d(slope) slope^(c - 2), and a cell's area is r dr.
        prior = (1 + steps[..., 1]) ** (self._open_share - 2)
        chances = np.exp(-self._deviance(steps) / 2) * prior * radii * lengths[:, None]
        return directions, lengths, np.append(0, np.cumsum(chances)) / chances.sum()

    @property
    def _open_share(self) -> float:
        """The exponent c of the matching prior dμ dσ / σ^(1 + c): the censored share, or 0.

        Limits are exact with c = 0 for a test that ends at a failure (Lawless 2003, appendix E),
        and with c = 1 for σ when a clock stops nearly all. A late entry hides a part of a life as
        censoring does, and counts alike.
        """
        lives = self.lives
        is_open = np.isinf(lives.low) | np.isinf(lives.high)
        ends_at_failure = lives.edges.max() == lives.exact.max(initial=-np.inf)
        is_exact = ends_at_failure and lives.exact_counts.sum() > 1
        censored = 0.0 if is_exact else float(lives.counts[is_open].sum())
        return min((censored + float(lives.entry_counts.sum())) / self.units, 1.0)

    @cached_property
    def _whitening(self) -> Floats:
        information = self.likelihood.derivatives(self.peak)[1]
        return np.asarray(np.linalg.cholesky(np.linalg.inv(information)))

    def _directions(self, count: int) -> Floats:
        """(count, 2) steps in the offset and the slope, each one standard error long."""
        angles = 2 * np.pi * (np.arange(count) + 0.5) / count
        return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) @ self._whitening.T)

    def _deviance(self, steps: Floats) -> Floats:
        found = 2 * (self.likelihood(self.peak) - self.likelihood(self.peak + steps))
        return np.where(steps[..., 1] > -1, found, np.inf)

    def _radii(self, directions: Floats, deviance: float, halvings: int) -> Floats:
        """How far along each ray the deviance reaches this value, by bisection of its logarithm."""
        radii, factor = np.full(len(directions), math.sqrt(deviance)), 100.0
        for _ in range(halvings):
            factor = math.sqrt(factor)
            is_inside = self._deviance(radii[:, None] * directions) < deviance
            radii = np.where(is_inside, radii * factor, radii / factor)
        return np.asarray(radii / factor)

    def _parameters(self, steps: Floats) -> Floats:
        sigma = self.sigma / (1 + steps[:, 1])
        return np.array([self.mu - sigma * steps[:, 0], sigma])


def _log_lives(given: Input) -> LogLives:
    assert given.values is not None
    low = given.values
    high = low if given.upper is None else given.upper
    counts = np.ones(len(low)) if given.counts is None else given.counts
    entry = np.zeros(len(low)) if given.entry is None else given.entry
    if given.groups is not None:
        raise refusal(given, "a fit takes every unit as independent, and a group's rows are not")
    if high.min() <= 0:
        raise refusal(given, f"every life must be above 0, and one is {high.min():g}")
    if (low <= np.maximum(entry, 0)).all():
        raise refusal(given, "no unit is known to have lasted for any time while it was watched")
    is_exact, is_late = low == high, entry > 0
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(low, 0))
    return LogLives(
        logs[is_exact],
        counts[is_exact],
        logs[~is_exact],
        np.log(high[~is_exact]),
        counts[~is_exact],
        np.log(entry[is_late]),
        counts[is_late],
    )


def _require_spread(given: Input) -> None:
    """Refuse data that cannot show how lives vary, since their likelihood has no maximum."""
    assert given.values is not None
    low = given.values
    high = low if given.upper is None else given.upper
    if np.isinf(high).all():
        raise refusal(given, "there is no failure, since every unit is censored")
    if low.max() <= high.min() or tied(low.max(), high.min()):
        raise refusal(
            given,
            f"every unit might have failed at about {high.min():g}, so nothing shows how lives "
            "vary. That takes two different failure times, a unit that outlasts a failure, "
            "three bins, or a known shape",
        )


def refusal(given: Input, reason: str) -> InputError:
    article = "an" if given.fit == "exponential" else "a"
    return Unidentifiable(
        f"{article} {given.fit} distribution cannot be fitted: {reason}. Without fit, you get the "
        "limits that the data alone allow.",
        ("inputs", given.name, "fit"),
    )
