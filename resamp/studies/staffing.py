"""`servers: fewest` and `periods`, which `estimate` and `qsim` answer in the same way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.wording import listed
from resamp.inference.comparisons.requirements import Finding
from resamp.models.job import Job
from resamp.models.overload import Overloaded
from resamp.models.queue.periods import Period, periods
from resamp.models.queue.staffing import Judge, Staffing, check_staffing, staff, with_servers
from resamp.models.requirements import requirements
from resamp.report.model import Report, Row, Table, join_sweep
from resamp.studies.requirements import with_requirements

Study = Callable[[Job], Report]

_COLUMNS = "period station servers fewest_possible offered_load arrivals verdict"
_STEADY = (
    "Each period is taken as steady, at its mean rate over all the days. A line that a busy period "
    "leaves behind is not carried into the next."
)
_DRIFT = Notice(
    Code.DRIFT,
    "this period is busier on some days than on others, or changes as it goes. The answer is for "
    "the mix, so the busiest days may need more servers. Study like days together with where, or "
    "use shorter periods.",
)


def run(job: Job, study: Study, judge: Judge) -> Report:
    """Find the servers that a queue needs, overall or for each period of the day.

    `study` is the command itself, for a queue whose servers are all given.
    """
    assert job.spec.queue is not None
    notices = check_staffing(job)
    if job.spec.queue.periods is None:
        report = _staffed(job, study, judge)
    else:
        report = _by_period(job, study, judge)
    report.warnings = [*notices, *report.warnings]
    return report


def _staffed(job: Job, study: Study, judge: Judge) -> Report:
    """The command's report for the fewest servers that are enough, led by the table `staffing`."""
    found = staff(job, requirements(job), judge)
    rows = list(_rows(found))
    if _verdict(found.findings) == "met":
        report = study(with_servers(job, found.counts))
    else:
        report = with_requirements(Report({}, [], list(found.notices)), found.findings, job.unit)
    answer = _answer(found)
    sheets = {"staffing": _table(rows), **report.sheets}
    return replace(report, sheets=sheets, summary=[answer, *report.summary], headline=answer)


def _by_period(job: Job, study: Study, judge: Judge) -> Report:
    assert job.spec.queue is not None
    parts, reports = periods(job), []
    for report in job.executor.map(partial(_of_period, study, judge), parts, holds_gil=True):
        report.warnings = [_DRIFT if w.code == Code.DRIFT else w for w in report.warnings]
        reports.append(report)
        job.progress("periods", len(reports), len(parts))
    if not any(report.sheets for report in reports) and isinstance(parts[0].job, InputError):
        raise InputError(
            f"no period has enough rows. At {parts[0].name}: {parts[0].job.problems[0].message}",
            ("queue", "periods"),
        )
    joined = join_sweep([{"period": part.name} for part in parts], reports)
    if job.spec.require:
        joined.passed = all(report.passed for report in reports)
    if not job.spec.queue.unstaffed:
        short = [part.name for part, r in zip(parts, reports, strict=True) if not r.passed]
        lines = [_gate(short, len(parts))] if job.spec.require else []
        return replace(joined, summary=[*lines, _STEADY])
    names = [job.spec.queue.stations[index].name for index in job.spec.queue.unstaffed]
    rows = [
        {**row, "period": part.name, "arrivals": part.arrivals}
        for part, report in zip(parts, reports, strict=True)
        for row in (report.sheets["staffing"].rows if report.sheets else _undecided(names))
    ]
    return replace(joined, sheets={"staffing": _table(rows)}, summary=[*_overview(rows), _STEADY])


def _of_period(study: Study, judge: Judge, period: Period) -> Report:
    job = period.job
    if isinstance(job, InputError):
        return _left_open(period, job)
    assert job.spec.queue is not None
    try:
        if not job.spec.queue.unstaffed:
            return study(job)
        found = staff(job, requirements(job), judge)
    except Overloaded as error:
        notices = [Notice(Code.OVERLOADED, problem.message) for problem in error.problems]
        failed = [Finding(each, "failed", job.spec.interval.level[0]) for each in requirements(job)]
        report = Report({}, [], notices)
        if job.spec.queue.unstaffed:
            names = [job.spec.queue.stations[index].name for index in job.spec.queue.unstaffed]
            report.sheets["staffing"] = _table([{"station": n, "verdict": "failed"} for n in names])
        return with_requirements(report, failed, job.unit)
    except InputError as error:
        return _left_open(period, error)
    report = Report({"staffing": _table(list(_rows(found)))}, [], list(found.notices))
    return with_requirements(report, found.findings, job.unit)


def _left_open(period: Period, error: InputError) -> Report:
    message = f"this period has no answer: {error.problems[0].message} Try longer periods."
    return Report({}, [], [Notice(Code.PERIOD_LEFT_OPEN, message)])


def _undecided(stations: Sequence[str]) -> list[Row]:
    return [{"station": name, "verdict": "undecided"} for name in stations]


def _verdict(findings: Sequence[Finding]) -> str:
    verdicts = {each.verdict for each in findings}
    return next(each for each in ("failed", "undecided", "met") if each in verdicts)


def _rows(found: Staffing) -> Iterator[Row]:
    for each in found.stations:
        yield {**vars(each), "verdict": _verdict(found.findings)}


def _table(rows: Sequence[Row]) -> Table:
    columns = _COLUMNS.split()
    shown = [name for name in columns if name == "servers" or any(row.get(name) for row in rows)]
    if all(row["verdict"] == "met" for row in rows):
        shown.remove("verdict")
    title = "The fewest servers that are shown to meet every requirement"
    return Table.of(columns, rows, title=title, show=" ".join(shown))


def _answer(found: Staffing) -> str:
    if _verdict(found.findings) == "failed":
        return "No number of servers meets every requirement, not even so many that nobody waits."
    if _verdict(found.findings) == "undecided":
        return (
            "No number of servers is shown to meet every requirement: even with so many that "
            "nobody waits, there are too few observations to tell."
        )
    counts = listed(f"{each.servers} at {each.station}" for each in found.stations)
    answer = f"The fewest servers that meet every requirement: {counts}."
    fewer = [
        f"{each.fewest_possible} at {each.station}"
        for each in found.stations
        if each.fewest_possible != each.servers
    ]
    return f"{answer} Whether as few as {listed(fewer)} would do is undecided." if fewer else answer


def _gate(short: Sequence[str], count: int) -> str:
    if not short:
        return f"Every requirement is met in each of the {count} periods."
    return f"Not shown to meet every requirement: {listed(short, 6)}, of {count} periods."


def _overview(rows: Sequence[Row]) -> Iterator[str]:
    for station in dict.fromkeys(row["station"] for row in rows):
        if own := [row for row in rows if row["station"] == station and row.get("servers")]:
            least, peak = (pick(own, key=lambda row: row["servers"]) for pick in (min, max))
            span = f"{least['servers']} to " if least["servers"] < peak["servers"] else ""
            yield (
                f"{station} needs {span}{peak['servers']} servers, with the most at "
                f"{peak['period']}."
            )
    for verdict, reason in (
        ("failed", "No number of servers meets every requirement"),
        ("undecided", "Too few customers came to show that any number of servers is enough"),
    ):
        if names := dict.fromkeys(row["period"] for row in rows if row["verdict"] == verdict):
            yield f"{reason} at {listed(names, 8)}."
    if any(row.get("fewest_possible") != row.get("servers") for row in rows):
        yield (
            "As few as the fewest possible might do, but that is not shown. Fewer still are shown "
            "to fail."
        )
