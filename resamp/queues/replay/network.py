"""Replays traces through a network from an empty start, and gives each target at each station."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.errors import InputError
from resamp.core.streams import stream
from resamp.core.targets import Target
from resamp.queues.censoring import even_quantiles, filled_in
from resamp.queues.layout import TOTAL
from resamp.queues.replay import chain
from resamp.queues.replay.samples import Orders, TraceBatch
from resamp.queues.replay.statistics import counts, measure, mixed_quantile, naive_se, statistic
from resamp.queues.replay.subnetwork import Subnetwork, Visits

# What a visit costs, in steps of the recurrence for a mean. It only sets numbers of resamples.
_COSTS = {"mean": 1, "below": 3, "above": 3, "quantile": 8, "lost": 3}
_EVENT_COST = 80


class NetworkReplay:
    """Replays a queue network on traces, and estimates each target at each of `stations`.

    `stations` has no total where that would repeat the only station. The inputs in `drawn` have no
    row for each customer, and the `censored` ones are `censoring.signed`.
    """

    def __init__(
        self,
        parts: Sequence[Subnetwork],
        targets: Sequence[Target],
        drawn: Collection[str] = (),
        censored: Collection[str] = (),
    ) -> None:
        self.parts, self.targets, self._drawn = parts, targets, drawn
        patiences = {name for part in parts for name in part.layout.patiences}
        self._patiences = [name for name in censored if name in patiences]
        self._services = [name for name in censored if name not in patiences]
        self._sheds = any(part.layout.sheds for part in parts)
        names = {
            int(index): name
            for part in parts
            for index, name in zip(part.members, part.layout.names, strict=True)
        }
        self.stations = [names[index] for index in sorted(names)]
        if len(names) > 1 or parts[0].layout.routing.any():
            self.stations.append(TOTAL)
        self.is_random = bool(drawn or censored) or any(part.is_random for part in parts)

    def cost(self, customers: Mapping[str, int]) -> float:
        """The work of one run on one trace, given how many customers each input serves."""
        per_visit = sum(_COSTS[target.kind] for target in self.targets)
        return sum(
            customers[part.inputs[0]]
            * float(part.visits.sum())
            * (per_visit if part.is_chain else per_visit + _EVENT_COST)
            for part in self.parts
        )

    def estimates(self, traces: TraceBatch, orders: Orders, seed: int) -> Floats:
        """(runs, traces, Q) the targets for each run of `orders`. `seed` draws the routes."""
        traces = self._uncensored(traces, seed)
        rows = [part.rows(traces, orders, self._drawn, seed) for part in self.parts]
        weights = self._weights(traces, orders)
        if list(self.targets) == [Target("mean")] and all(part.is_chain for part in self.parts):
            return self._chain_means(traces, rows, weights)
        return np.stack(
            [
                self._summary(self._visits(traces, rows, seed, run), weights[:, run])
                for run in range(len(rows[0]))
            ]
        )

    def naive_errors(self, traces: TraceBatch, orders: Orders, seed: int) -> Floats:
        """(traces, Q) standard errors of the first run, as if its visits were independent."""
        traces = self._uncensored(traces, seed)
        rows = [part.rows(traces, orders, self._drawn, seed) for part in self.parts]
        visits, weights = self._visits(traces, rows, seed, 0), self._weights(traces, orders)[:, 0]
        columns = []
        for target in self.targets:
            values = [part[measure(target)] for part in visits]
            each = [[naive_se(target, at, self._sheds) for at in part] for part in values]
            shares = self._shares(weights, [part[-1] for part in values])
            total = np.sqrt(np.square(shares * [part[-1] for part in each]).sum(axis=0))
            columns += self._arranged(each, total)
        return np.stack(columns, axis=-1)

    def _uncensored(self, traces: TraceBatch, seed: int) -> TraceBatch:
        """The traces, with each censored patience replaced by its Kaplan-Meier quantiles."""
        if self._patiences:
            traces = TraceBatch(traces.values.copy(), traces.spans)
            for name in self._patiences:
                times = np.apply_along_axis(even_quantiles, 0, traces[name])
                # In sorted order, a block of rows would hold only the patient or the impatient.
                traces[name][:] = stream(seed, "patience", name).permutation(times)
        return traces

    def _visits(
        self, traces: TraceBatch, rows: Sequence[Ints], seed: int, run: int
    ) -> list[Visits]:
        measures, found = set(map(measure, self.targets)), []
        if self._services:
            traces = TraceBatch(traces.values.copy(), traces.spans)
            for name in self._services:
                traces[name][:] = filled_in(traces[name], stream(seed, run, "unserved", name))
        for part, own in zip(self.parts, rows, strict=True):
            found.append(part.replayed(traces.values, own[run], measures, (seed, run)))
            if part.layout.sheds and not part.layout.is_one_visit:
                _require_visits(part, found[-1])
        return found

    def _shares(self, weights: Floats, stays: Sequence[Floats]) -> Floats:
        """(parts, traces) each subnetwork's share of the customers who were not lost."""
        if not self._sheds:
            return weights
        counted = weights * [counts(part) / len(part) for part in stays]
        return np.asarray(counted / counted.sum(axis=0))

    def _weights(self, traces: TraceBatch, orders: Orders) -> Floats:
        """(parts, runs, traces) each subnetwork's share of all the customers."""
        if len(self.parts) == 1:
            return np.ones((1, orders[self.parts[0].gaps[0]].shape[1], 1))
        rates = np.stack([part.rate(traces, orders) for part in self.parts])
        return np.asarray(rates / rates.sum(axis=0))

    def _chain_means(self, traces: TraceBatch, rows: Sequence[Ints], weights: Floats) -> Floats:
        each = [chain.mean_responses(traces.values, own).swapaxes(0, 1) for own in rows]
        pairs = zip(weights, each, strict=True)
        total = np.asarray(sum(weight * means.sum(axis=0) for weight, means in pairs))
        return np.stack(self._arranged([list(means) for means in each], total), axis=-1)

    def _summary(self, visits: Sequence[Visits], weights: Floats) -> Floats:
        columns = []
        for target in self.targets:
            values = [part[measure(target)] for part in visits]
            each = [[statistic(target, at, self._sheds) for at in part[:-1]] for part in values]
            stays = [part[-1] for part in values]
            if self.stations[-1] != TOTAL:
                total = each[0][0]
            elif target.kind == "quantile" and len(stays) > 1:
                assert target.at is not None
                total = mixed_quantile(target.at, stays, self._shares(weights, stays))
            else:
                wholes = [statistic(target, part, self._sheds) for part in stays]
                total = (self._shares(weights, stays) * wholes).sum(axis=0)
            columns += self._arranged(each, total)
        return np.stack(columns, axis=-1)

    def _arranged(self, each: Sequence[Sequence[Floats]], total: Floats) -> list[Floats]:
        """The subnetworks' values and the total, in the order of `stations`."""
        columns = [total] * len(self.stations)
        for part, values in zip(self.parts, each, strict=True):
            for index, value in zip(part.members, values, strict=False):
                columns[index] = value
        return columns


def _require_visits(part: Subnetwork, visits: Visits) -> None:
    for values in visits.values():
        for name, at in zip(part.layout.names, values, strict=False):
            if not counts(at).all():
                raise InputError(
                    f"so many customers are lost that in some replays none is served at {name}. "
                    "Measure a longer trace, or use qsim.",
                    ("queue",),
                )
