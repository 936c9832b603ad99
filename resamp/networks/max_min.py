"""Max-min fair sharing, worked out anew whenever a flow ends."""

from typing import NamedTuple

import numpy as np

from resamp.core.arrays import TIE_TOLERANCE, Bools, Floats, Ints
from resamp.core.compiled import kernel
from resamp.networks.network import Network
from resamp.networks.rates import draw_positive

_HOPS_PER_TASK = 200_000
_WORK_PER_CALL = 20_000_000  # hops visited before the kernel returns, so that Ctrl-C is seen
_TIE = 1 + 100 * TIE_TOLERANCE  # shares gather rounding error, flow by flow


class _Incidence(NamedTuple):
    """The links of each flow and the flows of each link, as compressed rows."""

    capacity: Floats
    hop_link: Ints
    flow_starts: Ints
    link_starts: Ints
    link_flows: Ints  # link l carries the flows from `link_starts[l]` up to `link_starts[l + 1]`


class _Runs(NamedTuple):
    """The state of a batch of simulated runs, with a row for each."""

    drawn: Floats  # each hop's rate
    demand: Floats  # each flow's least drawn rate
    by_demand: Ints
    left: Floats  # megabits still to send
    finish: Floats
    held: Floats  # how long each hop has been what limits its flow
    clock: Floats


class MaxMin:
    """Max-min fair sharing, in which a flow's demand is its least drawn rate."""

    def __init__(self, network: Network) -> None:
        self.network, routes = network, network.routes
        hops = len(routes.flow)
        self.runs_per_task = max(_HOPS_PER_TASK // (hops * (1 + len(network.flows.size) // 30)), 1)
        self.incidence = _Incidence(
            network.graph.capacity,
            routes.link,
            routes.flow_starts,
            np.concatenate([[0], np.cumsum(routes.flows_per_link)]),
            routes.flow[np.concatenate(routes.link_hops)],
        )
        order = np.argsort(network.hop_rate, kind="stable")
        rates, starts = np.unique(network.hop_rate[order], return_index=True)
        groups = zip(rates, np.split(order, starts[1:]), strict=True)
        self.drawn_hops = [(network.rates[rate], hops) for rate, hops in groups if rate >= 0]

    def simulate(self, rng: np.random.Generator, runs: int) -> tuple[Floats, Floats]:
        """Each run's completion time, and in how many runs each link was the bottleneck."""
        drawn = np.full((runs, len(self.incidence.hop_link)), np.inf)
        for rate, hops in self.drawn_hops:
            drawn[:, hops] = draw_positive(rate, rng, runs * len(hops)).reshape(runs, -1)
        return self.share(drawn)

    def share(self, drawn: Floats) -> tuple[Floats, Floats]:
        """The completion times and the links' bottleneck counts, from (runs, hops) drawn rates."""
        routes, starts = self.network.routes, self.incidence.flow_starts[:-1]
        demand = np.minimum.reduceat(drawn, starts, axis=1)
        state = _Runs(
            drawn,
            demand,
            np.argsort(demand, axis=1, kind="stable"),
            np.tile(self.network.flows.size, (len(drawn), 1)),
            np.zeros_like(demand),
            np.zeros_like(drawn),
            np.zeros(len(drawn)),
        )
        done = 0
        while done < len(drawn):
            done = _advance(self.incidence, state, done)
        times = state.finish.max(axis=1)
        # A run is decided by the link that held its last message back for longest.
        longest = np.maximum.reduceat(state.held, starts, axis=1)[:, routes.flow]
        is_last = (state.finish * _TIE >= times[:, None])[:, routes.flow]
        deciding = is_last & (state.held * _TIE >= longest)
        shares = (deciding / deciding.sum(axis=1, keepdims=True)).sum(axis=0)
        return times, routes.link_totals(shares)


@kernel
def _advance(incidence: _Incidence, state: _Runs, run: int) -> int:
    """Simulate from `run` on for a bounded time, and return the first unfinished run."""
    rate, level = np.empty(state.left.shape[1]), np.empty(len(incidence.capacity))
    for _ in range(_WORK_PER_CALL // (len(incidence.hop_link) + len(level)) + 1):
        _fill(incidence, state.demand[run], state.by_demand[run], state.left[run] > 0, rate, level)
        if not _send(incidence, state, run, rate, level):
            run += 1
            if run == len(state.clock):
                break
    return run


@kernel
def _fill(
    incidence: _Incidence,
    demand: Floats,
    by_demand: Ints,
    rising: Bools,
    rate: Floats,
    level: Floats,
) -> None:
    """Progressive filling: the `rising` rates grow together, each until its demand or a full link.

    `level` becomes the share at which each link filled, or inf.
    """
    capacity, hop_link, flow_starts, link_starts, link_flows = incidence
    room, users = capacity.copy(), np.zeros(len(capacity), np.int64)
    for flow in np.flatnonzero(rising):
        for hop in range(flow_starts[flow], flow_starts[flow + 1]):
            users[hop_link[hop]] += 1

    def settle(flow: int, at: float) -> None:
        rising[flow], rate[flow] = False, at
        for hop in range(flow_starts[flow], flow_starts[flow + 1]):
            room[hop_link[hop]] -= at
            users[hop_link[hop]] -= 1

    level[:] = np.inf
    shares, modest = np.empty(len(capacity)), 0
    while True:
        least = np.inf
        for link in range(len(capacity)):
            shares[link] = room[link] / users[link] if users[link] else np.inf
            least = min(least, shares[link])
        if least == np.inf:
            return
        before = modest
        while modest < len(demand) and demand[by_demand[modest]] * _TIE < least:
            if rising[by_demand[modest]]:
                settle(by_demand[modest], demand[by_demand[modest]])
            modest += 1
        if modest > before:
            continue  # they left room behind, so the shares have grown
        for link in range(len(capacity)):
            if shares[link] <= least * _TIE:
                level[link] = least
                for flow in link_flows[link_starts[link] : link_starts[link + 1]]:
                    if rising[flow]:
                        settle(flow, least)


@kernel
def _send(incidence: _Incidence, state: _Runs, run: int, rate: Floats, level: Floats) -> bool:
    """Advance a run until a flow on a full link ends. Returns whether any flow is left.

    No other flow's end changes a rate.
    """
    hop_link, flow_starts = incidence.hop_link, incidence.flow_starts
    left, drawn, held = state.left[run], state.drawn[run], state.held[run]
    active, span, unfinished = np.flatnonzero(left > 0), np.inf, False
    for flow in active:
        for hop in range(flow_starts[flow], flow_starts[flow + 1]):
            if level[hop_link[hop]] < np.inf:
                span = min(span, left[flow] / rate[flow])
                break
    for flow in active:
        needed = left[flow] / rate[flow]
        if needed <= span * _TIE:
            left[flow], state.finish[run, flow] = 0, state.clock[run] + needed
        else:
            left[flow], unfinished = left[flow] - span * rate[flow], True
        for hop in range(flow_starts[flow], flow_starts[flow + 1]):
            if min(level[hop_link[hop]], drawn[hop]) <= rate[flow] * _TIE:
                held[hop] += min(needed, span)
    state.clock[run] += span
    return unfinished
