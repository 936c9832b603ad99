"""`resamp netsim`: when all the messages have arrived, and which link decides it."""

import math
from collections.abc import Callable
from functools import partial

from resamp.core.codes import Code
from resamp.core.errors import InputError, Notice
from resamp.core.limits import require_memory
from resamp.core.streams import new_seed
from resamp.models.job import Job
from resamp.models.network.build import NetworkModel, build
from resamp.networks.bootstrap import RateBootstrap
from resamp.networks.estimation.measures import FEW_RUNS, CompletionTimes, Measure, chebyshev_runs
from resamp.networks.estimation.summary import NetworkEstimates, SimulationSummary
from resamp.networks.simulation import Simulator
from resamp.report.model import Report
from resamp.spec.schema.network import NetworkSpec, PrecisionSpec
from resamp.studies.netsim import tables, wording

_DEFAULT_RUNS = 10_000
_DEFAULT_RESAMPLES = 200
_PILOT_RUNS = 2_000  # a judgement: it gives a light-tailed variance to within about 5%
_MAX_DRAWS = 1e13  # days of work
_MAX_LISTED_HOPS = 200_000
_BYTES_PER_ROW = 500


def run(job: Job) -> Report:
    spec = job.spec.network
    assert spec is not None
    model, notices = build(job)
    network, interval = model.network, job.spec.interval
    hops = len(network.hop_rate)
    if spec.routes:
        require_memory(hops * _BYTES_PER_ROW, "the routes", ("network", "routes"))
    targets = [
        Measure(t.kind) if t.at is None else Measure(t.kind, t.at)
        for t in job.spec.target_list
        if t.kind != "lost" and t.kind != "failed"  # which is refused for any model but a queue
    ]
    simulation = _simulate(job, spec, model, targets)
    asked = list(dict.fromkeys([*targets, Measure("mean"), Measure("variance")]))

    times = simulation.completion.curve_times()
    measures = [*asked, *(Measure("below", time) for time in times)]
    estimates_at, bootstrap_notices = _estimator(job, spec, model, simulation, measures)
    tails = 2 if interval.side == "both" else 1
    by_level = {level: estimates_at((1 - level) / tails) for level in interval.level}
    band = estimates_at((1 - interval.level[0]) / 2)
    completion = tables.completion(asked, by_level, interval.side, simulation.completion.runs)
    sheets = {
        "completion": completion,
        "links": tables.links(simulation, band),
        "checks": tables.checks(model),
        "curve": tables.curve(times, band),
    }
    sentences = wording.summary(model, spec, sheets)
    if spec.routes or (spec.routes is None and hops <= _MAX_LISTED_HOPS):
        sheets |= {"routes": tables.routes(network), "routing": tables.routing(network)}
    elif spec.routes is None:
        sentences.append("The routes are too many to list unasked: set routes: true for them.")
    notices += bootstrap_notices + wording.warnings(model, spec, simulation)
    return Report(sheets, sentences, notices)


def _simulate(
    job: Job, spec: NetworkSpec, model: NetworkModel, asked: list[Measure]
) -> SimulationSummary:
    simulator = Simulator(model.network, spec.sharing)

    def simulate(label: str, runs: int) -> SimulationSummary:
        seed = new_seed(job.stream(label))
        return simulator.run(runs, seed, job.executor, partial(job.progress, label))

    runs, key = float(spec.runs or _DEFAULT_RUNS), "runs"
    if spec.precision is not None:
        pilot = simulate("pilot", _PILOT_RUNS).completion
        runs, key = _runs_for(spec.precision, pilot, asked), "precision"
    require_memory(8 * runs, f"{runs:.3g} runs", ("network", key))
    if runs * len(model.network.hop_rate) > _MAX_DRAWS and not model.network.is_deterministic:
        raise InputError(
            f"{runs:.3g} runs of {len(model.network.flows.size):,} flows would take days. "
            "Ask for fewer.",
            ("network", key),
        )
    return simulate("runs", math.ceil(runs))


def _runs_for(precision: PrecisionSpec, pilot: CompletionTimes, asked: list[Measure]) -> float:
    if pilot.tail_index <= 2 and any(measure.kind == "mean" for measure in asked):
        raise InputError(
            f"the completion time has infinite variance (tail index {pilot.tail_index:.3g}), so "
            "Chebyshev's inequality gives no number of runs for its mean. Give runs, or keep to "
            "targets such as {below: 10} and {quantile: 0.99}.",
            ("network", "precision"),
        )
    needs = (chebyshev_runs(pilot, m, precision.error, precision.level) for m in asked)
    return min(max(FEW_RUNS, *needs), 1e300)


def _estimator(
    job: Job, spec: NetworkSpec, model: NetworkModel, main: SimulationSummary, asked: list[Measure]
) -> tuple[Callable[[float], NetworkEstimates], list[Notice]]:
    """A function from a limit's miss rate to the estimates, bootstrapped if the spec asks."""
    if not spec.bootstrap or not model.samples:
        return partial(main.estimates, asked), []
    runs, seed = main.completion.runs, new_seed(job.stream("bootstrap"))
    bootstrap = RateBootstrap(model.network, spec.sharing, model.samples, asked, runs, seed)
    replicates: list[NetworkEstimates] = []
    resamples = job.spec.interval.resamples or _DEFAULT_RESAMPLES
    results = job.executor.map(bootstrap.replicate, range(resamples), holds_gil=True)
    for done, replicate in enumerate(results, 1):
        if replicate is not None:
            replicates.append(replicate)
        job.progress("resamples", done, resamples)
    notices = _failed_resamples(resamples - len(replicates), resamples)
    return lambda p: bootstrap.widened(main.estimates(asked, p), replicates, p), notices


def _failed_resamples(failed: int, resamples: int) -> list[Notice]:
    problem = (
        f"in {failed} of {resamples} resamples the flows could not fit a link, since the result "
        "rests on a few of the slowest measured rates"
    )
    if failed > resamples / 2:
        raise InputError(f"{problem}. Measure more.", ("network", "bootstrap"))
    message = f"{problem}. The intervals leave those out, and may be too narrow. Measure more."
    return [Notice(Code.FAILED_RESAMPLES, message)] if failed else []
