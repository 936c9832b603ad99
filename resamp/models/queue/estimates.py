"""A queue's response times, with the uncertainty that a measured trace leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.targets import LOST, Target
from resamp.inference.types import Answer
from resamp.models.estimates import Estimates
from resamp.models.job import Job
from resamp.models.queue.classes import class_table, class_targets, with_throughputs
from resamp.models.queue.limits import require_steady_state
from resamp.models.queue.problem import WithProgress, estimation_problem, observe
from resamp.models.queue.warnings import (
    input_remarks,
    records_notices,
    silence_notices,
    steady_state_notices,
    tail_notices,
    trace_notices,
)
from resamp.queues.bootstrap.answers import (
    EstimationProblem,
    input_portions,
    known_answers,
    point_estimates,
    queue_answers,
)
from resamp.queues.layout import TOTAL
from resamp.queues.network import Network
from resamp.queues.replay.observed import ObservedNetwork
from resamp.queues.replay.samples import JointSample, measured
from resamp.queues.simulation.run import steady_state
from resamp.queues.simulation.run_length import design_run
from resamp.report.table import Row

_LOSS_CUSTOMERS = 10**6  # enough to know a utilization to about three digits


def estimates(job: Job) -> Estimates:
    assert job.spec.queue is not None
    problem, notices = estimation_problem(job)
    notices += records_notices(job.spec.queue)
    observed, asked = observe(job, problem), problem.targets
    targets = list(dict.fromkeys([*asked, *class_targets(problem.layout)]))
    problem = replace(problem, targets=targets)
    if problem.is_known:
        require_steady_state(observed.network)
        answers = known_answers(problem, observed, job.spec.queue.customers, job.executor)
        samples = {}
    else:
        answers = queue_answers(problem, observed, WithProgress(job))
        listed = _listed_inputs(observed.samples, job.spec.paired)
        portions = input_portions(observed, problem.targets, WithProgress(job))
        places = {quantity: place for place, quantity in enumerate(problem.quantities)}
        answers = [_by_input(each, listed, portions, places[each.quantity]) for each in answers]
        samples = {sample.name: _shown(sample) for sample in [*listed, *observed.samples]}
        notices += [*steady_state_notices(observed), *trace_notices(problem, observed)]
    notices += tail_notices(problem, observed)
    notices += silence_notices(problem.layout, problem.inputs, job.unit)
    network, tables = observed.network, {}
    if problem.layout.classes:
        totals = {a.quantity.target: a for a in reversed(answers) if a.quantity.station == TOTAL}
        values = {target: answer.estimate for target, answer in totals.items()}
        intervals = {target: _interval_columns(answer) for target, answer in totals.items()}
        tables["classes"] = class_table(network, values, intervals)
        network = with_throughputs(network, values)
    return Estimates(
        [answer for answer in answers if answer.quantity.target in asked],
        samples,
        notices,
        job.unit,
        _utilization(job, problem, observed, network),
        tables=tables,
        remarks=input_remarks(problem.layout, problem.inputs, job.unit),
        censored=_censored(samples),
    )


def _interval_columns(answer: Answer) -> Row:
    limits = {"lower": answer.interval.lower, "upper": answer.interval.upper}
    return {**limits, "se": answer.se, "level": answer.request.level}


def _listed_inputs(
    samples: Sequence[JointSample], paired: Sequence[Sequence[str]]
) -> dict[JointSample, str]:
    """The rows of the table `inputs`, each with the name of the joint sample that holds it.

    A row is one measured input, or a group that the spec pairs.
    """
    groups, found = {name: group for group in paired for name in group}, {}
    for sample in measured(samples):
        for group in dict.fromkeys(tuple(groups.get(name, [name])) for name in sample.columns):
            columns = {name: sample.columns[name] for name in group if name in sample.columns}
            found[JointSample(columns)] = sample.name
    return found


def _by_input(
    answer: Answer, listed: Mapping[JointSample, str], portions: Mapping[str, list[float]], at: int
) -> Answer:
    terms = {
        part.name: answer.terms[sample] * sum(portions[name][at] for name in part.columns)
        for part, sample in listed.items()
    }
    return replace(answer, input_terms=terms)


def _shown(sample: JointSample) -> dict[str, Floats]:
    """A sample's columns, with inf for each censored time so that no mean takes it as exact."""
    return {name: np.where(np.signbit(v), np.inf, v) for name, v in sample.columns.items()}


def _censored(samples: Mapping[str, Mapping[str, Floats]]) -> dict[str, int]:
    """How many rows of each sample hold a censored time."""
    marks = {name: np.isinf(list(columns.values())) for name, columns in samples.items()}
    return {name: int(each.any(axis=0).sum()) for name, each in marks.items()}


def _utilization(
    job: Job, problem: EstimationProblem, observed: ObservedNetwork, network: Network
) -> dict[str, float]:
    """Each station's load, less the work of those whom it loses."""
    layout = problem.layout
    utilization = network.loads
    if layout.sheds:
        targets = [LOST, Target("mean"), Target("mean", of="wait")]
        if problem.is_known:
            design = design_run(network, _LOSS_CUSTOMERS)
            values = steady_state(network, targets, observed.seed, design=design).value
        else:
            values = np.reshape(point_estimates(observed, targets, job.executor), (3, -1))
        lost, response, wait = values[:, :-1]
        utilization = replace(network, measured_served=1 - lost).utilization(response - wait)
    return dict(zip(layout.names, utilization.tolist(), strict=True))
