"""`resamp check`: every problem of a spec, its files and its model, with nothing computed.

Each faulty part is set aside, or replaced by a stand-in, so that the rest can still be checked.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from resamp.core.errors import InputError, Key, Notice
from resamp.core.version import __version__
from resamp.core.wording import plural
from resamp.models.inputs.reader import InputReader
from resamp.models.job import Job
from resamp.models.kinds import kind
from resamp.models.limit_units import limit_notices
from resamp.models.on_off import on_off_periods
from resamp.models.planning import require_known_costs
from resamp.models.requirements import requirements
from resamp.report.model import Report, Table, join_warnings
from resamp.spec.document import Document
from resamp.spec.overrides import with_settings
from resamp.spec.schema import MODELS, Spec
from resamp.spec.sweeps import sweep_points
from resamp.spec.validation import validate
from resamp.studies.commands import STUDIES, commands_for, refusing, require_model, unused_sections
from resamp.studies.documents import open_document
from resamp.studies.variants import variants_of

_STAND_IN = [1.0] * 1000
_ROUNDS = 10


@dataclass
class Findings:
    name: str
    model: str | None = None
    points: int = 0
    refusing: set[str] = field(default_factory=set)  # the commands that its inputs do not suit
    problems: dict[str, InputError] = field(default_factory=dict)  # by their text
    warnings: list[Notice] = field(default_factory=list)

    def add(self, error: InputError, document: Document | None = None) -> None:
        located = document.locate(error) if document else error
        self.problems |= {str(problem): problem for problem in located.problems}

    @property
    def verdict(self) -> str:
        if count := len(self.problems):
            return f"{self.name}: {count} {plural('problem', count)}."
        sweep = f" (a sweep of {self.points} points)" if self.points > 1 else ""
        commands = commands_for(self.model) if self.model else ["tails"]
        commands = [command for command in commands if command not in self.refusing] or commands
        return f"{self.name}: valid{sweep}, for {', '.join(commands)}."


def check(path: str, overrides: Mapping[str, Any]) -> Findings:
    found = Findings(path)
    try:
        document = with_settings(open_document(path), overrides)
    except InputError as error:
        found.add(error)
        return found
    reader = InputReader(document.folder)
    points, warnings = [], []
    try:
        for point, variant in sweep_points(document):
            points.append(point)
            warnings.append(_check_point(variant, reader, found))
    except InputError as error:
        found.add(error, document)
        _check_point(replace(document, data={**document.data, "sweep": None}), reader, found)
    found.points, found.warnings = len(points), join_warnings(points, warnings)
    found.problems = dict(sorted(found.problems.items(), key=lambda item: _line(item[1]) or 0))
    return found


def _check_point(document: Document, reader: InputReader, found: Findings) -> list[Notice]:
    """Add one point's problems to `found`, and return its warnings if it has no problem."""
    faulty: list[Key] = []
    for _ in range(_ROUNDS):
        try:
            notices = _check_whole(document, reader, found)
        except InputError as error:
            for problem in error.problems:
                if not _follows_from(problem.key, faulty):
                    found.add(problem, document)
            keys = [problem.key for problem in error.problems if problem not in document.faults]
            faulty += keys
            mended = _set_aside(document.data, keys)
            if mended == document.data and not document.faults:
                break
            document = replace(document, data=mended, faults=())
        else:
            return [] if faulty else notices
    return []


def _check_whole(document: Document, reader: InputReader, found: Findings) -> list[Notice]:
    job, notices = _read(reader, document)
    spec = job.spec
    for name, sources in spec.tails.on_off.items():
        on_off_periods(job, name, sources)
    if not spec.models:
        _require_inputs(spec, found)
        return notices
    found.model = spec.models[0]
    notices += kind(spec).check(job) + unused_sections(spec)
    found.refusing |= refusing(job)
    if found.model in STUDIES["compare"].models:
        requirements(job)
        notices += limit_notices(job)
        notices += variants_of(job, document, partial(_read, reader))[1]
    return notices


def _read(reader: InputReader, document: Document) -> tuple[Job, list[Notice]]:
    spec = validate(document)
    require_model(spec)
    require_known_costs(spec)
    inputs, notices = reader.read(spec)
    return Job(spec, inputs, spec.seed, folder=document.folder), notices


def _require_inputs(spec: Spec, found: Findings) -> None:
    """Refuse a spec with no model, unless it could be meant for `tails`, which needs none."""
    meant_for_one = spec.model_fields_set & {"nodes", "targets", "estimator"} or not spec.inputs
    if meant_for_one and not found.problems:
        raise InputError(f"there is no model. Add one of: {', '.join(MODELS)}.")


def _follows_from(key: Key, faulty: list[Key]) -> bool:
    """Whether a problem may only be the result of setting another aside."""
    return any(
        earlier[: len(key)] == key or (key[0] == "inputs" and key[:2] == earlier[:2])
        for earlier in faulty
        if key
    )


def _set_aside(data: dict[str, Any], keys: Iterable[Key]) -> dict[str, Any]:
    for key in filter(None, keys):
        with suppress(LookupError, TypeError):  # within a part that is gone already
            if key[0] == "inputs" and len(key) > 1:
                data = {**data, "inputs": {**data["inputs"], key[1]: _STAND_IN}, "paired": []}
            elif key[0] == "nodes" and len(key) > 1:
                data = {**data, "nodes": {**data["nodes"], key[1]: next(iter(data["inputs"]), "1")}}
            elif key[0] in ("inputs", "nodes") or key[0] not in Spec.model_fields:
                gone = (key[0], *MODELS) if _may_define_names(data[str(key[0])]) else key[:1]
                data = {name: value for name, value in data.items() if name not in gone}
            else:
                data = _without(data, key)
    return data


def _may_define_names(section: Any) -> bool:
    """Whether a faulty section could be a misspelt `inputs` or `nodes`, and so define names."""
    return isinstance(section, dict | list | None)


def _without(data: Any, key: Key) -> Any:
    """A copy of the spec without a faulty key. Lists keep their length, so lines stay right."""
    step, rest = key[0], key[1:]
    if rest and isinstance(data[step], dict | list) and isinstance(rest[-1], str):
        copy = data.copy()
        copy[step] = _without(data[step], rest)
        return copy
    return {name: value for name, value in data.items() if name != step}


def _line(problem: InputError) -> int | None:
    line = problem.place.rpartition(":")[2]
    return int(line) if ":" in problem.place and line.isdecimal() else None


def as_report(checked: list[Findings]) -> Report:
    specs = [
        {"spec": f.name, "valid": not f.problems, "model": f.model, "points": f.points}
        for f in checked
    ]
    problems = [
        {"spec": f.name, "line": _line(p), "key": ".".join(map(str, p.key)), "message": p.message}
        for f in checked
        for p in f.problems.values()
    ]
    sheets = {
        "specs": Table.of("spec valid model points", specs),
        "problems": Table.of("spec line key message", problems),
    }
    warnings = [Notice(w.code, f"{f.name}: {w.message}") for f in checked for w in f.warnings]
    meta = {"version": __version__, "command": "check"}
    return Report(sheets, [found.verdict for found in checked], warnings, meta)
