"""Estimates and comparisons for traces whose calls compete for pools of workers."""

from dataclasses import replace
from typing import TYPE_CHECKING

from resamp.core.errors import InputError
from resamp.core.streams import new_seed
from resamp.core.targets import Target
from resamp.inference.intervals.caveats import Open
from resamp.inference.intervals.road import answers
from resamp.inference.types import Request
from resamp.models.estimates import Estimates
from resamp.models.job import Job
from resamp.models.requests import interval_requests
from resamp.models.traces.changes import Scenario, nanoseconds_in
from resamp.traces.load_intervals import LoadedSample, LoadPair, estimand

if TYPE_CHECKING:
    from resamp.models.comparisons import Pairs


def requests(job: Job) -> list[Request]:
    found = interval_requests(job.spec.interval)
    for key, is_other in (
        ("method", any(not each.is_default for each in found)),
        ("calibrate", any(each.calibrate != "none" for each in found)),
    ):
        if is_other:
            message = "traces that share a pool have only the default interval. Remove this key."
            raise InputError(message, ("interval", key))
    return found


def estimate(job: Job, replayed: Scenario) -> Estimates:
    sample, targets = _sample(replayed, job), job.spec.target_list
    seed = new_seed(job.stream("estimate"))
    found = [
        answer
        for alike in _by_kind(targets)
        for answer in answers(estimand(sample, alike), requests(job), seed)
    ]
    found.sort(key=lambda answer: targets.index(answer.quantity.target))
    return Estimates(found, {"traces": {"traces": sample.values}}, [], replayed.unit)


def compare(base: Job, ours: Scenario, theirs: Scenario) -> "Pairs":
    from resamp.models.comparisons import Pairs

    requests(base)
    samples = [_sample(ours, base), _sample(replace(theirs, unit=ours.unit), base)]
    return Pairs(
        [LoadPair(samples, alike) for alike in _by_kind(base.spec.target_list)], [], ours.unit
    )


def _by_kind(targets: list[Target]) -> list[list[Target]]:
    times = [target for target in targets if not target.is_probability]
    chances = [target for target in targets if target.is_probability]
    return [alike for alike in (times, chances) if alike]


def _sample(replayed: Scenario, job: Job) -> LoadedSample:
    """The scenario's latencies, cached so that requirements and variants share their resamples."""
    assert replayed.load is not None
    if job.seed not in replayed.samples:
        may_overload = any(use.holds_up and use.highest >= 1 for use in replayed.pools)
        replayed.samples[job.seed] = LoadedSample(
            replayed.load,
            replayed.weight > 0,
            replayed.first,
            nanoseconds_in(replayed.unit),
            replayed.origin,
            new_seed(job.stream("resamples")),
            [Open(lower=False)] if may_overload else [],
        )
    return replayed.samples[job.seed]
