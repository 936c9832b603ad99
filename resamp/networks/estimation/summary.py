"""Estimates from one simulation of a network, with their Monte Carlo limits."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from resamp.core.arrays import Floats
from resamp.networks.estimation.measures import CompletionTimes, Measure, proportion
from resamp.networks.estimation.weibull import WeibullApproximation
from resamp.networks.network import Network
from resamp.networks.rates import least_rate, reciprocal_tail_index
from resamp.networks.sample_checks import LEAST_TO_FIT


@dataclass(frozen=True)
class NetworkEstimates:
    """The estimates from one simulation of a network.

    Arrays with a row for each measure, or each link. `weibull` is NaN if there is no fit.
    """

    empirical: Floats
    weibull: Floats
    bottleneck: Floats


class SimulationSummary:
    """The empirical and the fitted distribution of one simulation's completion times."""

    def __init__(
        self, network: Network, times: Floats, bottleneck: Floats, mean_inverse_time: float
    ) -> None:
        """`times` are sorted, and `bottleneck` is the share of the runs that each link decided."""
        self.network, self.bottleneck = network, bottleneck
        carried = network.routes.link_totals(network.flows.size[network.routes.flow])
        self.utilization = carried / network.graph.capacity * mean_inverse_time
        tail_index = min(map(reciprocal_tail_index, network.rates), default=math.inf)
        is_bounded = all(least_rate(rate) > 0 for rate in network.rates)
        self.completion = CompletionTimes(times, tail_index, is_bounded)
        can_fit = self.completion.runs >= LEAST_TO_FIT and not self.completion.is_constant
        self.fitted = WeibullApproximation(times) if can_fit else None

    def values(self, measures: Sequence[Measure]) -> NetworkEstimates:
        return NetworkEstimates(
            np.array([self.completion.value(measure) for measure in measures]),
            np.array([self.fitted.value(m) if self.fitted else math.nan for m in measures]),
            self.bottleneck,
        )

    def estimates(self, measures: Sequence[Measure], alpha: float) -> NetworkEstimates:
        """Each measure's value and its two limits, of which each misses with chance `alpha`."""
        if self.network.is_deterministic:
            return NetworkEstimates(
                *(np.column_stack([v] * 3) for v in astuple(self.values(measures)))
            )
        runs, undefined = self.completion.runs, (math.nan,) * 3
        return NetworkEstimates(
            np.array([self.completion.estimate(measure, alpha) for measure in measures]),
            np.array(
                [self.fitted.estimate(m, alpha) if self.fitted else undefined for m in measures]
            ),
            np.array([proportion(share * runs, runs, alpha) for share in self.bottleneck]),
        )
