"""Simulates Wesołowski's model, in which the rates on each link are conditioned on fitting it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from resamp.core.arrays import TIE_TOLERANCE, Floats
from resamp.core.distributions import Distribution
from resamp.core.errors import InputError
from resamp.core.limits import require_memory
from resamp.core.wording import listed, plural
from resamp.networks.conditioned.link_sampler import LinkSampler
from resamp.networks.conditioned.tilting import TOLERANCE
from resamp.networks.network import Network
from resamp.networks.rates import least_rate, spare_capacity

_DRAWS_PER_TASK = 4_000_000
_BYTES_PER_TABLE = 200_000


def require_fit(network: Network) -> None:
    """Refuse links that their flows would overflow even at their least rates."""
    graph, overfull = network.graph, []
    for link in np.flatnonzero(network.routes.flows_per_link).tolist():
        hops = network.routes.link_hops[link]
        rates: Counter[Distribution] = Counter()
        for rate, count in Counter(network.hop_rate[hops].tolist()).items():
            rates[network.rates[rate]] += count
        if spare_capacity(rates, graph.capacity[link]) <= 0:
            least = sum(count * least_rate(rate) for rate, count in rates.items())
            overfull.append(
                f"{graph.link_name(link)} (capacity {graph.capacity[link]:g} Mb/s, against at "
                f"least {least:g} for {len(hops)} {plural('flow', len(hops))})"
            )
    if overfull:
        raise InputError(
            f"even at their least rates, the flows cannot fit {listed(overfull, 4)}. Check the "
            "units, raise the capacity, or use sharing: max_min, which slows flows down to fit.",
            ("network",),
        )


class Conditioned:
    """Simulates a network whose rates are conditioned on fitting each link.

    A run's time is the greatest size/rate on any link.
    """

    def __init__(self, network: Network, tolerance: float = TOLERANCE) -> None:
        self.graph = network.graph
        self.runs_per_task = int(np.clip(_DRAWS_PER_TASK // len(network.hop_rate), 1, 2**14))
        self.links: list[tuple[int, LinkSampler, Floats]] = []
        samplers: dict[tuple[float, bytes], LinkSampler] = {}  # links that are alike share one
        tables = 0
        for link in np.flatnonzero(network.routes.flows_per_link).tolist():
            hops = network.routes.link_hops[link]
            hops = hops[np.argsort(network.hop_rate[hops], kind="stable")]
            rates, capacity = network.hop_rate[hops], float(self.graph.capacity[link])
            if (kind := (capacity, rates.tobytes())) not in samplers:
                tables += len(np.unique(rates))
                require_memory(tables * _BYTES_PER_TABLE, "so many different rates", ("network",))
                with self._naming(link):
                    distributions = [network.rates[rate] for rate in rates]
                    samplers[kind] = LinkSampler(distributions, capacity, tolerance)
            self.links.append((link, samplers[kind], network.flows.size[network.routes.flow[hops]]))

    def simulate(self, rng: np.random.Generator, runs: int) -> tuple[Floats, Floats]:
        """Each run's completion time, and in how many runs each link was the bottleneck."""
        worst = np.empty((len(self.links), runs))
        for row, (link, sampler, sizes) in zip(worst, self.links, strict=True):
            with self._naming(link):
                rates = sampler.draw(rng, runs)
            with np.errstate(divide="ignore", over="ignore"):
                if sizes.min() == sizes.max():
                    np.divide(sizes[0], rates.min(axis=0), out=row)
                else:
                    np.max(sizes[:, None] / rates, axis=0, out=row)
        times = worst.max(axis=0)
        deciding = worst >= times * (1 - TIE_TOLERANCE)
        decided = np.zeros(len(self.graph.capacity))
        if np.count_nonzero(deciding) > runs:
            shares = (deciding / deciding.sum(axis=0)).sum(axis=1)
        else:
            shares = np.array([np.count_nonzero(row) for row in deciding])
        decided[[link for link, _, _ in self.links]] = shares
        return times, decided

    @contextmanager
    def _naming(self, link: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(
                f"link {self.graph.link_name(link)} ({self.graph.capacity[link]:g} Mb/s) cannot "
                f"be simulated: {error.message}. Check the units, or use sharing: max_min, which "
                "slows flows down to fit.",
                ("network",),
            ) from None
