"""The reasons not to trust a queue's interval."""

from collections.abc import Iterator, Mapping

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.inputs import Input
from resamp.core.wording import listed
from resamp.data.cells.durations import convert, time_unit
from resamp.models.heavy_tails import heavy_tail_notices
from resamp.queues.bootstrap.answers import EstimationProblem
from resamp.queues.censoring import exact_rows, open_end
from resamp.queues.diagnostics import LONG_LOG
from resamp.queues.divergence import infinite_means
from resamp.queues.layout import Layout
from resamp.queues.replay.observed import ObservedNetwork
from resamp.queues.simulation.run_length import relaxation_times
from resamp.report.numbers import rounded
from resamp.spec.schema.queue import QueueSpec

_FEWEST = 10  # the smallest samples that `auto` was chosen on: docs/methods/queue-intervals.md
# A judgement: the empty start still weighs on a trace shorter than this many relaxation times.
_SETTLING_TIMES = 4
# Judgements: gaps so long look like closing times if they are so few, and take so much of the time.
_LONG_SILENCE_HOURS, _FEW_SILENCES, _SILENT_SHARE = 6.0, 0.02, 0.25


def trace_notices(problem: EstimationProblem, observed: ObservedNetwork) -> list[Notice]:
    return [*overload_notices(observed, "the measured"), *sample_notices(problem, observed)]


def sample_notices(problem: EstimationProblem, observed: ObservedNetwork) -> list[Notice]:
    return [*_shortness(observed), *_dependence(problem, observed)]


def steady_state_notices(observed: ObservedNetwork) -> list[Notice]:
    """Say so if the trace is not replayed in order, or its service times are drawn at random."""
    layout = observed.layout
    if layout.classes and all(observed.inputs[name].values is None for name in layout.gaps):
        return []  # nobody could expect a replay
    message = (
        f"{observed.why_no_replay}, so the trace is not replayed in order. The estimate is the "
        "steady state if every gap and service were drawn independently from its empirical or "
        "given distribution."
    )
    if not observed.replays:
        return [Notice(Code.STEADY_STATE, message)]
    drawn = [name for name in observed.drawn if name in observed.layout.traffic]
    message = (
        f"{', '.join(drawn)}: there is not one value for each arrival, so the arrivals are "
        "replayed in order, and each gets a service time drawn at random. If the work is heavier "
        "in the busy periods, the real waits are longer."
    )
    return [Notice(Code.SERVICES_DRAWN, message)] if drawn else []


def records_notices(section: QueueSpec) -> list[Notice]:
    """Warn that `records` names a file which only qsim writes."""
    if section.records is None:
        return []
    message = f'queue.records: "{section.records}" was not written. Only resamp qsim writes it.'
    return [Notice(Code.UNUSED_SETTING, message)]


def silence_notices(layout: Layout, inputs: Mapping[str, Input], unit: str | None) -> list[Notice]:
    """Warn of a log with long gaps, such as nights, that count as idle time."""
    notices = []
    for name in dict.fromkeys(layout.gaps):
        gaps = inputs[name].values
        if gaps is None or not inputs[name].from_timestamps:
            continue
        is_long = gaps >= convert(np.array(_LONG_SILENCE_HOURS), "h", time_unit(unit or "") or "s")
        if not 0 < is_long.mean() <= _FEW_SILENCES:
            continue
        if (share := gaps[is_long].sum() / gaps.sum()) > _SILENT_SHARE:
            message = (
                f"{name}: {share:.0%} of the log's time lies in gaps of {_LONG_SILENCE_HOURS:g} "
                "hours or more, which count as idle and lower the load. If the service was closed "
                'then, keep its hours with where: {COLUMN: {from: "09:00", to: "17:00"}}, or set '
                "queue.periods."
            )
            notices.append(Notice(Code.LONG_SILENCES, message))
    return notices


def input_remarks(layout: Layout, inputs: Mapping[str, Input], unit: str | None) -> list[str]:
    """Sentences on what is assumed of each censored patience beyond its last time."""
    suffix = f" {unit}" if unit else ""
    ends = {name: open_end(inputs[name]) for name in layout.patiences}
    return [
        f"{name} is censored: an estimated {end[1]:.0%} of customers would wait longer than its "
        f"last time, {end[0]:.6g}{suffix}. They are taken never to give up."
        for name, end in ends.items()
        if end
    ]


def tail_notices(problem: EstimationProblem, observed: ObservedNetwork) -> list[Notice]:
    if not any(target.kind == "mean" for target in problem.targets):
        return []
    notices = heavy_tail_notices(
        exact_rows(problem.inputs[name]) for name in problem.layout.services
    )
    if infinite := infinite_means(observed.network):
        message = (
            f"{', '.join(infinite)}: an FCFS line whose service time has infinite variance may "
            "have no finite mean response, so there is no upper limit, and the estimate depends on "
            "a run's few largest jobs. Ask for a quantile, or use bounded_pareto."
        )
        notices.append(Notice(Code.INFINITE_VARIANCE, message))
    return notices


def overload_notices(observed: ObservedNetwork, whose: str) -> Iterator[Notice]:
    for name, load in observed.network.overloaded.items():
        yield Notice(
            Code.OVERLOADED,
            f"{name}: {whose} load is {rounded(load, digits=3)}, so its line grows without end. "
            "The interval has no limit on that side, and any finite time only describes a run of "
            "this length. Add servers, or check that gaps and services are in the same unit.",
        )


def _shortness(observed: ObservedNetwork) -> Iterator[Notice]:
    for name, load, se, factor in observed.near_overload():
        yield Notice(
            Code.SHORT_TRACE,
            f"{name}: the trace is too short for its load of {load:.2f} ± {se:.2f}, which may be "
            "near 1. A short trace hides how long such a queue gets, and the true response may "
            f"lie above the interval. Measure about {rounded(factor, digits=2)} times as much.",
        )
    if observed.layout.sheds and observed.replays and not observed.network.overloaded:
        needed = _SETTLING_TIMES * float(relaxation_times(observed.network).sum())
        if observed.customers < needed:
            yield Notice(
                Code.SHORT_TRACE,
                f"the trace has {observed.customers:,} customers, too few for its lines to settle "
                "after an empty start. The true waits and losses may lie above the interval. "
                f"Measure about {rounded(needed, digits=2)} or more.",
            )
    if few := [s.name for s in observed.samples if s.known is None and 1 < s.size < _FEWEST]:
        yield Notice(
            Code.FEW_OBSERVATIONS,
            f"{', '.join(few)}: with under {_FEWEST} observations, no interval for a queue is "
            "known to hold its level. Measure more.",
        )


def _dependence(problem: EstimationProblem, observed: ObservedNetwork) -> Iterator[Notice]:
    """Warn of drift or serial correlation, once for each sample."""
    methods = {request.method for request in problem.requests}
    for sample in observed.in_blocks:
        found = {
            name: observed.dependent[name] for name in sample.columns if name in observed.dependent
        }
        remedy = ""
        if "auto" in methods:
            remedy += f" The default method resamples them in blocks of {sample.block:,}."
            if sample.size < LONG_LOG:
                remedy += " So short a log shows few bursts, and the truth may lie above its limit."
        if methods != {"auto"}:
            remedy += (
                " Only the default method allows for that; the other intervals are likely too "
                "narrow."
            )
        if not observed.replays:
            remedy += " The estimate ignores the order, and bursts make the real response longer."
        if drifting := [name for name, each in found.items() if each.drifts]:
            yield Notice(
                Code.DRIFT,
                f"{listed(drifting)}: the level drifts over the trace, so the rows are not "
                f"independent and the system may not be stationary.{remedy} The answer is for the "
                "mix of busy and quiet times that was measured. To part them, choose days or hours "
                "with where, or set queue.periods.",
            )
        elif found:
            lag_one = max((each.lag_one for each in found.values()), key=abs)
            yield Notice(
                Code.SERIAL_CORRELATION,
                f"{listed(found)}: the rows are serially correlated ({lag_one:.2f} at lag 1), as "
                f"in bursty traffic.{remedy}",
            )
