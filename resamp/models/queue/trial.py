"""A queue as a population to test intervals on, for `resamp coverage`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.executors import Serial
from resamp.core.inputs import Input
from resamp.core.streams import new_seed, stream
from resamp.inference.types import Answer, Quantity, Trial, Truth
from resamp.models.job import Job
from resamp.models.queue.limits import require_steady_state
from resamp.models.queue.problem import estimation_problem, require_samples
from resamp.models.queue.warnings import trace_notices
from resamp.queues.bootstrap.answers import EstimationProblem, queue_answers
from resamp.queues.replay.estimators import long_runs, mean_and_se
from resamp.queues.replay.observed import ObservedNetwork, by_row
from resamp.queues.replay.statistics import with_total
from resamp.queues.simulation.run import steady_state

_PAIRED_CUSTOMERS = 600_000  # in each of the long runs behind the truth


def make_trial(job: Job) -> tuple[Trial, list[Notice]]:
    problem, notices = estimation_problem(job)
    require_samples(problem)
    if problem.is_known:
        raise InputError(
            "every input is a known distribution, so nothing is sampled and there is no interval "
            "to test. Add n, the number of observations, to those that would be measured.",
            ("inputs",),
        )
    trial = QueueTrial(problem)
    require_steady_state(trial.population(0).network)
    if observed := [name for name, given in problem.inputs.items() if given.values is not None]:
        notices.append(
            Notice(
                Code.DATA_AS_POPULATION,
                f"the observations of {', '.join(observed)} are taken as the population, with "
                "rows drawn independently. That leaves out any bursts or drift, and any value "
                "more extreme than was seen, so the real coverage may be lower.",
            )
        )
    return trial, notices


@dataclass(frozen=True, eq=False)
class QueueTrial:
    """One trial of a coverage study: draws a fresh trace, and estimates the queue from it."""

    problem: EstimationProblem

    def population(self, seed: int) -> ObservedNetwork:
        problem = self.problem
        return ObservedNetwork(
            problem.layout, problem.inputs, problem.paired, seed, allow_replay=False
        )

    def truths(self, rng: np.random.Generator) -> Mapping[Quantity, Truth]:
        problem, observed = self.problem, self.population(new_seed(rng))
        if any(len(sample.columns) > 1 for sample in observed.samples):
            replay = observed.replay(problem.targets)
            runs = long_runs(replay, observed.samples, _PAIRED_CUSTOMERS, observed.seed, Serial())
            values, errors = (with_total(each, replay.stations) for each in mean_and_se(runs))
        else:
            state = steady_state(observed.network, problem.targets, observed.seed)
            values, errors = state.value.ravel().tolist(), state.se.ravel().tolist()
        return dict(zip(problem.quantities, map(Truth, values, errors), strict=True))

    def answers(self, rng: np.random.Generator) -> Sequence[Answer]:
        """The answers on one fresh trace, each with the warnings that `estimate` would give."""
        problem, inputs = self.problem, self._draw(rng)
        gaps = [inputs[name] for name in problem.layout.gaps]
        if any(given.values is not None and not given.values.any() for given in gaps):
            return self.answers(rng)  # `estimate` refuses a trace that spans no time
        observed = ObservedNetwork(problem.layout, inputs, problem.paired, new_seed(rng))
        notices = tuple(trace_notices(problem, observed))
        return [
            replace(answer, interval=replace(answer.interval, notices=own + notices))
            for answer in queue_answers(problem, observed, Serial())
            for own in [answer.interval.notices]
        ]

    def _draw(self, rng: np.random.Generator) -> dict[str, Input]:
        """A fresh sample of each input. Paired inputs share a seed, and so take the same rows."""
        inputs, paired = self.problem.inputs, dict[str, int]()
        seeds = {name: new_seed(rng) for name in inputs}
        for group in self.problem.paired:
            paired |= dict.fromkeys(group, new_seed(rng))
        seeds |= paired
        return {
            name: _redrawn(inputs[name], stream(seeds[name]), name in paired) for name in inputs
        }


def _redrawn(given: Input, rng: np.random.Generator, paired: bool) -> Input:
    if given.is_known:
        return given
    if given.values is None:
        return replace(given, values=given.sample(rng))
    rows = by_row(given)
    picked = rng.choice(given.values if given.from_timestamps and not paired else rows, len(rows))
    times = np.abs(picked)
    upper = np.where(np.signbit(picked), np.inf, times) if np.signbit(picked).any() else None
    return Input(given.name, times, n=len(rows), upper=upper)
