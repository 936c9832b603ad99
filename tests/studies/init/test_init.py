import json
import re
from pathlib import Path

import pytest

import resamp
from resamp.core.errors import InputError
from resamp.spec.loader import parse_yaml
from resamp.studies.init.spec_text import flow

JTL = (
    "timeStamp,elapsed,label,success\n"
    "1,10,GET /a: {x},true\n2,20,GET /a: {x},false\n3,1,007,true\n4,3,007,true\n"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.jtl").write_text(JTL)


def first_estimate(spec, **overrides):
    return resamp.estimate(spec, overrides=overrides).sheets["estimate"].rows[0]


def test_it_lists_the_series_and_writes_a_spec_whose_comments_run_too(cli):
    rows = json.loads(cli("init", "run.jtl", "--format", "json").stdout)["tables"]["series"]
    assert rows == [
        {"series": "GET /a: {x}", "n": 2, "unit": "ms", "mean": 15, "failed": 1},
        {"series": "007", "n": 2, "unit": "ms", "mean": 2, "failed": 0},
    ]
    assert first_estimate("run.yaml")["estimate"] == 15
    spec = Path("run.yaml")
    spec.write_text(re.sub(r"# (x007|require):", r"\1:", spec.read_text()))
    assert first_estimate("run.yaml", system="GET_a_x + x007")["estimate"] == 17


def test_it_overwrites_nothing():
    Path("run.yaml").write_text("mine")
    assert [resamp.init("run.jtl").meta["spec"] for _ in range(2)] == ["run-2.yaml"] * 2
    assert Path("run.yaml").read_text() == "mine"


def test_settings_go_into_the_spec_and_bad_ones_write_nothing():
    with pytest.raises(InputError, match="level"):
        resamp.init("run.jtl", overrides={"interval.level": 7})
    assert not Path("run.yaml").exists()
    resamp.init("run.jtl", overrides={"system": "GET_a_x + x007", "unit": "s"})
    assert first_estimate("run.yaml")["estimate"] == pytest.approx(0.017)


def test_life_data_get_a_line_that_reads_their_censoring_and_counts():
    Path("fans.csv").write_text("id,hours,failed,count\n1,10,1,2\n2,20,0,1\n3,40,1,1\n")
    report = resamp.init("fans.csv")
    line = "hours: {file: fans.csv, column: hours, event: failed, count: count}"
    assert f"  # {line}\n" in Path("fans.yaml").read_text()
    assert line in report.warnings[0].message
    assert first_estimate("fans.yaml")["estimate"] == pytest.approx(70 / 3)


def test_traces_start_from_their_commonest_root():
    spans = [
        {"traceId": f"{n:016x}", "id": "a" * 16, "name": name, "timestamp": 10**15, "duration": us}
        for n, (name, us) in enumerate([("rare", 9000), ("get", 1000), ("get", 3000)], 1)
    ]
    Path("spans.json").write_text(json.dumps(spans))
    rows = resamp.init("spans.json").sheets["series"].rows
    assert [(row["n"], row["mean"]) for row in rows] == [(2, 2), (1, 9)]
    assert first_estimate("spans.yaml")["estimate"] == first_estimate("spans.json")["estimate"] == 2


@pytest.mark.parametrize(("file", "words"), [("-", "pipe"), ("a.yaml", "a spec already")])
def test_what_no_spec_can_refer_to_is_refused(file, words):
    Path("a.yaml").write_text("inputs: {}")
    with pytest.raises(InputError, match=words):
        resamp.init(file)


def test_any_name_survives_being_written():
    names = ["007", "1e3", "true", "Null", "a: b", "a #b", "[x]", "é\u2028", " a", "a\\b", "-", "~"]
    assert parse_yaml(f"x: {flow(names)}", "s").data == {"x": names}


def test_settings_can_say_that_a_table_holds_spans():
    Path("t.csv").write_text("t,s,p,op,at,took\n1,a,,get,0,4\n1,b,a,db,1,2\n2,c,,get,9,6\n")
    columns = {"trace": "t", "span": "s", "parent": "p", "operation": "op", "start": "at"}
    settings = {"traces.columns": columns | {"duration": "took"}, "traces.time_unit": "ms"}
    assert resamp.init("t.csv", overrides=settings).sheets["series"].rows[0]["mean"] == 5
    assert first_estimate("t.yaml")["estimate"] == 5


def test_a_table_is_listed_as_its_spec_will_read_it():
    Path("life.csv").write_text("status;hours\n200;1,250\n200;3,500+\n")
    (_, row) = resamp.init("life.csv", overrides={"decimal": ","}).sheets["series"].rows
    assert (row["n"], row.get("mean")) == (2, None)
    assert first_estimate("life.yaml")["estimate_low"] == pytest.approx(2.375)
    Path("sum.csv").write_text("op,ms\na,1\nb,2\nTotal,3\n")
    with pytest.raises(InputError, match="totals row"):
        resamp.init("sum.csv")


def test_the_unit_of_a_table_s_cells_goes_into_the_spec():
    Path("t.txt").write_text("100 ms\n0.3s\n")
    assert resamp.init("t.txt").meta["unit"] == "ms"


def test_the_spec_estimates_the_column_that_seems_to_be_a_duration(cli):
    Path("runs.csv").write_text("threads,ms\n4,12\n2,19\n4,11\n2,22\n")
    resamp.init("runs.csv")
    assert resamp.estimate("runs.yaml")["mean"].estimate == 16
