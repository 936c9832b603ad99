import numpy as np
import pytest
from scipy import stats

import resamp

TIMES = np.random.default_rng(1).lognormal(2, 0.3, 30)


def required(*require, **more):
    spec = {"inputs": {"a": TIMES}, "system": "a", "require": list(require), **more}
    report = resamp.estimate(spec, jobs=1)
    return report, report.sheets["requirements"].rows


def test_a_bound_is_one_sided_at_the_level_of_the_spec():
    reach = stats.t.ppf(0.9, 29) * stats.sem(TIMES)
    upper, lower = TIMES.mean() + reach, TIMES.mean() - reach
    limits = [upper + 1e-6, upper - 1e-6, lower + 1e-6, lower - 1e-6]
    asked = [{side: limit} for side in ("at_most", "at_least") for limit in limits]
    report, rows = required(*asked, interval={"method": "t", "level": 0.9})
    verdicts = ["met", "undecided", "undecided", "failed"]
    assert [row["verdict"] for row in rows] == verdicts + verdicts[::-1]
    assert [row["bound"] for row in rows] == pytest.approx([upper] * 4 + [lower] * 4)
    assert [row["opposite"] for row in rows] == pytest.approx([lower] * 4 + [upper] * 4)
    assert report.passed is False
    assert report.summary[0].startswith("Met: mean at most")


def test_half_the_reach_needs_four_times_the_observations():
    reach = stats.t.ppf(0.95, 29) * stats.sem(TIMES)
    report, [row] = required({"at_most": TIMES.mean() + reach / 1.999}, interval={"method": "t"})
    assert row["needed"] == 90
    assert "about 90 more observations of a would show it met" in report.summary[1]


def test_requirements_leave_the_estimates_alone():
    plain = resamp.estimate({"inputs": {"a": TIMES}, "system": "a"})
    report, _ = required({"quantile": 0.5, "at_most": 100})
    assert (plain.passed, report.passed, report.meta["passed"]) == (None, True, True)
    assert report.sheets["estimate"] == plain.sheets["estimate"]


@pytest.mark.parametrize(
    ("requirement", "words"),
    [
        ({"quantile": 0.5}, "at_most or at_least"),
        ({"above": 3, "at_least": 99}, "Write 99% as 0.99"),
        ({"above": 3, "quantile": 0.5, "at_least": 0.5}, "both quantile and above"),
        ({"of": "wait", "at_most": 1}, "is for a queue"),
        ({"station": "db", "at_most": 1}, "only a queue"),
    ],
)
def test_a_faulty_requirement_is_refused_by_the_run_and_by_check(cli, requirement, words):
    spec = {"inputs": {"a": [1, 2, 3]}, "system": "a", "require": [requirement]}
    for command in ("estimate", "check"):
        done = cli(command, "spec.yaml", spec=spec)
        assert (done.exit_code, words in " ".join(done.output.split())) == (2, True)


def test_a_sweep_passes_if_some_point_meets_every_requirement():
    sweep = {"inputs.a.scale": [1, 2, 4]}
    report, _ = required({"at_most": 20}, {"at_least": 10}, sweep=sweep)
    assert report.passed
    assert report.summary[0] == "Every requirement is met at a.scale=2."
    assert report.summary[2].startswith("  a.scale=1: Met: mean at most 20 (estimate")
    report, _ = required({"at_most": 10}, {"at_least": 20}, sweep=sweep)
    assert (report.passed, report.summary[0]) == (False, "No point meets every requirement.")


def test_every_series_of_a_data_file_must_meet_them(tmp_path):
    path = tmp_path / "times.csv"
    path.write_text("a,b\n" + "".join(f"{time},{3 * time}\n" for time in TIMES))
    for limit, passed in ((15, False), (40, True)):
        report = resamp.estimate(path, overrides={"require": [{"at_most": limit}]}, jobs=1)
        assert report.passed is passed


def test_a_success_run_says_how_many_more_trials_it_needs():
    def judged(trials):
        inputs = {"a": {"successes": trials, "trials": trials}}
        return required({"at_least": 0.9}, inputs=inputs, interval={"level": 0.9})[1][0]

    # 0.9^21 = 0.109, and 0.9^22 = 0.098.
    assert [judged(trials)["needed"] for trials in (10, 21)] == [12, 1]
    assert judged(22)["verdict"] == "met"


def test_an_open_quantile_says_how_many_more_would_bound_it():
    _, [row] = required({"quantile": 0.95, "at_most": 100})
    # 0.95^59 is the first power under 0.05.
    assert (row["bound"], row["needed"]) == (np.inf, 59 - 30)


def desk(*servers, **more):
    return {
        "inputs": {
            "g": {"dist": "exponential", "rate": 4},
            "s": {"dist": "exponential", "rate": 1},
        },
        "queue": {"stations": [{"name": "q", "arrivals": "g", "service": "s"}], "customers": 1e5},
        "sweep": {"queue.stations.q.servers": list(servers)},
        **more,
    }


@pytest.mark.parametrize("command", [resamp.estimate, resamp.qsim])
def test_a_sweep_goes_on_past_an_overload_and_names_the_fewest_servers(command):
    """By Erlang's C formula the mean response is 1.55 with 5 servers, and 1.14 with 6."""
    report = command(desk(3, 7, 6, 5, require=[{"at_most": 1.3}]), jobs=1)
    verdicts = [row["verdict"] for row in report.sheets["requirements"].rows]
    assert (verdicts, report.passed) == (["failed", "met", "met", "failed"], True)
    assert report.summary[0] == "The fewest servers that meet every requirement: 6."
    assert report.summary[2] == "  q.servers=3: Failed: overloaded."


@pytest.mark.parametrize(("servers", "untried"), [((3, 8), 7), ((7, 9), 6)])
def test_the_fewest_servers_say_when_one_less_was_not_tried(servers, untried):
    report = resamp.estimate(desk(*servers, require=[{"at_most": 1.3}]), jobs=1)
    assert report.summary[0].endswith(f"the sweep did not try q.servers={untried}.")


def test_a_measured_overload_fails_however_short_its_waits_were():
    spec = desk(require=[{"of": "wait", "at_most": 1e4}], sweep=None)
    spec["inputs"] = {"g": TIMES, "s": 1.4 * TIMES[::-1]}
    report = resamp.estimate(spec | {"interval": {"method": "normal"}}, jobs=1)
    assert report.sheets["requirements"].rows[0]["verdict"] == "failed"


def test_with_no_requirement_an_overload_is_a_warning_unless_it_is_everywhere():
    report = resamp.estimate(desk(3, 6), jobs=1)
    assert (report.passed, report.warnings[0].code) == (None, "overloaded")
    with pytest.raises(resamp.InputError, match="at least 5 servers"):
        resamp.estimate(desk(3, 4), jobs=1)


@pytest.mark.parametrize(
    "asked", [{"quantile": 0.45, "at_most": 1}, {"quantile": 0.55, "at_least": 2}]
)
def test_a_quantile_that_equals_its_limit_is_on_the_way_to_being_met(asked):
    report, [row] = required(asked, inputs={"a": np.tile([1, 2, 2, 1], 25)})
    assert (row["estimate"], row["verdict"]) == (row["limit"], "undecided")
    assert report.summary[1].endswith("would show it met.")
    # A share of 0.5 must be told from one 0.05 away.
    assert 100 + row["needed"] == pytest.approx((1.645 * 0.5 / 0.05) ** 2, rel=0.15)


def test_the_observations_needed_allow_for_what_a_bin_hides(tmp_path):
    (tmp_path / "h.csv").write_text("low,high,n\n0,12,455\n12,14,45\n")
    bins = {"a": {"file": str(tmp_path / "h.csv"), "low": "low", "high": "high", "count": "n"}}
    _, [row] = required({"quantile": 0.9, "at_most": 13}, inputs=bins)
    # Only the first bin's share of 0.91 is surely within the limit.
    assert 500 + row["needed"] == pytest.approx(0.91 * 0.09 * (1.645 / 0.01) ** 2, rel=0.15)


@pytest.mark.parametrize(
    ("parts", "requirement"),
    [
        ([{"dist": "constant", "value": value} for value in (0.1, 0.2)], {}),
        (
            [{"values": [value / 2, value], "counts": [50, 50]} for value in (0.1, 0.2)],
            {"quantile": 0.9},
        ),
    ],
)
def test_a_value_that_passes_its_limit_only_by_rounding_meets_it(parts, requirement):
    spec = {"inputs": dict(zip("ab", parts, strict=True)), "system": "a + b"}
    assert resamp.estimate(spec | {"require": [requirement | {"at_most": 0.3}]}).passed
    assert not resamp.estimate(spec | {"require": [requirement | {"at_most": 0.2999999}]}).passed


def test_a_mean_of_two_values_needs_what_its_probability_does():
    _, [chance] = required({"below": 12, "at_least": 0.95})
    _, [percent] = required({"at_least": 95}, system="100 * (a <= 12)")
    assert chance["verdict"] == percent["verdict"] == "undecided"
    assert percent["needed"] == pytest.approx(chance["needed"], abs=1)


def test_a_warning_that_a_target_and_a_requirement_share_is_given_once():
    report, _ = required({"above": 90, "at_most": 0.5}, targets=[{"above": 99}])
    (warning,) = report.warnings
    assert warning.message.startswith("P(> 99), P(> 90): ")


@pytest.mark.parametrize(
    ("system", "require", "limit", "is_warned"),
    [
        ("a / b", "mean <= 0.3s", 300, True),
        ("2 * max(a, 3) / (a + b)", "p50 <= 300ms", 300, True),
        ("average(a) / average(b)", "mean <= 300ms", 300, True),
        ("a < b", "mean <= 0.5ms", 0.5, True),
        ("a + b", "mean <= 5%", 0.05, True),
        ("a / b", "mean <= 99.9%", 0.999, False),
        ("a * a / b + 1", "mean <= 0.3s", 300, False),
        ("where(a < b, 5, a / 2)", "mean <= 0.3s", 300, False),
    ],
)
def test_a_limit_whose_unit_does_not_suit_the_formula_is_warned_of(
    system, require, limit, is_warned
):
    inputs = {"a": TIMES[:8], "b": TIMES[8:16]}
    report, [row] = required(
        require, inputs=inputs, system=system, unit="ms", interval={"method": "t"}
    )
    assert row["limit"] == limit
    assert ("limit_unit" in [each.code for each in report.warnings]) == is_warned


def test_a_limit_on_a_rate_may_be_per_any_unit_of_time():
    _, [row] = required("mean >= 5000 ops/s", unit="ops/ms")
    assert row["limit"] == pytest.approx(5)
    with pytest.raises(resamp.InputError, match="the limit is in MB/s, but the data are in ops/ms"):
        required("mean >= 5 MB/s", unit="ops/ms")
