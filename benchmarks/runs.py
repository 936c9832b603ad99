"""Whole processes on tools' runs, beside the scripts that they replace. The data are synthetic."""

import atexit
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.files import JMETER_HEADER
from benchmarks.measure import Workload
from benchmarks.processes import RESAMP, running

_ROWS, _LABELS, _BLOCK = 1_000_000, 50, 100_000
_BENCHMARKS, _RUNS = 300, 10
_Write = Callable[[Path, int, int], None]

PANDAS = """
import sys
import pandas as pd

frame = pd.read_csv(sys.argv[1])
print(frame.groupby("label")["elapsed"].quantile([0.5, 0.95, 0.99]).unstack())
"""
WELCH = """
import sys
from scipy.stats import ttest_ind

def read(path):
    times = {}
    for line in open(path):
        if line.startswith("Benchmark"):
            name, _, time, _ = line.split()
            times.setdefault(name, []).append(float(time))
    return times

old, new = map(read, sys.argv[1:])
for name in old:
    print(name, ttest_ind(new[name], old[name], equal_var=False).confidence_interval())
"""


def _jmeter_lines(seed: int, rows: int) -> Iterator[str]:
    """Made a block at a time, so that this process's memory stays below that of those timed."""
    import numpy as np

    rng = np.random.default_rng(seed)
    for start in range(0, rows, _BLOCK):
        times = rng.lognormal(4.5, 0.5, _BLOCK).astype(int).tolist()
        labels = rng.integers(_LABELS, size=_BLOCK).tolist()
        successes = np.where(rng.random(_BLOCK) < 0.01, "false", "true").tolist()
        for n, (ms, label, success) in enumerate(zip(times, labels, successes, strict=True), start):
            yield (
                f"{1_700_000_000_000 + 3 * n},{ms},Page {label},200,OK,Users 1-{label},text,"
                f"{success},,900,120,50,50,http://localhost/{label},{ms},0,1\n"
            )


def write_jmeter(path: Path, seed: int, scale: int) -> None:
    with path.open("w") as file:
        file.write(JMETER_HEADER + "\n")
        file.writelines(_jmeter_lines(seed, scale * _ROWS))


def write_go(path: Path, seed: int, scale: int) -> None:
    import numpy as np

    rng = np.random.default_rng(seed)
    lines = (
        f"BenchmarkCase{number}-8 \t 1000000\t {time:.2f} ns/op\n"
        for number in range(scale * _BENCHMARKS)
        for time in (100 + number) * rng.lognormal(0, 0.03, _RUNS)
    )
    path.write_text(f"goos: linux\ngoarch: amd64\npkg: example\n{''.join(lines)}PASS\n")


def _on_files(write: _Write, count: int, command: list[str], scale: int) -> Callable[[], float]:
    """The command on so many new files. Each file is one unit of work."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    paths = [Path(folder, f"run{seed}.txt") for seed in range(count)]
    for seed, path in enumerate(paths):
        write(path, seed, scale)
    return lambda: count * running(*command, *map(str, paths))()


_pandas = partial(_on_files, write_jmeter, 1, [sys.executable, "-c", PANDAS])

WORKLOADS = [
    Workload(
        "resamp estimate, a million JMeter rows with 50 labels",
        partial(_on_files, write_jmeter, 1, [RESAMP, "estimate"]),
        "pandas, each label's percentiles",
        _pandas,
        rounds=5,
    ),
    Workload(
        "resamp compare, two such files",
        partial(_on_files, write_jmeter, 2, [RESAMP, "compare"]),
        "twice that",
        _pandas,
        scales=(1,),
        rounds=5,
    ),
    Workload(
        "resamp compare, 300 Go benchmarks of 10 runs",
        partial(_on_files, write_go, 2, [RESAMP, "compare"]),
        "SciPy's Welch intervals",
        partial(_on_files, write_go, 2, [sys.executable, "-c", WELCH]),
        scales=(1,),
        rounds=5,
    ),
]
