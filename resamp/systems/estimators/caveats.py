"""What is doubtful about a system's estimates, beyond the spread that its samples show."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from resamp.core.arrays import tied
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.streams import stream
from resamp.core.targets import Target
from resamp.inference.intervals import notices, thresholds
from resamp.inference.intervals.binomial import unseen_chance
from resamp.inference.intervals.caveats import Caveat, Open, Range
from resamp.inference.intervals.parametric import DRAWS
from resamp.inference.intervals.road import Caveats
from resamp.inference.intervals.sections import binomial_distance, rare_in_batches
from resamp.inference.model import Fit
from resamp.inference.types import Request
from resamp.systems.estimators.estimation import Estimation
from resamp.systems.estimators.extrapolation import extrapolation_caveats
from resamp.systems.estimators.identification import Identification
from resamp.systems.estimators.late_entry import late_entry_caveats
from resamp.systems.estimators.of_averages import each_average
from resamp.systems.formula.averaged import Averaged
from resamp.systems.observations import Observations
from resamp.systems.propagation.structure import linear_terms
from resamp.systems.ranges import is_never_negative
from resamp.systems.samples.fitted import FittedSample

_FEW_DRAWS = Notice(
    Code.FEW_RESAMPLES,
    f"a fit's {DRAWS} draws show no limit past {DRAWS / (DRAWS + 1):.1%} on one side, so this "
    "interval is shorter than its level asks. Lower the level.",
)


def system_caveats(
    estimation: Estimation,
    targets: Sequence[Target],
    fit: Fit,
    request: Request,
    is_distribution_free: bool,
) -> Caveats:
    """The caveats of each target: the mean, one quantile, or any probabilities.

    `fit` is the fit of those targets.
    """
    observations, is_default = estimation.observations, request.is_default
    shared: list[Caveat] = []
    # Other methods are left as published, even where their limit cannot be true.
    if is_default and request.side != "upper" and is_never_negative(observations):
        shared.append(Range(0.0, math.inf))
    if not is_distribution_free and (warnings := _too_many_copies(observations, targets[0].kind)):
        has_width = not (
            is_default or np.isclose(fit.estimate + fit.se, fit.estimate, 1e-9, 0).all()
        )
        shared.append(Caveat(notices=warnings) if has_width else Open(notices=warnings))
    if is_default and observations.system.is_of_averages:
        shared += _range_of_averages(estimation)
    if is_default and observations.fitted and request.miss * (DRAWS + 1) < 1 - 1e-9:
        shared.append(Caveat(notices=[_FEW_DRAWS]))
    shared += late_entry_caveats(estimation, targets[0].kind == "mean" and not fit.is_probability)
    groups = [
        Identification(estimation).caveats(targets, fit, is_distribution_free),
        extrapolation_caveats(estimation, targets, fit),
        [list(_of_sampled_combinations(fit, column, request)) for column in range(len(targets))],
    ]
    if is_default and fit.is_probability and fit.inflation is not None:
        groups.append(rare_in_batches(fit, estimation.batches(targets)))
    return [[*shared, *(each for own in row for each in own)] for row in zip(*groups, strict=True)]


def _range_of_averages(estimation: Estimation) -> Iterator[Range]:
    observations = estimation.observations
    if all(map(is_never_negative, each_average(observations))):
        formula = Averaged(observations.system.root)
        yield Range(*formula.range_of_positives(stream(estimation.seed, "range")))


def _of_sampled_combinations(fit: Fit, column: int, request: Request) -> Iterator[Caveat]:
    """The caveats for an event that few or none of the sampled combinations showed."""
    estimate, draws = float(fit.estimate[column]), fit.draws
    if math.isinf(draws):
        return
    bound = float(unseen_chance(draws, request.miss))
    if not fit.is_probability:
        if not fit.names and tied(estimate + fit.mc_error[column], estimate):
            yield Open(notices=[notices.never_varied(draws, bound)])
    elif round(min(estimate, 1 - estimate) * draws) <= (0 if fit.names else thresholds.FEW_SAMPLED):
        yield binomial_distance(estimate, draws)
        if estimate in (0, 1):
            yield Caveat(notices=[notices.never_sampled(draws, bound)])


def parts_together(observations: Observations, target_kind: str) -> dict[str, int]:
    """The samples whose copies act on each other, and how many do. In a sum's mean, none do."""
    system, together = observations.system, dict[str, int]()
    for term in linear_terms(system.root) if target_kind == "mean" else [system.root]:
        for name, parts in system.parts(term).items():
            if name in observations.samples and len(parts) > together.get(name, 1):
                together[name] = len(parts)
    return together


def _too_many_copies(observations: Observations, target_kind: str) -> list[Notice]:
    """A warning for each sample that has fewer observations than copies.

    With more copies than observations, the answer turns on values that were never seen.
    """
    found = []
    for name, parts in parts_together(observations, target_kind).items():
        sample = observations.samples[name]
        if parts > sample.independent and not isinstance(sample, FittedSample):
            message = (
                f"{parts} copies of {name} draw on only {sample.independent_text}, so they will "
                "meet values that the sample never showed, and auto gives no limits. Measure at "
                "least twice as many as there are copies."
            )
            if not sample.form:
                message += (
                    " If they are only added up, interval: {method: percentile} is a fair guide."
                )
            found.append(Notice(Code.TOO_MANY_COPIES, message))
    return found
