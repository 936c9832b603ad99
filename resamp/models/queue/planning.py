"""Turns a queue's spec into the problem of choosing sample sizes, for `resamp optimize`."""

from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.inputs import Input
from resamp.core.streams import new_seed
from resamp.core.targets import Target
from resamp.inference.types import Request
from resamp.models.heavy_tails import heavy_tail_notices
from resamp.models.job import Job
from resamp.models.planning import (
    PlanningProblem,
    allocation_problem,
    first_request,
    hedge_notices,
    interval_width,
)
from resamp.models.queue.limits import require_steady_state
from resamp.models.queue.problem import estimation_problem, observe
from resamp.models.queue.warnings import trace_notices
from resamp.queues import planning
from resamp.queues.bootstrap.answers import EstimationProblem, input_portions, queue_answers
from resamp.queues.censoring import exact_rows
from resamp.queues.planning import MIN_SIZE, QueueVarianceModel, stratified_pilot, variance_weights
from resamp.queues.replay.observed import ObservedNetwork
from resamp.queues.replay.samples import measured


def planning_problem(job: Job) -> PlanningProblem:
    problem, notices = estimation_problem(job)
    spec, target, request = job.spec, problem.targets[0], first_request(job.spec)
    _require_finite(problem, target)
    if target.kind == "lost" and not problem.layout.sheds:
        raise InputError(
            "no station has a capacity or a patience, so nobody is lost and there is nothing to "
            "measure. Put another target first.",
            ("targets",),
        )
    if problem.is_known:
        raise InputError(
            "every input is a known distribution, so there is nothing to measure. Give the "
            "observations in hand, or add n (0 for none yet) to a distribution.",
            ("inputs",),
        )
    pilots = {
        name: stratified_pilot(given, job.stream("pilot", name))
        for name, given in problem.inputs.items()
        if given.values is None and not given.is_known
    }
    observed = _with_pilots(job, problem, pilots)
    weights, estimate = variance_weights(observed, target, job.executor)
    samples = measured(observed.samples)
    members = {sample.name: tuple(sample.columns) for sample in samples}
    have = {s.name: pilots[s.name].n or 0 if s.name in pilots else s.size for s in samples}
    allocation, unused = allocation_problem(spec, members, have, dict.fromkeys(have, MIN_SIZE))
    is_measured = np.array([problem.inputs[m[0]].values is not None for m in members.values()])
    pilot = allocation.have * is_measured
    is_taylor = spec.optimize.objective == "taylor"  # the terms are linear already
    hedge = np.zeros(len(weights))
    if not is_taylor:
        hedge = planning.unseen_weights(weights, pilot) * is_measured
    if not pilots:
        notices += trace_notices(problem, observed)
    notices += unused + hedge_notices(allocation, hedge > 0) + _population_notices(problem, target)
    is_probability = target.is_probability
    forecast = planning.forecast(request, is_probability, estimate, weights, pilot)
    # Classes are never replayed in order, so equally long samples would give the same weights.
    replayed = weights if pilot.any() or problem.layout.classes else _replay_weights(job, problem)
    return PlanningProblem(
        QueueVarianceModel(weights, forecast, replayed),
        allocation,
        members,
        spec.optimize.costs,
        _label(target),
        request,
        hedge,
        (weights, np.full(len(weights), -1)) if is_taylor else None,
        _width_now(job, problem, request) if (pilot >= MIN_SIZE).all() else None,
        None if is_probability else job.unit,
        notices,
        {name: own[-1] for name, own in input_portions(observed, [target], job.executor).items()},
    )


def _label(target: Target) -> str:
    if target.customer_class is not None:
        return f"{_label(target.of_class(None))} of {target.customer_class}"
    if target.kind == "lost":
        return "the share lost"
    if target.of == "wait":
        return f"the {target}"
    return "the mean response time" if target.kind == "mean" else f"{target} of the response time"


def _with_pilots(job: Job, problem: EstimationProblem, pilots: dict[str, Input]) -> ObservedNetwork:
    """The network, checked for stability, with synthetic `pilots` for its unmeasured inputs."""
    if pilots:
        inputs, seed = {**problem.inputs, **pilots}, new_seed(job.stream("estimate"))
        observed = ObservedNetwork(problem.layout, inputs, problem.paired, seed, allow_replay=False)
    else:
        observed = observe(job, problem)
    require_steady_state(observed.network)
    return observed


def _replay_weights(job: Job, problem: EstimationProblem) -> Floats:
    """The variance weights if the distributions were measured as one log, and replayed."""
    traces = dict(problem.inputs)
    for name, given in problem.inputs.items():
        if not given.is_known:
            values = np.asarray(stratified_pilot(given, job.stream("pilot", name)).values)
            traces[name] = Input(name, values, n=len(values))
    observed = _with_pilots(job, replace(problem, inputs=traces), {})
    return variance_weights(observed, problem.targets[0], job.executor)[0]


def _width_now(job: Job, problem: EstimationProblem, request: Request) -> float:
    """The width of the end-to-end interval that `resamp estimate` gives today."""
    first = replace(problem, targets=problem.targets[:1], requests=[request])
    answer = queue_answers(first, observe(job, first), job.executor)[-1]
    return interval_width(request, answer.estimate, answer.interval.lower, answer.interval.upper)


def _require_finite(problem: EstimationProblem, target: Target) -> None:
    """Refuse a mean whose estimate has infinite variance. One FCFS server needs a finite E S⁴."""
    for station in problem.layout.stages if target.kind == "mean" else ():
        given = problem.inputs[station.service]
        is_one_server = station.serves_in_turn and station.servers == 1 and not station.sheds
        needed = 4 if is_one_server and problem.layout.gaps else 2
        if (
            given.values is None
            and given.n is not None
            and (index := given.population.tail_index) <= needed
        ):
            raise InputError(
                f"with a tail index of {index:g}, the estimate of the mean response at "
                f"{station.name} has an infinite variance under every plan; it needs an index "
                f"above {needed}. Put a quantile or a probability first in targets.",
                ("inputs", given.name),
            )


def _population_notices(problem: EstimationProblem, target: Target) -> list[Notice]:
    observed = [given for given in problem.inputs.values() if given.values is not None]
    services = problem.layout.services if target.kind == "mean" else []
    message = (
        "The trace in hand was taken as the population. If the true load is higher than it shows, "
        "the widths will be greater than forecast."
    )
    notices = [Notice(Code.DATA_AS_POPULATION, message)] if observed else []
    return notices + heavy_tail_notices(
        exact_rows(given) for given in observed if given.name in services
    )
