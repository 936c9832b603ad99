"""Runs any study: loads the spec, applies overrides, reads the inputs and joins a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from numbers import Integral
from pathlib import Path
from typing import Any

from resamp.core.codes import Code
from resamp.core.errors import InputError, InputErrors, Notice
from resamp.core.executors import Executor, open_executor, usable_cores
from resamp.core.version import __version__
from resamp.data.background import second_core
from resamp.data.sources import reading_each_file_once
from resamp.inference.comparisons.requirements import Finding
from resamp.models.inputs.reader import InputReader
from resamp.models.job import Job, Progress, no_progress
from resamp.models.overload import Overloaded
from resamp.models.requirements import requirements
from resamp.report.model import SERIES, Report, join_sweep, point_label
from resamp.spec.document import Document
from resamp.spec.python_values import sha256_of
from resamp.spec.validation import validate
from resamp.studies.as_run import hashes_run, specs_run
from resamp.studies.commands import (
    STUDIES,
    require_model,
    require_usable,
    study_function,
    unused_overrides,
    unused_sections,
)
from resamp.studies.data_files import is_data_file
from resamp.studies.documents import Source as Source
from resamp.studies.documents import open_for
from resamp.studies.file_pairs import AllLost, one_file, paired
from resamp.studies.gates import gates_of
from resamp.studies.implied_specs import spec_points
from resamp.studies.requirements import with_requirements
from resamp.studies.subjects import with_named_subjects
from resamp.studies.turns import in_turns
from resamp.studies.variants import Sides, comparisons, files_read, open_sides


@dataclass(frozen=True)
class Settings:
    """The options that every analysis takes."""

    seed: int | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    jobs: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    for_plot: bool = False
    progress: Progress = no_progress


@dataclass(frozen=True)
class _Task:
    command: str
    job: Job
    notices: list[Notice]


@dataclass(repr=False, kw_only=True)
class _Overload(Report):
    """The report of a point that has no steady state, and so no results."""

    error: InputError


@reading_each_file_once()
def run_study(
    command: str,
    source: Source | Document | Sides,
    settings: Settings,
    new: Source | None = None,
    **options: Any,
) -> Report:
    """Run one command on a spec or a data file, at every point of its sweep.

    `new` is the second spec or data file of `compare`. A `source` that is already a document, or
    two, has the settings' overrides in it.
    """
    if (new is not None or isinstance(source, Sides)) and options.get("each") is not None:
        raise InputError("this scales the inputs of one spec, and two are given.", place="--each")
    try:
        with second_core(settings.jobs != 1 and usable_cores() > 1):
            document, sides = _opened(command, source, new, settings.overrides, options)
    except AllLost as error:
        if "worse" in gates_of(options.get("fail_if")):
            return error.report()
        raise
    try:
        tasks = _prepare(command, document, sides, settings, options)
    except InputError as error:
        raise document.locate(error) from None
    reports: list[Report] = []
    with open_executor(settings.jobs, settings.scheduler) as executor:
        try:
            _run_all([task for task, _ in tasks], executor, settings.progress, reports)
            if not any(report.sheets for report in reports) and isinstance(reports[0], _Overload):
                first, reports = reports[0], []
                raise first.error
        except InputError as error:
            task, own = tasks[len(reports)]
            raise own.locate(_at(task.job.point, error)) from None
    jobs = [task.job for task, _ in tasks]
    report = join_sweep(_row_keys(jobs), reports)
    report.warnings = [*unused_overrides(command, settings.overrides), *report.warnings]
    return _labelled(report, command, document, sides, jobs)


def _opened(
    command: str,
    source: Source | Document | Sides,
    new: Source | None,
    overrides: Mapping[str, Any],
    options: Mapping[str, Any],
) -> tuple[Document, Sides | None]:
    has_variants = any(str(key).startswith("variants") for key in overrides)
    is_alone = command == "compare" and options.get("each") is None and not has_variants
    if isinstance(source, Document):
        return source, None
    if isinstance(source, Sides):
        sides = source
    elif new is not None:
        sides = open_sides(source, new, overrides)
    elif is_alone and is_data_file(source):
        sides = one_file(str(source), overrides)
        if by_block := in_turns(str(source), sides):
            return by_block.old, by_block
    elif options.get("paired"):
        message = 'this pairs two series. In one spec, list the inputs under "paired".'
        raise InputError(message, place="--paired")
    else:
        return open_for(command, source, overrides), None
    if options.get("paired"):
        sides = paired(sides)
    return sides.old, sides


def _row_keys(jobs: list[Job]) -> list[Mapping[str, Any]]:
    """The first columns of each job's rows: its point, with the unit if a file's series differ."""
    if not _series_differ_in_unit(jobs):
        return [job.point for job in jobs]
    return [{SERIES: job.point[SERIES], "unit": job.unit, **job.point} for job in jobs]


def _series_differ_in_unit(jobs: list[Job]) -> bool:
    return SERIES in jobs[0].point and len({job.unit for job in jobs}) > 1


def _labelled(
    report: Report, command: str, document: Document, sides: Sides | None, jobs: list[Job]
) -> Report:
    """The report with what it was made from."""
    first, documents = jobs[0], [document, *([sides.new] if sides else [])]
    data_sha256 = first.data_sha256 | files_read(first.comparisons, first.folder)
    units = {each.base.unit for each in first.comparisons} | {first.unit}
    report.meta = {
        "version": __version__,
        "command": command,
        "title": first.spec.title,
        "seed": first.seed,
        "unit": first.unit if len(units) == 1 and not _series_differ_in_unit(jobs) else None,
        **(hashes_run(sides) if sides else {"spec_sha256": document.sha256}),
        "data_sha256": data_sha256,
        **({} if report.passed is None else {"passed": report.passed}),
        **report.meta,
    }
    report.specs = specs_run(sides) if sides else {document.name: document.data}
    report.fingerprints = tuple(job.fingerprint for job in jobs)
    specs = (Path(each.name) for each in documents)
    report.sources = (*specs, *(first.folder / name for name in data_sha256))
    return report


def _prepare(
    command: str,
    document: Document,
    sides: Sides | None,
    settings: Settings,
    options: dict[str, Any],
) -> list[tuple[_Task, Document]]:
    """The task of each point of the sweep. All are validated and read before any is run."""
    if not isinstance(settings.seed, Integral | int | None) or (settings.seed or 0) < 0:
        raise InputError(f"must be a whole number, 0 or more, not {settings.seed!r}.", place="seed")
    readers = cache(partial(InputReader, warn_of_pairs=STUDIES[command].resamples))
    study = sha256_of([__version__, command, options, document.data])

    def read(point: Mapping[str, Any], own: Document) -> tuple[Job, list[Notice]]:
        reader = readers(own.folder)
        try:
            spec = validate(own)
            require_model(spec, command)
            inputs, notices = reader.read(spec)
            require_usable(inputs, command)
        except InputError as error:
            raise own.locate(error) from None
        seed = spec.seed if settings.seed is None else int(settings.seed)
        job = Job(
            spec,
            inputs,
            seed,
            options,
            own.folder,
            out=settings.out,
            for_plot=settings.for_plot,
            fingerprint=sha256_of([study, point, seed, reader.data_sha256]),
            data_sha256=reader.data_sha256,
            point=point,
            runs=reader.runs(spec),
        )
        return job, notices + unused_sections(spec)

    tasks = []
    for point, own in spec_points(document):
        if settings.seed is not None and "seed" in point:
            raise InputError("--seed would overwrite this. Keep one of them.", ("sweep", "seed"))
        job, notices = read(point, own)
        if command == "compare":
            found, notices = comparisons(job, notices, own, sides, partial(read, point))
            job = replace(job, comparisons=found, lost=sides.lost if sides else {})
        tasks.append((_Task(command, job, notices), own))
    return tasks


def _run_all(tasks: list[_Task], executor: Executor, show: Progress, done: list[Report]) -> None:
    # Traces are read by their model, once in each process.
    is_local = len(tasks) == 1 or tasks[0].job.spec.traces is not None
    if STUDIES[tasks[0].command].splits_itself or is_local:
        for number, task in enumerate(tasks, 1):
            progress = partial(_of_sweep, show, number, len(tasks))
            job = replace(task.job, executor=executor, progress=progress)
            done.append(_run(replace(task, job=job)))
    else:
        for report in executor.map(_run, tasks, holds_gil=True):
            done.append(report)
            show("sweep", len(done), len(tasks))


def _run(task: _Task) -> Report:
    try:
        report = study_function(task.command)(task.job)
    except Overloaded as error:
        report = _overloaded(task, error)
    distinct = dict.fromkeys([*task.notices, *report.warnings])
    report.warnings = [with_named_subjects(notice, task.job) for notice in distinct]
    return report


def _overloaded(task: _Task, error: InputError) -> Report:
    """The report of a point with no steady state, which fails every requirement."""
    job, gates = task.job, "requirements" in STUDIES[task.command].tables
    warnings = [Notice(Code.OVERLOADED, problem.message) for problem in error.problems]
    report = _Overload({}, ["Overloaded, so there is no steady state."], warnings, error=error)
    level = job.spec.interval.level[0]
    failed = [Finding(each, "failed", level) for each in (requirements(job) if gates else ())]
    gated = with_requirements(report, failed, job.unit)
    return replace(gated, headline="Failed: overloaded.") if failed else report


def _of_sweep(show: Progress, number: int, points: int, label: str, done: int, total: int) -> None:
    show(label if points == 1 else f"{label}, point {number} of {points}", done, total)


def _at(point: Mapping[str, Any], error: InputError) -> InputError:
    where = "In the series {}" if SERIES in point else "At {} in the sweep"
    suffix = f" ({where.format(point_label(point))}.)" if point else ""
    return InputErrors(InputError(p.message + suffix, p.key, p.place) for p in error.problems)
