"""The Python functions on arrays and tables, beside the specs that they stand for."""

import ast
import dataclasses
import doctest
import inspect
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import resamp

OLD, NEW = np.random.default_rng(0).gamma(9, [[1.0], [1.3]], (2, 60))
FRAME = pd.DataFrame({"db": OLD, "GET /cart": NEW})
FUNCTIONS = [name for name in resamp.__all__ if name.islower() and not name.startswith("_")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_has_a_signature_and_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(resamp, name)
    kinds = {each.kind for each in inspect.signature(function).parameters.values()}
    assert inspect.Parameter.VAR_KEYWORD not in kinds
    text = inspect.getdoc(function.__call__ if name == "euclid" else function)
    assert all(word in text for word in inspect.signature(function).parameters)
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    )
    assert result.attempted and not result.failed


@pytest.mark.parametrize("data", [OLD, list(OLD), tuple(OLD), pd.Series(OLD, name="a b")], ids=type)
def test_a_sample_of_any_type_gets_students_interval(data):
    mean = resamp.estimate(data, level=0.9, overrides={"interval.method": "t"})["mean"]
    assert (mean.lower, mean.upper) == pytest.approx(
        stats.ttest_1samp(OLD, 0).confidence_interval(0.9)
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        mean.lower = 0


def test_durations_keep_their_unit():
    durations = [timedelta(milliseconds=int(each)) for each in 10 * OLD]
    for data in (durations, pd.Series(durations), pd.DataFrame({"t": durations})):
        report = resamp.estimate(data, unit="ms", require="mean <= 1s")
        assert (report["mean"].unit, report.passed) == ("ms", True)
        assert report["mean"].estimate == pytest.approx(np.floor(10 * OLD).mean())


def test_a_generator_is_used_and_advanced():
    rng = np.random.default_rng(1)
    first, second = (resamp.estimate(OLD, rng=rng)["mean"] for _ in range(2))
    assert first == resamp.estimate(OLD, rng=np.random.default_rng(1))["mean"] != second
    assert resamp.estimate(OLD, rng=3)["mean"] == resamp.estimate(OLD, seed=3)["mean"]


def test_each_column_is_answered_with_its_own_warnings():
    frame = FRAME.assign(slow=np.linspace(1, 9, 60) + OLD / 9, host="a")
    report = resamp.estimate(frame, targets=["mean", "median"], jobs=1)
    assert report["GET /cart", "median"].estimate == np.sort(NEW)[29]
    assert {"drift", "serial_correlation"} & {each.code for each in report["slow", "mean"].warnings}
    assert not {"drift", "serial_correlation"} & {
        each.code for each in report["db", "mean"].warnings
    }
    assert "host" in report.warnings[0].message
    assert [report[key].target for key in report] == ["mean", "p50"] * 3
    with pytest.raises(KeyError, match=r"fits 3 answers.*\('db', 'mean'\)"):
        report["mean"]
    assert ("db", "p99") not in report


def test_a_system_of_columns_warns_unless_they_are_paired():
    frame = pd.DataFrame({"a": OLD, "b": OLD + NEW / 10})
    apart, paired = (resamp.estimate(frame, system="b - a", paired=flag) for flag in (False, True))
    assert "paired=True" in apart.warnings[0].message
    assert paired["mean"].se == pytest.approx(stats.sem(NEW / 10))


@pytest.mark.parametrize(("paired", "peer"), [(False, stats.ttest_ind), (True, stats.ttest_rel)])
def test_two_samples_get_welchs_or_the_paired_interval(paired, peer):
    welch = {} if paired else {"equal_var": False}
    expected = pytest.approx(peer(NEW, OLD, **welch).confidence_interval())
    keys = {"paired": paired, "overrides": {"interval.method": "t"}}
    change = resamp.compare(OLD, NEW, **keys)["mean"]
    assert (change.lower, change.upper) == expected
    change = resamp.compare(FRAME, FRAME.assign(db=NEW), **keys)["db"]
    assert (change.lower, change.upper) == expected


def test_a_report_shows_draws_and_pickles():
    data = pd.Series(OLD.copy(), name="<b>")
    report = pickle.loads(pickle.dumps(resamp.estimate(data.to_frame())))
    data[:] = 0
    assert "<table" in report._repr_html_()
    assert "<b>" not in report._repr_html_()
    assert isinstance(report.plot(), Figure)


def test_a_picture_is_never_of_other_data(tmp_path):
    (path := tmp_path / "times.csv").write_text("ms\n1\n2\n4\n")
    report = resamp.estimate(path)
    path.write_text("ms\n1\n2\n9\n")
    with pytest.raises(resamp.InputError, match="changed"):
        report.plot()


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: resamp.estimate(3.0), "as an array"),
        (lambda: resamp.estimate(np.ones((3, 2))), "one row of values"),
        (lambda: resamp.estimate(FRAME[[]].assign(host="a")), "no column of numbers"),
        (lambda: resamp.estimate(OLD, rng=1, seed=1), "not both"),
        (lambda: resamp.estimate(FRAME, system="db + ap"), "no series or column"),
        (lambda: resamp.compare(OLD, FRAME), "one of each"),
        (lambda: resamp.compare(OLD, "new.csv"), "both sides"),
        (lambda: resamp.compare(OLD, NEW[:9], paired=True), "9"),
    ],
)
def test_a_slip_is_refused(call, says):
    with pytest.raises(resamp.InputError, match=says):
        call()


def test_a_warm_up_is_left_out_of_an_array():
    values = np.append(10 * OLD[:6], OLD)
    assert resamp.estimate(values, skip=6)["mean"].estimate == pytest.approx(OLD.mean())
    assert resamp.compare(values, values + 1, skip=6)["mean"].base == pytest.approx(OLD.mean())


def test_a_column_that_went_missing_is_worse():
    assert resamp.compare(FRAME, FRAME[["db"]], fail_if="worse").passed is False
    assert resamp.compare(FRAME[["db"]], FRAME, fail_if="worse").passed is True


def test_two_tables_each_have_their_own_warnings():
    old, new = FRAME.assign(host="a", gone=OLD), FRAME.assign(zone="b")
    messages = [each.message for each in resamp.compare(old, new).warnings]
    for start in ("the old table: host", "the new table: zone", "only the old table has gone"):
        assert any(message.startswith(start) for message in messages)
    codes = [each.code for each in resamp.compare(old, old.sample(frac=1, random_state=0)).warnings]
    assert codes.count("unused_input") == 1


def test_a_system_of_two_tables_warns_of_correlated_columns_with_a_remedy_that_works():
    def warnings(**keywords):
        new = pd.DataFrame({"a": OLD, "b": OLD + NEW / 10})
        report = resamp.compare(new.assign(b=NEW), new, system="a + b", **keywords)
        return [each.message for each in report.warnings if each.code == "unpaired_columns"]

    [message] = warnings()
    assert message.startswith("the new table: a and b move together")
    assert not warnings(overrides=ast.literal_eval(message.split("overrides=")[1].rstrip(".")))
