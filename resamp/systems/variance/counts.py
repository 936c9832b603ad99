"""The moments of "at least k of these independent events happen": the Poisson-binomial tail."""

import math
from collections.abc import Sequence

import numpy as np

from resamp.systems.binomial import binomial_pmf
from resamp.systems.variance.pairs import Array, Factor, Moments, NotExact, fold, times

_MOST_WORK = 6e7  # array cells, over all the steps; past it, the variance is simulated


def at_least(k: int, factors: Sequence[Factor], replaced_from: float | None = None) -> Moments:
    """The moments of the event that k or more of the factors' events happen.

    With `replaced_from`, the first factor's copies come with replacement from that many.
    """
    total, cells = sum(factor.copies for factor in factors), len(factors[0].pair.mean)
    failures = [Factor(pair.complement(), overlap) for pair, overlap in factors]
    if 2 * k > total + 1:
        return at_least(total + 1 - k, failures, replaced_from).complement()
    if k == 1 and replaced_from is None:
        return fold(Moments.of(np.ones(cells)), failures, times).complement()
    if ((k + 1) * cells) ** 2 * total > _MOST_WORK or (replaced_from and cells > 1):
        raise NotExact
    # The state is the chance of each count from 0 to k, where k stands for k or more.
    if replaced_from is None:
        chances = np.eye(k + 1, 1) * np.ones(cells)
        state = Moments(chances, chances, np.zeros((k + 1, k + 1, cells, cells)))
    else:
        state, factors = _with_replacement(k, factors[0], int(replaced_from)), factors[1:]
    state = fold(state, factors, _counted)
    rare = state.mean[k] < 0.5  # both forms are equal; the one on the rare side keeps its digits
    cov = np.where(np.outer(rare, rare), state.cov[k, k], state.cov[:k, :k].sum(axis=(0, 1)))
    return Moments(state.mean[k], state.mean[:k].sum(axis=0), cov)


def _counted(state: Moments, event: Moments) -> Moments:
    yes, no = event.mean, event.rest
    chances = no * state.mean + yes * _raised(state.mean, 0)
    cov = no[:, None] * state.cov + yes[:, None] * _raised(state.cov, 0)
    cov = no * cov + yes * _raised(cov, 1)
    change = state.cov + state.mean[:, None, :, None] * state.mean[None, :, None, :]
    for axis in (0, 1):
        change = _raised(change, axis) - change
    return Moments(chances, chances, cov + event.cov * change)


def _raised(chances: Array, axis: int) -> Array:
    """The distribution of a count plus 1, where the last count stands for that many or more."""
    moved = np.zeros_like(chances)
    source, target = np.moveaxis(chances, axis, 0), np.moveaxis(moved, axis, 0)
    target[1:] = source[:-1]
    target[-1] += source[-1]
    return moved


def _with_replacement(k: int, factor: Factor, n: int) -> Moments:
    """The moments of the count of events among copies drawn with replacement from n.

    Given that c of the n observations are events, the copies are independent at c / n.
    """
    yes, no = float(factor.pair.mean[0]), float(factor.pair.rest[0])
    span = 9 * math.sqrt(n * yes * no) + factor.copies + 20
    if span * factor.copies > 1e7:
        raise NotExact
    events = np.arange(max(round(n * yes - span), 0), min(round(n * yes + span), n) + 1.0)
    weights = binomial_pmf(events, n, yes, no)
    weights /= weights.sum()
    rates = events[:, None] / n
    given = binomial_pmf(np.arange(factor.copies + 1.0), factor.copies, rates, 1 - rates)
    given = np.column_stack([given[:, :k], given[:, k:].sum(axis=1)])
    chances = weights @ given
    cov = (given - chances).T * weights @ (given - chances)
    return Moments(chances[:, None], chances[:, None], cov[:, :, None, None])
