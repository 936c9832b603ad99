"""Waits, and stations that shed load: against theory, and against Ciw."""

import csv
import math

import ciw
import numpy as np
import pytest
from matplotlib.figure import Figure

import resamp
from resamp.core.errors import InputError
from resamp.report.plots.qsim import draw

TARGETS = ["mean", "lost", {"of": "wait"}, {"quantile": 0.9, "above": 0.4, "of": "wait"}]


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def run(stations, inputs=None, customers=100_000, queue=None, **top):
    given = {"a": exponential(0.25), "s": exponential(1), "p": exponential(2), **(inputs or {})}
    named = [{"name": f"s{i}", "service": "s", **keys} for i, keys in enumerate(stations)]
    named[0]["arrivals"] = "a"
    section = {"stations": named, "customers": customers, **(queue or {})}
    return resamp.qsim({"inputs": given, "queue": section, **top}, jobs=1)


def test_utilization_allows_for_losing_the_large_jobs():
    # Under SRPT those who give up have the most work, and the servers cannot be busier than always.
    report = run([{"servers": 2, "discipline": "srpt", "patience": "p"}], customers=20_000)
    assert 0.95 < report.sheets["stations"].rows[0]["utilization"] < 1.01


def codes(report):
    return {warning.code for warning in report.warnings}


@pytest.mark.parametrize(
    "station",
    [
        {"servers": 5},
        {"servers": 5, "dispatch": "round_robin"},
        {"servers": 3, "capacity": 8},
        {"servers": 3, "patience": "p"},
        {"servers": 3, "capacity": 6, "patience": "p"},
    ],
)
def test_every_target_agrees_with_theory(station):
    report = run([station], targets=TARGETS)
    for row in report.sheets["targets"].rows:
        assert row["estimate"] == pytest.approx(row["theory"], abs=4.5 * row["se"], rel=0.002)
    assert "short_run" not in codes(report)


def test_a_loss_system_has_erlangs_formula_for_any_service_time():
    report = run([{"servers": 2, "capacity": 2}], {"s": [0.05, 0.45]}, targets=TARGETS[1:3])
    station, (lost, wait, *_) = report.sheets["stations"].rows[0], report.sheets["targets"].rows
    assert lost["theory"] == pytest.approx(0.2)
    assert station["blocked"] == pytest.approx(0.2, abs=4 * lost["se"])
    assert station["utilization"] == pytest.approx(0.4, abs=2 * lost["se"])
    assert station["number"] == pytest.approx(0.8, rel=0.02)
    assert (wait["lower"], wait["upper"]) == (0, 0)


def test_agrees_with_ciw_where_there_is_no_closed_form():
    runs = []
    for seed in range(8):
        ciw.seed(seed)
        peer = ciw.Simulation(
            ciw.create_network(
                arrival_distributions=[ciw.dists.Exponential(4)],
                service_distributions=[ciw.dists.Uniform(0.2, 1.8)],
                number_of_servers=[3],
                queue_capacities=[4],  # Ciw counts only those who wait
                reneging_time_distributions=[ciw.dists.Uniform(0, 3)],
            )
        )
        peer.simulate_until_max_time(300)
        records = [each for each in peer.get_all_records() if 20 < each.arrival_date < 280]
        kinds = np.array([each.record_type for each in records])
        wait = np.mean([each.waiting_time for each in records if each.record_type == "service"])
        runs.append([np.mean(kinds == "rejection"), np.mean(kinds == "renege"), wait])
    inputs = {
        "s": {"dist": "uniform", "low": 0.2, "high": 1.8},
        "p": {"dist": "uniform", "low": 0, "high": 3},
    }
    row = run([{"servers": 3, "capacity": 7, "patience": "p"}], inputs).sheets["stations"].rows[0]
    ours = [row["blocked"], row["abandoned"], row["wait"]]
    assert (np.abs(np.mean(runs, 0) - ours) < 4 * np.std(runs, 0, ddof=1) / math.sqrt(8)).all()


def test_a_station_is_stable_if_one_before_it_sheds_enough():
    # With no line, one server at a load of 4 passes 0.8 a unit of time, though it could do 1.
    gate = {"capacity": 1}
    rows = run([gate, {"service": "t"}], {"t": exponential(1.1)}).sheets["stations"].rows
    assert rows[1]["utilization"] == pytest.approx(0.88, rel=0.03)
    with pytest.raises(InputError, match=r'"s1" has a load of 1\.[12]'):
        run([gate, {"service": "t"}], {"t": exponential(1.5)})


def test_those_who_outlast_a_censored_patience_never_leave():
    station, inputs = {"servers": 3, "patience": "p"}, {"p": [0.5, "0.7+", 1, 1, "2+"]}
    report = run([station], inputs, customers=20_000)
    assert "27% of customers would wait longer than its last time, 2." in " ".join(report.summary)
    assert "patience_outlasted" in codes(report)
    with pytest.raises(InputError, match="never to give up"):  # 4 × 4/15 is above 1
        run([station | {"servers": 1}], inputs)


def test_a_wait_or_a_loss_that_the_run_never_saw_keeps_some_doubt():
    report = run([{"servers": 20, "capacity": 30}], customers=5000, targets=TARGETS[1:])
    for row in report.sheets["targets"].rows:
        assert row["estimate"] == 0
        assert row["theory"] < row["upper"] < 0.02


def test_the_fewest_servers_are_found_past_an_overloaded_point():
    required = [{"quantile": 0.95, "of": "wait", "at_most": 0.5}]
    sweep = {"queue.stations.s0.servers": [3, 6, 8, 30]}
    rows = run([{}], customers=20_000, require=required, sweep=sweep).sheets["requirements"].rows
    assert [row["verdict"] for row in rows] == ["failed", "failed", "met", "met"]


@pytest.mark.parametrize(("servers", "labels"), [([1, 2], []), ([3, 5, 8], ["p95 wait (ms)"])])
def test_a_sweeps_plot_shows_the_requirement_in_its_unit(servers, labels):
    required = [{"quantile": 0.95, "of": "wait", "at_most": 0.5}]
    sweep, figure = {"queue.stations.s0.servers": servers}, Figure()
    draw(run([{}], customers=2000, require=required, sweep=sweep, unit="ms"), figure)
    assert [axes.get_ylabel() for axes in figure.axes[1:]] == labels


def test_records_give_each_outcome_and_no_formula(tmp_path):
    station = {"name": "=1+1", "capacity": 3, "patience": "p"}
    report = run([station], customers=200, queue={"records": str(tmp_path / "visits.csv")})
    with (tmp_path / "visits.csv").open() as file:
        outcomes = [row["outcome"] for row in csv.DictReader(file) if row["station"] == "'=1+1"]
    row = report.sheets["stations"].rows[0]
    for outcome in ("blocked", "abandoned"):
        assert outcomes.count(outcome) == round(200 * row[outcome]) > 0


def test_an_estimator_is_not_ignored_in_silence():
    assert "unused_setting" not in codes(run([{"servers": 9}], customers=2000))
    assert "unused_setting" in codes(
        run([{"servers": 9}], customers=2000, estimator={"method": "simple"})
    )


def test_an_interval_method_is_not_ignored_in_silence():
    assert "interval_unused" in codes(
        run([{"servers": 9}], customers=2000, interval={"method": "t"})
    )


@pytest.mark.parametrize(
    ("station", "inputs", "message"),
    [
        ({"patience": "p", "discipline": "ps"}, {}, "nobody gives up"),
        ({"patience": "q"}, {}, 'no input "q"'),
        ({"patience": "p"}, {"p": [1, -1]}, "patience cannot be negative"),
        ({"capacity": 3}, {"s": [1, "2+"]}, "service time must be exact"),
        ({"capacity": 3}, {"a": [1, "2+"]}, "gap between arrivals must be exact"),
    ],
)
def test_refusals(station, inputs, message):
    with pytest.raises(InputError, match=message):
        run([station], inputs)


@pytest.mark.parametrize(("dispatch", "is_unused"), [("central", True), ("random", False)])
def test_servers_beyond_the_capacity_still_help_a_blind_dispatch(dispatch, is_unused):
    report = run([{"servers": 4, "capacity": 2, "dispatch": dispatch}], customers=2000)
    assert ("servers_unused" in codes(report)) == is_unused
