"""Tells a skewed clock from a call that outlives its parent, and corrects the skew."""

from dataclasses import replace

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.traces.groups import counts, means
from resamp.traces.spans import Flag, Forest

# Some tracers round starts to the millisecond, and some end a span just after its parent.
MINOR_NANOSECONDS = 1_000_000
# Judgements: how often a call fits, and how closely its parent's duration follows its own, if
# the parent does little but wait for it.
_FITS_SHARE, _CORRELATION, _FEWEST_CALLS = 0.95, 0.5, 5


def is_minor(excess: Floats, forest: Forest) -> Bools:
    """Whether each span overruns its parent by so little that the parent may still have waited."""
    return excess <= np.maximum(
        np.minimum(MINOR_NANOSECONDS, forest.duration / 2), forest.start_error
    )


def is_remote_call(forest: Forest) -> Bools:
    """Whether each span is the server's side of a client span, which waits for the reply."""
    return (forest.parent >= 0) & forest.has(Flag.SERVER) & forest.has(Flag.CLIENT)[forest.parent]


def without_skew(forest: Forest) -> Forest:
    """Correct clock skew, by shifting each skewed subtree just into its parent."""
    is_child, spare = forest.parent >= 0, forest.duration[forest.parent] - forest.duration
    is_remote = is_remote_call(forest)
    fits = is_minor(-spare.astype(float), forest)
    is_late = (
        (forest.overshoot > 0)
        & fits
        & ~forest.has(Flag.CONSUMER | Flag.FOLLOWS)
        & (is_remote | (forest.service != forest.service[forest.parent]))
    )
    is_near = is_minor(forest.overshoot.astype(float), forest)
    is_near &= means(forest.site, is_near, int(forest.site.max()) + 1)[forest.site] >= 0.5
    is_late &= is_remote | is_near | _relayed(forest, fits)
    offset = np.where(is_late, spare, forest.offset)
    offset = np.where(is_child, offset.clip(0), offset)
    return replace(forest, offset=offset)


def _relayed(forest: Forest, fits: Bools) -> Bools:
    """Whether each span's parent only passes the call on, as an unlabelled client span does."""
    site, size = forest.site, int(forest.site.max()) + 1
    is_only = counts(forest.parent + 1, len(forest) + 1)[forest.parent + 1] == 1
    child, parent = (
        values - means(site, values, size)[site]
        for values in (np.log1p(forest.duration), np.log1p(forest.duration[forest.parent]))
    )
    spread = np.sqrt(means(site, child**2, size) * means(site, parent**2, size))
    follows = means(site, child * parent, size) > _CORRELATION * spread
    is_usual = (means(site, fits & is_only, size) >= _FITS_SHARE) & (
        counts(site, size) >= _FEWEST_CALLS
    )
    relayed: Bools = (follows & is_usual)[site]
    return relayed
