import numpy as np
import pytest
from scipy import stats

from resamp.core.distributions import Empirical
from resamp.networks.bootstrap import RateBootstrap, _resampled
from resamp.networks.estimation.measures import Measure
from resamp.networks.estimation.summary import NetworkEstimates
from resamp.networks.sample_checks import CheckedSample


def test_the_bootstrap_corrects_a_bias_without_widening_for_it():
    """Resamples lie at e^(0.2 ± 0.15) times the estimate, so the truth is near e^-0.2 times it."""
    samples = {0: CheckedSample("y", np.ones(10**6))}
    bootstrap = RateBootstrap(None, "", samples, [Measure("mean")], 2000, 0)
    logs = stats.norm(0.2, 0.15).ppf(np.arange(1, 2000) / 2000)
    replicates = [NetworkEstimates(*np.exp([[log], [log]]), np.ones(1)) for log in logs]
    widened = bootstrap.widened(NetworkEstimates(*np.ones((3, 1, 3))), replicates, 0.025)
    expected = [0, -0.2 - 1.96 * 0.15, -0.2 + 1.96 * 0.15]
    assert np.log(widened.empirical[0]) == pytest.approx(expected, abs=0.005)


def widened(kind, estimate, replicates, n):
    """The limits from a sample of n, and from resamples of 2,000 runs that gave these values."""
    bootstrap = RateBootstrap(
        None, "", {0: CheckedSample("y", np.ones(n))}, [Measure(kind)], 2000, 0
    )
    others = [NetworkEstimates(*np.full((3, 1), value)) for value in replicates]
    return bootstrap.widened(
        NetworkEstimates(*np.full((3, 1, 3), estimate)), others, 0.025
    ).empirical[0]


def test_a_small_samples_limits_reach_as_far_as_students():
    """Resamples spread as the plug-in error, which is √((n − 1)/n) of Student's."""
    logs = stats.norm(0, 0.1).ppf(np.arange(1, 4000) / 4000)
    expected = stats.t(9).ppf(0.975) * 0.1 * np.sqrt(10 / 9)
    assert np.log(widened("mean", 1.0, np.exp(logs), 10)[2]) == pytest.approx(expected, abs=0.003)


def test_a_resample_with_no_hit_counts_as_half_a_hit():
    """The basic limit mirrors the odds of 0.5 in 2,000 about the estimate's, and is not 1."""
    odds = (1 / 999) ** 2 / (0.5 / 1999.5)
    upper = widened("above", 0.001, [0.0] * 50 + [0.001] * 150, 10**6)[2]
    assert upper == pytest.approx(odds / (1 + odds))


def test_serial_rates_are_resampled_in_blocks():
    """In ten stretches of ten like values, the mean varies as that of about 10 values, not 100."""
    values, rng = np.repeat(np.arange(1.0, 11), 10), np.random.default_rng(0)
    sample = CheckedSample("y", values, is_serial=True)
    means = [_resampled(Empirical(values), sample, rng).mean for _ in range(300)]
    blocks = [np.roll(values, -start)[:10].mean() for start in range(100)]
    assert np.std(means) == pytest.approx(np.std(blocks) / np.sqrt(10), rel=4 / np.sqrt(2 * 300))
