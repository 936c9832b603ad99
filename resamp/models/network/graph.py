"""The graph that a spec's `network` describes."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import InputError, Key, Notice, suggestion
from resamp.core.wording import listed
from resamp.data.sources import read_bytes
from resamp.data.topology.bit_units import megabits
from resamp.data.topology.links import ZOO_LABEL, AttributeNames, Link, Topology, read_topology
from resamp.models.inputs.columns import read_options
from resamp.models.job import Job
from resamp.networks.network import Graph
from resamp.spec.document import at_key
from resamp.spec.schema.network import LinkSpec, NetworkSpec, TopologySpec

_WEIGHT_RANGE = 1e9  # beyond this, a light link is lost in the rounding of a path's length


@dataclass(frozen=True, eq=False)
class NamedGraph:
    graph: Graph
    nodes: dict[str, int]  # by name, and by id in the file
    links: dict[tuple[int, int], int]  # by their ends
    link_rates: list[str | None]  # the input that each link names

    def node(self, name: str, *key: str | int) -> int:
        if name not in self.nodes:
            hint = suggestion(name, self.graph.names)
            raise InputError(f'unknown node "{name}": no link has it. {hint}', key)
        return self.nodes[name]


def build_graph(job: Job, spec: NetworkSpec) -> tuple[NamedGraph, list[Notice]]:
    if (spec.links is None) == (spec.topology is None):
        raise InputError('give either "links" or "topology", a file that has them.', ("network",))
    if spec.topology is not None:
        with at_key("network", "topology"):
            topology = _file_topology(job, spec.topology)
    else:
        topology = Topology([_inline_link(link, at) for at, link in enumerate(spec.links or ())])
    arcs: dict[tuple[str, str], list[Link]] = {}
    for at, link in enumerate(topology.links):
        key: Key = ("topology",) if spec.topology else ("links", at)
        link = replace(link, weight=1.0) if spec.routing == "hops" or link.weight is None else link
        with at_key("network", *key):
            _check_link(job, link, arcs)
        for ends in link.directions:
            arcs.setdefault(ends, []).append(link)
    return _merge(arcs, topology.ids), topology.notices + _parallel_notice(arcs, spec)


def _inline_link(spec: LinkSpec, at: int) -> Link:
    with at_key("network", "links", at, "capacity"):
        capacity = megabits(spec.capacity, "rate")
    if spec.between and spec.origin is None and spec.to is None:
        return Link(spec.between[0], spec.between[1], False, capacity, spec.weight, spec.rate)
    if spec.origin is not None and spec.to is not None and not spec.between:
        return Link(spec.origin, spec.to, True, capacity, spec.weight, spec.rate)
    raise InputError(
        'a link needs either "between" (both ways) or "from" and "to" (one way).',
        ("network", "links", at),
    )


def _file_topology(job: Job, spec: TopologySpec) -> Topology:
    content = read_bytes(job.folder, spec.file, job.data_sha256)
    wanted = AttributeNames(spec.capacity_from, spec.weight_from)
    topology = read_topology(content, spec.file, read_options(spec), wanted)
    links, notices = topology.links, list(topology.notices)
    if spec.directed is not None:
        links = [replace(link, directed=spec.directed) for link in links]
    elif topology.drawn_both_ways:
        message = (
            f"{spec.file} has {topology.drawn_both_ways} links that go one way, as yEd saves all "
            'links, but are not drawn so. If they go both ways, set "directed: false".'
        )
        notices.append(Notice(Code.ONE_WAY_LINKS, message))
    with at_key("capacity"):
        default = None if spec.capacity is None else megabits(spec.capacity, "rate")
    if bare := [link for link in links if link.capacity is None]:
        lack = f"{spec.file} gives no capacity for {len(bare)} of its {len(links)} links"
        if default is None:
            by_label = (
                f'add "capacity_from: {ZOO_LABEL}", which gives the rate of {topology.labelled}'
                if topology.labelled
                else 'name the attribute that holds them as "capacity_from"'
            )
            raise InputError(
                f"{lack}: {listed(bare)}. Add a default, as in topology: {{file: ..., capacity: "
                f"1 Gb/s}}, or {by_label}."
            )
        if len(bare) < len(links):
            notices += [
                Notice(Code.DEFAULT_CAPACITY, f"{lack}. {listed(bare)} have {default:g} Mb/s.")
            ]
    elif default is not None:
        message = f"{spec.file} gives every link a capacity, so the default is not used."
        notices += [Notice(Code.UNUSED_KEY, message)]
    if spec.weight_from and (bare := [link for link in links if link.weight is None]):
        raise InputError(f"{spec.file} has no {spec.weight_from} for {listed(bare)}.")
    links = [replace(link, capacity=link.capacity or default) for link in links]
    return Topology(links, topology.ids, notices)


def _check_link(job: Job, link: Link, earlier: dict[tuple[str, str], list[Link]]) -> None:
    if link.origin == link.end:
        raise InputError(f"{link} is a self-loop. A link must join two different nodes.")
    if not 0 < (link.weight or 0) < math.inf:
        raise InputError(
            f"the weight of {link} must be positive, not {link.weight:g}. Mend it, or set "
            "routing: hops."
        )
    if link.rate is not None and link.rate not in job.inputs:
        hint = suggestion(link.rate, job.inputs)
        raise InputError(f'the rate of {link} must name an input, not "{link.rate}". {hint}')
    for ends in link.directions:
        if ends in earlier and earlier[ends][0].rate != link.rate:
            raise InputError(
                f"{link} is parallel to an earlier link with another rate. Parallel links act as "
                "one, so give them the same rate."
            )


def _merge(arcs: dict[tuple[str, str], list[Link]], ids: dict[str, str]) -> NamedGraph:
    """Build the graph. Parallel links become one, with their total capacity and least weight."""
    names = sorted({*ids.values(), *(name for ends in arcs for name in ends)}, key=_natural)
    nodes = {name: number for number, name in enumerate(names)}
    merged = dict(sorted(((nodes[a], nodes[b]), links) for (a, b), links in arcs.items()))
    capacity = np.array([sum(link.capacity or 0 for link in group) for group in merged.values()])
    weight = np.array([min(link.weight or 1.0 for link in group) for group in merged.values()])
    if weight.max() / _WEIGHT_RANGE > weight.min():
        raise InputError(
            f"the weights run from {weight.min():g} to {weight.max():g}, too far apart to add. "
            f"Keep them within a factor of {_WEIGHT_RANGE:g}.",
            ("network",),
        )
    origin, end = np.array(list(merged)).T
    return NamedGraph(
        Graph(tuple(names), origin, end, capacity, weight / weight.max()),
        {id_: nodes[name] for id_, name in ids.items()} | nodes,
        {ends: link for link, ends in enumerate(merged)},
        [group[0].rate for group in merged.values()],
    )


def _natural(name: str) -> tuple[list[str], str]:
    """A sort key that puts r2 before r10."""
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def _parallel_notice(arcs: dict[tuple[str, str], list[Link]], spec: NetworkSpec) -> list[Notice]:
    doubled = dict.fromkeys(str(group[0]) for group in arcs.values() if len(group) > 1)
    if not doubled:
        return []
    message = f"parallel links act as one, and their capacities add: {listed(doubled)}."
    if all(len(group) > 1 for group in arcs.values()):
        remedy = "set directed: true" if spec.topology else "use from and to"
        message += f" If each direction is listed separately, {remedy}."
    return [Notice(Code.PARALLEL_LINKS, message)]
