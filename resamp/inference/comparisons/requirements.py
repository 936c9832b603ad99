"""Whether a quantity meets a limit: met, failed or undecided, from one-sided confidence bounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from resamp.core.arrays import rounding_slack
from resamp.inference.comparisons.shortfall import binomial_growth, growth, more_observations
from resamp.inference.types import Quantity

Verdict = Literal["met", "failed", "undecided"]

_JUST_BELOW = 1e-7  # relative: more than the rounding within which two values count as tied


@dataclass(frozen=True)
class Requirement:
    quantity: Quantity
    limit: float
    at_most: bool  # or else at least

    def as_probability(self) -> "Requirement | None":
        """A requirement on a quantile, restated as one on the chance of being within its limit.

        It is None for any other target.
        """
        target = self.quantity.target
        if target.kind != "quantile" or target.at is None:
            return None
        # A value at the limit itself meets either kind of requirement.
        edge = self.limit if self.at_most else self.limit - _JUST_BELOW * (abs(self.limit) or 1)
        within = replace(self.quantity, target=replace(target, kind="below", at=edge))
        return Requirement(within, target.at, not self.at_most)


@dataclass(frozen=True)
class Finding:
    """A requirement with its verdict. A number that the data cannot give is NaN."""

    requirement: Requirement
    verdict: Verdict
    level: float
    estimate: float = math.nan
    bound: float = math.nan  # the one that must be within the limit
    opposite: float = math.nan  # the one that, beyond the limit, fails it
    se: float = math.nan
    needed: Mapping[str, int] = field(default_factory=dict)  # more of each sample, if undecided
    outlook: Verdict = "undecided"  # what those would show, if the estimate holds
    highest_quantile: float = math.nan  # for an undecided quantile, the farthest that is shown met


def judge(
    requirement: Requirement,
    estimate: float,
    lower: float,
    upper: float,
    *,
    terms: Mapping[str, float],
    sizes: Mapping[str, int],
    level: float,
    two_values: tuple[float, float] | None = None,
) -> Finding:
    """Decide whether a requirement is met, has failed or is undecided.

    `lower` and `upper` are each one-sided at `level`. `terms` are the samples' parts of se². If the
    model has only `two_values`, its mean is a probability in other units.
    """
    sign = 1 if requirement.at_most else -1
    bound, opposite = (upper, lower) if requirement.at_most else (lower, upper)
    limit, se = requirement.limit, math.sqrt(sum(terms.values()))
    found = Finding(requirement, "undecided", level, estimate, bound, opposite, se)
    slack = rounding_slack(limit)
    if sign * (bound - limit) <= slack:
        return replace(found, verdict="met")
    if sign * (opposite - limit) > slack or sign * estimate == math.inf:
        return replace(found, verdict="failed")
    deciding = upper if estimate < limit else lower
    target = requirement.quantity.target
    span = two_values if target.kind == "mean" else None
    if span or target.is_probability:
        low, high = span or (0, 1)
        at, reached, goal = ((x - low) / (high - low) for x in (estimate, deciding, limit))
        factor = binomial_growth(at, reached, goal, 1 - level)
    else:
        factor = growth(estimate, deciding, limit)
    reach = abs(deciding - estimate)
    needed = more_observations(factor, terms, sizes, reach, 1 - level)
    outlook: Verdict = "met" if sign * estimate <= sign * limit else "failed"
    return replace(found, needed=needed, outlook=outlook)
