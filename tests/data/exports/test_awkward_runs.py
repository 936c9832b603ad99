"""Ordinary files of the tools that were once refused, pooled or dropped. All are synthetic."""

import json

import numpy as np
import pytest

from resamp.core.errors import InputError
from resamp.data.background import second_core
from resamp.data.exports import files
from resamp.data.exports.catalogue import read_export
from resamp.data.exports.identity import matches
from resamp.data.exports.series import Identity

T = 1_700_000_000_000
JMETER = "timeStamp,elapsed,label,responseCode,responseMessage,threadName,success\n"
K6 = "metric_name,timestamp,metric_value,group,name,scenario,status,extra_tags\n"


def read(text):
    return read_export(text.encode(), "f")


def values(export):
    return {name: one.values.tolist() for name, one in export.series.items()}


def said(export):
    notices = [*export.notices, *(each for one in export.series.values() for each in one.notices)]
    return " ".join(notice.message for notice in notices)


def sample(elapsed, message="OK", time=T):
    return f"{time},{elapsed},Pay,200,{message},T 1-1,true\n"


def test_joined_jmeter_files_lose_the_second_header_and_a_negative_time():
    export = read(JMETER + sample(5) + sample(-900) + JMETER + sample(7, time=T + 2500))
    assert values(export) == {"Pay": [5, 7]}
    assert export.series["Pay"].times.tolist() == [0, 2.5]
    assert "line 3" in said(export)
    assert "line 4" in said(export)


def test_a_joined_file_with_other_columns_is_refused():
    other = JMETER.replace("elapsed,label", "Latency,label")
    with pytest.raises(InputError, match=r"line 3.*other columns"):
        read(JMETER + sample(5) + other + sample(7))


def test_a_sample_that_never_began_does_not_start_the_run_in_1970():
    export = read(JMETER + sample(5) + sample(0, time=0) + sample(7, time=T + 2000))
    assert export.series["Pay"].times.tolist() == [0, 1, 2]


def test_a_transaction_is_kept_apart_from_a_request_of_its_name():
    transaction = sample(
        40, '"Number of samples in transaction : 2, number of failing samples : 0"'
    )
    both, alone = read(JMETER + sample(10) + transaction), read(JMETER + transaction)
    assert values(both) == {"Pay": [10], "Pay (transaction)": [40]}
    assert matches(alone.identities, both.identities) == {"Pay": "Pay (transaction)"}


def test_with_no_column_of_successes_a_status_of_400_or_more_is_a_failure():
    rows = "".join(f"{T},5,Pay,{code}\n" for code in (200, 302, 404, 503, "Non HTTP response code"))
    assert read("timeStamp,elapsed,label,responseCode\n" + rows).series["Pay"].failures == 3


@pytest.mark.parametrize("is_threaded", [False, True])
@pytest.mark.parametrize("gap", ["", "\n\n", "# a remark\n"])
def test_a_long_file_read_in_parts_is_the_file_read_whole(monkeypatch, gap, is_threaded):
    rows = (
        sample(i - 900 * (i == 170), '"two,\nlines"' if i % 3 else "OK", T + i) for i in range(200)
    )
    text = JMETER + gap.join(rows) + f"{T},5"
    whole = read(text)
    monkeypatch.setattr(files, "_PART_BYTES", 700)
    with second_core(is_threaded):
        parts = read(text)
    assert (values(parts), said(parts)) == (values(whole), said(whole))
    assert np.array_equal(parts.series["Pay"].times, whole.series["Pay"].times)


def test_a_skipped_row_of_google_benchmark_is_left_out():
    export = read(
        "name,iterations,real_time,cpu_time,time_unit,error_occurred,error_message\n"
        '"Copy",9,5,4,ns,,\n"Avx",,,,,false,"no such instruction"\n"Bad",,,,,true,"oh"\n'
    )
    assert (values(export), export.failed) == ({"Copy": [5]}, ("Bad",))
    assert "Avx" in said(export)


def test_googles_namesakes_are_numbered_as_registered_though_their_runs_are_shuffled():
    runs = [
        {"name": "Copy", "family_index": family, "real_time": time, "cpu_time": time}
        for family, time in ((1, 100), (0, 1), (1, 101), (0, 2))
    ]
    assert values(read(json.dumps({"benchmarks": runs}))) == {"Copy": [1, 2], "Copy #2": [100, 101]}


def test_gos_configurations_are_kept_apart_and_what_changes_every_run_is_not():
    runs = zip("abababab", range(8), strict=True)
    text = "".join(f"tool: {x}\nseed: {i}\nBenchmarkX-8\t10\t{i} ns/op\n" for x, i in runs)
    assert values(read(text)) == {
        "BenchmarkX-8 (tool=a)": [0, 2, 4, 6],
        "BenchmarkX-8 (tool=b)": [1, 3, 5, 7],
    }


def test_each_go_process_is_a_group():
    process = "goos: linux\nBenchmarkX-8\t10\t5 ns/op\nBenchmarkX-8\t10\t6 ns/op\nPASS\n"
    assert "one process" in said(read(process))
    assert "one process" not in said(read(process * 2))
    assert read(process * 2).series["BenchmarkX-8"].groups.tolist() == [0, 0, 1, 1]


def test_gatlings_groups_are_series_and_its_errors_are_named():
    export = read(
        f"RUN\ta\ta\t{T}\t \t3.9.5\nREQUEST\tBuy\tPay\t{T}\t{T + 9}\tOK\t \n"
        f"GROUP\tBuy\t{T}\t{T + 500}\t9\tOK\nERROR\tShip: no attribute\t{T}\n"
    )
    assert values(export) == {"Pay": [9], "Buy (group)": [9]}
    assert export.find(None).name == "Pay"
    assert "Ship" in said(export)
    assert [one.failures for one in export.series.values()] == [0, 0]  # as Gatling reports them


def test_wrk2s_timeouts_are_no_failed_requests_but_are_named():
    export = read(
        "Value Percentile TotalCount 1/(1-Percentile)\n1 0 1 1\n2 1 90 inf\n#[Mean = 1.5]\n"
        " 90 requests in 10s\n Socket errors: connect 0, read 10, write 0, timeout 400\n"
    )
    assert export.find(None).tally == (10, 100)
    assert "400 timeouts" in said(export)


def test_k6_loses_its_set_up_pools_its_scenarios_and_keeps_its_own_trends():
    export = read(
        f"{K6}http_req_duration,1700000000,900,::setup,home,,200,\n"
        "http_req_duration,1700000005,10,,home,browse,200,\nvus,1700000005,7,,,,,\n"
        "http_req_duration,1700000006,20,,home,spike,200,\ncheckout,1700000006,33.5,,,spike,,\n"
        "bought,1700000006,1,,,spike,,\nhttp_req_duration,1700000009,800,::teardown,home,,200,\n"
    )
    assert values(export) == {"home": [10, 20], "checkout": [33.5]}
    assert export.series["home"].times.tolist() == [5, 6]
    assert all(word in said(export) for word in ("where.scenario", "setup", "teardown", "bought"))


def test_k6s_json_says_which_of_its_metrics_are_trends_of_times():
    records = [
        {"type": "Metric", "metric": "wait", "data": {"type": "trend", "contains": "time"}},
        {"type": "Metric", "metric": "waits", "data": {"type": "counter"}},
        {"type": "Point", "metric": "waits", "data": {"value": 3}},
        {"type": "Point", "metric": "wait", "data": {"value": 8, "time": "2026-01-01T00:00:01Z"}},
    ]
    export = read("".join(json.dumps(record) + "\n" for record in records))
    assert (values(export), export.series["wait"].unit) == ({"wait": [8]}, "ms")


def test_urls_that_differ_in_an_id_are_pooled_with_one_hint():
    rows = (f"http_req_duration,{1700000000 + i},{i},,/item/{i}?v=a,s,200,\n" for i in range(30))
    export = read(K6 + "".join(rows))
    assert values(export) == {"/item/{id}?v=a": list(range(30))}
    assert [notice.code for notice in export.notices] == ["ids_in_names"]
    assert export.members["/item/7?v=a"].values.tolist() == [7]


def test_a_benchmark_with_two_equally_good_successors_has_no_match():
    old = {"a": Identity("a", {"size": "1"})}
    new = {kind: Identity("a", {"size": "1", "kind": kind}) for kind in "xy"}
    assert matches(old, new) == {}
    assert matches(old, {"x": new["x"]}) == {"a": "x"}
    assert matches(old, {"a": Identity("a", {"size": "2"})}) == {}
