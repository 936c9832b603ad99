"""Measures one command, or the parts of a system, to a width or until requirements are decided."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.inputs import Input
from resamp.inference.comparisons.confidence_sequences import LEAST_RUNS
from resamp.inference.comparisons.sequential import LOOK_GROWTH
from resamp.inference.types import Answer
from resamp.models.job import Job
from resamp.models.kinds import estimable
from resamp.models.requirements import as_written
from resamp.report.model import Report, Row, Table
from resamp.report.numbers import rounded
from resamp.spec.schema import Spec
from resamp.studies.estimate.report import estimate_report
from resamp.studies.measure.looks import Look
from resamp.studies.measure.parts import BatchPlanner, Parts
from resamp.studies.measure.session import Session, Stop
from resamp.studies.requirements import with_requirements
from resamp.studies.subjects import with_named_subjects

_DEFAULT_WIDTH = 0.02  # of the estimate, when nothing else says when to stop
_LEAST_GROWTH = 0.05  # in cost, or the looks would take longer than the runs


Runs = Mapping[str, int]


class NextRuns(NamedTuple):
    """How many more runs to take of each input: in the next batch, and in all."""

    batch: Runs  # before the next look
    in_all: Runs  # as forecast; empty if there is no forecast


class Estimating:
    """Measures until an interval is narrow enough, or the requirements are decided.

    `inputs` gives the spec's input for each name that the session runs.
    """

    def __init__(self, parts: Parts, inputs: Mapping[str, str], width: float | None) -> None:
        self._parts, self._inputs, self._width = parts, inputs, width
        self._last: Look | None = None
        self._last_sizes: Runs = {}
        self._notices: list[Notice] = []
        self.job = parts.before

    def take_runs(self, session: Session) -> Stop:
        """Take runs in batches until a stopping rule holds, and say which."""
        starts = {name: len(self._parts.starts[word]) for name, word in self._inputs.items()}
        # A start alone decides nothing, as it does not show that the command gives the like.
        batch = {name: max(LEAST_RUNS - size, 2) for name, size in starts.items()}
        while True:
            sizes = session.sizes
            batch = {name: min(n, session.limits.runs - sizes[name]) for name, n in batch.items()}
            if not any(batch.values()):
                return "max_runs"
            for block in _blocks(batch):
                session.take_block(block)
                if session.is_time_up:
                    return "max_time"
            look = self._look(session)
            if look.findings and not look.undecided:
                return "decided"
            goal = self._goal(look)
            if goal is not None and look.has_enough_runs and look.width <= goal:
                return "width"
            if look.is_stuck_on_one_value:
                return "constant"
            if (planned := self._planned(look, goal, session)) is None:
                return "unreachable"
            batch = {name: planned[word] for name, word in self._inputs.items()}

    def report(self, session: Session, stop: Stop, *, for_plot: bool) -> Report:
        look = self._look(session)
        found = look.estimates_to_report(is_stopped_on_width=stop == "width", for_plot=for_plot)
        report = with_requirements(estimate_report(found), look.findings, found.unit)
        notices = dict.fromkeys([*self._notices, *look.notices, *report.warnings])
        report.warnings = [with_named_subjects(notice, look.job) for notice in notices]
        if rows := list(_metric_rows(session, look.job)):
            report.sheets["metrics"] = Table.of(
                "name metric estimate lower upper se level unit",
                rows,
                title="Further metrics, on average",
                show="name metric estimate lower upper unit",
                errors=dict.fromkeys(("estimate", "lower", "upper"), "se"),
            )
        return report

    def _look(self, session: Session) -> Look:
        """The interim analysis of the runs so far. It is made anew only after further runs."""
        if self._last is None or self._last_sizes != session.sizes:
            measured = {word: session.values(name) for name, word in self._inputs.items()}
            number = self._last.number + 1 if self._last else 0
            look = Look(number, *self._parts.job(measured), list(measured))
            self._last, self._last_sizes = look, session.sizes
        return self._last

    def _goal(self, look: Look) -> float | None:
        """The interval's width at which to stop; None if the requirements decide that."""
        if self._width is not None or look.findings:
            return self._width
        return _DEFAULT_WIDTH * abs(look.first.estimate)

    def _planned(self, look: Look, goal: float | None, session: Session) -> Runs | None:
        """The runs of each input in the next batch; None if unmeasured inputs keep it too wide."""
        costs = {self._inputs[name]: cost for name, cost in session.costs.items()}
        plan: NextRuns | None = NextRuns(
            {word: _half_more(n) for word, n in look.sizes.items()}, {}
        )
        try:
            plan = _for_verdicts(look, costs) if goal is None else _for_width(look, costs, goal)
        except InputError as error:
            if len(costs) > 1:
                message = f"every part got as many runs, as no plan could be made: {error.message}"
                self._notices = [Notice(Code.NO_PLAN, message)]
        if plan is None:
            return None
        if session.is_watched:
            seconds = max(_cost(runs, costs) for runs in plan) if plan.in_all else math.inf
            session.announce(_so_far(look), seconds)
        return plan.batch


def _for_width(look: Look, costs: Mapping[str, float], width: float) -> NextRuns | None:
    have, planner = look.sizes, BatchPlanner(look.job, costs)
    planned = planner.for_width(width)
    if planned is None and planner.has_other_samples:
        return None
    if not planned or not any(planned.values()):
        return NextRuns({word: _half_more(n) for word, n in have.items()}, {})
    factor = max(1.0, _LEAST_GROWTH * _cost(have, costs) / (_cost(planned, costs) or 1))
    # The plan rests on the runs so far, so a batch at most doubles those of any part.
    factor = min(factor, *(have[word] / n for word, n in planned.items() if n))
    return NextRuns({word: math.ceil(factor * n) for word, n in planned.items()}, planned)


def _for_verdicts(look: Look, costs: Mapping[str, float]) -> NextRuns:
    """Plan a batch that costs half as much again, for the first undecided requirement."""
    have = look.sizes
    needed = {word: max(each.needed.get(word, 0) for each in look.undecided) for word in have}
    batch = {word: _half_more(n) for word, n in have.items()}
    if len(have) > 1:
        target = as_written(look.undecided[0].requirement.quantity.target)
        job = replace(look.job, spec=look.job.spec.model_copy(update={"targets": [target]}))
        planned = BatchPlanner(job, costs).for_seconds(_cost(batch, costs))
        if any(planned.values()):  # another requirement may need runs that this plan leaves out
            batch = {word: max(planned[word], min(needed[word], batch[word])) for word in have}
    return NextRuns(batch, needed if any(needed.values()) else {})


def _half_more(runs: int) -> int:
    return math.ceil((LOOK_GROWTH - 1) * runs)


def _cost(runs: Runs, costs: Mapping[str, float]) -> float:
    return sum(costs[word] * count for word, count in runs.items())


def _blocks(batch: Mapping[str, int]) -> Iterator[list[str]]:
    """Split a batch into blocks with at most one run of each name, spread evenly."""
    count = max(batch.values())
    for block in range(count):
        yield [name for name, n in batch.items() if -block * n // count > -(block + 1) * n // count]


def _so_far(look: Look) -> str:
    first, unit = look.first, look.estimates.unit
    values = first.estimate, first.interval.lower, first.interval.upper
    estimate, lower, upper = (rounded(value, first.se) for value in values)
    suffix = f" {unit}" if unit and not first.quantity.target.is_probability else ""
    return f"{first.quantity.target} {estimate}{suffix} ({lower} to {upper})"


def _metric_rows(session: Session, job: Job) -> Iterator[Row]:
    for name in session.instrument.names:
        for metric, unit, (values,) in session.metrics([name]):
            answer = _mean_of(values, job)
            yield {
                "name": name,
                "metric": metric,
                "estimate": answer.estimate,
                "lower": answer.interval.lower,
                "upper": answer.interval.upper,
                "se": answer.se,
                "level": answer.request.level,
                "unit": unit,
            }


def _mean_of(values: Floats, job: Job) -> Answer:
    spec = Spec.model_validate({"system": "x", "interval": {"level": job.spec.interval.level[0]}})
    inputs = {"x": Input("x", np.asarray(values), n=len(values))}
    return estimable(spec).estimate(Job(spec, inputs, job.seed)).answers[0]
