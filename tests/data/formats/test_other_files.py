"""Parquet, the Standard Workload Format, damaged ends of text, and files that hold no table."""

import bz2
import io
import lzma
import sys

import pandas as pd
import pytest

from resamp import InputError


def parquet(frame):
    frame.to_parquet(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.usefixtures("either_path")
def test_parquet(values):
    frame = pd.DataFrame(
        {
            "ms": [1.234, None, 30.125, 2.345],
            "op": pd.Categorical(["db", "db", "a\nb", "db"]),
            "took": pd.to_timedelta([1500, 2, 3, 4], "us"),
            "at": pd.to_datetime([0, 1500, 2000, 9000], unit="ms", utc=True),
            "span": [{"ms": k} for k in range(4)],
            "tags": [[1], [], [2], [3]],
        },
        index=[7, 3, 5, 1],
    )
    content = parquet(frame)
    assert values(content, "ms", where={"op": "db"}) == [1.234, 2.345]
    assert values(content, "took")[0] in (1500, 1_500_000)  # in the unit that pandas chose
    assert values(content, "at", timestamps=True) == [1.5, 0.5, 7]
    assert values(content, "span.ms") == [0, 1, 2, 3]
    assert values(parquet(frame[["ms"]])) == [1.234, 30.125, 2.345]
    assert values(parquet(pd.DataFrame({"x": range(20_000)}))) == list(range(20_000))
    with pytest.raises(InputError, match="not a readable Parquet"):
        values(content[:-20])


def test_parquet_without_its_extra_says_what_to_install(values, monkeypatch):
    content = parquet(pd.DataFrame({"x": [1]}))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match='extra "parquet"'):
        values(content)


def test_the_standard_workload_format(read, values):
    jobs = [(1, 0, 5, 100), (2, 60, -1, -1), (3, 90, 0, 11)]
    text = "; Version: 2.2\n;\n; Note: a, b; c\n"
    text += "".join("  ".join(map(str, job + (-1,) * 14)) + "\n" for job in jobs)
    assert values(text, "run time") == values(text, 4) == [100, 11]
    assert values(text, "submit_time", timestamps=True) == [60, 30]
    assert "line 5" in read(text, {"x": {"file": "d", "column": 4}})[1]["missing_values"]


ACCESS = "".join(
    f'10.0.0.1 - - [10/Oct/2025:13:55:3{k} -0700] "GET /a HTTP/1.1" 200 512 0.{k}5\n'
    for k in range(3)
)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('<?xml version="1.0"?>\n<a>\n<t>1</t>\n</a>', "XML"),
        ('<testsuite>\n<case time="1"/>'.encode("utf-16"), "XML"),
        ("<!DOCTYPE html>\n<p>1", "web page"),
        (ACCESS, "access log"),
        (b"\0\0\0\0\x063.13.1\0\0\0", "Gatling's binary"),
        ("#[Histogram log format version 1.3]\n0.1,1.0,2.7,HISTFAAA\n", "interval log"),
        (b"\xd4\xc3\xb2\xa1\2\0\4\0", "packet capture"),
        (bz2.compress(b"1\n"), "bzip2"),
        (lzma.compress(b"1\n"), "xz"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_file_that_holds_no_table_is_named(values, content, kind):
    for column in (None, "ms"):
        with pytest.raises(InputError, match=kind):
            values(content, column)


def test_an_access_log_can_be_read_by_the_number_of_a_field(values):
    assert values(ACCESS, 9) == [0.05, 0.15, 0.25]


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_log_cut_anywhere_in_its_last_row_never_gives_a_part_of_a_value(read, separator, end):
    rows = ["id ms op code", "1 1100 a 200", "2 1300 a 200", "3 1200 a 200", "4 1250 a 200"]
    text = end.join(rows).replace(" ", separator)
    for cut in range(1, len(rows[-1])):
        inputs, warnings = read(text[:-cut], {"x": {"file": "d", "column": "ms"}})
        found = inputs["x"].values.tolist()
        assert found == [1100, 1300, 1200, 1250] or (found[3:] == [] and "cut_row" in warnings)


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [
        ("id,ms\n1,1100\n2,1300\n3,1200\n4,12", True),
        ("id,ms,op\n1,1100,a\n2,1300,a\n4,12\n", True),
        ("id,ms\n1,1100\n2,1300\n3,1200\n4,12\n", False),
        ("id,ms,note\n1,1100,a\n2,1300,b\n4,12,", False),
        ("ms\n11\n13\n15\n12", False),
    ],
)
def test_a_last_row_that_may_be_whole_stays(read, text, is_doubted):
    inputs, warnings = read(text, {"x": {"file": "d", "column": "ms"}})
    assert (inputs["x"].values[-1], "cut_row" in warnings) == (12, is_doubted)


@pytest.mark.parametrize("header", ["host,ms\n", "Timings\nhost,ms\n", ""])
@pytest.mark.parametrize("first", ["950 (cold)", "950*", "ca. 950", "slow"])
@pytest.mark.parametrize("column", [None, 2])
def test_a_first_row_with_a_note_is_not_taken_for_the_header(values, header, first, column):
    with pytest.raises(InputError, match=first[:3]):
        values(f"{header}web1,{first}\nweb2,12\nweb3,15\n", column)


@pytest.mark.parametrize(
    "text",
    [
        "host,ms\nalpha,slow\nbeta,12\ngamma,15\n",
        "950cold\n12\n15\n",
        "time taken\nslow\n12\n15\n",
    ],
)
def test_a_header_that_could_be_data_is_pointed_out(read, text):
    assert "is taken for the header" in read(text, {"x": {"file": "d"}})[1]["possible_header"]


@pytest.mark.parametrize(
    ("text", "keys", "is_doubted"),
    [
        ("op,ms\na,5\nb,1100\na,7\nb,1300\nb,1250\na,6\nb,12", {"where": {"op": "b"}}, True),
        ("op,ms\nb,1100\na,5\nb,1300\na,7\nb,1250\na,6\na,4", {"where": {"op": "a"}}, False),
        ("ms\n1100 ms\n1300 ms\n1250 ms\n1200 m", {}, True),
        ("ms\n1.1e-03\n1.3e-03\n1.2e-03\n1.2e-0", {}, True),
        ("ms\n400\n700\n900\n1100\n1500\n2600\n120", {}, True),
        ("ms\n1.5\n2.5\n3.5\n4", {}, False),
        ("ms\n15\n25\n35\n4000", {}, False),
        ("ms,bytes\n10,100\n11,200\n12,300\n13,4", {}, False),
    ],
)
def test_a_last_cell_is_judged_by_the_rest_of_its_input(read, text, keys, is_doubted):
    _, warnings = read(text, {"x": {"file": "d", "column": "ms", **keys}})
    assert ("cut_row" in warnings) == is_doubted


@pytest.mark.parametrize(
    ("others", "verdict"),
    [
        ([1000] * 20, "is left out"),
        ([1000] * 19, "delete it"),
        ([1000] * 19 + [30], "delete it"),
        ([1000] * 16 + [11, 13, 15, 17], ""),
    ],
)
def test_a_last_value_is_dropped_only_if_far_below_many_others(read, others, verdict):
    _, warnings = read("".join(f"{x}\n" for x in others) + "12", {"x": {"file": "d"}})
    assert verdict in warnings["cut_row"] if verdict else "cut_row" not in warnings


def test_a_value_that_is_surely_cut_goes_with_its_row(read):
    text = "a,b\n" + "".join(f"{row},{1000 + row}\n" for row in range(20)) + "20,12"
    columns = {name: {"file": "d", "column": name} for name in "ab"}
    inputs, warnings = read(text, columns, paired=[["a", "b"]])
    assert [inputs[name].values.mean() for name in "ab"] == [9.5, 1009.5]
    assert "left out" in warnings["cut_row"]
    assert read(text + "\n", columns)[0]["b"].values[-1] == 12


@pytest.mark.parametrize(
    ("header", "is_doubted"),
    [("alpha,cold 950", True), ("host,99th pct", False), ("host,95%", False), ("a,run 2", False)],
)
def test_a_header_is_doubted_if_it_holds_a_likely_value(read, header, is_doubted):
    inputs, warnings = read(f"{header}\nbeta,900\ngamma,910\n", {"x": {"file": "d", "column": 2}})
    assert (inputs["x"].n, "possible_header" in warnings) == (2, is_doubted)


def test_a_label_such_as_65_plus_does_not_make_a_column_of_numbers(values):
    assert values("age,ms\n<18,2\n18-64,4\n65+,9\n") == [2, 4, 9]


@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_a_workload_s_comments_end_with_any_line_end(values, end):
    assert values(end.join(["; a", "; b", "1 0 5 120" + " -1" * 14, ""]), "run_time") == [120]


@pytest.mark.parametrize(
    "text",
    [
        'Creator "x"\ngraph [\n  node [ id 1 ]\n]\n',
        '<?xml version="1.0"?>\n<graphml xmlns="x"><graph/></graphml>',
        '{"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": 1, "target": 2}]}',
    ],
)
def test_a_graph_is_sent_to_netsim(values, text):
    with pytest.raises(InputError, match="netsim"):
        values(text.encode())


@pytest.mark.parametrize("end", ["\r\n", " \n", "\n\n"])
def test_many_comment_lines_may_precede_a_table_or_a_graph(values, end):
    comments = f"# a note{end}" * 60
    assert values(f"{comments}ms\n1\n2\n".encode(), "ms") == [1, 2]
    with pytest.raises(InputError, match="netsim"):
        values(f"{comments}graph [\n  node [ id 1 ]\n]\n".encode())
