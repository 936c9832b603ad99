import gzip
import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import resamp
from resamp.core.errors import InputError
from resamp.models.job import Job
from resamp.models.traces import scaled_variants, source
from resamp.models.traces.changes import scenario
from resamp.models.traces.start import contents, example_keys
from resamp.spec.schema import Spec


@pytest.fixture(scope="module")
def shop(sim):
    return sim.Simulation(sim.CHECKOUT, 50)


@pytest.fixture(scope="module")
def fixed(sim):
    """A root with 10 ms of its own, that calls a service whose spans have 20 and 30 ms."""
    inner = sim.call("db", "read", sim.work(30, 0))
    request = sim.call(
        "web", "GET /*", sim.call("db", "GET /x", sim.work(20, 0), inner), sim.work(10, 0)
    )
    return sim.Simulation(request, 3).zipkin()


def mean(report):
    return report.tables["estimate"]["estimate"][0]


def codes(report):
    return {notice.code for notice in report.warnings}


def test_the_bundled_traces_are_the_generators(sim, specs):
    bundled = json.loads(gzip.decompress((specs / "traced-shop.json.gz").read_bytes()))
    assert bundled == sim.Simulation(sim.CHECKOUT, 200).zipkin()


def test_unchanged_traces_give_what_their_latencies_give(shop, estimate):
    spans = shop.zipkin()
    latencies = [span["duration"] / 1000 for span in spans if "parentId" not in span]
    plain = resamp.estimate({"inputs": {"traces": latencies}, "system": "traces"}).tables[
        "estimate"
    ]
    found = estimate(spans[::-1]).tables["estimate"]
    for column in ("estimate", "se", "lower", "upper"):
        assert found[column][0] == pytest.approx(plain[column][0])


def test_the_tables_show_the_structure_that_made_the_traces(shop, estimate):
    tables = estimate(shop.zipkin()).tables
    assert dict(
        zip(tables["structure"]["operation"], tables["structure"]["waits"], strict=True)
    ) == {
        "GET /checkout": "",
        "verify": "",
        "load": "after verify",
        "select": "",
        "reserve": "after verify",
        "quote": "after load; 2 at a time",
        "send": "not waited for: outlives its parent",
        "render": "after quote, reserve",
    }
    operations = tables["operations"].set_index("operation")
    assert operations["critical_share"].sum() == pytest.approx(1)
    assert operations["critical_share"]["send"] == 0
    assert operations["calls"]["quote"] == 250
    assert operations["own"]["load"] == pytest.approx(
        operations["mean"]["load"] - operations["mean"]["select"]
    )


def test_a_critical_share_is_the_slope_of_the_mean(shop, spec_of):
    spec = spec_of(shop.zipkin())
    shares = resamp.estimate(spec).tables["operations"].set_index("operation")["critical_share"]
    job = Job(Spec.model_validate(spec), {})
    base = scenario(job)
    variants = scaled_variants(job, 1 + 1e-7)
    assert set(variants) == set(shares.index)
    for name, variant in variants.items():
        changed = scenario(variant)
        assert changed.origin == base.origin
        ratio = changed.replay.latency.mean() / base.replay.latency.mean()
        assert (ratio - 1) / 1e-7 == pytest.approx(shares[name], abs=1e-4)


@pytest.mark.parametrize(
    ("traces", "expected", "warning"),
    [
        ({"changes": [{"service": "d*", "add": 7}]}, 67, None),  # once, on entry
        ({"changes": [{"service": "db", "scale": 0.5}]}, 35, None),
        ({"changes": [{"service": "db", "operation": "*", "add": 7}]}, 74, "added_twice"),
        ({"changes": [{"operation": "GET /*", "scale": 2}]}, 70, None),  # a name before a glob
        ({"changes": [{"operation": "db: read", "add": -5}]}, 55, None),
        ({"changes": [{"operation": "read", "add": -50}]}, 30, "own_time_exhausted"),
        ({"changes": [{"operation": "read", "add": 10}, {"service": "db", "scale": 2}]}, 130, None),
        ({"timeouts": {"read": 12}}, 42, None),
        ({"timeouts": {"GET /*": 25}}, 25, None),
    ],
)
def test_changes_act_on_own_time(traces, expected, warning, fixed, estimate):
    report = estimate(fixed, **traces)
    assert mean(report) == pytest.approx(expected, abs=0.05)
    assert codes(report) & {"added_twice", "own_time_exhausted"} == {warning} - {None}
    assert report.tables["operations"]["critical_share"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("traces", "message"),
    [
        ({"changes": [{"operation": "raed", "scale": 2}]}, 'changes.0.operation: .* mean "read"'),
        ({"changes": [{"service": "cache", "add": 1}]}, "no service .* web, db"),
        ({"changes": [{"service": "web", "operation": "read", "add": 1}]}, "but of: db"),
        ({"changes": [{"operation": "read"}]}, '"add" or "workers"'),
        ({"changes": [{"scale": 2}]}, '"service" or an "operation"'),
        ({"changes": [{"operation": "read", "scale": 1e12}] * 30}, "too long"),
        ({"timeouts": {"reed": 5}}, 'timeouts.reed: .* mean "read"'),
        ({"root": "read"}, "no root operation"),
        ({"columns": {"trace": "x"}, "sheet": "a"}, "does not apply"),
    ],
)
def test_bad_keys_are_refused(traces, message, fixed, estimate):
    with pytest.raises(InputError, match=message):
        estimate(fixed, **traces)


def test_several_roots_are_listed_and_each_has_a_spec(fixed, shop, spec_of):
    spec = spec_of(
        [*shop.zipkin(), *({**span, "traceId": "f" + span["traceId"]} for span in fixed)]
    )
    with pytest.raises(InputError, match=r"root.*GET /checkout \(50\), GET /\* \(3\)"):
        resamp.estimate(spec)
    roots = contents(spec["traces"]["file"], {}, {}).roots
    assert [(root.name, root.n) for root in roots] == [("GET /checkout", 50), ("GET /*", 3)]
    assert roots[0].mean == pytest.approx(np.mean(shop.latencies))
    for root in roots:
        assert mean(resamp.estimate(root.spec)) == pytest.approx(root.mean)
        changed = {**root.spec, "traces": root.spec["traces"] | example_keys(root.spec, {})}
        assert mean(resamp.estimate(changed)) < root.mean


def test_what_is_left_out_or_failed_is_a_warning(shop, estimate):
    spans = shop.zipkin()[1:]
    spans[-12]["tags"] = {"error": "500"}
    report = estimate(spans)
    assert {"traces_left_out", "failed_requests"} <= codes(report)
    assert report.tables["repairs"][["kind", "count"]].to_numpy().tolist() == [["cut_off", 1]]


def test_the_unit_is_the_specs(fixed, spec_of):
    spec = spec_of(fixed, changes=[{"operation": "read", "add": 1}])
    assert mean(resamp.estimate(spec | {"unit": "s"})) == pytest.approx(1.06, abs=1e-4)
    assert "unit_assumed" in codes(resamp.estimate({"traces": spec["traces"]}))
    with pytest.raises(InputError, match="not a unit of time"):
        resamp.estimate(spec | {"unit": "kg"})


def test_a_sweep_reads_and_infers_once_and_a_new_file_is_read_anew(fixed, spec_of, monkeypatch):
    spec = spec_of(fixed, changes=[{"operation": "read", "scale": 1}])
    used = []
    for name in ("read_bytes", "read_spans", "infer"):
        real = getattr(source, name)
        monkeypatch.setattr(source, name, lambda *a, real=real: used.append(real) or real(*a))
    report = resamp.estimate(spec | {"sweep": {"traces.changes.0.scale": [1, 2, 3]}})
    assert report.tables["estimate"]["estimate"].tolist() == pytest.approx([60, 90, 120], abs=0.05)
    assert len(used) == 3
    file = spec["traces"]["file"]
    assert report.meta["data_sha256"] == {file: hashlib.sha256(Path(file).read_bytes()).hexdigest()}
    assert mean(resamp.estimate(spec_of(fixed[:1]))) == pytest.approx(60, abs=0.05)
    assert len(used) == 6


def test_the_plot_names_the_calls(shop, spec_of, cli):
    assert (
        cli("estimate", "spec.yaml", "--plot", "p.svg", spec=spec_of(shop.zipkin())).exit_code == 0
    )
    assert all(text in Path("p.svg").read_text() for text in ("stock: reserve", "not waited for"))


def test_settings_say_how_to_read_a_table_that_has_no_spec(tmp_path):
    file = tmp_path / "spans.csv"
    file.write_text("trace,span,parent,name,start,end\n1,1,,get,0,2\n2,1,,get,5,9\n")
    with pytest.raises(InputError, match=r"traces\.time_unit: .* unit of"):
        contents(str(file), {}, {})
    (root,) = contents(str(file), {}, {"traces.time_unit": "s"}).roots
    assert root.mean == mean(resamp.estimate(root.spec)) == 3000


def test_a_heavy_tail_is_not_sent_to_a_command_that_cannot_read_traces(sim, estimate):
    request = sim.call("web", "GET /", sim.work(10, 3))
    report = estimate(sim.Simulation(request, 200).zipkin())
    (message,) = (notice.message for notice in report.warnings if notice.code == "heavy_tail")
    assert "resamp tails" not in message


def test_traces_that_all_took_one_millisecond_are_not_trials(sim, estimate):
    report = estimate(sim.Simulation(sim.call("web", "GET /", sim.work(1, 0)), 8).zipkin())
    assert mean(report) == 1 and report.tables["estimate"]["upper"][0] == np.inf
