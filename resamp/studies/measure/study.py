"""`resamp measure`: checks the question, takes the runs that it needs, and reports."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.version import __version__
from resamp.core.wording import listed
from resamp.data.cells.durations import time_unit
from resamp.data.exports.tools.saved_runs import COLUMNS
from resamp.data.sources import reading_each_file_once
from resamp.inference.comparisons.confidence_sequences import LEAST_RUNS
from resamp.models.job import Job
from resamp.report.model import Report, Table
from resamp.spec.document import Document
from resamp.spec.overrides import with_settings
from resamp.spec.python_values import sha256_of
from resamp.spec.schema.targets import refuse_queue_targets
from resamp.spec.validation import validate
from resamp.studies.commands import STUDIES
from resamp.studies.data_files import identifiers
from resamp.studies.documents import Source, open_document
from resamp.studies.measure.comparing import Comparing
from resamp.studies.measure.estimating import Estimating
from resamp.studies.measure.instruments import Instrument, OutOfTime
from resamp.studies.measure.journal import Journal
from resamp.studies.measure.parts import Parts, refuse_failures
from resamp.studies.measure.quantities import amount_in, count_of, limits_of
from resamp.studies.measure.session import Session, ShowStatus, Stop, rough_duration
from resamp.studies.runner import Settings

TABLES = list(dict.fromkeys([*STUDIES["compare"].tables, *STUDIES["estimate"].tables, "runs"]))
_COMPARISON_KEYS = {"title", "seed", "unit", "targets", "interval", "compare"}
_LONGEST_WORD = 30  # for the input that one command stands for
_REASONS: dict[Stop, str] = {
    "decided": "until the answer was clear",
    "width": "until the interval was narrow enough",
    "max_time": "until the time was up (--max-time)",
    "max_runs": "up to the limit (--max-runs)",
    "unreachable": "until more could not help",
    "constant": "all with the same result",
    "interrupted": "until interrupted",
}


@dataclass(frozen=True)
class Options:
    """The options of `measure` that are not about how a run is taken, as the user gave them."""

    spec: Source | None = None  # whose inputs are measured
    fail_if: object = None
    width: object = None
    max_time: object = None
    max_runs: object = None
    warmup: object = 1
    save: Path | None = None


@reading_each_file_once()
def measure(
    instrument: Instrument, options: Options, settings: Settings, show: ShowStatus | None = None
) -> Report:
    """Take runs until the question is decided or a limit is reached, and report on them.

    After Ctrl-C it gives the answer so far, with `stopped` in its meta as "interrupted".
    """
    limits = limits_of(options.max_time, options.max_runs)
    warmup = count_of(options.warmup, 0, "--warmup")
    seed = None if settings.seed is None else count_of(settings.seed, 0, "seed")
    document = _document(instrument, options.spec, settings.overrides)
    try:
        question = _question(instrument, document, options, seed)
        unit = "s" if instrument.is_timed else question.job.unit
        with ExitStack() as stack:
            stack.enter_context(closing(instrument))
            journal = None
            if options.save is not None:
                journal = stack.enter_context(closing(Journal(options.save, unit)))
            rng = question.job.stream("order")
            session = Session(instrument, limits, unit, rng, journal, show)
            stop, notices = _take_runs(question, session, warmup)
        seconds = session.seconds
        report = question.report(session, stop, for_plot=settings.for_plot)
    except InputError as error:
        raise (document.locate(error) if error.key else error) from None
    rows = list(session.rows())
    report.sheets["runs"] = Table.of(COLUMNS, rows, title="Runs", show="")
    report.summary.append(f"{_counted(session)} in {rough_duration(seconds)}, {_REASONS[stop]}.")
    report.warnings = [*notices, *_session_notices(session, stop), *report.warnings]
    return _labelled(report, document, question.job, stop, options.save)


def _document(
    instrument: Instrument, spec: Source | None, overrides: Mapping[str, Any]
) -> Document:
    if "skip" in overrides:
        raise InputError("measure leaves out a warm-up with --warmup N.", place="--skip")
    if spec is not None:
        return with_settings(open_document(spec), overrides)
    data: dict[str, Any] = {}
    if len(instrument.names) == 1:
        data["system"] = _input_of(instrument.names[0])
    return with_settings(Document(data, sha256=sha256_of(data)), overrides)


def _input_of(name: str) -> str:
    word = identifiers([name])[name]
    return word if len(word) <= _LONGEST_WORD else "command"


def _question(
    instrument: Instrument, document: Document, options: Options, seed: int | None
) -> Comparing | Estimating:
    names = instrument.names
    if options.spec is None and len(names) > 1:
        return Comparing(_settings_job(instrument, document, options, seed), options.fail_if)
    if options.fail_if:
        message = "this needs two commands to compare. To put a limit on one, use --require."
        raise InputError(message, place="--fail-if")
    if ("compare", "margin") in document.overridden:
        message = "this needs two commands to compare. To set the precision, use --width."
        raise InputError(message, place="--margin")
    inputs = {name: _input_of(name) if options.spec is None else name for name in names}
    parts = Parts(document, list(inputs.values()), seed, is_timed=instrument.is_timed)
    width = None
    if options.width is not None:
        is_probability = parts.before.spec.target_list[0].is_probability
        width = amount_in(None if is_probability else parts.before.unit, options.width, "--width")
    return Estimating(parts, inputs, width)


def _settings_job(
    instrument: Instrument, document: Document, options: Options, seed: int | None
) -> Job:
    """A job that holds only the settings for comparing commands, with no inputs or model."""
    remedy = "Measure each command by itself, or compare them with --margin and --fail-if."
    if options.width is not None:
        raise InputError(f"this is for one command or a spec. {remedy}", place="--width")
    spec = validate(document)
    if spec.require:
        raise InputError(f"this is for one command or a spec. {remedy}", place="--require")
    if others := sorted(spec.model_fields_set - _COMPARISON_KEYS):
        raise InputError("this has no effect on a comparison of commands.", (others[0],), "--set")
    refuse_queue_targets(spec.target_list)
    refuse_failures(spec)
    if instrument.is_timed and not time_unit(spec.unit or "s"):
        message = f"the runs are timed, and {spec.unit} is no unit of time. Use --value."
        raise InputError(message, ("unit",))
    if instrument.is_timed and spec.unit is None:
        spec = spec.model_copy(update={"unit": "s"})
    return Job(spec, {}, spec.seed if seed is None else seed)


def _take_runs(
    question: Comparing | Estimating, session: Session, warmup: int
) -> tuple[Stop, list[Notice]]:
    try:
        session.warm_up(warmup)
        return question.take_runs(session), []
    except KeyboardInterrupt:
        if not all(session.sizes.values()):
            raise
        return "interrupted", []
    except OutOfTime as late:
        if not all(session.sizes.values()):
            message = f'the time was up before "{late}" had finished a run, so it was killed.'
            raise InputError(f"{message} Allow more.", place="--max-time") from None
        message = (
            "its last run was killed when the time was up, and is not counted. It had taken more "
            "than twice as long as any other, so the command may hang at times. Set --timeout to "
            "stop on that."
        )
        return "max_time", [Notice(Code.RUN_ABANDONED, f"{late}: {message}")]


def _counted(session: Session) -> str:
    sizes = session.sizes
    if len(set(sizes.values())) > 1 and max(sizes.values()) - min(sizes.values()) > 1:
        return f"Runs: {listed((f'{n:,} of {name}' for name, n in sizes.items()), last=' and ')},"
    runs = min(sizes.values())
    each = " of each, in turns," if len(sizes) > 1 else ""
    return f"{runs:,} {'run' if runs == 1 else 'runs'}{each}"


def _session_notices(session: Session, stop: Stop) -> Iterator[Notice]:
    instrument = session.instrument
    if stop == "unreachable":
        yield Notice(
            Code.UNREACHABLE_WIDTH,
            "the inputs that are not being measured keep the interval wider than was asked, "
            "however many runs are taken. Give them a --run too, or ask for a larger --width.",
        )
    elif (
        stop in ("max_time", "max_runs", "interrupted") and min(session.sizes.values()) < LEAST_RUNS
    ):
        yield Notice(
            Code.TOO_FEW_RUNS,
            f"nothing is decided on fewer than {LEAST_RUNS} runs of each. Allow more with "
            "--max-time or --max-runs.",
        )
    for notice, names in instrument.notices.items():
        yield Notice(notice.code, f"{listed(names, 3)}: {notice.message}")
    medians = {name: np.median(session.values(name)) for name in instrument.names}
    quick = [name for name, median in medians.items() if median < instrument.shortest]
    if instrument.is_timed and quick:
        yield Notice(
            Code.TOO_QUICK,
            f"{listed(quick, 3)}: too quick to time well. Under {1000 * instrument.shortest:g} ms, "
            "much of a run is the cost of starting it, which dilutes any change. Repeat the work "
            "within a run, or have it measure itself.",
        )


def _labelled(
    report: Report, document: Document, job: Job, stop: Stop, save: Path | None
) -> Report:
    """The report with its metadata: the version, the seed, the sources and why it stopped."""
    report.meta = {
        "version": __version__,
        "command": "measure",
        "title": job.spec.title,
        "seed": job.seed,
        "unit": job.unit,
        "spec_sha256": document.sha256,
        "data_sha256": job.data_sha256,
        **({} if report.passed is None else {"passed": report.passed}),
        "stopped": stop,
        **report.meta,
    }
    report.specs = {document.name: document.data} if document.data else {}
    files = [job.folder / name for name in job.data_sha256]
    report.sources = (Path(document.name), *files, *([save] if save else []))
    return report
