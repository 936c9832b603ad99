"""The tables of `resamp qsim`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.targets import Target
from resamp.models.job import Job
from resamp.models.queue.classes import class_table, with_throughputs
from resamp.queues.divergence import infinite_means, infinite_slowdowns
from resamp.queues.layout import TOTAL, Station
from resamp.queues.network import Network
from resamp.queues.simulation.estimates import SimulatedEstimate
from resamp.queues.simulation.run import StationResult
from resamp.queues.simulation.run_length import RunDesign
from resamp.queues.simulation.visits import VISITS, visit_means
from resamp.queues.theory import closed_forms
from resamp.report.model import Row, Table
from resamp.spec.schema.estimate import IntervalSpec

MEAN = Target("mean")
_PERCENTILES = {"p50": 0.5, "p95": 0.95, "p99": 0.99}


def tables(
    job: Job, network: Network, design: RunDesign, results: list[StationResult]
) -> dict[str, Table]:
    spec, asked = job.spec, job.spec.target_list
    answers = list(_target_rows(network, results, spec.interval))
    level = "level" if len(set(spec.interval.level)) > 1 else ""
    details = "slowdown p99" if job.point else "wait slowdown utilization number p50 p95 p99"
    if network.layout.sheds:
        details = "wait blocked abandoned" + ("" if job.point else " utilization p95")
    of = "of" if any(target.of == "wait" for target in asked) else ""
    sheets = {}
    if network.layout.classes:
        totals = {target: each.value for target, each in results[-1].estimates.items()}
        intervals = {row["asked"]: row for row in reversed(answers) if row["station"] == TOTAL}
        sheets["classes"] = class_table(network, totals, intervals)
        network = with_throughputs(network, totals)
    whose = "class" if any(target.customer_class for target in asked) else ""
    sheets |= {
        "stations": Table.of(
            "station response lower upper wait slowdown utilization number p50 p95 p99 theory "
            "se level visits blocked abandoned",
            _station_rows(network, results, answers),
            title="Response time, per visit to each station and per customer in total",
            show=f"station response lower upper {level} theory {details}",
            errors=dict.fromkeys(("response", "lower", "upper", "theory", "wait"), "se"),
        ),
        "targets": Table.of(
            f"station target at estimate lower upper theory se level of {whose}",
            (row for row in answers if row["asked"] in asked),
            title="Targets",
            show=""
            if asked == [MEAN]
            else f"station {whose} target at {of} estimate lower upper {level} theory",
            errors=dict.fromkeys(("estimate", "lower", "upper", "theory"), "se"),
        ),
        "deciles": Table.of(
            "station decile low high share size response wait slowdown",
            _decile_rows(network, results),
            show="",
        ),
        "run": Table.of("customers replications warmup", [vars(design)], show=""),
    }
    if network.size_classes:
        sheets["cutoffs"] = Table.of(
            "station server low high share",
            _cutoff_rows(network),
            title="SITA-E: each server's job sizes, and its share of the jobs",
        )
    return sheets


def limits(
    estimate: SimulatedEstimate, target: Target, infinite_mean: bool, level: float, side: str
) -> tuple[float, float]:
    """A target's interval, with no upper limit for a mean that may be infinite."""
    lower, upper = estimate.interval(level, side)
    return lower, math.inf if infinite_mean and target.kind == "mean" else upper


def _target_rows(
    network: Network, results: list[StationResult], interval: IntervalSpec
) -> Iterator[Row]:
    targets = list(results[0].estimates)
    theory, unbounded = closed_forms(network, targets), infinite_means(network)
    for index, name in enumerate([*network.layout.names, TOTAL]):
        for target, exact in zip(targets, theory[:, index].tolist(), strict=True):
            estimate = results[index].estimates[target]
            for level in dict.fromkeys(interval.level):
                lower, upper = limits(estimate, target, name in unbounded, level, interval.side)
                yield {
                    "station": name,
                    "asked": target,
                    **target.columns(),
                    "estimate": estimate.value,
                    "lower": lower,
                    "upper": upper,
                    "theory": exact,
                    "se": estimate.se,
                    "level": level,
                }


def _station_rows(
    network: Network, results: list[StationResult], answers: list[Row]
) -> Iterator[Row]:
    names, infinite = [*network.layout.names, TOTAL], infinite_slowdowns(network)
    network = replace(network, measured_served=np.array([each.served for each in results[:-1]]))
    rates = [*network.rates.tolist(), network.entry_rate]
    means = [visit_means(r.summary.sums, bool(i)) for r, i in zip(results, infinite, strict=True)]
    sizes = np.array([own.get("size", 0.0) for own in means[:-1]])
    utilization = [*network.utilization(sizes).tolist(), None]
    for answer in (row for row in answers if row["asked"] == MEAN):
        index = names.index(answer["station"])
        summary = results[index].summary
        arrivals = summary.arrivals or math.nan
        blocked, abandoned, lost_time = (summary.lost / arrivals).tolist()
        stay = results[index].served * answer["estimate"] + lost_time  # of all who came
        yield {
            **answer,
            **means[index],
            **{column: summary.times["response"].quantile(p) for column, p in _PERCENTILES.items()},
            "response": answer["estimate"],
            "utilization": utilization[index],
            "number": rates[index] * stay,  # Little's law
            "visits": int(summary.sums[VISITS]),
            "blocked": blocked,
            "abandoned": abandoned,
        }


def _decile_rows(network: Network, results: list[StationResult]) -> Iterator[Row]:
    infinite = infinite_slowdowns(network)
    for index, station in enumerate(network.layout.stations):
        summary = results[index].summary
        edges = _size_edges(network, station, summary.bins.decile_edges)
        for decile in np.flatnonzero(summary.deciles[:, VISITS]).tolist():
            yield {
                "station": station.name,
                "decile": decile + 1,
                "low": edges[decile],
                "high": edges[decile + 1],
                "share": float(summary.deciles[decile, VISITS] / summary.sums[VISITS]),
                **visit_means(summary.deciles[decile], decile == 0 and bool(infinite[index])),
            }


def _cutoff_rows(network: Network) -> Iterator[Row]:
    for index, classes in network.size_classes.items():
        station = network.layout.stations[index]
        edges = _size_edges(network, station, classes.cutoffs)
        for server, share in enumerate(classes.shares.tolist()):
            yield {
                "station": station.name,
                "server": server + 1,
                "low": edges[server],
                "high": edges[server + 1],
                "share": share,
            }


def _size_edges(network: Network, station: Station, inner: Floats) -> list[float]:
    least, most = network.service(station).support
    return [max(least, 0.0), *inner.tolist(), most]
