"""The bootstrap for measured rates: resample them, fit them again and simulate again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtrit

from resamp.core.arrays import Bools, Floats, tied
from resamp.core.distributions import Distribution, Empirical
from resamp.core.errors import InputError
from resamp.core.streams import new_seed, stream
from resamp.core.weibull_fit import fit_weibull
from resamp.networks.conditioned.sharing import require_fit
from resamp.networks.estimation.measures import Measure
from resamp.networks.estimation.summary import NetworkEstimates
from resamp.networks.network import Network
from resamp.networks.sample_checks import CheckedSample
from resamp.networks.simulation import Simulator

_TOLERANCE = 1e-3  # of a resample's tables: coarse, for speed, but finer than its runs resolve


@dataclass(frozen=True, eq=False)
class RateBootstrap:
    """Adds the uncertainty of measured rates to a network's intervals, by resampling them."""

    network: Network
    sharing: str
    samples: Mapping[int, CheckedSample]  # by place in `network.rates`
    measures: Sequence[Measure]
    runs: int  # of the main simulation
    seed: int

    @property
    def _runs_each(self) -> int:
        # A judgement, for speed. Fewer runs add noise to the resamples, which widens the limits.
        return max(min(self.runs, 2000), self.runs // 50)

    def replicate(self, number: int) -> NetworkEstimates | None:
        """The estimates on one resample of the rates; None if it cannot be simulated."""
        rng, rates = stream(self.seed, number), list(self.network.rates)
        for at, sample in self.samples.items():
            rates[at] = _resampled(rates[at], sample, rng)
        network = replace(self.network, rates=tuple(rates))
        try:
            if self.sharing == "conditioned":
                require_fit(network)
            simulator = Simulator(network, self.sharing, _TOLERANCE)
            simulation = simulator.run(self._runs_each, new_seed(rng))
        except InputError:
            return None
        return simulation.values(self.measures)

    def widened(
        self, unwidened: NetworkEstimates, replicates: Sequence[NetworkEstimates], alpha: float
    ) -> NetworkEstimates:
        """The simulation's estimates, with limits that also allow for the replicates' spread."""
        # Percentiles are too narrow for small samples. Hesterberg's (2015) expanded level mends it.
        n = max(min(len(sample.values) for sample in self.samples.values()), 2)
        alpha = float(ndtr(stdtrit(n - 1, alpha) * math.sqrt(n / (n - 1))))
        is_probability = np.array([measure.kind in ("below", "above") for measure in self.measures])
        links = np.ones(len(unwidened.bottleneck), dtype=bool)
        return NetworkEstimates(
            self._widen(
                unwidened.empirical, [r.empirical for r in replicates], is_probability, alpha
            ),
            self._widen(unwidened.weibull, [r.weibull for r in replicates], is_probability, alpha),
            self._widen(unwidened.bottleneck, [r.bottleneck for r in replicates], links, alpha),
        )

    def _widen(
        self, rows: Floats, replicates: list[Floats], is_probability: Bools, alpha: float
    ) -> Floats:
        """Widen the limits to hold the percentile and the basic (log or logit scale) intervals.

        Noise in many fitted shapes biases the slowest rate, and each resample repeats the bias.
        The basic limits undo it. The percentile ones guard against skew: a time's are first
        moved by twice the bias, and a chance's are not, since its logit is wild near 0 and 1.
        """
        value, ordered = rows[:, 0], np.sort(replicates, axis=0)
        defined = np.count_nonzero(~np.isnan(ordered), axis=0)
        rank = np.maximum((alpha * (defined + 1)).astype(int), 1)
        ranks = np.stack([rank - 1, defined - rank, defined // 2])
        ends, median = np.split(np.take_along_axis(ordered, ranks, axis=0), [2])
        with np.errstate(all="ignore"):  # 0 and inf have no mirror image, and fmin skips NaN
            least = 0.5 / self._runs_each  # a resample that saw no such run says only this much
            chances = np.clip([value, *ends], least, 1 - least)
            odds = chances / (1 - chances)
            basic = np.where(is_probability, 1 / (1 + odds[1:] / odds[0] ** 2), value**2 / ends)
            shift = (value / median) ** 2
            moved = np.where(~is_probability & (shift > 0) & (shift < math.inf), ends * shift, ends)
        limits = np.vstack([rows[:, 1:].T, moved, basic])
        widened = np.column_stack([value, np.fmin.reduce(limits), np.fmax.reduce(limits)])
        return np.where(np.isnan(rows), np.nan, widened)


def _resampled(rate: Distribution, sample: CheckedSample, rng: np.random.Generator) -> Distribution:
    """Refit a rate to a resample, in circular blocks of √n if its values are correlated."""
    # Politis and Romano (1992). The length is a judgement: it must grow with n, but more slowly.
    values, n = sample.values, len(sample.values)
    block = math.isqrt(n) if sample.is_serial else 1
    while True:
        starts = rng.integers(n, size=(math.ceil(n / block), 1))
        resample = values[(starts + np.arange(block)).ravel()[:n] % n]
        if isinstance(rate, Empirical):
            return Empirical(resample)
        if not tied(resample.min(), resample.max()):
            return fit_weibull(resample)
