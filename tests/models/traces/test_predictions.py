"""A replay against a simulation of the changed system itself, trace by trace."""

import numpy as np
import pytest

from resamp.models.job import Job
from resamp.models.traces.changes import scenario
from resamp.models.traces.warnings import scenario_warnings
from resamp.spec.schema import Spec

TRACES = 60


def requests(sim):
    """Name -> a request, in which operation `a` is the one to change."""
    call, work, in_turn, together = sim.call, sim.work, sim.in_turn, sim.together
    a, b, c = (call(name, name, work(100)) for name in "abc")
    short = call("b", "b", work(30))
    client = call(
        "web", "get", work(1), call("a", "a", work(100), kind="SERVER"), work(1), kind="CLIENT"
    )
    middles = {
        "in turn": in_turn(a, work(20), b, a),
        "join": together(a, b),
        "chain beside a call": together(in_turn(a, c), b),
        "two chains": together(in_turn(a, work(5), c), in_turn(b, call("d", "d", work(80)))),
        "diamonds": in_turn(together(a, b), c, together(call("d", "d", work(90)), a)),
        "fan-out": together(*[a] * 40),
        "staggered fan-out": together(*(in_turn(work(30 * n + 1, 0), a) for n in range(8))),
        "pool": sim.pool(3, *[a] * 10),
        "pool with pauses": sim.pool(3, *[in_turn(work(10, 0.1), a)] * 10),
        "pool beside a call": together(sim.pool(2, *[a] * 6), call("b", "b", work(300))),
        "waves": in_turn(*[in_turn(work(8), together(a, a, a))] * 3),
        "a chain for each item": together(*[in_turn(a, short)] * 3),
        "items with pauses": together(*[in_turn(a, work(12), short)] * 3),
        "pool of two operations": sim.pool(3, *[a, b] * 5),
        "long chains": together(in_turn(*[a] * 40), in_turn(*[b] * 40)),
        "not waited for": in_turn(sim.forget(a), b),
        "sent last": in_turn(b, sim.forget(call("a", "a", work(45)))),
        "nested": call("b", "b", work(9), together(call("c", "c", a, work(5)), short), work(3)),
        "timeout that cancels": sim.timeout(150, a, cancel=True),
        "timeout that runs on": sim.timeout(150, a, cancel=False),
        "remote call": client,
        "timeout beside a call": together(sim.timeout(120, a, cancel=False), b),
        "race that cancels": sim.race(a, b, cancel=True),
        "race that runs on": sim.race(a, b, cancel=False),
        "race of copies": sim.race(a, a, cancel=True),
        "race of copies that run on": sim.race(a, a, a, cancel=False),
    }
    first, last = call("web", "auth", work(30)), call("web", "render", work(30))
    return {
        name: call("web", "root", first, middle, last, work(2)) for name, middle in middles.items()
    }


def latencies_and_warnings(spec):
    job = Job(Spec.model_validate(spec), {})
    found = scenario(job)
    return found.in_unit(found.replay.latency), scenario_warnings(found, job.spec)


def replayed(spec):
    latencies, notices = latencies_and_warnings(spec)
    return latencies, {notice.code for notice in notices}


def truth(sim, request, name, scale, add):
    def change(service, operation):
        return (scale, add) if name in (operation, "*") else (1, 0)

    return np.array(sim.Simulation(request, TRACES, change=change).latencies)


EXACT = [
    "in turn", "join", "chain beside a call", "two chains", "diamonds", "fan-out",
    "staggered fan-out", "pool", "pool with pauses", "pool beside a call", "waves",
    "a chain for each item", "long chains", "not waited for", "sent last", "nested", "remote call",
    "timeout that runs on", "items with pauses", "pool of two operations",
]  # fmt: skip


@pytest.mark.parametrize("name", EXACT)
def test_a_replay_gives_what_the_changed_system_does(name, sim, spec_of):
    request = requests(sim)[name]
    measured = sim.Simulation(request, TRACES)
    spec = spec_of(measured.zipkin())
    latency, codes = replayed(spec)
    assert latency == pytest.approx(measured.latencies, abs=0.001)  # Zipkin's microsecond
    assert codes == ({"possible_timeout"} if "timeout" in name else set())
    for operation, scale, add in [("a", 0.3, 0), ("a", 3, 0), ("a", 1, 70), ("root", 0.5, 0)]:
        spec["traces"]["changes"] = [{"operation": operation, "scale": scale, "add": add}]
        error = replayed(spec)[0] / truth(sim, request, operation, scale, add) - 1
        # With random pauses, the timings do not always show which call followed which.
        assert np.mean(np.abs(error) < 1e-3) >= (0.8 if "pauses" in name else 1)
        assert abs(error.mean()) < 0.01


@pytest.mark.parametrize(
    "name",
    ["race that cancels", "race that runs on", "race of copies", "race of copies that run on"],
)
def test_a_race_is_pointed_out(name, sim, spec_of):
    measured = sim.Simulation(requests(sim)[name], TRACES)
    latency, codes = replayed(spec_of(measured.zipkin()))
    assert latency == pytest.approx(measured.latencies, abs=0.001)
    assert codes == {"possible_race"}


@pytest.mark.parametrize("name", ["timeout that cancels", "timeout beside a call"])
def test_a_stated_timeout_caps_a_slower_call(name, sim, spec_of):
    request, limit = requests(sim)[name], 150 if "cancels" in name else 120
    spec = spec_of(sim.Simulation(request, TRACES).zipkin(), timeouts={"a": limit})
    spec["traces"]["changes"] = [{"operation": "a", "scale": 1.5}]
    latency, codes = replayed(spec)
    assert latency == pytest.approx(truth(sim, request, "a", 1.5, 0), rel=1e-3)
    assert codes == set()


def test_speeding_up_calls_that_were_cut_off_gives_two_bounds(sim, spec_of):
    request = requests(sim)["timeout that cancels"]
    spec = spec_of(sim.Simulation(request, TRACES).zipkin())
    assert replayed(spec)[1] == {"possible_timeout"}
    spec["traces"] |= {"timeouts": {"a": 150}, "changes": [{"operation": "a", "scale": 0.8}]}
    latencies, notices = latencies_and_warnings(spec)
    (message,) = [notice.message for notice in notices if notice.code == "cut_off_calls"]
    most = float(message.split()[-2])
    assert latencies.mean() < truth(sim, request, "a", 0.8, 0).mean() < most


@pytest.mark.parametrize("skew", [-40_000, 40_000])
@pytest.mark.parametrize("labelled", [True, False])
def test_a_skewed_clock_changes_no_prediction(skew, labelled, sim, spec_of):
    request = requests(sim)["remote call"]
    spans = sim.Simulation(request, TRACES).zipkin()
    for span in spans:
        span["timestamp"] += skew * (span["name"] == "a")
        span["kind"] = span.get("kind") if labelled else None
    latency, codes = replayed(spec_of(spans, changes=[{"service": "a", "scale": 2}]))
    assert latency == pytest.approx(truth(sim, request, "a", 2, 0), rel=1e-3)
    assert codes == set()


def test_a_span_that_wraps_its_siblings_becomes_their_parent(sim, spec_of):
    inner = [sim.call("web", name, sim.work(40)) for name in "ab"]
    request = sim.call("web", "root", sim.call("web", "wrap", sim.work(20), *inner), sim.work(5))
    spans = sim.Simulation(request, TRACES).zipkin()
    for root, _, *wrapped in zip(*[iter(spans)] * 4, strict=True):
        for span in wrapped:
            span["parentId"] = root["id"]
    for name in ("a", "wrap"):
        latency, codes = replayed(spec_of(spans, changes=[{"operation": name, "scale": 0.5}]))
        assert latency == pytest.approx(truth(sim, request, name, 0.5, 0), rel=1e-3)
        assert codes == set()


@pytest.mark.parametrize("sigma", [0, 0.01, 1.5])
@pytest.mark.parametrize("tick", [1, 1000])
def test_steady_calls_and_coarse_clocks_raise_no_alarm(sigma, tick, sim, spec_of):
    a, b = (sim.call("web", name, sim.work(3, sigma)) for name in "ab")
    spans = sim.Simulation(sim.call("web", "root", sim.together(a, b), sim.work(1)), 200).zipkin()
    for span in spans:
        start, end = span["timestamp"] // tick, (span["timestamp"] + span["duration"]) // tick
        span["timestamp"], span["duration"] = start * tick, (end - start) * tick
    assert replayed(spec_of(spans))[1] == set()


def test_a_delay_that_was_injected_into_a_real_system(public_data):
    def latencies(name, *changes):
        file = str(public_data / "traces" / f"boutique-{name}.csv.gz")
        return replayed({"unit": "ms", "traces": {"file": file, "changes": list(changes)}})

    predicted, codes = latencies("before", {"service": "currencyservice*", "add": 544})
    real, _ = latencies("after-currency-delay")
    se = np.sqrt(sum(sample.var() / len(sample) for sample in (predicted, real)))
    assert abs(predicted.mean() - real.mean()) < 2 * se < 0.15 * real.mean()
    assert codes == set()


@pytest.mark.parametrize(
    "name", ["hotel-load25.jaeger.json", "media-load150.jaeger.json", "trainticket-before.csv"]
)
def test_real_traces_raise_no_alarm(name, public_data):
    file = str(public_data / "traces" / f"{name}.gz")
    assert replayed({"unit": "ms", "traces": {"file": file}})[1] == set()


def test_a_wait_that_no_trace_shows_is_pointed_out(sim, spec_of):
    a, b = sim.call("a", "a", sim.work(5)), sim.call("b", "b", sim.work(100))
    spans = sim.Simulation(sim.call("web", "root", sim.forget(a), b), TRACES).zipkin()
    for scale, expected in [(2, set()), (40, {"assumed_wait"})]:
        codes = replayed(spec_of(spans, changes=[{"operation": "a", "scale": scale}]))[1]
        assert codes == expected


def busy_mean(sim, spec_of, request, name, scale, traces=TRACES):
    """The predicted mean, and the warning's if the callers are at work."""
    spans = sim.Simulation(request, traces).zipkin()
    spec = spec_of(spans, changes=[{"operation": name, "scale": scale}])
    latencies, notices = latencies_and_warnings(spec)
    texts = [notice.message for notice in notices if notice.code == "work_beside_call"]
    other = float(texts[0].split("mean is ")[1].split()[0]) if texts else None
    return latencies.mean(), other


@pytest.mark.parametrize("work", [70, 200])
@pytest.mark.parametrize(("name", "scale"), [("a", 0.3), ("a", 2), ("root", 0.5)])
def test_with_work_beside_a_call_the_truth_lies_between_two_means(work, name, scale, sim, spec_of):
    a, b = (sim.call(each, each, sim.work(100)) for each in "ab")
    request = sim.call("web", "root", sim.together(a, sim.work(work, 0.3)), b)
    low, high = sorted(busy_mean(sim, spec_of, request, name, scale))
    true = truth(sim, request, name, scale, 0).mean()
    assert low - 0.1 < true < high + 0.1
    if work == 200:  # which nearly always outlasts the call
        assert busy_mean(sim, spec_of, request, name, scale)[1] == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize("name", ["a", "before"])
def test_work_beside_a_run_of_calls_reaches_back_to_its_first(name, sim, spec_of):
    before, a, b = (sim.call(each, each, sim.work(100)) for each in ("before", "a", "b"))
    request = sim.call("web", "root", before, sim.together(sim.in_turn(a, b), sim.work(450, 0.1)))
    predicted, other = busy_mean(sim, spec_of, request, name, 0.3)
    assert (other is None) == (name == "before")
    assert (other or predicted) == pytest.approx(truth(sim, request, name, 0.3, 0).mean(), rel=0.01)


@pytest.mark.parametrize(
    ("arrange", "others", "changed", "traces"),
    [
        ("together", 0, "b", 60),
        ("in_turn", 0, "a", 60),
        ("together", 0, "a", 4),
        ("together", 50, "[abc]", 60),  # far more of the effect is c's
    ],
)
def test_no_work_beside_a_call_is_claimed(arrange, others, changed, traces, sim, spec_of):
    a, b = (sim.call(name, name, sim.work(100)) for name in "ab")
    steps = (
        getattr(sim, arrange)(a, sim.work(300, 0.01)),
        b,
        sim.call("c", "c", sim.work(100 * others)),
    )
    request = sim.call("web", "root", *steps)
    assert busy_mean(sim, spec_of, request, changed, 0.5, traces)[1] is None


def test_a_service_that_calls_itself_is_entered_twice(sim, spec_of):
    inner = sim.call("web", "inner", sim.work(9), kind="SERVER")
    request = sim.call("web", "root", sim.call("web", "get", inner, sim.work(1), kind="CLIENT"))
    measured = sim.Simulation(request, 5)
    latency, _ = replayed(spec_of(measured.zipkin(), changes=[{"service": "web", "add": 100}]))
    assert latency - measured.latencies == pytest.approx(200, abs=0.001)
