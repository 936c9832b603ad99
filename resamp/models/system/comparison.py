"""A system and a variant of it, on the samples that they share."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.inputs import Input
from resamp.core.streams import keyed_seed, stream
from resamp.core.targets import Target
from resamp.core.wording import listed
from resamp.inference.comparisons.contrasts import Pair
from resamp.models.comparisons import Pairs, comparison_request
from resamp.models.inputs.pairs import used_names
from resamp.models.job import Job
from resamp.models.sharing import shared_inputs
from resamp.models.system.build import build
from resamp.models.system.estimates import data_notices, system_fit_results
from resamp.models.system.exactness import sampled_notices
from resamp.models.system.sample_notices import order_notices
from resamp.systems.comparison.pairs import MeanPair, TwoSystems
from resamp.systems.comparison.quantiles import QuantilePair
from resamp.systems.comparison.samples import JointSamples, join, observe
from resamp.systems.comparison.solved import Solved
from resamp.systems.estimators.estimation import Estimation, Estimator
from resamp.systems.estimators.identification import require_supported
from resamp.systems.estimators.values import true_value


def pairs(base: Job, variant: Job) -> Pairs:
    draws = keyed_seed(base.seed, "samples")
    first, second, shared = shared_inputs(base, variant, partial(stream, draws))
    tests = _sample_count(base, first) + _sample_count(variant, second, shared)
    if (key := f"{__name__} {tests}") not in base.kept:
        base.kept[key] = _solved(replace(base, inputs=first), base, draws, tests)
    ours, notices = base.kept[key]
    theirs, more = _solved(replace(variant, inputs=second), base, draws, tests, ours, shared)
    joint = join(ours.estimation.observations, theirs.estimation.observations, shared, draws)
    targets, request = base.spec.target_list, comparison_request(base.spec)
    systems = TwoSystems(joint, [ours, theirs], request, _is_same(base, variant, joint))
    found: list[Pair] = [
        MeanPair(systems, chosen)
        for kinds in (("mean",), ("below", "above"))
        if (chosen := [target for target in targets if target.kind in kinds])
    ]
    found += [QuantilePair(systems, target) for target in targets if target.kind == "quantile"]
    is_test = all(estimation.is_test for estimation in systems.estimations)
    notices = [*notices, *more, *order_notices(joint.samples), *_notices(base, joint)]
    notices += sampled_notices(systems.estimations)
    if joint.are_constant_counts:  # the comparison's own warning says so
        notices = [each for each in notices if each.code != Code.CONSTANT_SAMPLE]
    has_unit = ours.estimation.observations.system.keeps_unit and not is_test
    return Pairs(found, notices, base.unit if has_unit else None, is_test=is_test)


def _sample_count(job: Job, inputs: Mapping[str, Input], shared: Collection[str] = ()) -> int:
    """The measured samples that a side uses, and does not share. Paired inputs count as one."""
    groups = {name: tuple(group) for group in job.spec.paired for name in group}
    names = (name for name in used_names(job.spec) if name in inputs and name not in shared)
    return len({groups.get(name, name) for name in names if inputs[name].origin})


def _solved(
    job: Job,
    base: Job,
    draws: int,
    tests: int,
    beside: Solved | None = None,
    shared: Collection[str] = (),
) -> tuple[Solved, list[Notice]]:
    """One side, with the warnings that `estimate` gives about its formula and its data."""
    system, notices = build(job)
    targets, request = base.spec.target_list, comparison_request(base.spec)
    estimator = Estimator("plugin" if job.spec.estimator.method[0] == "plugin" else "complete")
    observations = observe(system, draws, tests, beside.estimation.observations if beside else None)
    estimation = Estimation(observations, estimator, keyed_seed(base.seed, "estimate"))
    require_supported(estimation, targets, [request])
    _require_finite(estimation, targets)
    # A scale does not change a tail, so those of the base's samples are not diagnosed again.
    is_diagnosed = beside and not beside.estimation.is_test and system.inputs.keys() <= set(shared)
    notices += data_notices(estimation, () if is_diagnosed else targets)
    notices += system_fit_results(system, request.level, for_plot=False)[1]
    return Solved(estimation), notices


def _require_finite(estimation: Estimation, targets: Sequence[Target]) -> None:
    """Refuse to compare a target whose estimate is infinite.

    A life of known shape that never failed may make a mean or a quantile infinite.
    """
    endless = [name for name, each in estimation.observations.fitted.items() if each.never_failed]
    for target in targets if endless else ():
        if math.isinf(true_value(estimation.averages, target)[0]):
            raise InputError(
                f"{listed(endless)} never failed, so the estimate of {target} is infinite and has "
                "no difference. Compare the chance of lasting some time, as in {above: 1000}.",
                ("targets",),
            )


def _is_same(base: Job, variant: Job, joint: JointSamples) -> bool:
    """Whether the two have the same formula, on the same inputs."""
    ours, theirs = base.spec, variant.spec
    known = (name for name, given in base.inputs.items() if given.is_known)
    return (
        (ours.system, ours.nodes, ours.estimator) == (theirs.system, theirs.nodes, theirs.estimator)
        and ours.fault_tree == theirs.fault_tree
        and (ours.fault_tree is None or base.folder == variant.folder)
        and joint.sides[0].joint_column == joint.sides[1].joint_column
        and all(ours.inputs[name] == theirs.inputs.get(name) for name in known)
        and (ours is not theirs or base.inputs == variant.inputs)
    )


def _notices(base: Job, joint: JointSamples) -> Iterator[Notice]:
    beside = {name for group in base.spec.paired for name in group} - used_names(base.spec)
    if unpaired := [name for name in joint.apart if name in beside]:
        yield Notice(
            Code.NOT_SHARED,
            f"the pairing of {listed(unpaired)} with the other side is not used. That takes exact "
            "values, counted and grouped alike, with no fit. The two count as separate samples, so "
            "the interval is likely too wide.",
        )
    if apart := [name for name in joint.apart if name not in beside]:
        yield Notice(
            Code.NOT_SHARED,
            f"the two sides have the same observations of {listed(apart)}, but pair, group "
            "or fit them differently. They count as separate samples, so the interval is likely "
            "too wide.",
        )
    ours, theirs = (side.observations for side in joint.sides)
    if scaled := [
        name
        for name, given in theirs.system.inputs.items()
        if name in ours.system.inputs
        and given.origin is not None
        and given.origin == ours.system.inputs[name].origin
        and ours.is_pass_or_fail(name) != theirs.is_pass_or_fail(name)
    ]:
        yield Notice(
            Code.SCALED_TRIALS,
            f"a scale changes the value 1 of {listed(scaled)}, and not the chance of it. To try "
            "another chance, write a variant with other successes, or with a Bernoulli input.",
        )
    if set(base.spec.estimator.method[:1]) & {"simple", "hierarchical"}:
        message = "compare uses the estimator complete, as random picks would only add noise."
        yield Notice(Code.UNUSED_SETTING, message)
