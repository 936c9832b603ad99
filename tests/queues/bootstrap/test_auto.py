"""What each tuning constant of a queue's default interval is there for."""

import numpy as np
import pytest
from scipy.stats import norm

from resamp.core.executors import Serial
from resamp.core.targets import Target
from resamp.queues.bootstrap import nested, variance
from resamp.queues.bootstrap.auto import _at_scores, _time_limits
from resamp.queues.bootstrap.batches import ResampleBatches
from resamp.queues.bootstrap.model import Bootstrap, QueueModel
from resamp.queues.bootstrap.nested import NestedBootstrap, draw_nested, long_mean


def batches(observed):
    return ResampleBatches(observed.estimator([Target("mean")]), Serial())


def test_two_wild_pivots_do_not_set_a_far_limit():
    pivots = norm.ppf(np.arange(1, 100) / 100)[:, None]
    pivots[-2:] = 50
    assert _at_scores(pivots, np.array([[3.5]])) == pytest.approx(3.5)


def test_resamples_with_no_spread_put_the_limit_twenty_errors_off():
    one = np.ones(1)
    replicates = np.full((99, 1), 9.0)  # each one standard error below the estimate of 10
    ten = 10 * one
    boot = NestedBootstrap("", ten, ten, one, replicates, 1e-9 * replicates, ten, ten)
    assert _time_limits(boot, 100)(np.array([[0.95]])) == pytest.approx(10 + 20)


@pytest.mark.parametrize("estimate", [0.1, 5.0, 30.0])
def test_an_estimate_far_from_the_average_over_orders_is_inside_the_limits(estimate):
    one, levels = np.ones(1), np.array([[0.05], [0.95]])
    replicates = 10 + norm.ppf(np.arange(1, 1000) / 1000)[:, None]
    ses, ten = np.ones_like(replicates), 10 * one
    boot = NestedBootstrap("", estimate * one, ten, one, replicates, ses, ten, ten)
    lower, upper = _time_limits(boot, 1e6)(levels)[:, 0]
    assert 0 < lower < estimate < upper
    # The limit on the other side stays that of a normal interval about the average.
    other, level = (upper, 0.95) if estimate < 10 else (lower, 0.05)
    assert other == pytest.approx(norm.ppf(level, loc=10), rel=1e-4)


def test_the_slow_side_aims_at_runs_four_times_as_long(observed):
    # Each customer waits 1 longer than the last, so 40 have a mean response of 2 + 39/2.
    assert long_mean(batches(observed([1] * 10, [2] * 10)), 0) == pytest.approx(21.5)


def test_without_waiting_the_nested_errors_are_those_of_a_mean(observed, monkeypatch):
    monkeypatch.setattr(nested, "_WORK", 0)
    rng = np.random.default_rng(0)
    services = rng.random(400)
    boot = draw_nested(batches(observed([9] * 400, services)), rng, None).summary(np.zeros(1))
    se = services.std() / 20
    assert len(boot.replicates) >= 299
    assert boot.se == pytest.approx(se, rel=4 / np.sqrt(2 * 16 * 32))
    # The sd of 32 normal values has a relative error of 1/√62.
    assert boot.replicate_ses.std() / se == pytest.approx(62**-0.5, rel=0.25)


def test_a_replicates_standard_error_is_good_to_about_a_ninth(observed):
    rng = np.random.default_rng(1)
    bootstrap = Bootstrap(
        observed([9] * 400, rng.random(400)).estimator([Target("mean")]), Serial()
    )
    errors = QueueModel(bootstrap).replicates(rng, 200, with_se=True).se
    assert errors.std() / errors.mean() == pytest.approx(78**-0.5, rel=0.25)


@pytest.mark.parametrize(("work", "tolerance"), [(None, 0.07), (1, 0.25)])
def test_the_standard_error_is_steady_even_with_no_work_to_spare(
    work, tolerance, observed, monkeypatch
):
    """With B resamples its relative error is about 1/√(2B): 2% for 1,000 and 7% for 100."""
    monkeypatch.setattr(variance, "_WORK", work or variance._WORK)
    for services in np.random.default_rng(2).random((20, 30)):
        fit = Bootstrap(observed([9] * 30, services).estimator([Target("mean")]), Serial()).fit
        assert fit.se == pytest.approx(services.std() / 30**0.5, rel=tolerance)


def test_the_long_runs_mean_is_good_to_a_tenth_of_an_error_with_no_work_to_spare(
    observed, monkeypatch
):
    monkeypatch.setattr(nested, "_LONG_WORK", 0)
    services = np.random.default_rng(3).random(100)
    means = [long_mean(batches(observed([9] * 100, services)), seed) for seed in range(100)]
    assert np.std(means) < 0.11 * services.std() / 10  # 16 × 2 runs of 4n give 0.088, ± 7%
