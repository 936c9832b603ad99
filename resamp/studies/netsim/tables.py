"""The tables of `netsim`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from resamp.core.arrays import Floats
from resamp.models.network.build import NetworkModel
from resamp.networks.estimation.measures import MOMENT_ORDER, Measure
from resamp.networks.estimation.summary import NetworkEstimates, SimulationSummary
from resamp.networks.network import Network
from resamp.report.model import Row, Table
from resamp.report.numbers import percent

_MOST_SHOWN = 40  # a longer table is left out of the terminal's view


def _limits(name: str, row: Floats) -> Row:
    value, lower, upper = (None if math.isnan(cell) else cell for cell in row.tolist())
    return {name: value, f"{name}_lower": lower, f"{name}_upper": upper}


def completion(
    asked: Sequence[Measure], by_level: Mapping[float, NetworkEstimates], side: str, runs: int
) -> Table:
    rows = []
    for at, measure in enumerate(asked):
        most = 1.0 if measure.kind in ("below", "above") else math.inf
        for level, estimates in by_level.items():
            limits = np.array([estimates.empirical[at], estimates.weibull[at]])
            _, lower, upper = limits[0].tolist()
            margin = (upper - lower) / 2 if lower < math.inf else None
            if side != "both":
                column, bound = (2, most) if side == "lower" else (1, 0.0)
                limits[~np.isnan(limits[:, 0]), column] = bound
            rows.append(
                {"target": measure.kind, "at": None if measure.kind in MOMENT_ORDER else measure.at}
                | dict(zip(("estimate", "lower", "upper"), limits[0].tolist(), strict=True))
                | _limits("weibull", limits[1])
                | {"margin": margin, "level": level, "runs": runs}
            )
    levels = " and ".join(map(percent, by_level))
    return Table.of(
        "target at estimate lower upper weibull weibull_lower weibull_upper margin level runs",
        rows,
        title=f"Completion time in seconds, with {levels} limits and the fitted Weibull's value",
        show="target at estimate lower upper weibull" + (" level" if len(by_level) > 1 else ""),
        errors=dict.fromkeys(["estimate", "lower", "upper", "weibull"], "margin"),
    )


def links(simulation: SimulationSummary, estimates: NetworkEstimates) -> Table:
    """The table of links, with the likeliest bottleneck first."""
    graph, routes = simulation.network.graph, simulation.network.routes
    utilization = simulation.utilization
    rows = (
        {
            "from": graph.names[graph.origin[link]],
            "to": graph.names[graph.end[link]],
            "capacity": float(graph.capacity[link]),
            "flows": int(routes.flows_per_link[link]),
            "utilization": float(utilization[link]),
        }
        | _limits("bottleneck", estimates.bottleneck[link] * (routes.flows_per_link[link] > 0))
        for link in np.lexsort([-utilization, -simulation.bottleneck])
    )
    shown = "from to capacity flows utilization bottleneck"
    title = "Links: capacity in Mb/s, and the chance of being the bottleneck"
    return _shown_if_short(
        Table.of(f"{shown} bottleneck_lower bottleneck_upper", rows, title=title, show=shown)
    )


def checks(model: NetworkModel) -> Table:
    rows = (
        {
            "sample": sample.name,
            "n": len(sample.values),
            "shape": sample.fit and sample.fit.shape,
            "scale": sample.fit and sample.fit.scale,
            "runs_p": sample.runs_p,
            "chi2_p": sample.chi2_p,
            "rejected": sample.is_serial or sample.is_misfit,
        }
        for sample in model.samples.values()
    )
    title = "Measured rates: the Weibull fit, and the p-values of the runs and χ² tests"
    return _shown_if_short(
        Table.of("sample n shape scale runs_p chi2_p rejected", rows, title=title)
    )


def _shown_if_short(table: Table) -> Table:
    return table if len(table.rows) <= _MOST_SHOWN else replace(table, show=[])


def curve(times: Sequence[float], estimates: NetworkEstimates) -> Table:
    """The distribution function at `times`, which the last rows of `estimates` hold."""
    rows = []
    for at, time in enumerate(times, len(estimates.empirical) - len(times)):
        row: Row = {"t": time}
        for prefix, below in (("", estimates.empirical[at]), ("weibull_", estimates.weibull[at])):
            row |= _limits(f"{prefix}cdf", below) | _limits(
                f"{prefix}survival", 1 - below[[0, 2, 1]]
            )
        rows.append(row)
    return Table.of(list(rows[0]), rows, show="")


def routes(network: Network) -> Table:
    names, flows = network.graph.names, network.flows
    stops = [names[node] for node in network.graph.end[network.routes.link].tolist()]
    starts = network.routes.flow_starts.tolist()
    columns = zip(flows.source.tolist(), flows.sink.tolist(), flows.size.tolist(), strict=True)
    rows = [
        {
            "flow": flow + 1,
            "source": names[source],
            "sink": names[sink],
            "size": size,
            "hops": starts[flow + 1] - starts[flow],
            "path": " > ".join([names[source], *stops[starts[flow] : starts[flow + 1]]]),
        }
        for flow, (source, sink, size) in enumerate(columns)
    ]
    return Table(list(rows[0]), rows, show=[])


def routing(network: Network) -> Table:
    """The routing matrix, as a row for each of its ones."""
    graph, flows, hops = network.graph, network.flows, network.routes
    names = np.array(graph.names, dtype=object)
    columns = {
        "flow": hops.flow + 1,
        "source": names[flows.source[hops.flow]],
        "sink": names[flows.sink[hops.flow]],
        "from": names[graph.origin[hops.link]],
        "to": names[graph.end[hops.link]],
    }
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return Table(list(columns), [dict(zip(columns, row, strict=True)) for row in cells], show=[])
