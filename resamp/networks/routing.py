"""One shortest path for each flow."""

import zlib
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from resamp.core.arrays import Floats, Ints, just_above
from resamp.core.errors import InputError
from resamp.core.limits import require_memory
from resamp.core.wording import listed
from resamp.networks.network import Flows, Graph, Routes

_BYTES_PER_HOP = 100


def shortest_routes(graph: Graph, flows: Flows, spread: bool) -> tuple[Routes, int]:
    """Route each flow on a shortest path. Also gives how many flows had several.

    Where several next nodes are equally good, a flow takes the first in `graph.names` or, with
    `spread`, one picked by a hash of the names of its source, its sink and the node it is at.
    """
    hashes = np.array([zlib.crc32(name.encode()) for name in graph.names], dtype=np.uint64)
    hop_flows, hop_links, hops = [], [], 0
    had_tie = np.zeros(len(flows.size), dtype=bool)
    for sink, moving, distance in _by_sink(graph, flows):
        ahead, here = distance[graph.end], distance[graph.origin]
        useful = np.flatnonzero((ahead < here) & (ahead + graph.weight <= just_above(here)))
        first = np.searchsorted(graph.origin[useful], np.arange(len(graph.names) + 1))
        node = flows.source[moving]
        while len(moving):
            choices = first[node + 1] - first[node]
            had_tie[moving] |= choices > 1
            pick = _mix(hashes, flows.source[moving], sink, node) % choices if spread else 0
            link = useful[first[node] + pick]
            hop_flows.append(moving)
            hop_links.append(link)
            hops += len(link)
            going_on = graph.end[link] != sink
            moving, node = moving[going_on], graph.end[link][going_on]
        require_memory(hops * _BYTES_PER_HOP, "routing these messages", ("network", "messages"))
    flow, link = np.concatenate(hop_flows), np.concatenate(hop_links)
    order = np.argsort(flow, kind="stable")
    return Routes(flow[order], link[order], len(graph.capacity)), int(had_tie.sum())


def _by_sink(graph: Graph, flows: Flows) -> Iterator[tuple[int, Ints, Floats]]:
    """Each sink, the flows to it, and every node's distance from it."""
    backwards = csr_matrix((graph.weight, (graph.end, graph.origin)), shape=(len(graph.names),) * 2)
    order = np.argsort(flows.sink, kind="stable")
    sinks, starts = np.unique(flows.sink[order], return_index=True)
    for sink, arriving in zip(sinks, np.split(order, starts[1:]), strict=True):
        distance = dijkstra(backwards, indices=sink)
        sources = np.unique(flows.source[arriving])
        if cut_off := [graph.names[node] for node in sources[np.isinf(distance[sources])]]:
            raise InputError(
                f"{graph.names[sink]} cannot be reached from {listed(cut_off)}: no "
                "path of links leads there. Add a link (one with from and to goes one way only), "
                "or leave these nodes out of hosts and messages.",
                ("network",),
            )
        yield int(sink), arriving, distance


def _mix(hashes: np.ndarray, source: Ints, sink: int, node: Ints) -> Ints:
    """A hash of each flow's source, sink and node. The multiplier is 2^64 over the golden ratio."""
    state = np.zeros(len(node), dtype=np.uint64)
    for part in (source, sink, node):
        state = (state ^ hashes[part]) * np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(32)
    return (state >> np.uint64(1)).astype(np.int64)
