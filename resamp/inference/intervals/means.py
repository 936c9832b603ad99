"""The default limits for a mean. docs/methods/intervals.md gives the reasons."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import exprel, stdtrit

from resamp.core.arrays import Bools, Floats
from resamp.core.errors import Notice
from resamp.core.streams import new_seed
from resamp.inference.intervals import notices, thresholds
from resamp.inference.intervals.bootstrap import BootstrapDistribution, percentiles
from resamp.inference.intervals.moments import adjusted_skewness, satterthwaite, shares
from resamp.inference.model import Fit, Limits, MaybeAveraged, PartlyFitted, offers

_MOST_EXPONENT = 2.0  # keeps the Cornish-Fisher term from exploding at high levels


def mean_limits(boot: BootstrapDistribution) -> Limits:
    """Bootstrap-t limits, or a formula for them, stretched on the skewed side."""
    fit = boot.fit
    skewness, df, total = adjusted_skewness(fit), satterthwaite(fit), fit.sizes.sum()
    is_large = (total > thresholds.ALWAYS_RESAMPLED) & (df >= thresholds.LARGE_DF)
    is_large |= total > thresholds.NEVER_RESAMPLED
    resampled = ~is_large & fit.terms.any(axis=1) & fit.can_resample
    if resampled.any():
        pivots = boot.sorted_pivots
        resampled &= _flat_resamples(boot) < thresholds.MOST_FLAT

    def at(levels: Floats) -> Floats:
        multiple = -percentiles(pivots, 1 - levels) if resampled.any() else np.nan * levels
        if not (is_drawn := resampled & np.isfinite(multiple)).all():
            multiple = np.where(is_drawn, multiple, _skewed_t(levels, skewness, df))
        return _stretched(fit, multiple, skewness)

    used = ["stretched_bootstrap_t" if flag else "skewed_t" for flag in resampled]
    return Limits(at, used, _warnings(boot, skewness), from_percentiles=bool(resampled.any()))


def _flat_resamples(boot: BootstrapDistribution) -> Floats:
    """(Q,) the share of resamples that tied values leave with almost no spread. Their pivots are
    huge, by an amount that only negligible parts decide."""
    parts, se = shares(boot.fit), boot.replicates(with_se=True).se
    assert se is not None
    minor = np.where(parts < thresholds.NEGLIGIBLE_SHARE, parts, 0).sum(axis=1)
    least = np.clip(2 * minor, thresholds.FLAT, 2 * thresholds.NEGLIGIBLE_SHARE) * boot.fit.se**2
    return np.asarray((se**2 < least).mean(axis=0))


def fitted_mean_limits(boot: BootstrapDistribution) -> Limits:
    """The default limits for a mean of which some inputs are fitted distributions.

    The distances that the fits and the other samples give add as squares (Zou and Donner 2008).
    """
    assert offers(boot.model, PartlyFitted)
    fit, (is_fitted, draws) = boot.fit, boot.model.parameter_draws()
    ordered = np.sort(draws, axis=1)
    # A life that never failed may make the estimate infinite, and yet give a lower limit.
    centre = np.where(np.isinf(fit.estimate), np.median(draws, axis=1), fit.estimate)

    def at(end: int, levels: Floats) -> Floats:
        others = replace(fit, estimate=centre[end], terms=fit.terms * ~is_fitted)
        drawn = percentiles(ordered[end], levels)
        distances = np.array([unresampled_limit(others, levels), drawn]) - centre[end]
        squares = (distances * np.abs(distances)).sum(axis=0)
        limits = centre[end] + np.sign(squares) * np.sqrt(np.abs(squares))
        return np.where(np.isinf(centre[end]), drawn, limits)

    used = ["parameter_draws"] * len(fit.estimate)
    return Limits(partial(at, 0), used, upper_at=partial(at, 1), from_parameters=True)


def averaged_limits(boot: BootstrapDistribution) -> Limits:
    """The model's own limits for a function of means, with the warnings that a mean would get."""
    assert offers(boot.model, MaybeAveraged)
    fit, limits = boot.fit, boot.model.averaged_limits(new_seed(boot.stream("auto")))
    if offers(boot.model, PartlyFitted) and boot.model.has_fits:
        return replace(limits, from_parameters=True)
    (own,) = limits.notices
    return replace(limits, notices=[[*own, *_warnings(boot, adjusted_skewness(fit))[0]]])


def unresampled_limit(fit: Fit, levels: Floats) -> Floats:
    """(K, Q) the default limits for a mean, by formula."""
    skewness = adjusted_skewness(fit)
    return _stretched(fit, _skewed_t(levels, skewness, satterthwaite(fit)), skewness)


def _stretched(fit: Fit, multiple: Floats, skewness: Floats) -> Floats:
    stretch = (thresholds.STRETCH * skewness * np.sign(multiple)).clip(0, thresholds.MOST_STRETCH)
    return np.asarray(fit.estimate + fit.se * multiple * (1 + stretch))


def _skewed_t(levels: Floats, skewness: Floats, df: Floats) -> Floats:
    """A monotone form of t + γ(2t² + 1)/6, the Cornish-Fisher quantile of a studentised mean."""
    t = stdtrit(df, levels)
    exponent = np.clip(2 * skewness * t / 3, -_MOST_EXPONENT, _MOST_EXPONENT)
    return np.asarray(t * exprel(exponent) + skewness / 6)


def _warnings(boot: BootstrapDistribution, skewness: Floats) -> list[list[Notice]]:
    """Warnings for the samples on which no method was found to reach its level."""
    fit, found = boot.fit, []
    for parts, skew, hidden in zip(shares(fit), skewness, _hidden(boot), strict=True):
        warnings = [notices.hidden_tail(fit.names[i]) for i in np.flatnonzero(hidden).tolist()]
        if parts[fit.sizes < thresholds.SMALL_SAMPLE].sum() >= 0.5:
            warnings.append(notices.small_sample(thresholds.SMALL_SAMPLE))
        elif abs(skew) > thresholds.SKEWED:
            warnings.append(notices.skewed(fit.names[int(parts.argmax())], bool(skew > 0)))
        found.append(warnings)
    return found


def _hidden(boot: BootstrapDistribution) -> Bools:
    """(Q, m) the samples that matter little now, but of which one more extreme value would move
    the estimate by over a standard error."""
    fit = boot.fit
    minor = shares(fit) < thresholds.MINOR_SHARE
    if not minor.any() or fit.sizes.min() > thresholds.ALWAYS_RESAMPLED or boot.unseen is None:
        return np.zeros_like(minor)
    return np.asarray(minor & (boot.unseen.max(axis=0) / (fit.sizes + 1) > fit.se[:, None]))
