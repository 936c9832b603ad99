"""JMH's `-rf json`, as its JSONResultFormat writes it. Warm-up iterations are not in it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.data.cells.durations import time_unit
from resamp.data.exports.files import ExportFile
from resamp.data.exports.parts import by_process, distinct_names, identity
from resamp.data.exports.series import Format, Metric, PlainReading, Series
from resamp.data.grid import quoted

_THROUGHPUT = Notice(
    Code.THROUGHPUT,
    "the values are throughputs, so higher is better. For times, run JMH with -bm avgt.",
)


def _read(file: ExportFile) -> Iterator[Series]:
    with file.json() as results:
        names = distinct_names([(result["benchmark"], _parameters(result)) for result in results])
        for name, result in zip(names, results, strict=True):
            metric = result["primaryMetric"]
            unit = time_unit(metric["scoreUnit"].removesuffix("/op")) or metric["scoreUnit"]
            if "rawDataHistogram" in metric:  # mode sample: forks of iterations of (time, count)
                forks = [[p for step in fork for p in step] for fork in metric["rawDataHistogram"]]
                times = file.numbers([time for fork in forks for time, _ in fork], name)
                counts = file.numbers([count for fork in forks for _, count in fork], name)
                if (counts < 1).any():
                    raise file.error(f"has a count below 1 in the histogram of {quoted(name)}.")
                series = Series(name, times, unit, counts=counts)
            else:
                forks = metric.get("rawData") or []
                series = Series(
                    name,
                    file.numbers([score for fork in forks for score in fork], name),
                    unit,
                    metrics=_allocations(file, result, sum(map(len, forks))),
                    is_mean=result.get("mode") != "ss",  # a single shot is timed by itself
                    notices=(_THROUGHPUT,) if unit.startswith("ops/") else (),
                )
            if len(series.values):
                own = identity(result["benchmark"], _parameters(result))
                yield by_process(replace(series, identity=own), list(map(len, forks)))
            else:
                file.leave_out(name, "There is no rawData. Run without -Djmh.json.rawData=false.")


def _allocations(file: ExportFile, result: Mapping[str, Any], n: int) -> dict[str, Metric]:
    """The bytes allocated per operation, from -prof gc. Older versions start its key with a dot."""
    for key, metric in result.get("secondaryMetrics", {}).items():
        scores = [score for fork in metric.get("rawData") or [] for score in fork]
        if key.endswith("gc.alloc.rate.norm") and len(scores) == n and "NaN" not in scores:
            return {"B/op": Metric(file.numbers(scores, key), "B/op")}
    return {}


def _parameters(result: Mapping[str, Any]) -> dict[str, Any]:
    return {**result.get("params", {}), **{key: result.get(key) for key in ("mode", "threads")}}


def _misread(file: ExportFile, reading: PlainReading) -> str | None:
    if reading.takes("score"):
        return "That is one summary for each benchmark, not its iterations."
    if reading.takes("rawDataHistogram"):
        return "That mixes times with their counts."
    if reading.takes("rawData"):
        return "The iterations of one fork are alike, and are taken here as independent."
    return None


JSON = Format("JMH", lambda head: head.has_keys("benchmark", "primaryMetric"), _read, _misread)
