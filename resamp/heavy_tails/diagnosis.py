"""Chooses among the estimates of a sample's tail index, and tests whether the tail is heavy."""

from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats
from resamp.heavy_tails.generalized_pareto import ExcessFit, automatic_fit, fit_excesses
from resamp.heavy_tails.hill import MIN_K, automatic_estimates, hill, moment
from resamp.heavy_tails.index import TailIndex, Z

# Both indices are judgements.
HEAVY_INDEX = 2.5  # intervals for a mean fail from a little above 2, where the variance ends
_LIGHT_INDEX = 10  # a power law this steep cannot be told from an exponential on a floor
_DEVIANCE_AT_1_PERCENT = 6.63  # the 0.99 quantile of χ² with 1 df


@dataclass(frozen=True)
class Diagnosis:
    """Three estimates of an upper tail's index. Each is None if too few values differ."""

    hill: TailIndex | None
    moment: TailIndex | None
    excesses: ExcessFit | None

    @property
    def generalized_pareto(self) -> TailIndex | None:
        return None if self.excesses is None else self.excesses.index

    @property
    def beyond_exponential(self) -> bool:
        """Whether the tail is significantly heavier than exponential, or a power law fits better.

        The second test helps where the first has little power. It counts only for a power law
        that holds down to the threshold and is heavy, or that holds far below it.
        """
        fit, by_hill = self.excesses, self.hill
        if fit is None or fit.gamma <= 0:
            return False
        if fit.is_significant or by_hill is None:
            return fit.is_significant
        worst = max(fit.pareto_deviance, fit.deviance(by_hill.gamma))
        if worst >= Z**2 or fit.pareto_deviance >= fit.exponential_deviance or by_hill.k < fit.k:
            return False
        return by_hill.alpha < (_LIGHT_INDEX if _reaches_far(by_hill, fit) else HEAVY_INDEX)

    @property
    def trusts_hill(self) -> bool:
        """Whether to use Hill's estimate, which is sharper but needs a power law with no offset."""
        fit = self.excesses
        if fit is None or self.hill is None or not self.beyond_exponential:
            return False
        only_hill_finds_variance = self.hill.lower > max(2, fit.index.alpha) and fit.index.lower < 2
        if only_hill_finds_variance and not _reaches_far(self.hill, fit):
            return False
        # An offset makes Hill's estimate too light, so it is rejected sooner on that side.
        limit = Z**2 if self.hill.gamma < fit.gamma else _DEVIANCE_AT_1_PERCENT
        return max(fit.pareto_deviance, fit.deviance(self.hill.gamma)) < limit

    @property
    def index(self) -> TailIndex | None:
        return self.hill if self.trusts_hill else self.generalized_pareto

    @property
    def is_heavy(self) -> bool:
        return self.beyond_exponential and self.index is not None and self.index.alpha < HEAVY_INDEX


def _reaches_far(by_hill: TailIndex, fit: ExcessFit) -> bool:
    """Whether the power law holds well below the generalised Pareto fit's threshold."""
    return by_hill.k > 2 * fit.k


def diagnose(values: Floats, k: int | None = None) -> Diagnosis:
    """Estimate the upper tail from the `k` largest values (all above 0), or choose k."""
    descending = np.sort(values)[::-1]
    if k is None:
        return _with_hill(descending, automatic_fit(descending))
    positive = descending[descending > 0]
    return Diagnosis(hill(positive, k), moment(positive, k), fit_excesses(descending, k))


def screen(values: Floats) -> Diagnosis:
    """As `diagnose`, but with no Hill's estimate where that could not make the tail heavy."""
    descending = np.sort(values)[::-1]
    fit = automatic_fit(descending)
    if fit is None or fit.gamma <= 0 or _rules_out_heavy(fit):
        return Diagnosis(None, None, fit)
    return _with_hill(descending, fit)


def _rules_out_heavy(fit: ExcessFit) -> bool:
    """Whether the fit is light, and would reject any heavy estimate of Hill's."""
    heavy = 1 / HEAVY_INDEX
    beyond = np.append(fit.deviances[fit.gammas > heavy], fit.deviance(heavy))
    return fit.gamma < heavy and bool(beyond.min() >= _DEVIANCE_AT_1_PERCENT)


def _with_hill(descending: Floats, fit: ExcessFit | None) -> Diagnosis:
    positive = descending[descending > 0]
    by_hill, by_moments = automatic_estimates(positive) if len(positive) > MIN_K else (None, None)
    return Diagnosis(by_hill, by_moments, fit)


def heavy_lower_tail(values: Floats) -> TailIndex | None:
    """The index of the negative values' tail, if that is heavy."""
    if values.min() >= 0:
        return None
    diagnosis = screen(-values)
    return diagnosis.index if diagnosis.is_heavy else None


def has_dominant_value(values: Floats) -> bool:
    """Whether one value outweighs all the others together, and is ten times the median.

    This still shows where ties leave too few distinct values for any index.
    """
    sizes = np.abs(values[values != 0])
    return len(sizes) > MIN_K and sizes.max() > max(sizes.sum() / 2, 10 * np.median(sizes))
