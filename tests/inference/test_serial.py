"""The tests of serial correlation and drift, and the intervals that they widen."""

import numpy as np
import pytest
from scipy import signal, stats

import resamp
from resamp.inference.diagnostics import wander
from resamp.inference.diagnostics.serial import serial_dependence


def runs(rng, correlation, shape):
    noise = rng.normal(size=(*shape[:-1], shape[-1] + 100))
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)[..., 100:]


INDEPENDENT = {
    "smooth": lambda rng, shape: rng.random(shape),
    "tied": lambda rng, shape: rng.choice([0.0, 0, 0, 1, 3], shape),
    "coin": lambda rng, shape: 1.0 * (rng.random(shape) < 0.5),
    "rare": lambda rng, shape: 1.0 * (rng.random(shape) < 0.05),
}


@pytest.mark.parametrize(("n", "tests"), [(10, 1), (40, 2), (200, 5), (1000, 1)])
def test_any_false_alarm_has_a_chance_of_five_percent_at_most(n, tests):
    rng, studies = np.random.default_rng(0), 700 // tests
    alarms = [
        sum(
            any(serial_dependence(values, tests) for values in samples)
            for samples in draw(rng, (studies, tests, n))
        )
        for draw in INDEPENDENT.values()
    ]
    for count, among in [(max(alarms), studies), (sum(alarms), len(alarms) * studies)]:
        assert stats.binomtest(count, among, 0.05, alternative="greater").pvalue > 0.001


@pytest.mark.parametrize(
    ("correlation", "share", "n", "power"),
    [(0.6, 1, 50, 0.95), (0.8, 1, 100, 0.99), (0.99, 0.1, 2000, 0.95)],
)
def test_real_dependence_is_found(correlation, share, n, power):
    samples = wandering(np.random.default_rng(0), correlation, share, (200, n))
    found = sum(serial_dependence(values) is not None for values in samples)
    assert stats.binomtest(found, 200, power, alternative="less").pvalue > 0.001


@pytest.mark.parametrize(("n", "outage"), [(30, 5), (300, 10), (1440, 30), (1440, 400)])
def test_an_outage_at_either_end_of_a_log_counts_as_one_within_it(n, outage):
    last = np.repeat([1.0, 0.0], [n - outage, outage])
    for at_end, within in [(last, np.roll(last, -1)), (last[::-1], np.roll(last[::-1], 1))]:
        inflation = serial_dependence(at_end).inflation
        assert inflation > outage  # one outage is one event, however many probes saw it
        assert inflation == pytest.approx(serial_dependence(within).inflation, rel=0.25)


def test_constant_values_show_nothing():
    assert serial_dependence(np.ones(50)) is None


def wandering(rng, correlation, share, shape):
    level = np.sqrt(share) * runs(rng, correlation, shape)
    return level + np.sqrt(1 - share) * rng.normal(size=shape)


def coverage(samples):
    """Of a 90% t interval for the mean, 0, at each sample's effective size."""
    inflations = [found.inflation if found else 1 for found in map(serial_dependence, samples)]
    sizes = samples.shape[1] / np.array(inflations)
    reach = stats.t.ppf(0.95, sizes - 1) * samples.std(axis=1, ddof=1) / np.sqrt(sizes)
    return np.mean(np.abs(samples.mean(axis=1)) < reach)


def test_the_effective_size_restores_a_means_coverage():
    assert coverage(runs(np.random.default_rng(0), 0.9, (2000, 100))) > 0.9 - 3 * 0.3 / 2000**0.5


def test_it_does_so_where_noise_hides_the_correlation():
    samples = wandering(np.random.default_rng(0), 0.9, 0.5, (600, 200))
    assert coverage(samples) > 0.9 - 3 * 0.3 / 600**0.5  # the lag-1 correlation alone gives 0.68


@pytest.mark.parametrize(("correlation", "share"), [(0.8, 1), (0.8, 0.5), (0.98, 0.1)])
def test_a_long_series_gets_its_true_inflation(correlation, share):
    found = serial_dependence(wandering(np.random.default_rng(0), correlation, share, (200_000,)))
    truth = 1 - share + share * (1 + correlation) / (1 - correlation)
    assert found.inflation == pytest.approx(truth, rel=0.2)  # one step of the grid
    assert found.wanders or share == 1


def test_a_wandering_level_is_named():
    level = np.cos(np.linspace(0, 20 * np.pi, 2000))  # whole cycles, so there is no drift
    values = 10 + level + np.random.default_rng(0).normal(size=2000)
    (warning,) = resamp.estimate({"inputs": {"x": values}, "system": "x"}).warnings
    assert warning.code == "serial_correlation"
    assert "wandered" in warning.message


def test_values_that_only_alternate_are_left_alone():
    assert serial_dependence(np.tile([1.0, 2.0], 20)) is None


def test_a_slow_drift_is_found_though_neighbours_hardly_correlate():
    values = np.random.default_rng(0).normal(size=2000) + np.linspace(0, 0.5, 2000)
    found = serial_dependence(values)
    assert found.drifts
    assert found.correlation < 0.06
    assert found.inflation > 10


def test_values_that_were_sorted_have_no_order():
    values = np.sort(np.random.default_rng(0).normal(size=60))
    in_two_lists = np.append(values[::2], values[1::2])
    by_value = np.repeat([5.0, 1.0, 9.0, 2.0], 10)
    assert not any(map(serial_dependence, (values, values[::-1], in_two_lists, by_value)))


@pytest.mark.parametrize("tail", ["any", "light"])
def test_every_target_is_widened_and_says_so(tail):
    spec = {"system": "x", "targets": ["mean", {"below": 10}, {"quantile": 0.5}]}

    def widths(values):
        report = resamp.estimate(
            spec | {"inputs": {"x": values}, "interval": {"tail": tail}}, jobs=1
        )
        assert bool(report.warnings) == (np.diff(values) < 0).any()
        return np.array([row["upper"] - row["lower"] for row in report.sheets["estimate"].rows])

    rng = np.random.default_rng(0)
    series = [10 + runs(rng, 0.8, (200,)) for _ in range(9)]
    # The mean's standard error is three times that of independent values, but batches are noisy.
    assert (np.median([widths(each) / widths(np.sort(each)) for each in series], axis=0) > 2).all()


def test_a_harmless_correlation_is_ignored_however_significant():
    values = runs(np.random.default_rng(0), 0.025, (100_000,))
    assert stats.pearsonr(values[1:], values[:-1]).pvalue < 1e-6
    assert serial_dependence(values) is None


def test_nine_values_are_too_few_to_show_a_pattern():
    assert serial_dependence(np.array([1.0, 3, 5, 7, 9, 8, 6, 4, 2])) is None
    assert serial_dependence(np.array([1.0, 3, 5, 7, 9, 10, 8, 6, 4, 2]))


def test_padding_a_long_series_hardly_changes_its_inflation(monkeypatch):
    """5,121 values are the most padded, by a fortieth. The grid of models has steps of a fifth."""
    samples = wandering(np.random.default_rng(0), 0.98, 0.2, (20, 5121))
    padded = [serial_dependence(each).inflation for each in samples]
    monkeypatch.setattr(wander, "_LONG", 10**6)
    plain = [serial_dependence(each).inflation for each in samples]
    logs = np.log(padded) - np.log(plain)
    assert logs.any()
    assert abs(logs.mean()) < 4 * logs.std(ddof=1) / np.sqrt(len(logs)) < np.log(1.2)
