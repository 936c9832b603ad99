"""A system's estimates and intervals, for every target, estimator and interval method."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from resamp.core.streams import keyed_seed, new_seed
from resamp.core.targets import Target
from resamp.inference.intervals.quantiles import quantile_estimand
from resamp.inference.intervals.road import Estimand, answers
from resamp.inference.model import FitOnly
from resamp.inference.types import Answer, Quantity, Request
from resamp.systems.estimators.caveats import system_caveats
from resamp.systems.estimators.estimation import Estimation, Estimator
from resamp.systems.estimators.identification import Identification, readable, require_supported
from resamp.systems.estimators.values import true_value
from resamp.systems.functional import Functional
from resamp.systems.observations import Observations


@dataclass(frozen=True)
class Analysis:
    targets: Sequence[Target]
    estimators: Sequence[Estimator]
    requests: Sequence[Request]

    def estimations(self, observations: Observations, rng: np.random.Generator) -> list[Estimation]:
        seed = new_seed(rng)
        return [Estimation(observations, estimator, seed) for estimator in self.estimators]

    def answers(
        self, estimations: Sequence[Estimation], progress: Callable[[int], None] | None = None
    ) -> list[Answer]:
        """Every answer, in the order of the targets, then the estimators, then the requests.

        `progress` is told how many answers there are so far.
        """
        found: list[Answer] = []
        for estimation in estimations:
            require_supported(estimation, self.targets, self.requests)
        for estimation in estimations:
            for some in self._answers(estimation):
                found += some
                if progress:
                    progress(len(found))
        order = {target: place for place, target in enumerate(self.targets)}
        return sorted(found, key=lambda answer: order[answer.quantity.target])

    def _answers(self, estimation: Estimation) -> Iterator[list[Answer]]:
        if Target("mean") in self.targets:
            yield _mean_answers(estimation, self.requests)
        if chances := [target for target in self.targets if target.is_probability]:
            yield averaged_answers(estimation, chances, self.requests, "below")
        for target in self.targets:
            if target.kind == "quantile":
                yield _quantile_answers(estimation, target, self.requests)


def averaged_answers(
    estimation: Estimation, targets: Sequence[Target], requests: Sequence[Request], purpose: str
) -> list[Answer]:
    """The answers for the mean, or for probabilities. `purpose` names the random stream."""
    functional = Functional.of(targets)
    if functional.thresholds is not None:
        estimation = estimation.for_thresholds(functional.thresholds)
    model = estimation.model(functional)
    estimand = Estimand(model, list(map(Quantity, targets)))
    if model.is_probability:
        estimand = replace(
            estimand, distribution_free=lambda each: model.probability_limits.intervals(each)
        )
    return _answers(estimation, estimand, requests, purpose)


def _mean_answers(estimation: Estimation, requests: Sequence[Request]) -> list[Answer]:
    """The answers for the mean.

    The mean of a system with two values, such as 8760 * (not up), is a probability in other units,
    and by default takes that probability's limits.
    """
    free = [each for each in requests if each.is_default and not each.assumes_light_tails]
    has_event = free and estimation.observations.samples and not estimation.is_test
    if not (has_event and estimation.two_values):
        return averaged_answers(estimation, [Target("mean")], requests, "mean")
    low, high = estimation.two_values
    chances = averaged_answers(estimation, [Target("above", (low + high) / 2)], free, "mean")
    found = [_as_mean(each, low, high) for each in chances]
    if rest := [each for each in requests if each not in free]:
        found += averaged_answers(estimation, [Target("mean")], rest, "mean")
    return sorted(found, key=lambda answer: requests.index(answer.request))


def _as_mean(chance: Answer, low: float, high: float) -> Answer:
    """The answer for a two-valued system's mean, from that for the chance of its higher value."""
    span = high - low
    return replace(
        chance.mapped(lambda p: low * (1 - p) + high * p),
        quantity=Quantity(Target("mean")),
        se=span * chance.se,
        mc_error=span * chance.mc_error,
        terms={name: span**2 * term for name, term in chance.terms.items()},
    )


def _quantile_answers(
    estimation: Estimation, target: Target, requests: Sequence[Request]
) -> list[Answer]:
    assert target.at is not None
    curve = estimation.curve(target.at)
    estimand = quantile_estimand(curve, Quantity(target), curve.least_span(target.at))
    fit = estimand.model.fit()
    if estimation.off_grid:
        value, error = np.array([true_value(estimation.off_grid, target)]).T
        fit = replace(fit, estimate=value, mc_error=error)
    free = partial(curve.interval, target.at, float(fit.estimate[0]), float(fit.se[0]))
    estimand = replace(estimand, model=FitOnly(fit), distribution_free=lambda each: [free(each)])
    found = _answers(estimation, estimand, requests, "quantile")
    if Identification(estimation).censored:
        found = [answer.mapped(readable) for answer in found]
    return [replace(answer, largest=float(curve.support[-1])) for answer in found]


def _answers(
    estimation: Estimation, estimand: Estimand, requests: Sequence[Request], purpose: str
) -> list[Answer]:
    targets = [quantity.target for quantity in estimand.quantities]
    estimand = replace(
        estimand,
        estimator=estimation.estimator.method,
        caveats=partial(system_caveats, estimation, targets, estimand.model.fit()),
        batches=partial(estimation.batches, targets),
        has_light_rule=estimation.is_exact,
    )
    return answers(estimand, requests, keyed_seed(estimation.seed, purpose))
