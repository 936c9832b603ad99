"""`resamp optimize` on a system."""

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.inputs import Input, require_exact
from resamp.core.streams import new_seed
from resamp.core.targets import Target
from resamp.inference.allocation.problem import AllocationProblem
from resamp.models.heavy_tails import heavy_tail_notices
from resamp.models.job import Job
from resamp.models.planning import (
    PlanningProblem,
    allocation_problem,
    first_request,
    hedge_notices,
    interval_width,
)
from resamp.models.system.build import build
from resamp.models.system.estimates import estimators_of
from resamp.models.system.fault_tree.trials import with_lives_as_trials
from resamp.models.system.scheme import scheme_of, sizes_of
from resamp.models.system.trial import taken_as_population
from resamp.systems.estimators.analysis import Analysis
from resamp.systems.estimators.estimation import Estimator
from resamp.systems.forecast import SystemForecast
from resamp.systems.observations import Observations
from resamp.systems.variance.finiteness import infinite_mean, infinite_variance
from resamp.systems.variance.scheme import Scheme
from resamp.systems.variance.structure import Factorization
from resamp.systems.variance.taylor import taylor_weights

_UNSEEN = 3  # a share is called unseen if the plan allows for this many times as much


def planning_problem(job: Job) -> PlanningProblem:
    spec = job.spec
    job, of_lives = with_lives_as_trials(job) if spec.fault_tree else (job, [])
    system, notices = build(job)
    for given in system.inputs.values():
        _require_plannable(given)
    target, estimator = spec.target_list[0], estimators_of(spec)[0]
    scheme = scheme_of(spec, system, estimator.method)
    allocation, unused = _allocation(job, scheme)
    _require_finite(scheme, target)
    seed = new_seed(job.stream("optimize"))
    model = SystemForecast(scheme, target, first_request(spec), allocation, seed)
    is_probability = model.shape(allocation.least)[0].is_probability and target.kind != "quantile"
    taylor = taylor_weights(scheme, target) if spec.optimize.objective == "taylor" else None
    hedge = np.zeros(len(allocation.names)) if taylor else model.hedge()
    notices += of_lives + unused + taken_as_population(system)
    if hedge.any():
        notices += hedge_notices(allocation, hedge > _UNSEEN * model.weights)
    if target.kind == "mean" and not is_probability:
        notices += heavy_tail_notices(i for i in system.inputs.values() if i.values is not None)
    label = "the mean" if target.kind == "mean" else str(target)
    return PlanningProblem(
        model,
        allocation,
        system.samples,
        spec.optimize.costs,
        label + (f" by {estimator.method}" if len(spec.estimator.method) > 1 else ""),
        model.request,
        hedge,
        taylor,
        _width_now(job, model, estimator),
        None if is_probability else job.unit,
        notices + model.pilot_notices() + _dependence_notices(model),
    )


def _width_now(job: Job, model: SystemForecast, estimator: Estimator) -> float | None:
    """What `resamp estimate` gives, if every sample is measured."""
    if not model.pilot.all() or (model.allocation.have < model.allocation.least).any():
        return None
    analysis = Analysis([model.target], [estimator], [model.request])
    observations = Observations.draw(model.system, job.stream("samples"))
    answer = analysis.answers(analysis.estimations(observations, job.stream("estimate")))[0]
    limits = answer.interval.lower, answer.interval.upper
    return interval_width(model.request, answer.estimate, *limits)


def _allocation(job: Job, scheme: Scheme) -> tuple[AllocationProblem, list[Notice]]:
    """The system's allocation problem, with its warnings.

    A node has the size that the spec gives it, and otherwise none yet.
    """
    given, have = job.spec.estimator, sizes_of(job.spec, scheme)
    if scheme.method == "hierarchical" and "resamples" not in given.model_fields_set:
        have |= {name: given.sizes.get(name, 0) for name in scheme.beneath}
    least = {name: scheme.least(name) for name in have}
    fixed = scheme.beneath if scheme.method == "simple" else ()
    return allocation_problem(job.spec, scheme.system.samples, have, least, fixed)


def _require_plannable(given: Input) -> None:
    require_exact(
        given,
        "what a further unit would add depends on how long it is watched, which the data do "
        "not say. To compare such tests, give it as dist with n, and run resamp coverage with "
        f"coverage.inputs.{given.name}.censored_at and a sweep over n.",
    )


def _dependence_notices(model: SystemForecast) -> list[Notice]:
    notices = []
    for name, pilot in model.stand_ins.pilots.items():
        if pilot.form:
            message = (
                f"{name}: the plan takes further observations to come in new groups of about "
                f"{pilot.size / pilot.independent:.3g}, as now. More from the same groups would "
                "narrow the interval far less."
            )
            notices.append(Notice(Code.GROUPED_PILOT, message))
        elif pilot.serial:
            message = (
                f"{name}: its observations depend on their order, so about {pilot.inflation:.2g} "
                "are worth one independent one, and the plan takes further ones to be alike. "
                "Spacing them out would need fewer, and a drift may not average out at all."
            )
            notices.append(Notice(Code.DEPENDENT_PILOT, message))
    return notices


def _require_finite(scheme: Scheme, target: Target) -> None:
    structure = Factorization(scheme)
    if target.kind == "mean" and (infinite_mean(structure) or infinite_variance(structure)):
        raise InputError(
            "a heavy tail reaches the system's value, so the estimate of its mean has an infinite "
            "variance under every plan. Put a quantile or a probability first in targets.",
            ("targets",),
        )
