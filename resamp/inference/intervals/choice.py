"""The table that chooses the default method, `auto`. docs/reference/intervals.md prints it."""

from collections.abc import Callable
from dataclasses import dataclass

from resamp.inference.intervals.bootstrap import BootstrapDistribution
from resamp.inference.intervals.means import averaged_limits, fitted_mean_limits, mean_limits
from resamp.inference.intervals.score import score_limits
from resamp.inference.model import Limits, MaybeAveraged, Model, OwnRule, PartlyFitted, offers


@dataclass(frozen=True)
class Rule:
    """One row of the table that chooses the default method. The first that applies is taken."""

    when: str
    gives: str  # what `interval_used` then shows
    applies: Callable[[Model, bool], bool]  # to a model, and whether it may be distribution-free
    limits: Callable[[BootstrapDistribution], Limits] | None = None  # None if nothing is resampled


def _own_limits(boot: BootstrapDistribution) -> Limits:
    assert offers(boot.model, OwnRule)
    return boot.model.auto_limits(boot.stream("auto"), boot.resamples)


KNOWN = Rule("No input is measured", "`mc_error`", lambda model, free: not model.fit().names)
DISTRIBUTION_FREE = Rule(
    "A probability, a quantile, or the mean of a system with two values",
    "`extra_observation`",
    lambda model, free: free,
)
RULES = (
    KNOWN,
    Rule(
        "A queue",
        "[Its own rules](../methods/queue-intervals.md)",
        lambda model, free: offers(model, OwnRule),
        _own_limits,
    ),
    DISTRIBUTION_FREE,
    Rule(
        "A probability or a quantile of exact values, with `tail: light` or calibration",
        "`score`",
        lambda model, free: model.fit().is_probability,
        score_limits,
    ),
    Rule(
        "A formula of averages",
        "`average_draws`",
        lambda model, free: offers(model, MaybeAveraged) and model.is_of_averages,
        averaged_limits,
    ),
    Rule(
        "A mean with a fitted input",
        "`parameter_draws`",
        lambda model, free: offers(model, PartlyFitted) and model.has_fits,
        fitted_mean_limits,
    ),
    Rule(
        "Any other mean",
        "`stretched_bootstrap_t`, or `skewed_t` on large, tied, grouped or censored samples",
        lambda model, free: True,
        mean_limits,
    ),
)


def choose(model: Model, may_be_distribution_free: bool = False) -> Rule:
    return next(rule for rule in RULES if rule.applies(model, may_be_distribution_free))


def auto(boot: BootstrapDistribution) -> Limits:
    """The default limits that come from a bootstrap distribution, and so can be calibrated."""
    limits = choose(boot.model).limits
    assert limits is not None
    return limits(boot)
