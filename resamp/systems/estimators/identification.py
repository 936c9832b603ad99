"""What censored and binned samples leave of a system's answers.

A target is identified if it is the same wherever the values lie that the data only bracket.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.targets import Target
from resamp.core.wording import listed
from resamp.inference.intervals.binomial import clopper_pearson
from resamp.inference.intervals.caveats import Bracket, Caveat, LeastDistance
from resamp.inference.intervals.notices import quantile_beyond_data
from resamp.inference.intervals.road import Caveats
from resamp.inference.model import Fit
from resamp.inference.types import Request
from resamp.systems.estimators.averages import Averages
from resamp.systems.estimators.estimation import Estimation
from resamp.systems.estimators.values import true_value
from resamp.systems.functional import Functional
from resamp.systems.samples.censored import JUST_ABOVE_ZERO, CensoredSample
from resamp.systems.system import require_draws

_DIGITS = 10  # so that a value just above a censored time reads as that time
_GRID_STEP = 1e-4  # relative; well above the step of the grid on which a quantile is found
_OF_SIZE = (Code.NO_FAILURE_SEEN, Code.NO_SPREAD, Code.QUANTILE_BEYOND_DATA)
_MOST_COMBINED = 3  # inputs of no one direction, whose ends are tried in every combination
_MOST_NAMED = 8  # thresholds past which their censored values are tried


def require_supported(
    estimation: Estimation, targets: Sequence[Target], requests: Sequence[Request]
) -> None:
    """Refuse the estimators and intervals that take every unit as exact and independent."""
    if any(request.calibrate != "none" for request in requests):
        reason = "its interval cannot be calibrated"
        require_draws(estimation.observations.system, reason, ("interval", "calibrate"))
    for name, sample in estimation.observations.samples.items():
        if estimation.estimator.picks_at_random and not sample.is_exact:
            raise InputError(
                f"{name} is {sample.form or 'censored'}, and {estimation.estimator.method} picks "
                "exact observations. Use the default, complete.",
                ("estimator", "method"),
            )
        has_quantile = not sample.is_exact and any(each.kind == "quantile" for each in targets)
        allowed = ["auto"] if has_quantile else ["auto", "normal", "t"]
        for request in requests if sample.form else ():
            if request.method not in allowed or request.calibrate != "none":
                key = "method" if request.calibrate == "none" else "calibrate"
                what = request.method if key == "method" else "calibration"
                case = " for a quantile" if what in ("normal", "t") else ""
                proviso = "" if key == "method" else ", with no calibration"
                raise InputError(
                    f"{name} is {sample.form}, and {what} takes every observation as exact and "
                    f"independent{case}, so it would "
                    f"cover far too seldom. Use {listed(allowed)}{proviso}.",
                    ("interval", key),
                )


class Identification:
    """The least and the most that a system's censored and binned samples allow of a target."""

    def __init__(self, estimation: Estimation) -> None:
        self.observations, self.estimation = estimation.observations, estimation
        samples = estimation.observations.samples
        self.censored = {n: s for n, s in samples.items() if isinstance(s, CensoredSample)}

    def caveats(self, targets: Sequence[Target], fit: Fit, is_distribution_free: bool) -> Caveats:
        """The bracket that censored or binned values put around each target.

        The targets are the mean, one quantile, or any probabilities, and `fit` has their estimates.
        """
        if not self.censored:
            return [()] * len(targets)
        lows, highs = self._ranges(targets, fit, spread=False)
        # A target is open if it would stay unsettled with the closed bins evenly filled.
        are_open = (lows < highs) & any(sample.is_open for sample in self.censored.values())
        if are_open.any() and any(sample.has_bins for sample in self.censored.values()):
            are_open = np.less(*self._ranges(targets, fit, spread=True))
        found = []
        columns = fit.estimate.tolist(), lows.tolist(), highs.tolist(), are_open.tolist()
        for estimate, low, high, is_open in zip(*columns, strict=True):
            # The model's warning says why it is open, and these would blame the sample's size.
            superseded: list[Code | Notice] = list(_OF_SIZE) if is_open else []
            if targets[0].kind == "quantile" and readable(low) in (0, -math.inf):
                superseded.append(quantile_beyond_data("lower"))  # that is the first bin's edge
            low, high = _unbounded(low), _unbounded(high)
            own: list[Caveat] = [
                Bracket(low, high, is_open, is_distribution_free, supersedes=superseded)
            ]
            if is_distribution_free and fit.is_probability and low < high and self.non_monotone:
                own.append(LeastDistance(partial(self._as_shares, estimate, low, high)))
            found.append(own)
        return found

    def _as_shares(self, estimate: float, low: float, high: float, miss: float) -> list[float]:
        """The distances to Clopper and Pearson's limits around a chance's range.

        The extra observation's limits put each row at an end, which is not the worst place for an
        input with which the system both rises and falls.
        """
        n = min(self.censored[name].independent for name in self.non_monotone)
        least, most = clopper_pearson(n * low, n, miss, 0), clopper_pearson(n * high, n, miss, 1)
        return [estimate - least, most - estimate]

    def _ranges(self, targets: Sequence[Target], fit: Fit, *, spread: bool) -> Floats:
        """(2, Q) the least and the greatest value of each target that the data allow.

        A gap within the computation's error is none.
        """
        estimates = fit.estimate
        low, high, differs = estimates, estimates, np.zeros(len(targets), bool)
        named = [each.at or 0.0 for each in targets]
        slack = 10.0 ** (1 - _DIGITS) * np.abs(estimates)
        if targets[0].kind == "quantile":  # which may be searched for on a grid
            has_grid = self.observations.has_known or bool(self.estimation.off_grid)
            slack = np.fmax(slack + has_grid * _GRID_STEP * np.abs(estimates), fit.se / 100)
        for averages in self._placements(named[:_MOST_NAMED], spread):
            with np.errstate(invalid="ignore"):
                values, errors = _values(averages, targets)
            noise = 4 * (np.nan_to_num(errors, posinf=0) + fit.mc_error)
            differs |= ~(np.abs(values - estimates) <= noise + slack)
            # A value is NaN if it is infinite both ways.
            low = np.minimum(low, np.where(np.isnan(values), -np.inf, values))
            high = np.maximum(high, np.where(np.isnan(values), np.inf, values))
        return np.where(differs, [low, high], estimates)

    @cached_property
    def directions(self) -> dict[str, int]:
        """Whether the system rises (1), falls (-1) or does both (0) with each inexact sample."""
        probe = self.estimation.probe
        return {
            name: probe.direction(next(iter(sample.distinct)))
            for name, sample in self.censored.items()
            if sample.is_open or sample.has_bins
        }

    @property
    def non_monotone(self) -> list[str]:
        """The censored samples with which the system both rises and falls."""
        return [name for name, direction in self.directions.items() if not direction]

    def _placements(self, thresholds: list[float], spread: bool) -> Iterator[Averages]:
        """The system with its inexact values at the ends that make it least, and greatest.

        Where it both rises and falls with a sample, that one is tried at either end, and as near as
        it may lie to 0, and to just past each number that the formula or the target names.
        """
        directions, both_ways = self.directions, self.non_monotone[:_MOST_COMBINED]
        points: list[float | None] = [None]
        if both_ways:
            last = min(self.censored[name].table.low[-1] for name in both_ways)
            named = np.array([*self.estimation.probe.constants, *thresholds, 2 * last, 0])
            points += np.unique(named + 1e-6 * np.abs(named)).tolist()
        sides = (-1, 1) if directions else ()
        for side, near, ends in product(sides, points, product((-1, 1), repeat=len(both_ways))):
            own = dict(zip(both_ways, ends, strict=True))
            placed = {
                name: self.censored[name].placed(
                    own.get(name, side * (direction or 1)),
                    spread=spread,
                    near=near if own.get(name) == 1 else None,
                )
                for name, direction in directions.items()
            }
            known = self.observations.with_fits_known()
            yield Averages(
                replace(known, samples={**known.samples, **placed}), self.estimation.seed
            )


def _values(averages: Averages, targets: Sequence[Target]) -> Floats:
    """(2, Q) the value of each target, and the error of its computation."""
    if targets[0].is_probability:
        solution = averages.solve(Functional.of(targets))
        return np.array([solution.estimate, solution.error])
    return np.array([true_value(averages, targets[0])]).T


def readable(value: float) -> float:
    """A quantile without the step that puts it just above a censored time or a bin's edge."""
    return 0.0 if abs(value) < 1e10 * JUST_ABOVE_ZERO else _unbounded(float(f"{value:.{_DIGITS}g}"))


def _unbounded(value: float) -> float:
    """The value, or infinity if it comes of dividing by the low end of a bin that starts at 0."""
    return value * math.inf if abs(value) > 1e-20 / JUST_ABOVE_ZERO else value
