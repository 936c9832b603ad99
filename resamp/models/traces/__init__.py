"""The model of distributed traces, which predicts latency by replaying them.

For intervals they are a system of one input, each trace's latency, unless they share pools.

These functions implement `kinds.Estimable`.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.errors import InputError, Notice
from resamp.core.inputs import Input
from resamp.inference.diagnostics.serial import serial_dependence
from resamp.inference.intervals.sections import batch_count
from resamp.models import system
from resamp.models.estimates import Estimates
from resamp.models.job import Job
from resamp.models.traces import tables, under_load
from resamp.models.traces.changes import Scenario, is_under_load, scenario
from resamp.models.traces.warnings import scenario_warnings
from resamp.models.unused import unused_inputs
from resamp.spec.schema.estimate import EstimatorSpec
from resamp.spec.schema.traces import ChangeSpec

if TYPE_CHECKING:
    from resamp.models.comparisons import Pairs

_INPUT = "traces"
MAX_VARIANTS = 1000  # of --each; real services have far fewer operations


def check(job: Job) -> list[Notice]:
    if is_under_load(job):
        under_load.requests(job)
    return _notices(job, scenario(job))


def estimate(job: Job) -> Estimates:
    replayed = _kept_scenario(job, is_under_load(job))
    if replayed.load:
        found = under_load.estimate(job, replayed)
    else:
        found = system.estimate(_as_system(job, replayed))
    # A file given in place of a spec is a sweep over its roots, even if it has only one.
    is_one_of_many = bool(job.point) and (
        list(job.point) != ["series"] or len(replayed.traces.file.roots) > 1
    )
    return replace(
        found,
        notices=[*_notices(job, replayed), *found.notices],
        tables={**found.tables, **tables.tables(replayed, brief=is_one_of_many)},
        remarks=[*found.remarks, *tables.remarks(replayed)],
    )


def compare(base: Job, variant: Job) -> "Pairs":
    together = is_under_load(base) or is_under_load(variant)
    ours, theirs = _kept_scenario(base, together), scenario(variant, together=together)
    if together:
        found = under_load.compare(base, ours, theirs)
    else:
        found = system.compare(_as_system(base, ours), _as_system(variant, theirs))
    notices = [*_notices(base, ours), *_notices(variant, theirs), *found.notices]
    return replace(found, notices=notices, remarks=[*found.remarks, *tables.assumptions(theirs)])


def scaled_variants(job: Job, factor: float) -> dict[str, Job]:
    """For each operation, the job with that operation's own time scaled after all other changes."""
    given, traces = job.spec.traces, _kept_scenario(job, is_under_load(job)).traces
    operations = traces.graph.forest.operations
    assert given is not None
    if len(operations) > MAX_VARIANTS:
        raise InputError(
            f"these traces have {len(operations):,} operations, and --each takes at most "
            f"{MAX_VARIANTS:,}. If their names hold ids, write variants with globs.",
            ("traces",),
        )
    variants = {}
    for name, operation in zip(traces.names, operations, strict=True):
        change = ChangeSpec(service=operation.service, operation=operation.name, scale=factor)
        changed = given.model_copy(update={"changes": [*given.changes, change]})
        variants[name] = replace(job, spec=job.spec.model_copy(update={"traces": changed}))
    return variants


def _kept_scenario(job: Job, together: bool) -> Scenario:
    """The job's scenario, cached so that its requirements and variants replay it only once."""
    key = repr((job.spec.traces, job.spec.unit, together))
    if job.kept.get(__name__, [None])[0] != key:
        job.kept[__name__] = key, scenario(job, together=together)
    found: Scenario = job.kept[__name__][1]
    return found


def _notices(job: Job, replayed: Scenario) -> list[Notice]:
    return [*unused_inputs(job, ()), *scenario_warnings(replayed, job.spec)]


def _independent_groups(latencies: Floats) -> Ints:
    """Groups of weighted traces to resample: single ones or, if correlated, batches."""
    count, serial = len(latencies), serial_dependence(latencies)
    groups = count if serial is None else batch_count(count / serial.inflation)
    return np.arange(count) * groups // count


def _as_system(job: Job, replayed: Scenario) -> Job:
    """The job of a system whose one input is each trace's replayed latency."""
    weight = replayed.weight[replayed.weight > 0]
    values = replayed.in_unit(replayed.replay.latency[replayed.weight > 0])
    latency = Input(
        _INPUT, values, n=len(values), unit=replayed.unit, origin=replayed.origin, is_derived=True
    )
    if weight.min() < weight.max():
        latency = replace(
            latency, counts=weight / weight.mean(), groups=_independent_groups(values)
        )
    update = {"traces": None, "system": _INPUT, "unit": replayed.unit, "estimator": EstimatorSpec()}
    spec = job.spec.model_copy(update={**update, "nodes": {}, "paired": []})
    return replace(job, spec=spec, inputs={_INPUT: latency})
