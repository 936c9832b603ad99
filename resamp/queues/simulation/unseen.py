"""How much waiting and loss a queue may have although a trace or a run showed none.

docs/methods/queue-intervals.md gives the reasoning.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from resamp.core.targets import Target
from resamp.inference.intervals.binomial import unseen_chance
from resamp.queues.layout import TOTAL
from resamp.queues.network import Network
from resamp.queues.simulation.run_length import relaxation_times

_LEAST_SPARE = 0.05  # a judgement: of the servers' time, to keep a wait finite at a full load


@dataclass(frozen=True)
class UnseenCongestion:
    """Upper limits for the waits and losses at a station, or end to end, if none was seen."""

    customers: float
    effective_size: float  # about how many independent observations the customers are worth
    typical_wait: float  # of those who wait; 0 if nobody can
    can_lose: bool
    class_shares: Mapping[str, float]  # of the customers

    def is_impossible(self, target: Target) -> bool:
        """Whether the layout alone rules out the loss or the wait that the target is about."""
        return (
            not self.can_lose
            if target.kind == "lost"
            else target.of == "wait" and not self.typical_wait
        )

    def widened(
        self, target: Target, estimate: float, miss: float, lower: float, upper: float
    ) -> tuple[float, float]:
        """The limits of a wait or a loss, widened if at most about one customer met with it."""
        if not target.needs_queue or self.is_impossible(target):
            return lower, upper
        customers, effective_size = self.customers, self.effective_size
        if target.customer_class is not None:
            customers = max(customers * self.class_shares[target.customer_class], 1.0)
            effective_size = min(effective_size, customers)
        chance, one = float(unseen_chance(effective_size, miss)), 1 / customers
        if estimate <= self._value(target, one):
            upper = max(upper, self._value(target, chance))
        if target.is_probability and estimate >= 1 - one:
            lower = min(lower, 1 - chance)
        return lower, upper

    def _value(self, target: Target, chance: float) -> float:
        """The target's value, if this share of customers were lost or had a typical wait."""
        if target.is_probability:
            return chance
        if target.at is None:
            return self.typical_wait * chance
        return self.typical_wait * math.log1p(chance / (1 - target.at))


def is_never_met(target: Target, value: float) -> bool:
    """Whether the target is a wait or a loss, and the value says that nobody met with it."""
    return target.needs_queue and value == float(target.kind == "below")


def unseen(network: Network, customers: float) -> list[UnseenCongestion]:
    """Bounds on unseen waits and losses after so many customers: by station, then in total."""
    layout = network.layout
    with np.errstate(all="ignore"):  # an overloaded station has no time scale, and no limits
        effective_size = customers / (
            1 + relaxation_times(network)[network.lasting_loads < 1].sum()
        )
    reached = np.minimum(network.visits / layout.returns, 1.0)
    each = [
        UnseenCongestion(
            customers * share,
            max(min(effective_size, customers * share), 1.0),
            _typical_wait(network, index),
            s.sheds,
            network.class_shares,
        )
        for index, (s, share) in enumerate(zip(layout.stations, reached.tolist(), strict=True))
    ]
    longest = max(bound.typical_wait for bound in each)
    whole = UnseenCongestion(
        customers, max(effective_size, 1.0), longest, layout.sheds, network.class_shares
    )
    return [*each, whole]


def unseen_by_name(network: Network, customers: float) -> dict[str | None, UnseenCongestion]:
    """Bounds on unseen waits and losses, by the name of each station and of the total."""
    return dict(zip([*network.layout.names, TOTAL], unseen(network, customers), strict=True))


def _typical_wait(network: Network, index: int) -> float:
    """M/M/c's mean wait of those who wait, longer where service times vary more than there."""
    station = network.layout.stations[index]
    sizes, mean = network.sizes(station), network.service(station).mean
    has_no_line = station.capacity == station.usable_servers and station.shares_work
    if has_no_line or network.layout.always_has_room(station) or not mean:
        return 0.0
    residual = max(mean, sizes.moment(2) / (2 * mean))
    pooled = station.usable_servers if station.shares_work else 1
    turns = 1 / max(1 - float(network.loads[index]), _LEAST_SPARE)  # departures that one waits for
    if station.capacity is not None and station.shares_work:
        turns = min(turns, station.capacity - station.usable_servers)
    return residual * turns / pooled
