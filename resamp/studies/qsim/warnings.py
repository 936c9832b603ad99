"""Reasons to distrust a simulation's answer."""

import math
from collections.abc import Iterator

import numpy as np

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.core.inputs import Input
from resamp.core.targets import Target
from resamp.models.heavy_tails import heavy_tail_notices
from resamp.models.job import Job
from resamp.models.queue.warnings import silence_notices
from resamp.queues.censoring import exact_rows, open_end
from resamp.queues.diagnostics import dependence
from resamp.queues.divergence import infinite_variances, unbounded_lines
from resamp.queues.layout import TOTAL, Layout, Station
from resamp.queues.network import Network
from resamp.queues.simulation import run_length
from resamp.queues.simulation.estimates import MIN_INFORMATIVE_BATCHES
from resamp.queues.simulation.run import StationResult
from resamp.queues.simulation.run_length import BATCHES, MAX_VISITS, RunDesign, relaxation_times
from resamp.report.numbers import rounded

UNSETTLED = (Code.INFINITE_VARIANCE, Code.SHORT_RUN, Code.RARE_JOBS)  # these put the mean in doubt
_FEW_VISITS = 1000  # the shortest run whose coverage docs/methods/queue-simulation.md gives


def simulation_warnings(
    job: Job, network: Network, design: RunDesign, results: list[StationResult], asked: list[Target]
) -> list[Notice]:
    layout = network.layout
    observed = [
        exact_rows(job.inputs[n]) for n in layout.traffic if job.inputs[n].values is not None
    ]
    is_unbounded = unbounded_lines(network)
    heavy = [
        _infinite_variance(network, layout.stations[index], bool(is_unbounded[index]))
        for index in np.flatnonzero(infinite_variances(network))
    ]
    return [
        *(heavy or _short_run(network, design)),  # no length of run mends infinite variance
        *_rare_classes(network, design, results[-1]),
        *_rare_targets(network, design, results, asked),
        *heavy_tail_notices(observed),
        *_dependent([given for given in observed if given.counts is None]),
        *silence_notices(layout, job.inputs, job.unit),
        *_pairs(job, network),
        *_outlasted(job, layout, results),
        *_unused_settings(job),
    ]


def outlasting_targets(job: Job, layout: Layout) -> dict[int, Target]:
    """For each station with a censored patience, the target P(wait > its last time)."""
    ends = {
        i: open_end(job.inputs[s.patience]) for i, s in enumerate(layout.stations) if s.patience
    }
    return {index: Target("above", end[0], "wait") for index, end in ends.items() if end}


def _outlasted(job: Job, layout: Layout, results: list[StationResult]) -> Iterator[Notice]:
    for index, target in outlasting_targets(job, layout).items():
        if share := results[index].estimates[target].value:
            yield Notice(
                Code.PATIENCE_OUTLASTED,
                f"{layout.names[index]}: {rounded(100 * share, digits=2)}% of those served waited "
                "longer than any patience that was observed. If they would have left, more are "
                "lost and the waits are shorter. resamp estimate allows for both cases.",
            )


def _unused_settings(job: Job) -> Iterator[Notice]:
    given = job.spec.interval.model_dump(exclude_defaults=True)
    if unused := [f"interval.{key}" for key in given if key not in ("level", "side")]:
        yield Notice(
            Code.INTERVAL_UNUSED,
            f"qsim ignores {', '.join(unused)}: its intervals come from independent runs, and take "
            "only interval.level and interval.side. The other settings are for resamp estimate.",
        )
    if job.spec.estimator.model_dump(exclude_defaults=True):
        yield Notice(Code.UNUSED_SETTING, '"estimator" has no effect on a queue. Remove it.')


def _infinite_variance(network: Network, station: Station, is_unbounded: bool) -> Notice:
    names = network.layout.services_at(station)
    service = next(name for name in names if network.distributions[name].moment(2) == math.inf)
    unsettled = "The simulated mean and wait depend on the run's few largest jobs"
    if (station.sheds or network.layout.loops) and not is_unbounded:
        effect = "the simulation nears the mean slowly, and its interval is likely too narrow"
    elif not station.serves_in_turn:
        effect = (
            f"the FCFS mean does not exist. The mean under {station.discipline} does, but the "
            "simulation nears it slowly and its interval is likely too narrow"
        )
    elif station.servers > 1 and station.shares_work:
        effect = (
            "the FCFS mean does not exist unless enough servers are spare to work around the "
            f"largest jobs. {unsettled}, and no upper limit is given"
        )
    else:
        effect = f"the FCFS mean does not exist: it is infinite. {unsettled}, and never settle"
    return Notice(
        Code.INFINITE_VARIANCE,
        f"{station.name}: the service time {service} has infinite variance, so {effect}. "
        "Go by the percentiles, or bound the sizes, as bounded_pareto does.",
    )


def _short_run(network: Network, design: RunDesign) -> Iterator[Notice]:
    if design.warmup < design.needed_warmup:
        slowest = int(relaxation_times(network).argmax())
        load = rounded(network.loads[slowest], digits=6)
        yield Notice(
            Code.SHORT_RUN,
            f"{network.layout.names[slowest]}: the run is too short to reach steady state, so the "
            f"results are likely too low. With a load of {load} and these service times it needs a "
            f"warm-up of {design.needed_warmup:.2g} customers, and it had {design.warmup:,}. "
            f"{_remedy(BATCHES * design.needed_warmup)}",
        )
        return
    customers = design.customers
    for index, station in enumerate(network.layout.stations):
        share = float(network.visits[index])
        if customers * share < _FEW_VISITS:
            yield Notice(
                Code.SHORT_RUN,
                f"{station.name}: about {rounded(customers * share, digits=2)} visits are "
                f"too few for a sound interval or percentiles. {_remedy(_FEW_VISITS / share)}",
            )
        elif (enough := run_length.customers_for_rare_jobs(network, index, customers)) > customers:
            yield Notice(
                Code.RARE_JOBS,
                f"{station.name}: the mean depends on jobs too large and rare to turn up among "
                f"{customers:,} customers, so it is likely too low and its interval too "
                f"narrow. {_remedy(enough)}",
            )


def _rare_classes(network: Network, design: RunDesign, whole: StationResult) -> Iterator[Notice]:
    for name, result in whole.by_class.items():
        if (count := int(result.arrivals.sum())) < _FEW_VISITS <= design.customers:
            remedy = _remedy(design.customers * _FEW_VISITS / max(count, 1))
            if network.class_shares[name] * design.customers > 10 * (count + 1):
                remedy = "More urgent customers leave them hardly any time: add servers."
            yield Notice(
                Code.SHORT_RUN,
                f"{name}: {count:,} customers of this class are too few for a sound interval. "
                f"{remedy}",
            )


def _remedy(customers: float) -> str:
    if customers > MAX_VISITS:
        return "No run is long enough: go by `theory` where it is given."
    step = 10 ** math.floor(math.log10(customers))
    return f"Raise queue.customers to {math.ceil(customers / step)}e{math.log10(step):.0f} or more."


def _rare_targets(
    network: Network, design: RunDesign, results: list[StationResult], asked: list[Target]
) -> Iterator[Notice]:
    rare: dict[str, list[str]] = {}
    for name, result in zip([*network.layout.names, TOTAL], results, strict=True):
        for target in dict.fromkeys(asked):
            seen = result.estimates[target].informative_batches
            if target.of_class(None) != Target("mean") and seen < MIN_INFORMATIVE_BATCHES:
                rare.setdefault(str(target), []).append(name)
    for label, names in rare.items():
        yield Notice(
            Code.RARE_TARGET,
            f"{label} at {', '.join(names)}: too few separate spells of the run reached that far, "
            "so the estimate is rough and its interval may mislead. "
            f"{_remedy(10 * design.customers)}",
        )


def _dependent(observed: list[Input]) -> Iterator[Notice]:
    for given in observed:
        assert given.values is not None
        if found := dependence(given.values):
            symptom = "are serially correlated" if found.correlated else "drift"
            yield Notice(
                Code.ORDER_IGNORED,
                f"{given.name}: the observations {symptom}, but qsim draws them independently. "
                "Bursts lengthen queues, so the real responses may be much longer. To replay the "
                "observations in order, use resamp estimate.",
            )


def _pairs(job: Job, network: Network) -> Iterator[Notice]:
    for group in job.spec.paired:
        if len(used := [name for name in group if name in network.distributions]) > 1:
            yield Notice(
                Code.PAIRING_IGNORED,
                f"{' and '.join(used)} are paired, but qsim draws every gap and service time "
                "independently. To keep the rows together, use resamp estimate.",
            )
