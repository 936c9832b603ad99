"""Limits by the methods that start from a bootstrap distribution, calibrated on request."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from resamp.core.arrays import Floats, tied
from resamp.core.errors import InputError, Notice
from resamp.core.limits import require_memory
from resamp.inference.intervals import notices, thresholds
from resamp.inference.intervals.bootstrap import BootstrapDistribution
from resamp.inference.intervals.calibration import level_curves
from resamp.inference.intervals.methods import METHODS, all_limits, welch
from resamp.inference.intervals.moments import satterthwaite
from resamp.inference.intervals.order_statistic import rank
from resamp.inference.intervals.score import score_limits
from resamp.inference.model import Limits
from resamp.inference.types import CalibratedLimit, Interval, Request

# A limit on time: this many resamples are always allowed, and more while they pick this few values.
_ALWAYS_ALLOWED, _MOST_PICKED = 10**6, 6 * 10**9
_PICKS_PER_RESAMPLE = 60  # what a resample costs beside its values


class BootstrapLimits:
    """Several methods on the same resamples, each ready to give its limits at any level."""

    def __init__(self, boot: BootstrapDistribution, requests: Sequence[Request]) -> None:
        self.boot = boot
        self.limits = all_limits((each.method for each in requests), boot)
        calibrated = dict.fromkeys(each.method for each in requests if each.calibrate != "none")
        self.curves = level_curves(boot, calibrated)

    def intervals(self, request: Request) -> list[Interval]:
        """Each quantity's interval. Where the method would claim certainty, another stands in."""
        limits, fit = self.limits[request.method], self.boot.fit
        if request.calibrate == "none":
            found = limits.intervals(request)
        else:
            found = self._calibrated(limits, request)
        found = [_noted(each, self._warnings(each, request, limits)) for each in found]
        if METHODS[request.method].needs_experiments:
            return found
        is_flat = fit.terms.sum(axis=1) == 0
        lower, upper = np.array([(each.lower, each.upper) for each in found]).T
        if limits.from_parameters:
            is_flat &= tied(lower, upper)
        is_collapsed = tied(lower, upper) & np.isfinite(lower) & ~is_flat
        if not (is_flat | is_collapsed).any():
            return found
        safe, if_flat = Limits(welch(self.boot), ["t"] * len(found)), []
        if fit.is_probability:
            safe, if_flat = score_limits(self.boot), [notices.none_seen(int(fit.sizes.min()))]
        for column, other in enumerate(safe.intervals(request)):
            if is_flat[column]:
                found[column] = replace(other, notices=tuple(if_flat))
            elif is_collapsed[column]:
                found[column] = replace(other, notices=(notices.collapsed(request.method),))
        return found

    def extrapolated(self, request: Request) -> list[Interval]:
        """Each quantity's interval, at levels beyond what the resamples can show too.

        There the limits grow as Student's do.

        Holm's method asks for such levels when there are many comparisons.
        """
        found, fit = self.intervals(request), self.boot.fit
        trusted = min(thresholds.TRUSTED_RANK / (self.boot.count + 1), 0.25)
        if request.miss >= trusted or METHODS[request.method].needs == "nothing":
            return found
        df = satterthwaite(fit)
        growth = stdtrit(df, request.miss) / stdtrit(df, trusted)
        inner = self.intervals(request.with_miss(trusted))
        return [
            replace(
                near,
                lower=min(far.lower, centre + factor * (near.lower - centre)),
                upper=max(far.upper, centre + factor * (near.upper - centre)),
            )
            for far, near, centre, factor in zip(found, inner, fit.estimate, growth, strict=True)
        ]

    def _calibrated(self, limits: Limits, request: Request) -> list[Interval]:
        levels: dict[int, Floats] = {}
        rows: list[list[CalibratedLimit]] = [[] for _ in limits.used]
        for end, nominal in request.levels.items():
            curve = self.curves[request.method][end]
            used = curve.loh(nominal) if request.calibrate == "loh" else curve.published(nominal)
            table = np.stack([np.full(len(used), nominal), curve.true_level(nominal), used], axis=1)
            for own, cells in zip(rows, (table if end else 1 - table).tolist(), strict=True):
                own.append(CalibratedLimit("upper" if end else "lower", *cells))
            levels[end] = used
        found = []
        for interval, own in zip(limits.intervals(request, levels), rows, strict=True):
            if any(min(row.level_used, 1 - row.level_used) < 1e-6 for row in own):
                interval = _noted(interval, [notices.CALIBRATION_EXHAUSTED])
            found.append(replace(interval, calibration=tuple(own)))
        return found

    def _warnings(self, interval: Interval, request: Request, limits: Limits) -> list[Notice]:
        method, found = METHODS[request.method], []
        if method.needs_experiments:
            return [notices.ORDER_STATISTIC]
        asked = [(interval.lower, interval.upper)[end] for end in request.levels]
        if any(map(math.isnan, asked)):
            found.append(method.undefined)
        if not request.is_default and any(map(math.isinf, asked)):
            found.append(notices.unbounded(request.method))
        need = math.ceil(1 / min(request.miss, 1 - request.miss) - 1e-9) - 1
        if self.boot.count < need and (method.from_percentiles or limits.from_percentiles):
            found.append(notices.few_resamples(self.boot.count, need))
        return found


def _noted(interval: Interval, more: Sequence[Notice]) -> Interval:
    return replace(interval, notices=(*interval.notices, *more)) if more else interval


def require_feasible(boot: BootstrapDistribution, request: Request) -> None:
    """Refuse too few experiments for the level, and more resamples than could be drawn."""
    if METHODS[request.method].needs_experiments:
        rank(request)
    row_bytes = 64 * len(boot.fit.estimate)
    most = max(_MOST_PICKED // (int(boot.fit.sizes.sum()) + _PICKS_PER_RESAMPLE), _ALWAYS_ALLOWED)
    for key, count in (("resamples", boot.count), ("experiments", boot.experiments)):
        require_memory(row_bytes * count, f"{count:,} {key}", ("interval", key))
        if count > most:
            raise InputError(
                f"{count:,} {key} would take too long, and the limit here is {most:,}. A million "
                "already fix a limit to a thousandth of the interval.",
                ("interval", key),
            )
