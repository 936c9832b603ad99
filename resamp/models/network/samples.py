"""Turns each rate into a distribution, testing the measured ones first."""

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.distributions import Distribution, Empirical
from resamp.core.distributions.continuous import Weibull
from resamp.core.errors import InputError, InputErrors, Key, Notice
from resamp.core.inputs import Input
from resamp.core.limits import require_memory
from resamp.core.wording import listed
from resamp.models.job import Job
from resamp.models.network.rates import rate_key
from resamp.networks.sample_checks import (
    LEAST_FOR_CHI2,
    LEAST_FOR_RUNS,
    LEAST_TO_FIT,
    CheckedSample,
    check_sample,
    with_rejections,
)
from resamp.spec.schema.network import NetworkSpec

_MOST_REPORTED = 5
# Judgements: the shares of rates at or below 0 that are worth a warning, and an error.
_FEW_STALLED, _MOST_STALLED = 1e-4, 0.99


def model_rates(
    job: Job, spec: NetworkSpec, rates: list[Input]
) -> tuple[tuple[Distribution, ...], dict[int, CheckedSample], list[Notice]]:
    """A distribution for each rate, the tested samples by their place, and any warnings."""
    samples: dict[int, CheckedSample] = {}
    notices: list[Notice] = []
    for at, rate in enumerate(rates):
        if rate.is_known:
            _require_quick_tables(job, spec, rate)
            notices += _check_known(rate)
        else:
            values, dropped = _measured_values(job, spec, rate)
            samples[at] = _checked(job, spec, rate, values)
            notices += dropped
    # A sample that was drawn from a Weibull distribution could only be rejected wrongly.
    tested = {at: s for at, s in samples.items() if not isinstance(rates[at].distribution, Weibull)}
    samples |= with_rejections(tested)
    keyed = [(rate_key(job, rates[at]), sample) for at, sample in samples.items()]
    notices += _rejections(keyed, spec) + _untested(list(samples.values()), spec)
    distributions = [rate.distribution for rate in rates]
    for at, sample in samples.items():
        distributions[at] = sample.fit if spec.model == "weibull" else Empirical(sample.values)
    return (
        tuple(distribution for distribution in distributions if distribution is not None),
        samples,
        notices,
    )


def _require_quick_tables(job: Job, spec: NetworkSpec, rate: Input) -> None:
    family = getattr(job.spec.inputs[rate.name], "dist", None)
    if spec.sharing == "conditioned" and family in ("stable", "scipy.levy_stable"):
        raise InputError(
            "sharing: conditioned needs a table of the distribution function, and a stable one's "
            "takes minutes to compute. Use sharing: max_min, or a distribution such as pareto.",
            ("inputs", rate.name),
        )


def _check_known(rate: Input) -> list[Notice]:
    stalled = float(rate.population.cdf(0.0))
    problem = f"{stalled:.2%} of its values are 0 or less, and no message arrives at such a rate"
    if stalled > _MOST_STALLED:
        raise InputError(f"{problem}. Use a positive distribution.", ("inputs", rate.name))
    if stalled < _FEW_STALLED:
        return []
    return [
        Notice(Code.NONPOSITIVE_RATES, f"{rate.name}: {problem}. Only those above 0 are drawn.")
    ]


def _measured_values(job: Job, spec: NetworkSpec, rate: Input) -> tuple[Floats, list[Notice]]:
    key = rate_key(job, rate)
    require_memory(40 * (rate.n or 0), f"{rate.n} observations", key)
    values = rate.sample(job.stream("inputs", rate.name))
    if not len(values):
        raise InputError(f"{rate.name} has no observations. Raise n, or leave it out.", key)
    if values.min() < 0:
        raise InputError(f"{rate.name} has the negative rate {values.min():g}. Correct it.", key)
    if not values.any():
        raise InputError(f"{rate.name} has no rate above 0, so no message would arrive.", key)
    if values.all():
        return values, []
    problem = f"{rate.name} has zeros ({np.sum(values == 0)} of {len(values)} rates)"
    if spec.checks == "stop":
        raise InputError(
            f"{problem}. No message arrives at a rate of zero, and no Weibull distribution gives "
            "one. Measure over longer spans, so that stalls count as slow rates, or set checks: "
            "warn to leave the zeros out.",
            key,
        )
    message = f"{problem}, which are left out. If they were stalls, the results are too hopeful."
    return values[values > 0], [Notice(Code.ZERO_RATES, message)]


def _checked(job: Job, spec: NetworkSpec, rate: Input, values: Floats) -> CheckedSample:
    sample = check_sample(rate.name, values)
    if sample.fit is None and spec.model == "weibull":
        reason = "has only one value, repeated"
        if len(values) < LEAST_TO_FIT:
            reason = f"is too small (n = {len(values)})"
        raise InputError(
            f"{rate.name} {reason}, so no Weibull distribution can be fitted to it or tested. "
            "Measure more, or set model: empirical to use the values as they are.",
            rate_key(job, rate),
        )
    return sample


def _rejections(samples: list[tuple[Key, CheckedSample]], spec: NetworkSpec) -> list[Notice]:
    failures: list[tuple[Code, Key, str]] = []
    for key, sample in samples:
        if sample.is_serial:
            problem = (
                f"{sample.name} fails the runs test (p = {sample.runs_p:.2g}): its values are not "
                "in random order, so they say less than as many independent ones would."
            )
            failures.append((Code.SERIAL_RATES, key, problem))
        if sample.is_misfit and spec.model == "weibull":
            problem = (
                f"{sample.name} fails the χ² test (p = {sample.chi2_p:.2g}): a Weibull "
                "distribution does not fit it."
            )
            failures.append((Code.RATES_NOT_WEIBULL, key, problem))
    more = len(failures) - _MOST_REPORTED
    ending = f" {more} more tests fail." if more > 0 else ""
    stops = spec.model == "weibull" and spec.checks == "stop"
    if stops:
        ending += (
            " Set model: empirical to draw from the values themselves, or checks: warn to go on "
            "with the Weibull fit."
        )
    shown = failures[:_MOST_REPORTED]
    shown[-1:] = [(code, key, problem + ending) for code, key, problem in shown[-1:]]
    if stops and shown:
        raise InputErrors(InputError(problem, key) for _, key, problem in shown)
    return [Notice(code, problem) for code, _, problem in shown]


def _untested(samples: list[CheckedSample], spec: NetworkSpec) -> list[Notice]:
    least = LEAST_FOR_CHI2 if spec.model == "weibull" else LEAST_FOR_RUNS
    small = [f"{s.name} (n = {len(s.values)})" for s in samples if len(s.values) < least]
    if not small:
        return []
    message = (
        f"too small to test fully, and used on trust: {listed(small, 3)}. The runs test needs "
        f"{LEAST_FOR_RUNS} values and the χ² test {LEAST_FOR_CHI2}. Measure more if you can."
    )
    return [Notice(Code.SMALL_SAMPLE, message)]
