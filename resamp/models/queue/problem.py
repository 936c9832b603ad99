"""Turns a queue's spec into what its estimators take: the targets, and the samples."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from resamp.core.errors import InputError, Notice
from resamp.core.inputs import require_observations
from resamp.core.limits import require_memory
from resamp.core.streams import new_seed
from resamp.inference.intervals.methods import METHODS
from resamp.models.inputs.pairs import row_groups
from resamp.models.job import Job
from resamp.models.queue.build import build
from resamp.models.queue.limits import require_steady_state
from resamp.models.requests import interval_requests
from resamp.queues.bootstrap.answers import (
    EstimationProblem,
)
from resamp.queues.replay.observed import ObservedNetwork

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class WithProgress:
    """An executor that reports its progress to the job, batch by batch."""

    job: Job

    def map(
        self, function: Callable[[T], R], tasks: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        batches = list(tasks)
        results = self.job.executor.map(function, batches, holds_gil=holds_gil)
        for done, result in enumerate(results, 1):
            self.job.progress("resampling", done, len(batches))
            yield result


def estimation_problem(job: Job) -> tuple[EstimationProblem, list[Notice]]:
    layout, notices = build(job)
    spec, requests = job.spec, interval_requests(job.spec.interval)
    if any(METHODS[request.method].needs_experiments for request in requests):
        raise InputError(
            "order_statistic is for systems, whose estimate picks at random. Use auto.",
            ("interval", "method"),
        )
    if spec.estimator.model_dump(exclude_defaults=True):
        raise InputError(
            "a queue has one estimator, which its samples decide: a replay in order, or else the "
            "steady state. Remove this section; interval.resamples sets the bootstrap's size.",
            ("estimator",),
        )
    inputs = {name: job.inputs[name] for name in layout.inputs}
    return EstimationProblem(layout, inputs, row_groups(spec), spec.target_list, requests), notices


def observe(job: Job, problem: EstimationProblem) -> ObservedNetwork:
    """The network with its observations. A distribution with an `n` is sampled here."""
    require_samples(problem)
    inputs = {
        name: given
        if given.is_known or given.values is not None
        else replace(given, values=given.sample(job.stream("sample", name)))
        for name, given in problem.inputs.items()
    }
    seed = new_seed(job.stream("estimate"))
    observed = ObservedNetwork(problem.layout, inputs, problem.paired, seed)
    if problem.layout.classes:  # with no replay, an overload leaves nothing to say of any class
        require_steady_state(observed.network)
    return observed


def require_samples(problem: EstimationProblem) -> None:
    require_observations(problem.inputs)
    for name, given in problem.inputs.items():
        require_memory(400 * (given.n or 0), f"{given.n or 0:,} observations", ("inputs", name))
