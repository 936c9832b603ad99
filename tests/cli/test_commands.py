import csv
import hashlib
import json
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest

import resamp
from resamp.spec.loader import parse_yaml
from resamp.studies.examples import examples

SPEC = "inputs:\n  x: [1, 2, 6]\nsystem: x\ninterval: {method: t}\n"


def estimates(result):
    return [row["estimate"] for row in json.loads(result.stdout)["tables"]["estimate"]]


def test_the_three_formats_and_out_agree(cli):
    body = json.loads(cli("estimate", "spec.yaml", "--format=json", "--out=o", spec=SPEC).stdout)
    assert body == json.loads(Path("o/report.json").read_text())
    assert body["meta"]["spec_sha256"] == hashlib.sha256(Path("spec.yaml").read_bytes()).hexdigest()
    text = cli("estimate", "spec.yaml", "--format=csv").stdout
    assert text == Path("o/estimate.csv").read_text()
    assert float(next(csv.DictReader(text.splitlines()))["estimate"]) == pytest.approx(3)
    assert cli("estimate", "spec.yaml", "--format=csv", "--table=inputs").stdout == (
        Path("o/inputs.csv").read_text()
    )
    assert "\x1b" not in cli("estimate", "spec.yaml").stdout


def test_set_and_sweep(cli):
    spec = SPEC + "sweep: {inputs.x.scale: [1, 10]}\n"
    assert estimates(cli("estimate", "spec.yaml", "--format=json", spec=spec)) == pytest.approx(
        [3, 30]
    )
    result = cli("estimate", "spec.yaml", "--format=json", "--set", "system=x + 1")
    assert estimates(result) == pytest.approx([4, 31])


@pytest.mark.parametrize(
    ("more", "words", "message"),
    [
        (
            "",
            ["--set", "intervl.level=0.9"],
            '--set: intervl: unknown key. Did you mean "interval"',
        ),
        ("", ["--set", "interval.level=2"], "--set: interval.level: must be below 1"),
        ("", ["--table", "input"], 'Did you mean "inputs"'),
        ("", ["--plot", "p.gif"], "--plot"),
        ("", ["--out", "spec.yaml/o"], "--out: cannot write in"),
        ("sweep:\n  interval.level: [0.9, 2]", [], "spec.yaml:6: interval.level"),
        ("sweep:\n  system: [x, 1 / (x - 2)]", [], "(At system=1 / (x - 2) in the sweep.)"),
        ("sweep: {seed: [1, 2]}", ["--seed", "3"], "spec.yaml:5: sweep.seed"),
    ],
)
def test_bad_input_ends_with_2_and_writes_nothing(cli, more, words, message):
    result = cli("estimate", "spec.yaml", "--out=o", "--jobs=1", *words, spec=SPEC + more)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert [path.name for path in Path().iterdir()] == ["spec.yaml"]


def test_a_spec_of_the_wrong_kind_names_the_commands_that_fit(cli):
    result = cli("qsim", "spec.yaml", spec=SPEC)
    assert result.stderr.startswith("spec.yaml:3: system: qsim works on a queue")
    assert "estimate" in result.stderr


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyboardInterrupt, 130, "Interrupted"),
        (KeyError, 1, "KeyError"),
        (MemoryError, 1, "memory"),
    ],
)
def test_other_endings(cli, monkeypatch, error, status, words):
    def fail(job):
        raise error

    monkeypatch.delenv("RESAMP_TRACEBACK", raising=False)
    monkeypatch.setattr("resamp.studies.estimate.study.run", fail)
    result = cli("estimate", "spec.yaml", spec=SPEC)
    assert result.exit_code == status
    assert words in result.stderr


def test_check_reports_every_problem_at_once(cli):
    Path("d.csv").write_text("a,b\n1,slow\n")
    spec = """\
inputs:
  a: {file: d.csv, column: c}
  b: {file: d.csv, column: b}
  c: {dist: normal, mean: 0, sd: -1}
  d: [1, two]
  e: {file: absent.csv}
system: a + b + c + d + e + f
interval: {levl: 0.9, side: up}
seed: 1
seed: 2
"""
    result = cli("check", "spec.yaml", "absent.yaml", "--format=json", spec=spec)
    problems = json.loads(result.stdout)["tables"]["problems"]
    assert [problem["line"] for problem in problems] == [2, 3, 4, 5, 6, 7, 8, 8, 10, None]
    assert (result.exit_code, len(result.stderr.splitlines())) == (2, 10)


def test_check_covers_each_point_of_a_sweep_and_passes_on_warnings(cli):
    result = cli("check", "spec.yaml", spec=SPEC + "sweep: {system: [x, y, z]}")
    assert (result.exit_code, result.stdout) == (2, "spec.yaml: 2 problems.\n")
    result = cli("check", "spec.yaml", "--set", "inputs.y=[1]", spec=SPEC)
    assert result.exit_code == 0
    assert "y is not used" in result.stderr


def test_check_finds_names_that_only_one_command_reads(cli):
    result = cli("check", "spec.yaml", spec=SPEC + "optimize: {costs: {absent: 2}}")
    assert result.exit_code == 2
    assert 'no input or node "absent"' in result.stderr


def test_the_schema_accepts_every_bundled_spec_and_refuses_a_wrong_one(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    validator.check_schema(validator.schema)
    for example in examples():
        validator.validate(parse_yaml(example.files[0].read_text("utf-8"), example.name).data)
    assert not validator.is_valid({"interval": {"levl": 0.9}})
    assert not validator.is_valid({"interval": {"level": 95}})


def test_example_copies_a_spec_with_its_data_and_never_overwrites(cli):
    assert "checkout" in cli("example").stdout
    assert cli("example", "checkout").exit_code == cli("example", "checkout").exit_code == 0
    assert cli("check", "checkout.yaml").exit_code == 0
    Path("checkout.yaml").write_text("mine")
    Path("checkout.csv").unlink()
    assert cli("example", "checkout").exit_code == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
    assert 'Did you mean "checkout"' in cli("example", "chekout").stderr


def test_the_python_api_takes_arrays_and_gives_frames(tmp_path):
    spec = {
        "inputs": {"a": np.array([1, 2, 6]), "b": pd.Series([10.0, np.nan, 20.0])},
        "system": "a + b",
        "targets": ("mean", {"below": np.array([12.0])}),
    }
    report = resamp.estimate(spec, overrides={"interval.method": "t"}, out=tmp_path)
    assert report.tables["estimate"]["estimate"].tolist() == pytest.approx([18, 1 / 3])
    assert "missing_values" in [warning.code for warning in report.warnings]
    assert (tmp_path / "estimate.csv").is_file()
    with pytest.raises(resamp.InputError, match="seed"):
        resamp.estimate(spec, seed=-1)
    with pytest.raises(TypeError, match="sed"):
        resamp.estimate(spec, sed=1)


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--require", "failed <= 5"), ("--target", "max"), ("--level", "95"), ("--skip", "5s")],
)
def test_a_bad_value_is_placed_at_the_flag_that_gave_it(cli, flag, value):
    Path("times.txt").write_text("3\n5\n4\n")
    assert cli("estimate", "times.txt", flag, value).stderr.startswith(f"{flag}: ")


def test_help_offers_no_option_that_the_command_refuses(cli):
    assert "--require" not in cli("compare", "--help").stdout
    assert "--margin" in cli("compare", "--help").stdout
    assert "--fail-if" in cli("compare", "a.csv", "--require", "mean <= 1").stderr
