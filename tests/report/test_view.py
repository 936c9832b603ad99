"""What a person sees: the verdict, a row for each thing measured, and the notes."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resamp
from resamp.cli import console
from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.report import terminal
from resamp.report.markdown import to_markdown
from resamp.report.model import Report, Table, join_sweep
from resamp.report.view import view_of

NUMBER = re.compile(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?")


def numbers(cell):
    return [float(each) for each in NUMBER.findall(str(cell))]


def column(grid, start):
    return next(each for each in grid.columns if each.name.startswith(start)).cells


def of_series(warnings):
    """A report with a row for each list of warnings, as the series s0, s1 and so on."""
    points = [{"series": f"s{number}"} for number in range(len(warnings))]
    return join_sweep(points, [Report({"t": Table.of("x", [{"x": 1}])}, [], w) for w in warnings])


@pytest.fixture(scope="module")
def gated():
    rng = np.random.default_rng(5)
    scales = {"quick": 1, "slow": 9, "slower " + "and slower " * 5 + "still": 20}
    data = {name: rng.gamma(20, scale, 120) for name, scale in scales.items()}
    return resamp.estimate(pd.DataFrame(data), targets=["mean", "p50"], require="p90 <= 100")


def test_the_verdict_counts_the_series_and_each_has_one_row(gated):
    view = view_of(gated)
    assert (view.verdict, view.tone) == ("2 of 3 series fail p90 <= 100.", "bad")
    [grid] = view.grids
    assert [cell.text for cell in column(grid, "p90 <=")] == ["met", "failed", "failed"]
    table = gated.tables["estimate"]
    for name, kind in (("mean", "mean"), ("p50", "quantile")):
        rows = table[table.target == kind]
        shown = np.array(list(map(numbers, column(grid, name))))
        error = abs(shown - rows[["estimate", "lower", "upper"]].to_numpy()).max(axis=1)
        assert (error < (rows.upper - rows.lower) / 20).all()


@pytest.mark.parametrize("columns", [40, 60, 80, 200])
def test_a_narrow_screen_loses_columns_but_no_label_and_no_verdict(gated, columns, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    text = str(gated)
    assert max(map(len, text.splitlines())) <= columns
    assert all(name in " ".join(text.split()) for name in gated.tables["estimate"].series)
    assert len(re.findall(r"  (met|failed)\b", text)) == 3
    assert ("Too wide to show" in text) == (columns < 200)


def test_markdown_has_every_column(gated):
    lines = to_markdown(gated).splitlines()
    assert lines[0] == r"**2 of 3 series fail p90 \<= 100.**"
    assert [line.count("|") for line in lines if line.startswith("|")] == [7] * 5


def test_small_times_are_shown_in_a_unit_that_suits_each_row():
    rng = np.random.default_rng(1)
    data = {"a": rng.normal(3e-5, 1e-6, 30), "b": rng.normal(2, 0.1, 30)}
    report = resamp.estimate(pd.DataFrame(data), targets=["mean"], overrides={"unit": "s"})
    a, b = column(view_of(report).grids[0], "mean")
    assert (a.text.split()[1], b.text.split()[1]) == ("us", "s")
    assert numbers(a)[0] == pytest.approx(1e6 * data["a"].mean(), abs=0.01)


def test_a_comparison_shows_the_change_of_its_table():
    rng = np.random.default_rng(2)
    report = resamp.compare(rng.gamma(50, 1, 60), rng.gamma(50, 2, 60), overrides={"unit": "ms"})
    view, row = view_of(report), report.sheets["comparison"].rows[0]
    assert view.verdict.endswith("is slower on average.")
    expected = [100 * (row[key] - 1) for key in ("ratio", "ratio_lower", "ratio_upper")]
    assert numbers(column(view.grids[0], "change")[0]) == pytest.approx(expected, abs=0.5)


def test_each_kind_of_doubt_has_one_note_and_the_most_serious_is_first():
    unknown, drift = Notice("novel", "Mind this."), Notice(Code.DRIFT, "It drifts.")
    view = view_of(of_series([[unknown], [unknown, drift], [], [drift]]))
    assert [(note.number, note.text) for note in view.notes] == [(1, drift.text), (2, unknown.text)]
    assert view.grids[0].marks == [[2], [1, 2], [], [1]]


def test_figures_that_differ_are_given_with_their_row():
    view = view_of(of_series([[Notice("novel", f"{n} were lost.")] for n in (3, 8)] + [[]]))
    assert [note.text for note in view.notes] == ["s0: 3 were lost. Likewise s1."]


@pytest.mark.parametrize(("alarms", "series", "notes"), [(1, 30, 0), (8, 30, 1), (1, 2, 1)])
def test_no_more_alarms_of_order_than_chance_gives_need_no_note(alarms, series, notes):
    alarm = Notice(Code.SERIAL_CORRELATION, "Alike.")
    report = of_series([[alarm]] * alarms + [[]] * (series - alarms))
    assert (len(view_of(report).notes), view_of(report).minor_warnings) == (notes, 1 - notes)
    assert len(view_of(report, verbose=True).notes) == 1


def test_an_unknown_table_gets_intervals_in_cells_and_a_sweep_no_python():
    row = {"pool": "db", "wait": 1.5, "wait_lower": 1.0, "wait_upper": np.inf, "busy_share": 0.9999}
    points = [{"inputs.x": {"dist": "exponential", "rate": rate}} for rate in (1, 2)]
    report = join_sweep(points, [Report({"new": Table.of(list(row), [row])}) for _ in points])
    assert list(map(str, view_of(report).grids[0].rows[1])) == [
        "dist: exponential, rate: 2",
        "db",
        "1.5 (at least 1)",
        "99.99%",
    ]


def test_a_long_table_keeps_its_failures():
    rows = [{"name": f"r{n}", "verdict": "failed" if n == 199 else "met"} for n in range(200)]
    [grid] = view_of(Report({"t": Table.of("name verdict", rows)})).grids
    assert grid.rows[-1][0].text == "r199" and len(grid.rows) + grid.rows_left_out == 200


@pytest.mark.parametrize(("second", "stations"), [(1.0, 0), (2.0, 2)])
def test_a_total_is_left_out_only_where_it_repeats_the_one_station(second, stations):
    rows = [{"station": "web", "response": 1.0}, {"station": "total", "response": second}]
    [grid] = view_of(Report({"t": Table.of("station response", rows)})).grids
    assert sum(cell.text in ("web", "total") for row in grid.rows for cell in row) == stations
    assert len(grid.rows) == max(stations, 1)


def test_colour_changes_no_text_and_can_be_refused(gated, monkeypatch):
    view = view_of(gated)
    painted = terminal.render_answer(view, terminal.coloured)
    assert "\x1b[31mfailed\x1b[0m" in painted and "\x1b[32mmet\x1b[0m" in painted
    assert re.sub("\x1b\\[\\d+m", "", painted) == terminal.render_answer(view)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert console.takes_colour()
    monkeypatch.setenv("NO_COLOR", "1")
    assert not console.takes_colour()


def test_verbose_has_every_warning_and_the_method(cli):
    spec = {"inputs": {"a": [1, 2, 6]}, "system": "a", "targets": ["mean", {"quantile": 0.99}]}
    brief, full = (cli("estimate", "spec.yaml", *more, spec=spec) for more in ([], ["--verbose"]))
    assert "interval_used" in full.stdout and "interval_used" not in brief.stdout
    for notice in resamp.estimate(spec).warnings:
        assert notice.message in " ".join(full.stderr.split())
    assert "[1]" in brief.stdout and "[1]" not in cli("estimate", "spec.yaml", "--quiet").output


def tables(seed, columns=40, size=12):
    rng = np.random.default_rng(seed)
    return [pd.DataFrame(rng.normal(100, 5, (size, columns))) for _ in range(2)]


def test_unchanged_series_lead_with_the_change_that_is_ruled_out():
    old, new = tables(0)
    # 2.5 standard errors: beyond one interval, but within what 40 comparisons give by chance.
    new[0] = np.roll(old[0], 3) + 2.5 * old[0].std() * np.sqrt(2 / len(old))
    report = resamp.compare(old, new, overrides={"interval.method": "t"}, jobs=1)
    view, table = view_of(report), report.tables["comparison"]
    assert view.verdict == "No change on average is shown in any of the 40 series."
    _, least, most = numbers(view.lead[0])
    limits = 100 * (table.ratio_lower.min() - 1), 100 * (table.ratio_upper.max() - 1)
    assert 1.1 * limits[0] < least <= limits[0]
    assert limits[1] <= most < 1.1 * limits[1]
    assert "--margin" in view.lead[1]
    assert str(report).count("--margin") == 1
    apart = ((table.lower > 0) | (table.upper < 0)).sum()
    assert apart
    assert f"So {apart} interval" in view.remarks[0]


def write_run(name, times, successes):
    rows = (
        f"{1700000000000 + 99 * i},{t},Pay,{ok}"
        for i, (t, ok) in enumerate(zip(times, successes, strict=True))
    )
    Path(name).write_text("timeStamp,elapsed,label,success\n" + "\n".join(rows) + "\n")


def test_a_gain_that_comes_of_failures_is_not_called_good(cli):
    times = np.random.default_rng(0).integers(90, 110, 40)
    write_run("old.jtl", times, ["true"] * 40)
    write_run("new.jtl", times[::-1] - 80, ["false"] * 40)
    view = view_of(resamp.compare("old.jtl", "new.jtl"))
    assert (view.verdict, view.tone) == ("Pay is faster on average. Failures rose in Pay.", "bad")
    assert "Add --set failures=drop" in view_of(resamp.estimate("new.jtl")).notes[0].text
    gated = view_of(resamp.compare("old.jtl", "new.jtl", fail_if="worse"))
    assert gated.verdict == "The gate did not pass: Pay failed every time."


def test_the_base_of_one_file_is_named_in_the_lead(cli):
    tables(1, columns=2)[0].set_axis(["first", "second"], axis=1).to_csv("both.csv", index=False)
    view = view_of(resamp.compare("both.csv"))
    assert view.lead[0].endswith("is compared with the first, first.")
    assert not [note for note in view.notes if "compared with" in note.text]


def test_a_remedy_for_a_data_file_is_an_option_that_works(cli):
    Path("lives.csv").write_text(
        "hours,failed\n" + "".join(f"{9 + i * 7 % 11},{i % 2}\n" for i in range(11))
    )
    [option] = set(re.findall(r"--set (\S+)\.", cli("estimate", "lives.csv").stderr))
    assert "6 censored" in cli("estimate", "lives.csv", "--set", option).stdout


def test_a_command_or_a_path_to_be_copied_stays_whole(cli):
    Path("a-folder").mkdir()
    Path(f"a-folder/{'long-' * 6}.csv").write_text("hours,failed\n3,1\n5,0\n4,1\n")
    result = cli("init", f"a-folder/{'long-' * 6}.csv")
    assert f"resamp estimate {'long-' * 6}.yaml" in result.stdout
    assert "a-folder/long-" in result.stderr


def test_many_tails_get_a_row_each_and_the_heaviest_a_paragraph():
    rng = np.random.default_rng(0)
    data = {"flat": rng.random(300), "wild": 1 + rng.pareto(0.8, 300), "few": rng.random(3)}
    report = resamp.tails({"inputs": data}, jobs=1)
    view = view_of(report)
    [grid] = view.grids
    assert [cell.text for cell in column(grid, "tail")] == ["light", "heavy", "unknown"]
    assert [line.split(":")[0] for line in view.lead[:-1]] == ["wild"]
    assert "tail" in view.other_tables
    assert len(view_of(report, verbose=True).lead) == 3
    assert "(exact)" not in str(resamp.tails(data["flat"]))


@pytest.mark.parametrize(("calls", "is_shown"), [(5, True), (50, False)])
def test_a_tree_is_shown_whole_or_not_at_all(calls, is_shown):
    tree = Table.of("tree", [{"tree": "root"}, *({"tree": f"· {n}"} for n in range(calls))])
    view = view_of(Report({"t": Table.of("x", [{"x": 1}]), "structure": tree}))
    assert (len(view.grids) == 2) == is_shown == ("structure" not in view.other_tables)


def test_gatlings_groups_are_not_counted_as_requests(tmp_path):
    starts = range(1_700_000_000_000, 1_700_000_012_000, 1000)
    rows = (
        f"REQUEST\tBuy\tPay\t{t}\t{t + 9 + t % 7}\tOK\t \nGROUP\tBuy\t{t}\t{t + 500}\t9\tOK\n"
        for t in starts
    )
    (tmp_path / "s.log").write_text(f"RUN\ta\ta\t{starts[0]}\t \t3.9.5\n{''.join(rows)}")
    assert str(resamp.estimate(tmp_path / "s.log")).startswith("12 requests of Pay")
