"""For `optimize`: censored and fitted lives as the pass-or-fail trials that they are worth.

In a tree a life counts only as failing by the mission time or not. So a further unit that is
watched for that long is one more trial, whatever the lives in hand look like.
"""

import math
from dataclasses import replace

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.inputs import Input
from resamp.core.targets import Target
from resamp.inference.intervals.binomial import clopper_pearson
from resamp.inference.types import Request
from resamp.models.job import Job
from resamp.systems.estimators.analysis import Analysis
from resamp.systems.estimators.estimation import Estimator
from resamp.systems.formula.tree import Draw, Node
from resamp.systems.observations import Observations
from resamp.systems.system import System

_SIZES = np.unique(np.rint(np.geomspace(1, 1e9, 4000)))  # trials, to half a percent


def with_lives_as_trials(job: Job) -> tuple[Job, list[Notice]]:
    """The job with each censored or fitted life as pass-or-fail trials, for planning.

    A life whose chance of failing the data leave open stays as it is.
    """
    assert job.spec.fault_tree is not None
    inputs, notices, time = dict(job.inputs), [], job.spec.fault_tree.mission_time
    for name, given in job.inputs.items():
        is_inexact = given.fit or given.upper is not None
        if is_inexact and time is not None and (trials := _as_trials(given, time, job)):
            inputs[name] = trials
            message = (
                f"{name}: its lives tell as much about failure by {time:g} as {trials.n:,} units "
                "that were each watched for that long. The plan counts in such units."
            )
            notices.append(Notice(Code.LIVES_AS_TRIALS, message))
    return replace(job, inputs=inputs), notices


def _as_trials(given: Input, time: float, job: Job) -> Input | None:
    """The record of trials with the same estimate and the same upper limit as these lives."""
    system = System(Node("draw", draw=Draw(given.name)), {given.name: given})
    request = Request()
    analysis = Analysis([Target("below", time)], [Estimator()], [request])
    observations = Observations.draw(system, job.stream("samples"))
    (answer,) = analysis.answers(analysis.estimations(observations, job.stream("estimate")))
    chance, upper = answer.estimate, answer.interval.upper
    if not math.isfinite(chance + upper):
        return None
    limits = clopper_pearson(chance * _SIZES, _SIZES, request.miss, 1)
    size = int(_SIZES[np.abs(limits - upper).argmin()])
    counts = size * np.array([chance, 1 - chance])
    values = np.array([0.0, 1.0])[counts > 0]
    return Input(given.name, values, n=size, counts=counts[counts > 0], origin=given.origin)
