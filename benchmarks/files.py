"""Reading a large CSV, beside pandas and PyArrow. The data are synthetic."""

import atexit
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measure import Workload

# At ten times the size, these are ten million rows.
ROWS = 1_000_000
_BLOCK = 100_000
JMETER_HEADER = (
    "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success,"
    "failureMessage,bytes,sentBytes,grpThreads,allThreads,URL,Latency,IdleTime,Connect"
)
_Write = Callable[[int], Path]


def _write(digits: str, scale: int) -> Path:
    import numpy as np

    times = np.random.default_rng(0).lognormal(3, 1, _BLOCK).tolist()
    services = ("web", "db", "cache")
    block = "".join(f"{n},{services[n % 3]},{ms:{digits}}\n" for n, ms in enumerate(times))
    return _repeat("id,service,ms", block, scale)


def _write_jmeter(scale: int) -> Path:
    import numpy as np

    times = np.random.default_rng(0).lognormal(5, 1, _BLOCK).astype(int).tolist()
    outcomes = {True: "200,OK", False: "500,Internal Server Error"}
    block = "".join(
        f"{1_700_000_000_000 + n},{ms},Page {n % 20},{outcomes[n % 97 > 0]},Users 1-{n % 50},text,"
        f"{str(n % 97 > 0).lower()},,{900 + n % 700},120,50,50,http://localhost/{n % 20},{ms},0,1\n"
        for n, ms in enumerate(times)
    )
    return _repeat(JMETER_HEADER, block, scale)


def _repeat(header: str, block: str, scale: int) -> Path:
    with tempfile.NamedTemporaryFile("w", suffix=".csv", delete=False) as file:
        atexit.register(Path(file.name).unlink)
        file.write(header + "\n")
        for _ in range(scale * ROWS // _BLOCK):
            file.write(block)
    return Path(file.name)


def _ours(write: _Write, keys: dict[str, object], scale: int) -> Callable[[], float]:
    from resamp.models.inputs.reader import InputReader
    from resamp.spec.schema import Spec

    path = write(scale)
    spec = Spec.model_validate({"inputs": {"x": {"file": str(path), **keys}}})

    def read() -> float:
        InputReader(Path()).read(spec)
        return scale * ROWS

    read()  # loads any compiled loops that it needs, as the peer's side imports pandas
    return read


def _pandas(write: _Write, column: str, where: dict[str, str], scale: int) -> Callable[[], float]:
    import pandas as pd

    path = write(scale)

    def read() -> float:
        frame = pd.read_csv(path)
        for key, value in where.items():
            frame = frame[frame[key] == value]
        frame[column].to_numpy()
        return scale * ROWS

    return read


def _pyarrow(scale: int) -> Callable[[], float]:
    """Only the columns that resamp reads, and on one core, as resamp reads them."""
    from pyarrow import csv

    path, columns = _write_jmeter(scale), ["timeStamp", "elapsed", "label", "success"]
    wanted = csv.ConvertOptions(include_columns=columns, auto_dict_encode=True)

    def read() -> float:
        csv.read_csv(path, csv.ReadOptions(use_threads=False), convert_options=wanted)
        return scale * ROWS

    return read


def _workload(
    name: str, write: _Write, column: str, where: dict[str, str], series: str | None = None
) -> Workload:
    keys: dict[str, object] = {"series": series} if series else {"column": column, "where": where}
    peer = partial(_pandas, write, column, where)
    return Workload(name, partial(_ours, write, keys), "pandas.read_csv", peer)


WORKLOADS = [
    _workload("Read a CSV, 3 decimals", partial(_write, ".3f"), "ms", {}),
    _workload("Read a CSV, 17 digits", partial(_write, ".17g"), "ms", {}),
    _workload("Read a CSV, choosing rows", partial(_write, ".3f"), "ms", {"service": "db"}),
    _workload("Read JMeter's results", _write_jmeter, "elapsed", {"label": "Page 7"}, "Page 7"),
    Workload(
        "Read JMeter's results",
        partial(_ours, _write_jmeter, {"series": "Page 7"}),
        "pyarrow.csv",
        _pyarrow,
        scales=(1,),
    ),
]
