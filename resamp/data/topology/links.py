"""Reads a network's links from a file, whose format is detected from its content."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice, suggestion
from resamp.core.limits import size_in_words
from resamp.core.wording import listed
from resamp.data.cells.labels import flag_of
from resamp.data.formats.workbooks import is_workbook
from resamp.data.grid import folded, quoted
from resamp.data.sources import decode
from resamp.data.tables import DataTable, ReadOptions, read_table
from resamp.data.topology.bit_units import megabits, rate_column, split_unit
from resamp.data.topology.graph_formats import ZOO_MARK, RawGraph, read_graph

_MAX_BYTES = 64 * 2**20  # parsed, it takes some thirty times as much memory
_CAPACITY_NAMES = ("capacity", "linkspeedraw", "bandwidth")
ZOO_LABEL = "LinkLabel"  # free text, such as "OC-192c", "2.5 Gbps leased" or "Planned"
_LEGACY_XML = re.compile(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_END_NAMES = (("from", "to"), ("source", "target"), ("src", "dst"))


@dataclass(frozen=True)
class Link:
    origin: str
    end: str
    directed: bool
    capacity: float | None  # Mb/s
    weight: float | None = None
    rate: str | None = None  # the name of an input

    @property
    def directions(self) -> list[tuple[str, str]]:
        forward = (self.origin, self.end)
        return [forward] if self.directed else [forward, (self.end, self.origin)]

    def __str__(self) -> str:
        return f"{self.origin} {'->' if self.directed else '--'} {self.end}"


@dataclass(frozen=True)
class Topology:
    links: list[Link]
    ids: dict[str, str] = field(default_factory=dict)  # a file's node ids, and the nodes' names
    notices: list[Notice] = field(default_factory=list)
    drawn_both_ways: int = 0  # links that go one way, though the drawing does not show it
    labelled: int = 0  # links with no capacity, but with a rate as their LinkLabel


@dataclass(frozen=True)
class AttributeNames:
    """The names of the attributes or columns to read; None for the usual ones."""

    capacity: str | None = None
    weight: str | None = None


def read_topology(
    content: bytes, name: str, options: ReadOptions, wanted: AttributeNames
) -> Topology:
    if len(content) > _MAX_BYTES:
        raise InputError(
            f"{name} has {size_in_words(len(content))}, and a topology may have "
            f"{size_in_words(_MAX_BYTES)}. Keep only the nodes, links and attributes that matter."
        )
    declared = _LEGACY_XML.match(content)
    encoding = options.encoding or (declared[1].decode() if declared else None)
    text = "" if is_workbook(content) else decode(content, name, encoding)
    if (graph := read_graph(text, name)) is None:
        table = read_table(content, name, options, [word for pair in _END_NAMES for word in pair])
        return _table_topology(table, wanted)
    refusal = f"{name} is not a table, so this key does not apply."
    options.refuse("separator decimal sheet field header", refusal)
    topology = _graph_topology(graph, name, wanted)
    return _without_self_loops(topology, name) if ZOO_MARK in text else topology


def _attribute_names(
    names: list[str], wanted: AttributeNames, file: str
) -> tuple[str | None, str | None]:
    """Which of a file's attributes hold the capacity and the weight."""

    def pick(asked: str | None, usual: Iterable[str], key: str) -> str | None:
        if asked is None:
            return next((n for stem in usual for n in names if split_unit(n)[0] == stem), None)
        if found := [name for name in names if folded(name) == folded(asked)]:
            return found[0]
        hint = suggestion(asked, names)
        raise InputError(f"the links of {file} have no {quoted(asked)}. {hint}", (key,))

    return (
        pick(wanted.capacity, _CAPACITY_NAMES, "capacity_from"),
        pick(wanted.weight, ["weight"], "weight_from"),
    )


def _graph_topology(graph: RawGraph, file: str, wanted: AttributeNames) -> Topology:
    ids, notices = _node_names(graph, file)
    if not graph.edges:
        raise InputError(f"{file} has no links.")
    attributes = list(dict.fromkeys(name for edge in graph.edges for name in edge.attributes))
    capacity_name, weight_name = _attribute_names(attributes, wanted, file)
    bare = split_unit(capacity_name or "")[1] or 1.0
    links, labelled = [], 0
    for edge in graph.edges:
        for end in (edge.source, edge.target):
            if end not in ids:
                raise InputError(
                    f"{file} has a link to the unknown node {quoted(end)}. {suggestion(end, ids)}"
                )
        link = Link(ids[edge.source], ids[edge.target], edge.directed, None)
        capacity, weight = (
            _text(edge.attributes.get(n or "")) for n in (capacity_name, weight_name)
        )
        if capacity_name == ZOO_LABEL and not _is_rate(capacity):
            speed = _text(edge.attributes.get("LinkSpeedRaw"))
            capacity = speed and f"{speed} bit/s"
        labelled += not capacity and _is_rate(_text(edge.attributes.get(ZOO_LABEL)))
        try:
            link = replace(link, capacity=megabits(capacity, "rate", bare) if capacity else None)
        except InputError as error:
            raise InputError(f"{file}: the capacity of {link}: {error.message}") from None
        try:
            links.append(replace(link, weight=float(weight) if weight else None))
        except ValueError:
            raise InputError(f"{file}: the weight of {link} is {quoted(weight)}.") from None
    return Topology(links, ids, notices, graph.drawn_both_ways, labelled)


def _is_rate(text: str) -> bool:
    try:
        return megabits(text, "rate") > 0
    except InputError:
        return False


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()


def _node_names(graph: RawGraph, file: str) -> tuple[dict[str, str], list[Notice]]:
    """Each node's name by its id: its label, or label#id if the label is repeated."""
    labels = {id_: label or id_ for id_, label in graph.nodes}
    uses = Counter(labels.values())
    names = {i: f"{label}#{i}" if uses[label] > 1 else label for i, label in labels.items()}
    for kind, all_of in (("id", (id_ for id_, _ in graph.nodes)), ("name", names.values())):
        if twice := [item for item, count in Counter(all_of).items() if count > 1]:
            raise InputError(f"{file} has two nodes with the {kind} {quoted(twice[0])}.")
    notices = []
    if shadowed := [name for id_, name in names.items() if name != id_ and name in names]:
        message = (
            f"in {file}, {listed(shadowed)} is both one node's label and another's id. In the spec "
            "it means the label."
        )
        notices.append(Notice(Code.LABEL_IS_ID, message))
    if renamed := [names[id_] for id_, label in labels.items() if uses[label] > 1]:
        message = f"{file} repeats labels, so those nodes are named label#id: {listed(renamed)}."
        notices.append(Notice(Code.REPEATED_LABELS, message))
    return names, notices


def _without_self_loops(topology: Topology, file: str) -> Topology:
    """Drop self-loops with a warning. A few of the Internet Topology Zoo's files have them."""
    if not (loops := [link for link in topology.links if link.origin == link.end]):
        return topology
    notice = Notice(
        Code.SELF_LOOPS, f"{file} has self-loops, which carry nothing: {listed(loops)}."
    )
    links = [link for link in topology.links if link.origin != link.end]
    return replace(topology, links=links, notices=[*topology.notices, notice])


def _table_topology(table: DataTable, wanted: AttributeNames) -> Topology:
    ends = next((pair for pair in _END_NAMES if all(map(table.has, pair))), None)
    if ends is None:
        raise InputError(
            f"{table.name} is not GraphML, GML or node-link JSON, nor an edge list: that needs a "
            "header with the columns from and to (or source and target), and usually capacity."
        )
    attributes = capacity_name, weight_name = _attribute_names(table.names, wanted, table.name)
    unknown, blank = [math.nan] * len(table), [""] * len(table)
    columns = zip(
        *map(table.texts, ends),
        table.texts("directed") if table.has("directed") else blank,
        rate_column(table, table.find(capacity_name)).tolist() if capacity_name else unknown,
        table.numbers(weight_name).values.tolist() if weight_name else unknown,
        table.texts("rate") if table.has("rate") else blank,
        strict=True,
    )
    links = []
    for row, (origin, end, directed, capacity, weight, rate) in enumerate(columns):
        if not (origin and end):
            raise table.error(row, f"a link needs both {ends[0]} and {ends[1]}.")
        if (one_way := flag_of(directed or "no", t_and_f=False)) not in (0, 1):
            raise table.error(row, f"directed must be yes or no, not {quoted(directed)}.")
        if capacity <= 0:
            raise table.error(row, f"the capacity must be positive, not {capacity:g}.")
        capacity, weight = (None if math.isnan(value) else value for value in (capacity, weight))
        links.append(Link(origin, end, one_way == 1, capacity, weight, rate or None))
    return Topology(
        links, notices=_unread_column_warnings(table, [*ends, "directed", "rate", *attributes])
    )


def _unread_column_warnings(table: DataTable, read: list[str | None]) -> list[Notice]:
    """Warn of numeric columns that are not read: speed or cost was likely meant to count."""
    known = {folded(name) for name in read if name}
    if not (unread := [name for name in table.numeric_names() if folded(name) not in known]):
        return []
    message = (
        f"{table.name} has numbers under {listed(unread)}, which are not read. If they are "
        'capacities or routing weights, name the column as "capacity_from" or "weight_from".'
    )
    return [Notice(Code.UNUSED_COLUMN, message)]
