"""Feeds the runs of `measure` into a spec's inputs, and plans the next batch of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice, suggestion
from resamp.core.inputs import Input, require_plain
from resamp.core.targets import FAILED
from resamp.data.cells.durations import convert, time_unit
from resamp.inference.allocation.planner import Planner
from resamp.models.inputs.pairs import used_names
from resamp.models.inputs.reader import InputReader
from resamp.models.job import Job
from resamp.models.kinds import kind, plannable
from resamp.models.requirements import requirements
from resamp.spec.document import Document
from resamp.spec.schema import Spec
from resamp.spec.schema.inputs import KIND_BY_KEY, Observed
from resamp.spec.validation import validate
from resamp.studies.commands import commands_for, require_model, unused_sections

_STAND_IN = [0.0, 1.0]  # for an input that has no observations yet, while the spec is checked
_LEAST_COST = 1e-6  # seconds


class Parts:
    """A spec whose inputs `names` are being measured. Any observations that it lists come first."""

    def __init__(
        self, document: Document, names: Sequence[str], seed: int | None, *, is_timed: bool
    ) -> None:
        listed = document.data.get("inputs") or {}
        if not isinstance(listed, dict):
            validate(document)
        entries = {name: _entry(listed.get(name)) for name in names}
        self._document = replace(document, data={**document.data, "inputs": listed | entries})
        self._reader = InputReader(document.folder)
        spec = validate(self._document)
        _require_measurable(spec, names)
        self._notices = unused_sections(spec)
        if is_timed and spec.unit is None:
            self._document = replace(document, data={**self._document.data, "unit": "s"})
            spec = validate(self._document)
            if listed:
                message = (
                    "the spec states no unit, so its bare numbers are taken to be seconds, as the "
                    'measured times are. Add "unit: s", or the unit that they are in.'
                )
                self._notices.append(Notice(Code.UNIT_ASSUMED, message))
        inputs, notices = self._reader.read(spec)
        self.before = Job(
            spec,
            inputs,
            spec.seed if seed is None else seed,
            folder=document.folder,
            data_sha256=self._reader.data_sha256,
        )
        if is_timed and not time_unit(self.before.unit or ""):
            message = f"the runs are timed, and {spec.unit} is no unit of time. Use --value."
            raise InputError(message, ("unit",))
        kind(spec).check(self.before)
        requirements(self.before)
        self._given = {name: _observed(spec, name) for name in names}
        self._units = {n: "s" if is_timed else given.unit for n, given in self._given.items()}
        self.starts = {
            name: np.empty(0) if entries[name].get("values") is _STAND_IN else _start(inputs[name])
            for name in names
        }
        leads = tuple(f"{name}: " for name, start in self.starts.items() if len(start))
        self._notices += [notice for notice in notices if notice.message.startswith(leads)]

    def job(self, measured: Mapping[str, Floats]) -> tuple[Job, list[Notice]]:
        """The job with these runs after each input's listed observations, and any warnings."""
        data, unit = self._document.data, self.before.unit
        entries = {name: self._joined(name, values) for name, values in measured.items()}
        data = {**data, "unit": unit, "inputs": data["inputs"] | entries}
        spec = validate(replace(self._document, data=data))
        inputs, notices = InputReader(self._document.folder).read(spec)
        return replace(self.before, spec=spec, inputs=inputs, kept={}), self._notices + notices

    def _joined(self, name: str, values: Floats) -> Floats:
        source, target = time_unit(self._units[name] or ""), time_unit(self.before.unit or "")
        if source and target:
            values = convert(values, source, target)
        return np.concatenate([self.starts[name], values * self._given[name].scale])


class BatchPlanner:
    """Plans further runs of the measured inputs, for the job's first target. Costs are seconds."""

    def __init__(self, job: Job, costs: Mapping[str, float]) -> None:
        unpriced = job.spec.optimize.model_copy(update={"costs": {}})
        spec = job.spec.model_copy(update={"optimize": unpriced})
        problem = plannable(spec).planning_problem(replace(job, spec=spec))
        given = problem.allocation
        is_fixed = np.array([name not in costs for name in given.names])
        self._allocation = replace(
            given,
            costs=np.array([max(costs.get(name, 1.0), _LEAST_COST) for name in given.names]),
            have=np.where(is_fixed, given.least, given.have),
            fixed=is_fixed,
        )
        self.has_other_samples = any(name not in costs for name in problem.members)
        self._planner = Planner(
            problem.model, self._allocation, problem.hedge, problem.taylor, problem.width_now
        )

    def for_width(self, width: float) -> dict[str, int] | None:
        """The further runs that an interval of this width needs, or None if none would reach it."""
        sizes = self._planner.for_width(width) if 0 < width < math.inf else None
        return None if sizes is None else self._more(sizes)

    def for_seconds(self, seconds: float) -> dict[str, int]:
        least = self._allocation.spent(self._allocation.least)
        return self._more(self._planner.for_budget(max(seconds, least)))

    def _more(self, sizes: Ints) -> dict[str, int]:
        allocation = self._allocation
        more = zip(allocation.names, sizes - allocation.have, allocation.fixed, strict=True)
        return {name: int(count) for name, count, is_fixed in more if not is_fixed}


def _entry(given: Any) -> dict[str, Any]:
    """The spec's entry for a measured input. A distribution was a guess, which runs replace."""
    if not isinstance(given, dict):
        is_empty = given is None or (isinstance(given, list) and not given)
        return {"values": _STAND_IN if is_empty else given}
    if "dist" in given:
        return {"values": _STAND_IN}
    return given if given.keys() & KIND_BY_KEY.keys() else {**given, "values": _STAND_IN}


def refuse_failures(spec: Spec) -> None:
    if FAILED in [*spec.target_list, *(each.target for each in spec.require)]:
        raise InputError(
            'a run that fails stops measure, so there is no share "failed". Have the command print '
            '1 for a failure and 0 otherwise, and ask for "P(> 0)" with --value.'
        )


def _require_measurable(spec: Spec, names: Sequence[str]) -> None:
    require_model(spec)
    if spec.system is None and spec.queue is None:
        others = (
            f" For this spec, use {', '.join(commands_for(spec.models[0]))}." if spec.models else ""
        )
        raise InputError(f"measure needs a system or a queue section.{others}")
    refuse_failures(spec)
    if spec.sweep:
        message = "measure answers one question. Remove this, and sweep the runs of --save later."
        raise InputError(message, ("sweep",))
    used = used_names(spec) & spec.inputs.keys()
    for name in names:
        if name not in used:
            inputs = sorted(used_names(spec) - spec.nodes.keys())
            message = f'the model uses no input "{name}". {suggestion(name, inputs)}'
            raise InputError(message, place="--run")
        if any(name in group for group in spec.paired):
            message = f"{name} is measured by itself, so it cannot be paired. Remove it here."
            raise InputError(message, ("paired",))


def _observed(spec: Spec, name: str) -> Observed:
    given = spec.inputs[name]
    if not isinstance(given, Observed) or given.censored_at or getattr(given, "timestamps", False):
        message = "runs can be added only to plain measurements. List those, or leave it out."
        raise InputError(message, ("inputs", name))
    return given


def _start(given: Input) -> Floats:
    require_plain(given, "runs can be added only to plain measurements. Leave it out of the spec.")
    assert given.values is not None
    return given.values
