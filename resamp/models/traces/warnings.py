"""Warnings on a replay of traces: of races, timeouts, its assumptions, and traces left out."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.wording import listed
from resamp.models.traces.changes import Scenario
from resamp.models.traces.pools import (
    busy_notices,
    overload_notice,
    size_notices,
    unstated_pool_notices,
)
from resamp.spec.schema import Spec
from resamp.traces.groups import counts
from resamp.traces.naming import without_replica
from resamp.traces.replay import waits_of_busy_callers, with_fixed_waits
from resamp.traces.signs import Timeout, assumed_waits
from resamp.traces.spans import Flag
from resamp.traces.waiting import TIMER_JITTER, Role

_MOST_SIGNS = 5  # of each kind, that get a warning of their own
_NOTABLE = 0.05  # a judgement: the part of a predicted effect that must be in doubt for a warning
_MOST_SERVICES = 100  # a limit on time: those with most calls are searched for a pool


def scenario_warnings(replayed: Scenario, spec: Spec) -> list[Notice]:
    notices = [*filter(None, map(overload_notice, replayed.pools)), *_of_pools(replayed)]
    notices += busy_notices(replayed.pools)
    notices += [*replayed.traces.file.notices, *replayed.notices, *_of_the_sample(replayed)]
    notices += _races(replayed)
    for sign in sorted(replayed.traces.timeouts, key=lambda sign: -len(sign.spans))[:_MOST_SIGNS]:
        notices += _of_timeout(sign, replayed)
    if replayed.is_prediction:
        notices += [*_of_the_changes(replayed), *_of_busy_callers(replayed)]
        notices += _of_unsettled_waits(replayed)
    if spec.traces and spec.traces.sampled and not replayed.load:
        message = 'traces.sampled matters only to the load on "pools", and none is stated.'
        notices.append(Notice(Code.UNUSED_SETTING, message))
    if spec.unit is None:
        message = (
            f"The spec states no unit, so all times, changes included, are in {replayed.unit}. "
            f'Add "unit: {replayed.unit}", or the unit that you want.'
        )
        notices.append(Notice(Code.UNIT_ASSUMED, message))
    return notices


def _named(replayed: Scenario, operations: Iterable[int], separator: str = ", ") -> str:
    return listed(dict.fromkeys(replayed.traces.names[at] for at in operations), 4, separator)


def _of_pools(replayed: Scenario) -> Iterator[Notice]:
    """Warn of stated pools whose size does not fit, and of unstated ones that a change affects."""
    forest, load = replayed.traces.graph.forest, replayed.load
    if load:
        yield from size_notices(load.traces)
    if not replayed.is_prediction:
        return
    is_affected = replayed.is_changed | (load is not None and load.traffic != 1)
    calls: Counter[str] = Counter()
    for at, count in enumerate(counts(forest.operation[is_affected], len(forest.operations))):
        calls[forest.operations[at].service] += count
    stated = {use.service for use in replayed.pools}
    services = [name for name, _ in (+calls).most_common(_MOST_SERVICES) if name not in stated]
    yield from islice(unstated_pool_notices(replayed.traces, services), _MOST_SIGNS)


def _of_unsettled_waits(replayed: Scenario) -> Iterator[Notice]:
    """Warn of changed spans for which the timings do not show who waits."""
    graph, is_changed = replayed.traces.graph, replayed.is_changed
    operation, step = graph.forest.operation[is_changed], graph.forest.step[is_changed]
    if len(unsure := np.unique(operation[np.isin(step, graph.maybe_skewed)])):
        yield Notice(
            Code.POSSIBLE_SKEW,
            f"{_named(replayed, unsure)}: the next step comes a steady time before this ends, as "
            "if it waited for it and a clock were skewed, but no one shift of the clock fits. The "
            "replay may run them side by side, and then misses the effect of the change. Record "
            "client spans, which use the caller's clock.",
        )
    if len(unsure := np.unique(operation[np.isin(step, graph.maybe_awaited)])):
        yield Notice(
            Code.POSSIBLE_REPLY,
            f"{_named(replayed, unsure)}: this is a consumer or a background call, so the replay "
            "does not wait for it. Yet it always ends before its request does, and the request "
            "takes longer when it does. If its reply is awaited, the prediction misses the effect "
            "of the change. Give that wait a span.",
        )


def _of_the_sample(replayed: Scenario) -> Iterator[Notice]:
    file, forest = replayed.traces.file, replayed.traces.graph.forest
    if lost := file.repairs["cut_off"] + file.repairs["cycles"]:
        yield Notice(
            Code.TRACES_LEFT_OUT,
            f"{file.name}: left out {lost} of {lost + file.forest.traces} traces as cut off or "
            "circular (table repairs). An export cuts off slow traces most often, so if those "
            "were of this root, the answer may be too hopeful.",
        )
    counted = np.flatnonzero(replayed.weight)
    services: dict[str, set[str]] = {}
    for at in np.unique(forest.operation[counted]):
        service, name = forest.operations[at]
        services.setdefault(name, set()).add(without_replica(service))
    if shared := next((name for name, own in services.items() if len(own) > 1), None):
        names = [f'"{each}"' for each in forest.operations if each.name == shared]
        yield Notice(
            Code.MIXED_ROOTS,
            f"{len(services[shared])} services have a root named {shared}, and their traces are "
            f'taken together. To choose one, set "root" to {listed(names, 3, " or ")}.',
        )
    unknown = np.count_nonzero(forest.weight[counted] == 0)
    if unknown and replayed.weight.max() > 1:
        yield Notice(
            Code.UNKNOWN_WEIGHTS,
            f"{unknown} of {len(counted)} traces have no sampling threshold (ot=th:), and the "
            "others have. Each is counted as one request. If they were sampled too, they count for "
            "too little.",
        )
    if failed := np.count_nonzero(forest.flags[counted] & int(Flag.FAILED)):
        yield Notice(
            Code.FAILED_REQUESTS,
            f"{failed} of {len(counted)} traces ended in an error, and their latencies are kept. "
            "If errors are quick, the answer is too hopeful; export only those that succeeded.",
        )


def _races(replayed: Scenario) -> Iterator[Notice]:
    for race in sorted(replayed.traces.races, key=lambda race: -race.times)[:_MOST_SIGNS]:
        rivals = _named(replayed, race.rivals, " and ")
        if len(race.rivals) == 1:
            rivals = f"calls of {rivals}"
        symptom = (
            f"{rivals} end together {race.times} times, as in a race whose loser is cancelled. A "
            "replay waits for all of them, so it misses the gain from speeding up one and "
            "overstates the harm of slowing one."
            if race.end_together
            else f"The caller goes on as soon as one of {rivals} ends, {race.times} times, as in a "
            "race. A replay may keep the same winner, or wait for a loser, so a change to them is "
            "not predicted reliably."
        )
        yield Notice(
            Code.POSSIBLE_RACE,
            f"{symptom} If it is a race, model that step as a system, with min().",
        )


def _of_timeout(sign: Timeout, replayed: Scenario) -> Iterator[Notice]:
    forest, timeouts = replayed.traces.graph.forest, replayed.timeouts
    operations = np.unique(forest.operation[sign.spans])
    names, limit = _named(replayed, operations), replayed.amount(sign.limit)
    callers = forest.operation[forest.parent[sign.spans]] if sign.runs_on else operations
    stated = (
        np.inf if timeouts is None else min(timeouts[operations].min(), timeouts[callers].min())
    )
    if np.isinf(stated):
        outermost = json.dumps(replayed.traces.names[forest.operation[sign.spans.min()]])
        example, calls = f"{outermost}: {replayed.in_unit(sign.limit):.4g}", len(sign.spans)
        symptom = (
            f"the caller goes on after {limit} in {calls} calls that were not over, as if by a "
            "timeout, and the replay keeps that limit."
            if sign.runs_on
            else f"{calls} calls end at {limit} and hardly any later, as if by a timeout. A replay "
            "lets a slower call run past it."
        )
        yield Notice(
            Code.POSSIBLE_TIMEOUT, f"{names}: {symptom} If so, state it as timeouts: {{{example}}}"
        )
    if sign.runs_on:
        return
    is_raised = np.isfinite(stated) and stated > (1 + TIMER_JITTER) * sign.limit
    is_quicker = replayed.replay.duration[sign.spans] < np.minimum(
        forest.duration[sign.spans], stated
    )
    if is_raised or is_quicker.any():
        wait = stated if np.isfinite(stated) else sign.limit
        worst = with_fixed_waits(replayed.traces.graph, replayed.replay, sign.spans, wait)
        yield Notice(
            Code.CUT_OFF_CALLS,
            f"{names}: the calls that a timeout cut off at {limit} would have taken longer than "
            "was measured, so the prediction is too hopeful. If they all still time out, the mean "
            f"is {replayed.amount(replayed.mean(worst))}.",
        )


def _of_busy_callers(replayed: Scenario) -> Iterator[Notice]:
    graph, result = replayed.traces.graph, replayed.replay
    spans, waits = waits_of_busy_callers(graph, result, replayed.traces.busy_callers)
    if not len(spans):
        return
    mean = replayed.mean(with_fixed_waits(graph, result, spans, waits))
    predicted = replayed.mean(result.latency)
    if abs(mean - predicted) > _NOTABLE * abs(predicted - replayed.mean(graph.forest.duration)):
        changed = np.unique(graph.forest.operation[spans])
        yield Notice(
            Code.WORK_BESIDE_CALL,
            f"{_named(replayed, changed)}: the sooner this ends, the longer its caller takes to go "
            "on, as if it were at work meanwhile. A replay has it waiting. If it works until its "
            f"next step, the mean is {replayed.amount(mean)}. Give that work a span.",
        )


def _of_the_changes(replayed: Scenario) -> Iterator[Notice]:
    forest = replayed.traces.graph.forest
    for change in replayed.changes:
        if change.add and not change.on_entry:
            matched = np.flatnonzero(change.operations[forest.operation] & (forest.parent >= 0))
            nested = matched[change.operations[forest.operation[forest.parent[matched]]]]
            if len(nested):
                inner, outer = forest.operation[[nested[0], forest.parent[nested[0]]]]
                yield Notice(
                    Code.ADDED_TWICE,
                    f"One change adds time both to {forest.operations[inner]} and to its caller, "
                    f'{forest.operations[outer]}. To add it once, name the "service".',
                )
    if len(assumed := assumed_waits(replayed.traces.graph, replayed.replay.critical)):
        yield Notice(
            Code.ASSUMED_WAIT,
            f"{_named(replayed, assumed)}: the prediction has requests wait for this, but it held "
            "up no measured one, so the traces do not show that they would. If it runs in the "
            "background, the prediction is too high.",
        )
    if replayed.timeouts is not None:
        waited = forest.operation[replayed.traces.graph.waits.role == Role.WAITED]
        if len(idle := np.setdiff1d(np.flatnonzero(np.isfinite(replayed.timeouts)), waited)):
            yield Notice(
                Code.NOT_WAITED_FOR,
                f"{_named(replayed, idle)}: the timings show that the caller does not wait for "
                "this, so its timeout has no effect. If the caller does wait, check the limit.",
            )
    if floored := replayed.replay.floored:
        yield Notice(
            Code.OWN_TIME_EXHAUSTED,
            f"{floored} spans have less own time than a change takes away, so theirs is 0 and the "
            'gain is smaller. See column "own" of table operations.',
        )
