"""Score limits for a probability under `tail: light`."""

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from resamp.core.arrays import Floats
from resamp.inference.intervals import notices, thresholds
from resamp.inference.intervals.bootstrap import BootstrapDistribution
from resamp.inference.intervals.moments import shares
from resamp.inference.model import Fit, Limits


def score_limits(boot: BootstrapDistribution) -> Limits:
    """Score limits for probabilities, with a warning for a small sample beside large ones."""
    fit, unseen = boot.fit, boot.unseen
    is_small = fit.sizes < thresholds.LOPSIDED_SIZE
    is_small &= thresholds.LOPSIDED_RATIO * fit.sizes <= fit.sizes.max()
    effect = 0 if unseen is None else unseen.max(axis=0) / (fit.sizes + 1)
    warnings = [
        [notices.lopsided(fit.names[i], int(fit.sizes[i])) for i in np.flatnonzero(row).tolist()]
        for row in is_small & ((shares(fit) > 0.5) | (effect > fit.se[:, None] / 2))
    ]
    return Limits(lambda p: score_limit(fit, p, unseen), ["score"] * len(warnings), warnings)


def score_limit(fit: Fit, levels: Floats, unseen: Floats | None = None) -> Floats:
    """(K, Q) score limits for probabilities: Wilson's, at the effective sample size.

    `unseen` is (2, Q, m), as in `inference.model.Extrapolating`.

    Everything is worked out for the rarer outcome, so that P(<= t) and P(> t) agree.
    """
    estimate = np.clip(fit.estimate, 0, 1)
    flipped = estimate > 0.5
    rare = np.where(flipped, 1 - estimate, estimate)
    z = np.where(flipped, -1.0, 1.0) * ndtri(levels)
    size = effective_size(fit)
    raised = wilson(rare, size, np.abs(z))
    if unseen is not None:
        influence = np.where(flipped[:, None], unseen[0], unseen[1])
        raised = np.maximum(raised, _with_unseen(fit, rare, influence, np.abs(z)))
    # Wilson's limit toward the near bound is too high when few events are seen; Jeffreys' is not.
    lowered = betaincinv(size * rare + 0.5, size * (1 - rare) + 0.5, ndtr(-np.abs(z)))
    limit = np.where(z > 0, raised, np.minimum(lowered, rare))
    return np.where(flipped, 1 - limit, limit)


def effective_size(fit: Fit) -> Floats:
    """(Q,) how many plain trials would give this se; with no variation, the smallest sample."""
    spread = fit.estimate * (1 - fit.estimate)
    varies = fit.terms.any(axis=1) & (spread > 0)
    return np.where(varies, spread / np.where(varies, fit.se**2, 1), fit.sizes.min())


def wilson(estimate: Floats, size: Floats, z: Floats) -> Floats:
    """The θ above the estimate at which (θ - estimate)² = z² θ(1 - θ) / size."""
    k = z * z / size
    return (estimate + k / 2 + np.sqrt(k * estimate * (1 - estimate) + k * k / 4)) / (1 + k)


def _with_unseen(fit: Fit, estimate: Floats, influence: Floats, z: Floats) -> Floats:
    """The score limit if the truth is higher because one sample lacks some extreme values.

    Mixing in values of influence r until the probability has risen by d changes the variance to
    se² + d (r - v/r) / n - d² / n, where v is the variance of that sample's influence values.
    With one sample of plain trials, this is Wilson's limit.
    """
    variance = fit.terms * (fit.sizes - 1)
    total = (variance / fit.sizes).sum(axis=1) + fit.mc_error**2
    slope = np.where(influence > 0, influence - variance / np.where(influence > 0, influence, 1), 0)
    k = z[..., None] ** 2 / fit.sizes
    root = np.sqrt((k * slope) ** 2 + 4 * (1 + k) * (z**2 * total)[..., None])
    rise = (k * slope + root) / (2 + 2 * k)
    # An influence of l times the room left comes from l copies, whose effects compound.
    room = 1 - estimate[:, None]
    copies = np.maximum(influence / room, 1)
    left = room * np.maximum(1 - rise / (room * copies), 0) ** copies
    return np.asarray(estimate + (room - left).max(axis=-1))
