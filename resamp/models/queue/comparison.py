"""Pairs a queue with a variant of it, for `resamp compare`."""

from dataclasses import replace

from resamp.core.errors import InputErrors
from resamp.inference.comparisons.contrasts import Pair
from resamp.models.comparisons import Pairs
from resamp.models.job import Job
from resamp.models.queue.classes import unknown_classes
from resamp.models.queue.problem import WithProgress, estimation_problem, observe
from resamp.models.queue.warnings import (
    input_remarks,
    overload_notices,
    sample_notices,
    silence_notices,
    steady_state_notices,
    tail_notices,
)
from resamp.models.sharing import shared_inputs
from resamp.queues.comparison.known import KnownPair
from resamp.queues.comparison.measured import MeasuredPair


def pairs(base: Job, variant: Job) -> Pairs:
    *inputs, shared = shared_inputs(base, variant)
    targets, notices, observed = base.spec.target_list, [], []
    # One seed gives both sides the same random routes and the same draws of known inputs.
    jobs = [
        replace(j, inputs=own, seed=base.seed)
        for j, own in zip((base, variant), inputs, strict=True)
    ]
    problems = []
    for label, job in zip(("base", "variant"), jobs, strict=True):
        problem, found = estimation_problem(job)
        if unknown := list(unknown_classes(problem.layout, targets, ("targets",))):
            raise InputErrors(unknown)
        problems.append(problem := replace(problem, targets=targets))
        observed.append(side := observe(job, problem))
        notices += [*found, *overload_notices(side, f"the {label}'s"), *tail_notices(problem, side)]
        notices += silence_notices(problem.layout, problem.inputs, job.unit)
        if not problem.is_known:
            notices += [*steady_state_notices(side), *sample_notices(problem, side)]
    sides, request = (observed[0], observed[1]), problems[0].requests[0]
    pair: Pair
    if all(problem.is_known for problem in problems):
        assert base.spec.queue is not None
        pair = KnownPair(sides, targets, base.executor, base.spec.queue.customers)
    else:
        pair = MeasuredPair(sides, targets, WithProgress(base), shared, request.is_default)
    remarks = [line for p in problems for line in input_remarks(p.layout, p.inputs, base.unit)]
    return Pairs([pair], list(dict.fromkeys(notices)), base.unit, list(dict.fromkeys(remarks)))
