"""A spec's requirements, and their verdicts for any kind of model that can be estimated."""

import math
from collections.abc import Iterable
from dataclasses import replace

from resamp.core.codes import Code
from resamp.core.errors import InputError, suggestion
from resamp.core.targets import Target
from resamp.inference.comparisons.requirements import Finding, Requirement, judge
from resamp.inference.types import Quantity
from resamp.models.estimates import Estimates
from resamp.models.job import Job
from resamp.models.kinds import estimable
from resamp.models.limit_units import converted_limit, limit_notices
from resamp.spec.schema import Spec
from resamp.spec.schema.targets import TargetsAt, refuse_failed, refuse_queue_targets

_TOTAL = "total"


def requirements(job: Job) -> list[Requirement]:
    """The spec's requirements, checked against its model, with limits in the results' unit."""
    spec, found = job.spec, []
    if spec.require and spec.interval.level[0] <= 0.5:
        raise InputError("a requirement needs a level above 0.5.", ("interval", "level"))
    for number, given in enumerate(spec.require):
        if spec.system is None:
            refuse_failed([given.target], ("require", number, "of"))
        if spec.queue is None:
            refuse_queue_targets([given.target], ("require", number, "of"))
        station = _station(spec, given.station, number)
        quantity = Quantity(given.target, station)
        limit = converted_limit(job, given, ("require", number))
        found.append(Requirement(quantity, limit, given.at_most is not None))
    return found


def _station(spec: Spec, name: str | None, number: int) -> str | None:
    key = ("require", number, "station")
    if spec.queue is None:
        if name is not None:
            raise InputError("only a queue has stations. Remove it.", key)
        return None
    names = [*(station.name for station in spec.queue.stations), _TOTAL]
    if name is not None and name not in names:
        raise InputError(f'there is no station "{name}". {suggestion(name, names)}', key)
    return name or _TOTAL


def findings(job: Job) -> tuple[list[Finding], Estimates]:
    """Each requirement's verdict, by the spec's first method and level, and the estimates used."""
    required = requirements(job)
    # A quantile's bound may be open. Its probability's never is, and so can say what is needed.
    twins = [each.as_probability() for each in required]
    found = _bounded(job, (each.quantity.target for each in [*required, *twins] if each))
    answers = {answer.quantity: answer for answer in found.answers}

    def judged(requirement: Requirement) -> Finding:
        answer = answers[requirement.quantity]
        ends = answer.interval.lower, answer.interval.upper
        # More observations bring a bound no nearer than what bins and censoring allow.
        low, high = answer.allowed or (answer.estimate, answer.estimate)
        finding = judge(
            requirement,
            min(max(low, requirement.limit), high),
            *ends,
            terms=answer.terms,
            sizes=found.sizes,
            level=job.spec.interval.level[0],
            two_values=found.two_values,
        )
        if any(notice.code == Code.NEVER_SAMPLED for notice in answer.interval.notices):
            return replace(finding, estimate=math.nan, needed={})
        return replace(finding, estimate=answer.estimate)

    results = [judged(each) for each in required]
    for number, twin in enumerate(twins):
        if twin and results[number].verdict == "undecided":
            results[number] = _with_chance(results[number], judged(twin))
    if any(notice.code == Code.OVERLOADED for notice in found.notices):
        results = [replace(each, verdict="failed", needed={}) for each in results]
    used = [answers[each.quantity] for each in required]
    return results, replace(found, answers=used, notices=[*found.notices, *limit_notices(job)])


def _with_chance(finding: Finding, chance: Finding) -> Finding:
    """An undecided requirement on a quantile, with advice from its twin on a probability.

    "p99 <= 300" has the twin "P(<= 300) >= 0.99". That says how many more observations would
    decide both, and which lower percentile is already shown to be within the limit.
    """
    if chance.needed:
        finding = replace(finding, needed=chance.needed, outlook=chance.outlook)
    if finding.requirement.at_most and not math.isfinite(finding.bound) and chance.bound >= 0.5:
        finding = replace(finding, highest_quantile=math.floor(100 * chance.bound) / 100)
    return finding


def _bounded(job: Job, targets: Iterable[Target]) -> Estimates:
    """The targets' estimates, with limits that are each one-sided at the spec's level."""
    spec, given = job.spec, job.spec.interval
    interval = {
        "method": given.method[:1],
        "calibrate": given.calibrate[:1],
        "level": [2 * given.level[0] - 1],
        "side": "both",
    }
    changes = {
        "targets": [as_written(target) for target in targets],
        "interval": given.model_copy(update=interval),
        "estimator": spec.estimator.model_copy(update={"method": spec.estimator.method[:1]}),
    }
    return estimable(spec).estimate(
        replace(job, spec=spec.model_copy(update=changes), for_plot=False)
    )


def as_written(target: Target) -> TargetsAt:
    """The entry of a spec's `targets` that asks for this target."""
    at = {} if target.at is None else {target.kind: target.at}
    of = target.kind if target.kind in ("lost", "failed") else target.of
    return TargetsAt.model_validate({**at, "of": of, "class": target.customer_class})
