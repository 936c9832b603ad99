"""Estimates and intervals for each target at each station of a queue."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from resamp.core.executors import Executor
from resamp.core.inputs import Input
from resamp.core.streams import new_seed, stream
from resamp.core.targets import Target
from resamp.inference.intervals.methods import METHODS
from resamp.inference.intervals.road import Estimand, answers
from resamp.inference.model import FitOnly
from resamp.inference.types import Answer, Quantity, Request
from resamp.queues.bootstrap.batches import ResampleBatches
from resamp.queues.bootstrap.caveats import known_caveats, measured_caveats
from resamp.queues.bootstrap.model import Bootstrap, Centre, QueueModel
from resamp.queues.bootstrap.variance import column_portions
from resamp.queues.divergence import worst_value
from resamp.queues.layout import TOTAL, Layout
from resamp.queues.replay.observed import ObservedNetwork
from resamp.queues.replay.statistics import with_total
from resamp.queues.simulation.run import steady_state
from resamp.queues.simulation.run_length import design_run


@dataclass(frozen=True, eq=False)
class EstimationProblem:
    """A queue network and its inputs, with the targets and intervals to estimate."""

    layout: Layout
    inputs: Mapping[str, Input]  # those that the stations use
    paired: Sequence[Sequence[str]]
    targets: Sequence[Target]
    requests: Sequence[Request]

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity(*pair) for pair in product(self.targets, [*self.layout.names, TOTAL])]

    @property
    def is_known(self) -> bool:
        """Whether every input is a known distribution, so that nothing is sampled."""
        return all(given.is_known for given in self.inputs.values())


def queue_answers(
    problem: EstimationProblem, observed: ObservedNetwork, executor: Executor
) -> list[Answer]:
    """Estimates and intervals for a measured queue: by target, station and request.

    The stations are followed by the end-to-end total.
    """
    times = [target for target in problem.targets if target.kind in ("mean", "quantile")]
    probabilities = [target for target in problem.targets if target not in times]
    found = {
        (answer.quantity, answer.request): answer
        for targets in filter(None, (times, probabilities))
        for answer in _of_one_kind(observed, targets, problem.requests, executor)
    }
    results = []
    for quantity, request in product(problem.quantities, problem.requests):
        only_station = Quantity(quantity.target, problem.layout.names[0])
        answer = found.get((quantity, request)) or found[only_station, request]
        answer, overloaded = replace(answer, quantity=quantity), observed.network.overloaded
        is_overloaded = quantity.station in overloaded or (quantity.station == TOTAL and overloaded)
        if is_overloaded and quantity.target.kind != "lost" and not observed.replays:
            # A steady state that does not exist was only simulated for so long.
            answer = replace(answer, estimate=worst_value(quantity.target), se=np.nan, mc_error=0.0)
        results.append(answer)
    return results


def known_answers(
    problem: EstimationProblem, observed: ObservedNetwork, customers: int, executor: Executor
) -> list[Answer]:
    """Answers for a queue of known distributions: exact, or else with a simulation's error."""
    network, design = observed.network, design_run(observed.network, customers)
    state = steady_state(network, problem.targets, observed.seed, design=design, executor=executor)
    model, quantities = FitOnly.known(state.value.ravel(), state.se.ravel()), problem.quantities
    caveats = known_caveats(
        network, customers, quantities, state.value.ravel(), state.exact.ravel()
    )
    estimand = Estimand(model, quantities, "steady_state", lambda request, is_free: caveats)
    return answers(estimand, problem.requests, observed.seed)


def patience_shifts(
    observed: ObservedNetwork, targets: Sequence[Target], executor: Executor
) -> dict[Quantity, float]:
    """How much each estimate depends on the unobserved tail of a censored patience.

    That is its change if all who outlast the last observed patience leave at that time.
    """
    if (other := observed.least_patient) is None:
        return {}
    now, then = (point_estimates(side, targets, executor) for side in (observed, other))
    quantities = (Quantity(*pair) for pair in product(targets, [*observed.layout.names, TOTAL]))
    return dict(zip(quantities, np.subtract(then, now).tolist(), strict=True))


def point_estimates(
    observed: ObservedNetwork, targets: Sequence[Target], executor: Executor
) -> list[float]:
    """Each target's estimate at each station and then end to end, with no interval."""
    estimator = observed.estimator(targets)
    return with_total(estimator.runs(executor).mean(axis=0), estimator.replay.stations)


def input_portions(
    observed: ObservedNetwork, targets: Sequence[Target], executor: Executor
) -> dict[str, list[float]]:
    """Each measured input's share of the variance that is due to its joint sample.

    The shares are in the order of `point_estimates`.
    """
    estimator = observed.estimator(targets, blocks=True)
    count = len(targets) * len(estimator.replay.stations)
    return {
        name: with_total(np.broadcast_to(portions, count), estimator.replay.stations)
        for name, portions in column_portions(ResampleBatches(estimator, executor)).items()
    }


def _of_one_kind(
    observed: ObservedNetwork,
    targets: Sequence[Target],
    requests: Sequence[Request],
    executor: Executor,
) -> Iterator[Answer]:
    """The answers for targets that are all times, or all probabilities."""
    plain = Bootstrap(observed.estimator(targets), executor)
    automatic = plain
    if any(request.is_default for request in requests) and observed.dependent:
        automatic = Bootstrap(observed.estimator(targets, blocks=True), executor)
    quantities = [Quantity(*pair) for pair in product(targets, plain.estimator.replay.stations)]
    shifts = patience_shifts(observed, targets, executor)
    for centre in dict.fromkeys(map(_centre, requests)):
        group = [request for request in requests if _centre(request) == centre]
        naive = any(METHODS[each.method].naive and each.calibrate != "none" for each in group)
        model = QueueModel(automatic if centre == "long" else plain, centre, naive)
        caveats = partial(measured_caveats, observed, quantities, model.fit(), shifts)
        estimand = Estimand(model, quantities, plain.estimator.name, caveats)
        yield from answers(estimand, group, new_seed(stream(observed.seed, "intervals")))


def _centre(request: Request) -> Centre:
    if request.is_default:
        return "long"
    textbook = request.calibrate == "none" and METHODS[request.method].centred_on_estimate
    return "estimate" if textbook or request.calibrate == "published" else "mean"
