"""`resamp qsim`: a queue network's steady state, by simulation and by theory."""

import math
from collections.abc import Iterator
from functools import partial

from resamp.core.errors import Notice
from resamp.inference.comparisons.requirements import Finding, Requirement, judge
from resamp.models.job import Job
from resamp.models.queue.build import build
from resamp.models.queue.classes import class_targets
from resamp.models.queue.limits import require_modest_size, require_steady_state
from resamp.models.queue.warnings import input_remarks
from resamp.models.requirements import requirements
from resamp.queues.censoring import distributions
from resamp.queues.divergence import infinite_means
from resamp.queues.layout import TOTAL
from resamp.queues.network import Network
from resamp.queues.simulation.pilot import with_losses_measured
from resamp.queues.simulation.run import StationResult, simulate
from resamp.queues.simulation.run_length import RunDesign, design_run
from resamp.queues.theory import closed_forms
from resamp.report.model import Report, Row
from resamp.report.numbers import percent, rounded
from resamp.report.table import Detail
from resamp.studies import staffing
from resamp.studies.qsim.records import records_path, write_records
from resamp.studies.qsim.tables import MEAN, limits, tables
from resamp.studies.qsim.warnings import UNSETTLED, outlasting_targets, simulation_warnings
from resamp.studies.requirements import with_requirements


def run(job: Job) -> Report:
    assert job.spec.queue is not None
    if job.spec.queue.is_staffing:
        return staffing.run(job, _simulation, _verdicts)
    return _simulation(job)


def _simulation(job: Job) -> Report:
    section = job.spec.queue
    assert section is not None
    network, notices = _stable_network(job)
    layout, required = network.layout, requirements(job)
    records = None
    if section.records is not None:
        rows = section.customers * (float(network.visits.sum()) + 1)
        records = records_path(job, section.records, rows)

    design = design_run(network, section.customers)
    asked = [*job.spec.target_list, *(each.quantity.target for each in required)]
    outlasting = outlasting_targets(job, layout).values()
    targets = list(dict.fromkeys([*asked, MEAN, *outlasting, *class_targets(layout)]))
    progress = partial(job.progress, "simulating")
    results = simulate(network, design, targets, job.seed, job.executor, progress)
    sheets = tables(job, network, design, results)
    stations = sheets["stations"].rows
    warnings = simulation_warnings(job, network, design, results, asked)
    summary = [_answer(job, stations), _method(design), *_notes(job, network, stations)]
    summary += input_remarks(layout, job.inputs, job.unit)
    if any(notice.code in UNSETTLED for notice in warnings):
        summary[0] += " The simulated mean has not settled: heed the warning."
    if records is not None:
        write_records(job, network, design, records)
        summary.append(f"Each customer's records are in {records}.")
    findings = [
        _by_theory(job, each, network) or _by_simulation(job, each, network, design, results)
        for each in required
    ]
    return with_requirements(Report(sheets, summary, notices + warnings), findings, job.unit)


def _stable_network(job: Job) -> tuple[Network, list[Notice]]:
    assert job.spec.queue is not None
    layout, notices = build(job)
    network = Network(layout, distributions(layout, job.inputs))
    require_modest_size(network, job.spec.queue.customers)
    network = with_losses_measured(network)
    require_steady_state(network)
    return network, notices


def _verdicts(job: Job) -> tuple[list[Finding], list[Notice]]:
    """Judge a job's requirements, with no simulation if theory decides them all."""
    assert job.spec.queue is not None
    (network, _), required = _stable_network(job), requirements(job)
    exact = [_by_theory(job, each, network) for each in required]
    if all(exact):
        return list(filter(None, exact)), []
    design = design_run(network, job.spec.queue.customers)
    asked = [each.quantity.target for each in required]
    targets = list(dict.fromkeys([*asked, *outlasting_targets(job, network.layout).values()]))
    results = simulate(network, design, targets, job.seed, job.executor)
    findings = [
        known or _by_simulation(job, each, network, design, results)
        for each, known in zip(required, exact, strict=True)
    ]
    return findings, simulation_warnings(job, network, design, results, asked)


def _by_theory(job: Job, requirement: Requirement, network: Network) -> Finding | None:
    place = [*network.layout.names, TOTAL].index(str(requirement.quantity.station))
    exact = float(closed_forms(network, [requirement.quantity.target])[0, place])
    if math.isnan(exact):
        return None
    level = job.spec.interval.level[0]
    return judge(requirement, exact, exact, exact, terms={}, sizes={}, level=level)


def _by_simulation(
    job: Job,
    requirement: Requirement,
    network: Network,
    design: RunDesign,
    results: list[StationResult],
) -> Finding:
    target, station = requirement.quantity.target, str(requirement.quantity.station)
    estimate = results[[*network.layout.names, TOTAL].index(station)].estimates[target]
    level, is_infinite = job.spec.interval.level[0], station in infinite_means(network)
    ends = limits(estimate, target, is_infinite, 2 * level - 1, "both")
    terms, sizes = {"customers": estimate.se**2}, {"customers": design.customers}
    return judge(requirement, estimate.value, *ends, terms=terms, sizes=sizes, level=level)


def _answer(job: Job, rows: list[Row]) -> str:
    total = next(row for row in rows if row["station"] == TOTAL)
    busiest = max(rows, key=lambda row: row["utilization"] or 0)
    unit = f" {job.unit}" if job.unit else ""
    mean, lower, upper, theory = (
        rounded(total[column], total["se"]) for column in ("response", "lower", "upper", "theory")
    )
    if total["theory"] == math.inf:
        answer = f"The mean response time is infinite, although this run's was {mean}{unit}."
    else:
        answer = f"The mean response time is {mean}{unit}"
        if not math.isnan(total["lower"]):
            answer += f" ({percent(total['level'])} interval {lower} to {upper})"
        answer += "." if math.isnan(total["theory"]) else f"; theory gives {theory}."
    served = "customers"
    if lost := total["blocked"] + total["abandoned"]:
        served = "those served"
        answer += (
            f" That leaves out the {rounded(100 * lost, digits=3)}% of customers who are lost."
        )
    return (
        f"{answer} 99% of {served} are through within {rounded(total['p99'], digits=3)}{unit}. "
        f"The highest utilization is {rounded(100 * busiest['utilization'])}%, at "
        f"{busiest['station']}."
    )


def _method(design: RunDesign) -> str:
    return (
        f"Simulated: {design.customers:,} customers in {design.replications:,} independent runs, "
        f"each after a warm-up of {design.warmup:,}."
    )


def _notes(job: Job, network: Network, rows: list[Row]) -> Iterator[str]:
    observed = [name for name in network.distributions if job.inputs[name].values is not None]
    if observed:
        yield (
            f"The observations of {', '.join(observed)} are taken as the whole population and "
            "drawn independently, so the interval holds only the simulation's noise. For the "
            "doubt that the measurements leave, use resamp estimate."
        )
    if any(row["slowdown"] == math.inf for row in rows):
        yield Detail(
            "A slowdown of inf means that jobs of nearly no size wait as long as any, so the mean "
            "of response/size does not exist. See --table deciles."
        )
