"""Estimates a queue network's steady state from independent replications."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from resamp.core.arrays import Bools, Floats
from resamp.core.executors import Executor, Serial
from resamp.core.targets import Target
from resamp.queues.network import Network
from resamp.queues.simulation.chain import chain_visits
from resamp.queues.simulation.draws import Draws
from resamp.queues.simulation.estimates import (
    Mean,
    Proportion,
    Quantile,
    SimulatedEstimate,
    WaitOrLoss,
)
from resamp.queues.simulation.event_loop import OUTCOME, SERVICE, WAIT
from resamp.queues.simulation.events import event_logs
from resamp.queues.simulation.run_length import BATCHES, RunDesign, design_run
from resamp.queues.simulation.unseen import UnseenCongestion, unseen
from resamp.queues.simulation.visits import BINS, VISITS, WAITING, WORK, HistogramBins, VisitSummary
from resamp.queues.theory import closed_forms

_TRUTH_CUSTOMERS = 10**7  # in a run that stands for the truth


class StationResult:
    """One station's replications, pooled: all together, and in batches for the standard error.

    It describes all the customers, and `by_class` holds the same for each class.
    """

    def __init__(
        self,
        bins: HistogramBins,
        replications: int,
        targets: Sequence[Target],
        unseen: UnseenCongestion,
        classes: Sequence[str] = (),
    ) -> None:
        self.by_class = {
            name: StationResult(
                bins, replications, [t for t in targets if t.customer_class == name], unseen
            )
            for name in classes
        }
        if classes:
            targets = [target for target in targets if target.customer_class is None]
        batches = min(replications, BATCHES)
        self.summary, self._targets, self._unseen = VisitSummary(bins), targets, unseen
        self.visits, self.arrivals = np.zeros((2, batches))  # those served, and all who came
        self.totals = {of: np.zeros(batches) for of in ("response", "wait")}
        self.at_most = {of: np.zeros((batches, len(bins.thresholds))) for of in self.summary.times}
        with_quantiles = {target.of for target in targets if target.kind == "quantile"}
        self.histograms = {of: np.zeros((batches, BINS)) for of in with_quantiles}

    def add(self, replication: int, summaries: Sequence[VisitSummary]) -> None:
        """Take in one replication: a summary for each class, or a single one."""
        for result, summary in zip(self.by_class.values(), summaries, strict=False):
            result.add(replication, [summary])
        for summary in summaries:
            self._add(replication, summary)

    def _add(self, replication: int, summary: VisitSummary) -> None:
        batch, sums = replication % len(self.visits), summary.sums
        self.summary.merge(summary)
        self.visits[batch] += sums[VISITS]
        self.arrivals[batch] += summary.arrivals
        self.totals["response"][batch] += sums[WORK] + sums[WAITING]
        self.totals["wait"][batch] += sums[WAITING]
        for of, at_most in self.at_most.items():
            at_most[batch] += summary.times[of].at_most
        for of, histograms in self.histograms.items():
            used, counts, _ = summary.times[of].histogram()
            histograms[batch, used] += counts

    @cached_property
    def estimates(self) -> dict[Target, SimulatedEstimate]:
        plain = {target: self._estimate(target) for target in self._targets}
        found: dict[Target, SimulatedEstimate] = {
            t: WaitOrLoss(e, t, self._unseen) if t.needs_queue else e for t, e in plain.items()
        }
        for result in self.by_class.values():
            found |= result.estimates
        return found

    @property
    def served(self) -> float:
        """The share of the arrivals who were served."""
        return float(self.visits.sum() / self.arrivals.sum()) if self.arrivals.any() else 1.0

    def _estimate(self, target: Target) -> Mean | Quantile:
        if target.kind == "lost":
            return Proportion(self.arrivals - self.visits, self.arrivals)
        if target.at is None or not self.visits.any():
            return Mean(self.totals[target.of], self.visits)
        times, bins = self.summary.times[target.of], self.summary.bins
        if target.kind == "quantile":
            used, _, points = times.histogram()
            at_most = self.histograms[target.of][:, used].cumsum(axis=1)
            return Quantile(target.at, times.quantile(target.at), points, at_most)
        below = self.at_most[target.of][:, np.searchsorted(bins.thresholds, target.at)]
        return Proportion(below if target.kind == "below" else self.visits - below, self.visits)


def simulate(
    network: Network,
    design: RunDesign,
    targets: Sequence[Target],
    seed: int,
    executor: Executor,
    progress: Callable[[int, int], None] | None = None,
) -> list[StationResult]:
    """Simulate a stable network. Gives a result for each station, and then one end to end."""
    thresholds = np.unique([t.at or 0.0 for t in targets if t.kind in ("below", "above")])
    of_waits = any(target.of == "wait" and target.at is not None for target in targets)
    all_bins = [replace(bins, of_waits=of_waits) for bins in _histogram_bins(network, thresholds)]
    task = partial(_replicate, network, all_bins, design, seed)
    results = [
        StationResult(bins, design.replications, targets, bound, network.layout.class_names)
        for bins, bound in zip(all_bins, unseen(network, design.customers), strict=True)
    ]
    for replication, summaries in enumerate(executor.map(task, range(design.replications))):
        for place, result in enumerate(results):
            rows = network.layout.log_rows(None, place)
            result.add(replication, [summaries[row] for row in rows])
        if progress is not None:
            progress(replication + 1, design.replications)
    return results


def _replicate(
    network: Network, all_bins: list[HistogramBins], design: RunDesign, seed: int, replication: int
) -> list[VisitSummary]:
    draws, measured = Draws(network.distributions, seed, replication), design.measured(replication)
    layout = network.layout
    summaries = [VisitSummary(bins) for bins in all_bins * max(len(layout.classes), 1)]
    if layout.is_simple_chain:
        for row, sizes, waits in chain_visits(layout, draws, measured):
            summaries[row].add(sizes, waits)
        return summaries
    for row, log in event_logs(layout, network.size_classes, draws, measured):
        if layout.sheds:
            summaries[row].add_with_losses(log[SERVICE], log[WAIT], log[OUTCOME])
        else:
            summaries[row].add(log[SERVICE], log[WAIT])
    return summaries


def _histogram_bins(network: Network, thresholds: Floats) -> list[HistogramBins]:
    all_bins = []
    for station in network.layout.stations:
        distribution = network.service(station)
        edges = distribution.ppf(np.arange(1, 10) / 10)
        typical = max(float(edges[4]), 1e-6 * distribution.mean) or 1.0
        all_bins.append(HistogramBins(typical, edges, thresholds))
    busy = [bins.typical for bins, load in zip(all_bins, network.loads, strict=True) if load > 0]
    return [*all_bins, HistogramBins(min(busy, default=1.0), np.empty(0), thresholds)]


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A queue's steady state, as (targets, stations + 1) arrays with the total last."""

    value: Floats
    se: Floats  # 0 where exact
    exact: Bools
    deviations: Floats  # with a last axis for the batches, along which their norm is `se`


def steady_state(
    network: Network,
    targets: Sequence[Target],
    seed: int,
    *,
    design: RunDesign | None = None,
    executor: Executor | None = None,
) -> SteadyState:
    """Each target's value in a stable network: from theory, or else from a simulation."""
    if not network.lasting_loads.max() < 1:
        raise ValueError(f"a load of {network.lasting_loads.max():g} has no steady state")
    value = closed_forms(network, targets)
    exact, se = ~np.isnan(value), np.zeros(value.shape)
    deviations = np.zeros((*value.shape, BATCHES))
    if not exact.all():
        design = design or design_run(network, _TRUTH_CUSTOMERS)
        results = simulate(network, design, targets, seed, executor or Serial())
        for row, column in np.argwhere(~exact):
            estimate = results[column].estimates[targets[row]]
            value[row, column], se[row, column] = estimate.value, estimate.se
            deviations[row, column, : len(estimate.deviations)] = estimate.deviations
    return SteadyState(value, se, exact, deviations)
