"""When measuring may stop: verdicts that keep their error rate however often they are looked at.

docs/methods/measuring.md gives the reasons.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.targets import Target
from resamp.inference.comparisons import confidence_sequences as sequences
from resamp.inference.comparisons.confidence_sequences import LEAST_RUNS, Limits
from resamp.inference.comparisons.contrasts import Contrast, Ends
from resamp.inference.comparisons.requirements import Finding
from resamp.inference.comparisons.shortfall import growth
from resamp.inference.comparisons.verdicts import Decision, Verdict
from resamp.inference.types import Quantity

LOOK_GROWTH = 1.5  # from one look at a requirement to the next, in runs or in their cost
_LOOK_SPREAD = 5  # half of the error rate is spent in this many looks
_RAREST_MODE = 0.02  # the least share of the runs that is waited for; at 95%, 149 runs
_MOST_GROWTH = 1000  # past this, a forecast says only that the estimate happens to be near 0


def contrast_in_turns(target: Target, old: Floats, new: Floats, names: tuple[str, str]) -> Contrast:
    """New against old, from one value of each in every block. Its limits hold at any stop."""
    n = len(old)
    if target.kind == "mean":
        base, value, used = float(old.mean()), float(new.mean()), "sequential_t"
        se = float((new - old).std(ddof=1)) / math.sqrt(n) if n > 1 else math.nan

        def ends(miss: float) -> Ends:
            difference = sequences.mean_limits(new - old, 2 * miss)
            return Ends(*difference, *sequences.ratio_limits(old, new, 2 * miss))

    else:
        (base, of_base), (value, of_value) = _side(target, old), _side(target, new)
        se, used = math.nan, "sequential_binomial"

        def ends(miss: float) -> Ends:
            return _between(of_base(miss), of_value(miss), has_ratio=base > 0 and value >= 0)

    sizes = dict.fromkeys(names, n)
    at = cache(ends)
    limits = (lambda miss: at(miss)[:2]), (lambda miss: at(miss)[2:])
    return Contrast(Quantity(target), base, value, se, *limits, used, {}, sizes)


def _side(target: Target, values: Floats) -> tuple[float, Callable[[float], Limits]]:
    """One command's quantile or probability, and its limits for any alpha."""
    at = target.at
    assert at is not None
    if target.kind == "quantile":
        estimate = float(np.quantile(values, at, method="inverted_cdf"))
        return estimate, lambda alpha: sequences.quantile_limits(values, at, alpha)
    count = int(np.count_nonzero(values <= at if target.kind == "below" else values > at))
    return count / len(values), lambda alpha: sequences.rate_limits(count, len(values), alpha)


def _between(old: Limits, new: Limits, *, has_ratio: bool) -> Ends:
    """The least and the greatest change that both sides' limits allow."""
    difference = new[0] - old[1], new[1] - old[0]
    if not has_ratio:
        return Ends(*difference, math.nan, math.nan)
    greatest = new[1] / old[0] if old[0] > 0 else math.inf
    return Ends(*difference, max(new[0], 0.0) / old[1], greatest)


def runs_to_rule_out(room: float, level: float) -> int:
    """The runs after which a mode that none showed, and that is twice as slow, cannot raise the
    mean by the share `room`. n runs miss a mode of the share p with the chance (1 - p)^n."""
    if room >= 1:
        return LEAST_RUNS
    runs = math.log(1 - level) / math.log(1 - max(room, _RAREST_MODE))
    return max(math.ceil(runs), LEAST_RUNS)


def decide_in_turns(
    contrast: Contrast, alpha: float, margin: float | None, least_for_equivalence: int
) -> Decision:
    """A verdict that is false with a chance of at most alpha, over all the times it is asked for.

    With a margin, the limits must lie inside it or wholly beyond it. A change that is real and
    may be harmless is undecided.
    """
    n, ends = min(contrast.sizes.values()), contrast.ends(alpha / 2)
    change, lower, upper, allowed = contrast.difference, ends.lower, ends.upper, 0.0
    if margin is not None and math.isnan(ends.ratio_lower):
        allowed = margin * abs(contrast.base)
    elif margin is not None:
        change, lower, upper = contrast.ratio - 1, ends.ratio_lower - 1, ends.ratio_upper - 1
        allowed = margin
    verdict: Verdict = "undecided"
    if lower > allowed:
        verdict = "higher"
    elif upper < -allowed:
        verdict = "lower"
    elif margin is not None and max(-lower, upper) <= allowed and n >= least_for_equivalence:
        verdict = "equivalent"
    if verdict != "undecided":
        return Decision(verdict)
    if change > allowed:
        factor = growth(change, lower, allowed)
    elif change < -allowed:
        factor = growth(change, upper, -allowed)
    else:
        factors = growth(change, lower, -allowed), growth(change, upper, allowed)
        factor = max(*factors, least_for_equivalence / n)
    if not factor <= _MOST_GROWTH:
        return Decision(verdict)
    return Decision(verdict, dict.fromkeys(contrast.sizes, max(math.ceil(n * factor) - n, 1)))


def level_of_look(level: float, look: int) -> float:
    """The confidence level of the look with this number, from 0. All looks share 1 - level."""
    share = _LOOK_SPREAD / ((look + _LOOK_SPREAD) * (look + _LOOK_SPREAD + 1))
    return 1 - (1 - level) * share


def confirmed(finding: Finding, values: Floats, level: float) -> Finding:
    """A look's finding on one series, undecided unless the pass rate's own test agrees.

    That test allows for every look and not for drift. A mean has none, and is left as it is.
    """
    required = finding.requirement.as_probability() or finding.requirement
    target = required.quantity.target
    if finding.verdict == "undecided" or target.at is None:
        return finding
    passes = values <= target.at if target.kind == "below" else values > target.at
    count, rate = int(np.count_nonzero(passes)), required.limit
    if required.at_most == (finding.verdict == "met"):  # the rate is to be shown below the limit
        count, rate = len(values) - count, 1 - rate
    if sequences.shows_rate_above(count, len(values), rate, 1 - level):
        return finding
    return replace(finding, verdict="undecided", outlook=finding.verdict)


def held_for_slow_modes(finding: Finding, samples: Mapping[str, Floats]) -> Finding:
    """A look's finding, undecided if it has a mean within its limit only by missing a slow mode.

    Each sample is taken to weigh in the mean as its own mean does among them all.
    """
    if finding.verdict != "met" or finding.requirement.quantity.target.kind != "mean":
        return finding
    means = {name: abs(float(values.mean())) for name, values in samples.items()}
    gap, needed = abs(finding.requirement.limit - finding.estimate), {}
    for name, values in samples.items():
        if part := abs(finding.estimate) * means[name]:
            runs = runs_to_rule_out(gap * sum(means.values()) / part, finding.level)
            if runs > len(values):
                needed[name] = runs - len(values)
    return (
        replace(finding, verdict="undecided", needed=needed, outlook="met") if needed else finding
    )
