"""Builds the exact coverage of a spec's order-statistic interval, or says why it cannot."""

from collections.abc import Callable
from functools import partial

from resamp.core.distributions import Distribution
from resamp.core.errors import InputError, InputErrors, Key, Notice
from resamp.core.targets import Target
from resamp.models.job import Job
from resamp.models.system.build import build
from resamp.spec.schema.inputs import DistributionInput
from resamp.systems.functional import Functional
from resamp.systems.interleavings.automaton import order_machine
from resamp.systems.interleavings.coverage import ExactLimits
from resamp.systems.interleavings.ordinal import depends_only_on_order
from resamp.systems.interleavings.sweep import RatedSample, sweep_interleavings
from resamp.systems.system import System, require_draws

_SIMULATE = "set coverage.exact to false to simulate."


def exact_limits(job: Job) -> tuple[Callable[[Target], ExactLimits], list[Notice]]:
    """The distribution of the interval's limits for any target, and the system's warnings."""
    _check_scope(job)
    system, notices = build(job)
    require_draws(system, "exact coverage needs a value for each draw")
    spec, samples = job.spec, _rated_samples(job, system)

    def limits_of(target: Target) -> ExactLimits:
        machine = order_machine(system.root, partial(Functional.of([target]).outcomes, index=0))
        if len(machine.values) == 1:
            raise InputError(
                f"the {target} is {machine.values[0]:g} whatever the order of the inputs, so there "
                "is nothing to estimate. Check the formula and the target.",
                ("system",) if target.at is None else ("targets",),
            )
        interleavings = sweep_interleavings(machine, samples)
        return ExactLimits(interleavings, spec.estimator.resamples, spec.interval.experiments)

    return limits_of, notices


def _check_scope(job: Job) -> None:
    """Refuse any model, interval or target that interleavings say nothing about."""
    spec = job.spec
    if spec.system is None:
        raise _refusal("is for systems, not queues", ("coverage", "exact"))
    problems = []
    if others := [name for name in spec.interval.method if name != "order_statistic"]:
        reason = f"is for the order_statistic interval, not {others[0]}"
        problems.append(_refusal(reason, ("interval", "method"), "Ask for that alone"))
    if any(spec.interval.calibrate):
        reason = "is for an interval that is not calibrated"
        problems.append(_refusal(reason, ("interval", "calibrate"), "Remove this"))
    if "hierarchical" in spec.estimator.method:
        reason = "is for experiments by simple resampling, not hierarchical"
        problems.append(_refusal(reason, ("estimator", "method"), "Use simple"))
    if any(target.kind == "quantile" for target in spec.target_list):
        reason = "is for means and probabilities, not quantiles"
        problems.append(_refusal(reason, ("targets",), "Remove them"))
    if problems:
        raise InputErrors(problems)


def _rated_samples(job: Job, system: System) -> dict[str, RatedSample]:
    """Each sample's size and rate, if the order of the observations decides the coverage."""
    if system.paired:
        raise _refusal("needs independent inputs", ("paired",), "Remove this")
    sizes = {name: _size(job, system, name) for name in system.inputs}
    populations = [given.population for given in system.inputs.values()]
    if not depends_only_on_order(system.root, positive=all(p.support[0] >= 0 for p in populations)):
        raise _refusal(
            "needs a formula that depends only on the order of its inputs",
            ("system",),
            "Compare inputs with each other, as in a < min(b, c)",
        )
    rates = [population.exponential_rate or 0.0 for population in populations]
    if not all(rates):
        _require_identical(job, system)
        rates = [1.0] * len(rates)
    return {
        name: RatedSample(n, rate) for (name, n), rate in zip(sizes.items(), rates, strict=True)
    }


def _size(job: Job, system: System, name: str) -> int:
    given, key = system.inputs[name], ("inputs", name)
    if given.distribution is None:
        reason = "needs a population with no ties, and observations drawn again would tie"
        raise _refusal(reason, key, "Give a continuous dist and n")
    if not _is_continuous(given.distribution):
        raise _refusal("needs a population with no ties", key, "Give a continuous dist")
    if given.n is None:
        raise _refusal("needs a sample of every input", key, "Give its n")
    if given.n < (parts := len(system.parts()[name])):
        raise InputError(
            f"each pick takes {parts} of its observations, and n is {given.n}. Raise n.",
            (*key, "n"),
        )
    if parts > 1 and "plugin" in job.spec.estimator.method:
        reason = "needs copies drawn without replacement, which plugin does not do"
        raise _refusal(reason, ("estimator", "method"), "Use simple")
    return given.n


def _is_continuous(distribution: Distribution) -> bool:
    """Whether the distribution is continuous.

    A discrete one that is too wide to list has no `atoms`, but its quantiles are whole.
    """
    quantiles = distribution.ppf([0.123456789, 0.314159265, 0.718281828])
    return distribution.atoms is None and not all(q.is_integer() and q < 1e12 for q in quantiles)


def _require_identical(job: Job, system: System) -> None:
    # Start from one that is not exponential, so that the message names a real obstacle.
    first, *others = sorted(
        system.inputs, key=lambda name: bool(system.inputs[name].population.exponential_rate)
    )
    for name in others:
        same = system.inputs[name].distribution == system.inputs[first].distribution
        if not same and _as_written(job, name) != _as_written(job, first):
            raise _refusal(
                "needs inputs that are all exponential or all of one distribution, but "
                f"{first} is not exponential, and {name} differs from it",
                ("inputs", first),
                "Change them",
            )


def _as_written(job: Job, name: str) -> object:
    given = job.spec.inputs[name]
    assert isinstance(given, DistributionInput)
    return given.model_dump(exclude={"n"})


def _refusal(reason: str, key: Key, remedy: str = "") -> InputError:
    advice = f"{remedy}, or {_SIMULATE}" if remedy else _SIMULATE.capitalize()
    return InputError(f"exact coverage {reason}. {advice}", key)
