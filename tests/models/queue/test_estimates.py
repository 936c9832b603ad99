"""`estimate` on a queue, as a user sees it."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import resamp
from resamp import InputError

NORMAL = {"method": "normal"}
WEB = {"name": "web", "arrivals": "a", "service": "s"}
CHAIN = [WEB, {"name": "db", "service": "t"}]


def column(report, name):
    return [row[name] for row in report.rows]


def pollaczek_khinchine(rate, services):
    return services.mean() + rate * np.mean(services**2) / (2 * (1 - rate * services.mean()))


def test_a_chain_with_every_target(estimate, trace, recurrence):
    inputs = trace(60) | {"t": trace(60, seed=1)["s"] / 2}
    web, onward = recurrence(inputs["a"], inputs["s"])
    times = [web, db := recurrence(onward, inputs["t"])[0], web + db]
    targets = [{"above": 2}, "mean", {"below": 1}, {"quantile": 0.75}]
    report = estimate(inputs, CHAIN, targets=targets)
    plain = [[(u > 2).mean(), u.mean(), (u <= 1).mean(), np.sort(u)[44]] for u in times]
    assert column(report, "estimate") == pytest.approx(np.ravel(plain, order="F"))
    assert column(report, "station") == ["web", "db", "total"] * 4
    assert column(report, "utilization")[:2] == pytest.approx([0.5, 0.25])
    assert all(0 <= row["lower"] <= row["estimate"] <= row["upper"] for row in report.rows)
    shares = report.tables["inputs"].query("target == 'mean'").set_index(["station", "input"]).share
    assert shares["web", "t"] == 0
    assert shares.groupby("station").sum().tolist() == pytest.approx([1, 1, 1])


def test_separate_chains_mix_by_their_rates(estimate, trace, recurrence):
    first, second = trace(40, 0.5), trace(30, 0.25, seed=1)
    stations = [WEB, {"name": "db", "arrivals": "b", "service": "t"}]
    report = estimate(first | {"b": second["a"], "t": second["s"]}, stations)
    web, db = (recurrence(each["a"], each["s"])[0].mean() for each in (first, second))
    assert column(report, "estimate") == pytest.approx([web, db, (2 * web + db) / 3])


def test_a_customer_who_overtakes_keeps_its_own_row(estimate):
    inputs = {"a": [30, 1], "s": [5, 1], "t": [1, 6]}
    report = estimate(inputs, [WEB | {"servers": 2}, CHAIN[1]], interval=NORMAL)
    # The second reaches db at 2 and holds it until 8; the first comes at 5 and leaves at 9.
    assert column(report, "estimate") == pytest.approx([3, 5, 8])


def test_feedback_agrees_with_jackson(estimate, trace):
    inputs = trace(500, 0.4) | {"t": trace(500, seed=1)["s"] * 0.8}
    report = estimate(inputs, CHAIN, {"web": {"db": 1}, "db": {"web": 0.2}}, interval=NORMAL)
    for row, truth in zip(report.rows, [2, 4 / 3, 1.25 * (2 + 4 / 3)], strict=True):
        assert row["estimate"] == pytest.approx(truth, abs=3 * row["se"])
        assert 0 < row["mc_error"] < row["se"] / 20 < 0.012 * truth


def test_known_poisson_arrivals_give_pollaczek_khinchine_and_its_delta_method(estimate):
    services, rate = np.random.default_rng(0).gamma(3, 1 / 3, 800), 0.5
    report = estimate({"a": {"dist": "exponential", "rate": rate}, "s": services}, interval=NORMAL)
    row, idle = report.rows[0], 1 - rate * services.mean()
    wait = pollaczek_khinchine(rate, services) - services.mean()
    influence = services * (1 + rate * wait / idle) + rate * services**2 / (2 * idle)
    assert row["estimate"] == pytest.approx(wait + services.mean(), abs=4 * row["mc_error"])
    assert row["se"] == pytest.approx(influence.std() / math.sqrt(800), rel=0.15)
    assert row["mc_error"] < row["se"] / 15
    assert (row["method"], report.codes) == ("steady_state", {"steady_state"})
    assert report.tables["inputs"].input.unique().tolist() == ["s"]


def test_different_lengths_give_the_steady_state_and_blame_the_short_sample(estimate, trace):
    gaps = -2.5 * np.log(1 - (np.random.default_rng(0).permutation(2000) + 0.5) / 2000)
    services = trace(30)["s"]
    report = estimate({"a": gaps, "s": services}, interval=NORMAL)
    row, truth = report.rows[0], pollaczek_khinchine(0.4, services)
    assert row["estimate"] == pytest.approx(truth, abs=4 * row["mc_error"])
    assert "a 2,000, s 30" in report.warnings[0].message
    assert report.tables["inputs"].share[1] > 0.95


def test_merging_streams_are_one_poisson_stream(estimate, trace):
    inputs = {
        "a": {"dist": "exponential", "rate": 0.1},
        "b": {"dist": "exponential", "rate": 0.4},
        "nothing": {"dist": "constant", "value": 0},
        "s": trace(50)["s"],
    }
    stations = [{"name": "gate", "arrivals": "b", "service": "nothing"}, WEB]
    report = estimate(inputs, stations, {"gate": {"web": 1}}, interval=NORMAL)
    row, truth = report.rows[1], pollaczek_khinchine(0.5, inputs["s"])
    assert row["estimate"] == pytest.approx(truth, abs=4 * row["mc_error"])


def test_known_inputs_alone_give_theory(estimate):
    inputs = {"a": {"dist": "exponential", "rate": 0.8}, "s": {"dist": "exponential", "rate": 1}}
    row = estimate(inputs).rows[0]
    assert [row["lower"], row["estimate"], row["upper"]] == pytest.approx([5, 5, 5])


def test_known_sizes_of_infinite_variance_leave_the_mean_unbounded(estimate, trace):
    inputs = {"a": trace(40, 0.1)["a"], "s": {"dist": "pareto", "alpha": 1.5, "low": 1}}
    report = estimate(inputs, targets=["mean", {"quantile": 0.5}], interval=NORMAL)
    assert [math.isinf(x) for x in column(report, "upper")] == [True, True, False, False]
    assert "infinite_variance" in report.codes


def test_a_few_overloaded_resamples_do_not_set_the_steady_states_error(estimate, trace):
    inputs = {"a": trace(30)["a"], "s": trace(20, seed=1)["s"]}
    row = estimate(inputs, interval={"method": "percentile", "level": 0.68}).rows[0]
    assert row["se"] == pytest.approx((row["upper"] - row["lower"]) / 2, rel=0.35)


def test_an_unseen_slow_service_is_not_ruled_out(estimate, trace):
    # All 12 services are under 2.1, which is no surprise if one in five is far longer.
    inputs = {"a": trace(200, 0.1)["a"], "s": np.random.default_rng(0).uniform(1, 2.1, 12)}
    row = estimate(inputs, targets=[{"above": 3}], interval={"resamples": 99}).rows[0]
    assert 0 < row["estimate"] < 0.05
    assert row["upper"] > 1 - 0.025 ** (1 / 12)


def test_a_constant_service_is_replayed(estimate, trace, recurrence):
    gaps = {"a": trace(40)["a"], "b": trace(25)["a"]}
    stations = [{"name": name, "arrivals": name, "service": "s"} for name in gaps]
    report = estimate(gaps | {"s": {"dist": "constant", "value": 1.2}}, stations)
    plain = [recurrence(each, [1.2] * len(each))[0].mean() for each in gaps.values()]
    assert column(report, "estimate")[:2] == pytest.approx(plain)


def test_a_station_that_few_customers_reach_gets_the_steady_state(estimate, trace):
    inputs = trace(20) | {"t": trace(20, seed=1)["s"]}
    report = estimate(inputs, CHAIN, {"web": {"db": 0.05}}, interval=NORMAL)
    assert "too few of the customers would reach db" in report.warnings[0].message
    assert 1 < report.rows[1]["estimate"] < 1.1


def test_paired_columns_are_resampled_together(estimate, trace):
    services = trace(200)["s"].clip(max=3)
    inputs = {"a": np.full(200, 50.0), "s": services, "t": 3.5 - services * 0.9}
    report = estimate(inputs, CHAIN, paired=[["s", "t"]], interval=NORMAL)
    assert report.rows[2]["se"] == pytest.approx(0.1 * services.std() / 200**0.5, rel=0.08)


def test_one_sample_at_two_stations_gives_independent_services(estimate):
    stations = [WEB, {"name": "db", "service": "s"}]
    inputs = {"a": [99] * 4, "s": [1, 2, 3, 4]}
    report = estimate(inputs, stations, targets=[{"quantile": 0.9}], interval=NORMAL)
    assert column(report, "estimate") == [4, 4, 6]


def test_a_log_with_unsorted_rows_tied_times_and_a_zero_service(estimate, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time,work\n0:00:30,1\n0:00:00,4\n0:00:02,0\n0:00:02,3\n")
    inputs = {
        "a": {"file": str(log), "column": "time", "timestamps": True},
        "s": {"file": str(log), "column": "work"},
    }
    row = estimate(inputs, paired=[["a", "s"]]).rows[0]
    assert (row["estimate"], row["utilization"]) == pytest.approx(((4 + 2 + 5 + 1) / 4, 0.2))


def test_overload_opens_the_slow_side_of_every_interval(estimate, trace):
    inputs = trace(50, 0.5) | {"t": 2.5 * trace(50, seed=1)["s"]}
    interval = {"method": ["auto", "percentile", "naive_t"]}
    report = estimate(inputs, CHAIN, targets=["mean", {"below": 9}], interval=interval)
    assert [math.isinf(x) for x in column(report, "upper")[:9]] == [False] * 3 + [True] * 6
    assert column(report, "lower")[12:] == [0] * 6
    assert np.isfinite(column(report, "estimate")).all()
    assert "overloaded" in report.codes
    steady = estimate(inputs | {"t": inputs["t"][:40]}, CHAIN)
    assert [math.isinf(x) for x in column(steady, "estimate")] == [False, True, True]


@pytest.mark.parametrize(
    ("n", "load", "codes"),
    [
        (60, 0.85, {"short_trace"}),
        (3000, 0.85, set()),
        (60, 0.3, set()),
        (6, 0.05, {"few_observations"}),
    ],
)
def test_a_trace_too_short_for_its_load(estimate, trace, n, load, codes):
    assert estimate(trace(n, load), interval=NORMAL).codes == codes


def test_bursts_switch_auto_to_blocks(estimate, trace):
    noise = np.random.default_rng(0).normal(size=1000)
    gaps = -2.5 * norm.logcdf(lfilter([0.6], [1, -0.8], noise))
    report = estimate(trace(1000) | {"a": gaps}, interval={"method": ["auto", "normal"]})
    assert report.codes & {"serial_correlation", "drift"}
    assert column(report, "interval_used")[:2] == ["block_t", "normal"]
    assert report.rows[0]["se"] > 2 * report.rows[1]["se"]


def test_a_quantile_beyond_the_data_has_no_upper_limit(estimate, trace):
    report = estimate(trace(50, 0.3), targets=[{"quantile": [0.5, 0.99]}])
    assert [math.isinf(x) for x in column(report, "upper")] == [False, False, True, True]
    assert "quantile_beyond_data" in report.codes


def test_what_if_traffic_grows(estimate, trace, recurrence):
    inputs = trace(200)
    report = estimate(inputs | {"a": {"values": inputs["a"]}}, sweep={"inputs.a.scale": [1, 0.8]})
    now, then = report.rows[0], report.rows[2]
    assert then["estimate"] == pytest.approx(recurrence(0.8 * inputs["a"], inputs["s"])[0].mean())
    assert then["utilization"] == pytest.approx(0.625)
    assert then["upper"] - then["lower"] > now["upper"] - now["lower"]


def test_a_change_of_units_changes_nothing(estimate, trace):
    seconds, micro = (
        estimate({k: v * unit for k, v in trace(40).items()}, targets=["mean", {"quantile": 0.5}])
        for unit in (1, 1e-6)
    )
    for name in ("se", "lower", "upper"):
        assert np.array(column(micro, name)) * 1e6 == pytest.approx(column(seconds, name))


def test_a_long_trace_gives_the_same_tables_on_any_number_of_cores(estimate, trace):
    one, two = (estimate(trace(6000), jobs=jobs).rows for jobs in (1, 2))
    assert one == two


@pytest.mark.parametrize("inputs", [{"a": [2], "s": [1]}, {"a": [2] * 30, "s": [0] * 30}])
def test_data_with_no_spread_give_no_false_certainty(estimate, inputs):
    report = estimate(inputs, targets=["mean", {"above": 5}])
    assert report.rows[0]["upper"] == math.inf
    assert report.rows[2]["upper"] > 0.05
    assert "no_spread" in report.codes


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"interval": {"method": "order_statistic"}}, "order_statistic is for systems"),
        ({"estimator": {"method": "simple"}}, "a queue has one estimator"),
        ({"routing": {"q": {"q": 0.99999999}}}, "round very often"),
    ],
)
def test_refusals(estimate, trace, sections, words):
    with pytest.raises(InputError, match=words):
        estimate(trace(30), **sections)


def test_the_azure_trace(estimate, public_data):
    file = str(public_data / "AzureLLMInferenceTrace_conv.csv")
    inputs = {
        "a": {"file": file, "column": "TIMESTAMP", "timestamps": True},
        "s": {"file": file, "column": "GeneratedTokens", "scale": 0.0004},
    }
    report = estimate(inputs)
    assert report.rows[0]["estimate"] == pytest.approx(0.148284, rel=1e-5)
    assert report.rows[0]["interval_used"] == "block_t"


@pytest.mark.parametrize(("n", "is_few"), [(49, True), (50, False)])
def test_a_quantile_needs_five_values_past_it(estimate, trace, n, is_few):
    report = estimate(trace(n), targets=[{"quantile": 0.9}], interval={"resamples": 99})
    assert ("quantile_beyond_data" in report.codes) == is_few


def test_estimate_says_that_it_writes_no_records(tmp_path):
    inputs = {name: {"dist": "exponential", "mean": mean} for name, mean in (("a", 2), ("s", 1))}
    queue = {"stations": [{"name": "cpu", "arrivals": "a", "service": "s"}]}
    assert not resamp.estimate({"inputs": inputs, "queue": queue}).warnings
    queue["records"] = str(tmp_path / "visits.csv")
    (warning,) = resamp.estimate({"inputs": inputs, "queue": queue}).warnings
    assert "Only resamp qsim writes it" in warning.message
