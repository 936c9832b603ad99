"""The verdict of `resamp tails`, in words and as a row."""

import math

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.heavy_tails.diagnosis import has_dominant_value
from resamp.heavy_tails.index import LEVEL, TailIndex
from resamp.heavy_tails.profiles import concentration
from resamp.heavy_tails.verdict import FEWEST, TailVerdict, known_verdict
from resamp.models.heavy_tails import concentration_text
from resamp.report.model import Row
from resamp.report.numbers import percent, rounded

_QUANTILE = "Ask for a quantile, such as the median or the 95th percentile"
_RARE = 0.05  # a judgement; the largest 19% of an exponential's values hold half of its total
_SLOW_MODE = (
    "the mean turns on how often those occur, and its interval may be too narrow. "
    f"{_QUANTILE}, as well."
)
_ADVICE = {  # by what is known of the mean and of the variance
    ("finite", "finite"): "A mean and its interval should be sound.",
    ("finite", "unknown"): f"An interval for the mean may be too narrow. {_QUANTILE}, as well.",
    ("finite", "infinite"): (
        f"The mean settles slowly, and its usual interval is too narrow. {_QUANTILE}, instead."
    ),
    ("unknown", "unknown"): f"{_QUANTILE}, or measure more.",
    ("unknown", "infinite"): f"Do not rely on the mean. {_QUANTILE}, instead.",
    ("infinite", "infinite"): f"An average is of no use. {_QUANTILE}, instead.",
}
_MOMENTS = {
    ("finite", "finite"): "The mean and the variance look finite.",
    ("finite", "unknown"): "The mean looks finite, but the data cannot tell if the variance is.",
    ("finite", "infinite"): "The mean looks finite, but the variance looks infinite.",
    ("unknown", "unknown"): "The data cannot tell whether the mean or the variance is finite.",
    ("unknown", "infinite"): (
        "The variance looks infinite, and the data cannot tell if the mean is."
    ),
    ("infinite", "infinite"): "The mean and the variance both look infinite.",
}


def sample_row(values: Floats, verdict: TailVerdict, caveats: list[str]) -> Row:
    """A sample's row of the table `verdict`. `caveats` are sentences to put before the advice."""
    moments, index = verdict.moments, verdict.index
    if moments[1] == "finite" and _has_slow_mode(values):
        caveats = [f"Yet {concentration_text(values)}, so {_SLOW_MODE}", *caveats]
    advice = [] if caveats and moments[1] == "finite" else [_ADVICE[moments]]
    text = " ".join([_opening(values, verdict), _MOMENTS[moments], *caveats, *advice])
    row: Row = {"tail": verdict.tail, "mean": moments[0], "variance": moments[1], "text": text}
    return row | (
        {"alpha": index.alpha, "lower": index.lower, "upper": index.upper} if index else {}
    )


def _has_slow_mode(values: Floats) -> bool:
    """Whether a few values hold half of the total, as no exponential tail would let them."""
    top = concentration(values)
    return top is not None and top[0] < _RARE * len(values)


def _opening(values: Floats, verdict: TailVerdict) -> str:
    index, n = verdict.index, len(values)
    if verdict.capped:
        return (
            f"{verdict.capped:,} values equal the maximum, {values.max():g}, which looks like a "
            "timeout or a cap, and hides the tail."
        )
    if index is None:
        reason = "the sample is too short" if n < FEWEST else "too few of the top values differ"
        but = f", but {concentration_text(values)}" if has_dominant_value(values) else ""
        return f"{reason} to show a tail{but}."
    if verdict.is_lower_tail:
        return f"the negative values have a heavy tail, {_words(index)}."
    if verdict.tail == "heavy":
        return f"the tail is heavy, {_words(index)}; {concentration_text(values)}."
    if verdict.tail == "moderate":
        return f"the tail is heavier than exponential, {_words(index)}."
    if verdict.tail == "light":
        subject = "the far end of the tail" if _has_slow_mode(values) else "the tail"
        return f"{subject} is light: in {n:,} values, no heavier than exponential."
    return f"{n:,} values show no clear heavy tail, but cannot rule one out."


def distribution_row(dist: Distribution, from_draws: TailVerdict) -> Row:
    """A known distribution's row of the table `verdict`, tempered by how its draws look."""
    alpha = dist.tail_index
    verdict = known_verdict(alpha)
    moments = " and ".join(
        f"the {name} is {'undefined' if math.isnan(value) else rounded(value)}"
        for name, value in (("mean", dist.mean), ("variance", dist.variance))
    ).replace("is inf", "is infinite")
    tail, advice = verdict.tail, _ADVICE[verdict.moments]
    opening = "falls faster than any power" if tail == "light" else f"index is {rounded(alpha)}"
    if tail != "heavy" and from_draws.tail == "heavy":
        tail = "moderate"
        advice = f"Yet its draws look heavy-tailed. {_ADVICE['finite', 'unknown']}"
    mean, variance = verdict.moments
    text = f"in theory the tail {opening}; {moments}. {advice}"
    row: Row = {"tail": tail, "mean": mean, "variance": variance, "text": text}
    return row | dict.fromkeys(("alpha", "lower", "upper"), alpha)


def _words(index: TailIndex) -> str:
    alpha, lower, upper = (rounded(x, digits=3) for x in (index.alpha, index.lower, index.upper))
    return f"with index {alpha} ({percent(LEVEL)} interval {lower} to {upper})"
