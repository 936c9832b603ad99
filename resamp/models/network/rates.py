"""Assigns an input or a measured sample as the rate of each flow on each link."""

from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Ints
from resamp.core.codes import Code
from resamp.core.errors import InputError, Key, Notice, suggestion
from resamp.core.inputs import Input
from resamp.core.wording import listed
from resamp.data.sources import read_bytes
from resamp.data.topology.rates import read_rates
from resamp.models.inputs.columns import read_options
from resamp.models.job import Job
from resamp.models.network.graph import NamedGraph
from resamp.models.unused import unused_inputs
from resamp.networks.network import Flows, Routes
from resamp.spec.document import at_key
from resamp.spec.schema.network import NetworkSpec, RatesFile


@dataclass(frozen=True, eq=False)
class _Rule:
    flow: tuple[int, int] | None
    link: int | None
    rate: Input


def assign_rates(
    job: Job, spec: NetworkSpec, named: NamedGraph, flows: Flows, routes: Routes
) -> tuple[list[Input], Ints, list[Notice]]:
    """The inputs used as rates, each hop's index among them (-1 for none), and any warnings.

    The most particular wins: a flow on a link, then a flow, a link, and the whole network.
    """
    with at_key("network", "rate"):
        rules = [] if spec.rate is None else [_Rule(None, None, _input(job, spec.rate))]
    rules += [_Rule(None, at, job.inputs[name]) for at, name in enumerate(named.link_rates) if name]
    with at_key("network", "rates"):
        particular, notices = _particular_rules(job, spec, named)
    rules += particular
    rates = list(dict.fromkeys(rule.rate for rule in rules))
    place = {rate: number for number, rate in enumerate(rates)}
    pairs = flows.source * len(named.graph.names) + flows.sink
    by_pair = np.argsort(pairs, kind="stable")
    pairs, hop_rate, idle = pairs[by_pair], np.full(len(routes.flow), -1), []
    for rule in sorted(rules, key=lambda rule: (rule.flow is not None, rule.link is not None)):
        if rule.flow is None:
            hops = np.arange(len(hop_rate)) if rule.link is None else routes.link_hops[rule.link]
        else:
            pair = rule.flow[0] * len(named.graph.names) + rule.flow[1]
            hops = routes.hops_of(by_pair[slice(*np.searchsorted(pairs, [pair, pair + 1]))])
            hops = hops if rule.link is None else hops[routes.link[hops] == rule.link]
        hop_rate[hops] = place[rule.rate]
        if not len(hops):
            idle.append(rule)
    if idle := [rule for rule in idle if rule in particular]:
        where = listed(_rule_name(named, rule.flow, rule.link) for rule in idle)
        message = f"no route has {where}, so those rates are not used. See --table routes."
        notices.append(Notice(Code.UNUSED_RATES, message))
    _require_rates(spec, named, flows, routes, hop_rate, notices)
    used = np.unique(hop_rate[hop_rate >= 0])
    rates = [rates[number] for number in used]
    notices += unused_inputs(job, {rate.name for rate in rates})
    return rates, np.where(hop_rate < 0, -1, np.searchsorted(used, hop_rate)), notices


def rate_key(job: Job, rate: Input) -> Key:
    return ("inputs", rate.name) if job.inputs.get(rate.name) is rate else ("network", "rates")


def _input(job: Job, name: str) -> Input:
    if name not in job.inputs:
        hint = suggestion(name, job.inputs)
        if name[:1].isdigit():
            hint = "For a fixed rate, add an input such as {dist: constant, value: 10}, in Mb/s."
        raise InputError(f'there is no input "{name}". {hint}')
    return job.inputs[name]


def _particular_rules(
    job: Job, spec: NetworkSpec, named: NamedGraph
) -> tuple[list[_Rule], list[Notice]]:
    rules: dict[object, _Rule] = {}

    def add(names: tuple[str | None, ...], rate: Input | np.ndarray) -> None:
        flow, link = _locate(named, *names)
        name = _rule_name(named, flow, link)
        if (flow, link) in rules:
            raise InputError(f"{name} is given a rate twice.")
        given = rate if isinstance(rate, Input) else Input(name, rate, n=len(rate))
        rules[flow, link] = _Rule(flow, link, given)

    if isinstance(spec.rates, RatesFile):
        content = read_bytes(job.folder, spec.rates.file, job.data_sha256)
        samples, notices = read_rates(content, spec.rates.file, read_options(spec.rates))
        for sample in samples:
            try:
                add(sample.place, spec.rates.scale * sample.values)
            except InputError as error:
                raise InputError(f"{sample.line}: {error.message}") from None
        return list(rules.values()), notices
    for at, rule in enumerate(spec.rates):
        with at_key(at):
            add((rule.source, rule.sink, rule.origin, rule.to), _input(job, rule.rate))
    return list(rules.values()), []


def _locate(named: NamedGraph, *names: str | None) -> tuple[tuple[int, int] | None, int | None]:
    """The flow and the link that the names of a source, a sink, a from and a to stand for."""
    source, sink, origin, end = names
    if bool(source) != bool(sink) or bool(origin) != bool(end) or not any(names):
        raise InputError("a rate needs source and sink, or from and to, or all four.")
    flow = (named.node(source), named.node(sink)) if source and sink else None
    if not (origin and end):
        return flow, None
    if (ends := (named.node(origin), named.node(end))) not in named.links:
        raise InputError(f"there is no link from {origin} to {end}.")
    return flow, named.links[ends]


def _rule_name(named: NamedGraph, flow: tuple[int, int] | None, link: int | None) -> str:
    parts = [" to ".join(named.graph.names[node] for node in flow)] if flow else []
    return " on ".join(parts if link is None else [*parts, named.graph.link_name(link)])


def _require_rates(
    spec: NetworkSpec,
    named: NamedGraph,
    flows: Flows,
    routes: Routes,
    hop_rate: Ints,
    notices: list[Notice],
) -> None:
    """Refuse a hop with no rate, except under max_min, where the capacities limit it."""
    bare = np.flatnonzero(hop_rate < 0)
    if spec.sharing == "max_min" or not len(bare):
        return
    flow = routes.flow[bare[0]]
    name = _rule_name(named, (flows.source[flow], flows.sink[flow]), routes.link[bare[0]])
    others = f", nor for {len(bare) - 1} more" if len(bare) > 1 else ""
    raise InputError(
        f"no rate is given for {name}{others}. Set "
        '"rate" to the input to draw from, or use sharing: max_min, which needs none.'
        + "".join(f" Also, {notice.message}" for notice in notices),
        ("network",),
    )
