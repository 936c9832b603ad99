"""A large file gives what a small one would, and is read once. The data are synthetic."""

import hashlib
import subprocess
import sys

import numpy as np
import pytest

import resamp
from resamp.data import grid
from resamp.data.background import read_ahead, second_core
from resamp.data.exports.files import ExportFile
from resamp.data.sources import read_bytes, reading_each_file_once
from resamp.data.tables import read_table


@pytest.mark.parametrize("size", ["small", "large", "vast"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_numbers_and_labels_are_those_that_python_reads(monkeypatch, read_as, size, line_end):
    read_as(size)
    monkeypatch.setattr(grid, "_CACHED_ROWS", 100)
    rng = np.random.default_rng(0)
    sizes, places = 10 ** rng.uniform(-3, 17, 2000), rng.integers(0, 9, 2000)
    texts = [f"{x:.{count}f}" for x, count in zip(sizes, places, strict=True)]
    labels = ["page " * (1 + page % 15) + str(page) for page in rng.integers(0, 40, 2000)]
    text = line_end.join(["label,x", *map(",".join, zip(labels, texts, strict=True))])
    table = read_table(text.encode(), "d", wanted=["x"])
    assert table.numbers("x").values.tolist() == list(map(float, texts))
    names, codes = table.cells("label").labels()
    assert [names[code] for code in codes] == labels


def test_a_large_clean_file_is_read_without_numba_or_pandas(tmp_path):
    rows = "".join(f"1700000000{n:03},{n}.5,Page {n % 7},true,\r\n" for n in range(1000))
    (tmp_path / "d").write_bytes(f"timeStamp,elapsed,label,success,note\r\n{rows * 150}".encode())
    script = (
        "import sys; from resamp.data.exports.catalogue import read_export\n"
        "export = read_export(open(sys.argv[1], 'rb').read(), 'd')\n"
        "print(sum(one.values.sum() for one in export.series.values()))\n"
        "print(sorted({'numba', 'pandas'} & sys.modules.keys()))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "d"], text=True)
    assert printed.split() == [str(150 * 500_000.0), "[]"]


def test_an_export_is_parsed_once_in_a_run(tmp_path, monkeypatch):
    parsed, table = [], ExportFile.table
    monkeypatch.setattr(ExportFile, "table", lambda *given: parsed.append(1) or table(*given))
    rows = "".join(f"{1_700_000_000_000 + n},{n},Page {n % 2}\n" for n in range(9))
    (tmp_path / "d.jtl").write_text(f"timeStamp,elapsed,label\n{rows}")
    resamp.estimate(tmp_path / "d.jtl", jobs=1)
    assert len(parsed) == 1


def test_a_file_that_changes_within_a_run_is_read_again(tmp_path):
    with reading_each_file_once():
        for content in (b"1\n", b"1\n2\n"):
            (tmp_path / "d").write_bytes(content)
            assert read_bytes(tmp_path, "d") == content


@pytest.mark.parametrize("is_threaded", [False, True])
def test_a_large_file_s_digest_is_its_sha256_on_any_core(tmp_path, is_threaded):
    (tmp_path / "d.txt").write_bytes(content := b"12.5\n" * 300_000)
    digests = {}
    with reading_each_file_once():
        with second_core(is_threaded):
            read_bytes(tmp_path, "d.txt")
        read_bytes(tmp_path, "d.txt", digests)
    assert digests == {"d.txt": hashlib.sha256(content).hexdigest()}


@pytest.mark.parametrize("is_threaded", [False, True])
def test_reading_ahead_keeps_the_order_of_items_and_errors(is_threaded):
    def items():
        yield from range(5)
        raise ValueError("the sixth")

    seen = []
    with second_core(is_threaded), pytest.raises(ValueError, match="sixth"):
        for item in read_ahead(items()):
            seen.append(item)
    assert seen == [0, 1, 2, 3, 4]
