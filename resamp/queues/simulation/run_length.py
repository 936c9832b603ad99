"""A simulation's warm-up and replications, and whether it is long enough for its rare jobs.

docs/methods/queue-simulation.md gives the rules and their constants, and the coverage they achieve.
"""

import math
from dataclasses import dataclass

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.distributions import Distribution
from resamp.queues.divergence import unbounded_lines
from resamp.queues.network import Network

BATCHES = 32  # a judgement: the groups of replications whose spread gives the interval
_TASK_VISITS = 4e6  # what a replication should take at most, so that progress shows
_RELAXATIONS = 8  # a Brownian queue's mean is then within 0.05% of its limit
_MIN_WARMUP = 200  # a judgement: customers, however fast the network settles
_WARMUP_VISITS = 500_000  # what even a short replication may spend on warming up
_RARE = 1e-7  # a judgement: times beyond this tail probability do not set the warm-up
_TOLERATED_BIAS = 0.6  # standard errors; the measured coverage falls short above it
MAX_VISITS = 1e12  # a longer run would take days


@dataclass(frozen=True)
class RunDesign:
    """How a simulation is run: its customers, its replications and their warm-up."""

    customers: int  # measured, over all replications
    replications: int
    warmup: int  # customers discarded at the start of each replication
    needed_warmup: float  # more than `warmup` if the run is too short to afford it
    # Constant times repeat in a cycle. Each replication then starts one customer later, or all
    # would cut the cycle at the same place and agree on the same error.
    is_staggered: bool = False

    def measured(self, replication: int) -> range:
        """The customers that a replication measures, numbered from its empty start."""
        each, extra = divmod(self.customers, self.replications)
        start = self.warmup + replication if self.is_staggered else self.warmup
        return range(start, start + each + (replication < extra))


def design_run(network: Network, customers: int) -> RunDesign:
    """Choose a simulation's replications and warm-up.

    They depend on the model alone, which keeps the replications independent.
    """
    needed = needed_warmup(network)
    visits = float(network.visits.sum())
    length = max(_TASK_VISITS / visits, 20 * needed)
    replications = min(BATCHES * math.ceil(customers / BATCHES / length), customers)
    affordable = max(customers / replications, _WARMUP_VISITS / visits)
    warmup = math.ceil(min(needed, affordable))
    return RunDesign(customers, replications, warmup, needed, network.is_cyclic)


def needed_warmup(network: Network) -> float:
    return _MIN_WARMUP + _RELAXATIONS * float(relaxation_times(network).sum())


def relaxation_times(network: Network) -> Floats:
    """Each station's relaxation time: the customers who enter while it forgets an empty start.

    One term is the time scale variance/drift² of the Brownian motion that approximates its work.
    The other is the time to clear a job of the size that causes most waiting.
    """
    layout, returns = network.layout, network.layout.returns
    burstiness = max((_variability(network, name) for name in layout.gaps), default=1.0)
    result = np.zeros(len(layout.stations))
    for index, station in enumerate(layout.stations):
        cap = _cap(network.service(station))
        first, second, third = (network.sizes(station).moment(k, cap) for k in (1, 2, 3))
        if second == 0:
            continue
        load, rate = network.loads[index], network.entry_rate
        # The second moment of the work that one customer brings, over all its visits.
        work = network.visits[index] * (second + 2 * (returns[index] - 1) * first**2)
        if station.dispatch == "sita_e":
            classes = network.size_classes[index]
            largest = classes.members[-1].moment(2, cap)
            work *= classes.shares[-1] * largest / second
        else:
            work /= station.servers ** (1 if station.dispatch in ("random", "round_robin") else 2)
        variance = max(work * rate**2 + (burstiness - 1) * load**2, 0.0)
        if station.sheds:
            # No backlog outlasts a full line.
            settling, load = _shedding_time(network, index, variance), min(load, 0.5)
        elif layout.loops:
            settling, load = _loop_time(network, index, variance), network.open_loads[index]
        else:
            settling = variance / (1 - load) ** 2
        # Servers that share their work clear a large job's backlog together.
        clearing = 1 + load / (1 - load) / (station.servers if station.shares_work else 1)
        result[index] = settling + rate * third / second * clearing / 2
    return result


def _loop_time(network: Network, index: int, variance: float) -> float:
    """The relaxation time, in customers, of a line that a fixed number of users bounds.

    The busiest station holds whoever is not elsewhere, and so settles once every user has been
    round. Any other is like an open station, but that its line cannot pass the number of users.
    """
    layout, spare = network.layout, 1 - float(network.open_loads[index])
    settling = variance / spare**2
    users = np.array([each.users for each in layout.loops])
    if index == network.loads.argmax():
        pauses = [_variability(network, c.think) if c.think else 0.0 for c in layout.loops]
        rounds = users / network.class_rates[layout.is_loop] * np.maximum(pauses, 1.0)
        return settling + network.entry_rate * float(rounds.max()) / spare
    load = float(network.loads[index])
    unbounded = variance / (1 - load) ** 2 if load < 1 else math.inf
    return min(unbounded, settling + float(users.sum()) ** 2)


def _shedding_time(network: Network, index: int, variance: float) -> float:
    """The relaxation time, in customers, of a line that a capacity or impatience bounds.

    The line seldom passes the length at which the drift that shortens it outweighs the noise. It
    gets there by diffusion or, if it is overloaded, by filling up.
    """
    station, load = network.layout.stations[index], float(network.loads[index])
    lengths = np.append(0.0, np.geomspace(0.1, MAX_VISITS, 500))  # as waits, in mean gaps
    waits = lengths / network.entry_rate
    stays = np.ones(len(lengths))
    if station.patience is not None:
        stays = network.distributions[station.patience].sf(waits)
    if station.capacity is not None:
        places = station.capacity / station.usable_servers - 1
        stays = stays * (waits < places * network.service(station).mean)
    drift = 1 - load * stays
    holds = (drift > 0) & ((lengths * drift >= variance) | (stays == 0))
    length = float(lengths[holds.argmax()] if holds.any() else lengths[-1])
    excess = abs(load - 1)
    if length * excess <= variance:
        return length**2 / variance if variance else 0.0
    return length / excess if load > 1 else variance / excess**2


def customers_for_rare_jobs(network: Network, index: int, customers: int) -> int:
    """The run length, from `customers` up, at which missing rare jobs hardly biases a mean."""
    while customers <= MAX_VISITS and _truncation_bias(network, index, customers) > _TOLERATED_BIAS:
        customers *= 10
    return customers


def _truncation_bias(network: Network, index: int, customers: int) -> float:
    """The bias of a station's mean from jobs too rare to turn up, in standard errors.

    A job of size x adds about x² to the total wait in an unbounded FCFS line, and else about x.
    """
    station = network.layout.stations[index]
    distribution, pmf = network.service(station), network.sizes(station)
    power = 2 if unbounded_lines(network)[index] else 1
    visits = max(customers * float(network.visits[index]), 2.0)
    largest = float(distribution.isf(1 / visits))
    seen = pmf.moment(power, largest)
    unseen = pmf.moment(power) - seen
    if unseen <= 1e-12 * seen:
        return 0.0
    spread = math.sqrt(pmf.moment(2 * power, largest) / visits)
    return unseen / spread if spread else math.inf


def _cap(distribution: Distribution) -> float:
    return float(distribution.isf(_RARE)) if distribution.tail_index < math.inf else math.inf


def _variability(network: Network, name: str) -> float:
    """An input's variance over its squared mean, without its rarest values."""
    first, second = (
        network.pmfs[name].moment(k, _cap(network.distributions[name])) for k in (1, 2)
    )
    return second / first**2 - 1 if first else 0.0
