"""Spans as real SDKs write them: predictions against a simulation of the changed system."""

import json

import numpy as np
import pytest

import resamp
from resamp.core.errors import InputError
from resamp.data.traces.attributes import sampling_weight
from resamp.models.job import Job
from resamp.models.traces.changes import scenario
from resamp.models.traces.warnings import scenario_warnings
from resamp.spec.schema import Spec

TRACES = 80


@pytest.fixture
def predicted(sim, spec_of):
    """The predicted latencies with `name` scaled, over the true ones, and the warnings' codes.

    `record` alters the Zipkin spans, as a tracer would.
    """

    def run(request, name, scale, record=lambda spans: spans):
        spans = record(sim.Simulation(request, TRACES).zipkin())
        spec = spec_of(spans, changes=[{"service": name, "scale": scale}])
        job = Job(Spec.model_validate(spec), {})
        replayed = scenario(job)
        true = sim.Simulation(request, TRACES, change=lambda s, _: (scale if s == name else 1, 0))
        ratios = replayed.in_unit(replayed.replay.latency) / true.latencies
        return ratios, {notice.code for notice in scenario_warnings(replayed, job.spec)}

    return run


def remote(sim, service, median=40, method="POST"):
    server = sim.call(service, method, sim.work(median), kind="SERVER")
    return sim.call("web", method, sim.work(0.3), server, sim.work(0.3), kind="CLIENT")


def two_chains(sim):
    user, orders, item, stock = (remote(sim, name) for name in ("user", "orders", "item", "stock"))
    chains = sim.in_turn(user, sim.work(1), orders), sim.in_turn(item, sim.work(1), stock)
    return sim.call("web", "page", sim.together(*chains), sim.work(2))


def one_in_the_background(sim):
    steps = remote(sim, "user"), sim.work(9, 0.05), sim.forget(remote(sim, "audit")), sim.work(5)
    return sim.call("web", "page", *steps)


@pytest.mark.parametrize("request_of", [two_chains, one_in_the_background])
def test_calls_of_one_name_are_told_apart_by_their_callee(request_of, sim, predicted):
    ratio, codes = predicted(request_of(sim), "user", 3)
    assert ratio == pytest.approx(1, rel=0.01)
    assert codes == set()


@pytest.mark.parametrize(
    "tags",
    [
        lambda peer, trace: {"server.address": peer, "server.port": "80"},
        lambda peer, trace: {"http.url": f"http://gateway/{peer}/{trace}?q={trace}"},
        lambda peer, trace: {"url.full": f"http://10.0.0.{int(trace, 16) % 9}:80/{peer}"},
        lambda peer, trace: {},  # only their order tells them apart
    ],
)
def test_calls_to_untraced_peers_are_told_apart(tags, sim, spec_of):
    request = one_in_the_background(sim)
    spans = sim.Simulation(request, TRACES).zipkin()
    servers = {span["parentId"]: span for span in spans if span.get("kind") == "SERVER"}
    spans = [span for span in spans if span.get("kind") != "SERVER"]
    for span in spans:
        if server := servers.get(span["id"]):
            span["tags"] = tags(server["localEndpoint"]["serviceName"], span["traceId"])
    spec = spec_of(spans, changes=[{"operation": "POST", "scale": 3}])
    replayed = scenario(Job(Spec.model_validate(spec), {}))
    true = sim.Simulation(request, TRACES, change=lambda _, name: (3 if name == "POST" else 1, 0))
    assert replayed.in_unit(replayed.replay.latency) == pytest.approx(true.latencies, rel=1e-3)


def test_one_of_several_calls_of_a_name_can_be_changed(sim, estimate):
    measured = sim.Simulation(one_in_the_background(sim), 20)
    report = estimate(measured.zipkin(), changes=[{"operation": "POST → user", "add": 7}])
    mean = report.sheets["estimate"].rows[0]["estimate"]
    assert mean == pytest.approx(np.mean(measured.latencies) + 7, abs=0.001)
    assert "· POST → audit" in [row["tree"] for row in report.sheets["structure"].rows]


def as_javascript(spans):
    """Its SDK takes a start from a clock of whole milliseconds, and a duration from a finer one."""
    phases = np.random.default_rng(0).integers(1000, size=TRACES + 1).tolist()
    for span in spans:
        span["timestamp"] = (span["timestamp"] + phases[int(span["traceId"], 16)]) // 1000 * 1000
    return spans


@pytest.mark.parametrize(
    ("arrange", "medians", "scale"),
    [("in_turn", [8, 9, 7], 0.5), ("in_turn", [0.4, 0.5, 3], 20), ("together", [0.4, 0.5, 3], 20)],
)
def test_starts_cut_to_the_millisecond(arrange, medians, scale, sim, predicted):
    calls = [sim.call(name, name, sim.work(m)) for name, m in zip("abc", medians, strict=True)]
    request = sim.call("web", "page", sim.work(2), getattr(sim, arrange)(*calls), sim.work(0.1))
    ratio, codes = predicted(request, "a", scale, as_javascript)
    assert ratio.mean() == pytest.approx(1, rel=0.02)
    assert codes <= {"assumed_wait"}


@pytest.mark.parametrize("skew", [-50_000, -5000, 5000, 50_000])
@pytest.mark.parametrize("is_joined", [False, True])
def test_a_skewed_clock_with_no_client_spans(skew, is_joined, sim, predicted):
    auth, db, cache, view = (sim.call(n, n, sim.work(25)) for n in ("auth", "db", "cache", "view"))
    middle = sim.together(db, cache) if is_joined else db
    request = sim.call("web", "page", auth, sim.work(0.3), middle, sim.work(0.3), view, sim.work(1))

    def record(spans):
        return [s | {"timestamp": s["timestamp"] + skew * (s["name"] == "db")} for s in spans]

    for name, scale in [("db", 0.5), ("auth", 2)]:
        ratio, codes = predicted(request, name, scale, record)
        assert ratio.mean() == pytest.approx(1, rel=0.01)
        assert codes == set()


def test_an_overlap_that_no_clock_explains_is_pointed_out(sim, predicted):
    a, b = (sim.call(name, name, sim.work(40)) for name in "ab")

    def record(spans):  # a's span goes on for 8 ms after its reply
        return [s | {"duration": s["duration"] + 8000 * (s["name"] == "a")} for s in spans]

    request = sim.call("web", "page", a, b, sim.work(0.1))
    assert predicted(request, "a", 0.5, record)[1] == {"possible_skew"}


def under_the_producer(spans):
    producers = {span["traceId"]: span["id"] for span in spans if span["name"] == "publish"}
    return [s | {"parentId": producers[s["traceId"]]} if s["name"] == "job" else s for s in spans]


@pytest.mark.parametrize("pattern", ["awaited", "joined", "background", "quick background"])
def test_a_consumer_is_waited_for_only_if_its_reply_is(pattern, sim, predicted):
    median = 3 if pattern == "quick background" else 50
    job = sim.in_turn(sim.work(1), sim.call("worker", "job", sim.work(median), kind="CONSUMER"))
    db = sim.call("db", "read", sim.work(50))
    middle = {"awaited": sim.in_turn(job, sim.work(1), db), "joined": sim.together(job, db)}
    publish = sim.call("web", "publish", sim.work(1), kind="PRODUCER")
    rest = middle.get(pattern, sim.in_turn(sim.forget(job), db))
    request = sim.call("web", "page", publish, rest, sim.work(2, 0.1))
    ratio, codes = predicted(request, "worker", 3, under_the_producer)
    assert ratio == pytest.approx(1, rel=0.002)
    assert codes == set()


def test_a_reply_that_the_timings_only_hint_at_is_pointed_out(sim, predicted):
    job = sim.call("worker", "job", sim.work(50), kind="CONSUMER")
    request = sim.call("web", "page", sim.call("web", "publish", sim.work(1)), job, sim.work(80))
    assert predicted(request, "worker", 3, under_the_producer)[1] == {"possible_reply"}


def with_ids(spans):
    return [s | {"name": f"{s['name']}/{1000 + int(s['traceId'], 16)}"} for s in spans]


def test_ids_in_names_are_folded_and_can_still_be_named(sim, predicted, estimate):
    audit, db = sim.call("audit", "write", sim.work(25)), sim.call("db", "read", sim.work(40))
    request = sim.call("web", "GET /user", sim.forget(audit), db, sim.work(1))
    assert predicted(request, "audit", 3, with_ids)[0] == pytest.approx(1, rel=1e-3)
    measured = sim.Simulation(request, TRACES)
    spans = with_ids(measured.zipkin())
    report = estimate(spans, changes=[{"operation": "read/1001", "add": TRACES}])
    assert report.sheets["estimate"].rows[0]["estimate"] == pytest.approx(
        np.mean(measured.latencies) + 1, abs=0.001
    )
    one = estimate(spans, root="GET /user/1002").sheets["estimate"].rows[0]
    assert one["estimate"] == pytest.approx(measured.latencies[1], abs=0.001)


def test_numbered_steps_of_every_request_are_not_ids(sim, estimate):
    shards = [sim.call("db", f"shard-{number}", sim.work(9)) for number in range(8)]
    report = estimate(sim.Simulation(sim.call("web", "page", *shards), 10).zipkin())
    assert len(report.sheets["operations"].rows) == 9


def test_requests_with_a_remote_parent_count_but_fragments_do_not(sim, estimate):
    request = sim.call("web", "page", sim.call("db", "read", sim.work(40)), kind="SERVER")
    measured = sim.Simulation(request, 20)
    spans = measured.zipkin()
    for root in spans[6::2]:
        root["parentId"] = "abcdef"
    report = estimate(spans[1:])
    mean = report.sheets["estimate"].rows[0]["estimate"]
    assert mean == pytest.approx(np.mean(measured.latencies[1:]), abs=0.001)
    assert "traces_left_out" in {notice.code for notice in report.warnings}


@pytest.mark.parametrize(
    ("state", "chance"),
    [
        # From the table of thresholds in OpenTelemetry's specification.
        ("ot=th:0", 1),
        ("ot=th:8", 1 / 2),
        ("ot=th:e666", 1 / 10),
        ("vendor=1, ot=rv:6e6d1a75832a2f;th:fd70a", 1 / 100),
        ("['{key=ot, value=th:c}']", 1 / 4),
        ("not=th:8", np.inf),
        ("ot=path:8", np.inf),
    ],
)
def test_a_sampling_threshold_gives_a_weight(state, chance):
    assert sampling_weight(state) == pytest.approx(1 / chance, rel=1e-4)


def test_slow_traces_that_were_kept_more_often_count_for_less(sim, spec_of):
    everything = sim.Simulation(sim.call("web", "page", sim.work(50, 1)), 3000)
    rng, kept = np.random.default_rng(0), []
    for span in everything.zipkin():
        threshold, chance = ("0", 1) if span["duration"] > 200_000 else ("e666", 0.1)
        if rng.random() < chance:
            kept.append(span | {"tags": {"w3c.tracestate": f"ot=th:{threshold}"}})
    spec = spec_of(kept) | {"targets": ["mean", {"quantile": 0.5}, {"above": 100}]}
    rows = resamp.estimate(spec | {"interval": {"level": 0.999}}).sheets["estimate"].rows
    latencies = np.array(everything.latencies)
    truths = latencies.mean(), np.median(latencies), np.mean(latencies > 100)
    for row, true in zip(rows, truths, strict=True):
        assert true / 2 < row["lower"] < true < row["upper"] < 2 * true
    with pytest.raises(InputError, match="unequal chances"):
        resamp.estimate(spec_of(kept, pools={"web": 4}))


def rows_of(sim, row):
    calls = (sim.call(name, name, sim.work(40)) for name in "ab")
    measured = sim.Simulation(sim.call("web", "page", *calls, sim.work(1)), 12)
    return [row(span) for span in measured.zipkin()], np.mean(measured.latencies)


def test_rows_in_milliseconds_are_not_zipkin(sim, estimate):
    rows, mean = rows_of(
        sim, lambda s: s | {key: s[key] / 1000 for key in ("timestamp", "duration")}
    )
    report = estimate(rows)
    assert report.sheets["estimate"].rows[0]["estimate"] == pytest.approx(mean, abs=0.001)
    assert "unit_assumed" in {notice.code for notice in report.warnings}


def test_datadog_names_a_route_in_its_resource_and_marks_errors(sim, estimate):
    def row(span):
        trace = int(span["traceId"], 16)
        ids = {"trace_id": trace, "span_id": span["id"], "parent_id": span.get("parentId", 0)}
        times = {"start": 1000 * span["timestamp"], "duration": 1000 * span["duration"]}
        names = {"name": "flask.request", "resource": span["name"] + "AB"[trace % 2]}
        return ids | times | names | {"service": "web", "error": int(trace == 2)}

    rows, mean = rows_of(sim, row)
    with pytest.raises(InputError, match=r"page. \(6\), page. \(6\)"):
        estimate(rows)
    report = estimate(rows, root="flask.request")
    assert report.sheets["estimate"].rows[0]["estimate"] == pytest.approx(mean, abs=0.001)
    assert "failed_requests" in {notice.code for notice in report.warnings}


@pytest.mark.parametrize(
    ("services", "are_one"), [(["shop", "admin"], False), (["web-0", "web-1"], True)]
)
def test_roots_of_one_name_in_two_services(services, are_one, sim, estimate):
    spans = sim.Simulation(sim.call("web", "GET", sim.work(40)), 8).zipkin()
    for number, span in enumerate(spans):
        span["localEndpoint"] = {"serviceName": services[number % 2]}
    codes = {notice.code for notice in estimate(spans, root="GET").warnings}
    assert ("mixed_roots" in codes) != are_one
    if not are_one:
        with pytest.raises(InputError, match="shop: GET"):
            estimate(spans)


def test_base64_ids_keep_their_case(estimate):
    times = {"startTimeUnixNano": 10**18, "endTimeUnixNano": 10**18 + 10**6}
    spans = [{"traceId": f"{c}Q==", "spanId": "AAE=", "name": "a", **times} for c in "aA"]
    report = estimate({"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]})
    assert report.sheets["inputs"].rows[0]["n"] == 2


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ({"traceEvents": [{"name": "a", "ph": "X", "ts": 0, "dur": 5, "pid": 1}]}, "Chrome"),
        ({"Traces": [{"Id": "1", "Segments": [{"Id": "2", "Document": "{}"}]}]}, "X-Ray"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name, tmp_path):
    (tmp_path / "t.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=name):
        resamp.estimate(str(tmp_path / "t.json"))
